//! One explicit run on several ranks. The first rank sets up the whole model and deals it out; each then steps its
//! share as a model of its own, with seams to its neighbours.

mod ghosts;
mod partition;
mod piece;
mod share;

pub(super) use ghosts::Ghosts;
pub(crate) use piece::Piece;

/// What ties a rank's share to the whole model.
#[derive(Default)]
pub(super) struct Ties {
    /// The whole model's number of each cell and each node.
    cells: Vec<u32>,
    nodes: Vec<u32>,
    /// The masses, with zeros for the nodes that other ranks own, so that sums count each node once.
    pub counted_mass: Vec<f64>,
    /// The nodes that are damped as a body that has no element at them on this rank, ascending.
    pub odd_damping: Vec<(u32, f64)>,
}
