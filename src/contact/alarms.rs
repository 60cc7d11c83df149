//! For each vertex of a block, the motion before which none of its pairs wakes. Most steps then read no pairs.

use std::ops::Range;

use super::detection::Candidate;
use super::scene::Scene;

/// They follow from the pairs, and are made anew after [`Self::clear`].
#[derive(Clone, Debug, Default)]
pub(super) struct Alarms {
    /// Where each vertex's candidates start, and where the last one's end.
    starts: Vec<u32>,
    /// Readings of the block's first odometer, which runs fastest: for the pairs that wake on time, and early.
    readings: Vec<[f32; 2]>,
}

impl Alarms {
    pub(super) fn clear(&mut self) {
        self.starts.clear();
    }

    /// Sets all of them off if they have been cleared.
    pub(super) fn prepare(&mut self, vertices: &Range<u32>, candidates: &[Candidate]) {
        if self.starts.is_empty() {
            self.starts.resize(vertices.len() + 1, 0);
            candidates.iter().for_each(|pair| self.starts[(pair.key.0 - vertices.start) as usize + 1] += 1);
            (0..vertices.len()).for_each(|index| self.starts[index + 1] += self.starts[index]);
            self.readings.clear();
            let counts = self.starts.windows(2).map(|ends| ends[1] - ends[0]);
            self.readings.extend(counts.map(|count| [if count > 0 { 0.0 } else { f32::INFINITY }; 2]));
        }
    }

    /// The candidates of the block's vertex `index`.
    #[inline]
    pub(super) fn pairs(&self, index: usize) -> Range<usize> {
        self.starts[index] as usize..self.starts[index + 1] as usize
    }

    /// A bit for each of 64 vertices from `first` that may have a pair awake.
    #[inline]
    pub(super) fn ringing(&self, scene: &Scene, first: usize) -> u64 {
        let now = scene.encounters[0].odometer + scene.motion.sweep;
        // Rounded up.
        let [plain, early] =
            [now, now + scene.encounters[0].reach].map(|now| (now as f32).next_up().min(f32::MAX));
        let readings = self.readings[first..].iter().take(64).rev();
        readings.fold(0, |bits, reading| bits << 1 | u64::from((reading[0] <= plain) | (reading[1] <= early)))
    }

    /// Sets a vertex's alarm by its pairs.
    #[inline]
    pub(super) fn set(&mut self, scene: &Scene, index: usize, candidates: &[Candidate]) {
        let mut least = [f64::INFINITY; 2];
        for pair in &candidates[self.pairs(index)] {
            let (left, least) =
                (f64::from(pair.wake) - scene.encounter(pair).odometer, &mut least[usize::from(pair.early)]);
            *least = if left < *least { left } else { *least };
        }
        self.readings[index] =
            least.map(|left| ((scene.encounters[0].odometer + left) * (1.0 - 1e-6)) as f32);
    }
}
