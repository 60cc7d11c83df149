//! Writes frames while the solve goes on, and keeps `result.pvd` listing only whole ones.

use std::io::Write;
use std::panic;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::folder::{COLLECTION, Folder, frame_name};
use super::{RunError, vtu};
use crate::solve::Frame;

/// A long collection is rewritten only so often, or the work would grow as the square of the frames.
const SHORT_COLLECTION: usize = 200;
const LISTING_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Entry {
    index: usize,
    time: f64,
}

pub(super) struct Frames {
    folder: Arc<Folder>,
    /// The frames on disk.
    entries: Vec<Entry>,
    last_listed: Instant,
    in_flight: Option<JoinHandle<Result<Entry, RunError>>>,
}

impl Frames {
    /// Keeps those of `entries` that are still there, and removes every other frame of earlier runs.
    pub(super) fn open(folder: Arc<Folder>, mut entries: Vec<Entry>) -> Result<Self, RunError> {
        entries.retain(|entry| folder.path(&frame_name(entry.index)).exists());
        write_collection(&folder, &entries)?;
        folder.remove_frames_except(&entries.iter().map(|entry| frame_name(entry.index)).collect())?;
        Ok(Self { folder, entries, last_listed: Instant::now(), in_flight: None })
    }

    /// Starts to write a frame. It is made only once the last is written, so that one is in memory at most.
    pub(super) fn push(&mut self, make: impl FnOnce() -> Frame) -> Result<(), RunError> {
        self.wait()?;
        let frame = make();
        let entry = match self.entries.last() {
            Some(last) if last.time == frame.time => *last,
            last => Entry { index: last.map_or(0, |last| last.index + 1), time: frame.time },
        };
        self.entries.pop_if(|last| last.index == entry.index);
        let listing = (self.entries.len() < SHORT_COLLECTION
            || self.last_listed.elapsed() > LISTING_INTERVAL)
            .then(|| {
                self.last_listed = Instant::now();
                [&self.entries[..], &[entry]].concat()
            });
        let (folder, name) = (Arc::clone(&self.folder), frame_name(entry.index));
        let path = folder.path(&name);
        let writer = thread::Builder::new().name("frame writer".into()).spawn(move || {
            folder.write(&name, |out| vtu::write(&frame, out))?;
            drop(frame);
            listing.map_or(Ok(()), |entries| write_collection(&folder, &entries))?;
            Ok(entry)
        });
        self.in_flight = Some(writer.map_err(RunError::at(&path))?);
        Ok(())
    }

    /// Reports a failed write without waiting for one that is under way.
    pub(super) fn poll(&mut self) -> Result<(), RunError> {
        if self.in_flight.as_ref().is_some_and(JoinHandle::is_finished) { self.wait() } else { Ok(()) }
    }

    /// Waits until every frame is on disk and listed.
    pub(super) fn flush(&mut self) -> Result<&[Entry], RunError> {
        self.wait()?;
        if self.entries.len() > SHORT_COLLECTION {
            write_collection(&self.folder, &self.entries)?;
        }
        Ok(&self.entries)
    }

    fn wait(&mut self) -> Result<(), RunError> {
        if let Some(writer) = self.in_flight.take() {
            self.entries.push(writer.join().unwrap_or_else(|payload| panic::resume_unwind(payload))?);
        }
        Ok(())
    }
}

impl Drop for Frames {
    /// After another error, the writer must still not outlive the run.
    fn drop(&mut self) {
        if let Some(writer) = self.in_flight.take() {
            let _ = writer.join();
        }
    }
}

fn write_collection(folder: &Folder, entries: &[Entry]) -> Result<(), RunError> {
    folder.write(COLLECTION, |out| {
        writeln!(
            out,
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n  <Collection>"
        )?;
        for Entry { index, time } in entries {
            writeln!(out, "    <DataSet timestep=\"{time:?}\" file=\"{}\"/>", frame_name(*index))?;
        }
        writeln!(out, "  </Collection>\n</VTKFile>")
    })
}
