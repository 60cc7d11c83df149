//! Bulk viscosity, which damps the ringing behind a shock. It acts only in compression.

use super::step::{ElementStep, ElementTotals};
use crate::element::constants::{LINEAR_BULK_VISCOSITY, QUADRATIC_BULK_VISCOSITY};
use crate::element::formulation::VISCOUS_STRESS;
use crate::simd::Real;

/// The time 2 / omega that a wave takes to cross the element, in units of the step; zero if the viscosity is off.
#[inline(always)]
pub(super) fn wave_transit_time<R: Real>(squared_frequency: R, step: ElementStep) -> R {
    if step.viscous { R::of(2.0 / step.duration) / squared_frequency.sqrt() } else { R::of(0.0) }
}

/// The factor 1 + xi + xi^2 / 2 on a frequency with the damping `ratio` xi. It bounds the factor sqrt(1 + xi^2) + xi
/// that damping costs the stable step.
#[inline(always)]
fn damping_factor<R: Real>(ratio: R) -> R {
    R::of(1.0).add_product(ratio, R::of(1.0).add_product(R::of(0.5), ratio))
}

/// The factor by which the viscosity shortens the stable step outside shocks.
pub(crate) fn least_viscous_factor() -> f64 {
    damping_factor(LINEAR_BULK_VISCOSITY)
}

/// The viscous mean stress K xi c, where K is the bulk modulus, c = min(0, `volumetric_strain`) `transit_time` is the
/// compression during one transit, and xi = linear - quadratic c is the damping ratio.
///
/// It stores that stress in the element's `header` and its work in `totals`. It also raises the frequency there by the
/// [`damping_factor`].
#[inline(always)]
pub(super) fn viscous_stress<R: Real>(
    totals: &mut ElementTotals<R>,
    header: &mut [R],
    [transit_time, volumetric_strain, volume]: [R; 3],
    moduli: [R; 2],
    step: ElementStep,
) -> R {
    if !step.viscous {
        return R::of(0.0);
    }
    let compression = volumetric_strain.simd_min(R::of(0.0)) * transit_time;
    let ratio = R::of(LINEAR_BULK_VISCOSITY).sub_product(R::of(QUADRATIC_BULK_VISCOSITY), compression);
    let stress = moduli[0].add_product(R::of(1.0 / 3.0), moduli[1]) * ratio * compression;
    totals.viscous = (stress + header[VISCOUS_STRESS]) * volumetric_strain * volume.times(0.5);
    header[VISCOUS_STRESS] = stress;
    let factor = damping_factor(ratio);
    totals.squared_frequency = totals.squared_frequency * factor * factor;
    stress
}
