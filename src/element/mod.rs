//! Solid elements: forces, masses, tangents and the stable step, a chunk of like elements at a time.

mod batches;
mod chunk;
mod errand;
mod formulation;
mod hexahedron;
mod integrated;
mod kernel;
mod measure;
mod one_point;
mod options;
mod ordering;
mod patches;
mod rule;
mod saved;
mod solids;
mod stacks;
mod stages;
mod stitches;
mod tangent;
#[cfg(test)]
mod tests;
mod uniform;

pub(crate) use errand::{Errand, Placing, negate};
pub(crate) use formulation::{Formulation, Recipe};
pub(crate) use kernel::{Step, Tally};
pub(crate) use measure::Measure;
pub use options::{Geometry, Integration, Strain};
pub(crate) use ordering::{renumber_for_reading, sort_by_place};
pub(crate) use solids::{Run, Solids};
pub(crate) use stacks::stand_up;
