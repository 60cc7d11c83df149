//! The unit of work of detection: some vertices, edges or faces, the pairs that they are in, and their constraints.

use std::borrow::Cow;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::Constraint;
use super::alarms::Alarms;
use super::encounter::Encounter;
use super::following::Visit;
use super::screen::Look;
use super::sliders::Sliders;

/// The most vertices in a block, and half the most edges or faces. Smaller surfaces have smaller blocks, for
/// the threads.
pub(super) const BLOCK: usize = 2048;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ConstraintKind {
    NodeToFace,
    EdgeToEdge,
    NodeToObstacle,
    FaceToObstacle,
    Mortar,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Candidate {
    pub key: (u32, u32),
    /// The reading of its encounter's odometer before which the pair cannot touch.
    pub wake: f32,
    /// It must be woken a reach before that.
    pub early: bool,
    pub encounter: u16,
    /// Both are on one piece.
    pub own: bool,
    /// For a vertex and a face: whether they are of the second pass, and the size of the smaller element.
    pub second: bool,
    pub size: f32,
}

impl Candidate {
    pub(super) fn new(key: (u32, u32), own: bool) -> Self {
        Self { key, wake: 0.0, early: true, encounter: 0, own, second: false, size: 0.0 }
    }
}

/// The relative motion that must pass before a pair can matter.
#[derive(Clone, Copy, Debug)]
pub(super) enum Clearance {
    /// Before it touches. A constraint is made a reach before that.
    Gap(f64),
    /// Before the rules that rejected it can say otherwise.
    Aside(f64),
}

impl Clearance {
    pub(super) const NONE: Self = Self::Aside(0.0);
}

/// One producer's work on a fixed range of vertices, edges or faces, whatever the thread count.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Block {
    pub interface: u32,
    pub producer: ConstraintKind,
    pub items: Range<u32>,
    /// Sorted by key.
    pub candidates: Vec<Candidate>,
    pub encounters: SmallVec<[Encounter; 1]>,
    /// Sorted by the first of the key.
    pub constraints: Vec<Constraint>,
    /// The rest of its constraints. Only explicit steps make any.
    pub sliders: Sliders,
    #[serde(skip)]
    pub alarms: Alarms,
    #[serde(skip)]
    pub scratch: Scratch,
}

/// The buffers of a detection.
#[derive(Clone, Debug, Default)]
pub(super) struct Scratch {
    /// Empty between detections.
    pub fresh: Vec<Constraint>,
    /// Places of pairs: those that are awake, and then those that need the exact rules.
    pub places: Vec<u32>,
    pub loose: Vec<Visit>,
    pub visits: Vec<Visit>,
    pub looks: Vec<Look>,
}

impl Block {
    /// Its constraints, with copies of the sliders.
    pub(super) fn all_constraints(&self) -> impl Iterator<Item = Cow<'_, Constraint>> {
        self.constraints.iter().map(Cow::Borrowed).chain(self.sliders.iter().map(Cow::Owned))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.constraints.is_empty() && self.sliders.own().is_empty()
    }

    /// Has the next detection look at every pair.
    pub(super) fn wake(&mut self) {
        self.candidates.iter_mut().for_each(|candidate| candidate.wake = 0.0);
        self.sliders.packs.iter_mut().for_each(|pack| pack.flat = None);
        self.alarms.clear();
    }
}
