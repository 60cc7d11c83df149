//! Sparse L D L^T by faer, ordered by nested dissection of the node graph.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use sprs::CsMat;

use super::matrices::Graph;
use crate::simd::Node;

/// Factors with fewer entries than this are made on one thread.
const PARALLEL_ENTRIES: usize = 2_000_000;
const OUT_OF_MEMORY: &str = "the factors of the stiffness do not fit in memory";

/// What depends only on which nodes are coupled, and is reused while that stays.
pub(super) struct Pattern {
    pub graph: Graph,
    dimension: usize,
    /// Its values are not used. It is symmetric, so its rows are also its columns.
    matrix: CsMat<f64>,
    symbolic: SymbolicCholesky<usize>,
}

fn structure(matrix: &CsMat<f64>) -> SymbolicSparseColMatRef<'_, usize> {
    SymbolicSparseColMatRef::new_checked(
        matrix.rows(),
        matrix.cols(),
        matrix.indptr().into_raw_storage(),
        None,
        matrix.indices(),
    )
}

impl Pattern {
    pub(super) fn new(graph: Graph, dimension: usize) -> Result<Self, &'static str> {
        let starts: Vec<i32> = graph.starts.iter().map(|&start| start as i32).collect();
        let neighbours: Vec<i32> = graph.neighbours.iter().map(|&node| node as i32).collect();
        let order = feral_metis::CscPattern::new(graph.len(), &starts, &neighbours)
            .and_then(|pattern| feral_metis::metis_order(&pattern).ok());
        let order = order.ok_or(OUT_OF_MEMORY)?;
        let forward: Vec<usize> = order
            .iter()
            .flat_map(|&node| (0..dimension).map(move |axis| node as usize * dimension + axis))
            .collect();
        let mut inverse = vec![0; forward.len()];
        forward.iter().enumerate().for_each(|(new, &old)| inverse[old] = new);
        let (matrix, ordering) = (
            graph.matrix(dimension),
            SymmetricOrdering::Custom(PermRef::new_checked(&forward, &inverse, forward.len())),
        );
        let symbolic =
            factorize_symbolic_cholesky(structure(&matrix), Side::Lower, ordering, Default::default())
                .map_err(|_| OUT_OF_MEMORY)?;
        Ok(Self { graph, dimension, matrix, symbolic })
    }

    pub(super) fn entries(&self) -> usize {
        self.matrix.nnz()
    }

    /// About how many solves take as long as one factorization.
    pub(super) fn solves_per_factorization(&self) -> usize {
        (self.symbolic.len_val() / self.matrix.rows() / 20).clamp(4, 100)
    }
}

pub(super) struct Factor {
    pub pattern: Arc<Pattern>,
    values: Vec<f64>,
}

impl Factor {
    /// `values` are those of a symmetric matrix on the pattern.
    pub(super) fn new(pattern: Arc<Pattern>, values: &[f64]) -> Result<Self, &'static str> {
        let symbolic = &pattern.symbolic;
        let parallel = if symbolic.len_val() < PARALLEL_ENTRIES || rayon::current_num_threads() == 1 {
            Par::Seq
        } else {
            Par::rayon(0)
        };
        let mut factors = Vec::new();
        factors.try_reserve_exact(symbolic.len_val()).map_err(|_| OUT_OF_MEMORY)?;
        factors.resize(symbolic.len_val(), 0.0);
        let mut scratch =
            MemBuffer::try_new(symbolic.factorize_numeric_ldlt_scratch::<f64>(parallel, Default::default()))
                .map_err(|_| OUT_OF_MEMORY)?;
        let (matrix, stack) =
            (SparseColMatRef::new(structure(&pattern.matrix), values), MemStack::new(&mut scratch));
        let factored = symbolic.factorize_numeric_ldlt(
            &mut factors,
            matrix,
            Side::Lower,
            Default::default(),
            parallel,
            stack,
            Default::default(),
        );
        factored.map_err(|_| "the stiffness is singular")?;
        Ok(Self { pattern, values: factors })
    }

    pub(super) fn solve(&self, field: &mut [Node]) {
        let (symbolic, dimension) = (&self.pattern.symbolic, self.pattern.dimension);
        let mut column: Vec<f64> = field.iter().flat_map(|node| &node.0[..dimension]).copied().collect();
        let (mut scratch, size) =
            (MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)), column.len());
        let unknowns = MatMut::from_column_major_slice_mut(&mut column, size, 1);
        LdltRef::new(symbolic, &self.values).solve_in_place_with_conj(
            Conj::No,
            unknowns,
            Par::Seq,
            MemStack::new(&mut scratch),
        );
        field
            .iter_mut()
            .zip(column.chunks(dimension))
            .for_each(|(node, values)| node.0[..dimension].copy_from_slice(values));
    }
}
