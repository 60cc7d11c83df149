//! The export and import of the state, also with the corners in another order.

use super::support::*;
use crate::element::layout::proper_renumberings;
use crate::element::*;
use crate::material::{Law, Material};
use crate::mesh::{CellKind, Cells};
use crate::simd::{PaddedVec3, Vec3};

/// A distorted cell, and velocities that strain it into the plastic range and drive its hourglass modes.
fn distorted(kind: CellKind, random: &mut SeededRandom) -> [Vec<PaddedVec3>; 2] {
    let corners = kind.reference_nodes().iter().map(|&at| Vec3::from(at) + Vec3::x() * 2.0);
    let position = corners.map(|at| (at + random.vector(kind.dimension()) * 0.1).into()).collect();
    let velocity = (0..kind.node_count()).map(|_| (random.vector(kind.dimension()) * 0.01).into()).collect();
    [position, velocity]
}

fn one_cell(formulation: &Formulation, nodes: &[u32], position: &[PaddedVec3]) -> Solids {
    let mut cells = Cells::default();
    cells.push(formulation.kind, nodes.iter().copied());
    solids_of(formulation, &cells, position)
}

fn forces(
    solids: &mut Solids,
    [position, velocity]: &[Vec<PaddedVec3>; 2],
    step: ElementStep,
) -> Vec<PaddedVec3> {
    let mut force = velocity.clone();
    solids.forces(position, velocity, step, &mut force).unwrap();
    force
}

/// Imports the `stored` state of one cell with these `nodes`.
fn import(solids: &mut Solids, nodes: &[u32], stored: &ElementState) -> Result<(), ElementMismatch> {
    let variables = solids.match_variables(0, &stored.variables)?;
    solids.import(0, nodes, (&variables, &stored.values))
}

#[test]
fn an_imported_state_is_exported_to_the_bit() {
    let mut random = SeededRandom(7);
    for formulation in materials().iter().flat_map(|material| formulations(material, true)) {
        let fields = distorted(formulation.kind, &mut random);
        let nodes = Vec::from_iter(0..formulation.kind.node_count() as u32);
        let [mut old, mut new] = [(); 2].map(|()| one_cell(&formulation, &nodes, &fields[0]));
        forces(&mut old, &fields, STEP);
        let stored = old.export(&[0]);
        assert_eq!(new.match_variables(0, &stored.variables[1..]).err(), Some(ElementMismatch::Variables));
        assert_eq!(
            (stored.values.len(), import(&mut new, &nodes, &stored)),
            (stored.variables.len(), Ok(()))
        );
        let bits = |state: ElementState| Vec::from_iter(state.values.into_iter().map(f64::to_bits));
        assert_eq!(bits(new.export(&[0])), bits(stored), "{formulation:?}");
    }
}

#[test]
fn a_one_point_element_keeps_its_nodal_forces_under_every_proper_renumbering() {
    let mut random = SeededRandom(8);
    let all = materials().into_iter().flat_map(|material| formulations(&material, true));
    for formulation in all.filter(Formulation::has_hourglass_modes) {
        let (kind, fields) = (formulation.kind, distorted(formulation.kind, &mut random));
        let stored_nodes = Vec::from_iter(0..kind.node_count() as u32);
        let mut old = one_cell(&formulation, &stored_nodes, &fields[0]);
        forces(&mut old, &fields, STEP);
        let stored = old.export(&[0]);
        assert!(stored.values[formulation.hourglass_start()..].iter().all(|force| force.abs() > 1e-6));
        // The forces agree at once, and after a further step.
        let wanted = [ElementStep::NONE, STEP].map(|step| forces(&mut old, &fields, step));
        assert_eq!(proper_renumberings(kind).count(), if kind == CellKind::Hex8 { 24 } else { 4 });
        for order in proper_renumberings(kind) {
            let nodes = Vec::from_iter(order.iter().map(|&corner| corner as u32));
            let mut new = one_cell(&formulation, &nodes, &fields[0]);
            assert_eq!(import(&mut new, &stored_nodes, &stored), Ok(()));
            let found = [ElementStep::NONE, STEP].map(|step| forces(&mut new, &fields, step));
            for (&found, &wanted) in found.iter().flatten().zip(wanted.iter().flatten()) {
                assert!(
                    (found - wanted).xyz().norm() < 1e-11,
                    "{order:?} {found:?} {wanted:?} {formulation:?}"
                );
            }
        }
    }
}

/// In format 4 the points of a prism or a pyramid bore the whole mean stress, and it had no nodal volumes.
#[test]
fn a_uniform_stress_of_format_4_is_shared_out_to_the_nodal_volumes() {
    let rubber = Material::new(Law::NeoHookean, 1e3, 0.49, 1.0);
    let cases = [&rubber, &materials()[2]]
        .map(|material| [formulations(material, true), formulations(material, false)].concat());
    for formulation in
        cases.concat().into_iter().filter(|all| matches!(all.kind, CellKind::Prism6 | CellKind::Pyramid5))
    {
        let [reference, _] = distorted(formulation.kind, &mut SeededRandom(10));
        let moved = Vec::from_iter(reference.iter().map(|&at| at * PaddedVec3::from([-1e-3, 2e-4, -3e-4])));
        let strain = f64::from(formulation.material.finite_strain);
        let fields = [Vec::from_iter(reference.iter().zip(&moved).map(|(&at, &by)| at + by * strain)), moved];
        let nodes = Vec::from_iter(0..reference.len() as u32);
        let [mut old, mut new] = [(); 2].map(|()| one_cell(&formulation, &nodes, &reference));
        let (wanted, present) = (forces(&mut old, &fields, STEP), old.export(&[0]));

        let nodal_mean_stress = present.values[present.values.len() - 1];
        let kept = present
            .variables
            .into_iter()
            .zip(present.values)
            .filter(|(name, _)| is_in_format_4(name, nodes.len()));
        let is_normal = |name: &str| ["xx", "yy", "zz"].iter().any(|axes| name.ends_with(axes));
        let whole = kept.map(|(name, value)| (value + nodal_mean_stress * f64::from(is_normal(&name)), name));
        let (values, variables) = whole.unzip();
        assert_eq!(import(&mut new, &nodes, &ElementState { variables, values }), Ok(()));
        new.measure_nodal_volumes(&fields[0], &fields[1]);

        for (found, wanted) in forces(&mut new, &fields, ElementStep::NONE).into_iter().zip(wanted) {
            assert!(
                (found - wanted).xyz().norm() < 1e-6 * wanted.xyz().norm(),
                "{found:?} {wanted:?} {formulation:?}"
            );
        }
    }
}

#[test]
fn any_other_difference_of_the_nodes_is_refused() {
    let mut random = SeededRandom(9);
    for formulation in formulations(&materials()[0], true) {
        let (kind, [position, _]) = (formulation.kind, distorted(formulation.kind, &mut random));
        let nodes = Vec::from_iter(0..kind.node_count() as u32);
        let mut solids = one_cell(&formulation, &nodes, &position);
        let stored = solids.export(&[0]);
        let mut refused = vec![
            Vec::from_iter(kind.mirrored().iter().map(|&corner| u32::from(corner))),
            Vec::from_iter(1..=kind.node_count() as u32),
            nodes[1..].to_vec(),
        ];
        if !formulation.has_hourglass_modes() {
            let rotated = proper_renumberings(kind).skip(1);
            refused.extend(rotated.map(|order| order.iter().map(|&corner| corner as u32).collect()));
        }
        for stored_nodes in refused {
            assert_eq!(
                import(&mut solids, &stored_nodes, &stored),
                Err(ElementMismatch::Corners),
                "{stored_nodes:?}"
            );
        }
    }
}
