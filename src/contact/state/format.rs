//! The contact state with everything named by nodes, so that it can move to a surface that is numbered otherwise:
//! one that has been rebuilt, another rank's part, or that of a later version after a restart.
//!
//! Checkpoints store these types. The names of their fields are part of the file format.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use super::block::ConstraintKind;
use super::constraint::{ConstraintHistory, Weights};
use super::surface::{Face, NONE, Surface};
use super::{Constraint, Contacts, Status};
use crate::simd::Vec3;

/// What one half of a constraint's key counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Entity {
    Vertex,
    Face,
    Edge,
    /// A connected part of the surface.
    Component,
    /// A plane, sphere or cylinder.
    Obstacle,
}

/// An [`Entity`] named by its nodes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct EntityName {
    /// A face's corners; an edge's two ends and then the corners of a face beside it; else one node.
    pub nodes: SmallVec<[u32; 6]>,
    /// It is on the back of a rigid sheet, whose two sides share their nodes.
    pub back: bool,
}

/// A [`Constraint`] and its history.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StoredConstraint {
    /// The index of its contact in the model.
    pub contact: u32,
    pub kind: ConstraintKind,
    pub between: [EntityName; 2],
    pub weights: Weights,
    pub normal: [f64; 3],
    pub tangent: [f64; 3],
    pub gap: f64,
    pub allowed_overlap: f64,
    pub stiffness_share: f64,
    pub area_share: f64,
    pub size: f64,
    pub compliance: [f64; 2],
    pub sign: f64,
    pub force: [f64; 3],
    pub friction_force: [f64; 3],
    pub offset: f64,
    pub initial_area: f64,
    pub area: f64,
    pub status: Status,
    pub closed: bool,
}

/// All of contact that a run must keep. Candidate pairs are left out, since a search finds them again.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ContactState {
    pub constraints: Vec<StoredConstraint>,
    /// The nodes that have slipped, each with its accumulated slip.
    pub wear: Vec<(u32, f64)>,
    /// The number of detections so far, which times the periodic checks.
    pub detections: u32,
}

/// A [`ContactState`] names something that the surface does not have.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("a contact constraint lies on no face of the surface")]
pub(crate) struct NotOnSurface;

impl ContactState {
    pub(crate) fn append(&mut self, mut other: Self) {
        self.constraints.append(&mut other.constraints);
        self.wear.append(&mut other.wear);
        self.detections = self.detections.max(other.detections);
    }

    /// The same state with each node under its new `number`.
    pub(crate) fn renumbered(mut self, number: impl Fn(u32) -> Option<u32>) -> Result<Self, NotOnSurface> {
        let of_constraints = self.constraints.iter_mut().flat_map(|constraint| {
            let names = constraint.between.iter_mut().flat_map(|name| &mut name.nodes);
            names.chain(constraint.weights.iter_mut().map(|(node, _)| node))
        });
        for node in of_constraints.chain(self.wear.iter_mut().map(|(node, _)| node)) {
            *node = number(*node).ok_or(NotOnSurface)?;
        }
        Ok(self)
    }

    /// The part that each of `count` ranks owns, given the rank of each node.
    pub(crate) fn split(self, count: usize, owners: &[u32]) -> Vec<Self> {
        let mut parts = vec![Self { detections: self.detections, ..Self::default() }; count];
        let rank = |node: u32| owners[node as usize] as usize;
        for constraint in self.constraints {
            parts[rank(constraint.between[0].nodes[0])].constraints.push(constraint);
        }
        self.wear.into_iter().for_each(|wear| parts[rank(wear.0)].wear.push(wear));
        parts
    }

    /// The furthest that the two sides of a constraint are from each other.
    pub(super) fn widest_gap(&self) -> f64 {
        self.constraints.iter().map(|constraint| constraint.gap.abs()).fold(0.0, f64::max)
    }
}

impl ConstraintKind {
    /// What the two halves of its keys count.
    pub(crate) fn entities(self) -> [Entity; 2] {
        match self {
            Self::NodeToFace => [Entity::Vertex, Entity::Face],
            Self::EdgeToEdge => [Entity::Edge; 2],
            Self::NodeToObstacle => [Entity::Vertex, Entity::Obstacle],
            Self::FaceToObstacle => [Entity::Face, Entity::Obstacle],
            Self::Mortar => [Entity::Vertex, Entity::Component],
        }
    }

    /// The node whose rank makes the constraints whose key starts with `first`.
    pub(super) fn owner_node(self, surface: &Surface, first: u32) -> u32 {
        match self.entities()[0] {
            Entity::Face => surface.faces[first as usize].nodes[0],
            Entity::Edge => surface.edges[first as usize].nodes[0],
            _ => surface.vertex_nodes[first as usize],
        }
    }
}

impl StoredConstraint {
    fn new(kind: ConstraintKind, between: [EntityName; 2], constraint: &Constraint) -> Self {
        let history = &constraint.history;
        Self {
            contact: constraint.interface,
            kind,
            between,
            weights: constraint.weights.clone(),
            normal: constraint.normal.into(),
            tangent: constraint.tangent.into(),
            gap: constraint.gap,
            allowed_overlap: constraint.slack,
            stiffness_share: constraint.share,
            area_share: constraint.cover,
            size: constraint.size,
            compliance: constraint.compliance,
            sign: constraint.sign,
            force: history.force.into(),
            friction_force: history.traction.into(),
            offset: history.offset,
            initial_area: history.area,
            area: history.present_area,
            status: history.status,
            closed: history.closed,
        }
    }

    fn into_constraint(self, key: (u32, u32)) -> Constraint {
        Constraint {
            key,
            interface: self.contact,
            weights: self.weights,
            normal: self.normal.into(),
            tangent: self.tangent.into(),
            gap: self.gap,
            slack: self.allowed_overlap,
            share: self.stiffness_share,
            cover: self.area_share,
            size: self.size,
            compliance: self.compliance,
            sign: self.sign,
            history: ConstraintHistory {
                force: self.force.into(),
                traction: self.friction_force.into(),
                offset: self.offset,
                area: self.initial_area,
                present_area: self.area,
                status: self.status,
                closed: self.closed,
            },
        }
    }
}

fn corners(face: &Face) -> &[u32] {
    &face.nodes[..face.kind.linear().node_count()]
}

fn is_back(face: &Face) -> bool {
    face.cell == NONE && face.facing < 0.0
}

/// Whether a face has these corners, from whichever of them it is numbered.
fn is_face(face: &Face, nodes: &[u32], back: bool) -> bool {
    is_back(face) == back
        && corners(face).len() == nodes.len()
        && nodes.iter().all(|node| corners(face).contains(node))
}

/// The vertices at a node, each with whether it is on the back of a sheet.
fn vertices_at(surface: &Surface, node: u32) -> impl Iterator<Item = (usize, bool)> {
    let first = surface.vertex_nodes.partition_point(|&other| other < node);
    let indices = (first..surface.vertices.len()).take_while(move |&at| surface.vertex_nodes[at] == node);
    indices.map(|at| (at, surface.around(&surface.vertices[at]).any(|(_, face, _)| is_back(face))))
}

/// Finds the entities of one surface by their names.
struct NameIndex<'a> {
    surface: &'a Surface,
    /// The edges between two nodes, the lower first; only for the pairs of nodes that some constraint names.
    edges: HashMap<[u32; 2], SmallVec<[u32; 2]>>,
}

impl<'a> NameIndex<'a> {
    fn new(surface: &'a Surface, constraints: &[StoredConstraint]) -> Self {
        let names =
            constraints.iter().flat_map(|stored| stored.kind.entities().into_iter().zip(&stored.between));
        let wanted = names.filter(|(entity, _)| *entity == Entity::Edge);
        let mut edges: HashMap<_, SmallVec<_>> =
            wanted.filter_map(|(_, name)| Some((Self::ends(&name.nodes)?, SmallVec::new()))).collect();
        if !edges.is_empty() {
            for (index, edge) in (0..).zip(&surface.edges) {
                Self::ends(&edge.nodes)
                    .and_then(|ends| edges.get_mut(&ends))
                    .into_iter()
                    .for_each(|list| list.push(index));
            }
        }
        Self { surface, edges }
    }

    fn ends(nodes: &[u32]) -> Option<[u32; 2]> {
        nodes.first_chunk().map(|&[a, b]| [a.min(b), a.max(b)])
    }

    /// The index of an entity. `obstacles` are the nodes of the contact's obstacles.
    fn find(
        &self,
        entity: Entity,
        name: &EntityName,
        mut obstacles: impl Iterator<Item = u32>,
    ) -> Option<u32> {
        let (surface, node) = (self.surface, *name.nodes.first()?);
        let vertex = || vertices_at(surface, node).find(|&(_, back)| back == name.back).map(|(at, _)| at);
        let index = match entity {
            Entity::Vertex => vertex()?,
            Entity::Component => surface.vertices[vertex()?].properties.component as usize,
            Entity::Obstacle => obstacles.position(|other| other == node)?,
            Entity::Face => {
                surface
                    .around(&surface.vertices[vertex()?])
                    .find(|(_, face, _)| is_face(face, &name.nodes, name.back))?
                    .0
            }
            Entity::Edge => {
                let is_beside = |&(face, _): &(u32, u8)| {
                    surface
                        .faces
                        .get(face as usize)
                        .is_some_and(|face| is_face(face, &name.nodes[2..], name.back))
                };
                let mut alike = self.edges.get(&Self::ends(&name.nodes)?)?.iter().map(|&edge| edge as usize);
                alike.find(|&edge| surface.edges[edge].faces.iter().any(is_beside))?
            }
        };
        Some(index as u32)
    }
}

impl Contacts {
    /// The node that decides each constraint's rank.
    pub(crate) fn owner_nodes(&self) -> impl Iterator<Item = u32> {
        self.detection_state.blocks.iter().flat_map(|block| {
            block
                .all_constraints()
                .map(|constraint| block.producer.owner_node(&self.surface, constraint.key.0))
        })
    }

    /// The name of the entity at `index`, in a constraint with these `weights`; `None` if there is no such entity.
    pub(crate) fn name_of(&self, entity: Entity, index: u32, weights: &[(u32, f64)]) -> Option<EntityName> {
        let surface = &self.surface;
        let on_component = |node: u32, component: u32| {
            let mut vertices = vertices_at(surface, node);
            let (_, back) =
                vertices.find(|&(at, _)| surface.vertices[at].properties.component == component)?;
            Some(EntityName { nodes: smallvec![node], back })
        };
        let with_face = |ends: &[u32], face: u32| {
            let face = surface.faces.get(face as usize)?;
            Some(EntityName {
                nodes: ends.iter().chain(corners(face)).copied().collect(),
                back: is_back(face),
            })
        };
        match entity {
            Entity::Vertex => {
                let vertex = surface.vertices.get(index as usize)?;
                on_component(vertex.node, vertex.properties.component)
            }
            Entity::Component => weights.iter().find_map(|&(node, _)| on_component(node, index)),
            Entity::Obstacle => Some(EntityName { nodes: smallvec![weights.last()?.0], back: false }),
            Entity::Face => with_face(&[], index),
            Entity::Edge => {
                surface.edges.get(index as usize).and_then(|edge| with_face(&edge.nodes, edge.faces[0].0))
            }
        }
    }

    /// The constraints, and the wear of the nodes that this rank owns.
    pub(crate) fn export(&self) -> ContactState {
        let mut constraints = Vec::new();
        for block in &self.detection_state.blocks {
            let (kind, [first, second]) = (block.producer, block.producer.entities());
            for constraint in block.all_constraints() {
                let between =
                    [(first, constraint.key.0), (second, constraint.key.1)].map(|(entity, index)| {
                        self.name_of(entity, index, &constraint.weights).expect("a key indexes this surface")
                    });
                constraints.push(StoredConstraint::new(kind, between, &constraint));
            }
        }
        let wear = (0..).zip(self.detection_state.wear.nodes()).map(|(node, wear)| (node, wear[0]));
        ContactState {
            constraints,
            wear: wear.filter(|&(node, wear)| wear > 0.0 && self.keeps(node)).collect(),
            detections: self.detection_state.detections,
        }
    }

    /// Replaces the state, and has the next detection search anew.
    pub(crate) fn import(&mut self, state: ContactState) -> Result<(), NotOnSurface> {
        self.detection_state.forget();
        self.detection_state.detections = state.detections;
        let index = NameIndex::new(&self.surface, &state.constraints);
        for stored in state.constraints {
            let (kind, interface) =
                (stored.kind, self.interfaces.get(stored.contact as usize).ok_or(NotOnSurface)?);
            let [first, second] = [0, 1].map(|half| {
                let obstacles = interface.obstacles.iter().map(|obstacle| obstacle.node);
                index.find(kind.entities()[half], &stored.between[half], obstacles).ok_or(NotOnSurface)
            });
            let names = stored.between.clone();
            let mut constraint = stored.into_constraint((first?, second?));
            follow_numbering(&self.surface, kind, &names, &mut constraint);
            let blocks = &mut self.detection_state.blocks;
            let start = blocks
                .iter()
                .position(|block| (block.interface, block.producer) == (constraint.interface, kind))
                .ok_or(NotOnSurface)?;
            // A mortar block has faces as its items, and all the rows.
            let length = if kind == ConstraintKind::Mortar { usize::MAX } else { blocks[start].items.len() };
            let block = blocks.get_mut(start + constraint.key.0 as usize / length).ok_or(NotOnSurface)?;
            block.constraints.push(constraint);
        }
        for block in &mut self.detection_state.blocks {
            // Mortar rows are found by their whole keys; the others keep the order in which they were chosen.
            let second = u32::from(block.producer == ConstraintKind::Mortar);
            block.constraints.sort_by_key(|constraint| (constraint.key.0, constraint.key.1 * second));
        }
        for (node, total) in state.wear {
            self.detection_state.wear.nodes_mut().get_mut(node as usize).ok_or(NotOnSurface)?[0] = total;
        }
        Ok(())
    }
}

/// Fits a constraint to faces and edges that start at another corner than when it was stored.
fn follow_numbering(
    surface: &Surface,
    kind: ConstraintKind,
    names: &[EntityName; 2],
    constraint: &mut Constraint,
) {
    for ((entity, name), index) in
        kind.entities().into_iter().zip(names).zip([constraint.key.0, constraint.key.1])
    {
        let nodes: &[u32] = match entity {
            Entity::Face => &surface.faces[index as usize].nodes,
            Entity::Edge => &surface.edges[index as usize].nodes,
            _ => continue,
        };
        if nodes[0] != name.nodes[0] {
            // The tangent points another way now. Without one, the next step turns tractions by the normal alone.
            constraint.tangent = Vec3::zeros();
            let place = |weight: &(u32, f64)| nodes.iter().position(|&node| node == weight.0);
            let first = constraint.weights.iter().position(|weight| place(weight).is_some()).unwrap_or(0);
            let end = constraint.weights.len().min(first + nodes.len());
            constraint.weights[first..end].sort_by_key(place);
        }
    }
}
