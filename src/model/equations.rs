//! Linear equations between freedoms, as they are given and as they are resolved.

use std::cell::LazyCell;

use super::assembly::{PointKind, ResolvedAssembly, ResolvedEquation, ResolvedTerm, SpringEnd};
use super::bodies::MeshedBodies;
use super::findings::{AXES, Findings, ROTATION_KEYS};
use super::stage_names::{StageNames, stage_names};
use super::{conditions, joints};
use crate::mesh::Labels;

/// What a term of an equation is about.
#[derive(Clone, Debug)]
pub(crate) enum TermSubject {
    /// The label of a node.
    Node(String),
    /// A group of one node, or a reference point.
    Group(String),
}

/// A sum of displacements and rotations, each times a coefficient, that stays zero.
///
/// ```
/// // The two ends move alike along x.
/// let periodic = impinge::Equation::new().term("left", [1.0, 0.0, 0.0]).term("right", [-1.0, 0.0, 0.0]);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Equation {
    /// Each with the coefficients of its displacement and of its rotation.
    pub(crate) terms: Vec<(TermSubject, [[f64; 3]; 2])>,
    pub(crate) stages: StageNames,
}

impl Equation {
    /// An equation with no terms yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the displacement of a group of one node or of a reference point, with a coefficient for x, y and z.
    pub fn term(mut self, group: impl Into<String>, coefficients: [f64; 3]) -> Self {
        self.terms.push((TermSubject::Group(group.into()), [coefficients, [0.0; 3]]));
        self
    }

    /// Adds the rotation of a reference point or of a shell's node, with a coefficient for x, y and z.
    pub fn rotation_term(mut self, group: impl Into<String>, coefficients: [f64; 3]) -> Self {
        self.terms.push((TermSubject::Group(group.into()), [[0.0; 3], coefficients]));
        self
    }

    /// Acts only in these stages. Its sum keeps the value at which the first of them finds it.
    pub fn stages(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { stages: stage_names(names), ..self }
    }
}

pub(super) fn resolve(
    found: &mut Findings,
    meshed: &MeshedBodies,
    assembly: &ResolvedAssembly,
    given: &[(String, Equation)],
) -> Vec<ResolvedEquation> {
    let labels = LazyCell::new(|| Labels::of_nodes(meshed.mesh));
    let resolve = |(name, equation): &(String, Equation)| {
        let (key, mut terms) = (["equation", name.as_str(), "terms"], Vec::new());
        for (subject, [along, about]) in &equation.terms {
            let (shown, end) = match subject {
                TermSubject::Node(label) => (
                    label,
                    conditions::labelled_node(found, &key, meshed, (&labels, label)).map(SpringEnd::Node),
                ),
                TermSubject::Group(group) => {
                    (group, joints::single_point(found, &key, meshed, assembly, group))
                }
            };
            let can_turn = match end? {
                SpringEnd::Node(node) => meshed.has_rotation(node),
                SpringEnd::Point(point) => assembly.points[point].kind != PointKind::Free,
            };
            for axis in 0..3 {
                if found.finite(&key, along[axis]) && along[axis] != 0.0 && axis >= found.dimension {
                    found
                        .error(&key, format!("a {}D model has no direction {}", found.dimension, AXES[axis]));
                }
                let turns = can_turn && meshed.geometry.turning_axes().contains(&axis);
                if found.finite(&key, about[axis]) && about[axis] != 0.0 && !turns {
                    found.error(&key, format!("`{shown}` has no rotation `{}`", ROTATION_KEYS[axis]));
                }
            }
            terms.push(ResolvedTerm { end: end?, along: *along, about: *about });
        }
        if terms.iter().all(|term| [term.along, term.about] == [[0.0; 3]; 2]) {
            found.error(&key, "has no coefficient; write a term as `{ node = 12, x = 1 }`");
        }
        Some(ResolvedEquation { name: name.clone(), terms, stages: equation.stages.clone() })
    };
    given.iter().filter_map(resolve).collect()
}
