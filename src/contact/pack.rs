//! Constraints side by side, one in each lane: the form in which explicit steps work on them.

use pulp::Simd;

use super::{Constraint, Status};
use crate::simd::tensor::V3;
use crate::simd::{self, EIGHT, Lanes, Line, Node, Part, Real};

/// One node and its weight for each constraint. Those with fewer nodes, and vacant lanes, have zero weights.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Term {
    pub weights: Line,
    pub nodes: [u32; EIGHT],
    /// In a row: a bit for each lane whose impulse moves the node.
    pub mobile: u8,
}

/// The first side's value of a nodal field less the second's.
#[inline(always)]
pub(super) fn relative<S: Simd>(part: Part<S>, terms: &[Term], field: &[Node]) -> V3<Lanes<S>> {
    let mut sum = V3::zero();
    for term in terms {
        sum = sum.plus::<3>(part.get(&term.weights), part.gather(field, &term.nodes));
    }
    sum
}

/// Asks for a field at the nodes of some terms. The surface is spread thinly through memory, and the elements have
/// used the cache since the last step.
#[inline(always)]
pub(super) fn prefetch<T, const N: usize>(terms: &[Term], fields: [&[T]; N]) {
    for term in terms {
        for node in term.nodes {
            for field in fields {
                simd::prefetch(field.as_ptr().wrapping_add(node as usize));
            }
        }
    }
}

/// The nodes that have a weight in one lane.
pub(super) fn weights(terms: &[Term], lane: usize) -> impl Iterator<Item = (u32, f64)> + Clone {
    terms.iter().map(move |term| (term.nodes[lane], term.weights.0[lane])).filter(|entry| entry.1 != 0.0)
}

/// Up to eight constraints that share no mobile node. The fields are those of [`Constraint`], the rarely used last.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(super) struct Pack {
    /// A bit for each lane in use, and what its owner knows each by.
    pub seats: u8,
    pub places: [u32; EIGHT],
    pub normal: [Line; 3],
    pub gap: Line,
    /// A [`Status`] as its number.
    pub status: Line,
    pub force: [Line; 3],
    pub slack: Line,
    pub offset: Line,
    pub area: Line,
    pub compliance: [Line; 2],
    /// The area that is reported.
    pub covered: Line,
    pub sign: Line,
    pub size: Line,
    pub traction: [Line; 3],
    pub tangent: [Line; 3],
}

impl Pack {
    /// The lanes up to the last in use.
    #[inline(always)]
    pub(super) fn count(&self) -> usize {
        EIGHT - self.seats.leading_zeros() as usize
    }

    #[inline(always)]
    pub(super) fn lanes(&self) -> impl Iterator<Item = usize> + use<> {
        simd::ones(self.seats)
    }

    /// All but the weights.
    #[inline(always)]
    pub(super) fn set(&mut self, lane: usize, constraint: &Constraint) {
        let (memory, lane) = (&constraint.memory, lane % EIGHT);
        Line::set_vector(&mut self.normal, lane, constraint.normal);
        Line::set_vector(&mut self.force, lane, memory.force);
        Line::set_vector(&mut self.traction, lane, memory.traction);
        Line::set_vector(&mut self.tangent, lane, constraint.tangent);
        (self.gap.0[lane], self.status.0[lane]) = (constraint.gap, f64::from(memory.status as u8));
        (self.slack.0[lane], self.offset.0[lane]) = (constraint.slack, memory.offset);
        (self.area.0[lane], self.covered.0[lane]) = (constraint.area(), constraint.covered());
        [self.compliance[0].0[lane], self.compliance[1].0[lane]] = constraint.compliance;
        (self.sign.0[lane], self.size.0[lane]) = (constraint.sign, constraint.size);
    }

    /// Copies what a kick changes.
    #[inline(always)]
    pub(super) fn tell(&self, lane: usize, constraint: &mut Constraint) {
        let (memory, lane) = (&mut constraint.memory, lane % EIGHT);
        (memory.force, memory.traction) = (Line::vector(&self.force, lane), Line::vector(&self.traction, lane));
        (memory.status, memory.offset) = (Status::of(self.status.0[lane]), self.offset.0[lane]);
    }

    /// The overlap that the method sees, once the offset has shrunk as far as that has opened.
    #[inline(always)]
    pub(super) fn settle_overlap<S: Simd>(&mut self, part: Part<S>) -> Lanes<S> {
        let overlap = -part.get(&self.gap) - part.get(&self.slack);
        let offset = part.get(&self.offset).smaller(overlap.larger(Lanes::of(0.0)));
        part.set(&mut self.offset, offset);
        overlap - offset
    }
}
