//! The lists that an update fills and reads again. A block keeps them, so that a steady step allocates nothing.

use smallvec::SmallVec;

use crate::contact::constraint::Constraint;
use crate::simd::Vec3;

/// The scratch lists of one block.
#[derive(Clone, Debug, Default)]
pub(super) struct UpdateBuffers {
    /// Constraints on their way into the block's sorted list; empty between detections.
    pub pending: Vec<Constraint>,
    /// Indices of candidates: first the due ones, and after the filter those that need the full rules.
    pub due: Vec<u32>,
    /// The vertices that have constraints which are not persistent.
    pub constrained: Vec<VertexQuery>,
    /// Those vertices together with the ones that have due candidates.
    pub vertices: Vec<VertexQuery>,
    pub pairs: Vec<PairQuery>,
    /// For continuous detection: the pairs that may meet in the coming step.
    pub near: Vec<NearPair>,
}

/// A pair that continuous detection must follow over the coming step.
#[derive(Clone, Debug)]
pub(super) struct NearPair {
    /// The index of the pair among the block's candidates.
    pub candidate: u32,
    /// A lower bound of the relative motion before it has an impact.
    pub gap: f64,
    pub nodes: SmallVec<[u32; 5]>,
}

/// What tracking has found out about a vertex, before its candidates are checked.
#[derive(Clone, Copy, Debug)]
pub(super) enum TrackingState {
    /// The vertex has no constraint.
    Free,
    /// The vertex has one constraint, which is up to date.
    Tracked(TrackedFace),
    /// The vertex has constraints that must be found anew. A loaded one is kept whatever its gap.
    Lost { loaded: bool },
}

/// The face, the normal and the gap of a tracked constraint.
#[derive(Clone, Copy, Debug)]
pub(super) struct TrackedFace {
    pub face: u32,
    pub normal: Vec3,
    pub gap: f64,
}

/// A vertex that this update must consider.
#[derive(Clone, Copy, Debug)]
pub(super) struct VertexQuery {
    pub vertex: u32,
    pub tracking: TrackingState,
}

/// A due pair of a vertex and a facet, on its way through the SIMD filter.
#[derive(Clone, Debug)]
pub(super) struct PairQuery {
    /// The index of the pair among the block's candidates.
    pub candidate: u32,
    /// The index of its vertex in [`UpdateBuffers::vertices`].
    pub vertex_query: u32,
    /// The nodes of its facet.
    pub corners: [u32; 4],
}
