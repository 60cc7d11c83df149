//! Rigid motions that nothing drives and nothing resists, such as the spin of a frictionless pin in its hole.
//!
//! The normals of a mesh are never quite square to such a motion, so contact leaves a slight force along it that
//! nothing can balance. The solid is held still in that motion, and the force is taken out of the residual.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, Matrix6, Vector6};

use super::rigid_motion::{RigidFrame, modes_of, other_supports};
use super::workspace::NewtonWorkspace;
use crate::contact::Constraint;
use crate::simd::{PaddedVec3, Vec3};
use crate::solve::discrete::System;
use crate::solve::linear::max_abs;
use crate::solve::tolerances::neutral_modes::{
    DEGENERATE, FLAT, FORCE_RANGE, MAX_OBLIQUITY, NOISE_SHARE, SPRING,
};
use crate::solve::tolerances::setup::RIGID_MODE;

/// A rigid motion of one solid.
pub(super) struct NeutralMode {
    /// The solid's nodes and their motion, which has unit length.
    shape: Vec<(usize, PaddedVec3)>,
    /// The stiffness that holds it in the tangent.
    stiffness: f64,
}

impl NeutralMode {
    fn amplitude(&self, field: &[PaddedVec3]) -> f64 {
        self.shape.iter().map(|&(node, motion)| motion.dot(field[node])).sum()
    }

    fn add_to(&self, field: &mut [PaddedVec3], amplitude: f64) {
        self.shape.iter().for_each(|&(node, motion)| field[node] += motion * amplitude);
    }

    /// Adds the `force` with which the mode is held against a `motion`.
    pub(super) fn resist(&self, motion: &[PaddedVec3], force: &mut [PaddedVec3]) {
        self.add_to(force, self.stiffness * self.amplitude(motion));
    }
}

/// A solid that its supports leave a rigid motion.
#[derive(Default)]
struct FloatingSolid<'a> {
    nodes: Vec<usize>,
    /// The constraints between it and other parts.
    constraints: Vec<&'a Constraint>,
}

/// Finds the neutral modes under these `constraints` and `external` forces, and takes them out of the `residual`.
pub(super) fn hold(
    system: &System,
    workspace: &NewtonWorkspace,
    (constraints, external): (&[Constraint], &[PaddedVec3]),
    residual: &mut [PaddedVec3],
) -> Vec<NeutralMode> {
    let (position, mut modes) = (system.configuration(), Vec::<NeutralMode>::new());
    for solid in frictionless_solids(system, workspace, constraints) {
        let meshed = solid.nodes.iter().filter(|&&node| node < system.meshed_nodes);
        let (frame, first) =
            (RigidFrame::around(meshed.map(|&node| position[system.rotations.corner_of(node)])), modes.len());
        let stiffness =
            solid.nodes.iter().map(|&node| max_abs(&workspace.diagonal[node..=node])).sum::<f64>();
        for (obliquity, motion) in sliding_motions(system, workspace, &solid, &frame) {
            let at = |node: usize| {
                PaddedVec3::from(frame.motion_at(system, position, &motion, node)) * workspace.free[node]
            };
            let unknowns = solid.nodes.iter().filter(|&&node| system.assembly.group_of(node).is_none());
            let shape = unknowns.map(|&node| (node, at(node))).collect();
            let mut mode = NeutralMode { shape, stiffness: SPRING * stiffness / solid.nodes.len() as f64 };
            // The work that all forces on the solid would do if they lay along the motion.
            let of_contact = |constraint: &&Constraint| {
                constraint.history.force.norm()
                    * frame.motion(&motion, constraint.contact_point(position)).norm()
            };
            let of_load = |&node: &usize| external[node].xyz().norm() * at(node).xyz().norm();
            let full_work: f64 =
                solid.constraints.iter().map(of_contact).chain(solid.nodes.iter().map(of_load)).sum();
            // Until the solid is pressed, most of those forces are still to come.
            let is_pressed = solid.constraints.iter().any(|constraint| constraint.is_loaded());
            let share = if is_pressed { NOISE_SHARE * obliquity } else { f64::MAX };
            let share = if obliquity < FLAT { FLAT } else { share.clamp(FORCE_RANGE[0], FORCE_RANGE[1]) };
            if mode.amplitude(residual).abs() <= share * full_work {
                orthonormalize(&mut mode, &modes[first..]);
                modes.push(mode);
            }
        }
    }
    modes.iter().for_each(|mode| mode.add_to(residual, -mode.amplitude(residual)));
    modes
}

/// The floating solids that touch others, and that no friction holds.
fn frictionless_solids<'a>(
    system: &System,
    workspace: &NewtonWorkspace,
    constraints: &'a [Constraint],
) -> impl Iterator<Item = FloatingSolid<'a>> {
    let mut solids = BTreeMap::<u32, FloatingSolid>::new();
    // Those that only back others up have normals of single facets.
    for constraint in
        constraints.iter().filter(|constraint| constraint.is_loaded() || constraint.allowed_overlap == 0.0)
    {
        let side = |sign: f64| constraint.weights.iter().max_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1)));
        let nodes = [1.0, -1.0].map(|sign| side(sign).map_or(0, |weight| weight.0 as usize));
        let [first, second] = nodes.map(|node| workspace.components[node]);
        for node in nodes.into_iter().filter(|&node| first != second && workspace.floating[node]) {
            solids.entry(workspace.components[node]).or_default().constraints.push(constraint);
        }
    }
    let rubs = |constraint: &&Constraint| {
        constraint.is_loaded() && system.contacts.options(constraint).has_friction()
    };
    solids.retain(|_, solid| !solid.constraints.iter().any(rubs));
    for (node, component) in workspace.components.iter().enumerate() {
        solids.get_mut(component).into_iter().for_each(|solid| solid.nodes.push(node));
    }
    solids.into_values()
}

/// The rigid motions that the supports allow, and in which the `solid` slides along all its constraints. Each comes
/// with its obliquity: the root mean square of its normal part there, over that of the whole motion.
fn sliding_motions(
    system: &System,
    workspace: &NewtonWorkspace,
    solid: &FloatingSolid,
    frame: &RigidFrame,
) -> Vec<(f64, Vector6<f64>)> {
    let position = system.configuration();
    let [mut supported, mut normal, mut whole] = [Matrix6::zeros(); 3];
    for &node in &solid.nodes {
        for axis in (0..system.dimension).filter(|&axis| workspace.free[node][axis] == 0.0) {
            supported += frame.gram_at(system, position, node, Vec3::ith(axis, 1.0));
        }
    }
    let sprung = system.assembly.parts.springs.iter().flat_map(|spring| {
        spring.ends.iter().map(|end| (end.0 as usize, spring.measure(&system.position, &system.reference).1))
    });
    let of_equations =
        system.assembly.parts.equation_terms().map(|(node, direction)| (node as usize, direction));
    for (node, direction) in other_supports(system)
        .chain(sprung)
        .chain(of_equations)
        .filter(|(node, _)| solid.nodes.binary_search(node).is_ok())
    {
        supported += frame.gram_at(system, position, node, direction);
    }
    for constraint in &solid.constraints {
        let point = constraint.contact_point(position);
        normal += frame.gram(point, constraint.normal);
        whole += (0..3).map(|axis| frame.gram(point, Vec3::ith(axis, 1.0))).sum::<Matrix6<f64>>();
    }
    // The eigenvectors of a matrix within the span of a basis, and their eigenvalues.
    let eigenpairs = |matrix: &Matrix6<f64>, basis: &[Vector6<f64>]| {
        let reduced = DMatrix::from_fn(basis.len(), basis.len(), |i, j| basis[i].dot(&(matrix * basis[j])));
        let found = (!basis.is_empty()).then(|| reduced.symmetric_eigen());
        let pairs =
            found.iter().flat_map(|found| found.eigenvalues.iter().zip(found.eigenvectors.column_iter()));
        let expanded = pairs.map(|(&value, vector)| {
            (value, basis.iter().zip(&vector).map(|(axis, &share)| axis * share).sum())
        });
        expanded.collect::<Vec<(f64, Vector6<f64>)>>().into_iter()
    };
    let possible: Vec<_> = modes_of(system.geometry).iter().map(|&mode| Vector6::ith(mode, 1.0)).collect();
    let allowed: Vec<_> = eigenpairs(&supported, &possible)
        .filter(|pair| pair.0 <= RIGID_MODE * supported.trace())
        .map(|pair| pair.1)
        .collect();
    let moving = eigenpairs(&whole, &allowed).filter(|pair| pair.0 > DEGENERATE * whole.trace());
    let scaled: Vec<_> = moving.map(|(square, motion)| motion / square.sqrt()).collect();
    let obliquities = eigenpairs(&normal, &scaled).map(|(square, motion)| (square.max(0.0).sqrt(), motion));
    obliquities.filter(|pair| pair.0 < MAX_OBLIQUITY).collect()
}

/// Makes a `mode` square to `earlier` ones of the same solid, and gives it unit length.
fn orthonormalize(mode: &mut NeutralMode, earlier: &[NeutralMode]) {
    let product = |a: &NeutralMode, b: &NeutralMode| {
        a.shape.iter().zip(&b.shape).map(|(a, b)| a.1.dot(b.1)).sum::<f64>()
    };
    for other in earlier {
        let share = product(mode, other);
        mode.shape.iter_mut().zip(&other.shape).for_each(|(own, other)| own.1 -= other.1 * share);
    }
    let scale = product(mode, mode).sqrt().recip();
    mode.shape.iter_mut().for_each(|entry| entry.1 = entry.1 * scale);
}
