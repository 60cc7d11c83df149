//! Defers the due vertex-facet pairs that clearly need no constraint, from bounds that are found eight at a time.
//!
//! The filter must be conservative: it may defer a pair only for as long as the full rules would reject it, or
//! continuous detection watches it.

use super::pair::{lateral_slope, lateral_tolerance};
use crate::contact::broad_phase::{Candidate, PairMotionBound, SafeDistance};
use crate::contact::constraint::PersistentConstraints;
use crate::contact::geometry::{VertexFacetBatch, unit};
use crate::contact::narrow_phase::buffers::{PairQuery, TrackedFace, TrackingState, VertexQuery};
use crate::contact::narrow_phase::context::DetectionContext;
use crate::contact::tolerances::broad_phase::ACTIVATION_PER_MOTION;
use crate::contact::tolerances::node_to_face::{
    BOUNDARY_BAND, CORNER_INSET, DISTANT_GAP, FILTER_INSET_PER_TILT, FILTER_INSET_ROUND_OFF,
    FILTER_INSET_SAFETY, FILTER_LATERAL_FACTOR, FLAT_OVERHANG, LATERAL_SLOPE, LEVEL_GAP_TOLERANCE, OVERHANG,
    TRACKING_TOLERANCE,
};
use crate::contact::tolerances::pairing::MAX_RECHECK_STEPS;
use crate::contact::tolerances::surface::SAME_NORMAL_COSINE;
use crate::simd::{self, BATCH_LEN, F64x8, PaddedVec3, Real, Vec3};

/// Lists in `pairs` each of the `due` candidates, and in `vertices` their vertices merged with the `constrained` ones.
pub(super) fn list_queries(
    context: &DetectionContext,
    (candidates, due): (&[Candidate], &[u32]),
    (mut constrained, persistent): (&[VertexQuery], &PersistentConstraints),
    vertices: &mut Vec<VertexQuery>,
    pairs: &mut Vec<PairQuery>,
) {
    vertices.clear();
    pairs.clear();
    for &candidate in due {
        let [vertex, face] = candidates[candidate as usize].key.both();
        simd::prefetch(&context.surface.facets[face as usize]);
        while let [next, rest @ ..] = constrained
            && next.vertex <= vertex
        {
            vertices.push(*next);
            constrained = rest;
        }
        if vertices.last().is_none_or(|last| last.vertex != vertex) {
            vertices.push(VertexQuery { vertex, tracking: persistent_state(persistent, vertex) });
        }
        pairs.push(PairQuery { candidate, vertex_query: vertices.len() as u32 - 1, corners: [0; 4] });
    }
    vertices.extend(constrained);
}

/// The state of a vertex whose only constraint, if it has one, is persistent.
#[inline(always)]
fn persistent_state(persistent: &PersistentConstraints, vertex: u32) -> TrackingState {
    let Some(slot) = persistent.slot_of(vertex) else { return TrackingState::Free };
    let (batch, lane) = (&persistent.batches[slot / BATCH_LEN], slot % BATCH_LEN);
    let (normal, gap) = (F64x8::vector(&batch.normal, lane), batch.gap.0[lane]);
    TrackingState::Tracked(TrackedFace { face: persistent.target_of(vertex), normal, gap })
}

/// Lists in `undecided`, ascending, the candidates of those `pairs` that need the full rules, and defers the others.
pub(super) fn filter_pairs(
    context: &DetectionContext,
    candidates: &mut [Candidate],
    vertices: &[VertexQuery],
    pairs: &mut Vec<PairQuery>,
    undecided: &mut Vec<u32>,
) {
    retain_facet_pairs(context, candidates, vertices, pairs, undecided);
    let node_of =
        |pair: &PairQuery| context.surface.vertex_nodes[vertices[pair.vertex_query as usize].vertex as usize];
    let (mut batch, mut normal_cache, position) =
        (VertexFacetBatch::default(), None, context.motion.position);
    for (first, group) in (0..).step_by(BATCH_LEN).zip(pairs.chunks(BATCH_LEN)) {
        for later in pairs.iter().skip(first + BATCH_LEN).take(BATCH_LEN) {
            for node in later.corners.into_iter().chain([node_of(later)]) {
                simd::prefetch(position.as_ptr().wrapping_add(node as usize));
            }
        }
        batch.count = 0;
        for pair in group {
            batch.push(node_of(pair), pair.corners);
        }
        batch.project(position);
        for (lane, pair) in group.iter().enumerate() {
            let candidate = &mut candidates[pair.candidate as usize];
            let safe = safe_distance(
                context,
                &batch,
                lane,
                candidate,
                &vertices[pair.vertex_query as usize].tracking,
            );
            match safe.or_else(|| corner_safe_distance(context, &batch, lane, candidate, &mut normal_cache)) {
                Some(safe) => context.defer(candidate, safe),
                None => {
                    context.surface.prefetch_face(candidate.key.second);
                    context.surface.prefetch_vertex(candidate.key.first);
                    undecided.push(pair.candidate);
                }
            }
        }
    }
    undecided.sort_unstable();
}

/// Keeps the `pairs` that the SIMD kernel can judge, and gives them their corners. A pair that is being tracked is
/// deferred, and the others are `undecided` at once.
fn retain_facet_pairs(
    context: &DetectionContext,
    candidates: &mut [Candidate],
    vertices: &[VertexQuery],
    pairs: &mut Vec<PairQuery>,
    undecided: &mut Vec<u32>,
) {
    undecided.clear();
    pairs.retain_mut(|pair| {
        let candidate = &mut candidates[pair.candidate as usize];
        if let TrackingState::Tracked(tracked) = &vertices[pair.vertex_query as usize].tracking
            && tracked.face == candidate.key.second
        {
            candidate.defer_while_tracked();
            return false;
        }
        let facet = context.surface.facets[candidate.key.second as usize].filter(|_| context.is_stepping());
        match facet {
            Some(facet) => pair.corners = facet.corners,
            None => undecided.push(pair.candidate),
        }
        facet.is_some()
    });
}

/// How far a pair is from needing a constraint: because the vertex is above the face or beside it, or because the
/// pair is idle. `None` if it may need one now.
#[inline(always)]
fn safe_distance(
    context: &DetectionContext,
    batch: &VertexFacetBatch,
    lane: usize,
    candidate: &Candidate,
    tracking: &TrackingState,
) -> Option<SafeDistance> {
    let ([vertex, face], size, motion) = (candidate.key.both(), f64::from(candidate.size), &context.motion);
    let PairMotionBound { activation_distance, step_motion, .. } = *context.motion_bound(candidate);
    let is_sharp = context.features.sharp_vertices[vertex as usize];
    let has_converged = batch.last_step.0[lane] < TRACKING_TOLERANCE;
    let (min_gap, max_gap, margin) = (batch.min_gap.0[lane], batch.max_gap.0[lane], batch.min_margin.0[lane]);
    let (slope, tolerance) = (lateral_slope(context, face, min_gap), lateral_tolerance(is_sharp, size));
    // The lateral bounds fail for a face that is not convex, so they count only if the projection is outside too.
    let (mut lateral, sharp_sides) =
        (0.0, if margin < 0.0 { context.features.sharp_sides[face as usize] } else { 0 });
    if margin < 0.0 {
        lateral = (batch.min_lateral_distance.0[lane] - slope * max_gap.max(-min_gap) - tolerance)
            / (LATERAL_SLOPE + slope);
    }
    for side in (0..4).filter(|side| sharp_sides >> side & 1 == 1) {
        // Past a sharp side the face stands in for no neighbour, so the slope does not apply.
        lateral =
            batch.min_beyond_side(lane, side).sub_product(FILTER_LATERAL_FACTOR, tolerance).simd_max(lateral);
    }
    let mut height = if has_converged && margin >= 0.0 {
        batch.gap.0[lane]
    } else {
        min_gap - batch.tilt.0[lane] * (tolerance + max_gap)
    };
    if matches!(tracking, TrackingState::Lost { loaded: true }) {
        // A loaded vertex is handed on to a face beyond the activation distance, which is next to nothing at rest.
        height -= DISTANT_GAP * size;
    }
    let geometric = if height - activation_distance > lateral {
        SafeDistance::Normal(height)
    } else {
        SafeDistance::Tangential(lateral)
    };
    if height > activation_distance || lateral > MAX_RECHECK_STEPS * step_motion {
        return Some(geometric);
    }
    let (normal, facet) = (F64x8::vector(&batch.normal, lane), context.surface.facets[face as usize]?);
    let opening_speed = || {
        let corners = facet.corners.iter().zip(&batch.weights);
        let face_rate = corners
            .fold(PaddedVec3::ZERO, |sum, (&node, weight)| sum + motion.rate[node as usize] * weight.0[lane]);
        normal.dot(&(motion.rate[context.surface.vertex_nodes[vertex as usize] as usize] - face_rate).xyz())
    };
    let spare_gap = height - DISTANT_GAP * size;
    if motion.is_continuous()
        && spare_gap > 0.0
        && context.features.convex_vertices[vertex as usize]
        && spare_gap > -ACTIVATION_PER_MOTION * motion.next_step * opening_speed()
    {
        return Some(SafeDistance::Tangential(lateral));
    }
    let idle_steps = match tracking {
        _ if !has_converged => None,
        // A neighbour of the tracked face matters only once the vertex has left the tracked one.
        TrackingState::Tracked(tracked) => {
            let component = context.surface.facets[tracked.face as usize].map(|facet| facet.component);
            let is_level = margin < 2.0 * FLAT_OVERHANG
                && (batch.gap.0[lane] - tracked.gap).abs() < LEVEL_GAP_TOLERANCE * size;
            ((margin < 2.0 * OVERHANG || is_level)
                && component == Some(facet.component)
                && normal.dot(&tracked.normal) > SAME_NORMAL_COSINE)
                .then_some(MAX_RECHECK_STEPS)
        }
        TrackingState::Free if candidate.is_second_pass && !is_sharp => {
            context.idle_steps(batch.gap.0[lane], opening_speed(), size)
        }
        _ => None,
    };
    idle_steps
        .map(|steps| SafeDistance::Tangential(lateral.max(steps * step_motion)))
        .or((lateral > 0.0).then_some(geometric))
}

/// The safe distance of a sharp vertex that lies past a sharp side of the face once it is [inset](CORNER_INSET).
/// `normal_cache` keeps the last such vertex and its normal.
#[inline]
fn corner_safe_distance(
    context: &DetectionContext,
    batch: &VertexFacetBatch,
    lane: usize,
    candidate: &Candidate,
    normal_cache: &mut Option<(u32, Vec3)>,
) -> Option<SafeDistance> {
    let ([vertex, face], surface, position) =
        (candidate.key.both(), context.surface, context.motion.position);
    let sharp_sides = context.features.sharp_sides[face as usize];
    // Half the band keeps the vertex well within the region in which the full rules test the inset.
    let is_at_boundary =
        batch.min_margin.0[lane] < 0.5 * BOUNDARY_BAND && batch.last_step.0[lane] < TRACKING_TOLERANCE;
    if !(is_at_boundary && sharp_sides != 0 && context.features.sharp_vertices[vertex as usize]) {
        return None;
    }
    normal_cache.take_if(|&mut (cached, _)| cached != vertex);
    let (_, vertex_normal) = *normal_cache
        .get_or_insert_with(|| (vertex, surface.normal(&surface.vertices[vertex as usize], position)));
    let (facet, normal) = (surface.facets[face as usize]?, F64x8::vector(&batch.normal, lane));
    let (inset, tilt) = (CORNER_INSET * f64::from(candidate.size), batch.tilt.0[lane]);
    let beyond = simd::ones(sharp_sides).map(|side| {
        let outward = unit(facet.side(side, position).cross(&normal));
        batch.min_beyond_side(lane, side)
            - inset * (vertex_normal.dot(&outward) + FILTER_INSET_PER_TILT * tilt + FILTER_INSET_ROUND_OFF)
    });
    let beyond = beyond.fold(0.0, f64::max);
    (beyond > 0.0).then_some(SafeDistance::Tangential(FILTER_INSET_SAFETY * beyond))
}
