//! What a communicator needs from the layer that carries its messages: MPI, or channels between threads in tests.

/// How the values of all ranks are combined.
#[derive(Clone, Copy)]
pub(crate) enum Reduction {
    Sum,
    Max,
}

/// Carries the messages of one rank.
pub(crate) trait Transport: Send + Sync {
    /// This process's rank, and the number of ranks.
    #[cfg(any(test, feature = "mpi"))]
    fn rank_and_size(&self) -> (usize, usize);

    /// Starts the `sends` and the `receives`, each with the rank at its other end. Then it runs `meanwhile`, and waits
    /// for all of them.
    fn exchange(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, &mut [u8])],
        meanwhile: &mut dyn FnMut(),
    );

    /// Replaces each value by its `reduction` over the ranks.
    fn all_reduce(&self, values: &mut [f64], reduction: Reduction);

    /// Sends `counts[k]` to rank k, and returns the count that each rank has sent to this one.
    fn exchange_counts(&self, counts: &[u64]) -> Vec<u64>;

    /// The rank of each cell of a mesh, such that the ranks have like costs and little boundary between them.
    fn partition(&self, mesh: &WeightedCells) -> Result<Vec<u32>, String>;
}

/// The cells of a mesh with their costs, to be partitioned. The nodes of cell i are `nodes[starts[i]..starts[i + 1]]`.
pub(crate) struct WeightedCells {
    pub starts: Vec<u32>,
    pub nodes: Vec<u32>,
    pub costs: Vec<u32>,
    /// Cells with this many nodes in common are neighbours.
    #[cfg_attr(not(feature = "mpi"), expect(dead_code, reason = "only METIS reads it"))]
    pub common: usize,
}
