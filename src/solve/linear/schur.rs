//! The Schur block: the last, dense block of sparse factors L D L^T.
//!
//! If a matrix changes only among the unknowns that are eliminated last, all other columns of its factors stay. The
//! last block is then factored anew from their Schur complement plus the change.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;
use faer::{Accum, Mat, Par};

/// A row, a column and a value of the lower triangle, counted from the block's corner. Repeats add up.
pub(in crate::solve) type Triplet = (u32, u32, f64);

/// Where each of the last `size` columns has its diagonal among the values; `None` if they are not dense.
pub(super) fn diagonals(symbolic: &SymbolicSupernodalCholesky<usize>, size: usize) -> Option<Vec<usize>> {
    let (all, mut places) = (symbolic.nrows(), Vec::new());
    for (index, &end) in symbolic.supernode_end().iter().enumerate().filter(|(_, end)| **end > all - size) {
        let (supernode, first) = (symbolic.supernode(index), symbolic.col_ptr_for_val()[index]);
        let start = supernode.start();
        if supernode.pattern().len() != all - end {
            return None;
        }
        places
            .extend((start.max(all - size)..end).map(|column| first + (column - start) * (all - start + 1)));
    }
    Some(places)
}

/// About the multiplications that a factorization takes.
pub(super) fn cost(symbolic: &SymbolicSupernodalCholesky<usize>) -> f64 {
    let of_supernode = |(index, &end): (usize, &usize)| {
        let supernode = symbolic.supernode(index);
        let below = supernode.pattern().len() as f64;
        ((below + (end - supernode.start()) as f64).powi(3) - below.powi(3)) / 6.0
    };
    symbolic.supernode_end().iter().enumerate().map(of_supernode).sum()
}

/// The lower triangle of the Schur complement that the block was first factored from.
pub(super) struct SchurComplement(Mat<f64>);

impl SchurComplement {
    pub(super) fn new(values: &[f64], diagonals: &[usize], parallel: Par) -> Self {
        let size = diagonals.len();
        let lower =
            Mat::from_fn(
                size,
                size,
                |i, j| if i > j { values[diagonals[j] + i - j] } else { f64::from(i == j) },
            );
        let scaled = Mat::from_fn(size, size, |i, j| lower[(i, j)] * values[diagonals[j]]);
        let (mut product, shape) = (Mat::zeros(size, size), BlockStructure::TriangularLower);
        matmul(
            &mut product,
            shape,
            Accum::Replace,
            &scaled,
            shape,
            lower.transpose(),
            shape.transpose(),
            1.0,
            parallel,
        );
        Self(product)
    }

    /// Writes the factors of the complement plus `change` into `values`. False if that is singular.
    pub(super) fn factor(
        &self,
        change: &[Triplet],
        values: &mut [f64],
        diagonals: &[usize],
        parallel: Par,
    ) -> bool {
        let (mut block, size) = (self.0.clone(), diagonals.len());
        change.iter().for_each(|&(row, column, value)| block[(row as usize, column as usize)] += value);
        let mut scratch =
            MemBuffer::new(cholesky_in_place_scratch::<f64>(size, parallel, Default::default()));
        let stack = MemStack::new(&mut scratch);
        let factored =
            cholesky_in_place(block.as_mut(), Default::default(), parallel, stack, Default::default());
        for (column, &diagonal) in diagonals.iter().enumerate() {
            values[diagonal..][..size - column].copy_from_slice(&block.col_as_slice(column)[column..]);
        }
        factored.is_ok()
    }
}
