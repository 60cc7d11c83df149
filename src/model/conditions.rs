//! Resolves what applies to the nodes of bodies: initial conditions and loads.

use std::cell::LazyCell;

use super::assembly::{PointKind, ResolvedAssembly};
use super::bodies::MeshedBodies;
use super::findings::{AXES, Findings};
use super::groups::{self, ALL, GroupRequirement};
use super::resolved::{ResolvedInitial, ResolvedLoad, ResolvedNodalForces, ResolvedSpin};
use super::{Value, mixed_units, parts, space};
use crate::element::Geometry;
use crate::mesh::Labels;
use crate::simd::Vec3;

/// The nodes of a group that are on bodies, or those of a body if no group has its name; none after a fault.
pub(super) fn nodes(found: &mut Findings, key: &[&str], meshed: &MeshedBodies, name: &str) -> Vec<u32> {
    if name == ALL {
        return meshed.nodes().collect();
    }
    let body = meshed.bodies.iter().find(|body| body.name == name);
    if let Some(body) = body.filter(|_| groups::named(meshed.mesh, name).is_empty()) {
        return groups::nodes_of(meshed.mesh, &body.cells);
    }
    let Some(group) = groups::find(found, key, meshed.mesh, name, &meshed.node_requirement(name), &[ALL])
    else {
        return Vec::new();
    };
    let mut nodes = groups::nodes_of(meshed.mesh, &group.cells);
    let count = nodes.len();
    nodes.retain(|&node| meshed.has_node(node));
    if nodes.is_empty() && meshed.owners.is_complete {
        found.error(key, format!("no node of `{name}` is on a body; mesh the group with its body"));
    } else if nodes.len() < count {
        let left_out = count - nodes.len();
        found.warn(
            key,
            format!("{left_out} of the {count} nodes of `{name}` are on no body and are left out"),
        );
    }
    nodes
}

/// The node of a body that has this label.
pub(super) fn labelled_node(
    found: &mut Findings,
    key: &[&str],
    meshed: &MeshedBodies,
    (labels, label): (&Labels, &str),
) -> Option<u32> {
    let node = labels.find(label).map_err(|message| found.error(key, message)).ok()?;
    if !meshed.has_node(node) && meshed.owners.is_complete {
        found.error(key, format!("node {label} is on no body; a [point] can stand for it"));
    }
    meshed.has_node(node).then_some(node)
}

pub(super) fn initials(
    found: &mut Findings,
    meshed: &MeshedBodies,
    assembly: &ResolvedAssembly,
    given: &[(String, parts::Initial)],
) -> Vec<ResolvedInitial> {
    let resolve = |(name, initial): &(String, parts::Initial)| {
        let key = |key| ["initial", name.as_str(), key];
        let (group_key, group) = groups::chosen("initial", name, initial.group.as_deref());
        if initial.velocity.is_none() && initial.angular_velocity.is_none() && initial.displacement.is_none()
        {
            found.error(
                &["initial", name],
                "sets nothing; give `velocity`, `angular_velocity` or `displacement`",
            );
        }
        if initial.center.is_some() && initial.angular_velocity.is_none() {
            found.warn(&key("center"), "has no effect without `angular_velocity`");
        }
        let resolved = ResolvedInitial {
            name: name.clone(),
            point: assembly.point(group),
            nodes: match assembly.point(group) {
                Some(point) => assembly.points[point].nodes.clone(),
                None => nodes(found, &group_key, meshed, group),
            },
            velocity: initial.velocity.as_ref().and_then(|entries| found.vector(&key("velocity"), entries)),
            angular_velocity: (initial.angular_velocity.as_ref())
                .and_then(|entries| spin(found, &key("angular_velocity"), meshed.geometry, entries)),
            center: initial.center.as_ref().and_then(|entries| found.vector(&key("center"), entries)),
            displacement: (initial.displacement.as_ref())
                .and_then(|entries| found.vector(&key("displacement"), entries)),
            stages: initial.stages.clone(),
        };
        warn_if_supersonic(found, &key("velocity"), meshed, &resolved);
        resolved
    };
    given.iter().map(resolve).collect()
}

/// The angular velocity as a vector, if the geometry allows this spin.
fn spin(found: &mut Findings, key: &[&str], geometry: Geometry, entries: &[f64]) -> Option<[f64; 3]> {
    let fault = match (geometry, entries) {
        (Geometry::Solid, _) => return found.vector(key, entries),
        (Geometry::Bar, _) => "a 1D model cannot spin",
        (Geometry::Axisymmetric, _) => "an axisymmetric model cannot spin",
        (_, &[about_z] | &[0.0, 0.0, about_z]) => {
            return found.finite(key, about_z).then_some([0.0, 0.0, about_z]);
        }
        _ => "a 2D model spins only about z; give one number",
    };
    found.error(key, fault);
    None
}

fn warn_if_supersonic(found: &mut Findings, key: &[&str], meshed: &MeshedBodies, initial: &ResolvedInitial) {
    let speed = space::distance([0.0; 3], initial.velocity.unwrap_or_default());
    let mut bodies =
        initial.nodes.iter().map(|&node| &meshed.bodies[meshed.owners.node[node as usize] as usize]);
    if let Some(body) = bodies.find(|body| !body.is_rigid && speed > mixed_units::wave_speed(&body.material))
    {
        let (name, limit) = (&body.name, mixed_units::wave_speed(&body.material));
        found.warn(key, format!("is above the wave speed {limit:.3e} of the body `{name}`; check the units"));
    }
}

pub(super) fn loads(
    found: &mut Findings,
    meshed: &MeshedBodies,
    assembly: &ResolvedAssembly,
    given: &[(String, parts::Load)],
) -> Vec<ResolvedLoad> {
    let labels = LazyCell::new(|| Labels::of_nodes(meshed.mesh));
    let resolve = |(name, load): &(String, parts::Load)| {
        let key = |key| ["load", name.as_str(), key];
        let group = load.group.as_deref().unwrap_or(name);
        let point = assembly.point(group);
        let needs_cells = load.pressure.is_some() || load.traction.is_some() || is_on_elements(load);
        let is_total = load.moment.is_some() || load.force.is_some();
        let needs_no_group = if is_total { point.is_some() } else { load.nodal_forces.is_some() };
        let cells =
            if needs_no_group && !needs_cells { Vec::new() } else { loaded_cells(found, meshed, name, load) };
        let can_turn = || match point {
            Some(point) => assembly.points[point].kind != PointKind::Free,
            None => groups::nodes_of(meshed.mesh, &cells).into_iter().all(|node| meshed.has_rotation(node)),
        };
        if load.moment.is_some() && !can_turn() {
            found.error(&key("moment"), no_reference_point(group));
        }
        ResolvedLoad {
            name: name.clone(),
            cells,
            point,
            moment: load
                .moment
                .as_ref()
                .and_then(|values| moment(found, &key("moment"), meshed.geometry, values)),
            pressure: load.pressure.as_ref().map(|value| found.value(&key("pressure"), value)),
            traction: load.traction.as_ref().map(|values| found.values(&key("traction"), values)),
            force: load.force.as_ref().map(|values| found.values(&key("force"), values)),
            body_force: load.body_force.as_ref().map(|values| found.values(&key("body_force"), values)),
            nodal: load.nodal_forces.as_ref().map(|given| {
                let force = |(label, force): &(String, Vec<f64>)| {
                    let key = ["load", name, "nodal_forces", label];
                    Some((labelled_node(found, &key, meshed, (&labels, label))?, found.vector(&key, force)?))
                };
                let forces = given.forces.iter().filter_map(force).collect();
                ResolvedNodalForces { forces, scale: found.value(&key("scale"), &given.scale) }
            }),
            spin: load.spin.as_ref().and_then(|given| centrifugal(found, meshed.geometry, name, given)),
            stages: load.stages.clone(),
        }
    };
    given.iter().map(resolve).collect()
}

/// The fault of a rotation or a moment on a plain `group`.
pub(super) fn no_reference_point(group: &str) -> String {
    format!(
        "`{group}` is no rigid body or coupling, and is not on a shell, so it has no point to turn; add a [coupling.{group}]"
    )
}

/// The moment as a vector, if the geometry allows it.
fn moment(found: &mut Findings, key: &[&str], geometry: Geometry, values: &[Value]) -> Option<[Value; 3]> {
    let fault = match (geometry.turning_axes().len(), values) {
        (3, _) => return Some(found.values(key, values)),
        (0, _) => "a bar or a ring cannot turn",
        (_, [about_z]) => return Some([0.0.into(), 0.0.into(), found.value(key, about_z)]),
        (_, [x, y, about_z]) if x.is_zero() && y.is_zero() => {
            return moment(found, key, geometry, std::slice::from_ref(about_z));
        }
        _ => "a 2D model turns only about z; give one entry, as in `[5]`",
    };
    found.error(key, fault);
    None
}

/// The spin of the load with this `name`; `None` after a fault.
fn centrifugal(
    found: &mut Findings,
    geometry: Geometry,
    name: &str,
    spin: &parts::Spin,
) -> Option<ResolvedSpin> {
    let key = |key| ["load", name, "spin", key];
    let center =
        spin.center.as_ref().map_or(Some([0.0; 3]), |center| found.vector(&key("center"), center))?;
    let own = if geometry == Geometry::Axisymmetric { 1 } else { 2 };
    let axis = match (geometry, spin.axis.as_deref()) {
        (Geometry::Solid, Some(axis)) => Ok(found.direction(&key("axis"), axis)?),
        (Geometry::Solid, None) => Err("needs an `axis`".to_owned()),
        (Geometry::Axisymmetric, _) if center[0] != 0.0 => {
            Err("a ring turns only about x = 0; leave out `center`".into())
        }
        (_, Some(axis))
            if (0..axis.len().max(3))
                .any(|i| axis.get(i).is_some_and(|&entry| entry != 0.0) != (i == own)) =>
        {
            Err(format!("this model turns only about {}; leave out `axis`", AXES[own]))
        }
        _ => Ok(Vec3::ith(own, 1.0)),
    };
    let axis = axis.map_err(|fault| found.error(&["load", name, "spin"], fault)).ok()?;
    Some(ResolvedSpin { center, axis: axis.into(), speed: found.value(&key("speed"), &spin.speed) })
}

fn is_on_elements(load: &parts::Load) -> bool {
    load.spin.is_some() || load.body_force.is_some()
}

fn loaded_cells(found: &mut Findings, meshed: &MeshedBodies, name: &str, load: &parts::Load) -> Vec<u32> {
    let (key, group) = groups::chosen("load", name, load.group.as_deref());
    let is_on_faces = load.pressure.is_some() || load.traction.is_some();
    if !is_on_faces && load.force.is_none() && load.moment.is_none() && !is_on_elements(load) {
        found.error(
            &["load", name],
            "applies nothing; give `pressure`, `traction`, `force`, `moment`, `spin`, `body_force` or `nodal_forces`",
        );
    }
    if is_on_faces && is_on_elements(load) {
        found.error(
            &["load", name, if load.spin.is_some() { "spin" } else { "body_force" }],
            "acts on elements, and a pressure or a traction on faces; give each a table",
        );
    }
    if group == ALL && (!is_on_faces || meshed.bodies.iter().all(|body| body.is_shell())) {
        return meshed.bodies.iter().flat_map(|body| &body.cells).copied().collect();
    }
    let shell = meshed.bodies.iter().find(|body| body.name == group && body.is_shell());
    if let Some(shell) = shell.filter(|_| groups::named(meshed.mesh, group).is_empty()) {
        return shell.cells.clone();
    }
    let face = found.dimension - 1;
    let requirement = if is_on_faces {
        // A traction may act on the edges of shells.
        let least = if load.pressure.is_some() { face } else { meshed.element_dimensions().start() - 1 };
        GroupRequirement { dimensions: least..=face, user: "a pressure or a traction" }
    } else if is_on_elements(load) {
        if let Some(body) = meshed.bodies.iter().find(|body| body.name == group) {
            return body.cells.clone();
        }
        GroupRequirement {
            dimensions: meshed.element_dimensions(),
            user: if load.spin.is_some() { "a spin" } else { "a body force" },
        }
    } else {
        GroupRequirement::any()
    };
    let cells = groups::find(found, &key, meshed.mesh, group, &requirement, &[])
        .map_or(Vec::new(), |group| group.cells.clone());
    meshed.require_on_bodies(found, &key, group, &cells);
    let is_on_edges = is_on_faces
        && cells.first().is_some_and(|&cell| meshed.mesh.cells.kind(cell as usize).dimension() < face);
    if is_on_edges && !groups::nodes_of(meshed.mesh, &cells).into_iter().all(|node| meshed.has_rotation(node))
    {
        found.error(
            &key,
            format!("`{group}` has lines that are on no shell, and so have no area; give a `force`"),
        );
    }
    cells
}
