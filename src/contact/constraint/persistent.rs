//! Constraints that stay in their SIMD batches from one explicit step to the next.
//!
//! A vertex's only constraint is persistent for as long as it stays on one facet or analytic obstacle. That is nearly
//! all of a large contact. The other constraints are batched anew for each kick.

use serde::{Deserialize, Serialize};

use super::batch::{BatchTerm, ConstraintBatch};
use super::definition::Constraint;
use crate::simd::{BATCH_LEN, F64x8, Vec3};

/// The most vertices in a block of detection. Smaller surfaces have smaller blocks, to occupy the threads.
pub(crate) const MAX_BLOCK_VERTICES: usize = 2048;

/// The slot of a vertex that has no persistent constraint.
const VACANT: u16 = u16::MAX;

/// Where a vertex's persistent constraint is stored, and the face or obstacle that it is on.
#[derive(Clone, Copy, Debug)]
struct VertexSlot {
    slot: u16,
    target: u32,
}

/// The persistent constraints of one block. A slot is 8 × the batch's index + the lane. They are serialized as plain
/// constraints by slot, so that a resumed run solves them in the same order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Option<Constraint>>", into = "Vec<Option<Constraint>>")]
pub(crate) struct PersistentConstraints {
    /// The persistent batches, and after them those that a kick makes of the block's other constraints.
    ///
    /// A persistent batch's terms are the vertex, then the obstacle or the corners. A triangle has its last corner
    /// twice, the first time without weight.
    pub batches: Vec<ConstraintBatch>,
    /// The constraint in each slot. The fields that change with each step are current only in the batches.
    records: Vec<Option<Constraint>>,
    /// The entry of each vertex, at its index modulo [`MAX_BLOCK_VERTICES`]; empty until the first insertion.
    vertex_slots: Vec<VertexSlot>,
}

impl PersistentConstraints {
    /// The persistent batches alone.
    #[inline(always)]
    pub(crate) fn own_batches(&self) -> &[ConstraintBatch] {
        &self.batches[..self.records.len() / BATCH_LEN]
    }

    /// Vacates the batch at `index`, which may be one past the last.
    pub(crate) fn reset_batch(&mut self, index: usize, terms: usize) {
        self.batches.resize_with(self.batches.len().max(index + 1), ConstraintBatch::default);
        self.batches[index].reset(terms);
    }

    pub(crate) fn clear(&mut self) {
        self.records.clear();
        self.vertex_slots.clear();
    }

    pub(crate) fn len(&self) -> usize {
        self.own_batches().iter().map(|batch| batch.occupied.count_ones() as usize).sum()
    }

    /// The slot of a vertex's persistent constraint, if it has one.
    #[inline(always)]
    pub(crate) fn slot_of(&self, vertex: u32) -> Option<usize> {
        let entry = self.vertex_slots.get(vertex as usize % MAX_BLOCK_VERTICES)?;
        (entry.slot != VACANT).then_some(entry.slot.into())
    }

    /// The face or obstacle of a vertex's persistent constraint. The vertex must have one.
    #[inline(always)]
    pub(crate) fn target_of(&self, vertex: u32) -> u32 {
        self.vertex_slots[vertex as usize % MAX_BLOCK_VERTICES].target
    }

    /// The constraint in a slot, brought up to date from its batch.
    pub(crate) fn get(&self, slot: usize) -> Option<Constraint> {
        let (mut constraint, batch, lane) =
            (self.records[slot].clone()?, &self.batches[slot / BATCH_LEN], slot % BATCH_LEN);
        batch.write_back(lane, &mut constraint);
        (constraint.normal, constraint.tangent) =
            (F64x8::vector(&batch.normal, lane), F64x8::vector(&batch.cold.tangent, lane));
        constraint.gap = batch.gap.0[lane];
        let last = constraint.weights.len() - 1;
        for (entry, weight) in constraint.weights.iter_mut().enumerate() {
            weight.1 = batch.weights[if entry == last { batch.weights.len() - 1 } else { entry }].0[lane];
        }
        Some(constraint)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Constraint> {
        (0..self.records.len()).filter_map(|slot| self.get(slot))
    }

    /// Puts a constraint in the first batch that has room and none of its deformable nodes. All constraints of a
    /// batch are on the same obstacle, if they are on one.
    pub(crate) fn insert(&mut self, constraint: Constraint) {
        let [rigid_vertex, rigid_target] = constraint.rigid_sides();
        let end = if rigid_target { 1 } else { constraint.weights.len() };
        let nodes = &constraint.weights[usize::from(rigid_vertex)..end];
        let fits = |batch: &ConstraintBatch| {
            let shares =
                |term: &BatchTerm| nodes.iter().any(|&(node, _)| term.nodes.find(node) & batch.occupied != 0);
            // A batch with two terms is on an obstacle, whose node is the second.
            let is_alike = batch.terms.len() > 2
                || batch.terms[1].nodes.find(constraint.weights[1].0) & batch.occupied == batch.occupied;
            batch.occupied != u8::MAX && is_alike && !batch.terms.iter().any(shares)
        };
        let index = self.own_batches().iter().position(fits).unwrap_or(self.own_batches().len());
        let lane = self.own_batches().get(index).map_or(0, |batch| batch.occupied.trailing_ones() as usize);
        self.put(index * BATCH_LEN + lane, constraint);
    }

    /// Puts a constraint in a given vacant slot.
    fn put(&mut self, slot: usize, constraint: Constraint) {
        while self.records.len() <= slot {
            self.reset_batch(self.own_batches().len(), if constraint.weights.len() == 2 { 2 } else { 5 });
            self.records.resize(self.records.len() + BATCH_LEN, None);
        }
        self.vertex_slots.resize(MAX_BLOCK_VERTICES, VertexSlot { slot: VACANT, target: 0 });
        let (batch, lane, last) =
            (&mut self.batches[slot / BATCH_LEN], slot % BATCH_LEN, constraint.weights.len() - 1);
        // A triangle's last corner fills the terms 3 and 4, and only the last of those has weight.
        let mut weights = [0, 1, 2, 3, 4].map(|entry| constraint.weights[last.min(entry)]);
        weights[3].1 *= f64::from(last == 4);
        batch.set(lane, &constraint, &weights);
        batch.flat_sides = None;
        F64x8::set_vector(&mut batch.cold.tangent, lane, constraint.tangent);
        (batch.ids[lane], batch.bilinear.0[lane]) = (constraint.key.first, f64::from(last == 4));
        self.vertex_slots[constraint.key.first as usize % MAX_BLOCK_VERTICES] =
            VertexSlot { slot: slot as u16, target: constraint.key.second };
        self.records[slot] = Some(constraint);
    }

    /// Takes the constraint out of a slot, and zeroes its lane.
    pub(crate) fn remove(&mut self, slot: usize) -> Option<Constraint> {
        let (constraint, batch, lane) =
            (self.get(slot)?, &mut self.batches[slot / BATCH_LEN], slot % BATCH_LEN);
        batch.set(lane, &Constraint::default(), &[(0, 0.0); 5]);
        batch.occupied &= !(1 << lane);
        self.records[slot] = None;
        self.vertex_slots[constraint.key.first as usize % MAX_BLOCK_VERTICES].slot = VACANT;
        Some(constraint)
    }

    /// Moves constraints from the last batches into the holes of the first.
    pub(crate) fn compact(&mut self) {
        let needed = self.len().next_multiple_of(BATCH_LEN) + BATCH_LEN;
        for slot in (needed..self.records.len()).rev() {
            if let Some(constraint) = self.remove(slot) {
                self.insert(constraint);
            }
        }
    }

    /// Gives up the empty batches at the end.
    pub(crate) fn trim(&mut self) {
        let count =
            self.own_batches().iter().rposition(|batch| batch.occupied != 0).map_or(0, |last| last + 1);
        self.records.truncate(count * BATCH_LEN);
    }

    /// Sets each constraint's present area to `area` of its vertex and its normal.
    pub(crate) fn update_areas(&mut self, area: impl Fn(u32, Vec3) -> f64) {
        for (slot, record) in self.records.iter_mut().enumerate() {
            let (Some(record), batch) = (record, &mut self.batches[slot / BATCH_LEN]) else { continue };
            record.history.area = area(record.key.first, F64x8::vector(&batch.normal, slot % BATCH_LEN));
            batch.reported_area.0[slot % BATCH_LEN] = record.reported_area();
        }
    }
}

impl From<PersistentConstraints> for Vec<Option<Constraint>> {
    fn from(persistent: PersistentConstraints) -> Self {
        (0..persistent.records.len()).map(|slot| persistent.get(slot)).collect()
    }
}

impl From<Vec<Option<Constraint>>> for PersistentConstraints {
    fn from(records: Vec<Option<Constraint>>) -> Self {
        let mut persistent = Self::default();
        for (slot, constraint) in records.into_iter().enumerate() {
            constraint.into_iter().for_each(|constraint| persistent.put(slot, constraint));
        }
        persistent
    }
}
