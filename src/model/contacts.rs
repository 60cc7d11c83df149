//! Resolves the sides of contacts, and looks for contacts that are likely wrong or missing.

use super::bodies::Scene;
use super::findings::{Findings, listing};
use super::groups::{self, ALL, Need};
use super::resolved::{Contact, Obstacle, ObstacleShape, Side};
use crate::contact::ContactOptions;

pub(super) fn resolve(
    found: &mut Findings,
    scene: &Scene,
    obstacles: &[Obstacle],
    given: &[(String, ([String; 2], ContactOptions))],
) -> Vec<Contact> {
    let mut contacts = Vec::with_capacity(given.len());
    for (name, ([first, second], options)) in given {
        let key = ["contact", name, "between"];
        let first_side = side(found, &key, scene, obstacles, first);
        let second_side =
            if second == first { first_side.clone() } else { side(found, &key, scene, obstacles, second) };
        match (first_side, second_side) {
            (Some(Side::Obstacle(_)), Some(Side::Obstacle(_))) => {
                found.error(&key, "two obstacles cannot touch; the first side must be deformable");
            }
            (Some(Side::Obstacle(_)), _) => {
                found.error(&key, format!("an obstacle comes second; write [{second:?}, {first:?}]"));
            }
            (Some(first), Some(second)) => {
                contacts.push(Contact {
                    name: name.clone(),
                    sides: [first, second],
                    options: options.clone(),
                });
            }
            _ => {}
        }
    }
    contacts
}

fn side(
    found: &mut Findings,
    key: &[&str],
    scene: &Scene,
    obstacles: &[Obstacle],
    name: &str,
) -> Option<Side> {
    let top = found.dimension;
    let need = Need { dimensions: top - 1..=top, user: "a contact" };
    if name == ALL {
        return Some(Side::All);
    }
    if let Some(body) = scene.bodies.iter().find(|body| body.name == name) {
        return Some(Side::Cells(body.cells.clone()));
    }
    if let Some(index) = obstacles.iter().position(|obstacle| obstacle.name == name) {
        let is_on_body =
            |&cell: &u32| scene.mesh.cells.nodes(cell as usize).iter().all(|&node| scene.has_node(node));
        let mut namesakes = groups::named(scene.mesh, name).into_iter();
        let rival = namesakes
            .find(|group| need.dimensions.contains(&group.dimension) && group.cells.iter().any(is_on_body));
        if rival.is_some() && matches!(obstacles[index].shape, ObstacleShape::Formula(_)) {
            found.error(
                key,
                format!("`{name}` is both an obstacle and a mesh group; give the obstacle another name"),
            );
            return None;
        }
        return Some(Side::Obstacle(index));
    }
    let mut others: Vec<_> = scene.bodies.iter().map(|body| body.name.as_str()).collect();
    others.extend(obstacles.iter().map(|obstacle| obstacle.name.as_str()).chain([ALL]));
    let cells = &groups::find(found, key, scene.mesh, name, &need, &others)?.cells;
    let is_its_mesh =
        |obstacle: &&Obstacle| matches!(&obstacle.shape, ObstacleShape::Mesh(own) if own == cells);
    if let Some(obstacle) = obstacles.iter().find(is_its_mesh) {
        found.error(key, format!("`{name}` is rigid; call it by its obstacle's name, `{}`", obstacle.name));
        return None;
    }
    scene.require_on_bodies(found, key, name, cells);
    Some(Side::Cells(cells.clone()))
}

/// For a model without faults.
pub(super) fn warn_of_slips(
    found: &mut Findings,
    scene: &Scene,
    obstacles: &[Obstacle],
    contacts: &[Contact],
) {
    for (index, contact) in contacts.iter().enumerate() {
        warn_if_welded(found, scene, contact);
        let [first, second] = &contact.sides;
        let is_twin = |other: &&Contact| {
            other.sides == contact.sides || (other.sides[0] == *second && other.sides[1] == *first)
        };
        if let Some(twin) = contacts[..index].iter().find(is_twin) {
            found.warn(&["contact", &contact.name], format!("has the same sides as `contact.{}`", twin.name));
        }
    }
    for (index, obstacle) in obstacles.iter().enumerate() {
        if !contacts.iter().any(|contact| [Side::All, Side::Obstacle(index)].contains(&contact.sides[1])) {
            found.warn(&["obstacle", &obstacle.name], "is in no contact, so bodies pass through it");
        }
    }
    warn_of_loose_bodies(found, scene, contacts);
}

/// Bodies that share nodes cannot part there, whatever the contact says.
fn warn_if_welded(found: &mut Findings, scene: &Scene, contact: &Contact) {
    let [first, second] = &contact.sides;
    if scene.owners.shared.is_empty() || (first == second && *first != Side::All) {
        return;
    }
    let nodes = |side: &Side| match side {
        Side::All => scene.nodes().collect(),
        Side::Cells(cells) => groups::nodes_of(scene.mesh, cells),
        Side::Obstacle(_) => Vec::new(),
    };
    let sides = [nodes(first), nodes(second)];
    let mut welds = scene
        .owners
        .shared
        .iter()
        .filter(|(node, _)| sides.iter().all(|side| side.binary_search(node).is_ok()));
    if let Some(&(node, body)) = welds.next() {
        let [one, other] =
            [scene.owners.node[node as usize], body].map(|body| &scene.bodies[body as usize].name);
        let message = format!(
            "`{one}` and `{other}` share node {}, so they are bonded there; to let them part, mesh them with \
             nodes of their own",
            scene.mesh.node_numbers[node as usize]
        );
        found.warn(&["contact", &contact.name], message);
    }
}

/// Of several separate parts, each is expected in some contact.
fn warn_of_loose_bodies(found: &mut Findings, scene: &Scene, contacts: &[Contact]) {
    let mut part: Vec<_> = (0..scene.bodies.len()).collect();
    for &(node, body) in &scene.owners.shared {
        let (kept, merged) = (part[scene.owners.node[node as usize] as usize], part[body as usize]);
        if kept != merged {
            part.iter_mut().filter(|part| **part == merged).for_each(|part| *part = kept);
        }
    }
    let mut has_contact = vec![false; part.len()];
    for side in contacts.iter().flat_map(|contact| &contact.sides) {
        match side {
            Side::All => return,
            Side::Cells(cells) => {
                for &cell in cells {
                    let node = scene.mesh.cells.nodes(cell as usize)[0];
                    has_contact[part[scene.owners.node[node as usize] as usize]] = true;
                }
            }
            Side::Obstacle(_) => {}
        }
    }
    let loose = scene.bodies.iter().zip(&part).filter(|(_, part)| !has_contact[**part]);
    let names = listing(loose.map(|(body, _)| body.name.as_str()));
    if !names.is_empty() && part.iter().any(|other| *other != part[0]) {
        let message = format!(
            "none is defined for {names}, so other bodies pass through; `between = [\"all\", \"all\"]` \
             covers every body"
        );
        found.warn(&["contact"], message);
    }
}
