//! Mortar constraints: the gap weighted by a multiplier function and integrated over the faces' overlap
//! (Belytschko, X.5.64), so that a uniform pressure crosses unlike meshes unchanged.
//!
//! Multipliers are piecewise linear on the slave side. A quadratic face is cut into linear facets for them,
//! since its own shape functions do not all have positive integrals.

use rayon::prelude::*;

use super::block::{Block, Candidate};
use super::broad::Lookup;
use super::constraint::Weights;
use super::interface::Interface;
use super::projection::{Patch, unit};
use super::scene::Scene;
use super::surface::Face;
use super::{Constraint, clip};
use crate::mesh::CellKind::{self, *};
use crate::simd::Vec3;

/// A multiplier that covers less than this share of its faces is left out.
const SLIVER: f64 = 1e-7;

fn facets(kind: CellKind) -> &'static [(CellKind, &'static [usize])] {
    match kind {
        Line3 => &[(Line2, &[0, 2]), (Line2, &[2, 1])],
        Tri3 => &[(Tri3, &[0, 1, 2])],
        Tri6 => &[(Tri3, &[0, 3, 5]), (Tri3, &[3, 1, 4]), (Tri3, &[5, 4, 2]), (Tri3, &[3, 4, 5])],
        Quad4 => &[(Quad4, &[0, 1, 2, 3])],
        Quad8 => &[
            (Tri3, &[0, 4, 7]),
            (Tri3, &[1, 5, 4]),
            (Tri3, &[2, 6, 5]),
            (Tri3, &[3, 7, 6]),
            (Quad4, &[4, 5, 6, 7]),
        ],
        _ => &[(Line2, &[0, 1])],
    }
}

pub(super) fn search(scene: &Scene, lookup: &Lookup, item: u32, mut add: impl FnMut(Candidate)) {
    let (surface, interface) = (scene.surface, scene.interface);
    let own = interface.face(surface, item as usize);
    // The mean gap of a multiplier can close while parts of its faces are still apart.
    let bounds = scene.bounds(&surface.faces[item as usize].nodes).grown(0.2 * own.size);
    lookup.opposite(&own, &bounds, |found| {
        let other = interface.face(surface, found as usize);
        if lookup.claims(scene, |interface| [item, found].map(|face| interface.face(surface, face as usize)))
            && interface.uses_mortar(&own, &other)
            && interface.is_mortar_slave(&own, &other)
        {
            add(Candidate::new((item, found), own.properties.component == other.properties.component));
        }
    });
}

/// The integrals of one multiplier function over the overlap of two faces.
struct Integral {
    /// The slave vertex and the master piece.
    key: (u32, u32),
    faces: (u32, u32),
    area: f64,
    normal: Vec3,
    weights: Weights,
}

/// The reference point in a face of one in its facet.
fn in_face(face: &Patch, facet: &Patch, nodes: &[usize], at: [f64; 2]) -> [f64; 2] {
    [0, 1].map(|axis| {
        nodes
            .iter()
            .enumerate()
            .map(|(local, &node)| facet.weight(local, at) * face.node_at(node)[axis])
            .sum()
    })
}

fn integrate(scene: &Scene, key: (u32, u32), depth: f64) -> Vec<Integral> {
    let (surface, position) = (scene.surface, scene.motion.position);
    let (slave, master) = (&surface.faces[key.0 as usize], &surface.faces[key.1 as usize]);
    let (own, other) = (slave.patch(position), master.patch(position));
    let outward = own.normal(own.center());
    if outward.dot(&other.normal(other.center())) > -0.3 {
        return Vec::new();
    }
    let blank = |local| Integral {
        key: (surface.vertex_of(slave, local), master.properties.component),
        faces: key,
        area: 0.0,
        normal: Vec3::zeros(),
        weights: slave.nodes.iter().chain(&master.nodes).map(|&node| (node, 0.0)).collect(),
    };
    let mut integrals = Vec::new();
    let facet = |face: &Face, kind, nodes: &[usize]| {
        Patch::new(kind, 0.0, |local| position[face.nodes[nodes[local]] as usize].xyz())
    };
    for &(kind, own_nodes) in facets(slave.kind) {
        let own_facet = facet(slave, kind, own_nodes);
        for &(kind, other_nodes) in facets(master.kind) {
            let other_facet = facet(master, kind, other_nodes);
            clip::integrate(&own_facet, &other_facet, |here, there, measure| {
                if integrals.is_empty() {
                    integrals.extend((0..slave.nodes.len()).map(blank));
                }
                let (at, opposite) = (
                    in_face(&own, &own_facet, own_nodes, here),
                    in_face(&other, &other_facet, other_nodes, there),
                );
                let shapes = (0..slave.nodes.len()).map(|local| own.weight(local, at));
                let shapes: smallvec::SmallVec<[f64; 16]> = shapes
                    .chain((0..master.nodes.len()).map(|local| -other.weight(local, opposite)))
                    .collect();
                let (area, normal) = (measure * surface.section(slave, own.place(at)), own.normal(at));
                for (local, &node) in own_nodes.iter().enumerate() {
                    let (integral, share) = (&mut integrals[node], area * own_facet.weight(local, here));
                    (integral.area, integral.normal) =
                        (integral.area + share, integral.normal - normal * share);
                    integral
                        .weights
                        .iter_mut()
                        .zip(&shapes)
                        .for_each(|(weight, shape)| weight.1 += share * shape);
                }
            });
        }
    }
    // Faces that were back to back before the last motion are the far sides of thin parts.
    let sum = |field| {
        integrals
            .iter()
            .map(|integral| super::constraint::relative(&integral.weights, field).xyz())
            .sum::<Vec3>()
    };
    let area: f64 = integrals.iter().map(|integral| integral.area).sum();
    let gap = -outward.dot(&sum(position));
    let earlier_gap = gap + scene.motion.elapsed * outward.dot(&sum(scene.motion.rate));
    let limit = depth + 0.45 * (slave.properties.depth + master.properties.depth.min(slave.properties.depth));
    if gap.max(earlier_gap) < -limit * area { Vec::new() } else { integrals }
}

/// One constraint for each slave vertex and master piece, sorted by key, without memory.
pub(super) fn rows(scene: &Scene, block: &Block) -> Vec<Constraint> {
    let depth = 2.0 * block.constraints.iter().map(|constraint| -constraint.gap).fold(0.0, f64::max);
    let pairs = block.candidates.par_iter().with_min_len(64);
    let mut integrals: Vec<Integral> =
        pairs.flat_map_iter(|candidate| integrate(scene, candidate.key, depth)).collect();
    integrals.retain(|integral| scene.contacts.keeps(scene.surface.vertex_nodes[integral.key.0 as usize]));
    integrals.sort_by_key(|integral| integral.key);
    integrals.chunk_by(|a, b| a.key == b.key).filter_map(|parts| row(scene, parts)).collect()
}

fn row(scene: &Scene, parts: &[Integral]) -> Option<Constraint> {
    let (surface, position, faces) = (scene.surface, scene.motion.position, parts[0].faces);
    let (area, slave) = (parts.iter().map(|part| part.area).sum::<f64>(), &surface.faces[faces.0 as usize]);
    let patch = slave.patch(position);
    if area <= SLIVER * slave.measure(position) * surface.section(slave, patch.place(patch.center())) {
        return None;
    }
    let [own, other] = [faces.0, faces.1].map(|face| scene.interface.face(surface, face as usize));
    let mut constraint = Interface::constraint(scene.index, parts[0].key, &own, &other);
    // One stiffness for the whole pair of sides keeps the gap uniform under a uniform pressure.
    constraint.compliance =
        [own, other].map(|member| scene.interface.classes[&(member.properties.component, member.sides)][1]);
    for &(node, weight) in parts.iter().flat_map(|part| &part.weights) {
        match constraint.weights.iter_mut().find(|entry| entry.0 == node) {
            Some(entry) => entry.1 += weight / area,
            None => constraint.weights.push((node, weight / area)),
        }
    }
    let vertex = &surface.vertices[constraint.key.0 as usize];
    let origin = position[vertex.node as usize];
    let arm: Vec3 = constraint
        .weights
        .iter()
        .map(|&(node, weight)| (position[node as usize] - origin).xyz() * weight)
        .sum();
    constraint.normal = unit(parts.iter().map(|part| part.normal).sum());
    constraint.gap = constraint.normal.dot(&arm);
    constraint.tangent = surface
        .spokes(vertex, position)
        .find(|spoke| unit(*spoke).dot(&constraint.normal).abs() < 0.5)
        .unwrap_or_default();
    (constraint.history.area, constraint.history.present_area) = (area, area);
    Some(constraint)
}

pub(super) fn produce(scene: &Scene, block: &mut Block) {
    let mut rows = rows(scene, block);
    for constraint in &mut rows {
        let area = constraint.history.area;
        match block.constraints.binary_search_by_key(&constraint.key, |old| old.key) {
            Ok(old) => constraint.inherit(&block.constraints[old]),
            Err(_) => constraint.begin(scene.earlier_gap(constraint), area),
        }
        (constraint.history.area, constraint.history.present_area) = (area, area);
    }
    block.constraints = rows;
}
