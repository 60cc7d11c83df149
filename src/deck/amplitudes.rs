//! `*AMPLITUDE`: curves over time, and the one that each load or support follows.

use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_2, TAU};

use super::cards::{DeckCard, DeckResult};
use super::job_text::JobValue;
use super::steps::DeckStep;
use super::translation::Translation;
use crate::mesh::quoted;
use crate::model::interpolate;

/// The times of a job's curve must rise, so a jump takes this share of the time around it.
pub(super) const JUMP: f64 = 1e-6;
/// Where a smooth curve must become a polyline, each of its steps or cycles gets this many segments.
const SEGMENTS: f64 = 64.0;
/// A sine gets no more segments than this in one step.
const MOST_SEGMENTS: f64 = 1e5;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum AmplitudeCurve {
    /// `[time, value]` pairs. It is constant outside them.
    Points { points: Vec<[f64; 2]>, is_smooth: bool },
    /// mean + amplitude sin(omega t + phase)
    Sine { amplitude: f64, omega: f64, phase: f64, mean: f64 },
}

impl AmplitudeCurve {
    /// From one value to another over a `step`.
    pub(super) fn ramp(step: &DeckStep, [from, to]: [f64; 2]) -> Self {
        Self::Points { points: vec![[step.start, from], [step.end(), to]], is_smooth: false }
    }

    pub(super) fn at(&self, time: f64) -> f64 {
        match self {
            Self::Points { points, is_smooth } => interpolate(points, *is_smooth, time),
            Self::Sine { amplitude, omega, phase, mean } => mean + amplitude * (omega * time + phase).sin(),
        }
    }

    /// With each value v replaced by `factor` v + `offset`.
    pub(super) fn scaled(&self, factor: f64, offset: f64) -> Self {
        let mut curve = self.clone();
        match &mut curve {
            Self::Points { points, .. } => {
                points.iter_mut().for_each(|point| point[1] = factor * point[1] + offset)
            }
            Self::Sine { amplitude, mean, .. } => {
                (*amplitude, *mean) = (factor * *amplitude, factor * *mean + offset)
            }
        }
        curve
    }

    /// The curve that has the value `start` as a `step` begins, and is this one a [`JUMP`] later; `None` if that is
    /// no curve of a job.
    pub(super) fn jumping_from(&self, start: f64, step: &DeckStep) -> Option<Self> {
        let after = step.start + JUMP * step.duration;
        match self {
            _ if (self.at(step.start) - start).abs() <= JUMP * start.abs() => Some(self.clone()),
            Self::Points { points, is_smooth: false } => {
                let later = points.iter().copied().filter(|point| point[0] > after);
                let points =
                    [[step.start, start], [after, self.at(after)]].into_iter().chain(later).collect();
                Some(Self::Points { points, is_smooth: false })
            }
            _ => None,
        }
    }

    fn delayed(mut self, delay: f64) -> Self {
        match &mut self {
            Self::Points { points, .. } => points.iter_mut().for_each(|point| point[0] += delay),
            Self::Sine { omega, phase, .. } => *phase -= *omega * delay,
        }
        self
    }

    pub(super) fn is_constant_after(&self, time: f64) -> bool {
        matches!(self, Self::Points { points, .. } if points.iter().all(|point| point[0] <= time))
    }

    /// The slope of the polyline through it in a `step`, which falls to zero as that ends.
    pub(super) fn slopes(&self, step: &DeckStep) -> Self {
        let times = self.corners(step);
        let segments = times.array_windows().flat_map(|&[from, to]| {
            let slope = (self.at(to) - self.at(from)) / (to - from);
            [[from, slope], [to - JUMP * (to - from), slope]]
        });
        Self::Points {
            points: with_rising_times(segments.chain([[step.end(), 0.0]]).collect()),
            is_smooth: false,
        }
    }

    /// The times of the corners of a polyline through the curve, from the start of a `step` to its end.
    pub(super) fn corners(&self, step: &DeckStep) -> Vec<f64> {
        let divided = |[from, to]: [f64; 2], count: f64| {
            (0..=count as usize).map(move |index| from + (to - from) * index as f64 / count)
        };
        let mut times = match self {
            Self::Points { points, is_smooth: false } => points.iter().map(|point| point[0]).collect(),
            Self::Points { points, .. } => {
                points.windows(2).flat_map(|pair| divided([pair[0][0], pair[1][0]], SEGMENTS)).collect()
            }
            Self::Sine { omega, .. } => {
                let count =
                    (SEGMENTS * omega.abs() * step.duration / TAU).clamp(SEGMENTS, MOST_SEGMENTS).ceil();
                Vec::from_iter(divided([step.start, step.end()], count))
            }
        };
        let margin = JUMP * step.duration;
        times.retain(|&time| time > step.start + margin && time < step.end() - margin);
        times.dedup_by(|later, earlier| *later - *earlier < 0.5 * JUMP * margin);
        [vec![step.start], times, vec![step.end()]].concat()
    }
}

impl From<&AmplitudeCurve> for JobValue {
    fn from(curve: &AmplitudeCurve) -> Self {
        match *curve {
            AmplitudeCurve::Points { ref points, is_smooth: false } => Self::list(points.iter().copied()),
            AmplitudeCurve::Points { ref points, .. } => {
                Self::table([("smooth", Self::list(points.iter().copied()))])
            }
            AmplitudeCurve::Sine { amplitude, omega, phase, mean } => {
                let keys =
                    [("amplitude", amplitude), ("frequency", omega / TAU), ("phase", phase), ("mean", mean)];
                Self::table(keys.map(|(key, number)| (key, number.into())))
            }
        }
    }
}

/// How a magnitude acts over the step that gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Timing {
    /// As the step's `AMPLITUDE` says.
    OfStep,
    AtOnce,
    /// Times one of the [`DeckTimeline::curves`]. Unless that `lasts`, it keeps its value from the end of the step on.
    Curve {
        index: usize,
        lasts: bool,
    },
}

/// The steps, and the curves in total time.
pub(super) struct DeckTimeline<'a> {
    pub steps: Vec<DeckStep<'a>>,
    pub curves: Vec<AmplitudeCurve>,
    /// That of each card with an amplitude, by the card's index.
    timings: HashMap<usize, Timing>,
}

impl<'a> DeckTimeline<'a> {
    pub(super) fn new(into: &mut Translation<'a>, steps: Vec<DeckStep<'a>>) -> Self {
        let mut timeline = Self { steps, curves: Vec::new(), timings: HashMap::new() };
        into.each(&["BOUNDARY", "CLOAD", "DLOAD", "DSLOAD", "TEMPERATURE"], |into, card| {
            timeline.add(into, card)
        });
        timeline
    }

    pub(super) fn timing(&self, card: &DeckCard) -> Timing {
        self.timings.get(&card.index).copied().unwrap_or(Timing::OfStep)
    }

    fn add(&mut self, into: &Translation<'a>, card: &DeckCard<'a>) -> DeckResult {
        let Some(name) = card.get("AMPLITUDE") else {
            return if card.has("TIMEDELAY") {
                Err(card.fault("a TIME DELAY needs an AMPLITUDE"))
            } else {
                Ok(())
            };
        };
        let given = into.named(&["AMPLITUDE"]).rfind(|given| given.is_named(name) && given.step <= card.step);
        let given = given.ok_or_else(|| {
            card.fault(format!("there is no amplitude {}; define it, or mend the name", quoted(name)))
        })?;
        let (step, is_total) =
            (&self.steps[card.step], given.choice("TIME", &["STEPTIME", "TOTALTIME"])? == "TOTALTIME");
        let curve = read(given)?
            .delayed(card.number("TIMEDELAY")?.unwrap_or(0.0) + if is_total { 0.0 } else { step.start });
        let lasts = is_total || curve.is_constant_after(step.end());
        let index = self.curves.iter().position(|known| *known == curve).unwrap_or_else(|| {
            self.curves.push(curve);
            self.curves.len() - 1
        });
        self.timings.insert(card.index, Timing::Curve { index, lasts });
        Ok(())
    }
}

/// The curve of an `*AMPLITUDE`, in its own time.
fn read(card: &DeckCard) -> DeckResult<AmplitudeCurve> {
    card.choice("VALUE", &["RELATIVE"])?;
    card.first_row()?;
    let kind = card.choice("DEFINITION", &["TABULAR", "SMOOTHSTEP", "EQUALLYSPACED", "PERIODIC"])?;
    let [scale_x, scale_y] =
        [card.number("SCALEX")?, card.number("SCALEY")?].map(|scale| scale.unwrap_or(1.0));
    let mut points = Vec::new();
    let curve = if kind == "PERIODIC" {
        periodic(card, scale_x)?
    } else {
        for row in &card.rows {
            let numbers = row.reals()?;
            if kind == "EQUALLYSPACED" {
                let interval = card
                    .number("FIXEDINTERVAL")?
                    .ok_or_else(|| card.fault("this amplitude needs a FIXED INTERVAL"))?;
                let begin = card.number("BEGIN")?.unwrap_or(0.0);
                numbers.iter().for_each(|&value| {
                    points.push([scale_x * (begin + interval * points.len() as f64), value])
                });
            } else {
                points.extend(
                    numbers.chunks(2).map(|pair| [scale_x * pair[0], pair.get(1).copied().unwrap_or(0.0)]),
                );
            }
            if !points.is_sorted_by(|earlier, later| earlier[0] <= later[0]) {
                return Err(row.fault("the times of an amplitude must not fall"));
            }
        }
        AmplitudeCurve::Points { points: with_rising_times(points), is_smooth: kind == "SMOOTHSTEP" }
    };
    Ok(curve
        .scaled(scale_y, card.number("SHIFTY")?.unwrap_or(0.0))
        .delayed(card.number("SHIFTX")?.unwrap_or(0.0)))
}

/// A0 + A cos ω(t − t0) + B sin ω(t − t0), which holds from t0 on.
fn periodic(card: &DeckCard, time_scale: f64) -> DeckResult<AmplitudeCurve> {
    let head = card.first_row()?;
    let (terms, omega, start, mean) = (head.real(0)?, head.real(1)?, head.real(2)?, head.real(3)?);
    let (Some(row), true) = (card.rows.get(1), terms == 1.0 && start <= 0.0) else {
        return Err(card.refusal("with several periodic terms, or a late start,", "give it as a table"));
    };
    let (cosine, sine) = (row.real(0)?, row.real(1)?);
    let phase = FRAC_PI_2 - sine.atan2(cosine) - omega * start;
    Ok(AmplitudeCurve::Sine { amplitude: cosine.hypot(sine), omega: omega / time_scale, phase, mean })
}

/// At least two `points`, in which each [`JUMP`] takes a little time.
pub(super) fn with_rising_times(mut points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    points.dedup();
    if let [[time, value]] = points[..] {
        points.push([time, value]);
    }
    for index in 1..points.len() {
        let before = points[index - 1][0];
        if points[index][0] <= before {
            let next = points[index..].iter().map(|point| point[0]).find(|&time| time > before);
            let span = next.map_or(before - points[0][0], |next| next - before);
            points[index][0] = before + JUMP * if span > 0.0 { span } else { before.abs().max(1.0) };
        }
    }
    points
}
