//! Closest points of straight lines and segments. A parameter is 0 at a segment's start and 1 at its end.

use crate::contact::tolerances::geometry::PARALLEL_SINE_SQUARED;
use crate::simd::Vec3;

/// The parameters at which two lines come closest; `None` if the lines are nearly parallel.
pub(crate) fn closest_line_parameters(first: [Vec3; 2], second: [Vec3; 2]) -> Option<[f64; 2]> {
    let (a, b, between) = (first[1] - first[0], second[1] - second[0], second[0] - first[0]);
    let (aa, ab, bb) = (a.dot(&a), a.dot(&b), b.dot(&b));
    let determinant = aa * bb - ab * ab;
    (determinant > PARALLEL_SINE_SQUARED * aa * bb).then(|| {
        let (p, q) = (a.dot(&between), b.dot(&between));
        [(bb * p - ab * q) / determinant, (ab * p - aa * q) / determinant]
    })
}

/// The parameter of the segment's closest point to `point`.
pub(crate) fn closest_segment_parameter(ends: [Vec3; 2], point: Vec3) -> f64 {
    let span = ends[1] - ends[0];
    ((point - ends[0]).dot(&span) / span.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

/// The parameters of the closest points of two segments. Of parallel segments it gives any closest two.
pub(crate) fn closest_segment_parameters(first: [Vec3; 2], second: [Vec3; 2]) -> [f64; 2] {
    let (a, b) = (first[1] - first[0], second[1] - second[0]);
    // The cross products keep their digits for nearly parallel segments, where (a·a)(b·b) - (a·b)² would not.
    let across = a.cross(&b);
    let on_line =
        (second[0] - first[0]).cross(&b).dot(&across) / across.norm_squared().max(f64::MIN_POSITIVE);
    let t = closest_segment_parameter(second, first[0] + a * on_line.clamp(0.0, 1.0));
    [closest_segment_parameter(first, second[0] + b * t), t]
}
