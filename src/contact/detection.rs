//! Keeps the constraints up to date as the surfaces move.
//!
//! Between broad searches, a pair sleeps until the motion since it was last looked at could have closed it.

use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::broad::Searches;
use super::features::Features;
use super::interface::{Interface, SIDES};
use super::record::Wear;
use super::search::Bounds;
use super::surface::Surface;
use super::{Constraint, edge_to_edge, mortar, node_to_face, rigid};
use crate::mesh::CellKind;
use crate::simd::Node;

/// Vertices, edges or faces a block.
const BLOCK: usize = 256;
/// Below this many pairs, threads cost more than they save.
const PARALLEL_PAIRS: usize = 1500;
/// Areas are measured anew after this many detections.
const REMEASURE: u32 = 64;

/// The state of the nodes for one detection.
#[derive(Clone, Copy)]
pub(crate) struct Motion<'a> {
    pub position: &'a [Node],
    /// At the last accepted state the nodes were at `position - elapsed * rate`.
    pub rate: &'a [Node],
    pub elapsed: f64,
    /// A bound of the relative motion since the last detection.
    pub travel: f64,
    /// Gaps wider than this are of no interest.
    pub reach: f64,
    /// A bound of the relative motion since the last accepted state, where that is not within `reach`.
    pub sweep: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Producer {
    NodeToFace,
    EdgeToEdge,
    NodeToRigid,
    FaceToRigid,
    Mortar,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Candidate {
    pub key: (u32, u32),
    /// The odometer reading before which the pair cannot touch.
    pub wake: f64,
    /// Both are on one piece.
    pub own: bool,
}

/// One producer's work on a fixed range of vertices, edges or faces, whatever the thread count.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Block {
    pub interface: u32,
    pub producer: Producer,
    pub items: Range<u32>,
    /// Sorted by key.
    pub candidates: Vec<Candidate>,
    /// Sorted by the first of the key.
    pub constraints: Vec<Constraint>,
    #[serde(skip)]
    pub previous: Vec<Constraint>,
}

/// All that changes during a run.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tracking {
    pub(super) blocks: Vec<Block>,
    /// A bound of all relative motion so far.
    pub(super) odometer: f64,
    pub(super) searches: Searches,
    detections: u32,
    pub(super) wear: Wear,
}

pub(crate) struct Contacts {
    pub(super) surface: Surface,
    pub(crate) interfaces: Vec<Interface>,
    pub(crate) tracking: Tracking,
    /// The nodes of the surfaces in contact, and of the obstacles.
    watched: Vec<u32>,
    /// The size of a small face.
    pub(crate) scale: f64,
    /// The slack of a second pass, over the face size.
    slack: f64,
}

/// What a producer sees.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub surface: &'a Surface,
    pub interface: &'a Interface,
    pub index: u32,
    pub motion: Motion<'a>,
    pub features: &'a Features,
    pub odometer: f64,
    pub slack: f64,
    /// Look for the overlaps and gaps of the initial state, up to a face deep.
    pub survey: bool,
    pub remeasure: bool,
}

impl Scene<'_> {
    #[inline]
    pub(super) fn is_awake(&self, candidate: &Candidate) -> bool {
        candidate.wake <= self.odometer + self.motion.reach + self.motion.sweep
    }

    /// The gap before the last motion, to first order.
    #[inline]
    pub(super) fn earlier_gap(&self, constraint: &Constraint) -> f64 {
        constraint.gap - self.motion.elapsed * constraint.normal.dot(&constraint.relative(self.motion.rate))
    }

    pub(super) fn bounds(&self, nodes: &[u32]) -> Bounds {
        Bounds::of(nodes.iter().map(|&node| self.motion.position[node as usize]))
    }

    /// A face's box; a curved face may bulge past its nodes.
    pub(super) fn face_bounds(&self, face: usize) -> Bounds {
        let (kind, bounds) = (self.surface.faces[face].kind, self.bounds(&self.surface.faces[face].nodes));
        let bulge = if kind == kind.linear() { 0.0 } else { 0.1 };
        bounds.grown((bulge + f64::from(self.survey)) * self.surface.sizes[face])
    }
}

impl Contacts {
    /// `slack` is the overlap, over the face size, that a second pass leaves to the first.
    pub(crate) fn new(surface: Surface, interfaces: Vec<Interface>, node_count: usize, slack: f64) -> Self {
        let (mut blocks, mut watched, mut sizes) = (Vec::new(), Vec::new(), Vec::new());
        for (index, interface) in (0..).zip(&interfaces) {
            let mut add = |producer, count: usize, length: usize| {
                let ranges =
                    (0..count).step_by(length).map(|start| start as u32..count.min(start + length) as u32);
                let (candidates, constraints) = (Vec::new(), Vec::new());
                let blank = Block {
                    interface: index,
                    producer,
                    items: 0..0,
                    candidates,
                    constraints,
                    previous: Vec::new(),
                };
                blocks.extend(ranges.map(|items| Block { items, ..blank.clone() }));
            };
            if interface.face_sides.iter().any(|sides| sides & SIDES[1] != 0) {
                add(Producer::NodeToFace, surface.vertices.len(), BLOCK);
                add(Producer::EdgeToEdge, surface.edges.len(), 4 * BLOCK);
                if interface.mortar.contains(&true) {
                    add(Producer::Mortar, surface.faces.len(), surface.faces.len());
                }
            }
            if !interface.obstacles.is_empty() {
                add(Producer::NodeToRigid, surface.vertices.len(), 4 * BLOCK);
                if interface.obstacles.iter().any(|obstacle| rigid::radius(obstacle).is_some())
                    && surface.faces[0].kind != CellKind::Point1
                {
                    add(Producer::FaceToRigid, surface.faces.len(), 4 * BLOCK);
                }
            }
            let vertices =
                surface.vertices.iter().zip(&interface.vertex_sides).filter(|(_, sides)| **sides != 0);
            watched.extend(
                vertices
                    .clone()
                    .map(|(vertex, _)| vertex.node)
                    .chain(interface.obstacles.iter().map(|obstacle| obstacle.node)),
            );
            sizes.extend(
                vertices.filter(|(vertex, _)| vertex.backing.compliance > 0.0).map(|(vertex, _)| vertex.size),
            );
        }
        watched.sort_unstable();
        watched.dedup();
        sizes.sort_unstable_by(f64::total_cmp);
        let scale = sizes.get(sizes.len() / 10).copied().unwrap_or(f64::INFINITY);
        let wear = Wear::new(if interfaces.is_empty() { 0 } else { node_count });
        Self {
            surface,
            interfaces,
            tracking: Tracking { blocks, wear, ..Tracking::default() },
            watched,
            scale,
            slack,
        }
    }

    pub(crate) fn watched(&self) -> &[u32] {
        &self.watched
    }

    pub(crate) fn watched_in(&self, nodes: Range<usize>) -> impl Iterator<Item = usize> {
        let [from, to] = [nodes.start, nodes.end]
            .map(|limit| self.watched.partition_point(|&node| (node as usize) < limit));
        self.watched[from..to].iter().map(|&node| node as usize)
    }

    pub(crate) fn constraints(&self) -> impl Iterator<Item = &Constraint> {
        self.tracking.blocks.iter().flat_map(|block| &block.constraints)
    }

    pub(crate) fn constraint_count(&self) -> usize {
        self.tracking.blocks.iter().map(|block| block.constraints.len()).sum()
    }

    pub(crate) fn constraints_mut(&mut self) -> impl Iterator<Item = &mut Constraint> {
        self.tracking.blocks.iter_mut().flat_map(|block| &mut block.constraints)
    }

    pub(crate) fn options(&self, constraint: &Constraint) -> &super::ContactOptions {
        &self.interfaces[constraint.interface as usize].options
    }

    pub(super) fn scene<'a>(&'a self, index: u32, motion: Motion<'a>, survey: bool) -> Scene<'a> {
        let Tracking { searches: Searches { features, .. }, odometer, detections, .. } = &self.tracking;
        let (surface, interface, remeasure) =
            (&self.surface, &self.interfaces[index as usize], detections % REMEASURE == 0);
        Scene {
            surface,
            interface,
            index,
            motion,
            features,
            odometer: *odometer,
            slack: self.slack,
            survey,
            remeasure,
        }
    }

    /// Has the next detection look at every pair and measure the areas anew, after a jump of any size.
    pub(crate) fn wake(&mut self) {
        (self.tracking.detections, self.tracking.searches.expiry) = (0, 0.0);
        self.tracking
            .blocks
            .iter_mut()
            .flat_map(|block| &mut block.candidates)
            .for_each(|candidate| candidate.wake = 0.0);
    }

    /// Each constraint's block and key, which name it from one detection to the next.
    pub(crate) fn identities(&self) -> impl Iterator<Item = (u32, (u32, u32))> {
        (0..).zip(&self.tracking.blocks).flat_map(|(index, block)| {
            block.constraints.iter().map(move |constraint| (index, constraint.key))
        })
    }

    /// Replaces the constraints by those of a new state. Each inherits from its forerunner.
    pub(crate) fn detect(&mut self, motion: Motion) {
        self.tracking.odometer += motion.travel;
        self.search_if_due(motion);
        self.produce(motion, false);
        self.tracking.detections = self.tracking.detections.wrapping_add(1);
    }

    pub(super) fn produce(&mut self, motion: Motion, survey: bool) {
        let mut blocks = std::mem::take(&mut self.tracking.blocks);
        let produce = |block: &mut Block| {
            std::mem::swap(&mut block.constraints, &mut block.previous);
            block.constraints.clear();
            if block.candidates.is_empty() {
                return;
            }
            let scene = self.scene(block.interface, motion, survey);
            match block.producer {
                Producer::NodeToFace => node_to_face::produce(&scene, block),
                Producer::EdgeToEdge => edge_to_edge::produce(&scene, block),
                Producer::NodeToRigid | Producer::FaceToRigid => rigid::produce(&scene, block),
                Producer::Mortar => mortar::produce(&scene, block),
            }
        };
        if blocks.iter().map(|block| block.candidates.len()).sum::<usize>() < PARALLEL_PAIRS {
            blocks.iter_mut().for_each(produce);
        } else {
            blocks.par_iter_mut().for_each(produce);
        }
        self.tracking.blocks = blocks;
    }

    /// The present constraints, in order, at other positions. Each keeps its pairing, past the rim of its
    /// face if need be, so the result is smooth in `position`.
    pub(crate) fn moved(&self, position: &[Node]) -> Vec<Constraint> {
        let motion = Motion { position, rate: position, elapsed: 0.0, travel: 0.0, reach: 0.0, sweep: 0.0 };
        let mut moved = Vec::new();
        for block in self.tracking.blocks.iter().filter(|block| !block.constraints.is_empty()) {
            let scene = self.scene(block.interface, motion, false);
            let rows = if block.producer == Producer::Mortar {
                mortar::rows(&scene, block, true)
            } else {
                Vec::new()
            };
            moved.extend(block.constraints.iter().map(|old| {
                let new = match block.producer {
                    Producer::NodeToFace => Some(node_to_face::follow(&scene, old.key)),
                    Producer::EdgeToEdge => edge_to_edge::follow(&scene, old),
                    Producer::NodeToRigid | Producer::FaceToRigid => {
                        Some(rigid::constraint(&scene, block.producer, old.key))
                    }
                    Producer::Mortar => {
                        rows.binary_search_by_key(&old.key, |row| row.key).ok().map(|at| rows[at].clone())
                    }
                };
                let mut new = Constraint { slack: old.slack, ..new.unwrap_or_else(|| old.clone()) };
                new.inherit(old);
                new
            }));
        }
        moved
    }
}

/// The constraints of the last detection whose key starts with `first`. Call with rising `first`.
#[inline]
pub(super) fn forerunners<'a>(previous: &mut &'a [Constraint], first: u32) -> &'a [Constraint] {
    let start = previous.iter().take_while(|constraint| constraint.key.0 < first).count();
    *previous = &previous[start..];
    &previous[..previous.iter().take_while(|constraint| constraint.key.0 == first).count()]
}
