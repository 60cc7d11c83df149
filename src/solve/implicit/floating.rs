//! Bodies that supports alone do not hold, in a static solve.
//!
//! They are tethered to their present position by springs too weak to matter, which enter only the tangent. If
//! a Newton step stretches those springs, nothing else resists, and the body is moved until it touches.

use std::collections::BTreeMap;

use nalgebra::{Matrix6, Vector6};

use super::matrices::{add_scaled, largest};
use crate::contact::{Aabb, Motion};
use crate::element::Geometry;
use crate::problem::Problem;
use crate::simd::{PaddedVec3, Vec3};
use crate::solve::system::System;

/// A tether's stiffness over that of its node.
pub(super) const TETHER: f64 = 1e-9;

/// Whether each connected solid, named by its lowest node, has a rigid motion that no drive stops, and whether
/// any drive holds it at all.
fn components(system: &System, geometry: Geometry) -> BTreeMap<u32, (bool, bool)> {
    let modes: &[usize] = match geometry {
        Geometry::Bar => &[0],
        Geometry::Axisymmetric => &[1],
        Geometry::Solid => &[0, 1, 2, 3, 4, 5],
        _ => &[0, 1, 5],
    };
    let mut sums = BTreeMap::<u32, (Aabb, Matrix6<f64>)>::new();
    for (node, &component) in system.components[..system.body_nodes()].iter().enumerate() {
        let sum = sums.entry(component).or_insert((Aabb::EMPTY, Matrix6::zeros()));
        sum.0 = sum.0.with(system.reference[node]);
    }
    for drive in &system.drives.all {
        for node in drive.nodes.iter().map(|&node| node as usize) {
            let Some((bounds, gram)) = sums.get_mut(&system.components[node]) else { continue };
            let (direction, arm) = (
                Vec3::ith(drive.axis, 1.0),
                (system.reference[node] - bounds.center()).xyz() / bounds.diagonal(),
            );
            let motion = Vector6::from_iterator(direction.iter().chain(&arm.cross(&direction)).copied());
            *gram += motion * motion.transpose();
        }
    }
    let judge = |(component, (_, gram)): (u32, (Aabb, Matrix6<f64>))| {
        let gram = gram.select_rows(modes).select_columns(modes);
        (component, (gram.symmetric_eigenvalues().min() <= 1e-12 * gram.trace(), gram.trace() > 0.0))
    };
    sums.into_iter().map(judge).collect()
}

/// Whether each node is on a solid that its supports leave a rigid motion.
pub(super) fn loose_nodes(system: &System, geometry: Geometry) -> Vec<bool> {
    let components = components(system, geometry);
    system
        .components
        .iter()
        .map(|component| components.get(component).is_some_and(|component| component.0))
        .collect()
}

/// The bodies that neither a support nor a contact can hold.
pub(in crate::solve) fn unheld_bodies(system: &System, geometry: Geometry) -> Vec<Problem> {
    let mut components = components(system, geometry);
    system
        .contacts
        .contact_nodes()
        .iter()
        .for_each(|&node| _ = components.remove(&system.components[node as usize]));
    let mut bodies: Vec<usize> = components
        .iter()
        .filter(|(_, (_, held))| !held)
        .map(|(&node, _)| system.body_of(node as usize))
        .collect();
    bodies.dedup();
    let problem = |body: usize| {
        let name = &system.bodies[body].overview.name;
        Problem::new(
            &["body", name],
            format!(
                "body `{name}` is free: no support or contact holds it, so it has no static equilibrium. Add a [fix] or a [contact], or use a dynamic scheme"
            ),
        )
    };
    bodies.into_iter().map(problem).collect()
}

/// Moves the nodes along `direction` until a constraint closes. `Err` is the body that never gets there.
pub(super) fn slide_to_contact(
    system: &mut System,
    start: &[PaddedVec3],
    increment: &mut [PaddedVec3],
    direction: &[PaddedVec3],
) -> Result<(), usize> {
    let (size, reach) = (largest(direction), (2.0 * system.contacts.scale).min(system.extent));
    let all = Aabb::of(system.position.iter().copied()).diagonal();
    let fastest = (0..system.body_nodes())
        .max_by(|&a, &b| direction[a].dot(direction[a]).total_cmp(&direction[b].dot(direction[b])));
    for _ in 0..(2.0 * (system.extent + all) / reach).min(1e4) as usize {
        system
            .position
            .iter_mut()
            .zip(start)
            .zip(&*increment)
            .for_each(|((position, &start), &increment)| *position = start + increment);
        system.contacts.detect_anew(Motion {
            position: &system.position,
            rate: increment,
            elapsed: 0.0,
            travel: 0.0,
            reach: 2.0 * reach,
            sweep: 0.0,
            next: None,
        });
        let closes = system.contacts.constraints().filter(|constraint| !constraint.is_loaded()).filter_map(
            |constraint| {
                let closing = -constraint.normal.dot(&constraint.relative(direction));
                (closing > 1e-3 * size).then(|| (-constraint.overlap() / closing).max(0.0))
            },
        );
        let share = closes.fold(f64::MAX, f64::min);
        add_scaled(increment, direction, share.min(reach / size));
        if share <= reach / size {
            return Ok(());
        }
    }
    Err(system.body_of(fastest.unwrap_or(0)))
}
