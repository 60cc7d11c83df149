//! Orders elements for the cache by bisection, which also makes the order of the file irrelevant.

use std::ops::Range;

use super::{ElementBlock, stacks};
use crate::mesh::Cells;
use crate::simd::PaddedVec3;

/// Halves end on a whole batch of the widest instruction set.
const BATCH: usize = 8;

/// The most one-point cells in a chunk.
const CHUNK: usize = 2000;

fn half(count: usize) -> usize {
    (count / 2).next_multiple_of(BATCH).min(count - 1)
}

/// Sorts cells so that any range from [`chunks`] is a compact box. If they are to form [stacks](super::stacks), the
/// boxes are measured in cells, and are twice as long along the longest side.
pub(crate) fn sort_by_place<I: Iterator<Item = PaddedVec3>>(
    cells: &mut [u32],
    corners: impl Fn(u32) -> I,
    stacked: bool,
) {
    let (mut sizes, mut items) = (PaddedVec3::ZERO, Vec::with_capacity(cells.len()));
    for &cell in &*cells {
        let (mut sum, mut low, mut high) =
            (PaddedVec3::ZERO, PaddedVec3::splat(f64::MAX), PaddedVec3::splat(f64::MIN));
        corners(cell).for_each(|corner| (sum, low, high) = (sum + corner, low.min(corner), high.max(corner)));
        sizes += high - low;
        items.push(([0, 1, 2].map(|axis| sum[axis] as f32), cell));
    }
    if stacked && cells.len() > CHUNK {
        // Powers of two, so that the round-off of the sum does not matter.
        let mut scales = [0, 1, 2].map(|axis| (1.1 * sizes[0] / sizes[axis]).log2().round().exp2() as f32);
        scales[longest_axis(&items, scales)] *= 0.5;
        items.iter_mut().for_each(|item| item.0 = [0, 1, 2].map(|axis| item.0[axis] * scales[axis]));
    }
    bisect(&mut items);
    cells.iter_mut().zip(items).for_each(|(cell, item)| *cell = item.1);
}

fn longest_axis(items: &[([f32; 3], u32)], scales: [f32; 3]) -> usize {
    let extent = |axis: usize| {
        let (low, high) = items
            .iter()
            .fold((f32::MAX, f32::MIN), |(low, high), item| (low.min(item.0[axis]), high.max(item.0[axis])));
        (high - low) * scales[axis]
    };
    let extents = [extent(0), extent(1), extent(2)];
    (0..3).fold(0, |longest, axis| if extents[axis] > extents[longest] { axis } else { longest })
}

/// Sorts (centre, cell) pairs.
fn bisect(items: &mut [([f32; 3], u32)]) {
    if items.len() < 2 {
        return;
    }
    let axis = longest_axis(items, [1.0; 3]);
    let compare = |a: &([f32; 3], u32), b: &([f32; 3], u32)| {
        let along = |turn: usize| a.0[(axis + turn) % 3].total_cmp(&b.0[(axis + turn) % 3]);
        along(0).then_with(|| along(1)).then_with(|| along(2)).then(a.1.cmp(&b.1))
    };
    if items.len() <= BATCH {
        return items.sort_unstable_by(compare);
    }
    let middle = half(items.len());
    items.select_nth_unstable_by(middle, compare);
    let (low, high) = items.split_at_mut(middle);
    if middle > 4096 {
        rayon::join(|| bisect(low), || bisect(high));
    } else {
        bisect(low);
        bisect(high);
    }
}

/// The cells of each chunk of the elements that advance together, and its run.
pub(super) fn chunks(runs: &[ElementBlock]) -> impl Iterator<Item = (&ElementBlock, Range<usize>)> {
    let most = (runs.iter().map(|run| run.cells.len()).sum::<usize>() / 16).clamp(256, CHUNK);
    runs.iter().flat_map(move |run| {
        let mut ranges = Vec::new();
        split(run.cells.clone(), (most / run.formulation.point_count()).max(32), &mut ranges);
        ranges.into_iter().map(move |cells| (run, cells))
    })
}

/// Numbers each chunk's own nodes anew: first the [private](super::errand) ones, then by their `kinds`, and within
/// a kind in the order that its elements read them. The nodes must be numbered by the chunk that touches them first.
/// `nodes` has an item for each, and is put in the new order. Returns each one's new number.
pub(crate) fn renumber_for_reading<'a, T: Copy>(
    all: &mut Cells,
    nodes: &mut Vec<T>,
    parts: impl IntoIterator<Item = &'a [ElementBlock]>,
    kinds: &[u8],
) -> Vec<u32> {
    // When a stack first reads each node, whether a later chunk touches it, and where each chunk's own end.
    let (mut turns, mut lent, mut ends) = (vec![0; kinds.len()], vec![false; kinds.len()], vec![0]);
    for (run, cells) in parts.into_iter().flat_map(chunks) {
        let visits =
            if run.formulation.uses_columns() { stacks::visits(all, cells.clone()) } else { Vec::new() };
        let first = ends[ends.len() - 1];
        let visits = (0..visits.len() as u32).zip(visits).rev();
        visits
            .filter(|&(_, node)| node as usize >= first)
            .for_each(|(turn, node)| turns[node as usize] = turn);
        let mut end = first;
        for node in cells.flat_map(|cell| all.nodes(cell)).map(|&node| node as usize) {
            (lent[node], end) = (node < first, end.max(node + 1));
        }
        ends.push(end);
    }
    let mut order: Vec<u32> = (0..kinds.len() as u32).collect();
    for ends in ends.windows(2) {
        order[ends[0]..ends[1]]
            .sort_by_key(|&node| (lent[node as usize], kinds[node as usize], turns[node as usize]));
    }
    let mut numbers = vec![0; kinds.len()];
    (0..).zip(&order).for_each(|(new, &old)| numbers[old as usize] = new);
    all.renumber(&numbers);
    *nodes = order.iter().map(|&old| nodes[old as usize]).collect();
    numbers
}

/// Splits sorted cells as the sort did, until no range is longer than `most`.
fn split(cells: Range<usize>, most: usize, ranges: &mut Vec<Range<usize>>) {
    if cells.len() <= most {
        return ranges.push(cells);
    }
    let middle = cells.start + half(cells.len());
    split(cells.start..middle, most, ranges);
    split(middle..cells.end, most, ranges);
}
