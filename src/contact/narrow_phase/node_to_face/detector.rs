//! Vertices against faces, in both directions.
//!
//! A constraint is made while the gap is still open and is then followed from face to face, so which side
//! of a face a vertex belongs on is remembered, never guessed from an overlap.

use smallvec::SmallVec;

use super::Constraint;
use super::block::{Block, Candidate, ConstraintKind, Scratch};
use super::broad::Lookup;
use super::choice::choose;
use super::edits::Edits;
use super::following::{self, Standing};
use super::interface::{Interface, Member};
use super::projection::{Foot, Patch};
use super::scene::Scene;
use super::screen::{list_looks, screen};
use crate::mesh::CellKind;

/// Lengths over the local element size: how far beside a face a vertex still counts as on it, and how far
/// a corner is drawn into its own body to decide which face of another corner it meets.
pub(super) const SLOP: f64 = 0.01;
pub(super) const NUDGE: f64 = 0.02;
/// No nudge leaves a face from further inside than this, in reference coordinates.
pub(super) const RIM: f64 = 0.2;
/// The fewest and the most steps after which an idle pair is looked at again.
pub(super) const DOZE: [f64; 2] = [8.0, 32.0];

/// How deep behind a face or an edge a pair may already lie when it is first seen. Anything deeper is the
/// far side of a thin part.
pub(super) fn depth_limit(first: &Member, second: &Member) -> f64 {
    let share = if first.properties.component == second.properties.component { 0.03 } else { 0.2 };
    share * first.properties.depth.min(second.properties.depth)
}

pub(super) fn least_size(own: &Member, other: &Member) -> f64 {
    own.size.min(other.size).min(own.properties.depth).min(other.properties.depth)
}

/// How far beside a face a vertex may be per height. Over a gentle ridge or under a valley no face has the foot
/// inside, and the nearest one stands in.
#[inline]
pub(super) fn spread(scene: &Scene, face: u32, gap: f64) -> f64 {
    if gap < 0.0 && scene.features.valleys[face as usize] { 4.0 } else { 0.6 }
}

pub(super) fn search(scene: &Scene, lookup: &Lookup, item: u32, mut add: impl FnMut(Candidate)) {
    let (surface, index, position) = (scene.surface, item as usize, scene.motion.position);
    let (vertex, own) = (&surface.vertices[index], scene.interface.vertex(surface, index));
    let point = position[vertex.node as usize].xyz();
    let bounds = scene.bounds(&[vertex.node]);
    lookup.opposite(&own, &bounds, |found| {
        let (face, other) = (&surface.faces[found as usize], scene.interface.face(surface, found as usize));
        let apart = own.properties.component != other.properties.component;
        if !(apart || lookup.own_radius.is_some())
            || face.nodes.contains(&vertex.node)
            || !lookup.claims(scene, |interface| {
                [interface.vertex(surface, index), interface.face(surface, found as usize)]
            })
            || scene.interface.uses_mortar(&own, &other)
            || (face.kind == CellKind::Point1 && vertex.node > face.nodes[0])
            || (!apart && surface.around(vertex).any(|(_, near, _)| near.cell == face.cell))
        {
            return;
        }
        let radius =
            lookup.radius_between(&own, &other) + if scene.survey && apart { other.size } else { 0.0 };
        // The screen of a step drops a facet that is too far sooner than a projection would.
        let within = |radius: f64| {
            let is_near =
                |&node: &u32| (position[node as usize].xyz() - point).norm_squared() <= radius * radius;
            let is_far =
                face.kind == face.kind.linear() && scene.bounds(&face.nodes).distance(&bounds) > radius;
            !is_far
                && (face.nodes.iter().any(is_near)
                    || face.patch(position).project(point).distance() <= radius)
        };
        if (apart && scene.is_stepping() && surface.facets[found as usize].is_some())
            || within(radius + SLOP * other.size)
        {
            let (second, size) = (is_second(scene, &own, &other, face.kind), least_size(&own, &other));
            add(Candidate { second, size: size as f32, ..Candidate::new((item, found), !apart) });
        }
    });
}

pub(super) fn produce(scene: &Scene, block: &mut Block) {
    let Block { items, candidates, constraints, sliders, alarms, scratch, .. } = block;
    let Scratch { fresh, places, loose, visits, looks } = scratch;
    alarms.prefetch();
    sliders.slide(scene, ConstraintKind::NodeToFace, fresh);
    Edits::merge(constraints, fresh);
    following::slide(scene, constraints, sliders, loose);
    for visit in loose.iter().filter(|visit| matches!(visit.standing, Standing::Moving { .. })) {
        let pairs = alarms.pairs(visit.vertex, items, candidates);
        alarms.wake(candidates, pairs);
    }
    alarms.list_awake(scene, candidates, places);
    list_looks(scene, (candidates, places), (loose, sliders), visits, looks);
    screen(scene, candidates, visits, looks, places);

    let (mut edits, mut doubtful) = (Edits::new(constraints, fresh), places.as_slice());
    for visit in visits.iter() {
        let count =
            doubtful.iter().take_while(|&&place| candidates[place as usize].key.0 == visit.vertex).count();
        if count > 0 || matches!(visit.standing, Standing::Moving { .. }) {
            let (old, looked) =
                (edits.forerunners(visit.vertex), doubtful.split_off(..count).unwrap_or_default());
            let (seat, pairs) =
                (sliders.seat_of(visit.vertex), alarms.pairs(visit.vertex, items, candidates));
            let (seated, mut new) = (seat.and_then(|seat| sliders.get(seat)), SmallVec::new());
            let earlier = if seat.is_some() { seated.as_slice() } else { &edits.constraints[old.clone()] };
            let looked = looked.iter().map(|&place| place as usize - pairs.start);
            if choose(scene, visit, (&mut candidates[pairs.clone()], looked), earlier, &mut new) {
                seat.and_then(|seat| sliders.alight(seat));
                edits.replace(old, new.drain(..));
                if matches!(visit.standing, Standing::Kept(..)) {
                    // Whatever slept because of the kept constraint must be looked at again.
                    alarms.wake(candidates, pairs);
                }
            }
        }
    }
    edits.finish();
}

#[inline]
pub(super) fn constraint(scene: &Scene, key: (u32, u32), patch: &Patch, foot: &Foot) -> Constraint {
    let (surface, face) = (scene.surface, &scene.surface.faces[key.1 as usize]);
    let (own, other) =
        (scene.interface.vertex(surface, key.0 as usize), scene.interface.face(surface, key.1 as usize));
    let mut constraint = Interface::constraint(scene.index, key, &own, &other);
    (constraint.normal, constraint.tangent, constraint.gap) = (foot.normal, foot.tangent, foot.gap);
    constraint.weights.push((surface.vertices[key.0 as usize].node, 1.0));
    constraint
        .weights
        .extend(face.nodes.iter().enumerate().map(|(local, &node)| (node, -patch.weight(local, foot.at))));
    if face.kind == CellKind::Point1 {
        return constraint;
    }
    // The areas of the two passes add up to the true one, and the finer side takes most.
    let ratio = own.size / other.size;
    constraint.share = 1.0 / (1.0 + if face.kind.dimension() == 2 { ratio * ratio } else { ratio });
    constraint.cover = constraint.share;
    if let Some(slack) = scene.slack {
        let leading = leads(&own, &other);
        constraint.cover = f64::from(leading) * if leads(&other, &own) { 0.5 } else { 1.0 };
        if leading {
            constraint.share = constraint.cover;
        } else if !scene.features.sharp_vertices[key.0 as usize] {
            constraint.slack = slack * constraint.size;
        }
    }
    constraint
}

/// Whether the vertices of `first` lead against the faces of `second`. The finer side does; the limits overlap,
/// so that on uneven meshes one side always does.
#[inline]
fn leads(first: &Member, second: &Member) -> bool {
    first.size
        <= second.size
            * if first.properties.component > second.properties.component { 1.0 / 1.2 } else { 1.5 }
}

pub(super) fn is_second(scene: &Scene, own: &Member, other: &Member, kind: CellKind) -> bool {
    scene.slack.is_some() && kind != CellKind::Point1 && !leads(own, other)
}

pub(super) fn follow(scene: &Scene, key: (u32, u32)) -> Constraint {
    let patch = scene.surface.faces[key.1 as usize].patch(scene.motion.position);
    let point = scene.motion.position[scene.surface.vertices[key.0 as usize].node as usize];
    constraint(scene, key, &patch, &patch.project_extended(point.xyz()))
}
