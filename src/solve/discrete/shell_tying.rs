//! Finds the points of a tie with a shell: for each node of the shell, the nearest point of the other side.

use std::collections::BTreeSet;

use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::opposing::face_size;
use super::tying::TieOverview;
use crate::contact::{Aabb, ClosestPoint, Face};
use crate::mesh::Cells;
use crate::simd::PaddedVec3;
use crate::solve::assembly::{DiscreteTie, ShellTiePoint};
use crate::solve::tolerances::assembly::AUTOMATIC_GAP;

/// Where the nodes are as a tie is made, and where they are in the mesh.
#[derive(Clone, Copy)]
pub(super) struct TiedMesh<'a> {
    pub cells: &'a Cells,
    pub positions: [&'a [PaddedVec3]; 2],
    pub lever: f64,
}

/// Gives a `tie` its points. The secondary side is that which is named by its edges, or else has more nodes in reach.
pub(super) fn find_points(tie: &mut DiscreteTie, mesh: TiedMesh) -> TieOverview {
    let [first, second] = [0, 1].map(|side| tie_side(tie, side, mesh));
    let rank =
        |side: usize, points: &[ShellTiePoint]| (!points.is_empty() && !tie.is_body[side], points.len());
    let is_swapped = rank(1, &second.0) > rank(0, &first.0);
    let (points, overview) = if is_swapped { second } else { first };
    (tie.shell_points, tie.sign) = (points, if is_swapped { -tie.sign } else { tie.sign });
    overview
}

/// The points that the nodes of one `side` would have.
fn tie_side(tie: &DiscreteTie, side: usize, mesh: TiedMesh) -> (Vec<ShellTiePoint>, TieOverview) {
    let (position, faces, nodes) = (mesh.positions[0], &tie.faces[1 - side], &tie.shell_nodes[side]);
    let half_thickness =
        tie.faces[side].iter().map(|face| face.properties.half_thickness).fold(0.0, f64::max);
    let tolerance = |face: &Face| tie.tolerance.unwrap_or_else(|| AUTOMATIC_GAP * face_size(face, position));
    let boxes = faces.iter().map(|face| {
        let reach = half_thickness
            + face.properties.half_thickness
            + tolerance(face)
            + AUTOMATIC_GAP * face_size(face, position);
        let Aabb { low, high } =
            Aabb::of(face.nodes.iter().map(|&node| position[node as usize])).inflated(reach);
        GeomWithData::new(Rectangle::<[f64; 3]>::from_corners(low.into(), high.into()), face)
    });
    let tree = RTree::bulk_load(boxes.collect());
    let (mut points, mut tied, mut widest_gap, mut missed) =
        (Vec::new(), BTreeSet::new(), 0.0_f64, Vec::new());
    for &[node, rotation] in nodes {
        let place = position[node as usize].xyz();
        let mut near: Vec<_> = tree
            .locate_all_at_point(place.into())
            .map(|entry| (entry.data, entry.data.geometry(position).project(place)))
            .collect();
        // A node that both sides have is joined already.
        if near.iter().any(|(face, _)| face.nodes.contains(&node)) {
            continue;
        }
        near.sort_by(|a, b| a.1.distance().total_cmp(&b.1.distance()).then(a.0.cell.cmp(&b.0.cell)));
        let gap = |(face, closest): &(&Face, ClosestPoint)| {
            closest.distance() - half_thickness - face.properties.half_thickness
        };
        let Some(nearest @ (face, closest)) =
            near.first().filter(|nearest| gap(nearest) <= tolerance(nearest.0))
        else {
            missed.push(node);
            continue;
        };
        let geometry = face.geometry(position);
        let primary = face
            .nodes
            .iter()
            .enumerate()
            .map(|(local, &other)| (other, geometry.shape_function(local, closest.at)));
        let mut turning = mesh.cells.rotation_nodes(face.cell as usize).to_vec();
        let is_on_shell = !turning.is_empty();
        if !is_on_shell {
            // The moment goes into all the faces that the thickness covers.
            let covered =
                near.iter().filter(|(_, other)| other.distance() <= closest.distance().hypot(half_thickness));
            turning.extend(BTreeSet::from_iter(covered.flat_map(|(face, _)| face.nodes.iter().copied())));
        }
        points.push(ShellTiePoint::new(
            ([node, rotation], mesh.lever),
            primary.collect(),
            (&turning, is_on_shell),
            mesh.positions,
        ));
        widest_gap = widest_gap.max(gap(nearest));
        tied.insert(node);
    }
    let whole = tie.faces[side].iter().filter(|face| face.nodes.iter().all(|node| tied.contains(node)));
    let overview = TieOverview {
        name: tie.name.clone(),
        points: points.len(),
        area: whole.fold(0.0, |sum, face| sum + face.measure(position)),
        widest_gap,
        bridged_share: 0.0,
        missed: missed
            .first()
            .filter(|_| !tie.is_body[side])
            .map(|&node| ([missed.len(), nodes.len()], node)),
    };
    (points, overview)
}
