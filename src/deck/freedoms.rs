//! What a node and a degree of freedom stand for in the job.
//!
//! A deck uses nodes that are on no element as reference points, to carry rotations, and to tighten bolts.

use std::collections::HashMap;
use std::ops::Range;

use super::bodies::DeckBodies;
use super::job_text::JobValue;
use super::names::GroupName;
use super::orientations;
use super::translation::Translation;
use crate::element::Geometry;
use crate::mesh::inp::{InpLine, MeshItem};
use crate::model::LocalAxes;
use crate::simd::Vec3;

/// The keys of the six components, in a support and in the term of an equation.
pub(super) const COMPONENT_KEYS: [&str; 6] = ["x", "y", "z", "rx", "ry", "rz"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Subject {
    /// A node of a body.
    Node(u32),
    /// One of the [`DeckFreedoms::points`].
    Point(usize),
    /// The length of the bolt whose card has this index.
    Bolt(usize),
}

impl Subject {
    pub(super) fn node(self) -> Option<u32> {
        if let Self::Node(node) = self { Some(node) } else { None }
    }
}

/// A displacement or, from the `component` 3 on, a rotation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct DeckFreedom {
    pub subject: Subject,
    pub component: usize,
    /// The index of its local axes.
    pub axes: Option<usize>,
}

pub(super) enum PointRole {
    /// Of a rigid body or a coupling.
    Reference,
    /// Of these rigid elements.
    Tool(Vec<u32>),
    /// Of rigid elements that have become an obstacle, and so take no load.
    Obstacle,
    /// A node on no element.
    Free,
}

pub(super) struct DeckPoint {
    pub name: String,
    pub line: InpLine,
    pub place: Vec3,
    pub role: PointRole,
    /// Whether a spring or an equation acts along each axis.
    pub is_joined: [bool; 3],
}

#[derive(Clone)]
enum NodeRole {
    /// Its degrees of freedom are these components of another subject.
    StandsFor(Subject, Range<usize>),
    /// It is on no element, and yet in a rigid body or a coupling.
    Carried,
}

pub(super) struct DeckFreedoms {
    geometry: Geometry,
    /// How many components each node has by its elements: 0, 3 or 6.
    counts: Vec<u8>,
    roles: HashMap<u32, NodeRole>,
    pub points: Vec<DeckPoint>,
    pub axes: Vec<LocalAxes>,
    axes_of_nodes: HashMap<u32, usize>,
}

impl DeckFreedoms {
    pub(super) fn new(into: &mut Translation, bodies: &DeckBodies) -> Self {
        let (mesh, has_faults) = (&into.deck.mesh, !into.faults.is_empty());
        let mut counts = vec![0; mesh.points.len()];
        for cell in 0..into.deck.element_count() {
            // The nodes of an element that was refused raise no further fault.
            let count = bodies.of(cell).map_or(if has_faults { 6 } else { 0 }, |body| {
                if body.is_shell && body.rigid.is_none() { 6 } else { 3 }
            });
            mesh.cells
                .nodes(cell as usize)
                .iter()
                .for_each(|&node| counts[node as usize] = count.max(counts[node as usize]));
        }
        let (mut axes, mut axes_of_nodes) = (Vec::new(), HashMap::new());
        into.each(&["TRANSFORM"], |into, card| {
            let nodes = card.locate(into.deck.nodes(card.scope, card.required("NSET")?))?;
            axes.push(orientations::transform(into, card)?);
            axes_of_nodes.extend(nodes.into_iter().map(|node| (node, axes.len() - 1)));
            Ok(())
        });
        Self {
            geometry: into.geometry,
            counts,
            roles: HashMap::new(),
            points: Vec::new(),
            axes,
            axes_of_nodes,
        }
    }

    pub(super) fn is_on_body(&self, node: u32) -> bool {
        self.counts[node as usize] > 0
    }

    pub(super) fn is_on_shell(&self, node: u32) -> bool {
        self.counts[node as usize] == 6
    }

    pub(super) fn has_local_axes(&self, node: u32) -> bool {
        self.axes_of_nodes.contains_key(&node)
    }

    /// Whether a `node` stands for nothing so far.
    pub(super) fn is_spare(&self, node: u32) -> bool {
        !self.is_on_body(node) && !self.roles.contains_key(&node)
    }

    /// Whether the model's geometry has this `component`.
    pub(super) fn exists(&self, component: usize) -> bool {
        if component < 3 {
            component < self.geometry.dimension()
        } else {
            self.geometry.turning_axes().contains(&(component - 3))
        }
    }

    /// Makes the degrees of freedom of a `node` the `components` of a `subject`.
    pub(super) fn assign(&mut self, node: u32, subject: Subject, components: Range<usize>) {
        self.roles.insert(node, NodeRole::StandsFor(subject, components));
    }

    /// Notes a `node` on no element that is in a rigid body or a coupling.
    pub(super) fn carry(&mut self, node: u32) {
        self.roles.entry(node).or_insert(NodeRole::Carried);
    }

    pub(super) fn add_point(
        &mut self,
        name: String,
        line: &InpLine,
        place: Vec3,
        role: PointRole,
    ) -> Subject {
        self.points.push(DeckPoint { name, line: line.clone(), place, role, is_joined: [false; 3] });
        Subject::Point(self.points.len() - 1)
    }

    /// The freedom that is the `degree` of a `node`, counted from 0, if there is one.
    pub(super) fn find(
        &self,
        into: &Translation,
        node: u32,
        degree: usize,
    ) -> Result<Option<DeckFreedom>, String> {
        let (subject, mut components) = match self.roles.get(&node) {
            Some(NodeRole::StandsFor(subject, components)) => (*subject, components.clone()),
            Some(NodeRole::Carried) => {
                let label = into.node_label(node);
                return Err(format!(
                    "node {label} is in a rigid body or a coupling but on no solid or shell, which \
                     cannot be honoured; use the reference node"
                ));
            }
            None => (Subject::Node(node), 0..usize::from(self.counts[node as usize])),
        };
        let axes = self.axes_of_nodes.get(&node).copied().filter(|_| !matches!(subject, Subject::Bolt(_)));
        Ok(components.nth(degree).filter(|&component| self.exists(component)).map(|component| DeckFreedom {
            subject,
            component,
            axes,
        }))
    }

    /// Makes a free point of a `node` that stands for nothing yet, since a spring or an equation on this `line` has it.
    pub(super) fn require(&mut self, into: &mut Translation, node: u32, line: &InpLine) {
        if self.is_spare(node) {
            let (place, at) = (into.place(node), into.vector(into.place(node)));
            let (name, keys) = into.table("point", &format!("node_{}", into.node_label(node)), line);
            keys.set("at", at);
            let point = self.add_point(name, line, place, PointRole::Free);
            self.assign(node, point, 0..3);
        }
    }

    /// Notes that a spring or an equation acts on a `subject` along each axis that `direction` has a part of.
    pub(super) fn join(&mut self, subject: Subject, direction: Vec3) {
        if let Subject::Point(point) = subject {
            (0..3).for_each(|axis| self.points[point].is_joined[axis] |= direction[axis] != 0.0);
        }
    }

    pub(super) fn is_obstacle(&self, subject: Subject) -> bool {
        matches!(subject, Subject::Point(point) if matches!(self.points[point].role, PointRole::Obstacle))
    }

    /// The unit vector of a `freedom`.
    pub(super) fn direction(&self, into: &Translation, freedom: DeckFreedom) -> Result<Vec3, String> {
        let place = match freedom.subject {
            Subject::Node(node) => into.place(node),
            Subject::Point(point) => self.points[point].place,
            Subject::Bolt(_) => Vec3::zeros(),
        };
        let Some(axes) = freedom.axes else { return Ok(Vec3::ith(freedom.component % 3, 1.0)) };
        self.axes[axes].at(place, freedom.component % 3).ok_or_else(|| {
            "a node on the axis of its *TRANSFORM has no radial or tangential direction".to_owned()
        })
    }

    /// The group of some `subjects`, which are nodes or one point.
    pub(super) fn group(
        &self,
        into: &mut Translation,
        hint: &str,
        subjects: &[Subject],
        line: &InpLine,
    ) -> GroupName {
        if let [Subject::Point(point)] = subjects {
            return GroupName::of_point(&self.points[*point].name);
        }
        let nodes = subjects.iter().filter_map(|subject| subject.node()).map(MeshItem::Node);
        match subjects {
            [Subject::Node(node)] => into.group(&format!("node_{}", into.node_label(*node)), nodes, line),
            _ => into.group(hint, nodes, line),
        }
    }

    /// The term of an equation: a `subject` with a coefficient for each component.
    pub(super) fn term(&self, into: &Translation, subject: Subject, coefficients: [f64; 6]) -> JobValue {
        let about = match subject {
            Subject::Node(node) => Some(("node", JobValue::label(into.node_label(node)))),
            Subject::Point(point) => Some(("group", (&self.points[point].name).into())),
            Subject::Bolt(_) => None,
        };
        let given = (0..6).filter(|&component| coefficients[component] != 0.0 && self.exists(component));
        JobValue::table(
            about
                .into_iter()
                .chain(given.map(|component| (COMPONENT_KEYS[component], coefficients[component].into()))),
        )
    }
}

/// Some `subjects` in lists that can each be a [group](DeckFreedoms::group).
pub(super) fn grouped(subjects: impl IntoIterator<Item = Subject>) -> Vec<Vec<Subject>> {
    let (nodes, others): (Vec<_>, Vec<_>) =
        subjects.into_iter().partition(|subject| matches!(subject, Subject::Node(_)));
    Some(nodes)
        .filter(|nodes| !nodes.is_empty())
        .into_iter()
        .chain(others.into_iter().map(|point| vec![point]))
        .collect()
}
