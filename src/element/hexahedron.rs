//! The one-point hexahedron, with Flanagan and Belytschko's mean gradient so that it passes the patch
//! test at any distortion.
//!
//! Corner values are turned into trilinear modes, eight times the coefficients of 1, xi, eta, xi eta,
//! zeta and so on: bit k of a mode's index says that it varies along axis k.

use std::ops::{Add, Sub};

use super::formulation::Formulation;
use super::kernel::{Kernel, Nodes, Notes, Step, Tally};
use super::one_point::{Centre, Shape};
use crate::simd::tensor::{self, V3};
use crate::simd::{Real, array, park, unrolled};

const HOURGLASS_MODES: [usize; 4] = [3, 5, 6, 7];

pub(super) struct Hexahedron<'a>(pub &'a Formulation);

/// The modes of the lower or the upper face, from its corners in Gmsh's order.
#[inline(always)]
fn face_modes<T: Copy + Add<Output = T> + Sub<Output = T>>([a, b, c, d]: [T; 4]) -> [T; 4] {
    let (front, back) = ([b + a, b - a], [c + d, c - d]);
    [back[0] + front[0], back[1] + front[1], back[0] - front[0], back[1] - front[1]]
}

/// The transpose of [`face_modes`].
#[inline(always)]
fn face_corners<T: Copy + Add<Output = T> + Sub<Output = T>>(q: [T; 4]) -> [T; 4] {
    let (front, back) = ([q[0] - q[2], q[1] - q[3]], [q[0] + q[2], q[1] + q[3]]);
    [front[0] - front[1], front[0] + front[1], back[0] + back[1], back[0] - back[1]]
}

/// Component `i` of the element's modes. Its upper face becomes the `lower` one of the next.
#[inline(always)]
fn climb<R: Real>(lower: &mut [V3<R>; 4], corners: &[V3<R>; 4], i: usize) -> [R; 8] {
    let upper = face_modes(array!(corners[0][0]; k < 4 => corners[k][i]));
    let mut modes = [upper[0]; 8];
    unrolled!(k in 0, 1, 2, 3 => {
        let below = std::mem::replace(&mut lower[k][i], upper[k]);
        (modes[k], modes[4 + k]) = (upper[k] + below, upper[k] - below);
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

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct HexahedronNotes<R> {
    /// The modes of the positions.
    x: [V3<R>; 8],
    /// The rates of the hourglass modes beyond any linear field.
    slips: [V3<R>; 4],
    /// The [`volume_gradient`], 64 times the volume, and its inverse.
    c: [V3<R>; 6],
    size: R,
    inverse: R,
    centre: Centre<R>,
}

impl<R: Real> Notes<R> for HexahedronNotes<R> {
    #[inline(always)]
    fn blank() -> Self {
        let (zero, modes) = (R::of(0.0), [V3::zero(); 8]);
        Self {
            x: modes,
            slips: [V3::zero(); 4],
            c: [V3::zero(); 6],
            size: zero,
            inverse: zero,
            centre: Centre::blank(),
        }
    }

    #[inline(always)]
    fn tally(&self) -> Tally<R> {
        self.centre.tally
    }
}

// Sums start from -0, which the compiler may drop, as it may not 0.
impl<R: Real> HexahedronNotes<R> {
    #[inline(always)]
    fn locate(&mut self, nodes: &mut impl Nodes<R>) {
        if !nodes.is_stacked()[0] {
            nodes.stack().position = face_modes(nodes.position(0));
        }
        park(nodes.stack());
        let corners = nodes.position(4);
        unrolled!(i in 0, 1, 2 => {
            let modes = climb(&mut nodes.stack().position, &corners, i);
            unrolled!(k in 1, 2, 3, 4, 5, 6, 7 => self.x[k][i] = modes[k]);
        });
        park(self);
    }

    #[inline(always)]
    fn measure(&mut self) {
        let thirds = array!(self.x[0]; k < 3 => self.x[HOURGLASS_MODES[k]] * R::of(1.0 / 3.0));
        let mut size = R::of(-0.0);
        unrolled!(k in 0, 1, 2, 3, 4, 5 => {
            self.c[k] = volume_gradient(k + 1, &self.x, &thirds);
            size = size.plus(self.x[k + 1][0], self.c[k][0]);
            park(self);
        });
        (self.size, self.inverse) = (size, R::of(1.0) / size);
    }

    #[inline(always)]
    fn judge_shape(&mut self, form: &Formulation) {
        let (zero, inverse) = (R::of(-0.0), self.inverse);
        let (mut a, mut squares) = ([zero; 6], V3([zero; 3]));
        unrolled!(k in 0, 1, 2, 3, 4, 5 => tensor::add_square::<R, 3>(&mut a, self.c[k]));
        unrolled!(k in 3, 5, 6, 7 => {
            squares = V3(array!(zero; i < 3 => squares[i].plus(self.x[k][i], self.x[k][i])));
        });
        // Amplitudes are an eighth of the modes.
        let warp = (squares[0] + squares[1] + squares[2]) * (inverse * inverse);
        self.centre.shape =
            Shape::new::<3>(form, self.size.times(1.0 / 64.0), (&a, inverse), zero, Some(warp));
        park(self);
    }

    /// Finds the gradient of the rates, a row at a time.
    #[inline(always)]
    fn differentiate(&mut self, nodes: &mut impl Nodes<R>, step: Step) {
        if !nodes.is_stacked()[0] {
            nodes.stack().rate = face_modes(nodes.rate(0));
        }
        park(nodes.stack());
        let corners = nodes.rate(4);
        unrolled!(i in 0, 1, 2 => {
            let (v, mut row) = (climb(&mut nodes.stack().rate, &corners, i), V3([R::of(-0.0); 3]));
            unrolled!(k in 0, 1, 2, 3, 4, 5 => row = row.plus::<3>(v[k + 1], self.c[k]));
            let row = row * self.inverse;
            unrolled!(k in 0, 1, 2, 3 => {
                let (mode, warp) = (v[HOURGLASS_MODES[k]], &self.x[HOURGLASS_MODES[k]]);
                self.slips[k][i] = mode.minus(row[0], warp[0]).minus(row[1], warp[1]).minus(row[2], warp[2]);
            });
            self.centre.gradient[i] = row * R::of(step.scale);
            park(self);
        });
    }

    /// Advances the hourglass `forces`.
    #[inline(always)]
    fn resist(&mut self, forces: &mut [R; 12], step: Step) {
        let (stiffness, mut work) = (self.centre.stiffness::<3>().times(step.scale / 64.0), R::of(-0.0));
        unrolled!(k in 0, 1, 2, 3 => {
            work = work + self.centre.resist::<3>(&mut forces[3 * k..], self.slips[k], stiffness).1;
            self.centre.tally.hourglass = if k < 3 { work } else { work.times(0.5 * step.scale) };
            park(self);
        });
    }

    /// Gives the lower face its forces, and the upper one if no element stands on it.
    #[inline(always)]
    fn descend(&mut self, nodes: &mut impl Nodes<R>, state: &[R]) {
        let (zero, resistance) = (R::of(-0.0), &state[state.len() - 12..]);
        let mut corners = [V3::zero(); 4];
        unrolled!(i in 0, 1, 2 => {
            // The forces against hourglassing do no work in a linear field.
            let (mut modal, mut correction) = ([zero; 8], V3([zero; 3]));
            unrolled!(k in 0, 1, 2, 3 => {
                modal[HOURGLASS_MODES[k]] = resistance[3 * k + i];
                correction = correction.plus::<3>(resistance[3 * k + i], self.x[HOURGLASS_MODES[k]]);
            });
            let stress = self.centre.stress::<3>(state, zero, R::of(1.0 / 64.0));
            let row = stress[i].minus(self.inverse, correction);
            unrolled!(k in 0, 1, 2, 3, 4, 5 => modal[k + 1] = row.dot_plus(self.c[k], modal[k + 1]));
            let (stack, mut lower) = (&mut nodes.stack().force, [zero; 4]);
            unrolled!(k in 0, 1, 2, 3 => {
                lower[k] = (stack[k][i] + modal[k]) - modal[4 + k];
                stack[k][i] = modal[k] + modal[4 + k];
            });
            let lower = face_corners(lower);
            unrolled!(k in 0, 1, 2, 3 => corners[k][i] = lower[k]);
            park(self);
        });
        nodes.resist(0, &corners);
        if !nodes.is_stacked()[1] {
            park(nodes.stack());
            let upper = face_corners(std::mem::replace(&mut nodes.stack().force, [V3::zero(); 4]));
            nodes.resist(4, &upper);
        }
    }
}

impl Kernel<8> for Hexahedron<'_> {
    type Notes<R: Real> = HexahedronNotes<R>;
    const STAGES: usize = 6;

    #[inline(always)]
    fn stage<R: Real, const STAGE: usize>(
        &self,
        nodes: &mut impl Nodes<R>,
        state: &mut [R],
        notes: &mut Self::Notes<R>,
        step: Step,
    ) -> Result<(), R> {
        match STAGE {
            0 => {
                notes.locate(nodes);
                notes.measure();
            }
            1 if !notes.size.all_positive() => return Err(notes.size),
            1 => notes.differentiate(nodes, step),
            2 => notes.centre.turn::<3>(self.0),
            3 => {
                notes.judge_shape(self.0);
                notes.centre.load::<3>(self.0, state, step);
            }
            4 => notes.centre.settle::<3>(self.0, state, step),
            _ => {
                notes.resist(state.last_chunk_mut().expect("the state ends with the hourglass forces"), step);
                notes.descend(nodes, state);
            }
        }
        Ok(())
    }
}
