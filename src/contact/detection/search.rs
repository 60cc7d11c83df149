//! Runs one broad-phase search over all blocks.

use rayon::prelude::*;

use super::blocks::{DetectionBlock, block_for, sort_constraints};
use crate::contact::broad_phase::{
    NearbyComponents, ProximityQuery, SearchCriteria, SearchPlan, SearchScope,
};
use crate::contact::geometry::Aabb;
use crate::contact::narrow_phase::DetectionContext;
use crate::contact::surface::Interface;

/// Fits imported constraints to the present numbering, so that the search finds their pairs again under the same keys.
pub(super) fn adapt_to_numbering<'a>(
    blocks: &mut [DetectionBlock],
    context: impl Fn(u32) -> DetectionContext<'a>,
) {
    let mut adapted = Vec::new();
    for block in blocks.iter_mut() {
        let (context, detector) = (context(block.interface), block.kind.detector());
        for mut constraint in block.pairs.constraints.drain(..) {
            detector.adapt_to_numbering(&context, &mut constraint);
            adapted.push((block.kind, constraint));
        }
    }
    for (kind, constraint) in adapted {
        block_for(blocks, kind, &constraint)
            .expect("a kind's blocks cover the surface")
            .constraints
            .push(constraint);
    }
    sort_constraints(blocks);
}

/// Renews the candidates of all `blocks`. `context` gives the context of a contact by its index.
pub(super) fn search_blocks<'a>(
    blocks: &mut [DetectionBlock],
    interfaces: &[Interface],
    component_boxes: &[Aabb],
    plan: &SearchPlan,
    context: impl Fn(u32) -> DetectionContext<'a>,
) {
    let keeps_self_contact = plan.scope == SearchScope::BetweenComponents;
    let nearby = (plan.scope != SearchScope::InitialOverlap)
        .then(|| NearbyComponents::new(component_boxes, plan.radius));
    // The blocks of one contact and one kind share their spatial indices.
    let (mut continuous, mut searching): (Vec<_>, Vec<_>) =
        blocks.iter_mut().partition(|block| block.kind.is_continuous());
    for alike in searching.chunk_by_mut(|a, b| (a.interface, a.kind) == (b.interface, b.kind)) {
        let (context, detector) = (context(alike[0].interface), alike[0].kind.detector());
        let interface = context.interface;
        let overriding: Vec<_> =
            interfaces.iter().filter(|other| interface.is_general && !other.is_general).collect();
        let self_radius = (!keeps_self_contact && interface.has_self_contact()).then_some(plan.self_radius);
        let criteria = SearchCriteria {
            interface,
            overriding_interfaces: &overriding,
            component_boxes,
            nearby: nearby.as_ref().filter(|_| self_radius.is_none()),
            radius: plan.radius,
            self_radius,
            penetration: plan.penetration,
        };
        let indices = detector.build_indices(&context, &criteria);
        // The continuous kind with the same entities has the same ranges, and is handed the same pairs.
        let shared = (alike[0].interface, alike[0].kind.entities(), detector.partition());
        let mut followers = continuous.iter_mut().filter(|block| {
            (block.interface, block.kind.entities(), block.kind.detector().partition()) == shared
        });
        let jobs: Vec<_> = alike.iter_mut().map(|block| (block, followers.next())).collect();
        jobs.into_par_iter().with_min_len(2).for_each_init(Vec::new, |found, (block, follower)| {
            found.clear();
            detector.search(
                &context,
                &ProximityQuery::new(criteria, &indices),
                block.pairs.items.clone(),
                found,
            );
            for DetectionBlock { kind, pairs, motion_bounds, .. } in [block].into_iter().chain(follower) {
                pairs.candidates.retain(|candidate| keeps_self_contact && candidate.is_self_contact);
                kind.detector().renew_candidates(&context, found, pairs, motion_bounds);
            }
        });
    }
}
