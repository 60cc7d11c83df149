//! A part, an instance or the assembly: each numbers its own nodes and elements and names its own sets.

use std::collections::{BTreeMap, BTreeSet};

use nalgebra::{Rotation3, Unit, Vector3};

use super::deck::{fields, label, real};
use super::element_type::{FaceLabel, abaqus_node};
use crate::mesh::cells::check_count;
use crate::mesh::numbering::NumberToIndex;
use crate::mesh::{CellKind, Mesh};

/// Numbers from `first` to `last` in steps. Ranges stay unexpanded, as one may claim billions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NumberRange {
    /// The index of the instance that numbers them, if it is not the set's own scope.
    pub instance: Option<u32>,
    pub first: u32,
    pub last: u32,
    pub step: u32,
}

impl NumberRange {
    pub(super) fn one(instance: Option<u32>, number: u32) -> Self {
        Self { instance, first: number, last: number, step: 1 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum SetKind {
    Elements,
    Surface,
    Nodes,
}

/// What a set takes of the things that its members number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum SetItemKind {
    Node,
    Element,
    NodesOfElement,
    FaceLabel(FaceLabel),
}

#[derive(Clone, Debug, Default)]
pub(super) struct InpSet {
    /// The name as it was first spelled.
    pub name: String,
    pub members: BTreeMap<SetItemKind, Vec<NumberRange>>,
    /// Whether Abaqus/CAE made the set for its own use.
    pub internal: bool,
    pub used_by_surface: bool,
}

impl InpSet {
    pub(super) fn add(&mut self, take: SetItemKind, members: NumberRange) {
        let list = self.members.entry(take).or_default();
        match list.last_mut() {
            Some(run)
                if run.instance == members.instance
                    && (run.step, members.step) == (1, 1)
                    && run.last.checked_add(1) == Some(members.first) =>
            {
                run.last = members.last;
            }
            _ => list.push(members),
        }
    }

    /// Drops repeats, which sets made of sets could otherwise double line by line.
    pub(super) fn compact(&mut self) {
        for list in self.members.values_mut() {
            list.sort_unstable();
            list.dedup();
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct InpScope {
    pub name: String,
    /// The scope's own mesh. Its cells hold node numbers, not indices, as elements may come before their nodes.
    pub mesh: Mesh,
    pub nodes: NumberToIndex,
    pub elements: NumberToIndex,
    /// The numbers of masses, springs and connectors.
    pub shapeless: BTreeSet<u32>,
    /// The sets, by kind and by name in capitals.
    pub sets: BTreeMap<(SetKind, String), InpSet>,
    /// The motions that place an instance. Each moves a point `x` to `rotation * x + translation`, in order.
    motions: Vec<(Rotation3<f64>, Vector3<f64>)>,
}

impl InpScope {
    pub(super) fn set(&mut self, kind: SetKind, name: &str) -> &mut InpSet {
        let new = || InpSet { name: name.to_owned(), ..InpSet::default() };
        self.sets.entry((kind, name.to_uppercase())).or_insert_with(new)
    }

    /// Reads a line of `*NODE` and returns the node's number.
    pub(super) fn read_node(&mut self, line: &str) -> Result<u32, String> {
        let mut fields = fields(line);
        let number = label(fields.next().unwrap_or_default())?;
        let mut point = [0.0; 3];
        for (coordinate, field) in point.iter_mut().zip(fields) {
            *coordinate = real(field)?;
        }
        check_count(self.mesh.points.len() as u64 + 1, "nodes")?;
        match self.nodes.push(number.into()) {
            Ok(_) => {
                self.mesh.points.push(point);
                self.mesh.node_numbers.push(number.into());
            }
            Err(first) if self.mesh.points[first as usize] == point => {}
            Err(_) => return Err(format!("node {number} is defined twice, at different places")),
        }
        Ok(number)
    }

    pub(super) fn add_element(&mut self, number: u32, kind: CellKind, nodes: &[u32]) -> Result<(), String> {
        self.elements.push(number.into()).map_err(|_| format!("element {number} is defined twice"))?;
        let nodes = (0..nodes.len()).map(|node| nodes[abaqus_node(kind, node)]);
        self.mesh.push_cell(number.into(), kind, nodes).map(drop)
    }

    /// Reads a line of `*INSTANCE`: a translation, or two points on an axis and degrees about it.
    pub(super) fn read_motion(&mut self, line: &str) -> Result<(), String> {
        let mut values = fields(line).map(real).collect::<Result<Vec<_>, _>>()?;
        if values.len() <= 3 && self.motions.is_empty() {
            values.resize(3, 0.0);
            self.motions.push((Rotation3::identity(), Vector3::from_column_slice(&values)));
        } else if let ([ax, ay, az, bx, by, bz, degrees], 0 | 1) = (&values[..], self.motions.len()) {
            let (origin, end) = (Vector3::new(*ax, *ay, *az), Vector3::new(*bx, *by, *bz));
            let axis =
                Unit::try_new(end - origin, 0.0).ok_or("the two points of the rotation axis coincide")?;
            let mut matrix = Rotation3::from_axis_angle(&axis, degrees.to_radians()).into_inner();
            // Quarter turns must leave planes of symmetry exactly where they belong.
            matrix.apply(|entry| *entry = if entry.abs() < 1e-15 { 0.0 } else { *entry });
            self.motions.push((Rotation3::from_matrix_unchecked(matrix), origin - matrix * origin));
        } else {
            return Err("an instance takes a translation (3 numbers), then a rotation (7 numbers)".into());
        }
        Ok(())
    }

    pub(super) fn placed(&self, point: [f64; 3]) -> [f64; 3] {
        self.motions
            .iter()
            .fold(Vector3::from(point), |x, (rotation, translation)| rotation * x + translation)
            .into()
    }
}
