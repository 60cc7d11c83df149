//! The generalized minimal residual method (Saad and Schultz), preconditioned from the right.

use super::sparse::{add_scaled, dot};
use crate::simd::PaddedVec3;

pub(in crate::solve) struct GmresSolution {
    pub values: Vec<PaddedVec3>,
    pub iterations: usize,
    /// The norm of the residual.
    pub residual: f64,
}

/// Stops at a residual of `target`, or after `most` iterations.
pub(in crate::solve) fn solve(
    load: &[PaddedVec3],
    target: f64,
    most: usize,
    operator: impl Fn(&[PaddedVec3]) -> Vec<PaddedVec3>,
    mut preconditioner: impl FnMut(&[PaddedVec3]) -> Vec<PaddedVec3>,
) -> GmresSolution {
    let (mut next, mut length) = (load.to_vec(), dot(load, load).sqrt());
    let (mut basis, mut directions) = (Vec::<Vec<PaddedVec3>>::new(), Vec::new());
    // The triangular factor by columns, the Givens rotations, and the rotated load.
    let (mut columns, mut rotations, mut rotated) =
        (Vec::<Vec<f64>>::new(), Vec::<[f64; 2]>::new(), vec![length]);
    while length > 0.0 && basis.len() < most && (basis.is_empty() || rotated[basis.len()].abs() > target) {
        let last = basis.len();
        basis.push(next.iter().map(|&value| value * (1.0 / length)).collect());
        directions.push(preconditioner(&basis[last]));
        next = operator(&directions[last]);
        let mut column = Vec::new();
        for vector in &basis {
            column.push(dot(&next, vector));
            add_scaled(&mut next, vector, -column[column.len() - 1]);
        }
        length = dot(&next, &next).sqrt();
        for (row, [cos, sin]) in rotations.iter().enumerate() {
            (column[row], column[row + 1]) =
                (cos * column[row] + sin * column[row + 1], cos * column[row + 1] - sin * column[row]);
        }
        let diagonal = column[last].hypot(length);
        let [cos, sin] = [column[last] / diagonal, length / diagonal];
        column[last] = diagonal;
        rotations.push([cos, sin]);
        rotated.push(-sin * rotated[last]);
        rotated[last] *= cos;
        columns.push(column);
    }
    let mut values = vec![PaddedVec3::ZERO; load.len()];
    for (index, column) in columns.iter().enumerate().rev() {
        let amount = rotated[index] / column[index];
        (0..index).for_each(|row| rotated[row] -= amount * column[row]);
        add_scaled(&mut values, &directions[index], amount);
    }
    GmresSolution { values, iterations: basis.len(), residual: rotated[basis.len()].abs() }
}
