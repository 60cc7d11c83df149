//! Work on a chunk's nodes that is done on its way, while they are in the cache.
//!
//! A chunk's *private* nodes are those that no other chunk touches. They may move just before it reads them, and
//! their forces are whole as soon as it has run.

use std::marker::PhantomData;
use std::ops::Range;

use pulp::{Simd, WithSimd};

use crate::simd::{self, NodePair, PaddedVec3};

/// What is done with each chunk, which has the `tasks` that start among its own nodes. Slices of nodes start at the
/// `first` of those.
pub(crate) trait NodeHook: Sync {
    type Task: Send;

    /// Its first node.
    fn start(task: &Self::Task) -> usize;

    /// Before the elements. `position` has the private nodes, if they are [moving](PositionAccess::Moving), and `force`
    /// is still as the caller has left it.
    fn before_elements(
        &self,
        tasks: &mut [Self::Task],
        first: usize,
        position: &mut [PaddedVec3],
        force: &[PaddedVec3],
    );

    /// After them. It must leave the `sums` of the internal forces at zero.
    fn after_elements(
        &self,
        tasks: &mut [Self::Task],
        first: usize,
        sums: &mut [PaddedVec3],
        force: &mut [PaddedVec3],
    );
}

/// Only sets the forces.
impl NodeHook for () {
    type Task = ();

    fn start((): &()) -> usize {
        0
    }

    fn before_elements(&self, _: &mut [()], _: usize, _: &mut [PaddedVec3], _: &[PaddedVec3]) {}

    fn after_elements(&self, _: &mut [()], _: usize, sums: &mut [PaddedVec3], force: &mut [PaddedVec3]) {
        negate(sums, force);
    }
}

/// The positions that the elements read, and those that errands move.
#[derive(Clone, Copy)]
pub(super) struct Positions<'a> {
    read: *const [PaddedVec3],
    moved: Option<*mut PaddedVec3>,
    borrow: PhantomData<&'a mut [PaddedVec3]>,
}

// SAFETY: the only writes are through `private`, whose caller promises that nobody else uses those nodes.
unsafe impl Send for Positions<'_> {}
// SAFETY: as above.
unsafe impl Sync for Positions<'_> {}

impl<'a> Positions<'a> {
    pub(super) fn fixed(position: &'a [PaddedVec3]) -> Self {
        Self { read: position, moved: None, borrow: PhantomData }
    }

    /// The elements read the `reference` instead, if there is one.
    fn moving(position: &'a mut [PaddedVec3], reference: Option<&'a [PaddedVec3]>) -> Self {
        assert!(reference.is_none_or(|reference| reference.len() == position.len()));
        let moved = std::ptr::from_mut(position);
        Self {
            read: reference.map_or(moved.cast_const(), std::ptr::from_ref),
            moved: Some(moved.cast()),
            borrow: PhantomData,
        }
    }

    #[inline(always)]
    pub(super) fn as_ptr(self) -> *const PaddedVec3 {
        self.read.cast()
    }

    pub(super) fn len(self) -> usize {
        self.read.len()
    }

    /// Empty if the positions are fixed.
    ///
    /// # Safety
    /// Nobody else reads or writes these nodes while the slice is in use.
    pub(super) unsafe fn private(self, nodes: Range<usize>) -> &'a mut [PaddedVec3] {
        assert!(nodes.start <= nodes.end && nodes.end <= self.len());
        // SAFETY: they are within the field, and the rest is the caller's promise.
        self.moved.map_or(&mut [], |first| unsafe {
            std::slice::from_raw_parts_mut(first.add(nodes.start), nodes.len())
        })
    }
}

/// Where the nodes are for one update.
pub(crate) enum PositionAccess<'a> {
    Fixed(&'a [PaddedVec3]),
    /// Errands may move private nodes. At small strain the elements read the reference positions instead.
    Moving {
        position: &'a mut [PaddedVec3],
        reference: Option<&'a [PaddedVec3]>,
    },
}

impl<'a> From<PositionAccess<'a>> for Positions<'a> {
    fn from(placing: PositionAccess<'a>) -> Self {
        match placing {
            PositionAccess::Fixed(position) => Self::fixed(position),
            PositionAccess::Moving { position, reference } => Self::moving(position, reference),
        }
    }
}

/// Sets the forces to minus the sums, without their spoilt spares, and the sums to zero.
pub(crate) fn negate(sums: &mut [PaddedVec3], forces: &mut [PaddedVec3]) {
    simd::dispatch(Negate { sums, forces });
}

struct Negate<'a> {
    sums: &'a mut [PaddedVec3],
    forces: &'a mut [PaddedVec3],
}

impl WithSimd for Negate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (sums, forces) = (self.sums.as_chunks_mut(), self.forces.as_chunks_mut());
        for (sum, force) in sums.0.iter_mut().zip(forces.0) {
            // Stores that miss the first cache would wait for each other.
            simd::prefetch(sum.as_ptr().wrapping_add(simd::NEAR_NODES));
            simd::prefetch(force.as_ptr().wrapping_add(simd::NEAR_NODES));
            *force = NodePair::<S>::of(std::mem::take(sum)).negated().nodes();
        }
        if let ([sum], [force]) = (sums.1, forces.1) {
            *force = NodePair::<S>::of([std::mem::take(sum); 2]).negated().nodes()[0];
        }
    }
}
