//! Whole runs on small meshes that are made here, against exact answers.

mod alarms;
mod assemblies;
mod blocks;
mod bolts;
mod centrifugal;
mod controls;
mod couplings;
mod crossings;
mod elements;
mod equations;
mod erosion;
mod friction;
mod implicit;
mod implicit_steps;
mod instruments;
mod interface_laws;
mod large_strain;
mod linear_solvers;
mod loads;
mod materials;
mod methods;
mod mortar;
mod multirate;
mod obstacles;
mod passivity;
mod ranks;
mod results;
mod rigid_bodies;
mod robustness;
mod shell_contact;
mod shell_elements;
mod shell_models;
mod sliding;
mod slips;
mod springs;
mod stable_step;
mod stages;
mod state;
mod thermal;
mod ties;

use std::convert::Infallible;

use blocks::Blocks;

use super::state::cache::Cache;
use super::state::{Section, restore, visit_sections};
use super::{Frame, Simulation, SolveError};
use crate::job::Job;
use crate::simd::Vec3;

/// E = 1000 and density 1, so waves run at about 32.
const SOLID: &str = "[material.solid]\nlaw = 'elastic'\nyoung = 1e3\npoisson = 0.25\ndensity = 1\n";

/// A job in which each block is a body of the material `solid`, unless `text` says otherwise.
fn job(blocks: &Blocks, text: &str) -> Job {
    let mut text = text.to_owned();
    for name in &blocks.bodies {
        if !text.contains(&format!("[body.{name}]")) {
            text += &format!("\n[body.{name}]\nmaterial = 'solid'\n");
        }
    }
    if !text.contains("[material.solid]") {
        text = format!("{text}\n{SOLID}");
    }
    Job::parse(&text, ".").unwrap_or_else(|error| panic!("{error}")).with_mesh(blocks.mesh.clone())
}

/// The job with `changes`, which are `key=value` between semicolons.
fn changed(job: &Job, changes: &str) -> Job {
    let changes = changes.split(';').filter_map(|change| change.trim().split_once('='));
    changes.fold(job.clone(), |job, (key, value)| job.set(key, value))
}

/// The warnings must be one that has these `words`, or none if those are empty.
#[track_caller]
fn assert_warns(warnings: &[String], words: &str) {
    let count = usize::from(!words.is_empty());
    assert!(
        warnings.len() == count && warnings.iter().all(|warning| warning.contains(words)),
        "{words}: {warnings:?}"
    );
}

fn refusal(job: Job) -> String {
    job.simulation().err().expect("the job has a fault").to_string()
}

struct Run {
    simulation: Simulation,
    rows: Vec<Vec<f64>>,
    frames: Vec<Frame>,
    error: Option<SolveError>,
}

impl Run {
    /// Runs a job that may fail on the way.
    fn attempt(job: Job) -> Self {
        Self::finish(job.simulation().unwrap_or_else(|error| panic!("{error}")))
    }

    fn finish(simulation: Simulation) -> Self {
        let mut run = Self { simulation, rows: Vec::new(), frames: Vec::new(), error: None };
        loop {
            run.rows.extend(run.simulation.row().map(<[f64]>::to_vec));
            run.frames.extend(run.simulation.frame_is_due().then(|| run.simulation.frame()));
            if run.simulation.is_finished() || run.error.is_some() {
                return run;
            }
            run.error = run.simulation.step().err();
        }
    }

    #[track_caller]
    fn of(job: Job) -> Self {
        let run = Self::attempt(job);
        assert!(run.error.is_none(), "{}", run.error.unwrap());
        run
    }

    #[track_caller]
    fn column(&self, name: &str) -> Vec<f64> {
        let index = self.simulation.columns().iter().position(|column| column == name).expect(name);
        self.rows.iter().map(|row| row[index]).collect()
    }

    fn last(&self, name: &str) -> f64 {
        self.column(name)[self.rows.len() - 1]
    }

    /// The largest size in a column.
    fn peak(&self, name: &str) -> f64 {
        self.column(name).iter().fold(0.0, |peak, value| peak.max(value.abs()))
    }

    /// The values of a column between two times.
    fn during(&self, name: &str, [from, to]: [f64; 2]) -> Vec<f64> {
        let rows = self.column("time").into_iter().zip(self.column(name));
        rows.filter(|(time, _)| (from..=to).contains(time)).map(|(_, value)| value).collect()
    }

    fn mean(&self, name: &str, times: [f64; 2]) -> f64 {
        let values = self.during(name, times);
        values.iter().sum::<f64>() / values.len() as f64
    }

    /// The most that the bodies ever hold, over what they started with.
    fn most_energy(&self) -> f64 {
        let terms = ["kinetic_energy", "internal_energy", "hourglass_energy"].map(|name| self.column(name));
        let total = |row: usize| terms.iter().map(|term| term[row]).sum::<f64>();
        (0..self.rows.len()).map(total).fold(0.0, f64::max) / total(0)
    }

    /// The largest distance of a column from an `exact` function of the time.
    fn largest_error(&self, name: &str, exact: impl Fn(f64) -> f64) -> f64 {
        let rows = self.column("time").into_iter().zip(self.column(name));
        rows.map(|(time, value)| (value - exact(time)).abs()).fold(0.0, f64::max)
    }

    /// The last values of the columns `{prefix}x`, `{prefix}y` and `{prefix}z`.
    fn last_vector(&self, prefix: &str) -> Vec3 {
        ["x", "y", "z"].map(|axis| self.last(&format!("{prefix}{axis}"))).into()
    }

    fn end(&self) -> Frame {
        self.simulation.frame()
    }
}

/// The state of a simulation.
fn sections(simulation: &Simulation) -> impl Iterator<Item = Section> + use<> {
    let mut all = Vec::new();
    let Ok(()) = visit_sections::<Infallible>(simulation, |section| {
        all.push(section);
        Ok(())
    });
    all.into_iter()
}

/// Puts `second` where `first` is, as a checkpoint of the same build does.
fn resume_from(first: &Simulation, second: &mut Simulation) {
    restore(second, sections(first).collect()).unwrap();
    Cache::of(first).apply(second).unwrap();
}

/// Each node's undeformed place and its displacement.
fn displacements(frame: &Frame) -> impl Iterator<Item = (Vec3, Vec3)> + '_ {
    let nodes = frame.position.iter().zip(&frame.displacement);
    nodes.map(|(&position, &moved)| (Vec3::from(position) - Vec3::from(moved), moved.into()))
}

#[track_caller]
fn assert_near(value: f64, wanted: f64, share: f64) {
    assert!((value - wanted).abs() <= share * wanted.abs(), "{value} is not within {share} of {wanted}");
}

#[track_caller]
fn assert_below(value: f64, limit: f64) {
    assert!(value <= limit, "{value} is above {limit}");
}
