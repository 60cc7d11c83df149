//! Runs a job as the program does: into a folder, or in memory and a part at a time.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use rayon::ThreadPool;

use super::monitor::RunMonitor;
use crate::job::{Job, JobRunError, at_full_speed, thread_pool};
use crate::output::{MemoryRecord, Output, RunError, Summary};
use crate::solve::{Frame, Simulation};

/// A time that falls short of another by this share of it has reached that, since steps add up with round-off.
const TIME_ROUND_OFF: f64 = 1e-12;

/// How far to advance: to the first step at or after a `time`, and by no more than some `steps`.
#[derive(Clone, Copy, Default)]
pub struct RunLimit {
    pub time: Option<f64>,
    pub steps: Option<u64>,
}

/// A simulation with its threads, and what has been recorded of it in memory.
pub struct BoundRun {
    pool: ThreadPool,
    simulation: Simulation,
    record: MemoryRecord,
}

impl BoundRun {
    /// Checks a `job`, and sets up its state at time 0. With 0 `threads` there is one for each core.
    pub fn start(job: &Job, threads: usize, monitor: &RunMonitor) -> Result<Self, JobRunError> {
        let pool = thread_pool(threads)?;
        let (simulation, record) = pool.install(|| {
            let (simulation, output) = job.prepare(1)?.with_output(Output::new(""));
            monitor.warn(&job.check_cost_in_memory(&simulation, &output)?.warnings);
            monitor.warn(simulation.warnings());
            let record = MemoryRecord::new(&output, &simulation);
            Ok::<_, JobRunError>((simulation, record))
        })?;
        Ok(Self { pool, simulation, record })
    }

    /// Solves a `job` into a `folder`.
    pub fn record(
        job: &Job,
        folder: &Path,
        resume: bool,
        threads: usize,
        monitor: &RunMonitor,
    ) -> Result<Summary, JobRunError> {
        thread_pool(threads)?.install(|| {
            let output = Output::new(folder).resume(resume).interrupt(Arc::clone(&monitor.is_stopping));
            let (mut simulation, output) = job.prepare(1)?.with_output(output);
            monitor.warn(&job.check_cost(&simulation, &output)?.warnings);
            monitor.warn(simulation.warnings());
            // A run that is stopped before it has begun leaves an earlier one in the folder as it is.
            if monitor.is_stopping.load(Ordering::Relaxed) {
                return Err(RunError::Refused("the run was stopped before it began".into()).into());
            }
            let summary = at_full_speed(&mut simulation, |simulation| {
                output.run_alone(simulation, |_, warnings| monitor.warn(warnings), |now| monitor.on_step(now))
            })?;
            monitor.report(&simulation);
            monitor.warn(&summary.warnings);
            Ok(summary)
        })
    }

    /// Takes steps up to the `limit` or the end, or until the `monitor` stops them. The error is that of a failed step.
    pub fn advance(&mut self, limit: RunLimit, monitor: &RunMonitor) -> Result<(), String> {
        let Self { pool, simulation, record } = self;
        let last_step = limit.steps.map(|steps| simulation.progress().step.saturating_add(steps));
        let is_short_of_limit = |simulation: &Simulation| {
            let progress = simulation.progress();
            limit.time.is_none_or(|time| progress.time < time * (1.0 - TIME_ROUND_OFF))
                && last_step.is_none_or(|last| progress.step < last)
        };
        let goes_on = |simulation: &Simulation| {
            monitor.on_step(simulation);
            !monitor.is_stopping.load(Ordering::Relaxed) && is_short_of_limit(simulation)
        };
        pool.install(|| at_full_speed(simulation, |simulation| record.advance(simulation, goes_on)));
        monitor.report(simulation);
        record.error.clone().map_or(Ok(()), Err)
    }

    pub fn simulation(&self) -> &Simulation {
        &self.simulation
    }

    /// The rows of the history so far, one after the other.
    pub fn rows(&self) -> &[f64] {
        &self.record.rows
    }

    /// The frames since the last call: the time of each, and the bytes of its `.vtu` file. One with the time of an earlier
    /// one replaces that.
    pub fn take_frames(&mut self) -> Vec<(f64, Vec<u8>)> {
        std::mem::take(&mut self.record.frames)
    }

    pub fn present_frame(&mut self) -> Frame {
        self.on_own_threads(|simulation, _| simulation.frame())
    }

    /// That frame as the bytes of a `.vtu` file.
    pub fn present_file(&mut self) -> Vec<u8> {
        self.on_own_threads(|simulation, _| MemoryRecord::present_frame(simulation))
    }

    pub fn summary(&mut self) -> Summary {
        self.on_own_threads(|simulation, record| record.summary(simulation))
    }

    fn on_own_threads<T: Send>(&mut self, work: impl FnOnce(&Simulation, &MemoryRecord) -> T + Send) -> T {
        let Self { pool, simulation, record } = self;
        pool.install(move || work(simulation, record))
    }
}
