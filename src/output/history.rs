//! `history.csv`, which a resumed run takes up at the very byte where its checkpoint left it.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::RunError;

const BUFFER: usize = 1 << 16;

/// How much of the file has been written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Extent {
    pub rows: u64,
    bytes: u64,
    checksum: u32,
}

impl Extent {
    /// Whether the file at `path` still begins with what this extent covered.
    pub(super) fn is_intact(self, path: &Path) -> bool {
        let measure = || {
            let (mut file, mut buffer) = (File::open(path)?.take(self.bytes), vec![0; BUFFER]);
            let mut found = Self { rows: self.rows, ..Self::default() };
            while let count @ 1.. = file.read(&mut buffer)? {
                found.extend(&buffer[..count]);
            }
            io::Result::Ok(found)
        };
        measure().is_ok_and(|found| found == self)
    }

    fn extend(&mut self, bytes: &[u8]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum);
        hasher.update(bytes);
        self.checksum = hasher.finalize();
        self.bytes += bytes.len() as u64;
    }
}

pub(super) struct History {
    path: PathBuf,
    file: File,
    written: Extent,
    /// Whole lines that wait to be written.
    pending: Vec<u8>,
    pending_rows: u64,
}

impl History {
    /// Drops whatever lies beyond `extent`, and writes the header if that was everything.
    pub(super) fn open(path: PathBuf, extent: Extent, columns: &[String]) -> Result<Self, RunError> {
        let file = OpenOptions::new()
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)
            .map_err(RunError::at(&path))?;
        let mut history =
            Self { path, file, written: extent, pending: Vec::with_capacity(2 * BUFFER), pending_rows: 0 };
        history.cut_back().map_err(RunError::at(&history.path))?;
        if extent.bytes == 0 {
            history
                .pending
                .extend(columns.iter().map(|name| header_field(name)).collect::<Vec<_>>().join(",").bytes());
            history.pending.push(b'\n');
        }
        Ok(history)
    }

    pub(super) fn push(&mut self, row: &[f64]) -> Result<(), RunError> {
        let mut digits = ryu::Buffer::new();
        for (column, &value) in row.iter().enumerate() {
            if column > 0 {
                self.pending.push(b',');
            }
            // Adding zero turns -0 into 0.
            let text = digits.format(value + 0.0);
            self.pending.extend(text.strip_suffix(".0").unwrap_or(text).as_bytes());
        }
        self.pending.push(b'\n');
        self.pending_rows += 1;
        if self.pending.len() >= BUFFER {
            self.flush()?;
        }
        Ok(())
    }

    pub(super) fn flush(&mut self) -> Result<Extent, RunError> {
        if let Err(error) = self.file.write_all(&self.pending) {
            // Half a number would read as a whole, wrong one.
            let _ = self.cut_back();
            return Err(RunError::at(&self.path)(error));
        }
        self.written.extend(&self.pending);
        self.written.rows += self.pending_rows;
        self.pending.clear();
        self.pending_rows = 0;
        Ok(self.written)
    }

    /// Like [`History::flush`], and safe from a power cut.
    pub(super) fn sync(&mut self) -> Result<Extent, RunError> {
        let extent = self.flush()?;
        self.file.sync_data().map_err(RunError::at(&self.path))?;
        Ok(extent)
    }

    fn cut_back(&mut self) -> io::Result<()> {
        self.file.set_len(self.written.bytes)?;
        self.file.seek(SeekFrom::Start(self.written.bytes)).map(drop)
    }
}

/// A column name as CSV that a spreadsheet shows as text and never evaluates.
fn header_field(name: &str) -> String {
    let mut field = String::new();
    // Spreadsheets in many locales also start a cell after a semicolon or a tab.
    let mut starts_cell = true;
    for letter in name.chars() {
        if starts_cell && matches!(letter, '=' | '+' | '-' | '@') {
            field.push('\'');
        }
        starts_cell =
            matches!(letter, ';' | '\t' | '\n' | '\r') || (starts_cell && matches!(letter, ' ' | '"'));
        field.push(letter);
    }
    if field.contains([',', '"', '\n', '\r']) { format!("\"{}\"", field.replace('"', "\"\"")) } else { field }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn names_stay_text() {
        assert_eq!(header_field("tip-1.ux"), "tip-1.ux");
        assert_eq!(header_field("=SUM(1,2).ux"), "\"'=SUM(1,2).ux\"");
        assert_eq!(header_field(" @a;-b\".x"), "\" '@a;'-b\"\".x\"");
    }

    #[test]
    fn a_reopened_history_goes_on_from_its_extent() {
        let folder = tempfile::tempdir().unwrap();
        let (path, columns) = (folder.path().join("history.csv"), ["step".to_owned(), "time".to_owned()]);
        let mut history = History::open(path.clone(), Extent::default(), &columns).unwrap();
        history.push(&[-0.0, 0.1 + 0.2]).unwrap();
        let extent = history.flush().unwrap();
        history.push(&[1.0, 123_456.789]).and_then(|()| history.flush()).unwrap();
        assert!(extent.is_intact(&path));

        let mut history = History::open(path.clone(), extent, &columns).unwrap();
        assert_eq!(history.push(&[10.0, 1e-30]).and_then(|()| history.flush()).unwrap().rows, 2);
        assert_eq!(fs::read_to_string(&path).unwrap(), "step,time\n0,0.30000000000000004\n10,1e-30\n");
        fs::write(&path, "step,time\n0,0.30000000000000005\n").unwrap();
        assert!(!extent.is_intact(&path));
    }
}
