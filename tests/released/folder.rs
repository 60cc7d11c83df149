//! A temporary copy of the release's `examples/` and `meshes/`, in which the program runs.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;
use serde_json::Value;
use tempfile::TempDir;

/// `expected.toml`.
#[derive(Deserialize)]
pub struct Expected {
    pub meshes: BTreeMap<String, String>,
    pub keys: BTreeMap<String, Vec<String>>,
    pub jobs: BTreeMap<String, ExpectedRun>,
}

#[derive(Deserialize)]
pub struct ExpectedRun {
    pub steps: u64,
    pub loaded: Vec<String>,
    pub columns: Vec<String>,
}

pub fn expected() -> Expected {
    toml::from_str(include_str!("expected.toml")).unwrap()
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub struct Folder(TempDir);

impl Folder {
    /// The jobs name their meshes as `../meshes/NAME.msh`, so the copies run unedited.
    pub fn new() -> Self {
        let (folder, expected) = (Self(TempDir::new().unwrap()), expected());
        let jobs = expected.jobs.keys().map(|name| ("tests/released", format!("examples/{name}.toml")));
        let meshes = expected.meshes.keys().map(|name| ("", format!("meshes/{name}")));
        for (source, file) in jobs.chain(meshes) {
            fs::create_dir_all(folder.path(&file).parent().unwrap()).unwrap();
            fs::copy(project(source).join(&file), folder.path(&file)).unwrap();
        }
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Frames hold raw bytes after their XML, so invalid UTF-8 is replaced.
    #[track_caller]
    pub fn text(&self, name: &str) -> String {
        let bytes = fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"));
        String::from_utf8_lossy(&bytes).into_owned()
    }

    #[track_caller]
    pub fn summary(&self, out: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{out}/summary.json"))).unwrap()
    }

    /// Runs the program with arguments separated by spaces, and returns its standard output and standard error.
    #[track_caller]
    pub fn impinge(&self, arguments: &str, status: i32) -> [String; 2] {
        self.impinge_with(&[], arguments, status)
    }

    #[track_caller]
    pub fn impinge_with(&self, environment: &[(&str, &str)], arguments: &str, status: i32) -> [String; 2] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_impinge"));
        command.current_dir(&self.0).envs(environment.iter().copied()).args(arguments.split_whitespace());
        let done = command.output().unwrap();
        let [output, messages] = [done.stdout, done.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(done.status.code(), Some(status), "impinge {arguments}: {messages}");
        [output, messages]
    }
}

/// Checks that a summary has every released key, each with a value of its released type.
#[track_caller]
pub fn has_the_summary_keys(summary: &Value) {
    let has = |object: &Value, keys: &str, is_valid: fn(&Value) -> bool| {
        for key in keys.split(' ') {
            assert!(object.get(key).is_some_and(is_valid), "`{key}` in {object}");
        }
    };
    has(summary, "status simd version", Value::is_string);
    has(summary, "error", |value| value.is_null() || value.is_string());
    has(summary, "resumed_from", |value| value.is_null() || value.is_u64());
    has(summary, "steps elements nodes threads ranks", Value::is_u64);
    has(summary, "time largest_energy_error", Value::is_f64);
    has(summary, "warnings", |value| value.as_array().is_some_and(|all| all.iter().all(Value::is_string)));
    has(&summary["traffic"], "bytes messages collectives", Value::is_f64);
    has(&summary["seconds"], "total setup solve elements contact linear_solver output", Value::is_f64);
    has(summary, "bodies", |value| value.as_object().is_some_and(|bodies| !bodies.is_empty()));
    for body in summary["bodies"].as_object().unwrap().values() {
        has(body, "steps elements", Value::is_u64);
        has(body, "mass added_mass", Value::is_f64);
    }
}
