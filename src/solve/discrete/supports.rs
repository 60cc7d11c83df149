//! Turns the supports and the obstacles of a model into prescribed motions, and into links where those do not suffice.

use std::collections::{BTreeMap, BTreeSet};

use nalgebra::Vector6;

use super::auxiliary::AuxiliaryNodes;
use super::boundary::Boundary;
use super::dofs::{DofMap, MotionKind, PrescribedMotion};
use super::numbering::SolverNumbering;
use crate::contact::{Aabb, Face, unit};
use crate::element::Geometry;
use crate::model::assembly::PointKind;
use crate::model::resolved::{ResolvedSupport, SupportMotion};
use crate::model::{LocalAxes, Model, Value};
use crate::problem::Problem;
use crate::simd::{PaddedVec3, Vec3};
use crate::solve::assembly::{AssemblyParts, LinkedSupport, RigidGroup};
use crate::solve::tolerances::assembly::{CREASE_COSINE, INDEPENDENT_CONDITION, LEAST_FREE_NORMAL};
use crate::solve::tolerances::setup::ON_AXIS;

/// The map of a model's freedoms. It also gives the `parts` their supports, and their groups what is free.
pub(super) fn prescribe(
    model: &Model,
    (numbering, auxiliary, boundary): (&SolverNumbering, &AuxiliaryNodes, &Boundary),
    parts: &mut AssemblyParts,
    problems: &mut Vec<Problem>,
) -> DofMap {
    let (mut motions, mut linked) = (Vec::new(), BTreeMap::<usize, Vec<(u32, Vec3)>>::new());
    for support in &model.supports {
        if let Some((_, cells)) = &support.normal {
            match boundary.find_all(model, numbering, cells) {
                Ok(faces) => {
                    _ = linked.insert(
                        motions.len(),
                        normals(faces.iter().map(|&face| &boundary.faces[face]), &numbering.reference),
                    )
                }
                Err(message) => problems.push(Problem::new(&["fix", &support.name, "normal"], message)),
            }
        }
        for mut motion in motions_of_support(support, model.geometry, numbering, auxiliary) {
            if let Some(axes) = &support.axes {
                match local_directions(axes, &mut motion, numbering) {
                    Ok(directions) => _ = linked.insert(motions.len(), directions),
                    Err(message) => {
                        problems.push(Problem::new(&["fix", &support.name, motion.key()], message))
                    }
                }
            }
            motions.push(motion);
        }
    }
    motions.extend(motions_of_obstacles(model, numbering, auxiliary));
    if model.geometry == Geometry::Axisymmetric {
        // A node on the axis cannot leave it.
        let radii = || numbering.reference[..numbering.meshed_nodes].iter().map(|point| point[0]);
        let limit = ON_AXIS * radii().fold(0.0, f64::max);
        let on_axis = (0..).zip(radii()).filter(|&(_, radius)| radius <= limit).map(|(node, _)| node);
        motions.push(PrescribedMotion::new(0, 0.0.into(), on_axis.collect()));
    }
    motions.extend(unused_freedoms(model, auxiliary));

    let followers: BTreeMap<u32, &RigidGroup> =
        parts.groups.iter().flat_map(|group| group.nodes.iter().map(move |&node| (node, group))).collect();
    for (index, motion) in motions.iter_mut().enumerate() {
        let own: Vec<u32> = motion.nodes.extract_if(.., |node| followers.contains_key(node)).collect();
        if motion.support.is_some() && !own.is_empty() {
            linked.insert(index, own.into_iter().map(|node| (node, Vec3::ith(motion.axis, 1.0))).collect());
        }
    }
    let dofs = DofMap::new(model.geometry.dimension(), numbering.reference.len(), motions);
    for (motion, mut directions) in linked {
        let mut by_group = BTreeMap::<u32, Vec<(u32, Vec3)>>::new();
        for own in directions.extract_if(.., |(node, _)| followers.contains_key(node)) {
            by_group.entry(followers[&own.0].point.translation).or_default().push(own);
        }
        directions.retain(|(node, direction)| {
            dofs.of(*node as usize).free().xyz().component_mul(direction).norm() > LEAST_FREE_NORMAL
        });
        // The copy of a node at a bolt's cut follows its original.
        let held: BTreeSet<u32> = directions.iter().map(|own| own.0).collect();
        let copies: BTreeSet<u32> = parts
            .bolts
            .iter()
            .flat_map(|bolt| &bolt.pairs)
            .filter(|pair| held.contains(&pair[1]))
            .map(|pair| pair[0])
            .collect();
        directions.retain(|(node, _)| !copies.contains(node));
        directions.extend(
            by_group.values().flat_map(|own| independent(followers[&own[0].0], own, &numbering.reference)),
        );
        let name = dofs.prescribed[motion].support.clone().unwrap_or_default();
        parts.supports.push(LinkedSupport { name, motion, directions });
    }
    for group in &mut parts.groups {
        let free = group.point.both().map(|node| <[f64; 3]>::from(dofs.of(node as usize).free()));
        group.free = Vector6::from_column_slice(free.as_flattened());
    }
    dofs
}

fn motions_of_support(
    support: &ResolvedSupport,
    geometry: Geometry,
    numbering: &SolverNumbering,
    auxiliary: &AuxiliaryNodes,
) -> Vec<PrescribedMotion> {
    let point = support.point.map(|point| auxiliary.points[point].nodes);
    let nodes: Vec<u32> =
        point.map_or_else(|| numbering.renumber(&support.nodes).collect(), |point| vec![point.translation]);
    let bounds = Aabb::of(nodes.iter().map(|&node| numbering.reference[node as usize]));
    let mut motions = Vec::new();
    for (axis, value) in support.displacement.iter().enumerate() {
        motions.extend(value.clone().map(|value| PrescribedMotion {
            kind: if point.is_some() { MotionKind::Translation } else { MotionKind::Nodes },
            is_held: support.is_held[axis],
            center: (bounds.low + bounds.high) * 0.5,
            ..PrescribedMotion::new(axis, value, nodes.clone())
        }));
    }
    let of_shells = || {
        (support.nodes.iter().filter_map(|&node| numbering.rotation_node(node)).collect(), numbering.lever)
    };
    let (turning, lever) = point.map_or_else(of_shells, |point| (vec![point.rotation], point.lever));
    motions.extend(rotations((&turning, lever), &support.rotation, geometry));
    motions.extend(support.normal.as_ref().map(|(SupportMotion { value, is_held }, _)| PrescribedMotion {
        kind: MotionKind::Normal,
        is_held: *is_held,
        ..PrescribedMotion::new(0, value.clone(), Vec::new())
    }));
    motions.iter_mut().for_each(|motion| motion.support = Some(support.name.clone()));
    motions
}

/// Takes the nodes out of a `motion`, each with its direction in the local `axes`.
fn local_directions(
    axes: &LocalAxes,
    motion: &mut PrescribedMotion,
    numbering: &SolverNumbering,
) -> Result<Vec<(u32, Vec3)>, String> {
    motion.kind = MotionKind::Local;
    let direction = |node: u32| {
        let place = (numbering.reference[node as usize] + numbering.origin).xyz();
        axes.at(place, motion.axis).map(|direction| (node, direction)).ok_or_else(|| {
            let place: [f32; 3] = place.cast().into();
            format!("the node at {place:?} is on the axis of the cylinder, where this has no direction; give it a table of its own")
        })
    };
    std::mem::take(&mut motion.nodes).into_iter().map(direction).collect()
}

/// The motions for those components of the rotation vector that are `given`, for `nodes` with this `lever`.
fn rotations(
    (nodes, lever): (&[u32], f64),
    given: &[Option<SupportMotion>; 3],
    geometry: Geometry,
) -> Vec<PrescribedMotion> {
    let scaled = given.each_ref().map(|motion| motion.as_ref().map(|motion| motion.value.scaled(lever)));
    let is_whole = given.iter().all(|motion| motion.as_ref().is_some_and(|motion| !motion.is_held));
    let whole = is_whole.then(|| Box::new(scaled.clone().map(|value| value.unwrap_or(0.0.into()))));
    let motions = geometry.turning_axes().enumerate().filter_map(|(component, about)| {
        Some(PrescribedMotion {
            kind: MotionKind::Rotation { about, lever, whole: whole.clone() },
            is_held: given[about].as_ref()?.is_held,
            ..PrescribedMotion::new(component, scaled[about].clone()?, nodes.to_vec())
        })
    });
    motions.collect()
}

fn motions_of_obstacles(
    model: &Model,
    numbering: &SolverNumbering,
    auxiliary: &AuxiliaryNodes,
) -> Vec<PrescribedMotion> {
    let mut motions = Vec::new();
    for ((obstacle, ranges), pivot) in model.obstacles.iter().zip(&numbering.obstacles).zip(&auxiliary.pivots)
    {
        let first = motions.len();
        let nodes: Vec<u32> = pivot.map_or_else(
            || ranges.nodes.clone().map(|node| node as u32).collect(),
            |pivot| vec![pivot.translation],
        );
        let along =
            |axis: usize| PrescribedMotion::new(axis, obstacle.displacement[axis].clone(), nodes.clone());
        motions.extend((0..model.geometry.dimension()).map(along));
        if let Some((rotation, pivot)) = obstacle.rotation.as_ref().zip(pivot.as_ref()) {
            let components =
                rotation.axis.map(|share| Some(SupportMotion::along(rotation.angle.scaled(share))));
            motions.extend(rotations((&[pivot.rotation], pivot.lever), &components, model.geometry));
        }
        motions[first..].iter_mut().for_each(|motion| motion.obstacle = Some(obstacle.name.clone()));
    }
    motions
}

/// The motions that hold the components of auxiliary nodes which stand for nothing, and the bolts that keep their length.
fn unused_freedoms(model: &Model, auxiliary: &AuxiliaryNodes) -> impl Iterator<Item = PrescribedMotion> {
    let (geometry, mut held) = (model.geometry, [const { Vec::new() }; 3]);
    let points = auxiliary.points.iter().zip(&model.assembly.points);
    let points = points.map(|(layout, point)| (&layout.nodes, point.kind == PointKind::Free));
    for (point, is_free) in points.chain(auxiliary.pivots.iter().flatten().map(|pivot| (pivot, false))) {
        let [along, about] =
            if is_free { [0; 2] } else { [geometry.translation_axes().start, geometry.turning_axes().len()] };
        (0..along).for_each(|axis| held[axis].push(point.translation));
        (about..3).for_each(|axis| held[axis].push(point.rotation));
    }
    for (bolt, &node) in model.assembly.bolts.iter().zip(&auxiliary.bolts) {
        (usize::from(bolt.preload.is_some())..3).for_each(|axis| held[axis].push(node));
    }
    let held = held.into_iter().enumerate().take(geometry.dimension()).filter(|(_, nodes)| !nodes.is_empty());
    held.map(|(axis, nodes)| PrescribedMotion {
        is_held: true,
        ..PrescribedMotion::new(axis, Value::Number(0.0), nodes)
    })
}

/// The outward normal at each node of some `faces`. A node on a crease has one for each side.
fn normals<'a>(faces: impl Iterator<Item = &'a Face>, reference: &[PaddedVec3]) -> Vec<(u32, Vec3)> {
    let mut sums = BTreeMap::<u32, Vec<Vec3>>::new();
    for face in faces {
        let (geometry, count) = (face.geometry(reference), face.nodes.len());
        for (local, &node) in face.nodes.iter().enumerate() {
            let [next, last] = [1, count - 1].map(|step| {
                (reference[face.nodes[(local + step) % count] as usize] - reference[node as usize]).xyz()
            });
            // These weights give the exact normal of a circle or a sphere from uneven facets.
            let weight = match face.kind.dimension() {
                1 if face.is_linear() => 1.0 / next.norm(),
                2 if face.is_linear() => {
                    next.cross(&last).norm() / (next.norm_squared() * last.norm_squared())
                }
                _ => 1.0,
            };
            let (normal, sides) =
                (geometry.normal(geometry.node_coordinates(local)), sums.entry(node).or_default());
            match sides.iter_mut().find(|sum| unit(**sum).dot(&normal) > CREASE_COSINE) {
                Some(sum) => *sum += normal * weight,
                None => sides.push(normal * weight),
            }
        }
    }
    sums.into_iter().flat_map(|(node, sides)| sides.into_iter().map(move |sum| (node, unit(sum)))).collect()
}

/// Those of the `directions` on a `group`'s nodes that restrain it as all of them do: at most six.
fn independent(group: &RigidGroup, directions: &[(u32, Vec3)], reference: &[PaddedVec3]) -> Vec<(u32, Vec3)> {
    let arm = |node: u32| (reference[node as usize] - reference[group.point.translation as usize]).xyz();
    let mut rows: Vec<Vector6<f64>> =
        directions.iter().map(|&(node, direction)| group.jacobian(arm(node)).tr_mul(&direction)).collect();
    let mut chosen = Vec::new();
    loop {
        let longest = rows.iter().copied().enumerate().max_by(|a, b| a.1.norm().total_cmp(&b.1.norm()));
        let Some((index, pivot)) = longest.filter(|(_, row)| row.norm() > INDEPENDENT_CONDITION) else {
            return chosen;
        };
        rows.iter_mut().for_each(|row| *row -= pivot * (pivot.dot(row) / pivot.norm_squared()));
        chosen.push(directions[index]);
    }
}
