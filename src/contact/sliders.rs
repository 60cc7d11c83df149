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
use crate::simd::{self, EIGHT, Lanes, Line, Node, Part, Real, Vec3, array};

const VACANT: u16 = u16::MAX;

#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(super) struct Crew {
    /// The vertex, then the corners. A triangle has its last corner twice, the first time without weight.
    pub terms: [Term; 5],
    /// 1 for a bilinear face.
    twisted: Line,
    /// Its places are the faces.
    pub pack: Pack,
}

/// Those of one block. They are saved as plain constraints, by their seats.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Option<Constraint>>", into = "Vec<Option<Constraint>>")]
pub(super) struct Sliders {
    pub crews: Vec<Crew>,
    /// By seat, which counts through the crews' lanes. What changes is kept up only in the crews.
    records: Vec<Option<Constraint>>,
    /// Each vertex's seat; empty at first.
    seats: Vec<u16>,
}

impl Sliders {
    pub(super) fn len(&self) -> usize {
        self.crews.iter().map(|crew| crew.pack.seats.count_ones() as usize).sum()
    }

    #[inline(always)]
    pub(super) fn seat_of(&self, vertex: u32) -> Option<usize> {
        self.seats.get(vertex as usize % BLOCK).filter(|&&seat| seat != VACANT).map(|&seat| seat.into())
    }

    /// The face at a seat, and its normal there.
    #[inline(always)]
    pub(super) fn face(&self, seat: usize) -> (u32, Vec3) {
        let pack = &self.crews[seat / EIGHT].pack;
        (pack.places[seat % EIGHT], Line::vector(&pack.normal, seat % EIGHT))
    }

    /// The constraint at a seat, as it is now.
    pub(super) fn get(&self, seat: usize) -> Option<Constraint> {
        let (mut constraint, lane) = (self.records[seat].clone()?, seat % EIGHT);
        let Crew { terms, pack, .. } = &self.crews[seat / EIGHT];
        pack.tell(lane, &mut constraint);
        (constraint.normal, constraint.tangent) = (Line::vector(&pack.normal, lane), Line::vector(&pack.tangent, lane));
        constraint.gap = pack.gap.0[lane];
        let last = constraint.weights.len() - 1;
        for (entry, weight) in constraint.weights.iter_mut().enumerate() {
            weight.1 = terms[if entry == last { 4 } else { entry }].weights.0[lane];
        }
        Some(constraint)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Constraint> {
        (0..self.records.len()).filter_map(|seat| self.get(seat))
    }

    /// Seats a constraint in the first crew that has room and none of its deformable nodes.
    pub(super) fn board(&mut self, constraint: Constraint) {
        let [vertex, face] = constraint.compliance.map(|compliance| compliance > 0.0);
        let nodes = &constraint.weights[usize::from(!vertex)..if face { constraint.weights.len() } else { 1 }];
        let fits = |crew: &Crew| {
            let shares = |term: &Term| {
                let lanes = |node: u32| (0..EIGHT).fold(0, |bits, lane| bits | u8::from(term.nodes[lane] == node) << lane);
                nodes.iter().any(|&(node, _)| lanes(node) & crew.pack.seats != 0)
            };
            crew.pack.seats != u8::MAX && !crew.terms.iter().any(shares)
        };
        let index = self.crews.iter().position(fits).unwrap_or(self.crews.len());
        let lane = self.crews.get(index).map_or(0, |crew| crew.pack.seats.trailing_ones() as usize);
        self.seat(index * EIGHT + lane, constraint);
    }

    fn seat(&mut self, seat: usize, constraint: Constraint) {
        let count = self.crews.len().max(seat / EIGHT + 1);
        self.crews.resize_with(count, Crew::default);
        self.records.resize(count * EIGHT, None);
        self.seats.resize(BLOCK, VACANT);
        let (crew, lane, last) = (&mut self.crews[seat / EIGHT], seat % EIGHT, constraint.weights.len() - 1);
        for (entry, term) in crew.terms.iter_mut().enumerate() {
            let (node, weight) = constraint.weights[entry.min(last)];
            (term.nodes[lane], term.weights.0[lane]) = (node, if (entry, last) == (3, 3) { 0.0 } else { weight });
        }
        crew.pack.set(lane, &constraint);
        crew.pack.seats |= 1 << lane;
        (crew.pack.places[lane], crew.twisted.0[lane]) = (constraint.key.1, f64::from(last == 4));
        self.seats[constraint.key.0 as usize % BLOCK] = seat as u16;
        self.records[seat] = Some(constraint);
    }

    /// Empties a seat, and leaves no trace in it.
    pub(super) fn alight(&mut self, seat: usize) -> Option<Constraint> {
        let (constraint, crew, lane) = (self.get(seat)?, &mut self.crews[seat / EIGHT], seat % EIGHT);
        crew.terms.iter_mut().for_each(|term| (term.nodes[lane], term.weights.0[lane]) = (0, 0.0));
        crew.pack.set(lane, &Constraint::default());
        crew.pack.seats &= !(1 << lane);
        (self.records[seat], self.seats[constraint.key.0 as usize % BLOCK]) = (None, VACANT);
        Some(constraint)
    }

    /// Moves the constraints along their faces. Those that do not stay there are added to `left` as they were.
    pub(super) fn slide(&mut self, scene: &Scene, left: &mut Vec<Constraint>) {
        if !scene.is_stepping() {
            left.extend((0..self.records.len()).filter_map(|seat| self.alight(seat)));
        } else if !self.crews.is_empty() {
            simd::dispatch(Slide(self, scene, left));
        }
        let count = self.crews.iter().rposition(|crew| crew.pack.seats != 0).map_or(0, |last| last + 1);
        self.crews.truncate(count);
        self.records.truncate(count * EIGHT);
    }

    /// For a loop that is at crew `index`: asks for the first `lines` of a later one, and for `field` at the nodes of the
    /// next.
    #[inline(always)]
    pub(super) fn prefetch(&self, index: usize, lines: usize, field: &[Node]) {
        for later in if index == 0 { 0 } else { index + 3 }..index + 4 {
            simd::prefetch_all(self.crews.as_ptr().wrapping_add(later).cast::<Line>(), lines);
        }
        if let Some(next) = self.crews.get(index + 1) {
            pack::prefetch(&next.terms, [field]);
        }
    }

    /// The lanes of a crew that a review sends back to the exact rules.
    fn review(&self, scene: &Scene, index: usize, lanes: u8, depth: &Line) -> u8 {
        let pack = &self.crews[index].pack;
        let is_due = |&lane: &usize| {
            let is_sharp = || {
                let record = self.records[index * EIGHT + lane].as_ref();
                record.is_some_and(|record| scene.features.sharp_vertices[record.key.0 as usize])
            };
            following::is_due(scene, depth.0[lane], is_sharp, pack.status.0[lane] > 0.0, pack.slack.0[lane])
        };
        simd::ones(lanes).filter(is_due).map(|lane| 1 << lane).sum()
    }

    fn remeasure(&mut self, scene: &Scene) {
        for (seat, record) in self.records.iter_mut().enumerate() {
            let (Some(record), pack) = (record, &mut self.crews[seat / EIGHT].pack) else { continue };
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
        for index in 0..sliders.crews.len() {
            sliders.prefetch(index, 17, scene.motion.position);
            for part in Part::<S>::all(sliders.crews[index].pack.count()) {
                let Crew { terms, twisted, pack } = &sliders.crews[index];
                let weights = array!(zero; k < 5 => -part.get(&terms[k].weights));
                let nodes = array!(&terms[0].nodes; k < 5 => &terms[k].nodes);
                let at = [weights[2] + weights[3], weights[3] + weights[4]];
                let foot = Foot::find(part, scene.motion.position, nodes, part.get(twisted), at);
                let depth = foot.depth();
                let wanted = part.ones(part.get(&pack.status))
                    | !part.ones(foot.gap - Lanes::of(scene.motion.reach));
                let mut stays = pack.seats
                    & wanted
                    & part.ones(Lanes::of(SETTLED) - foot.error)
                    & part.ones(depth + Lanes::of(OVERHANG));
                if scene.review {
                    let mut depths = Line::default();
                    part.set(&mut depths, depth);
                    stays &= !sliders.review(scene, index, stays, &depths);
                }
                for lane in simd::ones(pack.seats & part.lanes() & !stays) {
                    left.extend(sliders.alight(index * EIGHT + lane));
                }

                // Vacant lanes keep their zeros.
                let Crew { terms, pack, .. } = &mut sliders.crews[index];
                let present = part.get(&terms[0].weights);
                let weights = foot.weights();
                for corner in 0..4 {
                    part.set(&mut terms[corner + 1].weights, present.if_positive(-weights[corner], zero));
                }
                let before = has_traction.then(|| [pack.normal, pack.tangent]);
                part.set(&mut pack.gap, present.if_positive(foot.gap, zero));
                part.set_vector(&mut pack.normal, foot.normal.or_zero(present));
                if let Some(before) = before {
                    part.set_vector(&mut pack.tangent, foot.tangent.or_zero(present));
                    turn_tractions(pack, stays, &before);
                }
            }
        }
        if scene.remeasure {
            sliders.remeasure(scene);
        }
    }
}

fn turn_tractions(pack: &mut Pack, lanes: u8, [normal, tangent]: &[[Line; 3]; 2]) {
    for lane in simd::ones(lanes) {
        let [traction, from, to, old, new] =
            [&pack.traction, normal, &pack.normal, tangent, &pack.tangent].map(|lines| Line::vector(lines, lane));
        if traction != Vec3::zeros() {
            Line::set_vector(&mut pack.traction, lane, friction::transport(traction, [from, to], Some([old, new])));
        }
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
