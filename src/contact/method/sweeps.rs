//! Finds all contact impulses of one kick by projected Gauss-Seidel, warm started and in a fixed order.
//! Every impulse has its reaction, so momentum is conserved however far the sweeps have converged.

use super::impulse::{Horizon, Kick, NormalLaw};
use crate::contact::constraint::{Weights, relative};
use crate::contact::friction::{self, Friction};
use crate::contact::record::Wear;
use crate::contact::{Constraint, ContactOptions, Contacts, Method, Resultant, Status};
use crate::simd::{self, Node, Vec3};

/// Sweeps end when no speed changes by more than this share of the largest change that contact causes.
const TOLERANCE: f64 = 1e-3;
const MOST_SWEEPS: usize = 60;
/// Sweeps over the rows that are still changing, between two over all.
const BUSY_SWEEPS: usize = 12;
/// How often constraints that the others' impulses have closed are let in.
const MOST_ROUNDS: usize = 8;

/// The work of the normal and of the friction impulses on the velocities before and after a kick.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    pub normal: [f64; 2],
    pub friction: [f64; 2],
}

/// A constraint that carries, or may carry, an impulse.
struct Row {
    place: (u32, u32),
    weights: Weights,
    normal: Vec3,
    horizon: Horizon,
    /// Relative speed per impulse along the normal, and the most in any direction.
    mobility: f64,
    sliding_mobility: f64,
    law: NormalLaw,
    anchor: f64,
    augmentations: u32,
    /// In impulses. The trial is `grip - drag * (sliding velocity without its own impulse)`.
    friction: Friction,
    grip: Vec3,
    drag: f64,
    pressing: f64,
    rubbing: Vec3,
    sticks: bool,
}

/// Buffers that are kept from step to step.
#[derive(Default)]
pub(crate) struct Sweeps {
    rows: Vec<Row>,
    busy: Vec<u32>,
    /// The constraints without an impulse so far, and the opening speed below which they need one.
    idle: Vec<((u32, u32), f64)>,
}

impl Row {
    #[inline(always)]
    fn new(
        place: (u32, u32),
        constraint: &Constraint,
        options: &ContactOptions,
        wear: &Wear,
        kick: &Kick,
        horizon: Horizon,
        predicted: f64,
    ) -> Option<Self> {
        let (mut response, mut mobile) = (Node::ZERO, 0.0);
        for &(node, weight) in &constraint.weights {
            response += kick.mobility[node as usize] * (weight * weight);
            mobile += if kick.mobility[node as usize].sum() > 0.0 { weight.abs() } else { 0.0 };
        }
        let (normal, sliding_mobility) = (constraint.normal, response[0].max(response[1]).max(response[2]));
        let mobility = response.dot(normal.component_mul(&normal).into());
        // Both sides are held along the normal: no impulse could change the gap.
        if mobile < 1e-3 || mobility <= 1e-6 * sliding_mobility {
            return None;
        }
        let mut friction = Friction::new(options, constraint, || wear.at(constraint));
        friction.hardened *= kick.span;
        let (grip, drag) = friction.stiffness.map_or((Vec3::zeros(), 1.0 / sliding_mobility), |stiffness| {
            let resistance = kick.span * horizon.sliding * stiffness;
            let gain = 1.0 / (1.0 + resistance * sliding_mobility);
            (constraint.memory.traction * (kick.span * gain), resistance * gain)
        });
        let law = NormalLaw::new(options, constraint, kick, horizon.step, mobility, predicted);
        let anchor = kick.span * constraint.normal_force().max(0.0);
        // A spring's force is known at once; a multiplier starts from its last value.
        let pressing = if options.method == Method::Penalty { law.base.max(0.0) } else { anchor };
        let rubbing = friction::project(
            constraint.tangential(constraint.memory.force) * kick.span,
            friction.limit(pressing),
        )
        .0;
        let augmentations =
            if options.method == Method::AugmentedLagrangian { options.augmentations } else { 3 };
        let weights = Weights::from_slice(&constraint.weights);
        Some(Self {
            place,
            weights,
            normal,
            horizon,
            mobility,
            sliding_mobility,
            law,
            anchor,
            augmentations,
            friction,
            grip,
            drag,
            pressing,
            rubbing,
            sticks: false,
        })
    }

    #[inline(always)]
    fn push(&self, impulse: Vec3, velocity: &mut [Node], mobility: &[Node]) {
        let impulse = Node::from(impulse);
        for &(node, weight) in &self.weights {
            velocity[node as usize] += mobility[node as usize] * impulse * weight;
        }
    }

    /// Solves this row with all others fixed. Returns the squared change of its relative velocity.
    #[inline(always)]
    fn relax(&mut self, velocity: &mut [Node], mobility: &[Node]) -> f64 {
        let relative = relative(&self.weights, velocity).xyz() + self.horizon.bias;
        let opening = relative.dot(&self.normal);
        let pressing = self.law.impulse(opening - self.mobility * self.pressing, self.mobility, self.anchor);
        let mut change = self.normal * (pressing - self.pressing);
        if self.friction.coefficient + self.friction.hardened > 0.0 {
            let sliding = relative - self.normal * opening - self.rubbing * self.sliding_mobility;
            let rubbing;
            (rubbing, self.sticks) =
                friction::project(self.grip - sliding * self.drag, self.friction.limit(pressing));
            change += rubbing - self.rubbing;
            self.rubbing = rubbing;
        }
        self.pressing = pressing;
        let square = change.norm_squared();
        if square > 0.0 {
            self.push(change, velocity, mobility);
        }
        square * self.sliding_mobility * self.sliding_mobility
    }
}

impl Sweeps {
    /// Corrects `ahead`, the velocities of the coming step, and leaves each constraint's force in its memory.
    /// `on_node` gets the normal and the friction force of every constraint on every node.
    pub(crate) fn resolve(
        &mut self,
        contacts: &mut Contacts,
        kick: &Kick,
        horizon: impl Fn(&Constraint) -> Horizon,
        ahead: &mut [Node],
        resultants: &mut Vec<Resultant>,
        on_node: impl FnMut(u32, [Vec3; 2]),
    ) -> Work {
        simd::vectorized(
            #[inline(always)]
            || {
                self.gather(contacts, kick, &horizon, ahead, resultants);
                let mut started = 0;
                for _ in 0..MOST_ROUNDS {
                    if started == self.rows.len() {
                        break;
                    }
                    for row in &self.rows[started..] {
                        row.push(row.normal * row.pressing + row.rubbing, ahead, kick.mobility);
                    }
                    started = self.rows.len();
                    self.converge(ahead, kick.mobility);
                    self.admit(contacts, kick, &horizon, ahead);
                }
                self.rows.truncate(started);
                self.record(contacts, kick, ahead, resultants, on_node)
            },
        )
    }

    #[inline(always)]
    fn gather(
        &mut self,
        contacts: &mut Contacts,
        kick: &Kick,
        horizon: impl Fn(&Constraint) -> Horizon,
        ahead: &[Node],
        resultants: &mut Vec<Resultant>,
    ) {
        self.rows.clear();
        self.idle.clear();
        resultants.clear();
        resultants.resize(contacts.interfaces.len(), Resultant::default());
        for (block_index, block) in (0..).zip(&mut contacts.tracking.blocks) {
            let (options, resultant) = (
                &contacts.interfaces[block.interface as usize].options,
                &mut resultants[block.interface as usize],
            );
            for (index, constraint) in (0..).zip(&mut block.constraints) {
                constraint.settle_offset();
                resultant.penetration = resultant.penetration.max(-constraint.gap);
                let (overlap, horizon) = (constraint.overlap(), horizon(constraint));
                let predicted = constraint.normal.dot(&(constraint.relative(ahead) + horizon.bias));
                let spring = options.method == Method::Penalty;
                let pressed = if spring {
                    overlap > 0.0
                } else {
                    overlap > 0.0 || constraint.is_loaded() || overlap > horizon.step * predicted
                };
                let row = pressed.then(|| {
                    Row::new(
                        (block_index, index),
                        constraint,
                        options,
                        &contacts.tracking.wear,
                        kick,
                        horizon,
                        predicted,
                    )
                });
                match row {
                    Some(Some(row)) => self.rows.push(row),
                    _ => {
                        (constraint.memory.force, constraint.memory.traction, constraint.memory.status) =
                            Default::default();
                        if !pressed && !spring {
                            self.idle.push((
                                (block_index, index),
                                overlap / horizon.step - constraint.normal.dot(&horizon.bias),
                            ));
                        }
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn converge(&mut self, velocity: &mut [Node], mobility: &[Node]) {
        for augmentation in 0.. {
            let mut limit = self
                .rows
                .iter()
                .map(|row| TOLERANCE * row.pressing * row.sliding_mobility)
                .fold(0.0, f64::max);
            for _ in 0..MOST_SWEEPS {
                self.busy.clear();
                for (index, row) in (0..).zip(&mut self.rows) {
                    let change = row.relax(velocity, mobility);
                    limit = limit.max(TOLERANCE * row.pressing * row.sliding_mobility);
                    if change > limit * limit {
                        self.busy.push(index);
                    }
                }
                if self.busy.is_empty() {
                    break;
                }
                // A few redundant constraints must not cost sweeps over all.
                for _ in 0..if 8 * self.busy.len() < self.rows.len() { BUSY_SWEEPS } else { 0 } {
                    let mut change = 0.0_f64;
                    for &index in &self.busy {
                        change = change.max(self.rows[index as usize].relax(velocity, mobility));
                    }
                    if change <= 0.1 * limit * limit {
                        break;
                    }
                }
            }
            let mut change = 0.0_f64;
            for row in self
                .rows
                .iter_mut()
                .filter(|row| row.law.anchor_gain > 0.0 && augmentation + 1 < row.augmentations)
            {
                change = change.max((row.pressing - row.anchor).abs() * row.law.anchor_gain / row.law.slope);
                row.anchor = row.pressing;
            }
            if change <= limit {
                break;
            }
        }
    }

    /// Makes rows of the idle constraints that would now close.
    #[inline(always)]
    fn admit(
        &mut self,
        contacts: &Contacts,
        kick: &Kick,
        horizon: impl Fn(&Constraint) -> Horizon,
        ahead: &[Node],
    ) {
        self.idle.retain(|&(place, least)| {
            let constraint = &contacts.tracking.blocks[place.0 as usize].constraints[place.1 as usize];
            let opening = constraint.normal.dot(&constraint.relative(ahead));
            if opening < least {
                let horizon = horizon(constraint);
                let predicted = opening + constraint.normal.dot(&horizon.bias);
                self.rows.extend(Row::new(
                    place,
                    constraint,
                    contacts.options(constraint),
                    &contacts.tracking.wear,
                    kick,
                    horizon,
                    predicted,
                ));
            }
            opening >= least
        });
    }

    #[inline(always)]
    fn record(
        &self,
        contacts: &mut Contacts,
        kick: &Kick,
        ahead: &[Node],
        resultants: &mut [Resultant],
        mut on_node: impl FnMut(u32, [Vec3; 2]),
    ) -> Work {
        let (mut work, tracking, rate) = (Work::default(), &mut contacts.tracking, 1.0 / kick.span);
        tracking.wear.next_step();
        for row in &self.rows {
            let constraint = &mut tracking.blocks[row.place.0 as usize].constraints[row.place.1 as usize];
            let (before, rubbing) = (constraint.memory.traction, row.rubbing * rate);
            constraint.memory.force = row.normal * (row.pressing * rate) + rubbing;
            constraint.memory.traction =
                if row.friction.stiffness.is_some() { rubbing } else { Vec3::zeros() };
            constraint.memory.status = match row.pressing > 0.0 {
                false => Status::Open,
                true if row.sticks => Status::Stick,
                true => Status::Slip,
            };
            if !constraint.is_loaded() {
                continue;
            }
            let velocities = [relative(&row.weights, kick.behind).xyz(), relative(&row.weights, ahead).xyz()];
            for (side, velocity) in velocities.iter().enumerate() {
                work.normal[side] += 0.5 * row.pressing * row.normal.dot(velocity);
                work.friction[side] += 0.5 * row.rubbing.dot(velocity);
            }
            if !row.sticks {
                tracking.wear.add(
                    constraint,
                    row.friction.slip(
                        constraint.tangential(velocities[1] + row.horizon.bias) * row.horizon.sliding,
                        before,
                        rubbing,
                    ),
                );
            }
            resultants[constraint.interface as usize].add(constraint);
            row.weights.iter().for_each(|&(node, weight)| {
                on_node(node, [row.normal * (row.pressing * rate * weight), rubbing * weight])
            });
        }
        work
    }
}
