//! The columns and rows of the history.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::ledger::Ledger;
use super::schedule::Clock;
use super::system::System;
use crate::simd::{self, Node};

/// Nodes a task.
const TASK: usize = 8192;
const AXES: [&str; 3] = ["x", "y", "z"];

/// The nodes at the clock's time.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub position: &'a [Node],
    /// The velocity is `behind + blend * (ahead - behind)`.
    pub behind: &'a [Node],
    pub ahead: &'a [Node],
    pub blend: f64,
    /// If not given it is m behind . ahead / 2, the kinetic energy that central differences conserve.
    pub kinetic_energy: Option<f64>,
    /// Internal, contact and friction energy and external work that the ledger does not hold yet.
    pub unbooked: [f64; 4],
}

impl View<'_> {
    #[inline(always)]
    pub(super) fn velocity(&self, node: usize) -> Node {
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

#[derive(Clone, Copy, Default)]
struct Sums {
    moment: Node,
    momentum: Node,
    kinetic: Node,
}

pub(super) struct History {
    pub columns: Vec<String>,
    pub row: Vec<f64>,
    pub balance: Balance,
    /// The nodal masses that momentum is conserved with, if they are not the lumped ones.
    pub masses: Option<Vec<f64>>,
    probes: Vec<(String, Vec<u32>)>,
    /// Each task's body, nodes and sums.
    tasks: Vec<(usize, std::ops::Range<usize>, Sums)>,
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
        let mut tasks = Vec::new();
        for (index, body) in system.bodies.iter().enumerate() {
            let starts = (body.nodes.start..body.nodes.end.max(body.nodes.start + 1)).step_by(TASK);
            tasks.extend(
                starts.map(|start| (index, start..body.nodes.end.min(start + TASK), Sums::default())),
            );
        }
        Self {
            row: Vec::with_capacity(columns.len()),
            columns,
            balance: Balance::default(),
            masses: None,
            probes,
            tasks,
        }
    }

    fn sum_nodes(&mut self, system: &System, view: View) {
        let masses = self.masses.as_deref().unwrap_or(&system.mass);
        let sum = |(_, nodes, sums): &mut (usize, std::ops::Range<usize>, Sums)| {
            *sums = simd::vectorized(
                #[inline(always)]
                || {
                    let mut sums = Sums::default();
                    let velocities = view.behind[nodes.clone()].iter().zip(&view.ahead[nodes.clone()]);
                    for ((&mass, &position), (&behind, &ahead)) in
                        masses[nodes.clone()].iter().zip(&view.position[nodes.clone()]).zip(velocities)
                    {
                        sums.moment += position * mass;
                        sums.momentum += (behind + (ahead - behind) * view.blend) * mass;
                        sums.kinetic += behind * ahead * mass;
                    }
                    sums
                },
            );
        };
        if system.mass.len() > 2 * TASK {
            self.tasks.par_iter_mut().for_each(sum)
        } else {
            self.tasks.iter_mut().for_each(sum)
        }
    }

    /// Makes the row of the present step, and starts the next row's impulses.
    pub(super) fn record(&mut self, system: &System, view: View, clock: &Clock, ledger: &mut Ledger) {
        self.sum_nodes(system, view);
        // Only an unstable run makes the product of the velocities negative for long; the floor lets that show.
        let kinetic = view
            .kinetic_energy
            .unwrap_or_else(|| 0.5 * self.tasks.iter().map(|task| task.2.kinetic.sum()).sum::<f64>())
            .max(0.0);
        let booked = [ledger.internal, ledger.contact, ledger.friction, ledger.external];
        let [internal, contact, friction, external] =
            [0, 1, 2, 3].map(|term| booked[term] + view.unbooked[term]);
        let energies = [kinetic, internal, ledger.hourglass, contact, friction, ledger.damping];
        let (total, balance) = (energies.iter().sum::<f64>(), &mut self.balance);
        if clock.steps == 0 {
            balance.initial = total;
        }
        balance.largest = energies
            .iter()
            .chain([&total, &external])
            .fold(balance.largest, |largest, energy| largest.max(energy.abs()));
        let relative = |energy: f64| if balance.largest > 0.0 { energy / balance.largest } else { 0.0 };
        let excess = total - balance.initial - external;
        (balance.error, balance.growth, balance.hourglass) =
            (relative(excess), relative(excess - contact), relative(ledger.hourglass));
        let rate = if clock.time > balance.time { 1.0 / (clock.time - balance.time) } else { 0.0 };
        (balance.time, balance.step) = (clock.time, Some(clock.steps));

        let (row, axes) = (&mut self.row, ..system.dimension);
        row.clear();
        row.extend(
            [clock.steps as f64, clock.time, clock.last_step]
                .iter()
                .chain(&energies)
                .chain(&[external, balance.error]),
        );
        for (body, tasks) in system.bodies.iter().zip(self.tasks.chunk_by(|a, b| a.0 == b.0)) {
            let shared = body.shared.iter().map(|&(node, mass)| {
                (view.position[node as usize] * mass, view.velocity(node as usize) * mass)
            });
            let parts = tasks.iter().map(|task| (task.2.moment, task.2.momentum)).chain(shared);
            let (moment, momentum) =
                parts.fold((Node::ZERO, Node::ZERO), |sum, part| (sum.0 + part.0, sum.1 + part.1));
            let inverse = 1.0 / (body.overview.mass + body.overview.added_mass);
            row.extend(
                (system.origin + moment * inverse).0[axes].iter().chain(&(momentum * inverse).0[axes]),
            );
        }
        for (impulse, now) in ledger.contact_impulses.iter_mut().zip(&ledger.resultants) {
            let (force, normal) = std::mem::take(impulse);
            row.extend((force * rate).as_slice()[axes].iter().chain(&[
                normal * rate,
                now.penetration,
                now.area,
                now.stick_area,
            ]));
        }
        let reactions = ledger.drive_impulses.iter_mut().map(std::mem::take).zip(&system.drives.all);
        row.extend(reactions.filter(|(_, drive)| drive.support.is_some()).map(|(impulse, _)| impulse * rate));
        for (_, nodes) in &self.probes {
            let mean = |of: &dyn Fn(usize) -> Node| {
                nodes.iter().fold(Node::ZERO, |sum, &node| sum + of(node as usize))
                    * (1.0 / nodes.len() as f64)
            };
            row.extend(&mean(&|node| view.position[node] - system.reference[node]).0[axes]);
            row.extend(&mean(&|node| view.velocity(node)).0[axes]);
        }
    }
}
