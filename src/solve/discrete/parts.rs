//! Builds the rigid groups, the couplings, the ties, the bolts, the equations and the springs of a model, in the solver's numbers.

use std::collections::{BTreeMap, BTreeSet};

use nalgebra::Matrix3;

use super::auxiliary::AuxiliaryNodes;
use super::boundary::Boundary;
use super::numbering::SolverNumbering;
use super::weights;
use crate::contact::{Aabb, Face};
use crate::element::Strain;
use crate::model::Model;
use crate::model::assembly::{
    PointKind, ResolvedEquation, ResolvedSpring, ResolvedTerm, ResolvedTie, SpringEnd,
};
use crate::model::resolved::ResolvedSide;
use crate::problem::Problem;
use crate::simd::{PaddedVec3, Vec3};
use crate::solve::assembly::{
    AssemblyParts, DiscreteBolt, DiscreteEquation, DiscreteSpring, DiscreteTie, DistributingCoupling,
    NamedPoint, PointNodes, RigidGroup, affine_weights,
};
use crate::solve::tolerances::assembly::{COLLINEAR, MESH_ROUND_OFF};

/// The parts without their supports. The ties have no points yet, and the springs no rest length.
pub(super) fn build(
    model: &Model,
    (numbering, auxiliary, boundary): (&SolverNumbering, &AuxiliaryNodes, &Boundary),
    problems: &mut Vec<Problem>,
) -> AssemblyParts {
    let mut parts = AssemblyParts { auxiliary: auxiliary.all.clone(), ..AssemblyParts::default() };
    let (reference, geometry) = (&numbering.reference, model.geometry);
    let is_elastic = joined_to_elements(model);
    for (point, layout) in model.assembly.points.iter().zip(&auxiliary.points) {
        let nodes: Vec<u32> = numbering.renumber(&point.nodes).collect();
        let is_free = point.kind == PointKind::Free;
        let is_collinear =
            !is_free && is_collinear(&layout.nodes, &nodes, reference, geometry.turning_axes().len());
        let is_on_shell = point.nodes.iter().any(|&node| numbering.rotation_node(node).is_some());
        parts.points.push(NamedPoint {
            name: point.name.clone(),
            nodes: layout.nodes,
            is_collinear: is_collinear && !is_on_shell,
            is_free,
        });
        if is_free {
            continue;
        } else if point.kind != PointKind::DistributingCoupling {
            let is_linear =
                model.strain == Strain::Small && point.nodes.iter().any(|&node| is_elastic[node as usize]);
            let clamped = point.nodes.iter().filter_map(|&node| numbering.rotation_node(node));
            parts.clamped_rotations.extend(
                clamped.map(|node| (node, layout.nodes.rotation, numbering.lever / layout.nodes.lever)),
            );
            parts.groups.push(group(
                layout.nodes,
                nodes.into_iter().chain(layout.markers.clone().map(|node| node as u32)),
                is_linear,
            ));
        } else if is_collinear {
            let message = "its nodes are too few to carry every moment, since they lie on one line or at one point; \
                           take a face, or the kind \"rigid\"";
            problems.push(Problem::new(&["coupling", &point.name], message));
        } else {
            let shares = weights::shares(model, numbering, &point.cells);
            parts.couplings.push(DistributingCoupling::new(
                &point.name,
                layout.nodes,
                &shares,
                reference,
                geometry,
            ));
        }
    }
    for (ranges, pivot) in numbering.obstacles.iter().zip(&auxiliary.pivots) {
        parts
            .groups
            .extend(pivot.map(|pivot| group(pivot, ranges.nodes.clone().map(|node| node as u32), false)));
    }
    for (bolt, &node) in model.assembly.bolts.iter().zip(&auxiliary.bolts) {
        let (axis, behind) = (Vec3::from(bolt.axis), Vec::from_iter(numbering.renumber(&bolt.behind)));
        parts.bolts.push(DiscreteBolt {
            name: bolt.name.clone(),
            node,
            pairs: bolt
                .pairs
                .iter()
                .map(|pair| pair.map(|node| numbering.solver_nodes[node as usize]))
                .collect(),
            axis,
            axis_weights: affine_weights(&behind, reference, axis, geometry.dimension()),
        });
    }
    for given in &model.assembly.ties {
        match tie(model, numbering, boundary, given) {
            Ok(tie) => parts.ties.push(tie),
            Err(message) => problems.push(Problem::new(&["tie", &given.name, "between"], message)),
        }
    }
    for given in &model.assembly.springs {
        match spring(model, numbering, auxiliary, given) {
            Some(spring) => parts.springs.push(spring),
            None => problems.push(Problem::new(
                &["spring", &given.name],
                "its ends are at the same place; give a `direction`",
            )),
        }
    }
    parts
        .equations
        .extend(model.assembly.equations.iter().map(|given| equation(numbering, auxiliary, given)));
    parts
}

fn equation(
    numbering: &SolverNumbering,
    auxiliary: &AuxiliaryNodes,
    given: &ResolvedEquation,
) -> DiscreteEquation {
    let mut sums = BTreeMap::<u32, Vec3>::new();
    for &ResolvedTerm { end, along, about } in &given.terms {
        let (node, turning) = match end {
            SpringEnd::Node(node) => (
                numbering.solver_nodes[node as usize],
                numbering.rotation_node(node).map(|node| (node, Vec3::from(about) / numbering.lever)),
            ),
            SpringEnd::Point(point) => {
                let point = auxiliary.points[point].nodes;
                (point.translation, Some((point.rotation, point.to_angle.tr_mul(&Vec3::from(about)))))
            }
        };
        for (node, coefficients) in [(node, along.into())].into_iter().chain(turning) {
            *sums.entry(node).or_default() += coefficients;
        }
    }
    sums.retain(|_, coefficients| *coefficients != Vec3::zeros());
    let longest = sums.values().map(|coefficients| coefficients.norm()).fold(0.0, f64::max);
    let terms = sums.into_iter().map(|(node, coefficients)| (node, coefficients / longest));
    DiscreteEquation { name: given.name.clone(), terms: terms.collect() }
}

fn group(point: PointNodes, nodes: impl Iterator<Item = u32>, is_linear: bool) -> RigidGroup {
    let mut nodes: Vec<u32> = nodes.collect();
    nodes.sort_unstable();
    RigidGroup { point, nodes, is_linear, free: Default::default() }
}

/// Whether each node of the mesh is on a deformable body, or may be linked to one; empty at finite strain.
fn joined_to_elements(model: &Model) -> Vec<bool> {
    if model.strain != Strain::Small || model.assembly.points.is_empty() {
        return Vec::new();
    }
    let (assembly, mut is_joined) = (&model.assembly, vec![false; model.mesh.points.len()]);
    let distributing = assembly.points.iter().filter(|point| point.kind == PointKind::DistributingCoupling);
    let cells = (model.bodies.iter().filter(|body| !body.is_rigid).flat_map(|body| &body.cells))
        .chain(assembly.ties.iter().flat_map(|tie| tie.sides.iter().flatten()))
        .chain(distributing.flat_map(|point| &point.cells));
    cells
        .flat_map(|&cell| model.mesh.cells.nodes(cell as usize))
        .for_each(|&node| is_joined[node as usize] = true);
    for term in assembly.equations.iter().flat_map(|equation| &equation.terms) {
        is_joined[assembly.carrier(term.end) as usize] = true;
    }
    is_joined
}

/// Whether some rotation, of the first `count` of a `point`, moves none of the `nodes` against the others.
fn is_collinear(point: &PointNodes, nodes: &[u32], reference: &[PaddedVec3], count: usize) -> bool {
    let arms = nodes.iter().map(|&node| {
        (reference[node as usize] - reference[nodes[0] as usize]).xyz().cross_matrix() * point.to_angle
    });
    let inertia: Matrix3<f64> = arms.map(|arm| arm.tr_mul(&arm)).sum();
    count > 0
        && inertia.view((0, 0), (count, count)).symmetric_eigenvalues().min() <= COLLINEAR * inertia.trace()
}

/// The secondary side, whose nodes get the conditions, is the deformable one, or else the finer, or else the smaller.
fn tie(
    model: &Model,
    numbering: &SolverNumbering,
    boundary: &Boundary,
    given: &ResolvedTie,
) -> Result<DiscreteTie, String> {
    let [first, second] = given
        .sides
        .clone()
        .map(|cells| boundary.faces_of(model, numbering, &ResolvedSide::Cells(cells), false));
    let mut faces = [first?, second?];
    let mut is_body = given
        .sides
        .each_ref()
        .map(|cells| model.mesh.cells.kind(cells[0] as usize).dimension() == model.geometry.dimension());
    let mut shell_nodes = given.sides.each_ref().map(|cells| {
        let corners = cells.iter().flat_map(|&cell| model.mesh.cells.nodes(cell as usize));
        let pairs = corners.filter_map(|&node| {
            Some([numbering.solver_nodes[node as usize], numbering.rotation_node(node)?])
        });
        Vec::from_iter(BTreeSet::from_iter(pairs))
    });
    let has_shells = faces.each_ref().map(|faces| faces.iter().any(|face| face.properties.is_shell()));
    for side in 0..2 {
        is_body[side] |=
            has_shells[side] && model.mesh.cells.kind(given.sides[side][0] as usize).dimension() == 2;
        shell_nodes[side].retain(|_| has_shells[side]);
    }
    if has_shells != [false; 2] && shell_nodes.iter().all(Vec::is_empty) {
        return Err("a rigid shell can be tied only to a shell that is not rigid".into());
    } else if has_shells != [false; 2] && given.strengths != [None; 2] {
        return Err("a tie with a shell cannot break; leave out its strengths".into());
    } else if has_shells != [false; 2] && given.adjusts {
        return Err("a tie with a shell moves no node; leave out `adjust`".into());
    }
    let [own, other] = faces.each_ref().map(|faces| {
        let area: f64 = faces.iter().map(|face| face.measure(&numbering.reference)).sum();
        // This is in proportion to the nodes that a face stands for: a triangle has half those of a quadrilateral.
        let nodes = |face: &Face| {
            (face.nodes.len() as f64 - if face.kind.dimension() == 2 { 2.0 } else { 1.0 }).max(1.0)
        };
        let per_node = area / faces.iter().map(nodes).sum::<f64>();
        (faces.iter().all(|face| face.properties.is_rigid_body), per_node as f32, area)
    });
    let is_swapped = other < own;
    if is_swapped {
        faces.reverse();
        is_body.reverse();
        shell_nodes.reverse();
    }
    let (name, sign) = (given.name.clone(), if is_swapped { -1.0 } else { 1.0 });
    Ok(DiscreteTie {
        name,
        faces,
        is_body,
        sign,
        tolerance: given.tolerance,
        strengths: given.strengths,
        points: Vec::new(),
        shell_points: Vec::new(),
        shell_nodes,
    })
}

/// `None` if it has no direction.
fn spring(
    model: &Model,
    numbering: &SolverNumbering,
    auxiliary: &AuxiliaryNodes,
    given: &ResolvedSpring,
) -> Option<DiscreteSpring> {
    let node = |end: &SpringEnd| match *end {
        SpringEnd::Node(node) => numbering.solver_nodes[node as usize],
        SpringEnd::Point(point) => auxiliary.points[point].nodes.translation,
    };
    let ends: Vec<(u32, f64)> = given.ends.iter().rev().map(node).zip([1.0, -1.0]).collect();
    let mut direction = given.direction.map(Vec3::from);
    if direction.is_none() {
        let places = ends.iter().map(|&(node, sign)| numbering.reference[node as usize].xyz() * sign);
        let extent = Aabb::of(numbering.reference[..numbering.meshed_nodes].iter().copied()).diagonal();
        let line = places.sum::<Vec3>().try_normalize(MESH_ROUND_OFF * extent)?;
        direction = (model.strain == Strain::Small).then_some(line);
    }
    Some(DiscreteSpring {
        name: given.name.clone(),
        ends,
        direction,
        curve: given.curve.clone(),
        damping: given.damping,
        rest: 0.0,
    })
}
