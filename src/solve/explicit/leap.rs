//! A part's clock and its stable step, and the rest of its state that is not on nodes.

use serde::{Deserialize, Serialize};

use crate::contact::Aabb;
use crate::simd::PaddedVec3;

/// The step falls this share below a limit that it meets, and rises only after this many calm steps.
const STAIR: f64 = 0.005;
const CALM_STEPS: u32 = 200;

/// One drive's hold on this part.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Hold {
    pub mass: f64,
    pub velocities: [f64; 2],
    pub reaction: f64,
}

/// All of a part that a checkpoint keeps.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Leap {
    /// The time of the forces, and of the next ones.
    pub time: f64,
    pub next_time: f64,
    /// The length of the step that led to `time`.
    pub behind: f64,
    pub steps: u64,
    /// A step that has been stable throughout the last `calm` steps, and the least limit in them.
    pub stable_step: f64,
    calm: u32,
    least_limit: f64,
    pub first_stable_step: f64,
    /// The box of the velocities that the last kick gave, without contact.
    pub velocities: Aabb,
    pub momentum: PaddedVec3,
    pub holds: Vec<Hold>,
    /// On the loaded nodes.
    pub loads: Vec<PaddedVec3>,
}

impl Leap {
    pub(super) fn new(momentum: PaddedVec3, holds: Vec<Hold>) -> Self {
        Self { momentum, holds, stable_step: f64::MAX, ..Self::default() }
    }

    pub(super) fn ahead(&self) -> f64 {
        self.next_time - self.time
    }

    /// Follows the elements' stability limit in stairs. A step that rose and fell with each vibration would pump
    /// energy into the highest modes, as a child does into a swing.
    pub(super) fn follow(&mut self, limit: f64) {
        (self.calm, self.least_limit) = (self.calm + 1, self.least_limit.min(limit));
        if self.steps == 0 {
            (self.stable_step, self.first_stable_step) = (limit, limit);
        } else if limit < self.stable_step * (1.0 - 1e-9) {
            self.stable_step = (1.0 - STAIR) * limit;
        } else if self.calm < CALM_STEPS {
            return;
        } else if self.least_limit > (1.0 + 3.0 * STAIR) * self.stable_step {
            self.stable_step = (1.0 - STAIR) * self.least_limit;
        }
        (self.calm, self.least_limit) = (0, limit);
    }

    /// Without the loads, which are on this part's own nodes.
    pub(super) fn portable(&self) -> Self {
        Self { loads: Vec::new(), holds: self.holds.clone(), ..*self }
    }

    /// Adds `factor` times what adds up over the ranks.
    pub(super) fn add_sums(&mut self, factor: f64, other: &Self) {
        self.momentum += other.momentum * factor;
        self.holds
            .iter_mut()
            .zip(&other.holds)
            .for_each(|(own, other)| own.reaction += factor * other.reaction);
    }

    /// Each drive's speeds before and after the last kick.
    pub(super) fn speeds(&self, drive: usize) -> [f64; 2] {
        self.holds[drive].velocities
    }

    /// Ends a drift.
    pub(super) fn land(&mut self) {
        (self.time, self.behind, self.steps) = (self.next_time, self.ahead(), self.steps + 1);
    }

    /// The time that the forces act for.
    pub(super) fn span(&self) -> f64 {
        0.5 * (self.behind + self.ahead())
    }
}
