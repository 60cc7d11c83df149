//! A part, an instance or the assembly: each numbers its own nodes and elements and names its own sets.

use std::collections::{BTreeMap, HashMap};
use std::ops::{Deref, DerefMut};
use std::rc::Rc;

use nalgebra::{IsometryMatrix3, Point3};

use super::element_type::InpElementType;
use super::members::{InpSet, SetKind, WaitingEntries};
use super::syntax::squeezed;
use crate::mesh::Mesh;
use crate::mesh::error::quoted;
use crate::mesh::limits::check_count;
use crate::mesh::numbering::NumberToIndex;

#[derive(Clone, Default)]
pub(super) struct InpScope {
    pub name: String,
    /// An instance shares these with its part until it changes them.
    contents: Rc<ScopeContents>,
    pub waiting: Vec<WaitingEntries>,
    /// The `*SYSTEM` in which coordinates are given.
    pub system: Option<IsometryMatrix3<f64>>,
    /// The motions that place an instance, in order.
    pub motions: Vec<IsometryMatrix3<f64>>,
}

#[derive(Clone, Default)]
pub(super) struct ScopeContents {
    /// The scope's own mesh. Its cells hold node numbers, not indices, as elements may come before their nodes.
    pub mesh: Mesh,
    pub nodes: NumberToIndex,
    pub elements: NumberToIndex,
    /// The first cell of each run of one type, and that type.
    pub types: Vec<(u32, InpElementType)>,
    /// The type and the line of each mass, spring or connector, by its number.
    pub shapeless: BTreeMap<u32, (String, String)>,
    /// The sets, by kind and by name in capitals.
    pub sets: BTreeMap<(SetKind, String), InpSet>,
    /// The name of each set that has a section, the thickness or area, and whether it is a shell's.
    pub sections: Vec<(String, (Option<f64>, bool))>,
    /// The first node that was defined again at another place.
    pub moved_node: Option<u32>,
}

impl Deref for InpScope {
    type Target = ScopeContents;

    fn deref(&self) -> &ScopeContents {
        &self.contents
    }
}

impl DerefMut for InpScope {
    fn deref_mut(&mut self) -> &mut ScopeContents {
        Rc::make_mut(&mut self.contents)
    }
}

impl InpScope {
    pub(super) fn named(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    /// An instance of this part.
    pub(super) fn instance(&self, name: &str) -> Self {
        Self { contents: Rc::clone(&self.contents), ..Self::named(name) }
    }

    /// The numbers of its nodes, of its elements, and of its sets with the ranges in them.
    pub(super) fn counts(&self) -> [u64; 3] {
        let ranges = self.sets.values().flat_map(|set| set.members.values()).map(Vec::len);
        let listed = self.sets.len() + self.sections.len() + ranges.sum::<usize>();
        [self.mesh.node_count(), self.mesh.cells.len() + self.shapeless.len(), listed]
            .map(|count| count as u64)
    }

    /// The set called `name`, which is made if it is new. A name that is used again adds to its set.
    pub(super) fn set(&mut self, kind: SetKind, name: &str) -> &mut InpSet {
        let new = || InpSet { name: name.to_owned(), ..InpSet::default() };
        self.sets.entry((kind, name.to_uppercase())).or_insert_with(new)
    }

    /// The key of the set that `name` refers to, in any case, and with other blanks if need be.
    pub(super) fn set_key(&self, kind: SetKind, name: &str) -> Option<(SetKind, String)> {
        let key = (kind, name.to_uppercase());
        if self.sets.contains_key(&key) {
            return Some(key);
        }
        let name = squeezed(name);
        let is_same = |other: &str| other.chars().filter(|c| !c.is_whitespace()).eq(name.chars());
        self.sets.keys().find(|(other_kind, other)| *other_kind == kind && is_same(other)).cloned()
    }

    /// Adds a node. Of two with one number the later counts, as in Abaqus.
    pub(super) fn add_node(&mut self, number: u32, point: Point3<f64>) -> Result<(), String> {
        check_count(self.mesh.points.len() as u64 + 1, "nodes")?;
        let point = point.into();
        match self.nodes.push(number.into()) {
            Ok(_) => {
                self.mesh.points.push(point);
                self.mesh.node_numbers.push(number.into());
            }
            Err(first) if self.mesh.points[first as usize] == point => {}
            Err(first) => {
                self.mesh.points[first as usize] = point;
                self.moved_node.get_or_insert(number);
            }
        }
        Ok(())
    }

    pub(super) fn node(&self, number: u32) -> Result<Point3<f64>, String> {
        let index = self.nodes.get(number.into());
        let index = index.ok_or_else(|| format!("node {number} is not defined before this line"))?;
        Ok(self.mesh.points[index as usize].into())
    }

    /// Adds an element whose `nodes` are in Gmsh's order.
    pub(super) fn add_element(
        &mut self,
        number: u32,
        element_type: &InpElementType,
        nodes: impl IntoIterator<Item = u32>,
    ) -> Result<(), String> {
        self.elements.push(number.into()).map_err(|_| format!("element {number} is defined twice"))?;
        let cell = self.mesh.push_cell(number.into(), element_type.kind, nodes)?;
        if self.types.last().is_none_or(|(_, last)| last != element_type) {
            self.types.push((cell, element_type.clone()));
        }
        Ok(())
    }

    /// The type of the scope's own cell of this index.
    pub(super) fn element_type(&self, cell: u32) -> &InpElementType {
        &self.types[self.types.partition_point(|(first, _)| *first <= cell) - 1].1
    }

    /// What follows a node or an element in a message, to say whose it is.
    pub(super) fn within(&self) -> String {
        if self.name.is_empty() { String::new() } else { format!(" of {}", quoted(&self.name)) }
    }
}

/// The kind of scope that the keywords being read belong to.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum OpenScope {
    #[default]
    Assembly,
    Part,
    Instance,
}

/// The scopes of a deck, so far.
#[derive(Default)]
pub(super) struct InpScopes {
    /// The assembly's own nodes, elements and sets. In a deck with no parts, that is everything.
    pub assembly: InpScope,
    pub parts: Vec<InpScope>,
    pub instances: Vec<InpScope>,
    /// The index of each instance, by its name in capitals.
    pub instance_indices: HashMap<String, u32>,
    pub open: OpenScope,
}

impl InpScopes {
    pub(super) fn current(&mut self) -> &mut InpScope {
        match (self.open, self.parts.last_mut(), self.instances.last_mut()) {
            (OpenScope::Part, Some(scope), _) | (OpenScope::Instance, _, Some(scope)) => scope,
            _ => &mut self.assembly,
        }
    }

    /// The index of an instance. Only the assembly can refer to one.
    pub(super) fn instance(&self, name: &str) -> Result<u32, String> {
        let index = self
            .instance_indices
            .get(&name.to_ascii_uppercase())
            .filter(|_| self.open == OpenScope::Assembly);
        index.copied().ok_or_else(|| format!("no instance {} is known here", quoted(name)))
    }
}
