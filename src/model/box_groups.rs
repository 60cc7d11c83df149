//! Groups that are picked from the mesh by a box.

use std::collections::{BTreeMap, BTreeSet};

use super::findings::{AXES, Findings};
use super::groups::{self, ALL, GroupRequirement};
use super::listed_groups::CellMaker;
use super::space;
use crate::mesh::boundary::{CellSide, FaceNodes, face_key};
use crate::mesh::{CellKind, Mesh};

/// How far a node may be outside a box, as a share of the mesh's size, so that a box may be flat. It is wide enough
/// for coordinates that were once stored in single precision.
const BOX_TOLERANCE: f64 = 1e-6;

/// The outer faces that lie wholly inside a box, or the nodes there if it holds no face.
///
/// ```
/// use impinge::{BoxGroup, Fix, ModelBuilder};
/// # fn clamp(model: ModelBuilder) -> ModelBuilder {
/// model
///     .group("base", BoxGroup::new([-50.0, -50.0, 0.0], [50.0, 50.0, 0.0]).of("solid_1"))
///     .fix("base", Fix::new().z(0.0))
/// # }
/// ```
#[derive(Clone, Debug)]
#[must_use]
#[non_exhaustive]
pub struct BoxGroup {
    pub(crate) corners: [Vec<f64>; 2],
    pub(crate) of: Option<String>,
}

impl BoxGroup {
    /// The box between two corners, in the model's scaled unit.
    pub fn new(low: impl Into<Vec<f64>>, high: impl Into<Vec<f64>>) -> Self {
        Self { corners: [low.into(), high.into()], of: None }
    }

    /// Takes only the faces or nodes of this group, which is one of the mesh or was added before.
    pub fn of(self, group: impl Into<String>) -> Self {
        Self { of: Some(group.into()), ..self }
    }
}

/// Adds the groups to the mesh, which has been multiplied by `scale`, with any faces and points that it lacks. It has
/// these cells of `shells`.
pub(super) fn add(
    found: &mut Findings,
    mesh: &mut Mesh,
    given: &[(String, BoxGroup)],
    (scale, shells): (f64, &[u32]),
) {
    let mut maker = CellMaker::default();
    for (index, (name, group)) in given.iter().enumerate() {
        if !groups::is_new_name(found, mesh, name) {
            continue;
        }
        let is_later = |of: &&String| {
            groups::named(mesh, of).is_empty() && given[index..].iter().any(|(name, _)| name == *of)
        };
        let picked = if let Some(of) = group.of.as_ref().filter(is_later) {
            found.error(&["group", name, "of"], format!("the group `{of}` must come before this one"));
            None
        } else {
            pick(found, mesh, name, group, (scale, shells))
        };
        match picked.map(|cells| maker.push_group(mesh, name, cells)) {
            Some(Ok(())) => continue,
            Some(Err(message)) => found.error(&["group", name], message),
            None => {}
        }
        found.lost_groups.push(name.clone());
    }
}

/// The faces or points of a group, of which there is at least one; `None` after a fault.
fn pick(
    found: &mut Findings,
    mesh: &Mesh,
    name: &str,
    group: &BoxGroup,
    (scale, shells): (f64, &[u32]),
) -> Option<Vec<(CellKind, FaceNodes)>> {
    let (key, top) = (["group", name, "box"], found.dimension);
    let [low, high] = [found.vector(&key, &group.corners[0])?, found.vector(&key, &group.corners[1])?];
    if let Some(axis) = (0..top).find(|&axis| low[axis] > high[axis]) {
        let (low, high, axis) = (low[axis], high[axis], AXES[axis]);
        found.error(&key, format!("{axis} runs from {low:?} down to {high:?}; give the lowest corner first"));
        return None;
    }
    let solids: Vec<u32> = (0..mesh.cells.len() as u32)
        .filter(|&cell| mesh.cells.kind(cell as usize).dimension() == top)
        .collect();
    let mut elements = [&solids[..], shells].concat();
    elements.sort_unstable();
    let of = group.of.as_deref().filter(|&of| of != ALL);
    let (dimension, cells) = match of {
        Some(of) => {
            let source =
                groups::find(found, &["group", name, "of"], mesh, of, &GroupRequirement::any(), &[ALL])?;
            (source.dimension, &source.cells)
        }
        None => (top, &elements),
    };
    let [least, greatest] = space::bounds(mesh, groups::nodes_of(mesh, &elements));
    let tolerance = BOX_TOLERANCE * space::distance(least, greatest);
    let distance = |node: u32| {
        let point = mesh.points[node as usize];
        space::distance(
            point,
            std::array::from_fn(|i| if i < top { point[i].clamp(low[i], high[i]) } else { point[i] }),
        )
    };
    let is_inside: Vec<bool> =
        (0..mesh.points.len() as u32).map(|node| distance(node) <= tolerance).collect();
    let is_wholly_inside =
        |(_, nodes): &(CellKind, FaceNodes)| nodes.iter().all(|&node| is_inside[node as usize]);

    let itself = |&cell: &u32| (mesh.cells.kind(cell as usize), mesh.cells.nodes(cell as usize).into());
    let mut picked: Vec<_> = if dimension == top {
        let outer = outer_sides(mesh, &solids, is_wholly_inside).into_iter();
        outer
            .filter(|side| cells.binary_search(&side.cell).is_ok())
            .map(|side| side.face(&mesh.cells))
            .collect()
    } else {
        let faces = cells.iter().filter(|cell| dimension + 1 == top && shells.binary_search(cell).is_err());
        faces.map(itself).filter(is_wholly_inside).collect()
    };
    let own_shells: Vec<u32> =
        cells.iter().copied().filter(|cell| shells.binary_search(cell).is_ok()).collect();
    let (of_solids, nodes) = (picked.len(), groups::nodes_of(mesh, cells));
    picked.extend(own_shells.iter().map(itself).filter(is_wholly_inside));
    let mut on_shells = groups::nodes_of(mesh, &own_shells);
    on_shells.retain(|&node| is_inside[node as usize]);
    if picked.len() == of_solids && !on_shells.is_empty() {
        // The box has no whole face of a shell. It takes their edges, unless other nodes would be left out.
        picked = if of_solids == 0 { edges(mesh, &own_shells, is_wholly_inside) } else { Vec::new() };
        let ends: BTreeSet<u32> = picked.iter().flat_map(|(_, nodes)| nodes).copied().collect();
        if ends.len() < nodes.iter().filter(|&&node| is_inside[node as usize]).count() {
            picked.clear();
        }
    }
    if picked.is_empty() {
        picked
            .extend(nodes.iter().map(|&node| (CellKind::Point1, [node][..].into())).filter(is_wholly_inside));
    }
    if picked.is_empty() {
        let nearest = nodes.iter().copied().min_by(|&a, &b| distance(a).total_cmp(&distance(b)))?;
        let shown = |point: [f64; 3]| found.show(point);
        let ([from, to], at) = (space::bounds(mesh, nodes).map(shown), shown(mesh.points[nearest as usize]));
        let source = of.map_or("the mesh".to_owned(), |of| format!("`{of}`"));
        let scaled = if scale == 1.0 { "" } else { " after `scale`" };
        found.error(
            &key,
            format!(
                "holds no node of {source}, which runs from {from} to {to}{scaled}; the nearest is at {at}"
            ),
        );
        return None;
    }
    Some(picked)
}

/// The `wanted` edges of some `shells`, each once.
fn edges(
    mesh: &Mesh,
    shells: &[u32],
    wanted: impl Fn(&(CellKind, FaceNodes)) -> bool,
) -> Vec<(CellKind, FaceNodes)> {
    let sides = shells.iter().flat_map(|&cell| {
        (0..mesh.cells.kind(cell as usize).faces().len() as u8)
            .map(move |side| CellSide { cell, side }.face(&mesh.cells))
    });
    let by_key: BTreeMap<_, _> = sides.filter(wanted).map(|edge| (face_key(edge.0, &edge.1), edge)).collect();
    by_key.into_values().collect()
}

/// Those `wanted` sides that belong to one of the `solids` only, ascending. The cells may have either orientation.
fn outer_sides(
    mesh: &Mesh,
    solids: &[u32],
    wanted: impl Fn(&(CellKind, FaceNodes)) -> bool,
) -> Vec<CellSide> {
    let mut sides = Vec::new();
    for &cell in solids {
        for side in
            (0..mesh.cells.kind(cell as usize).faces().len() as u8).map(|side| CellSide { cell, side })
        {
            let face = side.face(&mesh.cells);
            let key = wanted(&face).then(|| face_key(face.0, &face.1));
            // A side of a collapsed cell may have too few corners to be a face.
            sides.extend(key.filter(|key| key[face.0.dimension()] != u32::MAX).map(|key| (key, side)));
        }
    }
    sides.sort_unstable();
    let mut outer: Vec<_> =
        sides.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() == 1).map(|same| same[0].1).collect();
    outer.sort_unstable();
    outer
}
