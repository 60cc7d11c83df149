//! Finds a block's due candidates without reading all of them.
//!
//! Each group of candidates has a threshold: the accumulated motion below which none of them is due. Most steps read
//! only the thresholds.

use std::ops::Range;

use super::candidate::Candidate;
use super::motion_bound::PairMotionBound;
use crate::contact::tolerances::broad_phase::RECHECK_ROUND_DOWN;
use crate::simd;

/// The candidates that share a threshold.
const GROUP_SIZE: usize = 16;
/// The thresholds that are compared at once: one cache line of them.
const ROW_SIZE: usize = 16;
/// How many groups ahead their candidates are prefetched.
const GROUP_LOOKAHEAD: usize = 4;

/// The thresholds of some consecutive groups, in the accumulated motion of the block's first, fastest bound.
#[derive(Clone, Copy, Debug)]
struct ThresholdRow {
    /// For the candidates without `recheck_early`, and for those with it.
    on_time: [f32; ROW_SIZE],
    early: [f32; ROW_SIZE],
}

/// A cache over one block's candidates. It is rebuilt from them on demand after [`Self::clear`].
#[derive(Clone, Debug, Default)]
pub(crate) struct RecheckSchedule {
    rows: Vec<ThresholdRow>,
    /// The index of each vertex's first candidate, and then the number of candidates.
    starts: Vec<u32>,
}

impl RecheckSchedule {
    pub(crate) fn clear(&mut self) {
        self.rows.clear();
        self.starts.clear();
    }

    #[inline]
    pub(crate) fn prefetch(&self) {
        simd::prefetch_all(self.rows.as_ptr(), self.rows.len());
    }

    /// The indices of the candidates of one of the block's `vertices`.
    #[inline]
    pub(crate) fn candidates_of(
        &mut self,
        vertex: u32,
        vertices: &Range<u32>,
        candidates: &[Candidate],
    ) -> Range<usize> {
        if self.starts.is_empty() {
            self.starts.resize(vertices.len() + 1, 0);
            candidates
                .iter()
                .for_each(|pair| self.starts[(pair.key.first - vertices.start) as usize + 1] += 1);
            (0..vertices.len()).for_each(|index| self.starts[index + 1] += self.starts[index]);
        }
        let index = (vertex - vertices.start) as usize;
        self.starts[index] as usize..self.starts[index + 1] as usize
    }

    /// Makes the candidates at these indices due, whatever they were deferred to.
    pub(crate) fn make_due(&mut self, candidates: &mut [Candidate], indices: Range<usize>) {
        for group in indices.start / GROUP_SIZE..indices.end.div_ceil(GROUP_SIZE) {
            if let Some(row) = self.rows.get_mut(group / ROW_SIZE) {
                row.on_time[group % ROW_SIZE] = 0.0;
            }
        }
        candidates[indices].iter_mut().for_each(Candidate::make_due);
    }

    /// Lists in `due` the indices of the due candidates, ascending.
    ///
    /// A group with a due candidate keeps a threshold of zero, so the next call reads it again. The caller may
    /// therefore defer the listed candidates by any distance without telling the schedule.
    pub(crate) fn list_due(
        &mut self,
        bounds: &[PairMotionBound],
        candidates: &[Candidate],
        due: &mut Vec<u32>,
    ) {
        let groups = candidates.len().div_ceil(GROUP_SIZE);
        if self.rows.is_empty() {
            let never = [f32::INFINITY; ROW_SIZE];
            self.rows.resize(groups.div_ceil(ROW_SIZE), ThresholdRow { on_time: never, early: never });
            (0..groups).for_each(|group| self.rows[group / ROW_SIZE].on_time[group % ROW_SIZE] = 0.0);
        }
        // The limits are rounded up, so that no group is read late.
        let [limit, early_limit] = bounds[0].due_limits.map(|limit| limit.next_up().min(f32::MAX));
        // The list first holds the groups whose threshold is reached. Their due candidates are appended to those.
        due.clear();
        for (first, row) in (0..).step_by(ROW_SIZE).zip(&self.rows) {
            let is_reached = |index: usize| (row.on_time[index] <= limit) | (row.early[index] <= early_limit);
            if (0..ROW_SIZE).fold(false, |any, index| any | is_reached(index)) {
                push_where::<ROW_SIZE>(
                    due,
                    (0..ROW_SIZE).map(|index| (first + index as u32, is_reached(index))),
                );
            }
        }
        let reached = due.len();
        for index in 0..reached {
            let later = due[(index + GROUP_LOOKAHEAD).min(reached - 1)] as usize;
            simd::prefetch_all(candidates.as_ptr().wrapping_add(later * GROUP_SIZE), GROUP_SIZE + 1);
            let (group, count) = (due[index] as usize, due.len());
            let pairs = &candidates[group * GROUP_SIZE..candidates.len().min((group + 1) * GROUP_SIZE)];
            let indices = (group * GROUP_SIZE) as u32..;
            push_where::<GROUP_SIZE>(
                due,
                pairs
                    .iter()
                    .map(|pair| pair.is_due(bounds))
                    .zip(indices)
                    .map(|(is_due, index)| (index, is_due)),
            );
            let row = &mut self.rows[group / ROW_SIZE];
            [row.on_time[group % ROW_SIZE], row.early[group % ROW_SIZE]] =
                if due.len() == count { thresholds(bounds, pairs) } else { [0.0; 2] };
        }
        due.drain(..reached);
    }
}

/// Appends the wanted ones of at most `N` items. It has no branch, since no processor predicts which are wanted.
#[inline(always)]
fn push_where<const N: usize>(list: &mut Vec<u32>, items: impl Iterator<Item = (u32, bool)>) {
    let (start, mut count) = (list.len(), 0);
    list.extend([0; N]);
    let room: &mut [u32; N] = list.last_chunk_mut().expect("it was just added");
    for (item, is_wanted) in items {
        room[count % N] = item;
        count += usize::from(is_wanted);
    }
    list.truncate(start + count);
}

/// The on-time and the early threshold of a group of deferred candidates.
#[inline(always)]
fn thresholds(bounds: &[PairMotionBound], pairs: &[Candidate]) -> [f32; 2] {
    let mut least = [f64::INFINITY; 2];
    for pair in pairs {
        let left = f64::from(pair.recheck_at) - bounds[usize::from(pair.motion_bound)].accumulated;
        // Adding infinity takes the pair out of the other threshold without a branch.
        let lefts = [[0.0, f64::INFINITY], [f64::INFINITY, 0.0]][usize::from(pair.recheck_early)]
            .map(|shift| left + shift);
        least = [0, 1].map(|kind| if lefts[kind] < least[kind] { lefts[kind] } else { least[kind] });
    }
    least.map(|left| ((bounds[0].accumulated + left) * RECHECK_ROUND_DOWN) as f32)
}
