//! The lines of a deck's files, which include one another.

use std::path::{Path, PathBuf};
use std::{fs, mem};

use super::error::MeshError;
use super::scanner::FileScanner;

const MAX_DEPTH: usize = 16;
const MAX_INCLUDES: usize = 10_000;

struct OpenFile<'a> {
    scanner: FileScanner<'a>,
    /// The folder of the files that it includes; `None` if it may include none.
    folder: Option<PathBuf>,
}

pub(super) struct IncludeStack<'a> {
    current: OpenFile<'a>,
    /// The files that wait for the current one to end, the main one first.
    outer: Vec<OpenFile<'a>>,
    includes: usize,
}

impl<'a> IncludeStack<'a> {
    pub(super) fn new(scanner: FileScanner<'a>, folder: Option<&Path>) -> Self {
        Self {
            current: OpenFile { scanner, folder: folder.map(Path::to_owned) },
            outer: Vec::new(),
            includes: 0,
        }
    }

    /// An error at the line that was last read.
    pub(super) fn error(&self, message: impl Into<String>) -> MeshError {
        self.current.scanner.error(message)
    }

    /// The file and the number of that line.
    pub(super) fn place(&self) -> (&str, u64) {
        (&self.current.scanner.name, self.current.scanner.last_line())
    }

    pub(super) fn file_error(&self, message: impl Into<String>) -> MeshError {
        self.current.scanner.file_error(message)
    }

    /// Replaces `line` by the next one of the current file, with no blanks at its end. False at the end of that file.
    pub(super) fn next_line(&mut self, line: &mut String) -> Result<bool, MeshError> {
        let found = self.current.scanner.rest_of_line(line)?;
        // Joining files on Windows leaves byte-order marks and the end-of-file mark of DOS among the lines.
        line.drain(..line.len() - line.trim_start_matches(['\u{FEFF}', '\u{1A}']).len());
        line.truncate(line.trim_end().len());
        Ok(found)
    }

    /// Goes on in the file `name`. It is sought beside the main file, in the `search_path` from there, and beside the
    /// current file.
    pub(super) fn enter(&mut self, name: &str, search_path: &[String]) -> Result<(), MeshError> {
        let main = self.outer.first().unwrap_or(&self.current);
        let (Some(main), Some(own)) = (&main.folder, &self.current.folder) else {
            return Err(self.error("a mesh read from memory cannot include files"));
        };
        self.includes += 1;
        if self.outer.len() >= MAX_DEPTH || self.includes > MAX_INCLUDES {
            return Err(self.error(format!(
                "includes go over {MAX_DEPTH} deep or {MAX_INCLUDES} in all; does a file include itself?"
            )));
        }
        let name = name.replace('\\', "/");
        let mut paths = vec![main.join(&name)];
        paths.extend(search_path.iter().map(|folder| main.join(folder.replace('\\', "/")).join(&name)));
        paths.push(own.join(&name));
        let found = paths.iter().find(|path| path.exists()).cloned();
        let found = found.or_else(|| paths.iter().find_map(|path| in_any_case(path)));
        let path = found.unwrap_or_else(|| own.join(&name));
        let scanner =
            FileScanner::open(&path).map_err(|error| self.error(format!("cannot include {error}")))?;
        let file = OpenFile { scanner, folder: path.parent().map(Path::to_owned) };
        self.outer.push(mem::replace(&mut self.current, file));
        Ok(())
    }

    /// Goes back to the file that included the current one. False if that is the main file.
    pub(super) fn leave(&mut self) -> bool {
        self.outer.pop().map(|outer| self.current = outer).is_some()
    }
}

/// The one existing path that differs from `path` only in capitals, which Windows does not tell apart.
fn in_any_case(path: &Path) -> Option<PathBuf> {
    let mut found = PathBuf::from(".");
    for part in path {
        if found.join(part).exists() {
            found.push(part);
            continue;
        }
        let names = fs::read_dir(&found).ok()?.flatten().map(|entry| entry.file_name());
        let [name] = &names.filter(|name| name.eq_ignore_ascii_case(part)).collect::<Vec<_>>()[..] else {
            return None;
        };
        found.push(name);
    }
    Some(found)
}
