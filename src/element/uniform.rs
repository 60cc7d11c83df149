//! Elements with one mean strain: line2, tri3, tet4, and quad4 with hourglass control.

use super::formulation::Formulation;
use super::kernel::{ElementTotals, HEADER, Kernel, Nodes, Notes, Step};
use super::one_point::{Centre, Shape};
use super::stages::{PIPELINE, Slot, Stage};
use crate::simd::tensor::{self, M3, V3};
use crate::simd::{Real, Vec3, array};

/// `N` nodes; `D` is 3 for a tetrahedron and else 2, also for a bar.
pub(super) struct Uniform<'a, const D: usize, const N: usize>(pub &'a Formulation);

/// Integrals over an element, per unit section.
#[derive(Clone, Copy)]
pub(super) struct Integrals<R, const N: usize> {
    pub volume: R,
    /// Of each shape function's gradient. In a ring, z holds that of N / r, for the hoop strain.
    gradient: [V3<R>; N],
}

/// The sign of each corner in a quadrilateral's hourglass mode, applied to a field.
#[inline(always)]
fn hourglass_mode<R: Real, const N: usize>(q: &[V3<R>; N]) -> V3<R> {
    (q[0] - q[1]) + (q[2 % N] - q[3 % N])
}

impl<const D: usize, const N: usize> Uniform<'_, D, N> {
    #[inline(always)]
    pub(super) fn integrals<R: Real>(&self, x: &[V3<R>; N]) -> Integrals<R, N> {
        let zero = R::of(0.0);
        let mut gradient = [V3::zero(); N];
        if N == 2 {
            (gradient[0][0], gradient[1][0]) = (R::of(-1.0), R::of(1.0));
            return Integrals { volume: x[1][0] - x[0][0], gradient };
        }
        if D == 3 {
            let (cofactors, determinant) =
                tensor::cofactors::<R, 3>(&[x[1] - x[0], x[2 % N] - x[0], x[3 % N] - x[0]]);
            for a in 1..N {
                gradient[a] = cofactors[a - 1] * R::of(1.0 / 6.0);
                gradient[0] = gradient[0] - gradient[a];
            }
            return Integrals { volume: determinant.times(1.0 / 6.0), gradient };
        }
        let sides = array!(x[0]; a < N => x[(a + 1) % N] - x[a]);
        // Twice the area of the triangle at each corner.
        let corners = array!(zero; a < N => sides[(a + N - 1) % N].cross(sides[a])[2]);
        let area = if N == 3 { corners[0].times(0.5) } else { (corners[0] + corners[2 % N]).times(0.5) };
        let mut volume = if self.0.axisymmetric { zero } else { area };
        for a in 0..N {
            let (before, after) = ((a + N - 1) % N, (a + 1) % N);
            if self.0.axisymmetric {
                // By parts: the integral of r grad N is that of r N n around the element, less e_r N.
                let share = if N == 3 {
                    area.times(1.0 / 3.0)
                } else {
                    area.add_product(R::of(0.5), corners[a]).times(1.0 / 6.0)
                };
                let radius = x[a][0] + x[a][0];
                let chord = (sides[before] * (radius + x[before][0]))
                    .add_product::<2>(radius + x[after][0], sides[a]);
                gradient[a] = V3([chord[1].times(1.0 / 6.0) - share, chord[0].times(-1.0 / 6.0), share]);
                volume = volume.add_product(share, x[a][0]);
            } else {
                let chord = x[after] - x[before];
                gradient[a] = V3([chord[1].times(0.5), chord[0].times(-0.5), zero]);
            }
        }
        Integrals { volume, gradient }
    }

    /// The integral of the gradient of `v`.
    #[inline(always)]
    pub(super) fn gradient_of<R: Real>(&self, v: &[V3<R>; N], integrals: &Integrals<R, N>) -> M3<R> {
        let mut sum = [V3::zero(); 3];
        for a in 1..N {
            tensor::add_outer::<R, D>(&mut sum, v[a] - v[0], integrals.gradient[a]);
        }
        if D == 2 && self.0.axisymmetric {
            for (v, gradient) in v.iter().zip(&integrals.gradient) {
                sum[2][2] = sum[2][2].add_product(v[0], gradient[2]);
            }
        }
        sum
    }
}

impl Formulation {
    /// The volume of a tri3 or tet4, and its derivative by each node's position.
    pub(super) fn simplex_volume(&self, corners: &[Vec3]) -> (f64, [Vec3; 4]) {
        fn of<const D: usize, const N: usize>(kernel: Uniform<D, N>, corners: &[Vec3]) -> (f64, [Vec3; 4]) {
            let integrals = kernel.integrals::<f64>(&std::array::from_fn(|a| V3(corners[a].into())));
            let slope = |b: &V3<f64>| if D == 2 { Vec3::new(b[0] + b[2], b[1], 0.0) } else { b.0.into() };
            let slopes = std::array::from_fn(|a| {
                integrals.gradient.get(a).map_or(Vec3::zeros(), slope) * kernel.0.section
            });
            (integrals.volume * kernel.0.section, slopes)
        }
        if corners.len() == 3 {
            of(Uniform::<2, 3>(self), corners)
        } else {
            of(Uniform::<3, 4>(self), corners)
        }
    }
}

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct UniformNotes<R, const N: usize> {
    integrals: Integrals<R, N>,
    inverse: R,
    /// A quadrilateral's own shape in its hourglass mode, and the rate of that mode beyond any linear field.
    twist: V3<R>,
    slip: V3<R>,
    centre: Centre<R>,
}

impl<R: Real, const N: usize> Notes<R> for UniformNotes<R, N> {
    #[inline(always)]
    fn blank() -> Self {
        let integrals = Integrals { volume: R::of(0.0), gradient: [V3::zero(); N] };
        Self { integrals, inverse: R::of(0.0), twist: V3::zero(), slip: V3::zero(), centre: Centre::blank() }
    }

    #[inline(always)]
    fn totals(&self) -> ElementTotals<R> {
        self.centre.totals
    }
}

impl<const D: usize, const N: usize> Uniform<'_, D, N> {
    const IS_QUAD: bool = D == 2 && N == 4;

    #[inline(always)]
    fn judge<R: Real>(&self, notes: &mut UniformNotes<R, N>) {
        let (integrals, twist) = (&notes.integrals, &notes.twist);
        let (inverse, mut a, mut coupling) = (notes.inverse, [R::of(-0.0); 6], R::of(0.0));
        for b in &integrals.gradient {
            tensor::add_square::<R, D>(&mut a, *b);
            if D == 2 && self.0.axisymmetric {
                (a[2], coupling) = (a[2].add_product(b[2], b[2]), coupling.add_product(b[0] + b[0], b[2]));
            }
        }
        let warp = Self::IS_QUAD.then_some(twist.dot::<2>(*twist) * (inverse * inverse).times(0.25));
        notes.centre.shape =
            Shape::new::<D>(self.0, integrals.volume, (&a, inverse.times(N as f64)), coupling, warp);
    }

    #[inline(always)]
    fn forces<R: Real>(
        &self,
        notes: &mut UniformNotes<R, N>,
        state: &mut [R],
        mean: R,
        step: Step,
    ) -> [V3<R>; N] {
        let (b, centre) = (&notes.integrals.gradient, &mut notes.centre);
        let (mut stress, mut resistance) = (centre.stress::<D>(state, mean, centre.section), V3::zero());
        if Self::IS_QUAD {
            let (stiffness, first) = (centre.stiffness::<D>().times(step.scale / 16.0), state.len() - 2);
            let work;
            (resistance, work) = centre.resist::<2>(&mut state[first..], notes.slip, stiffness);
            tensor::add_outer::<R, 2>(&mut stress, resistance * -notes.inverse, notes.twist);
            centre.totals.hourglass = work.times(0.5 * step.scale);
        }
        let mut force = [V3::zero(); N];
        for a in 0..N {
            force[a] = tensor::apply::<R, D>(&stress, b[a]);
            if D == 2 && self.0.axisymmetric {
                force[a][0] = force[a][0].add_product(stress[2][2], b[a][2]);
            }
            if Self::IS_QUAD {
                force[a] = force[a].add_product::<2>(R::of(if a % 2 == 0 { 1.0 } else { -1.0 }), resistance);
            }
        }
        force
    }
}

impl<const D: usize, const N: usize> Kernel<N> for Uniform<'_, D, N> {
    type Notes<R: Real> = UniformNotes<R, N>;
    const PLAN: &'static [Slot] = &PIPELINE;
    const LEAST_STATE: usize = HEADER + tensor::entries(D);

    #[inline(always)]
    fn stage<R: Real, const SLOT: usize>(
        &self,
        nodes: &mut impl Nodes<R>,
        state: &mut [R],
        notes: &mut Self::Notes<R>,
        step: Step,
    ) -> Result<(), R> {
        match const { Self::PLAN[SLOT].0 } {
            Stage::Locate => {
                let x = nodes.position(0);
                notes.integrals = self.integrals(&x);
                if Self::IS_QUAD {
                    notes.twist = hourglass_mode(&x);
                }
            }
            Stage::Invert if !notes.integrals.volume.all_positive() => return Err(notes.integrals.volume),
            Stage::Invert => notes.inverse = R::of(1.0) / notes.integrals.volume,
            Stage::Differentiate => {
                let v = nodes.rate(0);
                let rate = tensor::scaled(&self.gradient_of(&v, &notes.integrals), notes.inverse);
                if Self::IS_QUAD {
                    notes.slip = hourglass_mode(&v) - tensor::apply::<R, 2>(&rate, notes.twist);
                }
                notes.centre.gradient = tensor::scaled(&rate, R::of(step.scale));
            }
            Stage::Judge => self.judge(notes),
            Stage::Give => {
                let force = self.forces(notes, state, nodes.patch_stress(), step);
                nodes.resist(0, &force);
            }
            _ => notes.centre.stage::<D>(const { Self::PLAN[SLOT].0 }, self.0, state, step),
        }
        Ok(())
    }
}
