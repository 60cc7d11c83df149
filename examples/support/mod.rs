//! What `compare.rs` shares with the tests of the examples.

pub mod comparison;
pub mod history;

use std::path::Path;

use impinge::{Job, JobError};

/// Reads `examples/NAME.toml` and applies overrides of the form `key=value`, separated by spaces.
pub fn example(name: &str, overrides: &str) -> Result<Job, JobError> {
    let job = Job::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("examples/{name}.toml")))?;
    Ok(overrides.split_whitespace().fold(job, |job, pair| {
        let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
        job.set(key, value)
    }))
}
