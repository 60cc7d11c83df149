//! The incremental rotation of Hughes and Winget.

use crate::simd::Real;
use crate::simd::tensor::{M3, V3};

/// The Cayley transform (I - W/2)^-1 (I + W/2) of the skew part W of a mid-step displacement gradient. It is exact
/// for a rigid rotation of less than half a turn. `w` is the gradient's curl, which is four times the Gibbs vector.
#[inline(always)]
pub(super) fn hughes_winget<R: Real, const D: usize>(w: V3<R>) -> M3<R> {
    let (zero, one) = (R::of(0.0), R::of(1.0));
    if D < 3 {
        let factor = w[2] * (R::of(2.0) / R::of(16.0).add_product(w[2], w[2]));
        let (cos, sin) = (one.sub_product(factor, w[2]), factor.times(4.0));
        return [V3([cos, -sin, zero]), V3([sin, cos, zero]), V3([zero, zero, one])];
    }
    let norm = w.dot::<3>(w);
    let factor = R::of(2.0) / (R::of(16.0) + norm);
    let (cos, p) = (one.sub_product(factor, norm), w * factor);
    let s = p * R::of(4.0);
    [
        V3([cos.add_product(p[0], w[0]), (-s[2]).add_product(p[0], w[1]), s[1].add_product(p[0], w[2])]),
        V3([s[2].add_product(p[1], w[0]), cos.add_product(p[1], w[1]), (-s[0]).add_product(p[1], w[2])]),
        V3([(-s[1]).add_product(p[2], w[0]), s[0].add_product(p[2], w[1]), cos.add_product(p[2], w[2])]),
    ]
}
