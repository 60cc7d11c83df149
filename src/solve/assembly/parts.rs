//! The rigid groups, the joints and the springs of a system, and the links that they make.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::bolt::DiscreteBolt;
use super::distributing::DistributingCoupling;
use super::equation::DiscreteEquation;
use super::link::Link;
use super::point::PointNodes;
use super::rigid_group::RigidGroup;
use super::shell_tie::ShellTiePoint;
use super::spring::DiscreteSpring;
use super::tie::{DiscreteTie, TiePoint};
use crate::simd::Vec3;

/// The reference point of a rigid body or a coupling, or a free point.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::solve) struct NamedPoint {
    pub name: String,
    pub nodes: PointNodes,
    /// The nodes of its group lie on a line, so nothing resists a turn about that.
    pub is_collinear: bool,
    /// It has no group, and does not turn.
    pub is_free: bool,
}

/// A prescribed motion of nodes along directions of their own, or of followers.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::solve) struct LinkedSupport {
    pub name: String,
    /// The index of the motion.
    pub motion: usize,
    pub directions: Vec<(u32, Vec3)>,
}

/// The parts as they are given. Their links are in the order of these lists, from the ties to the couplings. The
/// points of shells' ties come just before the bolts.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(in crate::solve) struct AssemblyParts {
    pub points: Vec<NamedPoint>,
    pub groups: Vec<RigidGroup>,
    pub springs: Vec<DiscreteSpring>,
    pub ties: Vec<DiscreteTie>,
    pub supports: Vec<LinkedSupport>,
    /// The rotation nodes of shells that turn with a rigid group. Each has the second node of the group's point, and the
    /// ratio of their levers.
    pub clamped_rotations: Vec<(u32, u32, f64)>,
    pub equations: Vec<DiscreteEquation>,
    pub bolts: Vec<DiscreteBolt>,
    pub couplings: Vec<DistributingCoupling>,
    /// The auxiliary nodes, which follow those of the obstacles.
    pub auxiliary: Range<usize>,
}

impl AssemblyParts {
    /// The nodes that links and springs act on or read, and the auxiliary ones, ascending. Every rank has all of them.
    pub(in crate::solve) fn common_nodes(&self) -> Vec<u32> {
        let mut nodes = Vec::from_iter(self.auxiliary.clone().map(|node| node as u32));
        self.clone().joined_nodes_mut().for_each(|node| nodes.push(*node));
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    fn joined_nodes_mut(&mut self) -> impl Iterator<Item = &mut u32> {
        let of_bolts =
            self.bolts.iter_mut().flat_map(|DiscreteBolt { node, pairs, axis_weights, .. }| {
                pairs
                    .iter_mut()
                    .flatten()
                    .chain(axis_weights.iter_mut().map(|term| &mut term.0))
                    .chain([node])
            });
        (self.springs.iter_mut().flat_map(|spring| &mut spring.ends).map(|end| &mut end.0))
            .chain(self.ties.iter_mut().flat_map(|DiscreteTie { points, shell_points, .. }| {
                points
                    .iter_mut()
                    .flat_map(TiePoint::nodes_mut)
                    .chain(shell_points.iter_mut().flat_map(ShellTiePoint::nodes_mut))
            }))
            .chain(self.clamped_rotations.iter_mut().flat_map(|(node, point, _)| [node, point]))
            .chain(self.supports.iter_mut().flat_map(|support| &mut support.directions).map(|own| &mut own.0))
            .chain(self.equations.iter_mut().flat_map(|equation| &mut equation.terms).map(|own| &mut own.0))
            .chain(self.couplings.iter_mut().flat_map(|coupling| &mut coupling.nodes).map(|own| &mut own.0))
            .chain(of_bolts)
    }

    /// The parts for a rank that has this `number` for each of its nodes, among them all the common ones.
    pub(in crate::solve) fn renumbered(
        &self,
        number: impl Fn(u32) -> Option<u32>,
        first_auxiliary: usize,
    ) -> Self {
        let (mut parts, common) = (self.clone(), |node| number(node).expect("a rank has all common nodes"));
        parts.joined_nodes_mut().for_each(|node| *node = common(*node));
        (parts.points.iter_mut().map(|point| &mut point.nodes))
            .chain(parts.groups.iter_mut().map(|group| &mut group.point))
            .chain(parts.couplings.iter_mut().map(|coupling| &mut coupling.point))
            .for_each(|point| *point = point.renumbered(common));
        for group in &mut parts.groups {
            group.nodes = group.nodes.iter().filter_map(|&node| number(node)).collect();
            group.nodes.sort_unstable();
        }
        Self { auxiliary: first_auxiliary..first_auxiliary + self.auxiliary.len(), ..parts }
    }

    /// The links of the ties, the supports, the clamped rotations and the equations, which never change with the motion.
    pub(super) fn fixed_links(&self) -> impl Iterator<Item = Link> {
        let directions = self.supports.iter().flat_map(|support| &support.directions);
        (self.ties.iter().flat_map(|tie| &tie.points).map(TiePoint::link))
            .chain(directions.map(|&(node, direction)| Link::along(node, direction)))
            .chain(self.clamped_rotations.iter().map(|&(node, point, ratio)| Link {
                weights: vec![(node, 1.0), (point, -ratio)],
                blocks: Vec::new(),
            }))
            .chain(self.equations.iter().map(DiscreteEquation::link))
    }

    /// Each node of an equation, with the direction in which that restrains it.
    pub(in crate::solve) fn equation_terms(&self) -> impl Iterator<Item = (u32, Vec3)> {
        self.equations.iter().flat_map(|equation| equation.terms.iter().copied())
    }

    pub(super) fn shell_points(&self) -> impl Iterator<Item = &ShellTiePoint> {
        self.ties.iter().flat_map(|tie| &tie.shell_points)
    }

    /// The links of the shells' ties, the bolts and the couplings, at this `displacement` of each node.
    pub(super) fn turning_links(
        &self,
        displacement: impl Fn(u32) -> Vec3 + Copy,
    ) -> impl Iterator<Item = Link> {
        (self.shell_points().flat_map(move |point| point.links(displacement)))
            .chain(self.bolts.iter().flat_map(move |bolt| bolt.links(displacement)))
            .chain(self.couplings.iter().flat_map(move |coupling| coupling.links(displacement)))
    }
}
