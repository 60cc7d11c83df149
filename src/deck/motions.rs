//! What a `*BOUNDARY` makes one freedom do in one step.
//!
//! In CalculiX a displacement comes as a load does. Abaqus/Standard ramps it in every procedure, and Abaqus/Explicit
//! follows only the changes of its amplitude, from where the node is. A velocity is never ramped.

use super::amplitudes::{AmplitudeCurve, DeckTimeline, Timing, with_rising_times};
use super::job_text::JobValue;
use super::steps::{DeckStep, Procedure};
use super::translation::Dialect;

/// A velocity that changes is integrated in this many parts between two of its corners.
const INTEGRATION_PARTS: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum PrescribedKind {
    Displacement,
    Velocity,
    /// `FIXED`: it stays where it is.
    Fixed,
}

/// What a data line gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Prescription {
    pub kind: PrescribedKind,
    /// The bits of the number.
    pub magnitude: u64,
    pub timing: Timing,
}

/// A value of a job's support.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum StepMotion {
    Hold,
    /// A plain number, which a static stage moves to evenly, and a dynamic one at once.
    To(f64),
    /// Unless it `lasts`, it stays at its last value in later steps.
    Along {
        curve: AmplitudeCurve,
        lasts: bool,
    },
    Speed(f64),
    Speeds {
        curve: AmplitudeCurve,
        lasts: bool,
    },
}

impl StepMotion {
    /// The motion in the `step` that has `given` it. The freedom begins at `start`, if that is known. The error is the remedy.
    pub(super) fn begun(
        timeline: &DeckTimeline,
        dialect: Dialect,
        step: &DeckStep,
        given: Prescription,
        start: Option<f64>,
    ) -> Result<Self, &'static str> {
        let magnitude = f64::from_bits(given.magnitude);
        let curve = match given.timing {
            Timing::Curve { index, lasts } if magnitude != 0.0 => {
                Some((timeline.curves[index].scaled(magnitude, 0.0), lasts))
            }
            _ => None,
        };
        let is_abaqus = dialect == Dialect::Abaqus;
        let is_incremental = is_abaqus && step.procedure == Procedure::Explicit;
        let ramps = step.ramps || (is_abaqus && !step.card.has("AMPLITUDE"));
        let from_start = || start.ok_or("prescribe it in the step before too, or give a TYPE=VELOCITY");
        Ok(match (given.kind, curve) {
            (PrescribedKind::Fixed, _) => Self::Hold,
            (PrescribedKind::Velocity, None) if magnitude == 0.0 => start.map_or(Self::Hold, Self::To),
            (PrescribedKind::Velocity, None) => Self::Speed(magnitude),
            (PrescribedKind::Velocity, Some((curve, lasts))) => Self::Speeds { curve, lasts },
            (_, None) if is_incremental => start.map_or(Self::Hold, Self::To),
            // From a place that only the run will tell, the job can follow the curve's slope.
            (_, Some((curve, lasts)))
                if is_incremental && start.is_none() && (!lasts || curve.is_constant_after(step.end())) =>
            {
                Self::Speeds { curve: curve.slopes(step), lasts: false }
            }
            (_, Some((curve, lasts))) if is_incremental => {
                Self::Along { curve: curve.scaled(1.0, from_start()? - curve.at(step.start)), lasts }
            }
            (_, Some((curve, lasts))) => Self::Along { curve, lasts },
            (_, None) if ramps == step.is_static() || start == Some(magnitude) => Self::To(magnitude),
            (_, None) => {
                let from = if ramps { from_start()? } else { magnitude };
                Self::Along { curve: AmplitudeCurve::ramp(step, [from, magnitude]), lasts: false }
            }
        })
    }

    /// The motion in a later `step` that leaves it as it is.
    pub(super) fn continued(&self, step: &DeckStep) -> Self {
        match self {
            Self::Along { curve, lasts: false } => Self::To(curve.at(step.start)),
            Self::Speeds { curve, lasts: false } => Self::Speed(curve.at(step.start)),
            same => same.clone(),
        }
    }

    /// Whether it keeps a freedom where it is, wherever that may be, or else at zero.
    pub(super) fn is_still(&self) -> bool {
        matches!(self, Self::Hold | Self::To(0.0))
    }

    pub(super) fn is_velocity(&self) -> bool {
        matches!(self, Self::Speed(_) | Self::Speeds { .. })
    }

    /// Where a freedom is at the end of a `step`, if that or its `start` is known.
    pub(super) fn end(&self, step: &DeckStep, start: Option<f64>) -> Option<f64> {
        let start = if matches!(self, Self::To(_) | Self::Along { .. }) { 0.0 } else { start? };
        self.path(step, start).last().map(|point| point[1])
    }

    /// The displacement over a `step` as a polyline, for a freedom that begins at `start`.
    pub(super) fn path(&self, step: &DeckStep, start: f64) -> Vec<[f64; 2]> {
        match *self {
            Self::Hold => vec![[step.start, start], [step.end(), start]],
            Self::To(value) => {
                vec![[step.start, if step.is_static() { start } else { value }], [step.end(), value]]
            }
            Self::Along { ref curve, .. } => {
                curve.corners(step).into_iter().map(|time| [time, curve.at(time)]).collect()
            }
            Self::Speed(speed) => vec![[step.start, start], [step.end(), start + speed * step.duration]],
            Self::Speeds { ref curve, .. } => {
                let mut points = vec![[step.start, start]];
                for pair in curve.corners(step).windows(2) {
                    let parts = if curve.at(pair[0]) == curve.at(pair[1]) { 1 } else { INTEGRATION_PARTS };
                    for part in 1..=parts {
                        let time = if part == parts {
                            pair[1]
                        } else {
                            pair[0] + (pair[1] - pair[0]) * f64::from(part) / f64::from(parts)
                        };
                        let [before, reached] = points[points.len() - 1];
                        points.push([time, reached + (time - before) * curve.at((before + time) / 2.0)]);
                    }
                }
                points
            }
        }
    }
}

impl From<&StepMotion> for JobValue {
    fn from(motion: &StepMotion) -> Self {
        match motion {
            StepMotion::Hold => "hold".into(),
            StepMotion::To(number) | StepMotion::Speed(number) => (*number).into(),
            StepMotion::Along { curve, .. } | StepMotion::Speeds { curve, .. } => curve.into(),
        }
    }
}

/// The displacement through all steps, of a freedom that has one of these `motions` in each; `None` if it stays at zero.
pub(super) fn whole_path(timeline: &DeckTimeline, motions: &[&StepMotion]) -> Option<JobValue> {
    let mut points: Vec<[f64; 2]> = Vec::new();
    for (step, motion) in timeline.steps.iter().zip(motions) {
        points.extend(motion.path(step, points.last().map_or(0.0, |point| point[1])));
    }
    points.iter().any(|point| point[1] != 0.0).then(|| match motions {
        [only @ StepMotion::Along { .. }] => (*only).into(),
        _ => JobValue::list(with_rising_times(points)),
    })
}
