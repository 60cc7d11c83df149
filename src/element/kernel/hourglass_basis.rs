//! The nodal patterns of the stored hourglass forces, and the change of those forces when the corners are renumbered.
//!
//! The forces f_k act on corner a as the sum over k of h_k(a) f_k, less a correction that is linear in that sum. The
//! base vectors h_k are orthogonal, and a rotation of the reference cell maps their span to itself. So the forces for
//! another numbering are the projections of the same sum on the renumbered base vectors.

use crate::mesh::CellKind;

/// The entry h_k(a) of the base vector of `mode` k at `corner` a, as `hex8.rs` and `constant_strain.rs` define it.
fn base_vector(kind: CellKind, mode: usize, corner: usize) -> f64 {
    let [xi, eta, zeta] = kind.reference_nodes()[corner];
    match (kind, mode) {
        (CellKind::Quad4, _) => xi * eta,
        (_, 0) => xi * zeta,
        (_, 1) => eta * zeta,
        (_, 2) => xi * eta * 0.5 * (1.0 + zeta),
        _ => xi * eta * 0.5 * (1.0 - zeta),
    }
}

/// The hourglass forces of a one-point quad4 or hex8 that give the same nodal forces as `old_forces`, after a proper
/// renumbering that makes corner a of the old corner `old_corners[a]`. Forces are listed by mode and direction.
pub(crate) fn renumber_hourglass_forces(
    kind: CellKind,
    old_corners: &[usize],
    old_forces: &[f64],
) -> Vec<f64> {
    let (dimension, corners) = (kind.dimension(), 0..kind.node_count());
    // Every weight is 0, 1/2 or 1 in size, so it is exact.
    let weight = |new_mode: usize, old_mode: usize| {
        let new = |corner| base_vector(kind, new_mode, corner);
        let product: f64 =
            corners.clone().map(|a| new(a) * base_vector(kind, old_mode, old_corners[a])).sum();
        product / corners.clone().map(|a| new(a) * new(a)).sum::<f64>()
    };
    let component = |index: usize| {
        let old_modes = old_forces.chunks_exact(dimension).enumerate();
        old_modes
            .map(|(old_mode, force)| weight(index / dimension, old_mode) * force[index % dimension])
            .sum()
    };
    (0..old_forces.len()).map(component).collect()
}
