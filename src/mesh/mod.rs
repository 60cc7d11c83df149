//! Nodes, cells and named groups, and the readers that fill them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

pub(crate) mod boundary;
mod error;
mod geo;
mod inp;
mod kind;
mod msh;
mod numbering;
mod read;
mod scanner;
pub(crate) mod shape;
#[cfg(test)]
mod tests;

pub use error::MeshError;
pub use kind::CellKind;

/// The most nodes, and the most cells, in a mesh. At 20 nodes a cell, offsets still fit in a `u32`.
const MAX_COUNT: usize = 200_000_000;

/// Refuses more than [`MAX_COUNT`] of `things`.
fn check_count(count: u64, things: &str) -> Result<usize, String> {
    if count > MAX_COUNT as u64 {
        return Err(format!("{count} {things} are more than the limit of {MAX_COUNT}"));
    }
    Ok(count as usize)
}

/// The places, in an ascending list of nodes or cells, of those that are in `range`.
#[inline]
pub(crate) fn places_in(list: &[u32], range: &Range<usize>) -> Range<usize> {
    let [start, end] =
        [range.start, range.end].map(|end| list.partition_point(|&item| (item as usize) < end));
    start..end
}

/// Cells of any kinds, stored flat.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cells {
    kinds: Vec<CellKind>,
    /// Where each cell's nodes begin in `nodes`.
    starts: Vec<u32>,
    nodes: Vec<u32>,
}

impl Cells {
    pub(crate) fn len(&self) -> usize {
        self.kinds.len()
    }

    pub(crate) fn push(&mut self, kind: CellKind, nodes: impl IntoIterator<Item = u32>) {
        let start = self.nodes.len();
        self.kinds.push(kind);
        self.starts.push(start as u32);
        self.nodes.extend(nodes);
        debug_assert_eq!(self.nodes.len() - start, kind.node_count());
    }

    pub(crate) fn renumber(&mut self, numbers: &[u32]) {
        self.nodes.iter_mut().for_each(|node| *node = numbers[*node as usize]);
    }

    pub(crate) fn kind(&self, cell: usize) -> CellKind {
        self.kinds[cell]
    }

    pub(crate) fn nodes_mut(&mut self, cell: usize) -> &mut [u32] {
        &mut self.nodes[self.starts[cell] as usize..][..self.kinds[cell].node_count()]
    }

    pub(crate) fn nodes(&self, cell: usize) -> &[u32] {
        &self.nodes[self.starts[cell] as usize..][..self.kinds[cell].node_count()]
    }
}

/// A named set of cells of one dimension.
#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    /// The name in the file, or else the number as text.
    pub(crate) name: String,
    pub(crate) dimension: usize,
    /// Indices into the mesh's cells, ascending.
    pub(crate) cells: Vec<u32>,
}

impl Group {
    /// The name in the file, or else the number as text.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The dimension of its cells.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The indices of its cells, ascending.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = usize> + '_ {
        self.cells.iter().map(|&cell| cell as usize)
    }
}

/// Nodes, cells and groups, as read from a file or built in code.
///
/// ```
/// use impinge::{CellKind, Mesh};
///
/// let mut mesh = Mesh::new();
/// let ends = [mesh.add_node([0.0; 3]), mesh.add_node([1.0, 0.0, 0.0])];
/// let bar = mesh.add_cell(CellKind::Line2, &ends)?;
/// mesh.add_group("bar", &[bar])?;
/// assert_eq!(mesh.dimension(), 1);
/// # Ok::<(), impinge::MeshError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    pub(crate) points: Vec<[f64; 3]>,
    /// Each node's number in the file, for messages.
    pub(crate) node_numbers: Vec<u64>,
    /// Their nodes are indices into `points`.
    pub(crate) cells: Cells,
    /// Each cell's number in the file, for messages.
    pub(crate) cell_numbers: Vec<u64>,
    pub(crate) groups: Vec<Group>,
}

impl Mesh {
    /// An empty mesh.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a node and returns its index. Messages number the nodes from 1.
    pub fn add_node(&mut self, point: [f64; 3]) -> usize {
        self.points.push(point);
        self.node_numbers.push(self.node_numbers.last().map_or(1, |last| last.wrapping_add(1)));
        self.points.len() - 1
    }

    /// Adds a cell, with its nodes in Gmsh's order, and returns its index.
    ///
    /// # Errors
    /// If there are too few or too many nodes, or one does not exist or has no finite position.
    pub fn add_cell(&mut self, kind: CellKind, nodes: &[usize]) -> Result<usize, MeshError> {
        if nodes.len() != kind.node_count() {
            let (name, wanted) = (kind.name(), kind.node_count());
            return Err(format!("a {name} has {wanted} nodes, not {}", nodes.len()).into());
        }
        check_count(self.points.len() as u64, "nodes")?;
        for &node in nodes {
            let point = self.points.get(node).ok_or_else(|| format!("there is no node of index {node}"))?;
            if !point.iter().all(|x| x.is_finite()) {
                return Err(format!("the node of index {node} is at {point:?}, which is not finite").into());
            }
        }
        let number = self.cell_numbers.last().map_or(1, |last| last.wrapping_add(1));
        Ok(self.push_cell(number, kind, nodes.iter().map(|&node| node as u32))? as usize)
    }

    /// Names a set of cells.
    ///
    /// # Errors
    /// If there are no cells, one does not exist, or they differ in dimension.
    pub fn add_group(&mut self, name: impl Into<String>, cells: &[usize]) -> Result<(), MeshError> {
        let name = name.into();
        if let Some(cell) = cells.iter().find(|&&cell| cell >= self.cells.len()) {
            return Err(format!("group `{name}`: there is no cell of index {cell}").into());
        }
        let mut dimensions = cells.iter().map(|&cell| self.cells.kind(cell).dimension());
        let dimension = dimensions.next().ok_or_else(|| format!("group `{name}` has no cells"))?;
        if dimensions.any(|other| other != dimension) {
            return Err(format!("group `{name}` has cells of several dimensions; make one for each").into());
        }
        self.push_group(name, dimension, cells.iter().map(|&cell| cell as u32).collect());
        Ok(())
    }

    /// The highest dimension of any cell; 0 if there is none.
    pub fn dimension(&self) -> usize {
        self.cells.kinds.iter().map(|kind| kind.dimension()).max().unwrap_or(0)
    }

    /// The number of nodes, used or not.
    pub fn node_count(&self) -> usize {
        self.points.len()
    }

    /// The position of each node.
    pub fn points(&self) -> &[[f64; 3]] {
        &self.points
    }

    /// The kind of each cell, of whatever dimension.
    pub fn cell_kinds(&self) -> &[CellKind] {
        &self.cells.kinds
    }

    /// The groups. Several may have the same name.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    fn push_cell(
        &mut self,
        number: u64,
        kind: CellKind,
        nodes: impl IntoIterator<Item = u32>,
    ) -> Result<u32, String> {
        let count = check_count(self.cells.len() as u64 + 1, "elements")?;
        self.cells.push(kind, nodes);
        self.cell_numbers.push(number);
        Ok(count as u32 - 1)
    }

    fn push_group(&mut self, name: String, dimension: usize, mut cells: Vec<u32>) {
        cells.sort_unstable();
        cells.dedup();
        self.groups.push(Group { name, dimension, cells });
    }
}
