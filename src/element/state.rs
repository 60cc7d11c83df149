//! The elements' state by cell and by name, in a form that depends on neither the lanes nor the order of the cells.
//!
//! Checkpoints store it. The names of the variables are part of the file format.

use super::Solids;
use super::formulation::Formulation;

/// The state of some cells of one formulation.
#[derive(Clone, Debug, Default)]
pub(crate) struct ElementState {
    /// The name of each number of a cell.
    pub variables: Vec<String>,
    /// By cell and variable.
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

impl Formulation {
    /// The names of an element's numbers: its own, and then those of the nodal volume at each corner.
    pub(crate) fn variables(&self) -> Vec<String> {
        let dimension = self.kind.dimension();
        let mut names = ["inverse_mass", "viscous_pressure"].map(String::from).to_vec();
        for point in 0..self.point_count() {
            names.extend(self.solid.variables(dimension).map(|name| format!("point{point}.{name}")));
        }
        let modes = (self.state_len() - names.len()) / dimension;
        for mode in 0..modes {
            names.extend(["x", "y", "z"][..dimension].iter().map(|axis| format!("hourglass{mode}.{axis}")));
        }
        for corner in (0..self.kind.node_count()).filter(|_| self.solid.averaged > 0.0) {
            names.extend(["volume_change", "mean_stress"].map(|name| format!("corner{corner}.{name}")));
        }
        names
    }
}

impl Solids {
    /// A cell's chunk and its place there.
    fn find(&self, cell: usize) -> (usize, usize) {
        let index = self.chunks.partition_point(|chunk| chunk.cells.end <= cell);
        (index, cell - self.chunks[index].cells.start)
    }

    /// The state of some of these elements, which all have one formulation.
    pub(crate) fn export(&self, cells: &[u32]) -> ElementState {
        let Some(&first) = cells.first() else { return ElementState::default() };
        let variables = self.chunks[self.find(first as usize).0].formulation.variables();
        let mut values = Vec::with_capacity(cells.len() * variables.len());
        for (chunk, element) in cells.iter().map(|&cell| self.find(cell as usize)) {
            let chunk = &self.chunks[chunk];
            values.extend(chunk.element_state(element));
            values.extend(chunk.patches_of(element).flat_map(|patch| self.patches.state_of(patch)));
        }
        ElementState { variables, values }
    }

    /// Checks that `cell`, one of these elements, has these `variables`.
    pub(crate) fn check_variables(&self, cell: usize, variables: &[String]) -> Result<(), ElementMismatch> {
        let is_same = self.chunks[self.find(cell).0].formulation.variables() == variables;
        is_same.then_some(()).ok_or(ElementMismatch::Variables)
    }

    /// Sets the state of `cell` to `values`, whose variables have been [checked](Self::check_variables). They were
    /// stored with the cell's nodes in the order of `nodes`.
    pub(crate) fn import(
        &mut self,
        cell: usize,
        nodes: &[u32],
        values: &[f64],
    ) -> Result<(), ElementMismatch> {
        let (chunk, element) = self.find(cell);
        let chunk = &mut self.chunks[chunk];
        if !(0..chunk.formulation.kind.node_count())
            .map(|local| chunk.node(element, local) as u32)
            .eq(nodes.iter().copied())
        {
            return Err(ElementMismatch::Corners);
        }
        let (own, nodal) = values.split_at(chunk.formulation.state_len());
        own.iter().enumerate().for_each(|(entry, &value)| chunk.set_state(element, entry, value));
        for (patch, values) in chunk.patches_of(element).zip(nodal.chunks_exact(2)) {
            self.patches.state_mut(patch).into_iter().zip(values).for_each(|(own, &value)| *own = value);
        }
        Ok(())
    }
}
