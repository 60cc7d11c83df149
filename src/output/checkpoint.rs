//! `checkpoint.bin`: a signature, a version, the recorder's state, the simulation's, and a CRC-32 of it all.

use std::fs;
use std::io::{self, BufWriter, Write};

use serde::{Deserialize, Serialize};

use super::folder::{CHECKPOINT, Folder, HISTORY};
use super::frames::Entry;
use super::history::Extent;
use super::report::Gallery;
use super::{RunError, Seconds};
use crate::solve::Simulation;

const SIGNATURE: &[u8] = b"impinge checkpoint\n";
/// Raise it whenever [`Record`] or what [`Simulation::save`] writes changes.
const VERSION: u32 = 1;

/// What the output must remember to go on as if the run had never stopped.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Record {
    model: Identity,
    pub history: Extent,
    pub frames: Vec<Entry>,
    pub gallery: Gallery,
    pub largest_energy_error: f64,
    pub seconds: Seconds,
}

/// More than the fingerprint, which a model built in code does not have.
#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Identity {
    fingerprint: u64,
    nodes: usize,
    elements: usize,
    columns: Vec<String>,
}

impl Identity {
    fn new(fingerprint: u64, simulation: &Simulation) -> Self {
        let (overview, columns) = (simulation.overview(), simulation.columns().to_vec());
        Self { fingerprint, nodes: overview.nodes, elements: overview.elements, columns }
    }
}

impl Record {
    pub(super) fn new(fingerprint: u64, simulation: &Simulation) -> Self {
        Self { model: Identity::new(fingerprint, simulation), ..Self::default() }
    }
}

struct Checksummed<W>(W, crc32fast::Hasher);

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.0.write(bytes)?;
        self.1.update(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

pub(super) fn write(folder: &Folder, record: &Record, simulation: &Simulation) -> Result<(), RunError> {
    folder.write(CHECKPOINT, |file| {
        // Buffered in front too, as the checksum is slow on a few bytes at a time.
        let mut out = BufWriter::new(Checksummed(&mut *file, crc32fast::Hasher::new()));
        out.write_all(SIGNATURE)?;
        out.write_all(&VERSION.to_le_bytes())?;
        out.write_all(&postcard::to_stdvec(record).map_err(io::Error::other)?)?;
        simulation.save(&mut out)?;
        let checksum = out.into_inner().map_err(io::IntoInnerError::into_error)?.1.finalize();
        file.write_all(&checksum.to_le_bytes())?;
        file.flush()?;
        // The old checkpoint must not go before the new one is on the disk.
        file.get_ref().sync_data()
    })
}

/// Restores `simulation` from the folder's checkpoint, if it has one. Changes no file.
pub(super) fn restore(
    folder: &Folder,
    fingerprint: u64,
    simulation: &mut Simulation,
) -> Result<Option<Record>, String> {
    let bytes = match fs::read(folder.path(CHECKPOINT)) {
        Ok(bytes) => bytes,
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        Err(error) => return Err(format!("{CHECKPOINT} cannot be read: {error}")),
    };
    let damaged = || format!("{CHECKPOINT} is damaged");
    let (body, checksum) = bytes.split_last_chunk().ok_or_else(damaged)?;
    if crc32fast::hash(body) != u32::from_le_bytes(*checksum) {
        return Err(damaged());
    }
    let (version, body) =
        body.strip_prefix(SIGNATURE).and_then(<[u8]>::split_first_chunk).ok_or_else(damaged)?;
    let version = u32::from_le_bytes(*version);
    if version != VERSION {
        return Err(format!(
            "{CHECKPOINT} is of version {version}, and this impinge reads version {VERSION}"
        ));
    }
    let (record, state) = postcard::take_from_bytes::<Record>(body).map_err(|_| damaged())?;
    if record.model != Identity::new(fingerprint, simulation) {
        return Err("the model has changed since the checkpoint; `end_time` and `max_steps` may, \
                    but not the mesh, the physics or the scheme"
            .into());
    }
    if !record.history.is_intact(&folder.path(HISTORY)) {
        return Err(format!("{HISTORY} is missing or has changed since the checkpoint"));
    }
    simulation.restore(state)?;
    Ok(Some(record))
}
