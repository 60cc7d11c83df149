//! Prescribed motion. Supports and obstacles alike are sets of nodes driven along one axis, so their
//! reactions and their work are found in one way.

use serde::{Deserialize, Serialize};

use super::layout::Layout;
use crate::element::Geometry;
use crate::model::{Model, Value};

const FREE: u32 = u32::MAX;

#[derive(Serialize, Deserialize)]
pub(super) struct Drive {
    pub axis: usize,
    pub displacement: Value,
    /// Ascending. No node is in two drives of one axis.
    pub nodes: Vec<u32>,
    /// The support whose reaction this is.
    pub support: Option<String>,
}

pub(super) struct Drives {
    pub all: Vec<Drive>,
    /// The drive of each node and axis.
    owners: Vec<[u32; 3]>,
}

impl Drives {
    pub(super) fn new(model: &Model, layout: &Layout) -> Self {
        let mut drives = Self { all: Vec::new(), owners: vec![[FREE; 3]; layout.reference.len()] };
        for support in &model.supports {
            for (axis, value) in support.displacement.iter().enumerate() {
                if let Some(value) = value {
                    drives.add(
                        axis,
                        value.clone(),
                        layout.renumber(&support.nodes),
                        Some(support.name.clone()),
                    );
                }
            }
        }
        for (obstacle, (_, nodes)) in model.obstacles.iter().zip(&layout.obstacles) {
            for axis in 0..model.geometry.dimension() {
                drives.add(
                    axis,
                    obstacle.displacement[axis].clone(),
                    nodes.start as u32..nodes.end as u32,
                    None,
                );
            }
        }
        if model.geometry == Geometry::Axisymmetric {
            // A node on the axis cannot leave it.
            let widest =
                layout.reference[..layout.meshed_nodes].iter().map(|point| point[0]).fold(0.0, f64::max);
            let on_axis = (0..layout.meshed_nodes as u32)
                .filter(|&node| layout.reference[node as usize][0] <= 1e-9 * widest);
            drives.add(0, Value::Number(0.0), on_axis, None);
        }
        drives
    }

    pub(super) fn of_all(all: Vec<Drive>, node_count: usize) -> Self {
        let mut drives = Self { all: Vec::new(), owners: vec![[FREE; 3]; node_count] };
        all.into_iter().for_each(|drive| {
            drives.add(drive.axis, drive.displacement, drive.nodes.into_iter(), drive.support)
        });
        drives
    }

    fn add(
        &mut self,
        axis: usize,
        displacement: Value,
        nodes: impl Iterator<Item = u32>,
        support: Option<String>,
    ) {
        let mut nodes: Vec<u32> = nodes.filter(|&node| self.owners[node as usize][axis] == FREE).collect();
        nodes.sort_unstable();
        nodes.iter().for_each(|&node| self.owners[node as usize][axis] = self.all.len() as u32);
        self.all.push(Drive { axis, displacement, nodes, support });
    }

    /// The driven axes of a node, each with its drive.
    #[inline]
    pub(super) fn of(&self, node: usize) -> impl Iterator<Item = (usize, usize)> {
        self.owners[node]
            .into_iter()
            .enumerate()
            .filter(|(_, drive)| *drive != FREE)
            .map(|(axis, drive)| (axis, drive as usize))
    }
}

impl Drive {
    /// The same on the nodes that have another `number`.
    pub(super) fn on(&self, number: impl Fn(u32) -> Option<u32>) -> Self {
        let nodes = self.nodes.iter().filter_map(|&node| number(node)).collect();
        Self {
            axis: self.axis,
            displacement: self.displacement.clone(),
            nodes,
            support: self.support.clone(),
        }
    }

    /// The mean velocity from `time` over `step`, where plain numbers are constant.
    pub(super) fn velocity(&self, time: f64, step: f64) -> f64 {
        (self.displacement.at(time + step, 1.0) - self.displacement.at(time, 1.0)) / step
    }
}
