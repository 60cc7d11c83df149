//! Closest points on faces and between segments (Belytschko, X.2).

use crate::mesh::CellKind::{self, *};
use crate::mesh::shape;
use crate::simd::{Vec3, array};

/// The shape of one face, relative to its first node so that distance from the origin costs no digits.
pub(super) struct Patch {
    pub kind: CellKind,
    origin: Vec3,
    arms: [Vec3; 9],
    /// The outward direction of a point face, along x.
    facing: f64,
}

/// A point's foot on a face.
#[derive(Clone, Copy, Debug)]
pub(super) struct Foot {
    pub at: [f64; 2],
    /// The face's unit outward normal there, and the direction of its first coordinate.
    pub normal: Vec3,
    pub tangent: Vec3,
    /// The point's height over the foot along the normal; negative behind the face.
    pub gap: f64,
    /// How far the point lies beside the face; 0 unless the foot was held on the rim.
    pub beside: f64,
}

impl Foot {
    pub(super) fn distance(&self) -> f64 {
        (self.gap * self.gap + self.beside * self.beside).sqrt()
    }
}

/// Compiles `$work` once more for each of the two commonest kinds, where it then has no branches on the kind.
macro_rules! by_kind {
    ($any:expr, $patch:ident => $work:expr) => {
        match $any.kind {
            Tri3 => {
                let $patch = &Patch { kind: Tri3, ..*$any };
                $work
            }
            Quad4 => {
                let $patch = &Patch { kind: Quad4, ..*$any };
                $work
            }
            _ => {
                let $patch = $any;
                $work
            }
        }
    };
}

impl Patch {
    #[inline(always)]
    pub(super) fn new(kind: CellKind, facing: f64, point: impl Fn(usize) -> Vec3) -> Self {
        let (origin, count) = (point(0), kind.node_count());
        let arms = array!(Vec3::zeros(); node < 9 => if node > 0 && node < count { point(node) - origin } else { Vec3::zeros() });
        Self { kind, origin, arms, facing }
    }

    /// The place of a reference point relative to the first node, and the two tangents there.
    #[inline(always)]
    fn evaluate(&self, [r, s]: [f64; 2]) -> (Vec3, [Vec3; 2]) {
        let p = &self.arms;
        match self.kind {
            Line2 => (p[1] * (0.5 + 0.5 * r), [p[1] * 0.5, Vec3::zeros()]),
            Tri3 => (p[1] * r + p[2] * s, [p[1], p[2]]),
            Quad4 => {
                let (u, v, twist) = (0.5 + 0.5 * r, 0.5 + 0.5 * s, p[2] - p[1] - p[3]);
                let along = p[1] + twist * v;
                (along * u + p[3] * v, [along * 0.5, (p[3] + twist * u) * 0.5])
            }
            kind => {
                let (place, tangents) = kind.place(&p[..kind.node_count()], [r, s, 0.0]);
                (place, [tangents[0], tangents[1]])
            }
        }
    }

    pub(super) fn place(&self, at: [f64; 2]) -> Vec3 {
        self.origin + self.evaluate(at).0
    }

    /// Outward, and as long as the area per reference area.
    #[inline]
    pub(super) fn area_vector(&self, at: [f64; 2]) -> Vec3 {
        self.outward(&self.evaluate(at).1)
    }

    #[inline(always)]
    fn outward(&self, tangents: &[Vec3; 2]) -> Vec3 {
        match self.kind.dimension() {
            0 => Vec3::x() * self.facing,
            dimension => shape::area_vector(tangents, dimension),
        }
    }

    pub(super) fn normal(&self, at: [f64; 2]) -> Vec3 {
        unit(self.area_vector(at))
    }

    /// A lower bound of the length that a unit of [`Self::inside`] stands for.
    pub(super) fn least_stretch(&self, at: [f64; 2]) -> f64 {
        let tangents = self.evaluate(at).1;
        let across = if self.kind.dimension() == 2 { tangents[0].norm() + tangents[1].norm() } else { 1.0 };
        self.outward(&tangents).norm() / across
    }

    #[inline(always)]
    pub(super) fn node_at(&self, node: usize) -> [f64; 2] {
        let at = self.kind.reference_nodes()[node];
        [at[0], at[1]]
    }

    #[inline(always)]
    pub(super) fn center(&self) -> [f64; 2] {
        let at = self.kind.reference_center();
        [at[0], at[1]]
    }

    /// The ends of a line, or the edges of a face.
    #[inline(always)]
    pub(super) fn side_count(&self) -> usize {
        if self.kind == Point1 { 0 } else { self.kind.linear().node_count() }
    }

    /// The reference point a share `along` of the way along a side.
    #[inline(always)]
    pub(super) fn on_side(&self, side: usize, along: f64) -> [f64; 2] {
        let from = self.node_at(side);
        let to = if self.kind.dimension() == 2 { self.node_at((side + 1) % self.side_count()) } else { from };
        [0, 1].map(|i| from[i] + along * (to[i] - from[i]))
    }

    /// How far a reference point lies inside each side; negative beyond it.
    #[inline(always)]
    pub(super) fn inside(&self, [r, s]: [f64; 2]) -> [f64; 4] {
        match self.kind.linear() {
            Line2 => [1.0 + r, 1.0 - r, 1.0, 1.0],
            Tri3 => [s, 1.0 - r - s, r, 1.0],
            Quad4 => [1.0 + s, 1.0 - r, 1.0 - s, 1.0 + r],
            _ => [1.0; 4],
        }
    }

    #[inline]
    pub(super) fn weight(&self, node: usize, at: [f64; 2]) -> f64 {
        weight(self.kind, node, at)
    }

    /// The foot on the face continued past its rim.
    pub(super) fn project_extended(&self, point: Vec3) -> Foot {
        by_kind!(self, patch => patch.project_from(point, patch.center(), 1e-7))
    }

    /// Gauss-Newton steps from `at`, until one is shorter than `tolerance`.
    #[inline(always)]
    pub(super) fn project_from(&self, point: Vec3, mut at: [f64; 2], tolerance: f64) -> Foot {
        let target = point - self.origin;
        let (mut place, mut tangents) = self.evaluate(at);
        let mut damping = 1.0;
        for _ in 0..if self.kind == Point1 { 0 } else { 60 } {
            let (miss, [a, b]) = (target - place, tangents);
            let (aa, ab, bb) =
                (a.dot(&a), a.dot(&b), if self.kind.dimension() == 1 { 1.0 } else { b.dot(&b) });
            let scale = damping / (aa * bb - ab * ab);
            let step = [
                (bb * a.dot(&miss) - ab * b.dot(&miss)) * scale,
                (aa * b.dot(&miss) - ab * a.dot(&miss)) * scale,
            ];
            let length = step[0].abs() + step[1].abs();
            if !(1e-13..f64::INFINITY).contains(&length) {
                break;
            }
            let flat = matches!(self.kind, Line2 | Tri3);
            let next =
                [0, 1].map(|i| if flat { at[i] + step[i] } else { (at[i] + step[i]).clamp(-2.0, 2.0) });
            let (next_place, next_tangents) = self.evaluate(next);
            if length > tolerance.max(1e-4) && (target - next_place).norm_squared() >= miss.norm_squared() {
                damping *= 0.5;
                if next == at || damping < 1e-2 {
                    break;
                }
                continue;
            }
            (at, place, tangents) = (next, next_place, next_tangents);
            if flat || length < tolerance {
                break;
            }
        }
        let normal = unit(self.outward(&tangents));
        Foot { at, normal, tangent: tangents[0], gap: normal.dot(&(target - place)), beside: 0.0 }
    }

    /// The closest point of the face, its edges and its corners.
    pub(super) fn project(&self, point: Vec3) -> Foot {
        by_kind!(self, patch => {
            let foot = patch.project_from(point, patch.center(), 1e-7);
            if patch.inside(foot.at).iter().all(|&depth| depth >= 0.0) { foot } else { patch.project_on_rim(point) }
        })
    }

    #[inline(always)]
    fn project_on_rim(&self, point: Vec3) -> Foot {
        let (target, sides) = (point - self.origin, self.side_count());
        let mut best = (f64::INFINITY, self.center());
        for side in 0..sides {
            let (from, to) = (self.arms[side], self.arms[(side + 1) % sides]);
            let (along, place) = if self.kind.dimension() == 1 {
                (0.0, from)
            } else if self.kind == self.kind.linear() {
                let along = ((target - from).dot(&(to - from)) / (to - from).norm_squared()).clamp(0.0, 1.0);
                (along, from + (to - from) * along)
            } else {
                let curve = Self::new(Line3, 0.0, |node| [from, to, self.arms[sides + side]][node]);
                let r = curve.project_extended(target).at[0].clamp(-1.0, 1.0);
                (0.5 + 0.5 * r, curve.place([r, 0.0]))
            };
            let distance = (target - place).norm_squared();
            if distance < best.0 {
                best = (distance, self.on_side(side, along));
            }
        }
        let (place, tangents) = self.evaluate(best.1);
        let normal = unit(self.outward(&tangents));
        let gap = normal.dot(&(target - place));
        Foot { at: best.1, normal, tangent: tangents[0], gap, beside: (target - place - normal * gap).norm() }
    }
}

/// A node's shape function at a reference point of a face.
#[inline]
pub(super) fn weight(kind: CellKind, node: usize, [r, s]: [f64; 2]) -> f64 {
    match kind {
        Quad4 => 0.25 * (1.0 + [-r, r, r, -r][node]) * (1.0 + [-s, -s, s, s][node]),
        Tri3 => [1.0 - r - s, r, s][node],
        kind => kind.shape(node, [r, s, 0.0]).value,
    }
}

/// Zero stays zero.
#[inline]
pub(crate) fn unit(vector: Vec3) -> Vec3 {
    let length = vector.norm();
    if length > 0.0 { vector * (1.0 / length) } else { vector }
}

/// The shares along two lines at which they come closest; `None` if they are within 3 degrees of parallel.
pub(super) fn crossing(first: [Vec3; 2], second: [Vec3; 2]) -> Option<[f64; 2]> {
    let (a, b, between) = (first[1] - first[0], second[1] - second[0], second[0] - first[0]);
    let (aa, ab, bb) = (a.dot(&a), a.dot(&b), b.dot(&b));
    let determinant = aa * bb - ab * ab;
    (determinant > 0.0025 * aa * bb).then(|| {
        let (p, q) = (a.dot(&between), b.dot(&between));
        [(bb * p - ab * q) / determinant, (ab * p - aa * q) / determinant]
    })
}

/// The share along a segment of its point nearest to `point`.
pub(super) fn along_segment(ends: [Vec3; 2], point: Vec3) -> f64 {
    let span = ends[1] - ends[0];
    ((point - ends[0]).dot(&span) / span.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

pub(super) fn segment_distance(first: [Vec3; 2], second: [Vec3; 2]) -> f64 {
    let to_segment =
        |point: Vec3, ends: [Vec3; 2]| (ends[0].lerp(&ends[1], along_segment(ends, point)) - point).norm();
    let inner = crossing(first, second)
        .map_or(f64::INFINITY, |[s, _]| to_segment(first[0].lerp(&first[1], s.clamp(0.0, 1.0)), second));
    (0..2).fold(inner, |least, end| {
        least.min(to_segment(first[end], second)).min(to_segment(second[end], first))
    })
}
