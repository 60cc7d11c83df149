//! The leapfrog of the bodies that share a clock: forces, a kick to the next velocity, a drift to the next
//! position.
//!
//! A kick's impulse J does the work J . (v- + v+) / 2. The half with v- is booked before the history row of
//! its time and the half with v+ after it, which makes the ledger exact for the kinetic energy m v- . v+ / 2.

use std::ops::Range;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::contact::Bounds;
use crate::element::{Step, Tally};
use crate::simd::{self, Node};
use crate::solve::SolveError;
use crate::solve::ledger::Ledger;
use crate::solve::system::System;

/// Nodes a task, and the fewest that are worth sharing between threads.
const TASK: usize = 2048;
const PARALLEL_NODES: usize = 6000;
/// A stable step below this share of the first one ends the run.
const COLLAPSE: f64 = 1e-4;

/// The step falls this share below a limit that it meets, and rises only after this many calm steps.
const STAIR: f64 = 0.005;
const CALM_STEPS: u32 = 200;

/// Nodes of one body, and what the last pass found on them.
struct Task {
    nodes: Range<usize>,
    damping: f64,
    /// Each drive's nodes here, and the sum of their forces along it.
    driven: Vec<(usize, Vec<u32>, f64)>,
    velocities: Bounds,
    momentum: Node,
    damping_work: f64,
}

/// Runs `work` on each task with its own nodes of `field`, which starts at the first task.
fn for_each_task(tasks: &mut [Task], field: &mut [Node], work: &(impl Fn(&mut Task, &mut [Node]) + Sync)) {
    if tasks.len() > 1 && field.len() >= PARALLEL_NODES {
        let (low, high) = tasks.split_at_mut(tasks.len() / 2);
        let (first, second) = field.split_at_mut(high[0].nodes.start - low[0].nodes.start);
        rayon::join(|| for_each_task(low, first, work), || for_each_task(high, second, work));
    } else {
        let start = tasks.first().map_or(0, |task| task.nodes.start);
        tasks
            .iter_mut()
            .for_each(|task| work(task, &mut field[task.nodes.start - start..task.nodes.end - start]));
    }
}

/// One drive's hold on this part.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Hold {
    mass: f64,
    velocities: [f64; 2],
    reaction: f64,
}

/// All of a part that a checkpoint keeps.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Leap {
    /// The time of the forces, and of the next ones.
    pub time: f64,
    pub next_time: f64,
    /// The length of the step that led to `time`.
    pub behind: f64,
    pub steps: u64,
    /// A step that has been stable throughout the last `calm` steps, and the least limit in them.
    pub stable_step: f64,
    calm: u32,
    least_limit: f64,
    first_stable_step: f64,
    /// The box of the velocities that the last kick gave, without contact.
    pub velocities: Bounds,
    momentum: Node,
    holds: Vec<Hold>,
    pub loads: Vec<(u32, Node)>,
}

impl Leap {
    pub(super) fn ahead(&self) -> f64 {
        self.next_time - self.time
    }

    /// Follows the elements' stability limit in stairs. A step that rose and fell with each vibration would pump
    /// energy into the highest modes, as a child does into a swing.
    fn follow(&mut self, limit: f64) {
        (self.calm, self.least_limit) = (self.calm + 1, self.least_limit.min(limit));
        if self.steps == 0 {
            (self.stable_step, self.first_stable_step) = (limit, limit);
        } else if limit < self.stable_step * (1.0 - 1e-9) {
            self.stable_step = (1.0 - STAIR) * limit;
        } else if self.calm < CALM_STEPS {
            return;
        } else if self.least_limit > (1.0 + 3.0 * STAIR) * self.stable_step {
            self.stable_step = (1.0 - STAIR) * self.least_limit;
        }
        (self.calm, self.least_limit) = (0, limit);
    }

    /// Ends a drift.
    pub(super) fn land(&mut self) {
        (self.time, self.behind, self.steps) = (self.next_time, self.ahead(), self.steps + 1);
    }

    /// The time that the forces act for.
    pub(super) fn span(&self) -> f64 {
        0.5 * (self.behind + self.ahead())
    }
}

pub(super) struct Part {
    index: usize,
    /// Its bodies' nodes, and for the last part the obstacles' too.
    pub nodes: Range<usize>,
    tasks: Vec<Task>,
    viscous: bool,
    pub leap: Leap,
}

impl Part {
    pub(super) fn new(system: &System, index: usize, viscous: bool, velocity: &[Node]) -> Self {
        let mut nodes = system.parts[index].nodes.clone();
        let mut ranges: Vec<_> = system
            .bodies
            .iter()
            .filter(|body| body.part == index)
            .map(|body| (body.nodes.clone(), body.damping))
            .collect();
        if index + 1 == system.parts.len() {
            nodes.end = system.mass.len();
            ranges.push((system.body_nodes()..nodes.end, 0.0));
        }
        let (mut tasks, mut holds) = (Vec::new(), vec![Hold::default(); system.drives.all.len()]);
        for (range, damping) in ranges.into_iter().filter(|(range, _)| !range.is_empty()) {
            let length = range.len().div_ceil(range.len().div_ceil(TASK).next_power_of_two());
            for nodes in range.clone().step_by(length).map(|start| start..range.end.min(start + length)) {
                let mut driven = Vec::new();
                for (index, (drive, hold)) in system.drives.all.iter().zip(&mut holds).enumerate() {
                    let [from, to] = [nodes.start, nodes.end]
                        .map(|limit| drive.nodes.partition_point(|&node| (node as usize) < limit));
                    if from < to {
                        hold.mass +=
                            drive.nodes[from..to].iter().map(|&node| system.mass[node as usize]).sum::<f64>();
                        hold.velocities = [velocity[drive.nodes[from] as usize][drive.axis]; 2];
                        driven.push((index, drive.nodes[from..to].to_vec(), 0.0));
                    }
                }
                tasks.push(Task {
                    nodes,
                    damping,
                    driven,
                    velocities: Bounds::EMPTY,
                    momentum: Node::ZERO,
                    damping_work: 0.0,
                });
            }
        }
        let momentum = nodes.clone().fold(Node::ZERO, |sum, node| sum + velocity[node] * system.mass[node]);
        Self {
            index,
            nodes,
            tasks,
            viscous,
            leap: Leap { momentum, holds, stable_step: f64::MAX, ..Leap::default() },
        }
    }

    /// Advances the stresses by the step that has just been drifted with `velocity`, and starts `force`.
    pub(super) fn find_forces(
        &mut self,
        system: &mut System,
        velocity: &[Node],
        force: &mut [Node],
    ) -> Result<Tally, SolveError> {
        let (started, leap) = (Instant::now(), &mut self.leap);
        force[system.body_nodes().clamp(self.nodes.start, self.nodes.end)..self.nodes.end].fill(Node::ZERO);
        let geometry = if system.finite { &system.position } else { &system.reference };
        // At time 0 nothing moves, but the viscosity already limits the step.
        let step = Step {
            scale: leap.behind,
            duration: if leap.steps == 0 { 1.0 } else { leap.behind },
            viscous: self.viscous,
        };
        let tally = system.parts[self.index]
            .update(geometry, velocity, step, force)
            .map_err(|cell| system.failure(cell, leap.time))?;
        system.timings.elements += started.elapsed().as_secs_f64();
        leap.follow(tally.stable_step());
        let (element, time) =
            (|| system.describe(system.parts[self.index].critical_cell(system.geometry())), leap.time);
        if !(tally.internal + tally.hourglass + tally.viscous).is_finite() {
            return Err(SolveError::NotANumber { element: element(), time });
        }
        if leap.stable_step < COLLAPSE * leap.first_stable_step {
            return Err(SolveError::Collapsed { element: element(), time, step: leap.stable_step });
        }
        leap.loads.clear();
        let own = |node: u32| self.nodes.contains(&(node as usize));
        system.loads.visit(time, 1.0, system.geometry(), own, |node, load| leap.loads.push((node, load)));
        leap.loads.iter().for_each(|&(node, load)| force[node as usize] += load);
        Ok(tally)
    }

    /// Turns the forces in `ahead` into the velocities up to `next_time`, without contact.
    /// `whole` says that the forces across chunks have been added.
    pub(super) fn kick(
        &mut self,
        system: &System,
        next_time: f64,
        behind: &[Node],
        ahead: &mut [Node],
        whole: bool,
    ) {
        self.leap.next_time = next_time;
        let (time, step, span, solids) =
            (self.leap.time, self.leap.ahead(), self.leap.span(), &system.parts[self.index]);
        for (hold, drive) in self.leap.holds.iter_mut().zip(&system.drives.all) {
            hold.velocities = [hold.velocities[1], drive.velocity(time, step)];
            hold.reaction =
                hold.mass * ((hold.velocities[1] - hold.velocities[0]) / span - system.gravity[drive.axis]);
        }
        let holds = &self.leap.holds;
        let kick = |task: &mut Task, ahead: &mut [Node]| {
            simd::vectorized(
                #[inline(always)]
                || {
                    let first = task.nodes.start;
                    if !whole {
                        solids.complete(first, ahead);
                    }
                    for (drive, nodes, sum) in &mut task.driven {
                        let axis = system.drives.all[*drive].axis;
                        *sum = nodes.iter().map(|&node| ahead[node as usize - first][axis]).sum();
                    }
                    // Damping acts on the mean of the two velocities.
                    let gain = span / (1.0 + 0.5 * span * task.damping);
                    let (keep, fall, mut velocities) =
                        (1.0 - gain * task.damping, system.gravity * gain, Bounds::EMPTY);
                    if first < system.body_nodes() {
                        for ((ahead, &behind), &mass) in ahead
                            .iter_mut()
                            .zip(&behind[task.nodes.clone()])
                            .zip(&system.mass[task.nodes.clone()])
                        {
                            *ahead = behind * keep + fall + *ahead * (gain / mass);
                            velocities = velocities.with(*ahead);
                        }
                    }
                    for (drive, nodes, _) in &task.driven {
                        let (axis, speed) = (system.drives.all[*drive].axis, holds[*drive].velocities[1]);
                        nodes.iter().for_each(|&node| ahead[node as usize - first][axis] = speed);
                        (velocities.low[axis], velocities.high[axis]) =
                            (velocities.low[axis].min(speed), velocities.high[axis].max(speed));
                    }
                    task.velocities = velocities;
                },
            );
        };
        for_each_task(&mut self.tasks, &mut ahead[self.nodes.clone()], &kick);
        for (drive, _, sum) in self.tasks.iter().flat_map(|task| &task.driven) {
            self.leap.holds[*drive].reaction -= sum;
        }
        self.leap.velocities = self.velocities();
    }

    fn velocities(&self) -> Bounds {
        self.tasks.iter().fold(Bounds::EMPTY, |all, task| all.merge(task.velocities))
    }

    /// The power of loads, gravity and drives at the velocities before the kick (0) or after the drift (1).
    pub(super) fn power(&self, half: usize, system: &System, velocity: &[Node]) -> f64 {
        let leap = &self.leap;
        let loads = leap.loads.iter().map(|&(node, load)| load.dot(velocity[node as usize]));
        system.gravity.dot(leap.momentum)
            + loads.chain(leap.holds.iter().map(|hold| hold.reaction * hold.velocities[half])).sum::<f64>()
    }

    /// Books the drives' reactions, apart from contact, as acting for `duration`.
    pub(super) fn add_reactions(&self, duration: f64, ledger: &mut Ledger) {
        ledger
            .drive_impulses
            .iter_mut()
            .zip(&self.leap.holds)
            .for_each(|(impulse, hold)| *impulse += hold.reaction * duration);
    }

    /// Moves the nodes to the next time, and books the damping. Returns the velocities' box.
    pub(super) fn drift(
        &mut self,
        system: &mut System,
        behind: &[Node],
        ahead: &[Node],
        ledger: &mut Ledger,
    ) -> Bounds {
        let (step, span, falls, mass) =
            (self.leap.ahead(), self.leap.span(), system.gravity != Node::ZERO, &system.mass);
        let drift = |task: &mut Task, position: &mut [Node]| {
            simd::vectorized(
                #[inline(always)]
                || {
                    let (ahead, mass) = (&ahead[task.nodes.clone()], &mass[task.nodes.clone()]);
                    let mut velocities = Bounds::EMPTY;
                    for (position, &velocity) in position.iter_mut().zip(ahead) {
                        *position += velocity * step;
                        velocities = velocities.with(velocity);
                    }
                    task.velocities = velocities;
                    if falls || task.damping > 0.0 {
                        let (mut momentum, mut squares) = (Node::ZERO, Node::ZERO);
                        for ((&ahead, &behind), &mass) in
                            ahead.iter().zip(&behind[task.nodes.clone()]).zip(mass)
                        {
                            momentum += ahead * mass;
                            squares += (ahead + behind) * (ahead + behind) * mass;
                        }
                        // Driven directions are not damped.
                        for (drive, nodes, _) in &task.driven {
                            let axis = system.drives.all[*drive].axis;
                            for &node in nodes {
                                let local = node as usize - task.nodes.start;
                                squares[axis] -=
                                    (ahead[local][axis] + behind[node as usize][axis]).powi(2) * mass[local];
                            }
                        }
                        (task.momentum, task.damping_work) =
                            (momentum, 0.25 * span * task.damping * squares.sum());
                    }
                },
            );
        };
        for_each_task(&mut self.tasks, &mut system.position[self.nodes.clone()], &drift);
        self.leap.momentum = self.tasks.iter().fold(Node::ZERO, |sum, task| sum + task.momentum);
        ledger.damping += self.tasks.iter().map(|task| task.damping_work).sum::<f64>();
        self.velocities()
    }
}
