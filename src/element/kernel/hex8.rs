//! The one-point hexahedron, with Flanagan and Belytschko's mean gradient, so that it passes the patch test at any
//! distortion, and with their hourglass control in stiffness form.
//!
//! It is written in the [modes](super::interface::FaceModes) of its lower and upper face, L0 to L3 and U0 to U3, so
//! that neighbours in a column share the work on their common face. With the rise h = U0 - L0 and the twist
//! t = U3 + L3, 96 times its volume is
//!
//! h . (U1 x (2 U2 + L2) + L1 x (2 L2 + U2)) + t . (U1 x L1 - U2 x L2).
//!
//! The six *volume modes* are h, t, U1, L1, U2 and L2. The four *hourglass modes* are U1 - L1, U2 - L2, U3 and L3.

use std::ops::{Add, Sub};

use super::exact_volume;
use super::hourglass::HourglassModes;
use super::interface::{ElementKernel, ElementNodes, KernelWorkspace};
use super::one_point::{CentroidPoint, ShapeStiffness};
use super::pipeline::{KernelStage, ONE_POINT_PIPELINE, PipelineSlot};
use super::step::{ElementStep, ElementTotals};
use crate::element::formulation::{Formulation, HEADER_LEN};

use crate::simd::tensor::{self, M3, Symmetric, V3};
use crate::simd::{Real, array, spill_barrier, unrolled};

/// The formula above gives the volume times this.
pub(super) const VOLUME_SCALE: f64 = 96.0;

/// An amplitude is an eighth of its mode, which gives the 64. U3 and L3 have half as many nodes as the other two modes,
/// so twice the weight gives all one frequency.
pub(super) const HOURGLASS: HourglassModes<3, 4> =
    HourglassModes { weights: [1.0 / 64.0, 1.0 / 64.0, 2.0 / 64.0, 2.0 / 64.0] };

/// The modes of one nodal field on the lower and the upper face.
pub(super) type FieldModes<'a, R> = [&'a [V3<R>; 4]; 2];

pub(crate) struct Hex8Kernel<'a> {
    pub formulation: &'a Formulation,
}

#[inline(always)]
pub(super) fn position_modes<R>(nodes: &impl ElementNodes<R>) -> FieldModes<'_, R> {
    let [lower, upper] = nodes.faces();
    [&lower.position, &upper.position]
}

#[inline(always)]
pub(super) fn velocity_modes<R>(nodes: &impl ElementNodes<R>) -> FieldModes<'_, R> {
    let [lower, upper] = nodes.faces();
    [&lower.velocity, &upper.velocity]
}

/// The modes of a face, from the values at its corners in Gmsh's order.
#[inline(always)]
pub(super) fn corners_to_modes<T: Copy + Add<Output = T> + Sub<Output = T>>([a, b, c, d]: [T; 4]) -> [T; 4] {
    let (front, back) = ([b + a, b - a], [c + d, c - d]);
    [back[0] + front[0], back[1] + front[1], back[0] - front[0], back[1] - front[1]]
}

/// The forces at a face's corners, from those on its modes: the transpose of [`corners_to_modes`].
#[inline(always)]
fn modes_to_corners<T: Copy + Add<Output = T> + Sub<Output = T>>(q: [T; 4]) -> [T; 4] {
    let (front, back) = ([q[0] - q[2], q[1] - q[3]], [q[0] + q[2], q[1] + q[3]]);
    [front[0] - front[1], front[0] + front[1], back[0] + back[1], back[0] - back[1]]
}

/// One of h, t, U1, L1, U2 and L2.
#[inline(always)]
pub(super) fn volume_mode<R: Real>(mode: usize, [lower, upper]: FieldModes<R>) -> V3<R> {
    match mode {
        0 => upper[0] - lower[0],
        1 => upper[3] + lower[3],
        _ => [upper, lower][mode % 2][mode / 2],
    }
}

/// One of U1 - L1, U2 - L2, U3 and L3.
#[inline(always)]
fn hourglass_mode<R: Real>(mode: usize, [lower, upper]: FieldModes<R>) -> V3<R> {
    if mode < 2 { upper[mode + 1] - lower[mode + 1] } else { [upper, lower][mode % 2][3] }
}

#[inline(always)]
pub(super) fn hourglass_modes<R: Real>(field: FieldModes<R>) -> [V3<R>; 4] {
    array!(field[0][0]; k < 4 => hourglass_mode(k, field))
}

/// At the top of a column no element follows to scatter the forces on the upper face, so this one does.
#[inline(always)]
pub(super) fn scatter_top_of_column<R: Real>(nodes: &mut impl ElementNodes<R>) {
    if !nodes.column_neighbours()[1] {
        spill_barrier(nodes.carried_forces());
        let upper = modes_to_corners(std::mem::replace(nodes.carried_forces(), [V3::zero(); 4]));
        nodes.scatter(4, &upper);
    }
}

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Hex8Workspace<R> {
    /// [`VOLUME_SCALE`] times the volume.
    pub(super) scaled_volume: R,
    /// The inverse of `scaled_volume`.
    pub(super) inverse_volume: R,
    /// The derivative of `scaled_volume` by each volume mode of the positions: the B matrix in modal form.
    pub(super) volume_gradients: [V3<R>; 6],
    /// First the hourglass velocities, from which the linear field is removed. In the end, the forces on the modes of
    /// the lower face.
    pub(super) modes: [V3<R>; 4],
    /// The sum of the outer squares of `volume_gradients`, each weighted by the number of nodes in its mode.
    gradient_matrix: Symmetric<R>,
    /// The sum of the squared hourglass modes of the positions, each weighted inversely to its number of nodes.
    warp: R,
    pub(super) point: CentroidPoint<R>,
}

impl<R: Real> KernelWorkspace<R> for Hex8Workspace<R> {
    #[inline(always)]
    fn new() -> Self {
        let zero = R::of(0.0);
        Self {
            scaled_volume: zero,
            inverse_volume: zero,
            volume_gradients: [V3::zero(); 6],
            modes: [V3::zero(); 4],
            gradient_matrix: [zero; 6],
            warp: zero,
            point: CentroidPoint::new(),
        }
    }

    #[inline(always)]
    fn totals(&self) -> ElementTotals<R> {
        self.point.totals
    }
}

// Sums start from -0, because the compiler may drop an addition of -0 but not one of 0. `x` and `v` are the modes of
// the positions and of the velocities.
impl<R: Real> Hex8Workspace<R> {
    /// Finds the volume and its gradients. The volume is linear in h and t, so it follows from their two gradients.
    #[inline(always)]
    pub(super) fn volume(&mut self, x @ [l, u]: FieldModes<R>) {
        self.volume_gradients[1] = u[1].cross(l[1]).add_cross(l[2], u[2]);
        spill_barrier(self);
        let sum = u[2] + l[2];
        let (p, q) = (sum + u[2], sum + l[2]);
        self.volume_gradients[0] = u[1].cross(p).add_cross(l[1], q);
        spill_barrier(self);
        let h = volume_mode(0, x);
        let (p, q, t) = (p.cross(h), q.cross(h), volume_mode(1, x));
        (self.volume_gradients[2], self.volume_gradients[3]) = (p.add_cross(l[1], t), q.add_cross(t, u[1]));
        spill_barrier(self);
        self.scaled_volume = h.dot::<3>(self.volume_gradients[0]) + t.dot::<3>(self.volume_gradients[1]);
        let sum = u[1] + l[1];
        let (p, q) = (h.cross(sum + u[1]), h.cross(sum + l[1]));
        (self.volume_gradients[4], self.volume_gradients[5]) = (p.add_cross(t, l[2]), q.add_cross(u[2], t));
    }

    /// Finds the mean velocity gradient G, the sum of v_k (dV/dx_k)^T / V over the volume modes. Then it finds the
    /// velocity v_k - G x_k of each hourglass mode, which vanishes in any linear field.
    #[inline(always)]
    pub(super) fn velocity_gradient(&mut self, x: FieldModes<R>, v: FieldModes<R>, step: ElementStep) {
        let mut rows = [V3([R::of(-0.0); 3]); 3];
        unrolled!(k in 2, 3, 0, 4, 1, 5 => tensor::add_outer::<R, 3>(&mut rows, volume_mode(k, v), self.volume_gradients[k]));
        let rows = tensor::scaled(&rows, self.inverse_volume);
        self.point.gradient = tensor::scaled(&rows, R::of(step.velocity_scale));
        let columns = tensor::transposed(&rows);
        unrolled!(k in 0, 1, 2, 3 => {
            spill_barrier(self);
            let (mut velocity, position) = (hourglass_mode(k, v), hourglass_mode(k, x));
            unrolled!(j in 0, 1, 2 => velocity = velocity.sub_product(position[j], columns[j]));
            self.modes[k] = velocity;
        });
    }

    /// Adds to the gradient the change of volume that the hourglass velocities d cause, which is of second order. With
    /// d_t = d_2 + d_3, twice that change is h . (d_0 x d_1) + d_t . (d_0 x (U1 + L1) - d_1 x (U2 + L2)).
    #[inline(always)]
    fn add_hourglass_volume(&mut self, x @ [l, u]: FieldModes<R>, step: ElementStep) {
        let d = &self.modes;
        let with_twist = d[0].cross(u[1] + l[1]).add_cross(u[2] + l[2], d[1]);
        let twice = (d[2] + d[3]).add_dot::<3>(with_twist, volume_mode(0, x).dot::<3>(d[0].cross(d[1])));
        let excess = twice * self.inverse_volume.times(0.5 * step.velocity_scale * step.velocity_scale);
        exact_volume::scale_volume(&mut self.point.gradient, excess);
    }

    #[inline(always)]
    fn gradient_matrix(&mut self) {
        let mut sum = [R::of(-0.0); 6];
        unrolled!(k in 0, 1 => tensor::add_square::<R, 3>(&mut sum, self.volume_gradients[k]));
        // h and t have eight nodes, and the other modes four.
        sum = array!(sum[0]; i < 6 => sum[i] + sum[i]);
        unrolled!(k in 2, 3, 4, 5 => tensor::add_square::<R, 3>(&mut sum, self.volume_gradients[k]));
        self.gradient_matrix = sum;
    }

    #[inline(always)]
    fn warp(&mut self, x: FieldModes<R>) {
        let squares = array!(self.warp; k < 4 => hourglass_mode(k, x).dot::<3>(hourglass_mode(k, x)));
        // U3 and L3 have four nodes, and the other modes eight.
        self.warp = (squares[0] + squares[1]).add_product(R::of(2.0), squares[2] + squares[3]);
    }

    /// The factor from `gradient_matrix` to the volume times A. A modal gradient acts on a face's four nodes, and each
    /// has an eighth of the mass, which gives the 32.
    #[inline(always)]
    pub(super) fn gradient_matrix_factor(&self) -> R {
        self.inverse_volume.times(32.0 / VOLUME_SCALE)
    }

    #[inline(always)]
    fn stiffness_bound(&mut self, formulation: &Formulation) {
        // The 32 is that of the gradient matrix. An amplitude is an eighth of its mode, which gives the 64.
        let warp = self.warp * (self.inverse_volume * self.inverse_volume).times(32.0 / 64.0);
        let factor = self.gradient_matrix_factor();
        self.point.shape = ShapeStiffness::new::<3>(
            formulation,
            self.scaled_volume.times(1.0 / VOLUME_SCALE),
            (&self.gradient_matrix, factor),
            R::of(0.0),
            Some(warp),
        );
    }

    /// The matrix that takes a volume gradient to the force on its mode: the stress, with that of the hourglass forces.
    #[inline(always)]
    fn corrected_stress(&self, x: FieldModes<R>, state: &[R]) -> M3<R> {
        let mut correction = [V3([R::of(-0.0); 3]); 3];
        HOURGLASS.subtract_linear_part(state, &hourglass_modes(x), &mut correction);
        let stress = self.point.total_stress::<3>(state, R::of(-0.0), R::of(1.0 / VOLUME_SCALE));
        array!(stress[0]; i < 3 => stress[i].add_product::<3>(self.inverse_volume, correction[i]))
    }

    /// `sum` plus the force on a volume mode, from the `columns` of the corrected stress.
    #[inline(always)]
    fn add_modal_force(&self, columns: &M3<R>, mode: usize, mut sum: V3<R>) -> V3<R> {
        unrolled!(j in 0, 1, 2 => sum = sum.add_product::<3>(self.volume_gradients[mode][j], columns[j]));
        sum
    }

    /// Puts the forces on the lower face's modes in `self.modes`, with those `carried` from the element below. Leaves
    /// the forces on the upper face's modes in `carried`.
    #[inline(always)]
    pub(super) fn modal_forces(&mut self, stress: &M3<R>, carried: &mut [V3<R>; 4], state: &[R]) {
        let (columns, none) = (tensor::transposed(stress), V3([R::of(-0.0); 3]));
        let rise = self.add_modal_force(&columns, 0, none);
        self.modes[0] = std::mem::replace(&mut carried[0], rise) - rise;
        spill_barrier(self);
        let twist = self.add_modal_force(&columns, 1, none);
        self.modes[3] = (carried[3] + HOURGLASS.force(state, 3)) + twist;
        carried[3] = twist + HOURGLASS.force(state, 2);
        unrolled!(k in 1, 2 => {
            spill_barrier(self);
            self.modes[k] = self.add_modal_force(&columns, 2 * k + 1, carried[k] - HOURGLASS.force(state, k - 1));
            carried[k] = self.add_modal_force(&columns, 2 * k, HOURGLASS.force(state, k - 1));
        });
    }
}

impl ElementKernel<8> for Hex8Kernel<'_> {
    type Workspace<R: Real> = Hex8Workspace<R>;
    const PIPELINE: &'static [PipelineSlot] = &ONE_POINT_PIPELINE;
    const LEAST_STATE_LEN: usize = HEADER_LEN + tensor::entries(3) + 1 + 3 * HOURGLASS.weights.len();

    #[inline(always)]
    fn run_stage<R: Real, const SLOT: usize>(
        &self,
        nodes: &mut impl ElementNodes<R>,
        state: &mut [R],
        workspace: &mut Self::Workspace<R>,
        step: ElementStep,
    ) -> Result<(), R> {
        match const { Self::PIPELINE[SLOT].stage } {
            // Within a column, the element below has gathered the lower face already.
            KernelStage::GatherPositions => {
                unrolled!(side in 0, 1 => if side == 1 || !nodes.column_neighbours()[0] {
                    nodes.face_mut(side).position = corners_to_modes(nodes.positions(4 * side));
                })
            }
            KernelStage::GatherVelocities => {
                unrolled!(side in 0, 1 => if side == 1 || !nodes.column_neighbours()[0] {
                    nodes.face_mut(side).velocity = corners_to_modes(nodes.velocities(4 * side));
                })
            }
            KernelStage::Volume => workspace.volume(position_modes(nodes)),
            KernelStage::InvertVolume if !workspace.scaled_volume.all_positive() => {
                return Err(workspace.scaled_volume);
            }
            KernelStage::InvertVolume => workspace.inverse_volume = R::of(1.0) / workspace.scaled_volume,
            KernelStage::VelocityGradient => {
                workspace.velocity_gradient(position_modes(nodes), velocity_modes(nodes), step);
                if self.formulation.has_large_elastic_strain {
                    workspace.add_hourglass_volume(position_modes(nodes), step);
                }
            }
            KernelStage::GradientMatrix => workspace.gradient_matrix(),
            KernelStage::Warp => workspace.warp(position_modes(nodes)),
            KernelStage::StiffnessBound => workspace.stiffness_bound(self.formulation),
            // The root and the quotient of the stiffness's change are taken a stage early, to hide their latency.
            KernelStage::FrequencyBound => {
                workspace.point.run_stage::<3>(KernelStage::FrequencyBound, self.formulation, state, step);
                workspace.point.change_hourglass_stiffness(&HOURGLASS, state);
            }
            KernelStage::Hourglass => workspace.point.advance_hourglass(
                &HOURGLASS,
                self.formulation,
                state,
                &mut workspace.modes,
                step,
            ),
            KernelStage::ModalForces => {
                let stress = workspace.corrected_stress(position_modes(nodes), state);
                workspace.modal_forces(&stress, nodes.carried_forces(), state);
                scatter_top_of_column(nodes);
            }
            KernelStage::Scatter => nodes.scatter(0, &modes_to_corners(workspace.modes)),
            _ => workspace.point.run_stage::<3>(
                const { Self::PIPELINE[SLOT].stage },
                self.formulation,
                state,
                step,
            ),
        }
        spill_barrier(workspace);
        Ok(())
    }
}
