//! Resolves the reference points, the ties, the springs and the point masses.

use super::assembly::{
    PointKind, ResolvedAssembly, ResolvedMass, ResolvedPoint, ResolvedSpring, ResolvedTie, SpringEnd,
};
use super::bodies::MeshedBodies;
use super::connectors::{Coupling, CouplingKind, PointMass, Spring, Tie};
use super::findings::Findings;
use super::parts::Body;
use super::resolved::{ResolvedContact, ResolvedObstacle, ResolvedSide};
use super::stage_names::acts_in;
use super::{Value, conditions, contacts, groups};
use crate::contact::{ContactOptions, InitialOverlap};
use crate::element::Geometry;

/// The reference points of the rigid `bodies` and of the `couplings`, and the `free` points. One with a fault has no nodes.
pub(super) fn points(
    found: &mut Findings,
    meshed: &MeshedBodies,
    bodies: &[(String, Body)],
    couplings: &[(String, Coupling)],
    free: &[(String, Vec<f64>)],
) -> Vec<ResolvedPoint> {
    let mut points = Vec::new();
    let mut add = |found: &mut Findings,
                   [table, name, key]: [&str; 3],
                   kind,
                   cells: Vec<u32>,
                   center: &Option<Vec<f64>>| {
        let center = center.as_ref().and_then(|center| found.vector(&[table, name, key], center));
        let nodes = groups::nodes_of(meshed.mesh, &cells);
        let carrier = nodes.first().copied().or_else(|| meshed.nodes().next()).unwrap_or(0);
        points.push(ResolvedPoint { name: name.to_owned(), kind, nodes, carrier, cells, center });
    };
    for (index, (name, body)) in bodies.iter().enumerate().filter(|(_, (_, body))| body.is_rigid) {
        add(
            found,
            ["body", name, "center"],
            PointKind::RigidBody(index),
            meshed.bodies[index].cells.clone(),
            &body.center,
        );
    }
    for (name, coupling) in couplings {
        let (key, group) = groups::chosen("coupling", name, coupling.group.as_deref());
        let kind = match coupling.kind {
            CouplingKind::Rigid => PointKind::RigidCoupling,
            CouplingKind::Distributing => PointKind::DistributingCoupling,
        };
        let cells = meshed.cells(found, &key, group).unwrap_or_default();
        add(found, ["coupling", name, "center"], kind, cells, &coupling.center);
    }
    for (name, at) in free {
        add(found, ["point", name, "at"], PointKind::Free, Vec::new(), &Some(at.clone()));
        if !groups::named(meshed.mesh, name).is_empty() {
            found.error(&["point", name], "the mesh has a group of this name; give the point another");
        }
    }
    refuse_shared_nodes(found, meshed, &points);
    points
}

/// Has each free point count to a body that it is joined to, and refuses one that is joined to nothing.
pub(super) fn attach_free_points(found: &mut Findings, assembly: &mut ResolvedAssembly) {
    let is_free = Vec::from_iter(assembly.points.iter().map(|point| point.kind == PointKind::Free));
    let mut is_loose = is_free.clone();
    for ends in Vec::from_iter(assembly.joined_ends()) {
        let held = ends.iter().find(|end| !matches!(end, SpringEnd::Point(point) if is_free[*point]));
        let carrier = held.map(|&end| assembly.carrier(end));
        for end in ends {
            if let SpringEnd::Point(point) = end
                && is_free[point]
            {
                is_loose[point] = false;
                assembly.points[point].carrier = carrier.unwrap_or(assembly.points[point].carrier);
            }
        }
    }
    let is_sound = found.errors.is_empty();
    for (point, _) in assembly.points.iter().zip(is_loose).filter(|&(_, is_loose)| is_loose && is_sound) {
        found.error(&["point", &point.name], "is joined to nothing; name it in a [spring] or an [equation]");
    }
}

/// Refuses a node that would have to follow two rigid motions.
fn refuse_shared_nodes(found: &mut Findings, meshed: &MeshedBodies, points: &[ResolvedPoint]) {
    let table =
        |point: &ResolvedPoint| if point.kind == PointKind::RigidCoupling { "coupling" } else { "body" };
    let mut owners =
        vec![None::<&ResolvedPoint>; if points.len() > 1 { meshed.mesh.points.len() } else { 0 }];
    for point in points.iter().filter(|point| point.kind != PointKind::DistributingCoupling) {
        let mut conflict = None;
        for &node in &point.nodes {
            let earlier = owners.get_mut(node as usize).and_then(|owner| owner.replace(point));
            conflict = conflict.or(earlier.map(|other| (node, other)));
        }
        if let Some((node, other)) = conflict {
            let message = format!(
                "node {} is also in the rigid `{}.{}`, and can follow only one; make them one, mesh them apart, or \
                 use a coupling of the kind \"distributing\"",
                meshed.mesh.node_numbers[node as usize],
                table(other),
                other.name
            );
            found.error(&[table(point), &point.name], message);
        }
    }
}

pub(super) fn ties(
    found: &mut Findings,
    meshed: &MeshedBodies,
    obstacles: &[ResolvedObstacle],
    given: &[(String, Tie)],
) -> Vec<ResolvedTie> {
    let resolve = |(name, tie): &(String, Tie)| {
        let key = |key| ["tie", name.as_str(), key];
        let [tolerance, normal, shear] = [
            ("tolerance", tie.tolerance),
            ("normal_strength", tie.normal_strength),
            ("shear_strength", tie.shear_strength),
        ]
        .map(|(last, number)| number.filter(|&number| found.positive(&key(last), number)));
        let [first, second] = tie.between.each_ref().map(|side| {
            let fault = match contacts::side(found, &key("between"), meshed, obstacles, side)? {
                ResolvedSide::Cells(cells) => return Some(cells),
                ResolvedSide::All => "`all` cannot be tied; name two bodies or groups of faces".to_owned(),
                ResolvedSide::Obstacle(_) => {
                    format!("`{side}` is an obstacle; make it a rigid body, or use a [fix]")
                }
            };
            found.error(&key("between"), fault);
            None
        });
        let sides = [first?, second?];
        if sides[0] == sides[1] {
            found.error(
                &key("between"),
                "the two sides are the same; name the faces on either side of the joint",
            );
        }
        Some(ResolvedTie {
            name: name.clone(),
            sides,
            tolerance,
            adjusts: tie.adjusts,
            strengths: [normal, shear],
            stages: tie.stages.clone(),
        })
    };
    given.iter().filter_map(resolve).collect()
}

/// Adds the contact `TIE_contact` for each tie that can break, unless one of the `contacts` has its sides already.
pub(super) fn add_contacts_of_ties(
    meshed: &MeshedBodies,
    ties: &[ResolvedTie],
    contacts: &mut Vec<ResolvedContact>,
) {
    for tie in ties.iter().filter(|tie| tie.strengths != [None; 2]) {
        let nodes = tie.sides.each_ref().map(|cells| groups::nodes_of(meshed.mesh, cells));
        let has = |side: &ResolvedSide, nodes: &[u32]| match side {
            ResolvedSide::All => true,
            ResolvedSide::Cells(cells) => {
                let own = groups::nodes_of(meshed.mesh, cells);
                nodes.iter().all(|node| own.binary_search(node).is_ok())
                    || own.iter().all(|node| nodes.binary_search(node).is_ok())
            }
            ResolvedSide::Obstacle(_) => false,
        };
        let takes_over = |contact: &ResolvedContact| {
            let acts_as_long = tie.stages.as_ref().map_or(contact.stages.is_none(), |stages| {
                stages.iter().all(|stage| acts_in(&contact.stages, stage))
            });
            acts_as_long
                && (0..2).any(|first| {
                    has(&contact.sides[first], &nodes[0]) && has(&contact.sides[1 - first], &nodes[1])
                })
        };
        if !contacts.iter().any(takes_over) {
            contacts.push(ResolvedContact {
                name: format!("{}_contact", tie.name),
                sides: tie.sides.clone().map(ResolvedSide::Cells),
                options: ContactOptions {
                    initial_overlap: InitialOverlap::Offset,
                    ..ContactOptions::default()
                },
                stages: tie.stages.clone(),
            });
        }
    }
}

pub(super) fn springs(
    found: &mut Findings,
    meshed: &MeshedBodies,
    assembly: &ResolvedAssembly,
    given: &[(String, Spring)],
) -> Vec<ResolvedSpring> {
    let resolve = |(name, spring): &(String, Spring)| {
        let key = |key| ["spring", name.as_str(), key];
        let ends: Vec<_> = spring
            .between
            .iter()
            .map(|end| single_point(found, &key("between"), meshed, assembly, end))
            .collect();
        let direction = match (&spring.direction, meshed.geometry) {
            (Some(direction), _) => Some(found.direction(&key("direction"), direction)?.into()),
            (None, Geometry::Bar) if ends.len() == 1 => Some([1.0, 0.0, 0.0]),
            (None, _) => None,
        };
        match ends[..] {
            [_] if direction.is_none() => {
                found.error(&["spring", name], "a spring to the ground needs a `direction`")
            }
            [Some(first), Some(second)] if first == second => {
                found.error(&key("between"), "both ends are the same")
            }
            [_] | [_, _] => {}
            _ => found.error(&key("between"), "give two names, or one for a spring to the ground"),
        }
        if spring.stiffness.is_none() && spring.damping == 0.0 {
            found.error(&["spring", name], "carries nothing; give `stiffness` or `damping`");
        }
        found.not_negative(&key("damping"), spring.damping);
        Some(ResolvedSpring {
            name: name.clone(),
            curve: force_curve(found, &key("stiffness"), spring.stiffness.as_ref().unwrap_or(&0.0.into()))?,
            ends: ends.into_iter().collect::<Option<_>>()?,
            direction,
            damping: spring.damping,
            stages: spring.stages.clone(),
        })
    };
    given.iter().filter_map(resolve).collect()
}

/// The reference point or the one node that `name` means.
pub(super) fn single_point(
    found: &mut Findings,
    key: &[&str],
    meshed: &MeshedBodies,
    assembly: &ResolvedAssembly,
    name: &str,
) -> Option<SpringEnd> {
    if let Some(point) = assembly.point(name) {
        return Some(SpringEnd::Point(point));
    }
    match conditions::nodes(found, key, meshed, name)[..] {
        [] => None,
        [node] => Some(SpringEnd::Node(node)),
        ref nodes => {
            let message = format!(
                "`{name}` has {} nodes, but {} one point; add a [coupling.{name}] to give it one",
                nodes.len(),
                if key[0] == "spring" { "a spring ends at" } else { "a term is about" }
            );
            found.error(key, message);
            None
        }
    }
}

/// The `[stretch, force]` pairs of a `stiffness`; `None` after a fault.
fn force_curve(found: &mut Findings, key: &[&str], stiffness: &Value) -> Option<Vec<[f64; 2]>> {
    let fault = match stiffness {
        &Value::Number(number) => {
            return found.not_negative(key, number).then(|| vec![[0.0; 2], [1.0, number]]);
        }
        Value::Curve(pairs) if !found.curve(key, pairs, "stretches") => return None,
        Value::Curve(pairs) if pairs.len() < 2 => "one pair has no slope; give at least two",
        Value::Curve(pairs) => return Some(pairs.clone()),
        Value::Function(_) => "give a number, or [stretch, force] pairs",
    };
    found.error(key, fault);
    None
}

pub(super) fn masses(
    found: &mut Findings,
    meshed: &MeshedBodies,
    assembly: &ResolvedAssembly,
    given: &[(String, PointMass)],
) -> Vec<ResolvedMass> {
    let resolve = |(name, given): &(String, PointMass)| {
        let (key, group) = groups::chosen("mass", name, given.group.as_deref());
        let point = assembly.point(group);
        found.positive(&["mass", name, "mass"], given.mass);
        let cells = if point.is_some() { Vec::new() } else { meshed.cells(found, &key, group)? };
        Some(ResolvedMass { name: name.clone(), mass: given.mass, point, cells })
    };
    given.iter().filter_map(resolve).collect()
}
