//! The lines of a deck: keywords and data, across included files.

use std::mem;
use std::path::Path;
use std::sync::Arc;

use super::syntax::{InpKeyword, continues_keyword};
use crate::mesh::MeshError;
use crate::mesh::includes::IncludeStack;
use crate::mesh::scanner::FileScanner;

/// A line of a deck, and where it is.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct InpLine {
    pub file: Arc<str>,
    pub number: usize,
    pub text: String,
}

pub(super) struct InpDeck<'a> {
    files: IncludeStack<'a>,
    line: String,
    /// `line` has been looked at but not used.
    held: bool,
    /// The first line of the last keyword.
    pub keyword_line: InpLine,
}

impl<'a> InpDeck<'a> {
    pub(super) fn new(scanner: FileScanner<'a>, folder: Option<&Path>) -> Self {
        Self {
            files: IncludeStack::new(scanner, folder),
            line: String::new(),
            held: false,
            keyword_line: InpLine::default(),
        }
    }

    pub(super) fn error(&self, message: impl Into<String>) -> MeshError {
        self.files.error(message)
    }

    pub(super) fn file_error(&self, message: impl Into<String>) -> MeshError {
        self.files.file_error(message)
    }

    /// Places a fault at the present line.
    pub(super) fn locate<T>(&self, result: Result<T, String>) -> Result<T, MeshError> {
        result.map_err(|message| self.error(message))
    }

    /// The next keyword, after any data that is left.
    pub(super) fn keyword(&mut self) -> Result<Option<InpKeyword>, MeshError> {
        while self.advance()? {
            if !self.line.starts_with('*') {
                continue;
            }
            self.keyword_line = self.placed_line();
            let mut text = self.line.clone();
            while text.ends_with(',') && self.advance()? {
                if !continues_keyword(&self.line) {
                    self.held = true;
                    break;
                }
                text += &self.line;
            }
            return Ok(Some(InpKeyword::parse(&text)));
        }
        Ok(None)
    }

    /// Moves to the next data line of the present keyword. False if it has no more.
    pub(super) fn next_data(&mut self) -> Result<bool, MeshError> {
        let found = self.advance()?;
        self.held = found && self.line.starts_with('*');
        Ok(found && !self.held)
    }

    pub(super) fn line(&self) -> &str {
        &self.line
    }

    /// The present line, with its place.
    pub(super) fn placed_line(&self) -> InpLine {
        let ((name, number), last) = (self.files.place(), &self.keyword_line.file);
        let file = if **last == *name { last.clone() } else { name.into() };
        InpLine { file, number: number as usize, text: self.line.clone() }
    }

    /// Whether the present line holds only commas, as a spreadsheet saves an empty row.
    pub(super) fn is_empty_row(&self) -> bool {
        self.line.bytes().all(|byte| matches!(byte, b',' | b' ' | b'\t'))
    }

    /// Hands each data line of the present keyword to `read`, unless it is an empty row.
    pub(super) fn data(&mut self, mut read: impl FnMut(&str) -> Result<(), String>) -> Result<(), MeshError> {
        while self.next_data()? {
            if !self.is_empty_row() {
                self.locate(read(&self.line))?;
            }
        }
        Ok(())
    }

    /// Goes on in the file that `keyword` names as its `INPUT`, if any, and then comes back.
    pub(super) fn follow_input(&mut self, keyword: &InpKeyword) -> Result<(), MeshError> {
        let Some(name) = keyword.get("INPUT") else { return Ok(()) };
        if self.held {
            return Err(self
                .error(format!("the {} line before this one ends in a comma; remove it", keyword.spelled)));
        }
        self.files.enter(name, &[])
    }

    /// Moves to the next line that is not blank, a comment or an `*INCLUDE`. False at the end.
    fn advance(&mut self) -> Result<bool, MeshError> {
        if mem::take(&mut self.held) {
            return Ok(true);
        }
        while self.next_line()? {
            if !self.line.starts_with('*') || InpKeyword::parse(&self.line).name != "INCLUDE" {
                return Ok(true);
            }
            let mut text = self.line.clone();
            if text.ends_with(',') && !text.contains('=') && self.next_line()? {
                text += &self.line;
            }
            let keyword = InpKeyword::parse(&text);
            self.locate(keyword.required("INPUT"))?;
            self.follow_input(&keyword)?;
        }
        Ok(false)
    }

    /// Moves to the next line that is not blank or a comment. False at the end.
    fn next_line(&mut self) -> Result<bool, MeshError> {
        loop {
            if self.files.next_line(&mut self.line)? {
                self.line.drain(..self.line.len() - self.line.trim_start().len());
                if !self.line.is_empty() && !self.line.starts_with("**") {
                    return Ok(true);
                }
            } else if !self.files.leave() {
                return Ok(false);
            }
        }
    }
}
