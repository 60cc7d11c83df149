//! The contact part of a kick: detect, find the impulses, and book them.

use std::ops::Range;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::leap::Leap;
use crate::comm::GhostRoutes;
use crate::contact::enforcement::{ContactKick, ContactWork, GaussSeidel, StepRule};
use crate::contact::{Aabb, Method, Motion, Resultant};
use crate::simd::{LazyZeroField, PaddedVec3, Vec3};
use crate::solve::ledger::Ledger;
use crate::solve::system::System;

/// The penalty springs' frequency is bounded anew at least this often, in steps.
const RECHECK: u64 = 16;

/// All that a checkpoint keeps.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Exchange {
    /// The highest squared frequency that the penalty springs have had. It never falls, since a step that
    /// followed each touch and release would pump energy.
    pub frequency: f64,
    /// The most constraints that `frequency` has seen, and the kicks so far.
    seen: usize,
    kicks: u64,
    /// The work of the last kick's second half, and the contact forces on each drive.
    pending: [f64; 3],
    on_drives: Vec<f64>,
}

impl Exchange {
    pub(super) fn add_sums(&mut self, factor: f64, other: &Self) {
        let own = self.pending.iter_mut().chain(&mut self.on_drives);
        own.zip(other.pending.iter().chain(&other.on_drives)).for_each(|(own, other)| *own += factor * other);
    }
}

/// One kick, made without contact so far.
pub(super) struct Moment<'a> {
    pub behind: &'a [PaddedVec3],
    pub ahead: &'a mut [PaddedVec3],
    pub leap: &'a Leap,
    /// The box of the velocities in the last step.
    pub travelled: Aabb,
}

pub(super) struct Coupling {
    /// Of the nodes that contact watches.
    inverse_mass: LazyZeroField,
    sweeps: GaussSeidel,
    sums: Vec<f64>,
    /// Whether some contact is a penalty, and whether its stiffness grows with the overlap.
    springs: Option<bool>,
    pub exchange: Exchange,
}

impl Coupling {
    pub(super) fn new(system: &System) -> Self {
        let penalties =
            system.contacts.interfaces.iter().filter(|interface| interface.options.method == Method::Penalty);
        let springs = penalties.map(|interface| interface.options.exponent != 1.0).reduce(|a, b| a || b);
        let mut inverse_mass = LazyZeroField::zeros(system.mass.len());
        if system.comm.is_serial() {
            system
                .contacts
                .contact_nodes_in(0..inverse_mass.len())
                .for_each(|node| inverse_mass[node] = system.inverse_mass_of(node));
        }
        let exchange = Exchange { on_drives: vec![0.0; system.drives.all.len()], ..Exchange::default() };
        Self { inverse_mass, sweeps: GaussSeidel::default(), sums: Vec::new(), springs, exchange }
    }

    /// `span` is that of the last kick.
    pub(super) fn bound_springs(&mut self, system: &mut System, span: f64) {
        let (exchange, Some(stiffening)) = (&mut self.exchange, self.springs) else { return };
        let mut count = [system.contacts.constraint_count() as f64];
        system.comm.sum(&mut count);
        let count = count[0] as usize;
        if stiffening || count > exchange.seen + exchange.seen / 8 || exchange.kicks.is_multiple_of(RECHECK) {
            let frequency = match &mut system.ghosts {
                Some(ghosts) => {
                    ghosts.set_inverse_mass(&system.contacts, span, None);
                    system.contacts.penalty_frequency(
                        &ghosts.inverse_mass,
                        &mut self.sums,
                        &ghosts.halo.routes,
                    )
                }
                None => system.contacts.penalty_frequency(
                    &self.inverse_mass,
                    &mut self.sums,
                    &GhostRoutes::default(),
                ),
            };
            (exchange.frequency, exchange.seen) = (exchange.frequency.max(frequency), count);
        }
    }

    /// The stability limit of elements and penalty springs together.
    pub(super) fn stable_step(&self, elements: f64) -> f64 {
        if self.exchange.frequency > 0.0 {
            2.0 / ((2.0 / elements).powi(2) + self.exchange.frequency).sqrt()
        } else {
            elements
        }
    }

    /// Corrects the velocities ahead and books the first half of the kick.
    pub(super) fn kick(&mut self, system: &mut System, moment: Moment, ledger: &mut Ledger) {
        if system.contacts.interfaces.is_empty() {
            return;
        }
        let (started, leap) = (Instant::now(), moment.leap);
        let (steps, span) = ([leap.behind, leap.ahead()], leap.span());
        self.exchange.on_drives.fill(0.0);
        let ContactWork { normal, friction } = self.resolve(system, moment, &mut ledger.resultants);
        let exchange = &mut self.exchange;
        // A drive carries the contact forces on its nodes.
        let halves = [0, 1].map(|half| {
            let power: f64 = exchange
                .on_drives
                .iter()
                .enumerate()
                .map(|(drive, force)| force * leap.speeds(drive)[half])
                .sum();
            [normal[half], friction[half], -0.5 * span * power]
        });
        // The first kick lies wholly after the row of time 0.
        exchange.pending =
            if steps[0] == 0.0 { [0, 1, 2].map(|term| halves[0][term] + halves[1][term]) } else { halves[1] };
        exchange.kicks += 1;
        if steps[0] > 0.0 {
            self.book(halves[0], steps[0], ledger);
        }
        self.bound_springs(system, span);
        system.timings.contact += started.elapsed().as_secs_f64();
    }

    /// Detects, and finds the impulses. On several ranks both are done on the ghosts' copies of the nodes.
    fn resolve(
        &mut self,
        system: &mut System,
        moment: Moment,
        resultants: &mut Vec<Resultant>,
    ) -> ContactWork {
        let Moment { behind, ahead, leap, travelled } = moment;
        let (step, span, frequency) = (leap.ahead(), leap.span(), (2.0 / leap.stable_step).powi(2));
        let [last, next] = Aabb::across(&system.comm, [travelled, leap.velocities]);
        // Impulses can hand a node another's speed, so look twice as far as anything moves.
        let (elapsed, travel, reach) =
            (leap.behind, leap.behind * last.diagonal(), 2.0 * step * next.diagonal());
        let motion = Motion { elapsed, travel, reach, ..Motion::at_rest(&[]) };
        let (step_rule, on_drives) = (StepRule::Step(step), &mut self.exchange.on_drives);
        let mut carry = |(axis, drive): (usize, usize), [normal, friction]: [Vec3; 2]| {
            on_drives[drive] += (normal[axis] + friction[axis]) / span
        };
        let Some(mut ghosts) = system.ghosts.take() else {
            let motion = Motion { position: &system.position, rate: behind, ..motion };
            let plan = system.contacts.plan_search(motion);
            system.contacts.begin(Motion { next: Some((ahead, step)), ..motion }, plan);
            system.damp_inverse_mass(0, span, &mut self.inverse_mass);
            let kick = ContactKick {
                v_old: behind,
                inverse_mass: &self.inverse_mass,
                span,
                frequency,
                step_rule,
                detection: Some(motion),
            };
            let work =
                self.sweeps.resolve(&mut system.contacts, &kick, ahead, resultants, GaussSeidel::alone);
            self.sweeps.visit(&system.contacts, true, |node, impulses| {
                system.drives.of(node as usize).for_each(|held| carry(held, impulses))
            });
            return work;
        };
        ghosts.detect(system, motion, [behind, ahead], step);
        ghosts.set_inverse_mass(&system.contacts, span, Some(&system.comm));
        let (behind, inverse_mass, copies, mut mediator) = ghosts.lend();
        let reconcile = |copies: &mut [PaddedVec3], limit, unsettled| {
            mediator.reconcile(&system.comm, copies, limit, unsettled)
        };
        let kick = ContactKick { v_old: behind, inverse_mass, span, frequency, step_rule, detection: None };
        let work = self.sweeps.resolve(&mut system.contacts, &kick, copies, resultants, reconcile);
        self.sweeps.visit(&system.contacts, true, |node, impulses| {
            ghosts.drives(node as usize).for_each(|held| carry(held, impulses))
        });
        ghosts.finish(system, ahead);
        system.ghosts = Some(ghosts);
        work
    }

    /// Whether the last kick's contact may have changed the velocity of one of these nodes.
    pub(super) fn has_touched(&self, system: &System, nodes: &Range<usize>) -> bool {
        system
            .ghosts
            .as_ref()
            .map_or_else(|| self.sweeps.has_touched(nodes), |ghosts| ghosts.has_touched(nodes))
    }

    /// Books the second half of the last kick, as the step that it starts is taken.
    pub(super) fn finish(&self, step: f64, ledger: &mut Ledger) {
        self.book(self.exchange.pending, step, ledger);
    }

    fn book(&self, [normal, friction, external]: [f64; 3], step: f64, ledger: &mut Ledger) {
        ledger.contact -= normal;
        ledger.friction -= friction;
        ledger.external += external;
        ledger.add_contact_impulses(0.5 * step);
        ledger
            .drive_impulses
            .iter_mut()
            .zip(&self.exchange.on_drives)
            .for_each(|(impulse, force)| *impulse -= 0.5 * step * force);
    }
}
