//! Single elements of every formulation, at seeded random distortions.

use std::sync::Arc;

use nalgebra::{DMatrix, Rotation3};

use super::*;
use crate::material::{Hardening, Law, Material};
use crate::mesh::shape::SOLID_KINDS;
use crate::mesh::{CellKind, Cells};
use crate::simd::{PaddedVec3, Vec3};

const STEP: Step = Step { scale: 1.0, duration: 1.0, viscous: false };

struct Random(u64);

impl Random {
    /// Uniform in -1 to 1.
    fn next(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    }

    fn vector(&mut self, dimension: usize) -> Vec3 {
        Vec3::from_fn(|axis, _| if axis < dimension { self.next() } else { 0.0 })
    }
}

fn formulations(material: &Material, finite: bool) -> Vec<Formulation> {
    let geometries = [
        &[Geometry::Bar][..],
        &[Geometry::PlaneStrain, Geometry::PlaneStress, Geometry::Axisymmetric],
        &[Geometry::Solid],
    ];
    let cases = SOLID_KINDS
        .into_iter()
        .flat_map(|kind| geometries[kind.dimension() - 1].iter().map(move |&geometry| (kind, geometry)));
    let both = |(kind, geometry)| {
        [Integration::Reduced, Integration::Full]
            .map(|rule| Formulation::new(kind, material, geometry, finite, rule, 1.0))
    };
    cases.flat_map(both).collect()
}

struct Single {
    solids: Solids,
    position: Vec<PaddedVec3>,
    masses: Vec<f64>,
    stable_step: f64,
    dimension: usize,
    finite: bool,
}

impl Single {
    /// An element whose corners are shaken, and which is then flattened by `aspect` along a random direction.
    fn new(formulation: &Formulation, random: &mut Random, aspect: f64) -> Self {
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
            &[ElementBlock { cells: 0..1, formulation: Arc::new(formulation.clone()) }],
            0,
            &position,
        );
        let (mut masses, mut stable_step) = (Vec::new(), 0.0);
        let keep = |_, lumped: &[f64], step| {
            (masses, stable_step) = (lumped.to_vec(), step);
            1.0
        };
        solids.lump(&position, keep).unwrap();
        solids.commit();
        Self { solids, position, masses, stable_step, dimension, finite: formulation.solid.finite }
    }

    fn geometry(&self, increment: &[PaddedVec3]) -> Vec<PaddedVec3> {
        self.position
            .iter()
            .zip(increment)
            .map(|(&position, &increment)| position + increment * f64::from(self.finite))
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

    fn shaken(&self, random: &mut Random, size: f64) -> Vec<PaddedVec3> {
        self.position.iter().map(|_| (random.vector(self.dimension) * size).into()).collect()
    }
}

fn materials() -> [Material; 3] {
    let plastic = Law::J2(Hardening::Linear { yield_stress: 2.0, slope: 30.0 });
    [Law::Elastic, Law::NeoHookean, plastic].map(|law| Material::new(law, 1e3, 0.3, 1.0))
}

#[test]
fn tangents_match_finite_differences() {
    let mut random = Random(1);
    for formulation in materials()
        .iter()
        .flat_map(|material| [formulations(material, true), formulations(material, false)].concat())
    {
        let mut single = Single::new(&formulation, &mut random, 1.0);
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
                    formulation.solid
                );
            }
        }
    }
}

#[test]
fn a_rigid_rotation_only_turns_the_forces() {
    let mut random = Random(2);
    for formulation in materials().iter().flat_map(|material| formulations(material, true)) {
        if formulation.axisymmetric || formulation.kind == CellKind::Line2 {
            continue;
        }
        let mut single = Single::new(&formulation, &mut random, 1.0);
        let before = single.advance(&single.shaken(&mut random, 0.01));
        let turn = Rotation3::from_scaled_axis(if single.dimension == 2 {
            Vec3::z() * 2.0
        } else {
            Vec3::new(1.0, -1.5, 0.6)
        });
        let increment: Vec<PaddedVec3> =
            single.position.iter().map(|point| (turn * point.xyz() - point.xyz()).into()).collect();
        for (after, before) in single.advance(&increment).iter().zip(before) {
            assert!(
                (after.xyz() - turn * before.xyz()).norm() < 1e-9,
                "{:?} {:?}",
                formulation.kind,
                formulation.solid
            );
        }
    }
}

#[test]
fn the_stable_step_is_safe_and_not_wasteful() {
    let (mut random, mut faults) = (Random(3), Vec::new());
    for poisson in [-0.2, 0.0, 0.3, 0.49] {
        for formulation in formulations(&Material::new(Law::Elastic, 1e3, poisson, 1.0), false) {
            let ratios = [1.0, 1.0, 1.0, 2.0, 4.0, 4.0, 20.0, 20.0].map(|aspect| {
                let mut single = Single::new(&formulation, &mut random, aspect);
                let mut tangent = single.tangent(&vec![PaddedVec3::ZERO; single.position.len()]);
                let root = |index: usize| single.masses[index / single.dimension].sqrt();
                tangent = DMatrix::from_fn(tangent.nrows(), tangent.ncols(), |i, j| {
                    tangent[(i, j)] / (root(i) * root(j))
                });
                single.stable_step * tangent.symmetric_eigenvalues().max().sqrt() / 2.0
            });
            let least = if formulation.rule.is_none() && !formulation.axisymmetric && poisson >= 0.0 {
                0.75
            } else {
                0.25
            };
            if ratios.iter().any(|ratio| !(least..=1.0 + 1e-9).contains(ratio)) {
                faults.push(format!(
                    "{:?} ring {} {:?} points {} {poisson}: {ratios:.2?}",
                    formulation.kind,
                    formulation.axisymmetric,
                    formulation.solid.confinement,
                    formulation.point_count()
                ));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn lumped_masses_are_positive_and_add_up() {
    let mut random = Random(4);
    for formulation in formulations(&materials()[0], true) {
        let single = Single::new(&formulation, &mut random, 3.0);
        let points: Vec<Vec3> = single.position.iter().map(|point| point.xyz()).collect();
        let total: f64 =
            Measure::new(formulation.kind, formulation.axisymmetric).consistent(&points).iter().sum();
        assert!(single.masses.iter().all(|&mass| mass > 0.0), "{:?}", formulation.kind);
        assert!(
            (single.masses.iter().sum::<f64>() / (total * formulation.section) - 1.0).abs() < 1e-12,
            "{:?}",
            formulation.kind
        );
    }
}

/// A shaken row of cells that share no node, or of hexahedra that stand on each other in stacks of five.
fn row(formulation: &Formulation, count: usize, random: &mut Random) -> (Cells, Vec<PaddedVec3>) {
    let (kind, mut cells, mut position) = (formulation.kind, Cells::default(), Vec::<PaddedVec3>::new());
    for cell in 0..count {
        let shared = if formulation.uses_columns() && cell % 5 > 0 { 4 } else { 0 };
        let first = (position.len() - shared) as u32;
        let shift = Vec3::new(2.0, 0.0, if kind.dimension() == 3 { 2.0 * cell as f64 } else { 0.0 });
        let corners = kind.reference_nodes()[shared..].iter();
        position
            .extend(corners.map(|&at| {
                PaddedVec3::from(Vec3::from(at) + shift + random.vector(kind.dimension()) * 0.05)
            }));
        cells.push(kind, first..position.len() as u32);
    }
    (cells, position)
}

fn solids_of(formulation: &Formulation, cells: &Cells, position: &[PaddedVec3]) -> Solids {
    let run = ElementBlock { cells: 0..cells.len(), formulation: Arc::new(formulation.clone()) };
    let mut solids = Solids::new(cells, &[run], 0, position);
    solids.lump(position, |_, _, _| 1.0).unwrap();
    solids
}

/// Some batches yield and others do not, and some rows are shorter than the pipeline.
#[test]
fn elements_in_batches_act_as_each_does_alone() {
    let (mut random, step) = (Random(5), Step { viscous: true, ..STEP });
    for formulation in materials().iter().flat_map(|material| formulations(material, true)) {
        for count in [2, 11, 83] {
            let (cells, position) = row(&formulation, count, &mut random);
            let size = |node: usize| if 2 * node < position.len() { 1e-5 } else { 4e-3 };
            let rate: Vec<PaddedVec3> = (0..position.len())
                .map(|node| (random.vector(formulation.kind.dimension()) * size(node)).into())
                .collect();
            let twice = |cells: &Cells, position: &[PaddedVec3], rate: &[PaddedVec3]| {
                let (mut solids, mut force) = (solids_of(&formulation, cells, position), rate.to_vec());
                let [first, second] =
                    [(); 2].map(|()| solids.forces(position, rate, step, &mut force).unwrap());
                (first.merge(second), force)
            };
            let ((totals, mut force), mut sum) = (twice(&cells, &position, &rate), ElementTotals::default());
            for nodes in (0..count).map(|cell| cells.nodes(cell)) {
                let (mut one, own) = (Cells::default(), nodes[0] as usize..nodes[0] as usize + nodes.len());
                one.push(formulation.kind, 0..nodes.len() as u32);
                let alone = twice(&one, &position[own.clone()], &rate[own.clone()]);
                force[own].iter_mut().zip(alone.1).for_each(|(force, alone)| *force -= alone);
                sum = sum.merge(alone.0);
            }
            let terms =
                |totals: ElementTotals| [totals.internal, totals.hourglass, totals.viscous, totals.frequency];
            let is_near = |(a, b): (f64, f64)| (a - b).abs() <= 1e-9 * b.abs();
            assert!(force.iter().all(|left| left.xyz().norm() < 1e-9), "{formulation:?}");
            assert!(
                terms(totals).into_iter().zip(terms(sum)).all(is_near),
                "{totals:?} {sum:?} {formulation:?}"
            );
        }
    }
}

#[test]
fn an_inverted_cell_is_named_and_no_other_is_left_half_updated() {
    let mut random = Random(6);
    let formulation =
        Formulation::new(CellKind::Hex8, &materials()[2], Geometry::Solid, true, Integration::Reduced, 1.0);
    let (cells, position) = row(&formulation, 200, &mut random);
    let rate: Vec<PaddedVec3> = position.iter().map(|_| (random.vector(3) * 0.02).into()).collect();
    for cell in (4..200).step_by(5) {
        let (mut solids, mut crushed) = (solids_of(&formulation, &cells, &position), position.clone());
        cells.nodes(cell)[4..].iter().for_each(|&node| crushed[node as usize][2] -= 3.0);
        assert_eq!(solids.forces(&crushed, &rate, STEP, &mut rate.clone()).err(), Some(cell));
        solids.visit_cells(|state| {
            let mises = (0.5 * crate::simd::tensor::deviation::<f64, 3>(&state.stress)).sqrt();
            assert!(mises < 2.0 + 30.0 * state.plastic_strain + 1e-9);
        });
    }
}
