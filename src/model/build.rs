//! Checks the parts that a builder has collected, and resolves them into a model.

use super::assembly::ResolvedAssembly;
use super::builder::ModelBuilder;
use super::findings::Findings;
use super::resolved::Model;
use super::{
    bodies, bolts, box_groups, conditions, constants, contacts, equations, joints, listed_groups,
    mixed_units, obstacles, pieces, placement, probes, sections, shells, space, supports, temperature,
};
use crate::mesh::READ_AS_PLANE;
use crate::problem::{InvalidModel, Problem};

impl ModelBuilder {
    /// Resolves the group names and checks the model.
    ///
    /// # Errors
    ///
    /// Every fault found, each under the key that it would have in a job file.
    pub fn build(mut self) -> Result<Model, InvalidModel> {
        let mut found = Findings::default();
        self.check_names(&mut found);
        for (name, material) in &mut self.materials {
            *material = constants::check_material(&mut found, name, material, self.units);
        }
        for (name, contact) in &self.contacts {
            constants::check_contact(&mut found, name, &contact.options);
        }
        let has_shells = self.bodies.iter().any(|(_, body)| body.is_shell);
        let Some(geometry) = space::geometry(&mut found, &self.mesh, self.geometry, has_shells) else {
            return Err(found.errors.into());
        };
        found.dimension = geometry.dimension();
        space::scale(&mut found, &mut self.mesh, self.scale);
        let gravity = space::gravity(&mut found, geometry, self.gravity.as_deref());
        mixed_units::check_gravity(&mut found, &gravity, &self.materials, self.units);
        let shells = shells::named_cells(&self.mesh, &self.bodies);
        listed_groups::add(&mut found, &mut self.mesh, &self.listed_groups);
        box_groups::add(&mut found, &mut self.mesh, &self.groups, (self.scale, &shells));

        let obstacles = obstacles::resolve(&mut found, &self.mesh, geometry, &self.obstacles);
        let (bodies, owners) = bodies::resolve(
            &mut found,
            &self.mesh,
            (geometry, self.scale),
            &self.bodies,
            &self.materials,
            &obstacles,
        );
        constants::check_fit(&mut found, &self.bodies, &bodies, geometry, self.strain);
        placement::place(&mut found, &mut self.mesh, geometry, &self.bodies, (&bodies, &owners));
        space::flatten(&mut found, &mut self.mesh, geometry);

        let meshed = bodies::MeshedBodies { mesh: &self.mesh, geometry, bodies: &bodies, owners };
        let cuts = bolts::plan(&mut found, &meshed, &self.bolts);
        let mut owners = meshed.owners;
        let bolts = bolts::cut(&mut self.mesh, &mut owners, cuts);

        let meshed = bodies::MeshedBodies { mesh: &self.mesh, geometry, bodies: &bodies, owners };
        let mut assembly = ResolvedAssembly {
            points: joints::points(&mut found, &meshed, &self.bodies, &self.couplings, &self.points),
            ties: joints::ties(&mut found, &meshed, &obstacles, &self.ties),
            bolts,
            ..ResolvedAssembly::default()
        };
        assembly.springs = joints::springs(&mut found, &meshed, &assembly, &self.springs);
        assembly.equations = equations::resolve(&mut found, &meshed, &assembly, &self.equations);
        joints::attach_free_points(&mut found, &mut assembly);
        assembly.masses = joints::masses(&mut found, &meshed, &assembly, &self.masses);
        let initials = conditions::initials(&mut found, &meshed, &assembly, &self.initials);
        let supports = supports::resolve(&mut found, &meshed, &assembly, &self.fixes);
        let loads = conditions::loads(&mut found, &meshed, &assembly, &self.loads);
        let temperatures = temperature::resolve(&mut found, &meshed, &self.temperatures);
        let probes = probes::resolve(&mut found, &meshed, &self.probes);
        let sections = sections::resolve(&mut found, &meshed, &self.sections);
        let mut contacts = contacts::resolve(&mut found, &meshed, &obstacles, &self.contacts);
        if !found.errors.is_empty() {
            return Err(found.errors.into());
        }
        contacts::warn_of_likely_mistakes(&mut found, &meshed, &obstacles, (&contacts, &assembly));
        pieces::warn_of_unjoined(&mut found, &meshed, &contacts, &assembly);
        joints::add_contacts_of_ties(&meshed, &assembly.ties, &mut contacts);
        let holds = |warning: &&String| !(has_shells && warning.starts_with(READ_AS_PLANE));
        self.mesh.warnings.iter().filter(holds).for_each(|warning| found.warn(&["model", "mesh"], warning));
        Ok(Model {
            title: self.title,
            mesh: self.mesh,
            units: self.units,
            geometry,
            strain: self.strain,
            gravity,
            bodies,
            initials,
            supports,
            loads,
            temperatures,
            obstacles,
            contacts,
            assembly,
            probes,
            sections,
            warnings: Problem::capped(found.warnings, "warnings"),
        })
    }

    fn check_names(&self, found: &mut Findings) {
        found.distinct_names("group", &self.groups);
        found.distinct_names("material", &self.materials);
        found.distinct_names("body", &self.bodies);
        found.distinct_names("initial", &self.initials);
        found.distinct_names("fix", &self.fixes);
        found.distinct_names("load", &self.loads);
        found.distinct_names("temperature", &self.temperatures);
        found.distinct_names("obstacle", &self.obstacles);
        found.distinct_names("contact", &self.contacts);
        found.distinct_names("probe", &self.probes);
        found.distinct_names("section", &self.sections);
        found.distinct_names("coupling", &self.couplings);
        found.distinct_names("point", &self.points);
        found.distinct_names("equation", &self.equations);
        found.distinct_names("tie", &self.ties);
        found.distinct_names("spring", &self.springs);
        found.distinct_names("mass", &self.masses);
        found.distinct_names("bolt", &self.bolts);
        found.distinct_columns(("section", &self.sections), ("contact", &self.contacts));
        found.distinct_columns(("section", &self.sections), ("support", &self.fixes));
        found.distinct_columns(("tie", &self.ties), ("contact", &self.contacts));
        found.distinct_columns(("tie", &self.ties), ("section", &self.sections));
        found.distinct_columns(("spring", &self.springs), ("bolt", &self.bolts));
        found.distinct_columns(("coupling", &self.couplings), ("body", &self.bodies));
        found.distinct_columns(("coupling", &self.couplings), ("probe", &self.probes));
        found.distinct_columns(("point", &self.points), ("body", &self.bodies));
        found.distinct_columns(("point", &self.points), ("coupling", &self.couplings));
        found.distinct_columns(("point", &self.points), ("probe", &self.probes));
        for (tie, _) in
            self.ties.iter().filter(|(_, tie)| tie.normal_strength.or(tie.shear_strength).is_some())
        {
            let name = format!("{tie}_contact");
            if self.contacts.iter().any(|(other, _)| *other == name) {
                found.error(
                    &["contact", &name],
                    format!("this name is kept for the contact that takes over from `tie.{tie}`"),
                );
            }
        }
        let is_body = |name: &str| self.bodies.iter().any(|(body, _)| body == name);
        for (name, _) in self.probes.iter().filter(|(name, _)| is_body(name)) {
            let message = format!(
                "the body of this name also has a history column `{name}.vx`; give the probe another name"
            );
            found.error(&["probe", name], message);
        }
        // A body may take a listed group of its own name.
        let is_own = |name: &&String| {
            self.bodies
                .iter()
                .any(|(body, own)| body == *name && own.group.as_ref().is_none_or(|group| group == body))
        };
        let listed = self.listed_groups.iter().map(|group| &group.0).filter(|name| !is_own(name));
        let made = self.groups.iter().map(|group| &group.0).chain(listed);
        for name in made.filter(|name| is_body(name)) {
            found.error(
                &["group", name],
                format!("in a contact `{name}` would mean a body; give the group another name"),
            );
        }
        for (name, _) in &self.obstacles {
            if is_body(name) || name == "all" {
                let message =
                    format!("in a contact `{name}` would mean a body; give the obstacle another name");
                found.error(&["obstacle", name], message);
            }
        }
    }
}
