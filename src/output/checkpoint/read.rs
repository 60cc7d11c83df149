//! Reads a checkpoint of any released version, and puts a simulation into its state.

use std::{fs, io};

use super::file::{self, CACHE, MODEL, OLDEST_VERSION, OUTPUT, PICTURES, STATE, VERSION, take};
use super::record::Record;
use super::v4;
use crate::output::folder::{CHECKPOINT, Folder, HISTORY};
use crate::output::history;
use crate::output::report::SnapshotStore;
use crate::solve::Simulation;
use crate::solve::signature::Signature;
use crate::solve::state::{self, State, cache::Cache};

/// All sections of a checkpoint and of its pieces.
#[derive(Default)]
struct Checkpoint {
    signature: Option<Signature>,
    record: Record,
    snapshots: Vec<SnapshotStore>,
    state: State,
    cache: Option<Cache>,
}

impl Checkpoint {
    fn read(body: &[u8], folder: &Folder, simulation: &Simulation) -> Result<Self, String> {
        let mut checkpoint = Self::default();
        checkpoint.add_sections(body)?;
        let stored = checkpoint.signature.as_ref().ok_or_else(|| file::damaged(CHECKPOINT))?;
        if let Some(key) = simulation.signature.first_change(stored) {
            return Err(file::model_has_changed(&format!(" at `{key}`")));
        }
        for piece in file::pieces(folder, checkpoint.record.generation, checkpoint.record.pieces.clone()) {
            checkpoint.add_sections(&piece?)?;
        }
        Ok(checkpoint)
    }

    fn add_sections(&mut self, mut bytes: &[u8]) -> Result<(), String> {
        while !bytes.is_empty() {
            match take::<String>(&mut bytes)?.as_str() {
                MODEL => self.signature = Some(take(&mut bytes)?),
                OUTPUT => self.record = take(&mut bytes)?,
                PICTURES => self.snapshots.push(take(&mut bytes)?),
                STATE => self.state.add(take(&mut bytes)?),
                CACHE => self.cache = Some(take(&mut bytes)?),
                tag => {
                    return Err(format!(
                        "{CHECKPOINT} was written by a later impinge (unknown section `{tag}`)"
                    ));
                }
            }
        }
        Ok(())
    }
}

/// Restores `simulation` from the folder's checkpoint, if it has one, and returns what the output remembered. It
/// changes no file. An error says why the run cannot be resumed.
pub(in crate::output) fn restore(
    folder: &Folder,
    simulation: &mut Simulation,
) -> Result<Option<(Record, SnapshotStore)>, String> {
    let bytes = match fs::read(folder.path(CHECKPOINT)) {
        Ok(bytes) => bytes,
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        Err(error) => return Err(format!("{CHECKPOINT} cannot be read: {error}")),
    };
    let Checkpoint { record, snapshots, state, cache, .. } = match file::unpack(&bytes)? {
        (VERSION, body) => Checkpoint::read(body, folder, simulation)?,
        (4, body) => {
            let (record, snapshots, state) = v4::migrate(body, folder, simulation)?;
            Checkpoint { record, snapshots, state, ..Checkpoint::default() }
        }
        (version, _) => {
            return Err(format!(
                "{CHECKPOINT} is of version {version}, and this impinge reads versions {OLDEST_VERSION} to {VERSION}"
            ));
        }
    };
    drop(bytes);
    if !history::is_intact(&folder.path(HISTORY), record.history, &record.columns, simulation.columns()) {
        return Err(format!("{HISTORY} is missing or has changed since the checkpoint"));
    }
    state::restore(simulation, state).map_err(|misfit| misfit.to_string())?;
    cache.map_or(Ok(()), |cache| cache.apply(simulation))?;
    Ok(Some((record, SnapshotStore::join(snapshots))))
}
