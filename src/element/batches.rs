//! Runs a kernel over a chunk, one element in each lane.

use pulp::{Simd, WithSimd};

use super::chunk::{Chunk, Fields};
use super::kernel::{Kernel, Nodes, Tally};
use super::uniform::Uniform;
use crate::simd::tensor::{self, V3};
use crate::simd::{self, Lanes, Line, Node, Real};

/// How many batches ahead the streams through memory are asked for.
const AHEAD: usize = 3;

/// The nodes of one batch.
struct Batch<'a> {
    count: usize,
    nodes: &'a [u32],
    slots: &'a [u16],
    patches: &'a [u32],
    fields: Fields<'a>,
    sums: &'a mut [Node],
    /// The state of a later batch. Its lines are asked for one at a time, since a burst would hold up the gathers.
    later: *const Line,
}

#[inline(always)]
fn gather<S: Simd, const N: usize>(
    field: &[Node],
    nodes: &[u32],
    count: usize,
    later: *const Line,
) -> [V3<Lanes<S>>; N] {
    let (width, nodes) = (Lanes::<S>::WIDTH, &nodes[..count * Lanes::<S>::WIDTH]);
    let mut values = [V3::zero(); N];
    for local in 0..N {
        if local < count {
            simd::prefetch(later.wrapping_add(local));
            // SAFETY: `Chunk::check` has compared the field with the chunk's highest node.
            values[local] = unsafe { Lanes::gather(field, &nodes[local * width..][..width]) };
        }
    }
    values
}

impl<S: Simd, const N: usize> Nodes<Lanes<S>, N> for Batch<'_> {
    #[inline(always)]
    fn position(&self) -> [V3<Lanes<S>>; N] {
        gather(self.fields.position, self.nodes, self.count, self.later)
    }

    #[inline(always)]
    fn rate(&self) -> [V3<Lanes<S>>; N] {
        gather(self.fields.rate, self.nodes, self.count, self.later.wrapping_add(N))
    }

    #[inline(always)]
    fn patch_stress(&self) -> Lanes<S> {
        let mut sum = Lanes::of(0.0);
        for patches in self.patches.chunks_exact(Lanes::<S>::WIDTH) {
            let mut stress = sum;
            for (stress, &patch) in stress.values_mut().iter_mut().zip(patches) {
                *stress = self.fields.patch_stress[patch as usize];
            }
            sum = sum.plus(stress, Lanes::of(1.0 / N as f64));
        }
        sum
    }

    #[inline(always)]
    fn resist(&mut self, force: &[V3<Lanes<S>>; N]) {
        let (width, slots) = (Lanes::<S>::WIDTH, &self.slots[..self.count * Lanes::<S>::WIDTH]);
        // Written out for a hexahedron, so that its forces go from registers.
        macro_rules! scatter {
            ($($local:expr),*) => {{$(
                simd::prefetch(self.later.wrapping_add(2 * N + $local));
                // SAFETY: `sums` has a place for every owned and borrowed node and for the spare slot.
                unsafe { Lanes::scatter(force[$local % N], self.sums, &slots[$local * width..][..width]) };
            )*}};
        }
        if (N, self.count) == (8, 8) {
            scatter!(0, 1, 2, 3, 4, 5, 6, 7);
        } else {
            for local in 0..self.count {
                scatter!(local);
            }
        }
    }
}

pub(super) struct Update<'a, K, const N: usize> {
    pub chunk: &'a mut Chunk,
    pub kernel: &'a K,
    pub fields: Fields<'a>,
    pub sums: &'a mut [Node],
    /// Where the owned sums will go.
    pub force: &'a [Node],
}

impl<K: Kernel<N>, const N: usize> WithSimd for Update<'_, K, N> {
    type Output = Result<Tally, usize>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        let Self { chunk, kernel, fields, sums, force } = self;
        let (width, count, state_len) =
            (Lanes::<S>::WIDTH, kernel.node_count(), chunk.formulation.state_len());
        let Chunk { nodes, slots, patches, state, .. } = chunk;
        let (cells, owned) = (chunk.cells.clone(), chunk.owned.clone());
        let (batches, lines) = (cells.len().div_ceil(width), (state_len * width).div_ceil(8));
        let (mut total, fresh) = (Tally::<Lanes<S>>::zero(), owned.len().div_ceil(batches));
        let entries = nodes.chunks_exact(count * width).zip(slots.chunks_exact(count * width));
        let (mut states, mut patches) = (state.lanes_mut::<S>(), &patches[..]);
        simd::align_stack();
        for (batch, (nodes, slots)) in entries.enumerate() {
            let state = states.split_off_mut(..state_len).expect("each batch has a state");
            let later = state.as_ptr().wrapping_add(AHEAD * state_len).cast::<Line>();
            for line in 3 * N..lines {
                simd::prefetch(later.wrapping_add(line));
            }
            // The next chunk's nodes, and this one's forces.
            simd::prefetch_all(fields.position.as_ptr().wrapping_add(owned.end + batch * fresh), 12);
            simd::prefetch_all(fields.rate.as_ptr().wrapping_add(owned.end + batch * fresh), 12);
            simd::prefetch_all(force.as_ptr().wrapping_add(batch * fresh), 10);
            simd::prefetch_all(nodes.as_ptr().wrapping_add(AHEAD * count * width), N * width);
            simd::prefetch_all(slots.as_ptr().wrapping_add(AHEAD * count * width), N * width);
            let patches = patches.split_off(..count * width).unwrap_or_default();
            let mut nodes = Batch { count, nodes, slots, patches, fields, sums, later };
            let mut tally = match kernel.update(&mut nodes, state, fields.step) {
                Ok(tally) => tally,
                Err(volume) => {
                    let lane = volume.values().iter().position(|&volume| !volume.all_positive()).unwrap_or(0);
                    return Err((cells.start + batch * width + lane).min(cells.end - 1));
                }
            };
            let live = cells.len() - batch * width;
            if live < width {
                let mut mask = Lanes::of(0.0);
                mask.values_mut()[..live].fill(1.0);
                (tally.internal, tally.hourglass, tally.viscous) =
                    (tally.internal * mask, tally.hourglass * mask, tally.viscous * mask);
            }
            total = total.merge(tally);
        }
        Ok(Tally {
            internal: total.internal.values().iter().sum(),
            hourglass: total.hourglass.values().iter().sum(),
            viscous: total.viscous.values().iter().sum(),
            frequency: total.frequency.largest(),
        })
    }
}

pub(super) struct Volumes<'a, const D: usize, const N: usize> {
    pub chunk: &'a mut Chunk,
    pub kernel: Uniform<'a, D, N>,
    pub fields: Fields<'a>,
}

impl<const D: usize, const N: usize> WithSimd for Volumes<'_, D, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { chunk, kernel, fields } = self;
        let width = Lanes::<S>::WIDTH;
        for (nodes, volumes) in chunk.nodes.chunks_exact(N * width).zip(chunk.volumes.chunks_exact_mut(width))
        {
            let integrals =
                kernel.integrals(&gather::<S, N>(fields.position, nodes, N, nodes.as_ptr().cast()));
            let mut volume = integrals.volume;
            if !kernel.0.solid.finite {
                let values = gather::<S, N>(fields.rate, nodes, N, nodes.as_ptr().cast());
                volume = tensor::trace(&kernel.gradient_of(&values, &integrals)).times(fields.step.scale);
            }
            volumes.copy_from_slice(volume.times(kernel.0.section / N as f64).values());
        }
    }
}
