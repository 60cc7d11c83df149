//! Follows each vertex's only constraint along its face, and says what is then known of the vertex.

use super::Constraint;
use super::edits::Edits;
use super::node_to_face::RIM;
use super::projection::weight;
use super::scene::Scene;
use super::sliders::Sliders;
use crate::simd::Vec3;

/// How far past a side, in reference coordinates, a face still holds a vertex: in general, and where the
/// surface runs on flat. Without it, vertices that slide along a line of the other mesh would change faces at
/// every step.
pub(super) const OVERHANG: [f64; 2] = [1e-6, 0.01];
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

/// A vertex that has loose constraints, or pairs that are awake.
#[derive(Clone, Copy, Debug)]
pub(super) struct Visit {
    pub vertex: u32,
    pub standing: Standing,
}

/// Moves each vertex's only constraint along its face, if it stays there, and seats those on facets with the
/// `sliders`. Lists in `loose` each vertex that is left in `constraints`, in order.
pub(super) fn slide(
    scene: &Scene,
    constraints: &mut Vec<Constraint>,
    sliders: &mut Sliders,
    loose: &mut Vec<Visit>,
) {
    loose.clear();
    let mut list = |vertex, standing| loose.push(Visit { vertex, standing });
    let mut boarded = false;
    for own in constraints.chunk_by_mut(|a, b| a.key.0 == b.key.0) {
        let (vertex, face) = own[0].key;
        if !(own.len() == 1 && scene.is_stepping() && slide_alone(scene, &mut own[0])) {
            list(vertex, Standing::Moving { loaded: own.iter().any(Constraint::is_loaded) });
        } else if scene.surface.facets[face as usize].is_some() {
            sliders.board(own[0].clone());
            Edits::strike(&mut own[0]);
            boarded = true;
        } else {
            list(vertex, Standing::Kept(Hold { face, normal: own[0].normal, gap: own[0].gap }));
        }
    }
    if boarded {
        Edits::purge(constraints);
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
    constraint.history.present_area = scene.surface.facing_area(vertex, normal, scene.motion.position, false);
}
