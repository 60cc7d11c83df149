//! The static and the implicit schemes.
//!
//! `scheme` cuts a step into substeps, whose time rule is in `substep`. `newton` drives the `residual` of each to
//! zero, solving the `tangent` with `linear_solver`, and `bookkeeping` enters the result in the ledger.

mod bookkeeping;
mod floating;
mod impact_update;
mod linear_solver;
mod matrices;
mod newton;
mod preconditioner;
mod residual;
mod scheme;
mod substep;
mod tangent;

pub(super) use floating::unheld_bodies;
pub(super) use scheme::{Implicit, ImplicitCache, ImplicitState};
