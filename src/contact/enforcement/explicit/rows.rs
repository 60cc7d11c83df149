//! Turns the packs of one block into rows for a kick, and their impulses back into forces.

use pulp::{Simd, WithSimd};

use super::impulse::{ContactKick, Site, StepRule};
use super::packing::Packer;
use super::relaxation::Friction;
use crate::contact::block::Block;
use crate::contact::constraint::Weights;
use crate::contact::pack::{self, Pack};
use crate::contact::record::Wear;
use crate::contact::{ContactOptions, FrictionLaw, Method, Resultant, friction};
use crate::simd::tensor::V3;
use crate::simd::{self, F64x8, LaneGroup, Lanes, PaddedVec3, Real, array};

/// The work of the normal and of the friction impulses on the velocities before and after a kick.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ContactWork {
    pub normal: [f64; 2],
    pub friction: [f64; 2],
}

/// One block's part in a kick.
#[derive(Default)]
pub(super) struct Share {
    /// The block's packs that have rows.
    pub count: usize,
    /// Some row has a node with a held direction.
    pub holds: bool,
    pub friction: Option<Friction>,
    /// The most that its method takes.
    pub augmentations: u32,
    pub resultant: Resultant,
    pub work: ContactWork,
}

/// What rows are made from, beside their constraints.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub options: &'a ContactOptions,
    pub kick: &'a ContactKick<'a>,
    pub ahead: &'a [PaddedVec3],
}

impl Setting<'_> {
    /// No row needs anything [looked up](look_up).
    #[inline(always)]
    fn is_plain(&self) -> bool {
        self.options.friction_law == FrictionLaw::Coulomb && matches!(self.kick.step_rule, StepRule::Step(_))
    }
}

impl Share {
    /// Makes a row of each constraint, except the loose springs that are open.
    pub(super) fn make(&mut self, block: &mut Block, setting: Setting, wear: &Wear) {
        *self = Self::default();
        if block.is_empty() {
            return;
        }
        let (Setting { options, kick, .. }, Block { constraints, sliders, .. }) = (setting, block);
        let has_friction = options.friction > 0.0 || options.hardening() > 0.0;
        let augmentations = match options.method {
            Method::AugmentedLagrangian => options.augmentations,
            Method::StabilizedLagrangian => 3,
            _ => 0,
        };
        let friction =
            has_friction.then_some(Friction { coefficient: options.friction, is_plain: setting.is_plain() });
        (self.count, self.friction, self.augmentations) = (sliders.own().len(), friction, augmentations);
        if let Some(terms) = constraints.iter().map(|constraint| constraint.weights.len()).max() {
            let mut packer = Packer::new(self.count, terms);
            for place in 0..constraints.len() {
                for weight in constraints.get(place + 6).into_iter().flat_map(|later| &later.weights) {
                    simd::prefetch(kick.inverse_mass.as_ptr().wrapping_add(weight.0 as usize));
                }
                let constraint = &mut constraints[place];
                if options.method != Method::Penalty || constraint.overlap() > 0.0 {
                    packer.add(sliders, place, constraint, kick.inverse_mass);
                } else {
                    constraint.settle_offset();
                    (constraint.history.force, constraint.history.traction, constraint.history.status) =
                        Default::default();
                    self.resultant.add(constraint);
                }
            }
            self.count = packer.end;
        }
        let deepest = simd::dispatch(Make(&mut sliders.packs[..self.count], friction, setting, wear));
        self.resultant.penetration = self.resultant.penetration.max(deepest);
    }

    #[inline(always)]
    pub(super) fn packs<'a>(&self, block: &'a mut Block) -> &'a mut [Pack] {
        &mut block.sliders.packs[..self.count]
    }

    /// Moves the multipliers of an augmentation to the impulses found. Returns the largest change of speed.
    pub(super) fn augment(&self, block: &mut Block) -> f64 {
        let mut change = 0.0_f64;
        for pack in self.packs(block) {
            for lane in pack.lanes() {
                let (rows, rare) = (&mut pack.rows, &mut pack.rare);
                let gain = (rows.pressing.0[lane] - rare.anchor.0[lane]) * rare.anchor_gain.0[lane];
                change = change.max(gain.abs() / rows.slope.0[lane]);
                (rows.base.0[lane], rare.anchor.0[lane]) = (rows.base.0[lane] + gain, rows.pressing.0[lane]);
            }
        }
        change
    }

    /// Leaves each row's force in its constraint, and sums the work and the resultant.
    pub(super) fn record(&mut self, block: &mut Block, setting: Setting) {
        simd::dispatch(Record(self.packs(block), self, setting));
        for pack in &block.sliders.packs[block.sliders.own().len()..self.count] {
            pack.lanes().for_each(|lane| pack.tell(lane, &mut block.constraints[pack.places[lane] as usize]));
        }
    }
}

/// The bias, the step and the sliding time of some rows' horizons.
#[inline(always)]
fn horizon<S: Simd>(
    part: LaneGroup<S>,
    pack: &Pack,
    step_rule: StepRule,
) -> (V3<Lanes<S>>, Lanes<S>, Lanes<S>) {
    match step_rule {
        StepRule::Step(step) => (V3::zero(), Lanes::of(step), Lanes::of(step)),
        StepRule::Each(_) => {
            (part.get_vector(&pack.rare.bias), part.get(&pack.rare.step), part.get(&pack.rare.sliding))
        }
    }
}

/// Finds what must be found for one row at a time.
fn look_up(pack: &mut Pack, &Setting { options, kick, .. }: &Setting, wear: &Wear) {
    (pack.rare.bias, pack.rare.step, pack.rare.sliding, pack.rare.hardened) = Default::default();
    for lane in pack.lanes() {
        if let StepRule::Each(horizon) = kick.step_rule {
            let horizon =
                horizon(&pack.weights_of(lane).collect::<Weights>(), F64x8::vector(&pack.normal, lane));
            F64x8::set_vector(&mut pack.rare.bias, lane, horizon.bias);
            (pack.rare.step.0[lane], pack.rare.sliding.0[lane]) = (horizon.step, horizon.sliding);
        }
        if options.hardening() > 0.0 {
            pack.rare.hardened.0[lane] =
                options.hardening() * wear.at(pack.weights_of(lane)) * pack.area.0[lane] * kick.span;
        }
    }
}

/// Gives the deepest overlap.
struct Make<'a>(&'a mut [Pack], Option<Friction>, Setting<'a>, &'a Wear);

impl WithSimd for Make<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> f64 {
        let (Self(packs, friction, setting, wear), mut deepest) = (self, Lanes::<S>::of(0.0));
        simd::align_stack();
        for index in 0..packs.len() {
            let lines = if setting.kick.detection.is_some() { 0 } else { Pack::LINES };
            pack::prefetch(packs, index, lines, [setting.kick.inverse_mass, setting.ahead]);
            let pack = &mut packs[index];
            pack.held = 0;
            pack.terms.iter_mut().for_each(|term| term.mobile = 0);
            if !setting.is_plain() {
                look_up(pack, &setting, wear);
            }
            for part in pack.parts::<S>() {
                deepest = deepest.simd_max(-part.get(&pack.gap));
                make(part, pack, friction, &setting);
            }
        }
        deepest.reduce_max()
    }
}

/// Sets the rows' laws, and the impulses that they start from.
#[inline(always)]
fn make<S: Simd>(
    part: LaneGroup<S>,
    pack: &mut Pack,
    friction: Option<Friction>,
    &Setting { options, kick, ahead, .. }: &Setting,
) {
    let (zero, one, span) = (Lanes::<S>::of(0.0), Lanes::of(1.0), Lanes::of(kick.span));
    let (mut response, mut mobile) = (V3::zero(), zero);
    for (term, weights) in pack.terms.iter_mut().zip(&pack.weights) {
        let (weight, inverse_mass) = (part.get(weights).abs(), part.gather(kick.inverse_mass, &term.nodes));
        let moved = (inverse_mass[0] + inverse_mass[1] + inverse_mass[2]).if_positive(weight, zero);
        (response, mobile) = (response.add_product::<3>(weight * weight, inverse_mass), mobile + moved);
        term.mobile |= part.ones(moved);
        pack.held |= part.ones(weight)
            & !part.ones(inverse_mass[0].simd_min(inverse_mass[1]).simd_min(inverse_mass[2]));
    }
    let (normal, sliding_mobility) =
        (part.get_vector(&pack.normal), response[0].simd_max(response[1]).simd_max(response[2]));
    let inverse_mass = V3(array!(zero; i < 3 => response[i] * normal[i])).dot::<3>(normal);
    // Not where both sides are held along the normal, so that no impulse could change the gap.
    let usable =
        (mobile - Lanes::of(1e-3)).simd_min(inverse_mass.sub_product(Lanes::of(1e-6), sliding_mobility));
    let (inverse_mass, sliding_mobility) =
        (usable.if_positive(inverse_mass, one), usable.if_positive(sliding_mobility, one));
    part.set(&mut pack.rows.inverse_mass, inverse_mass);
    part.set(&mut pack.rows.sliding_mobility, sliding_mobility);

    let (overlap, (drift, step, sliding)) = (pack.settle_overlap(part), horizon(part, pack, kick.step_rule));
    let (bias, force) = (normal.dot::<3>(drift), part.get_vector(&pack.force));
    let site = Site { part, pack, kick, ahead, bias, step, overlap, inverse_mass };
    let (law, pressed) = (site.law(options), normal.dot::<3>(force));
    let anchor = span * pressed.simd_max(zero);
    let base = law.base.add_product(law.anchor_gain, anchor).sub_product(law.slope, bias);
    part.set(&mut pack.rows.base, usable.if_positive(base, zero));
    part.set(&mut pack.rows.slope, usable.if_positive(law.slope, zero));
    part.set(&mut pack.rows.fastest, usable.if_positive(law.fastest - bias, zero));
    if matches!(options.method, Method::AugmentedLagrangian | Method::StabilizedLagrangian) {
        part.set(&mut pack.rare.anchor_gain, usable.if_positive(law.anchor_gain, zero));
        part.set(&mut pack.rare.anchor, anchor);
    }
    // A spring's force is known at once; a multiplier starts from its last value.
    let pressing = if options.method == Method::Penalty { law.base.simd_max(zero) } else { anchor };
    part.set(&mut pack.rows.pressing, usable.if_positive(pressing, zero));

    let mut rubbing = V3::zero();
    if let Some(friction) = friction {
        let (mut grip, mut drag) = (V3::zero(), one / sliding_mobility);
        if let Some(stiffness) = options.grip(pack.compliance(part), part.get(&pack.area)) {
            let resistance = usable.if_positive(span * sliding * stiffness, zero);
            let gain = one / one.add_product(resistance, sliding_mobility);
            (grip, drag) = (part.get_vector(&pack.rare.traction) * (span * gain), resistance * gain);
        }
        if !friction.is_plain {
            part.set_vector(&mut pack.rare.grip, grip.sub_product(drag, drift.sub_product(bias, normal)));
        }
        part.set(&mut pack.rows.drag, drag);
        rubbing = force.sub_product(pressed, normal) * span;
    }
    part.set_vector(&mut pack.rows.rubbing, rubbing);
}

struct Record<'a>(&'a mut [Pack], &'a mut Share, Setting<'a>);

impl WithSimd for Record<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self(packs, share, Setting { options, kick, ahead, .. }) = self;
        let (zero, one, rate) = (Lanes::<S>::of(0.0), Lanes::of(1.0), Lanes::of(1.0 / kick.span));
        // The four works, the force, and the resultant's other sums. They stay apart by lane, whatever the width.
        let mut sums = [F64x8::default(); 10];
        simd::align_stack();
        for index in 0..packs.len() {
            pack::prefetch(packs, index, Pack::LINES, [kick.v_old, ahead]);
            let pack = &mut packs[index];
            share.holds |= pack.held != 0;
            for part in pack.parts::<S>() {
                let (before, after) = (pack.relative(part, kick.v_old), pack.relative(part, ahead));
                let (normal, pressing) = (part.get_vector(&pack.normal), part.get(&pack.rows.pressing));
                let (rubbing, slips) = (part.get_vector(&pack.rows.rubbing), part.get(&pack.status) - one);
                let (traction, (drift, _, sliding)) = (rubbing * rate, horizon(part, pack, kick.step_rule));
                let force = traction.add_product::<3>(pressing * rate, normal);
                part.set_vector(&mut pack.force, force);

                let (motion, mut grip, mut gain) = (after + drift, None, traction);
                if options.friction_law != FrictionLaw::Coulomb {
                    (grip, gain) = (
                        options.grip(pack.compliance(part), part.get(&pack.area)),
                        gain - part.get_vector(&pack.rare.traction),
                    );
                    part.set_vector(&mut pack.rare.traction, traction);
                }
                let slip =
                    friction::slip(grip, motion.sub_product(motion.dot::<3>(normal), normal) * sliding, gain);
                part.set(&mut pack.rows.slip, slips.if_positive(slip, zero));

                let (force, area) =
                    (force * part.get(&pack.sign), pressing.if_positive(part.get(&pack.covered), zero));
                let (pressed, rubbed) = (
                    [normal.dot::<3>(before), normal.dot::<3>(after)],
                    [rubbing.dot::<3>(before), rubbing.dot::<3>(after)],
                );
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
                    slips.if_positive(zero, area),
                ];
                for k in 0..gains.len() {
                    let sum = part.get(&sums[k]) + gains[k];
                    part.set(&mut sums[k], sum);
                }
                share.resultant.active += part.ones(pressing).count_ones() as usize;
            }
        }
        let [normal0, normal1, friction0, friction1, x, y, z, normal_force, area, stick_area] =
            sums.map(|sum| sum.0.iter().sum::<f64>());
        share.work = ContactWork {
            normal: [0.5 * normal0, 0.5 * normal1],
            friction: [0.5 * friction0, 0.5 * friction1],
        };
        share.resultant =
            Resultant { force: [x, y, z].into(), normal_force, area, stick_area, ..share.resultant };
    }
}
