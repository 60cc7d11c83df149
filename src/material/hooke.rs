//! Hooke's law in rate form, the elastic part of most laws: for a strain increment d, the stress grows by
//! lambda tr(d) I + 2 mu d.

use super::constitutive_law::{ElasticConstants, StepKinematics};
use crate::simd::tensor::{self, PAIRS, Symmetric, entries};
use crate::simd::{Real, array, spill_barrier, unrolled};

/// Advances `stress` to R (stress + mu d) R^T + mu d + lambda tr(d) I, for the step's rotation R. Returns the moduli
/// (lambda, 2 mu).
///
/// The strain increment belongs to the middle of the step, so half of its term in mu is added before the rotation.
/// Otherwise a body that spins and rings would gain energy at first order in the step.
#[inline(always)]
pub(super) fn trial_stress<R: Real, const D: usize>(
    elastic: &ElasticConstants,
    kinematics: &StepKinematics<R>,
    stress: &mut Symmetric<R>,
) -> [R; 2] {
    let strain = kinematics.strain;
    // The factors of mu d on the normal strains, and on the engineering shears.
    let (normal, shear) = (R::of(elastic.shear), R::of(0.5 * elastic.shear));
    let midway =
        array!(normal; k < 6 => stress[k].add_product(if k < 3 { normal } else { shear }, strain[k]));
    let volumetric = (strain[0] + strain[1] + strain[2]).times(elastic.lame);
    macro_rules! remainder {
        ($k:ident) => {
            if $k < 3 { volumetric.add_product(normal, strain[$k]) } else { shear * strain[$k] }
        };
    }
    if let Some(rotation) = kinematics.rotation {
        // The product is taken a row at a time, which fits the registers.
        unrolled!(i in 2, 1, 0 => {
            let row = tensor::apply::<R, D>(&tensor::full(&midway), rotation[i]);
            unrolled!(k in 0, 1, 2, 3, 4, 5 => if PAIRS[k].0 == i && k < entries(D) {
                // A rotation in the plane leaves zz alone.
                stress[k] =
                    if i < D { row.add_dot::<D>(rotation[PAIRS[k].1], remainder!(k)) } else { midway[k] + remainder!(k) };
            });
            if D == 3 {
                spill_barrier(stress);
            }
        });
    } else {
        unrolled!(k in 0, 1, 2, 3, 4, 5 => if k < entries(D) { stress[k] = midway[k] + remainder!(k) });
    }
    [R::of(elastic.lame + elastic.nodal_bulk_modulus), R::of(2.0 * elastic.shear)]
}
