//! The energy ledger, and the impulses behind the mean forces of the history. Each term is measured on its
//! own, so that their sum is a check.

use serde::{Deserialize, Serialize};

use crate::contact::Resultant;
use crate::element::ElementTotals;
use crate::simd::Vec3;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Ledger {
    pub internal: f64,
    pub hourglass: f64,
    /// The work done against the normal and the friction forces of contact, and against damping.
    pub contact: f64,
    pub friction: f64,
    pub damping: f64,
    /// The work of loads, gravity, supports and obstacles.
    pub external: f64,
    /// Since the last history row: each contact's impulse on side A and its normal impulse, and each drive's.
    pub contact_impulses: Vec<(Vec3, f64)>,
    pub drive_impulses: Vec<f64>,
    /// The contacts as they are now.
    pub resultants: Vec<Resultant>,
    /// Newton iterations of the last step.
    pub iterations: u32,
}

impl Ledger {
    pub(super) fn new(contacts: usize, drives: usize, [internal, hourglass]: [f64; 2]) -> Self {
        let (contact_impulses, resultants) =
            (vec![Default::default(); contacts], vec![Resultant::default(); contacts]);
        Self {
            internal,
            hourglass,
            contact_impulses,
            resultants,
            drive_impulses: vec![0.0; drives],
            ..Self::default()
        }
    }

    /// Adds another rank's part.
    pub(super) fn add(&mut self, other: &Self) {
        (self.internal, self.hourglass) = (self.internal + other.internal, self.hourglass + other.hourglass);
        (self.contact, self.friction) = (self.contact + other.contact, self.friction + other.friction);
        (self.damping, self.external) = (self.damping + other.damping, self.external + other.external);
        for (own, other) in self.contact_impulses.iter_mut().zip(&other.contact_impulses) {
            *own = (own.0 + other.0, own.1 + other.1);
        }
        self.drive_impulses.iter_mut().zip(&other.drive_impulses).for_each(|(own, other)| *own += other);
        self.resultants.iter_mut().zip(&other.resultants).for_each(|(own, other)| own.merge(other));
    }

    pub(super) fn add_elements(&mut self, totals: &ElementTotals) {
        self.internal += totals.internal;
        self.hourglass += totals.hourglass;
        self.damping += totals.viscous;
    }

    /// Books the present contact forces as acting for `duration`.
    pub(super) fn add_contact_impulses(&mut self, duration: f64) {
        for (impulse, resultant) in self.contact_impulses.iter_mut().zip(&self.resultants) {
            *impulse =
                (impulse.0 + resultant.force * duration, impulse.1 + resultant.normal_force * duration);
        }
    }
}
