//! For each vertex of a block, the motion before which none of its pairs wakes. Most steps then read no pairs.

use std::ops::Range;

use super::block::Candidate;
use super::scene::Scene;
use crate::simd;

/// The vertices that share a first look.
const GROUP: usize = 16;

/// They follow from the pairs, and are made anew after [`Self::clear`].
#[derive(Clone, Debug, Default)]
pub(super) struct Alarms {
    /// Where each vertex's candidates start, and where the last one's end.
    starts: Vec<u32>,
    /// Readings of the block's first odometer, which runs fastest: for the pairs that wake on time, and early.
    readings: Vec<[[f32; GROUP]; 2]>,
}

impl Alarms {
    pub(super) fn clear(&mut self) {
        self.starts.clear();
    }

    /// Sets all of them off if they have been cleared.
    pub(super) fn prepare(&mut self, vertices: &Range<u32>, candidates: &[Candidate]) {
        if self.starts.is_empty() {
            self.starts.resize(vertices.len() + 1, 0);
            self.readings.clear();
            self.readings.resize(vertices.len().div_ceil(GROUP), [[f32::INFINITY; GROUP]; 2]);
            for index in candidates.iter().map(|pair| (pair.key.0 - vertices.start) as usize) {
                self.starts[index + 1] += 1;
                self.readings[index / GROUP][0][index % GROUP] = 0.0;
            }
            (0..vertices.len()).for_each(|index| self.starts[index + 1] += self.starts[index]);
        }
    }

    #[inline]
    pub(super) fn prefetch(&self) {
        simd::prefetch_all(self.readings.as_ptr(), self.readings.len());
    }

    /// The candidates of the block's vertex `index`.
    #[inline]
    pub(super) fn pairs(&self, index: usize) -> Range<usize> {
        self.starts[index] as usize..self.starts[index + 1] as usize
    }

    /// Visits, in order, the vertices that may have a pair awake.
    #[inline]
    pub(super) fn visit_ringing(&self, scene: &Scene, mut visit: impl FnMut(usize)) {
        let now = scene.encounters[0].odometer + scene.motion.sweep;
        // Rounded up.
        let now = [now, now + scene.encounters[0].reach].map(|now| (now as f32).next_up().min(f32::MAX));
        for (group, [plain, early]) in self.readings.iter().enumerate() {
            let rings = |index: &usize| (plain[*index] <= now[0]) | (early[*index] <= now[1]);
            if (0..GROUP).fold(false, |any, index| any | rings(&index)) {
                (0..GROUP).filter(rings).for_each(|index| visit(group * GROUP + index));
            }
        }
    }

    /// Sets a vertex's alarm by its pairs.
    #[inline]
    pub(super) fn set(&mut self, scene: &Scene, index: usize, candidates: &[Candidate]) {
        let mut least = [f64::INFINITY; 2];
        for pair in &candidates[self.pairs(index)] {
            let left = f64::from(pair.wake) - scene.encounter(pair).odometer;
            let [plain, early] = [[0.0, f64::INFINITY], [f64::INFINITY, 0.0]][usize::from(pair.early)];
            least = [least[0].min(left + plain), least[1].min(left + early)];
        }
        for (readings, left) in self.readings[index / GROUP].iter_mut().zip(least) {
            readings[index % GROUP] = ((scene.encounters[0].odometer + left) * (1.0 - 1e-6)) as f32;
        }
    }
}
