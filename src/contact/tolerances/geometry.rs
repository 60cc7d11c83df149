//! Tolerances of closest-point projection and clipping. Steps are sums of changes of the reference coordinates.

/// A projection has converged once its step is shorter than this.
pub(crate) const PROJECTION_TOLERANCE: f64 = 1e-7;
/// A step shorter than this is round-off, and is not taken.
pub(crate) const PROJECTION_ROUND_OFF: f64 = 1e-13;
/// Only a longer step than this must reduce the distance. For a shorter one the comparison is mostly round-off.
pub(crate) const PROJECTION_DESCENT_STEP: f64 = 1e-4;
/// A projection gives up once halving has brought its step factor below this.
pub(crate) const PROJECTION_MIN_DAMPING: f64 = 1e-2;
/// The most Gauss-Newton iterations. Convergence is only linear for a point far from a curved face.
pub(crate) const PROJECTION_MAX_ITERATIONS: usize = 60;
/// The largest reference coordinate on a curved face. Further out, its continuation may fold.
pub(crate) const PROJECTION_MAX_COORDINATE: f64 = 2.0;
const _: () = assert!(PROJECTION_ROUND_OFF < PROJECTION_TOLERANCE);

/// Bounds the angle between a bilinear face's normal and its mean normal, as a multiple of
/// warp × longest side / |cross product of the diagonals|.
pub(crate) const TILT_PER_WARP: f64 = 8.0;

/// Two lines are parallel if the squared sine between them is below this (about 3 degrees). Their common normal
/// is then ill-conditioned.
pub(crate) const PARALLEL_SINE_SQUARED: f64 = 0.0025;
/// How far past its ends an edge still counts as crossed, over its length. It covers round-off.
pub(crate) const CROSSING_OVERHANG: f64 = 1e-9;
/// The same two limits in the SIMD filter, which must pass every pair that the scalar test accepts.
pub(crate) const FILTER_PARALLEL_SINE_SQUARED: f64 = 0.0024;
pub(crate) const FILTER_CROSSING_OVERHANG: f64 = 1e-6;
const _: () = assert!(FILTER_PARALLEL_SINE_SQUARED < PARALLEL_SINE_SQUARED);
const _: () = assert!(FILTER_CROSSING_OVERHANG > CROSSING_OVERHANG);
/// The least squared sine that the SIMD filter divides by, so that parallel lanes stay finite.
pub(crate) const FILTER_MIN_SINE_SQUARED: f64 = 1e-12;

/// A triangle of a clipped polygon is round-off if its area is below this share of the facet's.
pub(crate) const CLIP_MIN_AREA: f64 = 1e-15;

/// The least value of 1 + cos(angle) between two normals that a rotation from one to the other divides by.
/// It keeps the rotation finite where a normal reverses.
pub(crate) const REVERSED_NORMAL_GUARD: f64 = 1e-9;
