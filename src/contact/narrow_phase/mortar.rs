//! Mortar constraints: the gap weighted by a multiplier function and integrated over the faces' overlap
//! (Belytschko, X.5.64), so that a uniform pressure crosses unlike meshes unchanged.
//!
//! Multipliers are piecewise linear on the secondary (slave) side. A quadratic face is cut into linear facets for them,
//! since its own shape functions do not all have positive integrals.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::block::PairBlock;
use super::context::DetectionContext;
use super::pair_detector::{BlockPartition, PairDetector};
use crate::contact::broad_phase::{Candidate, KdIndex, ProximityQuery, SearchCriteria};
use crate::contact::constraint::{Constraint, PairKey, Weights, weighted_sum};
use crate::contact::geometry::{FaceGeometry, integrate_overlap, unit};
use crate::contact::surface::{Entity, Face, Interface, Surface, vertex_sagitta};
use crate::contact::tolerances::mortar::{
    MORTAR_DEPTH_GROWTH, MORTAR_MAX_DEPTH, MORTAR_MIN_AREA, MORTAR_OPPOSING_COSINE, MORTAR_SEARCH_PADDING,
    MORTAR_TANGENT_COSINE, SAME_TANGENT_COSINE,
};
use crate::mesh::CellKind;
use crate::mesh::CellKind::{Line2, Line3, Quad4, Quad8, Tri3, Tri6};
use crate::simd::{PaddedVec3, Vec3};

/// A thread takes at least this many pairs of faces, so that the work outweighs handing it over.
const MIN_PAIRS_PER_TASK: usize = 64;

/// Its candidates are pairs of a secondary and a primary face. Its constraints are keyed by the secondary vertex that
/// carries the multiplier, and by the primary component.
pub(super) struct MortarDetector;

impl PairDetector for MortarDetector {
    fn entities(&self) -> [Entity; 2] {
        [Entity::Vertex, Entity::Component]
    }

    fn applies_to(&self, _: &Surface, interface: &Interface) -> bool {
        interface.has_faces_on_side_b() && interface.allows_mortar()
    }

    fn partition(&self) -> BlockPartition {
        BlockPartition::Whole(Entity::Face)
    }

    fn build_indices(&self, context: &DetectionContext, criteria: &SearchCriteria) -> Vec<KdIndex> {
        context.index_faces(criteria)
    }

    fn search_from(
        &self,
        context: &DetectionContext,
        query: &ProximityQuery,
        face: u32,
        found: &mut Vec<Candidate>,
    ) {
        let (surface, interface) = (context.surface, context.interface);
        let own = interface.face(surface, face);
        let bounds =
            context.bounds(&surface.faces[face as usize].nodes).inflated(MORTAR_SEARCH_PADDING * own.size);
        query.visit_opposite(&own, &bounds, |index| {
            let (key, other) = (PairKey::new(face, index), interface.face(surface, index));
            if query.criteria.claims(|interface| key.both().map(|face| interface.face(surface, face)))
                && interface.uses_mortar(&own, &other)
                && interface.is_mortar_secondary(&own, &other)
            {
                found.push(Candidate::new(key, own.shares_component(&other)));
            }
        });
    }

    /// A rank integrates every face that has one of its nodes, so that its multipliers are complete.
    fn is_owned(&self, context: &DetectionContext, face: u32) -> bool {
        context.surface.faces[face as usize].nodes.iter().any(|&node| context.ownership.owns(node))
    }

    fn updates_through_candidates(&self) -> bool {
        false
    }

    /// Integrates all candidates anew. None is ever deferred.
    fn update(&self, context: &DetectionContext, block: &mut PairBlock) {
        let mut constraints = assemble(context, block);
        for constraint in &mut constraints {
            let area = constraint.history.area;
            match find(&block.constraints, constraint.key) {
                Some(old) => constraint.inherit(old),
                None => constraint.start_history(context.previous_gap(constraint), area),
            }
            (constraint.history.initial_area, constraint.history.area) = (area, area);
        }
        block.constraints = constraints;
    }

    fn reevaluate(&self, context: &DetectionContext, block: &PairBlock, moved: &mut Vec<Constraint>) {
        let new = assemble(context, block);
        moved.extend(block.constraints.iter().map(|old| old.with_geometry_of(find(&new, old.key).cloned())));
    }

    fn faceting_allowance(&self, surface: &Surface, constraint: &Constraint, position: &[PaddedVec3]) -> f64 {
        let sagitta = |&(node, _): &(u32, f64)| {
            vertex_sagitta(surface, surface.vertices_at(node).start as u32, position)
        };
        constraint.weights.iter().map(sagitta).fold(0.0, f64::max)
    }

    /// Another edge may now serve as the tangent. Friction must not turn from the one to the other.
    fn adapt_to_numbering(&self, context: &DetectionContext, constraint: &mut Constraint) {
        if unit(tangent(context, constraint)).dot(&unit(constraint.tangent)) < SAME_TANGENT_COSINE {
            constraint.tangent = Vec3::zeros();
        }
    }

    fn sort(&self, constraints: &mut [Constraint]) {
        constraints.sort_by_key(|constraint| constraint.key);
    }
}

/// The constraint with this key, among `constraints` that are sorted by key.
fn find(constraints: &[Constraint], key: PairKey) -> Option<&Constraint> {
    constraints.binary_search_by_key(&key, |constraint| constraint.key).ok().map(|index| &constraints[index])
}

/// The first edge at a constraint's vertex that lies roughly in the contact plane; zero if there is none.
fn tangent(context: &DetectionContext, constraint: &Constraint) -> Vec3 {
    let vertex = &context.surface.vertices[constraint.key.first as usize];
    let mut edges = context.surface.incident_edges(vertex, context.motion.position);
    edges.find(|edge| unit(*edge).dot(&constraint.normal).abs() < MORTAR_TANGENT_COSINE).unwrap_or_default()
}

/// The linear facets of a kind of face, each as its kind and its local nodes.
fn linear_facets(kind: CellKind) -> &'static [(CellKind, &'static [usize])] {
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

/// The integrals of one multiplier function Φ over the overlap of two faces.
struct MortarIntegral {
    /// The secondary vertex and the primary component.
    key: PairKey,
    /// The secondary and the primary face.
    faces: PairKey,
    /// ∫ Φ dA.
    area: f64,
    /// ∫ Φ n dA, where n is the secondary face's inward normal.
    normal: Vec3,
    /// ∫ Φ N dA for each secondary node's shape function N, and its negative for each primary node's.
    weights: Weights,
}

/// Turns reference coordinates in a facet, which has these `nodes` of a face, into those in the face.
fn face_coordinates(face: &FaceGeometry, facet: &FaceGeometry, nodes: &[usize], at: [f64; 2]) -> [f64; 2] {
    [0, 1].map(|axis| {
        nodes
            .iter()
            .enumerate()
            .map(|(local, &node)| facet.shape_function(local, at) * face.node_coordinates(node)[axis])
            .sum()
    })
}

/// The integrals of a pair of faces, one for each secondary node; empty if the faces do not oppose and overlap.
/// `extra_depth` is added to the limit of their overlap.
fn integrate(context: &DetectionContext, key: PairKey, extra_depth: f64) -> Vec<MortarIntegral> {
    let (surface, position) = (context.surface, context.motion.position);
    let (secondary, primary) = (&surface.faces[key.first as usize], &surface.faces[key.second as usize]);
    let (own, other) = (secondary.geometry(position), primary.geometry(position));
    let outward = own.normal(own.center());
    if outward.dot(&other.normal(other.center())) > MORTAR_OPPOSING_COSINE {
        return Vec::new();
    }
    let blank = |local| MortarIntegral {
        key: PairKey::new(surface.vertex_of(secondary, local), primary.properties.component),
        faces: key,
        area: 0.0,
        normal: Vec3::zeros(),
        weights: secondary.nodes.iter().chain(&primary.nodes).map(|&node| (node, 0.0)).collect(),
    };
    let mut integrals = Vec::new();
    let facet = |face: &Face, kind, nodes: &[usize]| {
        FaceGeometry::new(kind, 0.0, |local| position[face.nodes[nodes[local]] as usize].xyz())
    };
    for &(kind, own_nodes) in linear_facets(secondary.kind) {
        let own_facet = facet(secondary, kind, own_nodes);
        for &(kind, other_nodes) in linear_facets(primary.kind) {
            let other_facet = facet(primary, kind, other_nodes);
            integrate_overlap(&own_facet, &other_facet, |here, there, measure| {
                if integrals.is_empty() {
                    integrals.extend((0..secondary.nodes.len()).map(blank));
                }
                let (at, opposite) = (
                    face_coordinates(&own, &own_facet, own_nodes, here),
                    face_coordinates(&other, &other_facet, other_nodes, there),
                );
                let shapes = (0..secondary.nodes.len()).map(|local| own.shape_function(local, at));
                let shapes: SmallVec<[f64; 16]> = shapes
                    .chain((0..primary.nodes.len()).map(|local| -other.shape_function(local, opposite)))
                    .collect();
                let (area, normal) = (measure * surface.section(secondary, own.place(at)), own.normal(at));
                for (local, &node) in own_nodes.iter().enumerate() {
                    let (integral, share) =
                        (&mut integrals[node], area * own_facet.shape_function(local, here));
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
    let sum =
        |field| integrals.iter().map(|integral| weighted_sum(&integral.weights, field).xyz()).sum::<Vec3>();
    let area: f64 = integrals.iter().map(|integral| integral.area).sum();
    let gap = -outward.dot(&sum(position));
    let previous_gap = gap + context.motion.elapsed * outward.dot(&sum(context.motion.rate));
    let limit = extra_depth
        + MORTAR_MAX_DEPTH
            * (secondary.properties.depth + primary.properties.depth.min(secondary.properties.depth));
    if gap.max(previous_gap) < -limit * area { Vec::new() } else { integrals }
}

/// One constraint for each secondary vertex and primary component, sorted by key. Their histories hold only the area.
fn assemble(context: &DetectionContext, block: &PairBlock) -> Vec<Constraint> {
    let extra_depth =
        MORTAR_DEPTH_GROWTH * block.constraints.iter().map(|constraint| -constraint.gap).fold(0.0, f64::max);
    let pairs = block.candidates.par_iter().with_min_len(MIN_PAIRS_PER_TASK);
    let mut integrals: Vec<MortarIntegral> =
        pairs.flat_map_iter(|candidate| integrate(context, candidate.key, extra_depth)).collect();
    integrals
        .retain(|integral| context.ownership.owns(context.surface.vertex_nodes[integral.key.first as usize]));
    integrals.sort_by_key(|integral| integral.key);
    integrals
        .chunk_by(|a, b| a.key == b.key)
        .filter_map(|integrals| assemble_one(context, integrals))
        .collect()
}

/// Sums the integrals of one key into a constraint, whose gap is ∫ Φ g dA / ∫ Φ dA.
fn assemble_one(context: &DetectionContext, integrals: &[MortarIntegral]) -> Option<Constraint> {
    let (surface, position, faces) = (context.surface, context.motion.position, integrals[0].faces);
    let (area, secondary) =
        (integrals.iter().map(|integral| integral.area).sum::<f64>(), &surface.faces[faces.first as usize]);
    let geometry = secondary.geometry(position);
    if area
        <= MORTAR_MIN_AREA
            * secondary.measure(position)
            * surface.section(secondary, geometry.place(geometry.center()))
    {
        return None;
    }
    let [own, other] = faces.both().map(|face| context.interface.face(surface, face));
    let mut constraint = Constraint::between(context.interface_index, integrals[0].key, &own, &other);
    // One stiffness for the whole pair of sides keeps the gap uniform under a uniform pressure.
    constraint.compliance = [own, other].map(|side| context.interface.averages(&side).compliance);
    for &(node, weight) in integrals.iter().flat_map(|integral| &integral.weights) {
        match constraint.weights.iter_mut().find(|entry| entry.0 == node) {
            Some(entry) => entry.1 += weight / area,
            None => constraint.weights.push((node, weight / area)),
        }
    }
    let vertex = &surface.vertices[constraint.key.first as usize];
    let origin = position[vertex.node as usize];
    let separation: Vec3 = constraint
        .weights
        .iter()
        .map(|&(node, weight)| (position[node as usize] - origin).xyz() * weight)
        .sum();
    constraint.normal = unit(integrals.iter().map(|integral| integral.normal).sum());
    constraint.gap = constraint.normal.dot(&separation);
    constraint.tangent = tangent(context, &constraint);
    (constraint.history.initial_area, constraint.history.area) = (area, area);
    Some(constraint)
}
