//! The strain measure of a deck, and the scheme and the time step of each of its steps.

use super::amplitudes::DeckTimeline;
use super::cards::DeckResult;
use super::job_text::JobKeys;
use super::steps::{DeckStep, Procedure};
use super::translation::{Dialect, Translation};

/// The steps of an implicit scheme are fixed. Unless a deck fixes them too, it gets at least this many...
const FEWEST_STEPS: f64 = 200.0;
/// ... and its first increment gives no more than this many.
const MOST_STEPS: f64 = 1e4;

/// Whether the strain is finite. `NLGEOM` stays on once it is given.
pub(super) fn is_finite(into: &mut Translation, steps: &[DeckStep]) -> bool {
    let has_rubber = into.named(&["MATERIAL"]).any(|card| card.option("HYPERELASTIC").is_some());
    let mut settled = None;
    for step in steps {
        let is_implied = match into.dialect {
            Dialect::Abaqus => step.procedure == Procedure::Explicit,
            Dialect::CalculiX => has_rubber,
        };
        let is_finite = match step.card.get("NLGEOM").map(str::to_uppercase).as_deref() {
            Some("" | "YES") => true,
            Some("NO") => settled == Some(true) && into.dialect == Dialect::Abaqus,
            None => settled.unwrap_or(is_implied),
            Some(_) => into.keep(step.card.choice("NLGEOM", &["YES", "NO"])) == Some("YES"),
        };
        if *settled.get_or_insert(is_finite) != is_finite {
            into.faults
                .push(step.card.refusal("with another NLGEOM than the first", "give all steps the same"));
        }
    }
    settled == Some(true)
}

/// Whether each static step is one linear solve, with nothing to see before its end.
pub(super) fn is_linear(into: &Translation, timeline: &DeckTimeline, is_finite: bool) -> bool {
    !is_finite
        && timeline.curves.is_empty()
        && into.named(&["CONTACT", "CONTACT PAIR", "DASHPOT"]).next().is_none()
        && !into
            .named(&["MATERIAL"])
            .any(|card| card.option("PLASTIC").or(card.option("VISCOELASTIC")).is_some())
        && !into.named(&["SPRING"]).any(|card| card.has("NONLINEAR"))
}

/// What a `*FIXED MASS SCALING` multiplies all masses by.
pub(super) fn mass_factor(into: &mut Translation, steps: &[DeckStep]) -> f64 {
    let mut factor = None;
    into.each(&["FIXED MASS SCALING"], |into, card| {
        let own = card.number("FACTOR")?.unwrap_or(1.0);
        let uses_density = into.named(&["MATERIAL"]).any(|card| card.option("EOS").is_some())
            || steps.iter().any(|step| step.procedure_card.has("ADIABATIC"));
        if *factor.get_or_insert(if card.step == 0 { own } else { 1.0 }) != own
            || (own != 1.0 && uses_density)
        {
            return Err(card.refusal(
                "with a FACTOR that changes, or beside an *EOS or heating,",
                "give a DT with TYPE=BELOW MIN",
            ));
        }
        Ok(())
    });
    factor.unwrap_or(1.0)
}

pub(super) fn write(into: &mut Translation, steps: &[DeckStep], is_linear: bool) {
    for step in steps {
        let mut keys = JobKeys::default();
        let result = scheme_keys(into, step, is_linear, &mut keys);
        into.keep(result);
        let is_one_solve = is_linear && step.is_static();
        if let [_] = steps {
            into.job.table(&["solve"], step.procedure_card.line).append(keys).set("end_time", step.duration);
            if is_one_solve {
                into.job.table(&["output"], step.card.line).set("frames", 1.0);
            }
        } else {
            let table = into.job.table(&["stage", &step.name], step.procedure_card.line);
            table.append(keys).set("duration", step.duration).set_some("frames", is_one_solve.then_some(1.0));
        }
    }
}

fn scheme_keys(into: &mut Translation, step: &DeckStep, is_linear: bool, keys: &mut JobKeys) -> DeckResult {
    let card = step.procedure_card;
    let given = |index| Ok(card.optional(index)?.filter(|&time| time > 0.0));
    match step.procedure {
        Procedure::Static => _ = keys.set("scheme", "static").set_some("steps", is_linear.then_some(1.0)),
        Procedure::Explicit => {
            keys.set("scheme", "central_difference");
            keys.set_some("time_step", given(0)?.filter(|_| card.has("DIRECTUSERCONTROL")));
            // CalculiX adds mass where the step would fall below the least increment.
            let mut target = given(2)?.filter(|_| into.dialect == Dialect::CalculiX);
            for scaling in into
                .named(&["FIXED MASS SCALING", "VARIABLE MASS SCALING"])
                .filter(|own| own.step <= step.card.step)
            {
                scaling.choice("TYPE", &["BELOWMIN"])?;
                target = scaling.number("DT")?;
            }
            keys.set_some("mass_scaling", target);
        }
        Procedure::Implicit => {
            let application =
                card.choice("APPLICATION", &["TRANSIENTFIDELITY", "MODERATEDISSIPATION", "QUASI-STATIC"])?;
            // The trapezoidal rule is nearest to the two programs' own, but only Bathe's scheme damps what impact excites.
            let has_contact = into.named(&["CONTACT", "CONTACT PAIR"]).next().is_some();
            let scheme = match application {
                "QUASI-STATIC" => "theta",
                "TRANSIENTFIDELITY" if card.has("DIRECT") && !has_contact => "newmark",
                _ => "bathe",
            };
            keys.set("scheme", scheme);
            let first = given(0)?.unwrap_or(step.duration).min(step.duration);
            if card.has("DIRECT") {
                keys.set("time_step", first);
            } else {
                let longest = (step.duration / FEWEST_STEPS).min(given(3)?.unwrap_or(f64::INFINITY));
                let count = (step.duration / longest.min(first.max(step.duration / MOST_STEPS))).round();
                let note =
                    format!("implicit steps do not adapt, so this takes {count}; check the answer with more");
                into.note(card.line, note);
                keys.set("steps", count);
            }
        }
    }
    Ok(())
}
