//! For each few pairs of a block, the motion before which none of them wakes. Most steps then read few pairs.

use std::ops::Range;

use super::block::Candidate;
use super::scene::Scene;
use crate::simd;

/// The pairs that share an alarm, and the alarms that share a first look.
const GROUP: usize = 16;
const ROW: usize = 16;

/// They follow from the pairs, and are made anew after [`Self::clear`].
#[derive(Clone, Debug, Default)]
pub(super) struct Alarms {
    /// Readings of the block's first odometer, which runs fastest: for the pairs that wake on time, and early.
    readings: Vec<[[f32; ROW]; 2]>,
    /// Where each vertex's candidates start, and where the last one's end; empty until it is asked for.
    starts: Vec<u32>,
}

impl Alarms {
    pub(super) fn clear(&mut self) {
        self.readings.clear();
        self.starts.clear();
    }

    #[inline]
    pub(super) fn prefetch(&self) {
        simd::prefetch_all(self.readings.as_ptr(), self.readings.len());
    }

    /// The candidates of one of the block's `vertices`.
    #[inline]
    pub(super) fn pairs(
        &mut self,
        vertex: u32,
        vertices: &Range<u32>,
        candidates: &[Candidate],
    ) -> Range<usize> {
        if self.starts.is_empty() {
            self.starts.resize(vertices.len() + 1, 0);
            candidates.iter().for_each(|pair| self.starts[(pair.key.0 - vertices.start) as usize + 1] += 1);
            (0..vertices.len()).for_each(|index| self.starts[index + 1] += self.starts[index]);
        }
        let index = (vertex - vertices.start) as usize;
        self.starts[index] as usize..self.starts[index + 1] as usize
    }

    /// Wakes some pairs before their time.
    pub(super) fn wake(&mut self, candidates: &mut [Candidate], pairs: Range<usize>) {
        for group in pairs.start / GROUP..pairs.end.div_ceil(GROUP) {
            self.readings.get_mut(group / ROW).into_iter().for_each(|row| row[0][group % ROW] = 0.0);
        }
        candidates[pairs].iter_mut().for_each(|pair| pair.wake = 0.0);
    }

    /// Lists the places of the pairs that are awake, ascending. Their alarms ring on, so they may be lulled at will.
    pub(super) fn list_awake(&mut self, scene: &Scene, candidates: &[Candidate], awake: &mut Vec<u32>) {
        let groups = candidates.len().div_ceil(GROUP);
        if self.readings.is_empty() {
            self.readings.resize(groups.div_ceil(ROW), [[f32::INFINITY; ROW]; 2]);
            (0..groups).for_each(|group| self.readings[group / ROW][0][group % ROW] = 0.0);
        }
        // Rounded up.
        let now = scene.encounters[0].limits.map(|now| now.next_up().min(f32::MAX));
        awake.clear();
        for (row, [plain, early]) in (0..).step_by(ROW).zip(&self.readings) {
            let rings = |index: usize| (plain[index] <= now[0]) | (early[index] <= now[1]);
            if (0..ROW).fold(false, |any, index| any | rings(index)) {
                push_where::<ROW>(awake, (0..ROW).map(|index| (row + index as u32, rings(index))));
            }
        }
        let ringing = awake.len();
        for index in 0..ringing {
            let later = awake[(index + 4).min(ringing - 1)] as usize;
            simd::prefetch_all(candidates.as_ptr().wrapping_add(later * GROUP), GROUP + 1);
            let (group, count) = (awake[index] as usize, awake.len());
            let pairs = &candidates[group * GROUP..candidates.len().min((group + 1) * GROUP)];
            let places = (group * GROUP) as u32..;
            push_where::<GROUP>(
                awake,
                pairs.iter().map(|pair| scene.is_awake(pair)).zip(places).map(|(is, place)| (place, is)),
            );
            let readings = if awake.len() == count { alarm(scene, pairs) } else { [0.0; 2] };
            self.readings[group / ROW]
                .iter_mut()
                .zip(readings)
                .for_each(|(row, reading)| row[group % ROW] = reading);
        }
        awake.drain(..ringing);
    }
}

/// Adds those of at most `N` items that are wanted, without a branch, since no processor predicts which are.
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

/// The readings before which none of these pairs wakes.
#[inline(always)]
fn alarm(scene: &Scene, pairs: &[Candidate]) -> [f32; 2] {
    let mut least = [f64::INFINITY; 2];
    for pair in pairs {
        let left = f64::from(pair.wake) - scene.encounter(pair).odometer;
        let lefts =
            [[0.0, f64::INFINITY], [f64::INFINITY, 0.0]][usize::from(pair.early)].map(|shift| left + shift);
        least = [0, 1].map(|kind| if lefts[kind] < least[kind] { lefts[kind] } else { least[kind] });
    }
    // Rounded down.
    least.map(|left| ((scene.encounters[0].odometer + left) * (1.0 - 1e-6)) as f32)
}
