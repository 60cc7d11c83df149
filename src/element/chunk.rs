//! A thread's unit of work: nearby elements of one formulation, stored in batches of one per lane.
//!
//! A chunk owns the nodes that no earlier chunk touches and writes their forces itself. Its forces on
//! other nodes wait in `border` and are added in chunk order, so no sum depends on the thread count.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use pulp::{Simd, WithSimd};

use super::kernel::{Formulation, Kernel, Nodes, Step, Tally, with_kernel};
use super::uniform::Uniform;
use crate::mesh::{CellKind, Cells};
use crate::simd::tensor::{self, V3};
use crate::simd::{self, Aligned, Lanes, Node, Real, array};

pub(super) struct Chunk {
    pub formulation: Arc<Formulation>,
    pub cells: Range<usize>,
    pub owned: Range<usize>,
    /// The nodes of `border`.
    pub borrowed: Vec<u32>,
    pub border: Vec<Node>,
    /// Offsets by batch, local node and lane. Spare lanes repeat the last element.
    nodes: Vec<u32>,
    /// Like `nodes`, into the owned nodes, then the borrowed ones, then one slot for spare lanes.
    slots: Vec<u16>,
    /// Like `nodes`, into the nodal patches; empty if the pressure is not averaged.
    pub patches: Vec<u32>,
    /// What each element tells its patches: its volume, or at small strain the step's change of it.
    pub volumes: Vec<f64>,
    /// By batch, entry and lane.
    pub state: Aligned,
    /// The state at the start of an implicit step; else empty.
    pub committed: Aligned,
    width: usize,
}

/// The nodal fields of an update.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a> {
    pub position: &'a [Node],
    pub rate: &'a [Node],
    pub patch_stress: &'a [f64],
    pub step: Step,
}

thread_local!(static SUMS: RefCell<Vec<Node>> = const { RefCell::new(Vec::new()) });

impl Chunk {
    /// `first_node` is the first that no earlier chunk touches; nodes are numbered by first touch.
    pub(super) fn new(
        formulation: Arc<Formulation>,
        all: &Cells,
        cells: Range<usize>,
        first_node: usize,
    ) -> Self {
        let (width, count) = (simd::width(), formulation.kind.node_count());
        let touched = || cells.clone().flat_map(|cell| all.nodes(cell)).copied();
        let owned = first_node..touched().map(|node| node as usize + 1).fold(first_node, usize::max);
        let mut borrowed: Vec<u32> = touched().filter(|&node| (node as usize) < first_node).collect();
        borrowed.sort_unstable();
        borrowed.dedup();
        borrowed.shrink_to_fit();
        let spare = u16::try_from(Node::LEN * (owned.len() + borrowed.len())).expect("chunks are small");
        let lanes = cells.len().next_multiple_of(width);
        let (mut nodes, mut slots) = (vec![0; lanes * count], vec![spare; lanes * count]);
        for element in 0..lanes {
            for (local, &node) in all.nodes((cells.start + element).min(cells.end - 1)).iter().enumerate() {
                let index = (element / width * count + local) * width + element % width;
                nodes[index] = u32::try_from(Node::LEN * node as usize).expect("the readers limit the nodes");
                if element < cells.len() {
                    let slot = borrowed
                        .binary_search(&node)
                        .map_or_else(|_| node as usize - first_node, |at| owned.len() + at);
                    slots[index] = (Node::LEN * slot) as u16;
                }
            }
        }
        let (state, border) =
            (Aligned::zeros(lanes * formulation.state_len()), vec![Node::ZERO; borrowed.len()]);
        let (patches, volumes, committed) = Default::default();
        Self {
            formulation,
            cells,
            owned,
            borrowed,
            border,
            nodes,
            slots,
            patches,
            volumes,
            state,
            committed,
            width,
        }
    }

    /// Where entry `entry` of an element lies in an array with `len` entries an element.
    pub(super) fn index(&self, element: usize, entry: usize, len: usize) -> usize {
        (element / self.width * len + entry) * self.width + element % self.width
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    /// The elements and the spare lanes.
    pub(super) fn lanes(&self) -> usize {
        self.cells.len().next_multiple_of(self.width)
    }

    pub(super) fn node(&self, element: usize, local: usize) -> usize {
        self.nodes[self.index(element, local, self.formulation.kind.node_count())] as usize / Node::LEN
    }

    /// The mean of the patches' stress over an element's nodes.
    pub(super) fn patch_stress(&self, element: usize, stress: &[f64]) -> f64 {
        let count = if self.patches.is_empty() { 0 } else { self.formulation.kind.node_count() };
        (0..count)
            .map(|local| stress[self.patches[self.index(element, local, count)] as usize] / count as f64)
            .sum()
    }

    /// Sets `force`, the owned nodes, and `border` to minus the internal forces. `Err` is an inverted cell.
    pub(super) fn update(&mut self, fields: Fields, force: &mut [Node]) -> Result<Tally, usize> {
        self.check(fields);
        SUMS.with_borrow_mut(|sums| {
            sums.clear();
            sums.resize(self.owned.len() + self.border.len() + 1, Node::ZERO);
            let formulation = self.formulation.clone();
            let tally = with_kernel!(&formulation, kernel => simd::dispatch(Update { chunk: self, kernel, fields, sums }));
            force.copy_from_slice(&sums[..self.owned.len()]);
            self.border.copy_from_slice(&sums[self.owned.len()..sums.len() - 1]);
            tally
        })
    }

    /// Fills `volumes`.
    pub(super) fn measure(&mut self, fields: Fields) {
        self.check(fields);
        let formulation = self.formulation.clone();
        match formulation.kind {
            _ if self.patches.is_empty() => {}
            CellKind::Tri3 => {
                simd::dispatch(Volumes { chunk: self, kernel: Uniform::<2, 3>(&formulation), fields })
            }
            _ => simd::dispatch(Volumes { chunk: self, kernel: Uniform::<3, 4>(&formulation), fields }),
        }
    }

    /// What the unchecked gathers rely on: every node is below `owned.end`.
    fn check(&self, fields: Fields) {
        assert!(self.owned.end <= fields.position.len().min(fields.rate.len()));
    }
}

/// The nodes of one batch.
struct Batch<'a> {
    count: usize,
    nodes: &'a [u32],
    slots: &'a [u16],
    patches: &'a [u32],
    fields: Fields<'a>,
    sums: &'a mut [Node],
}

#[inline(always)]
fn gather<S: Simd, const N: usize>(field: &[Node], nodes: &[u32], count: usize) -> [V3<Lanes<S>>; N] {
    let (width, nodes) = (Lanes::<S>::WIDTH, &nodes[..count * Lanes::<S>::WIDTH]);
    // SAFETY: `Chunk::check` has compared the field with the chunk's highest node.
    array!(V3::zero(); local < N => if local < count { unsafe { Lanes::gather(field, &nodes[local * width..][..width]) } } else { V3::zero() })
}

impl<S: Simd, const N: usize> Nodes<Lanes<S>, N> for Batch<'_> {
    #[inline(always)]
    fn position(&self) -> [V3<Lanes<S>>; N] {
        gather(self.fields.position, self.nodes, self.count)
    }

    #[inline(always)]
    fn rate(&self) -> [V3<Lanes<S>>; N] {
        gather(self.fields.rate, self.nodes, self.count)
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
                // SAFETY: `sums` has a place for every owned and borrowed node and for the spare slot.
                unsafe { Lanes::scatter_negated(force[$local % N], self.sums, &slots[$local * width..][..width]) };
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

struct Update<'a, K, const N: usize> {
    chunk: &'a mut Chunk,
    kernel: &'a K,
    fields: Fields<'a>,
    sums: &'a mut [Node],
}

impl<K: Kernel<N>, const N: usize> WithSimd for Update<'_, K, N> {
    type Output = Result<Tally, usize>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        let Self { chunk, kernel, fields, sums } = self;
        let (width, zero) = (Lanes::<S>::WIDTH, Lanes::<S>::of(0.0));
        let (count, state_len) = (kernel.node_count(), chunk.formulation.state_len());
        let mut total = Tally { internal: zero, hourglass: zero, viscous: zero, frequency: zero };
        let states = chunk.state.lanes_mut::<S>().chunks_exact_mut(state_len);
        for (batch, state) in states.take(chunk.cells.len().div_ceil(width)).enumerate() {
            let entries = batch * count * width..(batch + 1) * count * width;
            // The state streams through the cache once a step, and is wanted only late in a long chain.
            (0..(state_len * width).div_ceil(8)).for_each(|line| {
                simd::prefetch(state.as_ptr_range().end.cast::<[f64; 8]>().wrapping_add(line))
            });
            let (nodes, slots) = (&chunk.nodes[entries.clone()], &chunk.slots[entries.clone()]);
            let mut nodes = Batch {
                count,
                nodes,
                slots,
                patches: chunk.patches.get(entries).unwrap_or_default(),
                fields,
                sums,
            };
            let mut tally = match kernel.update(&mut nodes, state, fields.step) {
                Ok(tally) => tally,
                Err(volume) => {
                    let lane = volume.values().iter().position(|&volume| !volume.all_positive()).unwrap_or(0);
                    return Err((chunk.cells.start + batch * width + lane).min(chunk.cells.end - 1));
                }
            };
            let live = chunk.cells.len() - batch * width;
            if live < width {
                let mut mask = zero;
                mask.values_mut()[..live].fill(1.0);
                (tally.internal, tally.hourglass, tally.viscous) =
                    (tally.internal * mask, tally.hourglass * mask, tally.viscous * mask);
            }
            total = Tally {
                internal: total.internal + tally.internal,
                hourglass: total.hourglass + tally.hourglass,
                viscous: total.viscous + tally.viscous,
                frequency: total.frequency.larger(tally.frequency),
            };
        }
        Ok(Tally {
            internal: total.internal.values().iter().sum(),
            hourglass: total.hourglass.values().iter().sum(),
            viscous: total.viscous.values().iter().sum(),
            frequency: total.frequency.values().iter().copied().fold(0.0, f64::max),
        })
    }
}

struct Volumes<'a, const D: usize, const N: usize> {
    chunk: &'a mut Chunk,
    kernel: Uniform<'a, D, N>,
    fields: Fields<'a>,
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
