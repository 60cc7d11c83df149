//! Nodes, cells and named groups, and the readers that fill them.

mod kind;
pub(crate) mod shape;

pub use kind::CellKind;

/// Cells of any kinds, stored flat.
#[derive(Clone, Debug, Default, PartialEq)]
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

    pub(crate) fn kind(&self, cell: usize) -> CellKind {
        self.kinds[cell]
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

/// Nodes, cells and groups, as read from a file or built in code.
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
