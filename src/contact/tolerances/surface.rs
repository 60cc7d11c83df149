//! Tolerances that classify a surface's edges and vertices, and that weigh its areas.
//!
//! Angles are dihedral angles in radians: 0 where the surface is flat, and positive where it is convex. The limits
//! are empirical. Each separates the facets of a smooth surface from a true feature, for one rule.

/// Below this angle a side is flat, and a tracked vertex may overhang it.
pub(crate) const FLAT_ANGLE: f32 = 3e-3;
/// An edge above this angle is convex, and so are its ends: they can be the first to touch another surface. Two flatter
/// edges cannot cross by more than a quarter of this share of a face before a vertex touches.
pub(crate) const CONVEX_ANGLE: f32 = 0.03;
/// A vertex is not sharp if all sides of its faces are below this angle.
pub(crate) const SMOOTH_ANGLE: f32 = 0.05;
/// An edge above this angle is a ridge, which can start an edge-to-edge pair. An edge below its negative is
/// too concave for another edge to cross it.
pub(crate) const RIDGE_ANGLE: f32 = 0.17;
/// The search for a sharp side beyond a face walks only across sides below this angle.
pub(crate) const WALKABLE_ANGLE: f32 = 0.5;
/// A side below the negative of this angle is concave: behind it lies a wedge that projects on neither face.
pub(crate) const CONCAVE_ANGLE: f64 = 0.5;
/// A side above this angle is sharp: its face ends there, and holds no vertex beyond it.
pub(crate) const SHARP_ANGLE: f64 = 1.0;
/// Above this angle the surface folds back on itself, as at the boundary of a sheet. That counts as convex.
pub(crate) const FOLDED_ANGLE: f64 = 3.1;
const _: () =
    assert!(FLAT_ANGLE < SMOOTH_ANGLE && SMOOTH_ANGLE < RIDGE_ANGLE && RIDGE_ANGLE < WALKABLE_ANGLE);
const _: () = assert!((WALKABLE_ANGLE as f64) < SHARP_ANGLE && SHARP_ANGLE < FOLDED_ANGLE);

/// Normals with a larger cosine than this (25 degrees) count as one direction. They give a vertex only one
/// constraint, and do not make it sharp.
pub(crate) const SAME_NORMAL_COSINE: f64 = 0.906;

/// Where a quadratic face's Jacobian is sampled for a node's tributary area, as a share of the way from the
/// face's centre to the node. It is empirical.
pub(crate) const QUADRATIC_AREA_SAMPLE: f64 = 0.8;
/// A face counts towards a tributary area only if its cosine with the force is above this. That leaves out side
/// walls that lean a little.
pub(crate) const TRIBUTARY_MIN_COSINE: f64 = 0.3;
/// The share of a vertex's whole area that it gets if none of its faces counts, so that a tip has some stiffness.
pub(crate) const TIP_AREA_SHARE: f64 = 0.25;
