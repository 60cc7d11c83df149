//! The tangent's symmetric part as a sparse matrix, with the forces of the closed constraints and of the links condensed
//! out, and the followers eliminated.

use nalgebra::Matrix3;
use serde::{Deserialize, Serialize};

use super::elimination::Elimination;
use super::tangent::{ConstraintId, Tangent};
use crate::contact::enforcement::ContactEquation;
use crate::contact::{Constraint, Status};
use crate::simd::PaddedVec3;
use crate::solve::assembly::{AssemblyView, Link};
use crate::solve::linear::NodeGraph;
use crate::solve::tolerances::assembly::LINK_REGULARIZATION;
use crate::solve::tolerances::linear::SOFT_COMPLIANCE;

/// How a matrix has the constraints.
#[derive(Clone, Copy)]
pub(super) enum Condensation<'a> {
    /// As stiff as they are.
    Exact,
    /// Contact and links are about as stiff as their nodes, which suits multigrid. GMRES makes up the difference.
    Soft,
    /// Contact is as soft, and the constraints with these indices have rows of their own after those of the nodes.
    Bordered(&'a [usize]),
}

/// A closed constraint as the matrix has it: its force is `inverse * load - stiffness * relative motion`.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct CondensedConstraint {
    pub id: ConstraintId,
    pub status: Status,
    constraint: Constraint,
    inverse: Matrix3<f64>,
    stiffness: Matrix3<f64>,
}

/// What turns a load on all unknowns into one on the nodes, and their motion back into all unknowns.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Condensed {
    pub closed: Vec<CondensedConstraint>,
    /// Each link with the stiffness of its nodes, and the links' compliance over that of those nodes.
    links: Vec<(Link, f64)>,
    link_compliance: f64,
    elimination: Elimination,
}

/// The inverse and the stiffness of a closed constraint that yields by `compliance` times its nodes' more than it does.
pub(super) fn condense(equation: &ContactEquation, compliance: f64) -> (Matrix3<f64>, Matrix3<f64>) {
    let by_force = equation.by_force + equation.by_motion * (compliance / equation.nodal_stiffness);
    let inverse = by_force.try_inverse().unwrap_or_else(Matrix3::identity);
    (inverse, (inverse * equation.by_motion).symmetric_part())
}

/// The nodes of a constraint that have a free axis, with their weights.
fn mobile<'a>(tangent: &'a Tangent, constraint: &'a Constraint) -> impl Iterator<Item = (u32, f64)> + 'a {
    constraint.weights.iter().copied().filter(|&(node, _)| tangent.free[node as usize] != PaddedVec3::ZERO)
}

fn sparse_links(tangent: &Tangent) -> Vec<Link> {
    let AssemblyView { assembly, position, reference, .. } = tangent.assembly.view;
    assembly.sparse_links(position, reference)
}

/// The nodes that have the unknowns of some `nodes`.
fn unknowns(tangent: &Tangent, nodes: impl Iterator<Item = u32>) -> Vec<u32> {
    let mobile = nodes.filter(|&node| tangent.free[node as usize] != PaddedVec3::ZERO);
    mobile.flat_map(|node| tangent.assembly.elimination.unknowns(node)).collect()
}

/// For the constraints with these `indices` and then for each link, the nodes whose unknowns it couples.
fn coupled(tangent: &Tangent, indices: impl Iterator<Item = usize>) -> impl Iterator<Item = Vec<u32>> {
    let of_constraints = indices
        .map(|index| unknowns(tangent, tangent.constraints[index].weights.iter().map(|weight| weight.0)));
    of_constraints.chain(sparse_links(tangent).into_iter().map(|link| unknowns(tangent, link.nodes())))
}

/// Whether `graph` couples the nodes of every closed constraint and of every link.
pub(super) fn covers(graph: &NodeGraph, tangent: &Tangent) -> bool {
    coupled(tangent, tangent.closed()).all(|nodes| {
        nodes.iter().all(|&a| nodes.iter().all(|b| graph.of(a as usize).binary_search(b).is_ok()))
    })
}

/// The elements' graph, with the couplings of the links and of the constraints that are closed or may well close.
pub(super) fn graph(tangent: &Tangent) -> NodeGraph {
    let (graph, elimination) = (&tangent.matrices.graph, tangent.assembly.elimination);
    let mut lists = vec![Vec::<u32>::new(); graph.len()];
    for node in 0..graph.len() {
        for row in elimination.unknowns(node as u32) {
            lists[row as usize].extend(graph.of(node).iter().flat_map(|&other| elimination.unknowns(other)));
        }
    }
    coupled(tangent, tangent.closed().chain(tangent.may_close()))
        .for_each(|nodes| NodeGraph::couple(&mut lists, &nodes));
    NodeGraph::new(lists)
}

/// A `graph` with a further node for each constraint of the `border`.
pub(super) fn with_border(graph: &NodeGraph, tangent: &Tangent, border: &[usize]) -> NodeGraph {
    let mut lists: Vec<Vec<u32>> = (0..graph.len()).map(|node| graph.of(node).to_vec()).collect();
    for nodes in coupled(tangent, border.iter().copied()).take(border.len()) {
        let own = lists.len() as u32;
        nodes.iter().for_each(|&node| lists[node as usize].push(own));
        lists.push(nodes);
    }
    NodeGraph::new(lists)
}

/// The values of a matrix as they are summed.
struct Assembler<'a> {
    graph: &'a NodeGraph,
    dimension: usize,
    free: &'a [PaddedVec3],
    elimination: &'a Elimination,
    values: Vec<f64>,
}

impl Assembler<'_> {
    /// Adds the block of two nodes, whose `entry` is given by row and column.
    #[inline]
    fn add(&mut self, row: u32, column: u32, entry: impl Fn(usize, usize) -> f64) {
        if !(self.elimination.has(row) || self.elimination.has(column)) {
            return self.add_to_unknowns(row, column, entry);
        }
        let block = Matrix3::from_fn(|i, j| if i.max(j) < self.dimension { entry(i, j) } else { 0.0 });
        for (row, left) in self.elimination.terms(row) {
            for (column, right) in self.elimination.terms(column) {
                let product = left.tr_mul(&block) * right;
                self.add_to_unknowns(row, column, |i, j| product[(i, j)]);
            }
        }
    }

    #[inline]
    fn add_to_unknowns(&mut self, row: u32, column: u32, entry: impl Fn(usize, usize) -> f64) {
        let (start, stride) = self.graph.block(row as usize, column, self.dimension);
        let [rows, columns] =
            [row, column].map(|node| self.free.get(node as usize).copied().unwrap_or(PaddedVec3::splat(1.0)));
        for i in 0..self.dimension {
            (0..self.dimension)
                .for_each(|j| self.values[start + i * stride + j] += rows[i] * columns[j] * entry(i, j));
        }
    }

    /// Adds the elements' stiffness, damping and inertia, and the springs.
    fn add_elements(&mut self, tangent: &Tangent) {
        let (matrices, coefficients) = (tangent.matrices, tangent.coefficients);
        let stiffness = |at: usize| {
            matrices.stiffness[at] + coefficients.velocity * matrices.viscous.get(at).unwrap_or(&0.0)
        };
        for row in 0..matrices.graph.len() {
            for (at, &column) in (matrices.graph.starts[row]..).zip(matrices.graph.of(row)) {
                let [(own, own_stride), (twin, twin_stride)] = [(row, column), (column as usize, row as u32)]
                    .map(|(a, b)| matrices.graph.block(a, b, self.dimension));
                let damping = matrices.damping.as_ref().map_or(0.0, |damping| damping.data()[at]);
                let inertia = coefficients.acceleration * matrices.mass.data()[at]
                    + coefficients.force * coefficients.velocity * damping;
                let diagonal = PaddedVec3::splat(inertia)
                    + if column as usize == row { tangent.springs[row] } else { PaddedVec3::ZERO };
                self.add(row as u32, column, |i, j| {
                    0.5 * coefficients.force
                        * (stiffness(own + i * own_stride + j) + stiffness(twin + j * twin_stride + i))
                        + f64::from(i == j) * diagonal[i]
                });
            }
        }
    }

    /// Adds the weights B of the constraints of the `border`, and minus their nodes' compliance on its diagonal.
    fn add_border(&mut self, tangent: &Tangent, border: &[usize]) {
        for (own, &index) in (self.free.len() as u32..).zip(border) {
            for (node, weight) in mobile(tangent, &tangent.constraints[index]) {
                self.add(own, node, |i, j| f64::from(i == j) * weight);
                self.add(node, own, |i, j| f64::from(i == j) * weight);
            }
            self.add(own, own, |i, j| -f64::from(i == j) / tangent.equations[index].nodal_stiffness);
        }
    }
}

impl Condensed {
    /// The values of a `tangent` on a `graph`, and what is condensed in them. A border takes the place of the latter's
    /// constraints.
    pub(super) fn new(tangent: &Tangent, graph: &NodeGraph, condensation: Condensation) -> (Self, Vec<f64>) {
        let (dimension, free, elimination) =
            (tangent.dimension, tangent.free, tangent.assembly.elimination.symmetric());
        let (compliance, link_compliance) = match condensation {
            Condensation::Exact => (0.0, LINK_REGULARIZATION),
            Condensation::Soft => (SOFT_COMPLIANCE, SOFT_COMPLIANCE),
            Condensation::Bordered(_) => (SOFT_COMPLIANCE, LINK_REGULARIZATION),
        };
        let mut matrix = Assembler {
            graph,
            dimension,
            free,
            elimination: &elimination,
            values: vec![0.0; graph.entries(dimension)],
        };
        matrix.add_elements(tangent);
        let mut closed = Vec::new();
        for index in tangent.closed() {
            let (constraint, equation) = (&tangent.constraints[index], &tangent.equations[index]);
            let (inverse, stiffness) = condense(equation, compliance);
            for (row, a) in mobile(tangent, constraint) {
                mobile(tangent, constraint)
                    .for_each(|(column, b)| matrix.add(row, column, |i, j| a * b * stiffness[(i, j)]));
            }
            let (id, status) = (tangent.constraint_ids[index], equation.status);
            closed.push(CondensedConstraint {
                id,
                status,
                constraint: constraint.clone(),
                inverse,
                stiffness,
            });
        }
        if let Condensation::Bordered(border) = condensation {
            matrix.add_border(tangent, border);
            closed.clear();
        }
        let links: Vec<(Link, f64)> =
            sparse_links(tangent).into_iter().zip(tangent.assembly.stiffnesses.iter().copied()).collect();
        for (link, stiffness) in &links {
            let terms = || link.terms().filter(|term| free[term.0 as usize] != PaddedVec3::ZERO);
            for ((row, left), (column, right)) in
                terms().flat_map(|left| terms().map(move |right| (left, right)))
            {
                let product = left.tr_mul(&right) * (stiffness / link_compliance);
                matrix.add(row, column, |i, j| product[(i, j)]);
            }
        }
        elimination
            .rotational_stiffnesses()
            .for_each(|(node, block)| matrix.add(node, node, |i, j| block[(i, j)]));
        let mut values = matrix.values;
        for (node, axis) in (0..free.len())
            .flat_map(|node| (0..dimension).map(move |axis| (node, axis)))
            .filter(|&(node, axis)| free[node][axis] == 0.0 || elimination.has(node as u32))
        {
            let (start, stride) = graph.block(node, node as u32, dimension);
            values[start + axis * stride + axis] = 1.0;
        }
        (Self { closed, links, link_compliance, elimination }, values)
    }

    /// Turns a load on all unknowns of a `tangent` into the `solution` of the condensed system. `solve` does so for the
    /// nodes, and is given the forces of the constraints too. The closed ones are now at these `places`, and all others
    /// count as open.
    pub(super) fn invert(
        &self,
        tangent: &Tangent,
        places: &[Option<usize>],
        solution: &mut [PaddedVec3],
        solve: impl FnOnce(&mut [PaddedVec3], &mut [PaddedVec3]),
    ) {
        let (motion, forces) = solution.split_at_mut(tangent.free.len());
        let (forces, multipliers) = forces.split_at_mut(tangent.constraints.len());
        let kept = || self.closed.iter().zip(places).filter_map(|(closed, place)| Some((closed, (*place)?)));
        let mut sources: Vec<&Constraint> = tangent.constraints.iter().collect();
        for (closed, at) in kept() {
            (forces[at], sources[at]) = ((closed.inverse * forces[at].xyz()).into(), &closed.constraint);
        }
        for (constraint, force) in sources.iter().zip(&*forces).filter(|pair| *pair.1 != PaddedVec3::ZERO) {
            constraint.add_nodal_forces(force.xyz(), motion);
        }
        for ((link, _), multiplier) in self.links.iter().zip(&mut *multipliers) {
            *multiplier = *multiplier * self.link_compliance.recip();
            link.add_forces(*multiplier, motion);
        }
        self.elimination.reduce(motion);
        motion.iter_mut().zip(tangent.free).for_each(|(value, &free)| *value = *value * free);
        solve(motion, forces);
        self.elimination.expand(motion);
        for ((link, stiffness), multiplier) in self.links.iter().zip(multipliers) {
            *multiplier -= link.change(motion) * (stiffness / self.link_compliance);
        }
        for (closed, at) in kept() {
            forces[at] -= (closed.stiffness * closed.constraint.relative(motion)).into();
        }
    }
}
