//! The equations of a substep at one trial displacement.

use std::time::Instant;

use super::matrices::SystemMatrices;
use super::substep::{NodalState, Substep};
use super::tangent::ConstraintId;
use crate::contact::enforcement::{ConstraintTrial, Equation};
use crate::contact::{Aabb, Constraint, Motion};
use crate::element::{ElementStep, ElementTotals};
use crate::simd::PaddedVec3;
use crate::solve::discrete::System;
use crate::solve::linear::{add_scaled, dot, max_abs, times};
use crate::solve::tolerances::implicit_contact::{
    ACTIVATION_PER_FACE_SIZE, CLOSING_OVERLAP, DIFFERENCE_OF_FACE, DIFFERENCE_OF_MOTION, LEAST_FREE_WEIGHT,
};
use crate::solve::tolerances::newton::POSITION_ROUND_OFF;

/// Why a substep has no solution.
pub(super) enum SubstepFailure {
    /// A shorter step may help.
    NoConvergence(String),
    /// Nothing stops this body.
    FreeBody(usize),
}

/// What Newton's method keeps from one substep to the next.
pub(super) struct NewtonWorkspace {
    pub matrices: SystemMatrices,
    /// 1 along the free axes, else 0.
    pub free: Vec<PaddedVec3>,
    /// The lowest node of each node's connected solid.
    pub components: Vec<u32>,
    /// Whether each node has a stabilization spring.
    pub floating: Vec<bool>,
    /// The largest nodal force of the run so far.
    pub force_scale: f64,
    /// In dynamics, inertia often makes an old stiffness good enough; it is kept until Newton's method slows.
    pub keeps_stiffness: bool,
    /// The largest residual at each iteration of the last substep, over the largest force.
    pub residuals: Vec<f64>,
}

/// The balance of forces and the contact conditions at the end of one substep.
pub(super) struct Equilibrium<'a> {
    pub system: &'a mut System,
    pub workspace: &'a mut NewtonWorkspace,
    pub substep: &'a Substep,
    /// The state and the positions at the start of the substep.
    pub state: &'a NodalState,
    pub start: &'a [PaddedVec3],
    pub with_contact: bool,
    /// The diagonal of the tangent; empty until that is first assembled.
    pub diagonal: Vec<PaddedVec3>,
}

/// The state and the residual at one trial displacement.
pub(super) struct Iterate {
    pub increment: Vec<PaddedVec3>,
    pub state: NodalState,
    pub totals: ElementTotals,
    pub constraints: Vec<Constraint>,
    pub constraint_ids: Vec<ConstraintId>,
    pub equations: Vec<Equation>,
    /// The residuals of the nodes, then those of the constraints.
    pub residual: Vec<PaddedVec3>,
    /// The largest nodal force.
    pub force_scale: f64,
    /// The number of constraints whose status differs from the one that their force was found for.
    pub changes: usize,
}

/// Puts the nodes at `start + increment`.
pub(super) fn displace(system: &mut System, start: &[PaddedVec3], increment: &[PaddedVec3]) {
    system
        .position
        .iter_mut()
        .zip(start)
        .zip(increment)
        .for_each(|((position, &start), &increment)| *position = start + increment);
}

/// Takes the positions and the stresses from the committed state to a trial one. Returns minus the internal force.
pub(super) fn deform(
    system: &mut System,
    start: &[PaddedVec3],
    increment: &[PaddedVec3],
    duration: f64,
) -> Result<(ElementTotals, Vec<PaddedVec3>), SubstepFailure> {
    let (started, mut force) = (Instant::now(), vec![PaddedVec3::ZERO; increment.len()]);
    displace(system, start, increment);
    system.subdomains[0].revert();
    let configuration = if system.finite_strain { &system.position } else { &system.reference };
    let totals = system.subdomains[0].forces(
        configuration,
        increment,
        ElementStep { velocity_scale: 1.0, duration, viscous: false },
        &mut force,
    );
    system.timings.elements += started.elapsed().as_secs_f64();
    let inverted =
        |cell| SubstepFailure::NoConvergence(format!("{} turns inside out", system.describe(cell)));
    Ok((totals.map_err(inverted)?, force))
}

impl Equilibrium<'_> {
    /// What the contact method needs to know of the substep for one constraint.
    pub(super) fn trial(
        &self,
        constraint: &Constraint,
        increment: &[PaddedVec3],
        activation_tolerance: f64,
    ) -> ConstraintTrial {
        let substep = self.substep;
        let (mut compliance, mut along) = (0.0, 0.0);
        for &(node, weight) in &constraint.weights {
            let (free, stiffness) =
                (self.workspace.free[node as usize], max_abs(&self.diagonal[node as usize..][..1]));
            compliance += if stiffness > 0.0 { weight * weight / stiffness } else { 0.0 };
            along += weight * weight * free.xyz().dot(&constraint.normal.component_mul(&constraint.normal));
        }
        let (mut motion, mut duration) = (constraint.relative(increment), substep.duration);
        if substep.rule.on_velocity() {
            duration = 1.0 / substep.coefficients.velocity;
            motion += constraint.relative(&substep.velocity) * duration;
        }
        let stiffness = if along > LEAST_FREE_WEIGHT { 1.0 / compliance } else { 0.0 };
        let noise = POSITION_ROUND_OFF
            * constraint
                .weights
                .iter()
                .map(|&(node, _)| max_abs(&self.system.position[node as usize..][..1]))
                .fold(constraint.size, f64::max);
        ConstraintTrial {
            motion,
            duration,
            on_velocity: substep.rule.on_velocity(),
            stiffness,
            noise,
            activation_tolerance,
        }
    }

    /// Brings the constraints to the present positions. If `frozen`, each keeps its pair.
    fn detect(&mut self, increment: &[PaddedVec3], frozen: bool) {
        let (started, system) = (Instant::now(), &mut *self.system);
        if frozen {
            let moved = system.contacts.constraints_at(&system.position);
            system.contacts.constraints_mut().zip(moved).for_each(|(tracked, moved)| *tracked = moved);
        } else {
            let trial_motion =
                Aabb::of(system.contacts.contact_nodes().iter().map(|&node| increment[node as usize]))
                    .diagonal();
            let activation_distance =
                ACTIVATION_PER_FACE_SIZE * system.contacts.small_face_size.min(system.extent);
            system.contacts.detect_anew(Motion {
                position: &system.position,
                rate: increment,
                elapsed: 1.0,
                step_motion: 0.0,
                activation_distance,
                trial_motion: trial_motion.min(system.extent),
                next: None,
                next_step: 0.0,
            });
        }
        // Ben Dhia's field S_u closes a point that overlaps at any iterate, and stays set for the rest of the substep.
        let noise = CLOSING_OVERLAP * system.extent;
        system
            .contacts
            .constraints_mut()
            .for_each(|constraint| constraint.history.closed |= constraint.overlap() > noise);
        system.timings.contact += started.elapsed().as_secs_f64();
    }

    /// The residual M a - w f(end) - (1 - w) f(start) - contact at the displacement `increment`.
    pub(super) fn evaluate(
        &mut self,
        increment: Vec<PaddedVec3>,
        frozen: bool,
        activation_tolerance: f64,
    ) -> Result<Iterate, SubstepFailure> {
        let (totals, internal) = deform(self.system, self.start, &increment, self.substep.duration)?;
        let (substep, zeros) = (self.substep, || vec![PaddedVec3::ZERO; increment.len()]);
        let shifted = |base: &[PaddedVec3], factor: f64| {
            base.iter()
                .zip(&increment)
                .map(|(&base, &increment)| base + increment * factor)
                .collect::<Vec<_>>()
        };
        let (velocity, acceleration) = (
            shifted(&substep.velocity, substep.coefficients.velocity),
            shifted(&substep.acceleration, substep.coefficients.acceleration),
        );
        let (external, damping) =
            self.workspace.applied_forces(self.system, substep.time, substep.ramp, &velocity);
        let mut state = NodalState {
            velocity,
            acceleration,
            internal,
            external,
            damping,
            contact: [zeros(), zeros()],
            reaction: zeros(),
        };

        let (mut constraints, mut constraint_ids) = (Vec::new(), Vec::new());
        if self.with_contact {
            self.detect(&increment, frozen);
            (constraints, constraint_ids) = (
                self.system.contacts.constraints().cloned().collect(),
                self.system.contacts.constraint_ids().collect(),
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
        constraints.iter().for_each(|constraint| state.add_contact_force(constraint));
        let (mut residual, weight) =
            (times(&self.workspace.matrices.mass, &state.acceleration), substep.coefficients.force);
        let force_scale = [&residual, &state.internal, &state.external, &state.contact[0]]
            .map(|field| max_abs(field))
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
            return Err(SubstepFailure::NoConvergence("the forces are not a number".into()));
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
            constraint_ids,
            equations,
            residual,
            force_scale,
            changes,
        })
    }

    /// The change of the residual, at fixed forces and statuses, for a change of the displacements. Central
    /// differences give the terms from turning normals and moving closest points for all kinds of constraint alike.
    pub(super) fn geometric(&self, iterate: &Iterate, motion: &[PaddedVec3]) -> Vec<PaddedVec3> {
        let (system, mut change) = (&*self.system, vec![PaddedVec3::ZERO; iterate.residual.len()]);
        // The difference is short beside a face, and beside the motion and the elastic deflection, which the direction
        // of slip turns with.
        let deflection = iterate.force_scale / max_abs(&self.diagonal);
        let (scale, moved) = (system.contacts.small_face_size, max_abs(&iterate.increment).max(deflection));
        let length = (DIFFERENCE_OF_MOTION * moved)
            .max(DIFFERENCE_OF_FACE[0] * scale)
            .min(DIFFERENCE_OF_FACE[1] * scale)
            / max_abs(motion);
        for sign in [-1.0, 1.0].into_iter().filter(|_| length.is_finite()) {
            let (mut position, mut increment, factor) =
                (system.position.clone(), iterate.increment.clone(), 0.5 * sign / length);
            add_scaled(&mut position, motion, sign * length);
            add_scaled(&mut increment, motion, sign * length);
            for (index, constraint) in system.contacts.constraints_at(&position).iter().enumerate() {
                let base = self.trial(&iterate.constraints[index], &iterate.increment, 0.0);
                let trial =
                    ConstraintTrial { motion: self.trial(constraint, &increment, 0.0).motion, ..base };
                constraint.add_nodal_forces(constraint.history.force * -factor, &mut change);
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

impl NewtonWorkspace {
    /// The nodal forces of the loads and gravity, and those of damping.
    pub(super) fn applied_forces(
        &self,
        system: &System,
        time: f64,
        ramp: f64,
        velocity: &[PaddedVec3],
    ) -> (Vec<PaddedVec3>, Vec<PaddedVec3>) {
        let gravity = system.gravity.at(time, ramp);
        let mut external: Vec<PaddedVec3> =
            self.matrices.weights.iter().map(|&mass| gravity * mass).collect();
        system
            .loads
            .visit(time, ramp, system.configuration(), |node, force| external[node as usize] += force);
        let mut damping = vec![PaddedVec3::ZERO; velocity.len()];
        if let Some(matrix) = &self.matrices.damping {
            add_scaled(&mut damping, &times(matrix, velocity), -1.0);
        }
        (external, damping)
    }
}
