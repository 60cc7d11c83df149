//! The threads that a command runs on.

use super::failure::Failure;
use crate::job;

/// Runs `work` in a pool of `threads`, or else of one thread for each core.
pub(super) fn with_threads(
    threads: Option<usize>,
    work: impl FnOnce() -> Result<(), Failure> + Send,
) -> Result<(), Failure> {
    let pool = job::thread_pool(threads.unwrap_or(0));
    pool.map_err(|error| Failure::Failed(format!("{error}; lower --threads")))?.install(work)
}
