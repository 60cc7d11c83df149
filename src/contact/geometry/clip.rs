//! Quadrature on the overlap of two linear facets, projected along the normal of the first: a mortar segment.

use nalgebra::Vector2;
use smallvec::SmallVec;

use super::projection::FaceGeometry;
use super::vector::unit;
use crate::contact::tolerances::geometry::CLIP_MIN_AREA;
use crate::simd::Vec3;

type Polygon = SmallVec<[Vector2<f64>; 10]>;

/// Radon's seven-point rule, of degree 5, as barycentric coordinates and weights.
fn triangle_rule() -> impl Iterator<Item = ([f64; 3], f64)> {
    let root = 15_f64.sqrt();
    let orbits = [-root, root].into_iter().flat_map(|root| {
        let (near, weight) = ((6.0 + root) / 21.0, (155.0 + root) / 1200.0);
        (0..3)
            .map(move |corner| ([0, 1, 2].map(|i| if i == corner { 1.0 - 2.0 * near } else { near }), weight))
    });
    orbits.chain([([1.0 / 3.0; 3], 0.225)])
}

/// Visits each quadrature point of the overlap, with its reference coordinates on both facets and its weight.
/// The weights sum to the overlap's length or area.
pub(crate) fn integrate_overlap(
    first: &FaceGeometry,
    second: &FaceGeometry,
    mut visit: impl FnMut([f64; 2], [f64; 2], f64),
) {
    let (origin, normal) = (first.place(first.center()), first.normal(first.center()));
    let corner =
        |geometry: &FaceGeometry, node: usize| geometry.place(geometry.node_coordinates(node)) - origin;
    let along = unit(corner(first, 1) - corner(first, 0));
    if first.kind.dimension() == 1 {
        let [own, other] =
            [first, second].map(|geometry| [0, 1].map(|node| corner(geometry, node).dot(&along)));
        let (low, high) = (own[0].max(other[1]), own[1].min(other[0]));
        let at = |ends: [f64; 2], x: f64| [2.0 * (x - ends[0]) / (ends[1] - ends[0]) - 1.0, 0.0];
        // The three-point Gauss rule.
        for (point, weight) in
            [(-0.6_f64.sqrt(), 5.0 / 18.0), (0.0, 8.0 / 18.0), (0.6_f64.sqrt(), 5.0 / 18.0)]
        {
            let x = 0.5 * (low + high + point * (high - low));
            if high > low {
                visit(at(own, x), at(other, x), weight * (high - low));
            }
        }
        return;
    }
    let along = unit(along - normal * normal.dot(&along));
    let flatten = |geometry: &FaceGeometry| -> Polygon {
        let corners = (0..geometry.side_count()).map(|node| corner(geometry, node));
        corners.map(|offset| Vector2::new(offset.dot(&along), offset.dot(&normal.cross(&along)))).collect()
    };
    let outlines = [flatten(first), flatten(second)];
    let overlap = clip(outlines[1].iter().rev().copied().collect(), &outlines[0]);
    if overlap.len() < 3 {
        return;
    }
    let lift = |point: &Vector2<f64>| Vec3::new(point.x, point.y, 0.0);
    let flat = [(first, 0), (second, 1)]
        .map(|(geometry, side)| FaceGeometry::new(geometry.kind, 0.0, |node| lift(&outlines[side][node])));
    let whole = (outlines[0][1] - outlines[0][0]).perp(&(outlines[0][2] - outlines[0][0]));
    // A fan from the middle does not depend on where the outline starts.
    let middle = overlap.iter().sum::<Vector2<f64>>() / overlap.len() as f64;
    for (index, from) in overlap.iter().enumerate() {
        let to = &overlap[(index + 1) % overlap.len()];
        let area = 0.5 * (from - middle).perp(&(to - middle));
        for (shares, weight) in triangle_rule().filter(|_| area > CLIP_MIN_AREA * whole) {
            let point = lift(&(middle * shares[0] + from * shares[1] + to * shares[2]));
            visit(flat[0].project_extended(point).at, flat[1].project_extended(point).at, weight * area);
        }
    }
}

/// Sutherland and Hodgman's clipping by a convex, counter-clockwise window.
fn clip(mut polygon: Polygon, window: &Polygon) -> Polygon {
    for (index, from) in window.iter().enumerate() {
        let side = window[(index + 1) % window.len()] - from;
        let mut kept = Polygon::new();
        for (index, point) in polygon.iter().enumerate() {
            let next = &polygon[(index + 1) % polygon.len()];
            let (here, there) = (side.perp(&(point - from)), side.perp(&(next - from)));
            if here >= 0.0 {
                kept.push(*point);
            }
            if here * there < 0.0 {
                kept.push(point.lerp(next, here / (here - there)));
            }
        }
        polygon = kept;
    }
    polygon
}
