//! The constraints of one block as rows in batches: made from their packs, and written back to them.

use pulp::{Simd, WithSimd};

use super::batch::{Batch, Friction};
use super::impulse::{Kick, Outlook, Site};
use super::packing::Loose;
use crate::contact::constraint::Weights;
use crate::contact::detection::Block;
use crate::contact::pack::{self, Pack, Term};
use crate::contact::record::Wear;
use crate::contact::{ContactOptions, FrictionLaw, Method, Resultant, friction};
use crate::simd::tensor::V3;
use crate::simd::{self, Lanes, Line, Node, Part, Real, array};

/// The work of the normal and of the friction impulses on the velocities before and after a kick.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    pub normal: [f64; 2],
    pub friction: [f64; 2],
}

#[derive(Default)]
pub(super) struct Rows {
    /// One for each of the block's crews, then for each loose pack; any more are spare.
    batches: Vec<Batch>,
    count: usize,
    terms: Vec<Term>,
    loose: Loose,
    pub friction: Option<Friction>,
    /// The most that its method takes.
    pub augmentations: u32,
    pub resultant: Resultant,
    pub work: Work,
}

/// What rows are made from, beside their constraints.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub options: &'a ContactOptions,
    pub kick: &'a Kick<'a>,
    pub ahead: &'a [Node],
}

impl Rows {
    pub(super) fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Makes a row of each constraint, except the loose springs that are open.
    pub(super) fn make(&mut self, block: &mut Block, setting: Setting, wear: &Wear) {
        (self.count, self.augmentations, self.resultant, self.work) = Default::default();
        if block.is_empty() {
            return;
        }
        let Setting { options, kick, .. } = setting;
        let is_plain = options.friction_law == FrictionLaw::Coulomb && matches!(kick.outlook, Outlook::Step(_));
        self.friction = (options.friction > 0.0 || options.hardening() > 0.0)
            .then_some(Friction { coefficient: options.friction, is_plain });
        self.augmentations = match options.method {
            Method::AugmentedLagrangian => options.augmentations,
            Method::StabilizedLagrangian => 3,
            _ => 0,
        };
        self.loose.clear(block.constraints.iter().map(|constraint| constraint.weights.len()).fold(1, usize::max));
        for (place, constraint) in block.constraints.iter_mut().enumerate() {
            if options.method != Method::Penalty || constraint.overlap() > 0.0 {
                self.loose.add(place, constraint, kick.mobility);
            } else {
                constraint.settle_offset();
                (constraint.memory.force, constraint.memory.traction, constraint.memory.status) = Default::default();
                self.resultant.add(constraint);
            }
        }
        self.count = block.sliders.crews.len() + self.loose.packs.len();
        self.batches.resize_with(self.batches.len().max(self.count), Batch::default);
        self.terms.clear();
        if !self.is_empty() {
            simd::dispatch(Make(self, block, setting, wear));
        }
    }

    /// Moves the multipliers of an augmentation to the impulses found. Returns the largest change of speed.
    pub(super) fn augment(&mut self) -> f64 {
        let mut change = 0.0_f64;
        for batch in &mut self.batches[..self.count] {
            for row in 0..batch.count {
                let gain = (batch.pressing.0[row] - batch.anchor.0[row]) * batch.anchor_gain.0[row];
                change = change.max(gain.abs() / batch.slope.0[row]);
                (batch.base.0[row], batch.anchor.0[row]) = (batch.base.0[row] + gain, batch.pressing.0[row]);
            }
        }
        change
    }

    /// Leaves each row's force in its constraint, and sums the work and the resultant.
    pub(super) fn record(&mut self, block: &mut Block, setting: Setting) {
        simd::dispatch(Record(self, block, setting));
        for pack in &self.loose.packs {
            pack.lanes().for_each(|lane| pack.tell(lane, &mut block.constraints[pack.places[lane] as usize]));
        }
    }

    /// The batches with their terms.
    #[inline(always)]
    pub(super) fn iter(&self) -> impl Iterator<Item = (&Batch, &[Term])> {
        self.batches[..self.count].iter().map(|batch| (batch, &self.terms[batch.terms[0]..batch.terms[1]]))
    }

    #[inline(always)]
    pub(super) fn split(&mut self) -> (&mut [Batch], &[Term]) {
        (&mut self.batches[..self.count], &self.terms)
    }
}

/// About the terms of the batch after this one.
#[inline(always)]
pub(super) fn following<'a>(terms: &'a [Term], batch: &Batch) -> &'a [Term] {
    let [start, end] = batch.terms;
    &terms[end..terms.len().min(2 * end - start)]
}

/// The bias, the step and the sliding time of some rows' horizons.
#[inline(always)]
fn horizon<S: Simd>(part: Part<S>, batch: &Batch, outlook: Outlook) -> (V3<Lanes<S>>, Lanes<S>, Lanes<S>) {
    match outlook {
        Outlook::Step(step) => (V3::zero(), Lanes::of(step), Lanes::of(step)),
        Outlook::Each(_) => (part.get_vector(&batch.bias), part.get(&batch.step), part.get(&batch.sliding)),
    }
}

/// Finds what must be found for one row at a time.
fn look_up(batch: &mut Batch, pack: &Pack, terms: &[Term], setting: &Setting, wear: &Wear) {
    (batch.bias, batch.step, batch.sliding, batch.hardened) = Default::default();
    for lane in pack.lanes() {
        if let Outlook::Each(horizon) = setting.kick.outlook {
            let horizon = horizon(&pack::weights(terms, lane).collect::<Weights>(), Line::vector(&pack.normal, lane));
            Line::set_vector(&mut batch.bias, lane, horizon.bias);
            (batch.step.0[lane], batch.sliding.0[lane]) = (horizon.step, horizon.sliding);
        }
        if setting.options.hardening() > 0.0 {
            let traction = setting.options.hardening() * wear.at(pack::weights(terms, lane));
            batch.hardened.0[lane] = traction * pack.area.0[lane] * setting.kick.span;
        }
    }
}

struct Make<'a>(&'a mut Rows, &'a mut Block, Setting<'a>, &'a Wear);

impl WithSimd for Make<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (Self(rows, block, setting, wear), mut deepest) = (self, Lanes::<S>::of(0.0));
        let (sliders, Loose { packs, terms: loose, stride, .. }) = (&mut block.sliders, &mut rows.loose);
        simd::align_stack();
        for (index, batch) in rows.batches[..rows.count].iter_mut().enumerate() {
            simd::prefetch_all(std::ptr::from_mut(batch).wrapping_add(2).cast::<Line>(), Batch::HOT);
            let (pack, terms) = match index.checked_sub(sliders.crews.len()) {
                Some(index) => (&mut packs[index], &loose[index * *stride..][..*stride]),
                None => {
                    sliders.prefetch(index, 26, setting.kick.mobility);
                    let crew = &mut sliders.crews[index];
                    (&mut crew.pack, &crew.terms[..])
                }
            };
            let first = rows.terms.len();
            simd::prefetch_all(rows.terms.as_ptr().wrapping_add(first + 2 * terms.len()), terms.len());
            rows.terms.extend_from_slice(terms);
            pack::prefetch(terms, [setting.ahead]);
            (batch.count, batch.held, batch.terms) = (pack.count(), 0, [first, rows.terms.len()]);
            if setting.options.friction_law != FrictionLaw::Coulomb || matches!(setting.kick.outlook, Outlook::Each(_)) {
                look_up(batch, pack, terms, &setting, wear);
            }
            for part in Part::<S>::all(batch.count) {
                deepest = deepest.larger(-part.get(&pack.gap));
                make(part, pack, &mut rows.terms[first..], batch, rows.friction, &setting);
            }
        }
        rows.resultant.penetration = rows.resultant.penetration.max(deepest.largest());
    }
}

/// Sets the rows' laws, and the impulses that they start from.
#[inline(always)]
fn make<S: Simd>(
    part: Part<S>,
    pack: &mut Pack,
    terms: &mut [Term],
    batch: &mut Batch,
    friction: Option<Friction>,
    &Setting { options, kick, ahead, .. }: &Setting,
) {
    let (zero, one, span) = (Lanes::<S>::of(0.0), Lanes::of(1.0), Lanes::of(kick.span));
    let (mut response, mut mobile) = (V3::zero(), zero);
    for term in &mut *terms {
        let (weight, mobility) = (part.get(&term.weights).magnitude(), part.gather(kick.mobility, &term.nodes));
        let moved = (mobility[0] + mobility[1] + mobility[2]).if_positive(weight, zero);
        (response, mobile) = (response.plus::<3>(weight * weight, mobility), mobile + moved);
        term.mobile |= part.ones(moved);
        batch.held |= part.ones(weight) & !part.ones(mobility[0].smaller(mobility[1]).smaller(mobility[2]));
    }
    let (normal, sliding_mobility) = (part.get_vector(&pack.normal), response[0].larger(response[1]).larger(response[2]));
    let mobility = V3(array!(zero; i < 3 => response[i] * normal[i])).dot::<3>(normal);
    // Not where both sides are held along the normal, so that no impulse could change the gap.
    let usable = (mobile - Lanes::of(1e-3)).smaller(mobility.minus(Lanes::of(1e-6), sliding_mobility));
    let (mobility, sliding_mobility) = (usable.if_positive(mobility, one), usable.if_positive(sliding_mobility, one));
    part.set_vector(&mut batch.normal, normal);
    part.set(&mut batch.mobility, mobility);
    part.set(&mut batch.sliding_mobility, sliding_mobility);

    let (overlap, (drift, step, sliding)) = (pack.settle_overlap(part), horizon(part, batch, kick.outlook));
    let (bias, force) = (normal.dot::<3>(drift), part.get_vector(&pack.force));
    let site = Site { part, pack, terms, kick, ahead, bias, step, overlap, mobility };
    let (law, pressed) = (site.law(options), normal.dot::<3>(force));
    let anchor = span * pressed.larger(zero);
    let base = law.base.plus(law.anchor_gain, anchor).minus(law.slope, bias);
    part.set(&mut batch.base, usable.if_positive(base, zero));
    part.set(&mut batch.slope, usable.if_positive(law.slope, zero));
    part.set(&mut batch.fastest, usable.if_positive(law.fastest - bias, zero));
    if matches!(options.method, Method::AugmentedLagrangian | Method::StabilizedLagrangian) {
        part.set(&mut batch.anchor_gain, usable.if_positive(law.anchor_gain, zero));
        part.set(&mut batch.anchor, anchor);
    }
    // A spring's force is known at once; a multiplier starts from its last value.
    let pressing = if options.method == Method::Penalty { law.base.larger(zero) } else { anchor };
    part.set(&mut batch.pressing, usable.if_positive(pressing, zero));

    let (mut rubbing, mut sticks) = (V3::zero(), zero);
    if let Some(friction) = friction {
        let (mut grip, mut drag) = (V3::zero(), one / sliding_mobility);
        if let Some(stiffness) = options.grip(site.compliance(), part.get(&pack.area)) {
            let resistance = usable.if_positive(span * sliding * stiffness, zero);
            let gain = one / one.plus(resistance, sliding_mobility);
            (grip, drag) = (part.get_vector(&pack.traction) * (span * gain), resistance * gain);
        }
        if !friction.is_plain {
            part.set_vector(&mut batch.grip, grip.minus(drag, drift.minus(bias, normal)));
        }
        part.set(&mut batch.drag, drag);
        (rubbing, sticks) = (force.minus(pressed, normal) * span, (part.get(&pack.status) - one).if_positive(zero, one));
    }
    part.set_vector(&mut batch.rubbing, rubbing);
    part.set(&mut batch.sticks, sticks);
}

struct Record<'a>(&'a mut Rows, &'a mut Block, Setting<'a>);

impl WithSimd for Record<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self(rows, block, Setting { options, kick, ahead, .. }) = self;
        let (zero, one, rate) = (Lanes::<S>::of(0.0), Lanes::of(1.0), Lanes::of(1.0 / kick.span));
        // The four works, the force, and the resultant's other sums. They stay apart by lane, whatever the width.
        let (mut sums, crews) = ([Line::default(); 10], &mut block.sliders.crews);
        simd::align_stack();
        for (index, batch) in rows.batches[..rows.count].iter_mut().enumerate() {
            let terms = &rows.terms[batch.terms[0]..batch.terms[1]];
            simd::prefetch_all(crews.as_ptr().wrapping_add(index + 2).cast::<Line>().wrapping_add(16), 11);
            simd::prefetch_all(std::ptr::from_mut(batch).wrapping_add(2).cast::<Line>(), Batch::HOT + 1);
            simd::prefetch_all(terms.as_ptr().wrapping_add(3 * terms.len()), terms.len());
            pack::prefetch(following(&rows.terms, batch), [kick.behind, ahead]);
            let pack = match index.checked_sub(crews.len()) {
                Some(index) => &mut rows.loose.packs[index],
                None => &mut crews[index].pack,
            };
            for part in Part::<S>::all(batch.count) {
                let (before, after) = (pack::relative(part, terms, kick.behind), pack::relative(part, terms, ahead));
                let (normal, pressing) = (part.get_vector(&batch.normal), part.get(&batch.pressing));
                let (rubbing, sticks) = (part.get_vector(&batch.rubbing), part.get(&batch.sticks));
                let (traction, (drift, _, sliding)) = (rubbing * rate, horizon(part, batch, kick.outlook));
                let force = traction.plus::<3>(pressing * rate, normal);
                part.set_vector(&mut pack.force, force);
                part.set(&mut pack.status, pressing.if_positive(Lanes::of(2.0) - sticks, zero));

                let (motion, mut grip, mut gain) = (after + drift, None, traction);
                if options.friction_law != FrictionLaw::Coulomb {
                    let compliance = [part.get(&pack.compliance[0]), part.get(&pack.compliance[1])];
                    (grip, gain) = (options.grip(compliance, part.get(&pack.area)), gain - part.get_vector(&pack.traction));
                    part.set_vector(&mut pack.traction, traction);
                }
                let slip = friction::slip(grip, motion.minus(motion.dot::<3>(normal), normal) * sliding, gain);
                part.set(&mut batch.slip, (pressing * (one - sticks)).if_positive(slip, zero));

                let (force, area) = (force * part.get(&pack.sign), pressing.if_positive(part.get(&pack.covered), zero));
                let (pressed, rubbed) = ([normal.dot::<3>(before), normal.dot::<3>(after)], [rubbing.dot::<3>(before), rubbing.dot::<3>(after)]);
                let gains = [
                    pressing * pressed[0],
                    pressing * pressed[1],
                    rubbed[0],
                    rubbed[1],
                    force[0],
                    force[1],
                    force[2],
                    pressing * rate,
                    area,
                    area * sticks,
                ];
                for k in 0..gains.len() {
                    let sum = part.get(&sums[k]) + gains[k];
                    part.set(&mut sums[k], sum);
                }
                rows.resultant.active += part.ones(pressing).count_ones() as usize;
            }
        }
        let [normal0, normal1, friction0, friction1, x, y, z, normal_force, area, stick_area] =
            sums.map(|sum| sum.0.iter().sum::<f64>());
        rows.work = Work { normal: [0.5 * normal0, 0.5 * normal1], friction: [0.5 * friction0, 0.5 * friction1] };
        rows.resultant = Resultant { force: [x, y, z].into(), normal_force, area, stick_area, ..rows.resultant };
    }
}
