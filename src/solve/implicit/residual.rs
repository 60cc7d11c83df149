//! The equations of a stage at one trial displacement.

use std::time::Instant;

use super::matrices::{add_scaled, dot, largest, times};
use super::newton::{Failure, Newton, Workspace};
use super::stage::State;
use super::tangent::Identity;
use crate::contact::enforcement::{ConstraintTrial, Equation};
use crate::contact::{Aabb, Constraint, Motion};
use crate::element::{ElementTotals, Step};
use crate::simd::PaddedVec3;
use crate::solve::system::System;

/// The equations at one trial.
pub(super) struct Iterate {
    pub increment: Vec<PaddedVec3>,
    pub state: State,
    pub totals: ElementTotals,
    pub constraints: Vec<Constraint>,
    pub identities: Vec<Identity>,
    pub equations: Vec<Equation>,
    /// The nodes', then the constraints'.
    pub residual: Vec<PaddedVec3>,
    pub force_scale: f64,
    /// The number of constraints whose status differs from the one that their force was found for.
    pub changes: usize,
}

/// Takes the positions and the stresses from the committed state to a trial one. Returns minus the internal force.
pub(super) fn deform(
    system: &mut System,
    start: &[PaddedVec3],
    increment: &[PaddedVec3],
    duration: f64,
) -> Result<(ElementTotals, Vec<PaddedVec3>), Failure> {
    let (started, mut force) = (Instant::now(), vec![PaddedVec3::ZERO; increment.len()]);
    system
        .position
        .iter_mut()
        .zip(start)
        .zip(increment)
        .for_each(|((position, &start), &increment)| *position = start + increment);
    system.parts[0].revert();
    let geometry = if system.finite { &system.position } else { &system.reference };
    let totals = system.parts[0].forces(
        geometry,
        increment,
        Step { scale: 1.0, duration, viscous: false },
        &mut force,
    );
    system.timings.elements += started.elapsed().as_secs_f64();
    Ok((
        totals.map_err(|cell| Failure::Stalled(format!("{} turns inside out", system.describe(cell))))?,
        force,
    ))
}

impl Newton<'_> {
    pub(super) fn trial(
        &self,
        constraint: &Constraint,
        increment: &[PaddedVec3],
        activation_tolerance: f64,
    ) -> ConstraintTrial {
        let stage = self.stage;
        let (mut compliance, mut along) = (0.0, 0.0);
        for &(node, weight) in &constraint.weights {
            let (free, stiffness) =
                (self.workspace.free[node as usize], largest(&self.diagonal[node as usize..][..1]));
            compliance += if stiffness > 0.0 { weight * weight / stiffness } else { 0.0 };
            along += weight * weight * free.xyz().dot(&constraint.normal.component_mul(&constraint.normal));
        }
        let (mut motion, mut duration) = (constraint.relative(increment), stage.duration);
        if stage.rule.on_velocity() {
            duration = 1.0 / stage.factors.velocity;
            motion += constraint.relative(&stage.velocity) * duration;
        }
        let stiffness = if along > 1e-6 { 1.0 / compliance } else { 0.0 };
        let noise = 4e-16
            * constraint
                .weights
                .iter()
                .map(|&(node, _)| largest(&self.system.position[node as usize..][..1]))
                .fold(constraint.size, f64::max);
        ConstraintTrial {
            motion,
            duration,
            on_velocity: stage.rule.on_velocity(),
            stiffness,
            noise,
            activation_tolerance,
        }
    }

    fn detect(&mut self, increment: &[PaddedVec3], frozen: bool) {
        let (started, system) = (Instant::now(), &mut *self.system);
        if frozen {
            let moved = system.contacts.moved(&system.position);
            system.contacts.constraints_mut().zip(moved).for_each(|(tracked, moved)| *tracked = moved);
        } else {
            let sweep =
                Aabb::of(system.contacts.contact_nodes().iter().map(|&node| increment[node as usize]))
                    .diagonal();
            let reach = 0.2 * system.contacts.scale.min(system.extent);
            system.contacts.detect_anew(Motion {
                position: &system.position,
                rate: increment,
                elapsed: 1.0,
                travel: 0.0,
                reach,
                sweep: sweep.min(system.extent),
                next: None,
            });
        }
        // S_u: set by an overlap at any iterate, the first of which is free of it, and never unset within a step.
        let noise = 1e-12 * system.extent;
        system
            .contacts
            .constraints_mut()
            .for_each(|constraint| constraint.history.closed |= constraint.overlap() > noise);
        system.timings.contact += started.elapsed().as_secs_f64();
    }

    pub(super) fn evaluate(
        &mut self,
        increment: Vec<PaddedVec3>,
        frozen: bool,
        activation_tolerance: f64,
    ) -> Result<Iterate, Failure> {
        let (totals, internal) = deform(self.system, self.start, &increment, self.stage.duration)?;
        let (stage, zeros) = (self.stage, || vec![PaddedVec3::ZERO; increment.len()]);
        let shifted = |base: &[PaddedVec3], factor: f64| {
            base.iter()
                .zip(&increment)
                .map(|(&base, &increment)| base + increment * factor)
                .collect::<Vec<_>>()
        };
        let (velocity, acceleration) = (
            shifted(&stage.velocity, stage.factors.velocity),
            shifted(&stage.acceleration, stage.factors.acceleration),
        );
        let (external, damping) =
            self.workspace.applied_forces(self.system, stage.time, stage.ramp, &velocity);
        let mut state = State {
            velocity,
            acceleration,
            internal,
            external,
            damping,
            contact: [zeros(), zeros()],
            reaction: zeros(),
        };

        let (mut constraints, mut identities) = (Vec::new(), Vec::new());
        if self.with_contact {
            self.detect(&increment, frozen);
            (constraints, identities) = (
                self.system.contacts.constraints().cloned().collect(),
                self.system.contacts.identities().collect(),
            );
        }
        let equation = |constraint| {
            self.system.contacts.equation(
                constraint,
                &self.trial(constraint, &increment, activation_tolerance),
                None,
            )
        };
        let equations: Vec<Equation> = constraints.iter().map(equation).collect();
        for constraint in &constraints {
            constraint.spread(constraint.normal * constraint.normal_force(), &mut state.contact[0]);
            constraint.spread(constraint.tangential(constraint.history.force), &mut state.contact[1]);
        }
        let (mut residual, weight) =
            (times(&self.workspace.matrices.mass, &state.acceleration), stage.factors.force);
        let force_scale = [&residual, &state.internal, &state.external, &state.contact[0]]
            .map(|field| largest(field))
            .into_iter()
            .fold(0.0, f64::max);
        for (node, residual) in residual.iter_mut().enumerate() {
            let whole = *residual
                - state.force(node) * weight
                - self.state.force(node) * (1.0 - weight)
                - state.contact[0][node]
                - state.contact[1][node];
            *residual = whole * self.workspace.free[node];
            state.reaction[node] = whole - *residual;
        }
        residual.extend(equations.iter().map(|equation| PaddedVec3::from(equation.residual)));
        if !dot(&residual, &residual).is_finite() {
            return Err(Failure::Stalled("the forces are not a number".into()));
        }
        let changes = constraints
            .iter()
            .zip(&equations)
            .filter(|(constraint, equation)| constraint.history.status != equation.status)
            .count();
        Ok(Iterate {
            increment,
            state,
            totals,
            constraints,
            identities,
            equations,
            residual,
            force_scale,
            changes,
        })
    }

    /// The change of the residual, at fixed forces and statuses, for a change of the displacements. Central
    /// differences on the constraints' producers give the terms from turning normals and sliding feet for all
    /// of them alike.
    pub(super) fn geometric(&self, iterate: &Iterate, motion: &[PaddedVec3]) -> Vec<PaddedVec3> {
        let (system, mut change) = (&*self.system, vec![PaddedVec3::ZERO; iterate.residual.len()]);
        // Short beside a face, and beside the motion and the elastic give, which the direction of slip turns with.
        let give = iterate.force_scale / largest(&self.diagonal);
        let (scale, moved) = (system.contacts.scale, largest(&iterate.increment).max(give));
        let length = (1e-4 * moved).max(1e-11 * scale).min(1e-5 * scale) / largest(motion);
        for sign in [-1.0, 1.0].into_iter().filter(|_| length.is_finite()) {
            let (mut position, mut increment, factor) =
                (system.position.clone(), iterate.increment.clone(), 0.5 * sign / length);
            add_scaled(&mut position, motion, sign * length);
            add_scaled(&mut increment, motion, sign * length);
            for (index, constraint) in system.contacts.moved(&position).iter().enumerate() {
                let base = self.trial(&iterate.constraints[index], &iterate.increment, 0.0);
                let trial =
                    ConstraintTrial { motion: self.trial(constraint, &increment, 0.0).motion, ..base };
                constraint.spread(constraint.history.force * -factor, &mut change);
                change[motion.len() + index] += PaddedVec3::from(
                    system
                        .contacts
                        .equation(constraint, &trial, Some(iterate.equations[index].status))
                        .residual,
                ) * factor;
            }
        }
        change
    }
}

impl Workspace {
    /// Loads and gravity, and the damping force.
    pub(super) fn applied_forces(
        &self,
        system: &System,
        time: f64,
        ramp: f64,
        velocity: &[PaddedVec3],
    ) -> (Vec<PaddedVec3>, Vec<PaddedVec3>) {
        let mut external: Vec<PaddedVec3> =
            self.matrices.weights.iter().map(|mass| system.gravity * (ramp * mass)).collect();
        system.loads.visit(time, ramp, system.geometry(), |node, force| external[node as usize] += force);
        let mut damping = vec![PaddedVec3::ZERO; velocity.len()];
        if let Some(matrix) = &self.matrices.damping {
            add_scaled(&mut damping, &times(matrix, velocity), -1.0);
        }
        (external, damping)
    }
}
