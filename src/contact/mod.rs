//! Contact. Producers turn surfaces into constraints; methods turn constraints into forces; a time
//! scheme says how the nodes respond. Nothing here knows an element or a scheme.
//!
//! Signs: a gap is positive when open, a normal points the way the force pushes the constraint's first
//! side, and a normal force is positive in compression.

mod alarms;
mod block;
mod broad;
mod choice;
mod clip;
mod constraint;
mod detection;
mod edge_to_edge;
mod edits;
mod encounter;
pub(crate) mod enforcement;
mod features;
mod fields;
mod following;
mod friction;
mod halo;
mod interface;
mod lanes;
mod mortar;
mod node_to_face;
mod options;
mod pack;
mod projection;
mod record;
mod rigid;
mod scene;
mod screen;
mod search;
mod sliders;
mod sliding;
mod state;
mod surface;
mod survey;
#[cfg(test)]
mod tests;

#[allow(unused_imports)]
pub(crate) use block::ConstraintKind;
pub(crate) use constraint::Constraint;
pub use constraint::Status;
pub(crate) use detection::{Contacts, Motion, SecondPassTolerance};
pub use fields::ContactNode;
pub(crate) use halo::{Halo, OwnedSurface};
pub(crate) use interface::{Interface, RigidObstacle};
pub(crate) use options::RigidShape;
pub use options::{ContactOptions, Discretization, FrictionLaw, InitialOverlap, Method};
pub(crate) use projection::unit;
pub(crate) use record::Resultant;
pub(crate) use search::Aabb;
#[allow(unused_imports)]
pub(crate) use state::{ContactState, Entity, EntityName, NotOnSurface, StoredConstraint};
pub(crate) use surface::{Face, FaceProperties, Surface};
