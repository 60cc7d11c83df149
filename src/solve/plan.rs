//! The choices that the settings leave to the solver, resolved once for a whole run or for each of its stages.
//!
//! The discretization reads the plan and never the scheme, so any scheme can advance the system that it builds.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::settings::{MassMatrix, Scheme, Settings};
use crate::contact::{Discretization, SecondPassTolerance};
use crate::element::{Geometry, Integration, Strain};
use crate::mesh::boundary::DisjointSets;
use crate::model::Model;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Plan {
    /// Each body's quadrature. `Auto` stands for the cheapest rule that is stable.
    pub integration: Vec<Integration>,
    /// The bodies of each subdomain, which share a time step.
    pub subdomains: Vec<Vec<usize>>,
    /// Whether each contact uses mortar.
    pub mortar: Vec<bool>,
    pub second_pass: SecondPassTolerance,
    /// Nodes may get added mass.
    pub scales_mass: bool,
    /// The step is at most that of the worst element alone, or that of mass scaling. The limit of a given
    /// `mass_ratio` is stated against that step.
    pub step_of_worst_element: bool,
    pub bulk_viscosity: bool,
    pub lumped_mass: bool,
    /// The elements' stiffness does not depend on the state.
    pub constant_stiffness: bool,
    /// The bodies that wait for a later stage, with nothing acting on them. Statics need not hold them.
    pub idle_bodies: Vec<usize>,
}

impl Plan {
    pub(super) fn new(model: &Model, settings: &Settings) -> Self {
        let is_explicit = settings.scheme == Scheme::CentralDifference;
        let materials = || model.bodies.iter().map(|body| &body.material);
        let mortar = model.contacts.iter().map(|contact| match contact.options.discretization {
            _ if model.geometry == Geometry::Bar => false,
            Discretization::Auto => settings.scheme == Scheme::Static,
            chosen => chosen == Discretization::Mortar,
        });
        Self {
            integration: Self::integration(model, settings.scheme),
            subdomains: if settings.multirate {
                bonded_bodies(model)
            } else {
                vec![(0..model.bodies.len()).collect()]
            },
            mortar: mortar.collect(),
            second_pass: if is_explicit {
                SecondPassTolerance::EXPLICIT
            } else {
                SecondPassTolerance::IMPLICIT
            },
            scales_mass: settings.mass_scaling.is_some(),
            step_of_worst_element: model.contacts.iter().any(|contact| contact.options.mass_ratio.is_some()),
            bulk_viscosity: Self::has_bulk_viscosity(model, settings),
            lumped_mass: is_explicit || settings.mass == MassMatrix::Lumped,
            constant_stiffness: model.strain == Strain::Small
                && materials().all(|material| material.is_linear_at_small_strain())
                && has_linear_assembly(model),
            idle_bodies: Vec::new(),
        }
    }

    /// Each body's quadrature under a `scheme`.
    pub(super) fn integration(model: &Model, scheme: Scheme) -> Vec<Integration> {
        let chosen = model.bodies.iter().map(|body| match body.integration {
            _ if body.is_rigid => Integration::Auto,
            Integration::Auto if scheme != Scheme::CentralDifference => Integration::Full,
            chosen => chosen,
        });
        chosen.collect()
    }

    pub(super) fn has_bulk_viscosity(model: &Model, settings: &Settings) -> bool {
        let forms_shocks = model.bodies.iter().any(|body| body.material.forms_shocks() && !body.is_shell());
        settings.bulk_viscosity.unwrap_or(settings.scheme == Scheme::CentralDifference && forms_shocks)
    }
}

/// Whether the assembly adds nothing to the stiffness that changes at small strain. Rigid bodies and obstacles may turn.
fn has_linear_assembly(model: &Model) -> bool {
    !model.bodies.iter().any(|body| body.is_rigid)
        && model.obstacles.iter().all(|obstacle| obstacle.rotation.is_none())
        && model.assembly.ties.iter().all(|tie| tie.strengths == [None; 2])
        && model.assembly.springs.iter().all(|spring| spring.curve.len() == 2)
}

/// The bodies in groups that share nodes. All that the assembly or a skew support acts on are in the last, with
/// a body that can set its step.
fn bonded_bodies(model: &Model) -> Vec<Vec<usize>> {
    let (mut last_body, mut joined) =
        (vec![None; model.mesh.points.len()], DisjointSets::new(model.bodies.len()));
    for (index, body) in (0..).zip(&model.bodies) {
        for &node in body.cells.iter().flat_map(|&cell| model.mesh.cells.nodes(cell as usize)) {
            if let Some(earlier) = last_body[node as usize].replace(index) {
                joined.join([earlier, index]);
            }
        }
    }
    let normals =
        model.supports.iter().filter(|support| support.is_skew()).map(|support| support.nodes.clone());
    let nodes = model.assembly.joined_nodes(&model.mesh).chain(normals).flatten();
    let mut assembled: Vec<u32> = nodes.filter_map(|node| last_body[node as usize]).collect();
    joined.join(assembled.iter().copied());
    let mut deformable = (0..).zip(&model.bodies).filter(|(_, body)| !body.is_rigid).map(|(index, _)| index);
    if let Some(root) = assembled.first().map(|&body| joined.root(body))
        && !deformable.clone().any(|body| joined.root(body) == root)
    {
        assembled.extend(deformable.next());
        joined.join(assembled.iter().copied());
    }
    let mut groups = BTreeMap::<u32, Vec<usize>>::new();
    (0..model.bodies.len()).for_each(|body| groups.entry(joined.root(body as u32)).or_default().push(body));
    let last = assembled.first().and_then(|&body| groups.remove(&joined.root(body)));
    groups.into_values().chain(last).collect()
}
