//! What the elements with one mean strain share: their geometry gives a strain, and this its stress.

use super::kernel::{self, Formulation, HEADER, INVERSE_MASS, Step, Tally};
use crate::simd::Real;
use crate::simd::tensor::{self, M3, Symmetric, V3};

/// Hourglass stiffness over that of the same mode in a fully integrated cube.
const HOURGLASS: f64 = 0.05;
const MOST_WARP: f64 = 8.0;

/// What an element's shape says of its mass and its stiffness, per unit section.
pub(super) struct Shape<R> {
    volume: R,
    /// The element's largest stiffness per lambda and per 2 mu (see [`kernel::stiffness_bound`]).
    per_modulus: [R; 2],
    /// The stiffness of an hourglass mode of unit amplitude, and what the modes add to the largest.
    hourglass: [R; 2],
}

impl<R: Real> Shape<R> {
    /// `a` times `factor` is the volume times the matrix A of [`kernel::stiffness_bound`]. In a ring,
    /// `coupling` adds to its trace where lambda acts. `warp` is for elements with hourglass modes: times the
    /// trace of `a`, it is the trace of A times the squared amplitudes of their own shape in those modes.
    #[inline(always)]
    pub(super) fn new<const D: usize>(
        form: &Formulation,
        volume: R,
        (a, factor): (&Symmetric<R>, R),
        coupling: R,
        warp: Option<R>,
    ) -> Self {
        let (in_plane, mut hourglass) = (a[0] + a[1], [R::of(0.0); 2]);
        if let Some(warp) = warp {
            // Keeping the modes free of linear fields raises their frequency by up to 1 + `warp`, which is large
            // where a thin element is warped by more than its thickness. The stiffness is lowered there.
            let trace = if D == 3 { in_plane + a[2] } else { in_plane };
            let (warp, share) = (warp * trace, HOURGLASS * MOST_WARP * 2.5 / (3.0 * D as f64));
            let stiffness = (trace * factor).times(share * form.solid.shear) / warp.larger(R::of(MOST_WARP));
            hourglass = [stiffness, stiffness * (warp + R::of(2.0))];
        }
        let trace = if D == 3 { in_plane + a[2] } else { in_plane + a[2] + coupling };
        Self {
            volume,
            per_modulus: [trace * factor, tensor::largest_eigenvalue::<R, D>(a) * factor],
            hourglass,
        }
    }
}

/// What the material hands back.
pub(super) struct Stressed<R> {
    pub stress: Symmetric<R>,
    /// A mean stress to be added.
    pub viscous: R,
    pub section: R,
    /// Of an hourglass mode of unit amplitude.
    pub stiffness: R,
    rotation: M3<R>,
    relaxation: R,
    /// All but the hourglass work.
    pub tally: Tally<R>,
}

impl<R: Real> Stressed<R> {
    /// Advances the stress by `rate`, the gradient of the rates. Also returns the rest of the state, which is the
    /// hourglass forces. `D` is 3 for solids and else 2.
    #[inline(always)]
    pub(super) fn advance<'a, const D: usize>(
        form: &Formulation,
        shape: &Shape<R>,
        rate: &M3<R>,
        state: &'a mut [R],
        step: Step,
    ) -> (Self, &'a mut [R]) {
        let (solid, one) = (&form.solid, R::of(1.0));
        let gradient = solid.midpoint::<R, D>(&tensor::scaled(rate, R::of(step.scale)));
        let (header, state) = state.split_at_mut(HEADER);
        let (stored, modes) = state.split_at_mut(solid.state_len(D));
        let mut point = solid.load::<R, D>(stored);
        let (thickening, swell) = (point.thickening, tensor::trace(&gradient));
        let response = solid.update::<R, D>(&mut point, &gradient, step.duration);
        solid.store::<R, D>(&point, stored);

        let (mut section, mut volume, mut mid_volume) = (one, shape.volume, shape.volume);
        let [mut stiffness, mut bound] = shape.hourglass;
        bound = bound
            .plus(response.moduli[0], shape.per_modulus[0])
            .plus(response.moduli[1], shape.per_modulus[1]);
        if D < 3 {
            section = (one + point.thickening).times(form.section);
            mid_volume = volume * one.plus(R::of(0.5), thickening + point.thickening).times(form.section);
            (volume, stiffness, bound) = (volume * section, stiffness * section, bound * section);
        }
        let internal = response.work * kernel::mid_volume(solid, mid_volume, swell);
        let mut tally = Tally { internal, frequency: bound * header[INVERSE_MASS], ..Tally::zero() };
        let viscous = kernel::viscous_stress(&mut tally, header, swell, volume, response.moduli, step);
        let (rotation, relaxation) = (response.rotation, response.relaxation);
        (Self { stress: point.stress, viscous, section, stiffness, rotation, relaxation, tally }, modes)
    }

    /// Advances the force of one hourglass mode by `stiffness` times `slip`, adds `slip` times twice its mean to
    /// `work`, and returns it. The force turns with the element and yields with the material, so it neither locks
    /// nor stores much.
    #[inline(always)]
    pub(super) fn resist<const D: usize>(
        &self,
        stored: &mut [R],
        slip: V3<R>,
        stiffness: R,
        work: &mut R,
    ) -> V3<R> {
        let old = V3([stored[0], stored[1], if D == 3 { stored[D - 1] } else { R::of(0.0) }]);
        let old = tensor::apply::<R, D>(&self.rotation, old);
        let new = old.plus::<D>(stiffness, slip) * self.relaxation;
        for i in 0..D {
            stored[i] = new[i];
            *work = work.plus(old[i] + new[i], slip[i]);
        }
        new
    }
}
