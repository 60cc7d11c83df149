//! The state of a single process as bytes, for a checkpoint.

use std::io;

use serde::de::DeserializeOwned;

use super::Simulation;
use super::simulation::Stepper;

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
        let mut keeper = Keeper(out, None);
        let written = postcard::to_io(value, io::BufWriter::new(&mut keeper)).map(drop);
        written.map_err(|error| keeper.1.unwrap_or_else(|| io::Error::other(error)))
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
                &system.contacts.tracking,
            ),
        )?;
        system.parts.iter().try_for_each(|part| Self::put(out, &part.saved()))?;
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
            system.contacts.tracking,
        ) = take(&mut bytes)?;
        for part in &mut system.parts {
            if !part.restore(take(&mut bytes)?) || system.position.len() != system.reference.len() {
                return Err(Self::MISFIT.into());
            }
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
