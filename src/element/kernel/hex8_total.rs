//! The one-point hexahedron for a hyperelastic law. Its forces derive from an energy of the present positions.
//!
//! The mean velocity gradient over the *present* volume, which `hex8.rs` takes, is not the rate of any deformation
//! gradient: hourglass modes that go round in a cycle would wear the stress away. So this kernel takes the mean over
//! the *undeformed* volume, as Puso does. As in the B-bar method, the change of volume is still the exact one.
//!
//! That mean maps three *mean edges* of the undeformed element to those of the deformed one. Mean edge i is e_i plus
//! the sum of a_ik c_k, with the linear modes e = (U1 + L1, U2 + L2, h) and the modes c = (U1 - L1, U2 - L2, t). The
//! coefficients a are constants of the undeformed shape, and zero for a parallelepiped.

use super::exact_volume;
use super::hex8::{self, FieldModes, HOURGLASS, Hex8Kernel, Hex8Workspace, VOLUME_SCALE};
use super::interface::{ElementKernel, ElementNodes, KernelWorkspace};
use super::one_point::hourglass_state;
use super::pipeline::{KernelStage, ONE_POINT_PIPELINE, PipelineSlot};
use super::step::{ElementStep, ElementTotals};
use super::total_hourglass::{Stiffening, TotalForm};
use crate::element::formulation::{EDGE_COEFFICIENTS, Formulation};
use crate::material::ConstitutiveModel;
use crate::simd::tensor::{self, V3};
use crate::simd::{Real, Vec3, array, spill_barrier, unrolled};

pub(crate) struct TotalHex8Kernel<'a> {
    pub formulation: &'a Formulation,
}

/// The coefficients a_ik of an element with these undeformed `corners`, by rows.
pub(crate) fn edge_coefficients(corners: &[Vec3]) -> [f64; 9] {
    let [lower, upper] =
        [0, 4].map(|first| hex8::corners_to_modes([0, 1, 2, 3].map(|k| V3(corners[first + k].into()))));
    let mut workspace = Hex8Workspace::<f64>::new();
    workspace.volume([&lower, &upper]);
    // The volume's derivative by c_k is the sum of a_ik times its derivative by e_i.
    let [h, t, u1, l1, u2, l2] = workspace.volume_gradients;
    let (duals, determinant) = tensor::cofactors::<f64, 3>(&[u1 + l1, u2 + l2, h + h]);
    std::array::from_fn(|entry| duals[entry / 3].dot::<3>([u1 - l1, u2 - l2, t + t][entry % 3]) / determinant)
}

/// Stores the forces `f` of the modes xi eta, xi zeta, eta zeta and xi eta zeta as those of the hourglass modes.
#[inline(always)]
fn store_forces<R: Real>(f: [V3<R>; 4], state: &mut [R]) {
    unrolled!(k in 0, 1, 2, 3 => HOURGLASS.store(state, k, [f[1], f[2], f[0] + f[3], f[0] - f[3]][k]));
}

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct TotalHex8Workspace<R> {
    /// Its `volume_gradients` become those of the undeformed element, pushed forward by the mean deformation.
    hex: Hex8Workspace<R>,
    /// The exact derivatives of the volume, less those.
    volume_corrections: [V3<R>; 6],
    form: TotalForm<R, 3, 4>,
    /// The whole forces of the hourglass modes, in the order of the stored ones.
    forces: [R; 12],
}

impl<R: Real> KernelWorkspace<R> for TotalHex8Workspace<R> {
    #[inline(always)]
    fn new() -> Self {
        Self {
            hex: Hex8Workspace::new(),
            volume_corrections: [V3::zero(); 6],
            form: TotalForm::new(),
            forces: [R::of(0.0); 12],
        }
    }

    #[inline(always)]
    fn totals(&self) -> ElementTotals<R> {
        self.hex.totals()
    }
}

impl<R: Real> TotalHex8Workspace<R> {
    /// Replaces the volume gradients by the mean ones, for the coefficients `a`. If the mean edges are inside out, the
    /// element counts as inverted.
    #[inline(always)]
    fn mean_gradients(&mut self, [l, u]: FieldModes<R>, a: &[R]) {
        let (linear, coupled) =
            ([u[1] + l[1], u[2] + l[2], u[0] - l[0]], [u[1] - l[1], u[2] - l[2], u[3] + l[3]]);
        let mut edges = linear;
        unrolled!(i in 0, 1, 2 => unrolled!(k in 0, 1, 2 => {
            edges[i] = edges[i].add_product::<3>(a[3 * i + k], coupled[k]);
        }));
        let (cofactors, determinant) = tensor::cofactors::<R, 3>(&edges);
        self.form.duals = tensor::scaled(&cofactors, R::of(1.0) / determinant);
        let by_linear = tensor::scaled(&self.form.duals, self.hex.scaled_volume);
        let mut by_coupled = [V3([R::of(-0.0); 3]); 3];
        unrolled!(k in 0, 1, 2 => unrolled!(i in 0, 1, 2 => {
            by_coupled[k] = by_coupled[k].add_product::<3>(a[3 * i + k], by_linear[i]);
        }));
        let ([e1, e2, h], [c1, c2, t]) = (by_linear, by_coupled);
        let mean = [h, t, e1 + c1, e1 - c1, e2 + c2, e2 - c2];
        self.volume_corrections = array!(h; k < 6 => self.hex.volume_gradients[k] - mean[k]);
        self.hex.volume_gradients = mean;
        self.hex.scaled_volume = determinant.if_positive(self.hex.scaled_volume, determinant);
    }

    /// Keeps the mean gradient G, and gives the material one with the exact change of volume.
    #[inline(always)]
    fn correct_dilatation(&mut self, x: FieldModes<R>, v: FieldModes<R>, step: ElementStep) {
        let scale = step.velocity_scale;
        self.form.gradient = self.hex.point.gradient;
        // The volume is cubic: V(x - u) = V(x) - u . V'(x) + x . V'(u) - V(u). The trace of G has the term of first
        // order but for the corrections.
        let (mut of_velocity, mut linear, mut quadratic) =
            (Hex8Workspace::<R>::new(), R::of(-0.0), R::of(-0.0));
        of_velocity.volume(v);
        unrolled!(k in 0, 1, 2, 3, 4, 5 => {
            linear = hex8::volume_mode(k, v).add_dot::<3>(self.volume_corrections[k], linear);
            quadratic = hex8::volume_mode(k, x).add_dot::<3>(of_velocity.volume_gradients[k], quadratic);
        });
        let change = (quadratic - of_velocity.scaled_volume.times(scale)).times(scale) - linear;
        exact_volume::match_volume::<R, 3>(
            &mut self.hex.point.gradient,
            change * self.hex.inverse_volume.times(scale),
        );
    }

    /// Has the bound of the volumetric stiffness follow the exact derivatives of the volume.
    #[inline(always)]
    fn correct_stiffness_bound(&mut self) {
        let squares = array!(self.hex.scaled_volume; k < 6 => {
            let exact = self.hex.volume_gradients[k] + self.volume_corrections[k];
            exact.dot::<3>(exact)
        });
        let trace = (squares[2] + squares[3] + squares[4] + squares[5])
            .add_product(R::of(2.0), squares[0] + squares[1]);
        self.hex.point.shape.per_modulus[0] = trace * self.hex.gradient_matrix_factor();
    }

    /// Advances the hourglass forces. Each of the modes xi eta, xi zeta, eta zeta and xi eta zeta has its own
    /// stiffness, and the first and the last of them are the sum and the difference of U3 and L3.
    #[inline(always)]
    fn advance_hourglass(&mut self, state: &mut [R], step: ElementStep) {
        let (f, v, half) =
            (array!(self.hex.modes[0]; k < 4 => HOURGLASS.force(state, k)), self.hex.modes, R::of(0.5));
        let mut stored = [(f[2] + f[3]) * half, f[0], f[1], (f[2] - f[3]) * half];
        let velocities = [v[2] + v[3], v[0], v[1], v[2] - v[3]];
        let (forces, work) = self.form.advance(&mut stored, (&velocities, step.velocity_scale), state);
        self.hex.point.totals.hourglass = work;
        store_forces(stored, state);
        store_forces(forces, &mut self.forces);
    }

    /// Finds the forces on the modes of both faces, as [`Hex8Workspace::modal_forces`] does.
    #[inline(always)]
    fn modal_forces(&mut self, nodes: &mut impl ElementNodes<R>, material: &ConstitutiveModel, state: &[R]) {
        let Self { hex, volume_corrections, form, forces } = self;
        let mut sum = form.stress;
        HOURGLASS.subtract_linear_part(forces, &hex8::hourglass_modes(hex8::position_modes(nodes)), &mut sum);
        // The material's own stress acts with the exact change of volume, and the hourglass stress with the mean one.
        let (added, own) = (
            form.stiffening_stress(material, state),
            hex.point.total_stress::<3>(state, R::of(-0.0), R::of(1.0 / VOLUME_SCALE)),
        );
        let own = array!(own[0]; i < 3 => own[i].add_product::<3>(hex.inverse_volume, added[i]));
        let stress = array!(sum[0]; i < 3 => own[i].add_product::<3>(hex.inverse_volume, sum[i]));
        hex.modal_forces(&stress, nodes.carried_forces(), forces);

        let mean_stress = tensor::trace(&own).times(1.0 / 3.0);
        let [h, t, u1, l1, u2, l2] = array!(sum[0]; k < 6 => volume_corrections[k] * mean_stress);
        let (lower, upper) = (&mut hex.modes, nodes.carried_forces());
        *lower = [lower[0] - h, lower[1] + l1, lower[2] + l2, lower[3] + t];
        *upper = [upper[0] + h, upper[1] + u1, upper[2] + u2, upper[3] + t];
    }
}

impl ElementKernel<8> for TotalHex8Kernel<'_> {
    type Workspace<R: Real> = TotalHex8Workspace<R>;
    const PIPELINE: &'static [PipelineSlot] = &ONE_POINT_PIPELINE;
    const LEAST_STATE_LEN: usize = Hex8Kernel::LEAST_STATE_LEN;

    #[inline(always)]
    fn run_stage<R: Real, const SLOT: usize>(
        &self,
        nodes: &mut impl ElementNodes<R>,
        state: &mut [R],
        workspace: &mut Self::Workspace<R>,
        step: ElementStep,
    ) -> Result<(), R> {
        let (formulation, stage) = (self.formulation, const { Self::PIPELINE[SLOT].stage });
        let material = &formulation.material;
        match stage {
            KernelStage::VelocityGradient => {
                let (x, v) = (hex8::position_modes(nodes), hex8::velocity_modes(nodes));
                workspace.hex.velocity_gradient(x, v, step);
                workspace.correct_dilatation(x, v, step);
            }
            KernelStage::FrequencyBound => {
                workspace.hex.point.bound_total_form(material, state, &mut workspace.form)
            }
            KernelStage::Hourglass => {
                workspace.advance_hourglass(hourglass_state::<R, 3>(material, state), step)
            }
            KernelStage::ModalForces => {
                workspace.modal_forces(nodes, material, state);
                hex8::scatter_top_of_column(nodes);
            }
            _ => Hex8Kernel { formulation }.run_stage::<R, SLOT>(nodes, state, &mut workspace.hex, step)?,
        }
        match stage {
            KernelStage::Volume => {
                let coefficients = &hourglass_state::<R, 3>(material, state)[EDGE_COEFFICIENTS];
                workspace.mean_gradients(hex8::position_modes(nodes), coefficients)
            }

            KernelStage::Rotation => workspace.form.old = Stiffening::of::<3>(material, state),
            KernelStage::StiffnessBound => workspace.correct_stiffness_bound(),
            _ => {}
        }
        spill_barrier(workspace);
        Ok(())
    }
}
