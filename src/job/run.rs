//! Runs a job from its text to its results, as the program does.

use super::error::JobError;
use super::file::Job;
use super::threads::thread_pool;
use crate::output::{Output, RunError, Summary};
use crate::solve::Simulation;

/// Why [`Job::run`] has no summary. A failure of the solve itself is a [`Status::Failed`](crate::Status::Failed).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum JobRunError {
    /// The job has faults. Nothing was solved.
    #[error(transparent)]
    Job(#[from] JobError),
    /// The run could not be started or recorded.
    #[error(transparent)]
    Run(#[from] RunError),
}

impl Job {
    /// Checks, solves and records the job as `impinge run` does, calling `on_step` after each step.
    ///
    /// The report's title, `job.toml`, the frames' fields and the time between checkpoints come from the job, unless `output` gives them.
    /// The run has as many threads as the current rayon pool.
    ///
    /// ```no_run
    /// use impinge::{Job, Output};
    ///
    /// let summary = Job::read("taylor_rod.toml")?.run(Output::new("taylor_rod.out").resume(true), |_| {})?;
    /// println!("{} after {} steps", summary.status, summary.steps);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Job::simulation`], a job that can never end or fit, or else those of [`Output::run`].
    pub fn run(
        &self,
        output: Output,
        on_step: impl FnMut(&Simulation) + Send,
    ) -> Result<Summary, JobRunError> {
        let pool = thread_pool(rayon::current_num_threads())?;
        pool.install(|| {
            let (mut simulation, output) = self.prepare(1)?.with_output(output);
            self.check_cost(&simulation, &output)?;
            Ok(output.run(&mut simulation, on_step)?)
        })
    }
}
