//! What joins the bodies of a checked model, with every name resolved.

use super::Value;
use super::groups::nodes_of;
use super::stage_names::{StageNames, acts_in};
use crate::mesh::Mesh;

#[derive(Clone, Debug, Default)]
pub(crate) struct ResolvedAssembly {
    /// Those of the rigid bodies, then those of the couplings, and then the free ones.
    pub points: Vec<ResolvedPoint>,
    pub ties: Vec<ResolvedTie>,
    pub springs: Vec<ResolvedSpring>,
    pub masses: Vec<ResolvedMass>,
    pub bolts: Vec<ResolvedBolt>,
    pub equations: Vec<ResolvedEquation>,
}

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum PointKind {
    /// That of the body with this index.
    RigidBody(usize),
    RigidCoupling,
    DistributingCoupling,
    /// It has no cells and does not turn. Only springs and equations join it to the model.
    Free,
}

/// The reference point of a rigid body or a coupling, or a free point.
#[derive(Clone, Debug)]
pub(crate) struct ResolvedPoint {
    pub name: String,
    pub kind: PointKind,
    /// The cells that go with it, and their nodes, ascending.
    pub cells: Vec<u32>,
    pub nodes: Vec<u32>,
    /// A node of the body that its mass counts to.
    pub carrier: u32,
    /// By default a body's centre of mass, or the centroid of a coupling's cells.
    pub center: Option<[f64; 3]>,
}

#[derive(Clone, Debug)]
pub(crate) struct ResolvedTie {
    pub name: String,
    /// The cells of each side, as those of a contact.
    pub sides: [Vec<u32>; 2],
    pub tolerance: Option<f64>,
    pub adjusts: bool,
    /// The normal and the shear strength.
    pub strengths: [Option<f64>; 2],
    pub stages: StageNames,
}

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub(crate) enum SpringEnd {
    Node(u32),
    /// An index into the reference points.
    Point(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct ResolvedSpring {
    pub name: String,
    /// One for a spring to the ground, and else two.
    pub ends: Vec<SpringEnd>,
    /// A unit vector; by default the line between the ends.
    pub direction: Option<[f64; 3]>,
    /// At least two `[stretch, force]` pairs. The first and the last slope go on beyond them.
    pub curve: Vec<[f64; 2]>,
    pub damping: f64,
    pub stages: StageNames,
}

/// The scalar products of a displacement with `along`, and of a rotation with `about`.
#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct ResolvedTerm {
    pub end: SpringEnd,
    pub along: [f64; 3],
    pub about: [f64; 3],
}

/// Terms whose sum does not change.
#[derive(Clone, Debug)]
pub(crate) struct ResolvedEquation {
    pub name: String,
    pub terms: Vec<ResolvedTerm>,
    pub stages: StageNames,
}

#[derive(Clone, Debug)]
pub(crate) struct ResolvedMass {
    pub name: String,
    pub mass: f64,
    /// The reference point that it is at, or else the cells that it is spread over.
    pub point: Option<usize>,
    pub cells: Vec<u32>,
}

/// A cut in the mesh. The elements ahead of it have copies of its nodes.
#[derive(Clone, Debug)]
pub(crate) struct ResolvedBolt {
    pub name: String,
    /// Each copy, and its original.
    pub pairs: Vec<[u32; 2]>,
    /// The nodes of the elements just behind the cut, with which its axis turns.
    pub behind: Vec<u32>,
    /// The unit vector from behind the cut to ahead of it.
    pub axis: [f64; 3],
    /// `None` in the model of a stage in which it keeps its length.
    pub preload: Option<Value>,
    pub stages: StageNames,
}

impl ResolvedAssembly {
    /// The index of the reference point with this `name`.
    pub(crate) fn point(&self, name: &str) -> Option<usize> {
        self.points.iter().position(|point| point.name == name)
    }

    /// The ends of each spring, and those of each equation's terms.
    pub(super) fn joined_ends(&self) -> impl Iterator<Item = Vec<SpringEnd>> {
        let of_equations =
            self.equations.iter().map(|equation| equation.terms.iter().map(|term| term.end).collect());
        self.springs.iter().map(|spring| spring.ends.clone()).chain(of_equations)
    }

    /// A node that the `end` of a spring or a term goes with.
    pub(crate) fn carrier(&self, end: SpringEnd) -> u32 {
        match end {
            SpringEnd::Node(node) => node,
            SpringEnd::Point(point) => self.points[point].carrier,
        }
    }

    /// For each of its parts, the nodes that it joins.
    pub(crate) fn joined_nodes<'a>(&'a self, mesh: &'a Mesh) -> impl Iterator<Item = Vec<u32>> + 'a {
        (self.points.iter().map(|point| [&[point.carrier], &point.nodes[..]].concat()))
            .chain(self.ties.iter().map(|tie| nodes_of(mesh, &tie.sides.concat())))
            .chain(self.joined_ends().map(|ends| ends.into_iter().map(|end| self.carrier(end)).collect()))
            .chain(self.bolts.iter().map(|bolt| bolt.pairs.concat()))
    }

    /// The assembly as it is in a `stage`.
    pub(super) fn acting_in(&self, stage: &str) -> Self {
        let mut acting = self.clone();
        acting.ties.retain(|tie| acts_in(&tie.stages, stage));
        acting.equations.retain(|equation| acts_in(&equation.stages, stage));
        acting.springs.retain(|spring| acts_in(&spring.stages, stage));
        acting
            .bolts
            .iter_mut()
            .filter(|bolt| !acts_in(&bolt.stages, stage))
            .for_each(|bolt| bolt.preload = None);
        acting
    }
}
