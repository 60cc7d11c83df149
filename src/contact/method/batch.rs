//! Eight rows that share no mobile node, solved at once, one in each lane.

use pulp::Simd;

use crate::simd::tensor::V3;
use crate::simd::{EIGHT, Lanes, Line, Node, Part, Real};

/// One node and its weight for each row. Rows with fewer nodes have zero weights.
#[derive(Clone, Copy, Default)]
pub(super) struct Term {
    pub weights: Line,
    pub nodes: [u32; EIGHT],
}

/// Everything is in impulses, and velocities are those of the first side less the second's.
#[derive(Clone, Copy, Default)]
pub(super) struct Batch {
    pub count: usize,
    /// Each row's constraint in its block, and a bit for each row that has a node with a held direction.
    pub places: [u32; EIGHT],
    pub held: u8,
    pub normal: [Line; 3],
    /// Speed per impulse along the normal, and the most in any direction.
    pub mobility: Line,
    pub sliding_mobility: Line,
    /// The normal law; `base` includes `anchor_gain` times `anchor`.
    pub base: Line,
    pub slope: Line,
    pub fastest: Line,
    pub anchor_gain: Line,
    pub anchor: Line,
    /// The friction trial is `grip - drag * (sliding velocity without its own impulse)`.
    pub grip: [Line; 3],
    pub drag: Line,
    pub hardened: Line,
    /// The unknowns. `sticks` is 1 or 0.
    pub pressing: Line,
    pub rubbing: [Line; 3],
    pub sticks: Line,
    /// How far the row has slipped under load in this step.
    pub slip: Line,
}

/// The nodes that the rows act on.
pub(super) struct Nodes<'a> {
    pub velocity: &'a mut [Node],
    pub mobility: &'a [Node],
    /// The number of the last sweep that changed each node by more than the tolerance, and of this one.
    pub stirred: &'a mut [u16],
    pub sweep: u16,
}

impl Nodes<'_> {
    /// Whether one of these nodes has been stirred in this sweep or the last.
    #[inline(always)]
    pub(super) fn are_stirred(&self, terms: &[Term]) -> bool {
        let mut latest = 0;
        for term in terms {
            for node in term.nodes {
                latest = latest.max(self.stirred[node as usize]);
            }
        }
        latest + 1 >= self.sweep
    }

    #[inline(always)]
    pub(super) fn stir(&mut self, terms: &[Term], row: usize) {
        for term in terms {
            let node = term.nodes[row] as usize;
            if term.weights.0[row] != 0.0 && self.mobility[node].sum() > 0.0 {
                self.stirred[node] = self.sweep;
            }
        }
    }
}

#[inline(always)]
pub(super) fn relative<S: Simd>(part: Part<S>, terms: &[Term], field: &[Node]) -> V3<Lanes<S>> {
    let mut sum = V3::zero();
    for term in terms {
        sum = sum.plus::<3>(part.get(&term.weights), part.gather(field, &term.nodes));
    }
    sum
}

#[inline(always)]
fn push<S: Simd>(part: Part<S>, terms: &[Term], impulse: V3<Lanes<S>>, nodes: &mut Nodes) {
    for term in terms {
        part.scatter(impulse * part.get(&term.weights), nodes.velocity, Some(nodes.mobility), &term.nodes);
    }
}

impl Batch {
    /// No rows: its lanes give no impulse.
    #[inline]
    pub(super) fn empty() -> Self {
        Self { mobility: Line([1.0; EIGHT]), ..Self::default() }
    }

    /// The radius of the friction disc.
    #[inline(always)]
    fn limit<S: Simd>(&self, part: Part<S>, pressing: Lanes<S>, friction: f64) -> Lanes<S> {
        pressing.if_positive(part.get(&self.hardened).plus(Lanes::of(friction), pressing), Lanes::of(0.0))
    }

    /// Applies the impulses that the rows start from. A row that slipped starts on the rim of its disc.
    #[inline(always)]
    pub(super) fn start<S: Simd>(
        &mut self,
        part: Part<S>,
        terms: &[Term],
        friction: Option<f64>,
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
        friction: Option<f64>,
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
            let trial = part.get_vector(&self.grip).minus(part.get(&self.drag), sliding);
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
