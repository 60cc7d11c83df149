//! Runs a kernel over a chunk, one element in each lane.

use pulp::{Simd, WithSimd};

use super::chunk::{Chunk, Fields};
use super::kernel::{Kernel, Nodes, Notes, Stack, Tally, each_stage};
use super::uniform::Uniform;
use crate::simd::tensor::{self, V3};
use crate::simd::{self, Lanes, Node, Real, Twin, array, unrolled};

/// The most batches that take each stage together, and the most elements. Their notes must stay in the first cache.
const GROUP: [usize; 2] = [4, 16];

/// The nodes of the batch at `index`, for elements that have room for `N`. The slices are the whole chunk's.
struct Batch<'a, S: Simd, const N: usize> {
    index: usize,
    count: usize,
    nodes: &'a [u32],
    slots: &'a [u16],
    patches: &'a [u32],
    stacked: &'a [bool],
    fields: Fields<'a>,
    sums: &'a mut [Node],
    stack: &'a mut Stack<Lanes<S>>,
}

/// The first `count` of `M` nodes.
#[inline(always)]
fn gather<S: Simd, const M: usize>(field: &[Node], nodes: &[u32], count: usize) -> [V3<Lanes<S>>; M] {
    let (width, nodes) = (Lanes::<S>::WIDTH, &nodes[..count.min(M) * Lanes::<S>::WIDTH]);
    let mut values = [V3::zero(); M];
    for local in 0..M {
        if local < count {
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
            &self.nodes[(self.index * self.count + first) * Lanes::<S>::WIDTH..],
            self.count,
        )
    }

    #[inline(always)]
    fn rate<const M: usize>(&self, first: usize) -> [V3<Lanes<S>>; M] {
        gather(
            self.fields.rate,
            &self.nodes[(self.index * self.count + first) * Lanes::<S>::WIDTH..],
            self.count,
        )
    }

    #[inline(always)]
    fn is_stacked(&self) -> [bool; 2] {
        [self.stacked[self.index], self.stacked.get(self.index + 1) == Some(&true)]
    }

    #[inline(always)]
    fn stack(&mut self) -> &mut Stack<Lanes<S>> {
        self.stack
    }

    #[inline(always)]
    fn patch_stress(&self) -> Lanes<S> {
        let mut sum = Lanes::of(0.0);
        let entries = N * Lanes::<S>::WIDTH;
        let patches = self.patches.get(self.index * entries..(self.index + 1) * entries).unwrap_or_default();
        for patches in patches.chunks_exact(Lanes::<S>::WIDTH) {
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
        let slots = &self.slots[(self.index * self.count + first) * width..][..count * width];
        macro_rules! scatter {
            ($local:expr) => {{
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

/// Asks for what later batches read. Each stage asks for a part, since a burst would hold up its own work.
struct Lookahead<'a> {
    /// The batches of a group, and the nodes that each batch adds to those of the chunk.
    group: usize,
    fresh: usize,
    /// The next chunk's own nodes.
    next: usize,
    force: &'a [Node],
}

impl Lookahead<'_> {
    #[inline(always)]
    fn ask<S: Simd, const N: usize>(&self, is_due: [bool; 5], batch: &Batch<S, N>, state: &[Lanes<S>]) {
        let (width, Fields { position, rate, .. }) = (Lanes::<S>::WIDTH, batch.fields);
        let (entries, fresh) = (batch.count * width, batch.index * self.fresh);
        let first = (batch.index + self.group) * entries;
        if is_due[0] {
            simd::prefetch_all(self.force.as_ptr().wrapping_add(fresh), width * N / 8 + 2);
            simd::prefetch_all(
                batch.nodes.as_ptr().wrapping_add(first + 2 * self.group * entries),
                N * width,
            );
            simd::prefetch_all(batch.slots.as_ptr().wrapping_add(first), N * width);
        }
        // The next group's state. That of a one-point element is within 3 N numbers.
        let (later, half) = (state.as_ptr().wrapping_add(self.group * state.len()), 3 * N / 2);
        if is_due[1] {
            simd::prefetch_all(later, half);
        }
        if is_due[2] {
            let rest = if is_due[1] { state.len().saturating_sub(half) } else { half };
            simd::prefetch_all(later.wrapping_add(half), rest);
        }
        if is_due[3] {
            for field in [position, rate] {
                simd::prefetch_all(field.as_ptr().wrapping_add(self.next + fresh), width * N / 8 + 2);
            }
        }
        if is_due[4]
            && N == 8
            && let Some(later) = batch.nodes.get(first..first + N * width)
        {
            // Two corners of each new face. The lanes are neighbours, so that is nearly all of their nodes.
            let ask = |corner: usize| {
                for &offset in &later[corner * width..][..width] {
                    simd::prefetch(position.as_ptr().cast::<f64>().wrapping_add(offset as usize));
                    simd::prefetch(rate.as_ptr().cast::<f64>().wrapping_add(offset as usize));
                }
            };
            unrolled!(corner in 4, 6 => ask(corner));
            if batch.stacked.get(batch.index + self.group) == Some(&false) {
                unrolled!(corner in 0, 2 => ask(corner));
            }
        }
    }
}

impl<K: Kernel<N>, const N: usize> WithSimd for Update<'_, K, N> {
    type Output = Result<Tally, usize>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        let Self { chunk, kernel, fields, sums, force } = self;
        let (width, count, state_len) =
            (Lanes::<S>::WIDTH, kernel.node_count(), chunk.formulation.state_len());
        let Chunk { nodes, slots, patches, state, places, stacked, cells, owned, .. } = chunk;
        let (nodes, slots, patches, stacked) = (&nodes[..], &slots[..], &patches[..], &stacked[..]);
        let (mut stack, mut notes) = (Stack::new(), [K::Notes::<Lanes<S>>::blank(); GROUP[0]]);
        let (cells, states, mut total) = (cells.clone(), state.lanes_mut::<S>(), Tally::blank());
        let batches = cells.len().div_ceil(width);
        let group = if K::STAGES > 1 { GROUP[0].min(GROUP[1] / width) } else { 1 };
        let ahead = Lookahead { group, fresh: owned.len().div_ceil(batches), next: owned.end, force };
        simd::align_stack();
        for first in (0..batches).step_by(group) {
            let notes = &mut notes[..group.min(batches - first)];
            each_stage!(STAGE < K::STAGES => {
                let mut rest = &mut states[first * state_len..];
                for (index, notes) in (first..).zip(notes.iter_mut()) {
                    let state = rest.split_off_mut(..state_len).expect("each batch has a state");
                    let stack = &mut stack;
                    let mut batch =
                        Batch::<S, N> { index, count, nodes, slots, patches, stacked, fields, sums, stack };
                    ahead.ask(array!(false; part < 5 => STAGE == (part + 1) % K::STAGES), &batch, state);
                    if let Err(volume) = kernel.stage::<_, STAGE>(&mut batch, state, notes, fields.step) {
                        let lane = volume.values().iter().position(|&volume| !volume.all_positive());
                        let place = (index * width + lane.unwrap_or(0)).min(cells.len() - 1);
                        let element = places.iter().position(|&own| usize::from(own) == place);
                        return Err(cells.start + element.unwrap_or(place));
                    }
                }
            });
            for (batch, notes) in (first..).zip(notes) {
                let (mut tally, live) = (notes.tally(), cells.len() - batch * width);
                if live < width {
                    let mut mask = Lanes::of(0.0);
                    mask.values_mut()[..live].fill(1.0);
                    (tally.internal, tally.hourglass, tally.viscous) =
                        (tally.internal * mask, tally.hourglass * mask, tally.viscous * mask);
                }
                total = total.merge(tally);
            }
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
            let integrals = kernel.integrals(&gather::<S, N>(fields.position, nodes, N));
            let mut volume = integrals.volume;
            if !kernel.0.solid.finite {
                let values = gather::<S, N>(fields.rate, nodes, N);
                volume = tensor::trace(&kernel.gradient_of(&values, &integrals)).times(fields.step.scale);
            }
            volumes.copy_from_slice(volume.times(kernel.0.section / N as f64).values());
        }
    }
}
