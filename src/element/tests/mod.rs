//! Tests of the elements through [`Solids`](super::Solids).

mod batches;
mod single;
mod state;
mod support;
