//! The report on the gaps and overlaps of the initial state.

use crate::contact::constraint::Constraint;
use crate::contact::narrow_phase::ConstraintKind;
use crate::contact::surface::Surface;
use crate::contact::tolerances::initial_overlap::MESH_ROUND_OFF;
use crate::simd::{PaddedVec3, Vec3};

/// What one contact finds in the initial state.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct OverlapReport {
    /// The smallest gap and its place, if the sides are within about a face of each other.
    pub nearest: Option<(f64, Vec3)>,
    /// The deepest overlap that round-off and faceting do not explain, its place, and a node there.
    pub overlap: Option<(f64, Vec3, u32)>,
    /// The number of constraints with such an overlap.
    pub count: usize,
    /// Whether the deepest overlap is with a plane, a sphere or a cylinder.
    pub behind_obstacle: bool,
}

impl OverlapReport {
    /// Takes account of one constraint of the initial state.
    pub(super) fn add(
        &mut self,
        surface: &Surface,
        kind: ConstraintKind,
        constraint: &Constraint,
        position: &[PaddedVec3],
    ) {
        let (gap, place) = (constraint.gap, || constraint.contact_point(position));
        if self.nearest.is_none_or(|(nearest, _)| gap < nearest) {
            self.nearest = Some((gap, place()));
        }
        if -gap > MESH_ROUND_OFF * constraint.size
            && -gap > kind.detector().faceting_allowance(surface, constraint, position)
        {
            self.count += 1;
            if self.overlap.is_none_or(|(deepest, ..)| -gap > deepest) {
                let (node, _) = constraint.weights[0];
                self.overlap = Some((-gap, place(), node));
                self.behind_obstacle = kind.is_against_obstacle();
            }
        }
    }
}
