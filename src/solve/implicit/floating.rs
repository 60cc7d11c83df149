//! Bodies that supports alone do not hold, in a static solve.
//!
//! They are held at their present position by stabilization springs too weak to matter, which enter only the tangent.
//! If a Newton step stretches those springs, nothing else resists, and the body is moved until it touches.

use std::collections::BTreeMap;

use nalgebra::Matrix6;

use super::deformation::displace;
use super::elimination::follow;
use super::rigid_motion::{RigidFrame, modes_of, other_supports};
use super::workspace::NewtonWorkspace;
use crate::contact::{Aabb, Motion};
use crate::problem::Problem;
use crate::simd::{PaddedVec3, Vec3};
use crate::solve::discrete::System;
use crate::solve::linear::{add_scaled, max_abs};
use crate::solve::tolerances::floating::{
    LEAST_CLOSING, LEAST_SPRING, MOST_STRIDES, OF_SOFTEST_SPRING, SPRING, STRIDE,
};
use crate::solve::tolerances::setup::RIGID_MODE;

/// How the supports hold one connected solid.
#[derive(Clone, Copy)]
struct Restraint {
    /// Some rigid motion is not stopped.
    floats: bool,
    has_support: bool,
}

/// The restraint of each connected solid, by its lowest node, which `components` gives for every node. It follows
/// from the Gram matrix of the rigid motions at the prescribed freedoms.
fn restraints(system: &System, components: &[u32]) -> BTreeMap<u32, Restraint> {
    let modes = modes_of(system.geometry);
    let mut sums = BTreeMap::<u32, (Aabb, Matrix6<f64>)>::new();
    for (node, &component) in components[..system.body_nodes()].iter().enumerate() {
        let sum = sums.entry(component).or_insert((Aabb::EMPTY, Matrix6::zeros()));
        sum.0 = sum.0.with(system.reference[system.rotations.corner_of(node)]);
    }
    let prescribed = system
        .dofs
        .prescribed
        .iter()
        .flat_map(|motion| motion.nodes.iter().map(|&node| (node as usize, Vec3::ith(motion.axis, 1.0))));
    for (node, direction) in prescribed.chain(other_supports(system)) {
        let Some((bounds, gram)) = sums.get_mut(&components[node]) else { continue };
        *gram += RigidFrame::of(*bounds).gram_at(system, &system.reference, node, direction);
    }
    let judge = |(component, (_, gram)): (u32, (Aabb, Matrix6<f64>))| {
        let gram = gram.select_rows(modes).select_columns(modes);
        let floats = gram.symmetric_eigenvalues().min() <= RIGID_MODE * gram.trace();
        (component, Restraint { floats, has_support: gram.trace() > 0.0 })
    };
    sums.into_iter().map(judge).collect()
}

/// Whether each node is on a solid that its supports leave a rigid motion, or may be a mechanism of its own: the turn of
/// nodes about their line, a free point, or the shortening of a bolt before its head bears.
pub(super) fn floating_nodes(system: &System, components: &[u32]) -> Vec<bool> {
    let (restraints, parts) = (restraints(system, components), &system.assembly.parts);
    let mut floating: Vec<bool> = components
        .iter()
        .map(|component| restraints.get(component).is_some_and(|restraint| restraint.floats))
        .collect();
    let turning = parts.points.iter().filter(|point| point.is_collinear).map(|point| point.nodes.rotation);
    let free = parts.points.iter().filter(|point| point.is_free).map(|point| point.nodes.translation);
    turning
        .chain(free)
        .chain(parts.bolts.iter().map(|bolt| bolt.node))
        .for_each(|node| floating[node as usize] = true);
    floating
}

/// The stiffness of each node's stabilization spring.
pub(super) fn springs(system: &System, workspace: &NewtonWorkspace) -> Vec<PaddedVec3> {
    let whole = || {
        workspace
            .diagonal
            .iter()
            .zip(&workspace.floating)
            .map(|(&diagonal, &floats)| diagonal * f64::from(floats))
    };
    let stiffnesses = system.assembly.parts.springs.iter().map(|spring| spring.highest_stiffness());
    let share = stiffnesses.filter(|&stiffness| stiffness > 0.0).reduce(f64::min).map_or(SPRING, |softest| {
        (OF_SOFTEST_SPRING * softest / whole().map(|own| own.xyz().max()).sum::<f64>())
            .clamp(LEAST_SPRING, SPRING)
    });
    whole().map(|own| own * share).collect()
}

/// Refuses the bodies that no support, contact, spring or equation can hold, unless they are `idle`. A tie that has not yet found
/// its points may hold all of its faces.
pub(in crate::solve) fn unheld_bodies(system: &System, idle: &[usize]) -> Vec<Problem> {
    let (components, parts) = (system.components(), &system.assembly.parts);
    let mut restraints = restraints(system, &components);
    let untied = parts.ties.iter().filter(|tie| !tie.is_joined()).flat_map(|tie| tie.faces.iter().flatten());
    (system.contacts.contact_nodes().iter().copied())
        .chain(parts.springs.iter().flat_map(|spring| spring.nodes()))
        .chain(parts.equation_terms().map(|term| term.0))
        .chain(untied.map(|face| face.nodes[0]))
        .for_each(|node| _ = restraints.remove(&components[node as usize]));
    let mut bodies: Vec<usize> = restraints
        .iter()
        .filter(|(_, restraint)| !restraint.has_support)
        .map(|(&node, _)| system.body_of(node as usize))
        .filter(|body| !idle.contains(body))
        .collect();
    bodies.dedup();
    let problem = |body: usize| {
        let name = &system.bodies[body].overview.name;
        Problem::new(
            &["body", name],
            format!(
                "body `{name}` is free: no support or contact holds it, so it has no static equilibrium. Add a [fix], a [contact] or a [tie], or use a dynamic scheme"
            ),
        )
    };
    bodies.into_iter().map(problem).collect()
}

/// Moves the nodes along `direction` until a constraint closes. `Err` is the body that never gets there.
pub(super) fn move_to_contact(
    system: &mut System,
    start: &[PaddedVec3],
    increment: &mut [PaddedVec3],
    direction: &[PaddedVec3],
) -> Result<(), usize> {
    let (size, stride) = (max_abs(direction), (STRIDE * system.contacts.small_face_size).min(system.extent));
    let all = Aabb::of(system.position.iter().copied()).diagonal();
    let fastest = (0..system.body_nodes())
        .max_by(|&a, &b| direction[a].dot(direction[a]).total_cmp(&direction[b].dot(direction[b])));
    for _ in 0..(2.0 * (system.extent + all) / stride).min(MOST_STRIDES) as usize {
        follow(system, start, increment);
        displace(system, start, increment);
        system.contacts.detect_anew(Motion {
            rate: increment,
            activation_distance: 2.0 * stride,
            ..Motion::at_rest(&system.position)
        });
        let closes = system.contacts.constraints().filter(|constraint| !constraint.is_loaded()).filter_map(
            |constraint| {
                let closing = -constraint.normal.dot(&constraint.relative(direction));
                (closing > LEAST_CLOSING * size).then(|| (-constraint.overlap() / closing).max(0.0))
            },
        );
        let share = closes.fold(f64::MAX, f64::min);
        add_scaled(increment, direction, share.min(stride / size));
        if share <= stride / size {
            return Ok(());
        }
    }
    Err(system.body_of(fastest.unwrap_or(0)))
}
