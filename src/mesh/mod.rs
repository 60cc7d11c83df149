//! Meshes: a file or calls in code in; nodes, cells and named groups out.
//!
//! `read` finds a file's format, and hands it to `msh` (Gmsh), `inp` (Abaqus), `dyna` (LS-DYNA) or `geo` (a Gmsh
//! script). `kind` and [`shape`] describe the cell types, and [`boundary`] finds the outer faces of some cells.

pub(crate) mod boundary;
mod cells;
mod declared;
mod definition;
mod dyna;
mod error;
mod format;
pub(crate) mod fortran;
mod geo;
mod includes;
pub(crate) mod inp;
mod kind;
mod labels;
mod left_out;
mod limits;
mod locate;
mod measures;
mod msh;
mod numbering;
mod options;
mod orientation;
mod read;
mod scanner;
mod set_cells;
pub(crate) mod shape;
#[cfg(test)]
mod tests;

pub(crate) use cells::{Cells, indices_in};
pub(crate) use declared::PlaneTheory;
pub use definition::{Group, Mesh};
pub use error::MeshError;
pub(crate) use error::quoted;
pub(crate) use geo::{CadFormat, stop_meshing};
pub use kind::CellKind;
pub(crate) use labels::Labels;
pub(crate) use left_out::READ_AS_PLANE;
pub(crate) use locate::PlacedCell;
pub(crate) use measures::GroupMeasures;
pub use options::MeshOptions;
pub(crate) use orientation::oriented_patches;
