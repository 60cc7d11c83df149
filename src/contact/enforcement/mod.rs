//! Enforcement: the contact methods. It takes constraints and how their nodes respond, and gives forces.
//!
//! Each method has two forms: impulses for nodes with lumped mass (`explicit`), and linearized equations for nodes
//! that respond through a matrix (`implicit`). Neither knows which kind of pair a constraint comes from.

mod bipenalty;
mod explicit;
mod implicit;
mod penalty;
mod shear_limit;

pub(crate) use explicit::{
    ConstraintStep, ContactKick, ContactWork, GaussSeidel, NodalResponse, StepRule, max_penalty_frequency,
};
pub(crate) use implicit::{ConstraintTrial, ContactEquation, commit_constraint};
pub(in crate::contact) use shear_limit::unused_shear;
