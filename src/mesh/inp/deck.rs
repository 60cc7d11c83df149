//! The lines of a deck: keywords and data, across included files.

use std::mem;
use std::path::{Path, PathBuf};

use crate::mesh::MeshError;
use crate::mesh::error::quoted;
use crate::mesh::scanner::FileScanner;

const MAX_DEPTH: usize = 16;
const MAX_INCLUDES: usize = 10_000;

/// A line such as `*Element, type=C3D8R`.
pub(super) struct InpKeyword {
    /// In capitals, with single spaces.
    pub name: String,
    parameters: Vec<(String, String)>,
}

impl InpKeyword {
    fn parse(line: &str) -> Self {
        let mut fields = fields(line.trim_start_matches('*'));
        let name = fields.next().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ");
        let parameters = fields
            .map(|field| field.split_once('=').unwrap_or((field, "")))
            .map(|(key, value)| (key.trim().to_uppercase(), value.trim().replace('"', "")))
            .collect();
        Self { name: name.to_uppercase(), parameters }
    }

    /// The value of a parameter named in capitals; empty for a flag.
    pub(super) fn get(&self, parameter: &str) -> Option<&str> {
        self.parameters.iter().find(|(key, _)| key == parameter).map(|(_, value)| value.as_str())
    }
}

/// The trimmed fields of a line, less the empty one after a closing comma. Quotes protect commas.
pub(super) fn fields(line: &str) -> impl Iterator<Item = &str> {
    let mut in_quotes = false;
    let separates = move |c| {
        in_quotes ^= c == '"';
        c == ',' && !in_quotes
    };
    line.trim_end_matches([',', ' ', '\t']).split(separates).map(str::trim)
}

/// A number as Fortran reads it: an empty field is zero, and the exponent may be a `D`.
pub(super) fn real(field: &str) -> Result<f64, String> {
    let value = if field.is_empty() { Ok(0.0) } else { field.parse() };
    let value = value.or_else(|_| field.replace(['d', 'D'], "e").parse::<f64>()).ok();
    value
        .filter(|value| value.is_finite())
        .ok_or_else(|| format!("expected a finite number, found {}", quoted(field)))
}

/// The number of a node or element.
pub(super) fn label(field: &str) -> Result<u32, String> {
    field.parse().map_err(|_| format!("expected a node or element number, found {}", quoted(field)))
}

pub(super) struct InpDeck<'a> {
    /// The file being read, and the folder of the files it includes; `None` if it may include none.
    file: (FileScanner<'a>, Option<PathBuf>),
    /// The files that wait for it to end, the main one first.
    outer: Vec<(FileScanner<'a>, Option<PathBuf>)>,
    includes: usize,
    line: String,
    /// `line` has been looked at but not used.
    held: bool,
}

impl<'a> InpDeck<'a> {
    pub(super) fn new(scanner: FileScanner<'a>, folder: Option<&Path>) -> Self {
        let file = (scanner, folder.map(Path::to_owned));
        Self { file, outer: Vec::new(), includes: 0, line: String::new(), held: false }
    }

    pub(super) fn error(&self, message: impl Into<String>) -> MeshError {
        self.file.0.error(message)
    }

    pub(super) fn file_error(&self, message: impl Into<String>) -> MeshError {
        self.file.0.file_error(message)
    }

    /// The next keyword, after any data that is left.
    pub(super) fn keyword(&mut self) -> Result<Option<InpKeyword>, MeshError> {
        while self.advance()? {
            if !self.line.starts_with('*') {
                continue;
            }
            let mut text = self.line.clone();
            // A closing comma continues the line, but is also left before data by mistake.
            while text.ends_with(',') && self.advance()? {
                let is_parameter = self.line.contains('=') || self.line.eq_ignore_ascii_case("generate");
                if self.line.starts_with('*') || !is_parameter {
                    self.held = true;
                    break;
                }
                text += &self.line;
            }
            return Ok(Some(InpKeyword::parse(&text)));
        }
        Ok(None)
    }

    /// Hands each data line of the present keyword to `read`.
    pub(super) fn data(&mut self, mut read: impl FnMut(&str) -> Result<(), String>) -> Result<(), MeshError> {
        while self.advance()? {
            if self.line.starts_with('*') {
                self.held = true;
                break;
            }
            read(&self.line).map_err(|message| self.error(message))?;
        }
        Ok(())
    }

    /// Goes on in the file that `keyword` names as its `INPUT`, if any, and then comes back.
    pub(super) fn follow_input(&mut self, keyword: &InpKeyword) -> Result<(), MeshError> {
        let Some(name) = keyword.get("INPUT") else { return Ok(()) };
        let Some(folder) = &self.file.1 else {
            return Err(self.error("a mesh read from memory cannot include files"));
        };
        self.includes += 1;
        if self.outer.len() >= MAX_DEPTH || self.includes > MAX_INCLUDES {
            return Err(self.error(format!(
                "includes go over {MAX_DEPTH} deep or {MAX_INCLUDES} in all; does a file include itself?"
            )));
        }
        // Abaqus looks beside the main file; people also expect it to look beside the including one.
        let name = name.replace('\\', "/");
        let beside_main = self.outer.first().and_then(|(_, folder)| Some(folder.as_ref()?.join(&name)));
        let path = beside_main.filter(|path| path.exists()).unwrap_or_else(|| folder.join(&name));
        let scanner =
            FileScanner::open(&path).map_err(|error| self.error(format!("cannot include {error}")))?;
        self.outer.push(mem::replace(&mut self.file, (scanner, path.parent().map(Path::to_owned))));
        Ok(())
    }

    /// Moves to the next line that is not blank, a comment or an `*INCLUDE`. False at the end.
    fn advance(&mut self) -> Result<bool, MeshError> {
        if mem::take(&mut self.held) {
            return Ok(true);
        }
        loop {
            if !self.file.0.rest_of_line(&mut self.line)? {
                let Some(outer) = self.outer.pop() else { return Ok(false) };
                self.file = outer;
                continue;
            }
            self.line.truncate(self.line.trim_end().len());
            self.line.drain(..self.line.len() - self.line.trim_start().len());
            if self.line.is_empty() || self.line.starts_with("**") {
                continue;
            }
            match self.line.starts_with('*').then(|| InpKeyword::parse(&self.line)) {
                Some(keyword) if keyword.name == "INCLUDE" => {
                    keyword.get("INPUT").ok_or_else(|| self.error("*INCLUDE needs INPUT=file"))?;
                    self.follow_input(&keyword)?;
                }
                _ => return Ok(true),
            }
        }
    }
}
