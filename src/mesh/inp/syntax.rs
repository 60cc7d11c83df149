//! The rules of a deck's lines. Blanks and case mean nothing in a keyword line, and its words may be shortened.

use crate::mesh::fortran;

/// The keywords that the mesh depends on, without blanks: each with its fewest letters and all its parameters.
#[rustfmt::skip]
const MESH_KEYWORDS: &[(&str, usize, &[&str])] = &[
    ("ELCOPY", 3, &[]),
    ("ELEMENT", 3, &["ELSET", "INPUT", "TYPE"]),
    ("ELGEN", 3, &["ALLNODES", "ELSET"]),
    ("ELSET", 3, &["ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED"]),
    ("ENDINSTANCE", 4, &[]),
    ("ENDPART", 4, &[]),
    ("INCLUDE", 4, &["INPUT"]),
    ("INSTANCE", 4, &["NAME", "PART"]),
    ("NCOPY", 3, &[]),
    ("NFILL", 3, &["BIAS", "NSET", "SINGULAR", "TWOSTEP"]),
    ("NGEN", 3, &["LINE", "NSET", "SYSTEM"]),
    ("NMAP", 3, &[]),
    ("NODE", 3, &["INPUT", "NSET", "SYSTEM"]),
    ("NSET", 3, &["ELSET", "GENERATE", "INSTANCE", "INTERNAL", "NSET", "UNSORTED"]),
    ("PART", 4, &["NAME"]),
    ("SOLIDSECTION", 6, &[
        "COMPOSITE", "CONTROLS", "ELSET", "LAYUP", "MATERIAL", "NODALTHICKNESS", "OFFSET", "ORDER", "ORIENTATION",
        "REFNODE", "STACKDIRECTION", "SYMMETRIC",
    ]),
    ("SURFACE", 4, SURFACE_PARAMETERS),
    ("SURFACEDEFINITION", 8, SURFACE_PARAMETERS),
    ("SYSTEM", 3, &[]),
];
#[rustfmt::skip]
const SURFACE_PARAMETERS: &[&str] = &[
    "COMBINE", "CROP", "DEFINITION", "FILLETRADIUS", "INTERNAL", "MAXRATIO", "NAME", "NOOFFSET", "NOTHICK", "PROPERTY",
    "REGIONTYPE", "SCALETHICK", "TRIM", "TYPE",
];
/// The parameters with no value that may stand alone on a continuation line.
const FLAGS: &[&str] = &["GENERATE", "INTERNAL", "UNSORTED", "NOOFFSET", "NOTHICK", "TWOSTEP"];
/// A flag on a continuation line has at least this many letters. A shorter word is the name of a set.
const SHORTEST_FLAG: usize = 3;

/// A line such as `*Element, type=C3D8R`.
#[derive(Clone)]
pub(crate) struct InpKeyword {
    /// In capitals and without blanks; in full if the mesh depends on it.
    pub name: String,
    /// For messages: with its star, in capitals and with single blanks.
    pub spelled: String,
    /// The parameters that a keyword of the mesh does not have, or that are too short to tell.
    pub unknown: Vec<String>,
    /// Each key, in capitals and without blanks, and its value.
    pub parameters: Vec<(String, String)>,
}

impl InpKeyword {
    pub(super) fn parse(line: &str) -> Self {
        let mut fields = fields(line.trim_start_matches('*'));
        let words: Vec<_> = fields.next().unwrap_or_default().split_whitespace().collect();
        let written = squeezed(&words.concat());
        let known = MESH_KEYWORDS
            .iter()
            .find(|(name, fewest, _)| written.len() >= *fewest && name.starts_with(&written));
        let mut keyword = Self {
            name: known.map_or(written, |(name, ..)| (*name).to_owned()),
            spelled: format!("*{}", words.join(" ").to_uppercase().escape_debug()),
            unknown: Vec::new(),
            parameters: Vec::new(),
        };
        for field in fields.filter(|field| !field.is_empty()) {
            let (key, value) = field.split_once('=').unwrap_or((field, ""));
            let key = match known.map(|(.., parameters)| in_full(key, parameters)) {
                Some(Some(full)) => full.to_owned(),
                Some(None) => {
                    keyword.unknown.push(key.trim().to_owned());
                    continue;
                }
                None => squeezed(key),
            };
            keyword.parameters.push((key, value.trim().replace('"', "")));
        }
        keyword
    }

    /// The value of a parameter named in capitals; empty for a flag.
    pub(crate) fn get(&self, parameter: &str) -> Option<&str> {
        self.parameters.iter().find(|(key, _)| key == parameter).map(|(_, value)| value.as_str())
    }

    pub(crate) fn required(&self, parameter: &str) -> Result<&str, String> {
        let value = self.get(parameter).filter(|value| !value.is_empty());
        value.ok_or_else(|| format!("{} needs {parameter}=...", self.spelled))
    }

    /// The value of a parameter as one of the `choices`, the first being the default.
    pub(crate) fn choice(&self, parameter: &str, choices: &[&'static str]) -> Result<&'static str, String> {
        let Some(value) = self.get(parameter) else { return Ok(choices[0]) };
        in_full(value, choices).ok_or_else(|| {
            format!(
                "{parameter} of {} is one of {}, not {}",
                self.spelled,
                choices.join(", "),
                value.escape_debug()
            )
        })
    }
}

/// Whether `line` holds further parameters of a keyword line that ends in a comma. Such a comma is also left before
/// data by mistake.
pub(super) fn continues_keyword(line: &str) -> bool {
    let is_flag = |field: &str| field.len() >= SHORTEST_FLAG && in_full(field, FLAGS).is_some();
    !line.starts_with('*') && (line.contains('=') || fields(line).all(is_flag))
}

/// `text` in capitals and without blanks.
pub(crate) fn squeezed(text: &str) -> String {
    text.split_whitespace().collect::<String>().to_uppercase()
}

/// The one of the `words` that is `written`, or else the only one that begins so.
pub(crate) fn in_full(written: &str, words: &[&'static str]) -> Option<&'static str> {
    let written = squeezed(written);
    let mut matches = words.iter().filter(|word| word.starts_with(&written));
    let only = matches.next().filter(|_| matches.next().is_none());
    words.iter().find(|word| **word == written).or(only).copied()
}

/// The trimmed fields of a line, less the empty ones after its last entry. Quotes protect commas.
pub(crate) fn fields(line: &str) -> impl Iterator<Item = &str> {
    let mut in_quotes = false;
    let separates = move |c| {
        in_quotes ^= c == '"';
        c == ',' && !in_quotes
    };
    line.trim_end_matches([',', ' ', '\t']).split(separates).map(str::trim)
}

/// The number of a node or element.
pub(super) fn label(field: &str) -> Result<u32, String> {
    fortran::whole(field, "a node or element number")
}
