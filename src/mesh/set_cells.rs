//! Makes the cells that stand for the nodes and the faces in a deck's sets, each once.

use std::collections::HashMap;

use super::boundary::CellSide;
use super::definition::Mesh;
use super::kind::CellKind;

#[derive(Default)]
pub(super) struct SetCells {
    of_nodes: Vec<Option<u32>>,
    /// By element and side.
    of_faces: HashMap<(u32, u8), u32>,
}

impl SetCells {
    /// The cell for a node. It takes the node's number, for messages.
    pub(super) fn point(&mut self, mesh: &mut Mesh, node: u32) -> Result<u32, String> {
        self.of_nodes.resize(mesh.points.len(), None);
        if let Some(cell) = self.of_nodes[node as usize] {
            return Ok(cell);
        }
        let cell = mesh.push_cell(mesh.node_numbers[node as usize], CellKind::Point1, [node])?;
        self.of_nodes[node as usize] = Some(cell);
        Ok(cell)
    }

    /// The cell for a side of an element. It takes the element's number.
    pub(super) fn face(&mut self, mesh: &mut Mesh, side: CellSide) -> Result<u32, String> {
        if let Some(&cell) = self.of_faces.get(&(side.cell, side.side)) {
            return Ok(cell);
        }
        let (kind, nodes) = side.face(&mesh.cells);
        let cell = mesh.push_cell(mesh.cell_numbers[side.cell as usize], kind, nodes)?;
        self.of_faces.insert((side.cell, side.side), cell);
        Ok(cell)
    }

    /// The side that each of the faces stands for.
    pub(super) fn sides(self) -> HashMap<u32, CellSide> {
        self.of_faces.into_iter().map(|((cell, side), face)| (face, CellSide { cell, side })).collect()
    }
}

/// The sides of an element.
pub(super) fn sides_of(mesh: &Mesh, cell: u32) -> impl Iterator<Item = CellSide> + use<> {
    (0..mesh.cells.kind(cell as usize).faces().len() as u8).map(move |side| CellSide { cell, side })
}
