//! Pressures, tractions, forces, moments, preloads and spins as nodal forces.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::auxiliary::AuxiliaryNodes;
use super::boundary::Boundary;
use super::centrifugal::CentrifugalLoad;
use super::numbering::SolverNumbering;
use super::weights::{self, quadrature_order};
use crate::contact::Face;
use crate::element::Geometry;
use crate::mesh::CellKind;
use crate::mesh::shape::{self, ShapeFunction};
use crate::model::resolved::ResolvedNodalForces;
use crate::model::{Model, Value};
use crate::problem::Problem;
use crate::simd::{PaddedVec3, Vec3};

/// The acceleration of gravity over time.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::solve) struct Gravity(pub [Value; 3]);

impl Gravity {
    pub(in crate::solve) fn at(&self, time: f64, ramp: f64) -> PaddedVec3 {
        self.0.each_ref().map(|value| value.at(time, ramp)).into()
    }

    pub(in crate::solve) fn is_zero(&self) -> bool {
        self.0.iter().all(Value::is_zero)
    }
}

/// A load of fixed direction, spread over nodes by fixed weights.
#[derive(Serialize, Deserialize)]
pub(in crate::solve) struct DeadLoad {
    pub value: [Value; 3],
    pub weights: Vec<(u32, f64)>,
}

impl DeadLoad {
    pub(in crate::solve) fn at(&self, time: f64, ramp: f64) -> PaddedVec3 {
        self.value.each_ref().map(|value| value.at(time, ramp)).into()
    }
}

/// A pressure that follows its faces as they turn and stretch; positive against the outward normal.
#[derive(Serialize, Deserialize)]
pub(in crate::solve) struct PressureLoad {
    pub value: Value,
    pub faces: Vec<Face>,
}

/// A change of temperature, and its cells in ascending order.
#[derive(Serialize, Deserialize)]
pub(in crate::solve) struct TemperatureLoad {
    pub change: Value,
    pub cells: Vec<u32>,
}

/// The force on each node that stands for the supports, contacts and inertia that have ended before a static stage. It
/// falls to zero over that stage.
pub(in crate::solve) struct FadingForces {
    pub forces: Vec<PaddedVec3>,
    share: Value,
}

impl FadingForces {
    pub(in crate::solve) fn new(forces: Vec<PaddedVec3>, [start, end]: [f64; 2]) -> Self {
        Self { forces, share: Value::Curve(vec![[start, 1.0], [end, 0.0]]) }
    }
}

/// The loads of a model, or of one rank's share of it.
#[derive(Default, Serialize, Deserialize)]
pub(in crate::solve) struct LoadSet {
    dead: Vec<DeadLoad>,
    pressures: Vec<PressureLoad>,
    spins: Vec<CentrifugalLoad>,
    temperatures: Vec<TemperatureLoad>,
}

/// The loads, ready to be evaluated.
#[derive(Default)]
pub(in crate::solve) struct Loads {
    pub dead: Vec<DeadLoad>,
    pub pressures: Vec<PressureLoad>,
    pub spins: Vec<CentrifugalLoad>,
    pub temperatures: Vec<TemperatureLoad>,
    pub fading: Option<FadingForces>,
    /// The weight and the shape functions at the quadrature points of each kind of face.
    rules: BTreeMap<CellKind, Vec<(f64, Vec<ShapeFunction>)>>,
    axisymmetric: bool,
    dimension: usize,
}

impl Loads {
    /// The loads on the nodes that are `owned` and on the faces of a rank's cells, under its own numbers of a `cell` and
    /// of a `node`.
    pub(in crate::solve) fn subset(
        &self,
        owned: impl Fn(u32) -> Option<u32>,
        cell: impl Fn(u32) -> Option<u32>,
        node: impl Fn(u32) -> u32,
    ) -> LoadSet {
        let dead = self.dead.iter().map(|load| DeadLoad {
            value: load.value.clone(),
            weights: load.weights.iter().filter_map(|&(node, weight)| Some((owned(node)?, weight))).collect(),
        });
        let face = |face: &Face| {
            let cell = cell(face.cell)?;
            Some(Face { cell, nodes: face.nodes.iter().copied().map(&node).collect(), ..*face })
        };
        let pressures = self.pressures.iter().map(|load| PressureLoad {
            value: load.value.clone(),
            faces: load.faces.iter().filter_map(face).collect(),
        });
        let spins = self.spins.iter().map(|load| load.renumbered(&owned));
        let temperatures = self.temperatures.iter().map(|load| {
            let mut cells: Vec<u32> = load.cells.iter().filter_map(|&whole| cell(whole)).collect();
            cells.sort_unstable();
            TemperatureLoad { change: load.change.clone(), cells }
        });
        LoadSet {
            dead: dead.collect(),
            pressures: pressures.collect(),
            spins: spins.collect(),
            temperatures: temperatures.collect(),
        }
    }

    pub(in crate::solve) fn of_set(
        LoadSet { dead, pressures, spins, temperatures }: LoadSet,
        geometry: Geometry,
    ) -> Self {
        let (axisymmetric, dimension) = (geometry == Geometry::Axisymmetric, geometry.dimension());
        let mut loads = Self { dead, spins, temperatures, axisymmetric, dimension, ..Self::default() };
        pressures.into_iter().for_each(|load| loads.add_pressure(&load.value, load.faces));
        loads
    }

    pub(super) fn new(
        model: &Model,
        numbering: &SolverNumbering,
        (boundary, auxiliary): (&Boundary, &AuxiliaryNodes),
        problems: &mut Vec<Problem>,
    ) -> Self {
        let mut loads = Self::of_set(LoadSet::default(), model.geometry);
        for load in &model.loads {
            if let Some(value) = &load.pressure {
                match boundary.find_all(model, numbering, &load.cells) {
                    Ok(faces) => loads.add_pressure(
                        value,
                        faces.into_iter().map(|face| boundary.faces[face].clone()).collect(),
                    ),
                    Err(message) => problems.push(Problem::new(&["load", &load.name, "pressure"], message)),
                }
            }
            if let Some(value) = &load.traction {
                let section = |kind, nodes: &[u32]| boundary.section(model, numbering, kind, nodes);
                loads.dead.push(DeadLoad {
                    value: value.clone(),
                    weights: weights::integrals(model, numbering, &load.cells, section),
                });
            }
            if let Some(value) = &load.body_force {
                loads.dead.push(DeadLoad {
                    value: value.clone(),
                    weights: weights::volumes(model, numbering, &load.cells),
                });
            }
            loads.dead.extend(load.nodal.iter().flat_map(|nodal| nodal_forces(nodal, numbering)));
            let point = load.point.map(|point| auxiliary.points[point].nodes);
            if let Some(value) = &load.force {
                let weights = point.map_or_else(
                    || weights::shares(model, numbering, &load.cells),
                    |point| vec![(point.translation, 1.0)],
                );
                loads.dead.push(DeadLoad { value: value.clone(), weights });
            }
            if let Some((moment, point)) = load.moment.as_ref().zip(point) {
                let mut components = model.geometry.turning_axes().map(|axis| moment[axis].clone());
                let value = [(); 3].map(|()| components.next().unwrap_or(0.0.into()));
                loads.dead.push(DeadLoad { value, weights: vec![(point.rotation, 1.0 / point.lever)] });
            } else if let Some(moment) = &load.moment {
                let corners = load.cells.iter().flat_map(|&cell| model.mesh.cells.nodes(cell as usize));
                let rotations: BTreeMap<u32, u32> = corners
                    .filter_map(|&node| {
                        Some((numbering.solver_nodes[node as usize], numbering.rotation_node(node)?))
                    })
                    .collect();
                let shares = weights::shares(model, numbering, &load.cells).into_iter();
                let weights =
                    shares.map(|(node, share)| (rotations[&node], share / numbering.lever)).collect();
                loads.dead.push(DeadLoad { value: moment.clone(), weights });
            }
        }
        for temperature in &model.temperatures {
            let mut is_named = vec![false; model.mesh.cells.len()];
            temperature.cells.iter().for_each(|&cell| is_named[cell as usize] = true);
            let named = (0..).zip(&numbering.mesh_cells).filter(|(_, cell)| is_named[**cell as usize]);
            let cells = named.map(|(cell, _)| cell).collect();
            loads.temperatures.push(TemperatureLoad { change: temperature.change.clone(), cells });
        }
        for (bolt, &node) in model.assembly.bolts.iter().zip(&auxiliary.bolts) {
            let on_shortening =
                |preload| DeadLoad { value: [preload, 0.0.into(), 0.0.into()], weights: vec![(node, 1.0)] };
            loads.dead.extend(bolt.preload.clone().map(on_shortening));
        }
        loads
    }

    fn add_pressure(&mut self, value: &Value, faces: Vec<Face>) {
        for kind in faces.iter().map(|face| face.kind) {
            let shapes = |at| (0..kind.node_count()).map(|node| kind.shape(node, at)).collect();
            let order = quadrature_order(kind);
            self.rules.entry(kind).or_insert_with(|| {
                kind.quadrature(order).into_iter().map(|(at, weight)| (weight, shapes(at))).collect()
            });
        }
        self.pressures.push(PressureLoad { value: value.clone(), faces });
    }

    /// The course in time of every load.
    pub(in crate::solve) fn values(&self) -> impl Iterator<Item = &Value> {
        let scalars =
            self.pressures.iter().map(|load| &load.value).chain(self.spins.iter().map(|load| &load.speed));
        let temperatures = self.temperatures.iter().map(|load| &load.change);
        self.dead.iter().flat_map(|load| &load.value).chain(scalars).chain(temperatures)
    }

    /// The nodal forces of a unit pressure on a face with these points.
    fn unit_forces_at(&self, face: &Face, points: &[Vec3]) -> SmallVec<[Vec3; 9]> {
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

    /// The nodal forces of a unit pressure on a face.
    pub(in crate::solve) fn unit_forces(&self, face: &Face, position: &[PaddedVec3]) -> SmallVec<[Vec3; 9]> {
        self.unit_forces_at(face, &points(face, position))
    }

    /// Visits the force on each loaded node, once for each load and face that it belongs to.
    pub(in crate::solve) fn visit(
        &self,
        time: f64,
        ramp: f64,
        position: &[PaddedVec3],
        mut visit: impl FnMut(u32, PaddedVec3),
    ) {
        if let Some(FadingForces { forces, share }) = &self.fading {
            let share = share.at(time, ramp);
            (0..).zip(forces).for_each(|(node, &force)| visit(node, force * share));
        }
        for load in &self.dead {
            let value = load.at(time, ramp);
            load.weights.iter().for_each(|&(node, weight)| visit(node, value * weight));
        }
        for load in &self.spins {
            let speed = load.speed.at(time, ramp);
            load.nodes.iter().for_each(|own| visit(own.node, load.force(own, speed, position)));
        }
        for load in &self.pressures {
            let pressure = load.value.at(time, ramp);
            for face in &load.faces {
                let forces = face.nodes.iter().zip(self.unit_forces(face, position));
                forces.for_each(|(&node, force)| visit(node, (force * pressure).into()));
            }
        }
    }

    /// Visits minus the derivative of each force that follows the nodes by their positions. That on a face is at
    /// most quadratic in each coordinate, so central differences are exact.
    pub(in crate::solve) fn visit_tangents(
        &self,
        time: f64,
        ramp: f64,
        position: &[PaddedVec3],
        mut visit: impl FnMut(&[u32], &[f64]),
    ) {
        for load in &self.spins {
            let (speed, size) = (load.speed.at(time, ramp), (self.dimension, self.dimension));
            for own in &load.nodes {
                visit(&[own.node], load.tangent(own, speed).view((0, 0), size).clone_owned().as_slice());
            }
        }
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
                    self.unit_forces_at(face, &points)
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

/// A load for each axis along which there are `nodal` forces.
fn nodal_forces(nodal: &ResolvedNodalForces, numbering: &SolverNumbering) -> impl Iterator<Item = DeadLoad> {
    (0..3).filter_map(|axis| {
        let forces = nodal.forces.iter().filter(|(_, force)| force[axis] != 0.0);
        let mut weights =
            Vec::from_iter(forces.map(|(node, force)| (numbering.solver_nodes[*node as usize], force[axis])));
        weights.sort_by_key(|weight| weight.0);
        let value = [0, 1, 2].map(|own| if own == axis { nodal.scale.clone() } else { 0.0.into() });
        (!weights.is_empty()).then_some(DeadLoad { value, weights })
    })
}

fn points(face: &Face, position: &[PaddedVec3]) -> SmallVec<[Vec3; 9]> {
    face.nodes.iter().map(|&node| position[node as usize].xyz()).collect()
}
