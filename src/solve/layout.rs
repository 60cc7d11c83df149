//! Puts a model's cells and nodes in the solver's order: oriented, grouped by formulation and sorted for
//! the cache, with nodes numbered by the chunk that touches them first.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::{Scheme, Settings};
use crate::element::{self, ElementBlock, Formulation, Geometry, Integration, Measure, Strain};
use crate::mesh::boundary::{self, CellSide, Connectivity};
use crate::mesh::{CellKind, Cells};
use crate::model::Model;
use crate::model::resolved::ObstacleShape;
use crate::problem::Problem;
use crate::simd::{PaddedVec3, Vec3};

pub(super) const UNUSED: u32 = u32::MAX;

pub(super) struct Layout {
    /// The bodies' cells, then rigid solids, then rigid sheets.
    pub cells: Cells,
    /// The mesh's index of each cell.
    pub source: Vec<u32>,
    /// The solver's number of each of the mesh's nodes, or `UNUSED`.
    pub numbers: Vec<u32>,
    /// Undeformed, relative to `origin`. Formula obstacles add a node each at the end.
    pub reference: Vec<PaddedVec3>,
    /// The middle of the bodies, so that a model far from zero loses no digits.
    pub origin: PaddedVec3,
    /// The runs of the bodies that advance together.
    pub parts: Vec<Vec<ElementBlock>>,
    /// For each body: its part, its cells, and the nodes that it touches first.
    pub bodies: Vec<(usize, Range<usize>, Range<usize>)>,
    /// For each obstacle: its cells and its nodes.
    pub obstacles: Vec<(Range<usize>, Range<usize>)>,
    /// The number of nodes that belong to cells.
    pub meshed_nodes: usize,
    pub outer: Vec<CellSide>,
    /// The lowest node of each node's connected solid.
    pub components: Vec<u32>,
}

impl Layout {
    pub(super) fn new(model: &Model, settings: &Settings) -> Result<Self, Problem> {
        let mesh = &model.mesh;
        let body_nodes = model
            .bodies
            .iter()
            .flat_map(|body| &body.cells)
            .flat_map(|&cell| mesh.cells.nodes(cell as usize));
        let mut origin =
            crate::contact::Aabb::of(body_nodes.map(|&node| mesh.points[node as usize].into())).center();
        if model.geometry == Geometry::Axisymmetric {
            origin[0] = 0.0;
        }
        let mut layout = Self {
            cells: Cells::default(),
            source: Vec::new(),
            numbers: vec![UNUSED; mesh.points.len()],
            reference: Vec::with_capacity(mesh.points.len() + model.obstacles.len()),
            origin,
            parts: Vec::new(),
            bodies: vec![(0, 0..0, 0..0); model.bodies.len()],
            obstacles: vec![(0..0, 0..0); model.obstacles.len()],
            meshed_nodes: 0,
            outer: Vec::new(),
            components: Vec::new(),
        };
        let mut measures = BTreeMap::new();
        for bodies in clocks(model, settings) {
            layout.parts.push(Vec::new());
            bodies.into_iter().for_each(|body| layout.add_body(model, settings, body, &mut measures));
        }
        let dimension = model.geometry.dimension();
        for solid in [true, false] {
            for (index, obstacle) in model.obstacles.iter().enumerate() {
                let ObstacleShape::Mesh(cells) = &obstacle.shape else { continue };
                if (mesh.cells.kind(cells[0] as usize).dimension() == dimension) == solid {
                    let start = (layout.cells.len(), layout.reference.len());
                    for &cell in cells {
                        let mirrored = solid && is_mirrored(model, cell, &mut measures);
                        layout.add_cell(model, cell, mirrored);
                    }
                    layout.obstacles[index] = (start.0..layout.cells.len(), start.1..layout.reference.len());
                }
            }
            if solid {
                layout.outer = boundary::outer_sides(&layout.cells, layout.reference.len()).map_err(|cells| {
                    let [first, second] = cells.map(|cell| mesh.cell_numbers[layout.source[cell as usize] as usize]);
                    let message = format!("elements {first} and {second} lie on the same side of the face that they share, so one is inverted or doubled; mend the mesh there");
                    Problem::new(&["model", "mesh"], message)
                })?;
                layout.line_up_surfaces();
            }
        }
        layout.meshed_nodes = layout.reference.len();
        layout.add_formula_obstacles(model);
        let mut connectivity = Connectivity::new(layout.reference.len());
        (0..layout.cells.len()).for_each(|cell| connectivity.join(layout.cells.nodes(cell).iter().copied()));
        layout.components = (0..layout.reference.len() as u32).map(|node| connectivity.root(node)).collect();
        Ok(layout)
    }

    fn add_body(
        &mut self,
        model: &Model,
        settings: &Settings,
        index: usize,
        measures: &mut BTreeMap<CellKind, Measure>,
    ) {
        let (mesh, body, start) =
            (&model.mesh, &model.bodies[index], (self.cells.len(), self.reference.len()));
        let integration = match body.integration {
            Integration::Auto if settings.scheme != Scheme::CentralDifference => Integration::Full,
            chosen => chosen,
        };
        let mut by_kind = BTreeMap::<CellKind, Vec<u32>>::new();
        body.cells
            .iter()
            .for_each(|&cell| by_kind.entry(mesh.cells.kind(cell as usize)).or_default().push(cell));
        for (kind, mut cells) in by_kind {
            let (finite, origin) = (model.strain == Strain::Finite, self.origin);
            let formulation =
                Formulation::new(kind, &body.material, model.geometry, finite, integration, body.section);
            let corners = |cell: u32| {
                let nodes = mesh.cells.nodes(cell as usize).iter();
                nodes.map(move |&node| PaddedVec3::from(mesh.points[node as usize]) - origin)
            };
            element::sort_by_place(&mut cells, corners, formulation.uses_columns());
            let measure = &*measures.entry(kind).or_insert_with(|| Measure::new(kind, false));
            let mirrored: Vec<bool> =
                cells.par_iter().with_min_len(2048).map(|&cell| volume(model, cell, measure) < 0.0).collect();
            let first = self.cells.len();
            cells.iter().zip(mirrored).for_each(|(&cell, mirrored)| self.add_cell(model, cell, mirrored));
            if formulation.uses_columns() {
                let run = first..self.cells.len();
                element::orient_columns(&mut self.cells, run);
            }
            let part = self.parts.len() - 1;
            self.parts[part]
                .push(ElementBlock { cells: first..self.cells.len(), formulation: Arc::new(formulation) });
        }
        self.bodies[index] = (self.parts.len() - 1, start.0..self.cells.len(), start.1..self.reference.len());
    }

    fn add_cell(&mut self, model: &Model, cell: u32, mirrored: bool) {
        let (kind, nodes) = (model.mesh.cells.kind(cell as usize), model.mesh.cells.nodes(cell as usize));
        let number = |local: usize| {
            let node = nodes[if mirrored { usize::from(kind.mirrored()[local]) } else { local }] as usize;
            if self.numbers[node] == UNUSED {
                self.numbers[node] = self.reference.len() as u32;
                self.reference.push(PaddedVec3::from(model.mesh.points[node]) - self.origin);
            }
            self.numbers[node]
        };
        self.cells.push(kind, (0..nodes.len()).map(number));
        self.source.push(cell);
    }

    /// Within each chunk's nodes, puts those of each side of the surface together. Contact, loads and supports then
    /// find theirs in a few runs of memory instead of all over it.
    fn line_up_surfaces(&mut self) {
        let mut sides = vec![0_u8; self.reference.len()];
        for side in &self.outer {
            let (kind, nodes) = side.face(&self.cells);
            let arm = |node: usize| {
                (self.reference[nodes[node] as usize] - self.reference[nodes[0] as usize]).xyz()
            };
            let normal = match kind.dimension() {
                0 => continue,
                1 => arm(1).cross(&Vec3::z()),
                _ => arm(1).cross(&arm(2)),
            };
            // Askew, so that round-off does not split a face that lies between two axes.
            let axis = normal.component_mul(&Vec3::new(1.0, 1.13, 1.29)).iamax();
            let number = 1 + 2 * axis as u8 + u8::from(normal[axis] > 0.0);
            nodes.iter().for_each(|&node| sides[node as usize] = sides[node as usize].max(number));
        }
        let parts = self.parts.iter().map(Vec::as_slice);
        let numbers = element::renumber_for_reading(&mut self.cells, &mut self.reference, parts, &sides);
        self.numbers
            .iter_mut()
            .filter(|node| **node != UNUSED)
            .for_each(|node| *node = numbers[*node as usize]);
    }

    fn add_formula_obstacles(&mut self, model: &Model) {
        use crate::contact::RigidShape::{Cylinder, Plane, Sphere};
        for (obstacle, place) in model.obstacles.iter().zip(&mut self.obstacles) {
            if let ObstacleShape::Formula(
                Plane { point, .. } | Sphere { center: point, .. } | Cylinder { center: point, .. },
            ) = obstacle.shape
            {
                place.1 = self.reference.len()..self.reference.len() + 1;
                self.reference.push(PaddedVec3::from(point) - self.origin);
            }
        }
    }

    /// The body of each cell, or -1 for an obstacle.
    pub(super) fn cell_bodies(&self) -> Vec<i32> {
        let mut bodies = vec![-1; self.cells.len()];
        (0..).zip(&self.bodies).for_each(|(index, body)| bodies[body.1.clone()].fill(index));
        bodies
    }

    /// The solver's numbers of the mesh's nodes.
    pub(super) fn renumber<'a>(&'a self, nodes: &'a [u32]) -> impl Iterator<Item = u32> + Clone + 'a {
        nodes.iter().map(|&node| self.numbers[node as usize])
    }

    pub(super) fn points(&self, nodes: &[u32]) -> SmallVec<[Vec3; 20]> {
        nodes.iter().map(|&node| self.reference[node as usize].xyz()).collect()
    }
}

fn volume(model: &Model, cell: u32, measure: &Measure) -> f64 {
    let nodes = model.mesh.cells.nodes(cell as usize).iter();
    measure
        .volume(&nodes.map(|&node| model.mesh.points[node as usize].into()).collect::<SmallVec<[Vec3; 20]>>())
}

fn is_mirrored(model: &Model, cell: u32, measures: &mut BTreeMap<CellKind, Measure>) -> bool {
    let kind = model.mesh.cells.kind(cell as usize);
    volume(model, cell, measures.entry(kind).or_insert_with(|| Measure::new(kind, false))) < 0.0
}

/// The bodies that share a clock: all of them, or with `multirate` those that share nodes.
fn clocks(model: &Model, settings: &Settings) -> Vec<Vec<usize>> {
    if !settings.multirate {
        return vec![(0..model.bodies.len()).collect()];
    }
    let (mut owners, mut joined) =
        (vec![UNUSED; model.mesh.points.len()], Connectivity::new(model.bodies.len()));
    for (index, body) in (0..).zip(&model.bodies) {
        for &node in body.cells.iter().flat_map(|&cell| model.mesh.cells.nodes(cell as usize)) {
            match std::mem::replace(&mut owners[node as usize], index) {
                UNUSED => {}
                earlier => joined.join([earlier, index]),
            }
        }
    }
    let mut clocks = BTreeMap::<u32, Vec<usize>>::new();
    (0..model.bodies.len()).for_each(|body| clocks.entry(joined.root(body as u32)).or_default().push(body));
    clocks.into_values().collect()
}
