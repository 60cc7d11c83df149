//! Tracks a vertex's only constraint along its face, from the last projection: in SIMD lanes if the constraint is
//! persistent, and else one at a time.

use pulp::Simd;

use crate::contact::constraint::{Constraint, ConstraintBatch, ConstraintEditor, PersistentConstraints};
use crate::contact::geometry::{ClosestPointLanes, shape_function};
use crate::contact::narrow_phase::buffers::{TrackedFace, TrackingState, VertexQuery};
use crate::contact::narrow_phase::context::DetectionContext;
use crate::contact::narrow_phase::tracking_simd::{LaneTracker, TrackedLanes};
use crate::contact::tolerances::node_to_face::{
    BOUNDARY_BAND, FLAT_OVERHANG, OVERHANG, SCALAR_TRACKING_TOLERANCE, TRACKING_TOLERANCE,
};
use crate::simd::{self, F64x8, LaneGroup, Lanes, Real, array};

/// Tracks the `constraints` that are not persistent, and makes those persistent that stay on a facet. Lists in
/// `constrained`, in order, each vertex that still has an entry in `constraints`.
pub(super) fn track_constraints(
    context: &DetectionContext,
    constraints: &mut Vec<Constraint>,
    persistent: &mut PersistentConstraints,
    constrained: &mut Vec<VertexQuery>,
) {
    constrained.clear();
    let mut list = |vertex, tracking| constrained.push(VertexQuery { vertex, tracking });
    let mut has_removed = false;
    for own in constraints.chunk_by_mut(|a, b| a.key.first == b.key.first) {
        let [vertex, face] = own[0].key.both();
        if !(own.len() == 1 && context.is_stepping() && track_one(context, &mut own[0])) {
            list(vertex, TrackingState::Lost { loaded: own.iter().any(Constraint::is_loaded) });
        } else if context.surface.facets[face as usize].is_some() {
            persistent.insert(own[0].clone());
            ConstraintEditor::mark_removed(&mut own[0]);
            has_removed = true;
        } else {
            list(
                vertex,
                TrackingState::Tracked(TrackedFace { face, normal: own[0].normal, gap: own[0].gap }),
            );
        }
    }
    if has_removed {
        ConstraintEditor::remove_marked(constraints);
    }
}

/// Moves a constraint along its face. Returns false, and changes nothing, if the vertex has left the face, or the
/// constraint is no longer needed or is up for review.
fn track_one(context: &DetectionContext, constraint: &mut Constraint) -> bool {
    let ([vertex, face], weights) = (constraint.key.both(), &constraint.weights);
    let geometry = context.face_geometry(face);
    // The weights interpolate the reference coordinates of the last projection.
    let nodes = || weights[1..].iter().zip(geometry.kind.reference_nodes());
    let guess = [0, 1].map(|axis| nodes().map(|((_, weight), node)| -weight * node[axis]).sum());
    let point = context.motion.position[weights[0].0 as usize].xyz();
    let closest = geometry.project_from(point, guess, SCALAR_TRACKING_TOLERANCE);
    let (margins, loaded) = (geometry.side_margins(closest.at), constraint.is_loaded());
    let is_inside = |(side, margin): (usize, f64)| {
        let is_flat = || geometry.side_count() > side.max(2) && context.features.is_flat(face, side);
        margin >= -OVERHANG
            || (margin >= -FLAT_OVERHANG && geometry.kind == geometry.kind.linear() && is_flat())
    };
    let margin = margins.into_iter().fold(f64::MAX, f64::min);
    let stays = margins.into_iter().enumerate().all(is_inside)
        && (loaded || closest.gap <= context.motion.activation_distance)
        && !(context.review
            && needs_review(context, vertex, || face, margin, loaded, constraint.allowed_overlap));
    if stays {
        if context.update_areas {
            constraint.history.area = context.tributary_area(vertex, closest.normal);
        }
        constraint.update_geometry(closest.normal, closest.tangent, closest.gap);
        for (local, (_, weight)) in constraint.weights[1..].iter_mut().enumerate() {
            *weight = -shape_function(geometry.kind, local, closest.at);
        }
    }
    stays
}

/// Whether a review puts a tracked constraint to the full rules. It does so for a sharp vertex near the boundary of a
/// face at a feature, and for an idle constraint that may be needless: by its allowed overlap, or because its own
/// components have a shorter activation distance than the whole model.
#[inline(always)]
fn needs_review(
    context: &DetectionContext,
    vertex: u32,
    face: impl Fn() -> u32,
    margin: f64,
    loaded: bool,
    allowed_overlap: f64,
) -> bool {
    let features = context.features;
    (margin < BOUNDARY_BAND
        && features.sharp_vertices[vertex as usize]
        && features.has_sharp_vertex[face() as usize])
        || (!loaded && ((allowed_overlap > 0.0 && context.review_idle) || context.motion_bounds.len() > 1))
}

/// Tracks persistent constraints on triangles and bilinear faces, by the same rules as [`track_one`].
pub(super) struct FacetTracker;

impl LaneTracker for FacetTracker {
    #[inline(always)]
    fn prepare(context: &DetectionContext, persistent: &mut PersistentConstraints, index: usize) {
        if persistent.batches[index].flat_sides.is_none() {
            persistent.batches[index].flat_sides =
                Some(flat_sides(context, persistent, &persistent.batches[index]));
        }
    }

    #[inline(always)]
    fn track<S: Simd>(
        group: LaneGroup<S>,
        context: &DetectionContext,
        persistent: &PersistentConstraints,
        batch: &ConstraintBatch,
    ) -> TrackedLanes<Lanes<S>> {
        let (terms, weights) = (&batch.terms[..5], &batch.weights[..5]);
        let weights = array!(Lanes::of(0.0); k < 5 => group.get(&weights[k]));
        let nodes = array!(&terms[0].nodes; k < 5 => &terms[k].nodes);
        // The last projection was at u = N1 + N2 and v = N2 + N3, and the corners' weights are -N.
        let guess = [-weights[2] - weights[3], -weights[3] - weights[4]];
        let closest =
            ClosestPointLanes::find(group, context.motion.position, nodes, group.get(&batch.bilinear), guess);
        let mut on_target = group.ones(Lanes::of(TRACKING_TOLERANCE) - closest.last_step);
        for (margin, flat) in closest.side_margins().into_iter().zip(batch.flat_sides.unwrap_or_default()) {
            on_target &= group.ones(margin + Lanes::of(OVERHANG))
                | (flat & group.ones(margin + Lanes::of(FLAT_OVERHANG)));
        }
        if context.review {
            let mut margins = F64x8::default();
            group.set(&mut margins, closest.min_margin());
            on_target &= !lanes_for_review(context, persistent, batch, on_target & batch.occupied, &margins);
        }
        let ClosestPointLanes { gap, normal, tangent, .. } = closest;
        TrackedLanes { on_target, gap, normal, tangent, weights: closest.weights() }
    }
}

/// For each side of a batch's faces, a bit for each lane in which that side is flat.
fn flat_sides(
    context: &DetectionContext,
    persistent: &PersistentConstraints,
    batch: &ConstraintBatch,
) -> [u8; 4] {
    [0, 1, 2, 3].map(|side| {
        let is_flat = |&lane: &usize| {
            let side = if batch.bilinear.0[lane] > 0.0 { side } else { side.min(2) };
            context.features.is_flat(persistent.target_of(batch.ids[lane]), side)
        };
        batch.lanes().filter(is_flat).map(|lane| 1 << lane).sum()
    })
}

/// The bits of those `lanes` that [need a review](needs_review).
fn lanes_for_review(
    context: &DetectionContext,
    persistent: &PersistentConstraints,
    batch: &ConstraintBatch,
    lanes: u8,
    margins: &F64x8,
) -> u8 {
    let is_reviewed = |&lane: &usize| {
        let (vertex, loaded) = (batch.ids[lane], batch.status.0[lane] > 0.0);
        let face = || persistent.target_of(vertex);
        needs_review(context, vertex, face, margins.0[lane], loaded, batch.allowed_overlap.0[lane])
    };
    simd::ones(lanes).filter(is_reviewed).map(|lane| 1 << lane).sum()
}
