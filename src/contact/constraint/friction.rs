//! The kinematics of friction (Belytschko, X.3).
//!
//! Both laws project a trial force on an isotropic disc. Slip is along the force and opens no gap, so the flow rule is
//! not associated.

use crate::contact::geometry::unit;
use crate::contact::tolerances::geometry::REVERSED_NORMAL_GUARD;
use crate::simd::tensor::V3;
use crate::simd::{Real, Vec3};

/// The length of the irreversible part of a tangential motion: |motion + force_change / stiffness|. The friction force
/// opposes the motion. Without a stiffness, all of the motion is slip.
#[inline(always)]
pub(crate) fn plastic_slip<R: Real>(stiffness: Option<R>, mut motion: V3<R>, force_change: V3<R>) -> R {
    if let Some(stiffness) = stiffness {
        motion = motion.add_product::<3>(R::of(1.0) / stiffness, force_change);
    }
    motion.dot::<3>(motion).sqrt()
}

/// Carries a tangential force from one frame to the next without changing its size: by the least rotation
/// between the normals, then about the new normal as far as the surface's own tangent has turned.
pub(crate) fn transport_friction_force(
    force: Vec3,
    [from, to]: [Vec3; 2],
    tangents: Option<[Vec3; 2]>,
) -> Vec3 {
    let tilt = |vector: Vec3| {
        vector - (from + to) * (vector.dot(&to) / (1.0 + from.dot(&to)).max(REVERSED_NORMAL_GUARD))
    };
    let tilted = tilt(force);
    let Some([old, new]) = tangents.filter(|tangents| tangents[0] != Vec3::zeros()) else { return tilted };
    let (old, new) = (unit(tilt(old - from * from.dot(&old))), unit(new - to * to.dot(&new)));
    new * tilted.dot(&old) + to.cross(&new) * tilted.dot(&to.cross(&old))
}
