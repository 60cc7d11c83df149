//! One explicit run on several ranks.
//!
//! The root sets up the whole model, gives each cell a rank in `partition`, and sends each rank its `share`. A rank
//! steps that as a model of its own, whose forces are summed with its neighbours' at the nodes that they share.

mod distribution;
mod partition;
mod selection;
mod share;

pub(crate) use distribution::distribute;
