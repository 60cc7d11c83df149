//! Places the instances in one mesh, and turns their sets and surfaces into groups.

use std::collections::{BTreeMap, HashMap};
use std::mem;
use std::ops::Range;

use smallvec::SmallVec;

use super::element_type::{FaceLabel, face_index};
use super::scope::{InpScope, InpSet, NumberRange, SetItemKind};
use crate::mesh::cells::check_count;
use crate::mesh::error::quoted;
use crate::mesh::{CellKind, Mesh};

/// A scope whose nodes and elements have moved to the whole mesh.
struct PlacedScope {
    scope: InpScope,
    nodes: Range<u32>,
    cells: Range<u32>,
}

#[derive(Default)]
struct MeshAssembler {
    mesh: Mesh,
    /// The cell made for each node that is in a set.
    point_cells: Vec<Option<u32>>,
    /// The cell made for each face that is in a surface, by element and face.
    face_cells: HashMap<(u32, usize), u32>,
    /// How many elements have each face, by its sorted corners; filled when first needed.
    face_owners: HashMap<FaceCorners, u32>,
    /// The cells that are elements of the file, which come first.
    elements: usize,
}

type FaceCorners = SmallVec<[u32; 4]>;

/// `scopes` are the instances, in the order that sets refer to them, and then the assembly.
pub(super) fn assemble(scopes: Vec<InpScope>, warnings: &mut Vec<String>) -> Result<Mesh, String> {
    let mut assembly = MeshAssembler::default();
    let scopes = scopes.into_iter().map(|scope| assembly.place(scope)).collect::<Result<Vec<_>, _>>()?;
    assembly.elements = assembly.mesh.cells.len();
    if assembly.elements == 0 {
        return Err("the file has no elements: no *ELEMENT, or no *INSTANCE of a meshed part".into());
    }
    // Only a name that several scopes use needs the instance's in front.
    let mut users = BTreeMap::<&str, Vec<usize>>::new();
    for (index, placed) in scopes.iter().enumerate() {
        placed.scope.sets.keys().for_each(|(_, name)| users.entry(name).or_default().push(index));
    }
    for (index, PlacedScope { scope, cells, .. }) in scopes.iter().enumerate() {
        if !scope.name.is_empty() && !users.contains_key(scope.name.to_uppercase().as_str()) {
            assembly.add_groups(&scope.name, cells.clone().collect());
        }
        for ((_, key), set) in scope.sets.iter().filter(|(_, set)| !(set.internal && set.used_by_surface)) {
            let is_shared = !scope.name.is_empty() && users[key.as_str()].iter().any(|&user| user != index);
            let name = if is_shared { format!("{}.{}", scope.name, set.name) } else { set.name.clone() };
            let (cells, missing) = assembly
                .cells_of(set, &scopes, index)
                .map_err(|message| format!("{}: {message}", quoted(&name)))?;
            if let Some(number) = missing {
                warnings.push(format!(
                    "set {} lists numbers that are not defined, such as {number}",
                    quoted(&name)
                ));
            }
            assembly.add_groups(&name, cells);
        }
    }
    Ok(assembly.mesh)
}

impl MeshAssembler {
    fn place(&mut self, mut scope: InpScope) -> Result<PlacedScope, String> {
        let (part, mesh) = (mem::take(&mut scope.mesh), &mut self.mesh);
        let within =
            if scope.name.is_empty() { String::new() } else { format!(" of {}", quoted(&scope.name)) };
        let (first_node, first_cell) = (mesh.points.len() as u32, mesh.cells.len() as u32);
        check_count(u64::from(first_node) + part.points.len() as u64, "nodes")?;
        for (point, number) in part.points.into_iter().zip(part.node_numbers) {
            let point = scope.placed(point);
            if !point.iter().all(|x| x.is_finite()) {
                return Err(format!("node {number}{within} is moved to a place that is not finite"));
            }
            mesh.points.push(point);
            mesh.node_numbers.push(number);
        }
        for (cell, &number) in part.cell_numbers.iter().enumerate() {
            let index = |&node: &u32| match scope.nodes.get(node.into()) {
                Some(index) => Ok(first_node + index),
                None => Err(format!("element {number}{within} uses node {node}, which is not defined")),
            };
            let nodes =
                part.cells.nodes(cell).iter().map(index).collect::<Result<SmallVec<[u32; 20]>, _>>()?;
            mesh.push_cell(number, part.cells.kind(cell), nodes)?;
        }
        Ok(PlacedScope {
            scope,
            nodes: first_node..mesh.points.len() as u32,
            cells: first_cell..mesh.cells.len() as u32,
        })
    }

    /// One group for each dimension among `cells`.
    fn add_groups(&mut self, name: &str, cells: Vec<u32>) {
        let mut by_dimension = BTreeMap::<usize, Vec<u32>>::new();
        for cell in cells {
            by_dimension.entry(self.mesh.cells.kind(cell as usize).dimension()).or_default().push(cell);
        }
        for (dimension, cells) in by_dimension {
            self.mesh.push_group(name.to_owned(), dimension, cells);
        }
    }

    /// The cells of a set of scope `own`, and a number that it lists in vain, if any.
    fn cells_of(
        &mut self,
        set: &InpSet,
        scopes: &[PlacedScope],
        own: usize,
    ) -> Result<(Vec<u32>, Option<u32>), String> {
        let (mut cells, mut missing) = (Vec::new(), None);
        for (&take, list) in &set.members {
            let mut found = Vec::new();
            for members in list {
                let placed = &scopes[members.instance.map_or(own, |index| index as usize)];
                let before = found.len();
                self.find(*members, placed, take == SetItemKind::Node, &mut found);
                if found.len() == before && !placed.scope.shapeless.contains(&members.first) {
                    missing.get_or_insert(members.first);
                }
            }
            for index in found {
                self.take(take, index, &mut cells)?;
            }
        }
        Ok((cells, missing))
    }

    /// Appends the indices of the nodes or elements that exist among `members`.
    fn find(&self, members: NumberRange, placed: &PlacedScope, nodes: bool, found: &mut Vec<u32>) {
        let NumberRange { first, last, step, .. } = members;
        let (numbering, numbers, indices) = if nodes {
            (&placed.scope.nodes, &self.mesh.node_numbers, placed.nodes.clone())
        } else {
            (&placed.scope.elements, &self.mesh.cell_numbers, placed.cells.clone())
        };
        if ((last - first) / step) as usize <= indices.len() {
            let wanted = (first..=last).step_by(step as usize);
            found.extend(wanted.filter_map(|number| Some(indices.start + numbering.get(number.into())?)));
        } else {
            found.extend(indices.filter(|&index| {
                let number = numbers[index as usize] as u32;
                (first..=last).contains(&number) && (number - first).is_multiple_of(step)
            }));
        }
    }

    /// Appends the cells that `take` makes of node or element `index`.
    fn take(&mut self, take: SetItemKind, index: u32, cells: &mut Vec<u32>) -> Result<(), String> {
        match take {
            SetItemKind::Node => cells.push(self.point_cell(index)?),
            SetItemKind::Element | SetItemKind::FaceLabel(FaceLabel::Whole) => cells.push(index),
            SetItemKind::NodesOfElement => {
                for node in SmallVec::<[u32; 20]>::from_slice(self.mesh.cells.nodes(index as usize)) {
                    cells.push(self.point_cell(node)?);
                }
            }
            SetItemKind::FaceLabel(FaceLabel::Numbered(side)) => {
                let (kind, number) =
                    (self.mesh.cells.kind(index as usize), self.mesh.cell_numbers[index as usize]);
                let face = face_index(kind, side).ok_or_else(|| {
                    format!("element {number} is a {}, which has no face S{side}", kind.name())
                })?;
                cells.push(self.face_cell(index, face)?);
            }
            SetItemKind::FaceLabel(FaceLabel::Free) => {
                self.count_face_owners();
                for face in 0..self.mesh.cells.kind(index as usize).faces().len() {
                    if self.face_owners.get(&self.corners(index as usize, face)) == Some(&1) {
                        cells.push(self.face_cell(index, face)?);
                    }
                }
            }
        }
        Ok(())
    }

    fn point_cell(&mut self, node: u32) -> Result<u32, String> {
        self.point_cells.resize(self.mesh.points.len(), None);
        if let Some(cell) = self.point_cells[node as usize] {
            return Ok(cell);
        }
        let cell = self.mesh.push_cell(self.mesh.node_numbers[node as usize], CellKind::Point1, [node])?;
        self.point_cells[node as usize] = Some(cell);
        Ok(cell)
    }

    /// The new cell takes the number of its element, for messages.
    fn face_cell(&mut self, element: u32, face: usize) -> Result<u32, String> {
        if let Some(&cell) = self.face_cells.get(&(element, face)) {
            return Ok(cell);
        }
        let (kind, nodes) = self.face(element as usize, face);
        let cell = self.mesh.push_cell(self.mesh.cell_numbers[element as usize], kind, nodes)?;
        self.face_cells.insert((element, face), cell);
        Ok(cell)
    }

    fn count_face_owners(&mut self) {
        if self.face_owners.is_empty() {
            for element in 0..self.elements {
                for face in 0..self.mesh.cells.kind(element).faces().len() {
                    *self.face_owners.entry(self.corners(element, face)).or_default() += 1;
                }
            }
        }
    }

    fn face(&self, element: usize, face: usize) -> (CellKind, SmallVec<[u32; 8]>) {
        let (kind, local) = self.mesh.cells.kind(element).faces()[face];
        (kind, local.iter().map(|&node| self.mesh.cells.nodes(element)[usize::from(node)]).collect())
    }

    fn corners(&self, element: usize, face: usize) -> FaceCorners {
        let (kind, nodes) = self.face(element, face);
        let mut corners = FaceCorners::from_slice(&nodes[..kind.linear().node_count()]);
        corners.sort_unstable();
        corners
    }
}
