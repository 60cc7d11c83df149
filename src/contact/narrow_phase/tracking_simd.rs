//! Brings the sliders' geometry up to date, a pack at a time.

use pulp::{Simd, WithSimd};

use super::block::ConstraintKind;
use super::following::{self, OVERHANG, SETTLED};
use super::lanes::Foot;
use super::pack::{self, Pack};
use super::scene::Scene;
use super::sliders::Sliders;
use super::{Constraint, FrictionLaw, friction, rigid};
use crate::simd::tensor::V3;
use crate::simd::{self, EIGHT, F64x8, LaneGroup, Lanes, Real, Vec3, array};

impl Sliders {
    /// Moves the constraints along their faces or obstacles. Those that do not stay there are put in `left` as they
    /// were, in the order of their vertices.
    pub(super) fn slide(&mut self, scene: &Scene, producer: ConstraintKind, left: &mut Vec<Constraint>) {
        if self.own().is_empty() {
            return;
        }
        if scene.is_stepping() {
            simd::dispatch(Slide {
                sliders: self,
                scene,
                has_faces: producer == ConstraintKind::NodeToFace,
                left,
            });
        } else {
            left.extend((0..EIGHT * self.own().len()).filter_map(|seat| self.alight(seat)));
        }
        left.sort_unstable_by_key(|constraint| constraint.key.0);
        self.tidy(scene);
    }

    /// For each side of a pack's faces, the lanes in which it is flat.
    fn flat_sides(&self, scene: &Scene, pack: &Pack) -> [u8; 4] {
        [0, 1, 2, 3].map(|side| {
            let is_flat = |&lane: &usize| {
                let side = if pack.twisted.0[lane] > 0.0 { side } else { side.min(2) };
                scene.features.is_flat(self.face_of(pack.places[lane]), side)
            };
            pack.lanes().filter(is_flat).map(|lane| 1 << lane).sum()
        })
    }
}

/// The lanes that a review sends back to the exact rules.
fn review(scene: &Scene, sliders: &Sliders, pack: &Pack, lanes: u8, depth: &F64x8) -> u8 {
    let is_due = |&lane: &usize| {
        let vertex = pack.places[lane];
        following::is_due(
            scene,
            vertex,
            || sliders.face_of(vertex),
            depth.0[lane],
            pack.status.0[lane] > 0.0,
            pack.slack.0[lane],
        )
    };
    simd::ones(lanes).filter(is_due).map(|lane| 1 << lane).sum()
}

/// Where some sliders have got to.
struct Arrival<R> {
    /// The lanes that are still on their face.
    held: u8,
    gap: R,
    normal: V3<R>,
    tangent: V3<R>,
    /// Of a face's corners.
    weights: [R; 4],
}

#[inline(always)]
fn on_faces<S: Simd>(part: LaneGroup<S>, scene: &Scene, sliders: &Sliders, pack: &Pack) -> Arrival<Lanes<S>> {
    let (terms, weights) = (&pack.terms[..5], &pack.weights[..5]);
    let weights = array!(Lanes::of(0.0); k < 5 => part.get(&weights[k]));
    let nodes = array!(&terms[0].nodes; k < 5 => &terms[k].nodes);
    let at = [-weights[2] - weights[3], -weights[3] - weights[4]];
    let foot = Foot::find(part, scene.motion.position, nodes, part.get(&pack.twisted), at);
    let mut held = part.ones(Lanes::of(SETTLED) - foot.error);
    for (inside, flat) in foot.inside().into_iter().zip(pack.flat.unwrap_or_default()) {
        held &=
            part.ones(inside + Lanes::of(OVERHANG[0])) | (flat & part.ones(inside + Lanes::of(OVERHANG[1])));
    }
    if scene.review {
        let mut depths = F64x8::default();
        part.set(&mut depths, foot.depth());
        held &= !review(scene, sliders, pack, held & pack.seats, &depths);
    }
    Arrival { held, gap: foot.gap, normal: foot.normal, tangent: foot.tangent, weights: foot.weights() }
}

#[inline(always)]
fn on_obstacle<S: Simd>(part: LaneGroup<S>, scene: &Scene, pack: &Pack, obstacle: u32) -> Arrival<Lanes<S>> {
    let shape = &scene.interface.obstacles[obstacle as usize].shape;
    let (gap, normal) = rigid::distance(shape, pack.relative(part, scene.motion.position));
    Arrival { held: part.lanes(), gap, normal, tangent: V3::zero(), weights: [gap; 4] }
}

struct Slide<'a> {
    sliders: &'a mut Sliders,
    scene: &'a Scene<'a>,
    has_faces: bool,
    left: &'a mut Vec<Constraint>,
}

impl WithSimd for Slide<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (Self { sliders, scene, has_faces, left }, zero) = (self, Lanes::<S>::of(0.0));
        let has_traction = scene.interface.options.friction_law != FrictionLaw::Coulomb;
        simd::align_stack();
        for index in 0..sliders.own().len() {
            pack::prefetch(sliders.own(), index, Pack::LINES, [scene.motion.position]);
            if has_faces && sliders.packs[index].flat.is_none() {
                sliders.packs[index].flat = Some(sliders.flat_sides(scene, &sliders.packs[index]));
            }
            for part in sliders.packs[index].parts::<S>() {
                let pack = &sliders.packs[index];
                let Some(first) = pack.lanes().next() else { break };
                let Arrival { held, gap, normal, tangent, weights } = if has_faces {
                    on_faces(part, scene, sliders, pack)
                } else {
                    on_obstacle(part, scene, pack, sliders.face_of(pack.places[first]))
                };
                let wanted =
                    part.ones(part.get(&pack.status)) | !part.ones(gap - Lanes::of(scene.motion.reach));
                let stays = pack.seats & held & wanted;
                let leaving = pack.seats & part.lanes() & !stays;
                if leaving != 0 {
                    std::hint::cold_path();
                    left.extend(simd::ones(leaving).filter_map(|lane| sliders.alight(index * EIGHT + lane)));
                }

                // Vacant lanes keep their zeros.
                let pack = &mut sliders.packs[index];
                let present = part.get(&pack.weights[0]);
                if let [_, a, b, c, d] = &mut pack.weights[..] {
                    for (line, weight) in [a, b, c, d].into_iter().zip(weights) {
                        part.set(line, present.if_positive(-weight, zero));
                    }
                }
                if has_traction {
                    turn_tractions(part, pack, stays, [normal, tangent]);
                }
                part.set(&mut pack.gap, present.if_positive(gap, zero));
                part.set_vector(&mut pack.normal, normal.or_zero(present));
            }
        }
    }
}

/// Carries the tractions to a new normal and tangent, and keeps that tangent.
#[inline(always)]
fn turn_tractions<S: Simd>(part: LaneGroup<S>, pack: &mut Pack, lanes: u8, frame: [V3<Lanes<S>>; 2]) {
    let ([mut normal, mut tangent], rare) = ([[F64x8::default(); 3]; 2], &mut *pack.rare);
    part.set_vector(&mut normal, frame[0]);
    part.set_vector(&mut tangent, frame[1]);
    for lane in simd::ones(lanes) {
        let [traction, from, to, old, new] = [&rare.traction, &pack.normal, &normal, &rare.tangent, &tangent]
            .map(|lines| F64x8::vector(lines, lane));
        if traction != Vec3::zeros() {
            let turned = friction::transport(traction, [from, to], Some([old, new]));
            F64x8::set_vector(&mut rare.traction, lane, turned);
        }
        F64x8::set_vector(&mut rare.tangent, lane, new);
    }
}
