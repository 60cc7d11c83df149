//! Runs a kernel over a chunk, one element in each lane.

use pulp::{Simd, WithSimd};

use super::chunk::{Chunk, Fields};
use super::kernel::{Kernel, Nodes, Stack, Tally};
use super::uniform::Uniform;
use crate::simd::tensor::{self, V3};
use crate::simd::{self, Lanes, Line, Node, Real, Twin, unrolled};

/// How many batches ahead the streams through memory are asked for.
const AHEAD: usize = 3;

/// The nodes of one batch of elements that have room for `N`.
struct Batch<'a, S: Simd, const N: usize> {
    count: usize,
    nodes: &'a [u32],
    slots: &'a [u16],
    patches: &'a [u32],
    fields: Fields<'a>,
    sums: &'a mut [Node],
    stack: &'a mut Stack<Lanes<S>>,
    /// The state of a later batch. Its lines are asked for one at a time, since a burst would hold up the gathers.
    later: *const Line,
}

/// The first `count` of `M` nodes. Also asks for `lines` lines from `later` with each.
#[inline(always)]
fn gather<S: Simd, const M: usize>(
    field: &[Node],
    nodes: &[u32],
    count: usize,
    (later, lines): (*const Line, usize),
) -> [V3<Lanes<S>>; M] {
    let (width, nodes) = (Lanes::<S>::WIDTH, &nodes[..count.min(M) * Lanes::<S>::WIDTH]);
    let mut values = [V3::zero(); M];
    for local in 0..M {
        if local < count {
            simd::prefetch_all(later.wrapping_add(local * lines), lines);
            // SAFETY: `Chunk::check` has compared the field with the chunk's highest node.
            values[local] = unsafe { Lanes::gather(field, &nodes[local * width..][..width]) };
        }
    }
    values
}

impl<S: Simd, const N: usize> Nodes<Lanes<S>> for Batch<'_, S, N> {
    #[inline(always)]
    fn position<const M: usize>(&self, first: usize) -> [V3<Lanes<S>>; M] {
        gather(
            self.fields.position,
            &self.nodes[first * Lanes::<S>::WIDTH..],
            self.count,
            (self.later, N / M),
        )
    }

    #[inline(always)]
    fn rate<const M: usize>(&self, first: usize) -> [V3<Lanes<S>>; M] {
        let later = (self.later.wrapping_add(N), N / M);
        gather(self.fields.rate, &self.nodes[first * Lanes::<S>::WIDTH..], self.count, later)
    }

    #[inline(always)]
    fn stack(&mut self) -> &mut Stack<Lanes<S>> {
        self.stack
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
    fn resist<const M: usize>(&mut self, first: usize, force: &[V3<Lanes<S>>; M]) {
        let (width, count) = (Lanes::<S>::WIDTH, self.count.min(M));
        let slots = &self.slots[first * width..][..count * width];
        macro_rules! scatter {
            ($local:expr) => {{
                simd::prefetch_all(self.later.wrapping_add(2 * N + $local * (N / M)), N / M);
                // SAFETY: `sums` has a place for every owned and borrowed node and for the spare slot.
                unsafe { Lanes::scatter(force[$local % M], self.sums, &slots[$local * width..][..width]) };
            }};
        }
        if (M, count) == (4, 4) {
            unrolled!(local in 0, 1, 2, 3 => scatter!(local));
        } else {
            for local in 0..count {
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
        let Chunk { nodes, slots, patches, state, places, stacked, .. } = chunk;
        let mut stack = Stack::new();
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
            for node in (batch * fresh..(batch + 1) * fresh).step_by(2) {
                simd::prefetch(fields.position.as_ptr().wrapping_add(owned.end + node));
                simd::prefetch(fields.rate.as_ptr().wrapping_add(owned.end + node));
                simd::prefetch(force.as_ptr().wrapping_add(node));
            }
            simd::prefetch_all(nodes.as_ptr().wrapping_add(AHEAD * count * width), N * width);
            simd::prefetch_all(slots.as_ptr().wrapping_add(AHEAD * count * width), N * width);
            let patches = patches.split_off(..count * width).unwrap_or_default();
            (stack.below, stack.above) = (stack.above, stacked.get(batch + 1) == Some(&true));
            let mut nodes =
                Batch::<S, N> { count, nodes, slots, patches, fields, sums, stack: &mut stack, later };
            let mut tally = match kernel.update(&mut nodes, state, fields.step) {
                Ok(tally) => tally,
                Err(volume) => {
                    let lane = volume.values().iter().position(|&volume| !volume.all_positive()).unwrap_or(0);
                    let place = (batch * width + lane).min(cells.len() - 1);
                    return Err(cells.start
                        + places.iter().position(|&own| usize::from(own) == place).unwrap_or(place));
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

/// Sets the forces to minus the sums, without their spoilt spares, and the sums to zero.
pub(super) struct Negate<'a> {
    pub sums: &'a mut [Node],
    pub forces: &'a mut [Node],
}

impl WithSimd for Negate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (zero, sign) = (Twin::<S>::of([Node::ZERO; 2]), Twin::of([Node::splat(-1.0); 2]));
        let (sums, forces) = (self.sums.as_chunks_mut(), self.forces.as_chunks_mut());
        for (sum, force) in sums.0.iter_mut().zip(forces.0) {
            *force = zero.plus(sign, Twin::of(std::mem::take(sum))).nodes();
        }
        if let ([sum], [force]) = (sums.1, forces.1) {
            *force = zero.plus(sign, Twin::of([std::mem::take(sum); 2])).nodes()[0];
        }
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
                kernel.integrals(&gather::<S, N>(fields.position, nodes, N, (std::ptr::null(), 0)));
            let mut volume = integrals.volume;
            if !kernel.0.solid.finite {
                let values = gather::<S, N>(fields.rate, nodes, N, (std::ptr::null(), 0));
                volume = tensor::trace(&kernel.gradient_of(&values, &integrals)).times(fields.step.scale);
            }
            volumes.copy_from_slice(volume.times(kernel.0.section / N as f64).values());
        }
    }
}
