//! A job whose keys can be read back.

use std::path::{Path, PathBuf};

use crate::job::{Job, JobError};

/// A job, and the absolute folder that its paths start from.
#[derive(Clone)]
pub struct EditedJob {
    pub job: Job,
    pub base: PathBuf,
}

impl EditedJob {
    fn anchored(mut job: Job) -> Self {
        Self { base: job.anchor().to_owned(), job }
    }

    pub fn read(path: &Path) -> Result<Self, JobError> {
        Job::read(path).map(Self::anchored)
    }

    /// That of some `tables` in TOML, which a program has written.
    pub fn of_tables(tables: &str, base: &Path) -> Result<Self, JobError> {
        Job::of_tables(tables, base).map(Self::anchored)
    }

    /// Does as `--set` does, but leaves the job as it is if that cannot be done.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), JobError> {
        let changed = self.job.clone().set(key, value);
        changed.tables()?;
        self.job = changed;
        Ok(())
    }

    /// The value of a dotted `key`.
    pub fn get(&self, key: &str) -> Option<&toml::Value> {
        self.job.get(key)
    }

    pub fn tables(&self) -> toml::Table {
        self.job.tables().cloned().unwrap_or_default()
    }
}
