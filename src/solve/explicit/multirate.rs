//! Central differences with a step for each body, at any ratios.
//!
//! A body's kick at t_n stands for the window from t_(n-1/2) to t_(n+1/2). Contact is solved between one
//! window's end and the next, of whichever body, and its impulses are added to the kicks whose windows are
//! open, so momentum is conserved to round-off.
//!
//! Within its window a body shows the others the velocity u = v- + (f + lambda) dt / 2m, where lambda is the
//! contact force of the moment. The mean of u is the velocity v_n that the kick's impulse works on, and the
//! integral of lambda u exceeds that work by dt / 2m times the variance of lambda. So the coupling cannot
//! create energy at any ratio: it absorbs just the part of the force that is too fast for the body to carry.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::leap::Leap;
use super::part::{Done, Part};
use crate::contact::enforcement::{ConstraintStep, ContactKick, GaussSeidel, StepRule};
use crate::contact::{Aabb, Motion};
use crate::simd::{self, PaddedVec3, Vec3};
use crate::solve::history::View;
use crate::solve::ledger::Ledger;
use crate::solve::schedule::Clock;
use crate::solve::system::System;
use crate::solve::{Settings, SolveError};

/// The nodal fields, which a checkpoint keeps.
#[derive(Clone, Serialize, Deserialize)]
struct Fields {
    behind: Vec<PaddedVec3>,
    /// The velocities after the open kick, without contact, and the forces that give them.
    ahead: Vec<PaddedVec3>,
    force: Vec<PaddedVec3>,
    /// The normal and the friction impulses of the open window, in the free directions.
    impulses: [Vec<PaddedVec3>; 2],
    /// Where the surfaces are now, and the velocity that took them there.
    surface: Vec<PaddedVec3>,
    shown: Vec<PaddedVec3>,
    /// The present time, the length of the last interval, and the relative motion in it.
    now: f64,
    elapsed: f64,
    travel: f64,
}

#[derive(Serialize, Deserialize)]
pub(in crate::solve) struct Saved(Vec<Leap>, Fields);

/// All nodes at the present time.
#[derive(Default)]
pub(in crate::solve) struct Snapshot {
    position: Vec<PaddedVec3>,
    velocity: Vec<PaddedVec3>,
    unbooked: [f64; 4],
}

pub(in crate::solve) struct Multirate {
    parts: Vec<Part>,
    /// Each node's part; `None` for an obstacle.
    owners: Vec<Option<u32>>,
    fields: Fields,
    inverse_mass: Vec<PaddedVec3>,
    /// The velocity per force of the open kick, and the velocity ahead with the present contact forces.
    response: Vec<PaddedVec3>,
    trial: Vec<PaddedVec3>,
    sweeps: GaussSeidel,
}

fn window_end(part: &Part) -> f64 {
    part.leap.time + 0.5 * part.leap.ahead()
}

impl Multirate {
    pub(in crate::solve) fn new(
        system: &mut System,
        settings: &Settings,
        viscous: bool,
        velocity: Vec<PaddedVec3>,
    ) -> Result<Self, SolveError> {
        let parts: Vec<Part> =
            (0..system.parts.len()).map(|index| Part::new(system, index, viscous, &velocity)).collect();
        let (zeros, mut owners) = (vec![PaddedVec3::ZERO; velocity.len()], vec![None; velocity.len()]);
        (0..).zip(&system.parts).for_each(|(index, solids)| owners[solids.nodes.clone()].fill(Some(index)));
        let fields = Fields {
            ahead: velocity.clone(),
            shown: velocity.clone(),
            behind: velocity,
            force: zeros.clone(),
            impulses: [zeros.clone(), zeros.clone()],
            surface: system.position.clone(),
            now: 0.0,
            elapsed: 0.0,
            travel: 0.0,
        };
        let mut scheme = Self {
            parts,
            owners,
            fields,
            inverse_mass: system.inverse_mass(),
            response: zeros.clone(),
            trial: zeros,
            sweeps: GaussSeidel::default(),
        };
        for index in 0..scheme.parts.len() {
            scheme.parts[index].find_forces(system, &scheme.fields.behind, &mut scheme.fields.force, None)?;
            // Windows that coincide would leave the highest mode of their contact undamped, so first steps differ.
            scheme.open(system, index, settings.courant * (1.0 - (0.618 * index as f64).fract() * 0.9));
        }
        Ok(scheme)
    }

    /// Opens a part's next window, whose forces have been found.
    fn open(&mut self, system: &System, index: usize, courant: f64) {
        let (part, fields) = (&mut self.parts[index], &mut self.fields);
        system.parts[index].complete(part.nodes.start, 0, &mut fields.force[part.nodes.clone()]);
        fields.ahead[part.nodes.clone()].copy_from_slice(&fields.force[part.nodes.clone()]);
        part.kick(
            system,
            part.leap.time + courant * part.leap.stable_step,
            &fields.behind,
            &mut fields.ahead,
            Done::Borders,
        );
        for node in system.contacts.contact_nodes_in(part.nodes.clone()) {
            fields.surface[node] = system.position[node] - fields.behind[node] * (0.5 * part.leap.behind);
        }
        self.prepare(system, index);
    }

    fn prepare(&mut self, system: &System, index: usize) {
        system.damp_inverse_mass(index, self.parts[index].leap.span(), &mut self.inverse_mass);
        for node in system.contacts.contact_nodes_in(self.parts[index].nodes.clone()) {
            (self.response[node], self.trial[node]) =
                (self.inverse_mass[node] * self.parts[index].leap.span(), self.fields.ahead[node]);
        }
    }

    /// Ends a part's window: adds the contact impulses to its kick, drifts, and opens the next window.
    fn close(
        &mut self,
        system: &mut System,
        settings: &Settings,
        index: usize,
        ledger: &mut Ledger,
    ) -> Result<(), SolveError> {
        let (part, fields) = (&mut self.parts[index], &mut self.fields);
        for node in system.contacts.contact_nodes_in(part.nodes.clone()) {
            let [normal, friction] =
                fields.impulses.each_mut().map(|impulses| std::mem::take(&mut impulses[node]));
            fields.ahead[node] += self.inverse_mass[node] * (normal + friction);
            let mean = (fields.behind[node] + fields.ahead[node]) * 0.5;
            ledger.contact -= normal.dot(mean);
            ledger.friction -= friction.dot(mean);
        }
        let (power, nodes) = (part.power(0, system, &fields.behind), part.nodes.clone());
        part.drift(system, &fields.behind, &fields.ahead, true);
        part.end_drift(ledger);
        ledger.external += 0.5 * part.leap.span() * (power + part.power(1, system, &fields.ahead));
        part.leap.land();
        fields.behind[nodes.clone()].copy_from_slice(&fields.ahead[nodes.clone()]);
        let totals = part.find_forces(system, &fields.behind, &mut fields.force, None).inspect_err(|_| {
            // Back to the last good state.
            nodes.clone().for_each(|node| system.position[node] -= fields.behind[node] * part.leap.behind);
            fields.force[nodes].fill(PaddedVec3::ZERO);
            (part.leap.time, part.leap.behind) = (fields.now, 0.0);
        })?;
        ledger.add_elements(&totals);
        self.open(system, index, settings.courant);
        Ok(())
    }

    /// Solves contact for the next `duration`, in which no window ends.
    fn couple(&mut self, system: &mut System, duration: f64, ledger: &mut Ledger) {
        let (started, parts, fields) = (Instant::now(), &self.parts, &mut self.fields);
        let [shortest, longest] = [f64::min, f64::max]
            .map(|pick| parts.iter().map(|part| part.leap.ahead()).reduce(pick).unwrap_or(0.0));
        let reach = 2.0
            * longest
            * parts.iter().fold(Aabb::EMPTY, |all, part| all.merge(part.leap.velocities)).diagonal();
        let motion = Motion {
            position: &fields.surface,
            rate: &fields.shown,
            elapsed: fields.elapsed,
            travel: fields.travel,
            reach,
            sweep: 0.0,
            next: None,
        };
        system.contacts.detect(motion);

        let horizon = |weights: &[(u32, f64)], normal: Vec3| {
            let mut owners = weights.iter().filter_map(|&(node, _)| self.owners[node as usize]);
            let first = owners.next().unwrap_or(0);
            if owners.any(|owner| owner != first) {
                // Twice the shown velocity is v- + v+.
                return ConstraintStep {
                    bias: weights
                        .iter()
                        .map(|&(node, weight)| fields.behind[node as usize].xyz() * weight)
                        .sum(),
                    step: 0.5 * shortest,
                    sliding: 0.5 * duration,
                };
            }
            // Within one clock it is the plain forward increment, from the positions at the kick's time.
            let leap = &parts[first as usize].leap;
            let shift = |node: usize| match self.owners[node] {
                Some(_) => system.position[node] - fields.surface[node],
                None => fields.ahead[node] * (leap.time - fields.now),
            };
            let shift: f64 =
                weights.iter().map(|&(node, weight)| weight * shift(node as usize).xyz().dot(&normal)).sum();
            ConstraintStep { bias: normal * (shift / leap.ahead()), step: leap.ahead(), sliding: duration }
        };
        // With a unit span the impulses are forces.
        let kick = ContactKick {
            v_old: &fields.behind,
            inverse_mass: &self.response,
            span: 1.0,
            frequency: 0.0,
            step_rule: StepRule::Each(&horizon),
            detection: None,
        };
        let Ledger { resultants, drive_impulses, contact, friction, external, .. } = ledger;
        self.sweeps.resolve(&mut system.contacts, &kick, &mut self.trial, resultants, GaussSeidel::alone);
        self.sweeps.visit(&system.contacts, false, |node, forces| {
            let (node, mut impulses) =
                (node as usize, forces.map(|force| PaddedVec3::from(force) * duration));
            for (axis, drive) in system.drives.of(node) {
                let speed = 0.5 * (fields.behind[node][axis] + fields.ahead[node][axis]);
                let [normal, rubbing] = impulses.each_mut().map(|impulse| std::mem::take(&mut impulse[axis]));
                drive_impulses[drive] -= normal + rubbing;
                (*contact, *friction, *external) = (
                    *contact - normal * speed,
                    *friction - rubbing * speed,
                    *external - (normal + rubbing) * speed,
                );
            }
            fields.impulses[0][node] += impulses[0];
            fields.impulses[1][node] += impulses[1];
        });
        ledger.add_contact_impulses(duration);
        let shown = simd::vectorized(
            #[inline(always)]
            || {
                let mut shown = Aabb::EMPTY;
                for node in system.contacts.contact_nodes().iter().map(|&node| node as usize) {
                    let velocity = (fields.behind[node]
                        + std::mem::replace(&mut self.trial[node], fields.ahead[node]))
                        * 0.5;
                    (fields.shown[node], shown) = (velocity, shown.with(velocity));
                    fields.surface[node] += velocity * duration;
                }
                shown
            },
        );
        (fields.elapsed, fields.travel) = (duration, duration * shown.diagonal());
        system.timings.contact += started.elapsed().as_secs_f64();
    }

    /// Goes on to the end of the slowest body's window, or to the next frame if that comes first.
    pub(in crate::solve) fn step(
        &mut self,
        system: &mut System,
        settings: &Settings,
        clock: &mut Clock,
        ledger: &mut Ledger,
    ) -> Result<(), SolveError> {
        let slowest = self
            .parts
            .iter()
            .max_by(|a, b| a.leap.stable_step.total_cmp(&b.leap.stable_step))
            .map_or(f64::MAX, window_end);
        let stop = slowest.min(settings.next_time(clock.time, f64::MAX));
        while self.fields.now < stop {
            let end = self.parts.iter().map(window_end).fold(stop, f64::min);
            if !system.contacts.interfaces.is_empty() {
                self.couple(system, end - self.fields.now, ledger);
            }
            self.parts.iter().for_each(|part| part.add_reactions(end - self.fields.now, ledger));
            self.fields.now = end;
            for index in 0..self.parts.len() {
                if window_end(&self.parts[index]) <= end {
                    self.close(system, settings, index, ledger)?;
                }
            }
        }
        clock.advance_to(stop);
        Ok(())
    }

    pub(in crate::solve) fn steps(&self, part: usize) -> u64 {
        self.parts[part].leap.steps
    }

    /// Every node a share of the way through its open kick.
    pub(in crate::solve) fn take(&self, system: &System, snapshot: &mut Snapshot) {
        let (fields, [mut internal, mut contact, mut friction, mut external]) = (&self.fields, [0.0; 4]);
        snapshot.position.clear();
        snapshot.velocity.clear();
        for part in &self.parts {
            let leap = &part.leap;
            let open = (fields.now - leap.time + 0.5 * leap.behind).max(0.0);
            for node in part.nodes.clone() {
                let (behind, [normal, rubbing]) =
                    (fields.behind[node], fields.impulses.each_ref().map(|impulses| impulses[node]));
                let gain = (fields.ahead[node] - behind) * (open / leap.span())
                    + self.inverse_mass[node] * (normal + rubbing);
                let mean = behind + gain * 0.5;
                let shift = mean * open - behind * (0.5 * leap.behind);
                snapshot.position.push(system.position[node] + shift);
                snapshot.velocity.push(behind + gain);
                internal -= fields.force[node].dot(shift);
                (contact, friction) = (contact - normal.dot(mean), friction - rubbing.dot(mean));
                external += open * system.mass[node] * system.gravity.dot(gain * 0.5);
            }
            external += open * part.power(0, system, &fields.behind);
            for (node, load) in part.loads() {
                internal += load.dot(snapshot.position[node] - system.position[node]);
                external += 0.5 * open * load.dot(snapshot.velocity[node] - fields.behind[node]);
            }
        }
        snapshot.unbooked = [internal, contact, friction, external];
    }

    pub(in crate::solve) fn saved(&self) -> Saved {
        Saved(self.parts.iter().map(|part| part.leap.clone()).collect(), self.fields.clone())
    }

    pub(in crate::solve) fn restore(&mut self, system: &System, Saved(leaps, fields): Saved) {
        self.parts.iter_mut().zip(leaps).for_each(|(part, leap)| part.leap = leap);
        self.fields = fields;
        (0..self.parts.len()).for_each(|index| self.prepare(system, index));
    }
}

impl Snapshot {
    pub(in crate::solve) fn view(&self) -> View<'_> {
        View {
            position: &self.position,
            behind: &self.velocity,
            ahead: &self.velocity,
            blend: 0.0,
            kinetic_energy: None,
            unbooked: self.unbooked,
        }
    }
}
