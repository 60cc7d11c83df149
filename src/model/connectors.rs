//! The parts that join bodies, as a user gives them: couplings, ties, springs, point masses and bolts.

use super::Value;
use super::stage_names::{StageNames, stage_names};

/// How the nodes of a [`Coupling`] follow its reference point.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize, schemars::JsonSchema,
)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CouplingKind {
    /// The nodes move as one rigid body.
    #[default]
    Rigid,
    /// The point has the mean translation and rotation of the nodes, which stay free to deform.
    Distributing,
}

/// A reference point that translates and rotates with a group. Supports, loads, springs and masses with its name act
/// on that point.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Coupling {
    pub(crate) group: Option<String>,
    pub(crate) center: Option<Vec<f64>>,
    pub(crate) kind: CouplingKind,
}

impl Coupling {
    /// A coupling whose point is at the centroid of its group.
    pub fn new(kind: CouplingKind) -> Self {
        Self { kind, ..Self::default() }
    }

    /// Uses this mesh group instead of the one with the coupling's name.
    pub fn group(self, group: impl Into<String>) -> Self {
        Self { group: Some(group.into()), ..self }
    }

    /// Puts the reference point here.
    pub fn center(self, center: impl Into<Vec<f64>>) -> Self {
        Self { center: Some(center.into()), ..self }
    }
}

/// A bond between two sides whose meshes need not match.
#[derive(Clone, Debug)]
#[must_use]
pub struct Tie {
    pub(crate) between: [String; 2],
    pub(crate) tolerance: Option<f64>,
    pub(crate) adjusts: bool,
    pub(crate) normal_strength: Option<f64>,
    pub(crate) shear_strength: Option<f64>,
    pub(crate) stages: StageNames,
}

impl Tie {
    /// A tie between two bodies or groups of faces, in either order.
    pub fn new(between: [&str; 2]) -> Self {
        Self {
            between: between.map(str::to_owned),
            tolerance: None,
            adjusts: false,
            normal_strength: None,
            shear_strength: None,
            stages: None,
        }
    }

    /// The widest gap or overlap that is tied; by default 15% of a face.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Moves the nodes of one side onto the other before the run, so that no gap is left to bridge.
    pub fn adjust(self) -> Self {
        Self { adjusts: true, ..self }
    }

    /// The tensile traction at which a point breaks. Contact then takes over.
    pub fn normal_strength(self, strength: f64) -> Self {
        Self { normal_strength: Some(strength), ..self }
    }

    /// The shear traction at which a point breaks. Contact then takes over.
    pub fn shear_strength(self, strength: f64) -> Self {
        Self { shear_strength: Some(strength), ..self }
    }

    /// Acts only in these stages. It ties the sides as the first of them finds them.
    pub fn stages(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { stages: stage_names(names), ..self }
    }
}

/// A spring and a dashpot side by side. Each end is a group of one node, a rigid body or a coupling.
#[derive(Clone, Debug)]
#[must_use]
pub struct Spring {
    pub(crate) between: Vec<String>,
    pub(crate) direction: Option<Vec<f64>>,
    /// A number, or a curve of the force over the stretch.
    pub(crate) stiffness: Option<Value>,
    pub(crate) damping: f64,
    pub(crate) stages: StageNames,
}

impl Spring {
    /// A spring along the line between two ends.
    pub fn between(ends: [&str; 2]) -> Self {
        Self::of_ends(ends.map(str::to_owned).into())
    }

    /// A spring from the ground to one end, which stretches it by moving along `direction`.
    pub fn to_ground(end: &str, direction: impl Into<Vec<f64>>) -> Self {
        Self::of_ends(vec![end.to_owned()]).direction(direction)
    }

    pub(crate) fn of_ends(between: Vec<String>) -> Self {
        Self { between, direction: None, stiffness: None, damping: 0.0, stages: None }
    }

    /// Acts along this fixed direction. The second end stretches it by moving that way.
    pub fn direction(self, direction: impl Into<Vec<f64>>) -> Self {
        Self { direction: Some(direction.into()), ..self }
    }

    /// The force per stretch.
    pub fn stiffness(self, stiffness: f64) -> Self {
        Self { stiffness: Some(Value::Number(stiffness)), ..self }
    }

    /// `[stretch, force]` pairs instead of a stiffness. The first and the last slope go on beyond them.
    pub fn force_curve(self, pairs: impl Into<Vec<[f64; 2]>>) -> Self {
        Self { stiffness: Some(Value::Curve(pairs.into())), ..self }
    }

    /// The force per rate of stretch.
    pub fn damping(self, damping: f64) -> Self {
        Self { damping, ..self }
    }

    /// Acts only in these stages. It has no stretch where the first of them finds its ends.
    pub fn stages(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { stages: stage_names(names), ..self }
    }
}

/// A mass without stiffness, spread over a group or put at the reference point of a rigid body or a coupling.
#[derive(Clone, Debug)]
#[must_use]
pub struct PointMass {
    pub(crate) group: Option<String>,
    pub(crate) mass: f64,
}

impl PointMass {
    /// This much mass in all.
    pub fn new(mass: f64) -> Self {
        Self { group: None, mass }
    }

    /// Uses this group, rigid body or coupling instead of the one with the mass's name.
    pub fn group(self, group: impl Into<String>) -> Self {
        Self { group: Some(group.into()), ..self }
    }
}

/// A cut across a shank, which is drawn together until it carries a preload.
#[derive(Clone, Debug)]
#[must_use]
pub struct Bolt {
    pub(crate) group: Option<String>,
    pub(crate) point: Vec<f64>,
    pub(crate) axis: Vec<f64>,
    pub(crate) preload: Value,
    pub(crate) stages: StageNames,
}

impl Bolt {
    /// The cut through a `point` and across an `axis`. A positive `preload` is tension.
    pub fn new(point: impl Into<Vec<f64>>, axis: impl Into<Vec<f64>>, preload: impl Into<Value>) -> Self {
        Self { group: None, point: point.into(), axis: axis.into(), preload: preload.into(), stages: None }
    }

    /// Cuts this body or group of elements instead of the one with the bolt's name.
    pub fn group(self, group: impl Into<String>) -> Self {
        Self { group: Some(group.into()), ..self }
    }

    /// Carries the preload in these stages. In all others it keeps its length.
    pub fn stages(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { stages: stage_names(names), ..self }
    }
}
