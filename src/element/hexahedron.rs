//! The one-point hexahedron, with Flanagan and Belytschko's mean gradient so that it passes the patch
//! test at any distortion.
//!
//! Corner values are turned into trilinear modes, eight times the coefficients of 1, xi, eta, xi eta,
//! zeta and so on: bit k of a mode's index says that it varies along axis k.

use super::kernel::{Nodes, Step};
use super::one_point::{Geometry, Spread, Stressed};
use crate::simd::tensor::{self, M3, V3};
use crate::simd::{Real, array};

/// Gmsh's corner for each bit pattern.
const CORNERS: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];
const HOURGLASS_MODES: [usize; 4] = [3, 5, 6, 7];

pub(super) struct Hexahedron;

macro_rules! butterflies {
    ($q:ident, $low:ident, $high:ident => $pair:expr) => {
        butterflies!(@ $q, $low, $high, $pair; 0 1, 2 3, 4 5, 6 7, 0 2, 1 3, 4 6, 5 7, 0 4, 1 5, 2 6, 3 7)
    };
    (@ $q:ident, $low:ident, $high:ident, $pair:expr; $($i:literal $j:literal),*) => {$(
        let ($low, $high) = ($q[$i], $q[$j]);
        ($q[$i], $q[$j]) = $pair;
    )*};
}

#[inline(always)]
fn to_modes<R: Real>(corners: &[V3<R>; 8]) -> [V3<R>; 8] {
    let mut q = array!(corners[0]; k < 8 => corners[CORNERS[k]]);
    butterflies!(q, low, high => (high + low, high - low));
    q
}

/// The transpose of [`to_modes`].
#[inline(always)]
fn to_corners<R: Real>(mut q: [V3<R>; 8]) -> [V3<R>; 8] {
    butterflies!(q, even, odd => (even - odd, even + odd));
    array!(q[0]; k < 8 => q[CORNERS[k]])
}

/// The derivatives of 64 times the volume by modes 1 to 6. In the coefficients, an eighth of the volume
/// is [1, 2, 4] + ([1, 3, 5] + [3, 2, 6] + [5, 6, 4]) / 3, with brackets for triple products.
#[inline(always)]
fn volume_gradient<R: Real>(x: &[V3<R>; 8]) -> [V3<R>; 6] {
    let third = R::of(1.0 / 3.0);
    let (t3, t5, t6) = (x[3] * third, x[5] * third, x[6] * third);
    [
        x[2].cross(x[4]).plus_cross(t3, x[5]),
        x[4].cross(x[1]).plus_cross(t6, x[3]),
        t5.cross(x[1]).plus_cross(x[2], t6),
        x[1].cross(x[2]).plus_cross(t5, x[6]),
        x[1].cross(t3).plus_cross(t6, x[4]),
        t3.cross(x[2]).plus_cross(x[4], t5),
    ]
}

pub(super) struct Draft<R> {
    /// The volume's gradient, and one over 64 times the volume.
    c: [V3<R>; 6],
    inverse: R,
    /// The element's own shape in the hourglass modes, and their rates beyond any linear field.
    warps: [V3<R>; 4],
    slips: [V3<R>; 4],
}

impl Geometry<3, 8> for Hexahedron {
    type Draft<R> = Draft<R>;

    #[inline(always)]
    fn shape<R: Real>(&self, nodes: &impl Nodes<R, 8>) -> (Draft<R>, R) {
        let x = to_modes(&nodes.position());
        let (c, warps) = (volume_gradient(&x), array!(x[0]; k < 4 => x[HOURGLASS_MODES[k]]));
        let mut size = R::of(0.0);
        for k in 0..6 {
            size = size.plus(x[k + 1][0], c[k][0]);
        }
        (Draft { c, inverse: R::of(1.0) / size, warps, slips: warps }, size.times(1.0 / 64.0))
    }

    #[inline(always)]
    fn spread<R: Real>(&self, draft: &Draft<R>) -> Spread<R> {
        let (Draft { c, inverse, warps, .. }, zero) = (draft, R::of(0.0));
        let (mut a, mut squares) = ([zero; 6], V3::<R>::zero());
        for gradient in c {
            tensor::add_square::<R, 3>(&mut a, *gradient);
        }
        for warp in warps {
            squares = V3(array!(zero; i < 3 => squares[i].plus(warp[i], warp[i])));
        }
        // Amplitudes are an eighth of the modes.
        let warp = (squares[0] + squares[1] + squares[2]) * *inverse * *inverse;
        Spread { a, factor: *inverse, coupling: zero, warp }
    }

    #[inline(always)]
    fn strain<R: Real>(&self, nodes: &impl Nodes<R, 8>, draft: &mut Draft<R>) -> M3<R> {
        let (v, mut rate) = (to_modes(&nodes.rate()), [V3::zero(); 3]);
        for k in 0..6 {
            tensor::add_outer::<R, 3>(&mut rate, v[k + 1], draft.c[k]);
        }
        let rate = tensor::scaled(&rate, draft.inverse);
        for (index, mode) in HOURGLASS_MODES.into_iter().enumerate() {
            draft.slips[index] = tensor::minus_applied(v[mode], &rate, draft.warps[index]);
        }
        rate
    }

    #[inline(always)]
    fn force<R: Real>(
        &self,
        nodes: &mut impl Nodes<R, 8>,
        draft: &Draft<R>,
        stressed: &Stressed<R>,
        modes: &mut [R],
        step: Step,
    ) -> R {
        let (stiffness, modes) = (stressed.stiffness.times(step.scale / 64.0), &mut modes[..12]);
        let (mut modal, mut correction, mut work) = ([V3::zero(); 8], [V3::zero(); 3], V3::zero());
        for (index, mode) in HOURGLASS_MODES.into_iter().enumerate() {
            modal[mode] =
                stressed.resist::<3>(&mut modes[3 * index..], draft.slips[index], stiffness, &mut work);
            tensor::add_outer::<R, 3>(&mut correction, modal[mode], draft.warps[index]);
        }
        let mut stress = tensor::scaled(&tensor::full(&stressed.stress), R::of(1.0 / 64.0));
        for i in 0..3 {
            stress[i] = stress[i].minus(draft.inverse, correction[i]);
        }
        for k in 0..6 {
            modal[k + 1] = tensor::plus_applied(modal[k + 1], &stress, draft.c[k]);
        }
        nodes.resist(&to_corners(modal));
        (work[0] + work[1] + work[2]).times(0.5 * step.scale)
    }
}
