//! What a time scheme tells detection about the nodes.

use crate::simd::PaddedVec3;

/// The positions of the nodes for one detection, and bounds of their motion. Bounds are lengths.
#[derive(Clone, Copy)]
pub(crate) struct Motion<'a> {
    pub position: &'a [PaddedVec3],
    /// At the last accepted state the nodes were at `position - elapsed * rate`.
    pub rate: &'a [PaddedVec3],
    pub elapsed: f64,
    /// A bound of the relative motion since the last detection; 0 unless the scheme takes many small steps.
    pub travel: f64,
    /// The activation distance: a pair with a wider gap gets no constraint.
    pub reach: f64,
    /// A bound of the relative motion since the last accepted state, where that is not within `reach`.
    pub sweep: f64,
    /// The velocities without contact and the length of the next step, if they are known.
    pub next: Option<(&'a [PaddedVec3], f64)>,
}

impl<'a> Motion<'a> {
    /// Nodes that have not moved, with an activation distance of zero.
    pub(crate) fn at_rest(position: &'a [PaddedVec3]) -> Self {
        Self { position, rate: position, elapsed: 0.0, travel: 0.0, reach: 0.0, sweep: 0.0, next: None }
    }
}
