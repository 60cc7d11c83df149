//! Drives a simulation and records it: frames, history, checkpoints, summary and report.

mod checkpoint;
mod checkpoint_timer;
mod ending;
mod error;
mod field;
mod folder;
mod frames;
mod history;
mod manifest;
mod memory;
mod opening;
mod options;
mod peaks;
mod recorder;
mod report;
mod run;
mod summarize;
mod summary;
mod verdict;
mod vtu;

pub(crate) use ending::PreparedEnding;
pub use error::RunError;
pub use field::FrameField;
pub(crate) use memory::MemoryRecord;
pub use options::Output;
pub(crate) use options::SECONDS_BETWEEN_CHECKPOINTS;
pub use summary::{BodySummary, Seconds, Status, Summary, Traffic};
pub(crate) use vtu::write_mesh;
