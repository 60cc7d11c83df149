//! What release 0.1.0 promised: its Rust API, its commands, and its example jobs as they were written.
//!
//! This folder is frozen: add to it, never change it. If a test here fails or no longer compiles, a user's program,
//! script or job does too, so mend the library. Results are checked loosely, since later releases may correct them.

mod api;
mod commands;
mod folder;
mod jobs;
