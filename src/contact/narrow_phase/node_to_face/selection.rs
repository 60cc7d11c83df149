//! The exact rules by which a vertex chooses the faces that it presses on.

use smallvec::SmallVec;

use super::Constraint;
use super::block::{Candidate, Clearance};
use super::encounter::Encounter;
use super::features::ALIKE;
use super::following::{Standing, Visit};
use super::node_to_face::{NUDGE, RIM, SLOP, constraint, depth_limit, is_second, least_size, spread};
use super::projection::{Foot, Patch};
use super::scene::Scene;
use super::surface::{Surface, Vertex};
use crate::simd::{PaddedVec3, Vec3};

/// The sine of the steepest slope at which a vertex's own faces may lead towards the other face.
const STEEPEST: f64 = 0.75;
/// The sine of a slope that is well beyond that.
const UPRIGHT: f64 = 0.97;

/// The cosine between two faces that a vertex slides across as if they were one.
const FLAT: f64 = 0.999;

/// A direction that no mesh is likely to be symmetric about.
const ASKEW: Vec3 = Vec3::new(0.83, 0.47, 0.3);

/// A face that a vertex may press on.
struct Hit<'a> {
    constraint: Constraint,
    forerunner: Option<&'a Constraint>,
    /// The lowest is taken first.
    rank: (bool, f64),
}

/// Finds a vertex's constraints among some `places` of its `candidates`. False if its kept one is all there is.
pub(super) fn choose(
    scene: &Scene,
    visit: &Visit,
    (candidates, places): (&mut [Candidate], impl Iterator<Item = usize>),
    earlier: &[Constraint],
    chosen: &mut SmallVec<[Constraint; 2]>,
) -> bool {
    let (index, kept) = (visit.vertex, matches!(visit.standing, Standing::Kept(..)));
    let point = scene.motion.position[scene.surface.vertex_nodes[index as usize] as usize].xyz();
    let (mut hits, mut nearest) = (SmallVec::<[Hit; 4]>::new(), None::<(Foot, u32)>);
    let mut look = |key: (u32, u32), encounter: &Encounter| {
        let patch = scene.surface.faces[key.1 as usize].patch(scene.motion.position);
        let foot = patch.project(point);
        if scene.survey && nearest.is_none_or(|(best, _)| foot.distance() < best.distance()) {
            nearest = Some((foot, key.1));
        }
        examine(scene, key, encounter, &patch, &foot, earlier)
    };
    for place in places {
        let candidate = &mut candidates[place];
        let clearance = look(candidate.key, scene.encounter(candidate)).map(|hit| hits.push(hit)).err();
        scene.lull(candidate, clearance.unwrap_or(Clearance::NONE));
    }
    if kept && hits.is_empty() {
        return false;
    }
    if kept {
        hits.extend(look(earlier[0].key, &scene.encounters[0]));
    }
    if !scene.survey {
        hits.retain(|hit| !is_far_side(scene, hit, candidates, point));
    }
    if let Some(nearest) = nearest {
        survey(scene, index, nearest, &mut hits);
    }
    if hits.len() > 1 {
        hits.sort_by(|a, b| a.rank.0.cmp(&b.rank.0).then(a.rank.1.total_cmp(&b.rank.1)));
    }
    for hit in hits.drain(..) {
        if chosen.iter().all(|first| is_second_wall(scene, first, &hit.constraint)) {
            let first = chosen
                .iter()
                .all(|other| hit.forerunner.is_none_or(|old| other.normal.dot(&old.normal) < ALIKE));
            chosen.push(adopt(scene, hit.constraint, hit.forerunner.filter(|_| first)));
        }
    }
    true
}

#[inline]
fn examine<'a>(
    scene: &Scene,
    key: (u32, u32),
    encounter: &Encounter,
    patch: &Patch,
    foot: &Foot,
    earlier: &'a [Constraint],
) -> Result<Hit<'a>, Clearance> {
    let (surface, position) = (scene.surface, scene.motion.position);
    let vertex = &surface.vertices[key.0 as usize];
    let (own, other) =
        (scene.interface.vertex(surface, key.0 as usize), scene.interface.face(surface, key.1 as usize));
    let size = least_size(&own, &other);
    let sharp_vertex = scene.features.sharp_vertices[key.0 as usize];
    let spread = spread(scene, key.1, foot.gap);
    let allowed = spread * foot.gap.abs() + if sharp_vertex { NUDGE } else { SLOP } * size;
    if foot.beside > allowed {
        return Err(Clearance::Aside((foot.beside - allowed) / (0.6 + spread)));
    }
    let same = earlier.iter().find(|old| old.key == key);
    let forerunner = same.or_else(|| earlier.iter().find(|old| old.normal.dot(&foot.normal) > 0.5));
    let loaded = forerunner.is_some_and(Constraint::is_loaded);
    if foot.gap > encounter.reach && !loaded {
        return Err(Clearance::Gap(foot.gap));
    }
    // Where faces lie flat on each other the leading pass holds them, and this one only needs an eye kept on it.
    if scene.is_stepping() && !loaded && !sharp_vertex && is_second(scene, &own, &other, patch.kind) {
        let rate = |node: u32| scene.motion.rate[node as usize].xyz().dot(&foot.normal);
        let nodes = surface.faces[key.1 as usize].nodes.iter().enumerate();
        let face: f64 = nodes.map(|(local, &node)| patch.weight(local, foot.at) * rate(node)).sum();
        if let Some(steps) = scene.idle_steps(foot.gap, rate(vertex.node) - face, size) {
            return Err(Clearance::Aside(steps * encounter.travel));
        }
    }
    if foot.beside > SLOP * size || (sharp_vertex && patch.inside(foot.at).iter().any(|&depth| depth < RIM)) {
        // Of two flush corners, only the faces that share some area meet: the ends of two rods do, but a
        // sliding block's front and the side wall in a seam do not.
        let nudge =
            if sharp_vertex { surface.normal(vertex, position) * (NUDGE * size) } else { Vec3::zeros() };
        if let Some(distance) = off_the_edge(scene, key.1, position[vertex.node as usize].xyz() - nudge) {
            // A blunt vertex is held up to its slop past the edge.
            let held = if sharp_vertex { 0.0 } else { SLOP * size };
            return Err(Clearance::Aside(0.5 * (distance - held)));
        }
    }
    let constraint = constraint(scene, key, patch, foot);
    if same.is_none() {
        let known = forerunner.map_or(0.0, |old| old.gap.min(0.0));
        let too_deep = known - depth_limit(&own, &other) - foot.gap.max(scene.earlier_gap(&constraint));
        if too_deep > 0.0 && !(scene.survey && own.properties.component != other.properties.component) {
            return Err(Clearance::Gap(if forerunner.is_none() {
                too_deep - scene.motion.sweep
            } else {
                0.0
            }));
        }
        if forerunner.is_none() && !faces(surface, vertex, foot.normal, position) {
            // A wall that stands on the vertex's own surface must tip over first.
            let is_upright = |spoke: Vec3| spoke.dot(&foot.normal) < -UPRIGHT * spoke.norm();
            let is_far = scene.is_stepping() && surface.spokes(vertex, position).any(is_upright);
            return Err(Clearance::Aside(if is_far { 0.1 * size } else { 0.0 }));
        }
    }
    // Two tips that meet exactly head on must slide off to the same side in both passes.
    let tie = if (own.properties.component, vertex.node)
        < (other.properties.component, surface.faces[key.1 as usize].nodes[0])
    {
        1e-10
    } else {
        -1e-10
    };
    let distance = foot.gap.abs()
        + foot.beside
        + size * (tie * foot.normal.dot(&ASKEW) - if same.is_some() { 1e-9 } else { 0.0 });
    Ok(Hit { constraint, forerunner, rank: (!loaded, distance) })
}

/// How far the way from a face to the foot of `point` leads over a sharp side, if it does. It may cross
/// gentle ones first, since a triangle can touch an edge with one corner.
fn off_the_edge(scene: &Scene, mut face: u32, point: Vec3) -> Option<f64> {
    for _ in 0..4 {
        let patch = scene.surface.faces[face as usize].patch(scene.motion.position);
        let at = patch.project_extended(point).at;
        let inside = patch.inside(at);
        let beyond = || (0..4).filter(|&side| inside[side] < -1e-6);
        if let Some(side) = beyond().find(|side| scene.features.sharp_sides[face as usize] >> side & 1 == 1) {
            return Some(-inside[side] * patch.least_stretch(at));
        }
        let flat = beyond().filter(|&side| scene.features.turns[face as usize][side].abs() < 0.5);
        match flat.min_by(|&a, &b| inside[a].total_cmp(&inside[b])) {
            Some(side) => face = scene.surface.neighbours[face as usize][side].0,
            None => break,
        }
    }
    None
}

/// Whether a vertex is the part of its surface that leads towards a face with this normal.
fn faces(surface: &Surface, vertex: &Vertex, normal: Vec3, position: &[PaddedVec3]) -> bool {
    let behind = |spoke: Vec3| {
        spoke.dot(&normal) >= 0.0 || spoke.dot(&normal).powi(2) <= STEEPEST.powi(2) * spoke.norm_squared()
    };
    surface.spokes(vertex, position).all(behind)
        && surface.normal(vertex, position).dot(&normal) < if vertex.on_rim { 0.7 } else { -1e-6 }
}

/// Whether a vertex lies behind a face that is new to it only because it is outside, beyond a thin tip. The nearest
/// face of that piece tells.
#[inline]
fn is_far_side(scene: &Scene, hit: &Hit, candidates: &[Candidate], point: Vec3) -> bool {
    let (new, faces, near) = (&hit.constraint, &scene.surface.faces, 1e-3 * hit.constraint.size);
    let runs_on = |old: &Constraint| {
        let is_neighbour =
            scene.surface.neighbours[old.key.1 as usize].iter().any(|across| across.0 == new.key.1);
        old.key == new.key
            || (is_neighbour && old.normal.dot(&new.normal) > FLAT && (old.gap - new.gap).abs() < near)
    };
    if new.gap > -near || scene.motion.sweep > 0.0 || hit.forerunner.is_some_and(runs_on) {
        return false;
    }
    let others = candidates
        .iter()
        .map(|candidate| &faces[candidate.key.1 as usize])
        .filter(|face| face.properties.component == faces[new.key.1 as usize].properties.component);
    let feet = others.map(|face| face.patch(scene.motion.position).project(point));
    let nearest = feet.clone().map(|foot| foot.distance()).fold(f64::MAX, f64::min);
    // A vertex that is on the nearest face is not inside either, unless the two sides are flush there.
    let outside = |foot: Foot| {
        foot.gap > if foot.normal.dot(&new.normal) < -0.1 { -near } else { near + SLOP * new.size }
    };
    feet.filter(|foot| foot.distance() <= nearest + near).any(outside)
}

/// In the initial state nothing is remembered: the nearest face tells whether a vertex is inside.
fn survey(scene: &Scene, index: u32, (foot, face): (Foot, u32), hits: &mut SmallVec<[Hit; 4]>) {
    let (own, other) = (
        scene.interface.vertex(scene.surface, index as usize),
        scene.interface.face(scene.surface, face as usize),
    );
    let near = 1e-6 * other.size;
    let outside = foot.gap > near || foot.beside > near + foot.gap.abs();
    let component = |hit: &Hit| scene.surface.faces[hit.constraint.key.1 as usize].properties.component;
    hits.retain(|hit| {
        hit.constraint.gap >= -near || !(outside || component(hit) != other.properties.component)
    });
    let buried = !outside && foot.beside == 0.0 && (-other.properties.depth..-near).contains(&foot.gap);
    let sheet = scene.surface.faces[face as usize].cell == super::surface::NONE;
    if sheet {
        hits.retain(|hit| hit.constraint.gap >= -depth_limit(&own, &other));
    } else if buried
        && own.properties.component != other.properties.component
        && hits.iter().all(|hit| hit.constraint.gap >= -near)
    {
        let patch = scene.surface.faces[face as usize].patch(scene.motion.position);
        hits.push(Hit {
            constraint: constraint(scene, (index, face), &patch, &foot),
            forerunner: None,
            rank: (false, 0.0),
        });
    }
}

/// A vertex takes a further constraint only from another direction, and from the same body only where
/// that body is concave.
fn is_second_wall(scene: &Scene, first: &Constraint, second: &Constraint) -> bool {
    let [own, other] = [first, second].map(|constraint| &scene.surface.faces[constraint.key.1 as usize]);
    first.normal.dot(&second.normal) < ALIKE
        && (own.properties.component != other.properties.component || {
            let [from, to] = [own, other].map(|face| face.patch(scene.motion.position));
            (to.place(to.center()) - from.place(from.center())).dot(&first.normal) > 0.0
        })
}

#[inline]
fn adopt(scene: &Scene, mut constraint: Constraint, forerunner: Option<&Constraint>) -> Constraint {
    let (surface, normal) = (scene.surface, constraint.normal);
    let area = || {
        surface.facing_area(
            &surface.vertices[constraint.key.0 as usize],
            normal,
            scene.motion.position,
            false,
        )
    };
    let Some(old) = forerunner else {
        let area = area();
        constraint.begin(scene.earlier_gap(&constraint), area);
        return constraint;
    };
    let area = if scene.remeasure { area() } else { old.history.present_area };
    constraint.inherit(old);
    constraint.history.present_area = area;
    if old.key != constraint.key || old.slack != constraint.slack {
        // A step in a seam, a jump to a deeper face or a change of slack is not the vertex's doing either. Over
        // the long motion of an implicit step, a curved surface cannot be told from those.
        let components =
            [old.key.1, constraint.key.1].map(|face| surface.faces[face as usize].properties.component);
        let gap = if components[0] == components[1] && scene.motion.sweep > 0.0 {
            old.gap
        } else {
            scene.earlier_gap(&constraint).max(constraint.gap)
        };
        constraint.history.offset =
            (-gap - constraint.slack - old.overlap().max(0.0)).max(0.0).max(old.history.offset);
    }
    constraint
}
