//! Reads a curve from a CSV file, as people and spreadsheets save it.
//!
//! Titles, headers, comments and empty rows are skipped, and the separator and the decimal mark are found
//! from the numbers. Whatever could be read in two ways is refused.

use std::path::Path;

use crate::text;

/// The number of a line, from 1, and what is wrong with it.
type LineFault = (usize, String);

/// The pairs of the file, with rising first entries.
pub(super) fn read(path: &Path) -> Result<Vec<[f64; 2]>, String> {
    let name = path.display();
    let bytes = std::fs::read(path).map_err(|error| format!("cannot read {name}: {error}"))?;
    let text =
        text::decode(&bytes).map_err(|cause| format!("{name}: {cause}; a curve must be a CSV file"))?;
    match parse(&text) {
        Ok(points) if points.is_empty() => Err(format!("{name} has no row of two numbers")),
        Ok(points) => Ok(points),
        Err((line, message)) => Err(format!("{name}:{line}: {message}")),
    }
}

struct CsvRow {
    line: usize,
    /// The row's cells, without the empty ones at either end.
    cells: Vec<String>,
}

fn parse(text: &str) -> Result<Vec<[f64; 2]>, LineFault> {
    let is_blank = |c: char| c.is_whitespace() || ",;|\"\u{1A}".contains(c);
    let lines: Vec<_> = (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !is_comment(line) && !line.chars().all(is_blank))
        .collect();
    let Some(separator) = lines.last().map(|(_, line)| separator(line)) else { return Ok(Vec::new()) };
    let rows: Vec<_> =
        lines.iter().map(|&(line, text)| CsvRow { line, cells: split(text, separator) }).collect();

    let (headings, rows) = rows.split_at(rows.iter().position(is_data).unwrap_or(rows.len()));
    if let Some(CsvRow { line, cells }) = headings.last().filter(|_| !rows.is_empty())
        && let [first, second] = &cells[..]
        && number(second).is_some()
    {
        return Err((
            *line,
            format!("`{first}` is not a number; if the row is a heading, begin it with `# `"),
        ));
    }
    let pairs = rows.iter().map(pair).collect::<Result<Vec<_>, _>>()?;
    check_decimal_marks(rows, separator)?;
    match (1..pairs.len()).find(|&index| pairs[index][0] <= pairs[index - 1][0]) {
        Some(index) => {
            let (earlier, later) = (&rows[index - 1].cells[0], &rows[index].cells[0]);
            Err((rows[index].line, format!("the first column must rise, but {later} follows {earlier}")))
        }
        None => Ok(pairs),
    }
}

/// Whether the line is a comment. A spreadsheet's failed formula, such as `#N/A` or `#DIV/0!`, is not: that row must
/// not vanish.
fn is_comment(line: &str) -> bool {
    let is_error_name = |rest: &[u8]| rest.iter().all(|&byte| byte.is_ascii_uppercase() || byte == b'/');
    line.starts_with('#') && !line.as_bytes().get(1..3).is_some_and(is_error_name)
}

/// The separator of a row of numbers. A comma is one only where nothing else can be.
fn separator(line: &str) -> char {
    let unquoted: String = line.split('"').step_by(2).collect();
    let is_spaced =
        unquoted.split_whitespace().count() == 2 && !unquoted.contains(", ") && !unquoted.contains(" ,");
    [';', '|', '\t']
        .into_iter()
        .find(|&mark| unquoted.contains(mark))
        .unwrap_or(if unquoted.contains(',') && !is_spaced { ',' } else { ' ' })
}

fn split(line: &str, separator: char) -> Vec<String> {
    let (mut cells, mut cell, mut is_quoted) = (Vec::new(), String::new(), false);
    for c in line.chars() {
        match c {
            '"' => is_quoted = !is_quoted,
            _ if c == separator && !is_quoted => cells.push(std::mem::take(&mut cell)),
            _ => cell.push(c),
        }
    }
    cells.push(cell);
    let cells = cells.iter().map(|cell| cell.trim().to_owned());
    let mut cells: Vec<_> = cells.skip_while(String::is_empty).collect();
    if separator == ' ' {
        cells.retain(|cell| !cell.is_empty());
    }
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// Whether the row is meant as numbers, even if it is not sound.
fn is_data(row: &CsvRow) -> bool {
    let starts_like_number = |cell: &String| {
        cell.trim_start_matches(['+', '-', '−', '.', ',']).starts_with(|c: char| c.is_ascii_digit())
    };
    match &row.cells[..] {
        [only] => {
            number(only).is_some() || only.chars().all(|c| c.is_ascii_digit() || "+-.,;| \teE".contains(c))
        }
        [first, second] => {
            number(first).is_some() || (starts_like_number(first) && starts_like_number(second))
        }
        cells => cells.iter().take(2).all(starts_like_number),
    }
}

/// Reads a finite number. It takes a decimal comma, a typeset minus, and Fortran's `D` for the exponent.
fn number(cell: &str) -> Option<f64> {
    let plain = |c| match c {
        ',' => '.',
        '−' => '-',
        'D' | 'd' => 'e',
        other => other,
    };
    cell.chars().map(plain).collect::<String>().parse().ok().filter(|number: &f64| number.is_finite())
}

fn pair(row: &CsvRow) -> Result<[f64; 2], LineFault> {
    let [first, second] = &row.cells[..] else {
        let message = format!(
            "expected two columns, found {}; keep only the two, with one separator throughout, which with \
             decimal commas must be a semicolon",
            row.cells.len()
        );
        return Err((row.line, message));
    };
    let read = |cell: &str| {
        let message = || format!("`{cell}` is not a plain number; leave out units and thousands separators");
        number(cell).ok_or_else(|| (row.line, message()))
    };
    Ok([read(first)?, read(second)?])
}

/// Refuses a mark that may separate thousands, as in `1,500`.
fn check_decimal_marks(rows: &[CsvRow], separator: char) -> Result<(), LineFault> {
    let with = |mark: char| {
        let cells = rows.iter().flat_map(|row| row.cells.iter().map(|cell| (row.line, cell)));
        cells.filter(move |(_, cell)| cell.contains(mark))
    };
    if let (Some((line, comma)), Some((_, point))) = (with(',').next(), with('.').next()) {
        return Err((
            line,
            format!("`{comma}` and `{point}` differ; use one decimal mark, and none for thousands"),
        ));
    }
    // Where decimal commas are usual the separator is a semicolon, and a point separates thousands.
    let unusual = if separator == ';' { '.' } else { ',' };
    match with(unusual).next() {
        Some((line, cell)) if with(unusual).all(|(_, cell)| may_be_thousands(cell, unusual)) => {
            let whole = cell.replace(unusual, "");
            Err((
                line,
                format!("`{cell}` may be a decimal or {whole}; write {cell}0 or {whole} to say which"),
            ))
        }
        _ => Ok(()),
    }
}

fn may_be_thousands(cell: &str, mark: char) -> bool {
    cell.trim_start_matches(['+', '-', '−']).split_once(mark).is_some_and(|(before, after)| {
        let is_three_digits = after.len() == 3 && after.bytes().all(|byte| byte.is_ascii_digit());
        (1..=3).contains(&before.len()) && !before.starts_with('0') && is_three_digits
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn every_dialect_gives_the_same_curve() {
        for text in [
            "0,0\n0.5,-1500\n",
            "time,force\n0, 0\n\n0.5, -1.5e3\n,\n",
            "2024 drop test\nRate,1000\n\nt [s],F [N]\n0,0\n# peak\n.5,-1500.",
            "sep=;\nZeit;Kraft\n0;0\n0,5;-1500,0\n;;\n",
            "\"t\",\"F\"\n\"0\",\"0\"\n\"0,5\",\"-1500\"",
            "0\t0\n0,5\t−1500",
            "  0.0D0   0\n  5.0D-1  -1.5D3",
            "0 0\n0,5 -1500,0",
            ",t,F,\n,0,0,\n,0.5,-1500,",
            "0|0\n0.5|-1500",
        ] {
            assert_eq!(parse(text), Ok(vec![[0.0, 0.0], [0.5, -1500.0]]), "{text}");
        }
    }

    #[test]
    fn what_is_doubtful_is_refused_with_its_line() {
        for (text, line, cause) in [
            ("0,0\n0,5,1,5", 2, "semicolon"),
            ("0\t0\n1\t1,500", 2, "may be a decimal or 1500"),
            ("0;0\n1;1.500", 2, "may be a decimal or 1500"),
            ("0;0\n0,5;1.500", 2, "one decimal mark"),
            ("0;0\n1;1.500,5", 2, "thousands"),
            ("t,F\nO.0,1\n1,2", 2, "`O.0` is not a number"),
            ("0,n/a\n1,2", 1, "`n/a`"),
            ("0 s,1 N\n1,2", 1, "units"),
            ("0;1\n1,2", 1, "one separator"),
            ("0,1\n1,\n2,3", 2, "two columns"),
            ("t,F\n#DIV/0!,1\n1,2", 2, "`#DIV/0!`"),
            ("0,1\n#N/A,2\n2,3", 2, "`#N/A`"),
            ("0,1\n1,nan", 2, "`nan`"),
            ("0,1\n1,2\nTotal,3", 3, "`Total`"),
            ("0,1\n2,2\n1,3", 3, "must rise"),
        ] {
            let (found, message) = parse(text).unwrap_err();
            assert!(found == line && message.contains(cause), "{text}: {found}: {message}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 4000, ..Default::default()
        })]

        #[test]
        fn any_text_is_a_rising_curve_or_an_error(text in "([0-9]{1,3}|[,;.\n\n\t \"#eD|é−+-]){0,24}") {
            if let Ok(points) = parse(&text) {
                prop_assert!(points.is_sorted_by(|a, b| a[0] < b[0]));
                prop_assert!(points.as_flattened().iter().all(|number| number.is_finite()));
            }
        }
    }
}
