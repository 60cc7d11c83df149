//! Places the instances in one mesh, turns their sets and surfaces into groups, and notes what the deck declares.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::element_type::{ElementFamily, FaceLabel, InpElementType, side_index};
use super::members::{InpSet, SetItemKind, SetKind};
use super::placed::PlacedScope;
use super::scope::InpScope;
use super::whole::{SurfaceCells, WholeDeck};
use crate::mesh::Mesh;
use crate::mesh::boundary::{CellSide, face_key};
use crate::mesh::declared::{DeclaredBody, DeclaredInstance};
use crate::mesh::error::quoted;
use crate::mesh::left_out::shapeless_warning;
use crate::mesh::limits::MemberCount;
use crate::mesh::set_cells::{SetCells, sides_of};

/// In CalculiX the first two faces of a shell are its own two sides, and its edges follow.
const SHELL_SIDES: u8 = 2;

#[derive(Default)]
struct MeshAssembler {
    mesh: Mesh,
    /// The highest dimension of any element.
    top: usize,
    set_cells: SetCells,
    members: MemberCount,
    /// How many elements have each face; filled when first needed.
    face_owners: HashMap<[u32; 4], u32>,
    /// Whether each element has a section. The elements are the first cells.
    has_section: Vec<bool>,
    /// The count of each type of mass, spring or connector, and the sets that hold any.
    shapeless: BTreeMap<String, (usize, BTreeSet<String>)>,
    /// Each surface, by its scope and its name in capitals.
    surfaces: BTreeMap<(usize, String), SurfaceCells>,
}

/// `scopes` are the instances, in the order that sets refer to them, and then the assembly.
pub(super) fn assemble(scopes: Vec<InpScope>, warnings: Vec<String>) -> Result<WholeDeck, String> {
    let mut mesh = Mesh { warnings, ..Mesh::default() };
    let scopes = scopes.into_iter().map(|scope| PlacedScope::new(scope, &mut mesh));
    let scopes = scopes.collect::<Result<Vec<_>, _>>()?;
    let (top, has_section) = (mesh.dimension(), vec![false; mesh.cells.len()]);
    let mut assembly = MeshAssembler { mesh, top, has_section, ..MeshAssembler::default() };
    for (name, _) in scopes.iter().flat_map(|placed| placed.scope.shapeless.values()) {
        assembly.shapeless.entry(name.clone()).or_default().0 += 1;
    }
    if assembly.has_section.is_empty() {
        return Err(match Vec::from_iter(assembly.shapeless.into_keys()).join(", ") {
            types if types.is_empty() => {
                "the file has no elements: no *ELEMENT, or no *INSTANCE of a meshed part".into()
            }
            types => format!("the file has only elements that are not solved: {}", types.escape_debug()),
        });
    }
    assembly.add_groups(&scopes)?;
    assembly.declare_types(&scopes);
    let MeshAssembler { mut mesh, shapeless, set_cells, surfaces, .. } = assembly;
    let left_out = shapeless.iter().map(|(name, (count, sets))| shapeless_warning(*count, name, sets));
    mesh.warnings.extend(left_out.clone());
    mesh.declared.unread.extend(left_out);
    mesh.declared.has_node_sets = true;
    mesh.declared.instances.extend(scopes.iter().map(|PlacedScope { scope, nodes, cells }| {
        DeclaredInstance { name: scope.name.clone(), nodes: nodes.clone(), cells: cells.clone() }
    }));
    Ok(WholeDeck { mesh, cards: Vec::new(), scopes, surfaces, sides: set_cells.sides() })
}

impl MeshAssembler {
    fn add_groups(&mut self, scopes: &[PlacedScope]) -> Result<(), String> {
        // Only a name that several scopes use needs the instance's in front.
        let mut users = BTreeMap::<&str, Vec<usize>>::new();
        for (index, placed) in scopes.iter().enumerate() {
            placed.scope.sets.keys().for_each(|(_, name)| users.entry(name).or_default().push(index));
        }
        for (index, PlacedScope { scope, cells: own_cells, .. }) in scopes.iter().enumerate() {
            let has_own_group =
                !scope.name.is_empty() && !users.contains_key(scope.name.to_uppercase().as_str());
            if has_own_group {
                self.mesh.push_groups(&scope.name, own_cells.clone().collect());
            }
            let sections: BTreeMap<_, _> = (scope.sections.iter())
                .filter_map(|(set, size)| Some((scope.set_key(SetKind::Elements, set)?, *size)))
                .collect();
            for (key, set) in &scope.sets {
                let section = sections.get(key);
                if set.internal && set.used_by_surface && section.is_none() {
                    continue;
                }
                let is_shared =
                    !scope.name.is_empty() && users[key.1.as_str()].iter().any(|&user| user != index);
                let name = if is_shared { format!("{}.{}", scope.name, set.name) } else { set.name.clone() };
                let cells = self.cells_of(set, &name, scopes, index);
                let found = cells.map_err(|message| format!("{}: {message}", quoted(&name)))?;
                let cells = [&found.positive[..], &found.negative].concat();
                if key.0 == SetKind::Surface {
                    self.surfaces.insert((index, key.1.clone()), found);
                }
                if let Some(&(section, is_shell)) = section {
                    cells.iter().for_each(|&cell| self.has_section[cell as usize] = true);
                    // A name that Abaqus/CAE made up says less than that of the instance.
                    let is_whole_instance = set.internal && has_own_group && cells.len() == own_cells.len();
                    let group = if is_whole_instance { &scope.name } else { &name }.clone();
                    self.mesh.declared.bodies.push(DeclaredBody { group, section, is_shell });
                }
                self.mesh.push_groups(&name, cells);
            }
        }
        Ok(())
    }

    /// Notes the plane theory of the solids, and the elements that are no solids.
    fn declare_types(&mut self, scopes: &[PlacedScope]) {
        let mut structural = BTreeMap::<&str, Vec<u32>>::new();
        // Gmsh writes its boundary groups as plane and truss elements, with no section.
        let mut boundaries = BTreeMap::<&str, Vec<u32>>::new();
        for (placed, cell) in
            scopes.iter().flat_map(|placed| placed.cells.clone().map(move |cell| (placed, cell)))
        {
            let InpElementType { name, kind, family } = placed.element_type(cell);
            match (family, kind.dimension() == self.top) {
                (ElementFamily::Plane(theory), true) => self.mesh.declared.theories.extend(theory),
                (ElementFamily::Solid | ElementFamily::Truss | ElementFamily::Rigid, true) => {}
                (ElementFamily::Plane(_) | ElementFamily::Truss, _) if !self.has_section[cell as usize] => {
                    boundaries.entry(name).or_default().push(cell);
                }
                _ => structural.entry(name).or_default().push(cell),
            }
        }
        for (name, cells) in boundaries {
            structural.entry(name).or_default().extend(self.mesh.standing_free(&cells));
        }
        for (name, cells) in structural {
            self.mesh.declare_structural(name.to_owned(), cells, self.top);
        }
    }

    /// The cells of a set of scope `own`, whose group is called `name`.
    fn cells_of(
        &mut self,
        set: &InpSet,
        name: &str,
        scopes: &[PlacedScope],
        own: usize,
    ) -> Result<SurfaceCells, String> {
        let (mut cells, mut missing) = (SurfaceCells::default(), None);
        for (&take, list) in &set.members {
            for &members in list {
                let placed = &scopes[members.instance.map_or(own, |index| index as usize)];
                let found = placed.find(&self.mesh, members, take == SetItemKind::Node);
                self.members.add(found.len(), self.mesh.item_count())?;
                let mut exists = !found.is_empty();
                for number in placed.shapeless(members).filter(|_| take != SetItemKind::Node) {
                    exists = true;
                    if let Some((_, sets)) = self
                        .shapeless
                        .get_mut(&placed.scope.shapeless[&number].0)
                        .filter(|_| take == SetItemKind::Element)
                    {
                        sets.insert(name.to_owned());
                    }
                }
                // Some programs fill a line with zeros.
                if !exists && members.first != 0 {
                    missing.get_or_insert(members.first);
                }
                for index in found {
                    self.take(take, placed, index, &mut cells)?;
                }
            }
        }
        let (name, warnings) = (quoted(name), &mut self.mesh.warnings);
        if let Some(number) = missing {
            warnings.push(format!("set {name} lists numbers that are not defined, such as {number}"));
        }
        if set.members.contains_key(&SetItemKind::FaceLabel(FaceLabel::Interior)) {
            warnings.push(format!(
                "left out: the INTERIOR faces of {name}. Contact finds those that erosion lays bare"
            ));
        }
        Ok(cells)
    }

    /// Appends the cells that `take` makes of node or element `index`.
    fn take(
        &mut self,
        take: SetItemKind,
        placed: &PlacedScope,
        index: u32,
        cells: &mut SurfaceCells,
    ) -> Result<(), String> {
        match take {
            SetItemKind::Node => cells.positive.push(self.set_cells.point(&mut self.mesh, index)?),
            SetItemKind::Element => cells.positive.push(index),
            SetItemKind::NodesOfElement => {
                for node in self.mesh.cells.nodes(index as usize).to_vec() {
                    cells.positive.push(self.set_cells.point(&mut self.mesh, node)?);
                }
            }
            SetItemKind::FaceLabel(label) => {
                self.take_faces(label, placed.element_type(index), index, cells)?
            }
        }
        Ok(())
    }

    fn take_faces(
        &mut self,
        label: FaceLabel,
        element_type: &InpElementType,
        cell: u32,
        cells: &mut SurfaceCells,
    ) -> Result<(), String> {
        let is_solid = element_type.kind.dimension() == self.top;
        let is_sheet = element_type.family == ElementFamily::Shell && element_type.kind.dimension() == 2;
        let label = match label {
            FaceLabel::Face(_) if element_type.family == ElementFamily::Beam => FaceLabel::Positive,
            FaceLabel::Face(1) if is_sheet => FaceLabel::Negative,
            FaceLabel::Face(SHELL_SIDES) if is_sheet => FaceLabel::Positive,
            FaceLabel::Face(number) if is_sheet => FaceLabel::Edge(number - SHELL_SIDES),
            FaceLabel::Free if !is_solid => FaceLabel::Positive,
            other => other,
        };
        match label {
            FaceLabel::Positive => cells.positive.push(cell),
            FaceLabel::Negative => cells.negative.push(cell),
            FaceLabel::Face(number) | FaceLabel::Edge(number) => {
                let side = side_index(element_type.kind, number).ok_or_else(|| {
                    let (element, kind) = (self.mesh.cell_numbers[cell as usize], element_type.kind.name());
                    format!("element {element} is a {kind}, which has no side {number}")
                })?;
                cells.positive.push(self.set_cells.face(&mut self.mesh, CellSide { cell, side })?);
            }
            FaceLabel::Interior => {}
            FaceLabel::Exterior if !is_solid => {}
            FaceLabel::Free | FaceLabel::FreeEdges | FaceLabel::Exterior => {
                self.count_face_owners();
                for side in sides_of(&self.mesh, cell) {
                    if self.key(side).is_some_and(|key| self.face_owners[&key] == 1) {
                        cells.positive.push(self.set_cells.face(&mut self.mesh, side)?);
                    }
                }
            }
        }
        Ok(())
    }

    fn count_face_owners(&mut self) {
        if self.face_owners.is_empty() {
            for side in (0..self.has_section.len() as u32).flat_map(|cell| sides_of(&self.mesh, cell)) {
                if let Some(key) = self.key(side) {
                    *self.face_owners.entry(key).or_default() += 1;
                }
            }
        }
    }

    /// The corners of a face, unless it has collapsed to a line or a point.
    fn key(&self, side: CellSide) -> Option<[u32; 4]> {
        let (kind, nodes) = side.face(&self.mesh.cells);
        Some(face_key(kind, &nodes)).filter(|key| key[kind.dimension()] != u32::MAX)
    }
}
