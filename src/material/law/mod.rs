//! The laws, a file each, and the registry that lists them.
//!
//! A new law is a file here with its `mod` line, and an entry at the end of `registry.rs`. A key that no other law has
//! also needs a field of `MaterialTable` in `job/schema.rs`.

mod elastic;
mod j2;
mod johnson_cook;
mod neo_hookean;
pub(super) mod registry;

pub use j2::Hardening;
pub use johnson_cook::{Heating, JohnsonCook};
pub use registry::Law;
pub(crate) use registry::LawName;
pub(super) use registry::{MOST_VARIABLES, with_law};
