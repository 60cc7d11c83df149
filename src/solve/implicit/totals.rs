//! The contact forces and reactions of a stage, summed for the history.

use serde::{Deserialize, Serialize};

use super::impact_update::body_node;
use crate::simd::{PaddedVec3, Vec3};
use crate::solve::drives::Drive;
use crate::solve::ledger::Ledger;
use crate::solve::system::System;

/// Each contact's force on side A and its normal force, and each drive's reaction.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Totals {
    contacts: Vec<(Vec3, f64)>,
    drives: Vec<f64>,
}

impl Totals {
    pub(super) fn new(system: &System, reaction: &[PaddedVec3], weight: impl Fn(usize) -> f64) -> Self {
        let mut contacts = vec![(Vec3::zeros(), 0.0); system.contacts.interfaces.len()];
        for constraint in system.contacts.constraints().filter(|constraint| constraint.is_loaded()) {
            let (total, weight) =
                (&mut contacts[constraint.interface as usize], weight(body_node(&constraint.weights)));
            *total = (
                total.0 + constraint.history.force * (weight * constraint.sign),
                total.1 + weight * constraint.normal_force(),
            );
        }
        let sum = |drive: &Drive| drive.nodes.iter().map(|&node| reaction[node as usize][drive.axis]).sum();
        Self { contacts, drives: system.drives.all.iter().map(sum).collect() }
    }

    pub(super) fn combine(terms: [(&Self, f64); 3]) -> Self {
        let contact = |index: usize| {
            terms.iter().fold((Vec3::zeros(), 0.0), |sum, (totals, weight)| {
                (sum.0 + totals.contacts[index].0 * *weight, sum.1 + totals.contacts[index].1 * weight)
            })
        };
        let drive = |index: usize| terms.iter().map(|(totals, weight)| totals.drives[index] * weight).sum();
        Self {
            contacts: (0..terms[0].0.contacts.len()).map(contact).collect(),
            drives: (0..terms[0].0.drives.len()).map(drive).collect(),
        }
    }

    pub(super) fn book(&self, duration: f64, ledger: &mut Ledger) {
        for (impulse, total) in ledger.contact_impulses.iter_mut().zip(&self.contacts) {
            *impulse = (impulse.0 + total.0 * duration, impulse.1 + total.1 * duration);
        }
        ledger
            .drive_impulses
            .iter_mut()
            .zip(&self.drives)
            .for_each(|(impulse, total)| *impulse += total * duration);
    }
}
