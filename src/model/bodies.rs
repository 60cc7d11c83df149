//! Shares the elements out among the bodies.

use std::collections::BTreeSet;

use super::findings::{Findings, listing, suggestion};
use super::groups::{self, ALL, Need};
use super::parts;
use super::resolved::{Body, Obstacle, ObstacleShape};
use crate::element::Geometry;
use crate::material::{Law, Material};
use crate::mesh::{CellKind, Mesh};

/// The owner of a cell or node that is in no body.
pub(super) const NOBODY: u32 = u32::MAX;
/// The owner of a meshed obstacle's cell.
const RIGID: u32 = u32::MAX - 1;

/// Which body each cell and node belongs to.
pub(super) struct Owners {
    cell: Vec<u32>,
    /// The first body that has the node.
    pub node: Vec<u32>,
    /// Each node that a further body has too, with that body.
    pub shared: BTreeSet<(u32, u32)>,
    /// False after a fault in the bodies, when what lies on no body proves nothing.
    pub is_complete: bool,
}

/// The mesh with its bodies: what the other parts of a model refer to.
pub(super) struct Scene<'a> {
    pub mesh: &'a Mesh,
    pub geometry: Geometry,
    pub bodies: &'a [Body],
    pub owners: Owners,
}

impl Scene<'_> {
    pub fn has_node(&self, node: u32) -> bool {
        self.owners.node[node as usize] != NOBODY
    }

    pub fn nodes(&self) -> impl Iterator<Item = u32> {
        (0..self.mesh.points.len() as u32).filter(|&node| self.has_node(node))
    }

    /// Requires every cell of the group called `name` to lie on the bodies.
    pub fn require_on_bodies(&self, found: &mut Findings, key: &[&str], name: &str, cells: &[u32]) {
        let is_off =
            |cell: &&u32| !self.mesh.cells.nodes(**cell as usize).iter().all(|&node| self.has_node(node));
        if let Some(&cell) = cells.iter().find(is_off).filter(|_| self.owners.is_complete) {
            let number = self.mesh.cell_numbers[cell as usize];
            found.error(
                key,
                format!("element {number} of `{name}` lies on no body; mesh the group with its body"),
            );
        }
    }
}

pub(super) fn resolve(
    found: &mut Findings,
    mesh: &Mesh,
    geometry: Geometry,
    given: &[(String, parts::Body)],
    materials: &[(String, Material)],
    obstacles: &[Obstacle],
) -> (Vec<Body>, Owners) {
    let mut owners = Owners {
        cell: vec![NOBODY; mesh.cells.len()],
        node: vec![NOBODY; mesh.points.len()],
        shared: BTreeSet::new(),
        is_complete: true,
    };
    for (_, cells) in meshed(obstacles) {
        owners.is_complete &= !cells.is_empty();
        cells.iter().for_each(|&cell| owners.cell[cell as usize] = RIGID);
    }
    let mut bodies: Vec<Body> = Vec::with_capacity(given.len());
    for (name, body) in given {
        let (key, group) = groups::chosen("body", name, body.group.as_deref());
        let cells = elements(found, &key, mesh, group, &owners);
        owners.is_complete &= !cells.is_empty();
        if let Some(cell) = owners.claim(mesh, &cells, bodies.len() as u32) {
            let rival = match bodies.get(owners.cell[cell] as usize) {
                Some(rival) => format!("the body `{}`", rival.name),
                None => "an obstacle".to_owned(),
            };
            found.error(
                &key,
                format!("element {} is also in {rival}; it can be in only one", mesh.cell_numbers[cell]),
            );
        }
        if cells.iter().any(|&cell| mesh.cells.kind(cell as usize) == CellKind::Line3) {
            found.error(&key, "a 1D body takes only line2 elements, not line3; mesh it to first order");
        }
        found.not_negative(&["body", name, "damping"], body.damping);
        bodies.push(Body {
            name: name.clone(),
            cells,
            material: material(found, name, &body.material, materials),
            integration: body.integration,
            section: section(found, name, body, geometry),
            damping: body.damping,
        });
    }
    if owners.is_complete {
        check_coverage(found, mesh, &mut owners, bodies.is_empty());
    }
    for (name, cells) in meshed(obstacles) {
        check_detached(found, mesh, name, cells, &owners, &bodies);
    }
    (bodies, owners)
}

fn meshed(obstacles: &[Obstacle]) -> impl Iterator<Item = (&str, &[u32])> {
    obstacles.iter().filter_map(|obstacle| match &obstacle.shape {
        ObstacleShape::Mesh(cells) => Some((obstacle.name.as_str(), cells.as_slice())),
        ObstacleShape::Formula(_) => None,
    })
}

/// The elements of a body's group; none after a fault.
fn elements(found: &mut Findings, key: &[&str], mesh: &Mesh, group: &str, owners: &Owners) -> Vec<u32> {
    let top = found.dimension;
    if group != ALL {
        let need = Need { dimensions: top..=top, user: "a body" };
        return groups::find(found, key, mesh, group, &need, &[ALL])
            .map_or(Vec::new(), |group| group.cells.clone());
    }
    let is_element = |cell: usize| mesh.cells.kind(cell).dimension() == top && owners.cell[cell] != RIGID;
    let cells: Vec<_> = (0..mesh.cells.len() as u32).filter(|&cell| is_element(cell as usize)).collect();
    if cells.is_empty() {
        found.error(key, "the obstacles leave no element for this body");
    } else if groups::named(mesh, ALL).iter().any(|own| own.cells != cells) {
        let message =
            format!("`all` means the whole mesh; for the mesh's own group of that name write `all:{top}d`");
        found.warn(key, message);
    }
    cells
}

impl Owners {
    /// Gives the cells and their nodes to `body`, and returns a cell that was already taken.
    fn claim(&mut self, mesh: &Mesh, cells: &[u32], body: u32) -> Option<usize> {
        let mut taken = None;
        for cell in cells.iter().map(|&cell| cell as usize) {
            if self.cell[cell] != NOBODY {
                taken.get_or_insert(cell);
                continue;
            }
            self.cell[cell] = body;
            for &node in mesh.cells.nodes(cell) {
                let owner = &mut self.node[node as usize];
                if *owner == NOBODY {
                    *owner = body;
                } else if *owner != body {
                    self.shared.insert((node, body));
                }
            }
        }
        taken
    }
}

fn material(found: &mut Findings, body: &str, name: &str, materials: &[(String, Material)]) -> Material {
    if let Some((_, material)) = materials.iter().find(|(known, _)| known == name) {
        return material.clone();
    }
    let hint = suggestion(name, materials.iter().map(|(known, _)| known.as_str()));
    found.error(&["body", body, "material"], format!("there is no material `{name}`; {hint}"));
    Material::new(Law::Elastic, 1.0, 0.0, 1.0)
}

fn section(found: &mut Findings, name: &str, body: &parts::Body, geometry: Geometry) -> f64 {
    let is_plane = matches!(geometry, Geometry::PlaneStrain | Geometry::PlaneStress);
    let mut section = 1.0;
    for (key, given, applies, home) in [
        ("area", body.area, geometry == Geometry::Bar, "1D"),
        ("thickness", body.thickness, is_plane, "plane strain and plane stress"),
    ] {
        match given.filter(|&size| found.positive(&["body", name, key], size)) {
            Some(size) if applies => section = size,
            Some(size) if size != 1.0 => {
                found.warn(&["body", name, key], format!("has no effect outside {home}"))
            }
            _ => {}
        }
    }
    section
}

fn check_coverage(found: &mut Findings, mesh: &Mesh, owners: &mut Owners, has_no_body: bool) {
    let top = found.dimension;
    let is_left = |cell: usize| owners.cell[cell] == NOBODY && mesh.cells.kind(cell).dimension() == top;
    let mut left = (0..mesh.cells.len()).filter(|&cell| is_left(cell));
    let message = match left.next() {
        Some(first) => {
            let holders =
                mesh.groups.iter().filter(|group| group.cells.iter().any(|&cell| is_left(cell as usize)));
            let remedy = match listing(holders.map(|group| group.name.as_str())) {
                names if names.is_empty() => "put them in a group, or use the group `all`".to_owned(),
                names => format!("add a body or a meshed obstacle for {names}"),
            };
            let (count, number) = (1 + left.count(), mesh.cell_numbers[first]);
            format!("elements with no body: {count}, the first being element {number}; {remedy}")
        }
        None if has_no_body => "the model has no body, only obstacles".to_owned(),
        None => return,
    };
    found.error(&["body"], message);
    owners.is_complete = false;
}

fn check_detached(
    found: &mut Findings,
    mesh: &Mesh,
    name: &str,
    cells: &[u32],
    owners: &Owners,
    bodies: &[Body],
) {
    let mut nodes = cells.iter().flat_map(|&cell| mesh.cells.nodes(cell as usize)).map(|&node| node as usize);
    if let Some(node) = nodes.find(|&node| owners.node[node] != NOBODY) {
        let (number, body) = (mesh.node_numbers[node], &bodies[owners.node[node] as usize].name);
        let message =
            format!("shares node {number} with the body `{body}`; mesh the obstacle with nodes of its own");
        found.error(&["obstacle", name], message);
    }
}
