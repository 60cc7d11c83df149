//! The *total form* of hourglass control, for hyperelastic laws. Its forces follow the total deformation, and derive
//! from an energy that imitates what full integration stores beyond that of the centre.
//!
//! It grows with the centre's shear energy W. The energy of the bulk modulus is left out: through it the modes would
//! stiffen the element against pressure waves, which set the step.
//!
//! The displacement w_m of a mode is pushed forward with the material. The modes are xi eta, and in a hexahedron also
//! xi zeta, eta zeta and xi eta zeta. The energy has two terms:
//!
//! - The sum of k_m c |w_m|^2 / 2, with the weight c. The stiffness k_m rises with W from that of the rate form to
//!   that of full integration, since the stresses of a large strain would buckle softer modes.
//! - kappa |delta|^2 / 2, where delta is how the modes make the dilatation vary over the element, and kappa is in
//!   proportion to W. It is measured against the present thickness, and keeps a flattened element from folding.
//!
//! The stored forces are those of the first term. A `state` here is the part of an element's state after its point.

use super::stress_integrals;
use crate::element::constants::{HOURGLASS_DILATATION_STIFFNESS, HOURGLASS_STIFFENING_ENERGY};
use crate::element::formulation::{FULL_STIFFNESSES, HEADER_LEN, LEAST_STIFFNESS};
use crate::material::{ConstitutiveModel, ShearEnergy, StressState, load_stress};
use crate::simd::tensor::{self, M3, V3};
use crate::simd::{Real, array, unrolled};

/// The stiffnesses at one shear energy.
#[derive(Clone, Copy)]
pub(super) struct Stiffening<R> {
    /// W / (W + W_0), the share of its full stiffness that each mode has beyond the least one.
    share: R,
    /// The derivative of that by W, times the volume ratio J.
    slope: R,
    /// W, and J.
    energy: R,
    volume_ratio: R,
}

impl<R: Real> Stiffening<R> {
    /// The energy of a `point` that the stiffening follows. A sheet has no pressure waves, and only the whole of its
    /// energy is stationary in its thickness, so it takes the whole.
    #[inline(always)]
    fn energy<const D: usize>(material: &ConstitutiveModel, point: &[R]) -> ShearEnergy<R> {
        let energy = material.shear_energy::<R, D>(point);
        if D == 2 && material.stress_state == StressState::PlaneStress {
            return ShearEnergy {
                density: energy.density + energy.other_energy,
                other_stress: R::of(0.0),
                ..energy
            };
        }
        energy
    }

    /// That of the point in an `element`'s whole state.
    #[inline(always)]
    pub(super) fn of<const D: usize>(material: &ConstitutiveModel, element: &[R]) -> Self {
        let ShearEnergy { density: energy, volume_ratio, .. } =
            Self::energy::<D>(material, &element[HEADER_LEN..]);
        let half_way = HOURGLASS_STIFFENING_ENERGY * material.elastic.shear;
        let inverse = R::of(1.0) / (energy + R::of(half_way));
        Self {
            share: energy * inverse,
            slope: inverse * inverse * volume_ratio.times(half_way),
            energy,
            volume_ratio,
        }
    }

    #[inline(always)]
    fn stiffness(self, state: &[R], mode: usize) -> R {
        state[LEAST_STIFFNESS].add_product(self.share, state[FULL_STIFFNESSES + mode])
    }
}

/// What the total form carries through the stages of one step, for `M` modes in `D` dimensions.
#[derive(Clone, Copy)]
pub(super) struct TotalForm<R, const D: usize, const M: usize> {
    /// The mean gradient G of the step's displacement, on the mesh at the end of the step.
    pub gradient: M3<R>,
    /// The dual basis of the element's present edges, which are the modes xi, eta and zeta of its positions.
    pub duals: M3<R>,
    /// The stiffening at the start and at the end of the step.
    pub old: Stiffening<R>,
    pub new: Stiffening<R>,
    /// The derivative of kappa by W.
    kappa_slope: R,
    /// The energy depends on the mean deformation through w. That adds this to the stress times the volume.
    pub stress: M3<R>,
    /// It also depends on it through W. That has the stress of W act on this much more volume.
    volume: R,
}

/// The terms of the dilatation's variation: each is the sum of dual . w over some pairs of an axis and a mode, times
/// the root mean square of its function over that of xi. The functions are xi, eta, zeta, and the products of two.
const DILATATION_TERMS: [(&[(usize, usize)], f64); 6] = [
    (&[(1, 0), (2, 1)], 1.0),
    (&[(0, 0), (2, 2)], 1.0),
    (&[(0, 1), (1, 2)], 1.0),
    (&[(0, 3)], ROOT_THIRD),
    (&[(1, 3)], ROOT_THIRD),
    (&[(2, 3)], ROOT_THIRD),
];
const ROOT_THIRD: f64 = 0.577_350_269_189_625_8;

impl<R: Real, const D: usize, const M: usize> TotalForm<R, D, M> {
    /// The weight c. A mode is the sum over the corners, and so 4 or 8 times its amplitude.
    const WEIGHT: f64 = if D == 2 { 1.0 / 16.0 } else { 1.0 / 64.0 };

    #[inline(always)]
    pub(super) fn new() -> Self {
        let (matrix, zero) = ([V3::zero(); 3], R::of(0.0));
        let none = Stiffening { share: zero, slope: zero, energy: zero, volume_ratio: zero };
        Self {
            gradient: matrix,
            duals: matrix,
            old: none,
            new: none,
            kappa_slope: zero,
            stress: matrix,
            volume: zero,
        }
    }

    /// Settles the stiffnesses for the element's present `volume`, and returns that of the stiffest mode. Until the
    /// least stiffness has been set, it becomes that `of_shape`, which is the rate form's.
    #[inline(always)]
    pub(super) fn largest_stiffness(&mut self, state: &mut [R], volume: R, of_shape: R) -> R {
        state[LEAST_STIFFNESS] = state[LEAST_STIFFNESS].if_positive(state[LEAST_STIFFNESS], of_shape);
        self.kappa_slope = volume.times(HOURGLASS_DILATATION_STIFFNESS) / self.new.volume_ratio;
        let (mut largest, mut squares) = (R::of(0.0), R::of(-0.0));
        unrolled!(mode in 0, 1, 2, 3 => if mode < M { largest = largest.simd_max(self.new.stiffness(state, mode)) });
        unrolled!(axis in 0, 1, 2 => if axis < D {
            squares = self.duals[axis].add_dot::<D>(self.duals[axis], squares);
        });
        largest.add_product(self.kappa_slope * self.new.energy, squares.times(1.0 / Self::WEIGHT))
    }

    /// The stress that the energy adds through W, times the volume. `element` is the whole state.
    #[inline(always)]
    pub(super) fn stiffening_stress(&self, material: &ConstitutiveModel, element: &[R]) -> M3<R> {
        let point = &element[HEADER_LEN..];
        let other_stress = Stiffening::energy::<D>(material, point).other_stress;
        stress_integrals::weighted_stress(&load_stress::<R, D>(point), -other_stress, self.volume)
    }

    /// One term of the dilatation's variation, for the modes' displacements `w`.
    #[inline(always)]
    fn dilatation(&self, term: usize, w: &[V3<R>; M]) -> R {
        let ((pairs, factor), mut sum) = (DILATATION_TERMS[term], R::of(-0.0));
        for &(axis, mode) in pairs {
            if mode < M {
                sum = self.duals[axis].add_dot::<D>(w[mode], sum);
            }
        }
        sum.times(factor)
    }

    /// Advances the `stored` forces: each displacement w becomes (I - G)^-1 (w + d), where d is the mode's velocity
    /// times `velocity_scale`. Returns the whole forces, and the change of the energy.
    #[inline(always)]
    pub(super) fn advance(
        &mut self,
        stored: &mut [V3<R>; M],
        (velocities, velocity_scale): (&[V3<R>; M], f64),
        state: &[R],
    ) -> ([V3<R>; M], R) {
        let mut inverse_deformation = tensor::scaled(&tensor::transposed(&self.gradient), R::of(-1.0));
        unrolled!(i in 0, 1, 2 => inverse_deformation[i][i] = inverse_deformation[i][i] + R::of(1.0));
        let (cofactors, determinant) = tensor::cofactors::<R, D>(&inverse_deformation);
        let deformation = tensor::scaled(&cofactors, R::of(1.0) / determinant);

        // Pushing w forward does not change the dilatation, so `carried` gives that at the start of the step.
        let old = array!(stored[0]; mode < M => {
            stored[mode] * (R::of(1.0 / Self::WEIGHT) / self.old.stiffness(state, mode))
        });
        let carried = array!(old[0]; mode < M => tensor::apply::<R, D>(&deformation, old[mode]));
        let new = array!(old[0]; mode < M => {
            carried[mode].add_product::<D>(R::of(velocity_scale), tensor::apply::<R, D>(&deformation, velocities[mode]))
        });
        let (mut twice_work, mut full_energy, mut stress) = (R::of(-0.0), R::of(-0.0), [V3::zero(); 3]);
        unrolled!(mode in 0, 1, 2, 3 => if mode < M {
            let force = new[mode] * self.new.stiffness(state, mode).times(Self::WEIGHT);
            twice_work = force.add_dot::<D>(new[mode], twice_work) - stored[mode].dot::<D>(old[mode]);
            full_energy = full_energy.add_product(state[FULL_STIFFNESSES + mode], new[mode].dot::<D>(new[mode]));
            tensor::add_outer::<R, D>(&mut stress, force, new[mode]);
            stored[mode] = force;
        });

        let (mut forces, mut squares, kappa) =
            (*stored, [R::of(-0.0); 2], self.kappa_slope * self.new.energy);
        unrolled!(term in 0, 1, 2, 3, 4, 5 => if term < D * (D - 1) {
            let (before, after) = (self.dilatation(term, &carried), self.dilatation(term, &new));
            squares = [squares[0].add_product(before, before), squares[1].add_product(after, after)];
            let (pairs, factor) = DILATATION_TERMS[term];
            for &(axis, mode) in pairs {
                if mode < M {
                    forces[mode] = forces[mode].add_product::<D>(kappa * after.times(factor), self.duals[axis]);
                }
            }
        });
        let twice_work = twice_work
            .add_product(kappa, squares[1])
            .sub_product(self.kappa_slope * self.old.energy, squares[0]);
        let twice_volume = (full_energy * self.new.slope.times(Self::WEIGHT))
            .add_product(self.kappa_slope * self.new.volume_ratio, squares[1]);
        (self.stress, self.volume) = (stress, twice_volume.times(0.5));
        (forces, twice_work.times(0.5))
    }
}
