//! How far two pieces have moved against each other, and may in the next step.
//!
//! Among many bodies, the fastest must not keep the pairs of all the others awake.

use serde::{Deserialize, Serialize};

use super::block::{Block, ConstraintKind};
use super::detection::Motion;
use super::search::Aabb;
use super::surface::Surface;

/// With fewer pieces, measuring each costs more than it saves.
const MANY_PIECES: usize = 5;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Encounter {
    /// `None` stands for any two.
    components: Option<[u32; 2]>,
    /// A bound of their relative motion since the last search, and [`Motion`]'s `travel` and `reach` for them
    /// alone.
    pub odometer: f64,
    pub travel: f64,
    pub reach: f64,
    /// The latest `wake` of a pair that is awake now, if it wakes on time and if early.
    #[serde(skip)]
    pub limits: [f32; 2],
}

/// The boxes of each piece's motion in the last step and in the next; empty if they are not measured.
#[derive(Default)]
pub(super) struct Paces(Vec<[Aabb; 2]>);

impl Paces {
    pub(super) fn measure(&mut self, surface: &Surface, motion: &Motion) {
        self.0.clear();
        let Some((ahead, step)) = motion.next.filter(|_| surface.components >= MANY_PIECES) else { return };
        self.0.resize(surface.components, [Aabb::EMPTY; 2]);
        crate::simd::vectorized(
            #[inline(always)]
            || {
                for (component, vertices) in &surface.runs {
                    let [mut last, mut next] = self.0[*component as usize];
                    for node in surface.vertex_nodes[vertices.clone()].iter().map(|&node| node as usize) {
                        (last, next) =
                            (last.with(motion.rate[node] * motion.elapsed), next.with(ahead[node] * step));
                    }
                    self.0[*component as usize] = [last, next];
                }
            },
        );
    }
}

/// The greatest distance from a point of one box to a point of another.
fn span(first: &Aabb, second: &Aabb) -> f64 {
    (first.high - second.low).max(second.high - first.low).xyz().norm()
}

impl Block {
    /// Gives the pairs of a new search their encounters, and wakes them.
    pub(super) fn list_encounters(&mut self, surface: &Surface) {
        self.encounters.clear();
        self.encounters.push(Encounter::default());
        let of_face = |face: u32| surface.faces[face as usize].properties.component;
        for candidate in &mut self.candidates {
            let (first, second) = candidate.key;
            let components = match self.producer {
                _ if surface.components < MANY_PIECES || self.encounters.len() == usize::from(u16::MAX) => {
                    None
                }
                ConstraintKind::NodeToFace => {
                    Some([surface.vertices[first as usize].properties.component, of_face(second)])
                }
                ConstraintKind::EdgeToEdge => {
                    Some([first, second].map(|edge| of_face(surface.edges[edge as usize].faces[0].0)))
                }
                _ => None,
            };
            let known = self.encounters.iter().rposition(|encounter| encounter.components == components);
            candidate.encounter = known.unwrap_or(self.encounters.len()) as u16;
            self.encounters.extend(known.is_none().then(|| Encounter { components, ..Encounter::default() }));
        }
        self.wake();
    }

    pub(super) fn advance_encounters(&mut self, motion: &Motion, paces: &Paces) {
        for encounter in &mut self.encounters {
            (encounter.travel, encounter.reach) = (motion.travel, motion.reach);
            if let Some([first, second]) = encounter.components.filter(|_| !paces.0.is_empty()) {
                let [last, next] =
                    [0, 1].map(|step| span(&paces.0[first as usize][step], &paces.0[second as usize][step]));
                (encounter.travel, encounter.reach) =
                    (last.min(motion.travel), (2.0 * next).min(motion.reach));
            }
            encounter.odometer += encounter.travel;
            encounter.limits =
                [0.0, encounter.reach].map(|early| (encounter.odometer + early + motion.sweep) as f32);
        }
    }
}
