//! Wear: the slip that each node has accumulated under load.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::contact::tolerances::enforcement::MIN_WEARING_WEIGHT;
use crate::simd::Real;

/// The wear of one node.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct NodalWear {
    /// The slip before the present step.
    pub total: f64,
    /// The slip in the present step: the largest among the constraints that load the node.
    pub increment: f64,
}

/// The wear of all nodes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct WearField {
    pub nodes: Vec<NodalWear>,
}

impl WearField {
    pub(crate) fn new(node_count: usize) -> Self {
        Self { nodes: vec![NodalWear::default(); node_count] }
    }

    /// The slip of a node that has this `weight` in a constraint: all of the constraint's `slip`, or none.
    #[inline(always)]
    pub(crate) fn nodal_slip<R: Real>(weight: R, slip: R) -> R {
        (R::of(MIN_WEARING_WEIGHT) - weight.abs()).if_positive(R::of(0.0), slip)
    }

    /// Raises a node's increment to at least `slip`.
    #[inline(always)]
    pub(crate) fn record_slip(&mut self, node: u32, slip: f64) {
        let increment = &mut self.nodes[node as usize].increment;
        *increment = if slip > *increment { slip } else { *increment };
    }

    /// Ends the step for these nodes: adds their increments to their totals. The range may run past the last node.
    #[inline(always)]
    pub(crate) fn commit(&mut self, nodes: Range<usize>) {
        let end = nodes.end.min(self.nodes.len());
        for node in &mut self.nodes[nodes.start..end] {
            *node = NodalWear { total: node.total + node.increment, increment: 0.0 };
        }
    }

    /// The total wear interpolated on the first side of a constraint with these `weights`.
    pub(crate) fn interpolate(&self, weights: impl IntoIterator<Item = (u32, f64)>) -> f64 {
        weights.into_iter().map(|(node, weight)| weight.max(0.0) * self.nodes[node as usize].total).sum()
    }
}
