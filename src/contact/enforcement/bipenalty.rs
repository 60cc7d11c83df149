//! The localized bipenalty method of Kolman, González, Dvořák, Kopačka and Park, along a constraint's normal.
//!
//! Each side is tied to a massless contact frame by a stiffness and a mass penalty on its own localized gap,
//! and to its body by a localized multiplier. In 2D and 3D a side's boundary point is the weighted mean of
//! its nodes, and the frame moves along the normal.

use crate::simd::{Real, array};

/// One side of the frame. Overlaps are positive, and accelerations are towards the frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FrameSide<R> {
    /// B^T M^-1 B: the boundary point's acceleration per force.
    pub inverse_mass: R,
    /// One over the stiffness penalty; 0 for a rigid side, which the frame then follows.
    pub compliance: R,
    /// The localized gap (equations 3 and 4).
    pub overlap: R,
    /// The boundary point's acceleration without contact (equations 15 and 16).
    pub free_acceleration: R,
}

/// The two localized multipliers, which the frame's balance makes equal. `ratio` is the stiffness penalty over
/// the mass penalty.
#[inline(always)]
pub(crate) fn localized_multipliers<R: Real>(sides: [FrameSide<R>; 2], ratio: R) -> [R; 2] {
    // By equations 12 to 14, each multiplier is (acceleration + the frame's towards that side) / flexibility.
    let flexibility = array!(ratio; k < 2 => sides[k].inverse_mass.add_product(ratio, sides[k].compliance));
    let acceleration =
        array!(ratio; k < 2 => sides[k].free_acceleration.add_product(ratio, sides[k].overlap));
    // Equations 10 and 11: the frame's acceleration towards the first side.
    let frame = (acceleration[1] * flexibility[0] - acceleration[0] * flexibility[1])
        / (flexibility[0] + flexibility[1]);
    let own = [(acceleration[0] + frame) / flexibility[0], (acceleration[1] - frame) / flexibility[1]];
    // A rigid, immovable side has no equation of its own, and takes the other side's multiplier.
    array!(ratio; k < 2 => flexibility[k].if_positive(own[k], flexibility[1 - k].if_positive(own[1 - k], R::of(0.0))))
}

#[cfg(test)]
mod tests {
    use nalgebra::{SMatrix, SVector};

    use super::*;

    /// Equation 9, rebuilt from the Lagrangian of equations 5 to 8, for two boundary masses on the x axis.
    #[test]
    fn the_elimination_solves_the_full_interface_system() {
        let (masses, stiffness, ratio, gaps, forces) =
            ([2.0, 0.7], [30.0, 80.0], 4.0, [0.02, 0.05], [1.5, -0.4]);
        let [m1, m2] = stiffness.map(|k| k / ratio);
        // Unknowns: both bodies' accelerations, both multipliers, both boundary points', the frame's.
        #[rustfmt::skip]
        let matrix = SMatrix::<f64, 7, 7>::from_row_slice(&[
            masses[0], 0., 1., 0., 0., 0., 0.,
            0., masses[1], 0., 1., 0., 0., 0.,
            1., 0., 0., 0., -1., 0., 0.,
            0., 1., 0., 0., 0., -1., 0.,
            0., 0., -1., 0., m1, 0., -m1,
            0., 0., 0., -1., 0., m2, -m2,
            0., 0., 0., 0., -m1, -m2, m1 + m2,
        ]);
        let springs = [stiffness[0] * gaps[0], stiffness[1] * gaps[1]];
        let load =
            SVector::from([forces[0], forces[1], 0.0, 0.0, -springs[0], springs[1], springs[0] - springs[1]]);
        let solution = matrix.lu().solve(&load).unwrap();
        let side = |i: usize, towards: f64| FrameSide {
            inverse_mass: 1.0 / masses[i],
            compliance: 1.0 / stiffness[i],
            overlap: gaps[i],
            free_acceleration: towards * forces[i] / masses[i],
        };
        let found = localized_multipliers([side(0, 1.0), side(1, -1.0)], ratio);
        assert!(
            (found[0] - solution[2]).abs() < 1e-12 && (found[1] + solution[3]).abs() < 1e-12,
            "{found:?} {solution}"
        );
    }
}
