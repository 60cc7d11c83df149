//! Von Mises plasticity by radial return: the flow dp solves q - 3 mu dp = yield stress(p + dp), where
//! q is the von Mises stress of the elastic trial.

use super::Hardening;
use crate::simd::Real;
use crate::simd::tensor::{Symmetric, deviation, entries};

/// What the return must know of an elastic trial stress.
#[derive(Clone, Copy)]
pub(crate) struct Trial<R> {
    /// False if all lanes are known to stay elastic. The rest is then not kept up.
    pub(super) may_yield: bool,
    /// The von Mises stress and its inverse; until [`Self::take_root`], its square.
    pub(super) mises: R,
    inverse: R,
}

impl<R: Real> Trial<R> {
    #[inline(always)]
    pub(crate) fn elastic() -> Self {
        Self { may_yield: false, mises: R::of(0.0), inverse: R::of(0.0) }
    }

    /// Compares it with a lower bound of the yield stress.
    #[inline(always)]
    pub(super) fn test<const D: usize>(&mut self, stress: &Symmetric<R>, least: R) {
        self.mises = R::of(1e-200).add_product(R::of(0.5), deviation::<R, D>(stress));
        self.may_yield = !(-self.mises).add_product(least, least).all_positive();
    }

    #[inline(always)]
    pub(crate) fn take_root(&mut self) {
        if self.may_yield {
            self.mises = self.mises.sqrt();
            self.inverse = R::of(1.0) / self.mises;
        }
    }

    /// Shrinks the deviator for the plastic strain increment `flow`, and returns the factor.
    #[inline(always)]
    pub(super) fn relax<const D: usize>(&self, stress: &mut Symmetric<R>, flow: R, shear: f64) -> R {
        let (loss, mean) =
            (flow * self.inverse.times(3.0 * shear), (stress[0] + stress[1] + stress[2]).times(1.0 / 3.0));
        for (k, entry) in stress.iter_mut().enumerate().take(entries(D)) {
            *entry = entry.sub_product(loss, if k < 3 { *entry - mean } else { *entry });
        }
        R::of(1.0) - loss
    }
}

#[inline(always)]
pub(super) fn flow<R: Real>(hardening: &Hardening, mises: R, plastic: R, shear: f64) -> R {
    match hardening {
        Hardening::Linear { yield_stress, slope } => {
            let excess = (mises - R::of(*yield_stress)).sub_product(R::of(*slope), plastic);
            excess.simd_max(R::of(0.0)).times(1.0 / (3.0 * shear + slope))
        }
        Hardening::Table(table) => {
            std::hint::cold_path();
            mises.map([plastic; 2], |mises, [plastic, _]| tabulated_flow(table, mises, plastic, shear))
        }
    }
}

/// The flow and its slope in the trial stress, exact on the segment where it ends.
fn tabulated_flow(table: &[[f64; 2]], mises: f64, plastic: f64, shear: f64) -> (f64, f64) {
    let mut index = table.partition_point(|point| point[0] <= plastic).max(1) - 1;
    loop {
        let [strain, stress] = table[index];
        let next = table.get(index + 1);
        let slope = next.map_or(0.0, |next| (next[1] - stress) / (next[0] - strain));
        let compliance = 1.0 / (3.0 * shear + slope);
        let flow = (mises - stress - slope * (plastic - strain)) * compliance;
        if next.is_none_or(|next| plastic + flow <= next[0]) {
            return if flow > 0.0 { (flow, compliance) } else { (0.0, 0.0) };
        }
        index += 1;
    }
}
