//! Drives a simulation and records it: frames, history, checkpoints, summary and report.

mod checkpoint;
mod folder;
mod frames;
mod history;
mod opening;
mod recorder;
mod report;
mod summary;
mod vtu;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub(crate) use report::Scenery;
pub use summary::{BodySummary, Seconds, Status, Summary, Traffic};

use crate::comm::Communicator;
use crate::solve::Simulation;
use opening::Opening;
use recorder::Recorder;

/// Why a run could not be recorded. A failure of the solve itself is a [`Status::Failed`] instead.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// Nothing was solved: the folder is in use or holds other files, or the run cannot be resumed.
    #[error("{0}")]
    Refused(String),
    /// A file could not be written. What was written before it is whole.
    #[error("cannot write {}: {source}", path.display())]
    Output {
        /// The file.
        path: PathBuf,
        /// What the system reported.
        source: io::Error,
    },
}

impl RunError {
    /// For `map_err` on an operation on `path`.
    fn at(path: &Path) -> impl Fn(io::Error) -> Self + '_ {
        move |source| Self::Output { path: path.to_owned(), source }
    }
}

/// Gives all ranks the error of the lowest one that has any.
fn agree<T>(comm: &Communicator, result: Result<T, RunError>) -> Result<T, RunError> {
    if comm.is_serial() {
        return result;
    }
    let told = result.as_ref().err().map(|error| match error {
        RunError::Refused(why) => (None, why.clone()),
        RunError::Output { path, source } => (Some(path.display().to_string()), source.to_string()),
    });
    match comm.first(told) {
        None => result,
        Some((None, why)) => Err(RunError::Refused(why)),
        Some((Some(path), why)) => Err(RunError::Output { path: path.into(), source: io::Error::other(why) }),
    }
}

/// Where and how to record a run.
///
/// ```no_run
/// # fn solve(mut simulation: impinge::Simulation) -> Result<(), impinge::RunError> {
/// let summary = impinge::Output::new("rod.out").title("Taylor rod").run(&mut simulation, |_| {})?;
/// println!("{} after {} steps", summary.status, summary.steps);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Output {
    directory: PathBuf,
    title: String,
    job_text: Option<String>,
    fingerprint: u64,
    scenery: Scenery,
    resume: bool,
    checkpoint_every: f64,
    setup_seconds: f64,
    interrupt: Arc<AtomicBool>,
}

impl Output {
    /// Records into `directory`, which is made if need be. An earlier run there is replaced.
    pub fn new(directory: impl Into<PathBuf>) -> Self {
        Self {
            directory: directory.into(),
            title: String::new(),
            job_text: None,
            fingerprint: 0,
            scenery: Scenery::default(),
            resume: false,
            checkpoint_every: 600.0,
            setup_seconds: 0.0,
            interrupt: Arc::default(),
        }
    }

    /// The heading of the report.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Written as `job.toml` and shown in the report.
    pub fn job_text(self, text: impl Into<String>) -> Self {
        Self { job_text: Some(text.into()), ..self }
    }

    /// Identifies the model: a run resumes only from a checkpoint with the same fingerprint.
    pub(crate) fn fingerprint(self, fingerprint: u64) -> Self {
        Self { fingerprint, ..self }
    }

    /// The obstacles to draw in the report beside the mesh.
    pub(crate) fn scenery(self, scenery: Scenery) -> Self {
        Self { scenery, ..self }
    }

    /// Goes on from the checkpoint in the directory, which must be of the same model.
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// The wall seconds between checkpoints; 600 by default.
    pub fn checkpoint_every(self, seconds: f64) -> Self {
        Self { checkpoint_every: seconds, ..self }
    }

    /// The wall seconds already spent on reading and building the model, for the summary.
    pub fn setup_seconds(self, seconds: f64) -> Self {
        Self { setup_seconds: seconds, ..self }
    }

    /// Once `flag` is set, the run stops after the present step and writes a checkpoint.
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: flag, ..self }
    }

    /// Steps a new `simulation` until it finishes, fails or is interrupted, calling `on_step` after each step.
    ///
    /// # Errors
    /// If the directory cannot be used or a file cannot be written.
    pub fn run(
        self,
        simulation: &mut Simulation,
        on_step: impl FnMut(&Simulation),
    ) -> Result<Summary, RunError> {
        let opening = Opening::new(&self, simulation)?;
        Recorder::new(&self, opening, Communicator::default()).run(simulation, on_step)
    }

    /// The same on all ranks of a team. The first has the `whole` model, and its options but for the interrupt count.
    pub(crate) fn run_together(
        self,
        mut whole: Option<Simulation>,
        comm: &Communicator,
        on_step: impl FnMut(&Simulation),
    ) -> Result<Summary, RunError> {
        let opening = agree(comm, whole.as_mut().map(|whole| Opening::new(&self, whole)).transpose())?;
        let opening = Opening::deal(opening, &self, comm);
        let mut simulation = Simulation::share(whole, comm).map_err(RunError::Refused)?;
        Recorder::new(&self, opening, comm.clone()).run(&mut simulation, on_step)
    }
}
