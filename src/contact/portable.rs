//! The contact state under the names of the whole model, so that it can move to another cut of the surface.

use std::borrow::Cow;
use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::block::Producer;
use super::surface::{Edge, Surface};
use super::{Constraint, Contacts};

/// A vertex as its node and piece, a face, obstacle or piece as its number, or an edge as its first face and
/// its nodes.
type Name = [u32; 3];

#[derive(Serialize, Deserialize)]
struct Carried {
    producer: Producer,
    items: [Name; 2],
    /// The node whose rank keeps it.
    keeper: u32,
    constraint: Constraint,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Portable {
    constraints: Vec<Carried>,
    wear: Vec<(u32, f64)>,
    detections: u32,
}

impl Portable {
    pub(crate) fn append(&mut self, mut other: Self) {
        self.constraints.append(&mut other.constraints);
        self.wear.append(&mut other.wear);
        self.detections = other.detections;
    }

    /// What each of `count` ranks keeps, given the rank of each node.
    pub(crate) fn deal(self, count: usize, owners: &[u32]) -> Vec<Self> {
        let mut parts: Vec<Self> =
            (0..count).map(|_| Self { detections: self.detections, ..Self::default() }).collect();
        for carried in self.constraints {
            parts[owners[carried.keeper as usize] as usize].constraints.push(carried);
        }
        self.wear.into_iter().for_each(|wear| parts[owners[wear.0 as usize] as usize].wear.push(wear));
        parts
    }

    /// The furthest that the two sides of a constraint are from each other.
    pub(super) fn widest(&self) -> f64 {
        self.constraints.iter().map(|carried| carried.constraint.gap.abs()).fold(0.0, f64::max)
    }
}

/// The whole model's numbers of the nodes and the faces of a cut, ascending; `None` for the whole.
#[derive(Clone, Copy)]
pub(crate) struct Names<'a>(pub(super) Option<[&'a [u32]; 2]>);

impl Names<'_> {
    pub(crate) const WHOLE: Self = Self(None);

    fn name(self, kind: usize, item: u32) -> u32 {
        self.0.map_or(item, |names| names[kind][item as usize])
    }

    fn find(self, kind: usize, name: u32) -> Option<u32> {
        self.0.map_or(Some(name), |names| names[kind].binary_search(&name).ok().map(|item| item as u32))
    }

    fn edge(self, edge: &Edge) -> Name {
        [self.name(FACE, edge.faces[0].0), self.name(NODE, edge.nodes[0]), self.name(NODE, edge.nodes[1])]
    }
}

const NODE: usize = 0;
const FACE: usize = 1;

#[derive(Clone, Copy)]
enum Item {
    Vertex,
    Face,
    Edge,
    /// The same on every rank.
    Number,
}

impl Producer {
    fn items(self) -> [Item; 2] {
        match self {
            Self::NodeToFace => [Item::Vertex, Item::Face],
            Self::EdgeToEdge => [Item::Edge; 2],
            Self::NodeToRigid | Self::Mortar => [Item::Vertex, Item::Number],
            Self::FaceToRigid => [Item::Face, Item::Number],
        }
    }

    /// The node whose rank makes the constraints whose key starts with `first`.
    pub(super) fn keeper(self, surface: &Surface, first: u32) -> u32 {
        match self.items()[0] {
            Item::Face => surface.faces[first as usize].nodes[0],
            Item::Edge => surface.edges[first as usize].nodes[0],
            _ => surface.vertex_nodes[first as usize],
        }
    }
}

impl Contacts {
    /// Each constraint's keeper.
    pub(crate) fn keepers(&self) -> impl Iterator<Item = u32> {
        self.tracking.blocks.iter().flat_map(|block| {
            block.all_constraints().map(|constraint| block.producer.keeper(&self.surface, constraint.key.0))
        })
    }

    pub(crate) fn export(&self, names: Names) -> Portable {
        let (surface, mut portable) =
            (&self.surface, Portable { detections: self.tracking.detections, ..Portable::default() });
        let name = |item: Item, index: u32| match item {
            Item::Vertex => {
                let vertex = &surface.vertices[index as usize];
                [names.name(NODE, vertex.node), vertex.backing.piece, 0]
            }
            Item::Face => [names.name(FACE, index), 0, 0],
            Item::Edge => names.edge(&surface.edges[index as usize]),
            Item::Number => [index, 0, 0],
        };
        for block in &self.tracking.blocks {
            let (producer, [first, second]) = (block.producer, block.producer.items());
            for mut constraint in block.all_constraints().map(Cow::into_owned) {
                constraint.weights.iter_mut().for_each(|weight| weight.0 = names.name(NODE, weight.0));
                let items = [name(first, constraint.key.0), name(second, constraint.key.1)];
                let keeper = names.name(NODE, producer.keeper(surface, constraint.key.0));
                portable.constraints.push(Carried { producer, items, keeper, constraint });
            }
        }
        let worn =
            (0..).zip(self.tracking.wear.nodes()).filter(|(node, wear)| wear[0] > 0.0 && self.keeps(*node));
        portable.wear = worn.map(|(node, wear)| (names.name(NODE, node), wear[0])).collect();
        portable
    }

    /// Replaces the state, and has the next detection search anew. False if some of it is not on this surface.
    pub(crate) fn import(&mut self, portable: Portable, names: Names) -> bool {
        let (surface, tracking) = (&self.surface, &mut self.tracking);
        let on_edges = portable.constraints.iter().filter(|carried| carried.producer == Producer::EdgeToEdge);
        let mut edges: HashMap<Name, Option<u32>> =
            on_edges.flat_map(|carried| carried.items).map(|name| (name, None)).collect();
        for (index, edge) in (0..).zip(&surface.edges).take(if edges.is_empty() { 0 } else { usize::MAX }) {
            edges.entry(names.edge(edge)).and_modify(|found| *found = Some(index));
        }
        let find = |item: Item, name: Name| match item {
            Item::Vertex => {
                let key = (names.find(NODE, name[0])?, name[1]);
                surface
                    .vertices
                    .binary_search_by_key(&key, |vertex| (vertex.node, vertex.backing.piece))
                    .ok()
                    .map(|at| at as u32)
            }
            Item::Face => names.find(FACE, name[0]).filter(|&face| (face as usize) < surface.faces.len()),
            Item::Edge => edges[&name],
            Item::Number => Some(name[0]),
        };
        tracking.forget();
        tracking.detections = portable.detections;
        let place = |Carried { producer, items, mut constraint, .. }: Carried| {
            constraint.key = (find(producer.items()[0], items[0])?, find(producer.items()[1], items[1])?);
            for weight in &mut constraint.weights {
                weight.0 = names.find(NODE, weight.0)?;
            }
            let first = tracking
                .blocks
                .iter()
                .position(|block| (block.interface, block.producer) == (constraint.interface, producer))?;
            // A mortar block has faces as its items, and all the rows.
            let length =
                if producer == Producer::Mortar { usize::MAX } else { tracking.blocks[first].items.len() };
            tracking.blocks.get_mut(first + constraint.key.0 as usize / length)?.constraints.push(constraint);
            Some(())
        };
        let mut whole = portable.constraints.into_iter().map(place).filter(Option::is_none).count() == 0;
        for block in &mut tracking.blocks {
            let second = u32::from(block.producer == Producer::Mortar);
            block.constraints.sort_by_key(|constraint| (constraint.key.0, constraint.key.1 * second));
        }
        for (name, total) in portable.wear {
            let wear =
                names.find(NODE, name).and_then(|node| tracking.wear.nodes_mut().get_mut(node as usize));
            whole &= wear.map(|wear| wear[0] = total).is_some();
        }
        whole
    }
}
