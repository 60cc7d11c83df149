//! The elements' lumped and consistent masses.

use super::solids::Solids;
use crate::element::formulation::{INVERSE_MASS, MassQuadrature};
use crate::simd::PaddedVec3;

impl Solids {
    /// Lumps the masses, and stores the one that each element's stable step counts on. `Err` lists the inverted cells.
    ///
    /// `visit` is given each cell, its nodal masses, and its stability limit 2 / omega with those masses. It returns
    /// the factor of any mass scaling.
    pub(crate) fn lump_masses(
        &mut self,
        reference: &[PaddedVec3],
        mut visit: impl FnMut(usize, &[f64], f64) -> f64,
    ) -> Result<(), Vec<usize>> {
        let mut inverted = Vec::new();
        for chunk in &mut self.chunks {
            let formulation = chunk.formulation.clone();
            let (measure, count) = (
                MassQuadrature::new(formulation.kind, formulation.axisymmetric),
                formulation.kind.node_count(),
            );
            let assumed_share = |local: usize| {
                formulation.quadrature.as_ref().map_or(1.0 / count as f64, |rule| rule.mass_shares[local])
            };
            for element in 0..chunk.cells.len() {
                let mut masses = measure.lumped(&chunk.element_positions(element, reference));
                if formulation.has_hourglass_modes() && !formulation.axisymmetric {
                    // One-point quadrature gives each corner an equal share, which makes the frequency bound sharpest.
                    let mean = masses.iter().sum::<f64>() / count as f64;
                    masses.fill(mean);
                }
                masses
                    .iter_mut()
                    .for_each(|mass| *mass *= formulation.material.elastic.density * formulation.section);
                // The frequency bound assumes fixed shares of one mass. This is the most that every node can honour.
                let mass =
                    (0..count).map(|local| masses[local] / assumed_share(local)).fold(f64::MAX, f64::min);
                chunk.set_state(element, INVERSE_MASS, 1.0 / mass);
                let cell = chunk.cells.start + element;
                let is_sound = |squared: &f64| mass > 0.0 && *squared > 0.0 && squared.is_finite();
                match chunk.squared_frequency(element, reference).filter(is_sound) {
                    Some(squared_frequency) => {
                        let scaling = visit(cell, &masses, 2.0 / squared_frequency.sqrt());
                        chunk.set_state(element, INVERSE_MASS, 1.0 / (scaling * mass));
                    }
                    None => inverted.push(cell),
                }
            }
        }
        if inverted.is_empty() { Ok(()) } else { Err(inverted) }
    }

    /// Gives `visit` each cell, its nodes and its consistent mass matrix, which has one entry for a pair of nodes.
    pub(crate) fn visit_masses(
        &self,
        reference: &[PaddedVec3],
        mut visit: impl FnMut(usize, &[u32], &[f64]),
    ) {
        for chunk in &self.chunks {
            let formulation = &chunk.formulation;
            let measure = MassQuadrature::new(formulation.kind, formulation.axisymmetric);
            for element in 0..chunk.cells.len() {
                let mut matrix = measure.consistent(&chunk.element_positions(element, reference));
                matrix
                    .iter_mut()
                    .for_each(|entry| *entry *= formulation.material.elastic.density * formulation.section);
                visit(chunk.cells.start + element, &Vec::from_iter(chunk.element_nodes(element)), &matrix);
            }
        }
    }
}
