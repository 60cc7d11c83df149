//! The volume of the elements that can have nodal pressure, and how it changes with their nodes.

use smallvec::SmallVec;

use super::b_bar::BBarKernel;
use super::constant_strain::ConstantStrainKernel;
use super::interface::ElementKernel;
use crate::element::formulation::Formulation;
use crate::simd::tensor::{self, V3};
use crate::simd::{Real, Vec3};

/// Measures elements with at most `N` nodes, per unit section.
pub(crate) trait VolumeKernel<const N: usize>: ElementKernel<N> {
    /// The volume for the nodal positions `x`, and its derivative by each of them.
    fn volume<R: Real>(&self, x: &[V3<R>; N]) -> (R, [V3<R>; N]);
}

impl<const D: usize, const N: usize> VolumeKernel<N> for ConstantStrainKernel<'_, D, N> {
    #[inline(always)]
    fn volume<R: Real>(&self, x: &[V3<R>; N]) -> (R, [V3<R>; N]) {
        let mut integrals = self.integrals(x);
        if D == 2 {
            // A radial motion also changes the volume through the hoop strain.
            for b in &mut integrals.gradient {
                *b = V3([b[0] + b[2], b[1], R::of(0.0)]);
            }
        }
        (integrals.volume, integrals.gradient)
    }
}

impl<const N: usize, const Q: usize> VolumeKernel<N> for BBarKernel<'_, 3, N, Q> {
    #[inline(always)]
    fn volume<R: Real>(&self, x: &[V3<R>; N]) -> (R, [V3<R>; N]) {
        let (mut volume, mut gradient) = (R::of(0.0), [V3::zero(); N]);
        for point in &self.rule.points {
            let mut jacobian = [V3::zero(); 3];
            for (a, shape) in point.shapes.iter().enumerate() {
                tensor::add_outer::<R, 3>(&mut jacobian, x[a] - x[0], V3::of(shape.slope));
            }
            let ((cofactors, determinant), weight) =
                (tensor::cofactors::<R, 3>(&jacobian), R::of(point.weight));
            volume = volume.add_product(weight, determinant);
            for (sum, shape) in gradient.iter_mut().zip(&point.shapes) {
                *sum = sum.add_product::<3>(weight, tensor::apply::<R, 3>(&cofactors, V3::of(shape.slope)));
            }
        }
        (volume, gradient)
    }
}

/// `with_volume_kernel!(&formulation, kernel => call)` is `with_kernel!` for a formulation with nodal pressure.
macro_rules! with_volume_kernel {
    ($formulation:expr, $kernel:ident => $call:expr) => {{
        use $crate::element::kernel::{BBarKernel, ConstantStrainKernel};
        let formulation: &$crate::element::formulation::Formulation = $formulation;
        match (formulation.quadrature.as_deref(), formulation.kind.dimension()) {
            (Some(rule), _) => {
                let $kernel = &BBarKernel::<3, 8, 8> { formulation, rule };
                $call
            }
            (None, 2) => {
                let $kernel = &ConstantStrainKernel::<2, 3> { formulation };
                $call
            }
            (None, _) => {
                let $kernel = &ConstantStrainKernel::<3, 4> { formulation };
                $call
            }
        }
    }};
}
pub(crate) use with_volume_kernel;

/// The volume of one cell with its section, and the derivative of that volume by each node's position.
pub(crate) fn cell_volume(formulation: &Formulation, corners: &[Vec3]) -> (f64, SmallVec<[Vec3; 8]>) {
    fn of<const N: usize>(kernel: &impl VolumeKernel<N>, corners: &[Vec3]) -> (f64, SmallVec<[Vec3; 8]>) {
        let positions =
            std::array::from_fn(|a| corners.get(a).map_or(V3::zero(), |&corner| V3(corner.into())));
        let (volume, gradient) = kernel.volume::<f64>(&positions);
        (volume, gradient[..corners.len()].iter().map(|node| node.0.into()).collect())
    }
    let (volume, mut gradient) = with_volume_kernel!(formulation, kernel => of(kernel, corners));
    gradient.iter_mut().for_each(|node| *node *= formulation.section);
    (volume * formulation.section, gradient)
}
