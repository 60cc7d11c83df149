//! A thread's unit of work: nearby elements of one formulation, stored in batches of one per lane.
//!
//! A chunk owns the nodes that no earlier chunk touches and writes their forces itself. Its forces on
//! other nodes wait in its border and are added in chunk order, so no sum depends on the thread count.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use super::batches::{Update, Volumes};
use super::errand::{self, NodeHook, Positions};
use super::formulation::{Formulation, with_kernel};
use super::kernel::{ElementTotals, Step};
use super::stacks::{self, Footing};
use super::uniform::Uniform;
use crate::mesh::{CellKind, Cells};
use crate::simd::{self, Aligned, PaddedVec3};

pub(super) struct Chunk {
    pub formulation: Arc<Formulation>,
    pub cells: Range<usize>,
    pub owned: Range<usize>,
    /// How many of the first of those are [private](super::errand).
    pub private: usize,
    /// Its place among the borders of all chunks.
    pub border: Range<usize>,
    /// Each element's place among the lanes of all batches; empty if they are in order.
    pub places: Vec<u16>,
    /// One for each batch of hexahedra.
    pub footings: Vec<Footing>,
    /// Offsets by batch, local node and lane. Spare lanes repeat the last one in use.
    pub nodes: Vec<u32>,
    /// Like `nodes`, into the owned nodes, then the borrowed ones, then one slot for spare lanes.
    pub slots: Vec<u16>,
    /// Like `nodes`, into the nodal patches; empty if the pressure is not averaged.
    pub patches: Vec<u32>,
    /// What each element tells its patches: its volume, or at small strain the step's change of it.
    pub volumes: Vec<f64>,
    /// By batch, entry and lane.
    pub state: Aligned,
    /// The state at the start of an implicit step; else empty.
    pub committed: Aligned,
    /// It has a node that another rank has too.
    pub at_seam: bool,
    width: usize,
}

/// The nodal fields of an update.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a, P = Positions<'a>> {
    pub position: P,
    pub rate: &'a [PaddedVec3],
    pub patch_stress: &'a [f64],
    pub step: Step,
}

impl<'a> Fields<'a> {
    pub(super) fn at_rest(position: &'a [PaddedVec3]) -> Self {
        Self { position: Positions::fixed(position), rate: position, patch_stress: &[], step: Step::NONE }
    }
}

// All zeros between updates.
thread_local!(static SUMS: RefCell<Vec<PaddedVec3>> = const { RefCell::new(Vec::new()) });

impl Chunk {
    /// `first_node` is the first that no earlier chunk touches; all others that it touches follow that. Adds the
    /// nodes that it borrows to `borders`.
    pub(super) fn new(
        formulation: Arc<Formulation>,
        all: &Cells,
        cells: Range<usize>,
        first_node: usize,
        borders: &mut Vec<u32>,
    ) -> Self {
        let (width, count) = (simd::width(), formulation.kind.node_count());
        let touched = || cells.clone().flat_map(|cell| all.nodes(cell)).copied();
        let owned = first_node..touched().map(|node| node as usize + 1).fold(first_node, usize::max);
        let mut borrowed: Vec<u32> = touched().filter(|&node| (node as usize) < first_node).collect();
        borrowed.sort_unstable();
        borrowed.dedup();
        let spare =
            u16::try_from(PaddedVec3::LEN * (owned.len() + borrowed.len())).expect("chunks are small");
        let lanes = cells.len().next_multiple_of(width);
        let (mut nodes, mut slots) = (vec![0; lanes * count], vec![spare; lanes * count]);
        let order =
            if formulation.uses_columns() { stacks::schedule(all, cells.clone(), width) } else { Vec::new() };
        for place in 0..lanes {
            let used = place.min(cells.len() - 1);
            for (local, &node) in all.nodes(cells.start + order.get(used).unwrap_or(&used)).iter().enumerate()
            {
                let index = (place / width * count + local) * width + place % width;
                nodes[index] =
                    u32::try_from(PaddedVec3::LEN * node as usize).expect("the readers limit the nodes");
                if place < cells.len() {
                    let slot = borrowed
                        .binary_search(&node)
                        .map_or_else(|_| node as usize - first_node, |at| owned.len() + at);
                    slots[index] = (PaddedVec3::LEN * slot) as u16;
                }
            }
        }
        let mut places = vec![0; order.len()];
        (0..).zip(&order).for_each(|(place, &element)| places[element] = place);
        let footings = if formulation.uses_columns() { stacks::footings(&slots, width) } else { Vec::new() };
        let state = Aligned::zeros(lanes * formulation.state_len());
        let border = borders.len()..borders.len() + borrowed.len();
        borders.append(&mut borrowed);
        let (patches, volumes, committed) = Default::default();
        Self {
            formulation,
            cells,
            private: owned.len(),
            owned,
            border,
            places,
            footings,
            nodes,
            slots,
            patches,
            volumes,
            state,
            committed,
            at_seam: false,
            width,
        }
    }

    /// Where entry `entry` of an element lies in an array with `len` entries an element.
    pub(super) fn index(&self, element: usize, entry: usize, len: usize) -> usize {
        let place = self.place(element);
        // The width is a power of two.
        (place & !(self.width - 1)) * len + entry * self.width + (place & (self.width - 1))
    }

    pub(super) fn place(&self, element: usize) -> usize {
        self.places.get(element).map_or(element, |&place| place.into())
    }

    /// The elements and the spare lanes.
    pub(super) fn lanes(&self) -> usize {
        self.cells.len().next_multiple_of(self.width)
    }

    pub(super) fn node(&self, element: usize, local: usize) -> usize {
        self.nodes[self.index(element, local, self.formulation.kind.node_count())] as usize / PaddedVec3::LEN
    }

    /// The patch at each of an element's nodes, if it has any.
    pub(super) fn patches_of(&self, element: usize) -> impl ExactSizeIterator<Item = usize> {
        let count = if self.patches.is_empty() { 0 } else { self.formulation.kind.node_count() };
        (0..count).map(move |local| self.patches[self.index(element, local, count)] as usize)
    }

    /// The mean of the patches' stress over an element's nodes.
    pub(super) fn patch_stress(&self, element: usize, stress: &[f64]) -> f64 {
        let count = self.patches_of(element).len() as f64;
        self.patches_of(element).map(|patch| stress[patch] / count).sum()
    }

    /// Sets `border`, and through the errand `force` at the owned nodes, to minus the internal forces. `Err` is an
    /// inverted cell.
    pub(super) fn update<E: NodeHook>(
        &mut self,
        fields: Fields,
        (errand, tasks): (&E, &mut [E::Task]),
        [force, border]: [&mut [PaddedVec3]; 2],
    ) -> Result<ElementTotals, usize> {
        self.check(fields);
        let first = self.owned.start;
        // SAFETY: no other chunk touches these nodes, and this one reads them only afterwards.
        errand.before_elements(
            tasks,
            first,
            unsafe { fields.position.private(first..first + self.private) },
            force,
        );
        SUMS.with_borrow_mut(|sums| {
            let (owned, spare) = (self.owned.len(), self.owned.len() + border.len());
            sums.resize(sums.len().max(spare + 1), PaddedVec3::ZERO);
            let formulation = self.formulation.clone();
            let totals = with_kernel!(&formulation, kernel => {
                simd::dispatch(Update { chunk: self, kernel, fields, sums, force })
            });
            errand.after_elements(tasks, first, &mut sums[..owned], force);
            errand::negate(&mut sums[owned..spare], border);
            sums[spare] = PaddedVec3::ZERO;
            totals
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
