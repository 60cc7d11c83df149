//! The laws, a file each, and the registry that lists them.

pub(super) mod elastic;
pub(super) mod j2;
pub(super) mod johnson_cook;
pub(super) mod neo_hookean;
mod registry;

pub use j2::Hardening;
pub use johnson_cook::{Heating, JohnsonCook};
pub use registry::Law;
pub(crate) use registry::LawName;
pub(super) use registry::{MOST_VARIABLES, with_law};
