//! Ends the program with one clear error, and a run with a summary, when the system refuses it memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::{mem, process};

use super::terminal;
use crate::machine;
use crate::output::PreparedEnding;
use crate::solve::estimate::{CostEstimate, rough_bytes};

/// This much is held back, and freed to write the error and the summary.
const RESERVE_BYTES: usize = 8 << 20;
static RESERVE: Mutex<Vec<u8>> = Mutex::new(Vec::new());
/// Python's interpreter has this allocator too, and must not be ended by a refusal that the solver can report.
static IS_PREPARED: AtomicBool = AtomicBool::new(false);

/// The folder and the ending of the run, and then its need of memory with the way to lower it.
static RUN: OnceLock<(PathBuf, &PreparedEnding)> = OnceLock::new();
static NEED: OnceLock<(f64, &str)> = OnceLock::new();

/// The system's allocator, except that once the program runs, a refusal is reported and is no abort.
#[doc(hidden)]
pub struct ReportingAllocator;

// SAFETY: each call goes to `System` unchanged, and none unwinds.
unsafe impl GlobalAlloc for ReportingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

/// Must be called before the first thread is started.
pub(super) fn prepare() {
    // Each further arena of glibc takes 64 MB of addresses, which `ulimit -v` counts though they are never used.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if machine::memory_limit().is_some() {
        // SAFETY: the call takes no pointers.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
    let reserve = Vec::with_capacity(RESERVE_BYTES);
    *RESERVE.lock().unwrap_or_else(PoisonError::into_inner) = reserve;
    IS_PREPARED.store(true, Ordering::Relaxed);
}

/// Has a refusal end the run in this `folder`.
pub(super) fn watch_run(folder: &Path, ending: &'static PreparedEnding) {
    let _ = RUN.set((folder.to_owned(), ending));
}

/// Has the error give this `estimate`.
pub(super) fn expect(estimate: &CostEstimate) {
    let _ = NEED.set((estimate.addresses, estimate.how_to_save_memory()));
}

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() && IS_PREPARED.load(Ordering::Relaxed) { exhausted() } else { block }
}

#[cold]
fn exhausted() -> ! {
    thread_local!(static IS_REPORTING: Cell<bool> = const { Cell::new(false) });
    if IS_REPORTING.replace(true) {
        terminal::note("error: out of memory");
        process::exit(1);
    }
    // Any other thread that is refused waits here for the exit.
    let mut reserve = RESERVE.lock().unwrap_or_else(PoisonError::into_inner);
    drop(mem::take(&mut *reserve));
    let message = message(NEED.get().copied(), machine::memory_limit());
    if let Some((folder, ending)) = RUN.get() {
        ending.fail(folder, &message);
    }
    if terminal::is_interactive() {
        terminal::note("");
    }
    terminal::error(&message);
    process::exit(1)
}

fn message(need: Option<(f64, &str)>, limit: Option<f64>) -> String {
    let (bytes, remedy) = need.unwrap_or((0.0, "use a coarser mesh"));
    let need = match limit {
        Some(limit) if bytes > limit => {
            format!("about {}, and `ulimit` allows {}", rough_bytes(bytes), rough_bytes(limit))
        }
        Some(limit) => format!("more than the {} that `ulimit` allows", rough_bytes(limit)),
        None if bytes > 0.0 => format!("about {}, which the system does not give", rough_bytes(bytes)),
        None => "more than the system gives".to_owned(),
    };
    format!("out of memory: the job needs {need}. Allow more, or {remedy}")
}
