//! The loop of a run: step, record, and now and then checkpoint.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};
use std::{fs, mem};

use super::checkpoint::{self, Record};
use super::folder::{CHECKPOINT, Folder, HISTORY, JOB, REPORT, SUMMARY};
use super::frames::Frames;
use super::history::History;
use super::{BodySummary, Output, RunError, Seconds, Status, Summary, report};
use crate::solve::Simulation;

/// How far `history.csv` may lag behind the run.
const FLUSH_INTERVAL: Duration = Duration::from_millis(500);

pub(super) struct Recorder<'a> {
    options: &'a Output,
    folder: Arc<Folder>,
    history: History,
    frames: Frames,
    record: Record,
    energy_error_column: Option<usize>,
    /// The step of the checkpoint that the run goes on from.
    resumed_from: Option<u64>,
    clock: Clock,
}

/// The wall time of this process, on top of that of the runs before it.
struct Clock {
    earlier: Seconds,
    began: Instant,
    first_step: Instant,
    last_step: Option<Instant>,
    output: Duration,
}

impl<'a> Recorder<'a> {
    /// Restores the checkpoint or clears the folder. A refusal leaves the folder as it was.
    pub(super) fn start(
        options: &'a Output,
        folder: Arc<Folder>,
        simulation: &mut Simulation,
    ) -> Result<Self, RunError> {
        let began = Instant::now();
        let restored = if options.resume { restore(options, &folder, simulation)? } else { None };
        let resumed_from = restored.as_ref().map(|_| simulation.progress().step);
        match restored {
            // If this run is killed, nothing may be left that says it finished.
            Some(_) => [SUMMARY, REPORT].into_iter().try_for_each(|name| folder.remove(name))?,
            None => folder.clear()?,
        }
        let mut record = restored.unwrap_or_else(|| Record::new(options.fingerprint, simulation));
        if let Some(text) = &options.job_text {
            folder.write(JOB, |out| out.write_all(text.as_bytes()))?;
        }
        Ok(Self {
            options,
            history: History::open(folder.claim(HISTORY)?, record.history, simulation.columns())?,
            frames: Frames::open(Arc::clone(&folder), mem::take(&mut record.frames))?,
            folder,
            energy_error_column: simulation.columns().iter().position(|name| name == "energy_error"),
            resumed_from,
            clock: Clock {
                earlier: record.seconds,
                began,
                first_step: Instant::now(),
                last_step: None,
                output: Duration::ZERO,
            },
            record,
        })
    }

    pub(super) fn run(
        mut self,
        simulation: &mut Simulation,
        on_step: impl FnMut(&Simulation),
    ) -> Result<Summary, RunError> {
        let outcome = self.solve(simulation, on_step).and_then(|(status, error)| {
            self.close(simulation, status)?;
            let summary = self.summary(simulation, status, error);
            self.write_report(simulation, &summary)?;
            self.write_summary(&summary)?;
            Ok(summary)
        });
        if let Err(error) = &outcome {
            // The first error is the one to tell; these only save what still can be.
            let _ = self.history.flush();
            let _ = self.write_summary(&self.summary(simulation, Status::Failed, Some(error.to_string())));
        }
        outcome
    }

    fn solve(
        &mut self,
        simulation: &mut Simulation,
        mut on_step: impl FnMut(&Simulation),
    ) -> Result<(Status, Option<String>), RunError> {
        let (mut ticker, mut flushed, mut saved) = (Ticker::new(), Instant::now(), Instant::now());
        self.observe(simulation)?;
        self.history.flush()?;
        while !simulation.is_finished() {
            if self.options.interrupt.load(Ordering::Relaxed) {
                return Ok((Status::Interrupted, None));
            }
            if let Err(error) = simulation.step() {
                simulation.row().map_or(Ok(()), |row| self.write_row(row))?;
                return Ok((Status::Failed, Some(error.to_string())));
            }
            self.observe(simulation)?;
            on_step(simulation);
            let Some(now) = ticker.tick() else { continue };
            if (now - saved).as_secs_f64() >= self.options.checkpoint_every {
                self.write_checkpoint(simulation)?;
                saved = Instant::now();
                self.clock.output += saved - now;
            } else if now - flushed >= FLUSH_INTERVAL {
                self.history.flush()?;
                self.frames.poll()?;
                flushed = now;
            }
        }
        Ok((Status::Finished, None))
    }

    /// Writes the row and the frame of the present step, if it has them.
    #[inline]
    fn observe(&mut self, simulation: &Simulation) -> Result<(), RunError> {
        let (row, frame_is_due) = (simulation.row(), simulation.frame_is_due());
        if row.is_none() && !frame_is_due {
            return Ok(());
        }
        let began = Instant::now();
        row.map_or(Ok(()), |row| self.write_row(row))?;
        if frame_is_due {
            self.frames.push(|| {
                let frame = simulation.frame();
                self.record.gallery.offer(&frame);
                frame
            })?;
        }
        self.clock.output += began.elapsed();
        Ok(())
    }

    fn write_row(&mut self, row: &[f64]) -> Result<(), RunError> {
        let error = self.energy_error_column.map_or(0.0, |column| row[column].abs());
        self.record.largest_energy_error = self.record.largest_energy_error.max(error);
        self.history.push(row)
    }

    /// Leaves the last state on disk: to resume from, unless the solve failed, and to look at.
    fn close(&mut self, simulation: &Simulation, status: Status) -> Result<(), RunError> {
        let began = Instant::now();
        self.history.flush()?;
        let writes_frames = !self.frames.flush()?.is_empty();
        self.clock.output += began.elapsed();
        self.clock.last_step = Some(Instant::now());
        if status != Status::Failed {
            self.write_checkpoint(simulation)?;
        }
        // This frame comes after the checkpoint, so a resumed run drops it.
        if status == Status::Failed || (status == Status::Interrupted && writes_frames) {
            self.frames.push(|| simulation.frame())?;
            self.frames.flush()?;
        }
        Ok(())
    }

    fn write_checkpoint(&mut self, simulation: &Simulation) -> Result<(), RunError> {
        self.record.frames = self.frames.flush()?.to_vec();
        self.record.history = self.history.sync()?;
        self.record.seconds = self.seconds(simulation);
        checkpoint::write(&self.folder, &self.record, simulation)
    }

    fn write_report(&mut self, simulation: &Simulation, summary: &Summary) -> Result<(), RunError> {
        let (path, rows) = (self.folder.path(HISTORY), self.history.flush()?.rows);
        let curves = report::Curves::read(&path, simulation.columns(), rows).map_err(RunError::at(&path))?;
        let pictures = mem::take(&mut self.record.gallery).draw(simulation.frame(), &self.options.scenery);
        self.folder.write(REPORT, |out| report::write(out, self.options, summary, &curves, pictures.as_ref()))
    }

    fn write_summary(&self, summary: &Summary) -> Result<(), RunError> {
        self.folder.write(SUMMARY, |out| {
            serde_json::to_writer_pretty(&mut *out, summary)?;
            writeln!(out)
        })
    }

    fn summary(&self, simulation: &Simulation, status: Status, error: Option<String>) -> Summary {
        let (overview, progress) = (simulation.overview(), simulation.progress());
        let mut warnings = simulation.warnings().to_vec();
        if self.options.resume && self.resumed_from.is_none() {
            warnings.push("there was no checkpoint to resume from, so the run started from time 0".into());
        }
        let bodies = overview.bodies.iter().zip(simulation.body_steps()).map(|(body, steps)| BodySummary {
            name: body.name.clone(),
            steps,
            elements: body.elements,
            mass: body.mass,
            added_mass: body.added_mass,
        });
        Summary {
            status,
            error,
            steps: progress.step,
            time: progress.time,
            largest_energy_error: self.record.largest_energy_error,
            resumed_from: self.resumed_from,
            warnings,
            elements: overview.elements,
            nodes: overview.nodes,
            threads: rayon::current_num_threads(),
            simd: overview.simd,
            version: env!("CARGO_PKG_VERSION"),
            seconds: self.seconds(simulation),
            bodies: bodies.collect(),
        }
    }

    fn seconds(&self, simulation: &Simulation) -> Seconds {
        let Clock { earlier, began, first_step, last_step, output } = self.clock;
        let (now, before, timings) = (Instant::now(), self.options.setup_seconds, simulation.timings());
        Seconds {
            total: earlier.total + before + (now - began).as_secs_f64(),
            setup: earlier.setup + before + (first_step - began).as_secs_f64(),
            solve: earlier.solve + (last_step.unwrap_or(now) - first_step).as_secs_f64(),
            elements: earlier.elements + timings.elements,
            contact: earlier.contact + timings.contact,
            linear_solver: earlier.linear_solver + timings.linear_solver,
            output: earlier.output + output.as_secs_f64(),
        }
    }
}

/// The record of the checkpoint; `None` if the run died before its first.
fn restore(
    options: &Output,
    folder: &Folder,
    simulation: &mut Simulation,
) -> Result<Option<Record>, RunError> {
    let ended_with_checkpoint = || {
        let summary = fs::read(folder.path(SUMMARY)).unwrap_or_default();
        serde_json::from_slice::<serde_json::Value>(&summary)
            .is_ok_and(|summary| summary["status"] != "failed")
    };
    let why = match checkpoint::restore(folder, options.fingerprint, simulation) {
        Ok(None) if ended_with_checkpoint() => format!("{CHECKPOINT} is missing"),
        Ok(record) => return Ok(record),
        Err(why) => why,
    };
    let directory = options.directory.display();
    Err(RunError::Refused(format!(
        "cannot resume in {directory}: {why}. Run without --resume to start again"
    )))
}

/// Tells the time about once a millisecond: reading the clock at each step would slow the smallest models.
struct Ticker {
    last: Instant,
    stride: u32,
    left: u32,
}

impl Ticker {
    const LONGEST_STRIDE: u32 = 64;

    fn new() -> Self {
        Self { last: Instant::now(), stride: 1, left: 1 }
    }

    #[inline]
    fn tick(&mut self) -> Option<Instant> {
        self.left -= 1;
        if self.left > 0 {
            return None;
        }
        let now = Instant::now();
        let is_early = now - self.last < Duration::from_millis(1);
        self.stride = if is_early { 2 * self.stride } else { self.stride / 2 }.clamp(1, Self::LONGEST_STRIDE);
        (self.last, self.left) = (now, self.stride);
        Some(now)
    }
}
