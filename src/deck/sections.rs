//! The elements of a deck: which are solved, in which geometry, and by which section.

use std::collections::{BTreeMap, BTreeSet};

use super::cards::{DeckCard, DeckRemark, DeckResult};
use super::translation::Translation;
use crate::element::Geometry;
use crate::mesh::inp::{ElementFamily, InpElementType, MeshItem, squeezed};
use crate::mesh::{CellKind, PlaneTheory};

/// The elements that the mesh does not hold, and that become springs, masses and equations.
const DISCRETE_TYPES: [&str; 10] = [
    "SPRINGA", "SPRING1", "SPRING2", "DASHPOTA", "DASHPOT1", "DASHPOT2", "MASS", "ROTARYI", "DCOUP2D",
    "DCOUP3D",
];

/// The last `*SOLID SECTION` or `*SHELL SECTION` that names each element.
pub(super) type Sections<'a> = Vec<Option<&'a DeckCard<'a>>>;

/// Also settles the geometry, and refuses the elements that cannot be solved.
pub(super) fn read<'a>(into: &mut Translation<'a>) -> Sections<'a> {
    let (deck, has_refusals) = (into.deck, !into.faults.is_empty());
    let mut sections: Sections = vec![None; deck.element_count() as usize];
    into.each(&["SOLID SECTION", "SHELL SECTION"], |_, card| {
        for cell in card.locate(deck.elements(card.scope, card.required("ELSET")?))?.0 {
            sections[cell as usize] = Some(card);
        }
        Ok(())
    });
    let mut types = BTreeMap::<(&str, bool), u32>::new();
    for cell in (0..deck.element_count()).rev() {
        types.insert((&deck.element_type(cell).name, sections[cell as usize].is_some()), cell);
    }
    let mut geometries = BTreeMap::new();
    for ((name, has_section), cell) in types {
        let element = deck.element_type(cell);
        // Gmsh writes the groups of a boundary as plane and truss elements.
        let is_marker = matches!(element.family, ElementFamily::Plane(_) | ElementFamily::Truss)
            && !has_section
            && element.kind.dimension() < deck.mesh.dimension();
        match geometry(element) {
            _ if is_marker => into.note(
                &fault_at_type(into, name, "").line,
                format!("the {name} elements without a section only mark a boundary"),
            ),
            _ if element.family == ElementFamily::Rigid => {}
            Err(remedy) => into.faults.push(fault_at_type(
                into,
                name,
                &format!("the element type {name} cannot be honoured; {remedy}"),
            )),
            Ok(geometry) if has_section => _ = geometries.insert(name, geometry),
            // Its section is most likely among what has been refused.
            Ok(_) if has_refusals => {}
            Ok(_) => {
                let message = format!(
                    "element {} has no section; give it one, or remove it",
                    deck.label(MeshItem::Element(cell))
                );
                into.faults.push(fault_at_type(into, name, &message));
            }
        }
    }
    if let Some((first, &geometry)) = geometries.iter().max_by_key(|(_, geometry)| geometry.dimension()) {
        into.geometry = geometry;
        for (name, _) in geometries.iter().filter(|(_, other)| **other != geometry) {
            let message = format!("{name} beside {first} cannot be honoured; give the model one geometry");
            into.faults.push(fault_at_type(into, name, &message));
        }
    }
    for name in BTreeSet::from_iter(deck.discrete_elements().map(|element| deck.discrete_type(element))) {
        if !DISCRETE_TYPES.contains(&name) {
            let message = format!(
                "the element type {} cannot be honoured; use solids, shells, springs or contact",
                name.escape_debug()
            );
            into.faults.push(fault_at_type(into, name, &message));
        }
    }
    sections
}

/// A fault at the first `*ELEMENT` of the type with this `name`.
pub(super) fn fault_at_type(into: &Translation, name: &str, message: &str) -> DeckRemark {
    let mut cards = into.deck.cards.iter().filter(|card| card.keyword.name == "ELEMENT");
    let card = cards.find(|card| card.keyword.get("TYPE").is_some_and(|own| squeezed(own) == name));
    DeckRemark::new(&card.map(|card| card.line.clone()).unwrap_or_default(), message)
}

/// The letters of a type's name before its count of nodes, and those after it, as `C3D` and `RH`.
pub(super) fn affixes(element: &InpElementType) -> (&str, &str) {
    let stem = element.name.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    (stem.trim_end_matches(|c: char| c.is_ascii_digit()), &element.name[stem.len()..])
}

/// The geometry that an `element` is solved in, or else the remedy.
fn geometry(element: &InpElementType) -> Result<Geometry, &'static str> {
    let (prefix, suffix) = affixes(element);
    let is_linear = matches!(element.kind, CellKind::Quad4 | CellKind::Tri3 | CellKind::Line2);
    let geometry = match (prefix, element.family) {
        ("C3D", _) => Geometry::Solid,
        ("CPS" | "CPE" | "CAX", ElementFamily::Plane(Some(theory))) => match theory {
            PlaneTheory::PlaneStrain => Geometry::PlaneStrain,
            PlaneTheory::PlaneStress => Geometry::PlaneStress,
            PlaneTheory::Axisymmetric => Geometry::Axisymmetric,
        },
        ("S" | "STRI" | "S4R", _) if is_linear => {
            return if suffix.contains('T') { Err("no heat flows") } else { Ok(Geometry::Solid) };
        }
        ("S" | "STRI" | "S8R" | "S9R", _) => return Err("mesh shells to first order, as S4 or S3"),
        ("T2D" | "T3D", _) if is_linear => Geometry::Bar,
        _ => return Err("use continuum elements or shells, such as C3D10, C3D8R, CAX4 or S4"),
    };
    // Reduced, hybrid, modified and improved forms are all what the solver's own element is.
    match suffix.chars().find(|letter| !"RHMS".contains(*letter)) {
        None => Ok(geometry),
        Some('I') if suffix.starts_with('I') && element.kind.linear() == element.kind => Err(
            "there are no incompatible modes, so use a quadratic element, or four layers of the plain one",
        ),
        Some('I') => Ok(geometry),
        Some(_) => Err("only displacements are solved for"),
    }
}

/// Requires a section `card` to be of the kind that its `element` takes.
pub(super) fn check_kind(card: &DeckCard, element: &InpElementType) -> DeckResult {
    let wanted = if element.family == ElementFamily::Shell { "SHELL SECTION" } else { "SOLID SECTION" };
    if card.name == wanted || geometry(element).is_err() {
        return Ok(());
    }
    Err(card.fault(format!("its set has {} elements, which take a *{wanted}", element.name)))
}
