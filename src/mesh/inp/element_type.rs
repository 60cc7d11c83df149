//! Abaqus's element names, node orders and face labels.

use crate::mesh::CellKind::{self, *};
use crate::mesh::error::quoted;

/// The shape of an element type given in capitals; `None` for masses, springs and connectors.
pub(super) fn kind(name: &str) -> Result<Option<CellKind>, String> {
    const SHAPELESS: &[&str] = &["MASS", "ROTARYI", "SPRING", "DASHPOT", "CONN", "DCOUP", "GAP", "JOINT"];
    const SOLIDS: &[&str] = &["C3D", "DC3D", "AC3D", "SC"];
    const FACES: &[&str] =
        &["CPS", "CPE", "CPEG", "CAX", "CGAX", "DC2D", "DCAX", "AC2D", "S", "M3D", "R3D", "SFM3D"];
    const LINES: &[&str] = &["T2D", "T3D", "R2D", "RAX", "RB2D", "RB3D", "DC1D"];
    if SHAPELESS.iter().any(|family| name.starts_with(family)) {
        return Ok(None);
    }
    // A name is a family, a node count and letters for the formulation, as in C3D 8 R.
    let stem = name.trim_end_matches("R5").trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let (family, nodes) = stem.split_at(stem.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let shapes: &[CellKind] = match family {
        _ if SOLIDS.contains(&family) => &[Tet4, Pyramid5, Prism6, Hex8, Tet10, Hex20],
        _ if FACES.contains(&family) => &[Tri3, Quad4, Tri6, Quad8, Quad9],
        _ if LINES.contains(&family) => &[Line2, Line3],
        _ => &[],
    };
    let remedy = match stem {
        "B21" | "B31" => return Ok(Some(Line2)),
        "B22" | "B32" => return Ok(Some(Line3)),
        "STRI3" => return Ok(Some(Tri3)),
        "STRI65" => return Ok(Some(Tri6)),
        "C3D15" => "use C3D6, or C3D10 throughout",
        "C3D27" => "use C3D20",
        _ => "use continuum elements such as C3D8, C3D10, CPE4 or CAX4",
    };
    let found = shapes.iter().find(|shape| nodes.parse() == Ok(shape.node_count()));
    found
        .map(|&shape| Some(shape))
        .ok_or_else(|| format!("element type {} is not supported; {remedy}", quoted(name)))
}

/// Which of Abaqus's nodes is Gmsh's node `node`.
pub(super) fn abaqus_node(kind: CellKind, node: usize) -> usize {
    match kind {
        Line3 => [0, 2, 1][node],
        Tet10 => [0, 1, 2, 3, 4, 5, 6, 7, 9, 8][node],
        Hex20 => [0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14][node],
        _ => node,
    }
}

/// What a line of a `*SURFACE` takes of its elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum FaceLabel {
    /// `S1` or `E1` is 1.
    Numbered(usize),
    /// `SPOS` or `SNEG`: the shell or rigid element itself.
    Whole,
    /// No label: the faces that no other element shares.
    Free,
}

impl FaceLabel {
    pub(super) fn parse(label: &str) -> Result<Self, String> {
        match label.to_uppercase().as_bytes() {
            [] => Ok(Self::Free),
            b"SPOS" | b"SNEG" => Ok(Self::Whole),
            [b'S' | b'E', digit @ b'1'..=b'6'] => Ok(Self::Numbered(usize::from(digit - b'0'))),
            _ => Err(format!("expected a face label (S1 to S6, SPOS or SNEG), found {}", quoted(label))),
        }
    }
}

/// The index in [`CellKind::faces`] of Abaqus's face `number`.
pub(super) fn face_index(kind: CellKind, number: usize) -> Option<usize> {
    match (kind.linear(), number) {
        (Tet4, 3) => Some(3),
        (Tet4, 4) => Some(2),
        _ => (number <= kind.faces().len()).then(|| number - 1),
    }
}
