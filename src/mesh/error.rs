//! What is wrong with a mesh, and where.

use std::fmt;

/// A place in a mesh file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FilePosition {
    Line(u64),
    /// The offset in a binary file.
    Byte(u64),
}

/// Why a mesh cannot be read or built. It prints as the file, the line or byte, the fault and its remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct MeshError(Box<MeshErrorDetails>);

/// The contents of a [`MeshError`]. They are boxed, because every number that is read returns a `Result`.
#[derive(Clone, Debug, PartialEq, Eq)]
struct MeshErrorDetails {
    file: Option<String>,
    place: Option<FilePosition>,
    message: String,
}

impl MeshError {
    pub(super) fn new(file: &str, place: Option<FilePosition>, message: impl Into<String>) -> Self {
        Self(Box::new(MeshErrorDetails { file: Some(file.to_owned()), place, message: message.into() }))
    }

    /// Another fault at the same place.
    pub(super) fn with_message(mut self, message: String) -> Self {
        self.0.message = message;
        self
    }

    /// The fault and its remedy, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The file at fault, if the mesh has one.
    pub(crate) fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line at fault, from 1, if the file is text and one line is to blame.
    pub fn line(&self) -> Option<u64> {
        match self.0.place {
            Some(FilePosition::Line(line)) => Some(line),
            _ => None,
        }
    }
}

impl From<String> for MeshError {
    fn from(message: String) -> Self {
        Self(Box::new(MeshErrorDetails { file: None, place: None, message }))
    }
}

impl fmt::Display for MeshError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.0.file, self.0.place) {
            (Some(file), Some(FilePosition::Line(line))) => write!(out, "{file}:{line}: ")?,
            (Some(file), Some(FilePosition::Byte(byte))) => write!(out, "{file}, byte {byte}: ")?,
            (Some(file), None) => write!(out, "{file}: ")?,
            (None, _) => {}
        }
        out.write_str(&self.0.message)
    }
}

/// The start of `text` in backquotes, safe to print whatever the file holds.
pub(crate) fn quoted(text: impl AsRef<[u8]>) -> String {
    const SHOWN: usize = 40;
    let text = String::from_utf8_lossy(text.as_ref());
    let start: String = text.chars().take(SHOWN).map(|c| if c.is_control() { '?' } else { c }).collect();
    format!("`{start}{}`", if text.chars().nth(SHOWN).is_some() { "..." } else { "" })
}
