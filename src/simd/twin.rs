//! Two nodes at once, for the passes over all nodes. They fill one register of the widest instruction set.

use std::marker::PhantomData;
use std::ops::Mul;

use pulp::Simd;

use super::{EIGHT, F64x8, LaneGroup, Lanes, PaddedVec3, Real, array};

/// How many nodes ahead a pass asks for a field that is in the second cache.
pub(crate) const NEAR_NODES: usize = 32;

#[derive(Clone, Copy)]
pub(crate) struct NodePair<S>(F64x8, PhantomData<S>);

macro_rules! lanewise {
    (|$($twin:ident => $lanes:ident),*| $value:expr) => {{
        let mut line = F64x8::default();
        for part in LaneGroup::<S>::all(EIGHT) {
            $(let $lanes: Lanes<S> = part.get(&$twin.0);)*
            part.set(&mut line, $value);
        }
        Self(line, PhantomData)
    }};
}

impl<S: Simd> NodePair<S> {
    #[inline(always)]
    pub(crate) fn of(nodes: [PaddedVec3; 2]) -> Self {
        Self(bytemuck::cast(nodes), PhantomData)
    }

    /// One number for all components of each node.
    #[inline(always)]
    pub(crate) fn spread(values: [f64; 2]) -> Self {
        Self(F64x8(array!(0.0; i < EIGHT => values[i / PaddedVec3::LEN])), PhantomData)
    }

    #[inline(always)]
    pub(crate) fn nodes(self) -> [PaddedVec3; 2] {
        bytemuck::cast(self.0)
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> PaddedVec3 {
        self.nodes()[0] + self.nodes()[1]
    }

    /// `self + first * second`, fused where the hardware can.
    #[inline(always)]
    pub(crate) fn add_product(self, first: Self, second: Self) -> Self {
        lanewise!(|self => sum, first => a, second => b| sum.add_product(a, b))
    }

    /// With spares of zero, whatever they were.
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
