//! Runs a kernel over a chunk, one element in each lane.

use pulp::{Simd, WithSimd};

use super::chunk::{Chunk, Fields};
use super::kernel::{ElementTotals, Face, Kernel, Nodes, Notes};
use super::stacks::{FACES, Footing};
use super::stages::{DEPTH, each_slot};
use super::uniform::Uniform;
use crate::simd::tensor::{self, V3};
use crate::simd::{self, Lanes, PaddedVec3, Real, unrolled};

/// What the batches of a chunk share. The lists are the whole chunk's.
struct Common<'a, R> {
    nodes: &'a [u32],
    slots: &'a [u16],
    patches: &'a [u32],
    fields: Fields<'a>,
    sums: &'a mut [PaddedVec3],
    /// For hexahedra: the faces in use, and the forces that are handed up.
    faces: [Face<R>; FACES],
    carried: [V3<R>; 4],
}

/// A batch that is under way.
struct Flight<'a, R, T> {
    notes: T,
    /// Empty if there is no batch, or it has failed.
    state: &'a mut [R],
    footing: Footing,
}

/// The `count` nodes of each element of the batch at `index`. Its kernel has room for `N`.
struct Batch<'a, 'b, S: Simd, const N: usize> {
    index: usize,
    count: usize,
    footing: Footing,
    common: &'b mut Common<'a, Lanes<S>>,
}

/// The first `count` of `M` nodes.
#[inline(always)]
fn gather<S: Simd, const M: usize>(
    field: *const PaddedVec3,
    nodes: &[u32],
    count: usize,
) -> [V3<Lanes<S>>; M] {
    let (width, nodes) = (Lanes::<S>::WIDTH, &nodes[..count.min(M) * Lanes::<S>::WIDTH]);
    let mut values = [V3::zero(); M];
    for local in 0..M {
        if local < count {
            // SAFETY: `Chunk::check` has compared the field with the chunk's highest node, and no other chunk moves
            // a node that this one touches.
            values[local] = unsafe { Lanes::gather(field, &nodes[local * width..][..width]) };
        }
    }
    values
}

impl<S: Simd, const N: usize> Batch<'_, '_, S, N> {
    /// The place of a local node in the chunk's lists.
    #[inline(always)]
    fn place(&self, local: usize) -> usize {
        (self.index * self.count + local) * Lanes::<S>::WIDTH
    }

    /// The place of the lower (0) or the upper face (1).
    #[inline(always)]
    fn face(&self, side: usize) -> usize {
        usize::from(self.footing.faces[side]) % FACES
    }
}

impl<S: Simd, const N: usize> Nodes<Lanes<S>> for Batch<'_, '_, S, N> {
    #[inline(always)]
    fn position<const M: usize>(&self, first: usize) -> [V3<Lanes<S>>; M] {
        gather(self.common.fields.position.as_ptr(), &self.common.nodes[self.place(first)..], self.count)
    }

    #[inline(always)]
    fn rate<const M: usize>(&self, first: usize) -> [V3<Lanes<S>>; M] {
        gather(self.common.fields.rate.as_ptr(), &self.common.nodes[self.place(first)..], self.count)
    }

    #[inline(always)]
    fn uses_columns(&self) -> [bool; 2] {
        self.footing.stacked
    }

    #[inline(always)]
    fn faces(&self) -> [&Face<Lanes<S>>; 2] {
        [&self.common.faces[self.face(0)], &self.common.faces[self.face(1)]]
    }

    #[inline(always)]
    fn face_mut(&mut self, side: usize) -> &mut Face<Lanes<S>> {
        &mut self.common.faces[self.face(side)]
    }

    #[inline(always)]
    fn carried(&mut self) -> &mut [V3<Lanes<S>>; 4] {
        &mut self.common.carried
    }

    #[inline(always)]
    fn patch_stress(&self) -> Lanes<S> {
        let mut sum = Lanes::of(0.0);
        let patches = self.common.patches.get(self.place(0)..self.place(N)).unwrap_or_default();
        for patches in patches.chunks_exact(Lanes::<S>::WIDTH) {
            let mut stress = sum;
            for (stress, &patch) in stress.values_mut().iter_mut().zip(patches) {
                *stress = self.common.fields.patch_stress[patch as usize];
            }
            sum = sum.add_product(stress, Lanes::of(1.0 / N as f64));
        }
        sum
    }

    #[inline(always)]
    fn resist<const M: usize>(&mut self, first: usize, force: &[V3<Lanes<S>>; M]) {
        let (width, count) = (Lanes::<S>::WIDTH, self.count.min(M));
        let slots = &self.common.slots[self.place(first)..][..count * width];
        macro_rules! scatter {
            ($local:expr) => {{
                // SAFETY: `sums` has a place for every owned and borrowed node and for the spare slot.
                unsafe {
                    Lanes::scatter(force[$local % M], self.common.sums, &slots[$local * width..][..width])
                };
            }};
        }
        if (M, count) == (4, 4) {
            // Neighbouring lanes share neighbouring corners, and a sum must wait for the last one at its node.
            unrolled!(local in 0, 2, 1, 3 => scatter!(local));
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
    pub sums: &'a mut [PaddedVec3],
    /// Where the owned sums will go.
    pub force: &'a [PaddedVec3],
}

/// Asks for what later batches and the next chunk read.
struct Lookahead<'a> {
    /// The nodes that each batch adds to those of the chunk, and the first of the next chunk's own.
    fresh: usize,
    next: usize,
    force: &'a [PaddedVec3],
}

impl Lookahead<'_> {
    /// Each slot of the plan asks for a part, since a burst would hold up the work. `states` are those after the
    /// `newest` batch's.
    #[inline(always)]
    fn ask<S: Simd, K: Kernel<N>, const N: usize>(
        &self,
        slot: usize,
        newest: &Batch<S, N>,
        states: &[Lanes<S>],
    ) {
        let (Common { nodes, slots, fields, .. }, entries) = (&*newest.common, N * Lanes::<S>::WIDTH);
        let (done, new_nodes) = (newest.index * self.fresh, entries / 8 + 4);
        // The streams start at different slots.
        let share = |stream: usize| [(slot + stream) % K::PLAN.len(), K::PLAN.len()];
        simd::prefetch_share(states.as_ptr(), K::LEAST_STATE + 2, share(0), simd::prefetch);
        simd::prefetch_share(
            nodes.as_ptr().wrapping_add(newest.place(4 * N)),
            entries,
            share(1),
            simd::prefetch,
        );
        simd::prefetch_share(
            slots.as_ptr().wrapping_add(newest.place(2 * N)),
            entries,
            share(6),
            simd::prefetch,
        );
        let far = |first: *const PaddedVec3, stream| {
            simd::prefetch_share(first.wrapping_add(done), new_nodes, share(stream), |line| {
                simd::prefetch_far(line, 1)
            });
        };
        far(self.force.as_ptr(), 0);
        far(fields.position.as_ptr().wrapping_add(self.next), 2);
        far(fields.rate.as_ptr().wrapping_add(self.next), 4);
    }
}

impl<K: Kernel<N>, const N: usize> WithSimd for Update<'_, K, N> {
    type Output = Result<ElementTotals, usize>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        let Self { chunk, kernel, fields, sums, force } = self;
        let (width, count, state_len) =
            (Lanes::<S>::WIDTH, kernel.node_count(), chunk.formulation.state_len());
        let Chunk { nodes, slots, patches, state, places, footings, cells, owned, .. } = chunk;
        let mut common = Common {
            nodes,
            slots,
            patches,
            fields,
            sums,
            faces: [Face::blank(); FACES],
            carried: [V3::zero(); 4],
        };
        macro_rules! idle {
            () => {
                &mut Flight {
                    notes: K::Notes::<Lanes<S>>::blank(),
                    state: &mut [],
                    footing: Footing::default(),
                }
            };
        }
        // From the newest to the oldest.
        let mut flights: [_; DEPTH] = [idle!(), idle!(), idle!()];
        let (mut states, mut total, mut inverted) = (state.lanes_mut::<S>(), ElementTotals::blank(), None);
        let (batches, longest) =
            (cells.len().div_ceil(width), K::PLAN.iter().fold(0, |most, slot| slot.1.max(most)));
        let ahead = Lookahead { fresh: owned.len().div_ceil(batches), next: owned.end, force };
        simd::align_stack();
        for newest in 0..batches + longest {
            let [new, old, oldest] = flights;
            flights = [oldest, new, old];
            flights[0].state = if newest < batches {
                states.split_off_mut(..state_len).unwrap_or_default()
            } else {
                &mut []
            };
            flights[0].footing = footings.get(newest).copied().unwrap_or_default();
            each_slot!(SLOT < K::PLAN.len() => {
                let (lag, common) = (K::PLAN[SLOT].1, &mut common);
                ahead.ask::<S, K, N>(SLOT, &Batch { index: newest, count, footing: Footing::default(), common }, states);
                let (Flight { notes, state, footing }, index) = (&mut *flights[lag], newest.wrapping_sub(lag));
                if state.len() >= K::LEAST_STATE
                    && let Err(volume) =
                        kernel.stage::<_, SLOT>(&mut Batch::<S, N> { index, count, footing: *footing, common }, state, notes, fields.step)
                {
                    std::hint::cold_path();
                    let lane = volume.values().iter().position(|&volume| !volume.all_positive());
                    (*state, inverted) = (&mut [], inverted.or(Some(index * width + lane.unwrap_or(0))));
                }
            });
            if let Some(batch) = newest.checked_sub(longest) {
                let (mut totals, live) = (flights[longest].notes.totals(), cells.len() - batch * width);
                if live < width {
                    let mut mask = Lanes::of(0.0);
                    mask.values_mut()[..live].fill(1.0);
                    (totals.internal, totals.hourglass, totals.viscous) =
                        (totals.internal * mask, totals.hourglass * mask, totals.viscous * mask);
                }
                total = total.merge(totals);
            }
        }
        if let Some(place) = inverted.map(|place| place.min(cells.len() - 1)) {
            let element = places.iter().position(|&own| usize::from(own) == place);
            return Err(cells.start + element.unwrap_or(place));
        }
        Ok(ElementTotals {
            internal: total.internal.values().iter().sum(),
            hourglass: total.hourglass.values().iter().sum(),
            viscous: total.viscous.values().iter().sum(),
            frequency: total.frequency.reduce_max(),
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
            let integrals = kernel.integrals(&gather::<S, N>(fields.position.as_ptr(), nodes, N));
            let mut volume = integrals.volume;
            if !kernel.0.solid.finite {
                let values = gather::<S, N>(fields.rate.as_ptr(), nodes, N);
                volume = tensor::trace(&kernel.gradient_of(&values, &integrals)).times(fields.step.scale);
            }
            volumes.copy_from_slice(volume.times(kernel.0.section / N as f64).values());
        }
    }
}
