//! What a resumed run must share with the run that wrote the checkpoint.
//!
//! It is taken from the model and the settings, so it is the same for a job file and for a model built in code, and
//! does not depend on where files lie. Checkpoints store it: the keys here are part of the file format.

use std::collections::{BTreeMap, BTreeSet};

use bytemuck::cast_slice;
use crc32fast::Hasher;
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

use super::plan::Plan;
use super::settings::{Scheme, Settings};
use crate::contact::{ContactOptions, InitialOverlap};
use crate::material::{Law, Material};
use crate::mesh::Mesh;
use crate::model::assembly::{PointKind, ResolvedAssembly, ResolvedSpring};
use crate::model::resolved::{CuttingPlane, ObstacleShape, ResolvedSide, SupportMotion};
use crate::model::{Model, Value};

/// The settings that say only what is written. They may change.
const OUTPUT_KEYS: [&str; 2] = ["frames", "history_every"];

/// The place of a value: a key of the job file, and the path to a leaf within what that key stands for.
type Place = (String, String);

/// A checksum for each value of a model and its settings.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Signature {
    values: BTreeMap<Place, u32>,
    /// The places that have their default values. A checkpoint may lack them, since it can be older than they are.
    #[serde(skip)]
    defaults: BTreeSet<Place>,
    /// For a job: the hash by which checkpoints of version 4 identify it.
    #[serde(skip)]
    pub job_hash_v4: Option<u64>,
    /// The signatures of the second stage and the later ones that have begun. All else is that of the first.
    #[serde(default)]
    later_stages: Vec<Self>,
}

impl Signature {
    pub(super) fn new(model: &Model, settings: &Settings) -> Self {
        let mut signature = Self::default();
        let (geometry, strain) = (model.geometry, model.strain);
        let gravity = model.gravity.each_ref().map(|value| match value {
            Value::Number(number) => json!(number),
            curve => json!(curve),
        });
        signature.add_table(
            "model",
            &json!({ "mesh": mesh(&model.mesh), "geometry": geometry, "strain": strain, "gravity": gravity }),
            &Json::Null,
        );
        let section_key = if geometry.dimension() == 1 { "area" } else { "thickness" };
        signature.add_tables("body", &model.bodies, |body| {
            let Material { young, poisson, density, .. } = body.material;
            let values = json!({
                "group": list(&body.cells), "material": body.material, "integration": body.integration,
                section_key: body.section, "layers": body.layers, "damping": body.damping, "stiffness_damping": body.stiffness_damping,
                "rigid": body.is_rigid.then_some(true), "center": model.assembly.point(&body.name).and_then(|point| model.assembly.points[point].center).filter(|_| body.is_rigid),
            });
            // The constants of a law have no defaults here: one that is added must be an `Option`.
            (
                body.name.clone(),
                values,
                json!({ "material": Material::new(Law::Elastic, young, poisson, density), "stiffness_damping": 0.0 }),
            )
        });
        signature.add_tables("initial", &model.initials, |initial| {
            let values = json!({
                "group": list(&initial.nodes), "velocity": initial.velocity, "angular_velocity": initial.angular_velocity,
                "center": initial.center, "displacement": initial.displacement,
            });
            (initial.name.clone(), values, Json::Null)
        });
        signature.add_tables("fix", &model.supports, |support| {
            let [x, y, z] = [0, 1, 2].map(|axis| {
                let value = &support.displacement[axis];
                if support.is_held[axis] && value.as_ref().is_some_and(Value::is_zero) {
                    json!("hold")
                } else {
                    json!(value)
                }
            });
            let motion = |motion: &SupportMotion| json!((&motion.value, motion.is_held));
            let [rx, ry, rz] = support.rotation.each_ref().map(|rotation| rotation.as_ref().map(motion));
            let normal = support.normal.as_ref().map(|(normal, _)| motion(normal));
            (
                support.name.clone(),
                json!({ "group": list(&support.nodes), "x": x, "y": y, "z": z, "rx": rx, "ry": ry, "rz": rz, "normal": normal, "axes": support.axes }),
                Json::Null,
            )
        });
        signature.add_tables("load", &model.loads, |load| {
            let values = json!({ "group": list(&load.cells), "pressure": load.pressure, "traction": load.traction, "force": load.force, "spin": load.spin, "moment": load.moment,
                "body_force": load.body_force, "nodal_forces": load.nodal });
            (load.name.clone(), values, Json::Null)
        });
        signature.add_tables("temperature", &model.temperatures, |part| {
            (part.name.clone(), json!({ "group": list(&part.cells), "change": part.change }), Json::Null)
        });
        signature.add_tables("obstacle", &model.obstacles, |obstacle| {
            let shape = match &obstacle.shape {
                ObstacleShape::Formula(shape) => json!(shape),
                ObstacleShape::Mesh(cells) => list(cells),
            };
            (
                obstacle.name.clone(),
                json!({ "shape": shape, "displacement": obstacle.displacement, "rotation": obstacle.rotation }),
                Json::Null,
            )
        });
        signature.add_tables("contact", &model.contacts, |contact| {
            let mut values = json!(contact.options);
            values["between"] = contact.sides.iter().map(side).collect();
            (contact.name.clone(), values, json!(ContactOptions::default()))
        });
        signature.add_tables("probe", &model.probes, |probe| {
            (
                probe.name.clone(),
                json!({ "group": list(&probe.nodes), "at": probe.point.as_ref().map(|_| probe.place) }),
                Json::Null,
            )
        });
        signature.add_tables("section", &model.sections, |section| {
            let CuttingPlane { point, normal, .. } = section.plane;
            (
                section.name.clone(),
                json!({ "group": list(&section.cells), "point": point, "normal": normal }),
                Json::Null,
            )
        });
        signature.add_assembly(&model.assembly);

        let resolved = Settings {
            end_time: if end_time_shapes_the_run(model, settings) { settings.end_time } else { 0.0 },
            max_steps: None,
            stop_when: None,
            theta: settings.resolved_theta(),
            bulk_viscosity: Some(Plan::has_bulk_viscosity(model, settings)),
            ..settings.clone()
        };
        let mut values = json!(resolved);
        values
            .as_object_mut()
            .into_iter()
            .for_each(|values| values.retain(|key, _| !OUTPUT_KEYS.contains(&key.as_str())));
        signature.add_table("solve", &values, &json!(Settings::new(settings.scheme, 0.0)));
        signature
    }

    fn add_assembly(&mut self, assembly: &ResolvedAssembly) {
        let table = |name: &String, values: Json| (name.clone(), values, Json::Null);
        let others = assembly.points.iter().filter(|point| !matches!(point.kind, PointKind::RigidBody(_)));
        let (free, couplings): (Vec<_>, Vec<_>) = others.partition(|point| point.kind == PointKind::Free);
        self.add_tables("point", free, |point| table(&point.name, json!({ "at": point.center })));
        self.add_tables("equation", &assembly.equations, |equation| {
            table(&equation.name, json!({ "terms": equation.terms }))
        });
        self.add_tables("coupling", couplings, |point| {
            table(
                &point.name,
                json!({ "group": list(&point.cells), "center": point.center, "kind": point.kind }),
            )
        });
        self.add_tables("tie", &assembly.ties, |tie| {
            let ([normal, shear], between) = (tie.strengths, tie.sides.each_ref().map(|cells| list(cells)));
            table(&tie.name, json!({ "between": between, "tolerance": tie.tolerance, "normal_strength": normal, "shear_strength": shear }))
        });
        self.add_tables("spring", &assembly.springs, |spring| {
            let ResolvedSpring { name, ends, direction, curve, damping, .. } = spring;
            table(
                name,
                json!({ "between": ends, "direction": direction, "stiffness": curve, "damping": damping }),
            )
        });
        self.add_tables("mass", &assembly.masses, |mass| {
            table(&mass.name, json!({ "group": (mass.point, list(&mass.cells)), "mass": mass.mass }))
        });
        self.add_tables("bolt", &assembly.bolts, |bolt| {
            table(&bolt.name, json!({ "group": list(bolt.pairs.as_flattened()), "axis": bolt.axis, "preload": bolt.preload }))
        });
    }

    /// The signature of a stage whose duration may no longer change.
    pub(super) fn with_duration(mut self, duration: f64) -> Self {
        self.add_table("solve", &json!({ "duration": duration }), &Json::Null);
        self
    }

    /// The signature of a run, from those of its stages.
    pub(super) fn of_stages(mut stages: impl Iterator<Item = Self>) -> Self {
        let first = stages.next().unwrap_or_default();
        Self { later_stages: stages.collect(), ..first }
    }

    pub(super) fn stages(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(&self.later_stages)
    }

    /// Adds the tables of one kind, and their order. `describe` gives each one's name, values and defaults.
    fn add_tables<T>(
        &mut self,
        kind: &str,
        tables: impl IntoIterator<Item = T>,
        describe: impl Fn(T) -> (String, Json, Json),
    ) {
        let mut names = Vec::new();
        for (name, values, defaults) in tables.into_iter().map(describe) {
            self.add_table(&format!("{kind}.{name}"), &values, &defaults);
            names.push(name);
        }
        self.add_leaves((kind.to_owned(), String::new()), &json!(names), &json!([]));
    }

    /// Adds each key of one table.
    fn add_table(&mut self, table: &str, values: &Json, defaults: &Json) {
        for (key, value) in values.as_object().into_iter().flatten() {
            self.add_leaves((format!("{table}.{key}"), String::new()), value, &defaults[key]);
        }
    }

    fn add_leaves(&mut self, place: Place, value: &Json, default: &Json) {
        if let Json::Object(fields) = value {
            for (name, field) in fields {
                self.add_leaves((place.0.clone(), format!("{}.{name}", place.1)), field, &default[name]);
            }
            return;
        }
        if value.is_null() || value == default {
            self.defaults.insert(place.clone());
        }
        let mut hasher = Hasher::new();
        hash(value, &mut hasher);
        self.values.insert(place, hasher.finalize());
    }

    /// The keys under which this differs from the signature in a checkpoint. One is a bare kind of table, such as
    /// `load`, if the names or the order of those tables differ.
    pub(crate) fn changes<'a>(&'a self, stored: &'a Self) -> Vec<&'a str> {
        let changed = stored.values.iter().filter(|&(place, value)| self.values.get(place) != Some(value));
        let added = self
            .values
            .keys()
            .filter(|&place| !stored.values.contains_key(place) && !self.defaults.contains(place));
        let mut keys: BTreeSet<&str> =
            changed.map(|(place, _)| place).chain(added).map(|(key, _)| key.as_str()).collect();
        // Some checkpoints list what is written too.
        keys.retain(|key| !key.starts_with("output."));
        // A new mesh changes every group, a new scheme many defaults, and a new table all of its own keys.
        let implies = |cause: &str, key: &str| match cause {
            "model.mesh" => key.ends_with(".group") || key.ends_with(".between"),
            "solve.scheme" => key.starts_with("solve.") && key != cause,
            _ => !cause.contains('.') && key.split_once('.').is_some_and(|(kind, _)| kind == cause),
        };
        let causes: Vec<&str> = keys
            .iter()
            .copied()
            .filter(|key| ["model.mesh", "solve.scheme"].contains(key) || !key.contains('.'))
            .collect();
        keys.into_iter().filter(|key| !causes.iter().any(|cause| implies(cause, key))).collect()
    }
}

/// Hashes numbers by their bits, so that no way of printing them matters.
fn hash(value: &Json, hasher: &mut Hasher) {
    match value {
        Json::Number(number) => hasher.update(&number.as_f64().unwrap_or(f64::NAN).to_le_bytes()),
        Json::Array(entries) => {
            hasher.update(&(entries.len() as u64).to_le_bytes());
            entries.iter().for_each(|entry| hash(entry, hasher));
        }
        Json::Object(fields) => {
            for (name, field) in fields {
                hasher.update(name.as_bytes());
                hash(field, hasher);
            }
        }
        other => hasher.update(other.to_string().as_bytes()),
    }
}

/// A list of nodes or cells, as its length and its checksum.
fn list(indices: &[u32]) -> Json {
    json!([indices.len(), crc32fast::hash(cast_slice(indices))])
}

fn mesh(mesh: &Mesh) -> Json {
    let mut cells = Hasher::new();
    for cell in 0..mesh.cells.len() {
        cells.update(mesh.cells.kind(cell).name().as_bytes());
        cells.update(cast_slice(mesh.cells.nodes(cell)));
    }
    json!([mesh.points.len(), crc32fast::hash(cast_slice(&mesh.points)), mesh.cells.len(), cells.finalize()])
}

fn side(side: &ResolvedSide) -> Json {
    match side {
        ResolvedSide::All => json!("all"),
        ResolvedSide::Cells(cells) => list(cells),
        ResolvedSide::Obstacle(index) => json!(index),
    }
}

/// Whether the end time sets the step or a ramp. If not, a resumed run may have another.
pub(crate) fn end_time_shapes_the_run(model: &Model, settings: &Settings) -> bool {
    settings.steps.is_some() || (settings.scheme == Scheme::Static && has_ramp(model))
}

/// Whether a static solve would ramp anything over the run.
fn has_ramp(model: &Model) -> bool {
    model.values().iter().any(|(_, value, _)| matches!(value, Value::Number(number) if *number != 0.0))
        || model.contacts.iter().any(|contact| contact.options.initial_overlap == InitialOverlap::Resolve)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(values: Json, defaults: Json) -> Signature {
        let mut signature = Signature::default();
        signature.add_table("solve", &values, &defaults);
        signature
    }

    #[test]
    fn a_key_that_is_newer_than_the_checkpoint_may_only_have_its_default() {
        let (stored, defaults) =
            (of(json!({ "beta": 0.3 }), json!({})), json!({ "beta": 0.25, "alpha": 0.0 }));
        let change = |values| of(values, defaults.clone()).changes(&stored).join(" ");
        assert_eq!(change(json!({ "beta": 0.3, "alpha": 0.0, "stop_when": null })), "");
        assert_eq!(change(json!({ "beta": 0.3, "alpha": 0.1 })), "solve.alpha");
        assert_eq!(change(json!({ "beta": 0.25, "alpha": 0.0 })), "solve.beta");
        assert_eq!(change(json!({ "beta": 0.25, "alpha": 0.1 })), "solve.alpha solve.beta");
    }

    #[test]
    fn a_change_within_a_value_is_named_by_the_key_of_the_job() {
        let stored = of(json!({ "law": { "J2": { "yield": 1.0 } } }), Json::Null);
        let with_rate =
            |rate: Option<f64>| of(json!({ "law": { "J2": { "yield": 1.0, "rate": rate } } }), Json::Null);
        assert_eq!(with_rate(None).changes(&stored), [""; 0]);
        assert_eq!(with_rate(Some(2.0)).changes(&stored), ["solve.law"]);
    }
}
