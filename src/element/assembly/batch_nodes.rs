//! The gathers and scatters between a chunk's nodes and the SIMD lanes of one batch.

use pulp::Simd;

use super::nodal_input::NodalInput;
use crate::element::kernel::{ElementNodes, FaceModes};
use crate::element::layout::{ColumnLink, FACE_BUFFERS};
use crate::simd::tensor::V3;
use crate::simd::{Lanes, PaddedVec3, Real, unrolled};

/// What all batches share during a pass over a chunk. The three lists are the chunk's own.
pub(super) struct ChunkContext<'a, R> {
    pub gather_offsets: &'a [u32],
    pub scatter_offsets: &'a [u16],
    pub nodal_volumes: &'a [u32],
    pub input: NodalInput<'a>,
    /// The internal forces, in the order that `scatter_offsets` assumes.
    pub sums: &'a mut [PaddedVec3],
    /// The faces of the hexahedra that are in flight.
    pub faces: [FaceModes<R>; FACE_BUFFERS],
    /// The modal forces that the last batch of hexahedra hands to the next.
    pub carried_forces: [V3<R>; 4],
}

/// The nodes of one batch, for a kernel with room for `N` of them.
pub(super) struct BatchNodes<'a, 'b, S: Simd, const N: usize> {
    /// The batch's index in the chunk.
    pub batch: usize,
    /// The number of nodes that each element has.
    pub node_count: usize,
    pub link: ColumnLink,
    pub context: &'b mut ChunkContext<'a, Lanes<S>>,
}

/// Loads `field` at the first `count` of `M` local nodes, whose `offsets` are by local node and lane. The others are
/// zero.
#[inline(always)]
pub(super) fn gather<S: Simd, const M: usize>(
    field: *const PaddedVec3,
    offsets: &[u32],
    count: usize,
) -> [V3<Lanes<S>>; M] {
    let (width, offsets) = (Lanes::<S>::WIDTH, &offsets[..count.min(M) * Lanes::<S>::WIDTH]);
    let mut values = [V3::zero(); M];
    for local in 0..M {
        if local < count {
            // SAFETY: `assert_nodes_in_bounds` has compared the field with the chunk's highest node, and no other
            // chunk moves a node that this one touches.
            values[local] = unsafe { Lanes::gather(field, &offsets[local * width..][..width]) };
        }
    }
    values
}

impl<S: Simd, const N: usize> BatchNodes<'_, '_, S, N> {
    /// Where the lanes of a local node start in the chunk's lists.
    #[inline(always)]
    pub(super) fn list_index(&self, local: usize) -> usize {
        (self.batch * self.node_count + local) * Lanes::<S>::WIDTH
    }

    /// The buffer of the lower (0) or the upper face (1).
    #[inline(always)]
    fn face_buffer(&self, side: usize) -> usize {
        usize::from(self.link.face_buffers[side]) % FACE_BUFFERS
    }
}

impl<S: Simd, const N: usize> ElementNodes<Lanes<S>> for BatchNodes<'_, '_, S, N> {
    #[inline(always)]
    fn positions<const M: usize>(&self, first: usize) -> [V3<Lanes<S>>; M] {
        let context = &self.context;
        gather(
            context.input.position.as_ptr(),
            &context.gather_offsets[self.list_index(first)..],
            self.node_count,
        )
    }

    #[inline(always)]
    fn velocities<const M: usize>(&self, first: usize) -> [V3<Lanes<S>>; M] {
        let context = &self.context;
        gather(
            context.input.velocity.as_ptr(),
            &context.gather_offsets[self.list_index(first)..],
            self.node_count,
        )
    }

    #[inline(always)]
    fn nodal_mean_stress(&self) -> Lanes<S> {
        let mut sum = Lanes::of(0.0);
        let volumes = self
            .context
            .nodal_volumes
            .get(self.list_index(0)..self.list_index(self.node_count))
            .unwrap_or_default();
        for volumes in volumes.chunks_exact(Lanes::<S>::WIDTH) {
            let mut stress = sum;
            for (stress, &volume) in stress.values_mut().iter_mut().zip(volumes) {
                *stress = self.context.input.nodal_mean_stress[volume as usize];
            }
            sum = sum.add_product(stress, Lanes::of(1.0 / self.node_count as f64));
        }
        sum
    }

    #[inline(always)]
    fn scatter<const M: usize>(&mut self, first: usize, force: &[V3<Lanes<S>>; M]) {
        let (width, count) = (Lanes::<S>::WIDTH, self.node_count.min(M));
        let offsets = &self.context.scatter_offsets[self.list_index(first)..][..count * width];
        macro_rules! scatter {
            ($local:expr) => {{
                // SAFETY: `sums` has an entry for every owned and borrowed node, and one for the spare lanes.
                unsafe {
                    Lanes::scatter(force[$local % M], self.context.sums, &offsets[$local * width..][..width])
                };
            }};
        }
        if (M, count) == (4, 4) {
            // An addition waits for the last one at its node, and neighbouring lanes share neighbouring corners. So
            // opposite corners are taken in turn.
            unrolled!(local in 0, 2, 1, 3 => scatter!(local));
        } else {
            for local in 0..count {
                scatter!(local);
            }
        }
    }

    #[inline(always)]
    fn faces(&self) -> [&FaceModes<Lanes<S>>; 2] {
        [&self.context.faces[self.face_buffer(0)], &self.context.faces[self.face_buffer(1)]]
    }

    #[inline(always)]
    fn face_mut(&mut self, side: usize) -> &mut FaceModes<Lanes<S>> {
        &mut self.context.faces[self.face_buffer(side)]
    }

    #[inline(always)]
    fn carried_forces(&mut self) -> &mut [V3<Lanes<S>>; 4] {
        &mut self.context.carried_forces
    }

    #[inline(always)]
    fn column_neighbours(&self) -> [bool; 2] {
        self.link.neighbours
    }
}
