//! Central differences with one step for all bodies.
//!
//! Between steps the positions and stresses are those of the clock's time, and the velocities on both sides
//! of it are known.

use serde::{Deserialize, Serialize};

use super::coupling::{Coupling, Exchange, Moment};
use super::errands::Passes;
use super::leap::Leap;
use super::part::{Done, Part};
use crate::contact::Aabb;
use crate::simd::PaddedVec3;
use crate::solve::history::{Sums, View};
use crate::solve::ledger::Ledger;
use crate::solve::schedule::Clock;
use crate::solve::system::System;
use crate::solve::{Settings, SolveError};

pub(in crate::solve) struct CentralDifference {
    part: Part,
    coupling: Coupling,
    behind: Vec<PaddedVec3>,
    /// Holds the forces until the kick turns them into velocities.
    ahead: Vec<PaddedVec3>,
    /// The step has had to be shorter than the one that the job fixes.
    pub shortened: bool,
}

#[derive(Serialize, Deserialize)]
pub(in crate::solve) struct Saved<V> {
    leap: Leap,
    exchange: Exchange,
    velocities: [V; 2],
}

/// The state that is not on nodes.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::solve) struct Books {
    leap: Leap,
    exchange: Exchange,
}

impl Books {
    /// Adds `factor` times the forces and the work in `other`, which add up over the ranks.
    pub(in crate::solve) fn add_sums(&mut self, factor: f64, other: &Self) {
        self.leap.add_sums(factor, &other.leap);
        self.exchange.add_sums(factor, &other.exchange);
    }
}

impl CentralDifference {
    pub(in crate::solve) fn new(
        system: &mut System,
        settings: &Settings,
        viscous: bool,
        velocity: Vec<PaddedVec3>,
        ledger: &mut Ledger,
    ) -> Result<Self, SolveError> {
        let mut scheme = Self::idle(system, viscous, velocity);
        scheme.coupling.bound_springs(system, 0.0);
        scheme.part.find_forces(system, &scheme.behind, &mut scheme.ahead, None)?;
        scheme.kick(system, settings, (Done::Nothing, Aabb::EMPTY), ledger);
        Ok(scheme)
    }

    /// Before any forces or kick.
    pub(in crate::solve) fn idle(system: &System, viscous: bool, velocity: Vec<PaddedVec3>) -> Self {
        let (part, coupling) = (Part::new(system, 0, viscous, &velocity), Coupling::new(system));
        Self {
            part,
            coupling,
            ahead: vec![PaddedVec3::ZERO; velocity.len()],
            behind: velocity,
            shortened: false,
        }
    }

    pub(in crate::solve) fn is_viscous(&self) -> bool {
        self.part.viscous
    }

    /// Behind and ahead.
    pub(in crate::solve) fn velocities(&self) -> [&[PaddedVec3]; 2] {
        [&self.behind, &self.ahead]
    }

    pub(in crate::solve) fn velocities_mut(&mut self) -> [&mut [PaddedVec3]; 2] {
        [&mut self.behind, &mut self.ahead]
    }

    pub(in crate::solve) fn books(&self) -> Books {
        Books { leap: self.part.leap.portable(), exchange: self.coupling.exchange.clone() }
    }

    /// [`Self::find_loads`] must follow, once all positions are set.
    pub(in crate::solve) fn set_books(&mut self, books: Books) {
        self.part.set_leap(books.leap);
        self.coupling.exchange = books.exchange;
    }

    pub(in crate::solve) fn find_loads(&mut self, system: &System) {
        self.part.find_loads(system);
    }

    pub(in crate::solve) fn stable_step(&self) -> f64 {
        self.coupling.stable_step(self.part.leap.stable_step)
    }

    pub(in crate::solve) fn next_step(&self) -> f64 {
        self.part.leap.ahead()
    }

    /// The time after the next step, and whether that is shorter than the one that the job fixes.
    fn next_time(&self, settings: &Settings) -> (f64, bool) {
        let (stable_step, fixed) = (self.stable_step(), settings.fixed_step());
        let allowed = fixed.filter(|&step| step <= stable_step * (1.0 + 1e-9));
        (
            settings.next_time(self.part.leap.time, allowed.unwrap_or(settings.courant * stable_step)),
            allowed != fixed,
        )
    }

    fn kick(
        &mut self,
        system: &mut System,
        settings: &Settings,
        (done, travelled): (Done, Aabb),
        ledger: &mut Ledger,
    ) {
        let (next_time, shortened) = self.next_time(settings);
        self.shortened |= shortened;
        self.part.kick(system, next_time, &self.behind, &mut self.ahead, done);
        let moment =
            Moment { behind: &self.behind, ahead: &mut self.ahead, leap: &self.part.leap, travelled };
        self.coupling.kick(system, moment, ledger);
    }

    /// Books the half of the kick that is before its time.
    fn book_behind(&self, system: &System, ledger: &mut Ledger) {
        let leap = &self.part.leap;
        ledger.external += 0.5 * leap.span() * self.part.power(0, system, &self.behind);
        self.part.add_reactions(0.5 * leap.behind, ledger);
    }

    pub(in crate::solve) fn step(
        &mut self,
        system: &mut System,
        settings: &Settings,
        clock: &mut Clock,
        ledger: &mut Ledger,
    ) -> Result<(), SolveError> {
        let (step, span) = (self.part.leap.ahead(), self.part.leap.span());
        let before = ledger.external;
        if self.part.leap.steps == 0 {
            self.book_behind(system, ledger);
        }
        self.part.drift(system, &self.behind, &self.ahead, false);
        let power = self.part.power_of_loads(1, &self.ahead);
        self.part.add_reactions(0.5 * step, ledger);
        self.part.leap.land();
        let passes =
            Passes { drift: [step, span], kick: self.part.stroke(system, self.next_time(settings).0) };
        let totals = self
            .part
            .find_forces(system, &self.ahead, &mut self.behind, Some(&passes))
            .inspect_err(|_| {
                // Back to the last good state; the forces have overwritten the older velocities.
                system
                    .position
                    .iter_mut()
                    .zip(&self.ahead)
                    .for_each(|(position, &velocity)| *position -= velocity * step);
                self.behind.copy_from_slice(&self.ahead);
                ledger.external = before;
            })?;
        std::mem::swap(&mut self.behind, &mut self.ahead);
        let travelled = self.part.end_drift(ledger);
        ledger.external += 0.5 * span * (self.part.power_of_gravity(system) + power);
        ledger.add_elements(&totals);
        self.coupling.finish(step, ledger);
        clock.advance_to(self.part.leap.time);
        self.kick(system, settings, (Done::Errands(&passes.kick), travelled), ledger);
        self.book_behind(system, ledger);
        Ok(())
    }

    /// The history's sums after a step that succeeded.
    pub(in crate::solve) fn sums(&mut self, system: &System) -> impl Iterator<Item = (usize, Sums)> {
        self.part.sums(system, [&self.behind, &self.ahead], |nodes| self.coupling.has_touched(system, nodes))
    }

    pub(in crate::solve) fn view<'a>(&'a self, system: &'a System) -> View<'a> {
        let leap = &self.part.leap;
        let ahead = if leap.steps == 0 { &self.behind } else { &self.ahead };
        View {
            position: &system.position,
            behind: &self.behind,
            ahead,
            blend: 0.5 * leap.behind / leap.span().max(f64::MIN_POSITIVE),
            kinetic_energy: None,
            unbooked: [0.0; 4],
        }
    }

    pub(in crate::solve) fn saved(&self) -> Saved<&[PaddedVec3]> {
        Saved {
            leap: self.part.leap.clone(),
            exchange: self.coupling.exchange.clone(),
            velocities: [&self.behind, &self.ahead],
        }
    }

    pub(in crate::solve) fn restore(&mut self, saved: Saved<Vec<PaddedVec3>>) {
        (self.part.leap, self.coupling.exchange, [self.behind, self.ahead]) =
            (saved.leap, saved.exchange, saved.velocities);
    }
}
