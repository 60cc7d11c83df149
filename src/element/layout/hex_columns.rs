//! Columns of hexahedra, in which each one's lower face is the upper face of the one below.
//!
//! A lane that works its way up a column has half of each element's nodes at hand already, and hands half of its
//! forces on to the next element. That halves the gathers and the scatters.

use std::ops::Range;

use super::corner_order::{HEX_IDENTITY, HEX_ROTATIONS, HexCornerOrder, renumbered};
use crate::element::kernel::PIPELINE_DEPTH;
use crate::mesh::Cells;

/// The renumberings that point each of a hexahedron's three axes upwards.
const AXIS_UP: [HexCornerOrder; 3] = [HEX_IDENTITY, [0, 3, 7, 4, 1, 2, 6, 5], [0, 4, 5, 1, 3, 7, 6, 2]];
/// The renumbering that swaps the lower and the upper face. It is its own inverse.
const UPSIDE_DOWN: HexCornerOrder = [7, 6, 5, 4, 3, 2, 1, 0];

/// The cells of a column, each with its nodes in the order that makes it part of that column.
type HexColumn = Vec<(usize, [u32; 8])>;

/// The hexahedra at each node of a range of cells, and which of them are in a column already.
struct NodeToCell {
    first_node: usize,
    /// The cells at node `first_node + k` are `cells[starts[k]..starts[k + 1]]`.
    starts: Vec<u32>,
    cells: Vec<u32>,
    first_cell: usize,
    /// Whether cell `first_cell + k` is in a column.
    in_column: Vec<bool>,
}

impl NodeToCell {
    fn new(all: &Cells, cells: Range<usize>) -> Self {
        let nodes =
            || cells.clone().flat_map(|cell| all.nodes(cell).iter().map(move |&node| (node as usize, cell)));
        let (first_node, end) =
            nodes().fold((usize::MAX, 0), |(low, end), (node, _)| (low.min(node), end.max(node + 1)));
        let mut starts = vec![0; end - first_node + 1];
        nodes().for_each(|(node, _)| starts[node - first_node] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let mut listed = vec![0; 8 * cells.len()];
        for (node, cell) in nodes() {
            starts[node - first_node] -= 1;
            listed[starts[node - first_node] as usize] = cell as u32;
        }
        Self {
            first_node,
            starts,
            cells: listed,
            first_cell: cells.start,
            in_column: vec![false; cells.len()],
        }
    }

    /// The hexahedron on top of one with these `nodes`, if it is in no column yet. Its nodes are renumbered so that
    /// its lower face matches the upper face of `nodes`, corner by corner.
    fn cell_above(&self, all: &Cells, nodes: &[u32; 8]) -> Option<(usize, [u32; 8])> {
        let cells_at = |node: u32| {
            let ends = &self.starts[node as usize - self.first_node..];
            &self.cells[ends[0] as usize..ends[1] as usize]
        };
        let at_opposite_corner = cells_at(nodes[6]);
        let is_free = |cell: &&u32| !self.in_column[**cell as usize - self.first_cell];
        cells_at(nodes[4]).iter().filter(|cell| at_opposite_corner.contains(cell)).filter(is_free).find_map(
            |&cell| {
                let own = all.nodes(cell as usize);
                let order = HEX_ROTATIONS
                    .iter()
                    .find(|order| (0..4).all(|corner| own[order[corner]] == nodes[4 + corner]))?;
                Some((cell as usize, renumbered(own, order)))
            },
        )
    }

    /// Fills `column` with the free cells above and below `cell`, whose corners are ordered as `nodes`, and marks them.
    fn claim_column(&mut self, all: &Cells, cell: usize, nodes: [u32; 8], column: &mut HexColumn) {
        column.clear();
        column.push((cell, nodes));
        self.in_column[cell - self.first_cell] = true;
        for direction in [&HEX_IDENTITY, &UPSIDE_DOWN] {
            let mut top = renumbered(&nodes, direction);
            while let Some((next, next_nodes)) = self.cell_above(all, &top) {
                (top, self.in_column[next - self.first_cell]) = (next_nodes, true);
                column.push((next, renumbered(&next_nodes, direction)));
            }
        }
    }
}

/// Renumbers the corners of some hexahedra so that they form long columns. Each cell that is still free takes the
/// longest of the three columns through it.
pub(crate) fn orient_columns(all: &mut Cells, cells: Range<usize>) {
    let (mut adjacency, mut longest, mut column) =
        (NodeToCell::new(all, cells.clone()), Vec::new(), Vec::new());
    for cell in cells.clone() {
        if adjacency.in_column[cell - cells.start] {
            continue;
        }
        longest.clear();
        for axis in &AXIS_UP {
            adjacency.claim_column(all, cell, renumbered(all.nodes(cell), axis), &mut column);
            column.iter().for_each(|(cell, _)| adjacency.in_column[cell - cells.start] = false);
            if column.len() > longest.len() {
                std::mem::swap(&mut column, &mut longest);
            }
        }
        for (cell, nodes) in &longest {
            adjacency.in_column[cell - cells.start] = true;
            all.nodes_mut(*cell).copy_from_slice(nodes);
        }
    }
}

/// An order of a chunk's hexahedra, by batch and lane, in which each of `width` lanes mostly climbs a column. The
/// elements are counted from the start of `cells`.
pub(crate) fn lane_schedule(all: &Cells, cells: Range<usize>, width: usize) -> Vec<usize> {
    let face = |element: usize, first: usize| &all.nodes(cells.start + element)[first..first + 4];
    let mut bases: Vec<(u32, usize)> =
        (0..cells.len()).map(|element| (face(element, 0)[0], element)).collect();
    bases.sort_unstable();
    let (mut above, mut is_lowest) = (vec![None; cells.len()], vec![true; cells.len()]);
    for (element, above) in above.iter_mut().enumerate() {
        let top = face(element, 4);
        let near =
            bases[bases.partition_point(|base| base.0 < top[0])..].iter().take_while(|base| base.0 == top[0]);
        *above = near.map(|base| base.1).find(|&other| face(other, 0) == top);
        above.iter().for_each(|&other| is_lowest[other] = false);
    }
    // A column that closes into a ring has no lowest element, so rings are listed last.
    let (mut listed, mut columns, mut is_free) =
        (Vec::with_capacity(cells.len()), Vec::new(), vec![true; cells.len()]);
    for lowest in (0..cells.len()).filter(|&element| is_lowest[element]).chain(0..cells.len()) {
        let (start, climb) = (listed.len(), std::iter::successors(Some(lowest), |&element| above[element]));
        listed.extend(climb.take_while(|&element| std::mem::take(&mut is_free[element])));
        columns.extend((listed.len() > start).then_some(start..listed.len()));
    }
    // Columns of one length then start and end in the same batches. When no column is left, an idle lane takes the
    // upper half of the longest that is under way.
    columns.sort_by_key(|column| std::cmp::Reverse(column.len()));
    let (mut columns, mut lanes) = (columns.into_iter(), vec![0..0; width]);
    let next = |place: usize| {
        let lane = place % width;
        if lanes[lane].is_empty() {
            lanes[lane] = columns.next().unwrap_or_else(|| {
                let longest = lanes.iter_mut().max_by_key(|column| column.len()).expect("there are lanes");
                let end = longest.end;
                longest.end = longest.start + longest.len() / 2;
                longest.end..end
            });
        }
        lanes[lane].next().map_or(0, |index| listed[index])
    };
    (0..cells.len()).map(next).collect()
}

/// A chunk's nodes in the order in which four lanes gather them, most of them several times.
///
/// Nodes that are numbered in this order are read in streams, which the processor prefetches. The order is the same
/// for every instruction set; more lanes only read more streams at once.
pub(super) fn gather_order(all: &Cells, cells: Range<usize>) -> Vec<u32> {
    let mut nodes = Vec::with_capacity(8 * cells.len());
    for batch in lane_schedule(all, cells.clone(), 4).chunks(4) {
        for face in [0..4, 4..8] {
            batch.iter().for_each(|element| nodes.extend(&all.nodes(cells.start + element)[face.clone()]));
        }
    }
    nodes
}

/// How a batch of hexahedra joins the previous and the next batch.
#[derive(Clone, Copy, Default)]
pub(crate) struct ColumnLink {
    /// Whether, in all lanes, the previous batch is directly below this one, and the next one directly above.
    pub neighbours: [bool; 2],
    /// Which of the [`FACE_BUFFERS`] hold its lower and its upper face while it is in flight.
    pub face_buffers: [u8; 2],
}

/// The number of buffers for faces. It is enough even if no batches share a face, and a power of two, so that a mask
/// can stand for the bounds check.
pub(crate) const FACE_BUFFERS: usize = (2 * PIPELINE_DEPTH).next_power_of_two();

/// The link of each batch of a chunk. `nodes` identifies the nodes by batch, corner and lane.
pub(crate) fn column_links(nodes: &[u16], width: usize) -> Vec<ColumnLink> {
    let faces: Vec<_> = nodes.chunks_exact(4 * width).collect();
    let is_on_previous = |batch: usize| batch > 0 && faces.get(2 * batch) == Some(&faces[2 * batch - 1]);
    // `free_from` has the first batch that may take each buffer. The lowest free buffer is taken, so that few of them
    // are in the cache.
    let (mut free_from, mut top) = ([0; FACE_BUFFERS], 0);
    let link = |batch| {
        let face_buffers = [is_on_previous(batch).then_some(top), None].map(|shared| {
            top = shared
                .or(free_from.iter().position(|&from| from <= batch))
                .expect("there are enough buffers");
            free_from[top] = batch + PIPELINE_DEPTH;
            top as u8
        });
        ColumnLink { neighbours: [is_on_previous(batch), is_on_previous(batch + 1)], face_buffers }
    };
    (0..faces.len() / 2).map(link).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::CellKind;

    /// A block of cells, each numbered in another way; with `ring` its ends are joined.
    fn block([nx, ny, nz]: [u32; 3], ring: bool) -> Cells {
        let mut cells = Cells::default();
        for cell in 0..nx * ny * nz {
            let (i, j, k) = (cell % nx, cell / nx % ny, cell / nx / ny);
            let node = |corner: &[f64; 3]| {
                let [di, dj, dk] = corner.map(|side| u32::from(side > 0.0));
                (i + di) % (nx + u32::from(!ring)) + (nx + 1) * (j + dj + (ny + 1) * (k + dk))
            };
            let nodes: Vec<u32> = CellKind::Hex8.reference_nodes().iter().map(node).collect();
            cells.push(CellKind::Hex8, renumbered(&nodes, &HEX_ROTATIONS[cell as usize * 7 % 24]));
        }
        cells
    }

    #[test]
    fn any_numbering_is_oriented_into_columns_along_the_longest_side() {
        assert!(
            HEX_ROTATIONS.len() == 24
                && AXIS_UP.iter().chain([&UPSIDE_DOWN]).all(|order| HEX_ROTATIONS.contains(order))
        );
        for (counts, ring) in [([13, 4, 4], false), ([4, 2, 13], false), ([13, 4, 2], true)] {
            let (before, mut cells) = (block(counts, ring), block(counts, ring));
            orient_columns(&mut cells, 0..before.len());
            let is_rotated = |cell| {
                HEX_ROTATIONS.iter().any(|order| renumbered(before.nodes(cell), order) == cells.nodes(cell))
            };
            assert!((0..cells.len()).all(is_rotated));
            let order = lane_schedule(&cells, 0..cells.len(), 8);
            let is_on_previous =
                |place: &usize| cells.nodes(order[place - 8])[4..] == cells.nodes(order[*place])[..4];
            assert_eq!((8..order.len()).filter(is_on_previous).count(), cells.len() / 13 * 12, "{counts:?}");
        }
    }

    #[test]
    fn every_element_is_scheduled_once() {
        let mut cells = block([7, 5, 3], false);
        orient_columns(&mut cells, 0..105);
        for (range, width) in
            [0..105, 3..4, 10..61].into_iter().flat_map(|range| [1, 4, 8].map(|width| (range.clone(), width)))
        {
            let mut order = lane_schedule(&cells, range.clone(), width);
            order.sort_unstable();
            assert!(order.into_iter().eq(0..range.len()));
        }
    }
}
