//! What a producer sees of one detection.

use super::block::{Candidate, Clearance};
use super::detection::Motion;
use super::encounter::Encounter;
use super::features::Features;
use super::interface::Interface;
use super::search::Aabb;
use super::surface::Surface;
use super::{Constraint, Contacts, node_to_face};

/// A vibration can cross a narrower slack than this within a long doze, whatever its present speed.
const WIDE_SLACK: f64 = 0.01;

#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub surface: &'a Surface,
    pub interface: &'a Interface,
    pub index: u32,
    pub motion: Motion<'a>,
    pub features: &'a Features,
    /// Those of the block at hand.
    pub encounters: &'a [Encounter],
    /// Over the face size; `None` if neither pass leads.
    pub slack: Option<f64>,
    /// Look for the overlaps and gaps of the initial state, up to a face deep.
    pub survey: bool,
    pub contacts: &'a Contacts,
    pub remeasure: bool,
    pub review: bool,
    pub review_idle: bool,
}

impl Scene<'_> {
    #[inline]
    pub(super) fn is_awake(&self, candidate: &Candidate) -> bool {
        candidate.wake <= self.encounter(candidate).limits[usize::from(candidate.early)]
    }

    #[inline]
    pub(super) fn encounter(&self, candidate: &Candidate) -> &Encounter {
        &self.encounters[usize::from(candidate.encounter)]
    }

    #[inline]
    pub(super) fn lull(&self, candidate: &mut Candidate, clearance: Clearance) {
        let (Clearance::Gap(distance) | Clearance::Aside(distance)) = clearance;
        let wake = if distance > 0.0 { self.encounter(candidate).odometer + distance } else { 0.0 };
        // Rounded down.
        (candidate.wake, candidate.early) =
            ((wake * (1.0 - 1e-6)) as f32, matches!(clearance, Clearance::Gap(_)));
    }

    /// Whether the motion is one of many small steps, so that what was found at the last still nearly holds.
    #[inline]
    pub(super) fn is_stepping(&self) -> bool {
        self.motion.travel > 0.0
    }

    /// For how many steps a pair of the second pass will stay within its slack, if that is a while.
    #[inline]
    pub(super) fn idle_steps(&self, gap: f64, speed: f64, size: f64) -> Option<f64> {
        let (slack, [fewest, most]) = (self.slack.unwrap_or(0.0), node_to_face::DOZE);
        let (half, most) = (0.5 * slack * size, if slack < WIDE_SLACK { fewest } else { most });
        let steps = half / (speed.abs() * self.motion.elapsed);
        (gap > -half && steps > fewest).then(|| steps.min(most))
    }

    /// The gap before the last motion, to first order.
    #[inline]
    pub(super) fn earlier_gap(&self, constraint: &Constraint) -> f64 {
        constraint.gap - self.motion.elapsed * constraint.normal.dot(&constraint.relative(self.motion.rate))
    }

    pub(super) fn bounds(&self, nodes: &[u32]) -> Aabb {
        Aabb::of(nodes.iter().map(|&node| self.motion.position[node as usize]))
    }

    /// A face's box; a curved face may bulge past its nodes.
    pub(super) fn face_bounds(&self, face: usize) -> Aabb {
        let (kind, bounds) = (self.surface.faces[face].kind, self.bounds(&self.surface.faces[face].nodes));
        let bulge = if kind == kind.linear() { 0.0 } else { 0.1 };
        bounds.grown((bulge + f64::from(self.survey)) * self.surface.sizes[face])
    }
}
