//! Work in groups of eight items, whatever the number of lanes: a group is taken in one part or in several.

use std::marker::PhantomData;

use pulp::Simd;

use super::tensor::V3;
use super::{F64x8, Lanes, PaddedVec3};

pub(crate) const EIGHT: usize = 8;

/// The items whose bits are set.
#[inline(always)]
pub(crate) fn ones(mut bits: u8) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let item = (bits != 0).then_some(bits.trailing_zeros() as usize % EIGHT);
        bits &= bits.wrapping_sub(1);
        item
    })
}

/// A node for each item, at first node 0. One comparison checks them all against a field.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct NodeIndices {
    /// Times [`PaddedVec3::LEN`].
    offsets: [u32; EIGHT],
    highest: u32,
}

impl NodeIndices {
    #[inline(always)]
    pub(crate) fn get(&self, item: usize) -> u32 {
        self.offsets[item] / PaddedVec3::LEN as u32
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, item: usize, node: u32) {
        // The readers limit the nodes, so this does not wrap; if it did, it would still be below `highest`.
        (self.offsets[item], self.highest) =
            (node.wrapping_mul(PaddedVec3::LEN as u32), self.highest.max(node));
    }

    /// A bit for each item that has this node.
    #[inline(always)]
    pub(crate) fn find(&self, node: u32) -> u8 {
        (0..EIGHT).fold(0, |bits, item| bits | u8::from(self.get(item) == node) << item)
    }

    /// The largest of a field's values at these nodes.
    #[inline(always)]
    pub(crate) fn max(&self, field: &[u32]) -> u32 {
        assert!((self.highest as usize) < field.len());
        // SAFETY: no node is above `highest`, and an offset is four times a node.
        let values = self.offsets.map(|offset| unsafe { *field.as_ptr().byte_add(offset as usize) });
        values.into_iter().fold(0, u32::max)
    }

    /// Sets a field to `value` at the nodes of the `items` whose bits are set.
    #[inline(always)]
    pub(crate) fn stamp(&self, field: &mut [u32], items: u8, value: u32) {
        assert!((self.highest as usize) < field.len());
        let mut spare = 0;
        for (item, offset) in self.offsets.into_iter().enumerate() {
            let own = field.as_mut_ptr().wrapping_byte_add(offset as usize);
            // SAFETY: as in `largest`.
            unsafe { *std::hint::select_unpredictable(items >> item & 1 == 1, own, &raw mut spare) = value };
        }
    }

    /// Asks for a field at these nodes.
    #[inline(always)]
    pub(crate) fn prefetch<T>(&self, field: &[T]) {
        for offset in self.offsets {
            super::prefetch(
                field.as_ptr().wrapping_byte_add(offset as usize * (size_of::<T>() / PaddedVec3::LEN)),
            );
        }
    }
}

/// The items of a group that fit the lanes at once.
#[derive(Clone, Copy)]
pub(crate) struct LaneGroup<S>(usize, PhantomData<S>);

impl<S: Simd> LaneGroup<S> {
    /// The parts that hold the first `count` items.
    #[inline(always)]
    pub(crate) fn all(count: usize) -> impl Iterator<Item = Self> {
        (0..count.min(EIGHT).div_ceil(Lanes::<S>::WIDTH)).map(|index| Self(index, PhantomData))
    }

    /// A bit for each of its items.
    #[inline(always)]
    pub(crate) fn lanes(self) -> u8 {
        (((1_u32 << Lanes::<S>::WIDTH) - 1) << (self.0 * Lanes::<S>::WIDTH)) as u8
    }

    /// A bit for each of its items whose value is positive.
    #[inline(always)]
    pub(crate) fn ones(self, value: Lanes<S>) -> u8 {
        #[cfg(target_arch = "x86_64")]
        if Lanes::<S>::WIDTH >= 4 {
            // SAFETY: there are that many lanes.
            return unsafe { super::x86::positive(value) } << (self.0 * Lanes::<S>::WIDTH);
        }
        let bits = value.values().iter().rev().fold(0, |bits, &value| bits << 1 | u8::from(value > 0.0));
        bits << (self.0 * Lanes::<S>::WIDTH)
    }

    #[inline(always)]
    pub(crate) fn get(self, line: &F64x8) -> Lanes<S> {
        bytemuck::cast_slice(std::slice::from_ref(line))[self.0]
    }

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

    /// The offsets of its own nodes, which are checked to be below `count`.
    #[inline(always)]
    fn own(self, nodes: &NodeIndices, count: usize) -> &[u32] {
        assert!((nodes.highest as usize) < count);
        &nodes.offsets[self.0 * Lanes::<S>::WIDTH..][..Lanes::<S>::WIDTH]
    }

    #[inline(always)]
    pub(crate) fn gather(self, field: &[PaddedVec3], nodes: &NodeIndices) -> V3<Lanes<S>> {
        // SAFETY: no node is above `highest`, which has just been compared with the field.
        unsafe { Lanes::gather(field.as_ptr(), self.own(nodes, field.len())) }
    }

    /// Adds each lane's vector to its node, times the node's `factors` if there are any.
    #[inline(always)]
    pub(crate) fn scatter(
        self,
        vector: V3<Lanes<S>>,
        field: &mut [PaddedVec3],
        factors: Option<&[PaddedVec3]>,
        nodes: &NodeIndices,
    ) {
        let count = factors.map_or(field.len(), |factors| factors.len().min(field.len()));
        let (values, offsets) = (as_nodes(vector), self.own(nodes, count));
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

/// Their spares are spoilt.
#[inline(always)]
fn as_nodes<S: Simd>(vector: V3<Lanes<S>>) -> [PaddedVec3; EIGHT] {
    #[cfg(target_arch = "x86_64")]
    if Lanes::<S>::WIDTH >= 4 {
        // SAFETY: there are that many lanes.
        return unsafe { super::x86::nodes(vector) };
    }
    let mut nodes = [PaddedVec3::ZERO; EIGHT];
    for axis in 0..3 {
        for (node, &value) in nodes.iter_mut().zip(vector[axis].values()) {
            node[axis] = value;
        }
    }
    nodes
}

impl F64x8 {
    /// One item's vector from its three lines.
    #[inline(always)]
    pub(crate) fn vector(lines: &[Self; 3], item: usize) -> super::Vec3 {
        super::Vec3::new(lines[0].0[item], lines[1].0[item], lines[2].0[item])
    }

    #[inline(always)]
    pub(crate) fn set_vector(lines: &mut [Self; 3], item: usize, vector: super::Vec3) {
        (lines[0].0[item], lines[1].0[item], lines[2].0[item]) = (vector.x, vector.y, vector.z);
    }
}
