//! The sparse stiffness, mass and damping matrices.

use serde::{Deserialize, Serialize};
use sprs::CsMat;

use crate::simd::PaddedVec3;
use crate::solve::system::System;

/// Which nodes are coupled; symmetric, with the diagonal.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Graph {
    pub starts: Vec<usize>,
    pub neighbours: Vec<u32>,
}

impl Graph {
    /// From each node's neighbours, in any order and with repeats.
    pub(super) fn new(lists: Vec<Vec<u32>>) -> Self {
        let mut graph = Self { starts: vec![0], neighbours: Vec::new() };
        for (node, mut list) in (0..).zip(lists) {
            list.push(node);
            list.sort_unstable();
            list.dedup();
            graph.neighbours.extend(list);
            graph.starts.push(graph.neighbours.len());
        }
        graph
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn of(&self, node: usize) -> &[u32] {
        &self.neighbours[self.starts[node]..self.starts[node + 1]]
    }

    /// A zero matrix with a full block for each pair of coupled nodes.
    pub(super) fn matrix(&self, dimension: usize) -> CsMat<f64> {
        let (mut starts, mut columns) =
            (vec![0], Vec::with_capacity(self.neighbours.len() * dimension * dimension));
        for row in 0..self.len() * dimension {
            columns.extend(
                self.of(row / dimension)
                    .iter()
                    .flat_map(|&node| (0..dimension).map(move |axis| node as usize * dimension + axis)),
            );
            starts.push(columns.len());
        }
        let (size, values) = (self.len() * dimension, vec![0.0; columns.len()]);
        CsMat::new((size, size), starts, columns, values)
    }

    /// Where the block of two coupled nodes starts among that matrix's values, and the distance between its rows.
    #[inline]
    pub(super) fn block(&self, row: usize, column: u32, dimension: usize) -> (usize, usize) {
        let list = self.of(row);
        (
            dimension * (dimension * self.starts[row] + list.partition_point(|&node| node < column)),
            dimension * list.len(),
        )
    }

    /// Adds `factor` times a dense matrix on `nodes`.
    pub(super) fn add(
        &self,
        values: &mut [f64],
        nodes: &[u32],
        matrix: &[f64],
        factor: f64,
        dimension: usize,
    ) {
        let size = nodes.len() * dimension;
        for (a, &row) in nodes.iter().enumerate() {
            for (b, &column) in nodes.iter().enumerate() {
                let (start, stride) = self.block(row as usize, column, dimension);
                for (i, j) in (0..dimension).flat_map(|i| (0..dimension).map(move |j| (i, j))) {
                    values[start + i * stride + j] +=
                        factor * matrix[(a * dimension + i) * size + b * dimension + j];
                }
            }
        }
    }
}

pub(super) struct Matrices {
    pub graph: Graph,
    pub stiffness: CsMat<f64>,
    /// One entry for a pair of nodes, on the same graph.
    pub mass: CsMat<f64>,
    pub damping: Option<CsMat<f64>>,
    /// The mass's row sums, which gravity acts on.
    pub weights: Vec<f64>,
    /// The stiffness does not depend on the state, and has been assembled.
    linear: bool,
    assembled: bool,
}

impl Matrices {
    pub(super) fn new(system: &System, lumped: bool, linear: bool) -> Self {
        let mut lists = vec![Vec::<u32>::new(); system.mass.len()];
        system.parts[0].visit_couplings(|nodes| {
            for &node in nodes {
                let list = &mut lists[node as usize];
                if list.len() + nodes.len() > list.capacity() {
                    list.sort_unstable();
                    list.dedup();
                }
                list.extend(nodes);
            }
        });
        let graph = Graph::new(lists);
        let mut mass = graph.matrix(1);
        let mut damping = system.bodies.iter().any(|body| body.damping > 0.0).then(|| graph.matrix(1));
        let mut add = |body: usize, nodes: &[u32], matrix: &[f64]| {
            graph.add(mass.data_mut(), nodes, matrix, 1.0, 1);
            if let Some(damping) = &mut damping {
                graph.add(damping.data_mut(), nodes, matrix, system.bodies[body].damping, 1);
            }
        };
        if lumped {
            for (index, body) in system.bodies.iter().enumerate() {
                body.nodes.clone().for_each(|node| add(index, &[node as u32], &[system.mass[node]]));
            }
        } else {
            system.parts[0].visit_masses(&system.reference, |cell, nodes, matrix| {
                add(system.topology.body[cell] as usize, nodes, matrix)
            });
        }
        let weights = mass.outer_iterator().map(|row| row.data().iter().sum()).collect();
        Self {
            stiffness: graph.matrix(system.dimension),
            graph,
            mass,
            damping,
            weights,
            linear,
            assembled: false,
        }
    }

    /// The tangent at `increment` from the committed state, which the elements have just been updated to.
    pub(super) fn assemble(
        &mut self,
        system: &System,
        increment: &[PaddedVec3],
        [time, ramp, duration]: [f64; 3],
    ) {
        if self.linear && self.assembled {
            return;
        }
        let (graph, values) = (&self.graph, self.stiffness.data_mut());
        values.fill(0.0);
        let mut add = |nodes: &[u32], matrix: &[f64]| graph.add(values, nodes, matrix, 1.0, system.dimension);
        system.parts[0].visit_tangents(system.geometry(), increment, duration, &mut add);
        if system.finite {
            system.loads.visit_tangents(time, ramp, &system.position, &mut add);
        }
        self.assembled = true;
    }

    pub(super) fn is_linear(&self) -> bool {
        self.linear
    }

    /// Solves M x = `force` in the directions where `inverse_mass` is not zero, by conjugate gradients on the
    /// lumped mass, which is close to the consistent one on any mesh.
    pub(super) fn accelerate(&self, force: &[PaddedVec3], inverse_mass: &[PaddedVec3]) -> Vec<PaddedVec3> {
        let scaled = |field: &[PaddedVec3]| {
            field
                .iter()
                .zip(inverse_mass)
                .map(|(&value, &inverse_mass)| value * inverse_mass)
                .collect::<Vec<_>>()
        };
        let (mut solution, mut residual, mut direction) =
            (vec![PaddedVec3::ZERO; force.len()], force.to_vec(), scaled(force));
        let mut size = dot(&residual, &direction);
        let enough = 1e-30 * size;
        for _ in 0..1000 {
            if size <= enough {
                break;
            }
            let image = times(&self.mass, &direction);
            let length = size / dot(&direction, &image);
            add_scaled(&mut solution, &direction, length);
            add_scaled(&mut residual, &image, -length);
            let next = scaled(&residual);
            let last = std::mem::replace(&mut size, dot(&residual, &next));
            direction
                .iter_mut()
                .zip(next)
                .for_each(|(direction, next)| *direction = next + *direction * (size / last));
        }
        solution
    }
}

/// A matrix with one entry for a pair of nodes, times a nodal field.
pub(super) fn times(matrix: &CsMat<f64>, field: &[PaddedVec3]) -> Vec<PaddedVec3> {
    matrix
        .outer_iterator()
        .map(|row| row.iter().fold(PaddedVec3::ZERO, |sum, (node, &entry)| sum + field[node] * entry))
        .collect()
}

pub(super) fn dot(first: &[PaddedVec3], second: &[PaddedVec3]) -> f64 {
    first.iter().zip(second).fold(PaddedVec3::ZERO, |sum, (&a, &b)| sum + a * b).sum()
}

pub(super) fn add_scaled(sum: &mut [PaddedVec3], field: &[PaddedVec3], factor: f64) {
    sum.iter_mut().zip(field).for_each(|(sum, &value)| *sum += value * factor);
}

/// The largest component; NaN if there is one.
pub(super) fn largest(field: &[PaddedVec3]) -> f64 {
    field.iter().flat_map(|node| node.0).fold(0.0, |largest, value| {
        if value.abs() > largest || value.is_nan() { value.abs() } else { largest }
    })
}
