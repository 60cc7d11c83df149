//! Orders elements for the cache by bisection, which also makes the order of the file irrelevant.

use std::ops::Range;

use super::Run;

/// Halves end on a whole batch of the widest instruction set.
const BATCH: usize = 8;

fn half(count: usize) -> usize {
    (count / 2).next_multiple_of(BATCH).min(count - 1)
}

/// Sorts (centre, cell) pairs so that any range from [`chunks`] is a compact box.
pub(crate) fn sort_by_place(items: &mut [([f32; 3], u32)]) {
    if items.len() < 2 {
        return;
    }
    let extent = |axis: usize| {
        let (low, high) = items
            .iter()
            .fold((f32::MAX, f32::MIN), |(low, high), item| (low.min(item.0[axis]), high.max(item.0[axis])));
        high - low
    };
    let extents = [extent(0), extent(1), extent(2)];
    let axis = (0..3).fold(0, |longest, axis| if extents[axis] > extents[longest] { axis } else { longest });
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
        rayon::join(|| sort_by_place(low), || sort_by_place(high));
    } else {
        sort_by_place(low);
        sort_by_place(high);
    }
}

/// The cells of each chunk of the elements that advance together, and its run.
pub(crate) fn chunks(runs: &[Run]) -> impl Iterator<Item = (&Run, Range<usize>)> {
    let most = (runs.iter().map(|run| run.cells.len()).sum::<usize>() / 16).clamp(256, 2000);
    runs.iter().flat_map(move |run| {
        let mut ranges = Vec::new();
        split(run.cells.clone(), (most / run.formulation.point_count()).max(32), &mut ranges);
        ranges.into_iter().map(move |cells| (run, cells))
    })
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
