//! The names of a job's tables and groups. A group of the mesh is used wherever one has just the right members.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::job_text::{JobKeys, JobValue};
use crate::mesh::inp::{MeshItem, WholeDeck, side_index};

/// The name that a job keeps for the whole mesh.
const ALL: &str = "all";

#[derive(Clone)]
pub(super) struct GroupName {
    pub plain: String,
    /// As a job must write it: with its dimension, if it has namesakes.
    pub qualified: String,
}

impl GroupName {
    /// That of a reference point, which a table names as it does a group.
    pub(super) fn of_point(name: &str) -> Self {
        Self { plain: name.to_owned(), qualified: name.to_owned() }
    }
}

pub(super) struct JobNames {
    /// The groups that have each list of members, which ascends.
    groups: BTreeMap<Vec<MeshItem>, Vec<GroupName>>,
    group_names: HashSet<String>,
    /// The names that were made up for tables.
    table_names: HashSet<String>,
    /// Each kind of table that has taken a group's name, with that name.
    namesakes: HashSet<(&'static str, String)>,
    /// The last number that has been put after each name.
    counts: HashMap<String, usize>,
}

impl JobNames {
    pub(super) fn new(deck: &WholeDeck) -> Self {
        let mut dimensions = HashMap::<&str, Vec<usize>>::new();
        deck.mesh
            .groups
            .iter()
            .for_each(|group| dimensions.entry(&group.name).or_default().push(group.dimension));
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for group in &deck.mesh.groups {
            let (plain, namesakes) = (group.name.clone(), &dimensions[group.name.as_str()]);
            if namesakes.iter().filter(|&&dimension| dimension == group.dimension).count() == 1 {
                let is_alone = namesakes.len() == 1 && plain != ALL;
                let qualified =
                    if is_alone { plain.clone() } else { format!("{plain}:{}d", group.dimension) };
                groups
                    .entry(sorted(group.cells.iter().map(|&cell| deck.item(cell))))
                    .or_default()
                    .push(GroupName { plain, qualified });
            }
        }
        let group_names = dimensions.into_keys().map(str::to_owned).collect();
        Self {
            groups,
            group_names,
            table_names: HashSet::from([ALL.to_owned()]),
            namesakes: HashSet::new(),
            counts: HashMap::new(),
        }
    }

    /// A group with these `members`; that with the name `hint`, if there are several.
    pub(super) fn group(&self, hint: &str, members: &[MeshItem]) -> Option<GroupName> {
        let (groups, hint) = (self.groups.get(members)?, hint.replace('"', ""));
        let set = hint.rsplit('.').next().unwrap_or_default();
        let is_meant =
            |group: &&GroupName| [&hint, set].iter().any(|name| group.plain.eq_ignore_ascii_case(name));
        groups.iter().find(is_meant).or(groups.first()).cloned()
    }

    /// Makes a new name for a group with these `members`.
    pub(super) fn add_group(&mut self, hint: &str, members: Vec<MeshItem>) -> GroupName {
        let plain = self.unused(hint);
        self.group_names.insert(plain.clone());
        let name = GroupName { qualified: plain.clone(), plain };
        self.groups.entry(members).or_default().push(name.clone());
        name
    }

    /// A name for a table that no group has.
    pub(super) fn table(&mut self, hint: &str) -> String {
        let name = self.unused(hint);
        self.table_names.insert(name.clone());
        name
    }

    /// A name for a table of some `kind` on a `group`: the group's own, while that is free.
    pub(super) fn table_on(&mut self, kind: &'static str, group: &GroupName) -> String {
        let is_free = group.plain != ALL && self.namesakes.insert((kind, group.plain.clone()));
        if is_free { group.plain.clone() } else { self.table(&group.plain) }
    }

    fn unused(&mut self, hint: &str) -> String {
        let hint = hint.replace('"', "").replace([',', ':'], "_");
        let (mut name, count) = (hint.clone(), self.counts.entry(hint.clone()).or_insert(1));
        while name.is_empty() || self.group_names.contains(&name) || self.table_names.contains(&name) {
            *count += 1;
            name = format!("{hint}_{count}");
        }
        name
    }
}

pub(super) fn sorted(members: impl IntoIterator<Item = MeshItem>) -> Vec<MeshItem> {
    let mut members = Vec::from_iter(members);
    members.sort_unstable();
    members.dedup();
    members
}

/// The keys of a `[group]` that lists these `members`.
pub(super) fn listing(deck: &WholeDeck, members: &[MeshItem]) -> JobKeys {
    let (mut lists, mut faces) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
    for &item in members {
        let list = match item {
            MeshItem::Node(_) => lists.entry("nodes").or_default(),
            MeshItem::Element(_) => lists.entry("elements").or_default(),
            MeshItem::Side(side) => {
                let kind = deck.mesh.cells.kind(side.cell as usize);
                let number = (1..=6).find(|&number| side_index(kind, number) == Some(side.side));
                faces.entry(format!("S{}", number.unwrap_or_default())).or_default()
            }
        };
        list.push(JobValue::label(deck.label(item)));
    }
    let mut keys =
        JobKeys::from_iter(lists.into_iter().map(|(key, labels)| (key.to_owned(), JobValue::list(labels))));
    if !faces.is_empty() {
        keys.set(
            "faces",
            JobValue::table(
                faces.iter().map(|(side, labels)| (side.as_str(), JobValue::list(labels.clone()))),
            ),
        );
    }
    keys
}
