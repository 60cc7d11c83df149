//! A checked model, with every group name resolved. Node and cell numbers index the mesh, and vectors
//! have zeros beyond the model's dimension.

use super::Value;
use super::assembly::ResolvedAssembly;
use super::findings::{AXES, VELOCITY_KEYS};
use super::local_axes::LocalAxes;
use super::units::Units;
use serde::{Deserialize, Serialize};

use crate::contact::{ContactOptions, RigidShape};
use crate::element::{Geometry, Integration, Strain};
use crate::material::Material;
use crate::mesh::Mesh;
use crate::problem::Problem;
use crate::simd::Vec3;

/// Bodies, supports, loads and contacts on a mesh, ready to solve.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) title: String,
    /// The mesh, scaled, with its bodies in place and with exact zeros beyond the model's dimension. Cells may have either orientation.
    pub(crate) mesh: Mesh,
    pub(crate) units: Option<Units>,
    pub(crate) geometry: Geometry,
    pub(crate) strain: Strain,
    pub(crate) gravity: [Value; 3],
    pub(crate) bodies: Vec<ResolvedBody>,
    pub(crate) initials: Vec<ResolvedInitial>,
    pub(crate) supports: Vec<ResolvedSupport>,
    pub(crate) loads: Vec<ResolvedLoad>,
    pub(crate) temperatures: Vec<ResolvedTemperature>,
    pub(crate) obstacles: Vec<ResolvedObstacle>,
    pub(crate) contacts: Vec<ResolvedContact>,
    pub(crate) assembly: ResolvedAssembly,
    pub(crate) probes: Vec<ResolvedProbe>,
    pub(crate) sections: Vec<ResolvedSection>,
    /// Likely mistakes that do not stop a run.
    pub(crate) warnings: Vec<Problem>,
}

impl Model {
    /// The title, which may be empty.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// Whether some body's elements are eroded when they fail.
    pub(crate) fn can_erode(&self) -> bool {
        self.bodies.iter().any(|body| body.material.can_fail())
    }

    /// Likely mistakes that do not stop a run, and what the mesh's reader left out.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }
}

/// A solid or a shell.
#[derive(Clone, Debug)]
pub(crate) struct ResolvedBody {
    pub name: String,
    /// Cells of the model's dimension, or the faces of a shell. No cell is in two bodies.
    pub cells: Vec<u32>,
    pub material: Material,
    pub integration: Integration,
    /// The area in 1D, the thickness in plane 2D and of a shell, else 1.
    pub section: f64,
    /// The points through the thickness, if it is a shell.
    pub layers: Option<usize>,
    /// The coefficient c of the mass-proportional damping force -c m v.
    pub damping: f64,
    /// The coefficient beta of the stiffness-proportional damping force -beta K v.
    pub stiffness_damping: f64,
    pub is_rigid: bool,
}

impl ResolvedBody {
    pub(crate) fn is_shell(&self) -> bool {
        self.layers.is_some()
    }

    /// Whether its nodes have rotations of their own.
    pub(crate) fn has_rotations(&self) -> bool {
        self.is_shell() && !self.is_rigid
    }
}

/// An initial condition. A later one overwrites an earlier one, for the quantities that it gives.
#[derive(Clone, Debug)]
pub(crate) struct ResolvedInitial {
    pub name: String,
    /// Nodes of bodies, each once.
    pub nodes: Vec<u32>,
    /// The reference point that it is named after.
    pub point: Option<usize>,
    pub velocity: Option<[f64; 3]>,
    /// The spin, right-handed. In 2D it has only a z component.
    pub angular_velocity: Option<[f64; 3]>,
    /// The point that the spin is about; by default the centre of mass of `nodes`.
    pub center: Option<[f64; 3]>,
    pub displacement: Option<[f64; 3]>,
    /// The stages at whose start it acts; by default the first.
    pub stages: Option<Vec<String>>,
}

/// Prescribed displacements. Supports that share a node and a direction give it the same value, and the first of them
/// reports the reaction.
#[derive(Clone, Debug)]
pub(crate) struct ResolvedSupport {
    pub name: String,
    /// Nodes of bodies, each once.
    pub nodes: Vec<u32>,
    pub displacement: [Option<Value>; 3],
    /// The axes of that displacement, if they are not those of the model.
    pub axes: Option<LocalAxes>,
    /// The axes along which the nodes go on from where their stage found them. The displacement there is a plain zero,
    /// or the integral of a velocity.
    pub is_held: [bool; 3],
    /// The reference point that it acts on instead of any nodes.
    pub point: Option<usize>,
    /// The rotation vector of that point, or of those nodes that are on shells.
    pub rotation: [Option<SupportMotion>; 3],
    /// The displacement along the normals of these faces, which excludes all others.
    pub normal: Option<(SupportMotion, Vec<u32>)>,
    /// The stages in which it acts; by default all. The same holds for loads and contacts.
    pub stages: Option<Vec<String>>,
}

/// A prescribed rotation, or displacement along a normal.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct SupportMotion {
    pub value: Value,
    /// It stays where its stage found it. The value is then zero.
    pub is_held: bool,
}

impl SupportMotion {
    pub(crate) const HELD: Self = Self { value: Value::Number(0.0), is_held: true };

    pub(crate) fn along(value: Value) -> Self {
        Self { value, is_held: false }
    }
}

impl ResolvedSupport {
    /// Whether it acts along other directions than the axes of the model.
    pub(crate) fn is_skew(&self) -> bool {
        self.normal.is_some() || self.axes.is_some()
    }

    pub(super) fn values_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        let others =
            self.rotation.iter_mut().flatten().chain(self.normal.as_mut().map(|normal| &mut normal.0));
        self.displacement.iter_mut().flatten().chain(others.map(|motion| &mut motion.value))
    }

    /// The key of its table that gives its motion along an `axis`.
    pub(crate) fn key(&self, axis: usize) -> &'static str {
        if self.displacement[axis].as_ref().is_some_and(Value::is_integral) {
            VELOCITY_KEYS[axis]
        } else {
            AXES[axis]
        }
    }
}

/// The centrifugal load of a turn about the unit `axis` through `center`, at `speed` radians per time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ResolvedSpin {
    pub center: [f64; 3],
    pub axis: [f64; 3],
    pub speed: Value,
}

/// Forces on single nodes, all times one value.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct ResolvedNodalForces {
    pub forces: Vec<(u32, [f64; 3])>,
    pub scale: Value,
}

/// Forces of any kind. A positive pressure pushes on the surface.
#[derive(Clone, Debug)]
pub(crate) struct ResolvedLoad {
    pub name: String,
    /// Cells on the bodies' nodes. They are faces for a pressure or a traction, elements for a spin or a body force, and of any one
    /// dimension for a force.
    pub cells: Vec<u32>,
    pub pressure: Option<Value>,
    pub traction: Option<[Value; 3]>,
    pub force: Option<[Value; 3]>,
    pub body_force: Option<[Value; 3]>,
    pub nodal: Option<ResolvedNodalForces>,
    pub spin: Option<ResolvedSpin>,
    /// The reference point that takes the force, in place of the cells, and the moment. Without one, the
    /// nodes that are on shells take the moment.
    pub point: Option<usize>,
    pub moment: Option<[Value; 3]>,
    pub stages: Option<Vec<String>>,
}

impl ResolvedLoad {
    pub(super) fn values_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        let speed = self.spin.as_mut().map(|spin| &mut spin.speed);
        let vectors = self
            .traction
            .iter_mut()
            .chain(&mut self.force)
            .chain(&mut self.moment)
            .chain(&mut self.body_force);
        let scale = self.nodal.as_mut().map(|nodal| &mut nodal.scale);
        vectors.flatten().chain(&mut self.pressure).chain(speed).chain(scale)
    }
}

/// A change of temperature.
#[derive(Clone, Debug)]
pub(crate) struct ResolvedTemperature {
    pub name: String,
    /// Elements whose material expands.
    pub cells: Vec<u32>,
    pub change: Value,
    pub stages: Option<Vec<String>>,
}

/// A rigid shape and its prescribed motion.
#[derive(Clone, Debug)]
pub(crate) struct ResolvedObstacle {
    pub name: String,
    pub shape: ObstacleShape,
    pub displacement: [Value; 3],
    pub rotation: Option<ResolvedRotation>,
}

impl ResolvedObstacle {
    pub(super) fn values_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        self.displacement.iter_mut().chain(self.rotation.as_mut().map(|rotation| &mut rotation.angle))
    }
}

/// A turn by `angle` about the unit `axis` through `center`, which moves with the obstacle.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ResolvedRotation {
    pub center: [f64; 3],
    pub axis: [f64; 3],
    pub angle: Value,
}

#[derive(Clone, Debug)]
pub(crate) enum ObstacleShape {
    /// A plane, a sphere or a cylinder.
    Formula(RigidShape),
    /// Cells in no body and sharing no node with one: all of the top dimension (a rigid solid), or all
    /// one below (a sheet that blocks from both sides).
    Mesh(Vec<u32>),
}

#[derive(Clone, Debug)]
pub(crate) struct ResolvedContact {
    pub name: String,
    /// The two sides. The first is never an obstacle. Equal sides mean self-contact.
    pub sides: [ResolvedSide; 2],
    pub options: ContactOptions,
    pub stages: Option<Vec<String>>,
}

/// One side of a contact.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ResolvedSide {
    /// Every body; as the second side also every obstacle.
    All,
    /// Cells of bodies (their outer faces), cells one dimension lower that lie on bodies, or points on bodies.
    Cells(Vec<u32>),
    /// An index into the obstacles.
    Obstacle(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct ResolvedProbe {
    pub name: String,
    /// Nodes of bodies. The probe gives their mean, unless it is at a material `point` of their cell.
    pub nodes: Vec<u32>,
    pub point: Option<MaterialPoint>,
    /// Where it truly is.
    pub place: [f64; 3],
}

/// A point within a cell.
#[derive(Clone, Debug)]
pub(crate) struct MaterialPoint {
    pub cell: u32,
    /// The value of each node's shape function there, and its gradient in the undeformed mesh.
    pub shapes: Vec<(f64, Vec3)>,
}

#[derive(Clone, Debug)]
pub(crate) struct ResolvedSection {
    pub name: String,
    /// The cells that have nodes of more than one [weight](CuttingPlane::weight).
    pub cells: Vec<u32>,
    pub plane: CuttingPlane,
}

/// A plane that divides the nodes of the undeformed mesh.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct CuttingPlane {
    pub point: Vec3,
    pub normal: Vec3,
    /// A node within this distance is on the plane, and has this weight.
    pub tolerance: f64,
    pub own_weight: f64,
}

impl CuttingPlane {
    /// The share with which a node at `place` belongs to the side behind the plane.
    pub(crate) fn weight(&self, place: Vec3) -> f64 {
        let height = self.normal.dot(&(place - self.point));
        if height.abs() <= self.tolerance { self.own_weight } else { f64::from(height < 0.0) }
    }
}
