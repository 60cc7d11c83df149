//! What a kind of constraint must provide.

use super::block::PairBlock;
use super::context::DetectionContext;
use crate::contact::broad_phase::{BlockMotionBounds, Candidate, KdIndex, ProximityQuery, SearchCriteria};
use crate::contact::constraint::{Constraint, PairKey};
use crate::contact::surface::{Entity, Interface, Surface};
use crate::simd::PaddedVec3;

/// Finds and updates the constraints of one kind.
///
/// Detection calls it through `dyn` once for each block. The loops over a block's entities and pairs are inside the
/// methods, so nothing is dispatched for each pair.
pub(crate) trait PairDetector: Sync {
    /// What the two halves of a constraint's key count. The first is a vertex, a face or an edge.
    fn entities(&self) -> [Entity; 2];

    /// Whether a contact can have constraints of this kind.
    fn applies_to(&self, surface: &Surface, interface: &Interface) -> bool;

    /// How this kind's work is divided into blocks.
    fn partition(&self) -> BlockPartition {
        BlockPartition::Ranges
    }

    /// The spatial indices that [`Self::search_from`] queries, if it queries any.
    fn build_indices(&self, _context: &DetectionContext, _criteria: &SearchCriteria) -> Vec<KdIndex> {
        Vec::new()
    }

    /// Appends the candidates whose key starts with `item`.
    fn search_from(
        &self,
        context: &DetectionContext,
        query: &ProximityQuery,
        item: u32,
        found: &mut Vec<Candidate>,
    );

    /// Whether this rank searches from `item`.
    fn is_owned(&self, context: &DetectionContext, item: u32) -> bool {
        context.ownership.owns(self.entities()[0].owner_node(context.surface, item))
    }

    /// The components of a candidate's two entities. With `None` the pair uses the motion bound of the whole model.
    fn components(&self, _surface: &Surface, _key: PairKey) -> Option<[u32; 2]> {
        None
    }

    /// Whether [`Self::update`] reaches a constraint only through a candidate with the same key. A search then drops
    /// the constraints whose candidates it has not listed again.
    fn updates_through_candidates(&self) -> bool {
        true
    }

    /// Brings a block's constraints to the present positions. Each takes over the history of the one that it follows.
    fn update(&self, context: &DetectionContext, block: &mut PairBlock);

    /// Appends each of a block's constraints, in order, as it would be at the context's positions. Each keeps its
    /// pairing, past the boundary of its face if need be, so that the result is smooth in the positions.
    fn reevaluate(&self, context: &DetectionContext, block: &PairBlock, moved: &mut Vec<Constraint>);

    /// The initial overlap at a constraint that is explained by flat facets standing for a curved surface.
    fn faceting_allowance(&self, surface: &Surface, constraint: &Constraint, position: &[PaddedVec3]) -> f64;

    /// Fits an imported constraint to the choices that this kind makes by the surface's numbering, such as which of
    /// two like entities comes first. It is called once, just before the first search after an import.
    fn adapt_to_numbering(&self, _context: &DetectionContext, _constraint: &mut Constraint) {}

    /// Puts imported constraints in the order that [`Self::update`] expects. The sort is stable, since the order of one
    /// vertex's constraints is that of their priority.
    fn sort(&self, constraints: &mut [Constraint]) {
        constraints.sort_by_key(|constraint| constraint.key.first);
    }

    /// Adds the candidates of a new search to those that the block has kept, and makes all of them due.
    /// No kind overrides this.
    fn search(
        &self,
        context: &DetectionContext,
        query: &ProximityQuery,
        block: &mut PairBlock,
        bounds: &mut BlockMotionBounds,
    ) {
        let PairBlock { items, candidates, constraints, .. } = block;
        let is_distributed = context.ownership.is_distributed();
        for item in items.clone().filter(|&item| !is_distributed || self.is_owned(context, item)) {
            self.search_from(context, query, item, candidates);
        }
        candidates.sort_unstable_by_key(|candidate| candidate.key);
        bounds.reset();
        for candidate in candidates.iter_mut() {
            candidate.motion_bound =
                bounds.index_for(context.surface, || self.components(context.surface, candidate.key));
        }
        if self.updates_through_candidates() {
            constraints.retain(|constraint| {
                candidates.binary_search_by_key(&constraint.key, |pair| pair.key).is_ok()
            });
        }
        block.make_all_due();
    }
}

/// How the work of one kind of constraint is divided into blocks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BlockPartition {
    /// Each block has a range of the key's first entities, and the constraints that start with them.
    Ranges,
    /// One block searches from all of these entities, because a constraint sums over several of them.
    Whole(Entity),
}
