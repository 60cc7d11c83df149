//! The projection of the B-bar method: fields at an element's points, on a few pressure functions.
//!
//! A point has a *weight*, and its volume is J times that. A law in rate form takes the present volumes as weights, so
//! J = 1. A hyperelastic law takes the undeformed ones, and then sees the volume ratio P J, which depends on no path.

use crate::element::formulation::QuadratureRule;
use crate::material::ConstitutiveModel;
use crate::simd::Real;

/// The projection P for one element with at most `Q` points, at the end of a step.
pub(super) struct PressureProjection<R, const Q: usize> {
    /// The functions 1, xi, eta and zeta at the points, orthonormal under the weights.
    basis: [[R; Q]; 4],
    modes: usize,
    points: usize,
    weights: [R; Q],
    /// J, and P J.
    ratios: [R; Q],
    pub projected_ratios: [R; Q],
}

impl<R: Real, const Q: usize> PressureProjection<R, Q> {
    /// The projection of a `rule`, by Gram-Schmidt. `undeformed_volumes` is empty for a law in rate form.
    #[inline(always)]
    pub(super) fn new(rule: &QuadratureRule, volumes: &[R; Q], undeformed_volumes: &[R]) -> Self {
        let (ones, points) = ([R::of(1.0); Q], rule.points.len());
        let mut projection = Self {
            basis: [ones; 4],
            modes: 0,
            points,
            weights: *volumes,
            ratios: ones,
            projected_ratios: ones,
        };
        for (q, &undeformed) in undeformed_volumes.iter().enumerate() {
            (projection.weights[q], projection.ratios[q]) = (undeformed, volumes[q] / undeformed);
        }
        for mode in 0..rule.pressure_modes {
            let mut function = ones;
            for (value, point) in function.iter_mut().zip(&rule.points).filter(|_| mode > 0) {
                *value = R::of(point.at[mode - 1]);
            }
            let (known, mut norm) = (projection.of(&function), R::of(0.0));
            for q in 0..points {
                function[q] = function[q] - known[q];
                norm = norm.add_product(function[q] * function[q], projection.weights[q]);
            }
            let scale = R::of(1.0) / norm.sqrt();
            for value in &mut function[..points] {
                *value = *value * scale;
            }
            (projection.basis[mode], projection.modes) = (function, mode + 1);
        }
        if !undeformed_volumes.is_empty() {
            projection.projected_ratios = projection.of(&projection.ratios);
        }
        projection
    }

    /// P `field`.
    #[inline(always)]
    fn of(&self, field: &[R; Q]) -> [R; Q] {
        let mut projection = [R::of(0.0); Q];
        for function in &self.basis[..self.modes] {
            let mut amplitude = R::of(0.0);
            for q in 0..self.points {
                amplitude = amplitude.add_product(field[q] * function[q], self.weights[q]);
            }
            for q in 0..self.points {
                projection[q] = projection[q].add_product(amplitude, function[q]);
            }
        }
        projection
    }

    /// What the material sees of a step that changes ln J by the `dilatation` d.
    ///
    /// At finite strain it must be right to second order. With P d alone, the points that have swollen would count
    /// more, and an element would gain volume in every step of a vibration.
    #[inline(always)]
    pub(super) fn of_dilatation(&self, dilatation: &[R; Q], material: &ConstitutiveModel) -> [R; Q] {
        if material.is_hyperelastic {
            return self.change_of_ratio(dilatation);
        }
        let mut projection = self.of(dilatation);
        if material.finite_strain {
            // The projection under the volumes in the middle of the step is P (d - d (d - P d) / 2).
            for (value, &own) in projection.iter_mut().zip(dilatation).take(self.points) {
                *value = own.sub_product(own.times(0.5), own - *value);
            }
            projection = self.of(&projection);
        }
        projection
    }

    /// The change of ln P J. A change d of a logarithm is d / (1 + d / 2) of the new value.
    #[inline(always)]
    fn change_of_ratio(&self, dilatation: &[R; Q]) -> [R; Q] {
        let mut changes = *dilatation;
        for q in 0..self.points {
            changes[q] = self.ratios[q] * dilatation[q] / R::of(1.0).add_product(R::of(0.5), dilatation[q]);
        }
        changes = self.of(&changes);
        for (change, ratio) in changes.iter_mut().zip(self.projected_ratios).take(self.points) {
            *change = *change / ratio.sub_product(R::of(0.5), *change);
        }
        changes
    }

    /// The mean stress on the points' true volumes that does the work of `mean_stress` on the projected ones.
    #[inline(always)]
    pub(super) fn of_mean_stress(&self, mean_stress: &[R; Q]) -> [R; Q] {
        let mut weighted = *mean_stress;
        for q in 0..self.points {
            weighted[q] = mean_stress[q] * self.ratios[q] / self.projected_ratios[q];
        }
        self.of(&weighted)
    }
}
