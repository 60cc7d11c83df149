//! What contact reports: resultants for the history, nodal fields for the frames, and wear.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Constraint, Contacts, Status};
use crate::mesh::CellKind;
use crate::simd::{Node, Vec3};

/// A node with less weight than this in a constraint is too far from it to wear.
const WEARING_WEIGHT: f64 = 0.1;

/// The contact fields at one node.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ContactNode {
    /// The node's index in the frame.
    pub node: usize,
    /// The contact force on it.
    pub force: [f64; 3],
    /// The normal force over the node's share of the touching surface.
    pub pressure: f64,
    /// Open, sticking or slipping.
    pub status: Status,
    /// The slip accumulated under load.
    pub wear: f64,
}

/// The totals of one contact.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Resultant {
    /// On side A.
    pub force: Vec3,
    pub normal_force: f64,
    pub penetration: f64,
    pub area: f64,
    pub stick_area: f64,
    pub active: usize,
}

impl Resultant {
    #[inline]
    pub(super) fn add(&mut self, constraint: &Constraint) {
        self.penetration = self.penetration.max(-constraint.gap);
        if constraint.is_loaded() {
            let area = constraint.cover * constraint.memory.present_area;
            self.force += constraint.memory.force * constraint.sign;
            self.normal_force += constraint.normal_force();
            self.area += area;
            self.stick_area += if constraint.memory.status == Status::Stick { area } else { 0.0 };
            self.active += 1;
        }
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.penetration = self.penetration.max(other.penetration);
        (self.force, self.normal_force) = (self.force + other.force, self.normal_force + other.normal_force);
        (self.area, self.stick_area) = (self.area + other.area, self.stick_area + other.stick_area);
        self.active += other.active;
    }
}

/// Accumulated slip by node. In a step, a node gains the largest slip of the constraints that load it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Wear {
    /// The total before the present step, and the gain in it.
    nodes: Vec<[f64; 2]>,
}

impl Wear {
    pub(super) fn new(node_count: usize) -> Self {
        Self { nodes: vec![[0.0; 2]; node_count] }
    }

    #[inline(always)]
    pub(super) fn offer(&mut self, node: u32, weight: f64, slip: f64) {
        let (gain, slip) =
            (&mut self.nodes[node as usize][1], if weight.abs() >= WEARING_WEIGHT { slip } else { 0.0 });
        *gain = if slip > *gain { slip } else { *gain };
    }

    /// Ends the step for these nodes.
    #[inline(always)]
    pub(super) fn settle(&mut self, nodes: Range<usize>) {
        let end = nodes.end.min(self.nodes.len());
        self.nodes[nodes.start..end].iter_mut().for_each(|node| *node = [node[0] + node[1], 0.0]);
    }

    /// That of a constraint's first side.
    pub(super) fn at(&self, constraint: &Constraint) -> f64 {
        constraint.weights.iter().map(|&(node, weight)| weight.max(0.0) * self.nodes[node as usize][0]).sum()
    }
}

impl Contacts {
    /// Fills `resultants`, one for each contact, from the present constraints.
    pub(crate) fn resultants(&self, resultants: &mut Vec<Resultant>) {
        resultants.clear();
        resultants.resize(self.interfaces.len(), Resultant::default());
        self.constraints().for_each(|constraint| resultants[constraint.interface as usize].add(constraint));
    }

    /// The nodes below `node_count` that carry force or have wear, ascending.
    pub(crate) fn nodal_fields(&self, position: &[Node], node_count: usize) -> Vec<ContactNode> {
        #[derive(Default)]
        struct Sum {
            force: Vec3,
            normal: Vec3,
            strongest: (f64, Status),
        }
        let mut sums = BTreeMap::<usize, Sum>::new();
        for constraint in self.constraints().filter(|constraint| constraint.is_loaded()) {
            for &(node, weight) in constraint.weights.iter().filter(|(_, weight)| weight.abs() > 1e-12) {
                let (sum, force) =
                    (sums.entry(node as usize).or_default(), constraint.normal_force() * weight);
                sum.force += constraint.memory.force * weight;
                sum.normal += constraint.normal * force;
                if force.abs() >= sum.strongest.0 {
                    sum.strongest = (force.abs(), constraint.memory.status);
                }
            }
        }
        let wear = &self.tracking.wear.nodes;
        for node in self.watched().iter().map(|&node| node as usize).filter(|&node| wear[node][0] > 0.0) {
            sums.entry(node).or_default();
        }
        let vertex = |node: usize| {
            &self.surface.vertices
                [self.surface.vertices.partition_point(|vertex| (vertex.node as usize) < node)]
        };
        let pushed = |node: usize| sums.get(&node).map_or(Vec3::zeros(), |sum| sum.normal);
        // Under a uniform pressure the corners of tri6 and quad8 faces carry nothing, or pull. So each corner takes
        // half of its midside nodes' force, as on a linear face, and those take the mean of their corners.
        let neighbours = |node: usize| {
            let (mut others, mut is_corner) = (Vec::new(), true);
            for (_, face, local) in self
                .surface
                .around(vertex(node))
                .filter(|(_, face, _)| matches!(face.kind, CellKind::Tri6 | CellKind::Quad8))
            {
                let corners = face.nodes.len() / 2;
                is_corner = local < corners;
                let pair = if is_corner {
                    [corners + local, corners + (local + corners - 1) % corners]
                } else {
                    [local - corners, (local + 1) % corners]
                };
                others.extend(pair.map(|local| face.nodes[local] as usize));
            }
            others.sort_unstable();
            others.dedup();
            (others, is_corner)
        };
        let at_corner = |node: usize| {
            let force = pushed(node) + neighbours(node).0.into_iter().map(pushed).sum::<Vec3>() * 0.5;
            let area = force
                .try_normalize(0.0)
                .map(|normal| self.surface.facing_area(vertex(node), normal, position, true));
            area.filter(|&area| area > 0.0).map_or(0.0, |area| force.norm() / area)
        };
        let loaded =
            sums.range(..node_count).flat_map(|(&node, _)| neighbours(node).0.into_iter().chain([node]));
        let (blank, nodes) = (Sum::default(), loaded.collect::<BTreeSet<usize>>());
        let field = |node: usize| {
            let (sum, (others, is_corner)) = (sums.get(&node).unwrap_or(&blank), neighbours(node));
            let pressure = if is_corner {
                at_corner(node)
            } else {
                others.iter().map(|&corner| at_corner(corner)).sum::<f64>() / 2.0
            };
            ContactNode {
                node,
                force: sum.force.into(),
                pressure,
                status: sum.strongest.1,
                wear: wear[node][0],
            }
        };
        nodes.into_iter().map(field).collect()
    }
}
