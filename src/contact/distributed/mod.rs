//! Contact on several ranks. It takes a rank's own faces, and gives [`Contacts`](crate::contact::Contacts) on those
//! and on the faces of other ranks that are near them.
//!
//! The rank that owns a node makes the node's constraints for the whole run, so their state stays put however far the
//! node slides. A rank numbers its nodes and faces in the order of the whole model, so that every rule which breaks a
//! tie by number agrees on all ranks.

mod halo;
mod owned_surface;

pub(crate) use halo::Halo;
pub(crate) use owned_surface::OwnedSurface;
