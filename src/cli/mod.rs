//! The command line: arguments, progress and exit status.

mod arguments;
mod check;
mod commands;
mod example;
mod failure;
mod mesh;
mod progress;
mod ranks;
mod run;
mod starter;
mod terminal;
mod threads;

pub use commands::main;
