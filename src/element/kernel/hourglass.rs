//! Hourglass control of the one-point quadrilateral and hexahedron, in stiffness form.
//!
//! In a step, mode m deforms by d_m: its displacement, less that of the step's linear field. That is a vector of the
//! mesh at the *start* of the step, so it is added to the stored force before the force is carried forward. The other
//! order would turn each increment by the step's rotation, and a spinning body would gain energy.
//!
//! This file has the *rate form*, which goes with a law in rate form: the forces turn with the element and yield with
//! the material. Their energy is the sum of |f_m|^2 / (2 k c_m), for the stiffness k and each mode's weight c_m. Their
//! work is its change, however k varies with the shape, so they cannot give more than they took. `total_hourglass.rs`
//! has the form for hyperelastic laws.

use crate::simd::tensor::{self, M3, V3};
use crate::simd::{Real, array, spill_barrier, unrolled};

/// How the rate form's stiffness has changed in a step, from k_old to k.
#[derive(Clone, Copy)]
pub(super) struct StiffnessChange<R> {
    /// sqrt(k / k_old).
    pub growth: R,
    /// sqrt(k k_old).
    pub midstep: R,
}

/// The `M` hourglass modes of a kind of element in `D` dimensions. Their forces end the element's `state`. In the rate
/// form, the stiffness that they belong to stands just before them.
pub(super) struct HourglassModes<const D: usize, const M: usize> {
    /// The weight c_m of each mode.
    pub weights: [f64; M],
}

impl<const D: usize, const M: usize> HourglassModes<D, M> {
    /// The stored force of a mode.
    #[inline(always)]
    pub(super) fn force<R: Real>(&self, state: &[R], mode: usize) -> V3<R> {
        let stored = &state[state.len() - D * M..];
        V3(array!(stored[0]; i < 3 => if i < D { stored[D * mode + i] } else { R::of(0.0) }))
    }

    #[inline(always)]
    pub(super) fn store<R: Real>(&self, state: &mut [R], mode: usize, force: V3<R>) {
        let first = state.len() - D * M;
        for i in 0..D {
            state[first..][D * mode + i] = force[i];
        }
    }

    /// Stores the new `stiffness`. The old one is zero before the first step, and after a checkpoint of format 4.
    #[inline(always)]
    pub(super) fn change_stiffness<R: Real>(&self, state: &mut [R], stiffness: R) -> StiffnessChange<R> {
        let old = std::mem::replace(&mut state[state.len() - D * M - 1], stiffness);
        let old = old.if_positive(old, stiffness);
        let growth = (stiffness / old).sqrt();
        StiffnessChange { growth, midstep: old * growth }
    }

    /// Advances each force f to r sqrt(k / k_old) R (f + sqrt(k k_old) c d), for the step's `rotation` R and
    /// `return_factor` r. Here d is the mode's velocity times `velocity_scale`. Returns the work.
    #[inline(always)]
    pub(super) fn advance<R: Real>(
        &self,
        state: &mut [R],
        (velocities, velocity_scale): (&[V3<R>; M], f64),
        change: StiffnessChange<R>,
        (rotation, return_factor): (&M3<R>, R),
    ) -> R {
        let first = state.len() - D * M;
        let (forces, factor, mut work) = (&mut state[first..], change.growth * return_factor, R::of(-0.0));
        let midstep = change.midstep.times(velocity_scale);
        unrolled!(mode in 0, 1, 2, 3 => if mode < M {
            let (old, velocity) = (self.force(forces, mode), velocities[mode]);
            let new = old.add_product::<D>(midstep.times(self.weights[mode]), velocity) * factor;
            work = work + (old + new).dot::<D>(velocity);
            self.store(forces, mode, tensor::apply::<R, D>(rotation, new));
            spill_barrier(&mut work);
        });
        work.times(0.5 * velocity_scale)
    }

    /// Subtracts the sum of f_m x_m^T over the modes of the `positions` from a stress times the volume. That keeps the
    /// forces from doing work in a linear field.
    #[inline(always)]
    pub(super) fn subtract_linear_part<R: Real>(&self, state: &[R], positions: &[V3<R>; M], sum: &mut M3<R>) {
        unrolled!(mode in 2, 3, 0, 1 => if mode < M {
            let force = self.force(state, mode);
            unrolled!(i in 0, 1, 2 => if i < D { sum[i] = sum[i].sub_product(force[i], positions[mode]) });
        });
    }
}
