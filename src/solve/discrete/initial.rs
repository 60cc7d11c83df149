//! The state at time 0. The nodes of the model's initial conditions are in the solver's numbers.

use std::collections::BTreeMap;

use super::system::System;
use crate::element::ElementStep;
use crate::model::Model;
use crate::problem::Problem;
use crate::simd::{PaddedVec3, Vec3};
use crate::solve::ledger::Energies;
use crate::solve::schedule::Schedule;
use crate::solve::tolerances::setup::PRELOAD_INCREMENTS;
use crate::solve::tolerances::time::INITIAL_SPEED_INTERVAL;

/// The velocity v + w x (X - center) of the initial conditions, and that of the prescribed motions on their nodes.
pub(in crate::solve) fn initial_velocity(
    system: &System,
    model: &Model,
    schedule: &Schedule,
) -> Vec<PaddedVec3> {
    let (mut velocity, mut spin) = (vec![PaddedVec3::ZERO; system.reference.len()], BTreeMap::new());
    for initial in &model.initials {
        let nodes = || initial.nodes.iter().map(|&node| node as usize);
        if let Some(given) = initial.velocity {
            nodes().for_each(|node| velocity[node] = given.into());
        }
        if let Some(rate) = initial.angular_velocity {
            let moment: Vec3 = nodes().map(|node| system.reference[node].xyz() * system.mass[node]).sum();
            let center_of_mass = moment / nodes().map(|node| system.mass[node]).sum::<f64>();
            let center = initial
                .center
                .map_or(center_of_mass, |center| (PaddedVec3::from(center) - system.origin).xyz());
            spin.extend(
                nodes().map(|node| (node, Vec3::from(rate).cross(&(system.reference[node].xyz() - center)))),
            );
        }
    }
    spin.into_iter().for_each(|(node, turning)| velocity[node] += turning.into());
    for motion in &system.dofs.prescribed {
        let speed = motion.velocity(0.0, INITIAL_SPEED_INTERVAL * schedule.duration());
        motion.nodes.iter().for_each(|&node| velocity[node as usize][motion.axis] = speed);
    }
    velocity
}

/// Applies the initial displacements and the prescribed ones of time 0, and returns the energy that they store.
pub(in crate::solve) fn preload(
    system: &mut System,
    model: &Model,
    schedule: &Schedule,
) -> Result<Energies, Problem> {
    let mut displacement = vec![PaddedVec3::ZERO; system.reference.len()];
    for initial in &model.initials {
        if let Some(given) = initial.displacement {
            initial.nodes.iter().for_each(|&node| displacement[node as usize] = given.into());
        }
    }
    for motion in &system.dofs.prescribed {
        let value = motion.displacement.at(0.0, schedule.ramp(0.0));
        motion.nodes.iter().for_each(|&node| displacement[node as usize][motion.axis] = value);
    }
    let mut energies = Energies::default();
    if displacement.iter().all(|&node| node == PaddedVec3::ZERO) {
        return Ok(energies);
    }
    let mut force = vec![PaddedVec3::ZERO; displacement.len()];
    let step = ElementStep { velocity_scale: 1.0 / f64::from(PRELOAD_INCREMENTS), ..ElementStep::NONE };
    for done in 1..=PRELOAD_INCREMENTS {
        let share = f64::from(done) / f64::from(PRELOAD_INCREMENTS);
        (0..displacement.len())
            .for_each(|node| system.position[node] = system.reference[node] + displacement[node] * share);
        for subdomain in 0..system.subdomains.len() {
            let configuration = if system.finite_strain { &system.position } else { &system.reference };
            let totals = system.subdomains[subdomain].update(configuration, &displacement, step, &mut force).map_err(|cell| {
                let element = system.describe(cell);
                let message = format!("the displacements at time 0 turn {element} inside out; ramp them with a curve, or make them smaller");
                Problem::new(&["initial"], message)
            })?;
            energies += Energies::of_elements(&totals);
        }
    }
    Ok(energies)
}
