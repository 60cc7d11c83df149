//! The mesh as it is read, in terms common to all versions.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;

use smallvec::SmallVec;

use super::input::MshInput;
use crate::mesh::cells::check_count;
use crate::mesh::numbering::NumberToIndex;
use crate::mesh::{CellKind, Mesh, MeshError};

#[derive(Default)]
pub(super) struct MshContents {
    mesh: Mesh,
    nodes: NumberToIndex,
    /// The cells of each physical group, by dimension and tag.
    members: BTreeMap<(usize, u64), Vec<u32>>,
    names: BTreeMap<(Option<usize>, u64), String>,
}

impl MshContents {
    pub(super) fn cell_count(&self) -> u32 {
        self.mesh.cells.len() as u32
    }

    /// Reads the position of node `number`.
    pub(super) fn read_node(&mut self, input: &mut MshInput, number: u64) -> Result<(), MeshError> {
        let point = input.point()?;
        if !point.iter().all(|x| x.is_finite()) {
            return Err(input.error(format!("node {number} is at {point:?}, which is not finite")));
        }
        check_count(self.mesh.points.len() as u64 + 1, "nodes").map_err(|message| input.error(message))?;
        match self.nodes.push(number) {
            Ok(_) => {
                self.mesh.points.push(point);
                self.mesh.node_numbers.push(number);
            }
            // Partitions repeat the nodes they share.
            Err(first) if self.mesh.points[first as usize] == point => {}
            Err(_) => return Err(input.error(format!("node {number} is defined twice, at different places"))),
        }
        Ok(())
    }

    /// Reads the nodes of element `number`, and returns the cell's index.
    pub(super) fn read_cell(
        &mut self,
        input: &mut MshInput,
        number: u64,
        kind: CellKind,
    ) -> Result<u32, MeshError> {
        let line = input.scanner.last_line();
        let mut nodes = [0; 20];
        let nodes = &mut nodes[..kind.node_count()];
        for node in &mut *nodes {
            let wanted = input.number()?;
            if input.scanner.last_line() != line {
                let (name, count) = (kind.name(), kind.node_count());
                return Err(input.error(format!(
                    "element {number}, on line {line}, lacks the {count} nodes of a {name}"
                )));
            }
            *node = self.nodes.get(wanted).ok_or_else(|| {
                input.error(format!(
                    "element {number} uses node {wanted}, which is not among the nodes before it"
                ))
            })?;
        }
        self.mesh.push_cell(number, kind, nodes.iter().copied()).map_err(|message| input.error(message))
    }

    /// Adds cells to the physical group `tag`. Tag 0 is no group, and a sign only gives an orientation.
    pub(super) fn add_to_group(&mut self, dimension: usize, tag: i64, cells: impl IntoIterator<Item = u32>) {
        if tag != 0 {
            self.members.entry((dimension, tag.unsigned_abs())).or_default().extend(cells);
        }
    }

    pub(super) fn name_group(&mut self, dimension: Option<usize>, tag: i64, name: &str) {
        if !name.trim().is_empty() {
            self.names.insert((dimension, tag.unsigned_abs()), name.to_owned());
        }
    }

    /// Keeps one of each set of equal cells. Versions 1 and 2 list an element once for each of its groups, under new
    /// numbers, and version 4 may list it again as a ghost.
    pub(super) fn merge_repeated_cells(&mut self) {
        let Some(mut index) = first_of_each_cell(&self.mesh) else { return };
        let (cells, numbers) = (mem::take(&mut self.mesh.cells), mem::take(&mut self.mesh.cell_numbers));
        for cell in 0..cells.len() {
            let first = index[cell] as usize;
            index[cell] = if first == cell { self.cell_count() } else { index[first] };
            if first == cell {
                self.mesh.cells.push(cells.kind(cell), cells.nodes(cell).iter().copied());
                self.mesh.cell_numbers.push(numbers[cell]);
            }
        }
        for cell in self.members.values_mut().flatten() {
            *cell = index[*cell as usize];
        }
    }

    /// Makes the groups, and warns of named groups that have no elements.
    pub(super) fn finish(self) -> Result<Mesh, String> {
        let Self { mut mesh, members, names, .. } = self;
        if mesh.cells.len() == 0 {
            return Err("the file has no elements; generate the mesh before saving it".into());
        }
        let mut unused: BTreeSet<&str> = names.values().map(String::as_str).collect();
        for ((dimension, tag), cells) in members {
            let name = names.get(&(Some(dimension), tag)).or_else(|| names.get(&(None, tag)));
            let name = name.cloned().unwrap_or_else(|| tag.to_string());
            unused.remove(name.as_str());
            mesh.push_group(name, dimension, cells);
        }
        if !unused.is_empty() {
            let hint = if mesh.groups.is_empty() {
                " (groups are lost by `Mesh.SaveAll` in MSH 2, and without $Entities in MSH 4)"
            } else {
                ""
            };
            mesh.warnings
                .push(format!("groups with no elements: {}{hint}", Vec::from_iter(unused).join(", ")));
        }
        Ok(mesh)
    }
}

/// For each cell, the first one of its kind on the same nodes; `None` if all differ.
fn first_of_each_cell(mesh: &Mesh) -> Option<Vec<u32>> {
    let identity = |cell: u32| {
        let mut nodes = SmallVec::<[u32; 20]>::from_slice(mesh.cells.nodes(cell as usize));
        nodes.sort_unstable();
        (mesh.cells.kind(cell as usize), nodes)
    };
    // Sorting by the lowest node first leaves few cells to compare in full.
    let mut order: Vec<(Option<u32>, u32)> = (0..mesh.cells.len())
        .map(|cell| (mesh.cells.nodes(cell).iter().min().copied(), cell as u32))
        .collect();
    order
        .sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| (identity(a.1), a.1).cmp(&(identity(b.1), b.1))));
    let mut first = None;
    for run in order.chunk_by(|a, b| a.0 == b.0 && identity(a.1) == identity(b.1)) {
        for &(_, repeat) in &run[1..] {
            first.get_or_insert_with(|| Vec::from_iter(0..mesh.cells.len() as u32))[repeat as usize] =
                run[0].1;
        }
    }
    first
}
