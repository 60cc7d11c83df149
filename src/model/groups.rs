//! Finds the mesh group that a name means.

use std::ops::RangeInclusive;

use super::findings::{Findings, listing};
use crate::mesh::{Group, Mesh};
use crate::text;

/// The name that stands for the whole mesh.
pub(super) const ALL: &str = "all";

/// The dimensions that a group must have for some use.
pub(super) struct GroupRequirement {
    pub dimensions: RangeInclusive<usize>,
    /// That use, for messages, such as "a body".
    pub user: &'static str,
}

impl GroupRequirement {
    pub fn any() -> Self {
        Self { dimensions: 0..=3, user: "this table" }
    }
}

/// The name with the suffix that tells it from its namesakes.
fn qualified(group: &Group) -> String {
    format!("{}:{}d", group.name, group.dimension)
}

/// Every group that answers to `name`.
pub(super) fn named<'a>(mesh: &'a Mesh, name: &str) -> Vec<&'a Group> {
    let exact: Vec<_> = mesh.groups.iter().filter(|group| group.name == name).collect();
    if exact.is_empty() {
        mesh.groups.iter().filter(|group| qualified(group) == name).collect()
    } else {
        exact
    }
}

/// Whether a group that the job makes may have this `name`.
pub(super) fn is_new_name(found: &mut Findings, mesh: &Mesh, name: &str) -> bool {
    let is_new = name != ALL && named(mesh, name).is_empty();
    if !is_new {
        found.error(
            &["group", name],
            format!("there is already a group `{name}`; give this one another name"),
        );
    }
    is_new
}

/// The one group called `name` that meets the `requirement`. `others` are further names that would be valid.
pub(super) fn find<'a>(
    found: &mut Findings,
    key: &[&str],
    mesh: &'a Mesh,
    name: &str,
    requirement: &GroupRequirement,
    others: &[&str],
) -> Option<&'a Group> {
    if found.lost_groups.iter().any(|lost| lost == name) {
        return None;
    }
    let namesakes = named(mesh, name);
    let fits = |group: &&Group| requirement.dimensions.contains(&group.dimension);
    let fitting: Vec<_> = namesakes.iter().copied().filter(fits).collect();
    let choices = || {
        let mut names = others.to_vec();
        let groups = mesh.groups.iter().filter(fits).map(|group| group.name.as_str());
        names.extend(groups.filter(|name| !others.contains(name)));
        names
    };
    let list = || match choices() {
        names if names.is_empty() => "the mesh has no group that fits".to_owned(),
        names => format!("choose from {}", listing(names)),
    };
    let message = match (&fitting[..], &namesakes[..]) {
        ([group], _) if group.cells.is_empty() => format!("the group `{name}` has no elements"),
        ([group], _) => return Some(group),
        ([], []) if name != ALL => match text::nearest(name, choices()) {
            Some(nearest) => format!("the mesh has no group `{name}`; did you mean `{nearest}`?"),
            None => format!("the mesh has no group `{name}`; {}", list()),
        },
        ([], _) => {
            let has = namesakes.first().map_or(found.dimension, |group| group.dimension);
            let wanted: Vec<_> =
                requirement.dimensions.clone().map(|dimension| format!("{dimension}D")).collect();
            format!(
                "`{name}` is {has}D, but {} needs a {} group; {}",
                requirement.user,
                wanted.join(" or "),
                list()
            )
        }
        _ => {
            let names: Vec<_> = fitting.iter().map(|group| qualified(group)).collect();
            let names = listing(names.iter().map(String::as_str));
            format!("several groups answer to `{name}`; name one of {names}, or rename them in the mesh")
        }
    };
    found.error(key, message);
    None
}

/// The nodes of the cells, ascending and each once.
pub(super) fn nodes_of(mesh: &Mesh, cells: &[u32]) -> Vec<u32> {
    let nodes = || cells.iter().flat_map(|&cell| mesh.cells.nodes(cell as usize)).copied();
    // Only the span of their numbers is marked, or many small groups would each cost as much as the mesh.
    let (first, end) = nodes().fold((u32::MAX, 0), |(first, end), node| (first.min(node), end.max(node + 1)));
    let mut is_used = vec![false; (first..end).len()];
    nodes().for_each(|node| is_used[(node - first) as usize] = true);
    (first..end).zip(is_used).filter_map(|(node, is_used)| is_used.then_some(node)).collect()
}

/// The key that names a table's group, and that name.
pub(super) fn chosen<'a>(table: &'a str, name: &'a str, group: Option<&'a str>) -> (Vec<&'a str>, &'a str) {
    match group {
        Some(group) => (vec![table, name, "group"], group),
        None => (vec![table, name], name),
    }
}
