//! All values of a model that may change with time.

use super::stage_names::StageNames;
use super::{Model, Value};

/// A value, with its key and the stages in which it acts.
pub(crate) type KeyedValue<'a> = (Vec<&'a str>, &'a Value, &'a StageNames);

impl Model {
    pub(crate) fn values(&self) -> Vec<KeyedValue<'_>> {
        let mut all: Vec<KeyedValue> =
            self.gravity.iter().map(|value| (vec!["model", "gravity"], value, &None)).collect();
        for support in &self.supports {
            let along =
                (0..3).filter_map(|axis| Some((support.key(axis), support.displacement[axis].as_ref()?)));
            let about = ["rx", "ry", "rz"]
                .into_iter()
                .zip(&support.rotation)
                .filter_map(|(key, motion)| Some((key, &motion.as_ref()?.value)));
            let given =
                along.chain(about).chain(support.normal.iter().map(|(motion, _)| ("normal", &motion.value)));
            all.extend(given.map(|(key, value)| (vec!["fix", &support.name, key], value, &support.stages)));
        }
        for load in &self.loads {
            let vectors = [
                ("traction", &load.traction),
                ("force", &load.force),
                ("moment", &load.moment),
                ("body_force", &load.body_force),
            ];
            let entries = vectors
                .into_iter()
                .flat_map(|(key, vector)| vector.iter().flatten().map(move |value| (key, value)));
            let given = entries.chain(load.pressure.iter().map(|value| ("pressure", value)));
            let given = given.chain(load.spin.iter().map(|spin| ("spin", &spin.speed)));
            let given = given.chain(load.nodal.iter().map(|nodal| ("scale", &nodal.scale)));
            all.extend(given.map(|(key, value)| (vec!["load", &load.name, key], value, &load.stages)));
        }
        for part in &self.temperatures {
            all.push((vec!["temperature", &part.name, "change"], &part.change, &part.stages));
        }
        for obstacle in &self.obstacles {
            let along = obstacle.displacement.iter().map(|value| ("displacement", value));
            let given = along.chain(obstacle.rotation.iter().map(|rotation| ("rotation", &rotation.angle)));
            all.extend(given.map(|(key, value)| (vec!["obstacle", &obstacle.name, key], value, &None)));
        }
        for bolt in &self.assembly.bolts {
            all.extend(
                bolt.preload.iter().map(|value| (vec!["bolt", &bolt.name, "preload"], value, &bolt.stages)),
            );
        }
        all
    }

    /// The same values, to be changed.
    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        (self.supports.iter_mut().flat_map(|support| support.values_mut()))
            .chain(self.loads.iter_mut().flat_map(|load| load.values_mut()))
            .chain(self.temperatures.iter_mut().map(|temperature| &mut temperature.change))
            .chain(self.obstacles.iter_mut().flat_map(|obstacle| obstacle.values_mut()))
            .chain(self.assembly.bolts.iter_mut().flat_map(|bolt| &mut bolt.preload))
            .chain(&mut self.gravity)
    }
}
