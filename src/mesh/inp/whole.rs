//! A deck with all of its keywords, and what the names and numbers in them stand for in its mesh.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use nalgebra::IsometryMatrix3;

use super::deck::InpLine;
use super::element_type::InpElementType;
use super::members::{NumberRange, SetItemKind, SetKind};
use super::placed::PlacedScope;
use super::syntax::{InpKeyword, fields, label};
use crate::mesh::boundary::CellSide;
use crate::mesh::error::quoted;
use crate::mesh::{CellKind, Mesh};

/// A keyword with its data lines. One that makes the mesh has none here.
#[derive(Clone)]
pub(crate) struct InpCard {
    pub keyword: InpKeyword,
    pub line: InpLine,
    pub data: Vec<InpLine>,
    /// The instance whose names and numbers it uses. The assembly comes after all of them.
    pub scope: usize,
}

/// A member of a set or a surface, by its index in the mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum MeshItem {
    Node(u32),
    Element(u32),
    Side(CellSide),
}

/// A mass, a spring or another element that the mesh does not hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct DiscreteElement {
    pub scope: usize,
    pub number: u32,
}

/// The cells of a set. Those that stand for the negative side of a shell are apart.
#[derive(Default)]
pub(super) struct SurfaceCells {
    pub positive: Vec<u32>,
    pub negative: Vec<u32>,
}

pub(crate) struct WholeDeck {
    pub mesh: Mesh,
    /// Those of each instance, with those of its part first, and then those of the assembly.
    pub cards: Vec<InpCard>,
    pub(super) scopes: Vec<PlacedScope>,
    pub(super) surfaces: BTreeMap<(usize, String), SurfaceCells>,
    /// The side that each face of a surface stands for.
    pub(super) sides: HashMap<u32, CellSide>,
}

impl WholeDeck {
    /// The scope of the assembly.
    pub(crate) fn assembly(&self) -> usize {
        self.scopes.len() - 1
    }

    /// The number of elements, which are the first cells.
    pub(crate) fn element_count(&self) -> u32 {
        self.scopes[self.assembly()].cells.end
    }

    pub(crate) fn element_type(&self, cell: u32) -> &InpElementType {
        self.scopes[self.scopes.partition_point(|placed| placed.cells.end <= cell)].element_type(cell)
    }

    /// The motion that has placed a `scope`.
    pub(crate) fn placement(&self, scope: usize) -> IsometryMatrix3<f64> {
        self.scopes[scope].scope.motions.iter().fold(IsometryMatrix3::identity(), |sum, motion| motion * sum)
    }

    /// What a `cell` of a group stands for.
    pub(crate) fn item(&self, cell: u32) -> MeshItem {
        match self.sides.get(&cell) {
            Some(&side) => MeshItem::Side(side),
            None if self.mesh.cells.kind(cell as usize) == CellKind::Point1 => {
                MeshItem::Node(self.mesh.cells.nodes(cell as usize)[0])
            }
            None => MeshItem::Element(cell),
        }
    }

    /// The [label](crate::mesh::Labels) of a node, or of the element of any other `item`.
    pub(crate) fn label(&self, item: MeshItem) -> String {
        let (scope, number) = match item {
            MeshItem::Node(node) => (
                self.scopes.partition_point(|placed| placed.nodes.end <= node),
                self.mesh.node_numbers[node as usize],
            ),
            MeshItem::Element(cell) | MeshItem::Side(CellSide { cell, .. }) => (
                self.scopes.partition_point(|placed| placed.cells.end <= cell),
                self.mesh.cell_numbers[cell as usize],
            ),
        };
        match self.scopes[scope].scope.name.as_str() {
            "" => number.to_string(),
            instance => format!("{instance}.{number}"),
        }
    }

    /// The scope that `text` is about when it stands in `scope`, and the name or number there. It may begin with an
    /// instance's name and a dot.
    fn split(&self, scope: usize, kind: SetKind, text: &str) -> (usize, String) {
        let text = text.replace('"', "");
        let is_own = self.scopes[scope].scope.set_key(kind, &text).is_some();
        let of_instance = |(dot, _): (usize, &str)| {
            let is_named =
                |placed: &PlacedScope| dot > 0 && placed.scope.name.eq_ignore_ascii_case(&text[..dot]);
            Some((self.scopes.iter().position(is_named)?, text[dot + 1..].to_owned()))
        };
        text.match_indices('.').filter(|_| !is_own).find_map(of_instance).unwrap_or((scope, text))
    }

    /// The members that a number or the name of a set stands for, each with its scope, and whether their order has a
    /// meaning.
    fn members(&self, scope: usize, kind: SetKind, text: &str) -> Result<(Vec<SetMembers>, bool), String> {
        let (scope, name) = self.split(scope, kind, text);
        let (own, noun) = if kind == SetKind::Nodes {
            (SetItemKind::Node, "node")
        } else {
            (SetItemKind::Element, "element")
        };
        let sets = &self.scopes[scope].scope;
        if let Ok(number) = label(&name) {
            return Ok((vec![(own, scope, NumberRange::one(None, number))], false));
        }
        let set = sets.set_key(kind, &name).map(|key| &sets.sets[&key]);
        let set = set
            .ok_or_else(|| format!("there is no {noun} set {}; define it, or mend the name", quoted(text)))?;
        let ranges = set.members.iter().flat_map(|(&take, ranges)| {
            ranges
                .iter()
                .map(move |&range| (take, range.instance.map_or(scope, |index| index as usize), range))
        });
        Ok((ranges.collect(), set.unsorted))
    }

    /// The nodes that a number or a node set stands for: at least one, each once, and by their numbers unless the set
    /// is `UNSORTED`.
    pub(crate) fn nodes(&self, scope: usize, text: &str) -> Result<Vec<u32>, String> {
        let ((members, is_ordered), mut nodes) = (self.members(scope, SetKind::Nodes, text)?, Vec::new());
        for (take, scope, range) in members {
            for index in self.scopes[scope].find(&self.mesh, range, take == SetItemKind::Node) {
                let own =
                    if take == SetItemKind::Node { &[index] } else { self.mesh.cells.nodes(index as usize) };
                nodes.extend(own.iter().map(|&node| (scope, node)));
            }
        }
        if !is_ordered {
            nodes.sort_by_key(|&(scope, node)| (scope, self.mesh.node_numbers[node as usize]));
        }
        let mut seen = BTreeSet::new();
        let nodes = Vec::from_iter(nodes.into_iter().map(|own| own.1).filter(|&node| seen.insert(node)));
        if nodes.is_empty() {
            Err(format!("{} stands for no node that is defined", quoted(text)))
        } else {
            Ok(nodes)
        }
    }

    /// The cells and the discrete elements that a number or an element set stands for: at least one, and ascending.
    pub(crate) fn elements(
        &self,
        scope: usize,
        text: &str,
    ) -> Result<(Vec<u32>, Vec<DiscreteElement>), String> {
        let (mut cells, mut discrete) = (BTreeSet::new(), BTreeSet::new());
        for (_, scope, range) in self.members(scope, SetKind::Elements, text)?.0 {
            cells.extend(self.scopes[scope].find(&self.mesh, range, false));
            discrete
                .extend(self.scopes[scope].shapeless(range).map(|number| DiscreteElement { scope, number }));
        }
        if cells.is_empty() && discrete.is_empty() {
            return Err(format!("{} stands for no element that is defined", quoted(text)));
        }
        Ok((cells.into_iter().collect(), discrete.into_iter().collect()))
    }

    /// The members of a surface, of which there is at least one. Each has -1 if it is the negative side of a shell, else 1.
    pub(crate) fn surface(&self, scope: usize, text: &str) -> Result<Vec<(MeshItem, i8)>, String> {
        let (scope, name) = self.split(scope, SetKind::Surface, text);
        let key = self.scopes[scope].scope.set_key(SetKind::Surface, &name);
        let cells = key.map(|key| &self.surfaces[&(scope, key.1)]);
        let cells =
            cells.ok_or_else(|| format!("there is no surface {} of elements or nodes", quoted(text)))?;
        let sided = [(&cells.positive, 1), (&cells.negative, -1)].into_iter();
        let items = BTreeSet::from_iter(
            sided.flat_map(|(cells, sign)| cells.iter().map(move |&cell| (self.item(cell), sign))),
        );
        if items.is_empty() {
            Err(format!("the surface {} is empty", quoted(text)))
        } else {
            Ok(Vec::from_iter(items))
        }
    }

    pub(crate) fn discrete_elements(&self) -> impl Iterator<Item = DiscreteElement> {
        (self.scopes.iter().enumerate()).flat_map(|(scope, placed)| {
            placed.scope.shapeless.keys().map(move |&number| DiscreteElement { scope, number })
        })
    }

    /// The name of the type of a discrete `element`.
    pub(crate) fn discrete_type(&self, element: DiscreteElement) -> &str {
        &self.scopes[element.scope].scope.shapeless[&element.number].0
    }

    /// Its nodes, of which it must have this `count`.
    pub(crate) fn discrete_nodes(&self, element: DiscreteElement, count: usize) -> Result<Vec<u32>, String> {
        let (name, line) = &self.scopes[element.scope].scope.shapeless[&element.number];
        let nodes = fields(line)
            .skip(1)
            .map(|field| self.nodes(element.scope, field))
            .collect::<Result<Vec<_>, _>>()?
            .concat();
        if nodes.len() != count {
            return Err(format!(
                "element {} has {} nodes, but a {name} has {count}",
                element.number,
                nodes.len()
            ));
        }
        Ok(nodes)
    }
}

/// What a set takes of a range of numbers in a scope.
type SetMembers = (SetItemKind, usize, NumberRange);
