//! Solves one Newton step for the displacements and the contact forces together.
//!
//! The true system is not symmetric (slip, follower loads, rotating stress). GMRES solves it, preconditioned
//! by the factors of its symmetric part with the contact forces condensed out. Older factors stay in use for as
//! long as that is cheaper than new ones.

use std::collections::HashMap;
use std::sync::Arc;

use nalgebra::Matrix3;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::factor::{Factor, Pattern};
use super::gmres;
use super::matrices::{Graph, Matrices, add_scaled, dot, times};
use super::stage::Factors;
use crate::contact::method::Equation;
use crate::contact::{Constraint, Status};
use crate::simd::Node;

/// The most iterations with fresh factors.
const MOST_ITERATIONS: usize = 120;

/// Names a constraint from one detection to the next.
pub(super) type Identity = (u32, (u32, u32));

/// The change of the residual, through contact geometry alone, for a change of the displacements.
pub(super) type Geometric<'a> = &'a dyn Fn(&[Node]) -> Vec<Node>;

/// The linearized equations. Vectors hold the nodes, then the constraints.
pub(super) struct Tangent<'a> {
    pub matrices: &'a Matrices,
    pub factors: Factors,
    pub dimension: usize,
    /// 1 in the free directions, else 0.
    pub free: &'a [Node],
    /// Springs to the present position on the bodies that supports do not hold.
    pub tether: &'a [Node],
    pub constraints: &'a [Constraint],
    pub identities: &'a [Identity],
    pub equations: &'a [Equation],
    pub geometric: Option<Geometric<'a>>,
}

impl Tangent<'_> {
    /// Driven directions have no equation, but their displacements count.
    pub(super) fn apply(&self, vector: &[Node]) -> Vec<Node> {
        let ((motion, forces), dimension) = (vector.split_at(self.free.len()), self.dimension);
        let (graph, values, factors) = (&self.matrices.graph, self.matrices.stiffness.data(), self.factors);
        let stiffness = |node: usize| {
            let (neighbours, mut sum) = (graph.of(node), Node::ZERO);
            let rows = values[dimension * dimension * graph.starts[node]..]
                .chunks_exact(dimension * neighbours.len());
            for (axis, row) in rows.take(dimension).enumerate() {
                let blocks = row.chunks_exact(dimension).zip(neighbours);
                sum[axis] = blocks
                    .map(|(block, &other)| {
                        block.iter().zip(motion[other as usize].0).map(|(a, b)| a * b).sum::<f64>()
                    })
                    .sum();
            }
            sum * factors.force + self.tether[node] * motion[node]
        };
        let mut image: Vec<Node> =
            (0..motion.len()).into_par_iter().with_min_len(2048).map(stiffness).collect();
        if factors.acceleration > 0.0 {
            add_scaled(&mut image, &times(&self.matrices.mass, motion), factors.acceleration);
            if let Some(damping) = &self.matrices.damping {
                add_scaled(&mut image, &times(damping, motion), factors.force * factors.velocity);
            }
        }
        for ((constraint, equation), force) in self.constraints.iter().zip(self.equations).zip(forces) {
            constraint.spread(-force.xyz(), &mut image);
            let relative =
                if self.geometric.is_some() { Node::ZERO.xyz() } else { constraint.relative(motion) };
            image.push(equation.apply(force.xyz(), relative).into());
        }
        if let Some(geometric) = self.geometric {
            add_scaled(&mut image, &geometric(motion), 1.0);
        }
        image.iter_mut().zip(self.free).for_each(|(value, &free)| *value = *value * free);
        image
    }
}

/// A closed constraint as it was factored: its force is `inverse * load - stiffness * relative motion`.
#[derive(Clone, Serialize, Deserialize)]
struct Condensed {
    identity: Identity,
    constraint: Constraint,
    status: Status,
    inverse: Matrix3<f64>,
    stiffness: Matrix3<f64>,
}

/// All that factors are made from. A checkpoint keeps it, since they affect the last digits of what follows.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Recipe {
    graph: Graph,
    values: Vec<f64>,
    factors: Factors,
    closed: Vec<Condensed>,
    /// The iterations that they took when fresh, and the extra ones since.
    fresh_iterations: usize,
    wasted: usize,
}

/// The factors of one kind of stage.
#[derive(Default)]
pub(super) struct Solver {
    kept: Option<(Recipe, Factor)>,
    pub factorizations: u64,
}

impl Solver {
    /// Solves until the residual is `target`, or as near as it gets.
    pub(super) fn solve(
        &mut self,
        tangent: &Tangent,
        load: &[Node],
        target: f64,
    ) -> Result<Vec<Node>, &'static str> {
        if let Some((recipe, factor)) = &mut self.kept {
            let (places, changed) = recipe.compare(tangent);
            let budget = factor.pattern.solves_per_factorization();
            let ratio = (tangent.factors.acceleration + f64::MIN_POSITIVE)
                / (recipe.factors.acceleration + f64::MIN_POSITIVE);
            if (0.5..2.0).contains(&ratio) && changed + recipe.wasted <= budget {
                let most = recipe.fresh_iterations + budget;
                let solution = gmres::solve(
                    load,
                    target,
                    most,
                    |vector| tangent.apply(vector),
                    |vector| recipe.invert(factor, tangent, &places, vector),
                );
                recipe.wasted += solution.iterations.saturating_sub(recipe.fresh_iterations + 1);
                if solution.residual <= target {
                    return Ok(solution.values);
                }
            }
        }
        let pattern =
            self.kept.take().map(|kept| kept.1.pattern).filter(|pattern| covers(&pattern.graph, tangent));
        let pattern =
            pattern.map_or_else(|| Pattern::new(coupled(tangent), tangent.dimension).map(Arc::new), Ok)?;
        let mut recipe = Recipe::new(tangent, &pattern);
        let (factor, (places, _)) = (Factor::new(pattern, &recipe.values)?, recipe.compare(tangent));
        let solution = gmres::solve(
            load,
            target,
            MOST_ITERATIONS,
            |vector| tangent.apply(vector),
            |vector| recipe.invert(&factor, tangent, &places, vector),
        );
        recipe.fresh_iterations = solution.iterations.min(30);
        (self.kept, self.factorizations) = (Some((recipe, factor)), self.factorizations + 1);
        if dot(&solution.values, &solution.values).is_finite() {
            Ok(solution.values)
        } else {
            Err("the stiffness is singular")
        }
    }

    pub(super) fn recipe(&self) -> Option<&Recipe> {
        self.kept.as_ref().map(|kept| &kept.0)
    }

    pub(super) fn restore(&mut self, recipe: Option<Recipe>, dimension: usize) -> Result<(), &'static str> {
        let factor = |recipe: &Recipe| {
            Factor::new(Arc::new(Pattern::new(recipe.graph.clone(), dimension)?), &recipe.values)
        };
        self.kept = recipe.map(|recipe| factor(&recipe).map(|factor| (recipe, factor))).transpose()?;
        Ok(())
    }
}

/// A constraint's nodes that can move.
fn mobile<'a>(tangent: &'a Tangent, constraint: &'a Constraint) -> impl Iterator<Item = (u32, f64)> + 'a {
    constraint.weights.iter().copied().filter(|&(node, _)| tangent.free[node as usize] != Node::ZERO)
}

fn covers(graph: &Graph, tangent: &Tangent) -> bool {
    let closed = tangent
        .constraints
        .iter()
        .zip(tangent.equations)
        .filter(|(_, equation)| equation.status != Status::Open);
    let coupled = |constraint| {
        mobile(tangent, constraint).all(|(a, _)| {
            mobile(tangent, constraint).all(|(b, _)| graph.of(a as usize).binary_search(&b).is_ok())
        })
    };
    closed.map(|(constraint, _)| constraint).all(coupled)
}

/// The elements' graph, with the couplings of all constraints, since open ones may close.
fn coupled(tangent: &Tangent) -> Graph {
    let graph = &tangent.matrices.graph;
    let mut lists: Vec<Vec<u32>> = (0..graph.len()).map(|node| graph.of(node).to_vec()).collect();
    for constraint in tangent.constraints {
        mobile(tangent, constraint).for_each(|(node, _)| {
            lists[node as usize].extend(mobile(tangent, constraint).map(|(other, _)| other))
        });
    }
    Graph::new(lists)
}

impl Recipe {
    fn new(tangent: &Tangent, pattern: &Pattern) -> Self {
        let (matrices, factors, d, free) =
            (tangent.matrices, tangent.factors, tangent.dimension, tangent.free);
        let mut values = vec![0.0; pattern.entries()];
        let mut add = |row: u32, column: u32, entry: &dyn Fn(usize, usize) -> f64| {
            let (start, stride) = pattern.graph.block(row as usize, column, d);
            for (i, j) in (0..d).flat_map(|i| (0..d).map(move |j| (i, j))) {
                values[start + i * stride + j] +=
                    free[row as usize][i] * free[column as usize][j] * entry(i, j);
            }
        };
        let stiffness = matrices.stiffness.data();
        for row in 0..matrices.graph.len() {
            for (at, &column) in (matrices.graph.starts[row]..).zip(matrices.graph.of(row)) {
                let [(own, own_stride), (twin, twin_stride)] = [(row, column), (column as usize, row as u32)]
                    .map(|(a, b)| matrices.graph.block(a, b, d));
                let damping = matrices.damping.as_ref().map_or(0.0, |damping| damping.data()[at]);
                let inertia = factors.acceleration * matrices.mass.data()[at]
                    + factors.force * factors.velocity * damping;
                let diagonal = Node::splat(inertia)
                    + if column as usize == row { tangent.tether[row] } else { Node::ZERO };
                add(row as u32, column, &|i, j| {
                    0.5 * factors.force
                        * (stiffness[own + i * own_stride + j] + stiffness[twin + j * twin_stride + i])
                        + f64::from(i == j) * diagonal[i]
                });
            }
        }
        let mut closed = Vec::new();
        for ((constraint, equation), &identity) in
            tangent.constraints.iter().zip(tangent.equations).zip(tangent.identities)
        {
            if equation.status != Status::Open {
                let inverse = equation.by_force.try_inverse().unwrap_or_else(Matrix3::identity);
                let stiffness = (inverse * equation.by_motion).symmetric_part();
                for ((row, a), (column, b)) in mobile(tangent, constraint)
                    .flat_map(|first| mobile(tangent, constraint).map(move |second| (first, second)))
                {
                    add(row, column, &|i, j| a * b * stiffness[(i, j)]);
                }
                closed.push(Condensed {
                    identity,
                    constraint: constraint.clone(),
                    status: equation.status,
                    inverse,
                    stiffness,
                });
            }
        }
        for (node, axis) in (0..free.len())
            .flat_map(|node| (0..d).map(move |axis| (node, axis)))
            .filter(|&(node, axis)| free[node][axis] == 0.0)
        {
            let (start, stride) = pattern.graph.block(node, node as u32, d);
            values[start + axis * stride + axis] = 1.0;
        }
        Self { graph: pattern.graph.clone(), values, factors, closed, fresh_iterations: 0, wasted: 0 }
    }

    /// Where each factored constraint is now, and how many constraints have changed their status.
    fn compare(&self, tangent: &Tangent) -> (Vec<Option<usize>>, usize) {
        let index: HashMap<Identity, usize> = tangent.identities.iter().copied().zip(0..).collect();
        let places: Vec<Option<usize>> =
            self.closed.iter().map(|closed| index.get(&closed.identity).copied()).collect();
        let statuses = || {
            self.closed.iter().zip(&places).map(|(closed, place)| {
                (closed.status, place.map_or(Status::Open, |at| tangent.equations[at].status))
            })
        };
        let closed_now = tangent.equations.iter().filter(|equation| equation.status != Status::Open).count();
        let changed = statuses().filter(|(then, now)| then != now).count() + closed_now
            - statuses().filter(|(_, now)| *now != Status::Open).count();
        (places, changed)
    }

    /// The solution of the factored system. Constraints that it does not have count as open.
    fn invert(
        &self,
        factor: &Factor,
        tangent: &Tangent,
        places: &[Option<usize>],
        load: &[Node],
    ) -> Vec<Node> {
        let mut solution = load.to_vec();
        let (motion, forces) = solution.split_at_mut(tangent.free.len());
        let kept = || self.closed.iter().zip(places).filter_map(|(closed, place)| Some((closed, (*place)?)));
        let mut sources: Vec<&Constraint> = tangent.constraints.iter().collect();
        for (closed, at) in kept() {
            (forces[at], sources[at]) = ((closed.inverse * forces[at].xyz()).into(), &closed.constraint);
        }
        sources.iter().zip(&*forces).for_each(|(constraint, force)| constraint.spread(force.xyz(), motion));
        motion.iter_mut().zip(tangent.free).for_each(|(value, &free)| *value = *value * free);
        factor.solve(motion);
        for (closed, at) in kept() {
            forces[at] -= (closed.stiffness * closed.constraint.relative(motion)).into();
        }
        solution
    }
}
