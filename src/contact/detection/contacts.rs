//! Keeps the constraints up to date as the surfaces move.
//!
//! Between broad searches, a pair sleeps until the motion since it was last looked at could have closed it.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::alarms::Alarms;
use super::block::{BLOCK, Block, ConstraintKind, Scratch};
use super::broad::{SearchPlan, Searches};
use super::encounter::Paces;
use super::interface::Interface;
use super::record::Wear;
use super::scene::Scene;
use super::sliders::Sliders;
use super::surface::Surface;
use super::{Constraint, edge_to_edge, mortar, node_to_face, rigid};
use crate::comm::Communicator;
use crate::mesh::{CellKind, places_in};
use crate::simd::{self, F64x8, PaddedVec3};

/// Below this many pairs, threads cost more than they save.
const PARALLEL_PAIRS: usize = 1500;
/// Areas are measured anew after this many detections.
const REMEASURE: u32 = 128;
/// Constraints that are only followed are put to all the rules again after this many, and idle ones after the
/// second.
const REVIEW: [u32; 2] = [8, 32];

/// The overlap, over the face size, that a second pass leaves to the first. Then faces that lie flat on each other
/// need one constraint a node of the finer side, instead of one for every node of both.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct SecondPassTolerance {
    /// For the methods that leave no overlap, whose redundant constraints would fight each other.
    pub exact: f64,
    /// For springs of the automatic stiffness. With `None`, and with any other spring, both passes carry
    /// their share.
    pub springs: Option<f64>,
}

/// The state of the nodes for one detection.
#[derive(Clone, Copy)]
pub(crate) struct Motion<'a> {
    pub position: &'a [PaddedVec3],
    /// At the last accepted state the nodes were at `position - elapsed * rate`.
    pub rate: &'a [PaddedVec3],
    pub elapsed: f64,
    /// A bound of the relative motion since the last detection.
    pub travel: f64,
    /// Gaps wider than this are of no interest.
    pub reach: f64,
    /// A bound of the relative motion since the last accepted state, where that is not within `reach`.
    pub sweep: f64,
    /// The rates without contact and the length of the next step, if they are known.
    pub next: Option<(&'a [PaddedVec3], f64)>,
}

impl<'a> Motion<'a> {
    pub(crate) fn at_rest(position: &'a [PaddedVec3]) -> Self {
        Self { position, rate: position, elapsed: 0.0, travel: 0.0, reach: 0.0, sweep: 0.0, next: None }
    }
}

/// All that changes during a run.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct DetectionState {
    pub(super) blocks: Vec<Block>,
    /// A bound of all relative motion so far.
    pub(super) odometer: f64,
    pub(super) searches: Searches,
    pub(super) detections: u32,
    pub(super) wear: Wear,
}

impl DetectionState {
    /// Drops all constraints, pairs and wear.
    pub(super) fn forget(&mut self) {
        for block in &mut self.blocks {
            (block.constraints, block.sliders, block.candidates, block.alarms) = Default::default();
        }
        (self.searches, self.odometer) = Default::default();
        self.wear.nodes_mut().fill([0.0; 2]);
    }
}

pub(crate) struct Contacts {
    pub(super) surface: Surface,
    pub(crate) interfaces: Vec<Interface>,
    pub(crate) detection_state: DetectionState,
    /// The nodes of the surfaces in contact, and of the obstacles.
    contact_nodes: Vec<u32>,
    /// The size of a small face.
    pub(crate) scale: f64,
    pub(super) slack: SecondPassTolerance,
    paces: Paces,
    /// On several ranks: whether this one makes each node's constraints.
    pub(super) kept: Vec<bool>,
    pub(super) comm: Communicator,
}

impl Contacts {
    pub(crate) fn new(
        surface: Surface,
        interfaces: Vec<Interface>,
        node_count: usize,
        slack: SecondPassTolerance,
    ) -> Self {
        let (mut blocks, mut contact_nodes, mut sizes) = (Vec::new(), Vec::new(), Vec::new());
        let length = (surface.vertices.len() / 16).clamp(BLOCK / 8, BLOCK);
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
                    encounters: SmallVec::new(),
                    sliders: Sliders::default(),
                    alarms: Alarms::default(),
                    scratch: Scratch::default(),
                };
                blocks.extend(ranges.map(|items| Block { items, ..blank.clone() }));
            };
            if interface.has_faces_on_side_b() {
                add(ConstraintKind::NodeToFace, surface.vertices.len(), length);
                add(ConstraintKind::EdgeToEdge, surface.edges.len(), 2 * length);
                if interface.mortar.contains(&true) {
                    add(ConstraintKind::Mortar, surface.faces.len(), surface.faces.len());
                }
            }
            if !interface.obstacles.is_empty() {
                add(ConstraintKind::NodeToObstacle, surface.vertices.len(), length);
                if interface.obstacles.iter().any(|obstacle| rigid::radius(obstacle).is_some())
                    && surface.faces.first().is_some_and(|face| face.kind != CellKind::Point1)
                {
                    add(ConstraintKind::FaceToObstacle, surface.faces.len(), 2 * length);
                }
            }
            let vertices =
                surface.vertices.iter().zip(&interface.vertex_sides).filter(|(_, sides)| **sides != 0);
            contact_nodes.extend(
                vertices
                    .clone()
                    .map(|(vertex, _)| vertex.node)
                    .chain(interface.obstacles.iter().map(|obstacle| obstacle.node)),
            );
            sizes.extend(
                vertices
                    .filter(|(vertex, _)| vertex.properties.compliance > 0.0)
                    .map(|(vertex, _)| vertex.size),
            );
        }
        contact_nodes.sort_unstable();
        contact_nodes.dedup();
        sizes.sort_unstable_by(f64::total_cmp);
        let scale = sizes.get(sizes.len() / 10).copied().unwrap_or(f64::INFINITY);
        let wear = Wear::new(if interfaces.is_empty() { 0 } else { node_count });
        Self {
            surface,
            interfaces,
            detection_state: DetectionState { blocks, wear, ..DetectionState::default() },
            contact_nodes,
            scale,
            slack,
            paces: Paces::default(),
            kept: Vec::new(),
            comm: Communicator::default(),
        }
    }

    pub(super) fn keeps(&self, node: u32) -> bool {
        self.kept.get(node as usize).is_none_or(|&kept| kept)
    }

    /// Each node's wear before the present step, and its gain in it.
    pub(crate) fn wear_mut(&mut self) -> &mut [[f64; 2]] {
        self.detection_state.wear.nodes_mut()
    }

    pub(crate) fn contact_nodes(&self) -> &[u32] {
        &self.contact_nodes
    }

    pub(crate) fn contact_nodes_in(&self, nodes: Range<usize>) -> impl Iterator<Item = usize> {
        self.contact_nodes[places_in(&self.contact_nodes, &nodes)].iter().map(|&node| node as usize)
    }

    /// Every constraint of any scheme.
    pub(super) fn all_constraints(&self) -> impl Iterator<Item = Cow<'_, Constraint>> {
        self.detection_state.blocks.iter().flat_map(Block::all_constraints)
    }

    /// Visits the nodes of every constraint, most of them several times.
    pub(crate) fn visit_nodes(&self, mut visit: impl FnMut(usize)) {
        self.constraints()
            .flat_map(|constraint| &constraint.weights)
            .for_each(|weight| visit(weight.0 as usize));
        for pack in self.detection_state.blocks.iter().flat_map(|block| block.sliders.own()) {
            pack.terms
                .iter()
                .for_each(|term| pack.lanes().for_each(|lane| visit(term.nodes.get(lane) as usize)));
        }
    }

    /// Every constraint of an implicit scheme.
    pub(crate) fn constraints(&self) -> impl Iterator<Item = &Constraint> {
        self.detection_state.blocks.iter().flat_map(|block| &block.constraints)
    }

    pub(crate) fn constraint_count(&self) -> usize {
        self.detection_state.blocks.iter().map(|block| block.constraints.len() + block.sliders.len()).sum()
    }

    #[cfg(test)]
    pub(crate) fn slider_count(&self) -> usize {
        self.detection_state.blocks.iter().map(|block| block.sliders.len()).sum()
    }

    pub(crate) fn constraints_mut(&mut self) -> impl Iterator<Item = &mut Constraint> {
        self.detection_state.blocks.iter_mut().flat_map(|block| &mut block.constraints)
    }

    pub(crate) fn options(&self, constraint: &Constraint) -> &super::ContactOptions {
        &self.interfaces[constraint.interface as usize].options
    }

    pub(super) fn scene<'a>(&'a self, index: u32, motion: Motion<'a>, survey: bool) -> Scene<'a> {
        let DetectionState { searches: Searches { features, .. }, detections, .. } = &self.detection_state;
        let (surface, interface, remeasure) =
            (&self.surface, &self.interfaces[index as usize], detections % REMEASURE == 0);
        Scene {
            surface,
            interface,
            index,
            motion,
            features,
            encounters: &[],
            slack: interface.options.slack(self.slack),
            review: detections % REVIEW[0] == 0,
            review_idle: detections % REVIEW[1] == 0,
            survey,
            contacts: self,
            remeasure,
        }
    }

    /// Detects after a jump of any size: looks at every pair, and measures the areas anew.
    pub(crate) fn detect_anew(&mut self, motion: Motion) {
        (self.detection_state.detections, self.detection_state.searches.expiry) = (0, 0.0);
        self.detection_state.blocks.iter_mut().for_each(Block::wake);
        self.detect(motion);
    }

    /// Each constraint's block and key, which name it from one detection to the next.
    pub(crate) fn identities(&self) -> impl Iterator<Item = (u32, (u32, u32))> {
        (0..).zip(&self.detection_state.blocks).flat_map(|(index, block)| {
            block.constraints.iter().map(move |constraint| (index, constraint.key))
        })
    }

    /// Brings the constraints to a new state. Each inherits from its forerunner.
    pub(crate) fn detect(&mut self, motion: Motion) {
        let plan = self.plan_search(motion);
        self.detect_with(motion, plan);
    }

    /// The rest of a detection, after [`Self::plan_search`].
    pub(crate) fn detect_with(&mut self, motion: Motion, plan: Option<SearchPlan>) {
        self.begin(motion, plan);
        self.produce(motion, false);
        self.end_detection();
    }

    /// All of [`Self::detect_with`] that comes before the blocks.
    pub(crate) fn begin(&mut self, motion: Motion, plan: Option<SearchPlan>) {
        if let Some(plan) = plan {
            self.search(motion, &plan);
        }
        self.paces.measure(&self.surface, &motion);
    }

    pub(super) fn end_detection(&mut self) {
        self.detection_state.detections = self.detection_state.detections.wrapping_add(1);
    }

    pub(super) fn has_many_pairs(blocks: &[Block]) -> bool {
        blocks.iter().map(|block| block.candidates.len()).sum::<usize>() >= PARALLEL_PAIRS
    }

    pub(super) fn produce(&mut self, motion: Motion, survey: bool) {
        let mut blocks = std::mem::take(&mut self.detection_state.blocks);
        if Self::has_many_pairs(&blocks) {
            blocks.par_iter_mut().for_each(|block| self.produce_block(block, motion, survey));
        } else {
            blocks.iter_mut().for_each(|block| self.produce_block(block, motion, survey));
        }
        self.detection_state.blocks = blocks;
    }

    pub(super) fn produce_block(&self, block: &mut Block, motion: Motion, survey: bool) {
        if block.candidates.is_empty() {
            block.sliders.clear();
            return block.constraints.clear();
        }
        simd::prefetch_far(
            block.constraints.as_ptr(),
            size_of_val(&block.constraints[..]).div_ceil(size_of::<F64x8>()),
        );
        block.advance_encounters(&motion, &self.paces);
        let encounters = std::mem::take(&mut block.encounters);
        let scene = Scene { encounters: &encounters, ..self.scene(block.interface, motion, survey) };
        match block.producer {
            ConstraintKind::NodeToFace => node_to_face::produce(&scene, block),
            ConstraintKind::EdgeToEdge => edge_to_edge::produce(&scene, block),
            ConstraintKind::NodeToObstacle | ConstraintKind::FaceToObstacle => rigid::produce(&scene, block),
            ConstraintKind::Mortar => mortar::produce(&scene, block),
        }
        block.encounters = encounters;
    }

    /// The present constraints, in order, at other positions. Each keeps its pairing, past the rim of its
    /// face if need be, so the result is smooth in `position`.
    pub(crate) fn moved(&self, position: &[PaddedVec3]) -> Vec<Constraint> {
        let motion = Motion::at_rest(position);
        let mut moved = Vec::new();
        for block in self.detection_state.blocks.iter().filter(|block| !block.constraints.is_empty()) {
            let scene = self.scene(block.interface, motion, false);
            let rows = if block.producer == ConstraintKind::Mortar {
                mortar::rows(&scene, block)
            } else {
                Vec::new()
            };
            moved.extend(block.constraints.iter().map(|old| {
                let new = match block.producer {
                    ConstraintKind::NodeToFace => Some(node_to_face::follow(&scene, old.key)),
                    ConstraintKind::EdgeToEdge => edge_to_edge::follow(&scene, old),
                    ConstraintKind::NodeToObstacle | ConstraintKind::FaceToObstacle => {
                        Some(rigid::constraint(&scene, block.producer, old.key))
                    }
                    ConstraintKind::Mortar => {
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
