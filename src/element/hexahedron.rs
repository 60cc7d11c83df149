//! The one-point hexahedron, with Flanagan and Belytschko's mean gradient so that it passes the patch
//! test at any distortion.
//!
//! It is written in the bilinear modes of its lower and upper face, L and U: four times the coefficients of 1, xi, eta
//! and xi eta. With the rise h = U0 - L0 and the twist t = U3 + L3, 96 times its volume is
//! h . (U1 x (2 U2 + L2) + L1 x (2 L2 + U2)) + t . (U1 x L1 - U2 x L2).
//! Its hourglass modes are U1 - L1, U2 - L2, U3 and L3.

use std::ops::{Add, Sub};

use super::formulation::Formulation;
use super::kernel::{ElementTotals, HEADER, Kernel, Nodes, Notes, Step};
use super::one_point::{Centre, Shape};
use super::stages::{PIPELINE, Slot, Stage};
use crate::simd::tensor::{self, M3, Symmetric, V3};
use crate::simd::{Real, array, spill_barrier, unrolled};

/// What the formula above gives for a unit volume.
const SIZE: f64 = 96.0;

/// The modes of a field on the lower and the upper face.
type Faces<'a, R> = [&'a [V3<R>; 4]; 2];

pub(super) struct Hexahedron<'a>(pub &'a Formulation);

#[inline(always)]
fn positions<R>(nodes: &impl Nodes<R>) -> Faces<'_, R> {
    let [lower, upper] = nodes.faces();
    [&lower.position, &upper.position]
}

#[inline(always)]
fn rates<R>(nodes: &impl Nodes<R>) -> Faces<'_, R> {
    let [lower, upper] = nodes.faces();
    [&lower.rate, &upper.rate]
}

/// The modes of a face, from its corners in Gmsh's order.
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

/// One of the six modes that the volume depends on: h, t, U1, L1, U2 and L2.
#[inline(always)]
fn straining<R: Real>(mode: usize, [lower, upper]: Faces<R>) -> V3<R> {
    match mode {
        0 => upper[0] - lower[0],
        1 => upper[3] + lower[3],
        _ => [upper, lower][mode % 2][mode / 2],
    }
}

#[inline(always)]
fn hourglass<R: Real>(mode: usize, [lower, upper]: Faces<R>) -> V3<R> {
    if mode < 2 { upper[mode + 1] - lower[mode + 1] } else { [upper, lower][mode % 2][3] }
}

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct HexahedronNotes<R> {
    /// [`SIZE`] times the volume, its inverse, and its derivative by each [`straining`] mode.
    size: R,
    inverse: R,
    slopes: [V3<R>; 6],
    /// The rates of the hourglass modes beyond any linear field; in the end, the lower face's modal forces.
    modes: [V3<R>; 4],
    /// Sums over the modes, each weighted by how much of the nodes' motion it is: of the slopes' outer squares,
    /// and of the squared hourglass modes of the positions.
    squares: Symmetric<R>,
    warp: R,
    centre: Centre<R>,
}

impl<R: Real> Notes<R> for HexahedronNotes<R> {
    #[inline(always)]
    fn blank() -> Self {
        let (zero, slopes, modes) = (R::of(0.0), [V3::zero(); 6], [V3::zero(); 4]);
        Self {
            size: zero,
            inverse: zero,
            slopes,
            modes,
            squares: [zero; 6],
            warp: zero,
            centre: Centre::blank(),
        }
    }

    #[inline(always)]
    fn totals(&self) -> ElementTotals<R> {
        self.centre.totals
    }
}

/// The force of an hourglass mode. They end the state.
#[inline(always)]
fn resistance<R: Real>(state: &[R], mode: usize) -> V3<R> {
    V3(array!(state[0]; i < 3 => state[state.len() - 12..][3 * mode + i]))
}

// Sums start from -0, which the compiler may drop, as it may not 0.
impl<R: Real> HexahedronNotes<R> {
    #[inline(always)]
    fn measure(&mut self, x @ [l, u]: Faces<R>) {
        self.slopes[1] = u[1].cross(l[1]).add_cross(l[2], u[2]);
        spill_barrier(self);
        let sum = u[2] + l[2];
        let (p, q) = (sum + u[2], sum + l[2]);
        self.slopes[0] = u[1].cross(p).add_cross(l[1], q);
        spill_barrier(self);
        let h = straining(0, x);
        let (p, q, t) = (p.cross(h), q.cross(h), straining(1, x));
        (self.slopes[2], self.slopes[3]) = (p.add_cross(l[1], t), q.add_cross(t, u[1]));
        spill_barrier(self);
        self.size = h.dot::<3>(self.slopes[0]) + t.dot::<3>(self.slopes[1]);
        let sum = u[1] + l[1];
        let (p, q) = (h.cross(sum + u[1]), h.cross(sum + l[1]));
        (self.slopes[4], self.slopes[5]) = (p.add_cross(t, l[2]), q.add_cross(u[2], t));
    }

    #[inline(always)]
    fn differentiate(&mut self, x: Faces<R>, v: Faces<R>, step: Step) {
        let mut rows = [V3([R::of(-0.0); 3]); 3];
        unrolled!(k in 2, 3, 0, 4, 1, 5 => tensor::add_outer::<R, 3>(&mut rows, straining(k, v), self.slopes[k]));
        let rows = tensor::scaled(&rows, self.inverse);
        self.centre.gradient = tensor::scaled(&rows, R::of(step.scale));
        let columns = tensor::transposed(&rows);
        unrolled!(k in 0, 1, 2, 3 => {
            spill_barrier(self);
            let (mut slip, warp) = (hourglass(k, v), hourglass(k, x));
            unrolled!(j in 0, 1, 2 => slip = slip.sub_product(warp[j], columns[j]));
            self.modes[k] = slip;
        });
    }

    #[inline(always)]
    fn square(&mut self) {
        let mut sum = [R::of(-0.0); 6];
        unrolled!(k in 0, 1 => tensor::add_square::<R, 3>(&mut sum, self.slopes[k]));
        // h and t move twice as many nodes as the others.
        sum = array!(sum[0]; i < 6 => sum[i] + sum[i]);
        unrolled!(k in 2, 3, 4, 5 => tensor::add_square::<R, 3>(&mut sum, self.slopes[k]));
        self.squares = sum;
    }

    #[inline(always)]
    fn warp(&mut self, x: Faces<R>) {
        let squares = array!(self.warp; k < 4 => hourglass(k, x).dot::<3>(hourglass(k, x)));
        // U3 and L3 move half as many nodes as the others.
        self.warp = (squares[0] + squares[1]).add_product(R::of(2.0), squares[2] + squares[3]);
    }

    #[inline(always)]
    fn judge(&mut self, form: &Formulation) {
        // The squares of a slope on a face's four nodes add up to four times its own, and each has an eighth of the
        // mass. Amplitudes are an eighth of the modes.
        let (warp, factor) =
            (self.warp * (self.inverse * self.inverse).times(32.0 / 64.0), self.inverse.times(32.0 / SIZE));
        self.centre.shape = Shape::new::<3>(
            form,
            self.size.times(1.0 / SIZE),
            (&self.squares, factor),
            R::of(0.0),
            Some(warp),
        );
    }

    /// Advances the hourglass `forces`.
    #[inline(always)]
    fn resist(&mut self, forces: &mut [R; 12], step: Step) {
        let (stiffness, mut work) = (self.centre.stiffness::<3>().times(step.scale / 64.0), R::of(-0.0));
        unrolled!(k in 0, 1, 2, 3 => {
            let stiffness = if k < 2 { stiffness } else { stiffness + stiffness };
            work = work + self.centre.resist::<3>(&mut forces[3 * k..], self.modes[k], stiffness).1;
            self.centre.totals.hourglass = if k < 3 { work } else { work.times(0.5 * step.scale) };
            spill_barrier(self);
        });
    }

    /// What acts on the slopes: the stress, less the part that keeps the hourglass forces from working in a linear
    /// field.
    #[inline(always)]
    fn weigh(&self, x: Faces<R>, state: &[R]) -> M3<R> {
        let zero = R::of(-0.0);
        let mut correction = [V3([zero; 3]); 3];
        unrolled!(k in 2, 3, 0, 1 => tensor::add_outer::<R, 3>(&mut correction, resistance(state, k), hourglass(k, x)));
        let stress = self.centre.stress::<3>(state, zero, R::of(1.0 / SIZE));
        array!(stress[0]; i < 3 => stress[i].sub_product(self.inverse, correction[i]))
    }

    /// `sum` and the force on a straining mode.
    #[inline(always)]
    fn add_force(&self, columns: &M3<R>, mode: usize, mut sum: V3<R>) -> V3<R> {
        unrolled!(j in 0, 1, 2 => sum = sum.add_product::<3>(self.slopes[mode][j], columns[j]));
        sum
    }

    /// Adds the modal forces on the lower face to those `carried` from below, and leaves those on the upper one there.
    #[inline(always)]
    fn spread(&mut self, stress: &M3<R>, carried: &mut [V3<R>; 4], state: &[R]) {
        let (columns, none) = (tensor::transposed(stress), V3([R::of(-0.0); 3]));
        let rise = self.add_force(&columns, 0, none);
        self.modes[0] = std::mem::replace(&mut carried[0], rise) - rise;
        spill_barrier(self);
        let twist = self.add_force(&columns, 1, none);
        self.modes[3] = (carried[3] + resistance(state, 3)) + twist;
        carried[3] = twist + resistance(state, 2);
        unrolled!(k in 1, 2 => {
            spill_barrier(self);
            self.modes[k] = self.add_force(&columns, 2 * k + 1, carried[k] - resistance(state, k - 1));
            carried[k] = self.add_force(&columns, 2 * k, resistance(state, k - 1));
        });
    }
}

impl Kernel<8> for Hexahedron<'_> {
    type Notes<R: Real> = HexahedronNotes<R>;
    const PLAN: &'static [Slot] = &PIPELINE;
    const LEAST_STATE: usize = HEADER + 6 + 12;

    #[inline(always)]
    fn stage<R: Real, const SLOT: usize>(
        &self,
        nodes: &mut impl Nodes<R>,
        state: &mut [R],
        notes: &mut Self::Notes<R>,
        step: Step,
    ) -> Result<(), R> {
        match const { Self::PLAN[SLOT].0 } {
            Stage::Locate => unrolled!(side in 0, 1 => if side == 1 || !nodes.uses_columns()[0] {
                nodes.face_mut(side).position = face_modes(nodes.position(4 * side));
            }),
            Stage::Track => unrolled!(side in 0, 1 => if side == 1 || !nodes.uses_columns()[0] {
                nodes.face_mut(side).rate = face_modes(nodes.rate(4 * side));
            }),
            Stage::Measure => notes.measure(positions(nodes)),
            Stage::Invert if !notes.size.all_positive() => return Err(notes.size),
            Stage::Invert => notes.inverse = R::of(1.0) / notes.size,
            Stage::Differentiate => notes.differentiate(positions(nodes), rates(nodes), step),
            Stage::Square => notes.square(),
            Stage::Judge => notes.judge(self.0),
            Stage::Resist => notes.resist(state.last_chunk_mut().expect("the hourglass forces end it"), step),
            Stage::Warp => notes.warp(positions(nodes)),
            Stage::Spread => {
                let stress = notes.weigh(positions(nodes), state);
                notes.spread(&stress, nodes.carried(), state);
                if !nodes.uses_columns()[1] {
                    spill_barrier(nodes.carried());
                    let upper = face_corners(std::mem::replace(nodes.carried(), [V3::zero(); 4]));
                    nodes.resist(4, &upper);
                }
            }
            Stage::Give => nodes.resist(0, &face_corners(notes.modes)),
            _ => notes.centre.stage::<3>(const { Self::PLAN[SLOT].0 }, self.0, state, step),
        }
        spill_barrier(notes);
        Ok(())
    }
}
