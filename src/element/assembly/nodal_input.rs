//! The nodal fields that an update reads, and the shared access to positions that lets a hook move private nodes
//! while other chunks are at work.

use std::marker::PhantomData;
use std::ops::Range;

use crate::element::kernel::ElementStep;
use crate::simd::PaddedVec3;

/// Whether the positions are final when an update starts.
pub(crate) enum PositionAccess<'a> {
    /// The elements read these positions, and nothing moves.
    Fixed(&'a [PaddedVec3]),
    /// The hook may move each chunk's private nodes in `position` before the chunk runs. At small strain the elements
    /// read the undeformed `reference` instead.
    Moving { position: &'a mut [PaddedVec3], reference: Option<&'a [PaddedVec3]> },
}

/// A [`PositionAccess`] that all threads can hold at once.
#[derive(Clone, Copy)]
pub(super) struct SharedPositions<'a> {
    /// The field that the elements read.
    read: *const [PaddedVec3],
    /// The field that a hook may move. It has the length of `read`, and may be the same field.
    moved: Option<*mut PaddedVec3>,
    borrow: PhantomData<&'a mut [PaddedVec3]>,
}

// SAFETY: the only writes are through `private_nodes`, whose caller promises that nobody else uses those nodes.
unsafe impl Send for SharedPositions<'_> {}
// SAFETY: as for `Send`.
unsafe impl Sync for SharedPositions<'_> {}

impl<'a> From<PositionAccess<'a>> for SharedPositions<'a> {
    fn from(access: PositionAccess<'a>) -> Self {
        match access {
            PositionAccess::Fixed(position) => Self { read: position, moved: None, borrow: PhantomData },
            PositionAccess::Moving { position, reference } => {
                assert!(reference.is_none_or(|reference| reference.len() == position.len()));
                let moved = std::ptr::from_mut(position);
                let read = reference.map_or(moved.cast_const(), std::ptr::from_ref);
                Self { read, moved: Some(moved.cast()), borrow: PhantomData }
            }
        }
    }
}

impl<'a> SharedPositions<'a> {
    /// The start of the field that the elements read.
    #[inline(always)]
    pub(super) fn as_ptr(self) -> *const PaddedVec3 {
        self.read.cast()
    }

    pub(super) fn len(self) -> usize {
        self.read.len()
    }

    /// The positions of `nodes`, for a hook to move; empty if the positions are fixed.
    ///
    /// # Safety
    /// Nobody else reads or writes these nodes while the slice is in use.
    pub(super) unsafe fn private_nodes(self, nodes: Range<usize>) -> &'a mut [PaddedVec3] {
        assert!(nodes.start <= nodes.end && nodes.end <= self.len());
        // SAFETY: the nodes are within the field, and the rest is the caller's promise.
        self.moved.map_or(&mut [], |first| unsafe {
            std::slice::from_raw_parts_mut(first.add(nodes.start), nodes.len())
        })
    }
}

/// What a pass over the elements is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// It advances their state.
    Advance,
    /// It finds the forces after an elastic step, and leaves their state as it was.
    Trial,
    /// It is a trial that also puts each element's own squared frequency in place of its weight.
    Measure,
}

/// All that the kernels read in one update, beside the elements' own state.
#[derive(Clone, Copy)]
pub(super) struct NodalInput<'a, P = SharedPositions<'a>> {
    /// The positions at the end of the step; at small strain, the undeformed ones.
    pub position: P,
    /// The velocities, which times [`ElementStep::velocity_scale`] are the step's displacement.
    pub velocity: &'a [PaddedVec3],
    /// The mean stress of each nodal volume.
    pub nodal_mean_stress: &'a [f64],
    pub step: ElementStep,
    pub purpose: Purpose,
}

impl<'a> NodalInput<'a> {
    /// The input for measuring a mesh that does not move. The positions stand in for the velocities, whose scale is 0.
    pub(super) fn at_rest(position: &'a [PaddedVec3]) -> Self {
        Self { step: ElementStep::NONE, ..Self::displaced(position, position) }
    }

    /// The input for measuring a mesh after one step of this `displacement`.
    pub(super) fn displaced(position: &'a [PaddedVec3], displacement: &'a [PaddedVec3]) -> Self {
        Self {
            position: PositionAccess::Fixed(position).into(),
            velocity: displacement,
            nodal_mean_stress: &[],
            step: ElementStep { velocity_scale: 1.0, ..ElementStep::NONE },
            purpose: Purpose::Advance,
        }
    }
}
