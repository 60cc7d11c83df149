//! Refuses a job that can never end, or never fit in this machine.
//!
//! An estimate may be far off, so a refusal rests on what a run needs at the least, or has a wide margin.

use std::fs;
use std::path::{self, Path};

use super::error::JobError;
use super::file::Job;
use crate::machine;
use crate::output::Output;
use crate::problem::Problem;
use crate::solve::Simulation;
use crate::solve::check::MOST_STEPS;
use crate::solve::estimate::{CostEstimate, rough_bytes, rough_duration};

/// A century on one core, which even ten thousand would not make a sound job of.
const MOST_CORE_SECONDS: f64 = 100.0 * 365.25 * 86_400.0;

/// The estimates for a job that may run.
pub(crate) struct AcceptedCost {
    pub estimate: CostEstimate,
    /// That the run will likely not fit, though it may.
    pub warnings: Vec<String>,
}

/// The bytes that a run may take, where the system tells.
struct MachineRoom {
    memory: Option<f64>,
    disk: Option<f64>,
    /// Whether the results stay in memory.
    keeps_results: bool,
}

impl Job {
    /// Estimates the cost of this job's `simulation`, as `output` would record it.
    pub(crate) fn check_cost(
        &self,
        simulation: &Simulation,
        output: &Output,
    ) -> Result<AcceptedCost, JobError> {
        let room =
            MachineRoom { memory: machine::memory(), disk: disk(&output.directory), keeps_results: false };
        self.check_room(output.estimate(simulation), room)
    }

    /// Likewise if the results of `output` stay in memory.
    pub(crate) fn check_cost_in_memory(
        &self,
        simulation: &Simulation,
        output: &Output,
    ) -> Result<AcceptedCost, JobError> {
        let (estimate, memory) = (output.estimate(simulation), machine::memory());
        let disk = memory.map(|memory| (memory - estimate.memory.least).max(0.0));
        self.check_room(estimate, MachineRoom { memory, disk, keeps_results: true })
    }

    fn check_room(&self, estimate: CostEstimate, room: MachineRoom) -> Result<AcceptedCost, JobError> {
        let [errors, mut warnings] = judge(&estimate, &room);
        if !errors.is_empty() {
            return Err(self.document.error(errors));
        }
        // A run that meets such a limit is not killed, so it may try, and can end with an error of its own.
        if let Some(limit) = machine::memory_limit().filter(|&limit| estimate.addresses > limit) {
            let (need, limit) = (rough_bytes(estimate.addresses), rough_bytes(limit));
            let message = format!("the run needs about {need} of memory, and `ulimit` allows {limit}");
            warnings.push(Problem::new(&["model", "mesh"], message));
        }
        Ok(AcceptedCost { estimate, warnings: warnings.iter().map(ToString::to_string).collect() })
    }
}

/// The errors and the warnings.
fn judge(estimate: &CostEstimate, room: &MachineRoom) -> [Vec<Problem>; 2] {
    let (mut errors, mut warnings) = (Vec::new(), Vec::new());
    if estimate.steps > MOST_STEPS || estimate.core_seconds > MOST_CORE_SECONDS {
        let message = format!(
            "the run would never end: it needs about {:.1e} steps and {} on one core. Check that the mesh, the \
             materials and the times are in the same units, or set `max_steps`",
            estimate.steps,
            rough_duration(estimate.core_seconds)
        );
        errors.push(match &estimate.longest_stage {
            Some(stage) => Problem::new(&["stage", stage, "duration"], message),
            None => Problem::new(&["solve", "end_time"], message),
        });
        return [errors, warnings];
    }
    let in_memory = estimate.how_to_save_memory();
    let (key, things) = match estimate.history.likely > estimate.fields.likely {
        true => (["output", "history_every"], "rows"),
        false => (["output", "frames"], "frames"),
    };
    let (store, other) =
        if room.keeps_results { ("memory", "into a folder") } else { ("disk", "on another disk") };
    let (place, remedy) = (
        format!("for its results, and the {store} has room for"),
        format!("write fewer {things}, or run {other}"),
    );
    for (need, limit, place, (key, remedy)) in [
        (estimate.memory, room.memory, "of memory, and this machine has", (["model", "mesh"], in_memory)),
        (estimate.disk(), room.disk, &place, (key, &remedy)),
    ] {
        if let Some(limit) = limit.filter(|&limit| need.likely > limit) {
            let message = format!(
                "the run needs about {} {place} {}; {remedy}",
                rough_bytes(need.likely),
                rough_bytes(limit)
            );
            if need.least > limit { &mut errors } else { &mut warnings }.push(Problem::new(&key, message));
        }
    }
    [errors, warnings]
}

/// The free space for `folder`, with what an earlier run has left there, which is replaced or continued.
fn disk(folder: &Path) -> Option<f64> {
    let absolute = path::absolute(folder).ok()?;
    let space = absolute.ancestors().find_map(|folder| fs4::statvfs(folder).ok())?;
    let files = [folder, &folder.join("frames")].map(fs::read_dir).into_iter().flatten().flatten().flatten();
    let taken: u64 = files.filter_map(|file| Some(file.metadata().ok()?.len())).sum();
    // Some network drives report no space at all.
    (space.total_space() > 0).then(|| space.available_space() as f64 + taken as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_cannot_fit_is_refused_and_what_may_not_is_warned_of() {
        let job = Job::read(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/patch_3d.toml")).unwrap();
        let estimate = Output::new("").estimate(&job.simulation().unwrap());
        let keys = |memory, disk| {
            judge(&estimate, &MachineRoom { memory, disk, keeps_results: false }).map(|problems| {
                Vec::from_iter(problems.iter().map(|problem| problem.key.join("."))).join(" ")
            })
        };
        let (memory, disk) = (estimate.memory, estimate.disk());
        assert_eq!(keys(None, None), ["", ""]);
        assert_eq!(keys(Some(memory.likely), Some(disk.likely)), ["", ""]);
        assert_eq!(keys(Some(memory.least), Some(disk.least)), ["", "model.mesh output.frames"]);
        assert_eq!(keys(Some(0.9 * memory.least), Some(0.9 * disk.least)), ["model.mesh output.frames", ""]);
    }
}
