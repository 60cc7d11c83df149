//! The geometry of eight pairs at once: vertices over flat or bilinear faces, and straight edges.
//!
//! It follows the constraints that stay where they are, and puts to sleep the pairs that are clearly apart. What is
//! left for the exact rules of the producers is a small part.

use pulp::{Simd, WithSimd};

use crate::simd::tensor::V3;
use crate::simd::{self, EIGHT, Lanes, Line, Node, Part, Real};

/// Vertices and their faces. A face is x0 + u (x1 - x0) + v (x3 - x0) + u v twist; a triangle has x2 = x3 and no twist.
#[derive(Default)]
pub(super) struct Feet {
    pub count: usize,
    /// The vertex, then the corners.
    nodes: [[u32; EIGHT]; 5],
    twisted: Line,
    /// The foot on the face continued past its rim, and the length of the last step towards it.
    pub at: [Line; 2],
    pub error: Line,
    pub normal: [Line; 3],
    pub tangent: [Line; 3],
    pub gap: Line,
    /// Bounds for the closest point of the face itself: the vertex is at least `beside` beside it, and its gap is
    /// between `gaps`.
    pub beside: Line,
    pub gaps: [Line; 2],
    /// The same as `beside`, for each side alone.
    beyond: [Line; 4],
    /// How far the face's normal leans from its mean, at most.
    pub tilt: Line,
}

impl Feet {
    /// Adds a pair, with a guess of its foot.
    #[inline(always)]
    pub(super) fn push(&mut self, vertex: u32, corners: [u32; 4], [u, v]: [f64; 2]) {
        let pair = self.count % EIGHT;
        self.nodes[0][pair] = vertex;
        (0..4).for_each(|corner| self.nodes[corner + 1][pair] = corners[corner]);
        (self.at[0].0[pair], self.at[1].0[pair]) = (u, v);
        (self.twisted.0[pair], self.count) = (f64::from(corners[2] != corners[3]), pair + 1);
    }

    /// Finds the feet, and with `bounds` those too.
    pub(super) fn project(&mut self, position: &[Node], bounds: bool) {
        simd::dispatch(Project(self, position, bounds));
    }

    pub(super) fn is_triangle(&self, pair: usize) -> bool {
        self.twisted.0[pair] == 0.0
    }

    /// How far a foot lies inside its face in reference coordinates; negative beyond it.
    #[inline]
    pub(super) fn depth(&self, pair: usize) -> f64 {
        let [u, v] = [self.at[0].0[pair], self.at[1].0[pair]];
        let lesser = |a: f64, b: f64| if a < b { a } else { b };
        if self.is_triangle(pair) {
            lesser(lesser(u, v), 1.0 - u - v)
        } else {
            2.0 * lesser(lesser(u, 1.0 - u), lesser(v, 1.0 - v))
        }
    }

    pub(super) fn beyond(&self, pair: usize, side: usize) -> f64 {
        self.beyond[if side == 2 && self.is_triangle(pair) { 3 } else { side }].0[pair]
    }

    /// The corners' shape functions at a foot.
    #[inline]
    pub(super) fn weights(&self, pair: usize) -> [f64; 4] {
        let [u, v] = [self.at[0].0[pair], self.at[1].0[pair]];
        if self.is_triangle(pair) {
            [1.0 - u - v, u, v, 0.0]
        } else {
            [(1.0 - u) * (1.0 - v), u * (1.0 - v), u * v, (1.0 - u) * v]
        }
    }
}

struct Project<'a>(&'a mut Feet, &'a [Node], bool);

impl WithSimd for Project<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (Self(feet, position, bounds), one) = (self, Lanes::<S>::of(1.0));
        simd::align_stack();
        for part in Part::<S>::all(feet.count) {
            let origin = part.gather(position, &feet.nodes[1]);
            let point = part.gather(position, &feet.nodes[0]) - origin;
            let arms = simd::array!(origin; k < 3 => part.gather(position, &feet.nodes[k + 2]) - origin);
            let twist = (arms[1] - arms[0] - arms[2]) * part.get(&feet.twisted);
            let (mut u, mut v, mut error) = (part.get(&feet.at[0]), part.get(&feet.at[1]), one);
            let (mut a, mut b) = (arms[0].plus::<3>(v, twist), arms[2].plus::<3>(u, twist));
            let mut miss = point.minus(u, a).minus(v, arms[2]);
            // Gauss-Newton steps.
            for _ in 0..2 {
                let (aa, ab, bb, p, q) =
                    (a.dot::<3>(a), a.dot::<3>(b), b.dot::<3>(b), a.dot::<3>(miss), b.dot::<3>(miss));
                let scale = one / (aa * bb).minus(ab, ab);
                let step = [(bb * p).minus(ab, q) * scale, (aa * q).minus(ab, p) * scale];
                (u, v, error) = (u + step[0], v + step[1], step[0].magnitude() + step[1].magnitude());
                (a, b) = (arms[0].plus::<3>(v, twist), arms[2].plus::<3>(u, twist));
                miss = point.minus(u, a).minus(v, arms[2]);
            }
            let area = a.cross(b);
            let normal = area * (one / area.dot::<3>(area).sqrt());
            part.set(&mut feet.at[0], u);
            part.set(&mut feet.at[1], v);
            part.set(&mut feet.error, error);
            part.set_vector(&mut feet.normal, normal);
            part.set_vector(&mut feet.tangent, a);
            part.set(&mut feet.gap, normal.dot::<3>(miss));
            if bounds {
                bound(feet, part, point, [V3::zero(), arms[0], arms[1], arms[2]]);
            }
        }
    }
}

/// The face lies within its corners' outline and within `warp` of their mean plane.
#[inline(always)]
fn bound<S: Simd>(feet: &mut Feet, part: Part<S>, point: V3<Lanes<S>>, corners: [V3<Lanes<S>>; 4]) {
    let (zero, one) = (Lanes::<S>::of(0.0), Lanes::<S>::of(1.0));
    let area = corners[2].cross(corners[3] - corners[1]);
    let inverse = one / area.dot::<3>(area).sqrt();
    let normal = area * inverse;
    let lift = normal.dot::<3>(corners[1]).times(0.5);
    let (height, warp) = (normal.dot::<3>(point) - lift, lift.magnitude());
    let (mut sides, mut longest) = ([zero; 4], zero);
    for k in 0..4 {
        let outward = (corners[(k + 1) % 4] - corners[k]).cross(normal);
        let length = outward.dot::<3>(outward).sqrt();
        sides[k] = length.if_positive(outward.dot::<3>(point - corners[k]) / length, zero);
        longest = longest.larger(length);
    }
    let tilt = (warp * longest * inverse).times(8.0).smaller(one);
    let furthest = height.magnitude() + warp;
    let mut outside = zero;
    for (line, side) in feet.beyond.iter_mut().zip(sides) {
        part.set(line, (side * one.minus(tilt, tilt)).minus(tilt, furthest));
        outside = outside.larger(side);
    }
    part.set(&mut feet.beside, (outside * one.minus(tilt, tilt)).minus(tilt, furthest));
    part.set(&mut feet.gaps[0], (height - warp).minus(tilt, outside + furthest));
    part.set(&mut feet.gaps[1], (height + warp).plus(tilt, outside + furthest));
    part.set(&mut feet.tilt, tilt);
}

/// Pairs of edges.
#[derive(Default)]
pub(super) struct Crossings {
    pub count: usize,
    nodes: [[u32; EIGHT]; 4],
    pub distance: Line,
    /// Positive if the edges clearly do not cross between their ends.
    pub apart: Line,
}

impl Crossings {
    #[inline(always)]
    pub(super) fn push(&mut self, first: [u32; 2], second: [u32; 2]) {
        let pair = self.count % EIGHT;
        [self.nodes[0][pair], self.nodes[1][pair]] = first;
        [self.nodes[2][pair], self.nodes[3][pair]] = second;
        self.count = pair + 1;
    }

    pub(super) fn measure(&mut self, position: &[Node]) {
        simd::dispatch(Measure(self, position));
    }
}

struct Measure<'a>(&'a mut Crossings, &'a [Node]);

#[inline(always)]
fn clamped<R: Real>(share: R) -> R {
    share.larger(R::of(0.0)).smaller(R::of(1.0))
}

impl WithSimd for Measure<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (Self(pairs, position), half) = (self, Lanes::<S>::of(0.5));
        for part in Part::<S>::all(pairs.count) {
            let ends = simd::array!(V3::zero(); k < 4 => part.gather(position, &pairs.nodes[k]));
            let (a, b, between) = (ends[1] - ends[0], ends[3] - ends[2], ends[2] - ends[0]);
            let (aa, ab, bb) = (a.dot::<3>(a), a.dot::<3>(b), b.dot::<3>(b));
            let (p, q, determinant) = (a.dot::<3>(between), b.dot::<3>(between), (aa * bb).minus(ab, ab));
            let scale = Lanes::of(1.0) / determinant.larger((aa * bb).times(1e-12));
            let along = [(bb * p).minus(ab, q) * scale, (ab * p).minus(aa, q) * scale];
            let beyond =
                (along[0] - half).magnitude().larger((along[1] - half).magnitude()) - Lanes::of(0.5 + 1e-6);
            part.set(&mut pairs.apart, beyond.larger((aa * bb).times(0.0024) - determinant));
            let second = clamped((ab * clamped(along[0]) - q) / bb);
            let miss = between.plus::<3>(second, b).minus(clamped(p.plus(ab, second) / aa), a);
            part.set(&mut pairs.distance, miss.dot::<3>(miss).sqrt());
        }
    }
}
