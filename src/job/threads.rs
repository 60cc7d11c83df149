//! The threads that a job runs on.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::output::RunError;
use crate::solve::{Scheme, Simulation};

/// A smaller model keeps one thread busy at most, and is left to the scheduler.
const PINNED_ELEMENTS: usize = 10_000;
/// Element kernels and the sparse factorization keep large arrays on the stack.
const STACK_BYTES: usize = 16 << 20;

/// A pool whose stacks are large enough for any model. With 0 `threads` it has one for each core.
pub(crate) fn thread_pool(threads: usize) -> Result<ThreadPool, RunError> {
    let pool = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
    pool.map_err(|error| RunError::Refused(format!("cannot start the threads: {error}")))
}

/// Has `work` advance a `simulation`, with each thread on its own core if the run is explicit and large.
pub(crate) fn at_full_speed<T>(simulation: &mut Simulation, work: impl FnOnce(&mut Simulation) -> T) -> T {
    let schemes = simulation.stages().map(|(stage, _)| stage.settings.scheme);
    let is_explicit =
        schemes.chain([simulation.settings().scheme]).all(|scheme| scheme == Scheme::CentralDifference);
    if is_explicit && simulation.overview().elements >= PINNED_ELEMENTS {
        on_own_cores(|| work(simulation))
    } else {
        work(simulation)
    }
}

/// Runs `work` with each thread on its own core and awake, if the run has all cores. An explicit step's threads
/// pause so briefly and so often that a scheduler may else leave two on one core, and waking one takes longer than
/// the pause.
fn on_own_cores<T>(work: impl FnOnce() -> T) -> T {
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
