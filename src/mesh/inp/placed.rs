//! Moves the nodes and elements of a scope into the whole mesh, and finds them there by their numbers.

use std::mem;
use std::ops::Range;

use nalgebra::Point3;
use smallvec::SmallVec;

use super::element_type::InpElementType;
use super::members::NumberRange;
use super::scope::InpScope;
use crate::mesh::Mesh;
use crate::mesh::limits::check_count;

/// A scope whose nodes and elements have moved to the whole mesh.
pub(super) struct PlacedScope {
    pub scope: InpScope,
    pub nodes: Range<u32>,
    pub cells: Range<u32>,
}

impl PlacedScope {
    pub(super) fn new(mut scope: InpScope, mesh: &mut Mesh) -> Result<Self, String> {
        let (part, within) = (mem::take(&mut scope.mesh), scope.within());
        let (first_node, first_cell) = (mesh.points.len() as u32, mesh.cells.len() as u32);
        check_count(u64::from(first_node) + part.points.len() as u64, "nodes")?;
        for (point, number) in part.points.into_iter().zip(part.node_numbers) {
            let point = scope.motions.iter().fold(Point3::from(point), |point, motion| motion * point);
            if !point.iter().all(|x| x.is_finite()) {
                return Err(format!("node {number}{within} is moved to a place that is not finite"));
            }
            mesh.points.push(point.into());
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
        if let Some(node) = scope.moved_node {
            mesh.warnings.push(format!(
                "some nodes are defined twice at different places, first node {node}{within}; the later place counts"
            ));
        }
        Ok(Self {
            scope,
            nodes: first_node..mesh.points.len() as u32,
            cells: first_cell..mesh.cells.len() as u32,
        })
    }

    /// The indices in `mesh` of the nodes, or else the elements, that exist among `members`.
    pub(super) fn find(&self, mesh: &Mesh, members: NumberRange, nodes: bool) -> Vec<u32> {
        let (numbering, numbers, indices) = if nodes {
            (&self.scope.nodes, &mesh.node_numbers, &self.nodes)
        } else {
            (&self.scope.elements, &mesh.cell_numbers, &self.cells)
        };
        let mut found = Vec::new();
        let numbers = &numbers[indices.start as usize..indices.end as usize];
        numbering.find_range(members.bounds_and_step(), numbers, &mut found);
        found.iter_mut().for_each(|index| *index += indices.start);
        found
    }

    /// The numbers of the masses, springs and connectors among `members`.
    pub(super) fn shapeless(&self, members: NumberRange) -> impl Iterator<Item = u32> {
        let between = self.scope.shapeless.range(members.first..=members.last);
        between
            .filter(move |(number, _)| (*number - members.first).is_multiple_of(members.step))
            .map(|(&number, _)| number)
    }

    /// The type of one of its elements, by the index in the whole mesh.
    pub(super) fn element_type(&self, cell: u32) -> &InpElementType {
        self.scope.element_type(cell - self.cells.start)
    }
}
