//! Which parts of a model act in which stage, and what their values are there.

use super::Value;
use super::findings::suggestion;
use super::groups::nodes_of;
use super::resolved::{Model, ResolvedContact, ResolvedSide, ResolvedTemperature};
use super::stage_names::acts_in;
use crate::contact::{ContactOptions, InitialOverlap};
use crate::problem::Problem;

impl ResolvedContact {
    /// Whether the constraints of this contact give the same normal forces under another.
    pub(crate) fn hands_over_to(&self, other: &Self) -> bool {
        let normal_law = |options: &ContactOptions| {
            let springs = (options.stiffness, options.stiffness_scale, options.exponent);
            (options.discretization, (!options.is_exact()).then_some(springs))
        };
        self.sides == other.sides && normal_law(&self.options) == normal_law(&other.options)
    }
}

impl Model {
    /// Warns of the contacts with springs that begin a dynamic `stage` without force, though one between the same
    /// sides has acted in the `previous` one.
    pub(crate) fn lost_contact_forces(&self, previous: &str, stage: &str) -> Vec<Problem> {
        let only_in = |own: &'_ str, other: &'_ str| -> Vec<&ResolvedContact> {
            self.contacts
                .iter()
                .filter(|contact| acts_in(&contact.stages, own) && !acts_in(&contact.stages, other))
                .collect()
        };
        let (ended, begun) = (only_in(previous, stage), only_in(stage, previous));
        let problem = |new: &ResolvedContact| {
            let is_alike = |old: &&&ResolvedContact| {
                old.sides == new.sides || old.sides.iter().eq(new.sides.iter().rev())
            };
            let old = ended
                .iter()
                .find(is_alike)
                .filter(|old| !new.options.is_exact() && !old.hands_over_to(new))?;
            let message = format!(
                "its springs begin stage `{stage}` without the force of `contact.{}`, so a preload would jolt; give \
                 both the same `between`, discretization and springs, or change them in a static stage",
                old.name
            );
            Some(Problem::new(&["contact", &new.name], message))
        };
        begun.into_iter().filter_map(problem).collect()
    }

    /// Warns of the bolts that carry their preload in all of several stages, and so are never locked.
    pub(crate) fn unlocked_bolts(&self) -> impl Iterator<Item = Problem> {
        let message = "it has no `stages`, so it keeps its force in all of them and gives way to any further load; \
                       name the stage that tightens it, and it keeps its length in the later ones";
        let unlocked = self.assembly.bolts.iter().filter(|bolt| bolt.stages.is_none());
        unlocked.map(move |bolt| Problem::new(&["bolt", &bolt.name], message))
    }

    /// Refuses lists of stages that are empty, or name none of the `known` ones.
    pub(crate) fn check_stage_names(&self, known: &[&str]) -> Vec<Problem> {
        let lists = (self.initials.iter().map(|part| ("initial", &part.name, &part.stages)))
            .chain(self.supports.iter().map(|part| ("fix", &part.name, &part.stages)))
            .chain(self.loads.iter().map(|part| ("load", &part.name, &part.stages)))
            .chain(self.temperatures.iter().map(|part| ("temperature", &part.name, &part.stages)))
            .chain(self.contacts.iter().map(|part| ("contact", &part.name, &part.stages)))
            .chain(self.assembly.ties.iter().map(|part| ("tie", &part.name, &part.stages)))
            .chain(self.assembly.springs.iter().map(|part| ("spring", &part.name, &part.stages)))
            .chain(self.assembly.equations.iter().map(|part| ("equation", &part.name, &part.stages)))
            .chain(self.assembly.bolts.iter().map(|part| ("bolt", &part.name, &part.stages)));
        let mut problems = Vec::new();
        for (table, name, stages) in lists {
            let Some(stages) = stages else { continue };
            let message = match stages.iter().find(|stage| !known.contains(&stage.as_str())) {
                _ if known.is_empty() => {
                    "there are no stages; add [stage.NAME] tables, or remove this key".into()
                }
                Some(unknown) => {
                    format!("there is no stage `{unknown}`; {}", suggestion(unknown, known.iter().copied()))
                }
                None if stages.is_empty() => "names no stage; name one, or remove the table".into(),
                None => continue,
            };
            problems.push(Problem::new(&[table, name, "stages"], message));
        }
        problems
    }

    /// The model with only the parts that act in a `stage`. Its mesh is left empty, since few users need a copy.
    pub(crate) fn acting_in(&self, stage: &str, is_first: bool) -> Self {
        fn kept<T: Clone>(parts: &[T], acts: impl Fn(&T) -> bool) -> Vec<T> {
            parts.iter().filter(|part| acts(part)).cloned().collect()
        }
        Self {
            title: self.title.clone(),
            mesh: Default::default(),
            gravity: self.gravity.clone(),
            bodies: self.bodies.clone(),
            initials: kept(&self.initials, |part| {
                acts_in(&part.stages, stage) && (is_first || part.stages.is_some())
            }),
            supports: kept(&self.supports, |part| acts_in(&part.stages, stage)),
            loads: kept(&self.loads, |part| acts_in(&part.stages, stage)),
            temperatures: kept(&self.temperatures, |part| acts_in(&part.stages, stage)),
            obstacles: self.obstacles.clone(),
            contacts: kept(&self.contacts, |part| acts_in(&part.stages, stage)),
            assembly: self.assembly.acting_in(stage),
            probes: self.probes.clone(),
            sections: self.sections.clone(),
            warnings: Vec::new(),
            ..*self
        }
    }

    /// The [model of a `stage`](Self::acting_in) that follows a `previous` one. If it `is_static`, the loads that begin
    /// rise over its `interval`, and those that have ended fall. An interference fit is made only once.
    pub(crate) fn acting_after(
        &self,
        previous: &str,
        stage: &str,
        interval: [f64; 2],
        is_static: bool,
    ) -> Self {
        let mut model = self.acting_in(stage, false);
        if is_static {
            for load in model.loads.iter_mut().filter(|load| !acts_in(&load.stages, previous)) {
                load.values_mut().for_each(|value| *value = value.beginning_in(interval));
            }
            for bolt in model.assembly.bolts.iter_mut().filter(|bolt| !acts_in(&bolt.stages, previous)) {
                bolt.preload = bolt.preload.as_ref().map(|preload| preload.beginning_in(interval));
            }
            let ended = self
                .loads
                .iter()
                .filter(|load| acts_in(&load.stages, previous) && !acts_in(&load.stages, stage));
            for mut load in ended.cloned() {
                load.values_mut().for_each(|value| *value = value.ending_in(interval));
                model.loads.push(load);
            }
            for part in model.temperatures.iter_mut().filter(|part| !acts_in(&part.stages, previous)) {
                part.change = part.change.beginning_in(interval);
            }
            let ended = (self.temperatures.iter())
                .filter(|part| acts_in(&part.stages, previous) && !acts_in(&part.stages, stage));
            model.temperatures.extend(
                ended.map(|part| ResolvedTemperature {
                    change: part.change.ending_in(interval),
                    ..part.clone()
                }),
            );
        }
        for contact in model.contacts.iter_mut().filter(|contact| acts_in(&contact.stages, previous)) {
            contact.options.initial_overlap = InitialOverlap::Offset;
        }
        model
    }

    /// Drops the points of all curves that have no effect up to `time`.
    pub(crate) fn cut_curves_at(&mut self, time: f64) {
        self.values_mut().for_each(|value| value.cut_at(time));
    }

    /// The bodies that nothing acts on in any of the first `stages`.
    pub(crate) fn idle_bodies(&self, stages: &[&str]) -> Vec<usize> {
        let mut is_touched = vec![!self.gravity.iter().all(Value::is_zero); self.mesh.points.len()];
        let mut touch = |nodes: &[u32]| nodes.iter().for_each(|&node| is_touched[node as usize] = true);
        for (index, stage) in stages.iter().enumerate() {
            let acting = self.acting_in(stage, index == 0);
            acting.initials.iter().for_each(|initial| touch(&initial.nodes));
            acting.supports.iter().for_each(|support| touch(&support.nodes));
            acting.loads.iter().for_each(|load| touch(&nodes_of(&self.mesh, &load.cells)));
            let forced = acting.loads.iter().flat_map(|load| &load.nodal).flat_map(|nodal| &nodal.forces);
            forced.for_each(|force| touch(&[force.0]));
            acting.temperatures.iter().for_each(|part| touch(&nodes_of(&self.mesh, &part.cells)));
            let named = acting.supports.iter().map(|support| support.point);
            for point in named.chain(acting.loads.iter().map(|load| load.point)).flatten() {
                touch(&[self.assembly.points[point].carrier]);
            }
            acting.assembly.ties.iter().for_each(|tie| touch(&nodes_of(&self.mesh, &tie.sides.concat())));
            for side in acting.contacts.iter().flat_map(|contact| &contact.sides) {
                match side {
                    ResolvedSide::All => return Vec::new(),
                    ResolvedSide::Cells(cells) => touch(&nodes_of(&self.mesh, cells)),
                    ResolvedSide::Obstacle(_) => {}
                }
            }
        }
        let is_idle = |&body: &usize| {
            nodes_of(&self.mesh, &self.bodies[body].cells).iter().all(|&node| !is_touched[node as usize])
        };
        (0..self.bodies.len()).filter(is_idle).collect()
    }
}
