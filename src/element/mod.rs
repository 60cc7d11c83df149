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
mod solids;
mod stacks;
mod stages;
mod state;
mod stitches;
mod tangent;
#[cfg(test)]
mod tests;
mod uniform;

pub(crate) use errand::{NodeHook, PositionAccess, negate};
pub(crate) use formulation::{Formulation, FormulationSpec};
pub(crate) use kernel::{ElementTotals, Step};
pub(crate) use measure::Measure;
pub use options::{Geometry, Integration, Strain};
pub(crate) use ordering::{renumber_for_reading, sort_by_place};
pub(crate) use solids::{ElementBlock, Solids};
pub(crate) use stacks::orient_columns;
#[allow(unused_imports)]
pub(crate) use state::{ElementMismatch, ElementState};
