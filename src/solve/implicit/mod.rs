//! Static and implicit schemes: a stage rule, Newton's method on the active set, and a sparse solver.

mod factor;
mod floating;
mod gmres;
mod impact_update;
mod linear;
mod matrices;
mod newton;
mod recipe;
mod residual;
mod stage;
mod stepper;
mod tail;
mod tangent;
mod totals;

pub(super) use floating::unheld_bodies;
pub(super) use stepper::Implicit;
