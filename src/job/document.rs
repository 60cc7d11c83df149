//! A job as TOML: its keys, the line that each came from, and the overrides.

use std::collections::BTreeMap;

use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::error::{Diagnostic, JobError};
use super::paths;
use crate::deck::{DeckRemark, ImportedJob};
use crate::mesh::inp::InpLine;
use crate::problem::Problem;
use crate::text::abridged;

/// Syntax errors beyond these mostly follow from the first, or mean that the file is not a job.
const MOST_SYNTAX_ERRORS: usize = 10;
/// A line is quoted in a message up to this many characters.
const WIDEST_QUOTE: usize = 120;
/// No key of a job has nearly this many parts.
const MOST_KEY_PARTS: usize = 16;
const DOS_END_OF_FILE: char = '\u{1A}';

/// Where a key was given.
#[derive(Clone, Debug)]
enum KeyOrigin {
    /// The byte at which the key stands.
    Text(usize),
    /// The override, as it is shown.
    Override(String),
    /// The line of the deck that its table was translated from.
    Deck(InpLine),
}

#[derive(Clone, Debug)]
pub(super) struct Document {
    /// What messages call the file.
    name: String,
    text: String,
    pub table: Table,
    origins: BTreeMap<Vec<String>, KeyOrigin>,
    /// Overrides that could not be applied.
    pub refused: Vec<Diagnostic>,
    /// What the translation of a deck has to say.
    pub notes: Vec<Problem>,
}

impl Document {
    pub fn parse(name: String, text: &str) -> Result<Self, JobError> {
        if text.starts_with(['$', '*']) {
            let problem =
                Problem::new(&[], "this is a mesh, not a job; `impinge new MESH` prints a job for it");
            return Err(JobError::from_iter([Diagnostic { origin: name, line: None, problem }]));
        }
        let text = paths::with_forward_slashes(
            text.trim_start_matches('\u{FEFF}').trim_end_matches(DOS_END_OF_FILE),
        );
        let (spanned, errors) = DeTable::parse_recoverable(&text);
        let mut origins = BTreeMap::new();
        record_origins(spanned.get_ref(), &mut Vec::new(), &mut origins);
        drop(spanned);
        let mut document =
            Self { name, text, table: Table::new(), origins, refused: Vec::new(), notes: Vec::new() };
        if !errors.is_empty() {
            return Err(document.syntax_errors(&errors));
        }
        document.table = document.text.parse().map_err(|error| document.syntax_errors(&[error]))?;
        Ok(document)
    }

    /// The job of the deck that messages call `name`. Its faults are shown at the lines of that deck.
    pub fn of_deck(name: String, imported: ImportedJob) -> Result<Self, JobError> {
        let origins = imported.origins.into_iter().map(|(key, line)| (key, KeyOrigin::Deck(line))).collect();
        let notes = imported.notes.into_iter().map(|note| Problem::new(&[], note)).collect();
        Ok(Self { origins, notes, ..Self::parse(name, &imported.text)? })
    }

    /// Drops the lines of a text that no user has seen.
    pub fn forget_lines(&mut self) {
        self.origins.clear();
    }

    fn syntax_errors(&self, errors: &[toml::de::Error]) -> JobError {
        let mut diagnostics: Vec<Diagnostic> = Vec::new();
        // One line can have thousands.
        for error in errors.iter().take(MOST_SYNTAX_ERRORS * MOST_SYNTAX_ERRORS) {
            let line = error.span().map(|span| self.line_at(span.start));
            if diagnostics.len() == MOST_SYNTAX_ERRORS {
                break;
            } else if diagnostics.iter().all(|known| known.line != line) {
                let message = match line.as_ref().and_then(|(_, text)| syntax_hint(text)) {
                    Some(hint) => format!("not valid TOML: {hint}"),
                    None => format!("not valid TOML: {}", error.message()),
                };
                diagnostics.push(Diagnostic {
                    origin: self.name.clone(),
                    line,
                    problem: Problem::new(&[], message),
                });
            }
        }
        diagnostics.into_iter().collect()
    }

    /// Overrides the dotted `key`, or removes it if `value` is empty.
    pub fn set(&mut self, key: &str, value: &str) {
        let shown = abridged(&format!("--set {key}={value}"), WIDEST_QUOTE);
        if let Err(message) = self.try_set(key, value.trim(), &shown) {
            self.refused.push(Diagnostic { origin: shown, line: None, problem: Problem::new(&[], message) });
        }
    }

    fn try_set(&mut self, key: &str, value: &str, shown: &str) -> Result<(), String> {
        let path = split_key(key);
        let is_key = path.len() <= MOST_KEY_PARTS && path.iter().all(|part| !part.is_empty());
        let Some((last, parents)) = path.split_last().filter(|_| is_key) else {
            return Err("the key must be like `solve.end_time`".to_owned());
        };
        let mut table = &mut self.table;
        for (depth, part) in parents.iter().enumerate() {
            let parent = &path[..=depth];
            if !table.contains_key(part) {
                let origin = format!("{shown} (the job has no [{}])", parent.join("."));
                self.origins.insert(parent.to_vec(), KeyOrigin::Override(origin));
            }
            let entry = table.entry(part).or_insert_with(|| Table::new().into());
            table = entry.as_table_mut().ok_or_else(|| format!("`{}` is not a table", parent.join(".")))?;
        }
        if value.is_empty() {
            table
                .remove(last)
                .ok_or_else(|| format!("an empty value removes a key, but the job has no `{key}`"))?;
        } else {
            table.insert(last.clone(), parse_value(value));
        }
        self.origins.retain(|known, _| !known.starts_with(&path));
        self.origins.insert(path, KeyOrigin::Override(shown.to_owned()));
        Ok(())
    }

    /// The error with the first of these `problems` in the text, and with the overrides that were refused.
    pub fn error(&self, mut problems: Vec<Problem>) -> JobError {
        problems.sort_by_cached_key(|problem| match self.origin(&problem.key) {
            Some(KeyOrigin::Text(byte)) => *byte,
            _ => usize::MAX,
        });
        problems.dedup();
        let located = Problem::capped(problems, "faults").into_iter().map(|problem| self.locate(problem));
        located.chain(self.refused.iter().cloned()).collect()
    }

    /// The origin of a `key`, or else of the innermost table around it.
    fn origin(&self, key: &[String]) -> Option<&KeyOrigin> {
        (1..=key.len()).rev().find_map(|depth| self.origins.get(&key[..depth]))
    }

    fn locate(&self, problem: Problem) -> Diagnostic {
        let (origin, line) = match self.origin(&problem.key) {
            Some(KeyOrigin::Text(byte)) => (self.name.clone(), Some(self.line_at(*byte))),
            Some(KeyOrigin::Override(shown)) => (shown.clone(), None),
            Some(KeyOrigin::Deck(line)) => return in_deck(line, problem),
            None => (self.name.clone(), None),
        };
        Diagnostic { origin, line, problem }
    }

    /// Lets problems under each corrected key find the line of the misspelt one, which stands before it.
    pub fn rename(&mut self, corrections: &[[Vec<String>; 2]]) {
        for [misspelt, corrected] in corrections {
            let inner = self.origins.range(misspelt.clone()..);
            let aliases: Vec<_> = inner
                .map_while(|(key, origin)| {
                    Some(([corrected, key.strip_prefix(&misspelt[..])?].concat(), origin.clone()))
                })
                .collect();
            self.origins.extend(aliases);
        }
    }

    fn line_at(&self, byte: usize) -> (usize, String) {
        let before = &self.text.as_bytes()[..byte.min(self.text.trim_end().len())];
        let index = before.iter().filter(|&&byte| byte == b'\n').count();
        (index + 1, printable(self.text.lines().nth(index).unwrap_or_default()))
    }
}

/// A `line` as a message quotes it.
fn printable(line: &str) -> String {
    line.trim().chars().map(|c| if c.is_control() { ' ' } else { c }).take(WIDEST_QUOTE).collect()
}

fn in_deck(InpLine { file, number, text }: &InpLine, problem: Problem) -> Diagnostic {
    let origin = if text.is_empty() && *number > 0 { format!("{file}:{number}") } else { file.to_string() };
    Diagnostic { origin, line: (!text.is_empty()).then(|| (*number, printable(text))), problem }
}

/// The error with all `faults` of a deck.
pub(super) fn deck_error(faults: Vec<DeckRemark>) -> JobError {
    faults.into_iter().map(|fault| in_deck(&fault.line, Problem::new(&[], fault.message))).collect()
}

fn record_origins(table: &DeTable, path: &mut Vec<String>, origins: &mut BTreeMap<Vec<String>, KeyOrigin>) {
    for (key, value) in table {
        path.push(key.get_ref().to_string());
        origins.insert(path.clone(), KeyOrigin::Text(key.span().start));
        if let DeValue::Table(inner) = value.get_ref() {
            record_origins(inner, path, origins);
        }
        path.pop();
    }
}

/// Splits at the dots outside quotes.
pub(super) fn split_key(key: &str) -> Vec<String> {
    let (mut parts, mut part, mut quote) = (Vec::new(), String::new(), None);
    for c in key.chars() {
        match (c, quote) {
            ('"' | '\'', None) => quote = Some(c),
            (_, Some(open)) if c == open => quote = None,
            ('.', None) => parts.push(std::mem::take(&mut part)),
            _ => part.push(c),
        }
    }
    parts.push(part);
    parts.iter().map(|part| part.trim().to_owned()).collect()
}

/// Reads an override's value as TOML, else as a number that TOML forbids such as `.5`, else as text.
fn parse_value(text: &str) -> Value {
    let number = || text.parse().ok().filter(|number: &f64| number.is_finite()).map(Value::Float);
    text.parse().ok().or_else(number).unwrap_or_else(|| text.into())
}

/// A hint for the usual mistakes of people who are new to TOML, or who typed it in a word processor.
fn syntax_hint(line: &str) -> Option<&'static str> {
    let line = line.split('#').next()?.trim();
    if line.contains('\u{A0}') {
        return Some("the line has a no-break space; type a plain one");
    }
    if line.contains(['\u{200B}', '\u{200E}', '\u{FEFF}']) {
        return Some("the line has an invisible character; type it again");
    }
    if line.starts_with("```") {
        return Some("this line only marks a block of code in Markdown; remove it");
    }
    if line.starts_with('[') {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "[]._-".contains(c);
        let needs_quotes = !line.contains(['"', '\'', ',']) && !line.chars().all(is_plain);
        return needs_quotes
            .then_some("a name with spaces, accents or signs needs quotes, as in [body.\"left rod\"]");
    }
    let value = line.split_once('=')?.1.trim();
    let is_number = |text: &str| text.parse::<f64>().is_ok();
    if value.starts_with(['"', '\'']) {
        None
    } else if value.contains(['“', '”', '„', '‘', '’']) {
        Some("the quotes are curly; type straight ones")
    } else if value.contains(['−', '–']) {
        Some("the minus sign is a dash; type a plain one")
    } else if value.contains(',') && is_number(&value.replace(',', ".")) {
        Some("a number takes a decimal point, not a comma, and a vector takes square brackets")
    } else if is_number(value) && value.parse::<Value>().is_err() && value.contains('.') {
        Some("a number needs a digit on both sides of its point, as in 0.5 and 2.0e11")
    } else if value.split_once(' ').is_some_and(|(number, _)| is_number(number)) {
        Some("give one plain number, with no unit or arithmetic")
    } else if ["True", "False", "TRUE", "FALSE"].contains(&value) {
        Some("write true and false in lower case")
    } else if value.starts_with(char::is_alphabetic) && value.parse::<Value>().is_err() {
        Some("a word or a path needs quotes")
    } else {
        None
    }
}
