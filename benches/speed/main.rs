//! Measures the speed of `impinge`, as a user runs it, and prints a Markdown table.
//!
//! ```text
//! cargo bench                   every row
//! cargo bench --features mpi    also the rows on several ranks
//! cargo bench -- rod slabs      the rows whose names contain one of these words
//! cargo bench -- --list         the names
//! cargo bench -- --quick        a few steps of each job, once: a check, not a measurement
//! ```
//!
//! `IMPINGE` names another program to measure. The jobs and their meshes stay in `target/bench`, or in
//! `IMPINGE_BENCH_DIR`, where any of them can be run again under a profiler.

mod baseline;
mod calculix;
mod jobs;
mod lanes;
mod mesh;
mod program;
mod rows;
mod shapes;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

use program::Program;
use rows::ROWS;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> ExitCode {
    run().unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}

fn run() -> Result<ExitCode> {
    let (flags, words): (Vec<_>, Vec<_>) = env::args().skip(1).partition(|word| word.starts_with('-'));
    let has = |name: &str| flags.iter().any(|flag| flag == name);
    let chosen = env::var_os("IMPINGE").map(PathBuf::from);
    if !has("--bench") && chosen.is_none() {
        // `cargo test --all-targets` starts benchmarks too, without this flag.
        return Ok(ExitCode::SUCCESS);
    }
    if let Some(flag) = flags.iter().find(|flag| !["--bench", "--list", "--quick"].contains(&flag.as_str())) {
        return Err(format!("unknown option {flag}; there are --list and --quick").into());
    }
    let wanted = |name: &str| words.is_empty() || words.iter().any(|word| name.contains(word));
    let rows: Vec<_> = ROWS.iter().filter(|row| wanted(row.name)).collect();
    if rows.is_empty() {
        return Err("no row has such a name; --list shows them".into());
    }
    if has("--list") {
        rows.iter().for_each(|row| println!("{:20}{}", row.name, row.work));
        return Ok(ExitCode::SUCCESS);
    }
    let program = Program {
        path: chosen.or(option_env!("CARGO_BIN_EXE_impinge").map(PathBuf::from)).ok_or("set IMPINGE")?,
        folder: env::var_os("IMPINGE_BENCH_DIR")
            .map_or_else(|| Path::new(env!("CARGO_MANIFEST_DIR")).join("target/bench"), PathBuf::from),
        quick: has("--quick"),
    };

    println!("CPU: {}. Instruction set: {}.\n", processor(), program.instruction_set()?);
    println!("| Name | Work | Measured | From |\n|---|---|---|---|");
    let mut status = ExitCode::SUCCESS;
    for row in rows {
        let (measured, from) = (row.measure)(&program).unwrap_or_else(|error| {
            status = ExitCode::FAILURE;
            ("failed".into(), error.to_string().replace(['\n', '|'], " "))
        });
        println!("| `{}` | {} | {measured} | {from} |", row.name, row.work);
    }
    Ok(status)
}

fn processor() -> String {
    let listing = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name =
        listing.lines().find(|line| line.starts_with("model name")).and_then(|line| line.split_once(':'));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    format!("{}, {cores} logical cores", name.map_or(env::consts::ARCH, |(_, name)| name.trim()))
}
