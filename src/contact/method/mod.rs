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

pub(crate) use equations::{Equation, Trial};
pub(crate) use impulse::{Horizon, Kick, Outlook};
pub(crate) use rows::Work;
pub(crate) use sweeps::Sweeps;
