//! What is reported of single cells: their mean state, and which of them is in the worst shape.

use super::chunk::Chunk;
use super::solids::Solids;
use crate::element::formulation::HEADER_LEN;
use crate::material::load_stress;
use crate::simd::PaddedVec3;

/// The state of one cell, averaged over its integration points.
pub(crate) struct CellState {
    /// The Cauchy stress with the nodal pressure, in the order xx, yy, zz, xy, yz, xz.
    pub stress: [f64; 6],
    /// The equivalent plastic strain; zero unless the law is plastic.
    pub plastic_strain: f64,
    /// `None` unless the law has a temperature.
    pub temperature: Option<f64>,
}

impl Solids {
    /// Gives `visit` the state of each cell in order. The points count by their quadrature weights.
    pub(crate) fn visit_cells(&self, mut visit: impl FnMut(CellState)) {
        for chunk in &self.chunks {
            let (formulation, material) = (&chunk.formulation, &chunk.formulation.material);
            let dimension = formulation.kind.dimension();
            let (len, point_len) = (formulation.state_len(), material.state_len(dimension));
            let weights: Vec<f64> = match &formulation.quadrature {
                Some(rule) => rule.points.iter().map(|point| point.weight).collect(),
                None => vec![1.0],
            };
            let total: f64 = weights.iter().sum();
            let shares: Vec<f64> = weights.iter().map(|weight| weight / total).collect();
            let mut mean = vec![0.0; point_len];
            for element in 0..chunk.cells.len() {
                mean.fill(0.0);
                for (point, share) in shares.iter().enumerate() {
                    for (entry, mean) in (HEADER_LEN + point * point_len..).zip(&mut mean) {
                        *mean += share * chunk.state.values()[chunk.index(element, entry, len)];
                    }
                }
                let mut stress =
                    if dimension == 3 { load_stress::<_, 3>(&mean) } else { load_stress::<_, 2>(&mean) };
                let nodal_mean_stress =
                    chunk.nodal_mean_stress(element, &self.nodal_pressure.state.mean_stress);
                stress[..3].iter_mut().for_each(|stress| *stress += nodal_mean_stress);
                visit(CellState {
                    stress,
                    plastic_strain: material.plastic_strain(&mean, dimension),
                    temperature: material.temperature(&mean, dimension),
                });
            }
        }
    }

    /// The first cell that is inverted or whose state is not finite; or else the cell with the highest own frequency.
    pub(crate) fn critical_cell(&self, position: &[PaddedVec3]) -> usize {
        let elements =
            self.chunks.iter().flat_map(|chunk| (0..chunk.cells.len()).map(move |element| (chunk, element)));
        let severity = |chunk: &Chunk, element| {
            let is_finite = chunk.element_state(element).all(f64::is_finite);
            let squared_frequency = chunk.evaluate(element, position).map(|(squared, _)| squared);
            squared_frequency.filter(|squared| is_finite && squared.is_finite()).unwrap_or(f64::MAX)
        };
        let rated = elements.map(|(chunk, element)| (severity(chunk, element), chunk.cells.start + element));
        rated.reduce(|worst, next| if next.0 > worst.0 { next } else { worst }).map_or(0, |worst| worst.1)
    }
}
