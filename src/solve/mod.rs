//! Advances a model in time and keeps its energy ledger.

mod accuracy;
mod advice;
pub(crate) mod check;
mod drives;
mod explicit;
mod history;
mod implicit;
mod layout;
mod ledger;
mod loads;
mod rank;
pub(crate) mod results;
mod saving;
mod schedule;
mod settings;
mod simulation;
mod surfaces;
mod system;
#[cfg(test)]
mod tests;

pub use accuracy::Accuracy;
pub(crate) use rank::Piece;
pub use results::{Frame, Progress, SolveError};
pub use settings::{ImpactUpdate, MassMatrix, Scheme, Settings};
pub use simulation::Simulation;
