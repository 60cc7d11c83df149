//! The update of one material point over a step: rotation, the law, and stress-free thickness.

use super::{Hardening, Law, Material, Trial, elastic, j2, neo_hookean};
use crate::simd::tensor::{self, M3, Symmetric, V3, entries};
use crate::simd::{Real, array};

/// Which strains the mesh prescribes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Confinement {
    Full,
    /// No stress along z.
    Sheet,
    /// No stress along y and z.
    Bar,
}

/// A material with the constants that its update needs.
#[derive(Clone, Debug)]
pub(crate) struct Solid {
    pub law: Law,
    pub lame: f64,
    pub shear: f64,
    /// The part of lambda that the elements carry on nodal patches instead.
    pub averaged: f64,
    pub density: f64,
    pub finite: bool,
    pub confinement: Confinement,
    /// The entries of a point's `history` that the law uses.
    history_len: usize,
    /// For plastic laws: a line in the plastic strain that the yield stress never falls below.
    strength: Option<[f64; 2]>,
}

/// The state of a point. All zeros is the undeformed one.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(crate) struct Point<R> {
    /// Cauchy stress.
    pub stress: Symmetric<R>,
    /// Plastic laws: plastic strain and T*. Neo-Hookean: J - 1 and ln J.
    pub history: [R; 2],
    /// The relative growth of a sheet's thickness or a bar's area.
    pub thickening: R,
}

/// What an update gives beside the new state.
pub(crate) struct Response<R> {
    /// The stress work of the step per volume, by the trapezoidal rule.
    pub work: R,
    /// The factor by which plastic flow shrank the deviator.
    pub relaxation: R,
    /// Moduli (lambda, 2 mu) that bound the tangent, for the stable step.
    pub moduli: [R; 2],
}

impl Solid {
    pub(crate) fn new(material: &Material, finite: bool, confinement: Confinement) -> Self {
        let shear = material.young / (2.0 + 2.0 * material.poisson);
        let lame = 2.0 * shear * material.poisson / (1.0 - 2.0 * material.poisson);
        let law =
            if material.law == Law::NeoHookean && !finite { Law::Elastic } else { material.law.clone() };
        let history_len = match law {
            Law::Elastic => 0,
            Law::J2(_) => 1,
            Law::NeoHookean | Law::JohnsonCook(_) => 2,
        };
        let strength = match &law {
            Law::Elastic | Law::NeoHookean => None,
            Law::J2(Hardening::Linear { yield_stress, slope }) => Some([*yield_stress, *slope]),
            Law::J2(Hardening::Table(table)) => {
                Some([table.iter().map(|point| point[1]).fold(f64::MAX, f64::min), 0.0])
            }
            Law::JohnsonCook(law) => Some([if law.heating.is_some() { 0.0 } else { law.yield_stress }, 0.0]),
        };
        Self {
            law,
            lame,
            shear,
            averaged: 0.0,
            density: material.density,
            finite,
            confinement,
            history_len,
            strength,
        }
    }

    pub(crate) fn yield_stress(&self) -> Option<f64> {
        match &self.law {
            Law::Elastic | Law::NeoHookean => None,
            Law::J2(Hardening::Linear { yield_stress, .. }) => Some(*yield_stress),
            Law::J2(Hardening::Table(table)) => Some(table[0][1]),
            Law::JohnsonCook(law) => Some(law.yield_stress),
        }
    }

    /// Hands the stiffness that would lock linear simplices to nodal patches. What stays in the element
    /// is enough to stop neighbours from trading volume, and too little to resist flow.
    pub(crate) fn with_averaged_pressure(mut self) -> Self {
        let bulk = self.lame + self.shear / 1.5;
        let kept = self.yield_stress().map_or(bulk, |stress| 2.0 * stress).min(self.shear / 1.5);
        self.averaged = (bulk - kept).max(0.0);
        self.lame -= self.averaged;
        self
    }

    /// The numbers stored for a point.
    #[inline(always)]
    pub(crate) fn state_len(&self, dimension: usize) -> usize {
        entries(dimension)
            + self.history_len
            + usize::from(dimension < 3 && self.confinement != Confinement::Full)
    }

    /// The names of the numbers stored for a point, in order. Checkpoints use them.
    pub(crate) fn variables(&self, dimension: usize) -> impl Iterator<Item = &'static str> {
        let stress = &["stress_xx", "stress_yy", "stress_zz", "stress_xy", "stress_yz", "stress_xz"];
        let history: &[&str] = match self.law {
            Law::Elastic => &[],
            Law::J2(_) => &["plastic_strain"],
            Law::NeoHookean => &["volume_change", "log_volume"],
            Law::JohnsonCook(_) => &["plastic_strain", "homologous_temperature"],
        };
        let is_thin = dimension < 3 && self.confinement != Confinement::Full;
        stress[..entries(dimension)].iter().chain(history).copied().chain(is_thin.then_some("thickening"))
    }

    #[inline(always)]
    pub(crate) fn load<R: Real, const D: usize>(&self, state: &[R]) -> Point<R> {
        let (zero, count, history) = (R::of(0.0), entries(D), self.history_len);
        let thin = D < 3 && self.confinement != Confinement::Full;
        Point {
            stress: array!(zero; k < 6 => if k < count { state[k] } else { zero }),
            history: array!(zero; k < 2 => if k < history { state[count + k] } else { zero }),
            thickening: if thin { state[count + history] } else { zero },
        }
    }

    #[inline(always)]
    pub(crate) fn store<R: Real, const D: usize>(&self, point: &Point<R>, state: &mut [R]) {
        let (count, history) = (entries(D), self.history_len);
        for (entry, stress) in state[..count].iter_mut().zip(point.stress) {
            *entry = stress;
        }
        for k in 0..2 {
            if k < history {
                state[count + k] = point.history[k];
            }
        }
        if D < 3 && self.confinement != Confinement::Full {
            state[count + history] = point.thickening;
        }
    }

    pub(crate) fn plastic_strain(&self, point: &Point<f64>) -> f64 {
        self.yield_stress().map_or(0.0, |_| point.history[0])
    }

    pub(crate) fn temperature(&self, point: &Point<f64>) -> Option<f64> {
        let Law::JohnsonCook(law) = &self.law else { return None };
        let heating = law.heating.as_ref()?;
        Some(
            heating.room_temperature
                + point.history[1] * (heating.melting_temperature - heating.room_temperature),
        )
    }

    /// The gradient that [`Self::update`] takes, from that of the step's displacement on the mesh at
    /// the end of the step (at small strain, on the undeformed mesh).
    #[inline(always)]
    pub(crate) fn midpoint<R: Real, const D: usize>(&self, gradient: &M3<R>) -> M3<R> {
        if self.finite { tensor::half_step_back::<R, D>(gradient) } else { *gradient }
    }

    /// The rotation of a step, from the [curl](tensor::curl) of that gradient.
    #[inline(always)]
    pub(crate) fn rotation<R: Real, const D: usize>(&self, curl: V3<R>) -> M3<R> {
        if self.finite {
            spin_rotation::<R, D>(curl)
        } else {
            [V3::of([1.0, 0.0, 0.0]), V3::of([0.0, 1.0, 0.0]), V3::of([0.0, 0.0, 1.0])]
        }
    }

    /// [`Self::update`] as a function that all kernels share.
    #[inline(always)]
    pub(crate) fn update_shared<R: Real, const D: usize>(
        &self,
        point: &mut Point<R>,
        gradient: &M3<R>,
        duration: f64,
    ) -> Response<R> {
        R::shared(
            #[inline(always)]
            || self.update::<R, D>(point, gradient, duration),
        )
    }

    /// Advances `point` by the gradient of the step's displacement on the mid-step mesh. A rigid
    /// rotation by any angle below half a turn only rotates the stress (Hughes and Winget).
    #[inline(always)]
    pub(crate) fn update<R: Real, const D: usize>(
        &self,
        point: &mut Point<R>,
        gradient: &M3<R>,
        duration: f64,
    ) -> Response<R> {
        self.update_turning::<R, D>(point, gradient, &self.rotation::<R, D>(tensor::curl(gradient)), duration)
    }

    /// The same, where the [`Self::rotation`] is known.
    #[inline(always)]
    pub(crate) fn update_turning<R: Real, const D: usize>(
        &self,
        point: &mut Point<R>,
        gradient: &M3<R>,
        rotation: &M3<R>,
        duration: f64,
    ) -> Response<R> {
        let (start, mut gradient) = (*point, *gradient);
        let mut thickness = Thickness::new(self);
        loop {
            let strain = tensor::strain(&gradient);
            *point = start;
            let mut moduli =
                self.trial::<R, D>(&mut point.stress, &mut point.history, &gradient, &strain, rotation);
            let mut trial = Trial::elastic();
            self.test::<R, D>(&mut trial, &point.stress, &point.history);
            trial.take_root();
            let relaxation =
                self.return_to_yield::<R, D>(&trial, &mut point.stress, &mut point.history, duration);
            if D < 3 && self.confinement != Confinement::Full {
                if !thickness.settle(&point.stress, &mut gradient) {
                    continue;
                }
                thickness.finish(point, &mut moduli);
            }
            let work =
                tensor::work::<R, D>(&start.stress, &strain) + tensor::work::<R, D>(&point.stress, &strain);
            moduli[0] = moduli[0].simd_max(R::of(0.0));
            return Response { work: work.times(0.5), relaxation, moduli };
        }
    }

    /// The elastic part of an update. Returns the [moduli](Response::moduli); the first may be negative.
    #[inline(always)]
    pub(crate) fn trial<R: Real, const D: usize>(
        &self,
        stress: &mut Symmetric<R>,
        history: &mut [R],
        gradient: &M3<R>,
        strain: &Symmetric<R>,
        rotation: &M3<R>,
    ) -> [R; 2] {
        if matches!(self.law, Law::NeoHookean) {
            let mut moduli = neo_hookean::update::<R, D>(stress, history, gradient, self.lame, self.shear);
            if self.averaged > 0.0 {
                // The patches' own tangent, at this element's volume.
                let one = R::of(1.0);
                let stiffening = (one - history[1]).simd_max(one) / (one + history[0]);
                moduli[0] = moduli[0].add_product(R::of(self.averaged), stiffening);
            }
            return moduli;
        }
        elastic::update::<R, D>(stress, strain, self.finite.then_some(rotation), self.lame, self.shear);
        [R::of(self.lame + self.averaged), R::of(2.0 * self.shear)]
    }

    /// Notes in `trial`, which starts [elastic](Trial::elastic), whether a trial stress may yield.
    #[inline(always)]
    pub(crate) fn test<R: Real, const D: usize>(
        &self,
        trial: &mut Trial<R>,
        stress: &Symmetric<R>,
        history: &[R],
    ) {
        if let Some([least, slope]) = self.strength {
            trial.test::<D>(stress, R::of(least).add_product(R::of(slope), history[0]));
        }
    }

    /// The plastic part of an update, once the `trial` has its root. Returns the [relaxation](Response::relaxation).
    #[inline(always)]
    pub(crate) fn return_to_yield<R: Real, const D: usize>(
        &self,
        trial: &Trial<R>,
        stress: &mut Symmetric<R>,
        history: &mut [R],
        duration: f64,
    ) -> R {
        if !trial.may_yield {
            return R::of(1.0);
        }
        let flow = match &self.law {
            Law::J2(hardening) => j2::flow(hardening, trial.mises, history[0], self.shear),
            Law::JohnsonCook(law) => {
                std::hint::cold_path();
                let flow = trial.mises.map([history[0], history[1]], |mises, [plastic, warmth]| {
                    law.flow(mises, plastic, warmth, self.shear, duration)
                });
                let work = flow * trial.mises.sub_product(R::of(3.0 * self.shear), flow);
                history[1] = history[1].add_product(work, R::of(law.warming(self.density)));
                flow
            }
            Law::Elastic | Law::NeoHookean => R::of(0.0),
        };
        history[0] = history[0] + flow;
        trial.relax::<D>(stress, flow, self.shear)
    }
}

/// The Cayley transform (I - W/2)^-1 (I + W/2) of a gradient's skew part W. Its curl `w` is four times the Gibbs
/// vector.
#[inline(always)]
fn spin_rotation<R: Real, const D: usize>(w: V3<R>) -> M3<R> {
    let (zero, one) = (R::of(0.0), R::of(1.0));
    if D < 3 {
        let factor = w[2] * (R::of(2.0) / R::of(16.0).add_product(w[2], w[2]));
        let (cos, sin) = (one.sub_product(factor, w[2]), factor.times(4.0));
        return [V3([cos, -sin, zero]), V3([sin, cos, zero]), V3([zero, zero, one])];
    }
    let norm = w.dot::<3>(w);
    let factor = R::of(2.0) / (R::of(16.0) + norm);
    let (cos, p) = (one.sub_product(factor, norm), w * factor);
    let s = p * R::of(4.0);
    [
        V3([cos.add_product(p[0], w[0]), (-s[2]).add_product(p[0], w[1]), s[1].add_product(p[0], w[2])]),
        V3([s[2].add_product(p[1], w[0]), cos.add_product(p[1], w[1]), (-s[0]).add_product(p[1], w[2])]),
        V3([(-s[1]).add_product(p[2], w[0]), s[0].add_product(p[2], w[1]), cos.add_product(p[2], w[2])]),
    ]
}

/// The secant search for the lateral strain that leaves no lateral stress.
struct Thickness<'a, R> {
    solid: &'a Solid,
    strain: R,
    /// The last change of `strain`, the stress before it, and the slope that it assumed.
    change: R,
    residual: R,
    slope: R,
    rounds: u32,
}

impl<'a, R: Real> Thickness<'a, R> {
    #[inline(always)]
    fn new(solid: &'a Solid) -> Self {
        let bar = solid.confinement == Confinement::Bar;
        let slope = R::of(2.0 * solid.shear + if bar { 2.0 * solid.lame } else { solid.lame });
        Self { solid, strain: R::of(0.0), change: R::of(0.0), residual: R::of(0.0), slope, rounds: 0 }
    }

    /// True if `stress` is free enough; else corrects `gradient` for another round.
    #[inline(always)]
    fn settle(&mut self, stress: &Symmetric<R>, gradient: &mut M3<R>) -> bool {
        let residual = stress[2];
        let size = stress[0].abs() + stress[1].abs() + stress[3].abs();
        let slack = R::of(1e-30 * self.solid.shear).add_product(R::of(1e-12), size);
        // One correction is always made, so that derivatives pass through it.
        if self.rounds > 0 && ((slack - residual.abs()).all_positive() || self.rounds == 30) {
            return true;
        }
        let drop = (residual - self.residual).frozen();
        let secant = (drop / self.change).simd_max(self.slope.times(0.1));
        if self.rounds > 0 {
            self.slope = drop.abs().sub_product(R::of(1e3), slack).if_positive(secant, self.slope);
        }
        let change = -residual / self.slope;
        let limit = R::of(if self.solid.finite { 0.25 } else { f64::MAX });
        let change = change.simd_min(limit).simd_max(-limit);
        (self.strain, self.change, self.residual) = (self.strain + change, change.frozen(), residual);
        self.rounds += 1;
        gradient[2][2] = self.strain;
        if self.solid.confinement == Confinement::Bar {
            gradient[1][1] = self.strain;
        }
        false
    }

    #[inline(always)]
    fn finish(&self, point: &mut Point<R>, moduli: &mut [R; 2]) {
        let (one, [lame, two_shear]) = (R::of(1.0), *moduli);
        let bar = self.solid.confinement == Confinement::Bar;
        if self.solid.finite {
            let growth = self.strain / one.sub_product(R::of(0.5), self.strain);
            let growth = if bar { growth * (growth + R::of(2.0)) } else { growth };
            point.thickening = (point.thickening + growth).add_product(point.thickening, growth);
        }
        *moduli = if bar {
            [R::of(0.0), two_shear * lame.times(3.0).add_product(one, two_shear) / (lame + lame + two_shear)]
        } else {
            [lame * two_shear / (lame + two_shear), two_shear]
        };
    }
}
