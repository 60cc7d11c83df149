//! The state of a single process as bytes, for a checkpoint.

use std::io;

use serde::de::DeserializeOwned;

use super::Simulation;
use super::simulation::Stepper;

impl super::system::System {
    pub(super) fn states_of(&self, cells: &[u32]) -> Vec<f64> {
        let part = |cell: u32| Some(self.bodies.get(self.topology.body[cell as usize] as usize)?.part);
        cells
            .iter()
            .filter_map(|&cell| Some(self.parts[part(cell)?].export(&[cell]).values))
            .flatten()
            .collect()
    }

    pub(super) fn set_states_of(&mut self, cells: &[u32], mut values: &[f64]) -> bool {
        for &cell in cells {
            let Some(body) = self.bodies.get(self.topology.body[cell as usize] as usize) else { continue };
            let (part, nodes) = (&mut self.parts[body.part], self.topology.cells.nodes(cell as usize));
            let variables = part.export(&[cell]).variables;
            let Some(own) = values.split_off(..variables.len()) else { return false };
            if part
                .check_variables(cell as usize, &variables)
                .and_then(|()| part.import(cell as usize, nodes, own))
                .is_err()
            {
                return false;
            }
        }
        values.is_empty()
    }
}

impl Simulation {
    /// Writes a value in the form that checkpoints use.
    pub(crate) fn put(out: &mut dyn io::Write, value: &impl serde::Serialize) -> io::Result<()> {
        // postcard hides the cause of a failed write, so the writer keeps it.
        struct Keeper<'a>(&'a mut dyn io::Write, Option<io::Error>);
        impl io::Write for Keeper<'_> {
            fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
                self.0.write(bytes).map_err(|error| self.1.insert(error).kind().into())
            }
            fn flush(&mut self) -> io::Result<()> {
                Ok(())
            }
        }
        let mut owner_node = Keeper(out, None);
        let written = postcard::to_io(value, io::BufWriter::new(&mut owner_node)).map(drop);
        written.map_err(|error| owner_node.1.unwrap_or_else(|| io::Error::other(error)))
    }

    /// Writes all that changes during a run.
    pub(crate) fn save(&self, out: &mut dyn io::Write) -> io::Result<()> {
        let system = &self.system;
        Self::put(
            out,
            &(
                &self.clock,
                &self.ledger,
                &self.history.balance,
                &self.warnings,
                &system.position,
                &system.contacts.detection_state,
            ),
        )?;
        Self::put(out, &system.states_of(&Vec::from_iter(0..system.topology.cells.len() as u32)))?;
        match &self.stepper {
            Stepper::CentralDifference(scheme) => Self::put(out, &scheme.saved()),
            Stepper::Multirate(scheme, _) => Self::put(out, &scheme.saved()),
            Stepper::Implicit(scheme) => Self::put(out, &scheme.saved()),
        }
    }

    /// Continues from what [`Self::save`] wrote for the same model.
    pub(crate) fn restore(&mut self, mut bytes: &[u8]) -> Result<(), String> {
        fn take<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T, String> {
            let value;
            (value, *bytes) = postcard::take_from_bytes(bytes).map_err(|_| Simulation::MISFIT)?;
            Ok(value)
        }
        let system = &mut self.system;
        (
            self.clock,
            self.ledger,
            self.history.balance,
            self.warnings,
            system.position,
            system.contacts.detection_state,
        ) = take(&mut bytes)?;
        if !system.set_states_of(
            &Vec::from_iter(0..system.topology.cells.len() as u32),
            &take::<Vec<f64>>(&mut bytes)?,
        ) {
            return Err(Self::MISFIT.into());
        }
        match &mut self.stepper {
            Stepper::CentralDifference(scheme) => scheme.restore(take(&mut bytes)?),
            Stepper::Multirate(scheme, _) => scheme.restore(system, take(&mut bytes)?),
            Stepper::Implicit(scheme) => scheme.restore(system, take(&mut bytes)?)?,
        }
        (self.fresh, self.has_row) = (false, false);
        if bytes.is_empty() { Ok(()) } else { Err(Self::MISFIT.into()) }
    }
}
