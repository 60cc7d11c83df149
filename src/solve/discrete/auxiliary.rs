//! The nodes that the mesh lacks: those of analytic obstacles, of reference points and of bolts, and the markers.
//!
//! *Markers* carry the inertia of a rigid body. They are a pair of equal masses for each dimension, with the same mass,
//! centre and second moments as its elements. So all that is summed over nodes holds for a rigid body too.

use std::collections::BTreeMap;
use std::ops::Range;

use nalgebra::Matrix3;

use super::gradient::central_normal;
use super::numbering::SolverNumbering;
use super::weights;
use crate::contact::{Aabb, RigidShape};
use crate::element::{Geometry, MassQuadrature};
use crate::model::Model;
use crate::model::assembly::{PointKind, ResolvedPoint};
use crate::model::resolved::{ObstacleShape, ResolvedBody};
use crate::simd::Vec3;
use crate::solve::assembly::PointNodes;

/// A point whose nodes are all within this share of the model's size of it takes that size for its lever.
const SHORTEST_LEVER: f64 = 1e-6;

/// The nodes of one reference point.
pub(super) struct PointLayout {
    pub nodes: PointNodes,
    /// The markers, and the mass of each.
    pub markers: Range<usize>,
    pub marker_mass: f64,
}

pub(super) struct AuxiliaryNodes {
    /// The point that each obstacle turns about, if it does.
    pub pivots: Vec<Option<PointNodes>>,
    pub points: Vec<PointLayout>,
    /// The node of each bolt's shortening.
    pub bolts: Vec<u32>,
    /// Those that count to each body: its own, and those of the couplings and bolts whose first node it has.
    pub of_bodies: Vec<Range<usize>>,
    /// All of these, which follow the nodes of the obstacles.
    pub all: Range<usize>,
}

/// Some nodes that are still to be added.
struct NodeSet {
    name: usize,
    places: Vec<Vec3>,
    body: Option<usize>,
}

impl AuxiliaryNodes {
    /// Adds them to the `numbering`, after those of the analytic obstacles.
    pub(super) fn add(model: &Model, numbering: &mut SolverNumbering) -> Self {
        let bounds = Aabb::of(numbering.reference.iter().copied());
        let (extent, origin) = (bounds.diagonal(), numbering.origin.xyz());
        let mut name = add_analytic_obstacles(model, numbering, bounds);
        let mut sets = Vec::new();
        let mut plan = |places: Vec<Vec3>, body| {
            name += places.len();
            sets.push(NodeSet { name: name - places.len(), places, body });
        };
        let body_at = |node: u32| numbering.body_of(numbering.solver_nodes[node as usize]);
        for rotation in model.obstacles.iter().filter_map(|obstacle| obstacle.rotation.as_ref()) {
            plan(vec![Vec3::from(rotation.center) - origin, Vec3::zeros()], None);
        }
        let mut figures = Vec::new();
        for point in &model.assembly.points {
            let (center, markers, marker_mass, body) = match point.kind {
                PointKind::RigidBody(index) => {
                    let (center, markers, mass) = markers(model, numbering, &model.bodies[index]);
                    (center, markers, mass, Some(index))
                }
                _ => (centroid(model, numbering, point), Vec::new(), 0.0, body_at(point.carrier)),
            };
            let center = point.center.map_or(center, |center| Vec3::from(center) - origin);
            let arms = numbering
                .renumber(&point.nodes)
                .map(|node| (numbering.reference[node as usize].xyz() - center).norm());
            let lever = Some(arms.fold(0.0, f64::max)).filter(|&lever| lever > SHORTEST_LEVER * extent);
            figures.push((lever.unwrap_or(extent), marker_mass));
            plan([center, Vec3::zeros()].into_iter().chain(markers).collect(), body);
        }
        model.assembly.bolts.iter().for_each(|bolt| plan(vec![Vec3::zeros()], body_at(bolt.pairs[0][1])));

        let (first, mut added, mut of_bodies) =
            (numbering.reference.len(), vec![0..0; sets.len()], vec![0..0; model.bodies.len()]);
        let mut by_body: Vec<_> = sets.iter().zip(&mut added).collect();
        by_body.sort_by_key(|(set, _)| set.body);
        for (set, nodes) in by_body {
            *nodes = numbering.add_nodes(set.name, &set.places);
            if let Some(own) = set.body.map(|body| &mut of_bodies[body]) {
                *own = nodes.start - own.len()..nodes.end;
            }
        }
        let (mut added, geometry) = (added.into_iter(), model.geometry);
        let pivots = model.obstacles.iter().map(|obstacle| {
            Some(PointNodes::new(
                obstacle.rotation.as_ref().and_then(|_| added.next())?.start as u32,
                extent,
                geometry,
            ))
        });
        let pivots = pivots.collect();
        let points = figures.into_iter().zip(&mut added).map(|((lever, marker_mass), nodes)| PointLayout {
            nodes: PointNodes::new(nodes.start as u32, lever, geometry),
            markers: nodes.start + 2..nodes.end,
            marker_mass,
        });
        let points = points.collect();
        let bolts = added.map(|nodes| nodes.start as u32).collect();
        Self { pivots, points, bolts, of_bodies, all: first..numbering.reference.len() }
    }
}

/// Adds the nodes of the obstacles that have a formula, for a mesh within these `bounds`. Returns the next free name.
fn add_analytic_obstacles(model: &Model, numbering: &mut SolverNumbering, bounds: Aabb) -> usize {
    let mut name = model.obstacles.len();
    for (index, obstacle) in model.obstacles.iter().enumerate() {
        let ObstacleShape::Formula(shape) = obstacle.shape else { continue };
        let center = Vec3::from(shape.origin()) - numbering.origin.xyz();
        let mut nodes = numbering.add_nodes(index, &[center]);
        if obstacle.rotation.is_some() {
            let reach = bounds.diagonal() + (center - bounds.center().xyz()).norm();
            let corners: Vec<Vec3> =
                corners(&shape, reach, model.geometry.dimension()).map(|arm| center + arm).collect();
            nodes.end = numbering.add_nodes(name, &corners).end;
            name += corners.len();
        }
        numbering.obstacles[index].nodes = nodes;
    }
    name
}

/// The arms of the corners of a triangle or a tetrahedron around what a `shape` has within `reach`.
fn corners(shape: &RigidShape, reach: f64, dimension: usize) -> impl Iterator<Item = Vec3> {
    let stretch = match *shape {
        RigidShape::Plane { .. } => Matrix3::identity() * reach,
        RigidShape::Sphere { radius, .. } => Matrix3::identity() * radius,
        RigidShape::Cylinder { axis, radius, .. } => {
            let along = Vec3::from(axis) * Vec3::from(axis).transpose();
            ((Matrix3::identity() - along) * radius + along * reach) * std::f64::consts::SQRT_2
        }
    };
    // These are around the unit circle and the unit sphere.
    let root = 3.0_f64.sqrt();
    let regular = match dimension {
        2 => vec![[2.0, 0.0, 0.0], [-1.0, root, 0.0], [-1.0, -root, 0.0]],
        _ => vec![[root; 3], [root, -root, -root], [-root, root, -root], [-root, -root, root]],
    };
    regular.into_iter().map(move |corner| stretch * Vec3::from(corner))
}

fn centroid(model: &Model, numbering: &SolverNumbering, point: &ResolvedPoint) -> Vec3 {
    let shares = weights::shares(model, numbering, &point.cells).into_iter();
    shares.map(|(node, share)| numbering.reference[node as usize].xyz() * share).sum()
}

/// The centre of mass of a `body`, the places of its markers, and the mass of each.
fn markers(model: &Model, numbering: &SolverNumbering, body: &ResolvedBody) -> (Vec3, Vec<Vec3>, f64) {
    let (cells, dimension, is_ring) =
        (&model.mesh.cells, model.geometry.dimension(), model.geometry == Geometry::Axisymmetric);
    let points =
        |cell: u32| numbering.points(&Vec::from_iter(numbering.renumber(cells.nodes(cell as usize))));
    let (near, mut rules) = (points(body.cells[0])[0], BTreeMap::new());
    let (mut volume, mut first, mut second) = (0.0, Vec3::zeros(), Matrix3::zeros());
    for &cell in &body.cells {
        let kind = cells.kind(cell as usize);
        let rule = rules
            .entry(kind)
            .or_insert_with(|| MassQuadrature::for_moments(kind, is_ring).on_surface_if(body.is_shell()));
        let mut own = rule.moments(&points(cell), near);
        if body.is_shell() {
            let normal = central_normal(kind, &points(cell));
            own.2 += normal * normal.transpose() * (own.0 * body.section.powi(2) / 12.0);
        }
        // The mesh may have a cell's nodes in mirrored order.
        let sign = own.0.signum();
        (volume, first, second) = (volume + sign * own.0, first + own.1 * sign, second + own.2 * sign);
    }
    let (mean, section) = (first / volume, if is_ring { std::f64::consts::TAU } else { body.section });
    let mut spread = (second / volume - mean * mean.transpose()) * dimension as f64;
    (dimension..3).for_each(|axis| spread[(axis, axis)] = 1.0);
    // A body that is too flat for this has inverted elements, which are reported with the masses.
    let arms = spread.cholesky().map_or(Matrix3::zeros(), |factors| factors.unpack());
    let places =
        (0..dimension).flat_map(|axis| [-1.0, 1.0].map(|sign| near + mean + arms.column(axis) * sign));
    (near + mean, places.collect(), body.material.density * section * volume / (2 * dimension) as f64)
}
