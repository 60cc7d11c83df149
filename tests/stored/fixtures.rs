//! The list in `fixtures.toml`, for the tests of the library and of the program.

use std::fs;
use std::path::{Path, PathBuf};

use serde::Deserialize;

#[derive(Debug, Deserialize)]
pub struct Fixture {
    /// The job file, from `tests/stored`, and the output folder beside it.
    pub job: String,
    pub folder: String,
    /// The step of the checkpoint.
    pub step: u64,
    /// The overrides that the job was run with, as `key=value`.
    #[serde(default)]
    pub set: Vec<String>,
}

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored")
}

pub fn all() -> Vec<Fixture> {
    #[derive(Deserialize)]
    struct List {
        fixture: Vec<Fixture>,
    }
    toml::from_str::<List>(&fs::read_to_string(root().join("fixtures.toml")).unwrap()).unwrap().fixture
}

impl Fixture {
    pub fn job_name(&self) -> &str {
        self.job.rsplit('/').next().unwrap()
    }

    /// Copies the job's folder, with its mesh and its checkpoints.
    pub fn copy_to(&self, folder: &Path) {
        copy_folder(root().join(&self.job).parent().unwrap(), folder);
    }
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() { copy_folder(&from, &to) } else { _ = fs::copy(from, to).unwrap() }
    }
}
