//! Job files: a model and its settings as TOML.
//!
//! ```no_run
//! use impinge::Job;
//!
//! let mut simulation = Job::read("rods.toml")?.set("contact.tips.method", "penalty").simulation()?;
//! while !simulation.is_finished() {
//!     simulation.step()?;
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod connectors;
mod convert;
mod curve;
mod curve_file;
mod document;
mod error;
mod feasibility;
mod file;
mod groups;
mod hash_v4;
mod instruments;
mod keys;
mod material_table;
mod materials;
mod methods;
mod named;
mod output;
mod paths;
mod quantity;
mod run;
mod schema;
mod solve_tables;
mod stages;
mod threads;
mod validate;

pub use error::{Diagnostic, JobError};
pub use file::Job;
pub(crate) use file::PreparedJob;
pub use run::JobRunError;
pub(crate) use schema::json_schema;
pub(crate) use threads::{at_full_speed, thread_pool};
