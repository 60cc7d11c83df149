//! The steps of a deck: their procedures, their times, and how each brings in what it changes.

use std::ops::Range;

use super::cards::{DeckCard, DeckResult};
use super::job_text::JobValue;
use super::translation::{Dialect, Translation};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Procedure {
    Static,
    Implicit,
    Explicit,
}

pub(super) struct DeckStep<'a> {
    pub name: String,
    pub card: &'a DeckCard<'a>,
    /// The `*STATIC`, `*VISCO` or `*DYNAMIC`. After a fault it is the step's own card.
    pub procedure_card: &'a DeckCard<'a>,
    pub procedure: Procedure,
    /// In total time.
    pub start: f64,
    pub duration: f64,
    /// Whether a load without an amplitude changes evenly over the step, and not at once.
    pub ramps: bool,
}

impl DeckStep<'_> {
    pub(super) fn end(&self) -> f64 {
        self.start + self.duration
    }

    pub(super) fn is_static(&self) -> bool {
        self.procedure == Procedure::Static
    }

    pub(super) fn is_quasi_static(&self) -> bool {
        self.procedure_card.get("APPLICATION").is_some_and(|kind| kind.to_uppercase().starts_with('Q'))
    }
}

/// One for each `*STEP`, also where that has a fault.
pub(super) fn read<'a>(into: &mut Translation<'a>) -> Vec<DeckStep<'a>> {
    let mut steps: Vec<DeckStep> = Vec::new();
    for card in into.named(&["STEP"]) {
        let numbered = (steps.len() + 1..).map(|number| format!("step_{number}"));
        let mut names = card.get("NAME").map(str::to_owned).into_iter().chain(numbered);
        let name = names
            .find(|name| !name.is_empty() && steps.iter().all(|step| step.name != *name))
            .unwrap_or_default();
        let start = steps.last().map_or(0.0, DeckStep::end);
        let mut step = DeckStep {
            name,
            card,
            procedure_card: card,
            procedure: Procedure::Static,
            start,
            duration: 1.0,
            ramps: true,
        };
        let result = read_procedure(into, &mut step);
        into.keep(result);
        steps.push(step);
    }
    steps
}

fn read_procedure<'a>(into: &Translation<'a>, step: &mut DeckStep<'a>) -> DeckResult {
    let mut given = into.named(&["STATIC", "VISCO", "DYNAMIC"]).filter(|card| card.step == step.card.step);
    let card = match (given.next(), given.next()) {
        (Some(card), None) => card,
        (_, Some(second)) => return Err(second.fault("a step has only one procedure")),
        // Its procedure is most likely among what has been refused.
        (None, _) if !into.faults.is_empty() => return Ok(()),
        (None, _) => return Err(step.card.fault("this step has no *STATIC, *VISCO or *DYNAMIC")),
    };
    step.procedure_card = card;
    step.procedure = match (card.name, card.get("EXPLICIT")) {
        // In CalculiX, 1 makes only a fluid explicit.
        ("DYNAMIC", None | Some("0" | "1")) => Procedure::Implicit,
        ("DYNAMIC", Some(_)) => Procedure::Explicit,
        _ => Procedure::Static,
    };
    step.duration = match card.optional(1)? {
        Some(period) if period > 0.0 => period,
        None | Some(0.0) if step.is_static() => 1.0,
        _ => {
            return Err(
                card.fault("the second number of the data line is the time period, and must be above zero")
            );
        }
    };
    let is_sudden = card.name == "VISCO" && into.dialect == Dialect::Abaqus;
    let ramps = (step.is_static() && !is_sudden) || step.is_quasi_static();
    step.ramps =
        step.card.choice("AMPLITUDE", if ramps { &["RAMP", "STEP"] } else { &["STEP", "RAMP"] })? == "RAMP";
    Ok(())
}

/// The key `stages` of a table that acts in these of the `steps`; none if that is all of them.
pub(super) fn stages(steps: &[DeckStep], acting: impl IntoIterator<Item = usize>) -> Option<JobValue> {
    let names = Vec::from_iter(acting.into_iter().map(|index| &steps[index].name));
    (names.len() < steps.len()).then(|| JobValue::list(names))
}

/// Some steps in a row. Unlike a range, it has an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct StepRange {
    pub first: usize,
    pub end: usize,
}

impl StepRange {
    pub(super) fn indices(self) -> Range<usize> {
        self.first..self.end
    }
}
