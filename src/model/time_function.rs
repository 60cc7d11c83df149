//! Functions of time beyond plain pairs: smooth steps, sines and repetitions, and the integrals of any of them.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use serde::{Deserialize, Serialize};

/// A time within this share of a period of its end counts as the start of the next, whatever the round-off.
const PERIOD_ROUND_OFF: f64 = 1e-9;
/// A repetition that ends on another value than it starts with has a knot this share of a period before that jump.
const JUMP_LEAD: f64 = 1e-4;

/// A function of time that [`Value::smooth`](crate::Value::smooth), [`Value::sine`](crate::Value::sine) or
/// [`Value::repeated`](crate::Value::repeated) has made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TimeFunction {
    pub(super) shape: FunctionShape,
    /// It is zero before this time.
    pub(super) begins: Option<f64>,
    /// If given, the function is the integral of its shape from time 0. These are the areas up to each of its points.
    areas: Option<Vec<f64>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum FunctionShape {
    /// `[time, value]` pairs, joined by lines or by quintic steps. Their period is from the first to the last.
    Pairs { points: Vec<[f64; 2]>, is_smooth: bool, repeats: bool },
    /// mean + amplitude sin(2 pi frequency t + phase).
    Sine { amplitude: f64, frequency: f64, phase: f64, mean: f64 },
}

/// The value of some pairs at `time`; constant outside. A quintic step is 10 s^3 - 15 s^4 + 6 s^5.
pub(crate) fn interpolate(points: &[[f64; 2]], is_smooth: bool, time: f64) -> f64 {
    match points.partition_point(|point| point[0] <= time) {
        0 => points[0][1],
        next if next == points.len() => points[next - 1][1],
        next => {
            let ([t0, v0], [t1, v1]) = (points[next - 1], points[next]);
            if !is_smooth {
                return v0 + (v1 - v0) * (time - t0) / (t1 - t0);
            }
            let s = (time - t0) / (t1 - t0);
            v0 + (v1 - v0) * s.powi(3) * (10.0 - s * (15.0 - 6.0 * s))
        }
    }
}

/// The times of the `points` that follow `time`.
pub(super) fn later_times(points: &[[f64; 2]], time: f64) -> impl Iterator<Item = f64> {
    points[points.partition_point(|point| point[0] <= time)..].iter().map(|point| point[0])
}

/// The number of whole periods of some pairs before `time`, and the time that it stands for within the first.
fn within_period(points: &[[f64; 2]], time: f64) -> (f64, f64) {
    let (first, period) = (points[0][0], points[points.len() - 1][0] - points[0][0]);
    let periods = ((time - first) / period + PERIOD_ROUND_OFF).floor().max(0.0);
    (periods, time - periods * period)
}

impl TimeFunction {
    pub(super) fn new(shape: FunctionShape) -> Self {
        Self { shape, begins: None, areas: None }
    }

    /// The integral of a function that is none yet.
    pub(super) fn integral(self) -> Self {
        let mut areas = vec![0.0];
        if let FunctionShape::Pairs { points, .. } = &self.shape {
            // A quintic step has the area of the line between its ends.
            for (index, pair) in points.windows(2).enumerate() {
                areas.push(areas[index] + 0.5 * (pair[0][1] + pair[1][1]) * (pair[1][0] - pair[0][0]));
            }
        }
        Self { areas: Some(areas), ..self }
    }

    pub(super) fn scaled(mut self, factor: f64) -> Self {
        match &mut self.shape {
            FunctionShape::Pairs { points, .. } => points.iter_mut().for_each(|point| point[1] *= factor),
            FunctionShape::Sine { amplitude, mean, .. } => {
                (*amplitude, *mean) = (*amplitude * factor, *mean * factor)
            }
        }
        self.areas.iter_mut().flatten().for_each(|area| *area *= factor);
        self
    }

    pub(super) fn is_integral(&self) -> bool {
        self.areas.is_some()
    }

    pub(super) fn at(&self, time: f64) -> f64 {
        match (&self.shape, &self.areas) {
            _ if self.begins.is_some_and(|begins| time < begins) => 0.0,
            (_, Some(areas)) => self.antiderivative(areas, time) - self.antiderivative(areas, 0.0),
            (&FunctionShape::Pairs { ref points, is_smooth, repeats }, None) => {
                interpolate(points, is_smooth, if repeats { within_period(points, time).1 } else { time })
            }
            (&FunctionShape::Sine { amplitude, frequency, phase, mean }, None) => {
                mean + amplitude * (TAU * frequency * time + phase).sin()
            }
        }
    }

    fn antiderivative(&self, areas: &[f64], time: f64) -> f64 {
        let (points, is_smooth, (periods, time)) = match self.shape {
            FunctionShape::Sine { amplitude, frequency, phase, mean } => {
                return mean * time - amplitude / (TAU * frequency) * (TAU * frequency * time + phase).cos();
            }
            FunctionShape::Pairs { ref points, is_smooth, repeats } => {
                (points, is_smooth, if repeats { within_period(points, time) } else { (0.0, time) })
            }
        };
        let next = points.partition_point(|point| point[0] <= time);
        let last = next.saturating_sub(1);
        let [t0, v0] = points[last];
        let rise = points.get(next).filter(|_| next > 0).map_or(0.0, |&[t1, v1]| {
            let s = (time - t0) / (t1 - t0);
            (v1 - v0) * (t1 - t0) * if is_smooth { s.powi(4) * (2.5 - s * (3.0 - s)) } else { 0.5 * s * s }
        });
        periods * areas[areas.len() - 1] + areas[last] + v0 * (time - t0) + rise
    }

    /// The first knot after `time`. Knots are the points of pairs and the extremes of a sine, and they divide each
    /// curved piece between those into `parts`.
    pub(super) fn next_knot(&self, time: f64, parts: u32) -> Option<f64> {
        let (points, is_curved, repeats) = match self.shape {
            FunctionShape::Sine { frequency, phase, .. } => {
                let spacing = PI / f64::from(parts);
                let passed = ((TAU * frequency * time + phase - FRAC_PI_2) / spacing).floor();
                let knot = |ahead: f64| (FRAC_PI_2 + (passed + ahead) * spacing - phase) / (TAU * frequency);
                return [1.0, 2.0].map(knot).into_iter().find(|&knot| knot > time);
            }
            FunctionShape::Pairs { ref points, is_smooth, repeats } => {
                (points, is_smooth || self.is_integral(), repeats)
            }
        };
        let ([first, first_value], [last, last_value]) = (points[0], points[points.len() - 1]);
        let (periods, parts) =
            (if repeats { within_period(points, time).0 } else { 0.0 }, if is_curved { parts } else { 1 });
        let in_period = |period: f64| {
            let shift = period * (last - first);
            let from = points.partition_point(|point| point[0] <= time - shift).saturating_sub(1);
            let divided = points[from..].windows(2).flat_map(|pair| {
                let (start, end) = (pair[0][0], pair[1][0]);
                (0..parts).rev().map(move |left| end - (end - start) * f64::from(left) / f64::from(parts))
            });
            let is_ahead = |knot: &f64| knot + shift > time;
            let before_jump =
                (repeats && first_value != last_value).then_some(last - JUMP_LEAD * (last - first));
            let knot = [first].into_iter().chain(divided).find(is_ahead)?;
            Some(shift + before_jump.filter(is_ahead).map_or(knot, |other| other.min(knot)))
        };
        in_period(periods).or_else(|| in_period(periods + 1.0).filter(|_| repeats))
    }

    /// Drops the points that have no effect up to `time`.
    pub(super) fn cut_at(&mut self, time: f64) {
        if let FunctionShape::Pairs { points, repeats: false, .. } = &mut self.shape {
            points.truncate(points.partition_point(|point| point[0] < time) + 1);
            self.areas.iter_mut().for_each(|areas| areas.truncate(points.len()));
        }
    }
}
