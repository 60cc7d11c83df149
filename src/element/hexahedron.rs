//! The one-point hexahedron, with Flanagan and Belytschko's mean gradient so that it passes the patch
//! test at any distortion.
//!
//! Corner values are turned into trilinear modes, eight times the coefficients of 1, xi, eta, xi eta,
//! zeta and so on: bit k of a mode's index says that it varies along axis k.

use super::kernel::{self, Formulation, HEADER, INVERSE_MASS, Kernel, Nodes, Step, Tally};
use crate::simd::tensor::{self, V3};
use crate::simd::{Real, array};

/// Gmsh's corner for each bit pattern.
const CORNERS: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];
const HOURGLASS_MODES: [usize; 4] = [3, 5, 6, 7];

pub(super) struct Hexahedron<'a>(pub &'a Formulation);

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

impl Kernel<8> for Hexahedron<'_> {
    #[inline(always)]
    fn update<R: Real>(
        &self,
        nodes: &mut impl Nodes<R, 8>,
        state: &mut [R],
        step: Step,
    ) -> Result<Tally<R>, R> {
        let (solid, zero) = (&self.0.solid, R::of(0.0));
        let x = to_modes(&nodes.position());
        let c = volume_gradient(&x);
        let (mut size, mut rate, mut a) = (zero, [V3::zero(); 3], [zero; 6]);
        for k in 0..6 {
            size = size.plus(x[k + 1][0], c[k][0]);
            tensor::add_square::<R, 3>(&mut a, c[k]);
        }
        if !size.all_positive() {
            return Err(size);
        }
        let (inverse, volume) = (R::of(1.0) / size, size.times(1.0 / 64.0));
        let v = to_modes(&nodes.rate());
        for k in 0..6 {
            tensor::add_outer::<R, 3>(&mut rate, v[k + 1], c[k]);
        }
        let rate = tensor::scaled(&rate, inverse);
        let slips = array!(v[0]; k < 4 => v[HOURGLASS_MODES[k]] - tensor::apply::<R, 3>(&rate, x[HOURGLASS_MODES[k]]));
        let gradient = solid.midpoint::<R, 3>(&tensor::scaled(&rate, R::of(step.scale)));
        let (header, state) = state.split_at_mut(HEADER);
        let (stored, hourglass) = state.split_at_mut(solid.state_len(3));
        let mut point = solid.load::<R, 3>(stored);
        let response = solid.update::<R, 3>(&mut point, &gradient, step.duration);
        solid.store::<R, 3>(&point, stored);

        // The volume times A is `a` over `size`; amplitudes are an eighth of the modes.
        let (mut squares, spread) = (zero, (a[0] + a[1] + a[2]) * inverse);
        for mode in HOURGLASS_MODES {
            squares = squares + x[mode].dot::<3>(x[mode]);
        }
        let [stiffness, added] = self.0.hourglass_stiffness(spread, squares * spread * inverse, 3);
        let bound = added.plus(kernel::stiffness_bound::<R, 3>(&a, &response), inverse);
        let swell = tensor::trace(&gradient);
        let internal = response.work * kernel::mid_volume(solid, volume, swell);
        let mut tally =
            Tally { internal, hourglass: zero, viscous: zero, frequency: bound * header[INVERSE_MASS] };
        let viscous = kernel::viscous_stress(&mut tally, header, swell, volume, response.moduli, step);

        let mut modal = [V3::zero(); 8];
        let mut correction = [V3::zero(); 3];
        let (stiffness, hourglass) = (stiffness.times(step.scale / 64.0), &mut hourglass[..12]);
        for index in 0..4 {
            let mode = HOURGLASS_MODES[index];
            modal[mode] = kernel::resist::<R, 3>(
                &mut hourglass[3 * index..],
                slips[index],
                stiffness,
                &response,
                &mut tally.hourglass,
            );
            tensor::add_outer::<R, 3>(&mut correction, modal[mode], x[mode]);
        }
        tally.hourglass = tally.hourglass.times(0.5 * step.scale);
        let mut stress = kernel::weighted_stress(&point.stress, viscous, R::of(1.0 / 64.0));
        for i in 0..3 {
            stress[i] = stress[i].plus::<3>(-inverse, correction[i]);
        }
        for k in 0..6 {
            let stressed = tensor::apply::<R, 3>(&stress, c[k]);
            modal[k + 1] = if matches!(k + 1, 1 | 2 | 4) { stressed } else { modal[k + 1] + stressed };
        }
        nodes.resist(&to_corners(modal));
        Ok(tally)
    }
}
