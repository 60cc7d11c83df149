//! `impinge run`: solves a job and records it.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::arguments::RunArguments;
use super::progress::Reporter;
use super::terminal::{self, number};
use super::{Failure, check};
use crate::output::{Output, RunError, Status, Summary};
use crate::solve::Scheme;
use crate::solve::Settings;

/// A smaller model keeps one thread busy at most, and is left to the scheduler.
const PINNED_ELEMENTS: usize = 10_000;

/// The exit status that shells give to a program ended by Ctrl-C.
pub(super) const INTERRUPTED: u8 = 130;

pub(super) fn run(arguments: &RunArguments) -> Result<(), Failure> {
    let began = Instant::now();
    let mut prepared = arguments.job.read()?.prepare()?;
    let folder = arguments.out.clone().unwrap_or_else(|| default_folder(&arguments.job.job));
    let output = Output::new(&folder)
        .title(&prepared.title)
        .job_text(&prepared.text)
        .fingerprint(prepared.fingerprint)
        .scenery(prepared.scenery.clone())
        .resume(arguments.resume)
        .checkpoint_every(prepared.checkpoint_every)
        .setup_seconds(began.elapsed().as_secs_f64())
        .interrupt(interrupt_flag());
    if !arguments.quiet {
        terminal::note(check::heading(&prepared).trim_end());
    }

    if prepared.settings.scheme == Scheme::CentralDifference
        && prepared.simulation.overview().elements >= PINNED_ELEMENTS
    {
        super::pin_threads();
    }
    let mut reporter = Reporter::new(&prepared.settings, arguments.quiet);
    reporter.warn(prepared.simulation.warnings());
    let outcome = output.run(&mut prepared.simulation, |simulation| reporter.update(simulation));
    reporter.warn(outcome.as_ref().map_or(prepared.simulation.warnings(), |summary| &summary.warnings));
    drop(reporter);

    let summary = outcome.map_err(|error| match error {
        RunError::Refused(_) => Failure::bad_input(error),
        _ => Failure::Failed(error.to_string()),
    })?;
    if !arguments.quiet {
        terminal::print(&closing(&summary, &prepared.settings, &folder, began.elapsed().as_secs_f64()))?;
    }
    match summary.status {
        Status::Finished => Ok(()),
        Status::Failed => Err(Failure::Failed(summary.error.unwrap_or_default())),
        Status::Interrupted => Err(Failure::Interrupted),
    }
}

fn default_folder(job: &Path) -> PathBuf {
    let mut name = job.file_stem().unwrap_or_default().to_owned();
    name.push(".out");
    name.into()
}

/// Raised by Ctrl-C or SIGTERM, to stop after the present step. A second signal does not wait for it.
fn interrupt_flag() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    let raised = Arc::clone(&flag);
    let handler = ctrlc::set_handler(move || {
        if raised.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED.into());
        }
    });
    if let Err(error) = handler {
        terminal::warning(&format!("Ctrl-C will stop the run without a checkpoint: {error}"));
    }
    flag
}

fn closing(summary: &Summary, settings: &Settings, folder: &Path, seconds: f64) -> String {
    let is_cut_short =
        settings.max_steps.is_some_and(|most| summary.steps >= most) && summary.time < settings.end_time;
    let verdict = match summary.status {
        Status::Finished if is_cut_short => "Stopped by `max_steps`",
        Status::Finished => "Finished",
        Status::Failed => "Failed",
        Status::Interrupted => "Interrupted",
    };
    let file = |name: &str| folder.join(name).display().to_string();
    let mut rows = vec![
        ["steps".into(), summary.steps.to_string()],
        ["wall time".into(), terminal::duration(seconds)],
        ["energy error".into(), format!("at most {:.3}%", 100.0 * summary.largest_energy_error)],
        ["warnings".into(), summary.warnings.len().to_string()],
        ["report".into(), file("report.html")],
        ["history".into(), file("history.csv")],
    ];
    if settings.frames > 0 {
        rows.push(["for ParaView".into(), file("result.pvd")]);
    }
    if summary.status == Status::Interrupted {
        rows.push(["to go on".into(), "run the same command with --resume".into()]);
    }
    format!("{verdict} at time {}.\n{}", number(summary.time), terminal::table(&rows))
}
