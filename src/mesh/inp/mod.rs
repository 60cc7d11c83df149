//! An Abaqus or CalculiX input deck in, its mesh out. Sets and surfaces become groups.
//!
//! `deck` gives the lines, whose rules are in `syntax`. `keywords` hands each block to `nodes`, `elements`,
//! `generation` or `sets`, which fill the `scope` of a part, an instance or the assembly. `assemble` joins the scopes.
//! A `whole` deck also keeps its other keywords, and finds what they name in the mesh.

mod assemble;
mod deck;
mod element_type;
mod elements;
mod generation;
mod keywords;
mod members;
mod nodes;
mod placed;
mod scope;
mod sets;
mod syntax;
#[cfg(test)]
mod tests;
mod whole;

pub(crate) use deck::InpLine;
pub(crate) use element_type::{ElementFamily, InpElementType, side_index};
pub(super) use keywords::read;
pub(crate) use keywords::read_whole;
pub(crate) use syntax::{InpKeyword, fields, in_full, squeezed};
pub(crate) use whole::{DiscreteElement, InpCard, MeshItem, WholeDeck};
