//! Records a run in memory, with the rows, the frames and the summary that a folder would have.

use std::time::Instant;

use super::checkpoint::Record;
use super::options::Output;
use super::summarize::{failure, summarize};
use super::summary::{Seconds, Status, Summary};
use super::vtu::{self, FrameFormat};
use crate::comm::Communicator;
use crate::solve::{Frame, Simulation};

pub(crate) struct MemoryRecord {
    /// The rows of the history, one after the other.
    pub rows: Vec<f64>,
    /// The time of each frame, and the bytes of its `.vtu` file.
    pub frames: Vec<(f64, Vec<u8>)>,
    /// Why a step has failed.
    pub error: Option<String>,
    format: FrameFormat,
    record: Record,
}

impl MemoryRecord {
    /// Begins with the present state of a `simulation`. Of the `options`, only the fields and the time of the setup count.
    pub(crate) fn new(options: &Output, simulation: &Simulation) -> Self {
        let mut record = Record::default();
        record.seconds.setup = options.setup_seconds;
        let mut own = Self {
            rows: Vec::new(),
            frames: Vec::new(),
            error: None,
            format: options.frame_format(),
            record,
        };
        own.observe(simulation);
        own
    }

    /// Takes steps until the run ends or fails, or until `goes_on` says no before one.
    pub(crate) fn advance(
        &mut self,
        simulation: &mut Simulation,
        mut goes_on: impl FnMut(&Simulation) -> bool,
    ) {
        let began = Instant::now();
        while self.error.is_none() && !simulation.is_finished() && goes_on(simulation) {
            self.error = simulation.step().err().map(|error| failure(simulation, &error));
            self.observe(simulation);
        }
        self.record.seconds.solve += began.elapsed().as_secs_f64();
    }

    /// A failed run ends with a frame of its last good state.
    fn observe(&mut self, simulation: &Simulation) {
        if let Some(row) = simulation.row() {
            let error = simulation.progress().energy_error.abs();
            self.record.largest_energy_error = self.record.largest_energy_error.max(error);
            self.rows.extend(row);
        }
        if simulation.frame_is_due() || self.error.is_some() {
            let frame = simulation.frame();
            self.record.peaks.add(&frame.peaks, &Communicator::default());
            self.frames.push((frame.time, file(&frame, &self.format)));
        } else {
            self.record.peaks.watch(simulation, &Communicator::default());
        }
    }

    /// The present state as the bytes of a `.vtu` file with all fields.
    pub(crate) fn present_frame(simulation: &Simulation) -> Vec<u8> {
        file(&simulation.frame(), &FrameFormat::default())
    }

    /// A run that has not reached its end counts as interrupted.
    pub(crate) fn summary(&self, simulation: &Simulation) -> Summary {
        let status = match self.error {
            Some(_) => Status::Failed,
            None if simulation.is_finished() => Status::Finished,
            None => Status::Interrupted,
        };
        let (Seconds { setup, solve, .. }, timings) = (self.record.seconds, simulation.timings());
        let (elements, contact, linear_solver) = (timings.elements, timings.contact, timings.linear_solver);
        let seconds =
            Seconds { total: setup + solve, setup, solve, elements, contact, linear_solver, output: 0.0 };
        let mut record = self.record.clone();
        record.peaks.add(&simulation.frame().peaks, &Communicator::default());
        summarize(simulation, &record, (status, self.error.clone()), seconds, &[])
    }
}

fn file(frame: &Frame, format: &FrameFormat) -> Vec<u8> {
    let mut bytes = Vec::new();
    vtu::write(frame, format, &mut bytes).expect("writing to memory cannot fail");
    bytes.shrink_to_fit();
    bytes
}
