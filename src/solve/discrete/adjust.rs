//! Moves the nodes of one side of a contact or a tie onto the other side, before anything is built on them.

use std::collections::BTreeMap;

use super::boundary::Boundary;
use super::numbering::SolverNumbering;
use super::opposing::{OpposingFaces, face_size};
use crate::contact::{Face, InitialOverlap, RigidShape, signed_distance};
use crate::model::Model;
use crate::model::resolved::{ObstacleShape, ResolvedSide};
use crate::simd::{PaddedVec3, Vec3};
use crate::solve::plan::Plan;
use crate::solve::tolerances::assembly::{BESIDE_FACE, OPPOSING_COSINE};

/// Changes the mesh for each contact whose initial overlap is [`InitialOverlap::Adjust`], and each tie that adjusts. A fault
/// of the mesh or of a side is left to the discretization.
pub(in crate::solve) fn adjust(model: &mut Model, plan: &Plan) {
    let contacts =
        model.contacts.iter().filter(|contact| contact.options.initial_overlap == InitialOverlap::Adjust);
    let ties = model.assembly.ties.iter().filter(|tie| tie.adjusts);
    let pairs: Vec<([ResolvedSide; 2], Option<f64>)> = (contacts
        .map(|contact| (contact.sides.clone(), contact.options.tolerance)))
    .chain(ties.map(|tie| (tie.sides.clone().map(ResolvedSide::Cells), tie.tolerance)))
    .collect();
    let Some(Ok(mut numbering)) = pairs.first().map(|_| SolverNumbering::new(model, plan)) else { return };
    let (boundary, before) =
        (Boundary::new(model, &numbering, &numbering.cell_bodies()), numbering.reference.clone());
    for (sides, tolerance) in &pairs {
        let faces =
            |side: usize| boundary.faces_of(model, &numbering, &sides[side], side == 1).unwrap_or_default();
        let shape = match sides[1] {
            ResolvedSide::Obstacle(index) => match model.obstacles[index].shape {
                ObstacleShape::Formula(shape) => Some(shape),
                ObstacleShape::Mesh(_) => None,
            },
            _ => None,
        };
        for (node, motion) in motions([faces(0), faces(1)], shape, *tolerance, &numbering) {
            numbering.reference[node as usize] += motion.into();
        }
    }
    for (point, &node) in model.mesh.points.iter_mut().zip(&numbering.solver_nodes) {
        if let Some((&now, &then)) = numbering.reference.get(node as usize).zip(before.get(node as usize)) {
            *point = (PaddedVec3::from(*point) + (now - then)).into();
        }
    }
}

/// The shortest motion that takes each near node of one side to the other, which may be a `shape`. The side that moves is
/// the deformable one, or else the finer.
fn motions(
    mut sides: [Vec<Face>; 2],
    shape: Option<RigidShape>,
    tolerance: Option<f64>,
    numbering: &SolverNumbering,
) -> BTreeMap<u32, Vec3> {
    let position = &numbering.reference[..];
    let [own, other] = sides.each_ref().map(|faces| {
        let size = faces.iter().map(|face| face_size(face, position)).sum::<f64>() / faces.len() as f64;
        (
            faces.iter().all(|face| face.properties.is_obstacle()),
            faces.iter().all(|face| face.properties.is_rigid_body),
            size as f32,
        )
    });
    if other < own {
        sides.reverse();
    }
    let (opposing, mut motions) =
        (OpposingFaces::new(&sides[1], position, tolerance), BTreeMap::<u32, Vec3>::new());
    for face in &sides[0] {
        let (geometry, near) = (face.geometry(position), opposing.near(face));
        let outward = geometry.normal(geometry.center());
        // By default no element loses more than half its depth.
        let most = tolerance.unwrap_or(0.5 * face.properties.depth);
        for &node in &face.nodes {
            let place = position[node as usize].xyz();
            let on_faces = near.iter().filter_map(|&(_, other, tolerance)| {
                let closest = other.geometry(position).project(place);
                (closest.lateral_distance <= BESIDE_FACE * face_size(other, position) + closest.gap.abs())
                    .then_some((closest.gap, closest.normal, tolerance))
            });
            let on_shape = shape.map(|shape| {
                let (gap, normal) =
                    signed_distance(&shape, place + numbering.origin.xyz() - Vec3::from(shape.origin()));
                (gap, normal, opposing.tolerance_at(face))
            });
            for (gap, normal, tolerance) in on_faces.chain(on_shape) {
                let is_nearest = motions.get(&node).is_none_or(|motion| gap.abs() < motion.norm());
                if is_nearest && gap.abs() <= tolerance.min(most) && normal.dot(&outward) < OPPOSING_COSINE {
                    motions.insert(node, normal * -gap);
                }
            }
        }
    }
    motions
}
