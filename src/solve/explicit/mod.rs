//! The central difference scheme, with one step for all bodies or one for each.

mod applied;
pub(super) mod central_difference;
mod coupling;
mod errands;
mod leap;
pub(super) mod multirate;
mod part;
mod passes;
mod tasks;
