//! How one body's elements of one kind are integrated, and which kernel that takes.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::kernel::HEADER;
use super::rule::Rule;
use super::{Geometry, Integration};
use crate::material::{Confinement, Hardening, Law, Material, Solid};
use crate::mesh::CellKind;

/// What a formulation is made from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FormulationSpec(CellKind, Material, Geometry, bool, Integration, f64);

impl FormulationSpec {
    pub(crate) fn formulation(&self) -> Formulation {
        let &Self(kind, ref material, geometry, finite, integration, section) = self;
        Formulation::new(kind, material, geometry, finite, integration, section)
    }
}

/// One body's elements of one kind.
#[derive(Clone, Debug)]
pub(crate) struct Formulation {
    pub kind: CellKind,
    pub solid: Solid,
    pub axisymmetric: bool,
    /// The area of a bar, the thickness of a plane body, 2 pi for a ring, or 1.
    pub section: f64,
    /// `None` for one point.
    pub(super) rule: Option<Arc<Rule>>,
    pub spec: FormulationSpec,
}

impl Formulation {
    pub(crate) fn new(
        kind: CellKind,
        material: &Material,
        geometry: Geometry,
        finite: bool,
        integration: Integration,
        section: f64,
    ) -> Self {
        let confinement = match geometry {
            Geometry::Bar => Confinement::Bar,
            Geometry::PlaneStress => Confinement::Sheet,
            _ => Confinement::Full,
        };
        let mut solid = Solid::new(material, finite, confinement);
        let can_lock = confinement == Confinement::Full;
        let incompressible = solid.yield_stress().is_some() || material.poisson > 0.45;
        let reduced = integration != Integration::Full;
        let rule = match kind {
            CellKind::Line2 | CellKind::Tri3 | CellKind::Tet4 => None,
            CellKind::Quad4 | CellKind::Hex8 if reduced => None,
            _ => Some(Rule::shared(kind, integration == Integration::Reduced, can_lock, incompressible)),
        };
        if can_lock && matches!(kind, CellKind::Tri3 | CellKind::Tet4) {
            solid = solid.with_averaged_pressure();
        }
        let axisymmetric = geometry == Geometry::Axisymmetric;
        Self {
            kind,
            solid,
            axisymmetric,
            section: if axisymmetric { std::f64::consts::TAU } else { section },
            rule,
            spec: FormulationSpec(kind, material.clone(), geometry, finite, integration, section),
        }
    }

    /// About what an element costs a step, where a one-point hexahedron costs 10.
    pub(crate) fn cost(&self) -> u32 {
        let (nodes, points) = (self.kind.node_count() * self.kind.dimension(), self.point_count());
        let law = match self.solid.law {
            Law::JohnsonCook(_) => 15,
            Law::J2(Hardening::Table(_)) | Law::NeoHookean => 4,
            _ => 3,
        };
        (points * (law + nodes / 4) + 1 + usize::from(self.solid.averaged > 0.0)) as u32
    }

    pub(super) fn point_count(&self) -> usize {
        self.rule.as_ref().map_or(1, |rule| rule.points.len())
    }

    /// Its elements work fastest in [stacks](super::stacks).
    pub(crate) fn uses_columns(&self) -> bool {
        self.rule.is_none() && self.kind == CellKind::Hex8
    }

    pub(super) fn has_hourglass_modes(&self) -> bool {
        self.rule.is_none() && matches!(self.kind, CellKind::Quad4 | CellKind::Hex8)
    }

    pub(super) fn state_len(&self) -> usize {
        let dimension = self.kind.dimension();
        let modes = if self.has_hourglass_modes() { self.kind.node_count() - dimension - 1 } else { 0 };
        HEADER + self.point_count() * self.solid.state_len(dimension) + modes * dimension
    }
}

/// Calls `$call` with `$kernel` bound to the kernel of a formulation.
macro_rules! with_kernel {
    ($formulation:expr, $kernel:ident => $call:expr) => {{
        use $crate::element::{hexahedron::Hexahedron, integrated::Integrated, uniform::Uniform};
        use $crate::mesh::CellKind;
        let form: &$crate::element::Formulation = $formulation;
        match (form.rule.as_deref(), form.kind) {
            (None, CellKind::Line2) => {
                let $kernel = &Uniform::<2, 2>(form);
                $call
            }
            (None, CellKind::Tri3) => {
                let $kernel = &Uniform::<2, 3>(form);
                $call
            }
            (None, CellKind::Quad4) => {
                let $kernel = &Uniform::<2, 4>(form);
                $call
            }
            (None, CellKind::Tet4) => {
                let $kernel = &Uniform::<3, 4>(form);
                $call
            }
            (None, _) => {
                let $kernel = &Hexahedron(form);
                $call
            }
            (Some(rule), kind) if kind.dimension() == 2 => {
                let $kernel = &Integrated::<2, 9, 9>(form, rule);
                $call
            }
            (Some(rule), CellKind::Hex20 | CellKind::Tet10) => {
                let $kernel = &Integrated::<3, 20, 27>(form, rule);
                $call
            }
            (Some(rule), _) => {
                let $kernel = &Integrated::<3, 8, 8>(form, rule);
                $call
            }
        }
    }};
}
pub(super) use with_kernel;
