//! Tolerances of the edge-to-edge rules. They are empirical: a looser one stops more crossings, but may catch edges
//! that should slide past each other in a seam.

/// The share of an edge's length at each end in which a vertex may take over the contact.
pub(crate) const END_ZONE: f64 = 0.02;
/// The sine of the angle by which a face at an edge may lean towards the other edge.
pub(crate) const MAX_LEAN_SINE: f64 = 0.2;
/// The same limit for edges that are first seen in overlap, which must clearly be in each other's way.
pub(crate) const MAX_OVERLAPPING_LEAN_SINE: f64 = 0.1 * MAX_LEAN_SINE;
/// The least component towards the other edge of the sum of an edge's two face normals.
pub(crate) const MIN_FACING_COMPONENT: f64 = -0.1;
/// An edge continues another if the cosine between them is above this (about 45 degrees).
pub(crate) const CONTINUATION_COSINE: f64 = 0.7;
/// An edge can continue past the opposing edge only if this share of its length runs onward. That leaves out
/// edges that are nearly parallel to the opposing one.
pub(crate) const MIN_ONWARD_COSINE: f64 = 0.1;
/// The share of their distance that two edges which do not cross may move unchecked.
pub(crate) const UNCROSSED_SAFETY: f64 = 0.5;
/// The area that gives a crossing its stiffness, over the squared face size: that of one corner of a face.
pub(crate) const CROSSING_AREA: f64 = 0.25;
