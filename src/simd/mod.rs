//! The number types that kernels are written over: SIMD lanes for forces, dual numbers for tangents.
//!
//! Everything a kernel calls is `#[inline(always)]` and free of closures, because only code inlined
//! into the dispatched function is compiled for the wide instruction set.

mod dual;
mod lanes;
mod node;
mod octet;
mod real;
pub(crate) mod tensor;
mod twin;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use dual::Dual;
pub(crate) use lanes::{
    AlignedBuffer, F64x8, Lanes, align_stack, dispatch, instruction_set, prefetch, prefetch_all,
    prefetch_far, prefetch_share, spill_barrier, vectorized, width,
};
pub(crate) use node::{LazyZeroField, PaddedVec3, Vec3};
pub(crate) use octet::{EIGHT, LaneGroup, NodeIndices, ones};
pub(crate) use real::Real;
pub(crate) use twin::{NEAR_NODES, NodePair};

/// `array::from_fn` as a plain loop over an array first filled with `$fill`.
macro_rules! array {
    ($fill:expr; $index:ident < $len:expr => $value:expr) => {{
        let mut items = [$fill; $len];
        let mut $index = 0;
        while $index < $len {
            items[$index] = $value;
            $index += 1;
        }
        items
    }};
}
pub(crate) use array;

/// A loop that is written out, so that its arrays can stay in registers.
macro_rules! unrolled {
    ($index:ident in $($value:literal),* => $body:expr) => {{$({
        let $index: usize = $value;
        $body;
    })*}};
}
pub(crate) use unrolled;
