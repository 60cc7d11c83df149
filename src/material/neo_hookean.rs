//! W = mu/2 (I1 - 3) - mu ln J + lambda/2 (ln J)^2, so that J sigma = mu (b - I) + lambda ln J I.
//!
//! The stress, J - 1 and ln J are the whole state: b follows from them, and is pushed forward exactly
//! by each step's deformation. No reference geometry is needed, and small strains lose no digits.

use crate::simd::tensor::{self, M3, PAIRS, Symmetric, entries};
use crate::simd::{Real, array};

/// Returns the moduli (lambda, 2 mu) that bound the tangent in the deformed state.
#[inline(always)]
pub(super) fn update<R: Real, const D: usize>(
    stress: &mut Symmetric<R>,
    history: &mut [R],
    gradient: &M3<R>,
    lame: f64,
    shear: f64,
) -> [R; 2] {
    let one = R::of(1.0);
    let (swell, log) = (history[0], history[1]);
    let compliance = (one + swell).times(1.0 / shear);
    let offset = log.times(lame / shear);
    let old =
        array!(one; k < 6 => if k < 3 { stress[k] * compliance - offset } else { stress[k] * compliance });

    // With f = I + h: b' - I = f (b - I) f^T + h + h^T + h h^T.
    let h = tensor::half_step_back::<R, D>(gradient);
    let mut f = h;
    for (i, row) in f.iter_mut().enumerate() {
        row[i] = row[i] + one;
    }
    let square = tensor::times_transposed::<R, D>(&h, &h);
    let mut stretch: Symmetric<R> = tensor::push_forward::<R, D>(&f, &old);
    for k in 0..entries(D) {
        let (i, j) = PAIRS[k];
        stretch[k] = stretch[k] + (h[i][j] + h[j][i] + square[i][j]);
    }
    let (cofactors, determinant) = tensor::cofactors::<R, D>(&h);
    let growth = tensor::trace(&h) + tensor::trace(&cofactors) + determinant;
    let (swell, log) = ((swell + growth).add_product(swell, growth), log + growth.log_1p());
    (history[0], history[1]) = (swell, log);

    let inverse = one / (one + swell);
    let (modulus, pressure) = (inverse.times(shear), inverse * log.times(lame));
    for (k, entry) in stress.iter_mut().enumerate().take(entries(D)) {
        *entry = if k < 3 { pressure.add_product(modulus, stretch[k]) } else { modulus * stretch[k] };
    }
    let longest = one + tensor::largest_eigenvalue::<R, D>(&stretch);
    [inverse.times(lame), (modulus - pressure).abs().add_product(modulus, longest)]
}
