//! Edges that cross between their nodes, where no vertex enters a face. One of the two must be a ridge.

use super::block::{Block, Candidate, Clearance, Scratch};
use super::broad::Lookup;
use super::edits::Edits;
use super::features::SHARP_TURN;
use super::interface::Interface;
use super::lanes::Crossings;
use super::node_to_face::depth_limit;
use super::projection::{crossing, segment_distance, unit};
use super::scene::Scene;
use super::search::Aabb;
use super::surface::Edge;
use super::{Constraint, Method};
use crate::simd::{self, EIGHT, Vec3};

/// An edge is a ridge if the surface turns outward across it by more than this, and a valley, which nothing
/// can cross, if it turns inward by as much. In radians.
const RIDGE: f32 = 0.17;
/// The share of its length at the true end of a line of edges, where a vertex takes over.
const END: f64 = 0.02;
/// The sine of the angle by which a face at an edge may lean towards the other edge.
const LEAN: f64 = 0.2;

fn turn(turns: &[[f32; 4]], edge: &Edge) -> f32 {
    turns[edge.faces[0].0 as usize][usize::from(edge.faces[0].1)]
}

fn ends(scene: &Scene, edge: &Edge) -> [Vec3; 2] {
    let position = scene.motion.position;
    [position[edge.nodes[0] as usize].xyz(), position[edge.nodes[1] as usize].xyz()]
}

pub(super) fn bounds(scene: &Scene, turns: &[[f32; 4]], edge: usize) -> Option<Aabb> {
    let edge = &scene.surface.edges[edge];
    (turn(turns, edge) > -RIDGE).then(|| scene.bounds(&edge.nodes))
}

pub(super) fn search(
    scene: &Scene,
    lookup: &Lookup,
    turns: &[[f32; 4]],
    item: u32,
    mut add: impl FnMut(Candidate),
) {
    let (surface, edge) = (scene.surface, &scene.surface.edges[item as usize]);
    if turn(turns, edge) <= RIDGE {
        return;
    }
    let (own, own_nodes) = (scene.interface.edge(surface, item as usize), edge.nodes);
    let cells =
        |edge: &Edge| edge.faces.map(|(face, _)| surface.faces.get(face as usize).map(|face| face.cell));
    let bounds = scene.bounds(&own_nodes);
    lookup.opposite(&own, &bounds, |found| {
        let second = &surface.edges[found as usize];
        if lookup.own_radius.is_none()
            && surface.faces[second.faces[0].0 as usize].properties.component == own.properties.component
        {
            return;
        }
        if (found < item && turn(turns, second) > RIDGE)
            || second.nodes.iter().any(|node| own_nodes.contains(node))
        {
            return;
        }
        let other = scene.interface.edge(surface, found as usize);
        let one_piece = own.properties.component == other.properties.component;
        let one_cell =
            one_piece && cells(edge).iter().any(|cell| cell.is_some() && cells(second).contains(cell));
        let within = |radius: f64| {
            scene.bounds(&second.nodes).distance(&bounds) <= radius
                && segment_distance(ends(scene, edge), ends(scene, second)) <= radius
        };
        if !one_cell
            && lookup
                .claims(scene, |interface| [item, found].map(|edge| interface.edge(surface, edge as usize)))
            && !scene.interface.uses_mortar(&own, &other)
            && ((!one_piece && scene.is_stepping()) || within(lookup.radius_between(&own, &other)))
        {
            add(Candidate::new((item, found), one_piece));
        }
    });
}

pub(super) fn produce(scene: &Scene, block: &mut Block) {
    let Block { candidates, constraints, alarms, scratch: Scratch { fresh, places: awake, .. }, .. } = block;
    let (mut edits, mut pairs) = (Edits::new(constraints, fresh), Crossings::default());
    alarms.list_awake(scene, candidates, awake);
    let (edges, position) = (&scene.surface.edges, scene.motion.position);
    for (first, group) in (0..).step_by(EIGHT).zip(awake.chunks(EIGHT)) {
        let later = |groups: usize| {
            let keys = awake
                .iter()
                .skip(first + groups * EIGHT)
                .take(EIGHT)
                .map(|&later| candidates[later as usize].key);
            keys.map(|key| [&edges[key.0 as usize], &edges[key.1 as usize]])
        };
        for edge in later(2).flatten() {
            simd::prefetch(&edge.nodes);
        }
        for [own, other] in later(1) {
            for node in [own.nodes, other.nodes].as_flattened() {
                simd::prefetch(position.as_ptr().wrapping_add(*node as usize));
            }
        }
        pairs.count = 0;
        for key in group.iter().map(|&index| candidates[index as usize].key) {
            pairs.push(edges[key.0 as usize].nodes, edges[key.1 as usize].nodes);
        }
        pairs.measure(position);
        for (pair, &index) in group.iter().enumerate() {
            let candidate = &candidates[index as usize];
            if (pairs.apart.0[pair] <= 0.0) & (pairs.distance.0[pair] <= scene.encounter(candidate).reach) {
                for edge in [candidate.key.0, candidate.key.1] {
                    edges[edge as usize].faces.iter().for_each(|hand| scene.surface.prefetch_face(hand.0));
                }
            }
        }
        for (pair, &index) in group.iter().enumerate() {
            let candidate = &mut candidates[index as usize];
            let (place, distance) = (edits.forerunner(candidate.key), pairs.distance.0[pair]);
            let reach = scene.encounter(candidate).reach;
            candidate.wake = 0.0;
            let outcome = match place.map(|place| &mut edits.constraints[place]) {
                // Edges already in overlap can come to cross by moving sideways alone.
                _ if pairs.apart.0[pair] > 0.0 => Err(Clearance::Aside(0.5 * distance)),
                None if distance > reach + scene.motion.sweep && !scene.survey => {
                    Err(Clearance::Gap(distance))
                }
                Some(old) => {
                    if scene.is_stepping() && !scene.review && slide(scene, old, reach) {
                        if let Some(steps) = idle_steps(scene, old) {
                            scene
                                .lull(candidate, Clearance::Aside(steps * scene.encounter(candidate).travel));
                        }
                        continue;
                    }
                    examine(scene, candidate.key, reach, Some(old))
                }
                None => examine(scene, candidate.key, reach, None),
            };
            if let Err(clearance) = outcome {
                scene.lull(candidate, clearance);
            }
            edits.replace(place, outcome.ok());
        }
    }
    edits.finish();
}

fn within(along: &[f64; 2]) -> bool {
    along.iter().all(|share| (-1e-9..=1.0 + 1e-9).contains(share))
}

/// For how long a spring that is well within its slack needs no following. It has no row meanwhile.
fn idle_steps(scene: &Scene, constraint: &Constraint) -> Option<f64> {
    if scene.interface.options.method != Method::Penalty || constraint.slack == 0.0 || constraint.is_loaded()
    {
        return None;
    }
    let speed = constraint.normal.dot(&constraint.relative(scene.motion.rate));
    scene.idle_steps(constraint.gap, speed, constraint.size)
}

/// Moves a constraint along its edges, if they still cross and it is still wanted.
fn slide(scene: &Scene, constraint: &mut Constraint, reach: f64) -> bool {
    let point = |entry: usize| scene.motion.position[constraint.weights[entry].0 as usize].xyz();
    let (first, second) = ([point(0), point(1)], [point(2), point(3)]);
    let Some([s, t]) = crossing(first, second).filter(within) else { return false };
    let tangent = second[1] - second[0];
    let normal = unit((first[1] - first[0]).cross(&tangent));
    let normal = normal * normal.dot(&constraint.normal).signum();
    let gap = normal.dot(&(first[0] - second[0]));
    if gap > reach && !constraint.is_loaded() {
        return false;
    }
    constraint.turn_to(normal, tangent, gap);
    constraint.weights.iter_mut().zip([1.0 - s, s, t - 1.0, -t]).for_each(|(entry, weight)| entry.1 = weight);
    true
}

fn examine(
    scene: &Scene,
    key: (u32, u32),
    reach: f64,
    forerunner: Option<&Constraint>,
) -> Result<Constraint, Clearance> {
    let edges = [key.0, key.1].map(|edge| &scene.surface.edges[edge as usize]);
    let lines = edges.map(|edge| ends(scene, edge));
    let along = crossing(lines[0], lines[1]).filter(within).ok_or(Clearance::NONE)?;
    let mut normal = unit((lines[0][1] - lines[0][0]).cross(&(lines[1][1] - lines[1][0])));
    // For each edge: its faces' normals, and the directions that lead from it into them.
    let wedges = [0, 1].map(|side| {
        let (normals, direction) = (
            scene.surface.side_normals(edges[side].faces, scene.motion.position),
            unit(lines[side][1] - lines[side][0]),
        );
        (normals[0] + normals[1], [normals[0].cross(&direction), direction.cross(&normals[1])])
    });
    let outward = |side: usize| wedges[side].0 - wedges[side].1[0] - wedges[side].1[1];
    if normal.dot(&forerunner.map_or(outward(1) - outward(0), |old| old.normal)) < 0.0 {
        normal = -normal;
    }
    // Edges that are first seen in overlap must truly be in each other's way.
    let lean = if forerunner.is_none()
        && normal.dot(&(lines[0][0] - lines[1][0])) < -scene.motion.reach - scene.motion.sweep
    {
        0.1 * LEAN
    } else {
        LEAN
    };
    let leads = |side: usize, towards: Vec3| {
        wedges[side].0.dot(&towards) > -0.1 && wedges[side].1.iter().all(|into| into.dot(&towards) <= lean)
    };
    if !leads(0, -normal) || !leads(1, normal) {
        return Err(Clearance::NONE);
    }
    let mut constraint = constraint(scene, key, along, normal);
    if constraint.gap > reach && !forerunner.is_some_and(Constraint::is_loaded) {
        return Err(Clearance::Gap(constraint.gap));
    }
    if let Some(old) = forerunner {
        constraint.inherit(old);
        return Ok(constraint);
    }
    let [own, other] = [key.0, key.1].map(|edge| scene.interface.edge(scene.surface, edge as usize));
    let earlier_gap = scene.earlier_gap(&constraint);
    // Where the ends of two edges meet, the vertices decide, unless both edges are ridges that run on.
    let runs_straight_on = |side: usize| {
        let (end, line) = (usize::from(along[side] > 0.5), lines[side]);
        let mut spokes = scene
            .surface
            .spokes(&scene.surface.vertices[edges[side].vertices[end] as usize], scene.motion.position);
        turn(&scene.features.turns, edges[side]) > RIDGE
            && spokes.any(|spoke| unit(spoke).dot(&unit(line[end] - line[1 - end])) > 0.7)
    };
    let ends_meet =
        along.iter().all(|share| !(END..1.0 - END).contains(share)) && !(0..2).all(runs_straight_on);
    if constraint.gap.max(earlier_gap) < -depth_limit(&own, &other)
        || (0..2).any(|side| at_true_end(scene, edges[side], along[side], lines[1 - side]))
        || ends_meet
    {
        return Err(Clearance::NONE);
    }
    constraint.begin(earlier_gap, 0.25 * constraint.size * constraint.size);
    Ok(constraint)
}

/// Near an end where the surface does not run on past the other edge, as at the top of a side wall in a seam.
fn at_true_end(scene: &Scene, edge: &Edge, along: f64, other: [Vec3; 2]) -> bool {
    let (line, end, across) = (ends(scene, edge), usize::from(along > 0.5), unit(other[1] - other[0]));
    let onward = line[end] - line[1 - end];
    let (onward, vertex) =
        (unit(onward - across * across.dot(&onward)), &scene.surface.vertices[edge.vertices[end] as usize]);
    let runs_on = |spoke: Vec3| {
        spoke.dot(&onward) > 0.1 * spoke.norm()
            && unit(spoke - across * across.dot(&spoke)).dot(&onward) > 0.7
    };
    !(END..1.0 - END).contains(&along) && !scene.surface.spokes(vertex, scene.motion.position).any(runs_on)
}

fn constraint(scene: &Scene, key: (u32, u32), along: [f64; 2], normal: Vec3) -> Constraint {
    let [own, other] = [key.0, key.1].map(|edge| scene.interface.edge(scene.surface, edge as usize));
    let mut constraint = Interface::constraint(scene.index, key, &own, &other);
    let edges = [key.0, key.1].map(|edge| &scene.surface.edges[edge as usize]);
    for (side, sign) in [(0, 1.0), (1, -1.0)] {
        let [from, to] = edges[side].nodes;
        constraint.weights.extend([(from, sign * (1.0 - along[side])), (to, sign * along[side])]);
    }
    let [first, second] = edges.map(|edge| ends(scene, edge));
    (constraint.normal, constraint.tangent, constraint.gap) =
        (normal, second[1] - second[0], normal.dot(&(first[0] - second[0])));
    // Vertices account for the area. Where faces lie flat on each other they carry the load too, and
    // crossings only step in beyond the slack, unless two sharp ridges have nothing else to meet with.
    constraint.cover = 0.0;
    let sharp = |edge: &&Edge| f64::from(turn(&scene.features.turns, edge)) > SHARP_TURN;
    if let Some(slack) = scene.slack.filter(|_| !edges.iter().all(sharp)) {
        constraint.slack = slack * constraint.size;
    }
    constraint
}

pub(super) fn follow(scene: &Scene, old: &Constraint) -> Option<Constraint> {
    let [first, second] = [old.key.0, old.key.1].map(|edge| ends(scene, &scene.surface.edges[edge as usize]));
    let normal = unit((first[1] - first[0]).cross(&(second[1] - second[0])));
    Some(constraint(scene, old.key, crossing(first, second)?, normal * normal.dot(&old.normal).signum()))
}
