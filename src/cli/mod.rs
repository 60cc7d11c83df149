//! The command line: arguments, progress and exit status.

mod arguments;
mod check;
mod closing;
mod commands;
mod example;
mod failure;
mod memory;
mod mesh;
mod progress;
mod ranks;
mod run;
mod signals;
mod starter;
mod terminal;
mod threads;

pub use commands::{main, main_with};
pub use memory::ReportingAllocator;
