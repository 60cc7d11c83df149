//! Packs a block's loose constraints for one kick, after its sliders. Their places are those in the block.

use crate::contact::Constraint;
use crate::contact::pack::Pack;
use crate::contact::sliders::Sliders;
use crate::simd::{EIGHT, PaddedVec3};

/// Nodes are told apart modulo this. Taking two for one only costs a lane.
const MARKS: usize = 512;

/// Finds each constraint the first pack that has room and none of its mobile nodes, among 64 at a time.
pub(super) struct Packer {
    /// For the packs from `first`: a bit for each that uses a node, and for each that is full.
    marks: [u64; MARKS],
    full: u64,
    first: usize,
    /// The end of the packs in use, and the terms of each.
    pub end: usize,
    terms: usize,
}

impl Packer {
    pub(super) fn new(first: usize, terms: usize) -> Self {
        Self { marks: [0; MARKS], full: 0, first, end: first, terms }
    }

    #[inline(always)]
    pub(super) fn add(
        &mut self,
        sliders: &mut Sliders,
        place: usize,
        constraint: &Constraint,
        inverse_mass: &[PaddedVec3],
    ) {
        let mobile = || {
            let nodes = constraint.weights.iter().map(|weight| weight.0 as usize);
            nodes.filter(|&node| inverse_mass[node].sum() > 0.0).map(|node| node % MARKS)
        };
        let mut taken = mobile().fold(self.full, |taken, mark| taken | self.marks[mark]);
        if taken == u64::MAX {
            (*self, taken) = (Self::new(self.end, self.terms), 0);
        }
        let (bit, index) = (1 << taken.trailing_ones(), self.first + taken.trailing_ones() as usize);
        if index == self.end {
            sliders.packs.get(index + 2).into_iter().for_each(Pack::prefetch);
            sliders.open(index, self.terms);
            self.end += 1;
        }
        let pack = &mut sliders.packs[index];
        let lane = pack.seats.trailing_ones() as usize % EIGHT;
        pack.set(lane, constraint, &constraint.weights);
        pack.places[lane] = place as u32;
        self.full |= if lane + 1 == EIGHT { bit } else { 0 };
        mobile().for_each(|mark| self.marks[mark] |= bit);
    }
}
