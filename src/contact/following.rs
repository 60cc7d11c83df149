//! The quick part of vertices against faces: constraints that stay on their face, and pairs that need no look.

use std::ops::Range;

use super::Constraint;
use super::block::{Candidate, Clearance};
use super::encounter::Encounter;
use super::features::ALIKE;
use super::lanes::Feet;
use super::node_to_face::{DOZE, NUDGE, RIM, SLOP, spread};
use super::projection::weight;
use super::scene::Scene;
use super::sliders::Sliders;
use super::surface::{Facet, NONE};
use crate::simd::{self, EIGHT, Line, Node, Real, Vec3};

/// How far past a side, in reference coordinates, a face still holds a vertex: in general, and where the
/// surface runs on flat. Without it, vertices that slide along a line of the other mesh would change faces at
/// every step.
pub(super) const OVERHANG: [f64; 2] = [1e-6, 0.01];
/// Two faces are level at a vertex if its gaps to them differ by less than this share of their size.
const LEVEL: f64 = 2e-5;
/// A foot whose last step was longer than this has not been found.
pub(super) const SETTLED: f64 = 5e-3;

/// What is known of a vertex before its pairs are looked at.
#[derive(Clone, Copy, Debug)]
pub(super) enum Standing {
    Free,
    /// Its one constraint has been brought up to date.
    Kept(Hold),
    /// It has constraints that must be found anew. A loaded one is held whatever its gap.
    Moving {
        loaded: bool,
    },
}

/// The face, the normal and the gap of a constraint.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hold {
    pub face: u32,
    pub normal: Vec3,
    pub gap: f64,
}

/// A vertex that has constraints, or pairs that may be awake.
#[derive(Clone, Debug)]
pub(super) struct Visit {
    pub vertex: u32,
    pub standing: Standing,
    /// Its candidates.
    pub pairs: Range<usize>,
}

/// Moves each vertex's only constraint along its face, if it stays there, and seats those on facets with the
/// `sliders`. Tells `list` of each vertex that is left in `constraints`, in order.
pub(super) fn slide(
    scene: &Scene,
    constraints: &mut Vec<Constraint>,
    sliders: &mut Sliders,
    mut list: impl FnMut(u32, Standing),
) {
    let mut boarded = false;
    for own in constraints.chunk_by_mut(|a, b| a.key.0 == b.key.0) {
        let (vertex, face) = own[0].key;
        if !(own.len() == 1 && scene.is_stepping() && slide_alone(scene, &mut own[0])) {
            list(vertex, Standing::Moving { loaded: own.iter().any(Constraint::is_loaded) });
        } else if scene.surface.facets[face as usize].is_some() {
            sliders.board(own[0].clone());
            (own[0].key.1, boarded) = (NONE, true);
        } else {
            list(vertex, Standing::Kept(Hold { face, normal: own[0].normal, gap: own[0].gap }));
        }
    }
    if boarded {
        constraints.retain(|constraint| constraint.key.1 != NONE);
    }
}

fn slide_alone(scene: &Scene, constraint: &mut Constraint) -> bool {
    let (position, weights) = (scene.motion.position, &constraint.weights);
    let patch = scene.surface.faces[constraint.key.1 as usize].patch(position);
    let nodes = || weights[1..].iter().zip(patch.kind.reference_nodes());
    let at = [0, 1].map(|axis| nodes().map(|(weight, node)| -weight.1 * node[axis]).sum());
    let foot = patch.project_from(position[weights[0].0 as usize].xyz(), at, 2.0 * SETTLED);
    let (depth, loaded) =
        (patch.inside(foot.at).into_iter().fold(f64::MAX, f64::min), constraint.is_loaded());
    let is_held = |(side, depth): (usize, f64)| {
        let is_flat = || patch.side_count() > side.max(2) && scene.features.is_flat(constraint.key.1, side);
        depth >= -OVERHANG[0] || (depth >= -OVERHANG[1] && patch.kind == patch.kind.linear() && is_flat())
    };
    let stays = patch.inside(foot.at).into_iter().enumerate().all(is_held)
        && (loaded || foot.gap <= scene.motion.reach)
        && !(scene.review
            && is_due(scene, constraint.key.0, || constraint.key.1, depth, loaded, constraint.slack));
    if stays {
        if scene.remeasure {
            remeasure(scene, constraint, foot.normal);
        }
        constraint.turn_to(foot.normal, foot.tangent, foot.gap);
        for (local, entry) in constraint.weights[1..].iter_mut().enumerate() {
            entry.1 = -weight(patch.kind, local, foot.at);
        }
    }
    stays
}

/// A review looks at corners near the rim of a face at an edge, and at idle constraints that their slack or their
/// pieces' own pace may have made needless.
#[inline(always)]
pub(super) fn is_due(
    scene: &Scene,
    vertex: u32,
    face: impl Fn() -> u32,
    depth: f64,
    loaded: bool,
    slack: f64,
) -> bool {
    (depth < RIM && scene.features.sharp_vertices[vertex as usize] && scene.features.at_edge[face() as usize])
        || (!loaded && ((slack > 0.0 && scene.review_idle) || scene.encounters.len() > 1))
}

pub(super) fn remeasure(scene: &Scene, constraint: &mut Constraint, normal: Vec3) {
    let vertex = &scene.surface.vertices[constraint.key.0 as usize];
    constraint.memory.present_area = scene.surface.facing_area(vertex, normal, scene.motion.position, false);
}

/// Lists in `doubtful`, ascending, the pairs that need the exact rules, and puts others to sleep.
pub(super) fn screen(scene: &Scene, candidates: &mut [Candidate], visits: &[Visit], doubtful: &mut Vec<u32>) {
    let (mut feet, mut places) = (Feet::default(), [(0, &Standing::Free); EIGHT]);
    let judge = |feet: &mut Feet,
                 places: &[(usize, &Standing)],
                 candidates: &mut [Candidate],
                 doubtful: &mut Vec<u32>| {
        feet.project(scene.motion.position);
        for (pair, &(place, standing)) in places.iter().enumerate().take(std::mem::take(&mut feet.count)) {
            let candidate = &mut candidates[place];
            match clearance(scene, feet, pair, candidate, standing) {
                Some(clearance) => scene.lull(candidate, clearance),
                None => doubtful.push(place as u32),
            }
        }
    };
    for (index, Visit { vertex, standing, pairs }) in visits.iter().enumerate() {
        for later in visits.get(index + 2).map_or(&[][..], |later| &candidates[later.pairs.clone()]) {
            simd::prefetch(scene.surface.facets.as_ptr().wrapping_add(later.key.1 as usize));
        }
        for place in pairs.clone() {
            let candidate = &mut candidates[place];
            if !matches!(standing, Standing::Moving { .. }) && !scene.is_awake(candidate) {
                continue;
            }
            if matches!(standing, Standing::Kept(hold) if hold.face == candidate.key.1) {
                // It is woken when the vertex leaves.
                candidate.wake = f32::MAX;
                continue;
            }
            match scene.surface.facets[candidate.key.1 as usize].filter(|_| scene.is_stepping()) {
                Some(Facet { corners, .. }) => {
                    places[feet.count % EIGHT] = (place, standing);
                    feet.push(scene.surface.vertex_nodes[*vertex as usize], corners);
                }
                None => doubtful.push(place as u32),
            }
            if feet.count == EIGHT {
                judge(&mut feet, &places, candidates, doubtful);
            }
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
    standing: &Standing,
) -> Option<Clearance> {
    let ((vertex, face), size, motion) = (candidate.key, f64::from(candidate.size), &scene.motion);
    let Encounter { reach, travel, .. } = *scene.encounter(candidate);
    let (sharp, settled) = (scene.features.sharp_vertices[vertex as usize], feet.error.0[pair] < SETTLED);
    let (low, high, depth) = (feet.gaps[0].0[pair], feet.gaps[1].0[pair], feet.depth.0[pair]);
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
    if above > reach || beside > DOZE[1] * travel {
        return Some(plain);
    }
    let (normal, facet) = (Line::vector(&feet.normal, pair), scene.surface.facets[face as usize]?);
    let idle = match standing {
        _ if !settled => None,
        // The neighbour of the face that holds a vertex matters only once the vertex has left that.
        Standing::Kept(hold) => {
            let piece = scene.surface.facets[hold.face as usize].map(|facet| facet.piece);
            let is_level = depth < 2.0 * OVERHANG[1] && (feet.gap.0[pair] - hold.gap).abs() < LEVEL * size;
            ((depth < 2.0 * OVERHANG[0] || is_level)
                && piece == Some(facet.piece)
                && normal.dot(&hold.normal) > ALIKE)
                .then_some(DOZE[1])
        }
        Standing::Free if candidate.second && !sharp => {
            let rates = facet.corners.iter().zip(&feet.weights);
            let rate = rates
                .fold(Node::ZERO, |sum, (&node, weight)| sum + motion.rate[node as usize] * weight.0[pair]);
            let own = motion.rate[scene.surface.vertex_nodes[vertex as usize] as usize];
            scene.idle_steps(feet.gap.0[pair], normal.dot(&(own - rate).xyz()), size)
        }
        _ => None,
    };
    idle.map(|steps| Clearance::Aside(beside.max(steps * travel))).or((beside > 0.0).then_some(plain))
}
