//! Eight rows that share no mobile node, solved at once, one in each lane.

use pulp::Simd;

use crate::contact::pack::{Term, relative};
use crate::simd::tensor::V3;
use crate::simd::{Lanes, Line, Node, Part, Real};

/// Everything is in impulses, and velocities are those of the first side less the second's. What every sweep reads
/// comes first.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Batch {
    /// The lanes up to the last in use, and a bit for each row that has a node with a held direction.
    pub count: usize,
    pub held: u8,
    /// Where its terms start and end.
    pub terms: [usize; 2],
    pub normal: [Line; 3],
    /// Speed per impulse along the normal, and the most in any direction.
    pub mobility: Line,
    pub sliding_mobility: Line,
    /// The normal law; `base` includes `anchor_gain` times `anchor`.
    pub base: Line,
    pub slope: Line,
    pub fastest: Line,
    /// The unknowns. `sticks` is 1 or 0.
    pub pressing: Line,
    pub rubbing: [Line; 3],
    pub sticks: Line,
    /// The friction trial is `grip - drag * (sliding velocity without its own impulse)`.
    pub drag: Line,
    /// How far the row has slipped under load in this step.
    pub slip: Line,
    /// Both are taken as zero if the friction is plain.
    pub grip: [Line; 3],
    pub hardened: Line,
    /// Only for the methods that augment.
    pub anchor_gain: Line,
    pub anchor: Line,
    /// Only if each row has its own horizon.
    pub bias: [Line; 3],
    pub step: Line,
    pub sliding: Line,
}

#[derive(Clone, Copy)]
pub(super) struct Friction {
    pub coefficient: f64,
    /// Coulomb's, with one step for all nodes.
    pub is_plain: bool,
}

/// The nodes that the rows act on.
pub(super) struct Nodes<'a> {
    pub velocity: &'a mut [Node],
    pub mobility: &'a [Node],
    /// The number of the last sweep that changed each node by more than the tolerance, and of this one.
    pub stirred: &'a mut [u32],
    pub sweep: u32,
}

impl Nodes<'_> {
    /// Whether one of these nodes has been stirred in this sweep or the last.
    #[inline(always)]
    pub(super) fn are_stirred(&self, terms: &[Term]) -> bool {
        for term in terms {
            let mut latest = 0;
            for node in term.nodes {
                latest = latest.max(self.stirred[node as usize]);
            }
            if latest + 1 >= self.sweep {
                return true;
            }
        }
        false
    }

    /// `rows` has a bit for each row.
    #[inline(always)]
    pub(super) fn stir(&mut self, terms: &[Term], rows: u8) {
        for term in terms {
            for row in crate::simd::ones(rows & term.mobile) {
                self.stirred[term.nodes[row] as usize] = self.sweep;
            }
        }
    }
}

#[inline(always)]
fn push<S: Simd>(part: Part<S>, terms: &[Term], impulse: V3<Lanes<S>>, nodes: &mut Nodes) {
    for term in terms {
        part.scatter(impulse * part.get(&term.weights), nodes.velocity, Some(nodes.mobility), &term.nodes);
    }
}

impl Batch {
    /// The lines that plain sweeps use.
    pub(super) const HOT: usize = std::mem::offset_of!(Self, slip) / size_of::<Line>();

    /// The radius of the friction disc.
    #[inline(always)]
    fn limit<S: Simd>(&self, part: Part<S>, pressing: Lanes<S>, friction: Friction) -> Lanes<S> {
        let limit = pressing.times(friction.coefficient);
        if friction.is_plain { limit } else { pressing.if_positive(limit + part.get(&self.hardened), limit) }
    }

    /// Applies the impulses that the rows start from. A row that slipped starts on the rim of its disc.
    #[inline(always)]
    pub(super) fn start<S: Simd>(
        &mut self,
        part: Part<S>,
        terms: &[Term],
        friction: Option<Friction>,
        nodes: &mut Nodes,
    ) {
        let pressing = part.get(&self.pressing);
        let mut impulse = part.get_vector(&self.normal) * pressing;
        if let Some(friction) = friction {
            let rubbing = part.get_vector(&self.rubbing);
            let square = rubbing.dot::<3>(rubbing);
            let factor = square.if_positive(self.limit(part, pressing, friction) / square.sqrt(), square);
            let rubbing =
                rubbing * part.get(&self.sticks).if_positive(factor.smaller(Lanes::of(1.0)), factor);
            part.set_vector(&mut self.rubbing, rubbing);
            impulse = impulse + rubbing;
        }
        if !(Lanes::of(f64::MIN_POSITIVE) - pressing).all_positive() {
            push(part, terms, impulse, nodes);
        }
    }

    /// Solves the rows with all others fixed. Returns the squared change of their velocities.
    #[inline(always)]
    pub(super) fn relax<S: Simd>(
        &mut self,
        part: Part<S>,
        terms: &[Term],
        friction: Option<Friction>,
        nodes: &mut Nodes,
    ) -> Lanes<S> {
        let (zero, one) = (Lanes::of(0.0), Lanes::of(1.0));
        let (velocity, normal) = (relative(part, terms, nodes.velocity), part.get_vector(&self.normal));
        let (opening, mobility, before) =
            (velocity.dot::<3>(normal), part.get(&self.mobility), part.get(&self.pressing));
        let free = opening.minus(mobility, before);
        let most = (part.get(&self.fastest) - free) / mobility;
        let pressing = part.get(&self.base).minus(part.get(&self.slope), free).smaller(most).larger(zero);
        part.set(&mut self.pressing, pressing);
        let (mut change, sliding_mobility) = (normal * (pressing - before), part.get(&self.sliding_mobility));
        if let Some(friction) = friction {
            let (before, limit) = (part.get_vector(&self.rubbing), self.limit(part, pressing, friction));
            let sliding = velocity.minus(opening, normal).minus(sliding_mobility, before);
            let grip = if friction.is_plain { V3::zero() } else { part.get_vector(&self.grip) };
            let trial = grip.minus(part.get(&self.drag), sliding);
            let square = trial.dot::<3>(trial);
            let excess = square.minus(limit, limit);
            let rubbing = trial * excess.if_positive(limit / square.sqrt(), one);
            part.set(&mut self.sticks, excess.if_positive(zero, limit.if_positive(one, zero)));
            part.set_vector(&mut self.rubbing, rubbing);
            change = change + (rubbing - before);
        }
        let square = change.dot::<3>(change);
        if !(Lanes::of(f64::MIN_POSITIVE) - square).all_positive() {
            push(part, terms, change, nodes);
        }
        square * sliding_mobility * sliding_mobility
    }
}
