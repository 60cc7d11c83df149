//! Batches a block's non-persistent constraints for one kick, by greedy graph colouring: no two constraints of a batch
//! share a movable node.

use crate::contact::constraint::{Constraint, ConstraintBatch, PersistentConstraints};
use crate::simd::{BATCH_LEN, PaddedVec3};

/// Nodes are told apart modulo this number. Taking two nodes for one only costs a lane.
const NODE_BUCKETS: usize = 512;

/// Finds each constraint the first batch that has room and none of its movable nodes, in a window of 64 batches.
pub(super) struct BatchColoring {
    /// For each bucket of nodes, a bit for each batch of the window that uses one of them.
    batches_of_bucket: [u64; NODE_BUCKETS],
    /// A bit for each batch of the window that is full.
    full: u64,
    /// The index of the window's first batch.
    first: usize,
    /// One past the last batch in use.
    pub end: usize,
    /// The number of terms in each batch.
    terms: usize,
}

impl BatchColoring {
    pub(super) fn new(first: usize, terms: usize) -> Self {
        Self { batches_of_bucket: [0; NODE_BUCKETS], full: 0, first, end: first, terms }
    }

    /// Puts a constraint in a batch after the `persistent` ones. `id` is its index in its block.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        persistent: &mut PersistentConstraints,
        id: usize,
        constraint: &Constraint,
        inverse_mass: &[PaddedVec3],
    ) {
        let movable = || {
            let nodes = constraint.weights.iter().map(|&(node, _)| node as usize);
            nodes.filter(|&node| inverse_mass[node].sum() > 0.0).map(|node| node % NODE_BUCKETS)
        };
        let mut taken = movable().fold(self.full, |taken, bucket| taken | self.batches_of_bucket[bucket]);
        if taken == u64::MAX {
            (*self, taken) = (Self::new(self.end, self.terms), 0);
        }
        let (bit, index) = (1 << taken.trailing_ones(), self.first + taken.trailing_ones() as usize);
        if index == self.end {
            persistent.batches.get(index + 2).into_iter().for_each(ConstraintBatch::prefetch);
            persistent.reset_batch(index, self.terms);
            self.end += 1;
        }
        let batch = &mut persistent.batches[index];
        let lane = batch.occupied.trailing_ones() as usize % BATCH_LEN;
        batch.set(lane, constraint, &constraint.weights);
        batch.ids[lane] = id as u32;
        self.full |= if lane + 1 == BATCH_LEN { bit } else { 0 };
        movable().for_each(|bucket| self.batches_of_bucket[bucket] |= bit);
    }
}
