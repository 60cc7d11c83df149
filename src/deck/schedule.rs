//! How loads carry over from step to step, and the values of a job that give them.
//!
//! A load stays until a later step gives it anew or renews its keyword. Within one step, what is given for the same
//! thing adds up. A job's static stage brings in a plain number evenly, and fades out evenly what has ended; its
//! dynamic stage does both at once. Where a step wants otherwise, curves make up the difference.

use std::collections::BTreeMap;

use super::amplitudes::{AmplitudeCurve, DeckTimeline, Timing, with_rising_times};
use super::cards::DeckCard;
use super::job_text::JobValue;
use super::steps::{self, StepRange};
use super::translation::Dialect;

/// How a value of the job goes over time, for a magnitude of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum CourseShape {
    Plain,
    /// These three are curves over the first of the stages.
    Constant,
    Rise,
    Fall,
    /// One of the [`DeckTimeline::curves`].
    Curve(usize),
}

/// What one table of the job does over time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Course {
    stages: StepRange,
    shape: CourseShape,
}

impl Course {
    pub(super) fn value(self, timeline: &DeckTimeline, magnitude: f64) -> JobValue {
        let ramp = |ends| AmplitudeCurve::ramp(&timeline.steps[self.stages.first], ends);
        let curve = match self.shape {
            _ if magnitude == 0.0 => return magnitude.into(),
            CourseShape::Plain => return magnitude.into(),
            CourseShape::Constant => ramp([magnitude; 2]),
            CourseShape::Rise => ramp([0.0, magnitude]),
            CourseShape::Fall => ramp([magnitude, 0.0]),
            CourseShape::Curve(index) => timeline.curves[index].scaled(magnitude, 0.0),
        };
        (&curve).into()
    }

    pub(super) fn stages(self, timeline: &DeckTimeline) -> Option<JobValue> {
        steps::stages(&timeline.steps, self.stages.indices())
    }

    /// Whether it is a plain number that begins in this step.
    pub(super) fn is_plain_in(self, step: usize) -> bool {
        self.shape == CourseShape::Plain && self.stages.first == step
    }

    /// Whether it is a plain number in all steps.
    pub(super) fn is_always_plain(self, timeline: &DeckTimeline) -> bool {
        self.is_plain_in(0) && self.stages.end == timeline.steps.len()
    }
}

/// What one step has given, until a later one changes it.
#[derive(Clone, Debug, PartialEq)]
struct LoadSpan {
    steps: StepRange,
    parts: Vec<(Timing, f64)>,
}

impl LoadSpan {
    fn has_amplitude(&self) -> bool {
        self.parts.iter().any(|part| part.0 != Timing::OfStep)
    }

    /// Its value at a `time`, leaving aside any ramp in its first step.
    fn at(&self, timeline: &DeckTimeline, time: f64) -> f64 {
        let factor = |timing| match timing {
            Timing::Curve { index, lasts: true } => timeline.curves[index].at(time),
            Timing::Curve { index, .. } => {
                timeline.curves[index].at(time.min(timeline.steps[self.steps.first].end()))
            }
            Timing::OfStep | Timing::AtOnce => 1.0,
        };
        self.parts.iter().map(|&(timing, magnitude)| factor(timing) * magnitude).sum()
    }
}

/// One magnitude through all steps. Its spans are in order, and do not overlap.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct LoadHistory(Vec<LoadSpan>);

impl LoadHistory {
    /// Adds to what the `step` has given, which replaces what earlier ones have.
    pub(super) fn add(&mut self, timeline: &DeckTimeline, step: usize, timing: Timing, magnitude: f64) {
        self.renew(step);
        if self.0.last().is_none_or(|last| last.steps.first < step) {
            self.0.push(LoadSpan {
                steps: StepRange { first: step, end: timeline.steps.len() },
                parts: Vec::new(),
            });
        }
        if let Some(LoadSpan { parts, .. }) = self.0.last_mut() {
            match parts.iter_mut().find(|part| part.0 == timing) {
                Some(part) => part.1 += magnitude,
                None => parts.push((timing, magnitude)),
            }
        }
    }

    /// As [`Self::add`] does for a `card`. In CalculiX the last amplitude of a step counts for all that it has given.
    pub(super) fn add_load(
        &mut self,
        timeline: &DeckTimeline,
        dialect: Dialect,
        card: &DeckCard,
        magnitude: f64,
    ) {
        self.add(timeline, card.step, timeline.timing(card), magnitude);
        if let Some(last) = self.0.last_mut().filter(|_| dialect == Dialect::CalculiX) {
            last.parts = vec![(timeline.timing(card), last.parts.iter().map(|part| part.1).sum())];
        }
    }

    /// Ends what the steps before this one have given.
    pub(super) fn renew(&mut self, step: usize) {
        if let Some(last) = self.0.last_mut().filter(|last| last.steps.first < step) {
            last.steps.end = last.steps.end.min(step);
        }
    }

    /// Forgets what this `step` has given.
    pub(super) fn take_back(&mut self, step: usize) {
        self.0.pop_if(|last| last.steps.first == step);
    }

    /// The spans, with one that only repeats the last joined to that.
    fn joined_spans(&self) -> Vec<LoadSpan> {
        let mut spans = self.0.clone();
        spans.dedup_by(|later, earlier| {
            let repeats = earlier.steps.end == later.steps.first
                && earlier.parts == later.parts
                && !later.has_amplitude();
            if repeats {
                earlier.steps.end = later.steps.end;
            }
            repeats
        });
        spans
    }

    /// The tables that add up to it, each with its magnitude.
    pub(super) fn terms(&self, timeline: &DeckTimeline) -> Vec<(Course, f64)> {
        let (spans, mut terms) = (self.joined_spans(), BTreeMap::new());
        let mut add = |shape, first, end, magnitude| {
            *terms.entry(Course { stages: StepRange { first, end }, shape }).or_insert(0.0) += magnitude
        };
        for (index, span) in spans.iter().enumerate() {
            let (StepRange { first, end }, step) = (span.steps, &timeline.steps[span.steps.first]);
            for &(timing, magnitude) in &span.parts {
                match timing {
                    Timing::OfStep if step.ramps && !step.is_static() => {
                        add(CourseShape::Rise, first, end, magnitude)
                    }
                    Timing::OfStep if step.ramps => add(CourseShape::Plain, first, end, magnitude),
                    Timing::OfStep | Timing::AtOnce if step.is_static() => {
                        add(CourseShape::Constant, first, end, magnitude)
                    }
                    Timing::OfStep | Timing::AtOnce => add(CourseShape::Plain, first, end, magnitude),
                    Timing::Curve { index, lasts } if lasts || end == first + 1 => {
                        add(CourseShape::Curve(index), first, end, magnitude)
                    }
                    // In a static stage the plain number comes in just as the curve fades out.
                    Timing::Curve { index, .. } => {
                        add(CourseShape::Curve(index), first, first + 1, magnitude);
                        add(
                            CourseShape::Plain,
                            first + 1,
                            end,
                            magnitude * timeline.curves[index].at(step.end()),
                        );
                    }
                }
            }
            if let Some(after) = timeline.steps.get(end) {
                let is_overruled =
                    spans.get(index + 1).is_some_and(|next| next.steps.first == end && next.has_amplitude());
                let fading = f64::from(after.ramps && !is_overruled) - f64::from(after.is_static());
                add(CourseShape::Fall, end, end + 1, fading * span.at(timeline, after.start));
            }
        }
        terms.into_iter().filter(|&(_, magnitude)| magnitude != 0.0).collect()
    }

    /// Its value through all steps, for a key that takes only one curve.
    pub(super) fn polyline(&self, timeline: &DeckTimeline) -> Vec<[f64; 2]> {
        let mut points: Vec<[f64; 2]> = Vec::new();
        for (index, step) in timeline.steps.iter().enumerate() {
            let span = self.0.iter().find(|span| span.steps.indices().contains(&index));
            let at = |time| span.map_or(0.0, |span| span.at(timeline, time));
            let is_ramp = step.ramps && span.is_none_or(|span| !span.has_amplitude());
            let mut times = vec![step.start, step.end()];
            for (timing, _) in span.iter().flat_map(|span| &span.parts) {
                if let Timing::Curve { index, .. } = timing {
                    times.extend(timeline.curves[*index].corners(step));
                }
            }
            times.sort_by(f64::total_cmp);
            times.dedup();
            let before = points.last().map_or(0.0, |point| point[1]);
            points.extend(
                times
                    .into_iter()
                    .map(|time| [time, if is_ramp && time == step.start { before } else { at(time) }]),
            );
        }
        with_rising_times(points)
    }
}

/// The histories of many magnitudes, each under its key.
pub(super) type LoadSchedule<K> = BTreeMap<K, LoadHistory>;
