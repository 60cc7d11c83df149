//! Elements with one mean strain: line2, tri3, tet4, and quad4 with hourglass control.

use super::kernel::{self, Formulation, Kernel, Nodes, Step, Tally};
use super::one_point::{Shape, Stressed};
use crate::simd::tensor::{self, M3, V3};
use crate::simd::{Real, Vec3, array, park};

/// `N` nodes; `D` is 3 for a tetrahedron and else 2, also for a bar.
pub(super) struct Uniform<'a, const D: usize, const N: usize>(pub &'a Formulation);

/// Integrals over an element, per unit section.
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
                    area.plus(R::of(0.5), corners[a]).times(1.0 / 6.0)
                };
                let radius = x[a][0] + x[a][0];
                let chord =
                    (sides[before] * (radius + x[before][0])).plus::<2>(radius + x[after][0], sides[a]);
                gradient[a] = V3([chord[1].times(1.0 / 6.0) - share, chord[0].times(-1.0 / 6.0), share]);
                volume = volume.plus(share, x[a][0]);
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
                sum[2][2] = sum[2][2].plus(v[0], gradient[2]);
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

impl<const D: usize, const N: usize> Kernel<N> for Uniform<'_, D, N> {
    #[inline(always)]
    fn update<R: Real>(&self, nodes: &mut impl Nodes<R>, state: &mut [R], step: Step) -> Result<Tally<R>, R> {
        let (x, is_quad, is_ring) = (nodes.position(0), (D, N) == (2, 4), D == 2 && self.0.axisymmetric);
        // A quadrilateral's own shape in its hourglass mode.
        let (integrals, twist) = (self.integrals(&x), hourglass_mode(&x));
        let (inverse, mut a, mut coupling) = (R::of(1.0) / integrals.volume, [R::of(-0.0); 6], R::of(0.0));
        for b in &integrals.gradient {
            tensor::add_square::<R, D>(&mut a, *b);
            if is_ring {
                (a[2], coupling) = (a[2].plus(b[2], b[2]), coupling.plus(b[0] + b[0], b[2]));
            }
        }
        let warp = is_quad.then_some(twist.dot::<2>(twist) * (inverse * inverse).times(0.25));
        let mut shape =
            Shape::new::<D>(self.0, integrals.volume, (&a, inverse.times(N as f64)), coupling, warp);
        park(&mut shape);
        if !integrals.volume.all_positive() {
            return Err(integrals.volume);
        }

        let v = nodes.rate(0);
        let rate = tensor::scaled(&self.gradient_of(&v, &integrals), inverse);
        // The rate of the hourglass mode beyond any linear field.
        let slip = hourglass_mode(&v) - tensor::apply::<R, 2>(&rate, twist);
        let (stressed, modes) = Stressed::advance::<D>(self.0, &shape, &rate, state, step);

        let mean = stressed.viscous + nodes.patch_stress();
        let mut stress = kernel::weighted_stress(&stressed.stress, mean, stressed.section);
        let (b, mut resistance, mut work) = (&integrals.gradient, V3::zero(), R::of(0.0));
        if is_quad {
            resistance =
                stressed.resist::<2>(modes, slip, stressed.stiffness.times(step.scale / 16.0), &mut work);
            tensor::add_outer::<R, 2>(&mut stress, resistance * -inverse, twist);
        }
        let mut force = [V3::zero(); N];
        for a in 0..N {
            force[a] = tensor::apply::<R, D>(&stress, b[a]);
            if is_ring {
                force[a][0] = force[a][0].plus(stress[2][2], b[a][2]);
            }
            if is_quad {
                force[a] = force[a].plus::<2>(R::of(if a % 2 == 0 { 1.0 } else { -1.0 }), resistance);
            }
        }
        nodes.resist(0, &force);
        Ok(Tally { hourglass: work.times(0.5 * step.scale), ..stressed.tally })
    }
}
