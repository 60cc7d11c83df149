//! The equations of a substep at one trial displacement.

use std::time::Instant;

use super::deformation::deform;
use super::elimination::{Elimination, follow};
use super::failure::{SubstepFailure, largest_at};
use super::neutral_modes::{self, NeutralMode};
use super::substep::{NodalState, Substep};
use super::tangent::ConstraintId;
use super::workspace::NewtonWorkspace;
use super::{diagonal, links};
use crate::contact::enforcement::{ConstraintTrial, ContactEquation};
use crate::contact::{Aabb, Constraint, Crossing, Motion, Status};
use crate::element::ElementTotals;
use crate::simd::{PaddedVec3, Vec3};
use crate::solve::assembly::Link;
use crate::solve::discrete::System;
use crate::solve::ledger::Energies;
use crate::solve::linear::{add_scaled, dot, max_abs, times};
use crate::solve::tolerances::assembly::RIGID_STICK;
use crate::solve::tolerances::implicit_contact::{
    ACTIVATION_PER_FACE_SIZE, BACKSTOP_DEPTH, CLOSING_OVERLAP, LEAST_FREE_WEIGHT,
};
use crate::solve::tolerances::newton::{LEAST_FORCE_SCALE, LONGEST_UPDATE, POSITION_ROUND_OFF, RESIDUAL};

/// The balance of forces and the contact conditions at the end of one substep.
pub(super) struct Equilibrium<'a> {
    pub system: &'a mut System,
    pub workspace: &'a mut NewtonWorkspace,
    pub substep: &'a Substep,
    /// The state and the positions at the start of the substep.
    pub state: &'a NodalState,
    pub start: &'a [PaddedVec3],
    pub with_contact: bool,
    /// The largest stress-free offset of each contact at the start.
    offsets: Vec<f64>,
    damped_gap: f64,
    unused_shears: Vec<f64>,
    /// The stiffness with which closed constraints resist a correction, over that of their nodes.
    pub hardness: f64,
    /// The trial multipliers of the links.
    pub multipliers: Vec<PaddedVec3>,
    /// The links that turn as they were at the start, under a scheme on velocities; else empty.
    first_links: Vec<Link>,
}

/// The state and the residual at one trial displacement.
pub(super) struct Iterate {
    pub increment: Vec<PaddedVec3>,
    pub state: NodalState,
    pub totals: ElementTotals,
    /// The stress work in parts, each with its body.
    pub work_by_body: Vec<(usize, f64)>,
    pub constraints: Vec<Constraint>,
    pub constraint_ids: Vec<ConstraintId>,
    pub equations: Vec<ContactEquation>,
    pub neutral_modes: Vec<NeutralMode>,
    pub elimination: Elimination,
    pub link_work: Energies,
    /// The residuals of the nodes, then those of the constraints, then those of the links.
    pub residual: Vec<PaddedVec3>,
    /// The largest nodal force.
    pub force_scale: f64,
    /// The number of constraints whose status differs from the one that their force was found for.
    pub changes: usize,
}

impl<'a> Equilibrium<'a> {
    /// The problem of a `substep` that begins with this `state` at the positions `start`.
    pub(super) fn new(
        system: &'a mut System,
        workspace: &'a mut NewtonWorkspace,
        substep: &'a Substep,
        (state, start): (&'a NodalState, &'a [PaddedVec3]),
        with_contact: bool,
    ) -> Self {
        let offsets = system.contacts.largest_offsets();
        let (damped_gap, unused_shears) = (system.contacts.damped_gap(), system.contacts.unused_shears());
        workspace.diagonal.clear();
        let (assembly, is_mean) =
            (&system.assembly, substep.rule.on_velocity() && system.assembly.has_turning_links());
        let at_start = |node: u32| (start[node as usize] - system.reference[node as usize]).xyz();
        let first_links = if is_mean { assembly.turning_links(at_start).collect() } else { Vec::new() };
        let multipliers = links::unbroken(system, &state.multipliers);
        Self {
            system,
            workspace,
            substep,
            state,
            start,
            with_contact,
            offsets,
            damped_gap,
            unused_shears,
            hardness: f64::INFINITY,
            multipliers,
            first_links,
        }
    }

    pub(super) fn has_contact(&self) -> bool {
        self.with_contact && !self.system.contacts.interfaces.is_empty()
    }

    /// Whether contact is hard enough for an iterate to count as converged.
    pub(super) fn is_hard(&self) -> bool {
        self.hardness >= 1.0
    }

    /// The force that a converged residual may have, beyond its round-off.
    pub(super) fn tolerance(&self, iterate: &Iterate) -> f64 {
        RESIDUAL * iterate.force_scale.max(LEAST_FORCE_SCALE * self.workspace.force_scale)
    }

    /// Takes the positions and the stresses to the displacement `increment`.
    pub(super) fn deform(&mut self, increment: &[PaddedVec3]) -> Result<(), SubstepFailure> {
        deform(self.system, self.start, increment, self.substep).map(drop)
    }

    /// The share of a `motion` from the present positions that carries no surface through another, and the crossing
    /// that limits it.
    pub(super) fn safe_share(&mut self, motion: &[PaddedVec3]) -> (f64, Option<Crossing>) {
        if !self.has_contact() {
            return (1.0, None);
        }
        let (started, system) = (Instant::now(), &mut *self.system);
        let springs = system.contacts.spring_overlaps();
        let tolerated: Vec<f64> =
            springs.iter().zip(&self.offsets).map(|(springs, offset)| springs + offset).collect();
        // The search takes the longer the further the parts move, and a motion beyond the model's size is rarely meant.
        let spread =
            Aabb::of(system.contacts.contact_nodes().iter().map(|&node| motion[node as usize])).diagonal();
        let (share, mut end) = ((LONGEST_UPDATE * system.extent / spread).min(1.0), system.position.clone());
        add_scaled(&mut end, motion, share);
        let crossing = system.contacts.first_crossing([&system.position, &end], &tolerated);
        system.timings.contact += started.elapsed().as_secs_f64();
        (share * crossing.map_or(1.0, |crossing| crossing.safe_share), crossing)
    }

    /// Writes an iterate's statuses and forces into the system's constraints and the multipliers, plus a share of a `correction`.
    pub(super) fn set_forces(&mut self, iterate: &Iterate, correction: Option<(&[PaddedVec3], f64)>) {
        self.multipliers.clone_from(&iterate.state.multipliers);
        if let Some((forces, share)) = correction {
            add_scaled(&mut self.multipliers, &forces[iterate.constraints.len()..], share);
        }
        for (index, (constraint, equation)) in
            self.system.contacts.constraints_mut().zip(&iterate.equations).enumerate()
        {
            constraint.history = iterate.constraints[index].history;
            constraint.history.status = equation.status;
            match correction {
                Some((forces, share)) => constraint.history.force += forces[index].xyz() * share,
                // A point that only touches carries nothing.
                None if equation.status == Status::Open || constraint.normal_force() <= 0.0 => {
                    (constraint.history.force, constraint.history.status) = Default::default()
                }
                None => {}
            }
        }
    }

    /// The force per relative displacement with which a constraint's nodes resist; 0 if supports hold them all.
    pub(super) fn nodal_stiffness(&self, constraint: &Constraint) -> f64 {
        let squares = || constraint.weights.iter().map(|&(node, weight)| (node, weight * weight));
        let normal = constraint.normal.component_mul(&constraint.normal);
        let along: f64 = squares()
            .map(|(node, square)| square * self.workspace.free[node as usize].xyz().dot(&normal))
            .sum();
        if along > LEAST_FREE_WEIGHT {
            diagonal::in_series(self.system, &self.workspace.diagonal, squares())
        } else {
            0.0
        }
    }

    /// The relative motion that a constraint's law sees at this `increment`, and the time that it stands for.
    pub(super) fn relative_motion(&self, constraint: &Constraint, increment: &[PaddedVec3]) -> (Vec3, f64) {
        let (substep, motion) = (self.substep, constraint.relative(increment));
        if !substep.rule.on_velocity() {
            return (motion, substep.duration);
        }
        let duration = 1.0 / substep.coefficients.velocity;
        (motion + constraint.relative(&substep.velocity) * duration, duration)
    }

    /// What the contact method needs to know of the substep for one constraint.
    pub(super) fn trial(
        &self,
        constraint: &Constraint,
        increment: &[PaddedVec3],
        activation_tolerance: f64,
    ) -> ConstraintTrial {
        let substep = self.substep;
        let (motion, duration) = self.relative_motion(constraint, increment);
        let noise = POSITION_ROUND_OFF
            * constraint
                .weights
                .iter()
                .map(|&(node, _)| max_abs(&self.system.position[node as usize..][..1]))
                .fold(constraint.size, f64::max);
        // The nodes are far stiffer than a slender part, so the slight gap that a turn leaves would outweigh any force.
        // A loaded point therefore opens only once its force has turned to tension, unless it is far off.
        let is_held = constraint.is_loaded()
            && constraint.normal_force() > 0.0
            && -constraint.overlap() < constraint.size
            && !substep.rule.on_velocity();
        let stiffness = self.nodal_stiffness(constraint);
        let is_rigid = self.workspace.is_between_rigid_parts(&self.system.assembly, constraint);
        ConstraintTrial {
            stick_stiffness: is_rigid.then_some(RIGID_STICK * stiffness),
            is_held,
            motion,
            duration,
            on_velocity: substep.rule.on_velocity(),
            stiffness: stiffness * self.hardness.min(1.0),
            regularization: self.hardness.recip().min(1.0),
            damped_gap: self.damped_gap,
            unused_shear: self.unused_shears[constraint.interface as usize],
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
        for constraint in system.contacts.constraints_mut() {
            // Detection traces a new point back along a straight line, which over a long step can find overlap that
            // has never been there.
            constraint.history.offset =
                constraint.history.offset.min(self.offsets[constraint.interface as usize]);
            constraint.history.closed |= constraint.overlap() > noise;
        }
        system.timings.contact += started.elapsed().as_secs_f64();
    }

    /// The residual M a - w f(end) - (1 - w) f(start) - contact - links at the displacement `increment`.
    pub(super) fn evaluate(
        &mut self,
        mut increment: Vec<PaddedVec3>,
        frozen: bool,
        activation_tolerance: f64,
    ) -> Result<Iterate, SubstepFailure> {
        follow(self.system, self.start, &mut increment);
        let (totals, internal) = deform(self.system, self.start, &increment, self.substep)?;
        let work_by_body = self.system.subdomains[0].work_by_body().collect();
        let (substep, zeros) = (self.substep, || vec![PaddedVec3::ZERO; increment.len()]);
        let shifted = |base: &[PaddedVec3], factor: f64| {
            base.iter()
                .zip(&increment)
                .map(|(&base, &increment)| base + increment * factor)
                .collect::<Vec<_>>()
        };
        let (mut velocity, mut acceleration) = (
            shifted(&substep.velocity, substep.coefficients.velocity),
            shifted(&substep.acceleration, substep.coefficients.acceleration),
        );
        let mut elimination = Elimination::new(self.system, substep, &increment);
        elimination.set_rates(substep, self.state, [&mut velocity, &mut acceleration]);
        let external = self.workspace.external_forces(self.system, substep.time, substep.ramp);
        let mut damping = self.workspace.matrices.damping_forces(self.system, &velocity);
        for ((force, &diagonal), &motion) in damping.iter_mut().zip(&self.workspace.diagonal).zip(&increment)
        {
            *force -= diagonal * motion * substep.coefficients.viscosity;
        }
        let mut state = NodalState {
            velocity,
            acceleration,
            internal,
            external,
            damping,
            contact: [zeros(), zeros()],
            reaction: zeros(),
            multipliers: self.multipliers.clone(),
        };

        let (mut constraints, mut constraint_ids) = (Vec::new(), Vec::new());
        if self.with_contact {
            self.detect(&increment, frozen);
            (constraints, constraint_ids) = (
                self.system.contacts.constraints().cloned().collect(),
                self.system.contacts.constraint_ids().collect(),
            );
        }
        constraints.iter().for_each(|constraint| state.add_contact_force(constraint, 1.0));
        let (mut residual, weight) =
            (times(&self.workspace.matrices.mass, &state.acceleration), substep.coefficients.force);
        let force_scale = [&residual, &state.internal, &state.external, &state.contact[0]]
            .map(|field| max_abs(field))
            .into_iter()
            .fold(0.0, f64::max);
        for (node, residual) in residual.iter_mut().enumerate() {
            *residual = *residual
                - state.force(node) * weight
                - self.state.force(node) * (1.0 - weight)
                - (state.external[node] - self.state.external[node]) * (substep.load_weight - weight)
                - state.contact[0][node]
                - state.contact[1][node];
        }
        links::add_forces(self.system, &state.multipliers, -1.0, &mut residual);
        links::turn_halfway_back(self.system, &self.first_links, &state.multipliers, &mut residual);
        elimination.linearize(substep, &state, &self.workspace.matrices.weights, &residual);
        elimination.reduce(&mut residual);
        for ((residual, reaction), &free) in
            residual.iter_mut().zip(&mut state.reaction).zip(&self.workspace.free)
        {
            (*residual, *reaction) = (*residual * free, *residual - *residual * free);
        }
        let link_work = links::work(self.system, substep, [self.state, &state], &increment);
        let neutral_modes =
            neutral_modes::hold(self.system, self.workspace, (&constraints, &state.external), &mut residual);
        let (equations, changes) = Default::default();
        let mut iterate = Iterate {
            increment,
            state,
            totals,
            work_by_body,
            constraints,
            constraint_ids,
            equations,
            neutral_modes,
            elimination,
            link_work,
            residual,
            force_scale,
            changes,
        };
        self.set_equations(&mut iterate, activation_tolerance);
        match dot(&iterate.residual, &iterate.residual).is_finite() {
            true => Ok(iterate),
            false => Err(SubstepFailure::Divergence { node: largest_at(self.system, &iterate.residual) }),
        }
    }

    /// Chooses the status of each constraint of an `iterate`, and sets its equation and its residual.
    ///
    /// A constraint with an allowed overlap only backs others up, and would be redundant with them. So it waits until it
    /// is much deeper than they are.
    pub(super) fn set_equations(&self, iterate: &mut Iterate, activation_tolerance: f64) {
        let contacts = &self.system.contacts;
        let mut deepest = vec![0.0; contacts.interfaces.len()];
        for constraint in iterate.constraints.iter().filter(|constraint| constraint.allowed_overlap == 0.0) {
            let depth = &mut deepest[constraint.interface as usize];
            *depth = constraint.overlap().max(*depth);
        }
        let equation = |constraint: &Constraint| {
            let waits = constraint.allowed_overlap > 0.0
                && !constraint.is_loaded()
                && contacts.options(constraint).is_exact()
                && !self.substep.rule.on_velocity()
                && constraint.overlap() < BACKSTOP_DEPTH * deepest[constraint.interface as usize];
            let trial = self.trial(constraint, &iterate.increment, activation_tolerance);
            contacts.equation(constraint, &trial, waits.then_some(Status::Open))
        };
        iterate.equations = iterate.constraints.iter().map(equation).collect();
        iterate.residual.truncate(iterate.increment.len());
        iterate.residual.extend(iterate.equations.iter().map(|equation| PaddedVec3::from(equation.residual)));
        let gaps = links::gaps(self.system, self.substep, &iterate.increment).into_iter();
        iterate
            .residual
            .extend(gaps.zip(&self.workspace.link_stiffnesses).map(|(gap, &stiffness)| gap * stiffness));
        let pairs = iterate.constraints.iter().zip(&iterate.equations);
        iterate.changes =
            pairs.filter(|(constraint, equation)| constraint.history.status != equation.status).count();
    }
}
