//! Puts to sleep the pairs of a vertex and a facet that need no look by the exact rules, eight at a time.

use super::block::{Candidate, Clearance};
use super::encounter::Encounter;
use super::features::ALIKE;
use super::following::{OVERHANG, SETTLED, Standing, Visit};
use super::lanes::Feet;
use super::node_to_face::{DOZE, NUDGE, RIM, SLOP, spread};
use super::projection::unit;
use super::scene::Scene;
use super::sliders::Sliders;
use crate::simd::{self, EIGHT, F64x8, PaddedVec3, Real, Vec3};

/// Two faces are level at a vertex if its gaps to them differ by less than this share of their size.
const LEVEL: f64 = 2e-5;

/// A pair of a vertex and a facet that is to be looked at, by its places among the candidates and the visits.
#[derive(Clone, Debug)]
pub(super) struct Look {
    candidate: u32,
    visit: u32,
    corners: [u32; 4],
}

/// Makes a look of each pair that is `awake`, and a visit of its vertex and of each `loose` one.
pub(super) fn list_looks(
    scene: &Scene,
    (candidates, awake): (&[Candidate], &[u32]),
    (mut loose, sliders): (&[Visit], &Sliders),
    visits: &mut Vec<Visit>,
    looks: &mut Vec<Look>,
) {
    visits.clear();
    looks.clear();
    for &candidate in awake {
        let (vertex, face) = candidates[candidate as usize].key;
        simd::prefetch(&scene.surface.facets[face as usize]);
        while let [earlier, rest @ ..] = loose
            && earlier.vertex <= vertex
        {
            visits.push(*earlier);
            loose = rest;
        }
        if visits.last().is_none_or(|last| last.vertex != vertex) {
            visits.push(Visit {
                vertex,
                standing: sliders.hold(vertex).map_or(Standing::Free, Standing::Kept),
            });
        }
        looks.push(Look { candidate, visit: visits.len() as u32 - 1, corners: [0; 4] });
    }
    visits.extend(loose);
}

/// Lists in `doubtful`, ascending, the pairs that need the exact rules, and puts others to sleep.
pub(super) fn screen(
    scene: &Scene,
    candidates: &mut [Candidate],
    visits: &[Visit],
    looks: &mut Vec<Look>,
    doubtful: &mut Vec<u32>,
) {
    keep_facets(scene, candidates, visits, looks, doubtful);
    let node_of = |look: &Look| scene.surface.vertex_nodes[visits[look.visit as usize].vertex as usize];
    let (mut feet, mut outward, position) = (Feet::default(), None, scene.motion.position);
    for (first, group) in (0..).step_by(EIGHT).zip(looks.chunks(EIGHT)) {
        for later in looks.iter().skip(first + EIGHT).take(EIGHT) {
            for node in later.corners.into_iter().chain([node_of(later)]) {
                simd::prefetch(position.as_ptr().wrapping_add(node as usize));
            }
        }
        feet.count = 0;
        for look in group {
            feet.push(node_of(look), look.corners);
        }
        feet.project(position);
        for (pair, look) in group.iter().enumerate() {
            let candidate = &mut candidates[look.candidate as usize];
            let plain = clearance(scene, &feet, pair, candidate, &visits[look.visit as usize].standing);
            match plain.or_else(|| flush_clearance(scene, &feet, pair, candidate, &mut outward)) {
                Some(clearance) => scene.lull(candidate, clearance),
                None => {
                    scene.surface.prefetch_face(candidate.key.1);
                    scene.surface.prefetch_vertex(candidate.key.0);
                    doubtful.push(look.candidate);
                }
            }
        }
    }
    doubtful.sort_unstable();
}

/// Keeps the looks that lanes can judge, and gives them their corners. The others are `doubtful` at once.
fn keep_facets(
    scene: &Scene,
    candidates: &mut [Candidate],
    visits: &[Visit],
    looks: &mut Vec<Look>,
    doubtful: &mut Vec<u32>,
) {
    doubtful.clear();
    looks.retain_mut(|look| {
        let candidate = &mut candidates[look.candidate as usize];
        if matches!(visits[look.visit as usize].standing, Standing::Kept(hold) if hold.face == candidate.key.1) {
            // It is woken when the vertex leaves.
            candidate.wake = f32::MAX;
            return false;
        }
        let facet = scene.surface.facets[candidate.key.1 as usize].filter(|_| scene.is_stepping());
        match facet {
            Some(facet) => look.corners = facet.corners,
            None => doubtful.push(look.candidate),
        }
        facet.is_some()
    });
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
        beside = feet.beyond(pair, side).sub_product(1.1, slop).simd_max(beside);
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
    let (normal, facet) = (F64x8::vector(&feet.normal, pair), scene.surface.facets[face as usize]?);
    let idle = match standing {
        _ if !settled => None,
        // The neighbour of the face that holds a vertex matters only once the vertex has left that.
        Standing::Kept(hold) => {
            let component = scene.surface.facets[hold.face as usize].map(|facet| facet.component);
            let is_level = depth < 2.0 * OVERHANG[1] && (feet.gap.0[pair] - hold.gap).abs() < LEVEL * size;
            ((depth < 2.0 * OVERHANG[0] || is_level)
                && component == Some(facet.component)
                && normal.dot(&hold.normal) > ALIKE)
                .then_some(DOZE[1])
        }
        Standing::Free if candidate.second && !sharp => {
            let rates = facet.corners.iter().zip(&feet.weights);
            let rate = rates.fold(PaddedVec3::ZERO, |sum, (&node, weight)| {
                sum + motion.rate[node as usize] * weight.0[pair]
            });
            let own = motion.rate[scene.surface.vertex_nodes[vertex as usize] as usize];
            scene.idle_steps(feet.gap.0[pair], normal.dot(&(own - rate).xyz()), size)
        }
        _ => None,
    };
    idle.map(|steps| Clearance::Aside(beside.max(steps * travel))).or((beside > 0.0).then_some(plain))
}

/// That of a corner which, once it is [nudged](NUDGE), lies past a sharp side of the face. `outward` keeps the last
/// such corner and its normal.
#[inline]
fn flush_clearance(
    scene: &Scene,
    feet: &Feet,
    pair: usize,
    candidate: &Candidate,
    outward: &mut Option<(u32, Vec3)>,
) -> Option<Clearance> {
    let ((vertex, face), surface, position) = (candidate.key, scene.surface, scene.motion.position);
    let sharp_sides = scene.features.sharp_sides[face as usize];
    let is_at_rim = feet.depth.0[pair] < 0.5 * RIM && feet.error.0[pair] < SETTLED;
    if !(is_at_rim && sharp_sides != 0 && scene.features.sharp_vertices[vertex as usize]) {
        return None;
    }
    outward.take_if(|known| known.0 != vertex);
    let own = outward
        .get_or_insert_with(|| (vertex, surface.normal(&surface.vertices[vertex as usize], position)))
        .1;
    let (facet, normal) = (surface.facets[face as usize]?, F64x8::vector(&feet.normal, pair));
    let (nudge, tilt) = (NUDGE * f64::from(candidate.size), feet.tilt.0[pair]);
    let beyond = simd::ones(sharp_sides).map(|side| {
        let across = unit(facet.side(side, position).cross(&normal));
        // The last term allows for a warped face, and for rounding.
        feet.beyond(pair, side) - nudge * (own.dot(&across) + 4.0 * tilt + 1e-3)
    });
    // The nudge turns with the corner, so its tip can move a little faster.
    Some(beyond.fold(0.0, f64::max))
        .filter(|&beyond| beyond > 0.0)
        .map(|beyond| Clearance::Aside(0.8 * beyond))
}
