//! Words, lines and bytes from a stream, so that no file is ever held whole.

use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::path::Path;

use super::error::{FilePosition, MeshError};
use crate::text;

const BUFFER: usize = 1 << 16;
/// Bounds the memory taken by a file that is not text at all.
const LONGEST_LINE: usize = 1 << 24;

pub(super) struct FileScanner<'a> {
    source: Box<dyn Read + 'a>,
    pub name: String,
    size: u64,
    buffer: Vec<u8>,
    /// The unread part of `buffer` begins here.
    next: usize,
    /// The bytes of the file that come before `buffer`.
    offset: u64,
    /// The line that `next` is on.
    line: u64,
    /// The line of the last word or line returned.
    last_line: u64,
    /// Whether the file is binary. Lines then end only at `\n`, and places are given in bytes.
    pub binary: bool,
}

impl<'a> FileScanner<'a> {
    pub(super) fn open(path: &Path) -> Result<Self, MeshError> {
        let name = path.display().to_string();
        let failed = |error: io::Error| match error.kind() {
            io::ErrorKind::NotFound => MeshError::new(&name, None, "there is no such file"),
            _ => MeshError::new(&name, None, format!("cannot be read: {error}")),
        };
        // Checked before opening, which would wait for ever on a pipe.
        let metadata = fs::metadata(path).map_err(failed)?;
        if !metadata.is_file() {
            return Err(MeshError::new(&name, None, "is a folder or a device, not a file"));
        }
        Self::new(Box::new(File::open(path).map_err(failed)?), metadata.len(), &name)
    }

    pub(super) fn new(source: Box<dyn Read + 'a>, size: u64, name: &str) -> Result<Self, MeshError> {
        let (name, buffer) = (name.to_owned(), Vec::new());
        let mut scanner =
            Self { source, name, size, buffer, next: 0, offset: 0, line: 1, last_line: 1, binary: false };
        scanner.fill()?;
        match scanner.buffer[..] {
            [0xEF, 0xBB, 0xBF, ..] => scanner.next = 3,
            [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [0, 1..128, 0, 1..128, ..] | [1..128, 0, 1..128, 0, ..] => {
                while scanner.fill()? {}
                let text = text::decode(&scanner.buffer).map_err(|message| scanner.file_error(message))?;
                scanner.size = text.len() as u64;
                scanner.source = Box::new(Cursor::new(text));
                scanner.buffer = Vec::new();
                scanner.fill()?;
            }
            _ => {}
        }
        Ok(scanner)
    }

    /// Some of what comes next, without consuming it: at first, the head of the file.
    pub(super) fn ahead(&self) -> &[u8] {
        &self.buffer[self.next..]
    }

    pub(super) fn remaining(&self) -> u64 {
        self.size.saturating_sub(self.offset + self.next as u64)
    }

    pub(super) fn last_line(&self) -> u64 {
        self.last_line
    }

    /// An error at what was last read.
    #[cold]
    pub(super) fn error(&self, message: impl Into<String>) -> MeshError {
        let place = if self.binary {
            FilePosition::Byte(self.offset + self.next as u64)
        } else {
            FilePosition::Line(self.last_line)
        };
        MeshError::new(&self.name, Some(place), message)
    }

    /// An error in the file as a whole.
    pub(super) fn file_error(&self, message: impl Into<String>) -> MeshError {
        MeshError::new(&self.name, None, message)
    }

    #[cold]
    pub(super) fn cut_short(&self) -> MeshError {
        self.error("the file ends in the middle of a section; it was cut short, so export it again")
    }

    /// The next run of bytes between white space; empty at the end of the file.
    #[inline]
    pub(super) fn word(&mut self) -> Result<&[u8], MeshError> {
        while let Some(byte) = self.peek()? {
            match byte {
                b'\n' | b'\r' => self.skip_line_end()?,
                _ if byte.is_ascii_whitespace() => self.next += 1,
                _ => {
                    self.last_line = self.line;
                    break;
                }
            }
        }
        let length = self.length_until(|byte| byte.is_ascii_whitespace())?;
        self.next += length;
        Ok(&self.buffer[self.next - length..self.next])
    }

    /// Replaces `text` by the rest of the line. False at the end of the file.
    pub(super) fn rest_of_line(&mut self, text: &mut String) -> Result<bool, MeshError> {
        text.clear();
        if self.peek()?.is_none() {
            return Ok(false);
        }
        self.last_line = self.line;
        let binary = self.binary;
        let length = self.length_until(|byte| byte == b'\n' || (byte == b'\r' && !binary))?;
        let bytes = &self.ahead()[..length];
        match str::from_utf8(bytes) {
            Ok(line) => text.push_str(line),
            Err(_) => *text = text::decode(bytes).map_err(|message| self.error(message))?,
        }
        self.next += length;
        self.skip_line_end()?;
        Ok(true)
    }

    #[inline]
    pub(super) fn bytes<const N: usize>(&mut self) -> Result<[u8; N], MeshError> {
        loop {
            if let Some(&bytes) = self.ahead().first_chunk() {
                self.next += N;
                return Ok(bytes);
            }
            if !self.fill()? {
                return Err(self.cut_short());
            }
        }
    }

    /// Moves past the next `marker`, through text or binary data. False if there is none.
    pub(super) fn skip_past(&mut self, marker: &[u8]) -> Result<bool, MeshError> {
        loop {
            while self.ahead().len() < marker.len() {
                if !self.fill()? {
                    return Ok(false);
                }
            }
            if self.ahead().starts_with(marker) {
                self.next += marker.len();
                return Ok(true);
            }
            match self.ahead()[0] {
                b'\n' | b'\r' => self.skip_line_end()?,
                _ => self.next += 1,
            }
        }
    }

    /// Consumes the `\n`, `\r\n` or `\r` that comes next, if the file has not ended.
    fn skip_line_end(&mut self) -> Result<(), MeshError> {
        if self.peek()? == Some(b'\r') {
            self.next += 1;
            // A file converted for Windows twice has `\r\r\n`. That is no blank line, which LS-DYNA would count.
            if self.ahead().len() < 2 {
                self.fill()?;
            }
            self.next += usize::from(!self.binary && self.ahead().starts_with(b"\r\n"));
        }
        if self.peek()? == Some(b'\n') {
            self.next += 1;
        }
        self.line += 1;
        Ok(())
    }

    #[inline]
    fn peek(&mut self) -> Result<Option<u8>, MeshError> {
        if self.next == self.buffer.len() {
            self.fill()?;
        }
        Ok(self.buffer.get(self.next).copied())
    }

    /// Buffers everything up to the first byte that `ends`, or the end of the file.
    #[inline]
    fn length_until(&mut self, ends: impl Fn(u8) -> bool) -> Result<usize, MeshError> {
        let mut searched = 0;
        loop {
            if let Some(more) = self.ahead()[searched..].iter().position(|&byte| ends(byte)) {
                return Ok(searched + more);
            }
            searched = self.ahead().len();
            if searched > LONGEST_LINE {
                return Err(self.error("a line runs on for over 16 MB; the file is damaged"));
            }
            if !self.fill()? {
                return Ok(searched);
            }
        }
    }

    /// Drops what has been read and buffers more. False at the end of the file.
    #[cold]
    fn fill(&mut self) -> Result<bool, MeshError> {
        self.buffer.drain(..self.next);
        self.offset += self.next as u64;
        self.next = 0;
        match self.source.by_ref().take(BUFFER as u64).read_to_end(&mut self.buffer) {
            Ok(count) => Ok(count > 0),
            Err(error) => Err(self.file_error(format!("cannot be read: {error}"))),
        }
    }
}
