//! Closest-point projection of eight vertices at once, each on a triangle or a bilinear face.
//!
//! It tracks the constraints that stay on their faces, and filters out the candidates that are clearly apart. Few
//! pairs are then left for the scalar rules.

use pulp::{Simd, WithSimd};

use crate::contact::tolerances::geometry::TILT_PER_WARP;
use crate::simd::tensor::V3;
use crate::simd::{self, BATCH_LEN, F64x8, LaneGroup, Lanes, NodeIndices, PaddedVec3, Real};

/// The projection of a vertex on the face x0 + u (x1 - x0) + v (x3 - x0) + u v twist, continued past its boundary.
/// A triangle has x2 = x3 and no twist.
pub(crate) struct ClosestPointLanes<R> {
    /// The vertex, and the corners 1 to 3, relative to x0.
    point: V3<R>,
    offsets: [V3<R>; 3],
    bilinear: R,
    /// The coordinates u and v.
    at: [R; 2],
    /// |du| + |dv| of the last iteration, which estimates the error.
    pub last_step: R,
    pub normal: V3<R>,
    pub tangent: V3<R>,
    pub gap: R,
}

impl<S: Simd> ClosestPointLanes<Lanes<S>> {
    /// Takes two Gauss-Newton steps from a guess. `nodes` are the vertex, then the corners; `bilinear` is 1 or 0.
    #[inline(always)]
    pub(crate) fn find(
        group: LaneGroup<S>,
        position: &[PaddedVec3],
        nodes: [&NodeIndices; 5],
        bilinear: Lanes<S>,
        [mut u, mut v]: [Lanes<S>; 2],
    ) -> Self {
        let (origin, one) = (group.gather(position, nodes[1]), Lanes::of(1.0));
        let point = group.gather(position, nodes[0]) - origin;
        let offsets = simd::array!(origin; k < 3 => group.gather(position, nodes[k + 2]) - origin);
        let (twist, mut last_step) = ((offsets[1] - offsets[0] - offsets[2]) * bilinear, one);
        let (mut a, mut b) = (offsets[0].add_product::<3>(v, twist), offsets[2].add_product::<3>(u, twist));
        let mut residual = point.sub_product(u, a).sub_product(v, offsets[2]);
        for _ in 0..2 {
            let (aa, ab, bb, p, q) =
                (a.dot::<3>(a), a.dot::<3>(b), b.dot::<3>(b), a.dot::<3>(residual), b.dot::<3>(residual));
            let scale = one / (aa * bb).sub_product(ab, ab);
            let step = [(bb * p).sub_product(ab, q) * scale, (aa * q).sub_product(ab, p) * scale];
            (u, v, last_step) = (u + step[0], v + step[1], step[0].abs() + step[1].abs());
            (a, b) = (offsets[0].add_product::<3>(v, twist), offsets[2].add_product::<3>(u, twist));
            residual = point.sub_product(u, a).sub_product(v, offsets[2]);
        }
        let area = a.cross(b);
        let normal = area * (one / area.dot::<3>(area).sqrt());
        Self {
            point,
            offsets,
            bilinear,
            at: [u, v],
            last_step,
            normal,
            tangent: a,
            gap: normal.dot::<3>(residual),
        }
    }

    /// How far the projection lies inside each side, in the reference coordinates of the scalar projection; negative
    /// beyond it. A triangle has its last side twice.
    #[inline(always)]
    pub(crate) fn side_margins(&self) -> [Lanes<S>; 4] {
        let ([u, v], one, bilinear) = (self.at, Lanes::of(1.0), self.bilinear);
        let (second_side, scale) = (bilinear.if_positive(one - u, one - u - v), one + bilinear);
        [v * scale, second_side * scale, bilinear.if_positive(one - v, u) * scale, u * scale]
    }

    /// The least of the side margins; negative if the projection is outside the face.
    #[inline(always)]
    pub(crate) fn min_margin(&self) -> Lanes<S> {
        let [a, b, c, d] = self.side_margins();
        a.simd_min(b).simd_min(c.simd_min(d))
    }

    /// The corners' shape functions.
    #[inline(always)]
    pub(crate) fn weights(&self) -> [Lanes<S>; 4] {
        let [u, v] = self.at;
        let both = self.bilinear * u * v;
        [Lanes::of(1.0) - u - v + both, u - both, both, v - both]
    }
}

/// Up to eight pairs of a vertex and a facet, one in each lane, and the results of [`Self::project`].
#[derive(Default)]
pub(crate) struct VertexFacetBatch {
    pub count: usize,
    /// The vertex, then the corners.
    nodes: [NodeIndices; 5],
    bilinear: F64x8,
    /// This field and the next four are those of each pair's [`ClosestPointLanes`].
    pub min_margin: F64x8,
    pub weights: [F64x8; 4],
    pub last_step: F64x8,
    pub normal: [F64x8; 3],
    pub gap: F64x8,
    /// This field and the next two bound the closest point of the face itself, not of its continuation.
    pub min_lateral_distance: F64x8,
    pub min_gap: F64x8,
    pub max_gap: F64x8,
    /// A lower bound of how far the vertex lies beyond each side.
    min_beyond_side: [F64x8; 4],
    /// An upper bound of the angle between the face's normal anywhere and its mean normal.
    pub tilt: F64x8,
}

impl VertexFacetBatch {
    #[inline(always)]
    pub(crate) fn push(&mut self, vertex: u32, corners: [u32; 4]) {
        let pair = self.count % BATCH_LEN;
        self.nodes[0].set(pair, vertex);
        (0..4).for_each(|corner| self.nodes[corner + 1].set(pair, corners[corner]));
        (self.bilinear.0[pair], self.count) = (f64::from(corners[2] != corners[3]), pair + 1);
    }

    /// Finds the projections and the bounds for the pairs that have been pushed.
    pub(crate) fn project(&mut self, position: &[PaddedVec3]) {
        simd::dispatch(ProjectionKernel(self, position));
    }

    /// A lower bound of the distance from one pair's vertex to its facet.
    #[inline]
    pub(crate) fn min_distance(&self, pair: usize) -> f64 {
        let height = self.min_gap.0[pair].max(-self.max_gap.0[pair]).max(0.0);
        // The lateral bound fails for a face that is not convex, so it counts only if the projection is outside too.
        let beside = self.min_lateral_distance.0[pair].max(0.0) * f64::from(self.min_margin.0[pair] < 0.0);
        (height * height + beside * beside).sqrt()
    }

    /// A lower bound of how far one pair's vertex lies beyond one side of its facet.
    pub(crate) fn min_beyond_side(&self, pair: usize, side: usize) -> f64 {
        self.min_beyond_side[if side == 2 && self.bilinear.0[pair] == 0.0 { 3 } else { side }].0[pair]
    }
}

struct ProjectionKernel<'a>(&'a mut VertexFacetBatch, &'a [PaddedVec3]);

impl WithSimd for ProjectionKernel<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self(pairs, position) = self;
        simd::align_stack();
        for group in LaneGroup::<S>::all(pairs.count) {
            let middle = [Lanes::of(0.5); 2];
            let closest = ClosestPointLanes::find(
                group,
                position,
                pairs.nodes.each_ref(),
                group.get(&pairs.bilinear),
                middle,
            );
            for (line, weight) in pairs.weights.iter_mut().zip(closest.weights()) {
                group.set(line, weight);
            }
            group.set(&mut pairs.min_margin, closest.min_margin());
            group.set(&mut pairs.last_step, closest.last_step);
            group.set_vector(&mut pairs.normal, closest.normal);
            group.set(&mut pairs.gap, closest.gap);
            set_bounds(
                pairs,
                group,
                closest.point,
                [V3::zero(), closest.offsets[0], closest.offsets[1], closest.offsets[2]],
            );
        }
    }
}

/// Bounds the closest point. The face lies within its corners' outline, and within `warp` of their mean plane.
#[inline(always)]
fn set_bounds<S: Simd>(
    pairs: &mut VertexFacetBatch,
    group: LaneGroup<S>,
    point: V3<Lanes<S>>,
    corners: [V3<Lanes<S>>; 4],
) {
    let (zero, one) = (Lanes::<S>::of(0.0), Lanes::<S>::of(1.0));
    let area = corners[2].cross(corners[3] - corners[1]);
    let inverse = one / area.dot::<3>(area).sqrt();
    let normal = area * inverse;
    let lift = normal.dot::<3>(corners[1]).times(0.5);
    let (height, warp) = (normal.dot::<3>(point) - lift, lift.abs());
    let (mut sides, mut longest) = ([zero; 4], zero);
    for k in 0..4 {
        let outward = (corners[(k + 1) % 4] - corners[k]).cross(normal);
        let length = outward.dot::<3>(outward).sqrt();
        sides[k] = length.if_positive(outward.dot::<3>(point - corners[k]) / length, zero);
        longest = longest.simd_max(length);
    }
    let tilt = (warp * longest * inverse).times(TILT_PER_WARP).simd_min(one);
    let furthest = height.abs() + warp;
    let mut outside = zero;
    for (line, side) in pairs.min_beyond_side.iter_mut().zip(sides) {
        group.set(line, (side * one.sub_product(tilt, tilt)).sub_product(tilt, furthest));
        outside = outside.simd_max(side);
    }
    group.set(
        &mut pairs.min_lateral_distance,
        (outside * one.sub_product(tilt, tilt)).sub_product(tilt, furthest),
    );
    group.set(&mut pairs.min_gap, (height - warp).sub_product(tilt, outside + furthest));
    group.set(&mut pairs.max_gap, (height + warp).add_product(tilt, outside + furthest));
    group.set(&mut pairs.tilt, tilt);
}
