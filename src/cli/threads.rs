//! The threads that a command runs on.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::failure::Failure;
use crate::job;

/// Runs `work` in a pool of `threads`, or else of one thread for each core.
pub(super) fn with_threads(
    threads: Option<usize>,
    work: impl FnOnce() -> Result<(), Failure> + Send,
) -> Result<(), Failure> {
    let pool = job::thread_pool(threads.unwrap_or(0));
    pool.map_err(|error| Failure::Failed(format!("cannot start the threads: {error}; lower --threads")))?
        .install(work)
}

/// Runs `work` with each thread on its own core and awake, if the run has all cores. An explicit step's threads
/// pause so briefly and so often that a scheduler may else leave two on one core, and waking one takes longer than
/// the pause.
pub(super) fn on_own_cores<T>(work: impl FnOnce() -> T) -> T {
    struct RaiseOnDrop<'a>(&'a AtomicBool);
    impl Drop for RaiseOnDrop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }
    let cores = core_affinity::get_core_ids().unwrap_or_default();
    if cores.len() != rayon::current_num_threads() {
        return work();
    }
    rayon::broadcast(|thread| core_affinity::set_for_current(cores[thread.index()]));
    let (leader, done) = (rayon::current_thread_index(), AtomicBool::new(false));
    let waiting = AtomicUsize::new(1);
    rayon::in_place_scope(|scope| {
        scope.spawn_broadcast(|_, thread| {
            waiting.fetch_add(1, Ordering::Relaxed);
            while Some(thread.index()) != leader && !done.load(Ordering::Relaxed) {
                if rayon::yield_now() == Some(rayon::Yield::Idle) {
                    std::thread::yield_now();
                }
            }
        });
        let _ends = RaiseOnDrop(&done);
        // All threads enter their loop before the work starts. One that did so inside a task would never finish it.
        while waiting.load(Ordering::Relaxed) < cores.len() {
            std::thread::yield_now();
        }
        work()
    })
}
