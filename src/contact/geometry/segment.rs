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

/// The least distance between two segments.
pub(crate) fn segment_distance(first: [Vec3; 2], second: [Vec3; 2]) -> f64 {
    let to_segment = |point: Vec3, ends: [Vec3; 2]| {
        (ends[0].lerp(&ends[1], closest_segment_parameter(ends, point)) - point).norm()
    };
    let inner = closest_line_parameters(first, second)
        .map_or(f64::INFINITY, |[s, _]| to_segment(first[0].lerp(&first[1], s.clamp(0.0, 1.0)), second));
    (0..2).fold(inner, |least, end| {
        least.min(to_segment(first[end], second)).min(to_segment(second[end], first))
    })
}
