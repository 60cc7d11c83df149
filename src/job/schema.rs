//! The keys of a job file. The doc comments become the descriptions in the JSON Schema.
//!
//! Every field is optional, even a required one, so that a job with faults can be checked to the end.

use std::collections::BTreeMap;

use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use schemars::{JsonSchema, Schema};
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::connectors::{
    BoltTable, CouplingTable, EquationTable, MassTable, PointTable, SpringTable, TieTable,
};
use super::groups::GroupTable;
use super::instruments::{ProbeTable, SectionTable};
use super::material_table::{MaterialTable, TemperatureTable};
use super::named::NamedTables;
use super::output::OutputTable;
use super::quantity::Quantity;
use super::solve_tables::{SolveTable, StageTable};
use crate::contact::{Discretization, FrictionLaw, InitialOverlap, Method};
use crate::element::{Geometry, Integration, Strain};
use crate::model::Units;

/// The JSON Schema of a job file, with no references.
pub(crate) fn json_schema() -> Json {
    let mut settings = SchemaSettings::draft07().with_transform(RecursiveTransform(drop_null));
    settings.inline_subschemas = true;
    settings.into_generator().into_root_schema_for::<JobFile>().to_value()
}

/// TOML has no null: an optional key is left out instead. The derived defaults are all nulls too.
fn drop_null(schema: &mut Schema) {
    let Some(schema) = schema.as_object_mut() else { return };
    schema.shift_remove("default");
    if let Some(Json::Array(types)) = schema.get_mut("type") {
        types.retain(|name| name != "null");
        if let [only] = &types[..] {
            let only = only.clone();
            schema.insert("type".into(), only);
        }
    }
    if let Some(Json::Array(choices)) = schema.get_mut("anyOf") {
        choices.retain(|choice| choice["type"] != "null");
        if let [Json::Object(only)] = &choices[..] {
            let only = only.clone();
            schema.shift_remove("anyOf");
            for (key, value) in only {
                schema.entry(key).or_insert(value);
            }
        }
    }
}

/// A contact and impact problem, in any consistent units. Paths are relative to the job file.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "impinge job")]
pub(super) struct JobFile {
    /// The heading of the report.
    pub title: Option<String>,
    #[serde(default)]
    pub model: ModelTable,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub group: NamedTables<GroupTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub material: NamedTables<MaterialTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub body: NamedTables<BodyTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub initial: NamedTables<InitialTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub fix: NamedTables<FixTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub load: NamedTables<LoadTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub temperature: NamedTables<TemperatureTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub obstacle: NamedTables<ObstacleTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub contact: NamedTables<ContactTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub coupling: NamedTables<CouplingTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub point: NamedTables<PointTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub equation: NamedTables<EquationTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub tie: NamedTables<TieTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub spring: NamedTables<SpringTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub mass: NamedTables<MassTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub bolt: NamedTables<BoltTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub probe: NamedTables<ProbeTable>,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub section: NamedTables<SectionTable>,
    #[serde(default)]
    pub solve: SolveTable,
    #[serde(default, skip_serializing_if = "NamedTables::is_empty")]
    pub stage: NamedTables<StageTable>,
    #[serde(default)]
    pub output: OutputTable,
}

/// The mesh and how it stands for a solid.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct ModelTable {
    /// A mesh (`.msh`, `.inp`, `.k`), a Gmsh script (`.geo`) or a CAD file (`.step`, `.iges`, `.brep`).
    #[schemars(required)]
    pub mesh: Option<String>,
    /// Whether this job stands for all else in the deck that is its mesh, so that is not warned of. Default false.
    pub imported: Option<bool>,
    /// Numbers handed to a `.geo` file.
    pub parameters: Option<BTreeMap<String, f64>>,
    /// For a CAD file: the size of the elements, in the scaled unit. Default: from the part's volume.
    pub element_size: Option<f64>,
    /// For a CAD file: 1 for linear elements or 2 for quadratic ones. Default 2.
    pub order: Option<u32>,
    /// Converts nothing: it labels the results, and constants that no material has in these units are warned of.
    pub units: Option<Units>,
    /// Multiplies the coordinates of the mesh. Default 1.
    pub scale: Option<f64>,
    /// Required for a 2D mesh, else found from the mesh.
    pub geometry: Option<Geometry>,
    /// The strain measure. Default `finite`.
    pub strain: Option<Strain>,
    /// The acceleration of gravity over time.
    pub gravity: Option<Vec<Quantity>>,
}

/// A solid or a shell.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct BodyTable {
    /// The mesh group. Default: the table's name.
    pub group: Option<String>,
    /// The name of a material table.
    #[schemars(required)]
    pub material: Option<String>,
    /// Whether it cannot deform. Default false.
    pub rigid: Option<bool>,
    /// The reference point of a rigid body. Default: its centre of mass.
    pub center: Option<Vec<f64>>,
    /// The quadrature. Default `auto`.
    pub integration: Option<Integration>,
    /// The cross-section in 1D. Default 1.
    pub area: Option<f64>,
    /// Whether its `quad4` and `tri3` are shells in a 3D model. Default false.
    pub shell: Option<bool>,
    /// The thickness of a shell; or that in plane strain and plane stress, by default 1.
    pub thickness: Option<f64>,
    /// The points through the thickness of a shell. Default 5.
    pub layers: Option<usize>,
    /// Mass-proportional damping: force per momentum. Default 0.
    pub damping: Option<f64>,
    /// Rayleigh's stiffness-proportional damping beta, a time. Default 0.
    pub stiffness_damping: Option<f64>,
    /// Whether plastic work heats this body. Default: as its material says.
    pub adiabatic: Option<bool>,
    /// Turns the body before the run.
    pub rotate: Option<RotateTable>,
    /// Moves the body before the run, after `rotate`.
    pub translate: Option<Vec<f64>>,
}

/// A rotation.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct RotateTable {
    /// A point of the axis. Default: the middle of the body's box.
    pub center: Option<Vec<f64>>,
    /// The direction of the axis. In 2D it is z.
    pub axis: Option<Vec<f64>>,
    /// In radians, by the right-hand rule.
    #[schemars(required)]
    pub angle: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(super) enum AngularVelocity {
    AboutZ(f64),
    Vector(Vec<f64>),
}

/// The motion at time 0, or at the start of a stage.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct InitialTable {
    /// The mesh group. Default: the table's name.
    pub group: Option<String>,
    /// A uniform velocity.
    pub velocity: Option<Vec<f64>>,
    /// Radians per time: a vector in 3D, a number in 2D.
    pub angular_velocity: Option<AngularVelocity>,
    /// The point that the spin is about. Default: the centre of mass.
    pub center: Option<Vec<f64>>,
    /// A uniform displacement.
    pub displacement: Option<Vec<f64>>,
    /// The stages at whose start it acts. Default: the first.
    pub stages: Option<Vec<String>>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum SupportWord {
    /// The nodes stay where the stage finds them.
    Hold,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(super) enum SupportValue {
    Displacement(Quantity),
    Word(SupportWord),
}

/// A support.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct FixTable {
    /// The mesh group, rigid body or coupling. Default: the table's name.
    pub group: Option<String>,
    /// The displacement along x over time, or `hold`.
    pub x: Option<SupportValue>,
    /// The displacement along y over time, or `hold`.
    pub y: Option<SupportValue>,
    /// The displacement along z over time, or `hold`.
    pub z: Option<SupportValue>,
    /// The velocity along x over time.
    pub vx: Option<Quantity>,
    /// The velocity along y over time.
    pub vy: Option<Quantity>,
    /// The velocity along z over time.
    pub vz: Option<Quantity>,
    /// The rotation of a reference point about x over time, in radians, or `hold`.
    pub rx: Option<SupportValue>,
    /// The rotation of a reference point about y over time, in radians, or `hold`.
    pub ry: Option<SupportValue>,
    /// The rotation of a reference point about z over time, in radians, or `hold`.
    pub rz: Option<SupportValue>,
    /// The displacement along the faces' undeformed outward normals over time, or `hold`.
    pub normal: Option<SupportValue>,
    /// Local axes for the displacements and velocities: x, and a direction in the plane of x and y.
    pub axes: Option<[Vec<f64>; 2]>,
    /// Local axes with x radial, y tangential and z axial.
    pub cylinder: Option<CylinderTable>,
    /// The stages in which it acts. Default: all.
    pub stages: Option<Vec<String>>,
}

/// The axis of cylindrical coordinates.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct CylinderTable {
    /// A point of the axis. Default: the origin.
    pub center: Option<Vec<f64>>,
    /// The direction of the axis. In 2D it is z.
    pub axis: Option<Vec<f64>>,
}

/// Forces on a group.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct LoadTable {
    /// The mesh group, rigid body or coupling. Default: the table's name.
    pub group: Option<String>,
    /// Follows the surface; a positive one pushes.
    pub pressure: Option<Quantity>,
    /// Force per area, in fixed directions.
    pub traction: Option<Vec<Quantity>>,
    /// The total force on the group.
    pub force: Option<Vec<Quantity>>,
    /// The moment on a reference point: a vector in 3D, one entry in 2D.
    pub moment: Option<Vec<Quantity>>,
    /// Force per undeformed volume on the group's elements, in fixed directions.
    pub body_force: Option<Vec<Quantity>>,
    /// A force for each of some nodes, by its number in the mesh file.
    pub nodal_forces: Option<BTreeMap<String, Vec<f64>>>,
    /// The value over time that multiplies the `nodal_forces`. Default 1.
    pub scale: Option<Quantity>,
    /// The centrifugal force on the group's elements.
    pub spin: Option<SpinTable>,
    /// The stages in which it acts. Default: all.
    pub stages: Option<Vec<String>>,
}

/// A steady turning.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct SpinTable {
    /// A point of the axis. Default: the origin.
    pub center: Option<Vec<f64>>,
    /// The direction of the axis. In axisymmetry it is y, and in a plane or for a bar z.
    pub axis: Option<Vec<f64>>,
    /// Radians per time.
    #[schemars(required)]
    pub speed: Option<Quantity>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum ShapeName {
    /// A half-space: `point`, `normal`.
    #[default]
    Plane,
    /// A sphere, or a circle in 2D: `center`, `radius`.
    Sphere,
    /// Of endless length: `center`, `axis`, `radius`.
    Cylinder,
    /// The cells of a `group`.
    Mesh,
}

/// A rigid shape.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct ObstacleTable {
    /// The kind of shape. Default `plane`.
    pub shape: Option<ShapeName>,
    /// A point of the plane.
    pub point: Option<Vec<f64>>,
    /// The plane's normal, towards the free side.
    pub normal: Option<Vec<f64>>,
    /// The centre of the sphere, or a point on the cylinder's axis.
    pub center: Option<Vec<f64>>,
    /// The direction of the cylinder's axis.
    pub axis: Option<Vec<f64>>,
    /// The radius of the sphere or cylinder.
    pub radius: Option<f64>,
    /// The group of a `mesh`. Default: the table's name.
    pub group: Option<String>,
    /// Makes the sphere or cylinder a cavity. Default false.
    pub inside: Option<bool>,
    /// The displacement over time.
    pub displacement: Option<Vec<Quantity>>,
    /// The rotation over time.
    pub rotation: Option<RotationTable>,
}

/// A turning over time.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct RotationTable {
    /// A point of the axis, which moves with the displacement. Default: the shape's own point or centre.
    pub center: Option<Vec<f64>>,
    /// The direction of the axis. Default: that of a cylinder, or z in 2D.
    pub axis: Option<Vec<f64>>,
    /// In radians over time, by the right-hand rule.
    #[schemars(required)]
    pub angle: Option<Quantity>,
}

/// Two sides that may touch.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct ContactTable {
    /// Each a body, a boundary group, an obstacle (second only) or `all`.
    #[schemars(required)]
    pub between: Option<[String; 2]>,
    /// How constraints become forces. Default `lagrange`.
    pub method: Option<Method>,
    /// How the meshes become constraints. Default `auto`.
    pub discretization: Option<Discretization>,
    /// Pressure per overlap. Default: from the elements behind the faces.
    pub stiffness: Option<f64>,
    /// A multiple of the automatic stiffness. Default 1.
    pub stiffness_scale: Option<f64>,
    /// Pressure per closing speed. Default 0.
    pub damping: Option<f64>,
    /// `penalty`: the power of the overlap in the elastic term. Default 1.
    pub exponent: Option<f64>,
    /// `penalty`: [overlap, pressure] pairs from [0, 0], instead of a stiffness.
    pub pressure_curve: Option<Vec<[f64; 2]>>,
    /// `penalty`: the power of the overlap in the damping term. Default 0.
    pub damping_exponent: Option<f64>,
    /// Ben Dhia and Zammali's k_n. Default 0.
    pub stabilization: Option<f64>,
    /// `augmented_lagrangian` in explicit runs: the most augmentations in a step. Default 20.
    pub augmentations: Option<u32>,
    /// Bipenalty: stiffness penalty over mass penalty. Default: the largest stable one.
    pub mass_ratio: Option<f64>,
    /// Bipenalty: penalize the overlap predicted for the end of the step. Default true.
    pub predictor_corrector: Option<bool>,
    /// Mortar: take curved linear faces for the smooth surface that they stand for. Default true.
    pub smoothing: Option<bool>,
    /// Coulomb's coefficient. Default 0.
    pub friction: Option<f64>,
    /// The coefficient at rest, which falls to `friction` with the speed of sliding. Default: `friction`.
    pub static_friction: Option<f64>,
    /// The d of that fall, which goes as exp(-d × speed).
    pub friction_decay: Option<f64>,
    /// The highest friction stress. Default: none.
    pub shear_limit: Option<f64>,
    /// The tangential law. Default `coulomb`.
    pub friction_law: Option<FrictionLaw>,
    /// `elastoplastic`: traction per elastic slip. Default: the normal stiffness.
    pub tangent_stiffness: Option<f64>,
    /// `elastoplastic`: growth of the slip traction per accumulated slip. Default 0.
    pub friction_hardening: Option<f64>,
    /// What to do with an overlap at the start. Default `error`.
    pub initial_overlap: Option<InitialOverlap>,
    /// `adjust`: the widest gap or overlap that is closed. Default: 15% of a face.
    pub tolerance: Option<f64>,
    /// The stages in which it acts. Default: all.
    pub stages: Option<Vec<String>>,
}
