//! One element per SIMD lane, on the widest instruction set the processor has.

use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable};
use pulp::{Arch, Simd, WithSimd};

use super::{PaddedVec3, Real, tensor::V3};

/// `IMPINGE_SIMD=scalar` or `avx2` narrows the choice, to compare or to match another machine.
static ARCH: LazyLock<Arch> = LazyLock::new(|| match std::env::var("IMPINGE_SIMD").as_deref() {
    Ok("scalar") => Arch::Scalar,
    #[cfg(target_arch = "x86_64")]
    Ok("avx2") => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
    _ => Arch::new(),
});

/// Not inlined, or the scalar forms of all kernels would end up in one huge function.
#[inline(never)]
pub(crate) fn dispatch<Op: WithSimd>(op: Op) -> Op::Output {
    ARCH.dispatch(op)
}

/// Compiles a plain loop over nodes, given as an `#[inline(always)]` closure, for registers that hold a node.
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

/// The number of lanes.
pub(crate) fn width() -> usize {
    struct Width;
    impl WithSimd for Width {
        type Output = usize;
        fn with_simd<S: Simd>(self, _: S) -> usize {
            Lanes::<S>::WIDTH
        }
    }
    dispatch(Width)
}

pub(crate) fn instruction_set() -> &'static str {
    match width() {
        8 => "avx512",
        4 => "avx2",
        2 => "neon",
        _ => "scalar",
    }
}

/// A cache line, and one number for each of eight items.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct F64x8(pub [f64; 8]);

/// Numbers that start on a cache line, so that they can be viewed as lanes.
#[derive(Clone, Debug, Default)]
pub(crate) struct AlignedBuffer(Vec<F64x8>);

impl AlignedBuffer {
    pub(crate) fn zeros(len: usize) -> Self {
        Self(vec![F64x8([0.0; 8]); len.div_ceil(8)])
    }

    pub(crate) fn values(&self) -> &[f64] {
        bytemuck::cast_slice(&self.0)
    }

    pub(crate) fn values_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.0)
    }

    #[inline(always)]
    pub(crate) fn lanes_mut<S: Simd>(&mut self) -> &mut [Lanes<S>] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// A vector register. Name this type only with the `S` that [`dispatch`] hands over.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub(crate) struct Lanes<S: Simd>(S::f64s, PhantomData<S>);

// SAFETY: a transparent wrapper of `S::f64s`, which is `Pod`.
unsafe impl<S: Simd> Zeroable for Lanes<S> {}
// SAFETY: as above.
unsafe impl<S: Simd> Pod for Lanes<S> {}

impl<S: Simd> Lanes<S> {
    pub(crate) const WIDTH: usize = size_of::<S::f64s>() / size_of::<f64>();

    #[inline(always)]
    fn simd() -> S {
        const { assert!(size_of::<S>() == 0) };
        // SAFETY: `S` is an empty token for "this instruction set is present", and code generic in `S`
        // is reached only through `dispatch`, which has checked that.
        unsafe { std::mem::zeroed() }
    }

    #[inline(always)]
    fn new(register: S::f64s) -> Self {
        Self(register, PhantomData)
    }

    #[inline(always)]
    pub(crate) fn values(&self) -> &[f64] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    #[inline(always)]
    pub(crate) fn values_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))
    }

    /// The largest of the lanes.
    #[inline(always)]
    pub(crate) fn reduce_max(self) -> f64 {
        Self::simd().reduce_max_f64s(self.0)
    }

    /// Loads the node at each lane's offset.
    ///
    /// # Safety
    /// `offsets` has `WIDTH` entries, each [`PaddedVec3::LEN`] times an index of the `field` that starts there.
    #[inline(always)]
    pub(crate) unsafe fn gather(field: *const PaddedVec3, offsets: &[u32]) -> V3<Self> {
        let mut rows = [field.cast::<f64>(); 8];
        for (lane, row) in rows.iter_mut().enumerate().take(Self::WIDTH) {
            // SAFETY: the caller's promise.
            *row = unsafe { row.add(*offsets.get_unchecked(lane) as usize) };
        }
        #[cfg(target_arch = "x86_64")]
        if Self::WIDTH >= 4 {
            // SAFETY: each row points to a node.
            return unsafe { super::x86::load(rows) };
        }
        let mut columns = [Self::of(0.0); 3];
        for (axis, column) in columns.iter_mut().enumerate() {
            for (value, row) in column.values_mut().iter_mut().zip(rows) {
                // SAFETY: each row points to a node.
                *value = unsafe { *row.add(axis) };
            }
        }
        V3(columns)
    }

    /// Adds each lane's vector to the node at its offset, in lane order. The nodes' spares are spoilt.
    ///
    /// # Safety
    /// As for [`Self::gather`].
    #[inline(always)]
    pub(crate) unsafe fn scatter(vector: V3<Self>, field: &mut [PaddedVec3], offsets: &[u16]) {
        let mut rows = [field.as_mut_ptr().cast::<f64>(); 8];
        for (lane, row) in rows.iter_mut().enumerate().take(Self::WIDTH) {
            // SAFETY: the caller's promise.
            *row = unsafe { row.add(usize::from(*offsets.get_unchecked(lane))) };
        }
        #[cfg(target_arch = "x86_64")]
        if Self::WIDTH >= 4 {
            // SAFETY: each row points to a node.
            return unsafe { super::x86::add(vector, rows) };
        }
        for (axis, column) in vector.0.iter().enumerate() {
            for (value, row) in column.values().iter().zip(rows) {
                // SAFETY: each row points to a node.
                unsafe { *row.add(axis) += value };
            }
        }
    }
}

/// Call this in a large kernel. The compiler aligns a frame only for a variable that needs it, and else spills
/// registers across cache lines.
#[inline(always)]
pub(crate) fn align_stack() {
    std::hint::black_box(&mut std::mem::MaybeUninit::<F64x8>::uninit());
}

/// Ends a stage of a kernel by putting its result in memory. The compiler would else put the work off until it is
/// needed, and keep all its inputs instead, in more registers than there are.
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

/// Asks for the cache line at `address`, which need not be valid.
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

/// Asks for the first `lines` of an item to come to the second cache, which can wait for more lines at once
/// than the first.
#[inline(always)]
pub(crate) fn prefetch_far<T>(item: *const T, lines: usize) {
    #[cfg(target_arch = "x86_64")]
    for line in 0..lines {
        let address = item.cast::<F64x8>().wrapping_add(line);
        // SAFETY: as in `prefetch`.
        unsafe { std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (item, lines);
}

/// [`prefetch`] for `count` items.
#[inline(always)]
pub(crate) fn prefetch_all<T>(first: *const T, count: usize) {
    for line in 0..(count * size_of::<T>()).div_ceil(size_of::<F64x8>()) {
        prefetch(first.cast::<F64x8>().wrapping_add(line));
    }
}

/// Asks for one of some equal shares of `count` items.
#[inline(always)]
pub(crate) fn prefetch_share<T>(
    first: *const T,
    count: usize,
    [share, shares]: [usize; 2],
    ask: impl Fn(*const F64x8),
) {
    let lines = (count * size_of::<T>()).div_ceil(size_of::<F64x8>());
    for line in lines * share / shares..lines * (share + 1) / shares {
        ask(first.cast::<F64x8>().wrapping_add(line));
    }
}

macro_rules! operators {
    ($($Trait:ident $method:ident $call:ident),*) => {$(
        impl<S: Simd> $Trait for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::new(Self::simd().$call(self.0, other.0))
            }
        }
    )*};
}
operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(Self::simd().neg_f64s(self.0))
    }
}

impl<S: Simd> Real for Lanes<S> {
    #[inline(never)]
    fn shared<T>(work: impl FnOnce() -> T) -> T {
        Self::simd().vectorize(work)
    }

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::new(Self::simd().splat_f64s(value))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self::new(Self::simd().sqrt_f64s(self.0))
    }

    #[inline(always)]
    fn if_positive(self, yes: Self, no: Self) -> Self {
        let simd = Self::simd();
        Self::new(simd.select_f64s(simd.greater_than_f64s(self.0, Self::of(0.0).0), yes.0, no.0))
    }

    #[inline(always)]
    fn all_positive(self) -> bool {
        let simd = Self::simd();
        simd.first_true_m64s(simd.not_m64s(simd.greater_than_f64s(self.0, Self::of(0.0).0))) >= Self::WIDTH
    }

    #[inline(always)]
    fn map(mut self, with: [Self; 2], function: impl Fn(f64, [f64; 2]) -> (f64, f64)) -> Self {
        for (lane, value) in self.values_mut().iter_mut().enumerate() {
            *value = function(*value, [with[0].values()[lane], with[1].values()[lane]]).0;
        }
        self
    }

    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        Self::new(Self::simd().mul_add_e_f64s(a.0, b.0, self.0))
    }

    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        Self::new(Self::simd().negate_mul_add_e_f64s(a.0, b.0, self.0))
    }

    #[inline(always)]
    fn simd_max(self, other: Self) -> Self {
        Self::new(Self::simd().max_f64s(self.0, other.0))
    }

    #[inline(always)]
    fn simd_min(self, other: Self) -> Self {
        Self::new(Self::simd().min_f64s(self.0, other.0))
    }
}
