//! The keywords of a deck with their data, checked against the [rules](super::keywords) and sorted into steps.

use super::keywords::{self, KeywordRole, KeywordRule};
use crate::mesh::fortran;
use crate::mesh::inp::{InpCard, InpKeyword, InpLine, fields, in_full, squeezed};
use crate::simd::Vec3;

/// A fault or a note, at its line.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct DeckRemark {
    pub line: InpLine,
    pub message: String,
}

impl DeckRemark {
    pub(super) fn new(line: &InpLine, message: impl Into<String>) -> Self {
        Self { line: line.clone(), message: message.into() }
    }
}

pub(super) type DeckResult<T = ()> = Result<T, DeckRemark>;

/// A data line. A field that it lacks is empty, and an empty one is zero.
pub(super) struct DataRow<'a> {
    pub line: &'a InpLine,
    pub fields: Vec<&'a str>,
}

impl<'a> DataRow<'a> {
    pub(super) fn fault(&self, message: impl Into<String>) -> DeckRemark {
        DeckRemark::new(self.line, message)
    }

    pub(super) fn locate<T>(&self, result: Result<T, String>) -> DeckResult<T> {
        result.map_err(|message| self.fault(message))
    }

    pub(super) fn text(&self, index: usize) -> &'a str {
        self.fields.get(index).copied().unwrap_or_default()
    }

    pub(super) fn real(&self, index: usize) -> DeckResult<f64> {
        self.locate(fortran::real(self.text(index)))
    }

    pub(super) fn reals(&self) -> DeckResult<Vec<f64>> {
        (0..self.fields.len()).map(|index| self.real(index)).collect()
    }

    /// The three numbers from the field `first` on.
    pub(super) fn vector(&self, first: usize) -> DeckResult<Vec3> {
        Ok(Vec3::new(self.real(first)?, self.real(first + 1)?, self.real(first + 2)?))
    }

    /// A degree of freedom, counted from 0: the displacements, and then the rotations.
    pub(super) fn freedom(&self, index: usize) -> DeckResult<usize> {
        match self.locate(fortran::whole(self.text(index), "a degree of freedom"))? {
            number @ 1..=6usize => Ok(number - 1),
            number => {
                Err(self.fault(format!("only the degrees of freedom 1 to 6 are solved for, not {number}")))
            }
        }
    }

    /// The degrees of freedom from the one in the field `first` to that in the next, which may be empty.
    pub(super) fn freedoms(&self, first: usize) -> DeckResult<std::ops::RangeInclusive<usize>> {
        let has_last = !["", "0"].contains(&self.text(first + 1));
        match [self.freedom(first)?, self.freedom(first + usize::from(has_last))?] {
            [first, last] if first <= last => Ok(first..=last),
            _ => Err(self.fault("the last degree of freedom is below the first")),
        }
    }
}

/// A keyword with its data lines and its options.
pub(super) struct DeckCard<'a> {
    /// Its place among all keywords of the deck.
    pub index: usize,
    /// In full, with its blanks.
    pub name: &'static str,
    /// With the parameters in full.
    pub keyword: InpKeyword,
    pub line: &'a InpLine,
    /// Without those that hold only commas.
    pub rows: Vec<DataRow<'a>>,
    pub has_empty_row: bool,
    pub scope: usize,
    /// The step that it stands in, or else the next one.
    pub step: usize,
    pub is_in_step: bool,
    pub options: Vec<DeckCard<'a>>,
}

impl<'a> DeckCard<'a> {
    pub(super) fn fault(&self, message: impl Into<String>) -> DeckRemark {
        DeckRemark::new(self.line, message)
    }

    /// The fault of something `in` this keyword that is valid, but not built.
    pub(super) fn refusal(&self, what: &str, remedy: &str) -> DeckRemark {
        self.fault(format!("*{} {what} cannot be honoured; {remedy}", self.name))
    }

    pub(super) fn locate<T>(&self, result: Result<T, String>) -> DeckResult<T> {
        result.map_err(|message| self.fault(message))
    }

    pub(super) fn get(&self, parameter: &str) -> Option<&str> {
        self.keyword.get(parameter)
    }

    pub(super) fn has(&self, parameter: &str) -> bool {
        self.get(parameter).is_some()
    }

    pub(super) fn required(&self, parameter: &str) -> DeckResult<&str> {
        self.locate(self.keyword.required(parameter))
    }

    /// Whether a `parameter` has this `name` for its value.
    pub(super) fn names(&self, parameter: &str, name: &str) -> bool {
        self.get(parameter).is_some_and(|own| squeezed(own) == squeezed(&name.replace('"', "")))
    }

    pub(super) fn is_named(&self, name: &str) -> bool {
        self.names("NAME", name)
    }

    pub(super) fn number(&self, parameter: &str) -> DeckResult<Option<f64>> {
        self.get(parameter).map(|value| self.locate(fortran::real(value))).transpose()
    }

    /// The value of a parameter as one of the `choices` that are honoured, the first being the default.
    pub(super) fn choice(&self, parameter: &str, choices: &[&'static str]) -> DeckResult<&'static str> {
        let Some(value) = self.get(parameter) else { return Ok(choices[0]) };
        in_full(value, choices).ok_or_else(|| {
            let given = format!("with {parameter}={}", value.to_uppercase().escape_debug());
            self.refusal(&given, &format!("it takes {}", choices.join(", ")))
        })
    }

    pub(super) fn first_row(&self) -> DeckResult<&DataRow<'a>> {
        self.rows.first().ok_or_else(|| self.fault(format!("*{} needs a data line", self.name)))
    }

    /// A number of the first data line, if that has it.
    pub(super) fn optional(&self, index: usize) -> DeckResult<Option<f64>> {
        self.rows.first().filter(|row| !row.text(index).is_empty()).map(|row| row.real(index)).transpose()
    }

    /// The last of its options with this `name`.
    pub(super) fn option(&self, name: &str) -> Option<&Self> {
        self.options.iter().rfind(|option| option.name == name)
    }
}

/// The cards of a deck in their order, and what the rules say of them.
#[derive(Default)]
pub(super) struct SortedCards<'a> {
    pub cards: Vec<DeckCard<'a>>,
    pub faults: Vec<DeckRemark>,
    /// Each keyword or parameter that is passed over, at the first of its lines.
    pub passed_over: Vec<DeckRemark>,
}

impl<'a> SortedCards<'a> {
    pub(super) fn new(given: &'a [InpCard]) -> Self {
        let (mut sorted, mut step, mut open_step) = (Self::default(), 0, None);
        for (index, InpCard { keyword, line, data, scope }) in
            given.iter().filter(|card| !card.keyword.name.is_empty()).enumerate()
        {
            let Some(rule) = keywords::rule(&keyword.name) else {
                sorted.refuse(line, &keyword.spelled, &keyword.name);
                continue;
            };
            let keyword = sorted.checked(&rule, keyword, line);
            match (rule.name, open_step) {
                ("STEP", Some(_)) => {
                    sorted.faults.push(DeckRemark::new(line, "the step before this one has no *END STEP"));
                    step += 1;
                }
                ("STEP", None) => open_step = Some(line),
                ("END STEP", None) => sorted.faults.push(DeckRemark::new(line, "no *STEP is open here")),
                ("END STEP", Some(_)) => (open_step, step) = (None, step + 1),
                _ => {}
            }
            let rows = data.iter().map(|line| DataRow { line, fields: fields(&line.text).collect() });
            let rows = Vec::from_iter(rows.filter(|row| row.fields != [""]));
            let (has_empty_row, is_in_step) = (rows.len() < data.len(), open_step.is_some());
            let (name, scope, options) = (rule.name, *scope, Vec::new());
            sorted.push(
                rule.role,
                DeckCard {
                    index,
                    name,
                    keyword,
                    line,
                    rows,
                    has_empty_row,
                    scope,
                    step,
                    is_in_step,
                    options,
                },
            );
        }
        sorted.faults.extend(
            open_step.map(|line| DeckRemark::new(line, "this step has no *END STEP; the deck was cut short")),
        );
        if open_step.is_none() && step > 0 {
            let late = sorted.cards.extract_if(.., |card| card.step == step);
            sorted.faults.extend(
                late.map(|card| card.fault(format!("*{} stands after the last step; move it up", card.name))),
            );
        }
        sorted
    }

    fn push(&mut self, role: KeywordRole, card: DeckCard<'a>) {
        match role {
            KeywordRole::Mesh | KeywordRole::PassedOver => {}
            KeywordRole::Alone if card.name == "END STEP" => {}
            KeywordRole::Alone => self.cards.push(card),
            KeywordRole::OptionOf(owners) => {
                match self.cards.last_mut().filter(|last| owners.contains(&last.name)) {
                    Some(owner) => owner.options.push(card),
                    // CalculiX damps the whole model.
                    None if card.name == "DAMPING" => self.cards.push(card),
                    None => {
                        self.faults.push(card.fault(format!("*{} must follow a *{}", card.name, owners[0])))
                    }
                }
            }
        }
    }

    /// The `keyword` with its parameters in full. Those that its `rule` does not honour are noted or refused.
    fn checked(&mut self, rule: &KeywordRule, keyword: &InpKeyword, line: &InpLine) -> InpKeyword {
        let mut keyword = keyword.clone();
        let known =
            Vec::from_iter(rule.honoured.split_whitespace().chain(rule.passed_over.split_whitespace()));
        if rule.role == KeywordRole::PassedOver {
            self.pass_over(line, format!("*{}", rule.name));
        }
        for (key, _) in &mut keyword.parameters {
            let is_free =
                matches!(rule.role, KeywordRole::Mesh | KeywordRole::PassedOver) && !rule.is_changed_by(key);
            match in_full(key, &known) {
                Some(full) => *key = full.to_owned(),
                None if is_free => continue,
                None => self.refuse(line, &format!("*{} with {}", rule.name, key.escape_debug()), key),
            }
            if rule.passed_over.split_whitespace().any(|hint| hint == key) {
                self.pass_over(line, format!("{key} of *{}", rule.name));
            }
        }
        keyword
    }

    fn refuse(&mut self, line: &InpLine, what: &str, word: &str) {
        self.faults
            .push(DeckRemark::new(line, format!("{what} cannot be honoured; {}", keywords::remedy(word))));
    }

    fn pass_over(&mut self, line: &InpLine, what: String) {
        if self.passed_over.iter().all(|known| known.message != what) {
            self.passed_over.push(DeckRemark::new(line, what));
        }
    }
}
