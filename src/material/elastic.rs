//! Hooke's law on a strain increment: the stress grows by lambda tr(d) I + 2 mu d.

use crate::simd::tensor::{self, M3, PAIRS, Symmetric, entries};
use crate::simd::{Real, array, spill_barrier, unrolled};

/// `strain` has engineering shears. It belongs to the middle of the step, so half of its term in mu is added before
/// the `rotation`. Else a body that spins and rings would gain energy at first order in the step.
#[inline(always)]
pub(super) fn update<R: Real, const D: usize>(
    stress: &mut Symmetric<R>,
    strain: &Symmetric<R>,
    rotation: Option<&M3<R>>,
    lame: f64,
    shear: f64,
) {
    let (normal, skew) = (R::of(shear), R::of(0.5 * shear));
    let half = array!(normal; k < 6 => stress[k].add_product(if k < 3 { normal } else { skew }, strain[k]));
    let swelling = (strain[0] + strain[1] + strain[2]).times(lame);
    macro_rules! rest {
        ($k:ident) => {
            if $k < 3 { swelling.add_product(normal, strain[$k]) } else { skew * strain[$k] }
        };
    }
    let Some(rotation) = rotation else {
        return unrolled!(k in 0, 1, 2, 3, 4, 5 => if k < entries(D) { stress[k] = half[k] + rest!(k) });
    };
    // A row at a time, which fits the registers.
    unrolled!(i in 2, 1, 0 => {
        let left = tensor::apply::<R, D>(&tensor::full(&half), rotation[i]);
        unrolled!(k in 0, 1, 2, 3, 4, 5 => if PAIRS[k].0 == i && k < entries(D) {
            // In the plane, the rotation leaves zz alone.
            stress[k] = if i < D { left.add_dot::<D>(rotation[PAIRS[k].1], rest!(k)) } else { half[k] + rest!(k) };
        });
        if D == 3 {
            spill_barrier(stress);
        }
    });
}
