//! What the tests of the elements share.

use std::sync::Arc;

use crate::element::*;
use crate::material::{Hardening, Law, Material};
use crate::mesh::Cells;
use crate::mesh::shape::SOLID_KINDS;
use crate::simd::{PaddedVec3, Vec3};

pub(super) const STEP: ElementStep = ElementStep { velocity_scale: 1.0, duration: 1.0, viscous: false };

pub(super) struct SeededRandom(pub u64);

impl SeededRandom {
    /// A number that is uniform in -1 to 1.
    pub(super) fn next(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    }

    pub(super) fn vector(&mut self, dimension: usize) -> Vec3 {
        Vec3::from_fn(|axis, _| if axis < dimension { self.next() } else { 0.0 })
    }
}

/// Every kind of cell, in every geometry and with both integrations.
pub(super) fn formulations(material: &Material, finite_strain: bool) -> Vec<Formulation> {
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
            .map(|rule| Formulation::new(kind, material, geometry, finite_strain, rule, 1.0))
    };
    cases.flat_map(both).collect()
}

pub(super) fn materials() -> [Material; 3] {
    let plastic = Law::J2(Hardening::Linear { yield_stress: 2.0, slope: 30.0 });
    [Law::Elastic, Law::NeoHookean, plastic].map(|law| Material::new(law, 1e3, 0.3, 1.0))
}

/// One block of elements, with its masses lumped.
pub(super) fn solids_of(formulation: &Formulation, cells: &Cells, position: &[PaddedVec3]) -> Solids {
    let block = ElementBlock { body: 0, cells: 0..cells.len(), formulation: Arc::new(formulation.clone()) };
    let mut solids = Solids::new(cells, &[block], 0, position);
    solids.lump_masses(position, |_, _| {}).unwrap();
    solids
}
