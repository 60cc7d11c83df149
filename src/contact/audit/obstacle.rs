//! How deep a face is in a plane, a sphere or a cylinder.

use super::simplex::{Simplex, closest_on_edge};
use crate::contact::options::RigidShape;
use crate::simd::Vec3;

/// The part of a vector that is perpendicular to a unit `axis`.
fn radial(vector: Vec3, axis: Vec3) -> Vec3 {
    vector - axis * vector.dot(&axis)
}

/// The depth of a `point` in a shape that has its own point or centre at `origin`.
pub(super) fn depth_in(shape: &RigidShape, origin: Vec3, point: Vec3) -> f64 {
    let (distance, radius, inside) = match *shape {
        RigidShape::Plane { normal, .. } => return (origin - point).dot(&Vec3::from(normal)),
        RigidShape::Sphere { radius, inside, .. } => ((point - origin).norm(), radius, inside),
        RigidShape::Cylinder { axis, radius, inside, .. } => {
            (radial(point - origin, axis.into()).norm(), radius, inside)
        }
    };
    if inside { distance - radius } else { radius - distance }
}

/// Whether the shape can reach into a face between its nodes.
pub(super) fn is_convex(shape: &RigidShape) -> bool {
    matches!(shape, RigidShape::Sphere { inside: false, .. } | RigidShape::Cylinder { inside: false, .. })
}

/// The point of a simplex that is deepest in a convex shape.
pub(super) fn deepest_point(shape: &RigidShape, origin: Vec3, simplex: &Simplex) -> Vec3 {
    let RigidShape::Cylinder { axis, .. } = *shape else { return simplex.closest_point(origin) };
    // Seen along the axis, the nearest point is on an edge unless the axis passes through the simplex.
    let on_edge = |ends: [Vec3; 2]| {
        let [from, to] = ends.map(|end| radial(end - origin, axis.into()));
        let along = (closest_on_edge([from, to], Vec3::zeros()) - from).norm()
            / (to - from).norm().max(f64::MIN_POSITIVE);
        ends[0].lerp(&ends[1], along)
    };
    let along_axis = -simplex.height(origin) / simplex.normal.dot(&Vec3::from(axis));
    let on_axis =
        along_axis.is_finite().then(|| simplex.closest_point(origin + Vec3::from(axis) * along_axis));
    let depth = |point: &Vec3| depth_in(shape, origin, *point);
    simplex
        .edges()
        .map(on_edge)
        .chain(on_axis)
        .max_by(|a, b| depth(a).total_cmp(&depth(b)))
        .unwrap_or(simplex.corners[0])
}
