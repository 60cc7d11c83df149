//! Sends the shares of a model from the root to all ranks.

use super::partition::Partition;
use super::share::{RankShare, Splitter};
use crate::comm::{Communicator, release_memory};
use crate::solve::simulation::Simulation;

/// Splits the `whole` model, which only the root has, and returns this rank's share. All ranks get the same error.
pub(crate) fn distribute(whole: Option<Simulation>, comm: &Communicator) -> Result<Simulation, String> {
    let partition = whole.as_ref().map(|whole| Partition::new(&whole.system, comm)).transpose();
    let partition = agree(comm, partition)?;
    let mut splitter =
        whole.as_ref().zip(partition).map(|(whole, partition)| Splitter::new(whole, partition));
    // One share is sent at a time, so that the root holds little more than the whole.
    let mut own = None;
    for rank in (0..comm.size()).rev() {
        let share = splitter.as_mut().map(|splitter| (rank, splitter.share(rank as u32)));
        own = comm.all_to_all::<RankShare>(share).pop().or(own);
    }
    drop(splitter);
    // The root writes the model's signature into the checkpoints.
    let signature = whole.map(|whole| whole.signature).unwrap_or_default();
    let (_, share) = own.expect("the root sends a share to every rank");
    let mut simulation = agree(comm, share.into_simulation(comm).map_err(|misfit| misfit.to_string()))?;
    simulation.signature = signature;
    release_memory();
    Ok(simulation)
}

/// Gives all ranks the error of the lowest one that has any.
fn agree<T>(comm: &Communicator, result: Result<T, String>) -> Result<T, String> {
    comm.broadcast_first(result.as_ref().err().cloned()).map_or(result, Err)
}
