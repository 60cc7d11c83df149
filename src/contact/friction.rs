//! Friction (Belytschko, X.3). Both laws project a trial force on an isotropic disc: slip is along the
//! force and opens no gap, so it is not associated with the cone.

use super::projection::unit;
use super::{Constraint, ContactOptions, FrictionLaw};
use crate::simd::Vec3;

/// The tangential law at one constraint, in forces.
#[derive(Clone, Copy, Debug)]
pub(super) struct Friction {
    pub coefficient: f64,
    /// What hardening has added to the slip force.
    pub hardened: f64,
    /// Force per elastic slip; `None` for exact stick.
    pub stiffness: Option<f64>,
}

impl Friction {
    /// `wear` gives the slip accumulated so far.
    #[inline]
    pub(super) fn new(options: &ContactOptions, constraint: &Constraint, wear: impl FnOnce() -> f64) -> Self {
        let coefficient = options.friction;
        if options.friction_law == FrictionLaw::Coulomb {
            return Self { coefficient, hardened: 0.0, stiffness: None };
        }
        let stiffness =
            options.tangent_stiffness.unwrap_or_else(|| options.modulus(constraint)) * constraint.area();
        Self {
            coefficient,
            hardened: options.friction_hardening * constraint.area() * wear(),
            stiffness: Some(stiffness),
        }
    }

    /// The irreversible part of a tangential motion that took the force from `before` to `after`.
    #[inline]
    pub(super) fn slip(stiffness: Option<f64>, motion: Vec3, before: Vec3, after: Vec3) -> f64 {
        stiffness.map_or(motion, |stiffness| motion + (after - before) / stiffness).norm()
    }
}

/// Carries a tangential force from one frame to the next without changing its size: by the least rotation
/// between the normals, then about the new normal as far as the surface's own tangent has turned.
pub(super) fn transport(traction: Vec3, [from, to]: [Vec3; 2], tangents: Option<[Vec3; 2]>) -> Vec3 {
    let tilt = |vector: Vec3| vector - (from + to) * (vector.dot(&to) / (1.0 + from.dot(&to)).max(1e-9));
    let tilted = tilt(traction);
    let Some([old, new]) = tangents.filter(|tangents| tangents[0] != Vec3::zeros()) else { return tilted };
    let (old, new) = (unit(tilt(old - from * from.dot(&old))), unit(new - to * to.dot(&new)));
    new * tilted.dot(&old) + to.cross(&new) * tilted.dot(&to.cross(&old))
}
