//! Arithmetic on the vectors of two nodes at once, for the passes over all nodes.

use std::marker::PhantomData;
use std::ops::Mul;

use pulp::Simd;

use super::f64x8::F64x8;
use super::lane_group::{BATCH_LEN, LaneGroup};
use super::lanes::Lanes;
use super::loops::array;
use super::padded_vec3::PaddedVec3;
use super::real::Real;

/// How many nodes ahead a pass prefetches a field that is in the L2 cache.
pub(crate) const PREFETCH_NODES: usize = 32;

/// The padded vectors of two nodes, which fill one register of the widest instruction set.
#[derive(Clone, Copy)]
pub(crate) struct NodePair<S>(F64x8, PhantomData<S>);

/// Evaluates `$value` on the lanes of some pairs, in as many registers as a pair takes.
macro_rules! lanewise {
    (|$($pair:ident => $lanes:ident),*| $value:expr) => {{
        let mut line = F64x8::default();
        for group in LaneGroup::<S>::all(BATCH_LEN) {
            $(let $lanes: Lanes<S> = group.get(&$pair.0);)*
            group.set(&mut line, $value);
        }
        Self(line, PhantomData)
    }};
}

impl<S: Simd> NodePair<S> {
    #[inline(always)]
    pub(crate) fn of(nodes: [PaddedVec3; 2]) -> Self {
        Self(bytemuck::cast(nodes), PhantomData)
    }

    /// The pair that has `values[k]` in every component of node k, and in its padding.
    #[inline(always)]
    pub(crate) fn splat(values: [f64; 2]) -> Self {
        Self(F64x8(array!(0.0; i < BATCH_LEN => values[i / PaddedVec3::LEN])), PhantomData)
    }

    #[inline(always)]
    pub(crate) fn nodes(self) -> [PaddedVec3; 2] {
        bytemuck::cast(self.0)
    }

    /// The sum of the two vectors.
    #[inline(always)]
    pub(crate) fn sum(self) -> PaddedVec3 {
        self.nodes()[0] + self.nodes()[1]
    }

    /// `self + first * second`, fused where the hardware can.
    #[inline(always)]
    pub(crate) fn add_product(self, first: Self, second: Self) -> Self {
        lanewise!(|self => sum, first => a, second => b| sum.add_product(a, b))
    }

    /// Minus both vectors. The padding becomes zero, whatever finite number it held.
    #[inline(always)]
    pub(crate) fn negated(self) -> Self {
        Self::of([PaddedVec3::ZERO; 2]).add_product(Self::of([PaddedVec3::splat(-1.0); 2]), self)
    }
}

impl<S: Simd> Mul for NodePair<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        lanewise!(|self => a, other => b| a * b)
    }
}
