//! Lets the time scheme work on a chunk's nodes just before and after its elements, while they are in the cache.
//!
//! A chunk's *private* nodes are those that no other chunk touches. They may be moved just before the chunk reads
//! them, and their forces are complete as soon as it has run.

use pulp::{Simd, WithSimd};

use crate::simd::{self, NodePair, PaddedVec3};

/// The scheme's work on the nodes of each chunk.
///
/// A chunk is given the `tasks` that start among the nodes that it owns. Every slice of nodal values starts at the
/// node `first`, the first that it owns.
pub(crate) trait NodeHook: Sync {
    /// The scheme's record of the work on one range of nodes.
    type Task: Send;

    /// The first node of `task`. Tasks are listed in ascending order of it.
    fn start(task: &Self::Task) -> usize;

    /// Runs before the chunk's elements. `position` has the private nodes if they are
    /// [moving](super::PositionAccess::Moving), and is empty otherwise. `force` is still as the caller left it.
    fn before_elements(
        &self,
        tasks: &mut [Self::Task],
        first: usize,
        position: &mut [PaddedVec3],
        force: &[PaddedVec3],
    );

    /// Runs after the chunk's elements. `sums` has their internal forces at the owned nodes, and must be left at zero.
    /// [`move_negated`] moves a range of it to `force`.
    fn after_elements(
        &self,
        tasks: &mut [Self::Task],
        first: usize,
        sums: &mut [PaddedVec3],
        force: &mut [PaddedVec3],
    );
}

/// The empty hook only sets `force` to minus the internal forces.
impl NodeHook for () {
    type Task = ();

    fn start((): &()) -> usize {
        0
    }

    fn before_elements(&self, _: &mut [()], _: usize, _: &mut [PaddedVec3], _: &[PaddedVec3]) {}

    fn after_elements(&self, _: &mut [()], _: usize, sums: &mut [PaddedVec3], force: &mut [PaddedVec3]) {
        move_negated(sums, force);
    }
}

/// Sets `forces` to minus `sums`, and `sums` to zero. It also clears the padding, in which a scatter leaves garbage.
pub(crate) fn move_negated(sums: &mut [PaddedVec3], forces: &mut [PaddedVec3]) {
    simd::dispatch(NegateSums { sums, forces });
}

struct NegateSums<'a> {
    sums: &'a mut [PaddedVec3],
    forces: &'a mut [PaddedVec3],
}

impl WithSimd for NegateSums<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (sums, forces) = (self.sums.as_chunks_mut(), self.forces.as_chunks_mut());
        for (sum, force) in sums.0.iter_mut().zip(forces.0) {
            // Without the prefetch, stores that miss the L1 cache would wait for each other.
            simd::prefetch(sum.as_ptr().wrapping_add(simd::PREFETCH_NODES));
            simd::prefetch(force.as_ptr().wrapping_add(simd::PREFETCH_NODES));
            *force = NodePair::<S>::of(std::mem::take(sum)).negated().nodes();
        }
        if let ([sum], [force]) = (sums.1, forces.1) {
            *force = NodePair::<S>::of([std::mem::take(sum); 2]).negated().nodes()[0];
        }
    }
}
