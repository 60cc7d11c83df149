//! The arithmetic that a kernel may use.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// One number, several in lanes, or one with its derivatives.
pub(crate) trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    fn of(value: f64) -> Self;
    fn sqrt(self) -> Self;
    /// `yes` where `self > 0`, else `no`.
    fn if_positive(self, yes: Self, no: Self) -> Self;
    /// False if any lane is zero, negative or NaN.
    fn all_positive(self) -> bool;
    /// A scalar function, lane by lane. It returns its value and its slope in `self`; `with` are constants.
    fn map(self, with: [Self; 2], function: impl Fn(f64, [f64; 2]) -> (f64, f64)) -> Self;

    /// Runs an `#[inline(always)]` closure as a function of its own, still for this instruction set. Kernels
    /// share what goes through here instead of each holding a copy.
    fn shared<T>(work: impl FnOnce() -> T) -> T;

    /// The value without its derivatives.
    #[inline(always)]
    fn frozen(self) -> Self {
        self
    }

    /// `self + a * b`, fused where the hardware can.
    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        self + a * b
    }

    /// `self - a * b`, fused where the hardware can.
    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        self - a * b
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * Self::of(factor)
    }

    #[inline(always)]
    fn simd_max(self, other: Self) -> Self {
        (self - other).if_positive(self, other)
    }

    #[inline(always)]
    fn simd_min(self, other: Self) -> Self {
        (self - other).if_positive(other, self)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.simd_max(-self)
    }

    /// ln(1 + self). The small increments of explicit steps take the series of 2 atanh(z).
    #[inline(always)]
    fn log_1p(self) -> Self {
        if !(Self::of(1e-3) - self * self).all_positive() {
            std::hint::cold_path();
            return self.map([self; 2], |x, _| (x.ln_1p(), 1.0 / (1.0 + x)));
        }
        let z = self / (self + Self::of(2.0));
        let square = z * z;
        let mut sum = Self::of(2.0 / 9.0);
        for term in [2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0] {
            sum = Self::of(term).add_product(sum, square);
        }
        sum * z
    }
}

impl Real for f64 {
    #[inline(never)]
    fn shared<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }

    #[inline(always)]
    fn if_positive(self, yes: Self, no: Self) -> Self {
        if self > 0.0 { yes } else { no }
    }

    #[inline(always)]
    fn all_positive(self) -> bool {
        self > 0.0
    }

    #[inline(always)]
    fn map(self, with: [Self; 2], function: impl Fn(f64, [f64; 2]) -> (f64, f64)) -> Self {
        function(self, with).0
    }
}

#[cfg(test)]
mod tests {
    use super::Real;

    #[test]
    fn the_logarithm_is_exact_on_both_sides_of_its_switch() {
        for x in [-0.9, -0.032, -0.031, -1e-12, 1e-7, 0.031, 0.032, 5.0_f64] {
            assert!((x.log_1p() / x.ln_1p() - 1.0).abs() < 1e-15, "{x}");
        }
    }
}
