//! The steady explicit step allocates nothing.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

use impinge::Job;

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Only a broad search, a review of the stable step, or a buffer that meets more constraints than ever before, may allocate.
#[test]
fn steps_between_searches_do_not_allocate() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    for (example, method) in
        [("taylor_rod", ""), ("cylinder_and_wall", ""), ("two_rods", "lagrange"), ("two_rods", "penalty")]
    {
        let mut job = Job::read(format!("{}/examples/{example}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap();
        if !method.is_empty() {
            job = job.set("contact.tips.method", method);
        }
        let (mut simulation, mut steps, mut allocating) = (job.simulation().unwrap(), 0, 0);
        pool.install(|| {
            while !simulation.is_finished() && steps < 1000 {
                let before = ALLOCATIONS.load(Ordering::Relaxed);
                simulation.step().unwrap();
                if simulation.progress().active > 0 {
                    steps += 1;
                    allocating += usize::from(ALLOCATIONS.load(Ordering::Relaxed) > before);
                }
            }
        });
        assert!(steps > 200 && allocating * 10 < steps, "{example} {method}: {allocating} of {steps} steps");
    }
}
