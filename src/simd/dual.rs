//! Forward differentiation: running a force kernel on these gives its exact tangent.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::{Real, array};

const SLOPES: usize = 8;

/// A value and its derivatives along a few directions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dual {
    pub value: f64,
    pub slopes: [f64; SLOPES],
}

impl Dual {
    pub(crate) const DIRECTIONS: usize = SLOPES;

    /// The chain rule for a function of one argument.
    #[inline(always)]
    fn chain(self, value: f64, slope: f64) -> Self {
        Self { value, slopes: array!(0.0; i < SLOPES => slope * self.slopes[i]) }
    }
}

impl Add for Dual {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            slopes: array!(0.0; i < SLOPES => self.slopes[i] + other.slopes[i]),
        }
    }
}

impl Sub for Dual {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self {
            value: self.value - other.value,
            slopes: array!(0.0; i < SLOPES => self.slopes[i] - other.slopes[i]),
        }
    }
}

impl Mul for Dual {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let slopes = array!(0.0; i < SLOPES => self.slopes[i] * other.value + self.value * other.slopes[i]);
        Self { value: self.value * other.value, slopes }
    }
}

impl Div for Dual {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let (value, inverse) = (self.value / other.value, 1.0 / other.value);
        Self {
            value,
            slopes: array!(0.0; i < SLOPES => (self.slopes[i] - value * other.slopes[i]) * inverse),
        }
    }
}

impl Neg for Dual {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.times(-1.0)
    }
}

impl Real for Dual {
    #[inline(always)]
    fn of(value: f64) -> Self {
        Self { value, slopes: [0.0; SLOPES] }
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
    fn frozen(self) -> Self {
        Self::of(self.value)
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self.chain(self.value * factor, factor)
    }
}
