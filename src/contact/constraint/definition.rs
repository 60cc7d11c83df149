//! One place where two sides must not overlap: a row of G in Belytschko's Box X.3.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::friction;
use crate::simd::{PaddedVec3, Vec3};

/// The state of a contact point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Status {
    /// No force.
    #[default]
    Open = 0,
    /// Closed, and inside the friction cone.
    Stick = 1,
    /// Closed, and sliding or free to slide.
    Slip = 2,
}

impl Status {
    #[inline]
    pub(super) fn of(number: f64) -> Self {
        [Self::Open, Self::Stick, Self::Slip][number as usize]
    }
}

/// Nodes and their weights: those of the first side sum to 1 and those of the second to -1.
pub(crate) type Weights = SmallVec<[(u32, f64); 5]>;

/// What a constraint hands to its successor.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ConstraintHistory {
    /// The force on the first side.
    pub force: Vec3,
    /// Elastoplastic friction: its tangential part at the end of the last step.
    pub traction: Vec3,
    /// Overlap that was there before the constraint, and is carried free of stress until it opens.
    pub offset: f64,
    /// The first side's area when the constraint was made, and lately.
    pub area: f64,
    pub present_area: f64,
    pub status: Status,
    /// The field S_u of the velocity-based schemes.
    pub closed: bool,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Constraint {
    /// The vertices, faces, edges or obstacle that made it; the order within a block.
    pub key: (u32, u32),
    pub interface: u32,
    pub weights: Weights,
    /// Unit; the direction of the force on the first side.
    pub normal: Vec3,
    /// A direction fixed in the surface, which stored tractions turn with.
    pub tangent: Vec3,
    /// Positive when open.
    pub gap: f64,
    /// Overlap left to the constraints of the opposite pass, which would else be redundant with this one.
    pub slack: f64,
    /// The part of the area that is this pass's, for the stiffness and for the reported area.
    pub share: f64,
    pub cover: f64,
    /// The size of the smaller face.
    pub size: f64,
    /// Overlap per pressure of the automatic penalty, on each side.
    pub compliance: [f64; 2],
    /// 1 if `force` acts on the contact's side A, -1 if its opposite does, 0 within one side.
    pub sign: f64,
    pub history: ConstraintHistory,
}

impl Clone for Constraint {
    /// Copies the weights whole, where `SmallVec` would clone them one by one.
    #[inline]
    fn clone(&self) -> Self {
        Self { weights: Weights::from_slice(&self.weights), ..*self }
    }
}

impl Constraint {
    /// The first side's value of a nodal field less the second's.
    #[inline]
    pub(crate) fn relative(&self, field: &[PaddedVec3]) -> Vec3 {
        relative(&self.weights, field).xyz()
    }

    /// The overlap that the method sees.
    #[inline]
    pub(crate) fn overlap(&self) -> f64 {
        -self.gap - self.slack - self.history.offset
    }

    #[inline]
    pub(crate) fn normal_force(&self) -> f64 {
        self.history.force.dot(&self.normal)
    }

    #[inline]
    pub(crate) fn is_loaded(&self) -> bool {
        self.history.status != Status::Open
    }

    #[inline]
    pub(crate) fn tangential(&self, vector: Vec3) -> Vec3 {
        vector - self.normal * self.normal.dot(&vector)
    }

    /// The area that its pressure acts on.
    #[inline]
    pub(crate) fn area(&self) -> f64 {
        self.share * self.history.area
    }

    /// The area that is reported.
    #[inline]
    pub(super) fn covered(&self) -> f64 {
        self.cover * self.history.present_area
    }

    /// Adds a force on the first side, and its reaction, to the nodes.
    #[inline]
    pub(crate) fn spread(&self, force: Vec3, field: &mut [PaddedVec3]) {
        for &(node, weight) in &self.weights {
            field[node as usize] += PaddedVec3::from(force) * weight;
        }
    }

    /// A point on the first side.
    pub(crate) fn place(&self, position: &[PaddedVec3]) -> Vec3 {
        let sum = |term: &dyn Fn(u32) -> Vec3| {
            self.weights.iter().map(|&(node, weight)| term(node) * weight.max(0.0)).sum::<Vec3>()
        };
        sum(&|node| position[node as usize].xyz()) / sum(&|_| Vec3::x()).x
    }

    /// Takes over from an earlier constraint at the same material point.
    #[inline]
    pub(super) fn inherit(&mut self, earlier: &Self) {
        self.history = earlier.history;
        if earlier.history.traction != Vec3::zeros() {
            let tangents = (earlier.key == self.key).then_some([earlier.tangent, self.tangent]);
            self.history.traction =
                friction::transport(earlier.history.traction, [earlier.normal, self.normal], tangents);
        }
    }

    /// Moves on along the same surfaces.
    #[inline(always)]
    pub(super) fn turn_to(&mut self, normal: Vec3, tangent: Vec3, gap: f64) {
        if self.history.traction != Vec3::zeros() {
            let tangents = Some([self.tangent, tangent]);
            self.history.traction =
                friction::transport(self.history.traction, [self.normal, normal], tangents);
        }
        (self.normal, self.tangent, self.gap) = (normal, tangent, gap);
    }

    /// Starts a constraint that has no forerunner. Overlap older than the last motion is not its doing,
    /// and pushing it out would create energy.
    pub(super) fn begin(&mut self, earlier_gap: f64, area: f64) {
        let offset = (-self.gap.max(earlier_gap) - self.slack).max(0.0);
        self.history = ConstraintHistory { offset, area, present_area: area, ..ConstraintHistory::default() };
    }

    /// Ends a step: an offset shrinks as the overlap opens.
    #[inline]
    pub(crate) fn settle_offset(&mut self) {
        self.history.offset = self.history.offset.min((-self.gap - self.slack).max(0.0));
    }
}

#[inline(always)]
pub(crate) fn relative(weights: &[(u32, f64)], field: &[PaddedVec3]) -> PaddedVec3 {
    let mut sum = PaddedVec3::ZERO;
    for &(node, weight) in weights {
        sum += field[node as usize] * weight;
    }
    sum
}
