//! Runs a simulation to its end, in one process or on several ranks.

use super::error::{RunError, agree};
use super::opening::OpenedOutput;
use super::options::Output;
use super::recorder::Recorder;
use super::summary::Summary;
use crate::comm::Communicator;
use crate::solve::{self, Simulation};

impl Output {
    /// Steps a new `simulation` until it finishes, fails or is interrupted, calling `on_step` after each step.
    ///
    /// # Errors
    /// If the directory cannot be used, the run cannot be [resumed](Self::resume), or a file cannot be written.
    pub fn run(
        self,
        simulation: &mut Simulation,
        on_step: impl FnMut(&Simulation),
    ) -> Result<Summary, RunError> {
        let opened = OpenedOutput::new(&self, simulation)?;
        Recorder::new(&self, opened, Communicator::default()).run(simulation, on_step)
    }

    /// Does as [`Self::run`] does, on all ranks. The root has the `whole` model, and only its options count, but for
    /// the interrupt.
    pub(crate) fn run_together(
        self,
        mut whole: Option<Simulation>,
        comm: &Communicator,
        on_step: impl FnMut(&Simulation),
    ) -> Result<Summary, RunError> {
        let opened = agree(comm, whole.as_mut().map(|whole| OpenedOutput::new(&self, whole)).transpose())?;
        let opened = OpenedOutput::distribute(opened, &self, comm);
        let mut simulation = solve::distribute(whole, comm).map_err(RunError::Refused)?;
        Recorder::new(&self, opened, comm.clone()).run(&mut simulation, on_step)
    }
}
