//! Makes the output folder ready: for a new run, or for one that goes on from its checkpoint.

use std::fs;
use std::io::Write;
use std::time::Instant;

use super::checkpoint::{self, Record};
use super::folder::{CHECKPOINT, Folder, HISTORY, JOB, REPORT, SUMMARY};
use super::frames::Frames;
use super::history::History;
use super::{Output, RunError};
use crate::comm::Communicator;
use crate::solve::Simulation;

pub(super) struct Opening {
    pub began: Instant,
    pub folder: Folder,
    /// Only the first rank has it.
    pub history: Option<History>,
    pub record: Record,
    /// The step of the checkpoint that the run goes on from.
    pub resumed_from: Option<u64>,
}

impl Opening {
    /// Restores the checkpoint or clears the folder. A refusal leaves the folder as it was.
    pub(super) fn new(options: &Output, simulation: &mut Simulation) -> Result<Self, RunError> {
        let (began, folder) = (Instant::now(), Folder::lock(&options.directory)?);
        let restored = if options.resume { restore(options, &folder, simulation)? } else { None };
        let resumed_from = restored.as_ref().map(|_| simulation.progress().step);
        match restored {
            // If this run is killed, nothing may be left that says it finished.
            Some(_) => [SUMMARY, REPORT].into_iter().try_for_each(|name| folder.remove(name))?,
            None => folder.clear()?,
        }
        let mut record = restored.unwrap_or_else(|| Record::new(options.fingerprint, simulation));
        if let Some(text) = &options.job_text {
            folder.write(JOB, |out| out.write_all(text.as_bytes()))?;
        }
        let history = Some(History::open(folder.claim(HISTORY)?, record.history, simulation.columns())?);
        Frames::tidy(&folder, &mut record.frames)?;
        Ok(Self { began, folder, history, record, resumed_from })
    }

    /// Every rank's opening, from that of the `first`.
    pub(super) fn deal(mut first: Option<Self>, options: &Output, comm: &Communicator) -> Self {
        let parcels = first.iter_mut().flat_map(|first| {
            let galleries = first.record.gallery.deal(comm.size());
            (1..).zip(galleries).map(|(rank, gallery)| (rank, first.record.for_guest(gallery)))
        });
        let record = comm.all_to_all(parcels).pop().map(|parcel| parcel.1).unwrap_or_default();
        let folder = Folder::guest(&options.directory);
        first.unwrap_or(Self { began: Instant::now(), folder, history: None, record, resumed_from: None })
    }
}

/// The record of the checkpoint; `None` if the run died before its first.
fn restore(
    options: &Output,
    folder: &Folder,
    simulation: &mut Simulation,
) -> Result<Option<Record>, RunError> {
    let ended_with_checkpoint = || {
        let summary = fs::read(folder.path(SUMMARY)).unwrap_or_default();
        serde_json::from_slice::<serde_json::Value>(&summary)
            .is_ok_and(|summary| summary["status"] != "failed")
    };
    let why = match checkpoint::restore(folder, options.fingerprint, simulation) {
        Ok(None) if ended_with_checkpoint() => format!("{CHECKPOINT} is missing"),
        Ok(record) => return Ok(record),
        Err(why) => why,
    };
    let directory = options.directory.display();
    Err(RunError::Refused(format!(
        "cannot resume in {directory}: {why}. Run without --resume to start again"
    )))
}
