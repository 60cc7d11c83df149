//! The contact fields of a frame.

use std::collections::{BTreeMap, BTreeSet};

use bytemuck::{Pod, Zeroable};

use super::{Contacts, Status};
use crate::comm::GhostRoutes;
use crate::mesh::CellKind;
use crate::simd::{PaddedVec3, Vec3};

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

/// What the constraints do to one node.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Sum {
    force: Vec3,
    normal: Vec3,
    /// The largest normal force, and the status of its constraint.
    strongest: f64,
    status: f64,
}

impl Sum {
    fn merge(self, other: Self) -> Self {
        let stronger = if other.strongest >= self.strongest { other } else { self };
        Self { force: self.force + other.force, normal: self.normal + other.normal, ..stronger }
    }
}

impl Contacts {
    /// The nodes below `node_count` that carry force or have wear, ascending.
    pub(crate) fn nodal_fields(&self, position: &[PaddedVec3], node_count: usize) -> Vec<ContactNode> {
        self.fields_of(self.sums(), position, node_count)
    }

    /// The same on one rank's cut of the surface. Owners find the fields of their nodes, and tell the others.
    pub(crate) fn shared_nodal_fields(
        &self,
        position: &[PaddedVec3],
        node_count: usize,
        routes: &GhostRoutes,
    ) -> Vec<ContactNode> {
        let mut sums = vec![Sum::default(); position.len()];
        self.sums().into_iter().for_each(|(node, sum)| sums[node] = sum);
        routes.unite(&self.comm, &mut sums, Sum::merge);
        let loaded = sums.into_iter().enumerate().filter(|(_, sum)| sum.status > 0.0).collect();
        let mut values = vec![[0.0; 6]; position.len()];
        for ContactNode { node, force: [x, y, z], pressure, status, wear } in
            self.fields_of(loaded, position, node_count)
        {
            values[node] = [x, y, z, pressure, f64::from(status as u8), wear];
        }
        routes.copy(&self.comm, &mut values);
        let field = |(node, [x, y, z, pressure, number, wear]): (usize, [f64; 6])| ContactNode {
            node,
            force: [x, y, z],
            pressure,
            status: Status::of(number),
            wear,
        };
        values.into_iter().enumerate().filter(|(_, values)| *values != [0.0; 6]).map(field).collect()
    }

    fn sums(&self) -> BTreeMap<usize, Sum> {
        let mut sums = BTreeMap::<usize, Sum>::new();
        for constraint in self.all_constraints().filter(|constraint| constraint.is_loaded()) {
            for &(node, weight) in constraint.weights.iter().filter(|(_, weight)| weight.abs() > 1e-12) {
                let (sum, force) =
                    (sums.entry(node as usize).or_default(), constraint.normal_force() * weight);
                *sum = sum.merge(Sum {
                    force: constraint.history.force * weight,
                    normal: constraint.normal * force,
                    strongest: force.abs(),
                    status: f64::from(constraint.history.status as u8),
                });
            }
        }
        sums
    }

    fn fields_of(
        &self,
        mut sums: BTreeMap<usize, Sum>,
        position: &[PaddedVec3],
        node_count: usize,
    ) -> Vec<ContactNode> {
        // A rank has elements at some nodes whose faces it does not hold.
        sums.retain(|&node, _| {
            self.kept.is_empty() || self.surface.vertex_nodes.binary_search(&(node as u32)).is_ok()
        });
        let wear = self.detection_state.wear.nodes();
        for node in self.contact_nodes().iter().map(|&node| node as usize).filter(|&node| wear[node][0] > 0.0)
        {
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
                status: Status::of(sum.status),
                wear: wear[node][0],
            }
        };
        nodes.into_iter().map(field).collect()
    }
}
