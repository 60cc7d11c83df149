//! One static or implicit step: its stages, the impact update, the ledger, and cutting a step that fails.

use serde::{Deserialize, Serialize};

use super::floating;
use super::impact_update::{self, Jump, body_node};
use super::linear::Solver;
use super::matrices::{Matrices, add_scaled, dot, times};
use super::newton::{Failure, Newton, Workspace};
use super::recipe::Recipe;
use super::residual::{self, Iterate};
use super::stage::{Earlier, Rule, Stage, State};
use super::totals::Totals;
use crate::contact::InitialOverlap;
use crate::element::{Geometry, Step};
use crate::simd::PaddedVec3;
use crate::solve::history::View;
use crate::solve::ledger::Ledger;
use crate::solve::schedule::Clock;
use crate::solve::system::System;
use crate::solve::{ImpactUpdate, MassMatrix, Scheme, Settings, SolveError};

/// A step is halved at most this often.
const MOST_CUTS: u32 = 12;

#[derive(Clone, Default, Serialize, Deserialize)]
struct Progress {
    state: State,
    /// The forces that the acceleration holds, and the mean ones of the last stage.
    held: Totals,
    mean: Totals,
    /// How often the next step is halved.
    cuts: u32,
}

#[derive(Serialize, Deserialize)]
pub(in crate::solve) struct Saved {
    progress: Progress,
    force_scale: f64,
    kept_stiffness: Option<Vec<f64>>,
    recipes: Vec<Option<Recipe>>,
}

pub(in crate::solve) struct Implicit {
    workspace: Workspace,
    /// For the first and the backward stage, with contact and without.
    solvers: [Solver; 4],
    inverse_mass: Vec<PaddedVec3>,
    progress: Progress,
}

impl Implicit {
    pub(in crate::solve) fn new(
        system: &mut System,
        settings: &Settings,
        geometry: Geometry,
        linear: bool,
        mut velocity: Vec<PaddedVec3>,
    ) -> Result<Self, SolveError> {
        let (count, is_static, inverse_mass) =
            (velocity.len(), settings.scheme == Scheme::Static, system.inverse_mass());
        let free = inverse_mass
            .iter()
            .map(|inverse_mass| PaddedVec3(inverse_mass.0.map(|value| f64::from(value > 0.0))))
            .collect();
        let loose = if is_static { floating::loose_nodes(system, geometry) } else { vec![false; count] };
        let matrices = Matrices::new(system, settings.mass == MassMatrix::Lumped, linear);
        let workspace = Workspace {
            matrices,
            free,
            loose,
            force_scale: 0.0,
            keeps_stiffness: false,
            residuals: Vec::new(),
        };
        let (zeros, mut internal) = (vec![PaddedVec3::ZERO; count], vec![PaddedVec3::ZERO; count]);
        let position = if system.finite { &system.position } else { &system.reference };
        system.parts[0]
            .forces(position, &zeros, Step::NONE, &mut internal)
            .map_err(|cell| system.failure(cell, 0.0))?;
        system.parts[0].commit();
        if is_static {
            velocity.fill(PaddedVec3::ZERO);
        }
        let (external, damping) = workspace.applied_forces(system, 0.0, f64::from(!is_static), &velocity);
        let state = State {
            velocity,
            acceleration: zeros.clone(),
            internal,
            external,
            damping,
            contact: [zeros.clone(), zeros.clone()],
            reaction: zeros,
        };
        let mut scheme = Self {
            workspace,
            solvers: Default::default(),
            inverse_mass,
            progress: Progress { state, ..Progress::default() },
        };
        if !is_static {
            let force: Vec<PaddedVec3> = (0..count).map(|node| scheme.progress.state.force(node)).collect();
            scheme.progress.state.acceleration =
                scheme.workspace.matrices.accelerate(&force, &scheme.inverse_mass);
        }
        scheme.drop_contact(system);
        scheme.progress.mean = scheme.progress.held.clone();
        Ok(scheme)
    }

    /// Sets the reactions and totals for an acceleration that holds no contact force.
    fn drop_contact(&mut self, system: &System) {
        let (state, workspace) = (&mut self.progress.state, &self.workspace);
        state.contact.iter_mut().for_each(|field| field.fill(PaddedVec3::ZERO));
        let inertia = times(&workspace.matrices.mass, &state.acceleration);
        state.reaction = (0..inertia.len())
            .map(|node| (inertia[node] - state.force(node)) * (PaddedVec3::splat(1.0) - workspace.free[node]))
            .collect();
        self.progress.held = Totals::new(system, &state.reaction, |_| 0.0);
    }

    pub(in crate::solve) fn step(
        &mut self,
        system: &mut System,
        settings: &Settings,
        clock: &mut Clock,
        ledger: &mut Ledger,
    ) -> Result<(), SolveError> {
        let whole = settings.fixed_step().unwrap_or(settings.end_time);
        ledger.iterations = 0;
        loop {
            let end = settings.next_multiple(clock.time, whole / f64::from(1 << self.progress.cuts));
            match self.try_step(system, settings, [clock.time, end], ledger) {
                Ok(reached) => {
                    clock.advance_to(reached);
                    let cuts = &mut self.progress.cuts;
                    *cuts = if reached < end {
                        (*cuts + 1).min(MOST_CUTS)
                    } else {
                        cuts.saturating_sub(u32::from(ledger.iterations <= 20))
                    };
                    return Ok(());
                }
                Err(Failure::FreeBody(body)) => {
                    return Err(SolveError::FreeBody {
                        body: system.bodies[body].overview.name.clone(),
                        time: end,
                    });
                }
                Err(Failure::Stalled(reason)) if self.progress.cuts == MOST_CUTS => {
                    return Err(SolveError::NoConvergence {
                        time: clock.time,
                        step: end - clock.time,
                        reason,
                    });
                }
                Err(Failure::Stalled(_)) => {
                    (self.progress.cuts, ledger.iterations) = (self.progress.cuts + 1, 0)
                }
            }
        }
    }

    /// Returns the time reached. If Bathe's second half fails, the first stands as a step of its own.
    fn try_step(
        &mut self,
        system: &mut System,
        settings: &Settings,
        [start, end]: [f64; 2],
        ledger: &mut Ledger,
    ) -> Result<f64, Failure> {
        if settings.scheme != Scheme::Bathe {
            return self
                .stage(system, settings, Rule::first(settings), [start, end], (&[], &[]), ledger)
                .map(|_| end);
        }
        let (middle, velocity) = (0.5 * (start + end), self.progress.state.velocity.clone());
        let (increment, jumped) =
            self.stage(system, settings, Rule::TRAPEZOIDAL, [start, middle], (&[], &[]), ledger)?;
        // A backward formula must not span a jump of the velocity.
        let rule = if jumped { Rule::TRAPEZOIDAL } else { Rule::Backward };
        Ok(self
            .stage(system, settings, rule, [middle, end], (&increment, &velocity), ledger)
            .map_or(middle, |_| end))
    }

    fn solve(
        &mut self,
        system: &mut System,
        stage: &Stage,
        start: &[PaddedVec3],
        with_contact: bool,
    ) -> Result<Iterate, Failure> {
        let solver =
            &mut self.solvers[usize::from(stage.rule == Rule::Backward) + 2 * usize::from(!with_contact)];
        let (workspace, state) = (&mut self.workspace, &self.progress.state);
        Newton { system, workspace, solver, stage, state, start, with_contact, diagonal: Vec::new() }.solve()
    }

    /// Solves and accepts one stage, or leaves all as it was. Returns its displacement, and whether an impact
    /// update followed.
    fn stage(
        &mut self,
        system: &mut System,
        settings: &Settings,
        rule: Rule,
        times: [f64; 2],
        earlier: Earlier,
        ledger: &mut Ledger,
    ) -> Result<(Vec<PaddedVec3>, bool), Failure> {
        let stage = Stage::new(rule, times, system, settings, &self.progress.state, earlier);
        let (start, detection_state) = (system.position.clone(), system.contacts.detection_state.clone());
        if rule == Rule::Static {
            // An interference fit is let in as the loads are.
            let left = ((settings.end_time - times[1]) / (settings.end_time - times[0])).max(0.0);
            let resolves: Vec<bool> = system
                .contacts
                .interfaces
                .iter()
                .map(|interface| interface.options.initial_overlap == InitialOverlap::Resolve)
                .collect();
            system
                .contacts
                .constraints_mut()
                .filter(|constraint| resolves[constraint.interface as usize])
                .for_each(|constraint| constraint.history.offset *= left);
        }
        let update = if matches!(rule, Rule::Newmark { .. } | Rule::Backward) {
            settings.impact_update
        } else {
            ImpactUpdate::None
        };
        let solved = self.solve(system, &stage, &start, true).and_then(|held| {
            ledger.iterations += self.workspace.residuals.len() as u32 - 1;
            let touches = update != ImpactUpdate::None
                && system.contacts.constraints().any(|constraint| constraint.is_loaded());
            if !touches || (update == ImpactUpdate::Conserving && rule == Rule::TRAPEZOIDAL) {
                return Ok((held, None, touches));
            }
            let free = self.solve(system, &stage, &start, false)?;
            residual::deform(system, &start, &held.increment, stage.duration)?;
            Ok((held, Some(free), true))
        });
        let (held, free, jumps) = solved.inspect_err(|_| {
            system.parts[0].revert();
            (system.position, system.contacts.detection_state) = (start, detection_state);
        })?;
        system.parts[0].commit();
        system.contacts.commit(|constraint| constraint.relative(&held.increment));
        system.contacts.resultants(&mut ledger.resultants);
        self.book(system, &stage, &held, ledger);
        let jump = jumps.then(|| {
            let force: Vec<PaddedVec3> = held.state.contact[0]
                .iter()
                .zip(&held.state.contact[1])
                .map(|(&normal, &friction)| normal + friction)
                .collect();
            let response = self.workspace.matrices.accelerate(&force, &self.inverse_mass);
            let jump = match &free {
                Some(free) if update == ImpactUpdate::Nodal => {
                    impact_update::nodal(system, &self.inverse_mass, &held, free, &response)
                }
                _ => impact_update::conserving(
                    system,
                    &self.workspace.matrices,
                    &self.progress.state,
                    &held,
                    free.as_ref(),
                    &response,
                ),
            };
            (jump, response)
        });
        self.progress.state = held.state;
        if let Some((jump, response)) = jump {
            self.apply(system, &jump, &response, ledger);
        }
        Ok((held.increment, jumps))
    }

    fn book(&mut self, system: &System, stage: &Stage, after: &Iterate, ledger: &mut Ledger) {
        let (progress, [early, late]) = (&mut self.progress, stage.rule.work_weights());
        let work = |[early, late]: [f64; 2], field: fn(&State) -> &Vec<PaddedVec3>| {
            early * dot(field(&progress.state), &after.increment)
                + late * dot(field(&after.state), &after.increment)
        };
        ledger.add_elements(&after.totals);
        ledger.contact -= work([early, late], |state| &state.contact[0]);
        ledger.friction -= work([early, late], |state| &state.contact[1]);
        ledger.damping -= work([0.5; 2], |state| &state.damping);
        ledger.external +=
            work([0.5; 2], |state| &state.external) + work([early, late], |state| &state.reaction);
        let (now, [start, end, before]) =
            (Totals::new(system, &after.state.reaction, |_| 1.0), stage.rule.impulse_weights());
        progress.mean = Totals::combine([(&progress.held, start), (&now, end), (&progress.mean, before)]);
        progress.mean.book(stage.duration, ledger);
        progress.held = now;
    }

    fn apply(&mut self, system: &System, jump: &Jump, response: &[PaddedVec3], ledger: &mut Ledger) {
        let (mut mean, state) = (self.progress.state.velocity.clone(), &mut self.progress.state);
        add_scaled(&mut mean, &jump.velocity, 0.5);
        let (mut reaction, mut friction) = (times(&self.workspace.matrices.mass, &jump.velocity), 0.0);
        let gain = dot(&reaction, &mean);
        for constraint in system.contacts.constraints().filter(|constraint| constraint.is_loaded()) {
            let impulse = constraint.history.force * jump.durations[body_node(&constraint.weights)];
            friction += constraint.tangential(impulse).dot(&constraint.relative(&mean));
            constraint.spread(-impulse, &mut reaction);
        }
        reaction
            .iter_mut()
            .zip(&self.workspace.free)
            .for_each(|(reaction, &free)| *reaction = *reaction * (PaddedVec3::splat(1.0) - free));
        // The jump is all that the contact impulse does, so its work is known from the velocities.
        let external = dot(&reaction, &mean);
        ledger.external += external;
        ledger.friction -= friction;
        ledger.contact -= gain - external - friction;
        Totals::new(system, &reaction, |node| jump.durations[node]).book(1.0, ledger);
        add_scaled(&mut state.velocity, &jump.velocity, 1.0);
        add_scaled(&mut state.acceleration, response, -1.0);
        if let Some(matrix) = &self.workspace.matrices.damping {
            let change = times(matrix, &jump.velocity);
            add_scaled(&mut state.damping, &change, -1.0);
            add_scaled(
                &mut state.acceleration,
                &self.workspace.matrices.accelerate(&change, &self.inverse_mass),
                -1.0,
            );
        }
        self.drop_contact(system);
    }

    pub(in crate::solve) fn view<'a>(&'a self, system: &'a System) -> View<'a> {
        let velocity = &self.progress.state.velocity;
        let kinetic_energy = Some(0.5 * dot(velocity, &times(&self.workspace.matrices.mass, velocity)));
        View {
            position: &system.position,
            behind: velocity,
            ahead: velocity,
            blend: 0.0,
            kinetic_energy,
            unbooked: [0.0; 4],
        }
    }

    /// The row sums of the mass matrix in use.
    pub(in crate::solve) fn masses(&self) -> &[f64] {
        &self.workspace.matrices.weights
    }

    #[cfg(test)]
    pub(in crate::solve) fn residuals(&self) -> &[f64] {
        &self.workspace.residuals
    }

    #[cfg(test)]
    pub(in crate::solve) fn factorizations(&self) -> u64 {
        self.solvers.iter().map(|solver| solver.factorizations).sum()
    }

    pub(in crate::solve) fn saved(&self) -> Saved {
        Saved {
            progress: self.progress.clone(),
            force_scale: self.workspace.force_scale,
            kept_stiffness: self
                .workspace
                .keeps_stiffness
                .then(|| self.workspace.matrices.stiffness.data().to_vec()),
            recipes: self.solvers.iter().map(|solver| solver.recipe().cloned()).collect(),
        }
    }

    pub(in crate::solve) fn restore(
        &mut self,
        system: &mut System,
        Saved { progress, force_scale, kept_stiffness, recipes }: Saved,
    ) -> Result<(), &'static str> {
        (self.progress, self.workspace.force_scale) = (progress, force_scale);
        self.workspace.keeps_stiffness = kept_stiffness.is_some();
        self.workspace
            .matrices
            .stiffness
            .data_mut()
            .iter_mut()
            .zip(kept_stiffness.unwrap_or_default())
            .for_each(|(entry, kept)| *entry = kept);
        system.parts[0].commit();
        self.solvers
            .iter_mut()
            .zip(recipes)
            .try_for_each(|(solver, recipe)| solver.restore(recipe, system.dimension))
    }
}
