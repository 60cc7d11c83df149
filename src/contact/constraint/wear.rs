//! What contact reports: resultants for the history, and wear.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Constraint, Contacts, Status};
use crate::simd::{Real, Vec3};

/// A node with less weight than this in a constraint is too far from it to wear.
const WEARING_WEIGHT: f64 = 0.1;

/// The totals of one contact.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Resultant {
    /// On side A.
    pub force: Vec3,
    pub normal_force: f64,
    pub penetration: f64,
    pub area: f64,
    pub stick_area: f64,
    pub active: usize,
}

impl Resultant {
    #[inline]
    pub(super) fn add(&mut self, constraint: &Constraint) {
        self.penetration = self.penetration.max(-constraint.gap);
        if constraint.is_loaded() {
            let area = constraint.covered();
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

/// Accumulated slip by node. In a step, a node gains the largest slip of the constraints that load it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Wear {
    /// The total before the present step, and the gain in it.
    nodes: Vec<[f64; 2]>,
}

impl Wear {
    pub(super) fn new(node_count: usize) -> Self {
        Self { nodes: vec![[0.0; 2]; node_count] }
    }

    pub(super) fn nodes(&self) -> &[[f64; 2]] {
        &self.nodes
    }

    pub(super) fn nodes_mut(&mut self) -> &mut [[f64; 2]] {
        &mut self.nodes
    }

    /// What a constraint's slip means to a node of this weight.
    #[inline(always)]
    pub(super) fn share<R: Real>(weight: R, slip: R) -> R {
        (R::of(WEARING_WEIGHT) - weight.abs()).if_positive(R::of(0.0), slip)
    }

    #[inline(always)]
    pub(super) fn offer(&mut self, node: u32, slip: f64) {
        let gain = &mut self.nodes[node as usize][1];
        *gain = if slip > *gain { slip } else { *gain };
    }

    /// Ends the step for these nodes.
    #[inline(always)]
    pub(super) fn settle(&mut self, nodes: Range<usize>) {
        let end = nodes.end.min(self.nodes.len());
        self.nodes[nodes.start..end].iter_mut().for_each(|node| *node = [node[0] + node[1], 0.0]);
    }

    /// That of a constraint's first side.
    pub(super) fn at(&self, weights: impl IntoIterator<Item = (u32, f64)>) -> f64 {
        weights.into_iter().map(|(node, weight)| weight.max(0.0) * self.nodes[node as usize][0]).sum()
    }
}

impl Contacts {
    /// Ends the step for all nodes.
    pub(crate) fn settle_wear(&mut self) {
        self.detection_state.wear.settle(0..usize::MAX);
    }

    /// Fills `resultants`, one for each contact, from the present constraints.
    pub(crate) fn resultants(&self, resultants: &mut Vec<Resultant>) {
        resultants.clear();
        resultants.resize(self.interfaces.len(), Resultant::default());
        self.constraints().for_each(|constraint| resultants[constraint.interface as usize].add(constraint));
    }
}
