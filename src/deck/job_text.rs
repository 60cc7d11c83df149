//! Writes the tables of a job as TOML, and keeps the line of the deck that each came from.

use std::fmt::Write;

use crate::mesh::inp::InpLine;

/// A list goes on in a new line after this many characters.
const WIDEST_LIST: usize = 100;
/// The kinds of table, in the order in which they are written.
#[rustfmt::skip]
const KINDS: [&str; 20] = [
    "model", "material", "body", "obstacle", "coupling", "point", "mass", "spring", "tie", "bolt", "contact",
    "initial", "fix", "load", "temperature", "solve", "stage", "output", "equation", "group",
];

/// A value as TOML.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct JobValue(String);

impl JobValue {
    pub(super) fn list<T: Into<Self>>(entries: impl IntoIterator<Item = T>) -> Self {
        let mut lines = vec![String::new()];
        for Self(entry) in entries.into_iter().map(Into::into) {
            match lines.last_mut() {
                Some(line) if line.is_empty() => *line = entry,
                Some(line) if line.len() + entry.len() < WIDEST_LIST => *line += &format!(", {entry}"),
                _ => lines.push(entry),
            }
        }
        Self(if lines.len() == 1 {
            format!("[{}]", lines[0])
        } else {
            format!("[\n    {},\n]", lines.join(",\n    "))
        })
    }

    pub(super) fn table<'k>(entries: impl IntoIterator<Item = (&'k str, Self)>) -> Self {
        let entries =
            Vec::from_iter(entries.into_iter().map(|(name, value)| format!("{} = {}", key(name), value.0)));
        Self(format!("{{ {} }}", entries.join(", ")))
    }

    /// The label of a node or an element: a number, unless it has an instance's name.
    pub(super) fn label(label: String) -> Self {
        if label.contains('.') { label.as_str().into() } else { Self(label) }
    }
}

impl From<f64> for JobValue {
    fn from(number: f64) -> Self {
        // Adding zero drops the sign of a zero.
        Self(format!("{:?}", number + 0.0).trim_end_matches(".0").to_lowercase())
    }
}

impl From<bool> for JobValue {
    fn from(flag: bool) -> Self {
        Self(flag.to_string())
    }
}

impl From<&str> for JobValue {
    fn from(text: &str) -> Self {
        Self(toml::Value::from(text).to_string())
    }
}

impl From<&String> for JobValue {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

impl<T: Into<Self>, const N: usize> From<[T; N]> for JobValue {
    fn from(entries: [T; N]) -> Self {
        Self::list(entries)
    }
}

fn key(name: &str) -> String {
    let is_bare =
        !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
    if is_bare { name.to_owned() } else { JobValue::from(name).0 }
}

/// The keys of a table with their values, in the order of writing.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct JobKeys(Vec<(String, JobValue)>);

impl JobKeys {
    pub(super) fn set(&mut self, key: &str, value: impl Into<JobValue>) -> &mut Self {
        self.0.retain(|(known, _)| known != key);
        self.0.push((key.to_owned(), value.into()));
        self
    }

    pub(super) fn set_some(&mut self, key: &str, value: Option<impl Into<JobValue>>) -> &mut Self {
        if let Some(value) = value { self.set(key, value) } else { self }
    }

    /// Adds keys that it does not have yet.
    pub(super) fn append(&mut self, other: Self) -> &mut Self {
        self.0.extend(other.0);
        self
    }
}

impl FromIterator<(String, JobValue)> for JobKeys {
    fn from_iter<I: IntoIterator<Item = (String, JobValue)>>(entries: I) -> Self {
        Self(entries.into_iter().collect())
    }
}

#[derive(Default)]
pub(super) struct JobText {
    tables: Vec<(Vec<String>, InpLine, JobKeys)>,
}

impl JobText {
    /// Adds a table that comes from this `line` of the deck. Its `path` begins with one of the [`KINDS`].
    pub(super) fn table(&mut self, path: &[&str], line: &InpLine) -> &mut JobKeys {
        let path = path.iter().map(|&part| part.to_owned()).collect();
        &mut self.tables.push_mut((path, line.clone(), JobKeys::default())).2
    }

    /// The text, and the origin of each table.
    pub(super) fn finish(mut self, title: Option<&str>) -> (String, Vec<(Vec<String>, InpLine)>) {
        self.tables.sort_by_key(|(path, ..)| KINDS.iter().position(|kind| *kind == path[0]));
        let mut text =
            title.map_or(String::new(), |title| format!("\ntitle = {}\n", JobValue::from(title).0));
        for (path, _, keys) in &self.tables {
            _ = writeln!(text, "\n[{}]", Vec::from_iter(path.iter().map(|part| key(part))).join("."));
            keys.0.iter().for_each(|(name, value)| _ = writeln!(text, "{} = {}", key(name), value.0));
        }
        (text, self.tables.into_iter().map(|(path, line, _)| (path, line)).collect())
    }
}
