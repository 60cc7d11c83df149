//! All the elements that advance together.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::chunk::{Chunk, Fields};
use super::errand::{NodeHook, PositionAccess};
use super::formulation::{Formulation, with_kernel};
use super::kernel::{ElementTotals, HEADER, INVERSE_MASS, Kernel, Loose, Step};
use super::patches::Patches;
use super::stitches::Stitches;
use super::{Measure, ordering};
use crate::mesh::Cells;
use crate::mesh::shape::MOST_NODES;
use crate::simd::tensor::V3;
use crate::simd::{self, PaddedVec3, Vec3};

/// Below this many quadrature points, handing work to another thread costs more than it saves.
const PARALLEL_POINTS: usize = 1200;

/// Consecutive cells of one body and one kind, sorted by place.
pub(crate) struct ElementBlock {
    pub cells: Range<usize>,
    pub formulation: Arc<Formulation>,
}

pub(crate) struct Solids {
    pub(super) chunks: Vec<Chunk>,
    pub(super) patches: Patches,
    /// The chunks' forces on nodes that they do not own, and the node and the place of each, ascending.
    borders: Vec<PaddedVec3>,
    pub(super) imports: Vec<(u32, u32)>,
    pub(super) stitches: Stitches,
    pub nodes: Range<usize>,
}

/// The mean state of one cell.
pub(crate) struct CellState {
    pub stress: [f64; 6],
    pub plastic_strain: f64,
    pub temperature: Option<f64>,
}

impl Chunk {
    pub(super) fn corners(&self, element: usize, position: &[PaddedVec3]) -> SmallVec<[Vec3; MOST_NODES]> {
        (0..self.formulation.kind.node_count())
            .map(|local| position[self.node(element, local)].xyz())
            .collect()
    }

    pub(super) fn element_state(&self, element: usize) -> impl Iterator<Item = f64> + '_ {
        let len = self.formulation.state_len();
        (0..len).map(move |entry| self.state.values()[self.index(element, entry, len)])
    }

    /// Spare lanes follow the last one in use.
    pub(super) fn set_state(&mut self, element: usize, entry: usize, value: f64) {
        let count =
            if self.place(element) + 1 == self.cells.len() { 1 + self.lanes() - self.cells.len() } else { 1 };
        let index = self.index(element, entry, self.formulation.state_len());
        self.state.values_mut()[index..index + count].fill(value);
    }

    /// One element's squared frequency bound; `None` if it is inverted.
    fn frequency(&self, element: usize, position: &[PaddedVec3]) -> Option<f64> {
        fn alone<const N: usize>(
            kernel: &impl Kernel<N>,
            corners: &[Vec3],
            state: &mut [f64],
        ) -> Option<f64> {
            let mut nodes = Loose::<_, N>::new(0.0);
            nodes
                .position
                .iter_mut()
                .zip(corners)
                .for_each(|(position, &corner)| *position = V3(corner.into()));
            kernel.update(&mut nodes, state, Step::NONE).ok().map(|totals| totals.frequency)
        }
        let (corners, mut state) =
            (self.corners(element, position), self.element_state(element).collect::<SmallVec<[f64; 64]>>());
        with_kernel!(&self.formulation, kernel => alone(kernel, &corners, &mut state))
    }
}

/// Updates the chunks that are `at_seam`, or the others. `force` has the nodes that they all own, and
/// `borders` theirs.
fn run<E: NodeHook>(
    chunks: &mut [Chunk],
    (errand, tasks): (&E, &mut [E::Task]),
    at_seam: bool,
    fields: Fields,
    [force, borders]: [&mut [PaddedVec3]; 2],
) -> Result<ElementTotals, usize> {
    match chunks {
        [chunk] if chunk.at_seam == at_seam => chunk.update(fields, (errand, tasks), [force, borders]),
        [] | [_] => Ok(ElementTotals::default()),
        [first, .., last] => {
            let parallel =
                (last.cells.end - first.cells.start) * first.formulation.point_count() >= PARALLEL_POINTS;
            let (low, high) = chunks.split_at_mut(chunks.len() / 2);
            let tasks =
                tasks.split_at_mut(tasks.partition_point(|task| E::start(task) < high[0].owned.start));
            let force = force.split_at_mut(high[0].owned.start - low[0].owned.start);
            let borders = borders.split_at_mut(high[0].border.start - low[0].border.start);
            let (first, second) = (
                || run(low, (errand, tasks.0), at_seam, fields, [force.0, borders.0]),
                || run(high, (errand, tasks.1), at_seam, fields, [force.1, borders.1]),
            );
            let (first, second) =
                if parallel { rayon::join(first, second) } else { ({ first }(), { second }()) };
            Ok(first?.merge(second?))
        }
    }
}

impl Solids {
    /// The runs' nodes must be numbered from `first_node`, by the chunk that touches them first.
    pub(crate) fn new(
        cells: &Cells,
        runs: &[ElementBlock],
        first_node: usize,
        reference: &[PaddedVec3],
    ) -> Self {
        let (mut chunks, mut next_node, mut borrowed) = (Vec::<Chunk>::new(), first_node, Vec::new());
        for (run, range) in ordering::chunks(runs) {
            chunks.push(Chunk::new(run.formulation.clone(), cells, range, next_node, &mut borrowed));
            next_node = chunks[chunks.len() - 1].owned.end;
        }
        let mut imports: Vec<(u32, u32)> = borrowed.into_iter().zip(0..).collect();
        imports.sort_unstable();
        for chunk in &mut chunks {
            let lent = imports.get(imports.partition_point(|import| (import.0 as usize) < chunk.owned.start));
            chunk.private =
                lent.map_or(chunk.private, |lent| chunk.private.min(lent.0 as usize - chunk.owned.start));
        }
        let patches = Patches::new(&mut chunks, next_node, |chunk, element| {
            chunk.formulation.simplex_volume(&chunk.corners(element, reference)).0
        });
        let borders = vec![PaddedVec3::ZERO; imports.len()];
        let mut solids = Self {
            chunks,
            patches,
            borders,
            imports,
            stitches: Stitches::default(),
            nodes: first_node..next_node,
        };
        solids.measure(Fields::at_rest(reference));
        solids.patches.calibrate(&solids.chunks);
        solids
    }

    pub(crate) fn runs(&self) -> impl Iterator<Item = ElementBlock> {
        let alike = self.chunks.chunk_by(|a, b| Arc::ptr_eq(&a.formulation, &b.formulation));
        alike.map(|run| ElementBlock {
            cells: run[0].cells.start..run[run.len() - 1].cells.end,
            formulation: run[0].formulation.clone(),
        })
    }

    /// Each chunk's own nodes, and where the [private](super::errand) ones among them end.
    pub(crate) fn owners(&self) -> impl Iterator<Item = (Range<usize>, usize)> {
        self.chunks.iter().map(|chunk| (chunk.owned.clone(), chunk.owned.start + chunk.private))
    }

    /// Whether an update reads all positions before any errand arrives.
    pub(crate) fn reads_ahead(&self) -> bool {
        self.patches.len() > 0
    }

    /// Lumps the masses. `visit` gets each cell, its nodal masses, and its stability limit before any
    /// mass is added, and returns the factor to scale its mass by. `Err` lists the inverted cells.
    pub(crate) fn lump(
        &mut self,
        reference: &[PaddedVec3],
        mut visit: impl FnMut(usize, &[f64], f64) -> f64,
    ) -> Result<(), Vec<usize>> {
        let mut inverted = Vec::new();
        for chunk in &mut self.chunks {
            let form = chunk.formulation.clone();
            let (measure, count) = (Measure::new(form.kind, form.axisymmetric), form.kind.node_count());
            for element in 0..chunk.cells.len() {
                let mut masses = measure.lumped(&chunk.corners(element, reference));
                if form.has_hourglass_modes() && !form.axisymmetric {
                    // One point gives each corner an equal share, and the sharpest stable step.
                    let mean = masses.iter().sum::<f64>() / count as f64;
                    masses.fill(mean);
                }
                masses.iter_mut().for_each(|mass| *mass *= form.solid.density * form.section);
                let share =
                    |local: usize| form.rule.as_ref().map_or(1.0 / count as f64, |rule| rule.shares[local]);
                let mass = (0..count).map(|local| masses[local] / share(local)).fold(f64::MAX, f64::min);
                chunk.set_state(element, INVERSE_MASS, 1.0 / mass);
                let cell = chunk.cells.start + element;
                match chunk
                    .frequency(element, reference)
                    .filter(|&frequency| mass > 0.0 && frequency > 0.0 && frequency.is_finite())
                {
                    Some(frequency) => {
                        let factor = visit(cell, &masses, 2.0 / frequency.sqrt());
                        chunk.set_state(element, INVERSE_MASS, 1.0 / (factor * mass));
                    }
                    None => inverted.push(cell),
                }
            }
        }
        if inverted.is_empty() { Ok(()) } else { Err(inverted) }
    }

    fn measure(&mut self, fields: Fields) {
        if self.patches.len() > 0 {
            let least = 2 * PARALLEL_POINTS / self.chunks[0].cells.len();
            self.chunks.par_iter_mut().with_min_len(least.max(1)).for_each(|chunk| chunk.measure(fields));
        }
    }

    /// Advances the stresses and starts to set `force`, on these elements' nodes, to minus the internal
    /// force; [`Self::complete`] ends it. `position` is that at the end of the step, or the undeformed
    /// one at small strain. `Err` is a cell that is inverted or not a number.
    pub(crate) fn update(
        &mut self,
        position: &[PaddedVec3],
        rate: &[PaddedVec3],
        step: Step,
        force: &mut [PaddedVec3],
    ) -> Result<ElementTotals, usize> {
        self.update_with(PositionAccess::Fixed(position), rate, step, (&(), &mut []), force)
    }

    /// The same, with an errand for each chunk. The forces at nodes that other ranks share are summed with theirs
    /// while the elements away from those are at work.
    pub(crate) fn update_with<E: NodeHook>(
        &mut self,
        placing: PositionAccess,
        rate: &[PaddedVec3],
        step: Step,
        (errand, tasks): (&E, &mut [E::Task]),
        force: &mut [PaddedVec3],
    ) -> Result<ElementTotals, usize> {
        let (position, mut patch_work) = (placing.into(), 0.0);
        if self.reads_ahead() {
            self.measure(Fields { position, rate, patch_stress: &[], step });
            patch_work = self.patches.update(&self.chunks, &self.stitches);
        }
        let (fields, nodes) =
            (Fields { position, rate, patch_stress: &self.patches.state.stress, step }, self.nodes.clone());
        let (Stitches { comm, nodes: seams, .. }, mut inner) = (&self.stitches, Ok(ElementTotals::default()));
        let outer = if seams.items.is_empty() {
            inner
        } else {
            run(
                &mut self.chunks,
                (errand, tasks),
                true,
                fields,
                [&mut force[nodes.clone()], &mut self.borders],
            )
        };
        let parts = self.stitches.parts(&self.borders, force);
        let sums = seams.sum(comm, &parts, &mut || {
            inner = run(
                &mut self.chunks,
                (errand, tasks),
                false,
                fields,
                [&mut force[nodes.clone()], &mut self.borders],
            )
        });
        seams.items.iter().zip(sums).for_each(|(&node, sum)| force[node as usize] = sum);
        let totals = outer?.merge(inner?);
        Ok(ElementTotals { internal: totals.internal + patch_work, ..totals })
    }

    /// The place of a node's first force from another chunk, for [`Self::complete`].
    pub(crate) fn first_import(&self, node: usize) -> usize {
        self.imports.partition_point(|import| (import.0 as usize) < node)
    }

    /// Adds the forces that cross chunks to `force`, which starts at node `first`, whose first import is `from`.
    #[inline(always)]
    pub(crate) fn complete(&self, first: usize, from: usize, force: &mut [PaddedVec3]) {
        for (index, &(node, place)) in (from..).zip(&self.imports[from..]) {
            let Some(sum) = force.get_mut(node as usize - first) else { break };
            let later = self.imports.get(index + 32).map_or(0, |later| later.1);
            simd::prefetch(self.borders.as_ptr().wrapping_add(later as usize));
            *sum += self.borders[place as usize];
        }
    }

    /// [`Self::update`] and [`Self::complete`] in one.
    pub(crate) fn forces(
        &mut self,
        position: &[PaddedVec3],
        rate: &[PaddedVec3],
        step: Step,
        force: &mut [PaddedVec3],
    ) -> Result<ElementTotals, usize> {
        let totals = self.update(position, rate, step, force)?;
        simd::vectorized(
            #[inline(always)]
            || self.complete(0, 0, force),
        );
        Ok(totals)
    }

    /// Makes the present state the one that [`Self::revert`] returns to.
    pub(crate) fn commit(&mut self) {
        self.chunks.iter_mut().for_each(|chunk| chunk.committed.clone_from(&chunk.state));
        self.patches.committed.clone_from(&self.patches.state);
    }

    pub(crate) fn revert(&mut self) {
        self.chunks
            .iter_mut()
            .for_each(|chunk| chunk.state.values_mut().copy_from_slice(chunk.committed.values()));
        self.patches.state.clone_from(&self.patches.committed);
    }

    /// The cell with the shortest stable step, or the first whose state is not a number.
    pub(crate) fn critical_cell(&self, position: &[PaddedVec3]) -> usize {
        let elements =
            self.chunks.iter().flat_map(|chunk| (0..chunk.cells.len()).map(move |element| (chunk, element)));
        let badness = |chunk: &Chunk, element| {
            let finite = chunk.element_state(element).all(f64::is_finite);
            chunk
                .frequency(element, position)
                .filter(|frequency| finite && frequency.is_finite())
                .unwrap_or(f64::MAX)
        };
        let rated = elements.map(|(chunk, element)| (badness(chunk, element), chunk.cells.start + element));
        rated.reduce(|worst, next| if next.0 > worst.0 { next } else { worst }).map_or(0, |worst| worst.1)
    }

    /// The state of each cell in order, averaged over its points.
    pub(crate) fn visit_cells(&self, mut visit: impl FnMut(CellState)) {
        for chunk in &self.chunks {
            let (form, solid) = (&chunk.formulation, &chunk.formulation.solid);
            let (len, point_len) = (form.state_len(), solid.state_len(form.kind.dimension()));
            let weights: Vec<f64> = form
                .rule
                .as_ref()
                .map_or(vec![1.0], |rule| rule.points.iter().map(|point| point.weight).collect());
            let total: f64 = weights.iter().sum();
            let shares: Vec<f64> = weights.iter().map(|weight| weight / total).collect();
            for element in 0..chunk.cells.len() {
                let mut mean = [0.0; 8];
                for (point, share) in shares.iter().enumerate() {
                    for (entry, mean) in mean[..point_len].iter_mut().enumerate() {
                        *mean += share
                            * chunk.state.values()
                                [chunk.index(element, HEADER + point * point_len + entry, len)];
                    }
                }
                let mut point = if form.kind.dimension() == 3 {
                    solid.load::<f64, 3>(&mean)
                } else {
                    solid.load::<f64, 2>(&mean)
                };
                let patch_stress = chunk.patch_stress(element, &self.patches.state.stress);
                point.stress[..3].iter_mut().for_each(|stress| *stress += patch_stress);
                visit(CellState {
                    stress: point.stress,
                    plastic_strain: solid.plastic_strain(&point),
                    temperature: solid.temperature(&point),
                });
            }
        }
    }
}
