//! Vertices that have one constraint, on a triangle, a bilinear face or an obstacle's formula, for as long as they
//! stay there.
//!
//! That is nearly all of a large contact, so between steps these constraints stay in their packs. The others are
//! packed anew for each kick.

use serde::{Deserialize, Serialize};

use super::Constraint;
use super::block::BLOCK;
use super::following::{self, Hold};
use super::pack::{Pack, Term};
use super::scene::Scene;
use crate::simd::{EIGHT, F64x8};

const VACANT: u16 = u16::MAX;

/// Those of one block. They are saved as plain constraints, by their seats.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Option<Constraint>>", into = "Vec<Option<Constraint>>")]
pub(super) struct Sliders {
    /// Their own packs, and then room for those that a kick makes of the block's other constraints.
    ///
    /// A slider's place is its vertex. Its terms are the vertex, then the obstacle or the corners; a triangle
    /// has its last corner twice, the first time without weight.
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

    /// For a vertex on an obstacle, the face is that.
    #[inline(always)]
    pub(super) fn hold(&self, vertex: u32) -> Option<Hold> {
        let seat = self.seat_of(vertex)?;
        let (pack, lane) = (&self.packs[seat / EIGHT], seat % EIGHT);
        Some(Hold {
            face: self.face_of(vertex),
            normal: F64x8::vector(&pack.normal, lane),
            gap: pack.gap.0[lane],
        })
    }

    /// That of a vertex that has a seat.
    #[inline(always)]
    pub(super) fn face_of(&self, vertex: u32) -> u32 {
        self.seats[vertex as usize % BLOCK].1
    }

    /// The constraint at a seat, as it is now.
    pub(super) fn get(&self, seat: usize) -> Option<Constraint> {
        let (mut constraint, pack, lane) =
            (self.records[seat].clone()?, &self.packs[seat / EIGHT], seat % EIGHT);
        pack.tell(lane, &mut constraint);
        (constraint.normal, constraint.tangent) =
            (F64x8::vector(&pack.normal, lane), F64x8::vector(&pack.rare.tangent, lane));
        constraint.gap = pack.gap.0[lane];
        let last = constraint.weights.len() - 1;
        for (entry, weight) in constraint.weights.iter_mut().enumerate() {
            weight.1 = pack.weights[if entry == last { pack.weights.len() - 1 } else { entry }].0[lane];
        }
        Some(constraint)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Constraint> {
        (0..self.records.len()).filter_map(|seat| self.get(seat))
    }

    /// Seats a constraint in the first pack that has room and none of its deformable nodes. A pack has only
    /// one obstacle.
    pub(super) fn board(&mut self, constraint: Constraint) {
        let [vertex, face] = constraint.compliance.map(|compliance| compliance > 0.0);
        let nodes =
            &constraint.weights[usize::from(!vertex)..if face { constraint.weights.len() } else { 1 }];
        let fits = |pack: &Pack| {
            let shares = |term: &Term| nodes.iter().any(|&(node, _)| term.nodes.find(node) & pack.seats != 0);
            let is_alike = pack.terms.len() > 2
                || pack.terms[1].nodes.find(constraint.weights[1].0) & pack.seats == pack.seats;
            pack.seats != u8::MAX && is_alike && !pack.terms.iter().any(shares)
        };
        let index = self.own().iter().position(fits).unwrap_or(self.own().len());
        let lane = self.own().get(index).map_or(0, |pack| pack.seats.trailing_ones() as usize);
        self.seat(index * EIGHT + lane, constraint);
    }

    fn seat(&mut self, seat: usize, constraint: Constraint) {
        while self.records.len() <= seat {
            self.open(self.own().len(), if constraint.weights.len() == 2 { 2 } else { 5 });
            self.records.resize(self.records.len() + EIGHT, None);
        }
        self.seats.resize(BLOCK, (VACANT, 0));
        let (pack, lane, last) = (&mut self.packs[seat / EIGHT], seat % EIGHT, constraint.weights.len() - 1);
        let mut weights = [0, 1, 2, 3, 4].map(|entry| constraint.weights[last.min(entry)]);
        weights[3].1 *= f64::from(last == 4);
        pack.set(lane, &constraint, &weights);
        pack.flat = None;
        F64x8::set_vector(&mut pack.rare.tangent, lane, constraint.tangent);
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

    /// Ends a detection's work on the packs.
    pub(super) fn tidy(&mut self, scene: &Scene) {
        // Now and then the last packs fill the holes in the first.
        let needed = if scene.review_idle { self.len().next_multiple_of(EIGHT) + EIGHT } else { usize::MAX };
        for seat in (needed..self.records.len()).rev() {
            self.alight(seat).into_iter().for_each(|constraint| self.board(constraint));
        }
        let count = self.own().iter().rposition(|pack| pack.seats != 0).map_or(0, |last| last + 1);
        self.records.truncate(count * EIGHT);
        for (seat, record) in self.records.iter_mut().enumerate().take_while(|_| scene.remeasure) {
            let (Some(record), pack) = (record, &mut self.packs[seat / EIGHT]) else { continue };
            following::remeasure(scene, record, F64x8::vector(&pack.normal, seat % EIGHT));
            pack.covered.0[seat % EIGHT] = record.covered();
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
