//! A Gmsh script and its parameters in, a mesh out. It is meshed by the Gmsh library or by the `gmsh` program.

#[cfg(feature = "gmsh")]
mod library;
#[cfg(not(feature = "gmsh"))]
mod program;
mod script;

pub(super) use script::mesh;
