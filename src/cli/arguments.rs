//! The commands and their options. The doc comments are the help text.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::job::{Job, JobError};

const OVERVIEW: &str = "\
Examples:
  impinge example taylor_rod                  Write an example into taylor_rod/
  impinge run taylor_rod/taylor_rod.toml      Solve it; open taylor_rod.out/result.pvd in ParaView
  impinge new part.msh > part.toml            Start a job for your own mesh
  impinge check part.toml                     Find its faults before solving
  impinge run model.inp                       Solve an Abaqus or CalculiX deck

Exit status: 0 done, 1 the solve or the output failed, 2 bad input, 130 interrupted.";

const RUN_EXAMPLES: &str = "\
Examples:
  impinge run rods.toml
  impinge run rods.toml --set contact.tips.method=penalty --out penalty
  impinge run rods.toml --set solve.scheme=bathe --set solve.time_step=2e-6
  impinge run rods.toml --resume --set solve.end_time=1e-3

Ctrl-C writes a checkpoint and stops; a second one stops at once.";

/// Finite element solver for contact and impact in 1D, 2D and 3D
#[derive(Parser)]
#[command(name = "impinge", version, after_help = OVERVIEW)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Solve a job
    #[command(after_help = RUN_EXAMPLES)]
    Run(RunArguments),
    /// Check a job, and print its masses, time step, initial gaps and likely cost
    #[command(after_help = "Example:\n  impinge check rods.toml --set model.scale=0.001")]
    Check(JobArguments),
    /// List the nodes, elements and groups of a mesh, with the size and place of each group
    #[command(
        after_help = "Examples:\n  impinge mesh part.msh\n  impinge mesh part.step --element-size 2 --vtu part.vtu"
    )]
    Mesh(MeshArguments),
    /// Print a commented starter job for a mesh
    #[command(after_help = "Example:\n  impinge new part.msh > part.toml")]
    New {
        /// A mesh (.msh, .inp, .k), a Gmsh script (.geo) or a CAD file (.step, .iges, .brep)
        mesh: PathBuf,
    },
    /// Print the job that an Abaqus or CalculiX deck stands for, with the deck as its mesh
    #[command(after_help = "Example:\n  impinge import model.inp > model.toml")]
    Import {
        /// A deck (.inp) with its steps
        deck: PathBuf,
    },
    /// List the built-in examples, or write one into a folder of its name
    #[command(after_help = "Examples:\n  impinge example\n  impinge example taylor_rod")]
    Example {
        /// The example to write
        name: Option<String>,
    },
    /// Print the JSON Schema of the job file, for editors
    #[command(after_help = "Example:\n  impinge schema > impinge.schema.json")]
    Schema,
}

#[derive(Args)]
pub(super) struct MeshArguments {
    /// A mesh (.msh, .inp, .k), a Gmsh script (.geo) or a CAD file (.step, .iges, .brep)
    pub file: PathBuf,
    /// For a CAD file: the size of the elements, in mm for STEP and IGES [default: from the part's volume]
    #[arg(long, value_name = "SIZE")]
    pub element_size: Option<f64>,
    /// For a CAD file: 1 for linear elements or 2 for quadratic ones [default: 2]
    #[arg(long, value_name = "N")]
    pub order: Option<u32>,
    /// Print JSON, for scripts
    #[arg(long)]
    pub json: bool,
    /// Also write the mesh with its groups to this file, for ParaView
    #[arg(long, value_name = "FILE")]
    pub vtu: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct JobArguments {
    /// The job file (TOML), or a whole Abaqus or CalculiX deck (.inp)
    pub job: PathBuf,
    /// Override a key. The value is read as TOML, else as text; an empty one removes the key
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    set: Vec<(String, String)>,
}

#[derive(Args)]
pub(super) struct RunArguments {
    #[command(flatten)]
    pub job: JobArguments,
    /// The folder for the results [default: the job's name with .out, in the current folder]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The number of threads, which does not change explicit results [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Go on from the checkpoint in the folder
    #[arg(long)]
    pub resume: bool,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
}

impl JobArguments {
    /// Where a run without `--out` puts its results.
    pub fn default_folder(&self) -> PathBuf {
        let mut name = self.job.file_stem().unwrap_or_default().to_owned();
        name.push(".out");
        name.into()
    }

    pub fn read(&self) -> Result<Job, JobError> {
        Ok(self.set.iter().fold(Job::read(&self.job)?, |job, (key, value)| job.set(key, value)))
    }
}

fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("write KEY=VALUE, as in solve.scheme=bathe")?;
    Ok((key.to_owned(), value.to_owned()))
}
