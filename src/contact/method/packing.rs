//! Packs a block's loose constraints for one kick.

use crate::contact::Constraint;
use crate::contact::pack::{Pack, Term};
use crate::simd::{EIGHT, Node};

/// Nodes are told apart modulo this. Taking two for one only costs a lane.
const MARKS: usize = 512;

/// The packs' places are those of their constraints in the block.
#[derive(Default)]
pub(super) struct Loose {
    pub packs: Vec<Pack>,
    /// `stride` for each pack.
    pub terms: Vec<Term>,
    pub stride: usize,
    /// Among the 64 packs from `first`, a bit for each that uses a node, and for each that is full.
    marks: Vec<u64>,
    full: u64,
    first: usize,
}

impl Loose {
    pub(super) fn clear(&mut self, stride: usize) {
        self.packs.clear();
        self.terms.clear();
        self.stride = stride;
    }

    /// Puts a constraint in the first pack that has room and none of its mobile nodes.
    #[inline(always)]
    pub(super) fn add(&mut self, place: usize, constraint: &Constraint, mobility: &[Node]) {
        let mobile = || {
            let nodes = constraint.weights.iter().map(|weight| weight.0 as usize);
            nodes.filter(|&node| mobility[node].sum() > 0.0).map(|node| node % MARKS)
        };
        let mut taken = u64::MAX;
        if !self.packs.is_empty() {
            taken = mobile().fold(self.full, |taken, mark| taken | self.marks[mark]);
        }
        if taken == u64::MAX {
            self.marks.clear();
            self.marks.resize(MARKS, 0);
            (self.first, self.full, taken) = (self.packs.len(), 0, 0);
        }
        let (bit, index) = (1 << taken.trailing_ones(), self.first + taken.trailing_ones() as usize);
        if index == self.packs.len() {
            self.packs.push(Pack::default());
            self.terms.resize(self.terms.len() + self.stride, Term::default());
        }
        let pack = &mut self.packs[index];
        let lane = pack.count() % EIGHT;
        pack.set(lane, constraint);
        (pack.seats, pack.places[lane]) = (pack.seats | 1 << lane, place as u32);
        self.full |= if lane + 1 == EIGHT { bit } else { 0 };
        for (term, &(node, weight)) in self.terms[index * self.stride..].iter_mut().zip(&constraint.weights) {
            (term.nodes[lane], term.weights.0[lane]) = (node, weight);
        }
        mobile().for_each(|mark| self.marks[mark] |= bit);
    }
}
