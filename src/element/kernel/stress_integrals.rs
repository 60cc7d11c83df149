//! The terms that an integration point adds to the internal force, the work and the frequency bound.

use crate::material::ConstitutiveModel;
use crate::simd::Real;
use crate::simd::tensor::{self, M3, Symmetric};

/// lambda tr A + 2 mu max eig A, for the `moduli` (lambda, 2 mu).
///
/// The gradient matrix A is the sum over the nodes of grad N grad N^T, each over the node's share of the element's
/// mass. Twice a point's strain energy per volume is at most this bound times the mean squared nodal displacement.
/// So the bound, integrated over the element and divided by its mass, is at least its highest squared frequency.
#[inline(always)]
pub(super) fn stiffness_bound<R: Real, const D: usize>(gradient_matrix: &Symmetric<R>, moduli: [R; 2]) -> R {
    let a = gradient_matrix;
    (moduli[0] * (a[0] + a[1] + a[2])).add_product(moduli[1], tensor::largest_eigenvalue::<R, D>(a))
}

/// (stress + mean I) weight, as a full matrix.
#[inline(always)]
pub(super) fn weighted_stress<R: Real>(stress: &Symmetric<R>, mean: R, weight: R) -> M3<R> {
    let s = stress;
    let normal = [(s[0] + mean) * weight, (s[1] + mean) * weight, (s[2] + mean) * weight];
    tensor::full(&[normal[0], normal[1], normal[2], s[3] * weight, s[4] * weight, s[5] * weight])
}

/// The volume V (1 - tr d / 2) in the middle of a step, from the `volume` V at its end and the volumetric strain
/// increment tr d. At small strain the volume is the undeformed one throughout.
#[inline(always)]
pub(super) fn midstep_volume<R: Real>(material: &ConstitutiveModel, volume: R, volumetric_strain: R) -> R {
    if material.finite_strain { volume.sub_product(volume.times(0.5), volumetric_strain) } else { volume }
}
