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
    pub step_motion: f64,
    /// The activation distance: a pair with a wider gap gets no constraint.
    pub activation_distance: f64,
    /// A bound of the relative motion since the last accepted state, where that is not within `activation_distance`.
    pub trial_motion: f64,
    /// The velocities of the next step without contact, if they are known.
    pub next: Option<&'a [PaddedVec3]>,
    /// The time that the constraints of an explicit scheme look ahead; 0 in other schemes.
    pub next_step: f64,
}

impl<'a> Motion<'a> {
    /// Nodes that have not moved, with an activation distance of zero.
    pub(crate) fn at_rest(position: &'a [PaddedVec3]) -> Self {
        Self {
            position,
            rate: position,
            elapsed: 0.0,
            step_motion: 0.0,
            activation_distance: 0.0,
            trial_motion: 0.0,
            next: None,
            next_step: 0.0,
        }
    }

    /// Whether continuous detection will check the next step.
    pub(crate) fn is_continuous(&self) -> bool {
        self.next_step > 0.0
    }
}
