//! Dual numbers, for forward automatic differentiation. A force kernel that runs on them gives its exact tangent.

use std::ops::{Add, Div, Mul, Neg, Sub};

use pulp::Simd;

use super::lanes::Lanes;
use super::real::Real;

/// A value, and its derivative along one direction in each lane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dual<S: Simd> {
    pub value: f64,
    pub derivatives: Lanes<S>,
}

impl<S: Simd> Dual<S> {
    /// The chain rule: f(`self`), given the `value` and the `slope` of f there.
    #[inline(always)]
    fn chain(self, value: f64, slope: f64) -> Self {
        Self { value, derivatives: self.derivatives.times(slope) }
    }
}

impl<S: Simd> Add for Dual<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, derivatives: self.derivatives + other.derivatives }
    }
}

impl<S: Simd> Sub for Dual<S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { value: self.value - other.value, derivatives: self.derivatives - other.derivatives }
    }
}

impl<S: Simd> Mul for Dual<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let derivatives =
            self.derivatives.times(other.value).add_product(Lanes::of(self.value), other.derivatives);
        Self { value: self.value * other.value, derivatives }
    }
}

impl<S: Simd> Div for Dual<S> {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let value = self.value / other.value;
        Self {
            value,
            derivatives: self
                .derivatives
                .sub_product(Lanes::of(value), other.derivatives)
                .times(1.0 / other.value),
        }
    }
}

impl<S: Simd> Neg for Dual<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { value: -self.value, derivatives: -self.derivatives }
    }
}

impl<S: Simd> Real for Dual<S> {
    #[inline(always)]
    fn shared<T>(work: impl FnOnce() -> T) -> T {
        Lanes::<S>::shared(work)
    }

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self { value, derivatives: Lanes::of(0.0) }
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        self.chain(root, if root > 0.0 { 0.5 / root } else { 0.0 })
    }

    #[inline(always)]
    fn if_positive(self, yes: Self, no: Self) -> Self {
        if self.value > 0.0 { yes } else { no }
    }

    #[inline(always)]
    fn all_positive(self) -> bool {
        self.value > 0.0
    }

    #[inline(always)]
    fn map(self, with: [Self; 2], function: impl Fn(f64, [f64; 2]) -> (f64, f64)) -> Self {
        let (value, slope) = function(self.value, [with[0].value, with[1].value]);
        self.chain(value, slope)
    }

    #[inline(always)]
    fn without_derivatives(self) -> Self {
        Self::of(self.value)
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self.chain(self.value * factor, factor)
    }
}
