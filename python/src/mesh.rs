//! A mesh from arrays.

use std::collections::{BTreeMap, HashMap};

use impinge::CellKind::{self, *};
use impinge::Mesh;
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::job::input_error;

#[rustfmt::skip]
const KINDS: [CellKind; 15] = [
    Point1, Line2, Line3, Tri3, Tri6, Quad4, Quad8, Quad9, Tet4, Tet10, Hex8, Hex20, Prism6, Prism15, Pyramid5,
];

#[pyclass(frozen, module = "impinge._native")]
pub(crate) struct NativeMesh(pub Mesh);

#[pymethods]
impl NativeMesh {
    /// Each of the `blocks` has the name of a kind, and the nodes of its cells in Gmsh's order. Each of the `groups` has a
    /// name, and indices into all those cells.
    #[new]
    fn new(
        points: PyReadonlyArray2<f64>,
        blocks: Vec<(String, PyReadonlyArray2<usize>)>,
        groups: Vec<(String, PyReadonlyArray1<usize>)>,
    ) -> PyResult<Self> {
        let mut mesh = Mesh::new();
        for point in points.as_array().rows() {
            mesh.add_node([0, 1, 2].map(|axis| point.get(axis).copied().unwrap_or(0.0)));
        }
        // Some formats repeat a cell for each group that it is in.
        let (mut known, mut indices) = (HashMap::new(), Vec::new());
        for (name, cells) in &blocks {
            let kind = KINDS.into_iter().find(|kind| kind.name() == name);
            let kind = kind.ok_or_else(|| input_error(format!("there are no cells of the kind {name}")))?;
            for nodes in cells.as_array().rows().into_iter().map(|nodes| nodes.to_vec()) {
                let index = match known.get(&(kind, nodes.clone())) {
                    Some(&index) => index,
                    None => mesh.add_cell(kind, &nodes).map_err(input_error)?,
                };
                known.insert((kind, nodes), index);
                indices.push(index);
            }
        }
        for (name, members) in &groups {
            let mut by_dimension = BTreeMap::<_, Vec<_>>::new();
            for &member in members.as_array() {
                let cell = indices.get(member).ok_or_else(|| {
                    input_error(format!(
                        "the group `{name}` has cell {member}, but there are only {}",
                        indices.len()
                    ))
                })?;
                by_dimension.entry(mesh.cell_kinds()[*cell].dimension()).or_default().push(*cell);
            }
            by_dimension.values().try_for_each(|cells| mesh.add_group(name, cells)).map_err(input_error)?;
        }
        Ok(Self(mesh))
    }
}
