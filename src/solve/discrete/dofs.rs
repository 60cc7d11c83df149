//! The map of freedoms: which components of each node's motion are free, which are prescribed, and how the free ones
//! respond to an impulse. Every scheme, and contact through them, asks here.
//!
//! Supports and obstacles alike are sets of nodes with a prescribed motion along one axis, so their reactions and
//! their work are found in one way.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::model::Value;
use crate::simd::{PaddedVec3, Vec3};
use crate::solve::assembly::relative_rotation;

/// What a prescribed motion acts on.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::solve) enum MotionKind {
    /// Nodes of the mesh. Those that follow a rigid group are left to links.
    Nodes,
    /// The translation of a reference point.
    Translation,
    /// Its rotation `about` an axis, or that of the corners of shells. The displacement is the angle times the `lever`. If all three components of the
    /// rotation vector are given, `whole` has those displacements.
    Rotation { about: usize, lever: f64, whole: Option<Box<[Value; 3]>> },
    /// Faces along their normals. It has only links, and no nodes.
    Normal,
    /// Nodes or a reference point along a local axis. It too has only links.
    Local,
}

/// One displacement along one axis, for some nodes.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::solve) struct PrescribedMotion {
    pub kind: MotionKind,
    pub axis: usize,
    pub displacement: Value,
    /// The nodes go on from where they were found. The displacement is a plain zero, or the integral of a velocity.
    pub is_held: bool,
    /// The nodes, ascending. No node is in two motions of one axis.
    pub nodes: Vec<u32>,
    /// The support that reports its reaction; `None` for an obstacle or the axis of symmetry.
    pub support: Option<String>,
    /// The middle of the box of that support's undeformed nodes.
    pub center: PaddedVec3,
    /// The obstacle that it moves, if any.
    pub obstacle: Option<String>,
}

impl PrescribedMotion {
    /// The motion of `nodes` that no support or obstacle reports.
    pub(super) fn new(axis: usize, displacement: Value, nodes: Vec<u32>) -> Self {
        let (kind, center) = (MotionKind::Nodes, PaddedVec3::ZERO);
        Self { kind, axis, displacement, is_held: false, nodes, support: None, center, obstacle: None }
    }

    /// The key of a support's table that gives it as a displacement.
    pub(in crate::solve) fn key(&self) -> &'static str {
        match self.kind {
            MotionKind::Rotation { about, .. } => ["rx", "ry", "rz"][about],
            MotionKind::Normal => "normal",
            _ => ["x", "y", "z"][self.axis],
        }
    }

    /// The same motion for those of its nodes that have a new `number`.
    pub(in crate::solve) fn renumbered(&self, number: impl Fn(u32) -> Option<u32>) -> Self {
        Self { nodes: self.nodes.iter().filter_map(|&node| number(node)).collect(), ..self.clone() }
    }

    /// How far a node that has this `displacement` along it is from where the motion puts it at `time`, in a later stage.
    pub(in crate::solve) fn misfit(&self, time: f64, displacement: f64) -> f64 {
        if self.is_held { 0.0 } else { self.displacement.at(time, 1.0) - displacement }
    }

    /// The increment between two times, each with the ramp of plain numbers.
    pub(in crate::solve) fn increment(&self, ends: [(f64, f64); 2]) -> f64 {
        if let MotionKind::Rotation { about, lever, whole: Some(whole) } = &self.kind {
            let [from, to] = ends
                .map(|(time, ramp)| Vec3::from(whole.each_ref().map(|value| value.at(time, ramp))) / *lever);
            return relative_rotation(from, to)[*about] * lever;
        }
        let [from, to] = ends.map(|(time, ramp)| self.displacement.at(time, ramp));
        to - from
    }

    /// The mean velocity from `time` over `step`, in a dynamic run.
    pub(in crate::solve) fn velocity(&self, time: f64, step: f64) -> f64 {
        self.increment([(time, 1.0), (time + step, 1.0)]) / step
    }
}

/// The freedoms of one node: for each axis `FREE`, `ABSENT`, or the index of its prescribed motion.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(in crate::solve) struct NodeDofs([u32; 3]);

impl NodeDofs {
    const FREE: u32 = u32::MAX;
    /// The axis is beyond the model's dimension.
    const ABSENT: u32 = u32::MAX - 1;

    /// The prescribed axes, each with the index of its motion.
    #[inline]
    pub(in crate::solve) fn prescribed(self) -> impl Iterator<Item = (usize, usize)> {
        let axes = self.0.into_iter().enumerate();
        axes.filter(|&(_, motion)| motion < Self::ABSENT).map(|(axis, motion)| (axis, motion as usize))
    }

    /// `value` along the free axes, and 0 along the others.
    #[inline]
    fn where_free(self, value: f64) -> PaddedVec3 {
        self.0.map(|dof| if dof == Self::FREE { value } else { 0.0 }).into()
    }

    /// 1 along the free axes, else 0.
    pub(in crate::solve) fn free(self) -> PaddedVec3 {
        self.where_free(1.0)
    }

    /// The change of velocity per impulse, 1 / (m (1 + c h / 2)) along the free axes. The `damping` rate c also acts
    /// on that change, for half of the time h that the forces `span`.
    #[inline]
    pub(in crate::solve) fn inverse_mass(self, mass: f64, damping: f64, span: f64) -> PaddedVec3 {
        self.where_free(1.0 / (mass * (1.0 + 0.5 * span * damping)))
    }
}

pub(in crate::solve) struct DofMap {
    /// The motions of the supports and then the obstacles, in the model's order; then that of the axis of symmetry,
    /// and last those that hold auxiliary nodes.
    pub prescribed: Vec<PrescribedMotion>,
    nodes: Vec<NodeDofs>,
}

impl DofMap {
    /// The map with these prescribed `motions`. Where several name a node's axis, the first takes it, but one
    /// that gives a displacement goes before one that only holds.
    pub(in crate::solve) fn new(
        dimension: usize,
        node_count: usize,
        mut motions: Vec<PrescribedMotion>,
    ) -> Self {
        let free =
            NodeDofs([0, 1, 2].map(|axis| if axis < dimension { NodeDofs::FREE } else { NodeDofs::ABSENT }));
        let mut nodes = vec![free; node_count];
        let mut by_precedence: Vec<_> = (0..).zip(&mut motions).collect();
        by_precedence.sort_by_key(|(_, motion)| motion.is_held);
        for (index, motion) in by_precedence {
            motion.nodes.retain(|&node| nodes[node as usize].0[motion.axis] == NodeDofs::FREE);
            motion.nodes.sort_unstable();
            motion.nodes.iter().for_each(|&node| nodes[node as usize].0[motion.axis] = index);
        }
        Self { prescribed: motions, nodes }
    }

    /// 1 along the free axes of each node, else 0.
    pub(in crate::solve) fn free(&self) -> impl ExactSizeIterator<Item = PaddedVec3> {
        self.nodes.iter().map(|dofs| dofs.free())
    }

    #[inline]
    pub(in crate::solve) fn of(&self, node: usize) -> NodeDofs {
        self.nodes[node]
    }
}
