//! Work in groups of eight items, whatever the number of lanes: a group is taken in one part or in several.

use std::marker::PhantomData;

use pulp::Simd;

use super::tensor::V3;
use super::{Lanes, Line, Node, array};

pub(crate) const EIGHT: usize = 8;

/// The items of a group that fit the lanes at once.
#[derive(Clone, Copy)]
pub(crate) struct Part<S>(usize, PhantomData<S>);

impl<S: Simd> Part<S> {
    /// The parts that hold the first `count` items.
    #[inline(always)]
    pub(crate) fn all(count: usize) -> impl Iterator<Item = Self> {
        (0..count.clamp(1, EIGHT).div_ceil(Lanes::<S>::WIDTH)).map(|index| Self(index, PhantomData))
    }

    #[inline(always)]
    pub(crate) fn get(self, line: &Line) -> Lanes<S> {
        bytemuck::cast_slice(std::slice::from_ref(line))[self.0]
    }

    #[inline(always)]
    pub(crate) fn set(self, line: &mut Line, value: Lanes<S>) {
        bytemuck::cast_slice_mut(std::slice::from_mut(line))[self.0] = value;
    }

    #[inline(always)]
    pub(crate) fn get_vector(self, lines: &[Line; 3]) -> V3<Lanes<S>> {
        V3([self.get(&lines[0]), self.get(&lines[1]), self.get(&lines[2])])
    }

    #[inline(always)]
    pub(crate) fn set_vector(self, lines: &mut [Line; 3], vector: V3<Lanes<S>>) {
        for axis in 0..3 {
            self.set(&mut lines[axis], vector[axis]);
        }
    }

    #[inline(always)]
    pub(crate) fn gather(self, field: &[Node], nodes: &[u32; EIGHT]) -> V3<Lanes<S>> {
        let limit = field.len().min(u32::MAX as usize / Node::LEN) as u32;
        let mut outside = 0;
        for &node in nodes {
            outside |= u32::from(node >= limit);
        }
        assert!(outside == 0);
        let offsets = array!(0; item < EIGHT => nodes[item] * Node::LEN as u32);
        // SAFETY: every node has just been compared with the field.
        unsafe { Lanes::gather(field, &offsets[self.0 * Lanes::<S>::WIDTH..][..Lanes::<S>::WIDTH]) }
    }

    /// Adds each lane's vector to its node, times the node's `factors` if there are any.
    #[inline(always)]
    pub(crate) fn scatter(
        self,
        vector: V3<Lanes<S>>,
        field: &mut [Node],
        factors: Option<&[Node]>,
        nodes: &[u32; EIGHT],
    ) {
        let values = as_nodes(vector);
        for lane in 0..Lanes::<S>::WIDTH {
            let node = nodes[self.0 * Lanes::<S>::WIDTH + lane] as usize;
            field[node] += values[lane] * factors.map_or(Node::splat(1.0), |factors| factors[node]);
        }
    }
}

#[inline(always)]
fn as_nodes<S: Simd>(vector: V3<Lanes<S>>) -> [Node; EIGHT] {
    #[cfg(target_arch = "x86_64")]
    if Lanes::<S>::WIDTH >= 4 {
        // SAFETY: there are that many lanes.
        return unsafe { super::x86::nodes(vector) };
    }
    let mut nodes = [Node::ZERO; EIGHT];
    for axis in 0..3 {
        for (node, &value) in nodes.iter_mut().zip(vector[axis].values()) {
            node[axis] = value;
        }
    }
    nodes
}

impl Line {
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
