//! Bounds of how far two components have moved against each other, and may in the next step.
//!
//! Each pair of components has its own bound, so that one fast body does not make the pairs of all others due.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::motion::Motion;
use crate::contact::geometry::Aabb;
use crate::contact::surface::Surface;
use crate::contact::tolerances::broad_phase::ACTIVATION_PER_MOTION;
use crate::simd;

/// With fewer components than this, bounding each one's motion costs more than it saves.
const MANY_COMPONENTS: usize = 5;

/// A bound of the relative motion of two components.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PairMotionBound {
    /// The two components; `None` for the bound that holds for any two.
    components: Option<[u32; 2]>,
    /// The bound of the relative motion since the last search.
    pub accumulated: f64,
    /// [`Motion`]'s `step_motion` and `activation_distance` for these components alone.
    pub step_motion: f64,
    pub activation_distance: f64,
    /// The largest `recheck_at` of a candidate that is due now, indexed by its `recheck_early`.
    #[serde(skip)]
    pub due_limits: [f32; 2],
}

/// The motion bounds that one block's candidates use. The first holds for any two components, so it grows fastest.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct BlockMotionBounds(SmallVec<[PairMotionBound; 1]>);

impl BlockMotionBounds {
    /// Starts again after a search, with only the bound for any two components.
    pub(crate) fn reset(&mut self) {
        self.0.clear();
        self.0.push(PairMotionBound::default());
    }

    #[inline]
    pub(crate) fn as_slice(&self) -> &[PairMotionBound] {
        &self.0
    }

    /// The index of the bound for a pair's `components`, which is added if it is new.
    #[inline]
    pub(crate) fn index_for(
        &mut self,
        surface: &Surface,
        components: impl FnOnce() -> Option<[u32; 2]>,
    ) -> u16 {
        let is_shared = surface.component_count < MANY_COMPONENTS || self.0.len() == usize::from(u16::MAX);
        let components = if is_shared { None } else { components() };
        let known = self.0.iter().rposition(|bound| bound.components == components);
        known.unwrap_or_else(|| {
            self.0.push(PairMotionBound { components, ..PairMotionBound::default() });
            self.0.len() - 1
        }) as u16
    }

    /// Adds the motion since the last detection, and finds up to where candidates are due.
    pub(crate) fn advance(&mut self, motion: &Motion, measured: &ComponentMotions) {
        for bound in &mut self.0 {
            (bound.step_motion, bound.activation_distance) = (motion.step_motion, motion.activation_distance);
            if let Some(components) = bound.components.filter(|_| !measured.0.is_empty()) {
                let [first, second] = components.map(|component| &measured.0[component as usize]);
                bound.step_motion = max_distance(&first.last, &second.last).min(motion.step_motion);
                bound.activation_distance = (ACTIVATION_PER_MOTION * max_distance(&first.next, &second.next))
                    .min(motion.activation_distance);
            }
            bound.accumulated += bound.step_motion;
            bound.due_limits = [0.0, bound.activation_distance]
                .map(|early| (bound.accumulated + early + motion.trial_motion) as f32);
        }
    }
}

/// The boxes of one component's nodal displacements in the last step and in the next.
#[derive(Clone, Copy)]
struct DisplacementBoxes {
    last: Aabb,
    next: Aabb,
}

/// The displacement boxes of each component; empty if they are not measured.
#[derive(Default)]
pub(crate) struct ComponentMotions(Vec<DisplacementBoxes>);

impl ComponentMotions {
    /// Measures the boxes, if the next step is known and there are enough components for that to pay.
    pub(crate) fn measure(&mut self, surface: &Surface, motion: &Motion) {
        self.0.clear();
        let Some(velocity) = motion.next.filter(|_| surface.component_count >= MANY_COMPONENTS) else {
            return;
        };
        self.0.resize(surface.component_count, DisplacementBoxes { last: Aabb::EMPTY, next: Aabb::EMPTY });
        simd::vectorized(
            #[inline(always)]
            || {
                for (component, vertices) in &surface.component_runs {
                    let DisplacementBoxes { mut last, mut next } = self.0[*component as usize];
                    for node in surface.vertex_nodes[vertices.clone()].iter().map(|&node| node as usize) {
                        (last, next) = (
                            last.with(motion.rate[node] * motion.elapsed),
                            next.with(velocity[node] * motion.next_step),
                        );
                    }
                    self.0[*component as usize] = DisplacementBoxes { last, next };
                }
            },
        );
    }
}

/// The greatest distance from a point of one box to a point of another.
fn max_distance(first: &Aabb, second: &Aabb) -> f64 {
    (first.high - second.low).max(second.high - first.low).xyz().norm()
}
