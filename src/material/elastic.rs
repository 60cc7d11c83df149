//! Hooke's law on a strain increment: the stress grows by lambda tr(d) I + 2 mu d.

use crate::simd::Real;
use crate::simd::tensor::{Symmetric, entries};

/// The term in mu. `strain` has engineering shears.
#[inline(always)]
pub(super) fn shear<R: Real, const D: usize>(stress: &mut Symmetric<R>, strain: &Symmetric<R>, shear: f64) {
    for k in 0..entries(D) {
        stress[k] = stress[k].plus(R::of(if k < 3 { 2.0 * shear } else { shear }), strain[k]);
    }
}

/// The term in lambda.
#[inline(always)]
pub(super) fn swell<R: Real>(stress: &mut Symmetric<R>, strain: &Symmetric<R>, lame: f64) {
    let trace = strain[0] + strain[1] + strain[2];
    for normal in &mut stress[..3] {
        *normal = normal.plus(R::of(lame), trace);
    }
}
