//! The passes of a step over the nodes, in fixed ranges of one body each.

use std::ops::Range;

use smallvec::SmallVec;

use super::passes::{Drift, Found, Kick, Recount};
use crate::contact::Bounds;
use crate::element::Solids;
use crate::simd::{self, Node};
use crate::solve::history::Sums;
use crate::solve::system::System;

/// Nodes a task, and the fewest that are worth sharing between threads.
const TASK: usize = 256;
const PARALLEL_NODES: usize = 6000;

/// Nodes of one body, and what the last passes found on them.
pub(super) struct Task {
    pub nodes: Range<usize>,
    /// `None` for obstacles.
    pub body: Option<usize>,
    damping: f64,
    /// See [`Solids::complete`].
    pub first_import: usize,
    pub driven: Vec<Driven>,
    pub velocities: Bounds,
    pub sums: Sums,
    pub damping_work: f64,
}

/// Nodes of a task that are held by the same drives.
pub(super) struct Driven {
    pub nodes: Vec<u32>,
    /// Each with its axis.
    pub drives: SmallVec<[(usize, usize); 3]>,
    /// The sum of the nodes' forces.
    pub force: Node,
}

impl Driven {
    fn list(system: &System, nodes: Range<usize>) -> Vec<Self> {
        let mut all = Vec::<Self>::new();
        for node in nodes.filter(|&node| system.drives.of(node).next().is_some()) {
            let drives: SmallVec<_> = system.drives.of(node).collect();
            match all.iter_mut().find(|driven| driven.drives == drives) {
                Some(driven) => driven.nodes.push(node as u32),
                None => all.push(Self { nodes: vec![node as u32], drives, force: Node::ZERO }),
            }
        }
        all
    }
}

/// Runs `work` on each task with its own nodes of `field`, which starts at the first task.
pub(super) fn for_each(
    tasks: &mut [Task],
    field: &mut [Node],
    work: &(impl Fn(&mut Task, &mut [Node]) + Sync),
) {
    if tasks.len() > 1 && field.len() >= PARALLEL_NODES {
        let (low, high) = tasks.split_at_mut(tasks.len() / 2);
        let (first, second) = field.split_at_mut(high[0].nodes.start - low[0].nodes.start);
        rayon::join(|| for_each(low, first, work), || for_each(high, second, work));
    } else {
        let start = tasks.first().map_or(0, |task| task.nodes.start);
        for task in tasks {
            work(task, &mut field[task.nodes.start - start..task.nodes.end - start]);
        }
    }
}

impl Task {
    /// Cuts the nodes of a body, or of the obstacles, into tasks.
    pub(super) fn cut(
        system: &System,
        solids: &Solids,
        body: Option<usize>,
        all: Range<usize>,
    ) -> impl Iterator<Item = Self> {
        let length = all.len().div_ceil(all.len().div_ceil(TASK).max(1)).max(1);
        let odd = &system.ties.odd_damping;
        let odd_ends = odd
            .iter()
            .map(|odd| odd.0 as usize)
            .filter(|node| all.contains(node))
            .flat_map(|node| [node, node + 1]);
        let mut ends: Vec<usize> = all.clone().step_by(length).chain(odd_ends).chain([all.end]).collect();
        ends.sort_unstable();
        ends.dedup();
        (1..ends.len()).map(move |index| {
            let nodes = ends[index - 1]..ends[index];
            let damping = body.map_or(0.0, |body| system.bodies[body].damping);
            let damping = odd
                .binary_search_by_key(&nodes.start, |odd| odd.0 as usize)
                .map_or(damping, |place| odd[place].1);
            let (velocities, sums) = (Bounds::EMPTY, Sums::default());
            Self {
                driven: Driven::list(system, nodes.clone()),
                first_import: solids.first_import(nodes.start),
                nodes,
                body,
                damping,
                velocities,
                sums,
                damping_work: 0.0,
            }
        })
    }

    /// Turns the forces in `ahead` into velocities, and sums the momentum and the kinetic energy. `speed` is that
    /// of each drive.
    #[inline(always)]
    pub(super) fn kick(
        &mut self,
        system: &System,
        span: f64,
        speed: impl Fn(usize) -> f64,
        behind: &[Node],
        ahead: &mut [Node],
    ) {
        let (first, behind, counted) =
            (self.nodes.start, &behind[self.nodes.clone()], &system.counted_mass()[self.nodes.clone()]);
        for driven in &mut self.driven {
            let mut force = Node::ZERO;
            for node in driven.nodes.iter().map(|&node| node as usize - first) {
                force += if counted[node] > 0.0 { ahead[node] } else { Node::ZERO };
            }
            driven.force = force;
        }
        // Damping acts on the mean of the two velocities.
        let gain = span / (1.0 + 0.5 * span * self.damping);
        let (keep, fall) = (1.0 - gain * self.damping, system.gravity * gain);
        let (mut velocities, mut momentum, mut kinetic) = (Bounds::EMPTY, Node::ZERO, Node::ZERO);
        if self.body.is_some() {
            let mass = &system.mass[self.nodes.clone()];
            Found { velocities, sums: [momentum, kinetic] } =
                simd::dispatch(Kick { ahead, behind, mass, counted, keep, fall, gain });
        }
        for driven in &self.driven {
            let (mut free, mut speeds, mut bounds) = (Node::splat(1.0), Node::ZERO, Bounds::EMPTY);
            for &(axis, drive) in &driven.drives {
                (free[axis], speeds[axis]) = (0.0, speed(drive));
                (bounds.low[axis], bounds.high[axis]) = (speeds[axis], speeds[axis]);
            }
            for node in driven.nodes.iter().map(|&node| node as usize - first) {
                let new = ahead[node] * free + speeds;
                let gain = (new - std::mem::replace(&mut ahead[node], new)) * counted[node];
                (momentum, kinetic) = (momentum + gain, kinetic + gain * behind[node]);
            }
            velocities = velocities.merge(bounds);
        }
        (self.velocities, self.sums.momentum[1], self.sums.kinetic) = (velocities, momentum, kinetic);
    }

    /// Sums again what a change of the velocities `ahead` has made stale.
    pub(super) fn renew_sums(&mut self, counted: &[f64], behind: &[Node], ahead: &[Node]) {
        let [behind, ahead] = [behind, ahead].map(|field| &field[self.nodes.clone()]);
        let found = simd::dispatch(Recount { ahead, behind, counted: &counted[self.nodes.clone()] });
        [self.sums.momentum[1], self.sums.kinetic] = found.sums;
    }

    /// Moves the nodes by `ahead` for `step`, and sums their moment and their momentum, which is then the one
    /// behind. `span` is that of the kick before.
    #[inline(always)]
    pub(super) fn drift(
        &mut self,
        system: &System,
        [step, span]: [f64; 2],
        behind: &[Node],
        ahead: &[Node],
        position: &mut [Node],
    ) {
        let (ahead, mass) = (&ahead[self.nodes.clone()], &system.counted_mass()[self.nodes.clone()]);
        let found = simd::dispatch(Drift { position, velocity: ahead, counted: mass, step });
        (self.velocities, [self.sums.momentum[0], self.sums.moment]) = (found.velocities, found.sums);
        if self.damping > 0.0 {
            let (behind, mut squares) = (&behind[self.nodes.clone()], Node::ZERO);
            for ((&ahead, &behind), &mass) in ahead.iter().zip(behind).zip(mass) {
                squares += (ahead + behind) * (ahead + behind) * mass;
            }
            // Driven directions are not damped.
            for Driven { nodes, drives, .. } in &self.driven {
                for node in nodes.iter().map(|&node| node as usize - self.nodes.start) {
                    for &(axis, _) in drives {
                        squares[axis] -= (ahead[node][axis] + behind[node][axis]).powi(2) * mass[node];
                    }
                }
            }
            self.damping_work = 0.25 * span * self.damping * squares.sum();
        }
    }
}
