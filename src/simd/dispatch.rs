//! The choice of the instruction set at run time: the widest that the processor has.

use std::sync::LazyLock;

use pulp::{Arch, Simd, WithSimd};

use super::lanes::Lanes;

/// The instruction set in use. `IMPINGE_SIMD=scalar` or `avx2` narrows it, to compare or to match another machine.
static ARCH: LazyLock<Arch> = LazyLock::new(|| match std::env::var("IMPINGE_SIMD").as_deref() {
    Ok("scalar") => Arch::Scalar,
    #[cfg(target_arch = "x86_64")]
    Ok("avx2") => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
    _ => Arch::new(),
});

/// Runs `op` as compiled for the instruction set in use.
///
/// It is never inlined, or the scalar forms of all kernels would end up in one huge function.
#[inline(never)]
pub(crate) fn dispatch<Op: WithSimd>(op: Op) -> Op::Output {
    ARCH.dispatch(op)
}

/// Runs a plain loop over nodes, given as an `#[inline(always)]` closure, with registers that hold a whole node.
#[inline(always)]
pub(crate) fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if !matches!(*ARCH, Arch::Scalar) {
        #[target_feature(enable = "avx2")]
        fn wide<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: both of pulp's vector instruction sets include AVX2.
        return unsafe { wide(work) };
    }
    work()
}

/// The number of lanes of the instruction set in use.
pub(crate) fn width() -> usize {
    struct LaneCount;
    impl WithSimd for LaneCount {
        type Output = usize;
        fn with_simd<S: Simd>(self, _: S) -> usize {
            Lanes::<S>::WIDTH
        }
    }
    dispatch(LaneCount)
}

/// The name of the instruction set in use, for reports.
pub(crate) fn instruction_set() -> &'static str {
    match width() {
        8 => "avx512",
        4 => "avx2",
        2 => "neon",
        _ => "scalar",
    }
}
