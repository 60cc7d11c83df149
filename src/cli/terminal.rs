//! Writing to the terminal without the panics of `println!`, and numbers as people read them.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::process::ExitCode;

use super::failure::{Failure, INTERRUPTED};
use crate::solve::CriticalElement;

/// Writes to standard output. A reader that has left, as `head` does, is no failure.
pub(super) fn print(text: &str) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Failed(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error.
pub(super) fn note(line: &str) {
    // There is nowhere left to report a failure of standard error.
    let _ = writeln!(io::stderr(), "{line}");
}

pub(super) fn error(message: &str) {
    labelled("error", "1;31", message);
}

pub(super) fn warning(message: &str) {
    labelled("warning", "1;33", message);
}

fn labelled(label: &str, style: &str, message: &str) {
    if is_interactive() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()) {
        note(&format!("\x1b[{style}m{label}\x1b[0m: {message}"));
    } else {
        note(&format!("{label}: {message}"));
    }
}

/// Whether standard error can show colours and a progress bar.
pub(super) fn is_interactive() -> bool {
    io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

/// Rows in aligned columns, indented.
pub(super) fn table<const COLUMNS: usize>(rows: &[[String; COLUMNS]]) -> String {
    let widths: [usize; COLUMNS] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    let line = |row: &[String; COLUMNS]| {
        let cells: Vec<_> = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        format!("  {}\n", cells.join("   ").trim_end())
    };
    rows.iter().map(line).collect()
}

/// Four significant digits.
pub(super) fn number(number: f64) -> String {
    match number.abs() {
        0.0 => "0".to_owned(),
        size @ 0.01..1e4 => format!("{number:.*}", (3.0 - size.log10().floor()) as usize),
        _ => format!("{number:.3e}"),
    }
}

/// Coordinates that are round-off beside the largest are shown as 0.
pub(super) fn point(point: &[f64]) -> String {
    let noise = 1e-12 * point.iter().map(|coordinate| coordinate.abs()).fold(0.0, f64::max);
    let shown =
        point.iter().map(|&coordinate| number(if coordinate.abs() < noise { 0.0 } else { coordinate }));
    format!("({})", shown.collect::<Vec<_>>().join(", "))
}

pub(super) fn duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        0..10 => format!("{seconds:.1} s"),
        whole @ 10..60 => format!("{whole} s"),
        whole @ 60..3600 => format!("{} min {} s", whole / 60, whole % 60),
        whole @ 3600..172_800 => format!("{} h {} min", whole / 3600, whole / 60 % 60),
        whole => format!("{} days", whole / 86_400),
    }
}

/// The exit status for the `outcome` of a command. A failure is also printed if this process `speaks`.
pub(super) fn exit_code(outcome: Result<(), Failure>, speaks: bool) -> ExitCode {
    let tell = |messages: &[String]| messages.iter().filter(|_| speaks).for_each(|message| error(message));
    ExitCode::from(match outcome {
        Ok(()) => 0,
        Err(Failure::Failed(message)) => {
            tell(&[message]);
            1
        }
        Err(Failure::BadInput(messages)) => {
            tell(&messages);
            2
        }
        Err(Failure::Interrupted) => INTERRUPTED,
    })
}

pub(super) fn element(CriticalElement { element, body, at }: &CriticalElement) -> String {
    format!("element {element} of body `{body}`, at {} in the mesh", point(at))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_durations_are_short() {
        let numbers = [0.0, 0.012_345_6, -3.12, 9876.5, 8e-5, 2e11].map(number);
        assert_eq!(numbers, ["0", "0.01235", "-3.120", "9876", "8.000e-5", "2.000e11"]);
        let durations = [0.24, 59.7, 3725.0, 3e5].map(duration);
        assert_eq!(durations, ["0.2 s", "1 min 0 s", "1 h 2 min", "3 days"]);
    }
}
