//! Lumps the masses of the elements, of the rigid bodies and of the point masses.

use std::collections::BTreeMap;

use super::auxiliary::AuxiliaryNodes;
use super::numbering::SolverNumbering;
use super::system::System;
use super::weights::{self, SpreadMass};
use crate::model::Model;
use crate::problem::Problem;
use crate::solve::tolerances::assembly::{
    CLAMPING_POINT_INERTIA, LINKED_POINT_MASS, RIGID_NODE_MASS, RIGID_POINT_MASS,
};

pub(super) fn point_masses(
    model: &Model,
    numbering: &SolverNumbering,
    auxiliary: &AuxiliaryNodes,
) -> Vec<SpreadMass> {
    let mut masses = Vec::new();
    for given in &model.assembly.masses {
        masses.extend(given.point.map(|point| SpreadMass {
            node: auxiliary.points[point].nodes.translation,
            carrier: numbering.solver_nodes[model.assembly.points[point].carrier as usize],
            mass: given.mass,
        }));
        let shares = weights::positive_shares(model, numbering, &given.cells).into_iter();
        masses.extend(shares.map(|(node, share)| SpreadMass {
            node,
            carrier: node,
            mass: share * given.mass,
        }));
    }
    masses
}

/// Sums the masses of the nodes and of the bodies. Fails if an element is inverted.
pub(super) fn lump(
    system: &mut System,
    auxiliary: &AuxiliaryNodes,
    point_masses: &[SpreadMass],
) -> Result<(), Problem> {
    let lumped = lump_elements(system);
    let add = |system: &mut System, node: usize, mass: f64| {
        let body = system.body_of(node);
        system.mass[node] += mass;
        system.bodies[body].overview.mass += mass;
        system.concentrated_masses.push((node as u32, body, mass));
    };
    point_masses.iter().for_each(|own| add(system, own.node as usize, own.mass));
    for point in &auxiliary.points {
        point.markers.clone().for_each(|node| add(system, node, point.marker_mass));
    }
    let (parts, of_body) =
        (&system.assembly.parts, |node: u32| system.bodies[system.body_of(node as usize)].overview.mass);
    // A group's node moves with all the mass of its body.
    let moved = |node: u32| {
        system.assembly.group_of(node as usize).map_or(system.mass[node as usize], |_| of_body(node))
    };
    let mut slight = Vec::new();
    for group in parts.groups.iter().filter(|group| group.nodes[0] < system.body_nodes() as u32) {
        let mass: f64 = group.nodes.iter().map(|&node| system.mass[node as usize]).sum();
        slight.extend(group.point.both().map(|node| (node, RIGID_POINT_MASS * mass)));
    }
    for &(node, point, ratio) in &parts.clamped_rotations {
        slight.push((point, CLAMPING_POINT_INERTIA * system.mass[node as usize] * ratio * ratio));
    }
    for coupling in &parts.couplings {
        let mass: f64 = coupling.nodes.iter().map(|own| moved(own.0)).sum();
        slight.extend(coupling.point.both().map(|node| (node, LINKED_POINT_MASS * mass.min(of_body(node)))));
    }
    for point in parts.points.iter().filter(|point| point.is_free) {
        slight.extend(point.nodes.both().map(|node| (node, LINKED_POINT_MASS * of_body(node))));
    }
    for bolt in &parts.bolts {
        slight
            .push((bolt.node, LINKED_POINT_MASS * bolt.pairs.iter().map(|pair| moved(pair[0])).sum::<f64>()));
    }
    slight.into_iter().for_each(|(node, mass)| add(system, node as usize, mass));
    // The nodes of an obstacle that turns take impulses as those of a rigid body do.
    let least = RIGID_NODE_MASS * system.mass.iter().sum::<f64>() / system.mass.len() as f64;
    for node in
        (system.body_nodes()..auxiliary.all.start).filter(|&node| system.assembly.group_of(node).is_some())
    {
        system.mass[node] = least;
    }
    lumped
}

fn lump_elements(system: &mut System) -> Result<(), Problem> {
    let (mut shared, mut inverted) = (BTreeMap::<(usize, u32), f64>::new(), Vec::new());
    for elements in &mut system.subdomains {
        let lumped = elements.lump_masses(&system.reference, |cell, masses| {
            let index = system.topology.body[cell] as usize;
            let body = &mut system.bodies[index];
            let share = if body.overview.is_rigid { RIGID_NODE_MASS } else { 1.0 };
            for (&node, mass) in
                system.topology.cells.all_nodes(cell).iter().zip(masses.iter().map(|mass| mass * share))
            {
                system.mass[node as usize] += mass;
                if system.rotations.contains(node as usize) {
                    continue;
                }
                body.overview.mass += mass;
                if !body.nodes.contains(&(node as usize)) {
                    *shared.entry((index, node)).or_default() += mass;
                }
            }
        });
        inverted.extend(lumped.err().unwrap_or_default());
    }
    for ((body, node), mass) in shared {
        let owner = system.body_of(node as usize);
        system.bodies[body].shared_masses.push((node, mass));
        system.bodies[owner].shared_masses.push((node, -mass));
    }
    let Some(&cell) = inverted.first() else { return Ok(()) };
    let others =
        if inverted.len() > 1 { format!(", and so are {} more", inverted.len() - 1) } else { String::new() };
    let message = format!(
        "{} is inverted, flat or tangled{others}; remesh there, or in Gmsh optimize the mesh",
        system.describe(cell)
    );
    Err(Problem::new(&["model", "mesh"], message))
}
