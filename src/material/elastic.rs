//! Hooke's law on a strain increment: the stress grows by lambda tr(d) I + 2 mu d.

use crate::simd::Real;
use crate::simd::tensor::{Symmetric, entries};

/// `strain` has engineering shears.
#[inline(always)]
pub(super) fn update<R: Real, const D: usize>(
    stress: &mut Symmetric<R>,
    strain: &Symmetric<R>,
    lame: f64,
    shear: f64,
) {
    let pressure = (strain[0] + strain[1] + strain[2]).times(lame);
    for k in 0..3 {
        stress[k] = (stress[k] + pressure).plus(R::of(2.0 * shear), strain[k]);
    }
    for k in 3..entries(D) {
        stress[k] = stress[k].plus(R::of(shear), strain[k]);
    }
}
