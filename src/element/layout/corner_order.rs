//! The proper renumberings of a cell's corners: those that rotate its reference cell and do not mirror it.

use std::sync::LazyLock;

use crate::mesh::CellKind;

/// A renumbering of a hexahedron: its new corner k is the old corner `order[k]`.
pub(super) type HexCornerOrder = [usize; 8];

pub(super) const HEX_IDENTITY: HexCornerOrder = [0, 1, 2, 3, 4, 5, 6, 7];

/// The 24 proper renumberings of a hexahedron, with the identity first.
pub(super) static HEX_ROTATIONS: LazyLock<Vec<HexCornerOrder>> = LazyLock::new(|| {
    // Quarter turns about the third axis and about the first generate them all.
    const GENERATORS: [HexCornerOrder; 2] = [[1, 2, 3, 0, 5, 6, 7, 4], [3, 2, 6, 7, 0, 1, 5, 4]];
    let (mut rotations, mut next) = (vec![HEX_IDENTITY], 0);
    while let Some(&rotation) = rotations.get(next) {
        for new in GENERATORS.map(|quarter| quarter.map(|k| rotation[k])) {
            rotations.extend((!rotations.contains(&new)).then_some(new));
        }
        next += 1;
    }
    rotations
});

const QUAD_ROTATIONS: [[usize; 4]; 4] = [[0, 1, 2, 3], [1, 2, 3, 0], [2, 3, 0, 1], [3, 0, 1, 2]];

/// A hexahedron's `nodes` in another `order`.
pub(super) fn renumbered(nodes: &[u32], order: &HexCornerOrder) -> [u32; 8] {
    order.map(|corner| nodes[corner])
}

/// The proper renumberings of a hex8 or a quad4, with the identity first; none for other kinds.
pub(crate) fn proper_renumberings(kind: CellKind) -> impl Iterator<Item = &'static [usize]> {
    let all: &[usize] = match kind {
        CellKind::Hex8 => HEX_ROTATIONS.as_flattened(),
        CellKind::Quad4 => QUAD_ROTATIONS.as_flattened(),
        _ => &[],
    };
    all.chunks_exact(kind.node_count())
}

/// The proper renumbering that takes a cell's `old` nodes to its `new` ones: `new[k] == old[order[k]]`.
pub(crate) fn find_renumbering(kind: CellKind, old: &[u32], new: &[u32]) -> Option<&'static [usize]> {
    let fits =
        |order: &&[usize]| old.len() == order.len() && order.iter().map(|&corner| &old[corner]).eq(new);
    proper_renumberings(kind).find(fits)
}
