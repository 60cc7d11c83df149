//! Whether a result can be trusted, in plain words. The terminal ends with them, and the report begins with them.

use super::summary::{Status, Summary};
use crate::solve::Alarm;

/// An energy error above this share is explained, even where it raises no alarm.
const NOTABLE_ENERGY_ERROR: f64 = 0.05;

pub(super) fn verdict(summary: &Summary) -> String {
    let reasons = summary.alarms.iter().map(|alarm| match alarm {
        Alarm::Overlap => "parts have passed into each other",
        Alarm::Energy => "the energy is out of balance",
        Alarm::Hourglass => "hourglass modes hold over a tenth of the energy",
    });
    let reasons = reasons.collect::<Vec<_>>().join(", and ");
    if !reasons.is_empty() {
        return format!(
            "Do not trust this result: {reasons}. The warnings give the details and the remedies."
        );
    }
    if summary.status == Status::Failed {
        return "The run has failed, so its result is incomplete.".into();
    }
    let extent = if summary.status == Status::Interrupted { "So far the result" } else { "The result" };
    let checks = if summary.contacts.is_empty() { "energy" } else { "energy and overlap" };
    let mut words = format!("{extent} passes the checks of {checks}.");
    if summary.largest_energy_error > NOTABLE_ENERGY_ERROR {
        words += &format!(
            " Its energies are off by up to {:.0}%, as they are where a step is long for the change in it; take more steps if they matter.",
            100.0 * summary.largest_energy_error
        );
    }
    if !summary.warnings.is_empty() {
        words += " Read the warnings all the same.";
    }
    words
}
