//! The one-point quadrilateral for a hyperelastic law. Its forces derive from an energy of the present positions.
//!
//! As in `hex8_total.rs`, the mean gradient is that over the undeformed volume, and the change of volume is the exact
//! one. In a plane the two means agree; in axisymmetry they do not, since the radius weights them.

use super::constant_strain::{ConstantStrainKernel, ConstantStrainWorkspace, HOURGLASS};
use super::interface::{ElementKernel, ElementNodes, KernelWorkspace};
use super::one_point::hourglass_state;
use super::pipeline::{KernelStage, ONE_POINT_PIPELINE, PipelineSlot};
use super::step::{ElementStep, ElementTotals};
use super::total_hourglass::{Stiffening, TotalForm};
use crate::element::formulation::{Formulation, MEAN_GRADIENTS};
use crate::simd::tensor::{self, V3};
use crate::simd::{Real, Vec3, array};

pub(crate) struct TotalQuad4Kernel<'a> {
    pub formulation: &'a Formulation,
}

/// The mean gradient of each node's shape function on these undeformed `corners`, with the mean of N / r for z.
pub(crate) fn mean_gradients(formulation: &Formulation, corners: &[Vec3]) -> [f64; 12] {
    let positions = std::array::from_fn(|a| V3(corners[a].into()));
    let integrals = ConstantStrainKernel::<2, 4> { formulation }.integrals::<f64>(&positions);
    std::array::from_fn(|entry| integrals.gradient[entry / 3][entry % 3] / integrals.volume)
}

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct TotalQuad4Workspace<R> {
    /// Its gradients become those of the undeformed element, pushed forward by the mean deformation.
    quad: ConstantStrainWorkspace<R, 4>,
    /// The exact derivatives of the volume, less those that follow from these gradients.
    volume_corrections: [V3<R>; 4],
    form: TotalForm<R, 2, 1>,
}

impl<R: Real> KernelWorkspace<R> for TotalQuad4Workspace<R> {
    #[inline(always)]
    fn new() -> Self {
        Self {
            quad: ConstantStrainWorkspace::new(),
            volume_corrections: [V3::zero(); 4],
            form: TotalForm::new(),
        }
    }

    #[inline(always)]
    fn totals(&self) -> ElementTotals<R> {
        self.quad.totals()
    }
}

impl<R: Real> TotalQuad4Workspace<R> {
    /// Replaces the gradients by the `undeformed` ones, pushed forward to the positions `x`. If the mean deformation is
    /// inside out, the element counts as inverted.
    #[inline(always)]
    fn push_forward(&mut self, x: &[V3<R>; 4], undeformed: &[R], axisymmetric: bool) {
        let undeformed =
            array!(x[0]; a < 4 => V3([undeformed[3 * a], undeformed[3 * a + 1], undeformed[3 * a + 2]]));
        let mut deformation = [V3::zero(); 3];
        deformation[2][2] = R::of(f64::from(!axisymmetric));
        for a in 0..4 {
            tensor::add_outer::<R, 2>(&mut deformation, x[a] - x[0], undeformed[a]);
            deformation[2][2] = deformation[2][2].add_product(x[a][0], undeformed[a][2]);
        }
        let ((cofactors, determinant), integrals) =
            (tensor::cofactors::<R, 2>(&deformation), &mut self.quad.integrals);
        let to_present = tensor::scaled(&cofactors, R::of(1.0) / determinant);
        let mean = array!(x[0]; a < 4 => tensor::apply::<R, 3>(&to_present, undeformed[a]));
        for (a, &mean) in mean.iter().enumerate() {
            let excess = integrals.gradient[a].sub_product(integrals.volume, mean);
            self.volume_corrections[a] = V3([excess[0] + excess[2], excess[1], R::of(0.0)]);
            integrals.gradient[a] = mean * integrals.volume;
        }
        integrals.volume = determinant.if_positive(integrals.volume, determinant);
        // The gradients of xi and eta, over the four corners that make a mode.
        let (first, second) = ((mean[2] - mean[0]) * R::of(0.25), (mean[3] - mean[1]) * R::of(0.25));
        self.form.duals = [first - second, first + second, V3::zero()];
    }

    /// Advances the hourglass force, and returns the internal forces.
    #[inline(always)]
    fn internal_forces(
        &mut self,
        kernel: &ConstantStrainKernel<2, 4>,
        state: &mut [R],
        step: ElementStep,
    ) -> [V3<R>; 4] {
        let (Self { quad, volume_corrections, form }, material) = (self, &kernel.formulation.material);
        let own = hourglass_state::<R, 2>(material, state);
        let mut stored = [HOURGLASS.force(own, 0)];
        let ([force], work) =
            form.advance(&mut stored, (&[quad.hourglass_velocity], step.velocity_scale), own);
        HOURGLASS.store(own, 0, stored[0]);
        quad.point.totals.hourglass = work;

        // The material's own stress acts with the exact change of volume, and the hourglass stress with the mean one.
        let (own, added) = (
            quad.point.total_stress::<2>(state, R::of(-0.0), quad.point.section),
            form.stiffening_stress(material, state),
        );
        let own = array!(own[0]; i < 3 => own[i].add_product::<3>(quad.inverse_volume, added[i]));
        let stress = array!(own[0]; i < 3 => own[i].add_product::<3>(quad.inverse_volume, form.stress[i]));
        let (forces, mean_stress) =
            (kernel.quad_forces(quad, stress, force), tensor::trace(&own).times(1.0 / 3.0));
        array!(force; a < 4 => forces[a].add_product::<2>(mean_stress, volume_corrections[a]))
    }
}

impl ElementKernel<4> for TotalQuad4Kernel<'_> {
    type Workspace<R: Real> = TotalQuad4Workspace<R>;
    const PIPELINE: &'static [PipelineSlot] = &ONE_POINT_PIPELINE;
    const LEAST_STATE_LEN: usize = ConstantStrainKernel::<2, 4>::LEAST_STATE_LEN;

    #[inline(always)]
    fn run_stage<R: Real, const SLOT: usize>(
        &self,
        nodes: &mut impl ElementNodes<R>,
        state: &mut [R],
        workspace: &mut Self::Workspace<R>,
        step: ElementStep,
    ) -> Result<(), R> {
        let (formulation, material) = (self.formulation, &self.formulation.material);
        let kernel = ConstantStrainKernel::<2, 4> { formulation };
        match const { Self::PIPELINE[SLOT].stage } {
            KernelStage::Volume => {
                let undeformed = &hourglass_state::<R, 2>(material, state)[MEAN_GRADIENTS];
                workspace.push_forward(&nodes.positions(0), undeformed, formulation.axisymmetric)
            }
            KernelStage::VelocityGradient => {
                kernel.velocity_gradient(nodes, &mut workspace.quad, step);
                (workspace.form.gradient, workspace.form.old) =
                    (workspace.quad.point.gradient, Stiffening::of::<2>(material, state));
                kernel.match_ring_volume(nodes, &mut workspace.quad, step);
            }
            KernelStage::FrequencyBound => {
                workspace.quad.point.bound_total_form(material, state, &mut workspace.form)
            }
            KernelStage::Scatter => nodes.scatter(0, &workspace.internal_forces(&kernel, state, step)),
            _ => kernel.run_stage::<R, SLOT>(nodes, state, &mut workspace.quad, step)?,
        }
        Ok(())
    }
}
