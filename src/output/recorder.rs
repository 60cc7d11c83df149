//! The loop of a run: step, record, and now and then checkpoint.
//!
//! On several ranks each has a recorder. They agree on every decision and every error, so none is left waiting.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::checkpoint::{self, Record};
use super::checkpoint_timer::CheckpointTimer;
use super::ending::write_summary;
use super::error::{RunError, agree};
use super::folder::{CHECKPOINT, Folder, HISTORY, LAST_ITERATE, REPORT};
use super::frames::FrameWriter;
use super::history::HistoryFile;
use super::opening::OpenedOutput;
use super::options::{Output, SECONDS_BETWEEN_CHECKPOINTS};
use super::report::{self, Figures, ObstacleDrawing, SnapshotStore, Timeline};
use super::summarize::{failure, summarize};
use super::summary::{Seconds, Status, Summary, Traffic};
use super::vtu::{self, FrameFormat};
use crate::comm::Communicator;
use crate::solve::{Scheme, Simulation, Topology};

/// How far `history.csv` may lag behind the run.
const FLUSH_INTERVAL: Duration = Duration::from_millis(500);

pub(super) struct Recorder<'a> {
    options: &'a Output,
    folder: Arc<Folder>,
    comm: Communicator,
    /// Only the root has the history. An error in writing a row waits in `fault` until the ranks next agree.
    history: Option<HistoryFile>,
    fault: Option<RunError>,
    traffic: Traffic,
    frames: FrameWriter,
    record: Record,
    snapshots: SnapshotStore,
    /// The step of the checkpoint that the run goes on from.
    resumed_from: Option<u64>,
    folder_warnings: Vec<String>,
    checkpoints: CheckpointTimer,
    clock: WallClock,
}

/// The wall time of this process, on top of that of the runs before it.
struct WallClock {
    earlier: Seconds,
    began: Instant,
    first_step: Instant,
    last_step: Option<Instant>,
    output: Duration,
}

impl<'a> Recorder<'a> {
    pub(super) fn new(options: &'a Output, opening: OpenedOutput, comm: Communicator) -> Self {
        let OpenedOutput { began, folder, history, mut record, snapshots, resumed_from, warnings } = opening;
        let interval = options.checkpoint_every.unwrap_or(SECONDS_BETWEEN_CHECKPOINTS);
        let (folder, earlier, first_step) = (Arc::new(folder), record.seconds, Instant::now());
        let format = comm.broadcast_first(Some(options.frame_format())).unwrap_or_default();
        Self {
            options,
            frames: FrameWriter::new(
                Arc::clone(&folder),
                comm.clone(),
                format,
                mem::take(&mut record.frames),
            ),
            folder,
            comm,
            history,
            fault: None,
            traffic: Traffic::default(),
            record,
            snapshots,
            resumed_from,
            folder_warnings: warnings,
            checkpoints: CheckpointTimer::new(interval, resumed_from.is_some()),
            clock: WallClock { earlier, began, first_step, last_step: None, output: Duration::ZERO },
        }
    }

    pub(super) fn run(
        mut self,
        simulation: &mut Simulation,
        on_step: impl FnMut(&Simulation),
    ) -> Result<Summary, RunError> {
        let first_step = simulation.progress().step;
        self.comm.take_traffic();
        let outcome = self.solve(simulation, on_step).and_then(|(status, error)| {
            let steps = (simulation.progress().step - first_step).max(1) as f64;
            let [bytes, messages, collectives] =
                self.comm.max(self.comm.take_traffic().map(|count| count as f64 / steps));
            self.traffic = Traffic { bytes, messages, collectives };
            self.close(simulation, status)?;
            let topology = self.observe_last(simulation);
            let summary = self.summary(simulation, status, error);
            let written = self
                .write_report(simulation, &topology, &summary)
                .and_then(|()| self.write_summary(&summary));
            agree(&self.comm, written.map(|()| summary))
        });
        if let Err(error) = &outcome {
            // The first error is the one to tell; these only save what still can be.
            let _ = self.history.as_mut().map(HistoryFile::flush);
            let _ = self.write_summary(&self.summary(simulation, Status::Failed, Some(error.to_string())));
        }
        self.options.ending.inspect(|ending| ending.withdraw());
        outcome
    }

    fn solve(
        &mut self,
        simulation: &mut Simulation,
        mut on_step: impl FnMut(&Simulation),
    ) -> Result<(Status, Option<String>), RunError> {
        let (mut ticker, mut flushed) = (Ticker::new(), Instant::now());
        self.prepare_ending(simulation);
        self.observe(simulation)?;
        self.flush()?;
        while !simulation.is_finished() {
            let now = ticker.tick().filter(|_| self.comm.is_root());
            let [interrupted, saves, flushes] = self.comm.any([
                self.options.interrupt.load(Ordering::Relaxed),
                // If the next stage fails, it can be mended and run from here.
                simulation.next_stage_is_due() || now.is_some_and(|now| self.checkpoints.is_due(now)),
                self.fault.is_some() || now.is_some_and(|now| now - flushed >= FLUSH_INTERVAL),
            ]);
            if interrupted {
                return Ok((Status::Interrupted, None));
            }
            if flushes {
                self.flush()?;
                self.frames.poll()?;
                self.prepare_ending(simulation);
                flushed = Instant::now();
            }
            // An implicit step can take minutes, which an interrupt must not have to wait for.
            let ending =
                self.options.ending.filter(|_| simulation.next_scheme() != Scheme::CentralDifference);
            if saves || (ending.is_some() && self.checkpoints.is_due_early()) {
                let begun = Instant::now();
                self.frames.sync()?;
                self.write_checkpoint(simulation)?;
                self.prepare_ending(simulation);
                self.checkpoints.note(begun, saves);
                self.clock.output += begun.elapsed();
            }
            let stepped = match ending {
                Some(ending) => ending.during(|| simulation.step()),
                None => simulation.step(),
            };
            if let Err(error) = stepped {
                self.write_row(simulation);
                let iterate = simulation.last_iterate().map_or(String::new(), |_| {
                    format!(". {LAST_ITERATE} shows the last iterate, with its `residual` forces")
                });
                return Ok((Status::Failed, Some(failure(simulation, &error) + &iterate)));
            }
            self.observe(simulation)?;
            on_step(simulation);
        }
        Ok((Status::Finished, None))
    }

    fn prepare_ending(&self, simulation: &Simulation) {
        if let Some(ending) = self.options.ending {
            ending.prepare(&self.options.directory, self.summary(simulation, Status::Failed, None));
        }
    }

    /// Writes the row and the frame of the present step, if it has them.
    #[inline]
    fn observe(&mut self, simulation: &Simulation) -> Result<(), RunError> {
        let frame_is_due = simulation.frame_is_due();
        if !frame_is_due {
            self.record.peaks.watch(simulation, &self.comm);
        }
        if simulation.row().is_none() && !frame_is_due {
            return Ok(());
        }
        let began = Instant::now();
        self.write_row(simulation);
        if frame_is_due {
            self.frames.push(|| {
                let frame = simulation.frame();
                self.snapshots.offer(&frame, &self.comm);
                self.record.peaks.add(&frame.peaks, &self.comm);
                frame
            })?;
        }
        self.clock.output += began.elapsed();
        Ok(())
    }

    fn write_row(&mut self, simulation: &Simulation) {
        if let (Some(row), Some(history)) = (simulation.row(), &mut self.history) {
            let error = simulation.progress().energy_error.abs();
            self.record.largest_energy_error = self.record.largest_energy_error.max(error);
            self.fault = self.fault.take().or(history.push(row).err());
        }
    }

    /// Writes the rows that wait.
    fn flush(&mut self) -> Result<(), RunError> {
        let flushed =
            self.fault.take().map_or_else(|| self.history.as_mut().map(HistoryFile::flush).transpose(), Err);
        agree(&self.comm, flushed.map(drop))
    }

    /// Leaves the last state on disk: to resume from, unless the solve failed, and to look at.
    fn close(&mut self, simulation: &Simulation, status: Status) -> Result<(), RunError> {
        let began = Instant::now();
        self.flush()?;
        let writes_frames = !self.frames.flush()?.is_empty();
        self.clock.output += began.elapsed();
        self.clock.last_step = Some(Instant::now());
        if status != Status::Failed {
            self.write_checkpoint(simulation)?;
        } else if !self.checkpoints.has_regular {
            // It could only lead to the same failure, and would stand in the way of the mended job.
            self.folder.remove(CHECKPOINT)?;
        }
        // This frame comes after the checkpoint, so a resumed run drops it.
        if status == Status::Failed || (status == Status::Interrupted && writes_frames) {
            self.frames.push(|| simulation.frame())?;
            self.frames.flush()?;
        }
        simulation.last_iterate().map_or(Ok(()), |frame| {
            self.folder.write(LAST_ITERATE, |out| vtu::write(frame, &FrameFormat::default(), out))
        })
    }

    fn write_checkpoint(&mut self, simulation: &Simulation) -> Result<(), RunError> {
        self.record.frames = self.frames.flush()?.to_vec();
        self.record.history =
            agree(&self.comm, self.history.as_mut().map(HistoryFile::sync).transpose())?.unwrap_or_default();
        self.record.seconds = self.seconds(simulation);
        checkpoint::write(&self.folder, &mut self.record, &self.snapshots, simulation, &self.comm)
    }

    /// Adds the last state to the peaks and the pictures, whether or not it has a frame. Returns its cells.
    fn observe_last(&mut self, simulation: &Simulation) -> Arc<Topology> {
        let last = simulation.frame();
        self.snapshots.end_with(&last, &self.comm);
        self.record.peaks.add(&last.peaks, &self.comm);
        last.topology
    }

    fn write_report(
        &mut self,
        simulation: &Simulation,
        topology: &Topology,
        summary: &Summary,
    ) -> Result<(), RunError> {
        let snapshots = SnapshotStore::join(self.comm.gather(mem::take(&mut self.snapshots)));
        let Some(history) = &mut self.history else { return Ok(()) };
        let (path, rows) = (self.folder.path(HISTORY), history.flush()?.rows);
        let curves = report::Curves::read(&path, simulation.columns(), rows, Timeline(&summary.stages))
            .map_err(RunError::at(&path))?;
        let pictures = snapshots.draw(
            topology,
            Timeline(&summary.stages),
            summary.time,
            &ObstacleDrawing::new(simulation),
        );
        let figures = Figures {
            curves,
            pictures,
            pressure: snapshots.pressure(topology),
            ties: simulation.tie_names(),
        };
        self.folder.write(REPORT, |out| report::write(out, self.options, summary, &figures))
    }

    fn write_summary(&self, summary: &Summary) -> Result<(), RunError> {
        if self.comm.is_root() { write_summary(&self.folder, summary) } else { Ok(()) }
    }

    fn summary(&self, simulation: &Simulation, status: Status, error: Option<String>) -> Summary {
        let ending = (status, error);
        Summary {
            resumed_from: self.resumed_from,
            ranks: self.comm.size(),
            traffic: self.traffic,
            ..summarize(simulation, &self.record, ending, self.seconds(simulation), &self.folder_warnings)
        }
    }

    fn seconds(&self, simulation: &Simulation) -> Seconds {
        let WallClock { earlier, began, first_step, last_step, output } = self.clock;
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
