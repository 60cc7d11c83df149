//! Tolerances of the check for overlap in the initial state.

/// The overlap, over the face size, that counts as the round-off of a mesh file.
pub(crate) const MESH_ROUND_OFF: f64 = 1e-5;
/// A vertex within this distance of a face, over the face size, is on it: neither inside nor outside.
pub(crate) const ON_SURFACE_DISTANCE: f64 = 1e-6;
/// Constraints with a wider gap than this, over the face size, are dropped after the check.
pub(crate) const KEPT_INITIAL_GAP: f64 = 0.1;
/// The overlap that faceting explains, per length and dihedral angle. A chord of length h that turns by an angle t
/// at its ends lies h t / 8 from its arc. Twice that allows for uneven meshes.
pub(crate) const SAGITTA_PER_ANGLE: f64 = 0.25;
/// How far a quadratic face may miss the true surface, over its length. It is empirical.
pub(crate) const QUADRATIC_FACE_ERROR: f64 = 2e-3;
