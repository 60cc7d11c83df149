//! The outer faces of everything that can touch, with their vertices and edges.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::projection::{Patch, unit};
use crate::mesh::CellKind::{self, *};
use crate::mesh::boundary::FaceNodes;
use crate::simd::{self, PaddedVec3, Vec3};

pub(super) const NONE: u32 = u32::MAX;

/// What lies behind a face or a vertex.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct FaceProperties {
    /// The connected solid, or one side of a rigid sheet.
    pub component: u32,
    /// The thickness of the element.
    pub depth: f64,
    /// Overlap per pressure of the automatic penalty; 0 if rigid.
    pub compliance: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Face {
    pub kind: CellKind,
    /// Counter-clockwise from outside; in 2D with the solid on the left.
    pub nodes: FaceNodes,
    /// The outward direction of a bar's end.
    pub facing: f64,
    /// The solid cell behind it.
    pub cell: u32,
    /// A bar's area, a plane body's thickness, 2 pi for a ring, or 1.
    pub section: f64,
    pub properties: FaceProperties,
}

#[derive(Clone, Debug)]
pub(super) struct Vertex {
    pub node: u32,
    pub properties: FaceProperties,
    /// The mean size of its faces.
    pub size: f64,
    /// On the free rim of a sheet, where it has no one outward direction.
    pub on_rim: bool,
    faces: std::ops::Range<u32>,
}

/// A triangle or a bilinear face in short. A triangle repeats its last corner.
#[derive(Clone, Copy, Debug)]
pub(super) struct Facet {
    pub corners: [u32; 4],
    pub component: u32,
}

/// A straight piece of a face's side in 3D, directed as its first face runs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub vertices: [u32; 2],
    pub nodes: [u32; 2],
    /// The face and its side on each hand; the second face is `NONE` on the rim of a sheet.
    pub faces: [(u32, u8); 2],
}

#[derive(Debug, Default)]
pub(crate) struct Surface {
    pub(super) faces: Vec<Face>,
    /// Each face's undeformed length, or root of its area; a bar's element length.
    pub(super) sizes: Vec<f64>,
    /// The face and its side across each side of each face.
    pub(super) neighbours: Vec<[(u32, u8); 4]>,
    pub(super) vertices: Vec<Vertex>,
    pub(super) edges: Vec<Edge>,
    /// What every step needs of the faces and the vertices, kept apart for the cache.
    pub(super) facets: Vec<Option<Facet>>,
    pub(super) vertex_nodes: Vec<u32>,
    /// Each stretch of consecutive vertices on one piece, after that piece.
    pub(super) runs: Vec<(u32, std::ops::Range<usize>)>,
    /// The face, and the node within it, of each vertex's corners.
    corners: Vec<(u32, u8)>,
    /// The number of pieces, which are numbered from 0.
    pub(super) components: usize,
    /// Areas are swept about the y axis.
    pub(super) axisymmetric: bool,
}

impl Face {
    #[inline(always)]
    pub(super) fn patch(&self, position: &[PaddedVec3]) -> Patch {
        Patch::new(self.kind, self.facing, |node| position[self.nodes[node] as usize].xyz())
    }

    /// The size of the undeformed face per unit section: 1, a length or an area.
    pub(crate) fn measure(&self, position: &[PaddedVec3]) -> f64 {
        let patch = self.patch(position);
        patch.area_vector(patch.center()).norm() * reference_area(self.kind)
    }
}

impl Facet {
    fn corner_count(&self) -> usize {
        3 + usize::from(self.corners[2] != self.corners[3])
    }

    fn after(&self, corner: usize) -> usize {
        if corner + 1 < self.corner_count() { corner + 1 } else { 0 }
    }

    /// From the start of a side to its end.
    #[inline]
    pub(super) fn side(&self, side: usize, position: &[PaddedVec3]) -> Vec3 {
        (position[self.corners[self.after(side)] as usize] - position[self.corners[side] as usize]).xyz()
    }

    /// The cross product of the two sides at a corner.
    #[inline]
    fn area_at(&self, corner: usize, position: &[PaddedVec3]) -> Vec3 {
        let last = if corner == 0 { self.corner_count() } else { corner } - 1;
        self.side(last, position).cross(&self.side(corner, position))
    }
}

fn reference_area(kind: CellKind) -> f64 {
    match kind.linear() {
        Line2 => 2.0,
        Tri3 => 0.5,
        Quad4 => 4.0,
        _ => 1.0,
    }
}

impl Surface {
    pub(crate) fn new(mut faces: Vec<Face>, position: &[PaddedVec3], axisymmetric: bool) -> Self {
        let mut components: Vec<u32> = faces.iter().map(|face| face.properties.component).collect();
        components.sort_unstable();
        components.dedup();
        faces.iter_mut().for_each(|face| {
            face.properties.component =
                components.partition_point(|&component| component < face.properties.component) as u32
        });
        let size = |face: &Face| match face.kind.dimension() {
            0 => face.properties.depth,
            dimension => face.measure(position).powf(1.0 / dimension as f64),
        };
        let sizes = faces.iter().map(size).collect();
        Self::of_parts(faces, sizes, components.len(), axisymmetric)
    }

    /// `components` is more than the highest number of a piece.
    pub(super) fn of_parts(faces: Vec<Face>, sizes: Vec<f64>, components: usize, axisymmetric: bool) -> Self {
        let facet = |face: &Face| {
            let corners = || [0, 1, 2, face.nodes.len() - 1].map(|corner| face.nodes[corner]);
            matches!(face.kind, Tri3 | Quad4)
                .then(|| Facet { corners: corners(), component: face.properties.component })
        };
        let mut surface = Self {
            facets: faces.iter().map(facet).collect(),
            sizes,
            faces,
            axisymmetric,
            components,
            ..Self::default()
        };
        surface.find_vertices();
        surface.find_neighbours();
        surface
    }

    fn find_vertices(&mut self) {
        let mut corners = Vec::new();
        for (index, face) in (0..).zip(&self.faces) {
            corners.extend(
                face.nodes
                    .iter()
                    .zip(0..)
                    .map(|(&node, local)| ((node, face.properties.component), (index, local))),
            );
        }
        corners.sort_unstable();
        for shared in corners.chunk_by(|a, b| a.0 == b.0) {
            let ((node, component), start) = (shared[0].0, self.corners.len() as u32);
            self.corners.extend(shared.iter().map(|corner| corner.1));
            let faces = || shared.iter().map(|corner| corner.1.0 as usize);
            let mean = |value: &dyn Fn(usize) -> f64| faces().map(value).sum::<f64>() / shared.len() as f64;
            let depth = faces().map(|face| self.faces[face].properties.depth).fold(f64::MAX, f64::min);
            let properties = FaceProperties {
                component,
                depth,
                compliance: mean(&|face| self.faces[face].properties.compliance),
            };
            let size = mean(&|face| self.sizes[face]);
            match self.runs.last_mut() {
                Some((last, run)) if *last == component => run.end += 1,
                _ => self.runs.push((component, self.vertices.len()..self.vertices.len() + 1)),
            }
            self.vertex_nodes.push(node);
            self.vertices.push(Vertex {
                node,
                properties,
                size,
                on_rim: false,
                faces: start..self.corners.len() as u32,
            });
        }
    }

    pub(super) fn vertex_of(&self, face: &Face, local: usize) -> u32 {
        let key = (face.nodes[local], face.properties.component);
        self.vertices.partition_point(|vertex| (vertex.node, vertex.properties.component) < key) as u32
    }

    fn find_neighbours(&mut self) {
        // A side is keyed by its corners. Its twin has the same key and the other direction.
        let mut sides = Vec::new();
        for (index, face) in (0..).zip(&self.faces).filter(|(_, face)| face.kind != Point1) {
            let count = face.kind.linear().node_count();
            for side in 0..count {
                let from = self.vertex_of(face, side);
                let to =
                    if face.kind.dimension() == 2 { self.vertex_of(face, (side + 1) % count) } else { from };
                let reversed = if face.kind.dimension() == 2 { from > to } else { side == 1 };
                sides.push(([from.min(to), from.max(to)], reversed, (index, side as u8)));
            }
        }
        sides.sort_unstable();
        self.neighbours = vec![[(NONE, 0); 4]; self.faces.len()];
        for twins in sides.chunk_by(|a, b| a.0 == b.0) {
            let paired = twins.len() == 2 && twins[0].1 != twins[1].1;
            for (index, &(ends, reversed, (face, side))) in twins.iter().enumerate() {
                let other = if paired { twins[1 - index].2 } else { (NONE, 0) };
                self.neighbours[face as usize][usize::from(side)] = other;
                let own = &self.faces[face as usize];
                let mut chain: SmallVec<[u32; 3]> =
                    SmallVec::from_slice(&if reversed { [ends[1], ends[0]] } else { ends });
                if own.kind.dimension() == 2 && own.kind != own.kind.linear() {
                    chain.insert(1, self.vertex_of(own, own.kind.linear().node_count() + usize::from(side)));
                }
                chain.iter().for_each(|&vertex| self.vertices[vertex as usize].on_rim |= twins.len() == 1);
                if ends[0] != ends[1] && (!paired || index == 0) {
                    for vertices in chain.windows(2).map(|pair| [pair[0], pair[1]]) {
                        let nodes = vertices.map(|vertex| self.vertex_nodes[vertex as usize]);
                        self.edges.push(Edge { vertices, nodes, faces: [(face, side), other] });
                    }
                }
            }
        }
    }

    /// Asks for what the exact rules read of a face.
    #[inline(always)]
    pub(super) fn prefetch_face(&self, face: u32) {
        simd::prefetch_far(self.faces.as_ptr().wrapping_add(face as usize), 2);
        simd::prefetch_far(self.sizes.as_ptr().wrapping_add(face as usize), 1);
        simd::prefetch_far(self.facets.as_ptr().wrapping_add(face as usize), 1);
    }

    #[inline(always)]
    pub(super) fn prefetch_vertex(&self, vertex: u32) {
        simd::prefetch_far(self.vertices.as_ptr().wrapping_add(vertex as usize), 2);
    }

    /// The faces at a vertex, as their index, the face, and the vertex's place in it.
    #[inline]
    pub(super) fn around(&self, vertex: &Vertex) -> impl Iterator<Item = (usize, &Face, usize)> {
        let corners = &self.corners[vertex.faces.start as usize..vertex.faces.end as usize];
        corners.iter().map(|&(face, local)| (face as usize, &self.faces[face as usize], usize::from(local)))
    }

    /// From a vertex to the other nodes of its faces.
    pub(super) fn spokes<'a>(
        &'a self,
        vertex: &'a Vertex,
        position: &'a [PaddedVec3],
    ) -> impl Iterator<Item = Vec3> {
        let nodes = self
            .around(vertex)
            .flat_map(|(_, face, _)| face.nodes.iter())
            .filter(|&&node| node != vertex.node);
        nodes.map(|&node| (position[node as usize] - position[vertex.node as usize]).xyz())
    }

    /// The unit normal of each face at a vertex.
    pub(super) fn normals<'a>(
        &'a self,
        vertex: &Vertex,
        position: &'a [PaddedVec3],
    ) -> impl Iterator<Item = Vec3> {
        self.around(vertex).map(|(index, face, local)| match self.facets[index] {
            Some(facet) => unit(facet.area_at(local, position)),
            None => {
                let patch = face.patch(position);
                patch.normal(patch.node_at(local))
            }
        })
    }

    pub(super) fn normal(&self, vertex: &Vertex, position: &[PaddedVec3]) -> Vec3 {
        unit(self.normals(vertex, position).sum())
    }

    /// The unit normals on both `hands` of a side, at its middle. Past a rim, the sheet folds back.
    pub(super) fn side_normals(&self, hands: [(u32, u8); 2], position: &[PaddedVec3]) -> [Vec3; 2] {
        let normal = |(face, side): (u32, u8)| {
            if let Some(facet) = self.facets[face as usize] {
                // It varies linearly along a side.
                return unit(
                    facet.area_at(side.into(), position) + facet.area_at(facet.after(side.into()), position),
                );
            }
            let patch = self.faces[face as usize].patch(position);
            patch.normal(patch.on_side(side.into(), 0.5))
        };
        let (own, other) = (normal(hands[0]), hands[1]);
        [own, if other.0 == NONE { -own } else { normal(other) }]
    }

    /// The angle by which the surface turns across a face's side; positive where it is convex.
    pub(super) fn turn(&self, face: u32, side: u8, position: &[PaddedVec3]) -> f64 {
        let [own, other] =
            self.side_normals([(face, side), self.neighbours[face as usize][usize::from(side)]], position);
        let patch = self.faces[face as usize].patch(position);
        let outward = patch.place(patch.on_side(side.into(), 0.5)) - patch.place(patch.center());
        let angle = own.cross(&other).norm().atan2(own.dot(&other));
        if (other - own).dot(&outward) >= 0.0 || angle > 3.1 { angle } else { -angle }
    }

    /// The area per length or area at a point of a face.
    pub(super) fn section(&self, face: &Face, place: Vec3) -> f64 {
        if self.axisymmetric { face.section * place.x.abs() } else { face.section }
    }

    /// A vertex's share of the faces that a force along `normal` presses on. With `by_corners`, tri6 and quad8
    /// faces are shared among their corners alone.
    pub(super) fn facing_area(
        &self,
        vertex: &Vertex,
        normal: Vec3,
        position: &[PaddedVec3],
        by_corners: bool,
    ) -> f64 {
        let (mut facing, mut total) = (0.0, 0.0);
        for (_, face, local) in self.around(vertex) {
            let (patch, corner) = (face.patch(position), local < face.kind.linear().node_count());
            // For a linear face this point makes the share the exact integral of the shape function.
            let kind =
                if by_corners && matches!(face.kind, Tri6 | Quad8) { face.kind.linear() } else { face.kind };
            let pull = if kind == kind.linear() { 1.0 / 3.0 } else { 0.8 };
            let share = match kind {
                Line3 => [2.0 / 3.0, 1.0 / 6.0][usize::from(corner)],
                Tri6 => [16.0 / 57.0, 1.0 / 19.0][usize::from(corner)],
                Quad8 => [4.0 / 19.0, 3.0 / 76.0][usize::from(corner)],
                Quad9 if local == 8 => 4.0 / 9.0,
                Quad9 => [1.0 / 9.0, 1.0 / 36.0][usize::from(corner)],
                linear => 1.0 / linear.node_count() as f64,
            };
            let (center, node) = (patch.center(), patch.node_at(local));
            let at = [0, 1].map(|i| center[i] + pull * (node[i] - center[i]));
            let area = patch.area_vector(at)
                * (share * reference_area(face.kind) * self.section(face, patch.place(at)));
            let (along, length) = (-area.dot(&normal), area.norm());
            // Side walls that lean a little do not count.
            facing += if along > 0.3 * length { along } else { 0.0 };
            total += length;
        }
        if facing > 0.0 { facing } else { 0.25 * total }
    }
}
