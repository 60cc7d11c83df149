//! Planes, spheres and cylinders against vertices, and small round ones against the faces between them.

use super::block::{Block, Candidate, Clearance, ConstraintKind};
use super::broad::Lookup;
use super::edits::Edits;
use super::interface::{Interface, Member, RigidObstacle, SIDES};
use super::projection::along_segment;
use super::scene::Scene;
use super::surface::FaceProperties;
use super::{Constraint, RigidShape};
use crate::simd::tensor::V3;
use crate::simd::{Real, Vec3};

/// A face is checked only if its size is more than this share of the radius; else its vertices suffice.
const COARSE: f64 = 0.5;
/// The depth, over the radius, to which a round obstacle dents a face before the face itself resists.
const DENT: f64 = 0.03;

const OBSTACLE: Member = Member {
    sides: SIDES[1],
    properties: FaceProperties { component: u32::MAX, depth: f64::MAX, compliance: 0.0 },
    size: f64::MAX,
};

/// The radius of a convex round obstacle.
pub(super) fn radius(obstacle: &RigidObstacle) -> Option<f64> {
    match obstacle.shape {
        RigidShape::Sphere { radius, inside: false, .. }
        | RigidShape::Cylinder { radius, inside: false, .. } => Some(radius),
        _ => None,
    }
}

/// The signed distance of a point, given from the obstacle's node, and the normal towards the free side.
#[inline(always)]
pub(super) fn distance<R: Real>(shape: &RigidShape, arm: V3<R>) -> (R, V3<R>) {
    let (arm, radius, inside) = match *shape {
        RigidShape::Plane { normal, .. } => return (arm.dot::<3>(V3::of(normal)), V3::of(normal)),
        RigidShape::Sphere { radius, inside, .. } => (arm, radius, inside),
        RigidShape::Cylinder { axis, radius, inside, .. } => {
            (arm.sub_product(arm.dot::<3>(V3::of(axis)), V3::of(axis)), radius, inside)
        }
    };
    let (sign, length) = (R::of(if inside { -1.0 } else { 1.0 }), arm.dot::<3>(arm).sqrt());
    let mut normal = (arm * (sign / length)).or_zero(length);
    normal[0] = length.if_positive(normal[0], R::of(1.0));
    (sign * (length - R::of(radius)), normal)
}

#[inline]
fn at_point(shape: &RigidShape, arm: Vec3) -> (f64, Vec3) {
    let (gap, normal) = distance(shape, V3(arm.into()));
    (gap, normal.0.into())
}

#[inline]
fn at_vertex(scene: &Scene, key: (u32, u32)) -> (f64, Vec3) {
    let (position, obstacle) = (scene.motion.position, &scene.interface.obstacles[key.1 as usize]);
    let node = scene.surface.vertex_nodes[key.0 as usize];
    at_point(&obstacle.shape, (position[node as usize] - position[obstacle.node as usize]).xyz())
}

fn across(arm: Vec3, axis: [f64; 3]) -> Vec3 {
    arm - Vec3::from(axis) * arm.dot(&Vec3::from(axis))
}

fn search(
    scene: &Scene,
    lookup: &Lookup,
    producer: ConstraintKind,
    item: u32,
    mut add: impl FnMut(Candidate),
) {
    let member = |interface: &Interface| match producer {
        ConstraintKind::NodeToObstacle => interface.vertex(scene.surface, item as usize),
        _ => interface.face(scene.surface, item as usize),
    };
    let own = member(scene.interface);
    for (index, obstacle) in (0..).zip(&scene.interface.obstacles).filter(|_| own.sides & SIDES[0] != 0) {
        let named = |rival: &&Interface| {
            member(rival).sides & SIDES[0] != 0
                && rival.obstacles.iter().any(|other| other.node == obstacle.node)
        };
        let wanted = producer == ConstraintKind::NodeToObstacle
            || radius(obstacle).is_some_and(|radius| own.size > COARSE * radius);
        let within = lookup.radius + if scene.survey { own.size } else { 0.0 };
        let gap = || match producer {
            ConstraintKind::NodeToObstacle => at_vertex(scene, (item, index)).0,
            _ => constraint(scene, producer, (item, index)).gap,
        };
        if wanted && gap() <= within && !lookup.rivals.iter().any(named) {
            add(Candidate::new((item, index), false));
        }
    }
}

pub(super) fn search_node(scene: &Scene, lookup: &Lookup, vertex: u32, add: impl FnMut(Candidate)) {
    search(scene, lookup, ConstraintKind::NodeToObstacle, vertex, add);
}

pub(super) fn search_face(scene: &Scene, lookup: &Lookup, face: u32, add: impl FnMut(Candidate)) {
    search(scene, lookup, ConstraintKind::FaceToObstacle, face, add);
}

pub(super) fn produce(scene: &Scene, block: &mut Block) {
    let (producer, Block { candidates, constraints, sliders, scratch, .. }) = (block.producer, block);
    sliders.slide(scene, producer, &mut scratch.fresh);
    scratch.fresh.retain(|left| {
        let place = candidates.binary_search_by_key(&left.key, |pair| pair.key);
        place.map(|place| candidates[place].wake = 0.0).is_ok()
    });
    Edits::merge(constraints, &mut scratch.fresh);
    let mut edits = Edits::new(constraints, &mut scratch.fresh);
    for candidate in candidates.iter_mut().filter(|candidate| scene.is_awake(candidate)) {
        let key = candidate.key;
        if sliders.seat_of(key.0).is_some() && sliders.face_of(key.0) == key.1 {
            // It is woken when the vertex leaves.
            candidate.wake = f32::MAX;
            continue;
        }
        let place = edits.forerunner(key);
        let on_face = (producer == ConstraintKind::FaceToObstacle).then(|| constraint(scene, producer, key));
        let (gap, normal) =
            on_face.as_ref().map_or_else(|| at_vertex(scene, key), |new| (new.gap, new.normal));
        let forerunner = place.map(|place| &mut edits.constraints[place]);
        if gap > scene.motion.reach && !forerunner.as_deref().is_some_and(Constraint::is_loaded) {
            scene.lull(candidate, Clearance::Gap(gap));
            edits.replace(place, None);
            continue;
        }
        candidate.wake = 0.0;
        match (forerunner, on_face) {
            (Some(old), None) if !scene.remeasure => {
                old.turn_to(normal, Vec3::zeros(), gap);
                if scene.is_stepping() && sliders.seat_of(key.0).is_none() {
                    sliders.board(old.clone());
                    edits.replace(place, None);
                }
            }
            (forerunner, new) => {
                let new = adopt(
                    scene,
                    producer,
                    new.unwrap_or_else(|| constraint(scene, producer, key)),
                    forerunner.as_deref(),
                );
                edits.replace(place, Some(new));
            }
        }
    }
    edits.finish();
}

fn adopt(
    scene: &Scene,
    producer: ConstraintKind,
    mut constraint: Constraint,
    forerunner: Option<&Constraint>,
) -> Constraint {
    let (surface, position, item) = (scene.surface, scene.motion.position, constraint.key.0 as usize);
    let area = match forerunner {
        Some(old) if !scene.remeasure => old.history.present_area,
        _ if producer == ConstraintKind::NodeToObstacle => {
            surface.facing_area(&surface.vertices[item], constraint.normal, position, false)
        }
        _ => {
            surface.faces[item].measure(position)
                * surface.section(&surface.faces[item], constraint.place(position))
        }
    };
    match forerunner {
        Some(old) => constraint.inherit(old),
        // Only the initial state can be behind an obstacle.
        None => constraint.begin(if scene.survey { constraint.gap } else { 0.0 }, area),
    }
    constraint.history.present_area = area;
    constraint
}

#[inline]
pub(super) fn constraint(scene: &Scene, producer: ConstraintKind, key: (u32, u32)) -> Constraint {
    let (surface, position, obstacle) =
        (scene.surface, scene.motion.position, &scene.interface.obstacles[key.1 as usize]);
    let anchor = position[obstacle.node as usize].xyz();
    let (mut constraint, point);
    if producer == ConstraintKind::NodeToObstacle {
        let node = surface.vertices[key.0 as usize].node;
        constraint = Interface::constraint(
            scene.index,
            key,
            &scene.interface.vertex(surface, key.0 as usize),
            &OBSTACLE,
        );
        constraint.weights.push((node, 1.0));
        point = position[node as usize].xyz();
    } else {
        let face = &surface.faces[key.0 as usize];
        let patch = face.patch(position);
        let at = match obstacle.shape {
            RigidShape::Cylinder { axis, .. } => {
                // The nearest point to a line lies on a side.
                let nearest = |side: usize| {
                    let ends = [0.0, 1.0]
                        .map(|along| across(patch.place(patch.on_side(side, along)) - anchor, axis));
                    let along = along_segment(ends, Vec3::zeros());
                    (ends[0].lerp(&ends[1], along).norm(), patch.on_side(side, along))
                };
                // Along the axis several sides tie; their mean holds the face in its middle.
                let sides = (0..patch.side_count()).map(nearest);
                let least = sides.clone().map(|side| side.0).fold(f64::MAX, f64::min);
                let tied = sides.filter(|side| side.0 <= least + 1e-6 * surface.sizes[key.0 as usize]);
                let (sum, count) = tied.fold(([0.0; 2], 0.0), |(sum, count), (_, at)| {
                    ([sum[0] + at[0], sum[1] + at[1]], count + 1.0)
                });
                sum.map(|sum| sum / count)
            }
            _ => patch.project(anchor).at,
        };
        constraint = Interface::constraint(
            scene.index,
            key,
            &scene.interface.face(surface, key.0 as usize),
            &OBSTACLE,
        );
        constraint
            .weights
            .extend(face.nodes.iter().enumerate().map(|(local, &node)| (node, patch.weight(local, at))));
        (constraint.cover, constraint.slack) = (0.0, DENT * radius(obstacle).unwrap_or(0.0));
        point = patch.place(at);
    }
    constraint.weights.push((obstacle.node, -1.0));
    constraint.sign = 1.0;
    (constraint.gap, constraint.normal) = at_point(&obstacle.shape, point - anchor);
    constraint
}
