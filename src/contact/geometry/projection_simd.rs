//! The geometry of eight pairs at once: vertices over flat or bilinear faces, and straight edges.
//!
//! It serves to follow the constraints that stay where they are, and to put to sleep the pairs that are
//! clearly apart. What is left for the exact rules of the producers is a small part.

use pulp::{Simd, WithSimd};

use crate::simd::tensor::V3;
use crate::simd::{self, EIGHT, F64x8, LaneGroup, Lanes, NodeIndices, PaddedVec3, Real};

/// A vertex over a face x0 + u (x1 - x0) + v (x3 - x0) + u v twist, which is continued past its rim. A triangle has
/// x2 = x3 and no twist.
pub(super) struct Foot<R> {
    /// The vertex and the other corners, from x0.
    point: V3<R>,
    arms: [V3<R>; 3],
    twisted: R,
    at: [R; 2],
    /// The length of the last step towards it.
    pub error: R,
    pub normal: V3<R>,
    pub tangent: V3<R>,
    pub gap: R,
}

impl<S: Simd> Foot<Lanes<S>> {
    /// Takes two Gauss-Newton steps from a guess. `nodes` are the vertex, then the corners; `twisted` is 1 or 0.
    #[inline(always)]
    pub(super) fn find(
        part: LaneGroup<S>,
        position: &[PaddedVec3],
        nodes: [&NodeIndices; 5],
        twisted: Lanes<S>,
        [mut u, mut v]: [Lanes<S>; 2],
    ) -> Self {
        let (origin, one) = (part.gather(position, nodes[1]), Lanes::of(1.0));
        let point = part.gather(position, nodes[0]) - origin;
        let arms = simd::array!(origin; k < 3 => part.gather(position, nodes[k + 2]) - origin);
        let (twist, mut error) = ((arms[1] - arms[0] - arms[2]) * twisted, one);
        let (mut a, mut b) = (arms[0].add_product::<3>(v, twist), arms[2].add_product::<3>(u, twist));
        let mut miss = point.sub_product(u, a).sub_product(v, arms[2]);
        for _ in 0..2 {
            let (aa, ab, bb, p, q) =
                (a.dot::<3>(a), a.dot::<3>(b), b.dot::<3>(b), a.dot::<3>(miss), b.dot::<3>(miss));
            let scale = one / (aa * bb).sub_product(ab, ab);
            let step = [(bb * p).sub_product(ab, q) * scale, (aa * q).sub_product(ab, p) * scale];
            (u, v, error) = (u + step[0], v + step[1], step[0].abs() + step[1].abs());
            (a, b) = (arms[0].add_product::<3>(v, twist), arms[2].add_product::<3>(u, twist));
            miss = point.sub_product(u, a).sub_product(v, arms[2]);
        }
        let area = a.cross(b);
        let normal = area * (one / area.dot::<3>(area).sqrt());
        Self { point, arms, twisted, at: [u, v], error, normal, tangent: a, gap: normal.dot::<3>(miss) }
    }

    /// How far it lies inside each side in reference coordinates; negative beyond it. A triangle has its last
    /// side twice.
    #[inline(always)]
    pub(super) fn inside(&self) -> [Lanes<S>; 4] {
        let ([u, v], one, twisted) = (self.at, Lanes::of(1.0), self.twisted);
        let (ahead, scale) = (twisted.if_positive(one - u, one - u - v), one + twisted);
        [v * scale, ahead * scale, twisted.if_positive(one - v, u) * scale, u * scale]
    }

    #[inline(always)]
    pub(super) fn depth(&self) -> Lanes<S> {
        let [a, b, c, d] = self.inside();
        a.simd_min(b).simd_min(c.simd_min(d))
    }

    /// The corners' shape functions.
    #[inline(always)]
    pub(super) fn weights(&self) -> [Lanes<S>; 4] {
        let [u, v] = self.at;
        let both = self.twisted * u * v;
        [Lanes::of(1.0) - u - v + both, u - both, both, v - both]
    }
}

/// Vertices and faces that may meet.
#[derive(Default)]
pub(super) struct Feet {
    pub count: usize,
    /// The vertex, then the corners.
    nodes: [NodeIndices; 5],
    twisted: F64x8,
    /// Those of each [`Foot`].
    pub depth: F64x8,
    pub weights: [F64x8; 4],
    pub error: F64x8,
    pub normal: [F64x8; 3],
    pub gap: F64x8,
    /// Bounds for the closest point of the face itself: the vertex is at least `beside` beside it, and its gap is
    /// between `gaps`.
    pub beside: F64x8,
    pub gaps: [F64x8; 2],
    /// The same as `beside`, for each side alone.
    beyond: [F64x8; 4],
    /// How far the face's normal leans from its mean, at most.
    pub tilt: F64x8,
}

impl Feet {
    #[inline(always)]
    pub(super) fn push(&mut self, vertex: u32, corners: [u32; 4]) {
        let pair = self.count % EIGHT;
        self.nodes[0].set(pair, vertex);
        (0..4).for_each(|corner| self.nodes[corner + 1].set(pair, corners[corner]));
        (self.twisted.0[pair], self.count) = (f64::from(corners[2] != corners[3]), pair + 1);
    }

    /// Finds the feet and the bounds.
    pub(super) fn project(&mut self, position: &[PaddedVec3]) {
        simd::dispatch(Project(self, position));
    }

    pub(super) fn beyond(&self, pair: usize, side: usize) -> f64 {
        self.beyond[if side == 2 && self.twisted.0[pair] == 0.0 { 3 } else { side }].0[pair]
    }
}

struct Project<'a>(&'a mut Feet, &'a [PaddedVec3]);

impl WithSimd for Project<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self(feet, position) = self;
        simd::align_stack();
        for part in LaneGroup::<S>::all(feet.count) {
            let middle = [Lanes::of(0.5); 2];
            let foot = Foot::find(part, position, feet.nodes.each_ref(), part.get(&feet.twisted), middle);
            for (line, weight) in feet.weights.iter_mut().zip(foot.weights()) {
                part.set(line, weight);
            }
            part.set(&mut feet.depth, foot.depth());
            part.set(&mut feet.error, foot.error);
            part.set_vector(&mut feet.normal, foot.normal);
            part.set(&mut feet.gap, foot.gap);
            bound(feet, part, foot.point, [V3::zero(), foot.arms[0], foot.arms[1], foot.arms[2]]);
        }
    }
}

/// The face lies within its corners' outline and within `warp` of their mean plane.
#[inline(always)]
fn bound<S: Simd>(feet: &mut Feet, part: LaneGroup<S>, point: V3<Lanes<S>>, corners: [V3<Lanes<S>>; 4]) {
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
    let tilt = (warp * longest * inverse).times(8.0).simd_min(one);
    let furthest = height.abs() + warp;
    let mut outside = zero;
    for (line, side) in feet.beyond.iter_mut().zip(sides) {
        part.set(line, (side * one.sub_product(tilt, tilt)).sub_product(tilt, furthest));
        outside = outside.simd_max(side);
    }
    part.set(&mut feet.beside, (outside * one.sub_product(tilt, tilt)).sub_product(tilt, furthest));
    part.set(&mut feet.gaps[0], (height - warp).sub_product(tilt, outside + furthest));
    part.set(&mut feet.gaps[1], (height + warp).add_product(tilt, outside + furthest));
    part.set(&mut feet.tilt, tilt);
}

/// Pairs of edges.
#[derive(Default)]
pub(super) struct Crossings {
    pub count: usize,
    nodes: [NodeIndices; 4],
    pub distance: F64x8,
    /// Positive if the edges clearly do not cross between their ends.
    pub apart: F64x8,
}

impl Crossings {
    #[inline(always)]
    pub(super) fn push(&mut self, first: [u32; 2], second: [u32; 2]) {
        let pair = self.count % EIGHT;
        self.nodes
            .iter_mut()
            .zip([first[0], first[1], second[0], second[1]])
            .for_each(|(nodes, node)| nodes.set(pair, node));
        self.count = pair + 1;
    }

    pub(super) fn measure(&mut self, position: &[PaddedVec3]) {
        simd::dispatch(Measure(self, position));
    }
}

struct Measure<'a>(&'a mut Crossings, &'a [PaddedVec3]);

#[inline(always)]
fn clamped<R: Real>(share: R) -> R {
    share.simd_max(R::of(0.0)).simd_min(R::of(1.0))
}

impl WithSimd for Measure<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (Self(pairs, position), half) = (self, Lanes::<S>::of(0.5));
        for part in LaneGroup::<S>::all(pairs.count) {
            let ends = simd::array!(V3::zero(); k < 4 => part.gather(position, &pairs.nodes[k]));
            let (a, b, between) = (ends[1] - ends[0], ends[3] - ends[2], ends[2] - ends[0]);
            let (aa, ab, bb) = (a.dot::<3>(a), a.dot::<3>(b), b.dot::<3>(b));
            let (p, q, determinant) =
                (a.dot::<3>(between), b.dot::<3>(between), (aa * bb).sub_product(ab, ab));
            let scale = Lanes::of(1.0) / determinant.simd_max((aa * bb).times(1e-12));
            let along = [(bb * p).sub_product(ab, q) * scale, (ab * p).sub_product(aa, q) * scale];
            let beyond = (along[0] - half).abs().simd_max((along[1] - half).abs()) - Lanes::of(0.5 + 1e-6);
            part.set(&mut pairs.apart, beyond.simd_max((aa * bb).times(0.0024) - determinant));
            let second = clamped((ab * clamped(along[0]) - q) / bb);
            let miss =
                between.add_product::<3>(second, b).sub_product(clamped(p.add_product(ab, second) / aa), a);
            part.set(&mut pairs.distance, miss.dot::<3>(miss).sqrt());
        }
    }
}
