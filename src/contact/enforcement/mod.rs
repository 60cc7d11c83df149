//! The contact methods, in two forms: impulses for nodes that respond alone (lumped mass), and
//! linearized equations for nodes that respond through a matrix.

mod bipenalty;
#[path = "implicit.rs"]
mod equations;
#[path = "explicit/law.rs"]
mod impulse;
#[path = "explicit/coloring.rs"]
mod packing;
mod penalty;
#[path = "explicit/sweep.rs"]
mod relaxation;
#[path = "explicit/rows.rs"]
mod rows;
#[path = "explicit/gauss_seidel.rs"]
mod sweeps;

pub(crate) use equations::{ConstraintTrial, Equation};
pub(crate) use impulse::{ConstraintStep, ContactKick, StepRule};
pub(crate) use rows::ContactWork;
pub(crate) use sweeps::GaussSeidel;
