//! A finite element solver for contact and impact in 1D, 2D and 3D.
//!
//! Read a [`Job`] file, or build a [`Model`] on a [`Mesh`] in code. A [`Simulation`] advances it under some
//! [`Settings`], and [`Output`] writes the results.
//!
//! ```no_run
//! use impinge::{Job, Output};
//!
//! let job = Job::read("taylor_rod.toml")?.set("contact.foot.friction", 0.25);
//! let summary = job.run(Output::new("taylor_rod.out"), |_| {})?;
//! println!("{} steps", summary.steps);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Of the types that implement `Serialize`, only [`Summary`] and the choices of a job file have a stable form. The
//! others use it in checkpoints and between the ranks of one run.

#![warn(missing_docs)]

#[doc(hidden)]
pub mod bindings;
#[doc(hidden)]
pub mod cli;
mod comm;
mod contact;
mod deck;
mod element;
mod job;
mod machine;
mod material;
mod mesh;
mod model;
mod output;
mod problem;
mod simd;
mod solve;
mod text;

pub use contact::{
    ContactNode, ContactOptions, Discretization, FrictionLaw, InitialOverlap, Method, Status as ContactStatus,
};
pub use element::{Geometry, Integration, Strain};
pub use job::{Diagnostic, Job, JobError, JobRunError};
pub use material::{
    CrushableFoam, Hardening, Heating, JohnsonCook, Law, Material, MieGruneisen, MooneyRivlin, Ogden,
    Orthotropic, Yeoh,
};
pub use mesh::{CellKind, Group, Mesh, MeshError, MeshOptions};
pub use model::{
    Body, Bolt, BoxGroup, Coupling, CouplingKind, CrossSection, Equation, Fix, Initial, Load, Model,
    ModelBuilder, Obstacle, PointMass, Probe, Spring, Temperature, Tie, TimeFunction, Units, Value,
};
pub use output::{BodySummary, FrameField, Output, RunError, Seconds, Status, Summary, Traffic};
pub use problem::{InvalidModel, Problem};
pub use solve::{
    Accuracy, Alarm, ContactSummary, CriticalElement, CutCause, Frame, ImpactUpdate, LinearSolver,
    MassMatrix, Peak, ProbeSummary, Progress, Scheme, Settings, ShellFields, Simulation, SolveError,
    Stabilization, Stage, StageSummary, StepCuts, StopCondition, WorstOverlap,
};
