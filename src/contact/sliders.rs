//! Vertices that have one constraint, on a triangle or a bilinear face, for as long as they stay on it.
//!
//! That is nearly all of a large contact, so between steps these constraints stay in their packs. The others are
//! packed anew for each kick.

use pulp::{Simd, WithSimd};
use serde::{Deserialize, Serialize};

use super::detection::BLOCK;
use super::following::{self, OVERHANG, SETTLED};
use super::lanes::Foot;
use super::pack::{self, Pack, Term};
use super::scene::Scene;
use super::{Constraint, FrictionLaw, friction};
use crate::simd::tensor::V3;
use crate::simd::{self, EIGHT, Lanes, Line, Part, Real, Vec3, array};

const VACANT: u16 = u16::MAX;

/// Those of one block. They are saved as plain constraints, by their seats.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Option<Constraint>>", into = "Vec<Option<Constraint>>")]
pub(super) struct Sliders {
    /// Their own packs, and then room for those that a kick makes of the block's other constraints.
    ///
    /// A slider's place is its vertex. Its terms are the vertex and the corners; a triangle has its last corner twice,
    /// the first time without weight.
    pub packs: Vec<Pack>,
    /// By seat, which counts through the packs' lanes. What changes is kept up only in the packs.
    records: Vec<Option<Constraint>>,
    /// Each vertex's seat and its face; empty at first.
    seats: Vec<(u16, u32)>,
}

impl Sliders {
    /// The packs that are their own.
    #[inline(always)]
    pub(super) fn own(&self) -> &[Pack] {
        &self.packs[..self.records.len() / EIGHT]
    }

    /// Vacates the pack at `index`, which may be the first beyond the last.
    pub(super) fn open(&mut self, index: usize, terms: usize) {
        self.packs.resize_with(self.packs.len().max(index + 1), Pack::default);
        self.packs[index].reset(terms);
    }

    pub(super) fn clear(&mut self) {
        self.records.clear();
        self.seats.clear();
    }

    pub(super) fn len(&self) -> usize {
        self.own().iter().map(|pack| pack.seats.count_ones() as usize).sum()
    }

    #[inline(always)]
    pub(super) fn seat_of(&self, vertex: u32) -> Option<usize> {
        self.seats.get(vertex as usize % BLOCK).filter(|seat| seat.0 != VACANT).map(|seat| seat.0.into())
    }

    /// The face that a vertex slides on, and its normal there.
    #[inline(always)]
    pub(super) fn held(&self, vertex: u32) -> Option<(u32, Vec3)> {
        let seat = self.seat_of(vertex)?;
        Some((self.seats[vertex as usize % BLOCK].1, Line::vector(&self.packs[seat / EIGHT].normal, seat % EIGHT)))
    }

    /// The constraint at a seat, as it is now.
    pub(super) fn get(&self, seat: usize) -> Option<Constraint> {
        let (mut constraint, pack, lane) =
            (self.records[seat].clone()?, &self.packs[seat / EIGHT], seat % EIGHT);
        pack.tell(lane, &mut constraint);
        (constraint.normal, constraint.tangent) =
            (Line::vector(&pack.normal, lane), Line::vector(&pack.rare.tangent, lane));
        constraint.gap = pack.gap.0[lane];
        let last = constraint.weights.len() - 1;
        for (entry, weight) in constraint.weights.iter_mut().enumerate() {
            weight.1 = pack.weights[if entry == last { 4 } else { entry }].0[lane];
        }
        Some(constraint)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Constraint> {
        (0..self.records.len()).filter_map(|seat| self.get(seat))
    }

    /// Seats a constraint in the first pack that has room and none of its deformable nodes.
    pub(super) fn board(&mut self, constraint: Constraint) {
        let [vertex, face] = constraint.compliance.map(|compliance| compliance > 0.0);
        let nodes =
            &constraint.weights[usize::from(!vertex)..if face { constraint.weights.len() } else { 1 }];
        let fits = |pack: &Pack| {
            let shares = |term: &Term| nodes.iter().any(|&(node, _)| term.nodes.find(node) & pack.seats != 0);
            pack.seats != u8::MAX && !pack.terms.iter().any(shares)
        };
        let index = self.own().iter().position(fits).unwrap_or(self.own().len());
        let lane = self.own().get(index).map_or(0, |pack| pack.seats.trailing_ones() as usize);
        self.seat(index * EIGHT + lane, constraint);
    }

    fn seat(&mut self, seat: usize, constraint: Constraint) {
        while self.records.len() <= seat {
            self.open(self.own().len(), 5);
            self.records.resize(self.records.len() + EIGHT, None);
        }
        self.seats.resize(BLOCK, (VACANT, 0));
        let (pack, lane, last) = (&mut self.packs[seat / EIGHT], seat % EIGHT, constraint.weights.len() - 1);
        let mut weights = [0, 1, 2, 3, last].map(|entry| constraint.weights[entry]);
        weights[3].1 *= f64::from(last == 4);
        pack.set(lane, &constraint, &weights);
        Line::set_vector(&mut pack.rare.tangent, lane, constraint.tangent);
        (pack.places[lane], pack.twisted.0[lane]) = (constraint.key.0, f64::from(last == 4));
        self.seats[constraint.key.0 as usize % BLOCK] = (seat as u16, constraint.key.1);
        self.records[seat] = Some(constraint);
    }

    /// Empties a seat, and leaves no trace in it.
    pub(super) fn alight(&mut self, seat: usize) -> Option<Constraint> {
        let (constraint, pack, lane) = (self.get(seat)?, &mut self.packs[seat / EIGHT], seat % EIGHT);
        pack.set(lane, &Constraint::default(), &[(0, 0.0); 5]);
        pack.seats &= !(1 << lane);
        (self.records[seat], self.seats[constraint.key.0 as usize % BLOCK].0) = (None, VACANT);
        Some(constraint)
    }

    /// Moves the constraints along their faces. Those that do not stay there are added to `left` as they were.
    pub(super) fn slide(&mut self, scene: &Scene, left: &mut Vec<Constraint>) {
        if !scene.is_stepping() {
            left.extend((0..self.records.len()).filter_map(|seat| self.alight(seat)));
        } else if !self.records.is_empty() {
            simd::dispatch(Slide(self, scene, left));
        }
        let count = self.own().iter().rposition(|pack| pack.seats != 0).map_or(0, |last| last + 1);
        self.records.truncate(count * EIGHT);
    }

    /// The lanes of a pack that a review sends back to the exact rules.
    fn review(&self, scene: &Scene, index: usize, lanes: u8, depth: &Line) -> u8 {
        let pack = &self.packs[index];
        let is_due = |&lane: &usize| {
            let is_sharp = || scene.features.sharp_vertices[pack.places[lane] as usize];
            following::is_due(scene, depth.0[lane], is_sharp, pack.status.0[lane] > 0.0, pack.slack.0[lane])
        };
        simd::ones(lanes).filter(is_due).map(|lane| 1 << lane).sum()
    }

    fn remeasure(&mut self, scene: &Scene) {
        for (seat, record) in self.records.iter_mut().enumerate() {
            let (Some(record), pack) = (record, &mut self.packs[seat / EIGHT]) else { continue };
            following::remeasure(scene, record, Line::vector(&pack.normal, seat % EIGHT));
            pack.covered.0[seat % EIGHT] = record.covered();
        }
    }
}

struct Slide<'a>(&'a mut Sliders, &'a Scene<'a>, &'a mut Vec<Constraint>);

impl WithSimd for Slide<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (Self(sliders, scene, left), zero) = (self, Lanes::<S>::of(0.0));
        let has_traction = scene.interface.options.friction_law != FrictionLaw::Coulomb;
        simd::align_stack();
        for index in 0..sliders.own().len() {
            pack::prefetch(sliders.own(), index, [scene.motion.position]);
            for part in sliders.packs[index].parts::<S>() {
                let pack = &sliders.packs[index];
                let (terms, weights) = (&pack.terms[..5], &pack.weights[..5]);
                let weights = array!(zero; k < 5 => part.get(&weights[k]));
                let nodes = array!(&terms[0].nodes; k < 5 => &terms[k].nodes);
                let at = [-weights[2] - weights[3], -weights[3] - weights[4]];
                let foot = Foot::find(part, scene.motion.position, nodes, part.get(&pack.twisted), at);
                let depth = foot.depth();
                let wanted =
                    part.ones(part.get(&pack.status)) | !part.ones(foot.gap - Lanes::of(scene.motion.reach));
                let found =
                    part.ones(Lanes::of(SETTLED) - foot.error) & part.ones(depth + Lanes::of(OVERHANG));
                let mut stays = pack.seats & wanted & found;
                if scene.review {
                    let mut depths = Line::default();
                    part.set(&mut depths, depth);
                    stays &= !sliders.review(scene, index, stays, &depths);
                }
                let leaving = pack.seats & part.lanes() & !stays;
                if leaving != 0 {
                    std::hint::cold_path();
                    left.extend(simd::ones(leaving).filter_map(|lane| sliders.alight(index * EIGHT + lane)));
                }

                // Vacant lanes keep their zeros.
                let pack = &mut sliders.packs[index];
                let (lines, weights) = (&mut pack.weights[..5], foot.weights());
                let present = part.get(&lines[0]);
                for corner in 0..4 {
                    part.set(&mut lines[corner + 1], present.if_positive(-weights[corner], zero));
                }
                if has_traction {
                    turn_tractions(part, pack, stays, [foot.normal, foot.tangent]);
                }
                part.set(&mut pack.gap, present.if_positive(foot.gap, zero));
                part.set_vector(&mut pack.normal, foot.normal.or_zero(present));
            }
        }
        if scene.remeasure {
            sliders.remeasure(scene);
        }
    }
}

/// Carries the tractions to a new normal and tangent, and keeps that tangent.
#[inline(always)]
fn turn_tractions<S: Simd>(part: Part<S>, pack: &mut Pack, lanes: u8, frame: [V3<Lanes<S>>; 2]) {
    let ([mut normal, mut tangent], rare) = ([[Line::default(); 3]; 2], &mut *pack.rare);
    part.set_vector(&mut normal, frame[0]);
    part.set_vector(&mut tangent, frame[1]);
    for lane in simd::ones(lanes) {
        let [traction, from, to, old, new] = [&rare.traction, &pack.normal, &normal, &rare.tangent, &tangent]
            .map(|lines| Line::vector(lines, lane));
        if traction != Vec3::zeros() {
            Line::set_vector(
                &mut rare.traction,
                lane,
                friction::transport(traction, [from, to], Some([old, new])),
            );
        }
        Line::set_vector(&mut rare.tangent, lane, new);
    }
}

impl From<Sliders> for Vec<Option<Constraint>> {
    fn from(sliders: Sliders) -> Self {
        (0..sliders.records.len()).map(|seat| sliders.get(seat)).collect()
    }
}

impl From<Vec<Option<Constraint>>> for Sliders {
    fn from(records: Vec<Option<Constraint>>) -> Self {
        let mut sliders = Self::default();
        for (seat, constraint) in records.into_iter().enumerate() {
            constraint.into_iter().for_each(|constraint| sliders.seat(seat, constraint));
        }
        sliders
    }
}
