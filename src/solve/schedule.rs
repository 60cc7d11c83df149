//! The clock of a run, and the steps on which frames and history rows fall.

use serde::{Deserialize, Serialize};

use super::Settings;

const DEFAULT_ROWS: f64 = 2000.0;
/// Times closer than this share of an interval are the same.
const SAME: f64 = 1e-9;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Clock {
    pub time: f64,
    pub steps: u64,
    /// The length of the last step.
    pub last_step: f64,
}

impl Clock {
    pub(super) fn advance_to(&mut self, time: f64) {
        *self = Self { time, steps: self.steps + 1, last_step: time - self.time };
    }
}

/// The number of whole intervals up to `time`.
fn intervals(time: f64, interval: f64) -> f64 {
    let count = time / interval;
    (count + SAME + count * 1e-14).floor()
}

impl Settings {
    pub(super) fn is_finished(&self, clock: &Clock) -> bool {
        clock.time >= self.end_time * (1.0 - 1e-13) || self.max_steps.is_some_and(|most| clock.steps >= most)
    }

    fn has_passed(clock: &Clock, interval: f64) -> bool {
        intervals(clock.time, interval) > intervals(clock.time - clock.last_step, interval)
    }

    pub(super) fn frame_is_due(&self, clock: &Clock) -> bool {
        self.frames > 0
            && (clock.steps == 0
                || self.is_finished(clock)
                || Self::has_passed(clock, self.end_time / f64::from(self.frames)))
    }

    pub(super) fn row_is_due(&self, clock: &Clock) -> bool {
        let regular = match self.history_every {
            Some(every) => clock.steps.is_multiple_of(every),
            None => {
                self.max_steps.is_some_and(|most| most as f64 <= DEFAULT_ROWS)
                    || Self::has_passed(clock, self.end_time / DEFAULT_ROWS)
            }
        };
        regular || clock.steps == 0 || self.is_finished(clock)
    }

    pub(super) fn fixed_step(&self) -> Option<f64> {
        self.time_step.or(self.steps.map(|steps| self.end_time / steps as f64))
    }

    /// The first multiple of `interval` after `time`, or the end if that comes first and is still ahead.
    pub(super) fn next_multiple(&self, time: f64, interval: f64) -> f64 {
        let next = (intervals(time, interval) + 1.0) * interval;
        if time < self.end_time * (1.0 - 1e-13) && next > self.end_time - 1e-6 * interval {
            self.end_time
        } else {
            next
        }
    }

    /// The end of a step of at most `longest`. Steps are evened out up to the next frame or fixed step, since
    /// one very short step would jolt the contacts.
    pub(super) fn next_time(&self, time: f64, longest: f64) -> f64 {
        let stop = self
            .next_multiple(time, self.fixed_step().unwrap_or(self.end_time / f64::from(self.frames.max(1))));
        let count = ((stop - time) / longest - 1e-6).ceil();
        if count <= 1.0 { stop } else { time + (stop - time) / count }
    }
}
