//! The gaps and overlaps of the initial state.

use super::block::ConstraintKind;
use super::broad::Scope;
use super::features::SHARP_TURN;
use super::surface::Surface;
use super::{Constraint, Contacts, Motion};
use crate::simd::{PaddedVec3, Vec3};

/// Overlap, over the face size, that counts as the round-off of a mesh file.
const ROUND_OFF: f64 = 1e-5;

/// What one contact finds at the start.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct OverlapReport {
    /// The smallest gap and its place, if the sides are within about a face of each other.
    pub nearest: Option<(f64, Vec3)>,
    /// The deepest overlap that round-off and faceting do not explain, its place, and a node there.
    pub overlap: Option<(f64, Vec3, u32)>,
    /// The number of such overlaps, and whether the deepest is with a plane, a sphere or a cylinder.
    pub count: usize,
    pub behind_obstacle: bool,
}

impl Contacts {
    /// Makes the first constraints, which carry every overlap as an offset.
    pub(crate) fn check_initial_overlap(&mut self, position: &[PaddedVec3]) -> Vec<OverlapReport> {
        let motion = Motion::at_rest(position);
        let mut findings = vec![OverlapReport::default(); self.interfaces.len()];
        if self.interfaces.is_empty() {
            return findings;
        }
        self.search(motion, &self.radii(motion, Scope::Survey, 0.0));
        self.produce(Motion { reach: f64::MAX, ..motion }, true);
        for block in &mut self.detection_state.blocks {
            let finding = &mut findings[block.interface as usize];
            for constraint in &block.constraints {
                let (gap, place) = (constraint.gap, || constraint.place(position));
                if finding.nearest.is_none_or(|nearest| gap < nearest.0) {
                    finding.nearest = Some((gap, place()));
                }
                if -gap > ROUND_OFF * constraint.size
                    && -gap > explained(&self.surface, block.producer, constraint, position)
                {
                    finding.count += 1;
                    if finding.overlap.is_none_or(|deepest| -gap > deepest.0) {
                        finding.overlap = Some((-gap, place(), constraint.weights[0].0));
                        finding.behind_obstacle = matches!(
                            block.producer,
                            ConstraintKind::NodeToObstacle | ConstraintKind::FaceToObstacle
                        );
                    }
                }
            }
            block.constraints.retain(|constraint| constraint.gap < 0.1 * constraint.size);
            block.constraints.shrink_to_fit();
            (block.candidates, block.alarms, block.scratch) = Default::default();
        }
        findings
    }
}

/// The overlap that facets cause where two smooth surfaces touch: a chord of length h that turns by an
/// angle t at its ends lies h t / 8 from its arc. Twice that allows for uneven meshes.
fn explained(
    surface: &Surface,
    producer: ConstraintKind,
    constraint: &Constraint,
    position: &[PaddedVec3],
) -> f64 {
    let sagitta = |index: usize| {
        let (face, patch) = (&surface.faces[index], surface.faces[index].patch(position));
        let turns = (0..patch.side_count() as u8).map(|side| surface.turn(index as u32, side, position));
        // Only the chords of a hollow lie outside the true solid.
        let hollow = turns.map(|turn| -turn).filter(|turn| *turn < SHARP_TURN).fold(0.0, f64::max);
        let length = super::Aabb::of(face.nodes.iter().map(|&node| position[node as usize])).diagonal();
        let curved = if face.kind == face.kind.linear() { 0.0 } else { 2e-3 };
        length * (0.25 * hollow + curved)
    };
    let around = |vertex: u32| {
        surface.around(&surface.vertices[vertex as usize]).map(|(face, ..)| sagitta(face)).fold(0.0, f64::max)
    };
    let (first, second) = constraint.key;
    match producer {
        ConstraintKind::NodeToObstacle => 0.0,
        ConstraintKind::FaceToObstacle => constraint.slack + sagitta(first as usize),
        ConstraintKind::NodeToFace => around(first).max(sagitta(second as usize)),
        ConstraintKind::EdgeToEdge => {
            [first, second].map(|edge| around(surface.edges[edge as usize].vertices[0])).iter().sum()
        }
        ConstraintKind::Mortar => {
            let of_node = |node: u32| surface.vertices.partition_point(|vertex| vertex.node < node) as u32;
            constraint.weights.iter().map(|&(node, _)| around(of_node(node))).fold(0.0, f64::max)
        }
    }
}
