//! A mesh and named bodies, supports, loads and contacts in; a checked [`Model`] out, with every name resolved to
//! nodes and cells.
//!
//! [`Model::builder`] has one method for each table of a job file. Nothing is checked until
//! [`ModelBuilder::build`], which reports every fault at once.

pub(crate) mod assembly;
mod bodies;
mod bolts;
mod box_groups;
mod build;
mod builder;
mod conditions;
mod connectors;
mod constants;
mod contacts;
mod equations;
mod findings;
mod fix;
mod groups;
mod instruments;
mod joints;
mod listed_groups;
mod local_axes;
mod mixed_units;
mod obstacles;
mod parts;
mod pieces;
mod placement;
mod probes;
pub(crate) mod resolved;
mod sections;
mod shells;
mod space;
mod stage_names;
mod stages;
mod supports;
mod temperature;
#[cfg(test)]
mod tests;
mod time_function;
mod units;
mod value;
mod values;

pub use box_groups::BoxGroup;
pub use builder::ModelBuilder;
pub use connectors::{Bolt, Coupling, CouplingKind, PointMass, Spring, Tie};
pub use equations::Equation;
pub(crate) use equations::TermSubject;
pub(crate) use findings::{listing, suggestion};
pub use fix::Fix;
pub use instruments::{CrossSection, Probe};
pub(crate) use listed_groups::ListedGroup;
pub(crate) use local_axes::LocalAxes;
pub use parts::{Body, Initial, Load, Obstacle};
pub(crate) use parts::{BodyRotation, NodalForces, ObstacleRotation, Spin};
pub use resolved::Model;
pub(crate) use shells::DEFAULT_LAYERS;
pub(crate) use stage_names::acts_in;
pub use temperature::Temperature;
pub use time_function::TimeFunction;
pub(crate) use time_function::interpolate;
pub(crate) use units::Measure;
pub use units::Units;
pub use value::Value;
