//! Friction (Belytschko, X.3). Both laws project a trial force on an isotropic disc: slip is along the
//! force and opens no gap, so it is not associated with the cone.

use super::projection::unit;
use super::{ContactOptions, FrictionLaw};
use crate::simd::tensor::V3;
use crate::simd::{Real, Vec3};

impl ContactOptions {
    /// Force per elastic slip; `None` for exact stick.
    #[inline(always)]
    pub(super) fn grip<R: Real>(&self, compliance: [R; 2], area: R) -> Option<R> {
        match (self.friction_law, self.tangent_stiffness) {
            (FrictionLaw::Coulomb, _) => None,
            (_, Some(stiffness)) => Some(area.times(stiffness)),
            (_, None) => Some(self.modulus(compliance) * area),
        }
    }

    /// What a unit of wear adds to the slip traction.
    #[inline(always)]
    pub(super) fn hardening(&self) -> f64 {
        if self.friction_law == FrictionLaw::Coulomb { 0.0 } else { self.friction_hardening }
    }
}

/// The irreversible part of a tangential motion that changed the force by `gain`.
#[inline(always)]
pub(super) fn slip<R: Real>(grip: Option<R>, mut motion: V3<R>, gain: V3<R>) -> R {
    if let Some(grip) = grip {
        motion = motion.add_product::<3>(R::of(1.0) / grip, gain);
    }
    motion.dot::<3>(motion).sqrt()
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
