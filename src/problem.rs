//! What is wrong with a model, and where.

use std::fmt;

/// One fault or doubt about the input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// The job key it concerns, such as `["material", "steel", "young"]`; empty for the whole job.
    pub key: Vec<String>,
    /// What is wrong and how to mend it.
    pub message: String,
}

impl Problem {
    pub(crate) fn new(key: &[&str], message: impl Into<String>) -> Self {
        Self { key: key.iter().map(|part| (*part).to_owned()).collect(), message: message.into() }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.key.is_empty() {
            write!(out, "{}: ", self.key.join("."))?;
        }
        out.write_str(&self.message)
    }
}

/// Every fault found in a model. Nothing was solved.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", .problems.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
#[non_exhaustive]
pub struct InvalidModel {
    /// The faults, at least one.
    pub problems: Vec<Problem>,
}

impl From<Vec<Problem>> for InvalidModel {
    fn from(problems: Vec<Problem>) -> Self {
        Self { problems }
    }
}
