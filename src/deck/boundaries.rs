//! `*BOUNDARY`: which freedoms are prescribed in each step, and how they move.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::amplitudes::{DeckTimeline, Timing};
use super::cards::{DataRow, DeckCard, DeckRemark, DeckResult};
use super::freedoms::{DeckFreedom, DeckFreedoms, Subject};
use super::motions::{PrescribedKind, Prescription, StepMotion};
use super::steps::{DeckStep, Procedure};
use super::translation::{Dialect, Translation, set_name};
use crate::mesh::inp::{InpLine, squeezed};

/// The degrees of freedom, from 1, that each of Abaqus's types holds.
const NAMED_TYPES: [(&str, &[usize]); 8] = [
    ("ENCASTRE", &[1, 2, 3, 4, 5, 6]),
    ("PINNED", &[1, 2, 3]),
    ("XSYMM", &[1, 5, 6]),
    ("YSYMM", &[2, 4, 6]),
    ("ZSYMM", &[3, 4, 5]),
    ("XASYMM", &[2, 3, 4]),
    ("YASYMM", &[1, 3, 5]),
    ("ZASYMM", &[1, 2, 6]),
];

#[derive(Clone)]
pub(super) struct BoundaryMotion<'a> {
    pub motion: Rc<StepMotion>,
    pub line: &'a InpLine,
    /// The displacement at the end of the step, if the deck tells it.
    end: Option<f64>,
}

/// The freedoms that a data line has named by a set.
#[derive(Clone)]
pub(super) struct PrescribedSet<'a> {
    pub name: &'a str,
    pub freedoms: Rc<[DeckFreedom]>,
}

/// All that is prescribed in one step.
#[derive(Clone, Default)]
pub(super) struct StepBoundaries<'a> {
    pub motions: BTreeMap<DeckFreedom, BoundaryMotion<'a>>,
    pub sets: Vec<PrescribedSet<'a>>,
}

impl StepBoundaries<'_> {
    /// The motion of a `component` of a `subject`, in whichever axes, and those axes.
    pub(super) fn motion(&self, subject: Subject, component: usize) -> Option<(&StepMotion, Option<usize>)> {
        let (freedom, prescribed) =
            self.motions.range(DeckFreedom { subject, component, axes: None }..).next()?;
        ((freedom.subject, freedom.component) == (subject, component))
            .then_some((&prescribed.motion, freedom.axes))
    }
}

/// What the cards of one step prescribe for a freedom, and where.
struct GivenMotion<'a> {
    prescription: Prescription,
    line: &'a InpLine,
    is_in_step: bool,
}

pub(super) fn read<'a>(
    into: &mut Translation<'a>,
    freedoms: &DeckFreedoms,
    timeline: &DeckTimeline,
) -> Vec<StepBoundaries<'a>> {
    let (mut all, empty) = (Vec::<StepBoundaries>::new(), StepBoundaries::default());
    for (index, step) in timeline.steps.iter().enumerate() {
        let before = all.last().unwrap_or(&empty);
        let mut now = before.clone();
        let given = read_step(into, freedoms, timeline, index, &mut now);
        // Many freedoms move alike, and then share their motion.
        let (mut continued, mut begun) = (BTreeMap::new(), BTreeMap::new());
        for own in now.motions.values_mut() {
            let key = (Rc::as_ptr(&own.motion), own.end.map(f64::to_bits));
            let next = || shared(own.motion.continued(step), step, own.end);
            (own.motion, own.end) = continued.entry(key).or_insert_with(next).clone();
        }
        for (freedom, given) in given {
            let start =
                if index == 0 { Some(0.0) } else { before.motions.get(&freedom).and_then(|own| own.end) };
            let key = (given.prescription, start.map(f64::to_bits));
            let first = || shared(begin(into, timeline, step, &given, start), step, start);
            let (motion, end) = begun.entry(key).or_insert_with(first).clone();
            now.motions.insert(freedom, BoundaryMotion { motion, line: given.line, end });
        }
        all.push(now);
    }
    all
}

/// A `motion`, and where it ends.
fn shared(motion: StepMotion, step: &DeckStep, start: Option<f64>) -> (Rc<StepMotion>, Option<f64>) {
    let end = motion.end(step, start);
    (Rc::new(motion), end)
}

/// Reads the cards of the step with this `index`, which may renew what is prescribed `now`.
fn read_step<'a>(
    into: &mut Translation<'a>,
    freedoms: &DeckFreedoms,
    timeline: &DeckTimeline,
    index: usize,
    now: &mut StepBoundaries<'a>,
) -> BTreeMap<DeckFreedom, GivenMotion<'a>> {
    let mut given = BTreeMap::<_, GivenMotion>::new();
    for card in into.named(&["BOUNDARY"]).filter(|card| card.step == index) {
        if into.keep(into.renews(card)) == Some(true) {
            now.motions.clear();
            given.retain(|_, own| own.is_in_step);
        }
        let result = card.rows.iter().try_for_each(|row| {
            let (prescription, own) = read_row(into, freedoms, timeline, card, row)?;
            let motion = || GivenMotion { prescription, line: row.line, is_in_step: card.is_in_step };
            given.extend(own.iter().map(|&freedom| (freedom, motion())));
            let name = set_name(row.text(0), "");
            now.sets.extend((!name.is_empty()).then(|| PrescribedSet { name, freedoms: own.into() }));
            Ok(())
        });
        into.keep(result);
    }
    given
}

/// The motion that is `given` to a freedom at `start`, with a note where that is not what it seems.
fn begin(
    into: &mut Translation,
    timeline: &DeckTimeline,
    step: &DeckStep,
    given: &GivenMotion,
    start: Option<f64>,
) -> StepMotion {
    let GivenMotion { prescription, line, .. } = *given;
    let motion =
        StepMotion::begun(timeline, into.dialect, step, prescription, start).unwrap_or_else(|remedy| {
            let what = "a displacement that goes on from an unknown place in a dynamic step";
            into.faults.push(DeckRemark::new(line, format!("{what} cannot be honoured; {remedy}")));
            StepMotion::Hold
        });
    let magnitude = f64::from_bits(prescription.magnitude);
    let is_plain = (prescription.kind, prescription.timing) == (PrescribedKind::Displacement, Timing::OfStep);
    let is_explicit = (into.dialect, step.procedure) == (Dialect::Abaqus, Procedure::Explicit);
    if is_plain && is_explicit && magnitude != 0.0 && start != Some(magnitude) {
        into.note(line, "as in Abaqus/Explicit, a displacement with no AMPLITUDE only holds its nodes");
    }
    match motion {
        // A job's static stage would spread the way to the curve over its whole length.
        StepMotion::Along { curve, lasts } if step.is_static() && step.start > 0.0 => {
            let curve = start.and_then(|start| curve.jumping_from(start, step)).unwrap_or_else(|| {
                into.note(line, "the nodes reach this curve by the end of the step, and do not jump to it");
                curve
            });
            StepMotion::Along { curve, lasts }
        }
        other => other,
    }
}

/// What a `row` prescribes, and for which of the freedoms that exist.
fn read_row(
    into: &mut Translation,
    freedoms: &DeckFreedoms,
    timeline: &DeckTimeline,
    card: &DeckCard,
    row: &DataRow,
) -> DeckResult<(Prescription, Vec<DeckFreedom>)> {
    let named = NAMED_TYPES.iter().find(|(name, _)| *name == squeezed(row.text(1)));
    let (degrees, magnitude): (Vec<_>, _) = match named {
        Some((_, degrees)) => (degrees.iter().map(|degree| degree - 1).collect(), 0.0),
        None => (row.freedoms(1)?.collect(), row.real(3)? + 0.0),
    };
    let kind = match card.choice("TYPE", &["DISPLACEMENT", "VELOCITY"])? {
        _ if card.has("FIXED") => PrescribedKind::Fixed,
        "VELOCITY" => PrescribedKind::Velocity,
        _ => PrescribedKind::Displacement,
    };
    let mut found = Vec::new();
    for node in into.nodes(card, row, 0)? {
        for &degree in &degrees {
            match row.locate(freedoms.find(into, node, degree))? {
                Some(freedom) => found.push(freedom),
                None if magnitude != 0.0 => into.note(
                    row.line,
                    "a value for a degree of freedom that its node does not have is passed over",
                ),
                None => {}
            }
        }
    }
    Ok((Prescription { kind, magnitude: magnitude.to_bits(), timing: timeline.timing(card) }, found))
}
