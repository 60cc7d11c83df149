//! The one-point hexahedron, with Flanagan and Belytschko's mean gradient so that it passes the patch
//! test at any distortion.
//!
//! Corner values are turned into trilinear modes, eight times the coefficients of 1, xi, eta, xi eta,
//! zeta and so on: bit k of a mode's index says that it varies along axis k.

use super::kernel::{self, Formulation, Kernel, Nodes, Step, Tally};
use super::one_point::{Shape, Stressed};
use crate::simd::tensor::{self, V3};
use crate::simd::{Real, array, park, unrolled};

const HOURGLASS_MODES: [usize; 4] = [3, 5, 6, 7];

pub(super) struct Hexahedron<'a>(pub &'a Formulation);

/// The modes of the lower or the upper face, from its corners in Gmsh's order.
#[inline(always)]
fn face_modes<R: Real>(&[a, b, c, d]: &[V3<R>; 4]) -> [V3<R>; 4] {
    let (front, back) = ([b + a, b - a], [c + d, c - d]);
    [back[0] + front[0], back[1] + front[1], back[0] - front[0], back[1] - front[1]]
}

/// The transpose of [`face_modes`].
#[inline(always)]
fn face_corners<R: Real>(q: &[V3<R>; 4]) -> [V3<R>; 4] {
    let (front, back) = ([q[0] - q[2], q[1] - q[3]], [q[0] + q[2], q[1] + q[3]]);
    [front[0] - front[1], front[0] + front[1], back[0] + back[1], back[0] - back[1]]
}

/// The element's modes. Its upper face becomes the `lower` one of the next.
#[inline(always)]
fn climb<R: Real>(lower: &mut [V3<R>; 4], corners: &[V3<R>; 4]) -> [V3<R>; 8] {
    let (upper, mut modes) = (face_modes(corners), [corners[0]; 8]);
    unrolled!(k in 0, 1, 2, 3 => {
        (modes[k], modes[4 + k]) = (upper[k] + lower[k], upper[k] - lower[k]);
        lower[k] = upper[k];
    });
    modes
}

/// The derivative of 64 times the volume by one of modes 1 to 6. In the coefficients, an eighth of the volume is
/// [1, 2, 4] + ([1, 3, 5] + [3, 2, 6] + [5, 6, 4]) / 3, with brackets for triple products. `thirds` are those of
/// modes 3, 5 and 6.
#[inline(always)]
fn volume_gradient<R: Real>(mode: usize, x: &[V3<R>; 8], &[t3, t5, t6]: &[V3<R>; 3]) -> V3<R> {
    match mode {
        1 => x[2].cross(x[4]).plus_cross(t3, x[5]),
        2 => x[4].cross(x[1]).plus_cross(t6, x[3]),
        3 => t5.cross(x[1]).plus_cross(x[2], t6),
        4 => x[1].cross(x[2]).plus_cross(t5, x[6]),
        5 => x[1].cross(t3).plus_cross(t6, x[4]),
        _ => t3.cross(x[2]).plus_cross(x[4], t5),
    }
}

impl Kernel<8> for Hexahedron<'_> {
    #[inline(always)]
    fn update<R: Real>(&self, nodes: &mut impl Nodes<R>, state: &mut [R], step: Step) -> Result<Tally<R>, R> {
        // Sums start from -0, which the compiler may drop, as it may not 0.
        let zero = R::of(-0.0);
        if !nodes.stack().below {
            nodes.stack().position = face_modes(&nodes.position(0));
            nodes.stack().rate = face_modes(&nodes.rate(0));
            nodes.stack().force = [V3::zero(); 4];
        }
        park(nodes.stack());

        let corners = nodes.position(4);
        let mut x = climb(&mut nodes.stack().position, &corners);
        // The element's own shape in the hourglass modes.
        let (mut warps, mut square) = (array!(x[0]; k < 4 => x[HOURGLASS_MODES[k]]), zero);
        unrolled!(k in 0, 1, 2, 3 => square = warps[k].dot_plus(warps[k], square));
        park(&mut (&mut warps, &mut square));
        [x[3], x[5], x[6], x[7]] = warps;
        let thirds = array!(x[0]; k < 3 => warps[k] * R::of(1.0 / 3.0));
        // The volume's gradient, the sum of its squares, and 64 times the volume.
        let (mut c, mut a, mut size) = ([x[0]; 6], [zero; 6], zero);
        unrolled!(k in 0, 1, 2, 3, 4, 5 => {
            c[k] = volume_gradient(k + 1, &x, &thirds);
            size = size.plus(x[k + 1][0], c[k][0]);
            tensor::add_square::<R, 3>(&mut a, c[k]);
        });
        let (volume, inverse) = (size.times(1.0 / 64.0), R::of(1.0) / size);
        // Amplitudes are an eighth of the modes.
        let mut shape =
            Shape::new::<3>(self.0, volume, (&a, inverse), zero, Some(square * inverse * inverse));
        park(&mut (&mut c, &mut shape));
        if !size.all_positive() {
            return Err(volume);
        }

        let (corners, mut rate) = (nodes.rate(4), [V3([zero; 3]); 3]);
        let v = climb(&mut nodes.stack().rate, &corners);
        unrolled!(k in 0, 1, 2, 3, 4, 5 => tensor::add_outer::<R, 3>(&mut rate, v[k + 1], c[k]));
        let rate = tensor::scaled(&rate, inverse);
        // The rates of the hourglass modes beyond any linear field.
        let mut slips = [v[0]; 4];
        unrolled!(k in 0, 1, 2, 3 => slips[k] = tensor::minus_applied(v[HOURGLASS_MODES[k]], &rate, warps[k]));
        park(&mut slips);

        let (stressed, modes) = Stressed::advance::<3>(self.0, &shape, &rate, state, step);
        let (stiffness, modes) = (stressed.stiffness.times(step.scale / 64.0), &mut modes[..12]);
        let (mut correction, mut work) = ([V3([zero; 3]); 3], zero);
        unrolled!(k in 0, 1, 2, 3 => {
            let force = stressed.resist::<3>(&mut modes[3 * k..], slips[k], stiffness, &mut work);
            tensor::add_outer::<R, 3>(&mut correction, force, warps[k]);
        });
        let mut tally = Tally { hourglass: work.times(0.5 * step.scale), ..stressed.tally };
        let mut stress = kernel::weighted_stress(&stressed.stress, stressed.viscous, R::of(1.0 / 64.0));
        for i in 0..3 {
            stress[i] = stress[i].minus(inverse, correction[i]);
        }
        park(&mut tally);

        let mut modal = [V3([zero; 3]); 8];
        unrolled!(k in 0, 1, 2, 3 => modal[HOURGLASS_MODES[k]] = V3(array!(zero; i < 3 => modes[3 * k + i])));
        unrolled!(k in 0, 1, 2, 3, 4, 5 => modal[k + 1] = tensor::plus_applied(modal[k + 1], &stress, c[k]));
        let (stack, mut lower) = (nodes.stack(), [modal[0]; 4]);
        unrolled!(k in 0, 1, 2, 3 => {
            lower[k] = (stack.force[k] + modal[k]) - modal[4 + k];
            stack.force[k] = modal[k] + modal[4 + k];
        });
        nodes.resist(0, &face_corners(&lower));
        park(nodes.stack());
        if !nodes.stack().above {
            let upper = face_corners(&nodes.stack().force);
            nodes.resist(4, &upper);
        }
        Ok(tally)
    }
}
