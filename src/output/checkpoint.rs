//! `checkpoint.bin`: a signature, a version, the recorder's state, the simulation's, and a CRC-32 of it all.
//!
//! Several ranks each write their state to a piece of their own, and the recorder's state lists the pieces instead.

use std::fs;
use std::io::{self, BufWriter, Write};

use serde::{Deserialize, Serialize};

use super::folder::{CHECKPOINT, Folder, HISTORY, PIECES, checkpoint_piece_name};
use super::frames::Entry;
use super::history::Extent;
use super::report::Gallery;
use super::{RunError, Seconds, agree};
use crate::comm::Communicator;
use crate::solve::{Piece, Simulation};

const SIGNATURE: &[u8] = b"impinge checkpoint\n";
/// Raise it whenever [`Record`], what [`Simulation::save`] writes or a [`Piece`] changes, or the order of the nodes, the
/// cells or their corners does.
/// No release wrote a version below 4.
const VERSION: u32 = 4;

/// What the output must remember to go on as if the run had never stopped.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Record {
    model: Identity,
    pub history: Extent,
    pub frames: Vec<Entry>,
    pub gallery: Gallery,
    pub largest_energy_error: f64,
    pub seconds: Seconds,
    /// The number of the last checkpoint in pieces, and the checksum of each; none for a single process.
    generation: usize,
    pieces: Vec<u32>,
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

    /// What a rank other than the first needs of it.
    pub(super) fn for_guest(&self, gallery: Gallery) -> Self {
        Self { frames: self.frames.clone(), gallery, generation: self.generation, ..Self::default() }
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

pub(super) fn write(
    folder: &Folder,
    record: &mut Record,
    simulation: &Simulation,
    comm: &Communicator,
) -> Result<(), RunError> {
    let name = |record: &Record, rank: usize| checkpoint_piece_name(record.generation, rank);
    let written = if comm.is_serial() {
        record.pieces.clear();
        write_head(folder, record, |out| simulation.save(out))
    } else {
        record.generation += 1;
        agree(comm, (0..comm.size()).try_for_each(|rank| folder.claim(&name(record, rank)).map(drop)))?;
        let mut checksum = 0;
        let written = folder.write(&name(record, comm.rank()), |file| {
            checksum = checksummed(file, |out| Simulation::put(out, &(&record.gallery, simulation.piece())))?;
            sync(file)
        });
        record.pieces = comm.gather(agree(comm, written.map(|()| checksum))?);
        let gallery = std::mem::take(&mut record.gallery);
        let written = if comm.is_root() { write_head(folder, record, |_| Ok(())) } else { Ok(()) };
        record.gallery = gallery;
        written
    };
    let kept = (0..record.pieces.len()).map(|rank| name(record, rank)).collect();
    agree(comm, written.and_then(|()| folder.remove_within(PIECES, &kept)))
}

fn write_head(
    folder: &Folder,
    record: &Record,
    state: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), RunError> {
    folder.write(CHECKPOINT, |file| {
        let checksum = checksummed(file, |out| {
            out.write_all(SIGNATURE)?;
            out.write_all(&VERSION.to_le_bytes())?;
            Simulation::put(out, record)?;
            state(out)
        })?;
        file.write_all(&checksum.to_le_bytes())?;
        sync(file)
    })
}

/// Returns the checksum of what `fill` writes.
fn checksummed(file: &mut dyn Write, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<u32> {
    // Buffered in front too, as the checksum is slow on a few bytes at a time.
    let mut out = BufWriter::new(Checksummed(file, crc32fast::Hasher::new()));
    fill(&mut out)?;
    Ok(out.into_inner().map_err(io::IntoInnerError::into_error)?.1.finalize())
}

/// The old checkpoint must not go before the new one is on the disk.
fn sync(file: &mut BufWriter<fs::File>) -> io::Result<()> {
    file.flush()?;
    file.get_ref().sync_data()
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
    let (mut record, state) = postcard::take_from_bytes::<Record>(body).map_err(|_| damaged())?;
    if record.model != Identity::new(fingerprint, simulation) {
        return Err("the model has changed since the checkpoint; `end_time` and `max_steps` may, \
                    but not the mesh, the physics or the scheme"
            .into());
    }
    if !record.history.is_intact(&folder.path(HISTORY)) {
        return Err(format!("{HISTORY} is missing or has changed since the checkpoint"));
    }
    if record.pieces.is_empty() {
        simulation.restore(state)?;
        return Ok(Some(record));
    }
    let mut galleries = Vec::new();
    simulation.restore_pieces(record.pieces.iter().enumerate().map(|(rank, &checksum)| {
        let name = checkpoint_piece_name(record.generation, rank);
        let bytes =
            fs::read(folder.path(&name)).map_err(|error| format!("{name} cannot be read: {error}"))?;
        let opened = (crc32fast::hash(&bytes) == checksum)
            .then(|| postcard::from_bytes::<(Gallery, Piece)>(&bytes).ok());
        let (gallery, piece) = opened.flatten().ok_or_else(|| format!("{name} is damaged"))?;
        galleries.push(gallery);
        Ok(piece)
    }))?;
    record.gallery = Gallery::join(galleries);
    Ok(Some(record))
}
