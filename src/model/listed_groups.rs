//! Groups that list their nodes, elements or faces by the numbers in the mesh file.

use std::cell::LazyCell;
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};

use super::findings::Findings;
use super::groups;
use crate::mesh::boundary::{CellSide, FaceNodes, face_key};
use crate::mesh::inp::side_index;
use crate::mesh::{CellKind, Labels, Mesh};

/// The [labels](Labels) of a group's members.
#[derive(Clone, Debug)]
pub(crate) enum ListedGroup {
    Nodes(Vec<String>),
    Elements(Vec<String>),
    /// The elements for each side, from `S1` to `S6`.
    Faces(BTreeMap<String, Vec<String>>),
}

/// Adds points and faces to a mesh, and finds those that it has already.
#[derive(Default)]
pub(super) struct CellMaker {
    /// The cells of each dimension that has been asked for, by their corners.
    known: HashMap<usize, HashMap<(CellKind, [u32; 4]), u32>>,
    last_number: Option<u64>,
}

impl CellMaker {
    /// Makes a group of `cells`, of which there is at least one.
    pub(super) fn push_group(
        &mut self,
        mesh: &mut Mesh,
        name: &str,
        cells: Vec<(CellKind, FaceNodes)>,
    ) -> Result<(), String> {
        let (dimension, mut indices) = (cells[0].0.dimension(), Vec::new());
        let identity = |kind: CellKind, nodes: &[u32]| (kind, face_key(kind, nodes));
        let known = self.known.entry(dimension).or_insert_with(|| {
            let alike = (0..mesh.cells.len()).filter(|&cell| mesh.cells.kind(cell).dimension() == dimension);
            alike.map(|cell| (identity(mesh.cells.kind(cell), mesh.cells.nodes(cell)), cell as u32)).collect()
        });
        let number =
            self.last_number.get_or_insert_with(|| mesh.cell_numbers.iter().copied().max().unwrap_or(0));
        for (kind, nodes) in cells {
            if kind.dimension() != dimension {
                return Err("its faces differ in dimension; make a group of each".into());
            }
            let key = identity(kind, &nodes);
            if let Entry::Vacant(entry) = known.entry(key) {
                *number = number.wrapping_add(1);
                entry.insert(mesh.push_cell(*number, kind, nodes)?);
            }
            indices.push(known[&key]);
        }
        mesh.push_group(name.to_owned(), dimension, indices);
        Ok(())
    }
}

/// The members of a group: elements of the mesh, or the points or faces to be made.
enum ListedMembers {
    Elements(Vec<u32>),
    Made(Vec<(CellKind, FaceNodes)>),
}

/// Adds the groups to the mesh, with any faces and points that it lacks.
pub(super) fn add(found: &mut Findings, mesh: &mut Mesh, given: &[(String, ListedGroup)]) {
    let (nodes, elements) =
        (LazyCell::new(|| Labels::of_nodes(mesh)), LazyCell::new(|| Labels::of_elements(mesh)));
    let members = |group: &ListedGroup| match group {
        ListedGroup::Nodes(labels) => {
            let point = |label: &String| Ok((CellKind::Point1, [nodes.find(label)?][..].into()));
            labels.iter().map(point).collect::<Result<_, String>>().map(ListedMembers::Made)
        }
        ListedGroup::Elements(labels) => labels
            .iter()
            .map(|label| elements.find(label))
            .collect::<Result<_, _>>()
            .map(ListedMembers::Elements),
        ListedGroup::Faces(sides) => {
            let pairs = sides.iter().flat_map(|(side, labels)| labels.iter().map(move |label| (side, label)));
            let faces = pairs.map(|(side, label)| face(mesh, elements.find(label)?, side));
            faces.collect::<Result<_, _>>().map(ListedMembers::Made)
        }
    };
    let members: Vec<_> = given.iter().map(|(_, group)| members(group)).collect();
    let mut maker = CellMaker::default();
    for ((name, _), members) in given.iter().zip(members) {
        if !groups::is_new_name(found, mesh, name) {
            continue;
        }
        let added = members.and_then(|members| match members {
            ListedMembers::Made(cells) if !cells.is_empty() => maker.push_group(mesh, name, cells),
            ListedMembers::Elements(cells) if !cells.is_empty() => {
                let cells = Vec::from_iter(cells.into_iter().map(|cell| cell as usize));
                mesh.add_group(name, &cells).map_err(|error| error.message().to_owned())
            }
            _ => Err("its list is empty".into()),
        });
        if let Err(message) = added {
            found.error(&["group", name], message);
            found.lost_groups.push(name.clone());
        }
    }
}

fn face(mesh: &Mesh, cell: u32, name: &str) -> Result<(CellKind, FaceNodes), String> {
    let kind = mesh.cells.kind(cell as usize);
    let number =
        name.strip_prefix(['S', 's']).and_then(|number| number.parse().ok()).filter(|&number| number > 0);
    let side = number.and_then(|number| side_index(kind, number)).ok_or_else(|| {
        let (element, count) = (mesh.cell_numbers[cell as usize], kind.faces().len());
        format!("element {element} has no side `{name}`; those of a {} are S1 to S{count}", kind.name())
    })?;
    Ok(CellSide { cell, side }.face(&mesh.cells))
}
