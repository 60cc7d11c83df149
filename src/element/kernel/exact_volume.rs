//! Gives a one-point element's material the exact change of its volume.
//!
//! The mean gradient G of a step's displacement has that change only to first order. The rest is small, but the bulk
//! modulus is large and a vibration repeats it in every step, so it would feed the vibration.

use crate::simd::tensor::{self, M3};
use crate::simd::{Real, unrolled};

/// The terms of det(I - G) beyond 1 - tr G.
#[inline(always)]
fn higher_order_terms<R: Real, const D: usize>(gradient: &M3<R>) -> R {
    let (cofactors, determinant) = tensor::cofactors::<R, D>(gradient);
    tensor::trace(&cofactors) - determinant
}

/// Scales I - G so that its determinant, the old volume over the new, grows by the share `excess`.
#[inline(always)]
pub(super) fn scale_volume<R: Real>(gradient: &mut M3<R>, excess: R) {
    // The series of the cube root of 1 + `excess`, less 1.
    let growth = excess * R::of(1.0 / 3.0).add_product(excess, excess.times(5.0 / 81.0) - R::of(1.0 / 9.0));
    *gradient = tensor::scaled(gradient, R::of(1.0) + growth);
    unrolled!(i in 0, 1, 2 => gradient[i][i] = gradient[i][i] - growth);
}

/// Scales I - G so that its determinant is 1 - tr G + `remainder`, which is the old volume over the new.
#[inline(always)]
pub(super) fn match_volume<R: Real, const D: usize>(gradient: &mut M3<R>, remainder: R) {
    let higher_order = higher_order_terms::<R, D>(gradient);
    let determinant = R::of(1.0) - tensor::trace(gradient) + higher_order;
    scale_volume(gradient, (remainder - higher_order) / determinant);
}
