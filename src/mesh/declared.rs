//! What a solver's deck says beyond the mesh itself: its bodies, its plane theory, and which elements are not solids.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// What the 2D elements of a deck stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum PlaneTheory {
    PlaneStrain,
    PlaneStress,
    Axisymmetric,
}

/// A group to which a deck gives a section.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DeclaredBody {
    pub group: String,
    /// The thickness of plane elements or shells, or the area of bars.
    pub section: Option<f64>,
    pub is_shell: bool,
}

/// An instance of a part, or with no name the assembly. Each numbers its own nodes and elements.
#[derive(Clone, Debug)]
pub(crate) struct DeclaredInstance {
    pub name: String,
    pub nodes: Range<u32>,
    pub cells: Range<u32>,
}

/// What a deck declares. It is all empty for a mesh from any other source.
#[derive(Clone, Debug, Default)]
pub(crate) struct Declarations {
    /// Whether a group of points is a node set. That is what a support means by a name that elements have too.
    pub has_node_sets: bool,
    pub theories: BTreeSet<PlaneTheory>,
    pub bodies: Vec<DeclaredBody>,
    pub instances: Vec<DeclaredInstance>,
    /// Those warnings of the mesh that a job which was imported from the deck has no need of.
    pub unread: Vec<String>,
    /// The shells, beams and the like that are of a lower dimension than the mesh, by the name of their type.
    pub unsolved: BTreeMap<String, Vec<u32>>,
}
