//! Normalization that tolerates degenerate geometry.

use crate::simd::Vec3;

/// The vector scaled to length 1. The zero vector stays zero.
#[inline]
pub(crate) fn unit(vector: Vec3) -> Vec3 {
    let length = vector.norm();
    if length > 0.0 { vector * (1.0 / length) } else { vector }
}
