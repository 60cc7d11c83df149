//! What joins nodes beside elements and contact: rigid bodies, couplings, ties, bolts, equations, skew supports and springs.
//!
//! They come in three kinds, and no scheme knows more of them than that.
//!
//! - The nodes of a `rigid_group` follow a reference `point`. That is a way for them to respond.
//! - A `link` is a two-sided constraint. A `tie`, a `shell_tie`, a `bolt`, a `distributing` coupling, an `equation` and a support make links.
//! - A `spring` is a force.
//!
//! Their own freedoms are *auxiliary nodes*, so all their motion is in the nodal fields. A `projection` finds the nearest
//! field that the groups and the links allow, with the `link_solver`.

mod bolt;
mod definition;
mod distributing;
mod equation;
mod link;
mod link_solver;
mod parts;
mod point;
mod projection;
mod rigid_group;
mod rotation_nodes;
mod shell_tie;
mod spring;
mod state;
mod tie;

pub(super) use bolt::DiscreteBolt;
pub(super) use definition::{Assembly, AssemblyView};
pub(super) use distributing::DistributingCoupling;
pub(super) use equation::DiscreteEquation;
pub(super) use link::{Link, affine_weights};
pub(super) use parts::{AssemblyParts, LinkedSupport, NamedPoint};
pub(super) use point::{PointNodes, relative_rotation, rotation_less_identity};
pub(super) use projection::{FieldKind, Projection};
pub(super) use rigid_group::RigidGroup;
pub(super) use rotation_nodes::RotationNodes;
pub(super) use shell_tie::ShellTiePoint;
pub(super) use spring::DiscreteSpring;
pub(crate) use state::AssemblyState;
pub(super) use tie::{DiscreteTie, TiePoint};
