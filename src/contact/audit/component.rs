//! One connected part of the surface, and how deep a point is in it.

use std::cell::OnceCell;

use rstar::{AABB, Envelope, RTree};

use super::simplex::{Simplex, closest_on_edge};
use crate::contact::surface::{NONE, Surface};
use crate::contact::tolerances::audit::ROUND_OFF;
use crate::simd::{PaddedVec3, Vec3};

pub(super) struct Component<'a> {
    surface: &'a Surface,
    position: &'a [PaddedVec3],
    pub faces: Vec<u32>,
    pub bounds: AABB<[f64; 3]>,
    /// The tree is built only for a component that is near another, or may touch itself.
    tree: OnceCell<RTree<Simplex>>,
}

/// The nearest point of a surface to some point.
pub(super) struct NearestPoint<'a> {
    pub simplex: &'a Simplex,
    pub distance: f64,
    /// The cosine between the surface's normal there and the direction to the point; negative inside a solid.
    pub cosine: f64,
}

impl<'a> Component<'a> {
    /// All components of a surface, by their numbers.
    pub(super) fn all(surface: &'a Surface, position: &'a [PaddedVec3]) -> Vec<Self> {
        let empty = |_| Self {
            surface,
            position,
            faces: Vec::new(),
            bounds: AABB::new_empty(),
            tree: OnceCell::new(),
        };
        let mut components: Vec<Self> = (0..surface.component_count).map(empty).collect();
        for (index, (face, size)) in (0..).zip(surface.faces.iter().zip(&surface.sizes)) {
            let component = &mut components[face.properties.component as usize];
            // A curved face stays well within its own size of its nodes.
            let padding =
                face.properties.half_thickness + if face.is_linear() { ROUND_OFF * size } else { *size };
            for &node in &face.nodes {
                component.bounds.merge(&AABB::from_center(position[node as usize].into(), padding));
            }
            component.faces.push(index);
        }
        components
    }

    pub(super) fn tree(&self) -> &RTree<Simplex> {
        self.tree.get_or_init(|| {
            let mut simplices = Vec::new();
            self.faces
                .iter()
                .for_each(|&face| Simplex::extend(&mut simplices, self.surface, face, self.position));
            RTree::bulk_load(simplices)
        })
    }

    /// The distance from a point to the free boundary of a sheet.
    pub(super) fn distance_to_rim(&self, point: Vec3) -> f64 {
        let sides = self.faces.iter().flat_map(|&index| {
            let (face, neighbours) =
                (&self.surface.faces[index as usize], &self.surface.neighbours[index as usize]);
            let (corners, ahead) = (face.kind.linear().node_count(), face.kind.dimension().saturating_sub(1));
            let free = (0..corners).filter(move |&side| neighbours[side].face == NONE);
            free.map(move |side| {
                [side, (side + ahead) % corners]
                    .map(|corner| self.position[face.nodes[corner] as usize].xyz())
            })
        });
        sides.map(|side| (closest_on_edge(side, point) - point).norm()).fold(f64::MAX, f64::min)
    }

    /// The nearest point on the faces that `counts` accepts. On an edge or a corner the normal is the sum of those of
    /// the simplices that meet there, weighted by their angles. Only that sum always tells inside from outside.
    pub(super) fn nearest(&self, point: Vec3, counts: impl Fn(u32) -> bool) -> Option<NearestPoint<'_>> {
        let all = self.tree().nearest_neighbor_iter_with_distance_2(point.into());
        let mut near = all.filter(|(simplex, _)| counts(simplex.face));
        let (simplex, square) = near.next()?;
        let (distance, tolerance) = (square.sqrt(), ROUND_OFF * simplex.size);
        let tied =
            near.take_while(|&(_, square)| square.sqrt() <= distance + tolerance).map(|(other, _)| other);
        let (mut normal, mut height) = (Vec3::zeros(), 0.0);
        for other in tied.chain([simplex]) {
            let angle = other.angle_at(other.closest_point(point));
            (normal, height) = (normal + other.normal * angle, height + other.height(point) * angle);
        }
        let cosine = height / (normal.norm() * distance).max(f64::MIN_POSITIVE);
        Some(NearestPoint { simplex, distance, cosine })
    }
}
