//! Finds the points of a tie: for each node of its secondary side, the mean gap under a multiplier function.
//!
//! The functions and the integrals are those of mortar contact, so a uniform stress crosses unchanged. A gap that the
//! sides have as they are tied is bridged by the primary element's own deformation. The conditions then hold in every
//! rigid motion with constant weights, and their forces have no moment. That element bears the gap too, so its stress is
//! off by the gap over its depth.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::opposing::{OpposingFaces, face_size};
use crate::contact::{Face, FaceGeometry, integrate_overlap, linear_facets};
use crate::element::Geometry;
use crate::mesh::{CellKind, Cells};
use crate::simd::{PaddedVec3, Vec3};
use crate::solve::assembly::{DiscreteTie, TiePoint, affine_weights};
use crate::solve::tolerances::assembly::{
    LEAST_COVER, MEANT_GAP, MESH_ROUND_OFF, OPPOSING_COSINE, TIED_SHARE,
};

/// What a tie has found.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct TieOverview {
    pub name: String,
    pub points: usize,
    pub area: f64,
    pub widest_gap: f64,
    /// The mean of the gap over the depth of the element that bridges it, which is the error of that element's stress.
    #[serde(skip)]
    pub bridged_share: f64,
    /// Of the side that is more fully tied: how many nodes are left out, of how many, and one of them.
    pub missed: Option<([usize; 2], u32)>,
}

/// The part of a secondary face that lies over a primary one.
struct TieSegment {
    /// The index of each face.
    faces: [usize; 2],
    /// The integral of each secondary node's multiplier function times the shape function of each node of both faces.
    integrals: Vec<Vec<f64>>,
    area: f64,
    gap: f64,
    is_tied: bool,
}

/// The integrals of one multiplier function.
#[derive(Default)]
struct NodeIntegrals {
    area: f64,
    /// That over the whole of the faces which are tied in part.
    whole: f64,
    weights: [BTreeMap<u32, f64>; 2],
    /// The segment that has given it most, and how much.
    largest: ([usize; 2], f64),
}

/// Gives a `tie` its points, for these `cells` at this `position`.
pub(super) fn find_points(
    tie: &mut DiscreteTie,
    cells: &Cells,
    position: &[PaddedVec3],
    geometry: Geometry,
) -> TieOverview {
    let ([secondary, primary], is_ring) = (&tie.faces, geometry == Geometry::Axisymmetric);
    let opposing = OpposingFaces::new(primary, position, tie.tolerance);
    let of_face = |(own, face): (usize, &Face)| {
        let near = opposing.near(face).into_iter();
        let found = near.filter_map(|(index, other, tolerance)| {
            segment(([own, index], [face, other]), position, tolerance, is_ring)
        });
        found.collect::<Vec<_>>()
    };
    let segments: Vec<TieSegment> = secondary.par_iter().enumerate().flat_map_iter(of_face).collect();
    let tied = || segments.iter().filter(|segment| segment.is_tied);

    let mut nodes = BTreeMap::<u32, NodeIntegrals>::new();
    for segment in tied() {
        let [own, other] = [&secondary[segment.faces[0]], &primary[segment.faces[1]]];
        for (&node, integrals) in own.nodes.iter().zip(&segment.integrals) {
            let (sums, (of_own, of_other)) =
                (nodes.entry(node).or_default(), integrals.split_at(own.nodes.len()));
            for (weights, (face, integrals)) in
                sums.weights.iter_mut().zip([(own, of_own), (other, of_other)])
            {
                face.nodes
                    .iter()
                    .zip(integrals)
                    .for_each(|(&node, integral)| *weights.entry(node).or_default() += integral);
            }
            let area: f64 = of_own.iter().sum();
            sums.area += area;
            sums.largest = if area > sums.largest.1 { (segment.faces, area) } else { sums.largest };
        }
    }
    let touched: Vec<&Face> = BTreeSet::from_iter(tied().map(|segment| segment.faces[0]))
        .into_iter()
        .map(|face| &secondary[face])
        .collect();
    merge_slivers(&mut nodes, &touched, position, is_ring);

    let point = |(node, sums): (u32, NodeIntegrals)| {
        let [own, other] = [&secondary[sums.largest.0[0]], &primary[sums.largest.0[1]]];
        let [secondary, mut primary] = sums.weights;
        let arm = |(&other, &weight): (&u32, &f64)| {
            (position[other as usize] - position[node as usize]).xyz() * weight
        };
        let gap = secondary.iter().map(arm).sum::<Vec3>() - primary.iter().map(arm).sum::<Vec3>();
        let along = |face: &Face, vector| {
            affine_weights(cells.nodes(face.cell as usize), position, vector, geometry.dimension())
        };
        if gap.norm() > MESH_ROUND_OFF * sums.area * face_size(own, position) {
            along(other, gap)
                .into_iter()
                .for_each(|(node, weight)| *primary.entry(node).or_default() += weight);
        }
        let scaled = |weights: BTreeMap<u32, f64>, sign: f64| {
            weights
                .into_iter()
                .filter(|term| term.1 != 0.0)
                .map(|(node, weight)| (node, sign * weight / sums.area))
                .collect()
        };
        let shape = own.geometry(position);
        let outward = along(own, shape.normal(shape.center()));
        TiePoint {
            node,
            secondary: scaled(secondary, 1.0),
            primary: scaled(primary, -1.0),
            area: sums.area,
            outward,
            is_broken: false,
        }
    };
    let points: Vec<TiePoint> = nodes.into_iter().filter(|(_, sums)| sums.area > 0.0).map(point).collect();
    let missed = [0, 1].map(|side| missed_nodes(tie, side, &segments, position, is_ring));
    let bridged = tied().filter_map(|segment| {
        let bridge = &primary[segment.faces[1]].properties;
        (!bridge.is_rigid_body).then(|| segment.area * segment.gap.abs() / bridge.depth)
    });
    let area: f64 = tied().map(|segment| segment.area).sum();
    let overview = TieOverview {
        bridged_share: bridged.sum::<f64>() / area,
        name: tie.name.clone(),
        points: points.len(),
        area,
        widest_gap: tied().map(|segment| segment.gap.abs()).fold(0.0, f64::max),
        missed: missed[0].zip(missed[1]).map(|(a, b)| if a.0[0] * b.0[1] <= b.0[0] * a.0[1] { a } else { b }),
    };
    tie.points = points;
    overview
}

/// The area of a face, with its section.
fn area_of(face: &Face, position: &[PaddedVec3], is_ring: bool) -> f64 {
    let shape = face.geometry(position);
    face.measure(position) * face.section * if is_ring { shape.place(shape.center()).x } else { 1.0 }
}

/// The segment of a secondary and a primary face, if they oppose and are near enough to be meant.
fn segment(
    (faces, [secondary, primary]): ([usize; 2], [&Face; 2]),
    position: &[PaddedVec3],
    tolerance: f64,
    is_ring: bool,
) -> Option<TieSegment> {
    let (own, other) = (secondary.geometry(position), primary.geometry(position));
    let outward = own.normal(own.center());
    if outward.dot(&other.normal(other.center())) > OPPOSING_COSINE {
        return None;
    }
    let (count, section) = (secondary.nodes.len(), secondary.section.min(primary.section));
    let (mut integrals, mut area, mut gap) = (vec![vec![0.0; count + primary.nodes.len()]; count], 0.0, 0.0);
    if secondary.kind == CellKind::Point1 {
        let distance = (position[primary.nodes[0] as usize] - position[secondary.nodes[0] as usize]).xyz();
        (integrals[0], area, gap) = (vec![section; 2], section, outward.dot(&distance) * section);
    }
    let facets = |face: &Face| {
        let all = if face.kind == CellKind::Point1 { &[] } else { linear_facets(face.kind) };
        let facet = |&(kind, nodes): &(CellKind, &'static [usize])| {
            (FaceGeometry::new(kind, 0.0, |local| position[face.nodes[nodes[local]] as usize].xyz()), nodes)
        };
        all.iter().map(facet).collect::<Vec<_>>()
    };
    for (own_facet, own_nodes) in facets(secondary) {
        for (other_facet, other_nodes) in facets(primary) {
            integrate_overlap(&own_facet, &other_facet, |here, there, measure| {
                let (at, opposite) = (
                    own.coordinates_of(&own_facet, own_nodes, here),
                    other.coordinates_of(&other_facet, other_nodes, there),
                );
                let place = own.place(at);
                let part = measure * section * if is_ring { place.x } else { 1.0 };
                (area, gap) = (area + part, gap + part * outward.dot(&(other.place(opposite) - place)));
                for (local, &node) in own_nodes.iter().enumerate() {
                    let shapes = (0..count).map(|node| own.shape_function(node, at));
                    let shapes = shapes
                        .chain((0..primary.nodes.len()).map(|node| other.shape_function(node, opposite)));
                    let share = part * own_facet.shape_function(local, here);
                    integrals[node]
                        .iter_mut()
                        .zip(shapes)
                        .for_each(|(integral, shape)| *integral += share * shape);
                }
            });
        }
    }
    let gap = gap / area;
    let is_real = area
        > MESH_ROUND_OFF * area_of(secondary, position, is_ring).min(area_of(primary, position, is_ring));
    (is_real && gap.abs() <= MEANT_GAP * tolerance).then_some(TieSegment {
        faces,
        integrals,
        area,
        gap,
        is_tied: gap.abs() <= tolerance,
    })
}

/// Adds the integrals of each node that is barely covered to those of a neighbour on one of the `touched` faces. The
/// multiplier functions still add up to 1.
fn merge_slivers(
    nodes: &mut BTreeMap<u32, NodeIntegrals>,
    touched: &[&Face],
    position: &[PaddedVec3],
    is_ring: bool,
) {
    for face in touched {
        let facets = if face.kind == CellKind::Point1 {
            &[(CellKind::Point1, &[0_usize][..])]
        } else {
            linear_facets(face.kind)
        };
        let area = area_of(face, position, is_ring) / facets.len() as f64;
        for (local, count) in
            facets.iter().flat_map(|(_, locals)| locals.iter().map(|&local| (local, locals.len())))
        {
            nodes.entry(face.nodes[local]).or_default().whole += area / count as f64;
        }
    }
    let cover = |node: &u32| nodes[node].area / nodes[node].whole;
    let mut heirs = BTreeMap::<u32, u32>::new();
    for face in touched {
        let Some(&best) = face.nodes.iter().max_by(|a, b| cover(a).total_cmp(&cover(b))) else { continue };
        heirs.extend(
            face.nodes
                .iter()
                .filter(|node| cover(node) < LEAST_COVER * cover(&best))
                .map(|&node| (node, best)),
        );
    }
    for &node in heirs.keys() {
        let heir = std::iter::successors(Some(node), |node| heirs.get(node).copied()).last().unwrap_or(node);
        let Some(own) = nodes.remove(&node) else { continue };
        let sums = nodes.entry(heir).or_default();
        sums.area += own.area;
        for (weights, own) in sums.weights.iter_mut().zip(own.weights) {
            own.into_iter().for_each(|(node, weight)| *weights.entry(node).or_default() += weight);
        }
    }
}

/// How many nodes of one `side` are on no tied face, of how many that were meant, and one of them; `None` if none is.
fn missed_nodes(
    tie: &DiscreteTie,
    side: usize,
    segments: &[TieSegment],
    position: &[PaddedVec3],
    is_ring: bool,
) -> Option<([usize; 2], u32)> {
    // The area of each face that is tied, and that which is near the other side.
    let mut areas = vec![[0.0; 2]; tie.faces[side].len()];
    for segment in segments {
        let [tied, near] = &mut areas[segment.faces[side]];
        (*tied, *near) = (*tied + f64::from(segment.is_tied) * segment.area, *near + segment.area);
    }
    let mut is_tied = BTreeMap::<u32, bool>::new();
    for (face, areas) in tie.faces[side].iter().zip(areas) {
        let [tied, near] = areas.map(|area| area > TIED_SHARE * area_of(face, position, is_ring));
        face.nodes
            .iter()
            .filter(|_| near || !tie.is_body[side])
            .for_each(|&node| *is_tied.entry(node).or_default() |= tied);
    }
    let mut missed = is_tied.iter().filter(|(_, is_tied)| !**is_tied).map(|(&node, _)| node);
    missed.next().map(|first| ([1 + missed.count(), is_tied.len()], first))
}
