//! The passes of a step over the nodes, in fixed ranges of one body each.

use std::ops::Range;

use smallvec::SmallVec;

use super::passes::{Drift, FAR_NODES, Found, Kick, Recount};
use crate::contact::Aabb;
use crate::element::Solids;
use crate::simd::{self, PaddedVec3};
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
    /// Its drift, and its kick.
    pub turns: [Turn; 2],
    /// The boxes of the velocities in the last drift, and after the last kick.
    pub travelled: Aabb,
    pub velocities: Aabb,
    pub sums: Sums,
    pub damping_work: f64,
}

/// When a task takes one of its passes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Turn {
    /// In its chunk's [errand](super::errands).
    NodeHook,
    /// With the other tasks that cannot. The next of those starts this many nodes later.
    Apart(usize),
}

impl Turn {
    /// Where all tasks take the pass apart from their chunks.
    pub(super) const ALL: Self = Self::Apart(FAR_NODES);

    /// How many nodes ahead the pass asks for its fields.
    #[inline(always)]
    fn lead(self) -> usize {
        if let Self::Apart(lead) = self { lead } else { simd::NEAR_NODES }
    }
}

/// What a kick does to all tasks.
#[derive(Clone, PartialEq)]
pub(super) struct Stroke {
    /// The time that the forces act for.
    pub span: f64,
    /// Each drive's speed after it.
    pub speeds: SmallVec<[f64; 8]>,
}

/// Where a kick finds the forces.
pub(super) enum Forces<'a> {
    /// In the place of the new velocities.
    Ahead(Turn),
    /// They are minus a chunk's sums, which are to be left at zero.
    Sums(&'a mut [PaddedVec3]),
    /// A kick with this span has already turned them into velocities.
    Spent(f64),
}

/// What tasks read of the [`System`], which lends out the rest while the elements are at work.
#[derive(Clone, Copy)]
pub(super) struct Inertia<'a> {
    pub mass: &'a [f64],
    /// See [`System::counted_mass`].
    pub counted: &'a [f64],
    pub gravity: PaddedVec3,
}

impl<'a> Inertia<'a> {
    pub(super) fn of(system: &'a System) -> Self {
        Self { mass: &system.mass, counted: system.counted_mass(), gravity: system.gravity }
    }
}

/// Nodes of a task that are held by the same drives.
pub(super) struct Driven {
    pub nodes: Vec<u32>,
    /// Each with its axis.
    pub drives: SmallVec<[(usize, usize); 3]>,
    /// The sum of the nodes' forces.
    pub force: PaddedVec3,
}

impl Driven {
    fn list(system: &System, nodes: Range<usize>) -> Vec<Self> {
        let mut all = Vec::<Self>::new();
        for node in nodes.filter(|&node| system.drives.of(node).next().is_some()) {
            let drives: SmallVec<_> = system.drives.of(node).collect();
            match all.iter_mut().find(|driven| driven.drives == drives) {
                Some(driven) => driven.nodes.push(node as u32),
                None => all.push(Self { nodes: vec![node as u32], drives, force: PaddedVec3::ZERO }),
            }
        }
        all
    }
}

/// Runs `work` on each task with its own nodes of `field`, which starts at the first task.
pub(super) fn for_each(
    tasks: &mut [Task],
    field: &mut [PaddedVec3],
    work: &(impl Fn(&mut Task, &mut [PaddedVec3]) + Sync),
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
    /// Cuts the nodes of a body, or of the obstacles, into tasks. The `borders` are ascending, and no task crosses one.
    pub(super) fn cut(
        system: &System,
        solids: &Solids,
        body: Option<usize>,
        all: Range<usize>,
        borders: &[usize],
    ) -> impl Iterator<Item = Self> {
        let [from, to] = [all.start, all.end].map(|node| borders.partition_point(|&border| border < node));
        let odd = &system.ties.odd_damping;
        let odd_ends = odd
            .iter()
            .map(|odd| odd.0 as usize)
            .filter(|node| all.contains(node))
            .flat_map(|node| [node, node + 1]);
        let mut ends: Vec<usize> =
            borders[from..to].iter().copied().chain(odd_ends).chain([all.start, all.end]).collect();
        ends.sort_unstable();
        ends.dedup();
        let ranges = (1..ends.len()).flat_map(move |index| {
            let (start, end) = (ends[index - 1], ends[index]);
            let length = (end - start).div_ceil((end - start).div_ceil(TASK)).next_multiple_of(2);
            (start..end).step_by(length).map(move |first| first..end.min(first + length))
        });
        ranges.map(move |nodes| {
            let damping = body.map_or(0.0, |body| system.bodies[body].damping);
            let damping = odd
                .binary_search_by_key(&nodes.start, |odd| odd.0 as usize)
                .map_or(damping, |place| odd[place].1);
            let (velocities, sums) = (Aabb::EMPTY, Sums::default());
            Self {
                driven: Driven::list(system, nodes.clone()),
                first_import: solids.first_import(nodes.start),
                nodes,
                body,
                damping,
                turns: [Turn::ALL; 2],
                travelled: velocities,
                velocities,
                sums,
                damping_work: 0.0,
            }
        })
    }

    /// The factors of a kick: `keep * behind + fall + gain * force / mass`. Damping acts on the mean of the two
    /// velocities.
    #[inline(always)]
    fn factors(&self, span: f64, gravity: PaddedVec3) -> (f64, PaddedVec3, f64) {
        let gain = span / (1.0 + 0.5 * span * self.damping);
        (1.0 - gain * self.damping, gravity * gain, gain)
    }

    /// Sums the forces on the driven nodes, which are `sign` times these.
    #[inline(always)]
    fn weigh_drives(&mut self, forces: &[PaddedVec3], sign: f64, counted: &[f64]) {
        for driven in &mut self.driven {
            let mut force = PaddedVec3::ZERO;
            for node in driven.nodes.iter().map(|&node| node as usize - self.nodes.start) {
                force += if counted[node] > 0.0 { forces[node] } else { PaddedVec3::ZERO };
            }
            driven.force = force * PaddedVec3::splat(sign);
        }
    }

    /// Sets the velocities `ahead`, and sums the momentum and the kinetic energy.
    #[inline(always)]
    pub(super) fn kick(
        &mut self,
        inertia: Inertia,
        stroke: &Stroke,
        forces: Forces,
        behind: &[PaddedVec3],
        ahead: &mut [PaddedVec3],
    ) {
        let (first, behind) = (self.nodes.start, &behind[self.nodes.clone()]);
        let (mass, counted) = (&inertia.mass[self.nodes.clone()], &inertia.counted[self.nodes.clone()]);
        let (sums, turn) = match forces {
            Forces::Ahead(turn) => {
                self.weigh_drives(ahead, 1.0, counted);
                (None, turn)
            }
            Forces::Sums(sums) => {
                self.weigh_drives(sums, -1.0, counted);
                (Some(sums), Turn::NodeHook)
            }
            Forces::Spent(span) => {
                let (keep, fall, gain) = self.factors(span, inertia.gravity);
                for ((ahead, &behind), mass) in ahead.iter_mut().zip(behind).zip(mass) {
                    *ahead = (*ahead - behind * keep - fall) * (mass / gain);
                }
                (None, Turn::ALL)
            }
        };
        let ((keep, fall, gain), lead) = (self.factors(stroke.span, inertia.gravity), turn.lead());
        let (mut velocities, mut momentum, mut kinetic) = (Aabb::EMPTY, PaddedVec3::ZERO, PaddedVec3::ZERO);
        if self.body.is_some() {
            Found { velocities, sums: [momentum, kinetic] } =
                simd::dispatch(Kick { ahead, sums, lead, behind, mass, counted, keep, fall, gain });
        }
        for driven in &self.driven {
            let (mut free, mut speeds, mut bounds) = (PaddedVec3::splat(1.0), PaddedVec3::ZERO, Aabb::EMPTY);
            for &(axis, drive) in &driven.drives {
                (free[axis], speeds[axis]) = (0.0, stroke.speeds[drive]);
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
    pub(super) fn renew_sums(&mut self, counted: &[f64], behind: &[PaddedVec3], ahead: &[PaddedVec3]) {
        let [behind, ahead] = [behind, ahead].map(|field| &field[self.nodes.clone()]);
        let found = simd::dispatch(Recount { ahead, behind, counted: &counted[self.nodes.clone()] });
        [self.sums.momentum[1], self.sums.kinetic] = found.sums;
    }

    /// Moves the nodes by `ahead` for `step`, and sums their moment and their momentum, which is then the one
    /// behind. `span` is that of the kick before. Only `ahead` and `counted` are whole fields.
    #[inline(always)]
    pub(super) fn drift(
        &mut self,
        counted: &[f64],
        ([step, span], turn): ([f64; 2], Turn),
        behind: &[PaddedVec3],
        ahead: &[PaddedVec3],
        position: &mut [PaddedVec3],
    ) {
        let (ahead, mass) = (&ahead[self.nodes.clone()], &counted[self.nodes.clone()]);
        let found =
            simd::dispatch(Drift { position, velocity: ahead, counted: mass, step, lead: turn.lead() });
        (self.travelled, [self.sums.momentum[0], self.sums.moment]) = (found.velocities, found.sums);
        if self.damping > 0.0 {
            let mut squares = PaddedVec3::ZERO;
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
