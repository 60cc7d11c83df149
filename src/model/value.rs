//! A quantity over time.

use serde::{Deserialize, Serialize};

/// A number or a curve over time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Value {
    /// Held constant, except that a static solve or stage ramps it from what acted at its start.
    Number(f64),
    /// `[time, value]` pairs with rising times; linear between, constant outside.
    Curve(Vec<[f64; 2]>),
}

impl Value {
    /// Whether it is zero at all times.
    pub(crate) fn is_zero(&self) -> bool {
        match self {
            Self::Number(number) => *number == 0.0,
            Self::Curve(points) => points.iter().all(|point| point[1] == 0.0),
        }
    }
    /// The value that is zero before a static stage from `start` to `end`, which ramps a plain number.
    pub(super) fn beginning_in(&self, [start, end]: [f64; 2]) -> Self {
        Self::Curve(match self {
            Self::Number(number) => vec![[start, 0.0], [end, *number]],
            Self::Curve(points) => {
                let later = points.iter().copied().filter(|point| point[0] > start);
                [[start.next_down(), 0.0], [start, self.at(start, 1.0)]].into_iter().chain(later).collect()
            }
        })
    }

    /// The value that falls from what it is at the `start` of a later stage to zero at its `end`.
    pub(super) fn ending_in(&self, [start, end]: [f64; 2]) -> Self {
        Self::Curve(vec![[start, self.at(start, 1.0)], [end, 0.0]])
    }

    /// The value at `time`, where a plain number is multiplied by `ramp`.
    pub(crate) fn at(&self, time: f64, ramp: f64) -> f64 {
        match self {
            Self::Number(number) => number * ramp,
            Self::Curve(points) => match points.partition_point(|point| point[0] <= time) {
                0 => points[0][1],
                next if next == points.len() => points[next - 1][1],
                next => {
                    let ([t0, v0], [t1, v1]) = (points[next - 1], points[next]);
                    v0 + (v1 - v0) * (time - t0) / (t1 - t0)
                }
            },
        }
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}
