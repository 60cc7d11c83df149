//! Stacks of hexahedra, in which each one's lower face is the upper face of the last.
//!
//! A lane that works its way up a stack has half of each element's nodes at hand, and hands on half of its forces.

use std::ops::Range;
use std::sync::LazyLock;

use super::stages::DEPTH;
use crate::mesh::Cells;

type Turn = [usize; 8];

/// The 24 ways to number a hexahedron without mirroring it, the present one first.
static TURNS: LazyLock<Vec<Turn>> = LazyLock::new(|| {
    let (mut turns, mut next) = (vec![[0, 1, 2, 3, 4, 5, 6, 7]], 0);
    while let Some(&turn) = turns.get(next) {
        // Quarter turns about the third axis and about the first.
        for new in
            [[1, 2, 3, 0, 5, 6, 7, 4], [3, 2, 6, 7, 0, 1, 5, 4]].map(|quarter| quarter.map(|k| turn[k]))
        {
            turns.extend((!turns.contains(&new)).then_some(new));
        }
        next += 1;
    }
    turns
});
/// Turns that point each axis upwards, and the one that stands a hexahedron on its head.
const AXES: [Turn; 3] = [[0, 1, 2, 3, 4, 5, 6, 7], [0, 3, 7, 4, 1, 2, 6, 5], [0, 4, 5, 1, 3, 7, 6, 2]];
const FLIP: Turn = [7, 6, 5, 4, 3, 2, 1, 0];

fn turned(nodes: &[u32], turn: &Turn) -> [u32; 8] {
    turn.map(|corner| nodes[corner])
}

/// The hexahedra at each node, and which of them are in a stack.
struct Crowd {
    first_node: usize,
    starts: Vec<u32>,
    cells: Vec<u32>,
    first_cell: usize,
    taken: Vec<bool>,
}

impl Crowd {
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
        Self { first_node, starts, cells: listed, first_cell: cells.start, taken: vec![false; cells.len()] }
    }

    /// The free hexahedron on top of one with these `nodes`, numbered to stand on it.
    fn above(&self, all: &Cells, nodes: &[u32; 8]) -> Option<(usize, [u32; 8])> {
        let at = |node: u32| {
            let ends = &self.starts[node as usize - self.first_node..];
            &self.cells[ends[0] as usize..ends[1] as usize]
        };
        let (across, free) = (at(nodes[6]), |cell: &&u32| !self.taken[**cell as usize - self.first_cell]);
        at(nodes[4]).iter().filter(|cell| across.contains(cell)).filter(free).find_map(|&cell| {
            let own = all.nodes(cell as usize);
            let turn =
                TURNS.iter().find(|turn| (0..4).all(|corner| own[turn[corner]] == nodes[4 + corner]))?;
            Some((cell as usize, turned(own, turn)))
        })
    }

    /// Takes the stack through a hexahedron with this numbering, as far as it is free.
    fn take(&mut self, all: &Cells, cell: usize, nodes: [u32; 8], stack: &mut Vec<(usize, [u32; 8])>) {
        stack.clear();
        stack.push((cell, nodes));
        self.taken[cell - self.first_cell] = true;
        for turn in [&AXES[0], &FLIP] {
            let mut top = turned(&nodes, turn);
            while let Some((next, numbered)) = self.above(all, &top) {
                (top, self.taken[next - self.first_cell]) = (numbered, true);
                stack.push((next, turned(&numbered, turn)));
            }
        }
    }
}

/// Numbers the corners of some hexahedra so that they form long stacks.
pub(crate) fn orient_columns(all: &mut Cells, cells: Range<usize>) {
    let (mut crowd, mut longest, mut stack) = (Crowd::new(all, cells.clone()), Vec::new(), Vec::new());
    for cell in cells.clone() {
        if crowd.taken[cell - cells.start] {
            continue;
        }
        longest.clear();
        for axis in &AXES {
            crowd.take(all, cell, turned(all.nodes(cell), axis), &mut stack);
            stack.iter().for_each(|(cell, _)| crowd.taken[cell - cells.start] = false);
            if stack.len() > longest.len() {
                std::mem::swap(&mut stack, &mut longest);
            }
        }
        for (cell, nodes) in &longest {
            crowd.taken[cell - cells.start] = true;
            all.nodes_mut(*cell).copy_from_slice(nodes);
        }
    }
}

/// An order of a chunk's hexahedra in which each of `width` lanes mostly climbs a stack.
pub(super) fn schedule(all: &Cells, cells: Range<usize>, width: usize) -> Vec<usize> {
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
    // Rings have no lowest element, so they come last.
    let (mut listed, mut stacks, mut is_free) =
        (Vec::with_capacity(cells.len()), Vec::new(), vec![true; cells.len()]);
    for lowest in (0..cells.len()).filter(|&element| is_lowest[element]).chain(0..cells.len()) {
        let (start, climb) = (listed.len(), std::iter::successors(Some(lowest), |&element| above[element]));
        listed.extend(climb.take_while(|&element| std::mem::take(&mut is_free[element])));
        stacks.extend((listed.len() > start).then_some(start..listed.len()));
    }
    // Stacks of one length start and end together. At the end, idle lanes share what the others have left.
    stacks.sort_by_key(|stack| std::cmp::Reverse(stack.len()));
    let (mut stacks, mut lanes) = (stacks.into_iter(), vec![0..0; width]);
    let next = |place: usize| {
        let lane = place % width;
        if lanes[lane].is_empty() {
            lanes[lane] = stacks.next().unwrap_or_else(|| {
                let longest = lanes.iter_mut().max_by_key(|stack| stack.len()).expect("there are lanes");
                let end = longest.end;
                longest.end = longest.start + longest.len() / 2;
                longest.end..end
            });
        }
        lanes[lane].next().map_or(0, |index| listed[index])
    };
    (0..cells.len()).map(next).collect()
}

/// A chunk's nodes as its hexahedra come to them, most several times. Nodes that are numbered so are read in
/// streams, which the processor fetches ahead. Wider lanes only read more streams at once.
pub(super) fn visits(all: &Cells, cells: Range<usize>) -> Vec<u32> {
    let mut nodes = Vec::with_capacity(8 * cells.len());
    for batch in schedule(all, cells.clone(), 4).chunks(4) {
        for face in [0..4, 4..8] {
            batch.iter().for_each(|element| nodes.extend(&all.nodes(cells.start + element)[face.clone()]));
        }
    }
    nodes
}

/// How a batch of hexahedra joins its neighbours in the schedule.
#[derive(Clone, Copy, Default)]
pub(super) struct Footing {
    /// Whether, in all lanes, it stands on the last one, and the next one stands on it.
    pub stacked: [bool; 2],
    /// Where its lower and its upper face are kept while it is under way, below [`FACES`].
    pub faces: [u8; 2],
}

/// Enough even if no batch stands on another. A mask keeps a place below it.
pub(super) const FACES: usize = (2 * DEPTH).next_power_of_two();

/// `slots` name the nodes by batch, corner and lane.
pub(super) fn footings(slots: &[u16], width: usize) -> Vec<Footing> {
    let faces: Vec<_> = slots.chunks_exact(4 * width).collect();
    let stands = |batch: usize| batch > 0 && faces.get(2 * batch) == Some(&faces[2 * batch - 1]);
    // The first batch that may have each place. The lowest places are taken, so that few are in the cache.
    let (mut free_from, mut top) = ([0; FACES], 0);
    let footing = |batch| {
        let faces = [stands(batch).then_some(top), None].map(|known| {
            top = known.or(free_from.iter().position(|&from| from <= batch)).expect("there are enough");
            free_from[top] = batch + DEPTH;
            top as u8
        });
        Footing { stacked: [stands(batch), stands(batch + 1)], faces }
    };
    (0..faces.len() / 2).map(footing).collect()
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
            cells.push(CellKind::Hex8, turned(&nodes, &TURNS[cell as usize * 7 % 24]));
        }
        cells
    }

    #[test]
    fn any_numbering_is_turned_into_stacks_along_the_longest_side() {
        assert!(TURNS.len() == 24 && AXES.iter().chain([&FLIP]).all(|turn| TURNS.contains(turn)));
        for (counts, ring) in [([13, 4, 4], false), ([4, 2, 13], false), ([13, 4, 2], true)] {
            let (before, mut cells) = (block(counts, ring), block(counts, ring));
            orient_columns(&mut cells, 0..before.len());
            let is_turned =
                |cell| TURNS.iter().any(|turn| turned(before.nodes(cell), turn) == cells.nodes(cell));
            assert!((0..cells.len()).all(is_turned));
            let order = schedule(&cells, 0..cells.len(), 8);
            let stands =
                |place: &usize| cells.nodes(order[place - 8])[4..] == cells.nodes(order[*place])[..4];
            assert_eq!((8..order.len()).filter(stands).count(), cells.len() / 13 * 12, "{counts:?}");
        }
    }

    #[test]
    fn every_element_is_scheduled_once() {
        let mut cells = block([7, 5, 3], false);
        orient_columns(&mut cells, 0..105);
        for (range, width) in
            [0..105, 3..4, 10..61].into_iter().flat_map(|range| [1, 4, 8].map(|width| (range.clone(), width)))
        {
            let mut order = schedule(&cells, range.clone(), width);
            order.sort_unstable();
            assert!(order.into_iter().eq(0..range.len()));
        }
    }
}
