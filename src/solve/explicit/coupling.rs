//! The contact part of a kick: detect, find the impulses, and book them.

use std::ops::Range;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::contact::method::{Horizon, Kick, Sweeps, Work};
use crate::contact::{Bounds, Constraint, Contacts, Method, Motion};
use crate::simd::Node;
use crate::solve::drives::Drive;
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

/// The times and velocities around one kick.
pub(super) struct Moment<'a> {
    pub behind: &'a [Node],
    pub ahead: &'a mut [Node],
    /// The steps before and after it.
    pub steps: [f64; 2],
    /// The boxes of the velocities in the last step, and in the next one without contact.
    pub velocities: [Bounds; 2],
    /// The elements' stability limit.
    pub stable_step: f64,
}

pub(super) struct Coupling {
    mobility: Vec<Node>,
    sweeps: Sweeps,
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
        let mobility = if system.contacts.interfaces.is_empty() { Vec::new() } else { system.mobility() };
        let exchange = Exchange { on_drives: vec![0.0; system.drives.all.len()], ..Exchange::default() };
        let mut coupling = Self { mobility, sweeps: Sweeps::default(), sums: Vec::new(), springs, exchange };
        coupling.bound_springs(&system.contacts);
        coupling
    }

    fn bound_springs(&mut self, contacts: &Contacts) {
        let (exchange, Some(stiffening)) = (&mut self.exchange, self.springs) else { return };
        let count = contacts.constraint_count();
        if stiffening || count > exchange.seen + exchange.seen / 8 || exchange.kicks.is_multiple_of(RECHECK) {
            exchange.frequency =
                exchange.frequency.max(contacts.penalty_frequency(&self.mobility, &mut self.sums));
            exchange.seen = count;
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
        let (started, Moment { behind, ahead, steps, velocities, stable_step }) = (Instant::now(), moment);
        // Impulses can hand a node another's speed, so look twice as far as anything moves.
        let (travel, reach) =
            (steps[0] * velocities[0].diagonal(), 2.0 * steps[1] * velocities[1].diagonal());
        system.contacts.detect(Motion {
            position: &system.position,
            rate: behind,
            elapsed: steps[0],
            travel,
            reach,
            sweep: 0.0,
            next: Some((ahead, steps[1])),
        });
        let span = 0.5 * (steps[0] + steps[1]);
        system.damp_mobility(0, span, &mut self.mobility);
        let kick = Kick { behind, mobility: &self.mobility, span, frequency: (2.0 / stable_step).powi(2) };
        let (exchange, drives) = (&mut self.exchange, &system.drives);
        exchange.on_drives.fill(0.0);
        let horizon = |_: &Constraint| Horizon::of(steps[1]);
        let Work { normal, friction } = self.sweeps.resolve(
            &mut system.contacts,
            &kick,
            horizon,
            ahead,
            &mut ledger.resultants,
            |_, _, unsettled| unsettled.then_some(false),
        );
        self.sweeps.visit(true, |node, [normal, friction]| {
            for (axis, drive) in drives.of(node as usize) {
                exchange.on_drives[drive] += (normal[axis] + friction[axis]) / span;
            }
        });
        // A drive carries the contact forces on its nodes.
        let external = |velocity: &[Node]| {
            let power = |(drive, force): (&Drive, &f64)| {
                drive.nodes.first().map_or(0.0, |&node| force * velocity[node as usize][drive.axis])
            };
            -0.5 * span * drives.all.iter().zip(&exchange.on_drives).map(power).sum::<f64>()
        };
        let halves = [[normal[0], friction[0], external(behind)], [normal[1], friction[1], external(ahead)]];
        // The first kick lies wholly after the row of time 0.
        exchange.pending =
            if steps[0] == 0.0 { [0, 1, 2].map(|term| halves[0][term] + halves[1][term]) } else { halves[1] };
        exchange.kicks += 1;
        if steps[0] > 0.0 {
            self.book(halves[0], steps[0], ledger);
        }
        self.bound_springs(&system.contacts);
        system.timings.contact += started.elapsed().as_secs_f64();
    }

    /// Whether the last kick's contact may have changed the velocity of one of these nodes.
    pub(super) fn has_touched(&self, nodes: &Range<usize>) -> bool {
        self.sweeps.has_touched(nodes)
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
