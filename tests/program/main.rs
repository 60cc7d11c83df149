//! The program as its users meet it: commands, job files, messages, results and restart.

mod box_groups;
mod case;
mod cli;
mod decks;
mod diagnostics;
mod estimates;
mod folders;
mod job_files;
mod large_input;
mod output;
mod restart;
#[cfg(target_os = "linux")]
mod server;
mod stored;
mod tutorial;
mod whole_decks;
