//! Work on batches of eight items, whatever the number of lanes.
//!
//! Data is stored for eight items at a time, so its layout does not depend on the processor. A narrower instruction
//! set takes a batch in several [`LaneGroup`]s. A set of items is a `u8` with a bit for each.

use std::marker::PhantomData;

use pulp::Simd;

use super::f64x8::F64x8;
use super::hints::prefetch;
use super::lanes::Lanes;
use super::padded_vec3::PaddedVec3;
use super::tensor::V3;

/// The number of items in a batch.
pub(crate) const BATCH_LEN: usize = 8;

/// The indices of the set bits, ascending.
#[inline(always)]
pub(crate) fn ones(mut bits: u8) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let item = (bits != 0).then_some(bits.trailing_zeros() as usize % BATCH_LEN);
        bits &= bits.wrapping_sub(1);
        item
    })
}

/// The index of a node for each item of a batch; node 0 until it is set.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct NodeIndices {
    /// Each index times [`PaddedVec3::LEN`].
    offsets: [u32; BATCH_LEN],
    /// No index is above this, so one comparison checks them all against the length of a field.
    highest: u32,
}

impl NodeIndices {
    #[inline(always)]
    pub(crate) fn get(&self, item: usize) -> u32 {
        self.offsets[item] / PaddedVec3::LEN as u32
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, item: usize, node: u32) {
        // The mesh readers limit the nodes, so the offset does not wrap. If it did, it would still be in bounds.
        (self.offsets[item], self.highest) =
            (node.wrapping_mul(PaddedVec3::LEN as u32), self.highest.max(node));
    }

    /// The set of the items that have this `node`.
    #[inline(always)]
    pub(crate) fn find(&self, node: u32) -> u8 {
        (0..BATCH_LEN).fold(0, |bits, item| bits | u8::from(self.get(item) == node) << item)
    }

    /// The largest value of `field` at these nodes.
    #[inline(always)]
    pub(crate) fn max(&self, field: &[u32]) -> u32 {
        assert!((self.highest as usize) < field.len());
        // SAFETY: no node is above `highest`, and an offset is four times a node.
        let values = self.offsets.map(|offset| unsafe { *field.as_ptr().byte_add(offset as usize) });
        values.into_iter().fold(0, u32::max)
    }

    /// Sets `field` to `value` at the nodes of the set `items`. The other items write to a dummy, which saves a branch.
    #[inline(always)]
    pub(crate) fn stamp(&self, field: &mut [u32], items: u8, value: u32) {
        assert!((self.highest as usize) < field.len());
        let mut discarded = 0;
        for (item, offset) in self.offsets.into_iter().enumerate() {
            let own = field.as_mut_ptr().wrapping_byte_add(offset as usize);
            // SAFETY: no node is above `highest`, and an offset is four times a node.
            unsafe {
                *std::hint::select_unpredictable(items >> item & 1 == 1, own, &raw mut discarded) = value
            };
        }
    }

    /// Prefetches `field` at these nodes.
    #[inline(always)]
    pub(crate) fn prefetch<T>(&self, field: &[T]) {
        for offset in self.offsets {
            prefetch(field.as_ptr().wrapping_byte_add(offset as usize * (size_of::<T>() / PaddedVec3::LEN)));
        }
    }
}

/// The consecutive items of a batch that fill one register. The number is that register's index in the batch.
#[derive(Clone, Copy)]
pub(crate) struct LaneGroup<S>(usize, PhantomData<S>);

impl<S: Simd> LaneGroup<S> {
    /// The groups that hold the first `count` items of a batch.
    #[inline(always)]
    pub(crate) fn all(count: usize) -> impl Iterator<Item = Self> {
        (0..count.min(BATCH_LEN).div_ceil(Lanes::<S>::WIDTH)).map(|index| Self(index, PhantomData))
    }

    /// The set of this group's items.
    #[inline(always)]
    pub(crate) fn lanes(self) -> u8 {
        (((1_u32 << Lanes::<S>::WIDTH) - 1) << (self.0 * Lanes::<S>::WIDTH)) as u8
    }

    /// The set of this group's items whose `value` is positive.
    #[inline(always)]
    pub(crate) fn ones(self, value: Lanes<S>) -> u8 {
        #[cfg(target_arch = "x86_64")]
        if Lanes::<S>::WIDTH >= 4 {
            // SAFETY: there are 4 or 8 lanes.
            return unsafe { super::x86::positive(value) } << (self.0 * Lanes::<S>::WIDTH);
        }
        let bits = value.values().iter().rev().fold(0, |bits, &value| bits << 1 | u8::from(value > 0.0));
        bits << (self.0 * Lanes::<S>::WIDTH)
    }

    /// Loads this group's items from a `line` of the whole batch.
    #[inline(always)]
    pub(crate) fn get(self, line: &F64x8) -> Lanes<S> {
        bytemuck::cast_slice(std::slice::from_ref(line))[self.0]
    }

    /// Stores this group's items in a `line` of the whole batch.
    #[inline(always)]
    pub(crate) fn set(self, line: &mut F64x8, value: Lanes<S>) {
        bytemuck::cast_slice_mut(std::slice::from_mut(line))[self.0] = value;
    }

    #[inline(always)]
    pub(crate) fn get_vector(self, lines: &[F64x8; 3]) -> V3<Lanes<S>> {
        V3([self.get(&lines[0]), self.get(&lines[1]), self.get(&lines[2])])
    }

    #[inline(always)]
    pub(crate) fn set_vector(self, lines: &mut [F64x8; 3], vector: V3<Lanes<S>>) {
        for axis in 0..3 {
            self.set(&mut lines[axis], vector[axis]);
        }
    }

    /// The offsets of this group's nodes. It panics unless all nodes are below `count`.
    #[inline(always)]
    fn checked_offsets(self, nodes: &NodeIndices, count: usize) -> &[u32] {
        assert!((nodes.highest as usize) < count);
        &nodes.offsets[self.0 * Lanes::<S>::WIDTH..][..Lanes::<S>::WIDTH]
    }

    /// Loads into each lane the vector of `field` at that item's node.
    #[inline(always)]
    pub(crate) fn gather(self, field: &[PaddedVec3], nodes: &NodeIndices) -> V3<Lanes<S>> {
        // SAFETY: no node is above `highest`, which has just been compared with the field.
        unsafe { Lanes::gather(field.as_ptr(), self.checked_offsets(nodes, field.len())) }
    }

    /// Adds each lane's vector to `field` at that item's node. If there are `factors`, it is first multiplied by the
    /// node's, component by component.
    #[inline(always)]
    pub(crate) fn scatter(
        self,
        vector: V3<Lanes<S>>,
        field: &mut [PaddedVec3],
        factors: Option<&[PaddedVec3]>,
        nodes: &NodeIndices,
    ) {
        let count = factors.map_or(field.len(), |factors| factors.len().min(field.len()));
        let (values, offsets) = (to_nodes(vector), self.checked_offsets(nodes, count));
        for lane in 0..Lanes::<S>::WIDTH {
            let bytes = offsets[lane] as usize * size_of::<f64>();
            // SAFETY: no node is above `highest`, which has just been compared with both fields.
            unsafe {
                let factor = if let Some(factors) = factors {
                    *factors.as_ptr().byte_add(bytes)
                } else {
                    PaddedVec3::splat(1.0)
                };
                *field.as_mut_ptr().byte_add(bytes) += values[lane] * factor;
            }
        }
    }
}

/// Each lane's vector as a nodal vector, whose padding may hold garbage.
#[inline(always)]
fn to_nodes<S: Simd>(vector: V3<Lanes<S>>) -> [PaddedVec3; BATCH_LEN] {
    #[cfg(target_arch = "x86_64")]
    if Lanes::<S>::WIDTH >= 4 {
        // SAFETY: there are 4 or 8 lanes.
        return unsafe { super::x86::nodes(vector) };
    }
    let mut nodes = [PaddedVec3::ZERO; BATCH_LEN];
    for axis in 0..3 {
        for (node, &value) in nodes.iter_mut().zip(vector[axis].values()) {
            node[axis] = value;
        }
    }
    nodes
}
