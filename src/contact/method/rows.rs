//! The constraints of one block as rows in batches: made from them, swept, and written back.

use pulp::{Simd, WithSimd};

use super::batch::{self, Batch, Nodes, Term};
use super::impulse::{Horizon, Kick, NormalLaw};
use super::sweeps::Work;
use crate::contact::friction::Friction;
use crate::contact::record::Wear;
use crate::contact::{Constraint, ContactOptions, FrictionLaw, Method, Resultant, Status};
use crate::simd::{self, EIGHT, Lanes, Line, Node, Part, Real, Vec3};

/// A row has settled when its speed changes by less than this share of the largest change that contact causes.
const TOLERANCE: f64 = 1e-3;
/// Nodes are told apart modulo this. Taking two for one only costs a lane.
const MARKS: usize = 1024;

#[derive(Default)]
pub(super) struct Rows {
    pub batches: Vec<Batch>,
    /// `stride` for each batch.
    terms: Vec<Term>,
    stride: usize,
    /// The constraints without a row so far, and the opening speed below which they need one.
    idle: Vec<(u32, f64)>,
    /// The batches whose impulses have been applied.
    started: usize,
    /// The coefficient, if there is any friction.
    friction: Option<f64>,
    pub augmentations: u32,
    pub resultant: Resultant,
    pub work: Work,
}

/// Finds each row the first batch that has room and none of its nodes, among 64 at a time.
struct Packer {
    /// A bit for each batch that uses a node, and for each that is full.
    marks: [u64; MARKS],
    full: u64,
    first: usize,
}

impl Packer {
    fn new(first: usize) -> Self {
        Self { marks: [0; MARKS], full: 0, first }
    }
}

/// What rows are made from, beside their constraints.
pub(super) struct Setting<'a, H> {
    pub options: &'a ContactOptions,
    pub wear: &'a Wear,
    pub kick: &'a Kick<'a>,
    pub horizon: &'a H,
    pub ahead: &'a [Node],
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pass {
    /// Applies the impulses that new rows start from.
    Start,
    All,
    /// Over the batches that have a stirred node.
    Stirred,
}

impl Rows {
    pub(super) fn clear(&mut self) {
        self.batches.clear();
        self.terms.clear();
        self.idle.clear();
        self.started = 0;
        (self.resultant, self.work) = Default::default();
    }

    /// Makes a row of each constraint that carries an impulse or would close, and unloads the others.
    #[inline(always)]
    pub(super) fn make(
        &mut self,
        constraints: &mut [Constraint],
        setting: Setting<impl Fn(&Constraint) -> Horizon>,
    ) {
        let options = setting.options;
        let hardens = options.friction_law != FrictionLaw::Coulomb && options.friction_hardening > 0.0;
        self.friction = (options.friction > 0.0 || hardens).then_some(options.friction);
        self.augmentations =
            if options.method == Method::AugmentedLagrangian { options.augmentations } else { 3 };
        self.stride = 1;
        let mut packer = Packer::new(0);
        for place in 0..constraints.len() {
            Constraint::prefetch(constraints, place, [setting.kick.mobility, setting.ahead]);
            let constraint = &mut constraints[place];
            constraint.settle_offset();
            self.resultant.penetration = self.resultant.penetration.max(-constraint.gap);
            let (overlap, horizon) = (constraint.overlap(), (setting.horizon)(constraint));
            let mut pressed = overlap > 0.0;
            if options.method != Method::Penalty && !pressed {
                let least = overlap / horizon.step - constraint.normal.dot(&horizon.bias);
                pressed = constraint.is_loaded()
                    || constraint.normal.dot(&constraint.relative(setting.ahead)) < least;
                self.idle.extend((!pressed).then_some((place as u32, least)));
            }
            if !(pressed && self.add(place as u32, constraint, &setting, &mut packer)) {
                (constraint.memory.force, constraint.memory.traction, constraint.memory.status) =
                    Default::default();
            }
        }
    }

    /// Makes rows of the idle constraints that the others' impulses would close.
    pub(super) fn admit(
        &mut self,
        constraints: &[Constraint],
        setting: Setting<impl Fn(&Constraint) -> Horizon>,
    ) {
        let (mut idle, mut packer) = (std::mem::take(&mut self.idle), None);
        idle.retain(|&(place, least)| {
            let constraint = &constraints[place as usize];
            let closes = constraint.normal.dot(&constraint.relative(setting.ahead)) < least;
            if closes {
                let packer = packer.get_or_insert_with(|| Packer::new(self.batches.len()));
                self.add(place, constraint, &setting, packer);
            }
            !closes
        });
        self.idle = idle;
    }

    pub(super) fn has_new_rows(&self) -> bool {
        self.started < self.batches.len()
    }

    /// False if both sides are held along the normal, so that no impulse could change the gap.
    #[inline(always)]
    fn add(
        &mut self,
        place: u32,
        constraint: &Constraint,
        setting: &Setting<impl Fn(&Constraint) -> Horizon>,
        packer: &mut Packer,
    ) -> bool {
        let (&Setting { options, wear, kick, ahead, .. }, weights) = (setting, constraint.weights.as_slice());
        let (mut response, mut least, mut mobile, mut taken) =
            (Node::ZERO, Node::splat(f64::MAX), 0.0, packer.full);
        for &(node, weight) in weights {
            let mobility = kick.mobility[node as usize];
            (response, least) = (response + mobility * (weight * weight), least.min(mobility));
            if mobility.sum() > 0.0 {
                (mobile, taken) = (mobile + weight.abs(), taken | packer.marks[node as usize % MARKS]);
            }
        }
        let (normal, sliding_mobility) = (constraint.normal, response[0].max(response[1]).max(response[2]));
        let mobility = response.dot(normal.component_mul(&normal).into());
        if mobile < 1e-3 || mobility <= 1e-6 * sliding_mobility {
            return false;
        }
        if weights.len() > self.stride {
            self.widen(weights.len());
        }
        if taken == u64::MAX {
            (*packer, taken) = (Packer::new(self.batches.len()), 0);
        }
        let (bit, index) = (1 << taken.trailing_ones(), packer.first + taken.trailing_ones() as usize);
        if index == self.batches.len() {
            self.batches.push(Batch::empty());
            self.terms.resize(self.terms.len() + self.stride, Term::default());
        }
        let batch = &mut self.batches[index];
        let row = batch.count % EIGHT;
        (batch.count, batch.places[row]) = (row + 1, place);
        batch.held |= u8::from(least[0] * least[1] * least[2] == 0.0) << row;
        packer.full |= if row + 1 == EIGHT { bit } else { 0 };
        for (term, &(node, weight)) in self.terms[index * self.stride..].iter_mut().zip(weights) {
            (term.nodes[row], term.weights.0[row]) = (node, weight);
            packer.marks[node as usize % MARKS] |= bit;
        }

        let horizon = (setting.horizon)(constraint);
        let predicted = || normal.dot(&(constraint.relative(ahead) + horizon.bias));
        let (law, bias) = (
            NormalLaw::new(options, constraint, kick, horizon.step, mobility, predicted),
            normal.dot(&horizon.bias),
        );
        let anchor = kick.span * constraint.normal_force().max(0.0);
        Line::set_vector(&mut batch.normal, row, normal);
        (batch.mobility.0[row], batch.sliding_mobility.0[row]) = (mobility, sliding_mobility);
        batch.base.0[row] = law.base + law.anchor_gain * anchor - law.slope * bias;
        (batch.slope.0[row], batch.fastest.0[row]) = (law.slope, law.fastest - bias);
        (batch.anchor_gain.0[row], batch.anchor.0[row]) = (law.anchor_gain, anchor);
        // A spring's force is known at once; a multiplier starts from its last value.
        batch.pressing.0[row] = if options.method == Method::Penalty { law.base.max(0.0) } else { anchor };
        if self.friction.is_some() {
            let friction = Friction::new(options, constraint, || wear.at(constraint));
            let (grip, drag) =
                friction.stiffness.map_or((Vec3::zeros(), 1.0 / sliding_mobility), |stiffness| {
                    let resistance = kick.span * horizon.sliding * stiffness;
                    let gain = 1.0 / (1.0 + resistance * sliding_mobility);
                    (constraint.memory.traction * (kick.span * gain), resistance * gain)
                });
            Line::set_vector(&mut batch.grip, row, grip - (horizon.bias - normal * bias) * drag);
            Line::set_vector(
                &mut batch.rubbing,
                row,
                constraint.tangential(constraint.memory.force) * kick.span,
            );
            (batch.drag.0[row], batch.hardened.0[row]) = (drag, friction.hardened * kick.span);
            batch.sticks.0[row] = f64::from(constraint.memory.status != Status::Slip);
        }
        true
    }

    /// Makes room for more terms in each batch.
    #[cold]
    fn widen(&mut self, stride: usize) {
        self.terms.resize(self.batches.len() * stride, Term::default());
        for batch in (0..self.batches.len()).rev() {
            self.terms.copy_within(batch * self.stride..(batch + 1) * self.stride, batch * stride);
            self.terms[batch * stride + self.stride..(batch + 1) * stride].fill(Term::default());
        }
        self.stride = stride;
    }

    /// Raises `limit`, the change of speed that counts as none. True if some row has changed by more.
    pub(super) fn sweep(&mut self, pass: Pass, nodes: &mut Nodes, limit: &mut f64) -> bool {
        !self.batches.is_empty() && simd::dispatch(Sweep { rows: self, pass, nodes, limit })
    }

    /// Moves the multipliers of an augmentation to the impulses found. Returns the largest change of speed.
    pub(super) fn augment(&mut self) -> f64 {
        let mut change = 0.0_f64;
        for batch in self.batches.iter_mut().filter(|batch| batch.anchor_gain.0[0] > 0.0) {
            for row in 0..batch.count {
                let gain = (batch.pressing.0[row] - batch.anchor.0[row]) * batch.anchor_gain.0[row];
                change = change.max(gain.abs() / batch.slope.0[row]);
                (batch.base.0[row], batch.anchor.0[row]) = (batch.base.0[row] + gain, batch.pressing.0[row]);
            }
        }
        change
    }

    /// Leaves each row's force in its constraint, and sums the work and the resultant.
    pub(super) fn record(
        &mut self,
        constraints: &mut [Constraint],
        setting: Setting<impl Fn(&Constraint) -> Horizon>,
    ) {
        if !self.batches.is_empty() {
            simd::dispatch(Record(self, constraints, setting));
        }
    }

    /// The batches with their terms.
    pub(super) fn iter(&self) -> impl Iterator<Item = (&Batch, &[Term])> {
        self.batches.iter().zip(self.terms.chunks_exact(self.stride.max(1)))
    }
}

struct Sweep<'a, 'b> {
    rows: &'a mut Rows,
    pass: Pass,
    nodes: &'a mut Nodes<'b>,
    limit: &'a mut f64,
}

impl WithSimd for Sweep<'_, '_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> bool {
        let (Self { rows, pass, nodes, limit }, mut busy) = (self, false);
        simd::align_stack();
        let first =
            if pass == Pass::Start { std::mem::replace(&mut rows.started, rows.batches.len()) } else { 0 };
        for (batch, terms) in rows.batches.iter_mut().zip(rows.terms.chunks_exact(rows.stride)).skip(first) {
            simd::prefetch_all(terms.as_ptr().wrapping_add(2 * terms.len()), terms.len());
            if pass == Pass::Stirred && !nodes.are_stirred(terms) {
                continue;
            }
            simd::prefetch_all(std::ptr::from_mut(batch).wrapping_add(1), 1);
            let (mut changes, mut largest) = (Line::default(), Lanes::<S>::of(0.0));
            for part in Part::<S>::all(batch.count) {
                if pass == Pass::Start {
                    batch.start(part, terms, rows.friction, nodes);
                    // The first sweep takes all rows, and later ones must take those admitted since.
                    changes = Line([if nodes.sweep > 1 { f64::MAX } else { 0.0 }; EIGHT]);
                } else {
                    part.set(&mut changes, batch.relax(part, terms, rows.friction, nodes));
                }
                largest = largest.larger(part.get(&batch.pressing) * part.get(&batch.sliding_mobility));
            }
            *limit = limit.max(TOLERANCE * largest.largest());
            let mut changed = 0_u32;
            for row in 0..EIGHT {
                changed |= u32::from(changes.0[row] > *limit * *limit) << row;
            }
            busy |= changed != 0;
            while changed != 0 {
                nodes.stir(terms, changed.trailing_zeros() as usize % EIGHT);
                changed &= changed - 1;
            }
        }
        busy
    }
}

struct Record<'a, H>(&'a mut Rows, &'a mut [Constraint], Setting<'a, H>);

impl<H: Fn(&Constraint) -> Horizon> WithSimd for Record<'_, H> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self(rows, constraints, Setting { options, kick, horizon, ahead, .. }) = self;
        let (mut work, mut resultant, rate) = ([Line::default(); 4], rows.resultant, 1.0 / kick.span);
        let mut velocities = [Line::default(); 3];
        for (index, terms) in rows.terms.chunks_exact(rows.stride).enumerate() {
            simd::prefetch_all(rows.batches.as_ptr().wrapping_add(index + 2), 1);
            for &place in rows.batches.get(index + 1).iter().flat_map(|next| &next.places) {
                simd::prefetch_all(constraints.as_ptr().wrapping_add(place as usize), 1);
            }
            for term in rows.terms.iter().skip((index + 1) * rows.stride).take(rows.stride) {
                for node in term.nodes {
                    simd::prefetch(kick.behind.as_ptr().wrapping_add(node as usize));
                }
            }
            let batch = &mut rows.batches[index];
            for part in Part::<S>::all(batch.count) {
                let pressing = part.get_vector(&batch.normal) * part.get(&batch.pressing);
                for (side, field) in [kick.behind, ahead].into_iter().enumerate() {
                    let velocity = batch::relative(part, terms, field);
                    for (sum, impulse) in [(side, pressing), (2 + side, part.get_vector(&batch.rubbing))] {
                        let total = part.get(&work[sum]) + impulse.dot::<3>(velocity);
                        part.set(&mut work[sum], total);
                    }
                    part.set_vector(&mut velocities, velocity);
                }
            }
            for row in 0..batch.count.min(EIGHT) {
                let (constraint, pressing) =
                    (&mut constraints[batch.places[row] as usize], batch.pressing.0[row]);
                let (before, rubbing) =
                    (constraint.memory.traction, Line::vector(&batch.rubbing, row) * rate);
                let stiffness = Friction::new(options, constraint, || 0.0).stiffness;
                constraint.memory.force = constraint.normal * (pressing * rate) + rubbing;
                constraint.memory.traction = if stiffness.is_some() { rubbing } else { Vec3::zeros() };
                constraint.memory.status = match pressing > 0.0 {
                    false => Status::Open,
                    true if batch.sticks.0[row] > 0.0 => Status::Stick,
                    true => Status::Slip,
                };
                if constraint.memory.status == Status::Slip {
                    let horizon = horizon(constraint);
                    let motion = constraint.tangential(Line::vector(&velocities, row) + horizon.bias)
                        * horizon.sliding;
                    batch.slip.0[row] = Friction::slip(stiffness, motion, before, rubbing);
                }
                resultant.add(constraint);
            }
        }
        let [normal, friction] =
            [0, 2].map(|kind| [0, 1].map(|side| 0.5 * work[kind + side].0.iter().sum::<f64>()));
        (rows.work, rows.resultant) = (Work { normal, friction }, resultant);
    }
}
