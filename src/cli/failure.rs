//! Why a command did not finish.

use crate::job::JobError;
use crate::mesh::MeshError;

/// The exit status that shells give to a program ended by Ctrl-C.
pub(super) const INTERRUPTED: u8 = 130;

/// Why a command did not finish.
pub(super) enum Failure {
    /// Nothing was solved. One message for each fault.
    BadInput(Vec<String>),
    /// The solve or the output failed.
    Failed(String),
    Interrupted,
}

impl Failure {
    pub(super) fn bad_input(message: impl ToString) -> Self {
        Self::BadInput(vec![message.to_string()])
    }
}

impl From<JobError> for Failure {
    fn from(error: JobError) -> Self {
        Self::BadInput(error.diagnostics.iter().map(ToString::to_string).collect())
    }
}

impl From<MeshError> for Failure {
    fn from(error: MeshError) -> Self {
        Self::bad_input(error)
    }
}
