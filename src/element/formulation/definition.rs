//! How one body's elements of one kind are integrated, and what each of them stores.
//!
//! An element's state is a header, then the state of each integration point, then the hourglass forces, if any.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::options::{Geometry, Integration};
use super::quadrature::QuadratureRule;
use crate::element::constants::NEARLY_INCOMPRESSIBLE_POISSON;
use crate::material::{ConstitutiveModel, Material, StressState};
use crate::mesh::CellKind;

/// The header's entry for the inverse of the mass that the element's stable step counts on.
pub(crate) const INVERSE_MASS: usize = 0;
/// The header's entry for the mean stress of the bulk viscosity in the last step, negative in compression.
pub(crate) const VISCOUS_STRESS: usize = 1;
/// The names of the header's entries in a checkpoint.
const HEADER_NAMES: [&str; 2] = ["inverse_mass", "viscous_pressure"];
pub(crate) const HEADER_LEN: usize = HEADER_NAMES.len();

/// The arguments of [`Formulation::new`], in a form that can be sent to another rank.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FormulationSpec {
    kind: CellKind,
    material: Material,
    geometry: Geometry,
    finite_strain: bool,
    integration: Integration,
    section: f64,
}

impl FormulationSpec {
    pub(crate) fn formulation(&self) -> Formulation {
        let &Self { kind, ref material, geometry, finite_strain, integration, section } = self;
        Formulation::new(kind, material, geometry, finite_strain, integration, section)
    }
}

/// What all of one body's elements of one kind have in common.
#[derive(Clone, Debug)]
pub(crate) struct Formulation {
    pub kind: CellKind,
    pub material: ConstitutiveModel,
    pub axisymmetric: bool,
    /// The factor from an integral over the mesh to one over the solid: the area of a bar, the thickness of a plane
    /// body, 2 pi in axisymmetry, or 1 in 3D.
    pub section: f64,
    /// `None` for an element with one point.
    pub quadrature: Option<Arc<QuadratureRule>>,
    pub spec: FormulationSpec,
}

impl Formulation {
    /// Chooses the quadrature and the guard against volumetric locking. Bars and plane stress need no guard.
    pub(crate) fn new(
        kind: CellKind,
        material: &Material,
        geometry: Geometry,
        finite_strain: bool,
        integration: Integration,
        section: f64,
    ) -> Self {
        let stress_state = match geometry {
            Geometry::Bar => StressState::Uniaxial,
            Geometry::PlaneStress => StressState::PlaneStress,
            _ => StressState::Triaxial,
        };
        let can_lock = stress_state == StressState::Triaxial;
        let incompressible = material.is_plastic() || material.poisson > NEARLY_INCOMPRESSIBLE_POISSON;
        let quadrature = match kind {
            CellKind::Line2 | CellKind::Tri3 | CellKind::Tet4 => None,
            CellKind::Quad4 | CellKind::Hex8 if integration != Integration::Full => None,
            _ => Some(QuadratureRule::shared(
                kind,
                integration == Integration::Reduced,
                can_lock,
                incompressible,
            )),
        };
        let mut model = ConstitutiveModel::new(material, finite_strain, stress_state);
        if can_lock && matches!(kind, CellKind::Tri3 | CellKind::Tet4) {
            model = model.with_nodal_pressure();
        }
        let axisymmetric = geometry == Geometry::Axisymmetric;
        Self {
            kind,
            material: model,
            axisymmetric,
            section: if axisymmetric { std::f64::consts::TAU } else { section },
            quadrature,
            spec: FormulationSpec {
                kind,
                material: material.clone(),
                geometry,
                finite_strain,
                integration,
                section,
            },
        }
    }

    /// An estimate of the cost of one element's step, where a one-point elastic hexahedron costs 10.
    pub(crate) fn cost(&self) -> u32 {
        let freedoms = self.kind.node_count() * self.kind.dimension();
        let per_point = self.material.cost() + freedoms / 4;
        (self.point_count() * per_point + 1 + usize::from(self.material.has_nodal_pressure())) as u32
    }

    /// The number of integration points.
    pub(crate) fn point_count(&self) -> usize {
        self.quadrature.as_ref().map_or(1, |rule| rule.points.len())
    }

    /// Whether the elements are one-point hexahedra, which run fastest in columns (`layout/hex_columns.rs`).
    pub(crate) fn uses_columns(&self) -> bool {
        self.quadrature.is_none() && self.kind == CellKind::Hex8
    }

    /// Whether the elements are one-point quadrilaterals or hexahedra.
    pub(crate) fn has_hourglass_modes(&self) -> bool {
        self.quadrature.is_none() && matches!(self.kind, CellKind::Quad4 | CellKind::Hex8)
    }

    /// The number of hourglass modes: the nodal patterns that are not linear fields. Each has a force vector.
    fn hourglass_mode_count(&self) -> usize {
        if self.has_hourglass_modes() { self.kind.node_count() - self.kind.dimension() - 1 } else { 0 }
    }

    /// Where the hourglass forces start in an element's state. They end it.
    pub(crate) fn hourglass_start(&self) -> usize {
        HEADER_LEN + self.point_count() * self.material.state_len(self.kind.dimension())
    }

    /// The count of the numbers in an element's state.
    pub(crate) fn state_len(&self) -> usize {
        self.hourglass_start() + self.hourglass_mode_count() * self.kind.dimension()
    }

    /// The names of an element's numbers in a checkpoint: those of its state, and then those of the nodal volume at
    /// each corner. The names and their order are part of the file format.
    pub(crate) fn variables(&self) -> Vec<String> {
        let dimension = self.kind.dimension();
        let mut names = HEADER_NAMES.map(String::from).to_vec();
        for point in 0..self.point_count() {
            names.extend(self.material.variables(dimension).map(|name| format!("point{point}.{name}")));
        }
        for mode in 0..self.hourglass_mode_count() {
            names.extend(["x", "y", "z"][..dimension].iter().map(|axis| format!("hourglass{mode}.{axis}")));
        }
        for corner in (0..self.kind.node_count()).filter(|_| self.material.has_nodal_pressure()) {
            names.extend(["volume_change", "mean_stress"].map(|name| format!("corner{corner}.{name}")));
        }
        names
    }
}
