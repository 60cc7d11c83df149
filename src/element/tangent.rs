//! Consistent tangents, by running the force kernels on dual numbers, and consistent masses.

use pulp::{Simd, WithSimd};
use rayon::prelude::*;

use super::chunk::{Chunk, Fields};
use super::formulation::with_kernel;
use super::kernel::{Kernel, Loose, Step};
use super::{Measure, Solids};
use crate::simd::tensor::V3;
use crate::simd::{self, Dual, Lanes, PaddedVec3, Real, Vec3};

/// Chunks whose matrices are held at once.
const WAVE: usize = 16;

/// The nodes of an element or a patch, and its matrix by rows, with a node's directions together.
type Block = (Vec<u32>, Vec<f64>);

impl Chunk {
    fn element_nodes(&self, element: usize) -> Vec<u32> {
        (0..self.formulation.kind.node_count()).map(|local| self.node(element, local) as u32).collect()
    }
}

impl Solids {
    /// Visits each set of nodes that the tangent couples.
    pub(crate) fn visit_couplings(&self, mut visit: impl FnMut(&[u32])) {
        for chunk in &self.chunks {
            (0..chunk.cells.len()).for_each(|element| visit(&chunk.element_nodes(element)));
        }
        (0..self.patches.len()).for_each(|patch| visit(&self.patch_nodes(patch)));
    }

    /// Visits the derivatives of the internal forces by the displacement `increment` since the committed
    /// state. The last [`Self::update`] must have been for the same increment.
    pub(crate) fn visit_tangents(
        &self,
        position: &[PaddedVec3],
        increment: &[PaddedVec3],
        duration: f64,
        mut visit: impl FnMut(&[u32], &[f64]),
    ) {
        let step = Step { scale: 1.0, duration, viscous: false };
        let fields = Fields { position, rate: increment, patch_stress: &self.patches.state.stress, step };
        for wave in self.chunks.chunks(WAVE) {
            let blocks = |chunk: &Chunk| with_kernel!(&chunk.formulation, kernel => simd::dispatch(Tangents { chunk, kernel, fields }));
            let blocks: Vec<Vec<Block>> = wave.par_iter().map(blocks).collect();
            blocks.iter().flatten().for_each(|(nodes, matrix)| visit(nodes, matrix));
        }
        for patch in 0..self.patches.len() {
            let (nodes, matrix) = self.patch_tangent(patch, position);
            visit(&nodes, &matrix);
        }
    }

    /// Visits each cell's consistent mass, which has one entry for a pair of nodes.
    pub(crate) fn visit_masses(
        &self,
        reference: &[PaddedVec3],
        mut visit: impl FnMut(usize, &[u32], &[f64]),
    ) {
        for chunk in &self.chunks {
            let form = &chunk.formulation;
            let measure = Measure::new(form.kind, form.axisymmetric);
            for element in 0..chunk.cells.len() {
                let mut matrix = measure.consistent(&chunk.corners(element, reference));
                matrix.iter_mut().for_each(|entry| *entry *= form.solid.density * form.section);
                visit(chunk.cells.start + element, &chunk.element_nodes(element), &matrix);
            }
        }
    }

    fn patch_nodes(&self, patch: usize) -> Vec<u32> {
        let members = self.patches.members(patch).iter();
        let mut nodes: Vec<u32> = members
            .flat_map(|&(chunk, element)| self.chunks[chunk as usize].element_nodes(element.into()))
            .collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// The patch's stiffness times the outer product of its volume's gradient.
    fn patch_tangent(&self, patch: usize, position: &[PaddedVec3]) -> Block {
        let nodes = self.patch_nodes(patch);
        let (mut gradient, mut dimension) = (vec![Vec3::zeros(); nodes.len()], 0);
        for &(chunk, element) in self.patches.members(patch) {
            let (chunk, element) = (&self.chunks[chunk as usize], usize::from(element));
            dimension = chunk.formulation.kind.dimension();
            let (_, slopes) = chunk.formulation.simplex_volume(&chunk.corners(element, position));
            for (node, slope) in chunk.element_nodes(element).into_iter().zip(slopes) {
                gradient[nodes.partition_point(|&other| other < node)] += slope / (dimension + 1) as f64;
            }
        }
        let gradient: Vec<f64> =
            gradient.iter().flat_map(|slope| slope.iter().take(dimension)).copied().collect();
        let stiffness = self.patches.stiffness(patch);
        (
            nodes,
            gradient
                .iter()
                .flat_map(|row| gradient.iter().map(move |column| stiffness * row * column))
                .collect(),
        )
    }
}

struct Tangents<'a, K, const N: usize> {
    chunk: &'a Chunk,
    kernel: &'a K,
    fields: Fields<'a, &'a [PaddedVec3]>,
}

impl<K: Kernel<N>, const N: usize> WithSimd for Tangents<'_, K, N> {
    type Output = Vec<Block>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Vec<Block> {
        let Self { chunk, kernel, fields } = self;
        let form = &chunk.formulation;
        let (dimension, len) = (form.kind.dimension(), form.state_len());
        let size = dimension * kernel.node_count();
        let constant = |node: PaddedVec3| V3([node[0], node[1], node[2]].map(Dual::<S>::of));
        let (mut blocks, mut state) = (Vec::with_capacity(chunk.cells.len()), vec![Dual::<S>::of(0.0); len]);
        for element in 0..chunk.cells.len() {
            let (numbers, mut matrix) = (chunk.element_nodes(element), vec![0.0; size * size]);
            for first in (0..size).step_by(Lanes::<S>::WIDTH) {
                let patch_stress = Dual::<S>::of(chunk.patch_stress(element, fields.patch_stress));
                let mut nodes = Loose::<_, N>::new(patch_stress);
                for (local, &node) in numbers.iter().enumerate() {
                    nodes.position[local] = constant(fields.position[node as usize]);
                    nodes.rate[local] = constant(fields.rate[node as usize]);
                }
                let columns = first..size.min(first + Lanes::<S>::WIDTH);
                for column in columns.clone() {
                    let (local, axis) = (column / dimension, column % dimension);
                    nodes.rate[local][axis].slopes.values_mut()[column - first] = 1.0;
                    nodes.position[local][axis].slopes.values_mut()[column - first] =
                        f64::from(form.solid.finite);
                }
                for (entry, value) in state.iter_mut().enumerate() {
                    *value = Dual::<S>::of(chunk.committed.values()[chunk.index(element, entry, len)]);
                }
                if kernel.update(&mut nodes, &mut state, fields.step).is_ok() {
                    for (row, entries) in matrix.chunks_exact_mut(size).enumerate() {
                        entries[columns.clone()].copy_from_slice(
                            &nodes.force[row / dimension][row % dimension].slopes.values()[..columns.len()],
                        );
                    }
                }
            }
            blocks.push((numbers, matrix));
        }
        blocks
    }
}
