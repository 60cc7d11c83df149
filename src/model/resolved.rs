//! A checked model, with every group name resolved. Node and cell numbers index the mesh, and vectors
//! have zeros beyond the model's dimension.

use super::Value;
use crate::contact::{ContactOptions, RigidShape};
use crate::element::{Geometry, Integration, Strain};
use crate::material::Material;
use crate::mesh::Mesh;
use crate::problem::Problem;

/// Bodies, supports, loads and contacts on a mesh, ready to solve.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) title: String,
    /// Scaled, and with exact zeros beyond the model's dimension. Cells may have either orientation.
    pub(crate) mesh: Mesh,
    pub(crate) geometry: Geometry,
    pub(crate) strain: Strain,
    pub(crate) gravity: [f64; 3],
    pub(crate) bodies: Vec<Body>,
    pub(crate) initials: Vec<Initial>,
    pub(crate) supports: Vec<Support>,
    pub(crate) loads: Vec<Load>,
    pub(crate) obstacles: Vec<Obstacle>,
    pub(crate) contacts: Vec<Contact>,
    pub(crate) probes: Vec<Probe>,
    /// Likely slips that do not stop a run.
    pub(crate) warnings: Vec<Problem>,
}

#[derive(Clone, Debug)]
pub(crate) struct Body {
    pub name: String,
    /// Of the top dimension; no cell is in two bodies.
    pub cells: Vec<u32>,
    pub material: Material,
    pub integration: Integration,
    /// The area in 1D, the thickness in plane 2D, else 1.
    pub section: f64,
    pub damping: f64,
}

/// Later entries overwrite earlier ones, for the quantities they give.
#[derive(Clone, Debug)]
pub(crate) struct Initial {
    /// Nodes of bodies, each once.
    pub nodes: Vec<u32>,
    pub velocity: Option<[f64; 3]>,
    /// In 2D only z.
    pub angular_velocity: Option<[f64; 3]>,
    /// By default the centre of mass of `nodes`.
    pub center: Option<[f64; 3]>,
    pub displacement: Option<[f64; 3]>,
}

/// Supports that share a node and a direction give it the same value; the first reports the reaction.
#[derive(Clone, Debug)]
pub(crate) struct Support {
    pub name: String,
    /// Nodes of bodies, each once.
    pub nodes: Vec<u32>,
    pub displacement: [Option<Value>; 3],
}

#[derive(Clone, Debug)]
pub(crate) struct Load {
    pub name: String,
    /// On the bodies' nodes. One dimension below the top for a pressure or a traction; of any one
    /// dimension for a force.
    pub cells: Vec<u32>,
    pub pressure: Option<Value>,
    pub traction: Option<[Value; 3]>,
    pub force: Option<[Value; 3]>,
}

#[derive(Clone, Debug)]
pub(crate) struct Obstacle {
    pub name: String,
    pub shape: ObstacleShape,
    pub displacement: [Value; 3],
}

#[derive(Clone, Debug)]
pub(crate) enum ObstacleShape {
    Formula(RigidShape),
    /// Cells in no body and sharing no node with one: all of the top dimension (a rigid solid), or all
    /// one below (a sheet that blocks from both sides).
    Mesh(Vec<u32>),
}

#[derive(Clone, Debug)]
pub(crate) struct Contact {
    pub name: String,
    /// The first is never an obstacle. Equal sides mean self-contact.
    pub sides: [Side; 2],
    pub options: ContactOptions,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Side {
    /// Every body; as the second side also every obstacle.
    All,
    /// Cells of bodies (their outer faces), or cells one dimension lower that lie on bodies.
    Cells(Vec<u32>),
    /// An index into the obstacles.
    Obstacle(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct Probe {
    pub name: String,
    /// Nodes of bodies, each once; the probe gives their mean.
    pub nodes: Vec<u32>,
}
