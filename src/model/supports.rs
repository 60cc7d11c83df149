//! Resolves the supports, and refuses those that contradict each other.

use super::assembly::{PointKind, ResolvedAssembly};
use super::bodies::MeshedBodies;
use super::findings::{AXES, Findings, ROTATION_KEYS, VELOCITY_KEYS};
use super::fix::Fix;
use super::groups::{self, GroupRequirement};
use super::local_axes::LocalAxes;
use super::resolved::{ResolvedSupport, SupportMotion};
use super::stage_names::share_a_stage;
use super::{Value, conditions, space};
use crate::element::Geometry;

pub(super) fn resolve(
    found: &mut Findings,
    meshed: &MeshedBodies,
    assembly: &ResolvedAssembly,
    given: &[(String, Fix)],
) -> Vec<ResolvedSupport> {
    let resolve = |(name, fix): &(String, Fix)| {
        let (group_key, group) = groups::chosen("fix", name, fix.group.as_deref());
        let top = found.dimension;
        let has_axes = fix.displacement.iter().chain(&fix.velocity).any(Option::is_some)
            || fix.rotation.iter().any(Option::is_some);
        if !has_axes && fix.normal.is_none() {
            found.error(&["fix", name], "holds no direction; give one such as `x = 0`");
        } else if has_axes && fix.normal.is_some() {
            found.error(
                &["fix", name, "normal"],
                "stands alone; give the other directions a table of their own",
            );
        }
        let point = assembly.point(group).filter(|_| fix.normal.is_none());
        let displacement = std::array::from_fn(|axis| {
            let (displacement, velocity) = (fix.displacement[axis].as_ref(), fix.velocity[axis].as_ref());
            let key = ["fix", name, if velocity.is_some() { VELOCITY_KEYS[axis] } else { AXES[axis] }];
            let value = found.value(&key, velocity.or(displacement)?);
            if axis >= top {
                found.error(&key, format!("a {top}D model has no direction {}", AXES[axis]));
            } else if displacement.and(velocity).is_some() {
                found.error(&key, format!("give `{}` or `{}`, not both", AXES[axis], key[2]));
            }
            Some(if velocity.is_some() && !value.is_zero() {
                value.integral()
            } else if velocity.is_some() {
                0.0.into()
            } else {
                value
            })
        });
        let normal = fix.normal.as_ref().and_then(|motion| {
            let requirement =
                GroupRequirement { dimensions: top - 1..=top - 1, user: "a support along a normal" };
            let faces = groups::find(found, &group_key, meshed.mesh, group, &requirement, &[])?.cells.clone();
            meshed.require_on_bodies(found, &group_key, group, &faces);
            Some((checked(found, &["fix", name, "normal"], motion), faces))
        });
        let nodes = match (point, &normal) {
            (None, None) if fix.normal.is_none() => conditions::nodes(found, &group_key, meshed, group),
            _ => normal.as_ref().map_or(Vec::new(), |(_, faces)| groups::nodes_of(meshed.mesh, faces)),
        };
        let can_turn = match point {
            Some(point) => assembly.points[point].kind != PointKind::Free,
            None => nodes.is_empty() || nodes.iter().any(|&node| meshed.has_rotation(node)),
        };
        ResolvedSupport {
            name: name.clone(),
            axes: local_axes(found, meshed.geometry, name, fix),
            nodes,
            rotation: rotation(found, meshed.geometry, (name, group), fix, can_turn),
            point,
            normal,
            displacement,
            is_held: std::array::from_fn(|axis| fix.is_held[axis] || fix.velocity[axis].is_some()),
            stages: fix.stages.clone(),
        }
    };
    let supports: Vec<_> = given.iter().map(resolve).collect();
    for (axis, rotation_key) in ROTATION_KEYS.into_iter().enumerate().take(found.dimension) {
        let key = |support: &ResolvedSupport| support.key(axis);
        check_agreement(found, meshed, &supports, ("displacement", key), |first, second| {
            agree(first, second, axis)
        });
        let key = |_: &ResolvedSupport| rotation_key;
        check_agreement(found, meshed, &supports, ("rotation", key), |first, second| {
            turn_alike(first, second, axis)
        });
    }
    check_agreement_at_points(found, &supports);
    supports
}

/// The local axes of the support with this `name`, if it has any that are sound.
fn local_axes(found: &mut Findings, geometry: Geometry, name: &str, fix: &Fix) -> Option<LocalAxes> {
    let key = ["fix", name, if fix.cylinder.is_some() { "cylinder" } else { "axes" }];
    let fault = match (&fix.axes, &fix.cylinder) {
        (None, None) => return None,
        (Some(_), Some(_)) => "give `axes` or `cylinder`, not both",
        _ if fix.normal.is_some() || fix.rotation.iter().any(Option::is_some) => {
            "applies only to displacements and velocities; give a rotation or a `normal` a table of its own"
        }
        (None, Some(_)) if geometry.turning_axes().is_empty() => {
            "a bar or a ring has no such axes; leave this out"
        }
        (None, Some([center, axis])) => {
            let center = center.as_ref().map_or(Some([0.0; 3]), |center| found.vector(&key, center))?.into();
            let axis = space::turning_axis(found, &key, geometry, axis.as_deref())?;
            return Some(LocalAxes::Cylindrical { center, axis });
        }
        (Some([first, second]), None) => {
            match LocalAxes::rectangular(found.direction(&key, first)?, found.direction(&key, second)?) {
                None => "the two directions are parallel; give a second one across the first",
                axes => return axes,
            }
        }
    };
    found.error(&key, fault);
    None
}

fn checked(found: &mut Findings, key: &[&str], motion: &SupportMotion) -> SupportMotion {
    SupportMotion { value: found.value(key, &motion.value), ..*motion }
}

/// The rotations of the support with this name and group, which only one that `can_turn` may have.
fn rotation(
    found: &mut Findings,
    geometry: Geometry,
    (name, group): (&str, &str),
    fix: &Fix,
    can_turn: bool,
) -> [Option<SupportMotion>; 3] {
    std::array::from_fn(|axis| {
        let (key, motion) = (["fix", name, ROTATION_KEYS[axis]], fix.rotation[axis].as_ref()?);
        if !geometry.turning_axes().contains(&axis) {
            let fault = if geometry.turning_axes().is_empty() {
                "a bar or a ring cannot turn"
            } else {
                "a 2D model turns only about z"
            };
            found.error(&key, format!("{fault}; leave this out"));
        } else if !can_turn {
            found.error(&key, conditions::no_reference_point(group));
        }
        if let Value::Number(angle) = motion.value
            && angle.is_finite()
        {
            found.angle(&key, angle);
        }
        Some(checked(found, &key, motion))
    })
}

/// Refuses two supports that in one stage give one reference point different motions.
fn check_agreement_at_points(found: &mut Findings, supports: &[ResolvedSupport]) {
    for (index, support) in supports.iter().enumerate().filter(|(_, support)| support.point.is_some()) {
        let is_rival = |other: &&ResolvedSupport| {
            other.point == support.point && share_a_stage(&other.stages, &support.stages)
        };
        for other in supports[..index].iter().filter(is_rival) {
            let keys = (0..3).flat_map(|axis| {
                [
                    (!agree(support, other, axis)).then(|| support.key(axis)),
                    (!turn_alike(support, other, axis)).then_some(ROTATION_KEYS[axis]),
                ]
            });
            for key in keys.flatten() {
                let message =
                    format!("conflicts with `fix.{}`, which gives the point another motion", other.name);
                found.error(&["fix", &support.name, key], message);
            }
        }
    }
}

/// Refuses two supports that in one stage share a node, and do not `agree` on one `motion`, which they give by a `key`.
fn check_agreement(
    found: &mut Findings,
    meshed: &MeshedBodies,
    supports: &[ResolvedSupport],
    (motion, key): (&str, impl Fn(&ResolvedSupport) -> &'static str),
    agree: impl Fn(&ResolvedSupport, &ResolvedSupport) -> bool,
) {
    let mut is_own = vec![false; meshed.mesh.points.len()];
    for (index, support) in supports.iter().enumerate() {
        support.nodes.iter().for_each(|&node| is_own[node as usize] = true);
        let mut rivals = supports[..index]
            .iter()
            .filter(|other| share_a_stage(&other.stages, &support.stages) && !agree(support, other));
        let conflict =
            rivals.find_map(|other| Some((*other.nodes.iter().find(|&&node| is_own[node as usize])?, other)));
        support.nodes.iter().for_each(|&node| is_own[node as usize] = false);
        if let Some((node, other)) = conflict {
            let (number, other) = (meshed.mesh.node_numbers[node as usize], &other.name);
            let message = format!(
                "conflicts with `fix.{other}`, which gives node {number} another {motion}; make the \
                 values equal or keep the groups apart"
            );
            found.error(&["fix", &support.name, key(support)], message);
        }
    }
}

/// Whether two supports can share a node. One that holds leaves it to one that gives it a constant displacement.
fn agree(first: &ResolvedSupport, second: &ResolvedSupport, axis: usize) -> bool {
    match (&first.displacement[axis], &second.displacement[axis]) {
        // Along unlike axes they are links, whose contradictions the solver finds.
        _ if first.axes != second.axes => true,
        (Some(Value::Number(_)), Some(Value::Number(_))) if first.is_held[axis] || second.is_held[axis] => {
            true
        }
        (Some(first), Some(second)) => first == second || (first.is_zero() && second.is_zero()),
        _ => true,
    }
}

fn turn_alike(first: &ResolvedSupport, second: &ResolvedSupport, axis: usize) -> bool {
    first.rotation[axis].as_ref().zip(second.rotation[axis].as_ref()).is_none_or(|(own, other)| own == other)
}
