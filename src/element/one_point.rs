//! Elements with one mean strain: their geometry gives a strain, the material a stress, and that the forces.

use super::kernel::{self, Formulation, HEADER, INVERSE_MASS, Kernel, Nodes, Step, Tally};
use crate::simd::tensor::{self, M3, Symmetric, V3};
use crate::simd::{Real, array};

/// Hourglass stiffness over that of the same mode in a fully integrated cube.
const HOURGLASS: f64 = 0.05;
const MOST_WARP: f64 = 8.0;

/// What an element's shape says of its stiffness, per unit section.
pub(super) struct Spread<R> {
    /// `a` times `factor` is the volume times the matrix A of [`kernel::stiffness_bound`]. In a ring, `coupling`
    /// adds to its trace where lambda acts.
    pub a: Symmetric<R>,
    pub factor: R,
    pub coupling: R,
    /// Times the trace of `a`: the trace of A times the squared amplitudes of the element's own shape in its
    /// hourglass modes.
    pub warp: R,
}

/// What the material hands back.
pub(super) struct Stressed<R> {
    /// With the viscous pressure.
    pub stress: Symmetric<R>,
    pub section: R,
    /// Of an hourglass mode of unit amplitude.
    pub stiffness: R,
    rotation: M3<R>,
    relaxation: R,
}

/// The stages around the material, for `N` nodes. `D` is 3 for solids and else 2.
pub(super) trait Geometry<const D: usize, const N: usize>: Sync {
    /// What the first stages leave to the later ones.
    type Draft<R>;

    /// Also gives the volume per unit section.
    fn shape<R: Real>(&self, nodes: &impl Nodes<R, N>) -> (Self::Draft<R>, R);

    fn spread<R: Real>(&self, draft: &Self::Draft<R>) -> Spread<R>;

    /// The gradient of the rates.
    fn strain<R: Real>(&self, nodes: &impl Nodes<R, N>, draft: &mut Self::Draft<R>) -> M3<R>;

    /// Advances the hourglass forces in `modes`, and returns their work.
    fn force<R: Real>(
        &self,
        nodes: &mut impl Nodes<R, N>,
        draft: &Self::Draft<R>,
        stressed: &Stressed<R>,
        modes: &mut [R],
        step: Step,
    ) -> R;
}

pub(super) struct OnePoint<'a, G, const D: usize>(pub &'a Formulation, pub G);

impl<G: Geometry<D, N>, const D: usize, const N: usize> Kernel<N> for OnePoint<'_, G, D> {
    #[inline(always)]
    fn update<R: Real>(
        &self,
        nodes: &mut impl Nodes<R, N>,
        state: &mut [R],
        step: Step,
    ) -> Result<Tally<R>, R> {
        let (Self(form, geometry), zero, one) = (self, R::of(0.0), R::of(1.0));
        let (solid, (mut draft, mut volume)) = (&form.solid, geometry.shape(nodes));
        let Spread { a, mut factor, coupling, warp } = geometry.spread(&draft);
        if !volume.all_positive() {
            return Err(volume);
        }
        let rate = geometry.strain(nodes, &mut draft);
        let gradient = solid.midpoint::<R, D>(&tensor::scaled(&rate, R::of(step.scale)));
        let (header, state) = state.split_at_mut(HEADER);
        let (stored, modes) = state.split_at_mut(solid.state_len(D));
        let mut point = solid.load::<R, D>(stored);
        let (thickening, swell) = (point.thickening, tensor::trace(&gradient));
        let response = solid.update::<R, D>(&mut point, &gradient, step.duration);
        solid.store::<R, D>(&point, stored);

        let (mut section, mut mid_volume) = (one, volume);
        let mut bound = kernel::stiffness_bound::<R, D>(&a, &response);
        if D < 3 {
            section = (one + point.thickening).times(form.section);
            mid_volume = volume * one.plus(R::of(0.5), thickening + point.thickening).times(form.section);
            (volume, factor) = (volume * section, factor * section);
            bound = bound.plus(response.moduli[0], coupling);
        }
        let (mut bound, mut stiffness) = (bound * factor, zero);
        if N == 1 << D {
            // Keeping the modes free of linear fields raises their frequency by up to 1 + `warp`, which is large
            // where a thin element is warped by more than its thickness. The stiffness is lowered there.
            let trace = if D == 3 { a[0] + a[1] + a[2] } else { a[0] + a[1] };
            let (warp, share) = (warp * trace, HOURGLASS * MOST_WARP * 2.5 / (3.0 * D as f64));
            stiffness = (trace * factor).times(share * solid.shear) / warp.larger(R::of(MOST_WARP));
            bound = bound.plus(stiffness, warp + R::of(2.0));
        }
        let internal = response.work * kernel::mid_volume(solid, mid_volume, swell);
        let mut tally = Tally { internal, frequency: bound * header[INVERSE_MASS], ..Tally::zero() };
        let viscous = kernel::viscous_stress(&mut tally, header, swell, volume, response.moduli, step);
        let stress = array!(zero; k < 6 => if k < 3 { point.stress[k] + viscous } else { point.stress[k] });
        let (rotation, relaxation) = (response.rotation, response.relaxation);
        let stressed = Stressed { stress, section, stiffness, rotation, relaxation };
        Ok(Tally { hourglass: geometry.force(nodes, &draft, &stressed, modes, step), ..tally })
    }
}

impl<R: Real> Stressed<R> {
    /// Advances the force of one hourglass mode by `stiffness` times `slip`, adds `slip` times twice its mean to
    /// `work`, and returns it. The force turns with the element and yields with the material, so it neither locks
    /// nor stores much.
    #[inline(always)]
    pub(super) fn resist<const D: usize>(
        &self,
        stored: &mut [R],
        slip: V3<R>,
        stiffness: R,
        work: &mut V3<R>,
    ) -> V3<R> {
        let old = V3([stored[0], stored[1], if D == 3 { stored[D - 1] } else { R::of(0.0) }]);
        let old = tensor::apply::<R, D>(&self.rotation, old);
        let new = old.plus::<D>(stiffness, slip) * self.relaxation;
        for i in 0..D {
            stored[i] = new[i];
            work[i] = work[i].plus(old[i] + new[i], slip[i]);
        }
        new
    }
}
