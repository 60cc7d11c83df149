//! The totals of one contact, which the history reports.

use serde::{Deserialize, Serialize};

use super::definition::{Constraint, Status};
use crate::simd::Vec3;

/// The sums over all constraints of one contact.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Resultant {
    /// The force on side A.
    pub force: Vec3,
    /// The sum of the normal forces; positive in compression.
    pub normal_force: f64,
    /// The deepest overlap of a constraint, as a positive number. It leaves out the offsets: a node that enters a face
    /// from the side is further from that face than from the surface, and the audit measures its true depth.
    pub penetration: f64,
    /// The area that carries force, and the part of it that sticks.
    pub area: f64,
    pub stick_area: f64,
    /// The number of constraints that carry force.
    pub active: usize,
}

impl Resultant {
    #[inline]
    pub(crate) fn add(&mut self, constraint: &Constraint) {
        self.penetration = self.penetration.max(-constraint.gap - constraint.history.offset);
        if constraint.is_loaded() {
            let area = constraint.reported_area();
            self.force += constraint.history.force * constraint.sign;
            self.normal_force += constraint.normal_force();
            self.area += area;
            self.stick_area += if constraint.history.status == Status::Stick { area } else { 0.0 };
            self.active += 1;
        }
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.penetration = self.penetration.max(other.penetration);
        (self.force, self.normal_force) = (self.force + other.force, self.normal_force + other.normal_force);
        (self.area, self.stick_area) = (self.area + other.area, self.stick_area + other.stick_area);
        self.active += other.active;
    }
}
