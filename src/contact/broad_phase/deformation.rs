//! Measures deformation apart from rigid motion, which cannot bring two faces of one component together.

use nalgebra::Matrix3;

use crate::contact::surface::Surface;
use crate::simd::{PaddedVec3, Vec3};

/// The tolerance and the most iterations of the singular value decomposition. A poor fit only overrates the
/// deformation, and so brings the next search forward.
const FIT_TOLERANCE: f64 = 1e-12;
const FIT_ITERATIONS: usize = 50;

/// The sums over one component's vertices that its best rigid motion follows from.
#[derive(Clone, Copy, Default)]
struct RigidFit {
    count: f64,
    old: Vec3,
    new: Vec3,
    /// Σ new × oldᵀ.
    products: Matrix3<f64>,
}

impl RigidFit {
    /// The rotation and translation that best take the old positions to the new (Kabsch). Any orthogonal matrix
    /// keeps distances, so a reflection is as good.
    fn solve(&self) -> (Matrix3<f64>, Vec3) {
        let (&Self { old, new, products, .. }, count) = (self, self.count.max(1.0));
        let factors =
            (products - new * old.transpose() / count).try_svd(true, true, FIT_TOLERANCE, FIT_ITERATIONS);
        let rotation =
            factors.and_then(|factors| Some(factors.u? * factors.v_t?)).unwrap_or_else(Matrix3::identity);
        (rotation, (new - rotation * old) / count)
    }
}

/// The furthest that a vertex is from where a rigid motion of its component would take it. `reference` has an
/// earlier position for each vertex, or is empty.
pub(super) fn max_deformation(surface: &Surface, reference: &[PaddedVec3], position: &[PaddedVec3]) -> f64 {
    if reference.is_empty() {
        return 0.0;
    }
    let vertices = || {
        surface.vertices.iter().zip(reference).map(|(vertex, old)| {
            (vertex.properties.component as usize, old.xyz(), position[vertex.node as usize].xyz())
        })
    };
    let mut fits = vec![RigidFit::default(); surface.component_count];
    for (component, old, new) in vertices() {
        let fit = &mut fits[component];
        fit.count += 1.0;
        fit.old += old;
        fit.new += new;
        fit.products += new * old.transpose();
    }
    let motions: Vec<_> = fits.iter().map(RigidFit::solve).collect();
    let squared_misfit = |(component, old, new): (usize, Vec3, Vec3)| {
        let (rotation, translation) = &motions[component];
        (rotation * old + translation - new).norm_squared()
    };
    vertices().map(squared_misfit).fold(0.0, f64::max).sqrt()
}
