//! What the Python package needs of the crate beyond its public API. It may change in any release.
//!
//! A `job` is edited by its keys. A `run` advances on threads of its own, while another thread reads its `monitor`.

mod job;
mod monitor;
mod run;

pub use job::EditedJob;
pub use monitor::{RunMonitor, RunStanding};
pub use run::{BoundRun, RunLimit};

/// Kills every Gmsh that is still meshing, for a process that is about to exit.
pub fn stop_meshing() {
    crate::mesh::stop_meshing();
}
