//! Abaqus's element names, node orders and face labels.

use super::syntax::squeezed;
use crate::mesh::CellKind::{self, *};
use crate::mesh::PlaneTheory::{self, Axisymmetric, PlaneStrain, PlaneStress};
use crate::mesh::error::quoted;

/// What an element stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ElementFamily {
    Solid,
    Plane(Option<PlaneTheory>),
    Truss,
    /// Also a membrane or a surface element.
    Shell,
    Beam,
    Rigid,
}

/// The families, by the letters before the node count.
const FAMILIES: &[(&[&str], ElementFamily, &[CellKind])] = &[
    (&["C3D", "DC3D", "AC3D", "SC", "CSS"], ElementFamily::Solid, SOLIDS),
    (&["CPS"], ElementFamily::Plane(Some(PlaneStress)), FACES),
    (&["CPE", "CPEG"], ElementFamily::Plane(Some(PlaneStrain)), FACES),
    (&["CAX", "CGAX", "DCAX", "ACAX"], ElementFamily::Plane(Some(Axisymmetric)), FACES),
    (&["DC2D", "AC2D"], ElementFamily::Plane(None), FACES),
    (&["S", "DS", "M3D", "SFM3D"], ElementFamily::Shell, FACES),
    (&["R3D"], ElementFamily::Rigid, FACES),
    (&["T2D", "T3D", "DC1D"], ElementFamily::Truss, LINES),
    (&["R2D", "RAX", "RB2D", "RB3D"], ElementFamily::Rigid, LINES),
];
const SOLIDS: &[CellKind] = &[Tet4, Pyramid5, Prism6, Hex8, Tet10, Prism15, Hex20];
const FACES: &[CellKind] = &[Tri3, Quad4, Tri6, Quad8, Quad9];
const LINES: &[CellKind] = &[Line2, Line3];

/// How the names begin of masses, springs, connectors, and of cohesive, gasket, infinite and fluid elements.
#[rustfmt::skip]
const SHAPELESS: &[&str] = &[
    "MASS", "ROTARYI", "HEATCAP", "SPRING", "DASHPOT", "CONN", "DCOUP", "GAP", "DGAP", "JOINT", "ITS", "ITT", "ELBOW",
    "FRAME", "COH", "GK", "CIN", "F2D", "F3D", "FAX", "PC3D", "PD3D",
];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct InpElementType {
    /// In capitals.
    pub name: String,
    pub kind: CellKind,
    pub family: ElementFamily,
}

impl InpElementType {
    /// The type of this name, in capitals and without blanks; `None` for one that the mesh does not hold.
    pub(super) fn parse(name: &str) -> Result<Option<Self>, String> {
        // `D` is the network element of CalculiX.
        if name == "D" || SHAPELESS.iter().any(|start| name.starts_with(start)) {
            return Ok(None);
        }
        // A name is a family, a node count and letters for the formulation, as in C3D 8 R.
        let stem = name.trim_end_matches("R5").trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let (letters, nodes) = stem.split_at(stem.trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let regular = || {
            let (_, family, kinds) = FAMILIES.iter().find(|(names, ..)| names.contains(&letters))?;
            Some((*kinds.iter().find(|kind| nodes.parse() == Ok(kind.node_count()))?, *family))
        };
        let found = match stem {
            "B21" | "B23" | "B31" | "B33" | "PIPE21" | "PIPE31" => Some((Line2, ElementFamily::Beam)),
            "B22" | "B32" | "PIPE22" | "PIPE32" => Some((Line3, ElementFamily::Beam)),
            "SAX1" | "MAX1" | "SFMAX1" => Some((Line2, ElementFamily::Shell)),
            "SAX2" | "MAX2" | "SFMAX2" => Some((Line3, ElementFamily::Shell)),
            "STRI3" => Some((Tri3, ElementFamily::Shell)),
            "STRI65" => Some((Tri6, ElementFamily::Shell)),
            // Gmsh writes every quad9 so, for want of a plane element with nine nodes.
            "M3D9" => Some((Quad9, ElementFamily::Plane(None))),
            _ => regular(),
        };
        let (kind, family) = found.ok_or_else(|| {
            let remedy = match stem {
                "C3D27" => "use C3D20",
                _ => "use continuum elements such as C3D8, C3D10, CPE4 or CAX4",
            };
            format!("element type {} is not supported; {remedy}", quoted(name))
        })?;
        Ok(Some(Self { name: name.to_owned(), kind, family }))
    }
}

/// The index in [`CellKind::faces`] of Abaqus's side `number`, which is not 0.
pub(crate) fn side_index(kind: CellKind, number: u8) -> Option<u8> {
    match (kind.linear(), number) {
        (Tet4, 3) => Some(3),
        (Tet4, 4) => Some(2),
        _ => (usize::from(number) <= kind.faces().len()).then(|| number - 1),
    }
}

/// Which of Abaqus's nodes is Gmsh's node `node`.
pub(super) fn abaqus_node(kind: CellKind, node: usize) -> usize {
    match kind {
        Line3 => [0, 2, 1][node],
        Tet10 => [0, 1, 2, 3, 4, 5, 6, 7, 9, 8][node],
        Prism15 => [0, 1, 2, 3, 4, 5, 6, 8, 12, 7, 13, 14, 9, 11, 10][node],
        Hex20 => [0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14][node],
        _ => node,
    }
}

/// What a line of a `*SURFACE` takes of its elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum FaceLabel {
    /// `S1` is 1.
    Face(u8),
    /// `E1` of a shell, or `END1` of a beam, is 1.
    Edge(u8),
    /// `SPOS` and `SNEG`. In the mesh, either is the shell or rigid element itself.
    Positive,
    Negative,
    /// No label: the faces of a solid that no other element shares, or else the element itself.
    Free,
    /// `EDGE`: the edges that no other element shares.
    FreeEdges,
    /// No label and no set: the free faces of all solids.
    Exterior,
    /// The faces that erosion would lay bare.
    Interior,
}

impl FaceLabel {
    pub(super) fn parse(label: &str) -> Result<Self, String> {
        match squeezed(label).as_bytes() {
            [] => Ok(Self::Free),
            b"SPOS" | b"SP" => Ok(Self::Positive),
            b"SNEG" | b"SN" => Ok(Self::Negative),
            b"EDGE" => Ok(Self::FreeEdges),
            b"INTERIOR" => Ok(Self::Interior),
            [b'S', digit @ b'1'..=b'6'] => Ok(Self::Face(digit - b'0')),
            [b'E', digit @ b'1'..=b'6'] | [b'E', b'N', b'D', digit @ b'1'..=b'2'] => {
                Ok(Self::Edge(digit - b'0'))
            }
            _ => Err(format!("expected a face label (S1 to S6, SPOS or SNEG), found {}", quoted(label))),
        }
    }
}
