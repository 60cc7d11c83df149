//! The elements' state by cell and by name, in a form that depends on neither the lanes nor the order of the cells.
//!
//! Checkpoints store it. The names are those of `Formulation::variables`, and are part of the file format.

use smallvec::SmallVec;

use super::solids::Solids;
use crate::element::kernel::renumber_hourglass_forces;
use crate::element::layout::find_renumbering;
use crate::mesh::shape::MOST_NODES;

/// The state of some cells of one formulation.
#[derive(Clone, Debug, Default)]
pub(crate) struct ElementState {
    /// The name of each number of a cell.
    pub variables: Vec<String>,
    /// The numbers, by cell and variable.
    pub values: Vec<f64>,
}

/// Why an [`ElementState`] cannot be that of a cell.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum ElementMismatch {
    #[error("has other state variables")]
    Variables,
    #[error("has other nodes")]
    Corners,
}

impl Solids {
    /// The index of a cell's chunk, and the cell's index in that chunk.
    fn locate(&self, cell: usize) -> (usize, usize) {
        let index = self.chunks.partition_point(|chunk| chunk.cells.end <= cell);
        (index, cell - self.chunks[index].cells.start)
    }

    /// The state of some of these elements, which must all have one formulation.
    pub(crate) fn export(&self, cells: &[u32]) -> ElementState {
        let Some(&first) = cells.first() else { return ElementState::default() };
        let variables = self.chunks[self.locate(first as usize).0].formulation.variables();
        let (mut values, nodal) =
            (Vec::with_capacity(cells.len() * variables.len()), &self.nodal_pressure.state);
        for (chunk, element) in cells.iter().map(|&cell| self.locate(cell as usize)) {
            let chunk = &self.chunks[chunk];
            values.extend(chunk.element_state(element));
            for volume in chunk.nodal_volumes_of(element) {
                values.extend([nodal.volume_change[volume], nodal.mean_stress[volume]]);
            }
        }
        ElementState { variables, values }
    }

    /// Checks that `cell`, one of these elements, has these `variables`.
    pub(crate) fn check_variables(&self, cell: usize, variables: &[String]) -> Result<(), ElementMismatch> {
        let is_same = self.chunks[self.locate(cell).0].formulation.variables() == variables;
        is_same.then_some(()).ok_or(ElementMismatch::Variables)
    }

    /// Sets the state of `cell` to `values`, whose variables have been [checked](Self::check_variables). They were
    /// stored with the cell's nodes in the order of `nodes`.
    ///
    /// A one-point quad4 or hex8 may have been stored with any proper renumbering of its corners. Only its hourglass
    /// forces depend on that, and they are converted so that the nodal forces are the same.
    pub(crate) fn import(
        &mut self,
        cell: usize,
        nodes: &[u32],
        values: &[f64],
    ) -> Result<(), ElementMismatch> {
        let (chunk, element) = self.locate(cell);
        let chunk = &mut self.chunks[chunk];
        let (formulation, own_nodes) =
            (&chunk.formulation, SmallVec::<[u32; MOST_NODES]>::from_iter(chunk.element_nodes(element)));
        let (of_element, of_nodal_volumes) = values.split_at(formulation.state_len());
        let (of_points, mut hourglass_forces) = of_element.split_at(formulation.hourglass_start());
        let converted;
        if own_nodes[..] != *nodes {
            let old_corners = find_renumbering(formulation.kind, nodes, &own_nodes)
                .filter(|_| formulation.has_hourglass_modes())
                .ok_or(ElementMismatch::Corners)?;
            converted = renumber_hourglass_forces(formulation.kind, old_corners, hourglass_forces);
            hourglass_forces = &converted;
        }
        for (entry, &value) in of_points.iter().chain(hourglass_forces).enumerate() {
            chunk.set_state(element, entry, value);
        }
        let nodal = &mut self.nodal_pressure.state;
        for (volume, values) in chunk.nodal_volumes_of(element).zip(of_nodal_volumes.chunks_exact(2)) {
            (nodal.volume_change[volume], nodal.mean_stress[volume]) = (values[0], values[1]);
        }
        Ok(())
    }
}
