//! The quick part of vertices against faces: constraints that stay on their face, and pairs that need no look.

use super::Constraint;
use super::detection::{Candidate, Clearance};
use super::encounter::Encounter;
use super::features::ALIKE;
use super::lanes::Feet;
use super::node_to_face::{DOZE, NUDGE, RIM, SLOP, spread};
use super::projection::weight;
use super::scene::Scene;
use super::surface::Facet;
use crate::simd::{EIGHT, Line, Node, Real, Vec3};

/// How far past its rim, in reference coordinates, a face still holds a vertex. Without it, matching meshes
/// would change faces at every step.
const OVERHANG: f64 = 1e-6;
/// A foot whose last step was longer than this has not been found.
const SETTLED: f64 = 5e-3;

/// What is known of a vertex before its pairs are looked at.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Standing {
    #[default]
    Free,
    /// Its one constraint, at this place, has been brought up to date.
    Kept(u32),
    /// It has constraints that must be found anew. A loaded one is held whatever its gap.
    Moving { loaded: bool },
}

/// Moves each vertex's only constraint along its face, if it stays there. `standings` starts at vertex `first`.
pub(super) fn slide(scene: &Scene, constraints: &mut [Constraint], first: u32, standings: &mut [Standing]) {
    let (mut feet, mut places) = (Feet::default(), [0; EIGHT]);
    let in_space = !scene.surface.edges.is_empty();
    for place in 0..constraints.len() {
        Constraint::prefetch(constraints, place, [scene.motion.position]);
        let (old, next) = (&constraints[place], constraints.get(place + 1));
        let standing = &mut standings[(old.key.0 - first) as usize];
        let alone = *standing == Standing::Free && next.is_none_or(|next| next.key.0 != old.key.0);
        *standing =
            Standing::Moving { loaded: old.is_loaded() || *standing == Standing::Moving { loaded: true } };
        if alone && scene.is_stepping() {
            places[feet.count % EIGHT] = place;
            match old.weights[..] {
                [vertex, a, b, c, d] => feet.push(vertex.0, [a.0, b.0, c.0, d.0], [-b.1 - c.1, -c.1 - d.1]),
                [vertex, a, b, c] if in_space => feet.push(vertex.0, [a.0, b.0, c.0, c.0], [-b.1, -c.1]),
                _ => {
                    if slide_alone(scene, &mut constraints[place]) {
                        *standing = Standing::Kept(place as u32);
                    }
                }
            }
        }
        if feet.count == EIGHT || (feet.count > 0 && place + 1 == constraints.len()) {
            feet.project(scene.motion.position, false);
            for pair in 0..std::mem::take(&mut feet.count).min(EIGHT) {
                let constraint = &mut constraints[places[pair]];
                if feet.error.0[pair] < SETTLED
                    && stays(scene, constraint, feet.depth(pair), feet.gap.0[pair])
                {
                    let frame = [Line::vector(&feet.normal, pair), Line::vector(&feet.tangent, pair)];
                    arrive(scene, constraint, frame, feet.gap.0[pair]);
                    for (entry, weight) in constraint.weights[1..].iter_mut().zip(feet.weights(pair)) {
                        entry.1 = -weight;
                    }
                    standings[(constraint.key.0 - first) as usize] = Standing::Kept(places[pair] as u32);
                }
            }
        }
    }
}

/// The same on a line or a curved face.
fn slide_alone(scene: &Scene, constraint: &mut Constraint) -> bool {
    let (position, weights) = (scene.motion.position, &constraint.weights);
    let patch = scene.surface.faces[constraint.key.1 as usize].patch(position);
    let nodes = || weights[1..].iter().zip(patch.kind.reference_nodes());
    let at = [0, 1].map(|axis| nodes().map(|(weight, node)| -weight.1 * node[axis]).sum());
    let foot = patch.project_from(position[weights[0].0 as usize].xyz(), at, 2.0 * SETTLED);
    let kept = stays(scene, constraint, patch.inside(foot.at).into_iter().fold(f64::MAX, f64::min), foot.gap);
    if kept {
        arrive(scene, constraint, [foot.normal, foot.tangent], foot.gap);
        for (local, entry) in constraint.weights[1..].iter_mut().enumerate() {
            entry.1 = -weight(patch.kind, local, foot.at);
        }
    }
    kept
}

/// A review looks at corners near a rim, and at idle constraints that their slack or their pieces' own pace may have
/// made needless.
#[inline(always)]
fn stays(scene: &Scene, old: &Constraint, depth: f64, gap: f64) -> bool {
    let rim = if scene.review && scene.features.sharp_vertices[old.key.0 as usize] { RIM } else { -OVERHANG };
    depth >= rim
        && (old.is_loaded()
            || (gap <= scene.motion.reach
                && !(scene.review && (old.slack > 0.0 || scene.encounters.len() > 1))))
}

#[inline(always)]
fn arrive(scene: &Scene, constraint: &mut Constraint, [normal, tangent]: [Vec3; 2], gap: f64) {
    if scene.remeasure {
        let vertex = &scene.surface.vertices[constraint.key.0 as usize];
        constraint.memory.present_area =
            scene.surface.facing_area(vertex, normal, scene.motion.position, false);
    }
    constraint.turn_to(normal, tangent, gap);
}

/// Lists in `doubtful`, ascending, the pairs that need the exact rules, and puts others to sleep.
pub(super) fn screen(
    scene: &Scene,
    candidates: &mut [Candidate],
    constraints: &[Constraint],
    standing: impl Fn(u32) -> Standing,
    doubtful: &mut Vec<u32>,
) {
    let (mut feet, mut places) = (Feet::default(), [0; EIGHT]);
    let judge =
        |feet: &mut Feet, places: &[usize; EIGHT], candidates: &mut [Candidate], doubtful: &mut Vec<u32>| {
            feet.project(scene.motion.position, true);
            for (pair, &place) in places.iter().enumerate().take(std::mem::take(&mut feet.count)) {
                let candidate = &mut candidates[place];
                match clearance(scene, feet, pair, candidate, standing(candidate.key.0), constraints) {
                    Some(clearance) => scene.lull(candidate, clearance),
                    None => doubtful.push(place as u32),
                }
            }
        };
    for place in 0..candidates.len() {
        let candidate = &mut candidates[place];
        let (key, standing) = (candidate.key, standing(candidate.key.0));
        if !matches!(standing, Standing::Moving { .. }) && !scene.is_awake(candidate) {
            continue;
        }
        if matches!(standing, Standing::Kept(own) if constraints[own as usize].key == key) {
            // It is woken when the vertex leaves.
            candidate.wake = f32::MAX;
            continue;
        }
        match scene.surface.facets[key.1 as usize].filter(|_| scene.is_stepping()) {
            Some(Facet { corners, .. }) => {
                places[feet.count % EIGHT] = place;
                feet.push(scene.surface.vertex_nodes[key.0 as usize], corners, [0.5; 2]);
            }
            None => doubtful.push(place as u32),
        }
        if feet.count == EIGHT {
            judge(&mut feet, &places, candidates, doubtful);
        }
    }
    if feet.count > 0 {
        judge(&mut feet, &places, candidates, doubtful);
    }
    doubtful.sort_unstable();
}

/// `None` if the pair may matter now.
#[inline(always)]
fn clearance(
    scene: &Scene,
    feet: &Feet,
    pair: usize,
    candidate: &Candidate,
    standing: Standing,
    constraints: &[Constraint],
) -> Option<Clearance> {
    let ((vertex, face), size, motion) = (candidate.key, f64::from(candidate.size), &scene.motion);
    let Encounter { reach, travel, .. } = *scene.encounter(candidate);
    let (sharp, settled) = (scene.features.sharp_vertices[vertex as usize], feet.error.0[pair] < SETTLED);
    let (low, high, depth) = (feet.gaps[0].0[pair], feet.gaps[1].0[pair], feet.depth(pair));
    let (spread, slop) = (spread(scene, face, low), if sharp { NUDGE } else { SLOP } * size);
    // The outline of a face that is not convex is no bound, but then the foot shows it.
    let (mut beside, sharp_sides) =
        (0.0, if depth < 0.0 { scene.features.sharp_sides[face as usize] } else { 0 });
    if depth < 0.0 {
        beside = (feet.beside.0[pair] - spread * high.max(-low) - slop) / (0.6 + spread);
    }
    for side in (0..4).filter(|side| sharp_sides >> side & 1 == 1) {
        // Past a sharp side the face stands in for no other.
        beside = feet.beyond(pair, side).minus(1.1, slop).larger(beside);
    }
    let above = match standing {
        Standing::Moving { loaded: true } => 0.0,
        _ if settled && depth >= 0.0 => feet.gap.0[pair],
        _ => low - feet.tilt.0[pair] * (slop + high),
    };
    let plain = if above - reach > beside { Clearance::Gap(above) } else { Clearance::Aside(beside) };
    if above > reach || beside > DOZE * travel {
        return Some(plain);
    }
    let (normal, facet) = (Line::vector(&feet.normal, pair), scene.surface.facets[face as usize]?);
    let idle = match standing {
        _ if !settled => false,
        // The neighbour of the face that holds a vertex matters only once the vertex has left that.
        Standing::Kept(own) => {
            let held = &constraints[own as usize];
            let piece = scene.surface.facets[held.key.1 as usize].map(|facet| facet.piece);
            depth < 2.0 * OVERHANG && piece == Some(facet.piece) && normal.dot(&held.normal) > ALIKE
        }
        Standing::Free if candidate.second && !sharp => {
            let rates = facet.corners.iter().zip(feet.weights(pair));
            let rate =
                rates.fold(Node::ZERO, |sum, (&node, weight)| sum + motion.rate[node as usize] * weight);
            let own = motion.rate[scene.surface.vertex_nodes[vertex as usize] as usize];
            scene.is_idle(feet.gap.0[pair], normal.dot(&(own - rate).xyz()), size)
        }
        _ => false,
    };
    if idle { Some(Clearance::Aside(DOZE * travel)) } else { (beside > 0.0).then_some(plain) }
}
