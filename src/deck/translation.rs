//! What every part of the translation reads, and what it writes to.

use std::collections::BTreeSet;

use super::cards::{DataRow, DeckCard, DeckRemark, DeckResult};
use super::job_text::{JobKeys, JobText, JobValue};
use super::names::{self, GroupName, JobNames};
use crate::element::Geometry;
use crate::mesh::inp::{InpLine, MeshItem, WholeDeck};
use crate::simd::Vec3;

/// The program that a deck was written for. Some of their defaults differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    Abaqus,
    CalculiX,
}

impl Dialect {
    /// A deck is one for CalculiX unless it has a keyword or a parameter that only Abaqus knows.
    fn of(deck: &WholeDeck) -> Self {
        let only_in_abaqus = deck.cards.iter().any(|card| {
            let has = |parameters: &[&str]| {
                parameters.iter().any(|parameter| card.keyword.get(parameter).is_some())
            };
            match card.keyword.name.as_str() {
                "PART" | "ASSEMBLY" | "PREPRINT" | "CONTACT" | "BULKVISCOSITY" | "FIXEDMASSSCALING" => true,
                "VARIABLEMASSSCALING" | "KINEMATICCOUPLING" | "SECTIONCONTROLS" | "VISCOELASTIC" => true,
                "OUTPUT" => has(&["FIELD", "HISTORY"]),
                "BOUNDARY" => has(&["TYPE"]),
                "AMPLITUDE" => has(&["DEFINITION"]),
                "DYNAMIC" => {
                    has(&["APPLICATION", "HAFTOL"])
                        || card.data.first().is_some_and(|line| line.text.starts_with(','))
                }
                _ => false,
            }
        });
        if only_in_abaqus { Self::Abaqus } else { Self::CalculiX }
    }
}

pub(super) struct Translation<'a> {
    pub deck: &'a WholeDeck,
    pub cards: &'a [DeckCard<'a>],
    pub dialect: Dialect,
    /// Settled by the sections, which are read first.
    pub geometry: Geometry,
    pub job: JobText,
    pub names: JobNames,
    pub faults: Vec<DeckRemark>,
    /// Where the job departs from the letter of the deck.
    pub notes: Vec<DeckRemark>,
}

impl<'a> Translation<'a> {
    pub(super) fn new(deck: &'a WholeDeck, cards: &'a [DeckCard<'a>]) -> Self {
        let (dialect, names) = (Dialect::of(deck), JobNames::new(deck));
        Self {
            deck,
            cards,
            dialect,
            geometry: Geometry::Solid,
            job: JobText::default(),
            names,
            faults: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// The cards with one of these `names`, in their order.
    pub(super) fn named(
        &self,
        names: &'static [&str],
    ) -> impl DoubleEndedIterator<Item = &'a DeckCard<'a>> + use<'a> {
        self.cards.iter().filter(|card| names.contains(&card.name))
    }

    /// Keeps the fault of a `result`, so that the rest of the deck is still read.
    pub(super) fn keep<T>(&mut self, result: DeckResult<T>) -> Option<T> {
        result.map_err(|fault| self.faults.push(fault)).ok()
    }

    /// Has `read` translate each of the cards with one of these `names`.
    pub(super) fn each(
        &mut self,
        names: &'static [&str],
        mut read: impl FnMut(&mut Self, &'a DeckCard<'a>) -> DeckResult,
    ) {
        for card in self.named(names) {
            let result = read(self, card);
            self.keep(result);
        }
    }

    /// Adds a note, unless an earlier line has the same.
    pub(super) fn note(&mut self, line: &InpLine, message: impl Into<String>) {
        let note = DeckRemark::new(line, message);
        if self.notes.iter().all(|known| known.message != note.message) {
            self.notes.push(note);
        }
    }

    /// Whether a `card` ends all that its keyword has given in earlier steps. CalculiX heeds only the first of a step.
    pub(super) fn renews(&self, card: &DeckCard) -> DeckResult<bool> {
        let is_alike =
            |other: &&DeckCard| (other.name, other.step, other.is_in_step) == (card.name, card.step, true);
        let is_first = || self.cards.iter().find(is_alike).is_some_and(|first| first.index == card.index);
        Ok(card.choice("OP", &["MOD", "NEW"])? == "NEW" && (self.dialect == Dialect::Abaqus || is_first()))
    }

    /// The nodes that the field `index` of a `row` of a `card` names.
    pub(super) fn nodes(&self, card: &DeckCard, row: &DataRow, index: usize) -> DeckResult<Vec<u32>> {
        row.locate(self.deck.nodes(card.scope, row.text(index)))
    }

    /// The one node that a `parameter` of a `card` names.
    pub(super) fn single_node(&self, card: &DeckCard, parameter: &str) -> DeckResult<u32> {
        match card.locate(self.deck.nodes(card.scope, card.required(parameter)?))?[..] {
            [node] => Ok(node),
            ref nodes => {
                Err(card.fault(format!("{parameter} must be one node, but its set has {}", nodes.len())))
            }
        }
    }

    /// The members of the surface that a `card` calls `name`, each with its side. CalculiX lets one of nodes and one of
    /// faces share a name, and then means the faces unless it `wants_nodes`.
    pub(super) fn surface(
        &self,
        card: &DeckCard,
        name: &str,
        wants_nodes: bool,
    ) -> Result<Vec<(MeshItem, i8)>, String> {
        let items = self.deck.surface(card.scope, name)?.into_iter();
        let (wanted, others): (Vec<_>, Vec<_>) =
            items.partition(|own| matches!(own.0, MeshItem::Node(_)) == wants_nodes);
        Ok(if wanted.is_empty() { others } else { wanted })
    }

    /// The nodes of some `items`, ascending and each once.
    pub(super) fn nodes_of(&self, items: &[MeshItem]) -> Vec<u32> {
        let (cells, mut nodes) = (&self.deck.mesh.cells, BTreeSet::new());
        for &item in items {
            match item {
                MeshItem::Node(node) => nodes.extend([node]),
                MeshItem::Element(cell) => nodes.extend(cells.nodes(cell as usize)),
                MeshItem::Side(side) => nodes.extend(side.face(cells).1),
            }
        }
        nodes.into_iter().collect()
    }

    pub(super) fn place(&self, node: u32) -> Vec3 {
        self.deck.mesh.points[node as usize].into()
    }

    /// The area of a triangle or a quadrilateral, along its normal.
    pub(super) fn area_vector(&self, cell: u32) -> Vec3 {
        let nodes = self.deck.mesh.cells.nodes(cell as usize);
        let place = |corner: usize| self.place(nodes[corner % nodes.len()]);
        (place(2) - place(0)).cross(&(place(3) - place(1))) / 2.0
    }

    pub(super) fn node_label(&self, node: u32) -> String {
        self.deck.label(MeshItem::Node(node))
    }

    /// A `vector` with one entry for each dimension.
    pub(super) fn vector(&self, vector: Vec3) -> JobValue {
        JobValue::list(vector.iter().copied().take(self.geometry.dimension()))
    }

    /// A group with these `members`. If the mesh has none, the job lists one with a name like `hint`.
    pub(super) fn group(
        &mut self,
        hint: &str,
        members: impl IntoIterator<Item = MeshItem>,
        line: &InpLine,
    ) -> GroupName {
        let members = names::sorted(members);
        self.names.group(hint, &members).unwrap_or_else(|| {
            let keys = names::listing(self.deck, &members);
            let name = self.names.add_group(hint, members);
            self.job.table(&["group", &name.plain], line).append(keys);
            name
        })
    }

    /// Adds a table of some `kind` with a name like `hint`, and gives that name and its keys.
    pub(super) fn table(&mut self, kind: &str, hint: &str, line: &InpLine) -> (String, &mut JobKeys) {
        let name = self.names.table(hint);
        let keys = self.job.table(&[kind, &name], line);
        (name, keys)
    }

    /// Likewise one that applies to a `group`, and is named after it.
    pub(super) fn table_on(
        &mut self,
        kind: &'static str,
        group: &GroupName,
        line: &InpLine,
    ) -> (String, &mut JobKeys) {
        let name = self.names.table_on(kind, group);
        let keys = self
            .job
            .table(&[kind, &name], line)
            .set_some("group", Some(&group.qualified).filter(|&group| *group != name));
        (name, keys)
    }
}

/// The name of the set in a `field`, or else `otherwise` if that is a number.
pub(super) fn set_name<'a>(field: &'a str, otherwise: &'a str) -> &'a str {
    let is_number =
        field.rsplit('.').next().is_none_or(|last| last.bytes().all(|byte| byte.is_ascii_digit()));
    if is_number { otherwise } else { field }
}
