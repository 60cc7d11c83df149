//! Single elements of every formulation, at seeded random distortions.

use std::sync::Arc;

use nalgebra::{DMatrix, Rotation3};

use super::support::*;
use crate::element::*;
use crate::material::{Law, Material};
use crate::mesh::{CellKind, Cells};
use crate::simd::{PaddedVec3, Vec3};

struct SingleElement {
    solids: Solids,
    position: Vec<PaddedVec3>,
    masses: Vec<f64>,
    stable_step: f64,
    dimension: usize,
    finite_strain: bool,
}

impl SingleElement {
    /// An element whose corners are shaken, and which is then flattened by `aspect` along a random direction.
    fn new(formulation: &Formulation, random: &mut SeededRandom, aspect: f64) -> Self {
        let (kind, dimension) = (formulation.kind, formulation.kind.dimension());
        let shake = if matches!(kind.linear(), CellKind::Quad4 | CellKind::Hex8) { 0.3 } else { 0.15 };
        let (thin, axis) =
            (random.vector(dimension).normalize(), Vec3::ith(random.0 as usize % dimension, 1.0));
        let corners = kind
            .linear()
            .reference_nodes()
            .iter()
            .map(|&node| Vec3::from(node) + random.vector(dimension) * shake);
        let thin = if aspect > 5.0 { axis } else { thin };
        let corners: Vec<Vec3> =
            corners.map(|corner| corner - thin * (thin.dot(&corner) * (1.0 - 1.0 / aspect))).collect();
        let nearest = corners.iter().map(|corner| corner.x).fold(f64::MAX, f64::min);
        let position: Vec<PaddedVec3> = kind
            .reference_nodes()
            .iter()
            .map(|&at| (kind.linear().place(&corners, at).0 - Vec3::x() * nearest).into())
            .collect();
        let mut cells = Cells::default();
        cells.push(kind, 0..kind.node_count() as u32);
        let mut solids = Solids::new(
            &cells,
            &[ElementBlock { body: 0, cells: 0..1, formulation: Arc::new(formulation.clone()) }],
            0,
            &position,
        );
        let mut masses = Vec::new();
        solids.lump_masses(&position, |_, lumped| masses = lumped.to_vec()).unwrap();
        let totals = solids.forces(&position, &position, ElementStep::NONE, &mut position.clone());
        let stable_step = totals.unwrap().stable_step();
        solids.commit();
        Self {
            solids,
            position,
            masses,
            stable_step,
            dimension,
            finite_strain: formulation.material.finite_strain,
        }
    }

    fn geometry(&self, increment: &[PaddedVec3]) -> Vec<PaddedVec3> {
        self.position
            .iter()
            .zip(increment)
            .map(|(&position, &increment)| position + increment * f64::from(self.finite_strain))
            .collect()
    }

    fn forces(&mut self, increment: &[PaddedVec3]) -> Vec<PaddedVec3> {
        let mut force = vec![PaddedVec3::ZERO; increment.len()];
        self.solids.revert();
        self.solids.forces(&self.geometry(increment), increment, STEP, &mut force).unwrap();
        force
    }

    fn advance(&mut self, increment: &[PaddedVec3]) -> Vec<PaddedVec3> {
        let force = self.forces(increment);
        self.solids.commit();
        self.position = self.geometry(increment);
        force
    }

    fn tangent(&mut self, increment: &[PaddedVec3]) -> DMatrix<f64> {
        self.forces(increment);
        let size = self.dimension * increment.len();
        let mut tangent = DMatrix::zeros(size, size);
        self.solids.visit_tangents(&self.geometry(increment), increment, 1.0, |_, matrix| {
            tangent += DMatrix::from_row_slice(size, size, matrix)
        });
        tangent
    }

    fn shaken(&self, random: &mut SeededRandom, size: f64) -> Vec<PaddedVec3> {
        self.position.iter().map(|_| (random.vector(self.dimension) * size).into()).collect()
    }
}

#[test]
fn tangents_match_finite_differences() {
    let mut random = SeededRandom(1);
    for formulation in materials()
        .iter()
        .flat_map(|material| [formulations(material, true), formulations(material, false)].concat())
    {
        let mut single = SingleElement::new(&formulation, &mut random, 1.0);
        single.advance(&single.shaken(&mut random, 0.004));
        let increment = single.shaken(&mut random, 0.008);
        let (tangent, dimension) = (single.tangent(&increment), single.dimension);
        for column in 0..tangent.ncols() {
            let [before, after] = [-1e-7, 1e-7].map(|shift| {
                let mut increment = increment.clone();
                increment[column / dimension][column % dimension] += shift;
                single.forces(&increment)
            });
            for row in 0..tangent.nrows() {
                let difference = (before[row / dimension] - after[row / dimension])[row % dimension] / 2e-7;
                assert!(
                    (tangent[(row, column)] - difference).abs() < 1e-4 * tangent.amax(),
                    "{:?} {:?}",
                    formulation.kind,
                    formulation.material
                );
            }
        }
    }
}

#[test]
fn a_rigid_rotation_only_rotates_the_forces() {
    let mut random = SeededRandom(2);
    for formulation in materials().iter().flat_map(|material| formulations(material, true)) {
        if formulation.axisymmetric || formulation.kind == CellKind::Line2 {
            continue;
        }
        let mut single = SingleElement::new(&formulation, &mut random, 1.0);
        let before = single.advance(&single.shaken(&mut random, 0.01));
        let rotation = Rotation3::from_scaled_axis(if single.dimension == 2 {
            Vec3::z() * 2.0
        } else {
            Vec3::new(1.0, -1.5, 0.6)
        });
        let increment: Vec<PaddedVec3> =
            single.position.iter().map(|point| (rotation * point.xyz() - point.xyz()).into()).collect();
        for (after, before) in single.advance(&increment).iter().zip(before) {
            assert!(
                (after.xyz() - rotation * before.xyz()).norm() < 1e-9,
                "{:?} {:?}",
                formulation.kind,
                formulation.material
            );
        }
    }
}

/// The nodes go round a loop of large displacements, which a mean gradient over the present volume would not undo.
#[test]
fn a_hyperelastic_element_forgets_its_path() {
    let mut random = SeededRandom(5);
    for formulation in formulations(&materials()[1], true) {
        let mut single = SingleElement::new(&formulation, &mut random, 1.0);
        let [first, second] = [(); 2]
            .map(|()| single.shaken(&mut random, if formulation.has_hourglass_modes() { 0.2 } else { 0.02 }));
        let (steps, mut peak, mut last, mut work) = (2000, 0.0_f64, 0.0, 0.0);
        let mut forces = vec![PaddedVec3::ZERO; first.len()];
        for step in 0..steps {
            let (sine, cosine) =
                (std::f64::consts::TAU * (f64::from(step) + 0.5) / f64::from(steps)).sin_cos();
            let turn = std::f64::consts::TAU / f64::from(steps);
            let increment =
                Vec::from_iter(first.iter().zip(&second).map(|(&a, &b)| (a * cosine + b * sine) * turn));
            let new = single.advance(&increment);
            work +=
                (0..new.len()).map(|node| 0.5 * (new[node] + forces[node]).dot(increment[node])).sum::<f64>();
            last = new.iter().map(|force| force.xyz().norm()).fold(0.0, f64::max);
            (peak, forces) = (peak.max(last), new);
        }
        assert!(
            last < 1e-4 * peak && work.abs() < 1e-4 * peak,
            "{:?}: {last} and {work} of {peak}",
            formulation.kind
        );
    }
}

#[test]
fn the_stable_step_is_safe_and_not_wasteful() {
    let (mut random, mut faults) = (SeededRandom(3), Vec::new());
    for poisson in [-0.2, 0.0, 0.3, 0.49] {
        for formulation in formulations(&Material::new(Law::Elastic, 1e3, poisson, 1.0), false) {
            let ratios = [1.0, 1.0, 1.0, 2.0, 4.0, 4.0, 20.0, 20.0].map(|aspect| {
                let mut single = SingleElement::new(&formulation, &mut random, aspect);
                let mut tangent = single.tangent(&vec![PaddedVec3::ZERO; single.position.len()]);
                let root = |index: usize| single.masses[index / single.dimension].sqrt();
                tangent = DMatrix::from_fn(tangent.nrows(), tangent.ncols(), |i, j| {
                    tangent[(i, j)] / (root(i) * root(j))
                });
                single.stable_step * tangent.symmetric_eigenvalues().max().sqrt() / 2.0
            });
            let least = if formulation.quadrature.is_none() && !formulation.axisymmetric && poisson >= 0.0 {
                0.75
            } else {
                0.25
            };
            if ratios.iter().any(|ratio| !(least..=1.0 + 1e-9).contains(ratio)) {
                faults.push(format!(
                    "{:?} ring {} {:?} points {} {poisson}: {ratios:.2?}",
                    formulation.kind,
                    formulation.axisymmetric,
                    formulation.material.stress_state,
                    formulation.point_count()
                ));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn lumped_masses_are_positive_and_add_up() {
    let mut random = SeededRandom(4);
    for formulation in formulations(&materials()[0], true) {
        let single = SingleElement::new(&formulation, &mut random, 3.0);
        let points: Vec<Vec3> = single.position.iter().map(|point| point.xyz()).collect();
        let total: f64 =
            MassQuadrature::new(formulation.kind, formulation.axisymmetric).consistent(&points).iter().sum();
        assert!(single.masses.iter().all(|&mass| mass > 0.0), "{:?}", formulation.kind);
        assert!(
            (single.masses.iter().sum::<f64>() / (total * formulation.section) - 1.0).abs() < 1e-12,
            "{:?}",
            formulation.kind
        );
    }
}
