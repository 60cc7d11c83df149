//! Two nodes at once, for the passes over all nodes. They fill one register of the widest instruction set.

use std::marker::PhantomData;
use std::ops::Mul;

use pulp::Simd;

use super::{EIGHT, Lanes, Line, Node, Part, Real, array};

/// How many nodes ahead a pass asks for a field that is in the second cache.
pub(crate) const NEAR_NODES: usize = 32;

#[derive(Clone, Copy)]
pub(crate) struct Twin<S>(Line, PhantomData<S>);

macro_rules! lanewise {
    (|$($twin:ident => $lanes:ident),*| $value:expr) => {{
        let mut line = Line::default();
        for part in Part::<S>::all(EIGHT) {
            $(let $lanes: Lanes<S> = part.get(&$twin.0);)*
            part.set(&mut line, $value);
        }
        Self(line, PhantomData)
    }};
}

impl<S: Simd> Twin<S> {
    #[inline(always)]
    pub(crate) fn of(nodes: [Node; 2]) -> Self {
        Self(bytemuck::cast(nodes), PhantomData)
    }

    /// One number for all components of each node.
    #[inline(always)]
    pub(crate) fn spread(values: [f64; 2]) -> Self {
        Self(Line(array!(0.0; i < EIGHT => values[i / Node::LEN])), PhantomData)
    }

    #[inline(always)]
    pub(crate) fn nodes(self) -> [Node; 2] {
        bytemuck::cast(self.0)
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> Node {
        self.nodes()[0] + self.nodes()[1]
    }

    /// `self + first * second`, fused where the hardware can.
    #[inline(always)]
    pub(crate) fn plus(self, first: Self, second: Self) -> Self {
        lanewise!(|self => sum, first => a, second => b| sum.plus(a, b))
    }

    /// With spares of zero, whatever they were.
    #[inline(always)]
    pub(crate) fn negated(self) -> Self {
        Self::of([Node::ZERO; 2]).plus(Self::of([Node::splat(-1.0); 2]), self)
    }
}

impl<S: Simd> Mul for Twin<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        lanewise!(|self => a, other => b| a * b)
    }
}
