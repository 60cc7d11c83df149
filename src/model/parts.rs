//! The parts of a model as a user gives them. Vectors have one entry for each dimension.

use super::Value;
use super::stage_names::{StageNames, stage_names};
use crate::contact::ContactOptions;
use crate::element::Integration;

fn values(entries: impl IntoIterator<Item = impl Into<Value>>) -> Option<Vec<Value>> {
    Some(entries.into_iter().map(Into::into).collect())
}

/// A solid or a shell: a group of elements and its material.
#[derive(Clone, Debug)]
#[must_use]
pub struct Body {
    pub(crate) group: Option<String>,
    pub(crate) material: String,
    pub(crate) integration: Integration,
    pub(crate) area: Option<f64>,
    pub(crate) thickness: Option<f64>,
    pub(crate) is_shell: bool,
    pub(crate) layers: Option<usize>,
    pub(crate) damping: f64,
    pub(crate) stiffness_damping: f64,
    pub(crate) adiabatic: Option<bool>,
    pub(crate) rotation: Option<BodyRotation>,
    pub(crate) translation: Option<Vec<f64>>,
    pub(crate) is_rigid: bool,
    pub(crate) center: Option<Vec<f64>>,
}

/// How a body is turned before the run.
#[derive(Clone, Debug)]
pub(crate) struct BodyRotation {
    /// By default the middle of the body's box.
    pub center: Option<Vec<f64>>,
    /// In 2D it is z by default.
    pub axis: Option<Vec<f64>>,
    pub angle: f64,
}

impl Body {
    /// A body of the material with this name.
    pub fn new(material: impl Into<String>) -> Self {
        Self {
            group: None,
            material: material.into(),
            integration: Integration::default(),
            area: None,
            thickness: None,
            is_shell: false,
            layers: None,
            damping: 0.0,
            stiffness_damping: 0.0,
            adiabatic: None,
            rotation: None,
            translation: None,
            is_rigid: false,
            center: None,
        }
    }

    /// Uses this mesh group instead of the one with the body's name.
    pub fn group(self, group: impl Into<String>) -> Self {
        Self { group: Some(group.into()), ..self }
    }

    /// Makes the body rigid. Supports, loads, springs and masses with its name then act on its reference point.
    pub fn rigid(self) -> Self {
        Self { is_rigid: true, ..self }
    }

    /// Puts the reference point of a rigid body here, instead of at its centre of mass.
    pub fn center(self, center: impl Into<Vec<f64>>) -> Self {
        Self { center: Some(center.into()), ..self }
    }

    /// Chooses the quadrature.
    pub fn integration(self, integration: Integration) -> Self {
        Self { integration, ..self }
    }

    /// The cross-section in 1D; 1 by default.
    pub fn area(self, area: f64) -> Self {
        Self { area: Some(area), ..self }
    }

    /// The thickness in plane strain and plane stress; 1 by default.
    pub fn thickness(self, thickness: f64) -> Self {
        Self { thickness: Some(thickness), ..self }
    }

    /// Makes shells of this `thickness` from a group of `quad4` and `tri3` in a 3D model.
    pub fn shell(self, thickness: f64) -> Self {
        Self { is_shell: true, ..self.thickness(thickness) }
    }

    /// The number of points through a shell's thickness, from 2 to 15; 5 by default.
    pub fn layers(self, layers: usize) -> Self {
        Self { layers: Some(layers), ..self }
    }

    /// Mass-proportional damping: force per momentum.
    pub fn damping(self, damping: f64) -> Self {
        Self { damping, ..self }
    }

    /// Rayleigh's stiffness-proportional damping beta, a time. It leaves rigid motion alone, and gives a mode of the
    /// angular frequency omega the damping ratio beta omega / 2.
    pub fn stiffness_damping(self, beta: f64) -> Self {
        Self { stiffness_damping: beta, ..self }
    }

    /// Whether plastic work heats this body, whatever its material says.
    pub fn adiabatic(self, adiabatic: bool) -> Self {
        Self { adiabatic: Some(adiabatic), ..self }
    }

    /// Turns the body before the run, by an `angle` in radians about an `axis` through a `center`. The axis has three
    /// entries also in 2D.
    pub fn rotate(self, center: impl Into<Vec<f64>>, axis: impl Into<Vec<f64>>, angle: f64) -> Self {
        Self {
            rotation: Some(BodyRotation { center: Some(center.into()), axis: Some(axis.into()), angle }),
            ..self
        }
    }

    /// Moves the body before the run, after any rotation.
    pub fn translate(self, translation: impl Into<Vec<f64>>) -> Self {
        Self { translation: Some(translation.into()), ..self }
    }
}

/// The motion of a group's nodes at time 0, or at the start of a stage. A later one overwrites the quantities that it
/// gives.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Initial {
    pub(crate) group: Option<String>,
    pub(crate) velocity: Option<Vec<f64>>,
    pub(crate) angular_velocity: Option<Vec<f64>>,
    pub(crate) center: Option<Vec<f64>>,
    pub(crate) displacement: Option<Vec<f64>>,
    pub(crate) stages: StageNames,
}

impl Initial {
    /// No motion yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this mesh group instead of the one with the condition's name.
    pub fn group(self, group: impl Into<String>) -> Self {
        Self { group: Some(group.into()), ..self }
    }

    /// A uniform velocity.
    pub fn velocity(self, velocity: impl Into<Vec<f64>>) -> Self {
        Self { velocity: Some(velocity.into()), ..self }
    }

    /// A spin in radians per time: three entries in 3D, and one, about z, in 2D.
    pub fn angular_velocity(self, spin: impl Into<Vec<f64>>) -> Self {
        Self { angular_velocity: Some(spin.into()), ..self }
    }

    /// The point that the spin is about; by default the centre of mass.
    pub fn center(self, center: impl Into<Vec<f64>>) -> Self {
        Self { center: Some(center.into()), ..self }
    }

    /// A uniform displacement.
    pub fn displacement(self, displacement: impl Into<Vec<f64>>) -> Self {
        Self { displacement: Some(displacement.into()), ..self }
    }

    /// Sets the velocity at the start of these stages, instead of the first.
    pub fn stages(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { stages: stage_names(names), ..self }
    }
}

/// Forces on a group.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Load {
    pub(crate) group: Option<String>,
    pub(crate) pressure: Option<Value>,
    pub(crate) traction: Option<Vec<Value>>,
    pub(crate) force: Option<Vec<Value>>,
    pub(crate) moment: Option<Vec<Value>>,
    pub(crate) body_force: Option<Vec<Value>>,
    pub(crate) nodal_forces: Option<NodalForces>,
    pub(crate) spin: Option<Spin>,
    pub(crate) stages: StageNames,
}

/// The label of each node with its force, and the value that multiplies all of them.
#[derive(Clone, Debug)]
pub(crate) struct NodalForces {
    pub forces: Vec<(String, Vec<f64>)>,
    pub scale: Value,
}

/// The turning of the frame in which a body is at rest.
#[derive(Clone, Debug)]
pub(crate) struct Spin {
    pub center: Option<Vec<f64>>,
    pub axis: Option<Vec<f64>>,
    pub speed: Value,
}

impl Load {
    /// No force yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this mesh group instead of the one with the load's name.
    pub fn group(self, group: impl Into<String>) -> Self {
        Self { group: Some(group.into()), ..self }
    }

    /// A pressure that follows the surface; a positive one pushes.
    pub fn pressure(self, pressure: impl Into<Value>) -> Self {
        Self { pressure: Some(pressure.into()), ..self }
    }

    /// A force per area, in fixed directions.
    pub fn traction(self, traction: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self { traction: values(traction), ..self }
    }

    /// The total force on the group.
    pub fn force(self, force: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self { force: values(force), ..self }
    }

    /// A force per undeformed volume on the group's elements, in fixed directions.
    pub fn body_force(self, force: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self { body_force: values(force), ..self }
    }

    /// A force for each of some nodes, by its number in the mesh file. All are multiplied by `scale`.
    pub fn nodal_forces(
        self,
        forces: impl IntoIterator<Item = (u64, impl Into<Vec<f64>>)>,
        scale: impl Into<Value>,
    ) -> Self {
        let forces = forces.into_iter().map(|(node, force)| (node.to_string(), force.into())).collect();
        Self { nodal_forces: Some(NodalForces { forces, scale: scale.into() }), ..self }
    }

    /// The moment on the reference point of a rigid body or a coupling, in fixed directions: three entries in 3D, and
    /// one, about z, in 2D.
    pub fn moment(self, moment: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self { moment: values(moment), ..self }
    }

    /// The centrifugal force on the group's elements, which turn at this `speed` in radians per time about an `axis`
    /// through a `center`. The axis has three entries: it is y in axisymmetry, and z in a plane or for a bar.
    pub fn spin(self, center: impl Into<Vec<f64>>, axis: [f64; 3], speed: impl Into<Value>) -> Self {
        Self {
            spin: Some(Spin { center: Some(center.into()), axis: Some(axis.into()), speed: speed.into() }),
            ..self
        }
    }

    /// Acts only in these stages.
    pub fn stages(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { stages: stage_names(names), ..self }
    }
}

/// Two sides that may touch.
#[derive(Clone, Debug)]
pub(super) struct Contact {
    pub between: [String; 2],
    pub options: ContactOptions,
    pub stages: StageNames,
}

/// A rigid shape, fixed or moved along a path.
#[derive(Clone, Debug)]
#[must_use]
pub struct Obstacle {
    pub(super) geometry: ObstacleGeometry,
    pub(crate) inside: bool,
    pub(crate) displacement: Option<Vec<Value>>,
    pub(crate) rotation: Option<ObstacleRotation>,
}

/// How an obstacle turns during the run.
#[derive(Clone, Debug)]
pub(crate) struct ObstacleRotation {
    /// By default the shape's own point or centre.
    pub center: Option<Vec<f64>>,
    /// By default that of a cylinder, or z in 2D.
    pub axis: Option<Vec<f64>>,
    pub angle: Value,
}

#[derive(Clone, Debug)]
pub(super) enum ObstacleGeometry {
    Plane { point: Vec<f64>, normal: Vec<f64> },
    Sphere { center: Vec<f64>, radius: f64 },
    Cylinder { center: Vec<f64>, axis: Vec<f64>, radius: f64 },
    Mesh { group: String },
}

impl Obstacle {
    /// A half-space, whose normal points to the free side.
    pub fn plane(point: impl Into<Vec<f64>>, normal: impl Into<Vec<f64>>) -> Self {
        Self::new(ObstacleGeometry::Plane { point: point.into(), normal: normal.into() })
    }

    /// A sphere; a circle in 2D.
    pub fn sphere(center: impl Into<Vec<f64>>, radius: f64) -> Self {
        Self::new(ObstacleGeometry::Sphere { center: center.into(), radius })
    }

    /// A cylinder of endless length, in 3D.
    pub fn cylinder(center: impl Into<Vec<f64>>, axis: impl Into<Vec<f64>>, radius: f64) -> Self {
        Self::new(ObstacleGeometry::Cylinder { center: center.into(), axis: axis.into(), radius })
    }

    /// The cells of a mesh group: a solid, or a sheet that blocks from both sides.
    pub fn mesh(group: impl Into<String>) -> Self {
        Self::new(ObstacleGeometry::Mesh { group: group.into() })
    }

    /// Makes a sphere or a cylinder a cavity.
    pub fn inside(self) -> Self {
        Self { inside: true, ..self }
    }

    /// Moves the obstacle.
    pub fn displacement(self, displacement: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self { displacement: values(displacement), ..self }
    }

    /// Turns the obstacle by an `angle` in radians about an `axis` through a `center`, which moves with any
    /// displacement. In 2D the axis is z.
    pub fn rotation(self, center: impl Into<Vec<f64>>, axis: [f64; 3], angle: impl Into<Value>) -> Self {
        let rotation =
            ObstacleRotation { center: Some(center.into()), axis: Some(axis.into()), angle: angle.into() };
        Self { rotation: Some(rotation), ..self }
    }

    fn new(geometry: ObstacleGeometry) -> Self {
        Self { geometry, inside: false, displacement: None, rotation: None }
    }
}
