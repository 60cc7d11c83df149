//! Signed distances to planes, spheres and cylinders.

use crate::contact::options::RigidShape;
use crate::simd::tensor::V3;
use crate::simd::{Real, Vec3};

/// The radius of a solid sphere or cylinder; `None` for a plane or a cavity.
pub(crate) fn convex_radius(shape: &RigidShape) -> Option<f64> {
    match *shape {
        RigidShape::Sphere { radius, inside: false, .. }
        | RigidShape::Cylinder { radius, inside: false, .. } => Some(radius),
        _ => None,
    }
}

/// The distance of a point from the shape, positive on the free side, and the unit normal towards that side.
/// `offset` is the point less the shape's own point or centre.
#[inline(always)]
pub(crate) fn signed_distance_lanes<R: Real>(shape: &RigidShape, offset: V3<R>) -> (R, V3<R>) {
    let (offset, radius, inside) = match *shape {
        RigidShape::Plane { normal, .. } => return (offset.dot::<3>(V3::of(normal)), V3::of(normal)),
        RigidShape::Sphere { radius, inside, .. } => (offset, radius, inside),
        RigidShape::Cylinder { axis, radius, inside, .. } => {
            (offset.sub_product(offset.dot::<3>(V3::of(axis)), V3::of(axis)), radius, inside)
        }
    };
    let (sign, length) = (R::of(if inside { -1.0 } else { 1.0 }), offset.dot::<3>(offset).sqrt());
    let mut normal = (offset * (sign / length)).or_zero(length);
    // At the centre every direction is a normal, so x is taken.
    normal[0] = length.if_positive(normal[0], R::of(1.0));
    (sign * (length - R::of(radius)), normal)
}

/// [`signed_distance_lanes`] for one point.
#[inline]
pub(crate) fn signed_distance(shape: &RigidShape, offset: Vec3) -> (f64, Vec3) {
    let (gap, normal) = signed_distance_lanes(shape, V3(offset.into()));
    (gap, normal.0.into())
}
