//! Pressures, tractions and forces as nodal forces.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::layout::Layout;
use super::surfaces::Boundary;
use crate::contact::Face;
use crate::element::Geometry;
use crate::mesh::CellKind;
use crate::mesh::shape::{self, Shape};
use crate::model::resolved::Load;
use crate::model::{Model, Value};
use crate::problem::Problem;
use crate::simd::{PaddedVec3, Vec3};

/// A load of fixed direction, spread over nodes by fixed weights.
#[derive(Serialize, Deserialize)]
pub(super) struct Dead {
    value: [Value; 3],
    pub weights: Vec<(u32, f64)>,
}

impl Dead {
    pub(super) fn at(&self, time: f64, ramp: f64) -> PaddedVec3 {
        self.value.each_ref().map(|value| value.at(time, ramp)).into()
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Pressure {
    pub value: Value,
    pub faces: Vec<Face>,
}

#[derive(Default)]
pub(super) struct Loads {
    pub dead: Vec<Dead>,
    pub pressures: Vec<Pressure>,
    /// The weight and the shape functions at the quadrature points of each kind of face.
    rules: BTreeMap<CellKind, Vec<(f64, Vec<Shape>)>>,
    axisymmetric: bool,
    dimension: usize,
}

/// The loads on one rank.
#[derive(Serialize, Deserialize)]
pub(super) struct LoadList(Vec<Dead>, Vec<Pressure>, bool, usize);

impl Loads {
    /// Those on the nodes that are `owned` and on the faces that a rank `has`, under its own numbers.
    pub(super) fn list(
        &self,
        owned: impl Fn(u32) -> Option<u32>,
        has: impl Fn(&Face) -> bool,
        number: impl Fn(u32) -> u32,
    ) -> LoadList {
        let dead = self.dead.iter().map(|load| Dead {
            value: load.value.clone(),
            weights: load.weights.iter().filter_map(|&(node, weight)| Some((owned(node)?, weight))).collect(),
        });
        let face =
            |face: &Face| Face { nodes: face.nodes.iter().map(|&node| number(node)).collect(), ..*face };
        let pressures = self.pressures.iter().map(|load| Pressure {
            value: load.value.clone(),
            faces: load.faces.iter().filter(|face| has(face)).map(face).collect(),
        });
        LoadList(dead.collect(), pressures.collect(), self.axisymmetric, self.dimension)
    }

    pub(super) fn from_list(LoadList(dead, pressures, axisymmetric, dimension): LoadList) -> Self {
        let mut loads = Self { dead, axisymmetric, dimension, ..Self::default() };
        pressures.into_iter().for_each(|load| loads.add_pressure(&load.value, load.faces));
        loads
    }

    pub(super) fn new(
        model: &Model,
        layout: &Layout,
        boundary: &Boundary,
        problems: &mut Vec<Problem>,
    ) -> Self {
        let mut loads = Self {
            axisymmetric: model.geometry == Geometry::Axisymmetric,
            dimension: model.geometry.dimension(),
            ..Self::default()
        };
        for load in &model.loads {
            if let Some(value) = &load.pressure {
                match boundary.find_all(model, layout, &load.cells) {
                    Ok(faces) => loads.add_pressure(
                        value,
                        faces.into_iter().map(|face| boundary.faces[face].clone()).collect(),
                    ),
                    Err(message) => problems.push(Problem::new(&["load", &load.name, "pressure"], message)),
                }
            }
            if let Some(value) = &load.traction {
                loads.dead.push(Dead {
                    value: value.clone(),
                    weights: loads.weights(model, layout, boundary, load, true),
                });
            }
            if let Some(value) = &load.force {
                let mut weights = loads.weights(model, layout, boundary, load, false);
                let total: f64 = weights.iter().map(|weight| weight.1).sum();
                // Points on the axis of a ring have no area to go by.
                let equal = 1.0 / weights.len() as f64;
                weights
                    .iter_mut()
                    .for_each(|weight| weight.1 = if total > 0.0 { weight.1 / total } else { equal });
                loads.dead.push(Dead { value: value.clone(), weights });
            }
        }
        loads
    }

    fn add_pressure(&mut self, value: &Value, faces: Vec<Face>) {
        for kind in faces.iter().map(|face| face.kind) {
            let shapes = |at| (0..kind.node_count()).map(|node| kind.shape(node, at)).collect();
            let order = if kind == kind.linear() { 2 } else { 4 };
            self.rules.entry(kind).or_insert_with(|| {
                kind.quadrature(order).into_iter().map(|(at, weight)| (weight, shapes(at))).collect()
            });
        }
        self.pressures.push(Pressure { value: value.clone(), faces });
    }

    /// The integral of each node's shape function over a load's undeformed cells.
    fn weights(
        &self,
        model: &Model,
        layout: &Layout,
        boundary: &Boundary,
        load: &Load,
        with_section: bool,
    ) -> Vec<(u32, f64)> {
        let mut weights = BTreeMap::<u32, f64>::new();
        for &cell in &load.cells {
            let kind = model.mesh.cells.kind(cell as usize);
            let nodes: SmallVec<[u32; 20]> = layout.renumber(model.mesh.cells.nodes(cell as usize)).collect();
            let (points, section) = (
                layout.points(&nodes),
                if with_section { boundary.section(model, layout, kind, &nodes) } else { 1.0 },
            );
            for (at, weight) in kind.quadrature(if kind == kind.linear() { 2 } else { 4 }) {
                let (place, [a, b, c]) = kind.place(&points, at);
                let measure =
                    [1.0, a.norm(), a.cross(&b).norm(), a.cross(&b).dot(&c).abs()][kind.dimension()];
                let measure = weight
                    * measure
                    * section
                    * if self.axisymmetric && kind != CellKind::Point1 { place.x } else { 1.0 };
                nodes.iter().enumerate().for_each(|(local, &node)| {
                    *weights.entry(node).or_default() += measure * kind.shape(local, at).value
                });
            }
        }
        weights.into_iter().collect()
    }

    /// The nodal forces of a unit pressure on a face with these points.
    fn pressed(&self, face: &Face, points: &[Vec3]) -> SmallVec<[Vec3; 9]> {
        let mut forces: SmallVec<[Vec3; 9]> = points.iter().map(|_| Vec3::zeros()).collect();
        for (weight, shapes) in &self.rules[&face.kind] {
            let (mut tangents, mut radius) = ([Vec3::zeros(); 2], 0.0);
            for (shape, point) in shapes.iter().zip(points) {
                radius += shape.value * point.x;
                (0..2).for_each(|axis| tangents[axis] += (point - points[0]) * shape.slope[axis]);
            }
            let outward = if face.kind == CellKind::Point1 {
                Vec3::x() * face.facing
            } else {
                shape::area_vector(&tangents, face.kind.dimension())
            };
            let area = outward * (weight * face.section * if self.axisymmetric { radius } else { 1.0 });
            forces.iter_mut().zip(shapes).for_each(|(force, shape)| *force -= area * shape.value);
        }
        forces
    }

    pub(super) fn unit_forces(&self, face: &Face, position: &[PaddedVec3]) -> SmallVec<[Vec3; 9]> {
        self.pressed(face, &points(face, position))
    }

    /// Visits the force on each loaded node, maybe in several pieces.
    pub(super) fn visit(
        &self,
        time: f64,
        ramp: f64,
        position: &[PaddedVec3],
        mut visit: impl FnMut(u32, PaddedVec3),
    ) {
        for load in &self.dead {
            let value = load.at(time, ramp);
            load.weights.iter().for_each(|&(node, weight)| visit(node, value * weight));
        }
        for load in &self.pressures {
            let pressure = load.value.at(time, ramp);
            for face in &load.faces {
                let forces = face.nodes.iter().zip(self.unit_forces(face, position));
                forces.for_each(|(&node, force)| visit(node, (force * pressure).into()));
            }
        }
    }

    /// Visits minus the derivative of each face's follower force by its nodes' positions. The force is at
    /// most quadratic in each coordinate, so central differences are exact.
    pub(super) fn visit_tangents(
        &self,
        time: f64,
        ramp: f64,
        position: &[PaddedVec3],
        mut visit: impl FnMut(&[u32], &[f64]),
    ) {
        for (load, face) in
            self.pressures.iter().flat_map(|load| load.faces.iter().map(move |face| (load, face)))
        {
            let (points, size, pressure) =
                (points(face, position), self.dimension * face.nodes.len(), load.value.at(time, ramp));
            let mut matrix = vec![0.0; size * size];
            for column in 0..size {
                let [before, after] = [-1.0, 1.0].map(|sign| {
                    let mut points = points.clone();
                    points[column / self.dimension][column % self.dimension] += sign * face.properties.depth;
                    self.pressed(face, &points)
                });
                for row in 0..size {
                    let (node, axis) = (row / self.dimension, row % self.dimension);
                    matrix[row * size + column] =
                        pressure * (before[node][axis] - after[node][axis]) / (2.0 * face.properties.depth);
                }
            }
            visit(&face.nodes, &matrix);
        }
    }
}

fn points(face: &Face, position: &[PaddedVec3]) -> SmallVec<[Vec3; 9]> {
    face.nodes.iter().map(|&node| position[node as usize].xyz()).collect()
}
