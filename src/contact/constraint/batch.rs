//! Constraints side by side, one in each lane: the form in which explicit steps work on them.

use pulp::Simd;
use smallvec::SmallVec;

use super::{Constraint, Status};
use crate::simd::tensor::V3;
use crate::simd::{self, EIGHT, F64x8, LaneGroup, Lanes, NodeIndices, PaddedVec3, Real};

/// How many packs ahead a loop asks for them, and for their nodes.
const AHEAD: usize = 8;
const NEAR: usize = 4;

/// One node of each constraint.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Term {
    pub nodes: NodeIndices,
    /// In a kick: a bit for each lane whose impulse moves its node.
    pub mobile: u8,
}

/// Up to eight constraints that share no mobile node. Most fields are those of [`Constraint`].
#[derive(Clone, Debug, Default)]
#[repr(C)]
pub(super) struct Pack {
    /// A bit for each lane in use, and what its owner knows each by.
    pub seats: u8,
    /// In a kick: a bit for each lane that has a node with a held direction.
    pub held: u8,
    pub places: [u32; EIGHT],
    /// Sliders on faces: for each side, a bit for each lane in which it is flat; `None` until that is looked up.
    pub flat: Option<[u8; 4]>,
    /// In a kick: the sweeps' clock when its rows were last solved.
    pub solved: u32,
    pub rare: Box<Rare>,
    /// Constraints with fewer nodes than there are terms, and vacant lanes, have zero weights.
    pub terms: SmallVec<[Term; 5]>,
    pub weights: SmallVec<[F64x8; 5]>,
    pub normal: [F64x8; 3],
    /// A [`Status`] as its number.
    pub status: F64x8,
    pub rows: Rows,
    /// Sliders only: 1 on a bilinear face.
    pub twisted: F64x8,
    pub gap: F64x8,
    pub force: [F64x8; 3],
    pub slack: F64x8,
    pub offset: F64x8,
    pub area: F64x8,
    pub compliance: [F64x8; 2],
    pub covered: F64x8,
    pub sign: F64x8,
}

/// What a method makes of the constraints for one kick. Everything is in impulses, and velocities are those of the
/// first side less the second's.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(super) struct Rows {
    /// Speed per impulse along the normal, and the most in any direction.
    pub inverse_mass: F64x8,
    pub sliding_mobility: F64x8,
    /// The normal law; `base` includes `anchor_gain` times `anchor`.
    pub base: F64x8,
    pub slope: F64x8,
    pub fastest: F64x8,
    /// The friction trial is `grip - drag * (sliding velocity without its own impulse)`.
    pub drag: F64x8,
    /// The unknowns.
    pub pressing: F64x8,
    pub rubbing: [F64x8; 3],
    /// How far it has slipped under load in this step.
    pub slip: F64x8,
}

/// What most contacts never read, kept out of the stream through the packs.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(super) struct Rare {
    pub size: F64x8,
    /// Elastoplastic friction.
    pub traction: [F64x8; 3],
    pub tangent: [F64x8; 3],
    /// Of the rows, if their friction is not plain.
    pub grip: [F64x8; 3],
    pub hardened: F64x8,
    /// Of the rows of methods that augment.
    pub anchor_gain: F64x8,
    pub anchor: F64x8,
    /// Of rows that each have their own horizon.
    pub bias: [F64x8; 3],
    pub step: F64x8,
    pub sliding: F64x8,
}

/// For a loop over `packs` that is at `index`: asks for `lines` of a later pack, and for the `fields` at the
/// nodes of one before that. The elements have used the cache since the last step.
#[inline(always)]
pub(super) fn prefetch<T, const N: usize>(packs: &[Pack], index: usize, lines: usize, fields: [&[T]; N]) {
    for later in packs.iter().take(index + AHEAD + 1).skip(if index == 0 { 0 } else { index + AHEAD }) {
        simd::prefetch_far(later, lines);
    }
    prefetch_nodes(packs, index, fields);
}

#[inline(always)]
pub(super) fn prefetch_nodes<T, const N: usize>(packs: &[Pack], index: usize, fields: [&[T]; N]) {
    for later in packs.iter().take(index + NEAR + 1).skip(if index == 0 { 0 } else { index + NEAR }) {
        // The vertex and two opposite corners. The other nodes mostly lie beside these.
        for term in later.terms.iter().take(1).chain(later.terms.iter().skip(1).step_by(2)) {
            for field in fields {
                term.nodes.prefetch(field);
            }
        }
    }
}

impl Pack {
    /// Its cache lines, and those at its start that hold the terms and all that a sweep uses.
    pub(super) const LINES: usize = size_of::<Self>() / size_of::<F64x8>();
    pub(super) const TERMS: usize = std::mem::offset_of!(Self, weights) / size_of::<F64x8>();
    pub(super) const SWEPT: usize = std::mem::offset_of!(Self, rows.slip) / size_of::<F64x8>();

    /// Asks for all that [`Self::set`] writes.
    #[inline(always)]
    pub(super) fn prefetch(&self) {
        simd::prefetch_far(self, Self::LINES);
        simd::prefetch_far(&*self.rare, std::mem::offset_of!(Rare, tangent) / size_of::<F64x8>());
    }

    /// Vacates all lanes, and gives them room for `terms` nodes.
    pub(super) fn reset(&mut self, terms: usize) {
        self.terms.clear();
        self.terms.resize(terms, Term::default());
        self.weights.clear();
        self.weights.resize(terms, F64x8::default());
        (self.seats, self.normal, self.gap, self.status, self.force, self.sign) = Default::default();
        (self.slack, self.offset, self.area, self.compliance, self.rare.traction) = Default::default();
    }

    /// The parts that have a lane in use.
    #[inline(always)]
    pub(super) fn parts<S: Simd>(&self) -> impl Iterator<Item = LaneGroup<S>> + use<S> {
        LaneGroup::all(EIGHT - self.seats.leading_zeros() as usize)
    }

    #[inline(always)]
    pub(super) fn lanes(&self) -> impl Iterator<Item = usize> + use<> {
        simd::ones(self.seats)
    }

    /// The nodes that have a weight in one lane.
    #[inline(always)]
    pub(super) fn weights_of(&self, lane: usize) -> impl Iterator<Item = (u32, f64)> + Clone {
        let entries = self.terms.iter().zip(&self.weights);
        entries
            .map(move |(term, weights)| (term.nodes.get(lane), weights.0[lane]))
            .filter(|entry| entry.1 != 0.0)
    }

    /// The first side's value of a nodal field less the second's.
    #[inline(always)]
    pub(super) fn relative<S: Simd>(&self, part: LaneGroup<S>, field: &[PaddedVec3]) -> V3<Lanes<S>> {
        let mut sum = V3::zero();
        for (term, weights) in self.terms.iter().zip(&self.weights) {
            sum = sum.add_product::<3>(part.get(weights), part.gather(field, &term.nodes));
        }
        sum
    }

    /// Takes a constraint, with its `weights` in the order of the terms.
    #[inline(always)]
    pub(super) fn set(&mut self, lane: usize, constraint: &Constraint, weights: &[(u32, f64)]) {
        let (history, lane) = (&constraint.history, lane % EIGHT);
        for ((term, line), &(node, weight)) in self.terms.iter_mut().zip(&mut self.weights).zip(weights) {
            term.nodes.set(lane, node);
            line.0[lane] = weight;
        }
        F64x8::set_vector(&mut self.normal, lane, constraint.normal);
        F64x8::set_vector(&mut self.force, lane, history.force);
        F64x8::set_vector(&mut self.rare.traction, lane, history.traction);
        (self.gap.0[lane], self.status.0[lane]) = (constraint.gap, f64::from(history.status as u8));
        (self.slack.0[lane], self.offset.0[lane]) = (constraint.slack, history.offset);
        (self.area.0[lane], self.covered.0[lane]) = (constraint.area(), constraint.covered());
        [self.compliance[0].0[lane], self.compliance[1].0[lane]] = constraint.compliance;
        (self.sign.0[lane], self.rare.size.0[lane]) = (constraint.sign, constraint.size);
        self.seats |= 1 << lane;
    }

    /// Copies what a kick changes.
    #[inline(always)]
    pub(super) fn tell(&self, lane: usize, constraint: &mut Constraint) {
        let (history, lane) = (&mut constraint.history, lane % EIGHT);
        (history.force, history.traction) =
            (F64x8::vector(&self.force, lane), F64x8::vector(&self.rare.traction, lane));
        (history.status, history.offset) = (Status::of(self.status.0[lane]), self.offset.0[lane]);
    }

    #[inline(always)]
    pub(super) fn compliance<S: Simd>(&self, part: LaneGroup<S>) -> [Lanes<S>; 2] {
        [part.get(&self.compliance[0]), part.get(&self.compliance[1])]
    }

    /// The overlap that the method sees, once the offset has shrunk as far as that has opened.
    #[inline(always)]
    pub(super) fn settle_overlap<S: Simd>(&mut self, part: LaneGroup<S>) -> Lanes<S> {
        let overlap = -part.get(&self.gap) - part.get(&self.slack);
        let offset = part.get(&self.offset).simd_min(overlap.simd_max(Lanes::of(0.0)));
        part.set(&mut self.offset, offset);
        overlap - offset
    }
}
