//! A job: its text, its overrides, and the checks that turn it into a model and a simulation.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::document::{Document, deck_error, split_key};
use super::error::{Diagnostic, JobError};
use super::hash_v4::job_hash_v4;
use super::keys::Reader;
use super::schema::{JobFile, json_schema};
use super::{convert, methods, output, stages, validate};
use crate::mesh::Mesh;
use crate::model::Model;
use crate::output::Output;
use crate::problem::Problem;
use crate::solve::{Settings, Simulation, Stage, check, stage};
use crate::{deck, text};

/// A job that is valid TOML. Everything else is checked when it is built.
#[derive(Clone, Debug)]
#[must_use]
pub struct Job {
    pub(super) document: Document,
    /// The folder that paths are relative to.
    base: PathBuf,
    mesh: Option<Mesh>,
}

/// A job that is ready for its first step, with what a run needs to record it.
pub(crate) struct PreparedJob {
    pub simulation: Simulation,
    pub title: String,
    /// The job's own options, with its text and the wall seconds that preparing it took.
    pub output: Output,
}

impl PreparedJob {
    /// The simulation, and `output` with the job's own options filled in.
    pub(crate) fn with_output(self, output: Output) -> (Simulation, Output) {
        (self.simulation, output.or(self.output))
    }
}

/// A job without faults, as far as they show without element geometry.
struct CheckedJob {
    model: Model,
    /// A job without stages has one here, from its solve table.
    stages: Vec<Stage>,
    /// The keys as they were given, and with the defaults filled in.
    given: toml::Table,
    filled: JobFile,
    /// The path and the points of each curve file.
    curves: Vec<(String, Vec<[f64; 2]>)>,
    output: Output,
}

impl Job {
    /// Reads a job file in UTF-8, UTF-16 or Windows-1252, or translates a whole Abaqus or CalculiX deck.
    ///
    /// # Errors
    ///
    /// If the file cannot be read or is not TOML; or with every keyword of a deck that cannot be honoured.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, JobError> {
        let path = path.as_ref();
        let origin = path.display().to_string();
        let bytes = std::fs::read(path).map_err(|error| format!("cannot read the job: {error}"));
        match bytes.and_then(|bytes| text::decode(&bytes)) {
            Ok(text) if deck::is_deck(path, &text) => {
                let mesh = path.file_name().unwrap_or_default().to_string_lossy();
                let document = Document::of_deck(origin, deck::import(path, &mesh).map_err(deck_error)?)?;
                Ok(Self { document, base: path.parent().unwrap_or(path).to_owned(), mesh: None })
            }
            Ok(text) => Self::new(origin, &text, path.parent().unwrap_or(path)),
            Err(cause) => Err(JobError::from_iter([Diagnostic {
                origin,
                line: None,
                problem: Problem::new(&[], cause),
            }])),
        }
    }

    /// Reads a job from text. Its paths are relative to the folder `base`.
    ///
    /// # Errors
    ///
    /// If the text is not TOML.
    pub fn parse(text: &str, base: impl AsRef<Path>) -> Result<Self, JobError> {
        Self::new("job".to_owned(), text, base.as_ref())
    }

    /// The text of the job that the deck at `path` stands for, with that path as its mesh, and the notes on it.
    pub(crate) fn import(path: &Path) -> Result<(String, Vec<String>), JobError> {
        let imported = deck::import(path, &path.to_string_lossy()).map_err(deck_error)?;
        Ok((imported.text, imported.notes))
    }

    fn new(name: String, text: &str, base: &Path) -> Result<Self, JobError> {
        Ok(Self { document: Document::parse(name, text)?, base: base.to_owned(), mesh: None })
    }

    /// Overrides a key such as `solve.scheme`. The value is read as TOML, else as text; an empty one
    /// removes the key.
    pub fn set(mut self, key: &str, value: impl Display) -> Self {
        self.document.set(key, &value.to_string());
        self
    }

    /// A job of these `tables` in TOML, which a program has written, so that its faults have no lines.
    pub(crate) fn of_tables(tables: &str, base: &Path) -> Result<Self, JobError> {
        let mut job = Self::parse(tables, base)?;
        job.document.forget_lines();
        Ok(job)
    }

    /// Keeps the meaning of its paths, whatever the current folder becomes, and gives the folder that they start from.
    pub(crate) fn anchor(&mut self) -> &Path {
        self.base =
            std::path::absolute(Path::new(".").join(&self.base)).unwrap_or_else(|_| self.base.clone());
        &self.base
    }

    /// Its tables, with the overrides; or the faults of those that could not be applied.
    pub(crate) fn tables(&self) -> Result<&toml::Table, JobError> {
        if self.document.refused.is_empty() {
            Ok(&self.document.table)
        } else {
            Err(self.document.error(Vec::new()))
        }
    }

    /// The value of a dotted `key`, as [`Job::set`] names it.
    pub(crate) fn get(&self, key: &str) -> Option<&toml::Value> {
        let mut parts = split_key(key).into_iter();
        let first = self.document.table.get(&parts.next()?);
        parts.fold(first, |value, part| value?.get(part))
    }

    /// Uses this mesh, so that the job need not name one.
    pub fn with_mesh(self, mesh: Mesh) -> Self {
        Self { mesh: Some(mesh), ..self }
    }

    /// Reads the mesh and the curves, and checks the job.
    ///
    /// # Errors
    ///
    /// Every fault found, each with its line. A job with stages needs [`Job::build_stages`].
    pub fn build(&self) -> Result<(Model, Settings), JobError> {
        let CheckedJob { model, mut stages, filled, .. } = self.check(1)?;
        if !filled.stage.is_empty() {
            let message = "each stage has its own settings; use `Job::build_stages` or `Job::simulation`";
            return Err(self.document.error(vec![Problem::new(&["stage"], message)]));
        }
        Ok((model, stages.remove(0).settings))
    }

    /// As [`Job::build`], for [`Simulation::with_stages`]. A job without stages gives one, named `solve`. In a job with
    /// stages, `solve.max_steps` is left to the caller.
    ///
    /// # Errors
    ///
    /// Every fault found, each with its line.
    pub fn build_stages(&self) -> Result<(Model, Vec<Stage>), JobError> {
        self.check(1).map(|checked| (checked.model, checked.stages))
    }

    /// Builds the job and sets up its state at time 0.
    ///
    /// # Errors
    ///
    /// Those of [`Job::build`], or else those of [`Simulation::new`], each with its line.
    pub fn simulation(&self) -> Result<Simulation, JobError> {
        self.prepare(1).map(|prepared| prepared.simulation)
    }

    /// Checks the job for a run on this many `ranks`, and sets up its state at time 0.
    pub(crate) fn prepare(&self, ranks: usize) -> Result<PreparedJob, JobError> {
        let began = Instant::now();
        let CheckedJob { model, mut stages, given, filled, curves, output } = self.check(ranks)?;
        let (title, hash) =
            (model.title.clone(), job_hash_v4(&filled, &given, &curves, &model, &stages[0].settings));
        let simulation = if filled.stage.is_empty() {
            Simulation::new(model, stages.remove(0).settings)
        } else {
            Simulation::with_stages_up_to(model, stages, filled.solve.keys.max_steps)
        };
        let mut simulation = simulation.map_err(|invalid| self.document.error(invalid.problems))?;
        simulation.signature.job_hash_v4 = Some(hash);
        let text = toml::to_string(&filled).expect("what was read from TOML can be written as TOML");
        let output = output.title(&title).job_text(text).setup_seconds(began.elapsed().as_secs_f64());
        Ok(PreparedJob { simulation, title, output })
    }

    /// Runs every check even after a fault, so that one attempt shows all of them.
    fn check(&self, ranks: usize) -> Result<CheckedJob, JobError> {
        let mut document = self.document.clone();
        if self.mesh.is_some() {
            document.set("model.mesh", "in memory");
        }
        let mut table = std::mem::take(&mut document.table);
        let validation = validate::validate(&mut table, &json_schema());
        document.rename(&validation.corrections);
        let mut problems = validation.problems;
        let fail = |problems: Vec<Problem>| document.error(problems);
        let mut filled: JobFile =
            table.clone().try_into().map_err(|error| fail(vec![Problem::new(&[], error.message())]))?;

        let mut reader = Reader::new(&self.base);
        let mesh = self.mesh.clone().unwrap_or_else(|| convert::read_mesh(&mut reader, &mut filled));
        let has_stages = !filled.stage.is_empty();
        let stages = if has_stages {
            stages::stages(&mut reader, &mut filled)
        } else {
            vec![Stage::new("solve", methods::settings(&mut reader, &mut filled))]
        };
        let settings = &stages[0].settings;
        let output = output::options(&mut reader, &mut filled.output);
        let built = convert::model(&mut reader, &mut filled, mesh, &stages).build();
        add_independent(&mut problems, reader.errors);
        add_independent(
            &mut problems,
            match &built {
                Ok(model) if has_stages => stage::check_stages(Some(model), &stages),
                Err(invalid) if has_stages => {
                    [invalid.problems.clone(), stage::check_stages(None, &stages)].concat()
                }
                Ok(model) => check::check_settings(model, settings),
                Err(invalid) => [invalid.problems.clone(), check::check_scheme(settings)].concat(),
            },
        );
        add_independent(&mut problems, check::check_ranks(settings, has_stages, ranks));
        problems.extend(validation.misspellings);
        match built {
            Ok(mut model) if problems.is_empty() && document.refused.is_empty() => {
                model.warnings.extend(document.notes.iter().cloned());
                model.warnings.extend(Problem::capped(reader.warnings, "warnings"));
                Ok(CheckedJob { model, stages, given: table, filled, curves: reader.curves, output })
            }
            _ => Err(fail(problems)),
        }
    }
}

/// Adds the problems of a later check, except those that only echo an earlier one.
fn add_independent(problems: &mut Vec<Problem>, mut later: Vec<Problem>) {
    later.retain(|later| !problems.iter().any(|earlier| follows_from(&later.key, &earlier.key)));
    problems.extend(later);
}

fn follows_from(later: &[String], earlier: &[String]) -> bool {
    // These keys decide what the rest of their table means.
    let cause = match earlier {
        [table @ .., last] if ["law", "shape", "scheme", "group", "at"].contains(&last.as_str()) => table,
        _ => earlier,
    };
    let is_lost_material = earlier == ["material"] && later.last().is_some_and(|key| key == "material");
    later.starts_with(cause) || is_lost_material
}
