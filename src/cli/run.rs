//! `impinge run`: solves a job and records it.

use std::path::Path;
use std::sync::{LazyLock, mpsc};
use std::time::{Duration, Instant};
use std::{process, thread};

use super::arguments::RunArguments;
use super::closing::closing;
use super::failure::{Failure, INTERRUPTED};
use super::progress::Reporter;
use super::{check, memory, signals, terminal};
use crate::comm::{Communicator, release_memory};
use crate::job;
use crate::output::{Output, PreparedEnding, RunError, Status, Summary};
use crate::solve::{Settings, Simulation};

/// How often the run is looked at from outside its steps.
const WATCH_INTERVAL: Duration = Duration::from_millis(100);
/// After an interrupt, a static or implicit step has this long to finish before it is abandoned.
const GRACE: Duration = Duration::from_millis(500);

static ENDING: LazyLock<PreparedEnding> = LazyLock::new(PreparedEnding::default);

pub(super) fn run(arguments: &RunArguments, comm: &Communicator) -> Result<(), Failure> {
    let folder = arguments.out.clone().unwrap_or_else(|| arguments.job.default_folder());
    if comm.is_root() {
        memory::watch_run(&folder, &ENDING);
        return lead(arguments, &folder, comm);
    }
    if comm.any([false]) == [true] {
        return Err(Failure::BadInput(Vec::new()));
    }
    let output = Output::new(folder).interrupt(signals::interrupt_flag());
    exit_status(output.run_together(None, comm, |_, _| {}, |_| {}).map_err(failure)?)
}

/// The part of a single process, or of the root.
fn lead(arguments: &RunArguments, folder: &Path, comm: &Communicator) -> Result<(), Failure> {
    let began = Instant::now();
    let prepared = arguments.job.read().and_then(|job| {
        let prepared = job.prepare(comm.size())?;
        let heading = check::heading(&prepared);
        let (simulation, output) = prepared.with_output(Output::new(folder).resume(arguments.resume));
        Ok((job.check_cost(&simulation, &output)?, heading, simulation, output))
    });
    comm.any([prepared.is_err()]);
    let (cost, heading, simulation, output) = prepared?;
    memory::expect(&cost.estimate);
    cost.warnings.iter().for_each(|warning| terminal::warning(warning));
    release_memory();
    if !arguments.quiet {
        terminal::note(heading.trim_end());
    }
    let output = output.interrupt(signals::interrupt_flag()).prepared_ending(&ENDING);
    let mut settings: Vec<Settings> = simulation.stages().map(|(stage, _)| stage.settings.clone()).collect();
    if settings.is_empty() {
        settings.push(simulation.settings().clone());
    }
    let close = |summary: &Summary| match arguments.quiet {
        true => Ok(()),
        false => terminal::print(&closing(summary, &settings, folder, began.elapsed().as_secs_f64())),
    };
    let reporter = Reporter::new(&simulation, arguments.quiet);
    reporter.warn(simulation.warnings());
    let watch = || {
        let since_interrupt = signals::since_interrupt();
        reporter.tick(since_interrupt.is_some());
        if let Some(summary) =
            since_interrupt.filter(|&time| time > GRACE).and_then(|_| ENDING.abandon_step())
        {
            reporter.finish();
            let _ = close(&summary);
            process::exit(INTERRUPTED.into());
        }
    };
    let outcome = watched(watch, || solve(simulation, output, &reporter, comm));
    outcome.iter().for_each(|summary| reporter.warn(&summary.warnings));
    reporter.finish();

    let summary = outcome.map_err(failure)?;
    close(&summary)?;
    exit_status(summary)
}

fn solve(
    mut simulation: Simulation,
    output: Output,
    reporter: &Reporter,
    comm: &Communicator,
) -> Result<Summary, RunError> {
    let on_open = |simulation: &Simulation, warnings: &[String]| reporter.begin(simulation, warnings);
    let on_step = |simulation: &Simulation| reporter.update(simulation);
    if comm.is_serial() {
        job::at_full_speed(&mut simulation, |simulation| output.run_alone(simulation, on_open, on_step))
    } else {
        output.run_together(Some(simulation), comm, on_open, on_step)
    }
}

/// Does the `work`, while another thread calls `watch` every [`WATCH_INTERVAL`].
fn watched<T>(watch: impl Fn() + Send, work: impl FnOnce() -> T) -> T {
    thread::scope(|scope| {
        let (_is_working, ended) = mpsc::channel::<()>();
        // If no thread can be had, the run goes unwatched.
        let _ = thread::Builder::new().name("watch".into()).spawn_scoped(scope, move || {
            while ended.recv_timeout(WATCH_INTERVAL) == Err(mpsc::RecvTimeoutError::Timeout) {
                watch();
            }
        });
        work()
    })
}

fn failure(error: RunError) -> Failure {
    match error {
        RunError::Refused(_) => Failure::bad_input(error),
        _ => Failure::Failed(error.to_string()),
    }
}

fn exit_status(summary: Summary) -> Result<(), Failure> {
    match summary.status {
        Status::Finished => Ok(()),
        Status::Failed => Err(Failure::Failed(summary.error.unwrap_or_default())),
        Status::Interrupted => Err(Failure::Interrupted),
    }
}
