//! The nodes of a single element, for running a kernel outside the pass over a chunk.

use super::interface::{ElementNodes, FaceModes};
use crate::simd::tensor::V3;
use crate::simd::{Real, array};

/// An element's own copy of its nodal values, and the internal forces that the kernel gives it.
pub(crate) struct LocalNodes<R, const N: usize> {
    pub position: [V3<R>; N],
    pub velocity: [V3<R>; N],
    pub force: [V3<R>; N],
    nodal_mean_stress: R,
    faces: [FaceModes<R>; 2],
    carried_forces: [V3<R>; 4],
}

impl<R: Real, const N: usize> LocalNodes<R, N> {
    /// All nodes are at the origin and at rest until the caller sets them.
    #[inline(always)]
    pub(crate) fn new(nodal_mean_stress: R) -> Self {
        let zeros = [V3::zero(); N];
        Self {
            position: zeros,
            velocity: zeros,
            force: zeros,
            nodal_mean_stress,
            faces: [FaceModes::zero(); 2],
            carried_forces: [V3::zero(); 4],
        }
    }
}

impl<R: Real, const N: usize> ElementNodes<R> for LocalNodes<R, N> {
    #[inline(always)]
    fn positions<const M: usize>(&self, first: usize) -> [V3<R>; M] {
        array!(self.position[0]; k < M => self.position[first + k])
    }

    #[inline(always)]
    fn velocities<const M: usize>(&self, first: usize) -> [V3<R>; M] {
        array!(self.velocity[0]; k < M => self.velocity[first + k])
    }

    #[inline(always)]
    fn nodal_mean_stress(&self) -> R {
        self.nodal_mean_stress
    }

    #[inline(always)]
    fn scatter<const M: usize>(&mut self, first: usize, force: &[V3<R>; M]) {
        self.force[first..first + M].copy_from_slice(force);
    }

    #[inline(always)]
    fn faces(&self) -> [&FaceModes<R>; 2] {
        [&self.faces[0], &self.faces[1]]
    }

    #[inline(always)]
    fn face_mut(&mut self, side: usize) -> &mut FaceModes<R> {
        &mut self.faces[side]
    }

    #[inline(always)]
    fn carried_forces(&mut self) -> &mut [V3<R>; 4] {
        &mut self.carried_forces
    }

    #[inline(always)]
    fn column_neighbours(&self) -> [bool; 2] {
        [false; 2]
    }
}
