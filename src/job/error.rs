//! The faults of a job, each at its place.

use std::fmt;

use crate::problem::Problem;

/// One fault, and where in the job it is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The job file, or the override that gave the key.
    pub origin: String,
    /// The number of the line, from 1, and its text.
    pub line: Option<(usize, String)>,
    /// What is wrong.
    pub problem: Problem,
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.line {
            Some((number, text)) => {
                write!(out, "{}:{number}: {}\n{number:>5} | {text}", self.origin, self.problem)
            }
            None => write!(out, "{}: {}", self.origin, self.problem),
        }
    }
}

/// Every fault found in a job. Nothing was solved.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}", .diagnostics.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
#[non_exhaustive]
pub struct JobError {
    /// The faults, at least one, in the order of their lines.
    pub diagnostics: Vec<Diagnostic>,
}

// This is what `unwrap` and a `main` that returns the error show.
impl fmt::Debug for JobError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl FromIterator<Diagnostic> for JobError {
    fn from_iter<I: IntoIterator<Item = Diagnostic>>(diagnostics: I) -> Self {
        let mut diagnostics = Vec::from_iter(diagnostics);
        diagnostics.sort_by_key(|diagnostic| diagnostic.line.as_ref().map_or(usize::MAX, |line| line.0));
        diagnostics.dedup();
        Self { diagnostics }
    }
}
