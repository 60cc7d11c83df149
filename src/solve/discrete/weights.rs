//! The share that each node has in some cells of the mesh.

use std::collections::{BTreeMap, BTreeSet};

use smallvec::SmallVec;

use super::numbering::SolverNumbering;
use crate::element::Geometry;
use crate::mesh::CellKind;
use crate::model::Model;

/// The order of the quadrature for loads on a cell of this kind.
pub(super) fn quadrature_order(kind: CellKind) -> usize {
    if kind == kind.linear() { 2 } else { 4 }
}

/// The integral of each node's shape function over some undeformed `cells`, times the `section` of each.
pub(super) fn integrals(
    model: &Model,
    numbering: &SolverNumbering,
    cells: &[u32],
    section: impl Fn(CellKind, &[u32]) -> f64,
) -> Vec<(u32, f64)> {
    integrate(model, numbering, cells, section, |kind, local, at| kind.shape(local, at).value)
}

/// Those integrals over some `elements`, each with the section of its body.
pub(super) fn volumes(model: &Model, numbering: &SolverNumbering, elements: &[u32]) -> Vec<(u32, f64)> {
    let (mut sums, elements) = (BTreeMap::<u32, f64>::new(), BTreeSet::from_iter(elements));
    for body in &model.bodies {
        let own = Vec::from_iter(body.cells.iter().copied().filter(|cell| elements.contains(cell)));
        let section =
            if model.geometry == Geometry::Axisymmetric { std::f64::consts::TAU } else { body.section };
        for (node, volume) in integrals(model, numbering, &own, |_, _| section) {
            *sums.entry(node).or_default() += volume;
        }
    }
    sums.into_iter().collect()
}

/// Those integrals without a section, scaled to add up to 1.
pub(super) fn shares(model: &Model, numbering: &SolverNumbering, cells: &[u32]) -> Vec<(u32, f64)> {
    normalized(integrals(model, numbering, cells, |_, _| 1.0))
}

/// The same with equal parts for the nodes of a cell. They are positive also at the corners of a quadratic one.
pub(super) fn positive_shares(model: &Model, numbering: &SolverNumbering, cells: &[u32]) -> Vec<(u32, f64)> {
    normalized(integrate(model, numbering, cells, |_, _| 1.0, |kind, _, _| 1.0 / kind.node_count() as f64))
}

fn normalized(mut weights: Vec<(u32, f64)>) -> Vec<(u32, f64)> {
    let total: f64 = weights.iter().map(|weight| weight.1).sum();
    // Points on the axis of symmetry have no area, so they take equal shares.
    let equal = 1.0 / weights.len() as f64;
    weights.iter_mut().for_each(|weight| weight.1 = if total > 0.0 { weight.1 / total } else { equal });
    weights
}

fn integrate(
    model: &Model,
    numbering: &SolverNumbering,
    cells: &[u32],
    section: impl Fn(CellKind, &[u32]) -> f64,
    function: impl Fn(CellKind, usize, [f64; 3]) -> f64,
) -> Vec<(u32, f64)> {
    let (mut weights, is_ring) = (BTreeMap::<u32, f64>::new(), model.geometry == Geometry::Axisymmetric);
    for &cell in cells {
        let kind = model.mesh.cells.kind(cell as usize);
        let nodes: SmallVec<[u32; 20]> = numbering.renumber(model.mesh.cells.nodes(cell as usize)).collect();
        let (points, section) = (numbering.points(&nodes), section(kind, &nodes));
        for (at, weight) in kind.quadrature(quadrature_order(kind)) {
            let (place, [a, b, c]) = kind.place(&points, at);
            let measure = [1.0, a.norm(), a.cross(&b).norm(), a.cross(&b).dot(&c).abs()][kind.dimension()];
            let measure =
                weight * measure * section * if is_ring && kind != CellKind::Point1 { place.x } else { 1.0 };
            for (local, &node) in nodes.iter().enumerate() {
                *weights.entry(node).or_default() += measure * function(kind, local, at);
            }
        }
    }
    weights.into_iter().collect()
}

/// The part of a point mass that is at one node.
pub(super) struct SpreadMass {
    pub node: u32,
    /// A node of the mesh that it goes with.
    pub carrier: u32,
    pub mass: f64,
}
