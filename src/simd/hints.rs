//! Hints to the compiler and the processor. They change the speed of a kernel and never its result.

use super::f64x8::F64x8;

/// Aligns the stack frame of a large kernel to a cache line. The compiler does that only for a variable that needs
/// it, and would otherwise spill registers across cache lines.
#[inline(always)]
pub(crate) fn align_stack() {
    std::hint::black_box(&mut std::mem::MaybeUninit::<F64x8>::uninit());
}

/// Ends a stage of a kernel by forcing its `result` into memory. The compiler would otherwise put the work off until
/// it is needed, and keep all its inputs instead, in more registers than there are.
#[inline(always)]
pub(crate) fn spill_barrier<T: ?Sized>(result: &mut T) {
    // `black_box` would cost a store.
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: there is no instruction.
    unsafe {
        std::arch::asm!("/* {0} */", in(reg) std::ptr::from_mut(result).cast::<u8>(), options(nostack, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    std::hint::black_box(result);
}

/// Prefetches the cache line at `address` into the L1 cache. The address need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 processor has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Prefetches the first `lines` cache lines of `item` into the L2 cache, which can wait for more lines at once than
/// the L1 cache.
#[inline(always)]
pub(crate) fn prefetch_l2<T>(item: *const T, lines: usize) {
    #[cfg(target_arch = "x86_64")]
    for line in 0..lines {
        let address = item.cast::<F64x8>().wrapping_add(line);
        // SAFETY: as in `prefetch`.
        unsafe { std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (item, lines);
}

/// Prefetches `count` items from the `first` into the L1 cache.
#[inline(always)]
pub(crate) fn prefetch_all<T>(first: *const T, count: usize) {
    for line in 0..(count * size_of::<T>()).div_ceil(size_of::<F64x8>()) {
        prefetch(first.cast::<F64x8>().wrapping_add(line));
    }
}

/// Splits the cache lines of `count` items into `shares` equal parts, and prefetches those of part `share`.
#[inline(always)]
pub(crate) fn prefetch_share<T>(
    first: *const T,
    count: usize,
    [share, shares]: [usize; 2],
    prefetch_line: impl Fn(*const F64x8),
) {
    let lines = (count * size_of::<T>()).div_ceil(size_of::<F64x8>());
    for line in lines * share / shares..lines * (share + 1) / shares {
        prefetch_line(first.cast::<F64x8>().wrapping_add(line));
    }
}
