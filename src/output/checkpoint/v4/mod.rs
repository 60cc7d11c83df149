//! Checkpoints of version 4, which hold the solver's own structures in postcard.
//!
//! They are in the first release's order of nodes, cells, corners and faces. That is still the solver's, so the
//! migration asks the present simulation for the mesh's numbers. The tests of the stored checkpoints fail when any
//! of those orders changes, and the old one must then be kept here.

mod format;
mod migration;

pub(super) use migration::migrate;
