//! Edges that cross between their nodes, where no vertex enters a face. One of the two must be a ridge.
//!
//! The normal is perpendicular to both edges, and the gap is the distance between their lines along it.

use super::block::PairBlock;
use super::buffers::UpdateBuffers;
use super::context::DetectionContext;
use super::pair_detector::PairDetector;
use crate::contact::broad_phase::{
    Candidate, KdIndex, PairMotionBound, ProximityQuery, SafeDistance, SearchCriteria,
};
use crate::contact::constraint::{Constraint, ConstraintEditor, PairKey};
use crate::contact::geometry::{EdgePairBatch, closest_line_parameters, segment_distance, unit};
use crate::contact::options::Method;
use crate::contact::surface::{Edge, Entity, FaceSide, Interface, Surface, vertex_sagitta};
use crate::contact::tolerances::edge_to_edge::{
    CONTINUATION_COSINE, CROSSING_AREA, END_ZONE, MAX_LEAN_SINE, MAX_OVERLAPPING_LEAN_SINE,
    MIN_FACING_COMPONENT, MIN_ONWARD_COSINE, UNCROSSED_SAFETY,
};
use crate::contact::tolerances::geometry::CROSSING_OVERHANG;
use crate::contact::tolerances::surface::{RIDGE_ANGLE, SHARP_ANGLE};
use crate::simd::{self, EIGHT, PaddedVec3, Vec3};

pub(super) struct EdgeToEdgeDetector;

impl PairDetector for EdgeToEdgeDetector {
    fn entities(&self) -> [Entity; 2] {
        [Entity::Edge; 2]
    }

    fn applies_to(&self, _: &Surface, interface: &Interface) -> bool {
        interface.has_faces_on_side_b()
    }

    fn build_indices(&self, context: &DetectionContext, criteria: &SearchCriteria) -> Vec<KdIndex> {
        let surface = context.surface;
        // Nothing can cross a concave edge.
        let bounds = |edge: u32| {
            let edge = &surface.edges[edge as usize];
            (angle(context, edge) > -RIDGE_ANGLE).then(|| context.bounds(&edge.nodes))
        };
        criteria.build_indices(surface.edges.len(), |edge| context.interface.edge(surface, edge), bounds)
    }

    fn search_from(
        &self,
        context: &DetectionContext,
        query: &ProximityQuery,
        item: u32,
        found: &mut Vec<Candidate>,
    ) {
        let (surface, criteria, edge) =
            (context.surface, &query.criteria, &context.surface.edges[item as usize]);
        if angle(context, edge) <= RIDGE_ANGLE {
            return;
        }
        let (own, own_nodes) = (context.interface.edge(surface, item), edge.nodes);
        let cells =
            |edge: &Edge| edge.faces.map(|side| surface.faces.get(side.face as usize).map(|face| face.cell));
        let bounds = context.bounds(&own_nodes);
        query.visit_opposite(&own, &bounds, |index| {
            let second = &surface.edges[index as usize];
            if criteria.self_radius.is_none()
                && surface.face_component(second.faces[0].face) == own.properties.component
            {
                return;
            }
            // Two ridges are listed once, from the lower index. Edges that share a node cannot cross.
            if (index < item && angle(context, second) > RIDGE_ANGLE)
                || second.nodes.iter().any(|node| own_nodes.contains(node))
            {
                return;
            }
            let other = context.interface.edge(surface, index);
            let is_self_contact = own.shares_component(&other);
            let share_cell = is_self_contact
                && cells(edge).iter().any(|cell| cell.is_some() && cells(second).contains(cell));
            let is_within = |radius: f64| {
                context.bounds(&second.nodes).distance(&bounds) <= radius
                    && segment_distance(ends(context, edge), ends(context, second)) <= radius
            };
            // While stepping, the SIMD filter defers a distant pair at less cost than measuring it here.
            if !share_cell
                && criteria.claims(|interface| [item, index].map(|edge| interface.edge(surface, edge)))
                && !context.interface.uses_mortar(&own, &other)
                && ((!is_self_contact && context.is_stepping())
                    || is_within(criteria.radius_between(&own, &other)))
            {
                found.push(Candidate::new(PairKey::new(item, index), is_self_contact));
            }
        });
    }

    fn components(&self, surface: &Surface, key: PairKey) -> Option<[u32; 2]> {
        Some(key.both().map(|edge| surface.face_component(surface.edges[edge as usize].faces[0].face)))
    }

    fn update(&self, context: &DetectionContext, block: &mut PairBlock) {
        let PairBlock {
            candidates, constraints, schedule, buffers: UpdateBuffers { pending, due, .. }, ..
        } = block;
        let (mut editor, mut batch) = (ConstraintEditor::new(constraints, pending), EdgePairBatch::default());
        schedule.list_due(context.motion_bounds, candidates, due);
        for (first, group) in (0..).step_by(EIGHT).zip(due.chunks(EIGHT)) {
            measure_next(context, candidates, &due[first..], &mut batch);
            for (lane, &index) in group.iter().enumerate() {
                update_pair(context, &mut candidates[index as usize], &batch, lane, &mut editor);
            }
        }
        editor.finish();
    }

    fn reevaluate(&self, context: &DetectionContext, block: &PairBlock, moved: &mut Vec<Constraint>) {
        let follow = |old: &Constraint| {
            let lines = edges(context, old.key).map(|edge| ends(context, edge));
            Some(constraint(
                context,
                old.key,
                closest_line_parameters(lines[0], lines[1])?,
                normal_like(lines, old),
            ))
        };
        moved.extend(block.constraints.iter().map(|old| old.with_geometry_of(follow(old))));
    }

    fn faceting_allowance(&self, surface: &Surface, constraint: &Constraint, position: &[PaddedVec3]) -> f64 {
        let sagitta = |edge: u32| vertex_sagitta(surface, surface.edges[edge as usize].vertices[0], position);
        constraint.key.both().map(sagitta).iter().sum()
    }

    /// The search lists two ridges with the lower index first.
    fn adapt_to_numbering(&self, context: &DetectionContext, constraint: &mut Constraint) {
        let (PairKey { first, second }, [_, second_edge]) = (constraint.key, edges(context, constraint.key));
        if second < first && angle(context, second_edge) > RIDGE_ANGLE {
            constraint.swap_sides(PairKey::new(second, first));
        }
    }
}

fn edges<'a>(context: &DetectionContext<'a>, key: PairKey) -> [&'a Edge; 2] {
    key.both().map(|edge| &context.surface.edges[edge as usize])
}

/// The dihedral angle at an edge; positive where the surface is convex.
fn angle(context: &DetectionContext, edge: &Edge) -> f32 {
    let FaceSide { face, side } = edge.faces[0];
    context.features.dihedral_angles[face as usize][usize::from(side)]
}

fn ends(context: &DetectionContext, edge: &Edge) -> [Vec3; 2] {
    let position = context.motion.position;
    [position[edge.nodes[0] as usize].xyz(), position[edge.nodes[1] as usize].xyz()]
}

/// The parameters at which two edges cross, if they do so between their ends.
#[inline]
fn crossing([first, second]: [[Vec3; 2]; 2]) -> Option<[f64; 2]> {
    let is_on_edge = |along: &f64| (-CROSSING_OVERHANG..=1.0 + CROSSING_OVERHANG).contains(along);
    closest_line_parameters(first, second).filter(|along| along.iter().all(is_on_edge))
}

/// The unit vector that is perpendicular to both edges, with either sign.
#[inline]
fn common_normal([first, second]: [[Vec3; 2]; 2]) -> Vec3 {
    unit((first[1] - first[0]).cross(&(second[1] - second[0])))
}

/// The common normal with the sign of an `old` constraint's, which remembers the side that each edge is on.
#[inline]
fn normal_like(lines: [[Vec3; 2]; 2], old: &Constraint) -> Vec3 {
    let normal = common_normal(lines);
    normal * normal.dot(&old.normal).signum()
}

/// Measures the first eight of the `due` candidates, and prefetches for those after them and for the full rules.
#[inline(always)]
fn measure_next(
    context: &DetectionContext,
    candidates: &[Candidate],
    due: &[u32],
    batch: &mut EdgePairBatch,
) {
    let position = context.motion.position;
    let group =
        |ahead: usize| due.iter().skip(ahead * EIGHT).take(EIGHT).map(|&index| &candidates[index as usize]);
    for edge in group(2).flat_map(|candidate| edges(context, candidate.key)) {
        simd::prefetch(&edge.nodes);
    }
    for [own, other] in group(1).map(|candidate| edges(context, candidate.key)) {
        for node in [own.nodes, other.nodes].as_flattened() {
            simd::prefetch(position.as_ptr().wrapping_add(*node as usize));
        }
    }
    batch.count = 0;
    for [own, other] in group(0).map(|candidate| edges(context, candidate.key)) {
        batch.push(own.nodes, other.nodes);
    }
    batch.measure(position);
    for (lane, candidate) in group(0).enumerate() {
        if (batch.no_crossing.0[lane] <= 0.0)
            & (batch.distance.0[lane] <= context.motion_bound(candidate).reach)
        {
            for edge in edges(context, candidate.key) {
                edge.faces.iter().for_each(|side| context.surface.prefetch_face(side.face));
            }
        }
    }
}

/// Makes, moves or drops the constraint of one due candidate, which has been measured in a `lane` of the batch.
#[inline(always)]
fn update_pair(
    context: &DetectionContext,
    candidate: &mut Candidate,
    batch: &EdgePairBatch,
    lane: usize,
    editor: &mut ConstraintEditor,
) {
    let (index, distance) = (editor.previous(candidate.key), batch.distance.0[lane]);
    let PairMotionBound { reach, travel, .. } = *context.motion_bound(candidate);
    candidate.make_due();
    let outcome = match index.map(|index| &mut editor.constraints[index]) {
        // Edges that are already in overlap can come to cross by moving sideways alone.
        _ if batch.no_crossing.0[lane] > 0.0 => Err(SafeDistance::Tangential(UNCROSSED_SAFETY * distance)),
        None if distance > reach + context.motion.sweep && !context.is_initial_check => {
            Err(SafeDistance::Normal(distance))
        }
        Some(old) => {
            if context.is_stepping() && !context.review && track(context, old, reach) {
                if let Some(steps) = idle_steps(context, old) {
                    context.defer(candidate, SafeDistance::Tangential(steps * travel));
                }
                return;
            }
            check_pair(context, candidate.key, reach, Some(old))
        }
        None => check_pair(context, candidate.key, reach, None),
    };
    if let Err(safe) = outcome {
        context.defer(candidate, safe);
    }
    editor.replace(index, outcome.ok());
}

/// For how many steps a penalty spring that is well within its allowed overlap needs no tracking. An open spring has
/// no row, so its stale geometry is not used.
fn idle_steps(context: &DetectionContext, constraint: &Constraint) -> Option<f64> {
    if context.interface.options.method != Method::Penalty
        || constraint.allowed_overlap == 0.0
        || constraint.is_loaded()
    {
        return None;
    }
    let speed = constraint.normal.dot(&constraint.relative(context.motion.rate));
    context.idle_steps(constraint.gap, speed, constraint.size)
}

/// Moves a constraint along its edges. Returns false, and changes nothing, if the edges no longer cross or the
/// constraint is no longer needed.
fn track(context: &DetectionContext, constraint: &mut Constraint, reach: f64) -> bool {
    let point = |entry: usize| context.motion.position[constraint.weights[entry].0 as usize].xyz();
    let lines @ [first, second] = [[point(0), point(1)], [point(2), point(3)]];
    let Some([s, t]) = crossing(lines) else { return false };
    let normal = normal_like(lines, constraint);
    let gap = normal.dot(&(first[0] - second[0]));
    if gap > reach && !constraint.is_loaded() {
        return false;
    }
    constraint.update_geometry(normal, second[1] - second[0], gap);
    constraint.weights.iter_mut().zip([1.0 - s, s, t - 1.0, -t]).for_each(|((_, weight), new)| *weight = new);
    true
}

/// The solid at an edge, seen along the edge.
struct EdgeWedge {
    /// The sum of the two faces' unit normals.
    normal_sum: Vec3,
    /// The unit directions that lead from the edge into each face.
    into_faces: [Vec3; 2],
}

impl EdgeWedge {
    #[inline]
    fn new(context: &DetectionContext, edge: &Edge, [from, to]: [Vec3; 2]) -> Self {
        let ([left, right], along) =
            (context.surface.edge_normals(edge.faces, context.motion.position), unit(to - from));
        Self { normal_sum: left + right, into_faces: [left.cross(&along), along.cross(&right)] }
    }

    /// A direction out of the solid, for flat edges and for the boundary of a sheet alike.
    fn outward(&self) -> Vec3 {
        self.normal_sum - self.into_faces[0] - self.into_faces[1]
    }

    /// Whether the edge is the foremost part of its solid in a `direction`, if its faces may `lean` that way.
    fn is_foremost(&self, direction: Vec3, lean: f64) -> bool {
        self.normal_sum.dot(&direction) > MIN_FACING_COMPONENT
            && self.into_faces.iter().all(|into| into.dot(&direction) <= lean)
    }
}

/// The full rules: a pair's constraint with its history, or how far the pair is from needing one.
fn check_pair(
    context: &DetectionContext,
    key: PairKey,
    reach: f64,
    previous: Option<&Constraint>,
) -> Result<Constraint, SafeDistance> {
    let edges = edges(context, key);
    let lines = edges.map(|edge| ends(context, edge));
    let along = crossing(lines).ok_or(SafeDistance::NONE)?;
    let mut normal = common_normal(lines);
    let [first, second] = [0, 1].map(|side| EdgeWedge::new(context, edges[side], lines[side]));
    if normal.dot(&previous.map_or(second.outward() - first.outward(), |old| old.normal)) < 0.0 {
        normal = -normal;
    }
    let starts_in_overlap = previous.is_none()
        && normal.dot(&(lines[0][0] - lines[1][0])) < -context.motion.reach - context.motion.sweep;
    let lean = if starts_in_overlap { MAX_OVERLAPPING_LEAN_SINE } else { MAX_LEAN_SINE };
    if !first.is_foremost(-normal, lean) || !second.is_foremost(normal, lean) {
        return Err(SafeDistance::NONE);
    }
    let mut constraint = constraint(context, key, along, normal);
    if constraint.gap > reach && !previous.is_some_and(Constraint::is_loaded) {
        return Err(SafeDistance::Normal(constraint.gap));
    }
    if let Some(old) = previous {
        constraint.inherit(old);
        return Ok(constraint);
    }
    let [own, other] = key.both().map(|edge| context.interface.edge(context.surface, edge));
    let previous_gap = context.previous_gap(&constraint);
    // Where the ends of two edges meet, the vertices decide, unless both edges are ridges that continue.
    let is_continued_ridge = |side: usize| {
        let (onward, mut next_edges) = nearer_end(context, edges[side], along[side]);
        angle(context, edges[side]) > RIDGE_ANGLE
            && next_edges.any(|next| unit(next).dot(&unit(onward)) > CONTINUATION_COSINE)
    };
    let ends_meet = along.into_iter().all(is_in_end_zone) && !(0..2).all(is_continued_ridge);
    if constraint.gap.max(previous_gap) < -own.max_initial_depth(&other)
        || (0..2).any(|side| is_at_free_end(context, edges[side], along[side], lines[1 - side]))
        || ends_meet
    {
        return Err(SafeDistance::NONE);
    }
    constraint.start_history(previous_gap, CROSSING_AREA * constraint.size * constraint.size);
    Ok(constraint)
}

fn is_in_end_zone(along: f64) -> bool {
    !(END_ZONE..1.0 - END_ZONE).contains(&along)
}

/// For the end of an edge that is nearer to the parameter `along`: the edge's vector towards that end, and the
/// vectors of the edges that start there.
fn nearer_end<'a>(
    context: &DetectionContext<'a>,
    edge: &Edge,
    along: f64,
) -> (Vec3, impl Iterator<Item = Vec3> + use<'a>) {
    let (surface, line, end) = (context.surface, ends(context, edge), usize::from(along > 0.5));
    let vertex = &surface.vertices[edge.vertices[end] as usize];
    (line[end] - line[1 - end], surface.incident_edges(vertex, context.motion.position))
}

/// Whether a crossing is near an end beyond which the surface does not continue past the `other` edge, as at the top
/// of a side wall in a seam.
fn is_at_free_end(context: &DetectionContext, edge: &Edge, along: f64, other: [Vec3; 2]) -> bool {
    let ((onward, mut next_edges), axis) = (nearer_end(context, edge, along), unit(other[1] - other[0]));
    let across = |vector: Vec3| unit(vector - axis * axis.dot(&vector));
    let onward = across(onward);
    let continues = |next: Vec3| {
        next.dot(&onward) > MIN_ONWARD_COSINE * next.norm() && across(next).dot(&onward) > CONTINUATION_COSINE
    };
    is_in_end_zone(along) && !next_edges.any(continues)
}

/// The constraint of two edges that cross at the parameters `along`, without its history.
fn constraint(context: &DetectionContext, key: PairKey, along: [f64; 2], normal: Vec3) -> Constraint {
    let [own, other] = key.both().map(|edge| context.interface.edge(context.surface, edge));
    let (mut constraint, edges) =
        (Constraint::between(context.interface_index, key, &own, &other), edges(context, key));
    for (side, sign) in [(0, 1.0), (1, -1.0)] {
        let [from, to] = edges[side].nodes;
        constraint.weights.extend([(from, sign * (1.0 - along[side])), (to, sign * along[side])]);
    }
    let [first, second] = edges.map(|edge| ends(context, edge));
    (constraint.normal, constraint.tangent, constraint.gap) =
        (normal, second[1] - second[0], normal.dot(&(first[0] - second[0])));
    // Vertices account for the area. Where faces lie flat on each other they carry the load too, so a crossing acts
    // only beyond the second-pass tolerance. Two sharp ridges act at once, since nothing else holds them.
    constraint.area_share = 0.0;
    let is_sharp = |edge: &&Edge| f64::from(angle(context, edge)) > SHARP_ANGLE;
    if let Some(tolerance) = context.second_pass_tolerance.filter(|_| !edges.iter().all(is_sharp)) {
        constraint.allowed_overlap = tolerance * constraint.size;
    }
    constraint
}
