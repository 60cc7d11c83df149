//! The arithmetic that a kernel may use.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// A number type for kernels: one number, one in each SIMD lane, or one with its derivatives.
///
/// A kernel chooses with [`Self::if_positive`] or [`Self::simd_max`]. A branch on [`Self::all_positive`] may only skip
/// work that would change no lane.
pub(crate) trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    /// The constant `value`, in every lane and with zero derivatives.
    fn of(value: f64) -> Self;
    fn sqrt(self) -> Self;
    /// Selects `yes` in the lanes where `self > 0`, and `no` in the others.
    fn if_positive(self, yes: Self, no: Self) -> Self;
    /// Whether every lane is above zero. NaN is not.
    fn all_positive(self) -> bool;
    /// Applies a scalar `function` lane by lane. The function returns its value and its derivative by `self`. The
    /// arguments `with` count as constants, so their derivatives are lost.
    fn map(self, with: [Self; 2], function: impl Fn(f64, [f64; 2]) -> (f64, f64)) -> Self;

    /// Runs an `#[inline(always)]` closure as a function of its own, still compiled for this instruction set. Kernels
    /// then share that code instead of each holding a copy.
    fn shared<T>(work: impl FnOnce() -> T) -> T;

    /// The same value with zero derivatives.
    #[inline(always)]
    fn without_derivatives(self) -> Self {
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

    /// The product with a constant `factor`.
    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * Self::of(factor)
    }

    /// The larger value in each lane.
    #[inline(always)]
    fn simd_max(self, other: Self) -> Self {
        (self - other).if_positive(self, other)
    }

    /// The smaller value in each lane.
    #[inline(always)]
    fn simd_min(self, other: Self) -> Self {
        (self - other).if_positive(other, self)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.simd_max(-self)
    }

    /// ln(1 + x) of x = `self`. While x^2 < 1e-3, as in explicit steps, it is the series of 2 atanh(x / (2 + x)) to
    /// the ninth power, which is exact to round-off and needs no call.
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
