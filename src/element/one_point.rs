//! What the elements with one mean strain share: their geometry gives a strain, and this its stress.

use super::formulation::Formulation;
use super::kernel::{self, ElementTotals, HEADER, INVERSE_MASS, Notes, Step};
use super::stages::Stage;
use crate::material::{Law, Solid, Trial};
use crate::simd::tensor::{self, M3, Symmetric, V3};
use crate::simd::{Real, array};

/// Hourglass stiffness over that of the same mode in a fully integrated cube.
const HOURGLASS: f64 = 0.05;
const MOST_WARP: f64 = 8.0;

/// What an element's shape says of its mass and its stiffness, per unit section.
#[derive(Clone, Copy)]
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
            let stiffness =
                (trace * factor).times(share * form.solid.shear) / warp.simd_max(R::of(MOST_WARP));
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

/// A solid's stress and its history.
#[inline(always)]
fn point<R>(state: &mut [R]) -> (&mut Symmetric<R>, &mut [R]) {
    state[HEADER..].split_first_chunk_mut().expect("a solid has six stresses")
}

/// The notes on an element's one point. `D` is 3 for solids and else 2.
#[derive(Clone, Copy)]
pub(super) struct Centre<R> {
    pub shape: Shape<R>,
    /// Of the step's displacement, on the mesh at its end. [`Self::strain`] takes it to the middle if it is read
    /// again.
    pub gradient: M3<R>,
    strain: Symmetric<R>,
    swell: R,
    curl: V3<R>,
    rotation: M3<R>,
    trial: Trial<R>,
    relaxation: R,
    moduli: [R; 2],
    transit: R,
    pub section: R,
    /// A mean stress to be added.
    viscous: R,
    pub totals: ElementTotals<R>,
}

impl<R: Real> Centre<R> {
    #[inline(always)]
    pub(super) fn blank() -> Self {
        let (zero, matrix) = (R::of(0.0), [V3::zero(); 3]);
        Self {
            shape: Shape { volume: zero, per_modulus: [zero; 2], hourglass: [zero; 2] },
            gradient: matrix,
            strain: [zero; 6],
            swell: zero,
            curl: V3::zero(),
            rotation: matrix,
            trial: Trial::elastic(),
            relaxation: zero,
            moduli: [zero; 2],
            transit: zero,
            section: R::of(1.0),
            viscous: zero,
            totals: ElementTotals::blank(),
        }
    }

    /// The stages between the gradient and the stress. It leaves the others empty.
    #[inline(always)]
    pub(super) fn stage<const D: usize>(
        &mut self,
        stage: Stage,
        form: &Formulation,
        state: &mut [R],
        step: Step,
    ) {
        let solid = &form.solid;
        match stage {
            Stage::Strain => self.strain::<D>(solid),
            Stage::Turn => self.rotation = solid.rotation::<R, D>(self.curl),
            Stage::Load if D < 3 => self.update::<D>(form, state, step),
            Stage::Load => {
                let (stress, history) = point(state);
                self.totals.internal = tensor::work::<R, D>(stress, &self.strain);
                self.moduli =
                    solid.trial::<R, D>(stress, history, &self.gradient, &self.strain, &self.rotation);
                self.moduli[0] = self.moduli[0].simd_max(R::of(0.0));
            }
            Stage::Test if D == 3 => {
                let (stress, history) = point(state);
                solid.test::<R, D>(&mut self.trial, stress, history);
            }
            Stage::Root if D == 3 => self.trial.take_root(),
            Stage::Relax if D == 3 => {
                let (stress, history) = point(state);
                self.relaxation = solid.return_to_yield::<R, D>(&self.trial, stress, history, step.duration);
            }
            Stage::Bound => self.bound::<D>(state),
            Stage::Transit => self.transit = kernel::transit(self.totals.frequency, step),
            Stage::Damp => self.damp::<D>(solid, state, step),
            _ => {}
        }
    }

    #[inline(always)]
    fn strain<const D: usize>(&mut self, solid: &Solid) {
        let gradient = solid.midpoint::<R, D>(&self.gradient);
        if D < 3 || matches!(solid.law, Law::NeoHookean) {
            self.gradient = gradient;
        }
        (self.strain, self.swell, self.curl) =
            (tensor::strain(&gradient), tensor::trace(&gradient), tensor::curl(&gradient));
    }

    /// Advances the stress in one go, since a sheet or a bar may have to search for its thickness.
    #[inline(always)]
    fn update<const D: usize>(&mut self, form: &Formulation, state: &mut [R], step: Step) {
        let (solid, one, stored) = (&form.solid, R::of(1.0), &mut state[HEADER..]);
        let mut point = solid.load::<R, D>(stored);
        let before = point.thickening;
        let response =
            solid.update_turning::<R, D>(&mut point, &self.gradient, &self.rotation, step.duration);
        let volume =
            self.shape.volume * one.add_product(R::of(0.5), before + point.thickening).times(form.section);
        self.section = (one + point.thickening).times(form.section);
        self.totals.internal = response.work * kernel::mid_volume(solid, volume, self.swell);
        (self.relaxation, self.moduli) = (response.relaxation, response.moduli);
        solid.store::<R, D>(&point, stored);
    }

    #[inline(always)]
    fn bound<const D: usize>(&mut self, state: &[R]) {
        let (Shape { per_modulus, hourglass: [_, bound], .. }, moduli) = (self.shape, self.moduli);
        let bound = bound.add_product(moduli[0], per_modulus[0]).add_product(moduli[1], per_modulus[1]);
        self.totals.frequency = if D < 3 { bound * self.section } else { bound } * state[INVERSE_MASS];
    }

    /// Finds the viscous stress, and ends a solid's work.
    #[inline(always)]
    fn damp<const D: usize>(&mut self, solid: &Solid, state: &mut [R], step: Step) {
        let volume = if D < 3 { self.shape.volume * self.section } else { self.shape.volume };
        self.viscous = kernel::viscous_stress(
            &mut self.totals,
            state,
            [self.transit, self.swell, volume],
            self.moduli,
            step,
        );
        if D == 3 {
            let work = self.totals.internal + tensor::work::<R, D>(point(state).0, &self.strain);
            self.totals.internal = work * kernel::mid_volume(solid, volume.times(0.5), self.swell);
        }
    }

    /// The stress with the viscous one and another `mean`, times `weight`.
    #[inline(always)]
    pub(super) fn stress<const D: usize>(&self, state: &[R], mean: R, weight: R) -> M3<R> {
        let stored = &state[HEADER..][..tensor::entries(D)];
        let stress = array!(mean; k < 6 => if k < stored.len() { stored[k] } else { R::of(0.0) });
        kernel::weighted_stress(&stress, self.viscous + mean, weight)
    }

    /// That of an hourglass mode of unit amplitude.
    #[inline(always)]
    pub(super) fn stiffness<const D: usize>(&self) -> R {
        if D < 3 { self.shape.hourglass[0] * self.section } else { self.shape.hourglass[0] }
    }

    /// Advances the force of one hourglass mode by `stiffness` times `slip`. Returns it, and `slip` times twice its
    /// mean. The force turns with the element and yields with the material, so it neither locks nor stores much.
    #[inline(always)]
    pub(super) fn resist<const D: usize>(&self, stored: &mut [R], slip: V3<R>, stiffness: R) -> (V3<R>, R) {
        let old = V3([stored[0], stored[1], if D == 3 { stored[D - 1] } else { R::of(0.0) }]);
        let old = tensor::apply::<R, D>(&self.rotation, old);
        let new = old.add_product::<D>(stiffness, slip) * self.relaxation;
        for i in 0..D {
            stored[i] = new[i];
        }
        (new, (old + new).dot::<D>(slip))
    }
}
