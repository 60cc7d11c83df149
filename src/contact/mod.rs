//! Contact. Producers turn surfaces into constraints; methods turn constraints into forces; a time
//! scheme says how the nodes respond. Nothing here knows an element or a scheme.
//!
//! Signs: a gap is positive when open, a normal points the way the force pushes the constraint's first
//! side, and a normal force is positive in compression.

#[path = "broad_phase/schedule.rs"]
mod alarms;
#[path = "narrow_phase/block.rs"]
mod block;
#[path = "broad_phase/query.rs"]
mod broad;
#[path = "narrow_phase/node_to_face/selection.rs"]
mod choice;
#[path = "geometry/clip.rs"]
mod clip;
#[path = "constraint/definition.rs"]
mod constraint;
#[path = "detection/contacts.rs"]
mod detection;
#[path = "narrow_phase/edge_to_edge.rs"]
mod edge_to_edge;
#[path = "constraint/editor.rs"]
mod edits;
#[path = "broad_phase/motion_bound.rs"]
mod encounter;
pub(crate) mod enforcement;
#[path = "surface/features.rs"]
mod features;
#[path = "nodal_fields.rs"]
mod fields;
#[path = "narrow_phase/node_to_face/tracking.rs"]
mod following;
#[path = "constraint/friction.rs"]
mod friction;
#[path = "distributed/halo.rs"]
mod halo;
#[path = "surface/interface.rs"]
mod interface;
#[path = "geometry/projection_simd.rs"]
mod lanes;
#[path = "narrow_phase/mortar.rs"]
mod mortar;
#[path = "narrow_phase/node_to_face/detector.rs"]
mod node_to_face;
mod options;
#[path = "constraint/batch.rs"]
mod pack;
#[path = "geometry/projection.rs"]
mod projection;
#[path = "constraint/wear.rs"]
mod record;
#[path = "narrow_phase/obstacle.rs"]
mod rigid;
#[path = "narrow_phase/context.rs"]
mod scene;
#[path = "narrow_phase/node_to_face/filter.rs"]
mod screen;
#[path = "broad_phase/kd_tree.rs"]
mod search;
#[path = "constraint/persistent.rs"]
mod sliders;
#[path = "narrow_phase/tracking_simd.rs"]
mod sliding;
#[path = "state/format.rs"]
mod state;
#[path = "surface/topology.rs"]
mod surface;
#[path = "detection/initial_overlap.rs"]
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
