//! Picks the command that the arguments name.

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;

use super::arguments::{Arguments, Command};
use super::failure::Failure;
use super::terminal::{self, exit_code};
use super::threads::with_threads;
use super::{check, example, memory, mesh, ranks, signals, starter};
use crate::job::{self, Job};

/// Runs the program with the arguments of this process.
#[doc(hidden)]
pub fn main() -> ExitCode {
    main_with(std::env::args_os())
}

/// Runs the program with these `arguments`, of which the first is its name.
#[doc(hidden)]
pub fn main_with(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let arguments = Arguments::parse_from(arguments);
    memory::prepare();
    signals::listen();
    let outcome = match arguments.command {
        Command::Run(arguments) => return ranks::launch(&arguments),
        Command::Check(job) => with_threads(None, || check::check(&job)),
        Command::Mesh(arguments) => mesh::list(&arguments),
        Command::New { mesh } => starter::print(&mesh),
        Command::Import { deck } => import(&deck),
        Command::Example { name: Some(name) } => example::write(&name),
        Command::Example { name: None } => example::list(),
        Command::Schema => terminal::print(&format!("{:#}\n", job::json_schema())),
    };
    exit_code(outcome, true)
}

fn import(deck: &Path) -> Result<(), Failure> {
    let (text, notes) = Job::import(deck)?;
    notes.iter().for_each(|note| terminal::warning(note));
    terminal::print(&text)
}
