//! A file in Gmsh's MSH format 1, 2 or 4 in, as text or binary; a mesh out.

mod contents;
mod element_type;
mod input;
mod sections;
#[cfg(test)]
mod tests;
mod version2;
mod version4;

pub(super) use sections::read;
