//! The contact methods, in two forms: impulses for nodes that respond alone (lumped mass), and
//! linearized equations for nodes that respond through a matrix.

mod bipenalty;
mod equations;
mod impulse;
mod packing;
mod penalty;
mod relaxation;
mod rows;
mod sweeps;

pub(crate) use equations::{ConstraintTrial, Equation};
pub(crate) use impulse::{ConstraintStep, ContactKick, StepRule};
pub(crate) use rows::ContactWork;
pub(crate) use sweeps::GaussSeidel;
