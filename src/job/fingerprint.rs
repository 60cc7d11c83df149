//! A number that changes with everything that a resumed run must share with the first.

use serde_json::Value as Json;

use super::schema::{JobFile, ModelTable};
use crate::contact::InitialOverlap;
use crate::mesh::Mesh;
use crate::model::{Model, Value};
use crate::solve::{Scheme, Settings};

/// FNV-1a, which unlike the standard library's hasher is the same in every release and on every machine.
struct Fnv(u64);

impl Fnv {
    fn bytes(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3);
        }
    }

    fn count(&mut self, count: usize) {
        self.bytes(&(count as u64).to_le_bytes());
    }

    fn text(&mut self, text: &str) {
        self.count(text.len());
        self.bytes(text.as_bytes());
    }

    fn numbers(&mut self, numbers: &[f64]) {
        self.count(numbers.len());
        numbers.iter().for_each(|number| self.bytes(&number.to_le_bytes()));
    }

    fn indices(&mut self, indices: &[u32]) {
        indices.iter().for_each(|index| self.bytes(&index.to_le_bytes()));
    }

    fn mesh(&mut self, mesh: &Mesh) {
        self.numbers(mesh.points.as_flattened());
        self.count(mesh.cells.len());
        for cell in 0..mesh.cells.len() {
            self.bytes(mesh.cells.kind(cell).name().as_bytes());
            self.indices(mesh.cells.nodes(cell));
        }
        for group in &mesh.groups {
            self.text(&group.name);
            self.count(group.cells.len());
            self.indices(&group.cells);
        }
    }

    /// Files count by their contents, so that a project can be moved.
    fn job(&mut self, json: &Json, curves: &[(String, Vec<[f64; 2]>)]) {
        match json {
            Json::Object(table) => {
                for (key, value) in table.iter().filter(|(_, value)| !value.is_null()) {
                    self.text(key);
                    match curves.iter().find(|(path, _)| key == "file" && value == path) {
                        Some((_, points)) => self.numbers(points.as_flattened()),
                        None => self.job(value, curves),
                    }
                }
            }
            Json::Array(entries) => {
                self.count(entries.len());
                entries.iter().for_each(|entry| self.job(entry, curves));
            }
            Json::Number(number) => self.numbers(number.as_f64().as_slice()),
            single => self.text(&single.to_string()),
        }
    }
}

/// Of the job with its defaults filled in. It leaves out what says only how far to run and what to call it.
pub(super) fn fingerprint(
    job: &JobFile,
    curves: &[(String, Vec<[f64; 2]>)],
    model: &Model,
    settings: &Settings,
) -> u64 {
    let mut job = job.clone();
    job.title = None;
    job.model = ModelTable { mesh: None, parameters: None, ..job.model };
    job.solve.max_steps = None;
    job.output.checkpoint_every = None;
    let end_time_shapes_the_run =
        settings.steps.is_some() || (settings.scheme == Scheme::Static && has_ramp(model));
    if !end_time_shapes_the_run {
        job.solve.end_time = None;
    }
    let mut hash = Fnv(0xCBF2_9CE4_8422_2325);
    hash.mesh(&model.mesh);
    hash.job(&serde_json::to_value(job).expect("a job has only text keys"), curves);
    hash.0
}

/// Whether a static solve would ramp anything over the run.
fn has_ramp(model: &Model) -> bool {
    let supports = model.supports.iter().flat_map(|support| support.displacement.iter().flatten());
    let loads = model
        .loads
        .iter()
        .flat_map(|load| load.traction.iter().chain(&load.force).flatten().chain(&load.pressure));
    let obstacles = model.obstacles.iter().flat_map(|obstacle| &obstacle.displacement);
    let mut values = supports.chain(loads).chain(obstacles);
    model.gravity != [0.0; 3]
        || values.any(|value| matches!(value, Value::Number(number) if *number != 0.0))
        || model.contacts.iter().any(|contact| contact.options.initial_overlap == InitialOverlap::Resolve)
}
