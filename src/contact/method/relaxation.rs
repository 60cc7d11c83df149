//! One pass over a block's rows. Those of a pack share no mobile node, so they are solved at once.

use pulp::{Simd, WithSimd};

use crate::contact::pack::{self, Pack};
use crate::simd::tensor::V3;
use crate::simd::{self, Lanes, Line, Node, Part, Real};

/// A row has settled when its speed changes by less than this share of the largest change that contact causes.
const TOLERANCE: f64 = 1e-3;

#[derive(Clone, Copy)]
pub(super) struct Friction {
    pub coefficient: f64,
    /// Coulomb's, with one step for all nodes.
    pub is_plain: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pass {
    /// Applies the impulses that the rows start from.
    Start,
    All,
    /// Over the packs that have a stirred node.
    Stirred,
}

/// The nodes that the rows act on.
pub(super) struct Nodes<'a> {
    pub velocity: &'a mut [Node],
    pub mobility: &'a [Node],
    /// The number of the last sweep that changed each node by more than the tolerance, and of this one.
    pub stirred: &'a mut [u32],
    pub sweep: u32,
    /// The change of speed that counts as none. Passes raise it.
    pub limit: &'a mut f64,
}

impl Nodes<'_> {
    /// True if some row has changed by more than the limit.
    pub(super) fn pass(&mut self, pass: Pass, packs: &mut [Pack], friction: Option<Friction>) -> bool {
        !packs.is_empty() && simd::dispatch(Sweep { packs, friction, pass, nodes: self })
    }

    /// Whether one of a pack's nodes has been stirred in this sweep or the last.
    #[inline(always)]
    fn are_stirred(&self, pack: &Pack) -> bool {
        for term in &pack.terms {
            let mut latest = 0;
            for lane in 0..simd::EIGHT {
                latest = latest.max(self.stirred[term.nodes.get(lane) as usize]);
            }
            if latest + 1 >= self.sweep {
                return true;
            }
        }
        false
    }

    /// `rows` has a bit for each row.
    #[inline(always)]
    fn stir(&mut self, pack: &Pack, rows: u8) {
        for term in &pack.terms {
            for lane in simd::ones(rows & term.mobile) {
                self.stirred[term.nodes.get(lane) as usize] = self.sweep;
            }
        }
    }

    #[inline(always)]
    fn push<S: Simd>(&mut self, part: Part<S>, pack: &Pack, impulse: V3<Lanes<S>>) {
        for (term, weights) in pack.terms.iter().zip(&pack.weights) {
            if term.mobile != 0 {
                part.scatter(impulse * part.get(weights), self.velocity, Some(self.mobility), &term.nodes);
            }
        }
    }
}

impl Friction {
    /// The radius of the friction disc.
    #[inline(always)]
    fn limit<S: Simd>(self, part: Part<S>, pack: &Pack, pressing: Lanes<S>) -> Lanes<S> {
        let limit = pressing.times(self.coefficient);
        if self.is_plain { limit } else { pressing.if_positive(limit + part.get(&pack.rare.hardened), limit) }
    }
}

/// Applies the impulses that the rows start from. A row that slipped starts on the rim of its disc.
#[inline(always)]
fn start<S: Simd>(part: Part<S>, pack: &mut Pack, friction: Option<Friction>, nodes: &mut Nodes) {
    let (pressing, one) = (part.get(&pack.rows.pressing), Lanes::of(1.0));
    let mut impulse = part.get_vector(&pack.normal) * pressing;
    if let Some(friction) = friction {
        let rubbing = part.get_vector(&pack.rows.rubbing);
        let square = rubbing.dot::<3>(rubbing);
        let factor = square.if_positive(friction.limit(part, pack, pressing) / square.sqrt(), square);
        let rubbing = rubbing * (part.get(&pack.status) - one).if_positive(factor, factor.smaller(one));
        part.set_vector(&mut pack.rows.rubbing, rubbing);
        impulse = impulse + rubbing;
    }
    if part.ones(pressing) != 0 {
        nodes.push(part, pack, impulse);
    }
}

/// Solves the rows with all others fixed, and sets their status. Returns the squared change of their velocities.
#[inline(always)]
fn relax<S: Simd>(part: Part<S>, pack: &mut Pack, friction: Option<Friction>, nodes: &mut Nodes) -> Lanes<S> {
    let (zero, one, rows) = (Lanes::of(0.0), Lanes::of(1.0), &pack.rows);
    let (velocity, normal) = (pack.relative(part, nodes.velocity), part.get_vector(&pack.normal));
    let (opening, mobility, before) =
        (velocity.dot::<3>(normal), part.get(&rows.mobility), part.get(&rows.pressing));
    let free = opening.minus(mobility, before);
    let most = (part.get(&rows.fastest) - free) / mobility;
    let pressing = part.get(&rows.base).minus(part.get(&rows.slope), free).smaller(most).larger(zero);
    let (mut change, sliding_mobility) = (normal * (pressing - before), part.get(&rows.sliding_mobility));
    let mut closed = Lanes::of(2.0);
    if let Some(friction) = friction {
        let (before, limit) = (part.get_vector(&rows.rubbing), friction.limit(part, pack, pressing));
        let sliding = velocity.minus(opening, normal).minus(sliding_mobility, before);
        let grip = if friction.is_plain { V3::zero() } else { part.get_vector(&pack.rare.grip) };
        let trial = grip.minus(part.get(&rows.drag), sliding);
        let square = trial.dot::<3>(trial);
        let excess = square.minus(limit, limit);
        let rubbing = trial * excess.if_positive(limit / square.sqrt(), one);
        part.set_vector(&mut pack.rows.rubbing, rubbing);
        (change, closed) =
            (change + (rubbing - before), excess.if_positive(closed, limit.if_positive(one, closed)));
    }
    part.set(&mut pack.rows.pressing, pressing);
    part.set(&mut pack.status, pressing.if_positive(closed, zero));
    let square = change.dot::<3>(change);
    if !(Lanes::of(f64::MIN_POSITIVE) - square).all_positive() {
        nodes.push(part, pack, change);
    }
    square * sliding_mobility * sliding_mobility
}

struct Sweep<'a, 'b> {
    packs: &'a mut [Pack],
    friction: Option<Friction>,
    pass: Pass,
    nodes: &'a mut Nodes<'b>,
}

impl WithSimd for Sweep<'_, '_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> bool {
        let (Self { packs, friction, pass, nodes }, mut busy) = (self, false);
        simd::align_stack();
        for index in 0..packs.len() {
            if pass == Pass::Stirred {
                simd::prefetch_all(
                    packs.get(index + 4).map_or(std::ptr::null(), |later| &raw const later.terms),
                    1,
                );
                if !nodes.are_stirred(&packs[index]) {
                    continue;
                }
                simd::prefetch_all(packs.as_ptr().wrapping_add(index + 1), 1);
            } else if pass == Pass::All {
                pack::prefetch(packs, index, [nodes.velocity, nodes.mobility]);
            }
            let (pack, mut changes, mut largest) = (&mut packs[index], Line::default(), Lanes::<S>::of(0.0));
            for part in pack.parts::<S>() {
                if pass == Pass::Start {
                    start(part, pack, friction, nodes);
                } else {
                    part.set(&mut changes, relax(part, pack, friction, nodes));
                }
                largest =
                    largest.larger(part.get(&pack.rows.pressing) * part.get(&pack.rows.sliding_mobility));
            }
            let (limit, mut changed) = (nodes.limit.larger(TOLERANCE * largest.largest()), 0);
            for part in pack.parts::<S>() {
                changed |= part.ones(part.get(&changes) - Lanes::of(limit * limit));
            }
            *nodes.limit = limit;
            if changed != 0 {
                nodes.stir(pack, changed);
                busy = true;
            }
        }
        busy
    }
}
