//! The leapfrog of the bodies that share a clock: forces, a kick to the next velocity, a drift to the next
//! position.
//!
//! A kick's impulse J does the work J . (v- + v+) / 2. The half with v- is booked before the history row of
//! its time and the half with v+ after it, which makes the ledger exact for the kinetic energy m v- . v+ / 2.

use std::ops::Range;
use std::time::Instant;

use rayon::prelude::*;

use super::applied::Applied;
use super::errands::{self, Orders, Passes};
use super::leap::{Hold, Leap};
use super::tasks::{self, Driven, Forces, Inertia, Stroke, Task, Turn};
use crate::contact::Aabb;
use crate::element::{ElementTotals, PositionAccess, Step};
use crate::mesh::places_in;
use crate::simd::{self, PaddedVec3};
use crate::solve::SolveError;
use crate::solve::history::Sums;
use crate::solve::ledger::Ledger;
use crate::solve::system::System;

/// A stable step below this share of the first one ends the run.
const COLLAPSE: f64 = 1e-4;

/// What has been done since the forces were found.
#[derive(Clone, Copy)]
pub(super) enum Done<'a> {
    Nothing,
    /// The forces across chunks have been added.
    Borders,
    /// The errands have taken this kick.
    Errands(&'a Stroke),
}

pub(super) struct Part {
    index: usize,
    /// Its bodies' nodes, and for the last part the obstacles' too.
    pub nodes: Range<usize>,
    tasks: Vec<Task>,
    applied: Applied,
    pub viscous: bool,
    pub leap: Leap,
}

impl Part {
    pub(super) fn new(system: &System, index: usize, viscous: bool, velocity: &[PaddedVec3]) -> Self {
        let (solids, mut nodes) = (&system.parts[index], system.parts[index].nodes.clone());
        let bodies = system.bodies.iter().enumerate().filter(|(_, body)| body.part == index);
        let borders = errands::borders(solids);
        let mut tasks: Vec<Task> = bodies
            .flat_map(|(index, body)| Task::cut(system, solids, Some(index), body.nodes.clone(), &borders))
            .collect();
        if index + 1 == system.parts.len() {
            nodes.end = system.mass.len();
            tasks.extend(Task::cut(system, solids, None, system.body_nodes()..nodes.end, &[]));
        }
        let applied = Applied::new(&system.loads, &nodes);
        errands::assign(&mut tasks, solids, &applied.nodes);
        let (mut holds, mass) = (vec![Hold::default(); system.drives.all.len()], system.counted_mass());
        for Driven { nodes, drives, .. } in tasks.iter().flat_map(|task| &task.driven) {
            for &(axis, drive) in drives {
                holds[drive].mass += nodes.iter().map(|&node| mass[node as usize]).sum::<f64>();
                holds[drive].velocities = [velocity[nodes[0] as usize][axis]; 2];
            }
        }
        let momentum = nodes.clone().fold(PaddedVec3::ZERO, |sum, node| sum + velocity[node] * mass[node]);
        let leap = Leap::new(momentum, holds);
        Self { index, applied, nodes, tasks, viscous, leap }
    }

    /// Advances the stresses by the step that has just been drifted with `velocity`, and starts `force`. With
    /// `passes`, it takes those that the [`errands`] can.
    pub(super) fn find_forces(
        &mut self,
        system: &mut System,
        velocity: &[PaddedVec3],
        force: &mut [PaddedVec3],
        passes: Option<&Passes>,
    ) -> Result<ElementTotals, SolveError> {
        let (started, leap) = (Instant::now(), &mut self.leap);
        // At time 0 nothing moves, but the viscosity already limits the step.
        let step = Step {
            scale: leap.behind,
            duration: if leap.steps == 0 { 1.0 } else { leap.behind },
            viscous: self.viscous,
        };
        self.applied.evaluate(&system.loads, leap.time, system.geometry(), &mut leap.loads);
        let (loaded, obstacles) = (&self.applied.nodes, system.parts[self.index].nodes.end..self.nodes.end);
        force[obstacles.clone()].fill(PaddedVec3::ZERO);
        places_in(loaded, &obstacles).for_each(|slot| force[loaded[slot] as usize] += leap.loads[slot]);
        let (mut parts, mut position) =
            (std::mem::take(&mut system.parts), std::mem::take(&mut system.position));
        let orders = Orders { inertia: Inertia::of(system), velocity, loads: (loaded, &leap.loads), passes };
        let placing = PositionAccess::Moving {
            position: &mut position,
            reference: (!system.finite).then_some(&system.reference),
        };
        let outcome =
            parts[self.index].update_with(placing, velocity, step, (&orders, &mut self.tasks), force);
        (system.parts, system.position) = (parts, position);
        system.timings.elements += started.elapsed().as_secs_f64();
        let (element, time) =
            (|| system.describe(system.parts[self.index].critical_cell(system.geometry())), leap.time);
        let outcome = outcome.map_err(|cell| system.failure(cell, time)).and_then(|totals| {
            let is_finite = (totals.internal + totals.hourglass + totals.viscous).is_finite();
            if is_finite { Ok(totals) } else { Err(SolveError::NotANumber { element: element(), time }) }
        });
        let own = outcome.as_ref().map_or(0.0, |totals| totals.frequency);
        let [frequency, failed] = system.comm.max([own, outcome.is_err().into()]);
        if failed > 0.0 {
            return Err(system.comm.first(outcome.err()).expect("some rank has failed"));
        }
        leap.follow(ElementTotals { frequency, ..ElementTotals::default() }.stable_step());
        if leap.stable_step < COLLAPSE * leap.first_stable_step {
            let error = (own == frequency).then(|| SolveError::Collapsed {
                element: element(),
                time,
                step: leap.stable_step,
            });
            return system.comm.first(error).map_or(outcome, Err);
        }
        outcome
    }

    /// Finds the loads at the time of the forces again.
    pub(super) fn find_loads(&mut self, system: &System) {
        self.applied.evaluate(&system.loads, self.leap.time, system.geometry(), &mut self.leap.loads);
    }

    /// Takes the state of another part of the same model.
    pub(super) fn set_leap(&mut self, mut leap: Leap) {
        leap.holds.iter_mut().zip(&self.leap.holds).for_each(|(new, own)| new.mass = own.mass);
        self.leap = leap;
    }

    /// The kick that would lead to `next_time`.
    pub(super) fn stroke(&self, system: &System, next_time: f64) -> Stroke {
        let (time, step) = (self.leap.time, next_time - self.leap.time);
        let speeds = system.drives.all.iter().map(|drive| drive.velocity(time, step)).collect();
        Stroke { span: 0.5 * (self.leap.behind + step), speeds }
    }

    /// Turns the forces in `ahead` into the velocities up to `next_time`, without contact.
    pub(super) fn kick(
        &mut self,
        system: &System,
        next_time: f64,
        behind: &[PaddedVec3],
        ahead: &mut [PaddedVec3],
        done: Done,
    ) {
        self.leap.next_time = next_time;
        let (stroke, solids, inertia) =
            (self.stroke(system, next_time), &system.parts[self.index], Inertia::of(system));
        for ((hold, drive), &speed) in self.leap.holds.iter_mut().zip(&system.drives.all).zip(&stroke.speeds)
        {
            hold.velocities = [hold.velocities[1], speed];
            hold.reaction =
                hold.mass * ((speed - hold.velocities[0]) / stroke.span - system.gravity[drive.axis]);
        }
        let is_right = matches!(done, Done::Errands(guess) if *guess == stroke);
        let kick = |task: &mut Task, ahead: &mut [PaddedVec3]| {
            let forces = match (done, task.turns[1]) {
                (_, Turn::NodeHook) if is_right => return,
                (Done::Errands(guess), Turn::NodeHook) => Forces::Spent(guess.span),
                (_, turn) => Forces::Ahead(if is_right { turn } else { Turn::ALL }),
            };
            simd::vectorized(
                #[inline(always)]
                || {
                    if !matches!(done, Done::Borders) {
                        solids.complete(task.nodes.start, task.first_import, ahead);
                    }
                    task.kick(inertia, &stroke, forces, behind, ahead);
                },
            );
        };
        tasks::for_each(&mut self.tasks, &mut ahead[self.nodes.clone()], &kick);
        for driven in self.tasks.iter().flat_map(|task| &task.driven) {
            driven
                .drives
                .iter()
                .for_each(|&(axis, drive)| self.leap.holds[drive].reaction -= driven.force[axis]);
        }
        self.leap.velocities = self.tasks.iter().fold(Aabb::EMPTY, |all, task| all.merge(task.velocities));
    }

    /// The power of loads, gravity and drives at the velocities before the kick (0) or after the drift (1).
    pub(super) fn power(&self, half: usize, system: &System, velocity: &[PaddedVec3]) -> f64 {
        self.power_of_gravity(system) + self.power_of_loads(half, velocity)
    }

    /// At the velocities of the last drift.
    pub(super) fn power_of_gravity(&self, system: &System) -> f64 {
        system.gravity.dot(self.leap.momentum)
    }

    /// With that of the drives.
    pub(super) fn power_of_loads(&self, half: usize, velocity: &[PaddedVec3]) -> f64 {
        let leap = &self.leap;
        let mut loads = PaddedVec3::ZERO;
        for (slot, (node, load)) in self.loads().enumerate() {
            let later = self.applied.nodes.get(slot + 64).map_or(0, |&later| later as usize);
            simd::prefetch(velocity.as_ptr().wrapping_add(later));
            loads += load * velocity[node];
        }
        let holds: f64 = leap.holds.iter().map(|hold| hold.reaction * hold.velocities[half]).sum();
        loads.sum() + holds
    }

    /// Each loaded node and its load at the time of the forces.
    pub(super) fn loads(&self) -> impl Iterator<Item = (usize, PaddedVec3)> {
        self.applied.nodes.iter().zip(&self.leap.loads).map(|(&node, &load)| (node as usize, load))
    }

    /// The sums of the last kick and drift, each with its body. Those of the nodes that are `stale` are made anew.
    pub(super) fn sums(
        &mut self,
        system: &System,
        [behind, ahead]: [&[PaddedVec3]; 2],
        stale: impl Fn(&Range<usize>) -> bool + Sync,
    ) -> impl Iterator<Item = (usize, Sums)> {
        let count = self.tasks.iter().filter(|task| stale(&task.nodes)).count();
        let renew = |task: &mut Task| {
            if stale(&task.nodes) {
                task.renew_sums(system.counted_mass(), behind, ahead);
            }
        };
        if count > 32 && self.nodes.len() > 10_000 {
            self.tasks.par_iter_mut().with_min_len(16).for_each(renew)
        } else {
            self.tasks.iter_mut().for_each(renew)
        }
        self.tasks.iter().filter_map(|task| Some((task.body?, task.sums)))
    }

    /// Books the drives' reactions, apart from contact, as acting for `duration`.
    pub(super) fn add_reactions(&self, duration: f64, ledger: &mut Ledger) {
        ledger
            .drive_impulses
            .iter_mut()
            .zip(&self.leap.holds)
            .for_each(|(impulse, hold)| *impulse += hold.reaction * duration);
    }

    /// Moves the nodes to the next time: `all`, or those that the errands do not. [`Self::end_drift`] must follow
    /// the last.
    pub(super) fn drift(
        &mut self,
        system: &mut System,
        behind: &[PaddedVec3],
        ahead: &[PaddedVec3],
        all: bool,
    ) {
        let mut position = std::mem::take(&mut system.position);
        let (times, counted) = ([self.leap.ahead(), self.leap.span()], system.counted_mass());
        let drift = |task: &mut Task, position: &mut [PaddedVec3]| {
            let turn = if all { Turn::ALL } else { task.turns[0] };
            if turn != Turn::NodeHook {
                simd::vectorized(
                    #[inline(always)]
                    || task.drift(counted, (times, turn), &behind[task.nodes.clone()], ahead, position),
                );
            }
        };
        tasks::for_each(&mut self.tasks, &mut position[self.nodes.clone()], &drift);
        system.position = position;
    }

    /// Books the damping. Returns the velocities' box.
    pub(super) fn end_drift(&mut self, ledger: &mut Ledger) -> Aabb {
        self.leap.momentum =
            self.tasks.iter().fold(PaddedVec3::ZERO, |sum, task| sum + task.sums.momentum[0]);
        ledger.damping += self.tasks.iter().map(|task| task.damping_work).sum::<f64>();
        self.tasks.iter().fold(Aabb::EMPTY, |all, task| all.merge(task.travelled))
    }
}
