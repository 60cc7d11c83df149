//! The history: named channels, sampled into one row at a time.

use std::fmt::Arguments;

use serde::{Deserialize, Serialize};

use crate::simd::PaddedVec3;
use crate::solve::discrete::{MassSums, NodalMotion, System};
use crate::solve::ledger::Ledger;
use crate::solve::schedule::Clock;

const AXES: [&str; 3] = ["x", "y", "z"];

/// The energy balance at the last row. Its figures are shares of the largest energy or work so far.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(in crate::solve) struct Balance {
    /// The total energy at the start, and the largest energy or work so far.
    initial: f64,
    largest: f64,
    /// The time of the last row, and the number of its step.
    time: f64,
    pub step: Option<u64>,
    /// The total energy less the initial one and the external work.
    pub error: f64,
    /// The error without what the normal contact forces took, which could hide a gain.
    pub growth: f64,
    pub hourglass: f64,
}

impl Balance {
    fn update(&mut self, clock: &Clock, energies: &[f64; 6], external: f64) {
        let &[_kinetic, _internal, hourglass, contact, _friction, _damping] = energies;
        let total = energies.iter().sum::<f64>();
        if clock.steps == 0 {
            self.initial = total;
        }
        let all = energies.iter().chain([&total, &external]);
        self.largest = all.fold(self.largest, |largest, energy| largest.max(energy.abs()));
        let relative = |energy: f64| if self.largest > 0.0 { energy / self.largest } else { 0.0 };
        let excess = total - self.initial - external;
        (self.error, self.growth, self.hourglass) =
            (relative(excess), relative(excess - contact), relative(hourglass));
        (self.time, self.step) = (clock.time, Some(clock.steps));
    }
}

/// All that the channels of one row are read from.
struct Sample<'a> {
    system: &'a System,
    motion: NodalMotion<'a>,
    clock: &'a Clock,
    ledger: &'a Ledger,
    /// The sums over each body's own nodes.
    bodies: &'a [MassSums],
    /// Each contact's deepest overlap on any rank.
    penetrations: &'a [f64],
    /// One over the time since the last row, which turns impulses into mean forces.
    rate: f64,
}

impl Sample<'_> {
    /// Gives `put` the name and the value of every channel. A new column is one more call here.
    ///
    /// The values are this rank's parts, which are summed over the ranks.
    fn channels(&self, mut put: impl FnMut(Arguments, f64)) {
        let &Self { system, motion, clock, ledger, rate, .. } = self;
        let axes = || AXES.into_iter().enumerate().take(system.dimension);
        // What all ranks know alike is given by the root alone.
        let once = f64::from(system.comm.is_root());
        put(format_args!("step"), once * clock.steps as f64);
        put(format_args!("time"), once * clock.time);
        put(format_args!("time_step"), once * clock.last_step);

        let kinetic = motion
            .kinetic_energy
            .unwrap_or_else(|| self.bodies.iter().map(|sums| 0.5 * sums.kinetic.sum()).sum());
        let mut energies = ledger.energies;
        energies += motion.unbooked;
        put(format_args!("kinetic_energy"), kinetic);
        put(format_args!("internal_energy"), energies.internal);
        put(format_args!("hourglass_energy"), energies.hourglass);
        put(format_args!("contact_energy"), energies.contact);
        put(format_args!("friction_energy"), energies.friction);
        put(format_args!("damping_energy"), energies.damping);
        put(format_args!("external_work"), energies.external);
        // The error follows from the sums over all ranks, and is set once those are known.
        put(format_args!("energy_error"), 0.0);

        for (body, mut sums) in system.bodies.iter().zip(self.bodies.iter().copied()) {
            body.shared_masses
                .iter()
                .for_each(|&(node, mass)| sums.add(&motion.sums_at(node as usize, mass)));
            let (name, inverse_mass) =
                (&body.overview.name, 1.0 / (body.overview.mass + body.overview.added_mass));
            let center = system.origin * once + sums.moment * inverse_mass;
            let velocity = motion.interpolate(sums.momentum) * inverse_mass;
            axes().for_each(|(index, axis)| put(format_args!("{name}.{axis}"), center[index]));
            axes().for_each(|(index, axis)| put(format_args!("{name}.v{axis}"), velocity[index]));
        }
        for (contact, name) in system.contact_names.iter().enumerate() {
            let (impulse, now) = (ledger.impulses.contacts[contact], ledger.resultants[contact]);
            axes().for_each(|(index, axis)| {
                put(format_args!("{name}.force_{axis}"), impulse.force[index] * rate)
            });
            put(format_args!("{name}.normal_force"), impulse.normal * rate);
            put(format_args!("{name}.penetration"), once * self.penetrations[contact]);
            put(format_args!("{name}.area"), now.area);
            put(format_args!("{name}.stick_area"), now.stick_area);
        }
        for (prescribed, impulse) in system.dofs.prescribed.iter().zip(&ledger.impulses.prescribed) {
            if let Some(name) = &prescribed.support {
                put(format_args!("{name}.reaction_{}", AXES[prescribed.axis]), impulse * rate);
            }
        }
        for probe in &system.probes {
            let mean = |of: &dyn Fn(usize) -> PaddedVec3| {
                let sum = probe.nodes.iter().fold(PaddedVec3::ZERO, |sum, &node| sum + of(node as usize));
                sum * (1.0 / probe.count as f64)
            };
            let displacement = mean(&|node| motion.position[node] - system.reference[node]);
            let (name, velocity) = (&probe.name, mean(&|node| motion.velocity(node)));
            axes().for_each(|(index, axis)| put(format_args!("{name}.u{axis}"), displacement[index]));
            axes().for_each(|(index, axis)| put(format_args!("{name}.v{axis}"), velocity[index]));
        }
        if system.unscaled_mass.is_some() {
            let added: f64 = system.bodies.iter().map(|body| body.overview.added_mass).sum();
            put(format_args!("added_mass"), once * added);
            put(format_args!("added_mass_energy"), ledger.added_mass_energy);
        }
    }
}

/// The names of the channels and their last row. Both are empty until the first row is recorded.
#[derive(Default, Clone, Serialize, Deserialize)]
pub(in crate::solve) struct History {
    pub columns: Vec<String>,
    pub row: Vec<f64>,
    pub balance: Balance,
    #[serde(skip)]
    penetrations: Vec<f64>,
}

impl History {
    fn column(&self, name: &str) -> usize {
        self.columns.iter().position(|column| column == name).expect("every history has the energies")
    }

    /// Makes the row of the present step, and starts the next row's impulses. `bodies` are the sums over each
    /// body's own nodes.
    pub(in crate::solve) fn record(
        &mut self,
        system: &System,
        motion: NodalMotion,
        bodies: &[MassSums],
        clock: &Clock,
        ledger: &mut Ledger,
    ) {
        self.penetrations.clear();
        self.penetrations.extend(ledger.resultants.iter().map(|now| now.penetration));
        system.comm.all_reduce_max(&mut self.penetrations);
        let rate = if clock.time > self.balance.time { 1.0 / (clock.time - self.balance.time) } else { 0.0 };
        let sample = Sample { system, motion, clock, ledger, bodies, penetrations: &self.penetrations, rate };
        if self.columns.is_empty() {
            sample.channels(|name, _| self.columns.push(name.to_string()));
        }
        self.row.clear();
        sample.channels(|_, value| self.row.push(value));
        ledger.impulses.clear();
        system.comm.sum(&mut self.row);

        let [kinetic, external, error] =
            ["kinetic_energy", "external_work", "energy_error"].map(|name| self.column(name));
        // Only an unstable run makes the product of the velocities negative for long; the floor lets that show.
        self.row[kinetic] = self.row[kinetic].max(0.0);
        let energies = self.row[kinetic..].first_chunk().expect("the six energies follow each other");
        self.balance.update(clock, energies, self.row[external]);
        self.row[error] = self.balance.error;
    }
}
