//! The summary of a run, from its simulation and what has been recorded of it.

use super::checkpoint::Record;
use super::summary::{BodySummary, Seconds, Status, Summary, Traffic};
use super::verdict::verdict;
use crate::solve::{Alarm, Simulation, SolveError};

/// That of one process that has not been resumed.
pub(super) fn summarize(
    simulation: &Simulation,
    record: &Record,
    (status, error): (Status, Option<String>),
    seconds: Seconds,
    further_warnings: &[String],
) -> Summary {
    let (overview, progress) = (simulation.overview(), simulation.progress());
    let warnings = [simulation.warnings(), further_warnings].concat();
    let bodies = simulation.bodies().zip(simulation.body_steps()).enumerate();
    let bodies = bodies.map(|(index, (body, steps))| BodySummary {
        name: body.name,
        steps,
        elements: body.elements,
        eroded: body.eroded,
        mass: if body.is_massless { 0.0 } else { body.mass },
        added_mass: body.added_mass,
        peak_von_mises: record.peaks.of(index).von_mises,
        peak_plastic_strain: record.peaks.of(index).plastic_strain,
        peak_contact_pressure: record.peaks.of(index).contact_pressure,
    });
    let stages = simulation.stage_summaries();
    let earlier = stages.iter().rev().find_map(|stage| stage.critical_element.as_ref());
    let summary = Summary {
        alarms: Alarm::among(&warnings),
        verdict: String::new(),
        contacts: simulation.contact_summaries(),
        probes: simulation.probe_summaries(),
        reached_end: simulation.has_reached_end(),
        stopped_by: simulation.stopped_by().map(ToString::to_string),
        units: overview.units,
        status,
        error,
        steps: progress.step,
        time: progress.time,
        largest_energy_error: record.largest_energy_error,
        resumed_from: None,
        warnings,
        elements: overview.elements,
        nodes: overview.nodes,
        threads: rayon::current_num_threads(),
        ranks: 1,
        traffic: Traffic::default(),
        simd: crate::simd::instruction_set(),
        version: env!("CARGO_PKG_VERSION"),
        seconds,
        bodies: bodies.collect(),
        critical_element: simulation.critical_element().or(earlier).cloned(),
        stages,
        cuts: simulation.step_log().cuts.clone(),
        stabilization: simulation.step_log().stabilization,
    };
    Summary { verdict: verdict(&summary), ..summary }
}

/// The `error` of a step, with its stage.
pub(super) fn failure(simulation: &Simulation, error: &SolveError) -> String {
    match simulation.stage().filter(|_| !matches!(error, SolveError::StageRefused { .. })) {
        Some(stage) => format!("in stage `{}`, {error}", stage.name),
        None => error.to_string(),
    }
}
