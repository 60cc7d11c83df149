//! Rows of elements, which run in batches through the pipeline.

use super::support::*;
use crate::element::*;
use crate::mesh::{CellKind, Cells};
use crate::simd::{PaddedVec3, Vec3};

/// A shaken row of cells that share no node, or of hexahedra that form columns of five.
fn row(formulation: &Formulation, count: usize, random: &mut SeededRandom) -> (Cells, Vec<PaddedVec3>) {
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

/// Some batches yield and others do not, and some rows are shorter than the pipeline.
#[test]
fn elements_in_batches_act_as_each_does_alone() {
    let (mut random, step) = (SeededRandom(5), ElementStep { viscous: true, ..STEP });
    for formulation in materials().iter().flat_map(|material| formulations(material, true)) {
        for count in [2, 11, 83] {
            let (cells, position) = row(&formulation, count, &mut random);
            let size = |node: usize| if 2 * node < position.len() { 1e-5 } else { 4e-3 };
            let velocity: Vec<PaddedVec3> = (0..position.len())
                .map(|node| (random.vector(formulation.kind.dimension()) * size(node)).into())
                .collect();
            let twice = |cells: &Cells, position: &[PaddedVec3], velocity: &[PaddedVec3]| {
                let (mut solids, mut force) = (solids_of(&formulation, cells, position), velocity.to_vec());
                let [first, second] =
                    [(); 2].map(|()| solids.forces(position, velocity, step, &mut force).unwrap());
                (first.merge(second), force)
            };
            let ((totals, mut force), mut sum) =
                (twice(&cells, &position, &velocity), ElementTotals::default());
            for nodes in (0..count).map(|cell| cells.nodes(cell)) {
                let (mut one, own) = (Cells::default(), nodes[0] as usize..nodes[0] as usize + nodes.len());
                one.push(formulation.kind, 0..nodes.len() as u32);
                let alone = twice(&one, &position[own.clone()], &velocity[own.clone()]);
                force[own].iter_mut().zip(alone.1).for_each(|(force, alone)| *force -= alone);
                sum = sum.merge(alone.0);
            }
            let terms = |totals: ElementTotals| {
                [totals.internal, totals.hourglass, totals.viscous, totals.squared_frequency]
            };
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
    let mut random = SeededRandom(6);
    let formulation =
        Formulation::new(CellKind::Hex8, &materials()[2], Geometry::Solid, true, Integration::Reduced, 1.0);
    let (cells, position) = row(&formulation, 200, &mut random);
    let velocity: Vec<PaddedVec3> = position.iter().map(|_| (random.vector(3) * 0.02).into()).collect();
    for cell in (4..200).step_by(5) {
        let (mut solids, mut crushed) = (solids_of(&formulation, &cells, &position), position.clone());
        cells.nodes(cell)[4..].iter().for_each(|&node| crushed[node as usize][2] -= 3.0);
        assert_eq!(solids.forces(&crushed, &velocity, STEP, &mut velocity.clone()).err(), Some(cell));
        solids.visit_cells(|state| {
            let mises = (0.5 * crate::simd::tensor::twice_squared_von_mises::<f64, 3>(&state.stress)).sqrt();
            assert!(mises < 2.0 + 30.0 * state.plastic_strain + 1e-9);
        });
    }
}
