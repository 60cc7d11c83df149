//! The columns and rows of the history.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::ledger::Ledger;
use super::schedule::Clock;
use super::system::System;
use crate::simd::{self, PaddedVec3};

/// The column of the first of the six energies. The external work and the error follow them.
const ENERGIES: usize = 3;
const AXES: [&str; 3] = ["x", "y", "z"];

/// The nodes at the clock's time.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub position: &'a [PaddedVec3],
    /// The velocity is `behind + blend * (ahead - behind)`.
    pub behind: &'a [PaddedVec3],
    pub ahead: &'a [PaddedVec3],
    pub blend: f64,
    /// If not given it is m behind . ahead / 2, the kinetic energy that central differences conserve.
    pub kinetic_energy: Option<f64>,
    /// Internal, contact and friction energy and external work that the ledger does not hold yet.
    pub unbooked: [f64; 4],
}

impl<'a> View<'a> {
    fn fields(&self) -> [&'a [PaddedVec3]; 3] {
        [self.position, self.behind, self.ahead]
    }

    #[inline(always)]
    pub(super) fn velocity(&self, node: usize) -> PaddedVec3 {
        self.behind[node] + (self.ahead[node] - self.behind[node]) * self.blend
    }
}

/// What the energy error is measured against.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Balance {
    initial: f64,
    largest: f64,
    /// The time of the last row, and the number of its step.
    time: f64,
    pub step: Option<u64>,
    pub error: f64,
    /// The energy beyond the initial one and the external work, not counting what normal contact took.
    pub growth: f64,
    pub hourglass: f64,
}

/// Sums over nodes: of m x, of m v behind and ahead, and of the product of m and both velocities.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    pub moment: PaddedVec3,
    pub momentum: [PaddedVec3; 2],
    pub kinetic: PaddedVec3,
}

impl Sums {
    /// `fields` are the positions and the velocities behind and ahead.
    pub(super) fn over(nodes: Range<usize>, masses: &[f64], fields: [&[PaddedVec3]; 3]) -> Self {
        let ([position, behind, ahead], masses) = (fields.map(|field| &field[nodes.clone()]), &masses[nodes]);
        simd::vectorized(
            #[inline(always)]
            || {
                let mut sums = Self::default();
                for ((&mass, &position), (&behind, &ahead)) in
                    masses.iter().zip(position).zip(behind.iter().zip(ahead))
                {
                    sums.add(&Self::of(mass, [position, behind, ahead]));
                }
                sums
            },
        )
    }

    #[inline(always)]
    fn of(mass: f64, [position, behind, ahead]: [PaddedVec3; 3]) -> Self {
        Self {
            moment: position * mass,
            momentum: [behind * mass, ahead * mass],
            kinetic: behind * mass * ahead,
        }
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        self.momentum = [self.momentum[0] + other.momentum[0], self.momentum[1] + other.momentum[1]];
        (self.moment, self.kinetic) = (self.moment + other.moment, self.kinetic + other.kinetic);
    }
}

/// The nodes of a probe that this rank owns, and the number of all.
#[derive(Serialize, Deserialize)]
pub(super) struct Probe(Vec<u32>, usize);

impl Probe {
    pub(super) fn on(&self, number: impl Fn(u32) -> Option<u32>) -> Self {
        Self(self.0.iter().filter_map(|&node| number(node)).collect(), self.1)
    }
}

pub(super) struct History {
    pub columns: Vec<String>,
    pub row: Vec<f64>,
    pub balance: Balance,
    /// The nodal masses that momentum is conserved with, if they are not the lumped ones.
    pub masses: Option<Vec<f64>>,
    pub probes: Vec<Probe>,
    bodies: Vec<Sums>,
    penetrations: Vec<f64>,
}

impl History {
    pub(super) fn new<'a>(
        system: &System,
        contacts: impl Iterator<Item = &'a str>,
        probes: Vec<(String, Vec<u32>)>,
    ) -> Self {
        let energies = ["kinetic", "internal", "hourglass", "contact", "friction", "damping"]
            .map(|name| format!("{name}_energy"));
        let mut columns = [
            &["step", "time", "time_step"].map(String::from)[..],
            &energies,
            &["external_work", "energy_error"].map(String::from),
        ]
        .concat();
        let vector = |name: &str, prefix: &str| {
            AXES[..system.dimension].iter().map(|axis| format!("{name}.{prefix}{axis}")).collect::<Vec<_>>()
        };
        for body in &system.bodies {
            columns.extend([vector(&body.overview.name, ""), vector(&body.overview.name, "v")].concat());
        }
        for name in contacts {
            columns.extend(vector(name, "force_"));
            columns.extend(
                ["normal_force", "penetration", "area", "stick_area"]
                    .map(|column| format!("{name}.{column}")),
            );
        }
        let reactions =
            system.drives.all.iter().filter_map(|drive| {
                Some(format!("{}.reaction_{}", drive.support.as_ref()?, AXES[drive.axis]))
            });
        columns.extend(reactions);
        columns.extend(probes.iter().flat_map(|(name, _)| [vector(name, "u"), vector(name, "v")].concat()));
        let probes = probes
            .into_iter()
            .map(|(_, nodes)| (nodes.len(), nodes))
            .map(|(count, nodes)| Probe(nodes, count));
        Self::with_columns(system, columns, probes.collect())
    }

    pub(super) fn with_columns(system: &System, columns: Vec<String>, probes: Vec<Probe>) -> Self {
        Self {
            row: Vec::with_capacity(columns.len()),
            columns,
            balance: Balance::default(),
            masses: None,
            probes,
            penetrations: Vec::new(),
            bodies: vec![Sums::default(); system.bodies.len()],
        }
    }

    pub(super) fn sum_nodes(&mut self, system: &System, view: View) {
        let masses = self.masses.as_deref().unwrap_or(system.counted_mass());
        for (sums, body) in self.bodies.iter_mut().zip(&system.bodies) {
            *sums = Sums::over(body.nodes.clone(), masses, view.fields());
        }
    }

    /// Takes the sums from a scheme that has them at hand, in parts that each name their body.
    pub(super) fn take_sums(&mut self, parts: impl Iterator<Item = (usize, Sums)>) {
        self.bodies.fill(Sums::default());
        parts.for_each(|(body, sums)| self.bodies[body].add(&sums));
    }

    /// Makes the row of the present step from the sums just taken, and starts the next row's impulses.
    pub(super) fn record(&mut self, system: &System, view: View, clock: &Clock, ledger: &mut Ledger) {
        let rate = if clock.time > self.balance.time { 1.0 / (clock.time - self.balance.time) } else { 0.0 };
        self.penetrations.clear();
        self.penetrations.extend(ledger.resultants.iter().map(|now| now.penetration));
        system.comm.all_reduce_max(&mut self.penetrations);
        self.fill_row(system, view, rate, ledger);
        system.comm.sum(&mut self.row);

        // Only an unstable run makes the product of the velocities negative for long; the floor lets that show.
        self.row[ENERGIES] = self.row[ENERGIES].max(0.0);
        let (energies, external, balance) =
            (&self.row[ENERGIES..][..6], self.row[ENERGIES + 6], &mut self.balance);
        let (total, hourglass, contact) = (energies.iter().sum::<f64>(), energies[2], energies[3]);
        if clock.steps == 0 {
            balance.initial = total;
        }
        let all = energies.iter().chain([&total, &external]);
        balance.largest = all.fold(balance.largest, |largest, energy| largest.max(energy.abs()));
        let relative = |energy: f64| if balance.largest > 0.0 { energy / balance.largest } else { 0.0 };
        let excess = total - balance.initial - external;
        (balance.error, balance.growth, balance.hourglass) =
            (relative(excess), relative(excess - contact), relative(hourglass));
        (balance.time, balance.step) = (clock.time, Some(clock.steps));
        self.row[..ENERGIES].copy_from_slice(&[clock.steps as f64, clock.time, clock.last_step]);
        self.row[ENERGIES + 7] = balance.error;
    }

    /// This rank's part of each column that adds up over the ranks. `rate` turns impulses into forces.
    fn fill_row(&mut self, system: &System, view: View, rate: f64, ledger: &mut Ledger) {
        let (row, axes, once) = (&mut self.row, ..system.dimension, f64::from(system.comm.is_root()));
        let kinetic = view
            .kinetic_energy
            .unwrap_or_else(|| self.bodies.iter().map(|sums| 0.5 * sums.kinetic.sum()).sum());
        let booked = [ledger.internal, ledger.contact, ledger.friction, ledger.external];
        let [internal, contact, friction, external] =
            [0, 1, 2, 3].map(|term| booked[term] + view.unbooked[term]);
        row.clear();
        row.extend([0.0; ENERGIES]);
        row.extend([kinetic, internal, ledger.hourglass, contact, friction, ledger.damping, external, 0.0]);
        for (body, mut sums) in system.bodies.iter().zip(self.bodies.iter().copied()) {
            for &(node, mass) in &body.shared {
                sums.add(&Sums::of(mass, view.fields().map(|field| field[node as usize])));
            }
            let momentum = sums.momentum[0] + (sums.momentum[1] - sums.momentum[0]) * view.blend;
            let inverse = 1.0 / (body.overview.mass + body.overview.added_mass);
            row.extend(
                (system.origin * once + sums.moment * inverse).0[axes]
                    .iter()
                    .chain(&(momentum * inverse).0[axes]),
            );
        }
        for ((impulse, now), deepest) in
            ledger.contact_impulses.iter_mut().zip(&ledger.resultants).zip(&self.penetrations)
        {
            let (force, normal) = std::mem::take(impulse);
            row.extend((force * rate).as_slice()[axes].iter().chain(&[
                normal * rate,
                deepest * once,
                now.area,
                now.stick_area,
            ]));
        }
        let reactions = ledger.drive_impulses.iter_mut().map(std::mem::take).zip(&system.drives.all);
        row.extend(reactions.filter(|(_, drive)| drive.support.is_some()).map(|(impulse, _)| impulse * rate));
        for Probe(nodes, count) in &self.probes {
            let mean = |of: &dyn Fn(usize) -> PaddedVec3| {
                nodes.iter().fold(PaddedVec3::ZERO, |sum, &node| sum + of(node as usize))
                    * (1.0 / *count as f64)
            };
            row.extend(&mean(&|node| view.position[node] - system.reference[node]).0[axes]);
            row.extend(&mean(&|node| view.velocity(node)).0[axes]);
        }
    }
}
