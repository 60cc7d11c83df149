//! The tables of couplings, free points, equations, ties, springs, point masses and bolts.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::keys::TableReader;
use super::quantity::Quantity;
use crate::model::{Bolt, Coupling, CouplingKind, Equation, PointMass, Spring, TermSubject, Tie, Value};

/// A reference point that translates and rotates with a group.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct CouplingTable {
    /// The mesh group. Default: the table's name.
    group: Option<String>,
    /// The reference point. Default: the centroid of the group.
    center: Option<Vec<f64>>,
    /// How the nodes follow the point. Default `rigid`.
    kind: Option<CouplingKind>,
}

impl CouplingTable {
    pub(super) fn read(&mut self) -> Coupling {
        Coupling {
            group: self.group.clone(),
            center: self.center.clone(),
            kind: *self.kind.get_or_insert_default(),
        }
    }
}

/// A point on no body, which springs and equations join to the model.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct PointTable {
    /// Its place.
    #[schemars(required)]
    pub at: Option<Vec<f64>>,
}

/// The coefficients of the freedoms of one node or reference point.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct TermTable {
    /// The number of a node in the mesh file.
    node: Option<String>,
    /// Instead of that: a group of one node, a rigid body, a coupling or a free point.
    group: Option<String>,
    /// The coefficient of the displacement along x. Default 0.
    x: Option<f64>,
    /// That along y.
    y: Option<f64>,
    /// That along z.
    z: Option<f64>,
    /// The coefficient of the rotation about x. Default 0.
    rx: Option<f64>,
    /// That about y.
    ry: Option<f64>,
    /// That about z.
    rz: Option<f64>,
}

/// A sum of displacements and rotations, each times a coefficient, that stays zero.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct EquationTable {
    /// The terms, as in `[{ node = 12, x = 1 }, { node = 40, x = -1 }]`.
    #[schemars(required)]
    terms: Option<Vec<TermTable>>,
    /// The stages in which it acts. Default: all.
    stages: Option<Vec<String>>,
}

impl EquationTable {
    pub(super) fn read(&self, mut keys: TableReader) -> Equation {
        let term = |term: &TermTable| {
            let TermTable { node, group, x, y, z, rx, ry, rz } = term.clone();
            let coefficients = [[x, y, z], [rx, ry, rz]].map(|vector| vector.map(Option::unwrap_or_default));
            match (node, group) {
                (Some(node), None) => return Some((TermSubject::Node(node), coefficients)),
                (None, Some(group)) => return Some((TermSubject::Group(group), coefficients)),
                _ => keys.error("terms", "each term needs either a `node` or a `group`"),
            }
            None
        };
        Equation {
            terms: self.terms.iter().flatten().filter_map(term).collect(),
            stages: self.stages.clone(),
        }
    }
}

/// A bond between two sides whose meshes need not match.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct TieTable {
    /// Each a body or a boundary group.
    #[schemars(required)]
    between: Option<[String; 2]>,
    /// The widest gap or overlap that is tied. Default: 15% of a face.
    tolerance: Option<f64>,
    /// Moves the nodes of one side onto the other before the run. Default false.
    adjust: Option<bool>,
    /// The tensile traction at which it breaks. Default: none.
    normal_strength: Option<f64>,
    /// The shear traction at which it breaks. Default: none.
    shear_strength: Option<f64>,
    /// The stages in which it acts. Default: all.
    stages: Option<Vec<String>>,
}

impl TieTable {
    pub(super) fn read(&self) -> Tie {
        let Self { between, tolerance, adjust, normal_strength, shear_strength, stages } = self.clone();
        let (between, adjusts) = (between.unwrap_or_default(), adjust.unwrap_or(false));
        Tie { between, tolerance, adjusts, normal_strength, shear_strength, stages }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum SpringStiffness {
    Number(f64),
    Pairs(Vec<[f64; 2]>),
}

/// A spring and a dashpot side by side.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct SpringTable {
    /// Two points, rigid bodies or couplings, or one for a spring to the ground.
    #[schemars(required)]
    between: Option<Vec<String>>,
    /// A fixed direction. Default: the line between the ends.
    direction: Option<Vec<f64>>,
    /// Force per stretch, or [stretch, force] pairs. Default 0.
    stiffness: Option<SpringStiffness>,
    /// Force per rate of stretch. Default 0.
    damping: Option<f64>,
    /// The stages in which it acts. Default: all.
    stages: Option<Vec<String>>,
}

impl SpringTable {
    pub(super) fn read(&mut self) -> Spring {
        let stiffness = self.stiffness.clone().map(|stiffness| match stiffness {
            SpringStiffness::Number(number) => Value::Number(number),
            SpringStiffness::Pairs(pairs) => Value::Curve(pairs),
        });
        Spring {
            between: self.between.clone().unwrap_or_default(),
            direction: self.direction.clone(),
            stiffness,
            damping: *self.damping.get_or_insert(0.0),
            stages: self.stages.clone(),
        }
    }
}

/// A mass without stiffness.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct MassTable {
    /// The mesh group, rigid body or coupling. Default: the table's name.
    group: Option<String>,
    /// The mass in all.
    #[schemars(required)]
    mass: Option<f64>,
}

impl MassTable {
    pub(super) fn read(&self) -> PointMass {
        PointMass { group: self.group.clone(), mass: self.mass.unwrap_or(1.0) }
    }
}

/// A cut across a shank, which is drawn together until it carries a preload.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct BoltTable {
    /// The body or group of elements. Default: the table's name.
    group: Option<String>,
    /// A point of the cut.
    #[schemars(required)]
    point: Option<Vec<f64>>,
    /// The direction of the shank.
    #[schemars(required)]
    axis: Option<Vec<f64>>,
    /// The tension over time.
    #[schemars(required)]
    preload: Option<Quantity>,
    /// The stages in which it carries the preload; in the others it keeps its length. Default: all.
    stages: Option<Vec<String>>,
}

impl BoltTable {
    pub(super) fn read(&mut self, mut keys: TableReader) -> Bolt {
        Bolt {
            group: self.group.clone(),
            point: self.point.clone().unwrap_or_default(),
            axis: self.axis.clone().unwrap_or_default(),
            preload: self.preload.as_mut().map_or(0.0.into(), |preload| keys.value("preload", preload)),
            stages: self.stages.clone(),
        }
    }
}
