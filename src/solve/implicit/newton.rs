//! Semismooth Newton's method on one stage: evaluate, choose the active set, solve, search along the step.

use std::time::Instant;

use super::floating::{self, TETHER};
use super::linear::Solver;
use super::matrices::{Matrices, add_scaled, dot, largest};
use super::residual::{Iterate, deform};
use super::stage::{Rule, Stage, State};
use super::tangent::Tangent;
use crate::contact::{Constraint, Status};
use crate::simd::PaddedVec3;
use crate::solve::system::System;

/// Converged when no residual exceeds this share of the largest nodal force, beyond its own round-off.
const TOLERANCE: f64 = 1e-10;
const MOST_ITERATIONS: u32 = 60;
/// Full steps are taken this long while the active set changes; after that the residual must fall.
const PATIENCE: u32 = 25;
/// After this many iterations every constraint keeps its face, so that none hops across a kink for ever.
const FREEZE: u32 = 12;
const HALVINGS: u32 = 5;

pub(super) enum Failure {
    /// A shorter step may help.
    Stalled(String),
    FreeBody(usize),
}

/// What does not change from stage to stage.
pub(super) struct Workspace {
    pub matrices: Matrices,
    /// 1 in the free directions, else 0.
    pub free: Vec<PaddedVec3>,
    pub loose: Vec<bool>,
    /// The largest nodal force of the run so far.
    pub force_scale: f64,
    /// In dynamics, inertia often makes an old stiffness good enough; it is kept until Newton's method slows.
    pub keeps_stiffness: bool,
    /// The largest residual at each iteration of the last stage, over the largest force.
    pub residuals: Vec<f64>,
}

pub(super) struct Newton<'a> {
    pub system: &'a mut System,
    pub workspace: &'a mut Workspace,
    pub solver: &'a mut Solver,
    pub stage: &'a Stage,
    /// The state and the positions at the start of the stage.
    pub state: &'a State,
    pub start: &'a [PaddedVec3],
    pub with_contact: bool,
    /// The diagonal of the tangent.
    pub diagonal: Vec<PaddedVec3>,
}

impl Newton<'_> {
    /// On success the system's positions, stresses and constraints are those of the result.
    pub(super) fn solve(&mut self) -> Result<Iterate, Failure> {
        let (is_static, flight) = (self.stage.rule == Rule::Static, self.stage.duration);
        let mut increment: Vec<PaddedVec3> =
            self.state.velocity.iter().map(|&velocity| velocity * flight).collect();
        let mut activation_tolerance = if is_static { 1e-6 } else { 0.0 };
        if deform(self.system, self.start, &increment, self.stage.duration).is_err() {
            increment.fill(PaddedVec3::ZERO);
            deform(self.system, self.start, &increment, self.stage.duration)?;
        }
        self.assemble(&increment);
        let mut current = self.evaluate(increment, false, activation_tolerance)?;
        let (mut norms, mut slides) = (Vec::<f64>::new(), 0);
        self.workspace.residuals.clear();
        for iteration in 0.. {
            let pending = self.pending(&current);
            let driven = largest(&pending) <= 1e-15 * self.system.extent.max(largest(&current.increment));
            self.workspace
                .residuals
                .push(largest(&current.residual) / current.force_scale.max(f64::MIN_POSITIVE));
            if driven && self.has_converged(&current) {
                break;
            }
            if iteration - slides >= MOST_ITERATIONS || slides > 200 {
                return Err(Failure::Stalled(format!(
                    "Newton's method did not settle, with {} contact points still changing",
                    current.changes
                )));
            }
            let slow =
                self.workspace.residuals.last_chunk().is_some_and(|[before, now]| *now > 1e-2 * before);
            self.workspace.keeps_stiffness &= !(slow && (current.changes == 0 || iteration > 4));
            if iteration > 0 {
                self.assemble(&current.increment);
            }
            let (mut step, drifts) =
                self.correction(&current, &pending, iteration > 0 && driven && current.changes == 0)?;
            let nodes = self.start.len();
            add_scaled(&mut step[..nodes], &pending, 1.0);
            if drifts {
                let mut increment = current.increment;
                floating::slide_to_contact(self.system, self.start, &mut increment, &step[..nodes])
                    .map_err(Failure::FreeBody)?;
                (activation_tolerance, slides) = (1e-3, slides + 1);
                current = self.evaluate(increment, false, activation_tolerance)?;
                continue;
            }
            let norm = dot(&current.residual, &current.residual);
            norms.push(if driven { norm } else { f64::MAX });
            let patient = iteration - slides < PATIENCE;
            let bound =
                if patient { norms.iter().rev().take(3).fold(0.0, |a: f64, &b| a.max(b)) } else { norm };
            let negligible = current.changes == 0 && largest(&step[..nodes]) <= 4e-16 * self.system.extent;
            current = self.search(&current, &step, bound, patient, iteration - slides >= FREEZE)?;
            if negligible && current.changes == 0 {
                break;
            }
        }
        self.workspace.force_scale = self.workspace.force_scale.max(current.force_scale);
        let quick = self.workspace.residuals.windows(2).rev().take(2).all(|pair| pair[1] < 1e-3 * pair[0]);
        self.workspace.keeps_stiffness |=
            !is_static && quick && (2..=4).contains(&self.workspace.residuals.len());
        if self.with_contact {
            self.set_forces(&current, None);
        }
        Ok(current)
    }

    /// Backtracks until no element inverts and the squared residual is below `bound`.
    fn search(
        &mut self,
        current: &Iterate,
        step: &[PaddedVec3],
        bound: f64,
        patient: bool,
        frozen: bool,
    ) -> Result<Iterate, Failure> {
        let (detection_state, nodes) = (self.system.contacts.detection_state.clone(), self.start.len());
        let mut share = 1.0;
        for halving in 0.. {
            let mut increment = current.increment.clone();
            add_scaled(&mut increment, &step[..nodes], share);
            self.set_forces(current, Some((&step[nodes..], share)));
            match self.evaluate(increment, frozen, 0.0) {
                Ok(next)
                    if halving == HALVINGS
                        || (patient && next.changes > 0)
                        || dot(&next.residual, &next.residual) <= bound =>
                {
                    return Ok(next);
                }
                Err(failure) if halving == HALVINGS => return Err(failure),
                _ => self.system.contacts.detection_state.clone_from(&detection_state),
            }
            share *= 0.5;
        }
        unreachable!("the last halving returns")
    }

    /// Writes an iterate's statuses and forces, plus a share of a step, into the tracked constraints.
    fn set_forces(&mut self, iterate: &Iterate, step: Option<(&[PaddedVec3], f64)>) {
        for (index, (tracked, equation)) in
            self.system.contacts.constraints_mut().zip(&iterate.equations).enumerate()
        {
            tracked.history = iterate.constraints[index].history;
            tracked.history.status = equation.status;
            match step {
                Some((forces, share)) => tracked.history.force += forces[index].xyz() * share,
                // A point that only touches carries nothing.
                None if equation.status == Status::Open || tracked.normal_force() <= 0.0 => {
                    (tracked.history.force, tracked.history.status) = Default::default()
                }
                None => {}
            }
        }
    }

    /// The part of the drives' displacements that is still to be applied.
    fn pending(&self, iterate: &Iterate) -> Vec<PaddedVec3> {
        let mut pending = vec![PaddedVec3::ZERO; self.start.len()];
        for (drive, displacement) in self.system.drives.all.iter().zip(&self.stage.driven) {
            drive.nodes.iter().for_each(|&node| {
                pending[node as usize][drive.axis] =
                    displacement - iterate.increment[node as usize][drive.axis]
            });
        }
        pending
    }

    fn assemble(&mut self, increment: &[PaddedVec3]) {
        let (started, matrices, factors, dimension) =
            (Instant::now(), &mut self.workspace.matrices, self.stage.factors, self.system.dimension);
        if !self.workspace.keeps_stiffness {
            matrices.assemble(
                self.system,
                increment,
                [self.stage.time, self.stage.ramp, self.stage.duration],
            );
        }
        // Kept through the stage, so that residuals of different iterations can be compared.
        for node in self.diagonal.len()..increment.len() {
            let ((start, stride), (at, _)) = (
                matrices.graph.block(node, node as u32, dimension),
                matrices.graph.block(node, node as u32, 1),
            );
            let stiffness = (0..dimension)
                .map(|axis| matrices.stiffness.data()[start + axis * stride + axis].abs())
                .sum::<f64>()
                / dimension as f64;
            self.diagonal.push(
                self.workspace.free[node]
                    * (factors.force * stiffness + factors.acceleration * matrices.mass.data()[at]),
            );
        }
        self.system.timings.elements += started.elapsed().as_secs_f64();
    }

    fn allowance(&self, iterate: &Iterate) -> f64 {
        TOLERANCE * iterate.force_scale.max(1e-3 * self.workspace.force_scale)
    }

    fn has_converged(&self, iterate: &Iterate) -> bool {
        let (allowed, (nodes, constraints)) =
            (self.allowance(iterate), iterate.residual.split_at(self.start.len()));
        let noise = 1e-15 * largest(&iterate.increment)
            + if self.system.finite { 1e-16 * self.system.extent } else { 0.0 };
        let balanced = nodes.iter().zip(&self.diagonal).all(|(residual, diagonal)| {
            (0..3).all(|axis| residual[axis].abs() <= allowed + noise * diagonal[axis])
        });
        let holds = |(residual, constraint): (&PaddedVec3, &Constraint)| {
            let trial = self.trial(constraint, &iterate.increment, 0.0);
            residual.xyz().amax() <= allowed + 2.0 * trial.noise * trial.stiffness
        };
        balanced && constraints.iter().zip(&iterate.constraints).all(holds)
    }

    /// The Newton step apart from `pending`, and whether only the tethers resist it. `exact` adds the geometric
    /// terms of contact, which pay only once the active set has settled.
    fn correction(
        &mut self,
        iterate: &Iterate,
        pending: &[PaddedVec3],
        exact: bool,
    ) -> Result<(Vec<PaddedVec3>, bool), Failure> {
        let (started, mut solver, nodes) = (Instant::now(), std::mem::take(self.solver), pending.len());
        let tether: Vec<PaddedVec3> = self
            .diagonal
            .iter()
            .zip(&self.workspace.loose)
            .map(|(&diagonal, &loose)| diagonal * (TETHER * f64::from(loose)))
            .collect();
        let (geometric, closed) = (
            |motion: &[PaddedVec3]| self.geometric(iterate, motion),
            iterate.equations.iter().any(|equation| equation.status != Status::Open),
        );
        // Where the last step gained many digits without them, the next will too.
        let slow = self.workspace.residuals.last_chunk().is_some_and(|[before, now]| *now > 1e-4 * before);
        let tangent = Tangent {
            matrices: &self.workspace.matrices,
            factors: self.stage.factors,
            dimension: self.system.dimension,
            free: &self.workspace.free,
            tether: &tether,
            constraints: &iterate.constraints,
            identities: &iterate.identities,
            equations: &iterate.equations,
            geometric: (exact && closed && slow).then_some(&geometric),
        };
        let mut load: Vec<PaddedVec3> = iterate.residual.iter().map(|&residual| residual * -1.0).collect();
        if largest(pending) > 0.0 {
            let padded: Vec<PaddedVec3> =
                pending.iter().copied().chain(iterate.constraints.iter().map(|_| PaddedVec3::ZERO)).collect();
            add_scaled(&mut load, &tangent.apply(&padded), -1.0);
        }
        let size = dot(&load, &load).sqrt();
        let share = match self.workspace.matrices.is_linear() && !closed {
            true => 1e-12,
            false if iterate.changes > 0 => 1e-4,
            false => (0.1 * largest(&load) / iterate.force_scale).clamp(1e-7, 1e-4),
        };
        let step = solver.solve(
            &tangent,
            &load,
            (share * size).max((0.1 * self.allowance(iterate)).min(1e-2 * size)),
        );
        *self.solver = solver;
        self.system.timings.linear_solver += started.elapsed().as_secs_f64();
        let step = step.map_err(|reason| Failure::Stalled(reason.into()))?;
        let carried: f64 =
            step.iter().zip(&tether).map(|(&motion, &tether)| (motion * tether).xyz().norm()).sum();
        let far = largest(&step[..nodes]) > 0.1 * self.system.contacts.scale.min(1e-2 * self.system.extent);
        let drifts = far && carried > 1e-2 * load.iter().map(|load| load.xyz().norm()).sum::<f64>();
        Ok((step, drifts))
    }
}
