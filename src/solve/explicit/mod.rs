//! The central difference scheme, with one step for all bodies or one for each.

pub(super) mod central_difference;
mod coupling;
pub(super) mod multirate;
mod part;
