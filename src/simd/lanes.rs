//! One element per SIMD lane, on the widest instruction set the processor has.

use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable};
use pulp::{Arch, Simd, WithSimd};

use super::{Node, Real, tensor::V3};

/// `IMPINGE_SIMD=scalar` or `avx2` narrows the choice, to compare or to match another machine.
static ARCH: LazyLock<Arch> = LazyLock::new(|| match std::env::var("IMPINGE_SIMD").as_deref() {
    Ok("scalar") => Arch::Scalar,
    #[cfg(target_arch = "x86_64")]
    Ok("avx2") => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
    _ => Arch::new(),
});

#[inline(always)]
pub(crate) fn dispatch<Op: WithSimd>(op: Op) -> Op::Output {
    ARCH.dispatch(op)
}

/// Compiles a plain loop, given as an `#[inline(always)]` closure, for the chosen instruction set.
#[inline(always)]
pub(crate) fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    dispatch(work)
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

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([f64; 8]);

/// Numbers that start on a cache line, so that they can be viewed as lanes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Aligned(Vec<Line>);

impl Aligned {
    pub(crate) fn zeros(len: usize) -> Self {
        Self(vec![Line([0.0; 8]); len.div_ceil(8)])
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

    /// Loads one node for each lane.
    ///
    /// # Safety
    /// `nodes` has `WIDTH` entries, each less than `field.len()`.
    #[inline(always)]
    pub(crate) unsafe fn gather(field: &[Node], nodes: &[u32]) -> V3<Self> {
        let mut rows = [Node::ZERO; 8];
        for (lane, row) in rows.iter_mut().enumerate().take(Self::WIDTH) {
            // SAFETY: the caller's promise.
            *row = unsafe { *field.get_unchecked(*nodes.get_unchecked(lane) as usize) };
        }
        #[cfg(target_arch = "x86_64")]
        if Self::WIDTH >= 4 {
            return x86::to_lanes(rows);
        }
        let mut columns = [Self::of(0.0); 3];
        for (axis, column) in columns.iter_mut().enumerate() {
            for (value, row) in column.values_mut().iter_mut().zip(&rows) {
                *value = row[axis];
            }
        }
        V3(columns)
    }

    /// Subtracts each lane's vector from its slot, in lane order.
    ///
    /// # Safety
    /// `slots` has `WIDTH` entries, each less than `field.len()`.
    #[inline(always)]
    pub(crate) unsafe fn scatter_negated(vector: V3<Self>, field: &mut [Node], slots: &[u16]) {
        let rows = Self::to_rows(vector);
        for (lane, row) in rows.iter().enumerate().take(Self::WIDTH) {
            // SAFETY: the caller's promise.
            unsafe { *field.get_unchecked_mut(*slots.get_unchecked(lane) as usize) -= *row };
        }
    }

    #[inline(always)]
    fn to_rows(vector: V3<Self>) -> [Node; 8] {
        #[cfg(target_arch = "x86_64")]
        if Self::WIDTH >= 4 {
            return x86::to_rows(vector);
        }
        let mut rows = [Node::ZERO; 8];
        for (axis, column) in vector.0.iter().enumerate() {
            for (value, row) in column.values().iter().zip(&mut rows) {
                row[axis] = *value;
            }
        }
        rows
    }
}

/// Transposes by shuffles, which take half the time of moving single numbers.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::{Lanes, Node, Simd, V3};

    #[inline(always)]
    pub(super) fn to_lanes<S: Simd>(rows: [Node; 8]) -> V3<Lanes<S>> {
        let r: [__m256d; 8] = cast(rows);
        // SAFETY: pulp has 8 lanes only with AVX-512 and 4 only with AVX2.
        unsafe {
            if Lanes::<S>::WIDTH == 8 {
                let a = _mm512_insertf64x4::<1>(_mm512_castpd256_pd512(r[0]), r[2]);
                let b = _mm512_insertf64x4::<1>(_mm512_castpd256_pd512(r[1]), r[3]);
                let c = _mm512_insertf64x4::<1>(_mm512_castpd256_pd512(r[4]), r[6]);
                let d = _mm512_insertf64x4::<1>(_mm512_castpd256_pd512(r[5]), r[7]);
                let (xz0, xz1) = (_mm512_unpacklo_pd(a, b), _mm512_unpacklo_pd(c, d));
                let y = _mm512_shuffle_f64x2::<0x88>(_mm512_unpackhi_pd(a, b), _mm512_unpackhi_pd(c, d));
                V3(cast([_mm512_shuffle_f64x2::<0x88>(xz0, xz1), y, _mm512_shuffle_f64x2::<0xDD>(xz0, xz1)]))
            } else {
                let (xz0, xz1) = (_mm256_unpacklo_pd(r[0], r[1]), _mm256_unpacklo_pd(r[2], r[3]));
                let y = _mm256_permute2f128_pd::<0x20>(
                    _mm256_unpackhi_pd(r[0], r[1]),
                    _mm256_unpackhi_pd(r[2], r[3]),
                );
                V3(cast([
                    _mm256_permute2f128_pd::<0x20>(xz0, xz1),
                    y,
                    _mm256_permute2f128_pd::<0x31>(xz0, xz1),
                ]))
            }
        }
    }

    #[inline(always)]
    pub(super) fn to_rows<S: Simd>(vector: V3<Lanes<S>>) -> [Node; 8] {
        // SAFETY: pulp has 8 lanes only with AVX-512 and 4 only with AVX2.
        unsafe {
            if Lanes::<S>::WIDTH == 8 {
                let [x, y, z]: [__m512d; 3] = cast(vector.0);
                let (even, odd) = (_mm512_unpacklo_pd(x, y), _mm512_unpackhi_pd(x, y));
                let p = [
                    _mm512_maskz_permutex2var_pd(0x77, even, _mm512_setr_epi64(0, 1, 8, 0, 2, 3, 10, 0), z),
                    _mm512_maskz_permutex2var_pd(0x77, odd, _mm512_setr_epi64(0, 1, 9, 0, 2, 3, 11, 0), z),
                    _mm512_maskz_permutex2var_pd(0x77, even, _mm512_setr_epi64(4, 5, 12, 0, 6, 7, 14, 0), z),
                    _mm512_maskz_permutex2var_pd(0x77, odd, _mm512_setr_epi64(4, 5, 13, 0, 6, 7, 15, 0), z),
                ];
                let r: [Node; 8] = cast(p);
                [r[0], r[2], r[1], r[3], r[4], r[6], r[5], r[7]]
            } else {
                let ([x, y, z], zero): ([__m256d; 3], _) = (cast(vector.0), _mm256_setzero_pd());
                let (even, odd) = (_mm256_unpacklo_pd(x, y), _mm256_unpackhi_pd(x, y));
                let (z_even, z_odd) = (_mm256_unpacklo_pd(z, zero), _mm256_unpackhi_pd(z, zero));
                cast([
                    _mm256_permute2f128_pd::<0x20>(even, z_even),
                    _mm256_permute2f128_pd::<0x20>(odd, z_odd),
                    _mm256_permute2f128_pd::<0x31>(even, z_even),
                    _mm256_permute2f128_pd::<0x31>(odd, z_odd),
                    zero,
                    zero,
                    zero,
                    zero,
                ])
            }
        }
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
    fn plus(self, a: Self, b: Self) -> Self {
        Self::new(Self::simd().mul_add_e_f64s(a.0, b.0, self.0))
    }

    #[inline(always)]
    fn minus(self, a: Self, b: Self) -> Self {
        self.plus(-a, b)
    }

    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        Self::new(Self::simd().max_f64s(self.0, other.0))
    }

    #[inline(always)]
    fn smaller(self, other: Self) -> Self {
        Self::new(Self::simd().min_f64s(self.0, other.0))
    }
}
