//! Elements with several points. The dilatation is replaced by its projection on a few functions
//! (B-bar), so that incompressible flow does not lock them.

use super::formulation::Formulation;
use super::kernel::{self, ElementTotals, HEADER, INVERSE_MASS, Kernel, Nodes, Step};
use super::rule::{Rule, RulePoint};
use super::stages::{Slot, Stage};
use crate::simd::Real;
use crate::simd::tensor::{self, M3, V3};

/// Dimension `D`, with room for `N` nodes and `Q` points.
pub(super) struct Integrated<'a, const D: usize, const N: usize, const Q: usize>(
    pub &'a Formulation,
    pub &'a Rule,
);

/// The motion at one point.
#[derive(Clone, Copy)]
struct Kinematics<R> {
    /// The inverse transpose of the Jacobian: it takes reference gradients to spatial ones.
    to_space: M3<R>,
    gradient: M3<R>,
    /// 1 / r in a ring.
    curvature: R,
    volume: R,
}

impl<const D: usize, const N: usize, const Q: usize> Integrated<'_, D, N, Q> {
    #[inline(always)]
    fn kinematics<R: Real>(&self, point: &RulePoint, [x, v]: &[[V3<R>; N]; 2], step: Step) -> Kinematics<R> {
        let (zero, one) = (R::of(0.0), R::of(1.0));
        let (mut jacobian, mut rate) = ([V3::zero(); 3], [V3::zero(); 3]);
        let (mut radius, mut radial_rate) = (zero, zero);
        for (a, shape) in point.shapes.iter().enumerate() {
            tensor::add_outer::<R, D>(&mut jacobian, x[a] - x[0], V3::of(shape.slope));
            tensor::add_outer::<R, D>(&mut rate, v[a] - v[0], V3::of(shape.slope));
            if D == 2 && self.0.axisymmetric {
                radius = radius.add_product(R::of(shape.value), x[a][0]);
                radial_rate = radial_rate.add_product(R::of(shape.value), v[a][0]);
            }
        }
        if D == 2 {
            jacobian[2][2] = one;
        }
        let (cofactors, determinant) = tensor::cofactors::<R, D>(&jacobian);
        let to_space = tensor::scaled(&cofactors, one / determinant);
        let mut rate = tensor::times_transposed::<R, D>(&rate, &to_space);
        let (mut volume, mut curvature) = (determinant.times(point.weight * self.0.section), zero);
        if D == 2 && self.0.axisymmetric {
            (volume, curvature) = (volume * radius, one / radius);
            rate[2][2] = radial_rate * curvature;
        }
        let gradient = self.0.solid.midpoint::<R, D>(&tensor::scaled(&rate, R::of(step.scale)));
        Kinematics { to_space, gradient, curvature, volume }
    }

    /// The pressure functions at the points, made orthonormal under the points' volumes.
    #[inline(always)]
    fn pressure_basis<R: Real>(&self, points: &[Kinematics<R>]) -> [[R; Q]; 4] {
        let mut basis = [[R::of(0.0); Q]; 4];
        for mode in 0..self.1.pressure_modes {
            let mut function = [R::of(1.0); Q];
            if mode > 0 {
                for (value, point) in function.iter_mut().zip(&self.1.points) {
                    *value = R::of(point.at[mode - 1]);
                }
            }
            let known = project(&function, &basis[..mode], points);
            let mut norm = R::of(0.0);
            for (q, point) in points.iter().enumerate() {
                function[q] = function[q] - known[q];
                norm = norm.add_product(function[q] * function[q], point.volume);
            }
            let scale = R::of(1.0) / norm.sqrt();
            for (value, function) in basis[mode].iter_mut().zip(function).take(points.len()) {
                *value = function * scale;
            }
        }
        basis
    }
}

#[inline(always)]
fn project<R: Real, const Q: usize>(field: &[R; Q], basis: &[[R; Q]], points: &[Kinematics<R>]) -> [R; Q] {
    let mut projection = [R::of(0.0); Q];
    for function in basis {
        let mut amplitude = R::of(0.0);
        for (q, point) in points.iter().enumerate() {
            amplitude = amplitude.add_product(field[q] * function[q], point.volume);
        }
        for q in 0..points.len() {
            projection[q] = projection[q].add_product(amplitude, function[q]);
        }
    }
    projection
}

impl<const D: usize, const N: usize, const Q: usize> Kernel<N> for Integrated<'_, D, N, Q> {
    type Notes<R: Real> = ElementTotals<R>;
    /// Its points keep the processor busy, so it does all in one stage.
    const PLAN: &'static [Slot] = &[(Stage::Give, 0)];
    const LEAST_STATE: usize = HEADER;

    #[inline(always)]
    fn node_count(&self) -> usize {
        self.0.kind.node_count()
    }

    #[inline(always)]
    fn stage<R: Real, const SLOT: usize>(
        &self,
        nodes: &mut impl Nodes<R>,
        state: &mut [R],
        notes: &mut ElementTotals<R>,
        step: Step,
    ) -> Result<(), R> {
        let (solid, rule, zero) = (&self.0.solid, self.1, R::of(0.0));
        let blank = Kinematics {
            to_space: [V3::zero(); 3],
            gradient: [V3::zero(); 3],
            curvature: zero,
            volume: zero,
        };
        let (mut points, mut swell) = ([blank; Q], [zero; Q]);
        let (points, fields) = (&mut points[..rule.points.len()], [nodes.position(0), nodes.rate(0)]);
        for (q, point) in points.iter_mut().enumerate() {
            *point = self.kinematics(&rule.points[q], &fields, step);
            if !point.volume.all_positive() {
                return Err(point.volume);
            }
            swell[q] = tensor::trace(&point.gradient);
        }
        let basis = self.pressure_basis(points);
        let basis = &basis[..rule.pressure_modes];
        let projected_swell = if basis.is_empty() { swell } else { project(&swell, basis, points) };

        let (header, state) = state.split_at_mut(HEADER);
        let mut totals = ElementTotals { internal: zero, hourglass: zero, viscous: zero, frequency: zero };
        let (mut mean, mut volume, mut growth, mut moduli) = ([zero; Q], zero, zero, [zero; 2]);
        for (q, (motion, stored)) in
            points.iter_mut().zip(state.chunks_exact_mut(solid.state_len(D))).enumerate()
        {
            for i in 0..3 {
                motion.gradient[i][i] =
                    motion.gradient[i][i].add_product(R::of(1.0 / 3.0), projected_swell[q] - swell[q]);
            }
            let mut point = solid.load::<R, D>(stored);
            let thickening = point.thickening;
            let response = solid.update_shared::<R, D>(&mut point, &motion.gradient, step.duration);
            solid.store::<R, D>(&point, stored);
            let mid_volume =
                motion.volume.add_product(motion.volume.times(0.5), thickening + point.thickening);
            totals.internal =
                totals.internal.add_product(response.work, kernel::mid_volume(solid, mid_volume, swell[q]));
            motion.volume = motion.volume.add_product(motion.volume, point.thickening);

            let mut spread = [zero; 6];
            for (entry, value) in spread.iter_mut().zip(rule.points[q].spread) {
                *entry = R::of(value);
            }
            let mut a = tensor::push_forward::<R, D>(&motion.to_space, &spread);
            if D == 2 {
                a[2] =
                    (motion.curvature * motion.curvature).times(rule.points[q].hoop_spread / rule.sharpness);
            }
            totals.frequency =
                totals.frequency.add_product(motion.volume, kernel::stiffness_bound::<R, D>(&a, &response));
            mean[q] = (point.stress[0] + point.stress[1] + point.stress[2]).times(1.0 / 3.0);
            (volume, growth, moduli) =
                (volume + motion.volume, growth.add_product(motion.volume, swell[q]), response.moduli);
        }
        totals.frequency = totals.frequency * header[INVERSE_MASS].times(rule.sharpness);
        let transit = kernel::transit(totals.frequency, step);
        let viscous =
            kernel::viscous_stress(&mut totals, header, [transit, growth / volume, volume], moduli, step);
        let projected_mean = if basis.is_empty() { mean } else { project(&mean, basis, points) };

        let mut force = [V3::zero(); N];
        for (q, (motion, stored)) in points.iter().zip(state.chunks_exact(solid.state_len(D))).enumerate() {
            let stress = solid.load::<R, D>(stored).stress;
            let stress =
                kernel::weighted_stress(&stress, viscous + projected_mean[q] - mean[q], motion.volume);
            let nominal = tensor::times_transposed::<R, D>(&stress, &tensor::transposed(&motion.to_space));
            for (force, shape) in force.iter_mut().zip(&rule.points[q].shapes) {
                *force = *force + tensor::apply::<R, D>(&nominal, V3::of(shape.slope));
                if D == 2 && self.0.axisymmetric {
                    force[0] = force[0].add_product(stress[2][2] * motion.curvature, R::of(shape.value));
                }
            }
        }
        nodes.resist(0, &force);
        *notes = totals;
        Ok(())
    }
}
