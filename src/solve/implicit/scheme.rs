//! One static or implicit step: its substeps, the impact update, and cutting a step that fails.

use serde::{Deserialize, Serialize};

use super::bookkeeping::{ReactionHistory, book_jump, sum_reactions};
use super::impact_update::{self, VelocityJump};
use super::linear_solver::LinearSolver;
use super::matrices::SystemMatrices;
use super::preconditioner::Preconditioner;
use super::residual::{self, Equilibrium, Iterate, NewtonWorkspace, SubstepFailure};
use super::substep::{EarlierSubstep, NodalState, Substep, TimeRule};
use super::{floating, newton};
use crate::contact::InitialOverlap;
use crate::element::ElementStep;
use crate::simd::PaddedVec3;
use crate::solve::discrete::{FadingForces, NodalMotion, System, connected_components};
use crate::solve::error::SolveError;
use crate::solve::ledger::Ledger;
use crate::solve::linear::{add_scaled, dot, times};
use crate::solve::plan::Plan;
use crate::solve::schedule::Schedule;
use crate::solve::settings::{ImpactUpdate, Scheme, Settings};
use crate::solve::tolerances::newton::{EASY_ITERATIONS, MOST_CUTS};

/// What the scheme keeps beside its nodal fields. The names of its fields are part of the checkpoint format.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ImplicitState {
    reactions: ReactionHistory,
    cuts: u32,
    force_scale: f64,
}

/// The old matrices that the next solves start from. They change only the last digits.
#[derive(Serialize, Deserialize)]
pub(in crate::solve) struct ImplicitCache {
    stiffness: Option<Vec<f64>>,
    preconditioners: Vec<Option<Preconditioner>>,
}

pub(in crate::solve) struct Implicit {
    /// The rule of a step's first substep, and whether Bathe's second follows it.
    rule: TimeRule,
    has_second_substep: bool,
    impact_update: ImpactUpdate,
    workspace: NewtonWorkspace,
    /// The solvers of the first and the backward substep, with contact and then without.
    solvers: [LinearSolver; 4],
    inverse_mass: Vec<PaddedVec3>,
    state: NodalState,
    reactions: ReactionHistory,
    /// How often the next step is halved.
    cuts: u32,
}

impl Implicit {
    /// The names of [`Self::fields`] in a checkpoint.
    pub(in crate::solve) const FIELDS: [&str; 8] = [
        "velocity",
        "acceleration",
        "element_force",
        "external_force",
        "damping_force",
        "normal_force",
        "friction_force",
        "reaction",
    ];

    /// The scheme before any forces. [`Self::start`] or [`Self::resume`] must follow.
    pub(in crate::solve) fn new(
        system: &System,
        settings: &Settings,
        plan: &Plan,
        velocity: Vec<PaddedVec3>,
    ) -> Self {
        let (count, rule) = (velocity.len(), TimeRule::first(settings));
        let (components, zeros) =
            (connected_components(&system.topology.cells, count), || vec![PaddedVec3::ZERO; count]);
        let workspace = NewtonWorkspace {
            matrices: SystemMatrices::new(system, plan.lumped_mass, plan.constant_stiffness),
            free: (0..count).map(|node| system.dofs.of(node).free()).collect(),
            floating: if rule == TimeRule::Static {
                floating::floating_nodes(system, &components)
            } else {
                vec![false; count]
            },
            components,
            force_scale: 0.0,
            keeps_stiffness: false,
            residuals: Vec::new(),
        };
        Self {
            rule,
            has_second_substep: settings.scheme == Scheme::Bathe,
            impact_update: settings.impact_update,
            workspace,
            solvers: Default::default(),
            inverse_mass: system.inverse_masses(),
            state: NodalState {
                velocity: if rule == TimeRule::Static { zeros() } else { velocity },
                acceleration: zeros(),
                internal: zeros(),
                external: zeros(),
                damping: zeros(),
                contact: [zeros(), zeros()],
                reaction: zeros(),
            },
            reactions: ReactionHistory::default(),
            cuts: 0,
        }
    }

    /// Finds the forces at `time`, those of the contact constraints included, and the acceleration that they give.
    pub(in crate::solve) fn start(
        &mut self,
        system: &mut System,
        schedule: &Schedule,
        time: f64,
    ) -> Result<(), SolveError> {
        let (at_rest, state) = (vec![PaddedVec3::ZERO; system.mass.len()], &mut self.state);
        let configuration = if system.finite_strain { &system.position } else { &system.reference };
        system.subdomains[0]
            .forces(configuration, &at_rest, ElementStep::NONE, &mut state.internal)
            .map_err(|cell| system.inversion_error(cell, time))?;
        system.subdomains[0].commit();
        (state.external, state.damping) =
            self.workspace.applied_forces(system, time, schedule.ramp(time), &state.velocity);
        state.contact.iter_mut().for_each(|field| field.fill(PaddedVec3::ZERO));
        system.contacts.constraints().for_each(|constraint| state.add_contact_force(constraint));
        if self.rule != TimeRule::Static {
            let force: Vec<PaddedVec3> =
                (0..state.velocity.len()).map(|node| state.force(node) + state.contact_force(node)).collect();
            state.acceleration = self.workspace.matrices.accelerate(&force, &self.inverse_mass);
        }
        self.find_reactions(system, 1.0);
        self.reactions.mean = self.reactions.present.clone();
        Ok(())
    }

    /// Balances the state at the start of a later static stage, after [`Self::start`], by forces that fade over that
    /// stage. They stand for the supports and contacts that have ended, and for inertia and damping.
    pub(in crate::solve) fn ramp_off_imbalance(
        &mut self,
        system: &mut System,
        schedule: &Schedule,
    ) -> Result<(), SolveError> {
        let (state, workspace) = (&self.state, &self.workspace);
        // Just before the start, the loads that are new in this stage are still zero.
        let (lasting, _) = workspace.applied_forces(system, schedule.start.next_down(), 1.0, &state.velocity);
        let balancing = |node: usize| {
            (state.internal[node] + state.contact_force(node) + lasting[node]) * workspace.free[node] * -1.0
        };
        let forces = (0..lasting.len()).map(balancing).collect();
        system.loads.fading = Some(FadingForces::new(forces, [schedule.start, schedule.end]));
        self.start(system, schedule, schedule.start)
    }

    /// Sets the reactions M a - f on the prescribed axes, where the acceleration includes this `share` of the
    /// constraints' forces: all, or none.
    fn find_reactions(&mut self, system: &System, share: f64) {
        let (state, workspace) = (&mut self.state, &self.workspace);
        let inertia = times(&workspace.matrices.mass, &state.acceleration);
        let reaction = |node: usize| {
            (inertia[node] - state.force(node) - state.contact_force(node))
                * (PaddedVec3::splat(1.0) - workspace.free[node])
        };
        state.reaction = (0..inertia.len()).map(reaction).collect();
        self.reactions.present = sum_reactions(system, &state.reaction, |_| share);
    }

    /// Takes one step from `time`, halving it until it converges, and returns the time reached.
    pub(in crate::solve) fn step(
        &mut self,
        system: &mut System,
        schedule: &Schedule,
        time: f64,
        ledger: &mut Ledger,
    ) -> Result<f64, SolveError> {
        let whole = schedule.fixed_step.unwrap_or(schedule.duration());
        loop {
            ledger.iterations = 0;
            let end = schedule.next_multiple(time, whole / f64::from(1 << self.cuts));
            match self.try_step(system, schedule, [time, end], ledger) {
                Ok(reached) => {
                    let was_easy = ledger.iterations <= EASY_ITERATIONS;
                    self.cuts = if reached < end {
                        (self.cuts + 1).min(MOST_CUTS)
                    } else {
                        self.cuts.saturating_sub(was_easy.into())
                    };
                    return Ok(reached);
                }
                Err(SubstepFailure::FreeBody(body)) => {
                    return Err(SolveError::FreeBody {
                        body: system.bodies[body].overview.name.clone(),
                        time: end,
                    });
                }
                Err(SubstepFailure::NoConvergence(reason)) if self.cuts == MOST_CUTS => {
                    return Err(SolveError::NoConvergence { time, step: end - time, reason });
                }
                Err(SubstepFailure::NoConvergence(_)) => self.cuts += 1,
            }
        }
    }

    /// Returns the time reached. If Bathe's second substep fails, the first stands as a step of its own, and the
    /// next step meets that failure again.
    fn try_step(
        &mut self,
        system: &mut System,
        schedule: &Schedule,
        [start, end]: [f64; 2],
        ledger: &mut Ledger,
    ) -> Result<f64, SubstepFailure> {
        if !self.has_second_substep {
            return self.substep(system, schedule, self.rule, [start, end], (&[], &[]), ledger).map(|_| end);
        }
        let (middle, velocity) = (0.5 * (start + end), self.state.velocity.clone());
        let (increment, jumped) =
            self.substep(system, schedule, self.rule, [start, middle], (&[], &[]), ledger)?;
        // A backward formula must not span a jump of the velocity.
        let rule = if jumped { TimeRule::TRAPEZOIDAL } else { TimeRule::Backward };
        Ok(self
            .substep(system, schedule, rule, [middle, end], (&increment, &velocity), ledger)
            .map_or(middle, |_| end))
    }

    /// Solves a substep from the positions `start`.
    fn solve(
        &mut self,
        system: &mut System,
        substep: &Substep,
        start: &[PaddedVec3],
        with_contact: bool,
    ) -> Result<Iterate, SubstepFailure> {
        let solver = &mut self.solvers
            [usize::from(substep.rule == TimeRule::Backward) + 2 * usize::from(!with_contact)];
        let (workspace, state) = (&mut self.workspace, &self.state);
        newton::solve(
            &mut Equilibrium { system, workspace, substep, state, start, with_contact, diagonal: Vec::new() },
            solver,
        )
    }

    /// Solves and accepts one substep, or leaves all as it was. Returns its displacement, and whether an impact
    /// update followed.
    fn substep(
        &mut self,
        system: &mut System,
        schedule: &Schedule,
        rule: TimeRule,
        times: [f64; 2],
        earlier: EarlierSubstep,
        ledger: &mut Ledger,
    ) -> Result<(Vec<PaddedVec3>, bool), SubstepFailure> {
        let substep = Substep::new(rule, times, system, schedule, &self.state, earlier);
        let (start, detection_state) = (system.position.clone(), system.contacts.detection_state.clone());
        if rule == TimeRule::Static {
            ramp_interference(system, ((schedule.end - times[1]) / (schedule.end - times[0])).max(0.0));
        }
        let update = if matches!(rule, TimeRule::Newmark { .. } | TimeRule::Backward) {
            self.impact_update
        } else {
            ImpactUpdate::None
        };
        // An impact update compares the solution with that of the same substep without contact.
        let solved = self.solve(system, &substep, &start, true).and_then(|solution| {
            ledger.iterations += self.workspace.residuals.len() as u32 - 1;
            let jumps = update != ImpactUpdate::None
                && system.contacts.constraints().any(|constraint| constraint.is_loaded());
            if !jumps || (update == ImpactUpdate::Conserving && rule == TimeRule::TRAPEZOIDAL) {
                return Ok((solution, None, jumps));
            }
            let free = self.solve(system, &substep, &start, false)?;
            residual::deform(system, &start, &solution.increment, substep.duration)?;
            Ok((solution, Some(free), true))
        });
        let (solution, free, jumps) = solved.inspect_err(|_| {
            system.subdomains[0].revert();
            (system.position, system.contacts.detection_state) = (start, detection_state);
        })?;

        system.subdomains[0].commit();
        system.contacts.commit_step(|constraint| constraint.relative(&solution.increment));
        system.contacts.resultants(&mut ledger.resultants);
        self.reactions.book(system, &substep, &self.state, &solution, ledger);
        let jump = jumps.then(|| {
            let force: Vec<PaddedVec3> =
                (0..solution.increment.len()).map(|node| solution.state.contact_force(node)).collect();
            let response = self.workspace.matrices.accelerate(&force, &self.inverse_mass);
            let jump = match &free {
                Some(free) if update == ImpactUpdate::Nodal => {
                    impact_update::nodal(system, &self.inverse_mass, &solution, free, &response)
                }
                _ => impact_update::conserving(
                    system,
                    &self.workspace,
                    &self.state,
                    &solution,
                    free.as_ref(),
                    &response,
                ),
            };
            (jump, response)
        });
        self.state = solution.state;
        if let Some((jump, response)) = jump {
            book_jump(system, &self.workspace, &self.state.velocity, &jump, ledger);
            self.apply_jump(system, &jump, &response);
        }
        Ok((solution.increment, jumps))
    }

    /// Adds the `jump` to the velocity, and takes the `response` to the contact force out of the acceleration.
    fn apply_jump(&mut self, system: &System, jump: &VelocityJump, response: &[PaddedVec3]) {
        let (state, matrices) = (&mut self.state, &self.workspace.matrices);
        add_scaled(&mut state.velocity, &jump.velocity, 1.0);
        add_scaled(&mut state.acceleration, response, -1.0);
        if let Some(damping) = &matrices.damping {
            let change = times(damping, &jump.velocity);
            add_scaled(&mut state.damping, &change, -1.0);
            add_scaled(&mut state.acceleration, &matrices.accelerate(&change, &self.inverse_mass), -1.0);
        }
        state.contact.iter_mut().for_each(|field| field.fill(PaddedVec3::ZERO));
        self.find_reactions(system, 0.0);
    }

    pub(in crate::solve) fn motion<'a>(&'a self, system: &'a System) -> NodalMotion<'a> {
        let velocity = &self.state.velocity;
        let kinetic_energy = Some(0.5 * dot(velocity, &times(&self.workspace.matrices.mass, velocity)));
        NodalMotion { kinetic_energy, ..NodalMotion::new(&system.position, velocity) }
    }

    /// The row sums of the mass matrix in use, with which momentum is conserved.
    pub(in crate::solve) fn masses(&self) -> &[f64] {
        &self.workspace.matrices.weights
    }

    pub(in crate::solve) fn fields(&self) -> [&[PaddedVec3]; 8] {
        let NodalState {
            velocity,
            acceleration,
            internal,
            external,
            damping,
            contact: [normal, friction],
            reaction,
        } = &self.state;
        [velocity, acceleration, internal, external, damping, normal, friction, reaction]
    }

    pub(in crate::solve) fn fields_mut(&mut self) -> [&mut [PaddedVec3]; 8] {
        let NodalState {
            velocity,
            acceleration,
            internal,
            external,
            damping,
            contact: [normal, friction],
            reaction,
        } = &mut self.state;
        [velocity, acceleration, internal, external, damping, normal, friction, reaction]
    }

    pub(in crate::solve) fn state(&self) -> ImplicitState {
        ImplicitState {
            reactions: self.reactions.clone(),
            cuts: self.cuts,
            force_scale: self.workspace.force_scale,
        }
    }

    /// Goes on from a stored `state`, once the system and the [fields](Self::fields_mut) are those of its time.
    pub(in crate::solve) fn resume(&mut self, system: &mut System, state: ImplicitState) {
        ImplicitState {
            reactions: self.reactions,
            cuts: self.cuts,
            force_scale: self.workspace.force_scale,
        } = state;
        system.subdomains[0].commit();
    }

    pub(in crate::solve) fn cache(&self) -> ImplicitCache {
        ImplicitCache {
            stiffness: self
                .workspace
                .keeps_stiffness
                .then(|| self.workspace.matrices.stiffness.data().to_vec()),
            preconditioners: self.solvers.iter().map(|solver| solver.preconditioner().cloned()).collect(),
        }
    }

    pub(in crate::solve) fn use_cache(
        &mut self,
        cache: ImplicitCache,
        dimension: usize,
    ) -> Result<(), &'static str> {
        self.workspace.keeps_stiffness = cache.stiffness.is_some();
        let entries = self.workspace.matrices.stiffness.data_mut();
        entries.iter_mut().zip(cache.stiffness.unwrap_or_default()).for_each(|(entry, kept)| *entry = kept);
        self.solvers
            .iter_mut()
            .zip(cache.preconditioners)
            .try_for_each(|(solver, matrix)| solver.restore(matrix, dimension))
    }

    #[cfg(test)]
    pub(in crate::solve) fn residuals(&self) -> &[f64] {
        &self.workspace.residuals
    }

    #[cfg(test)]
    pub(in crate::solve) fn factorizations(&self) -> u64 {
        self.solvers.iter().map(|solver| solver.factorizations).sum()
    }
}

/// Ramps an interference fit with the loads: each constraint's stress-free offset shrinks to this `share` of itself.
fn ramp_interference(system: &mut System, share: f64) {
    let interfaces = system.contacts.interfaces.iter();
    let resolves: Vec<bool> =
        interfaces.map(|interface| interface.options.initial_overlap == InitialOverlap::Resolve).collect();
    let fitted =
        system.contacts.constraints_mut().filter(|constraint| resolves[constraint.interface as usize]);
    fitted.for_each(|constraint| constraint.history.offset *= share);
}
