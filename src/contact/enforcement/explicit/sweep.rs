//! One pass over a block's rows. Those of a pack share no mobile node, so they are solved at once.

use pulp::{Simd, WithSimd};

use crate::contact::pack::{self, Pack};
use crate::simd::tensor::V3;
use crate::simd::{self, F64x8, LaneGroup, Lanes, PaddedVec3, Real};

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
    /// Over the packs that have a node that was stirred since they were solved.
    Stirred,
}

/// The nodes that the rows act on.
pub(super) struct Nodes<'a> {
    pub velocity: &'a mut [PaddedVec3],
    pub inverse_mass: &'a [PaddedVec3],
    pub stirring: &'a mut Stirring,
}

/// Which nodes are still changing.
#[derive(Default)]
pub(super) struct Stirring {
    /// The change of speed that counts as none. Passes raise it.
    pub limit: f64,
    /// How many times the limit a change must be to stir a node.
    pub leniency: f64,
    /// It ticks with each pack solved, and each node has its reading at the last change above the limit. Those of
    /// past kicks are too old to count.
    clock: u32,
    nodes: Vec<u32>,
}

impl Stirring {
    pub(super) fn begin_kick(&mut self, node_count: usize) {
        if self.clock > u32::MAX / 8 || self.nodes.len() != node_count {
            (self.clock, self.nodes) = (0, vec![0; node_count]);
        }
        (self.limit, self.leniency) = (0.0, 1.0);
    }

    #[inline(always)]
    fn has_stirred(&self, pack: &Pack) -> bool {
        for term in &pack.terms {
            if term.nodes.max(&self.nodes) > pack.solved {
                return true;
            }
        }
        false
    }

    /// Ends the solving of a pack, in which these `lanes` have changed.
    #[inline(always)]
    fn tick(&mut self, pack: &mut Pack, lanes: u8) {
        self.clock = self.clock.wrapping_add(1);
        // One solution is exact, unless a held direction couples the normal to the sliding.
        pack.solved = self.clock.wrapping_sub((pack.held & lanes != 0).into());
        for term in pack.terms.iter().filter(|term| lanes & term.mobile != 0) {
            term.nodes.stamp(&mut self.nodes, lanes & term.mobile, self.clock);
        }
    }
}

impl Nodes<'_> {
    /// True if some row has changed by more than the limit.
    pub(super) fn pass(&mut self, pass: Pass, packs: &mut [Pack], friction: Option<Friction>) -> bool {
        !packs.is_empty() && simd::dispatch(Sweep { packs, friction, pass, nodes: self })
    }

    #[inline(always)]
    fn push<S: Simd>(&mut self, part: LaneGroup<S>, pack: &Pack, impulse: V3<Lanes<S>>) {
        for (term, weights) in pack.terms.iter().zip(&pack.weights) {
            if term.mobile != 0 {
                part.scatter(
                    impulse * part.get(weights),
                    self.velocity,
                    Some(self.inverse_mass),
                    &term.nodes,
                );
            }
        }
    }
}

impl Friction {
    /// The radius of the friction disc.
    #[inline(always)]
    fn limit<S: Simd>(self, part: LaneGroup<S>, pack: &Pack, pressing: Lanes<S>) -> Lanes<S> {
        let limit = pressing.times(self.coefficient);
        if self.is_plain { limit } else { pressing.if_positive(limit + part.get(&pack.rare.hardened), limit) }
    }
}

/// Applies the impulses that the rows start from. A row that slipped starts on the rim of its disc.
#[inline(always)]
fn start<S: Simd>(part: LaneGroup<S>, pack: &mut Pack, friction: Option<Friction>, nodes: &mut Nodes) {
    let (pressing, one) = (part.get(&pack.rows.pressing), Lanes::of(1.0));
    let mut impulse = part.get_vector(&pack.normal) * pressing;
    if let Some(friction) = friction {
        let rubbing = part.get_vector(&pack.rows.rubbing);
        let square = rubbing.dot::<3>(rubbing);
        let factor = square.if_positive(friction.limit(part, pack, pressing) / square.sqrt(), square);
        let rubbing = rubbing * (part.get(&pack.status) - one).if_positive(factor, factor.simd_min(one));
        part.set_vector(&mut pack.rows.rubbing, rubbing);
        impulse = impulse + rubbing;
    }
    if part.ones(pressing) != 0 {
        nodes.push(part, pack, impulse);
    }
}

/// Solves the rows with all others fixed, and sets their status. Returns the squared change of their velocities.
#[inline(always)]
fn relax<S: Simd>(
    part: LaneGroup<S>,
    pack: &mut Pack,
    friction: Option<Friction>,
    nodes: &mut Nodes,
) -> Lanes<S> {
    let (zero, one, rows) = (Lanes::of(0.0), Lanes::of(1.0), &pack.rows);
    let (velocity, normal) = (pack.relative(part, nodes.velocity), part.get_vector(&pack.normal));
    let (opening, inverse_mass, before) =
        (velocity.dot::<3>(normal), part.get(&rows.inverse_mass), part.get(&rows.pressing));
    let free = opening.sub_product(inverse_mass, before);
    let most = (part.get(&rows.fastest) - free) / inverse_mass;
    let pressing =
        part.get(&rows.base).sub_product(part.get(&rows.slope), free).simd_min(most).simd_max(zero);
    let (mut change, sliding_mobility) = (normal * (pressing - before), part.get(&rows.sliding_mobility));
    let mut closed = Lanes::of(2.0);
    if let Some(friction) = friction {
        let (before, limit) = (part.get_vector(&rows.rubbing), friction.limit(part, pack, pressing));
        let sliding = velocity.sub_product(opening, normal).sub_product(sliding_mobility, before);
        let grip = if friction.is_plain { V3::zero() } else { part.get_vector(&pack.rare.grip) };
        let trial = grip.sub_product(part.get(&rows.drag), sliding);
        let square = trial.dot::<3>(trial);
        let excess = square.sub_product(limit, limit);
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
            if pass == Pass::All {
                pack::prefetch(packs, index, Pack::SWEPT, [nodes.velocity, nodes.inverse_mass]);
            } else if pass == Pass::Stirred {
                simd::prefetch_all(packs.as_ptr().wrapping_add(index + 6).cast::<F64x8>(), Pack::TERMS);
                if !nodes.stirring.has_stirred(&packs[index]) {
                    continue;
                }
                // Where one is stirred, the next mostly are.
                simd::prefetch_all(packs.as_ptr().wrapping_add(index + 2).cast::<F64x8>(), Pack::SWEPT);
                pack::prefetch_nodes(packs, index.max(1), [nodes.velocity, nodes.inverse_mass]);
            }
            let (pack, mut changes, mut largest) = (&mut packs[index], F64x8::default(), Lanes::<S>::of(0.0));
            for part in pack.parts::<S>() {
                if pass == Pass::Start {
                    start(part, pack, friction, nodes);
                } else {
                    part.set(&mut changes, relax(part, pack, friction, nodes));
                }
                largest =
                    largest.simd_max(part.get(&pack.rows.pressing) * part.get(&pack.rows.sliding_mobility));
            }
            let (limit, mut changed) = (nodes.stirring.limit.simd_max(TOLERANCE * largest.reduce_max()), 0);
            for part in pack.parts::<S>() {
                changed |=
                    part.ones(part.get(&changes) - Lanes::of((limit * nodes.stirring.leniency).powi(2)));
            }
            nodes.stirring.limit = limit;
            if pass != Pass::Start {
                nodes.stirring.tick(pack, changed);
            }
            busy |= changed != 0;
        }
        busy
    }
}
