//! A stiffening that keeps an element with nodal pressure from being crushed flat.
//!
//! Such an element keeps only a small bulk modulus K, and may trade volume with its neighbours. Under Hooke's law in
//! rate form its mean stress would be K ln J, which is too weak to stop it from losing all of its volume. So the mean
//! stress is K ln J - K_c x^2, where x is how far ln J has fallen below [`COMPACTION_ONSET`].

use super::constants::{COMPACTION_MODULUS_PER_SHEAR, COMPACTION_ONSET};
use super::constitutive_law::ElasticConstants;
use crate::simd::Real;
use crate::simd::tensor::Symmetric;

/// Adds the step's change of -K_c x^2 to a `stress` that Hooke's law has just advanced by this `volumetric_strain`.
#[inline(always)]
pub(super) fn resist<R: Real>(elastic: &ElasticConstants, volumetric_strain: R, stress: &mut Symmetric<R>) {
    let (bulk, zero) = (elastic.lame + elastic.shear / 1.5, R::of(0.0));
    // How far the mean stress is below that of the onset, after the step and before it.
    let after =
        R::of(bulk * COMPACTION_ONSET).sub_product(R::of(1.0 / 3.0), stress[0] + stress[1] + stress[2]);
    let before = after.add_product(R::of(bulk), volumetric_strain);
    if (-after.simd_max(before)).all_positive() {
        return;
    }
    // The old x solves K x + K_c x^2 = `before` if that is positive, and else K x = `before`.
    let modulus = COMPACTION_MODULUS_PER_SHEAR * elastic.shear;
    let root = R::of(bulk * bulk).add_product(R::of(4.0 * modulus), before.simd_max(zero)).sqrt();
    let old = (before + before) / (root + R::of(bulk));
    let (old, new) = (old.simd_max(zero), (old - volumetric_strain).simd_max(zero));
    let change = ((old - new) * (old + new)).times(modulus);
    for normal in &mut stress[..3] {
        *normal = *normal + change;
    }
}
