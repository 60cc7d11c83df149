//! A model being advanced by the scheme that its settings name.

use super::explicit::central_difference::CentralDifference;
use super::explicit::multirate::{Multirate, Snapshot};
use super::history::{History, View};
use super::implicit::{self, Implicit};
use super::ledger::Ledger;
use super::results::{Overview, Timings};
use super::schedule::Clock;
use super::system::System;
use super::{Frame, Progress, Scheme, Settings, SolveError, advice, check};

use crate::model::Model;
use crate::problem::{InvalidModel, Problem};
use crate::simd::PaddedVec3;

pub(super) enum Stepper {
    CentralDifference(Box<CentralDifference>),
    Multirate(Box<Multirate>, Snapshot),
    Implicit(Box<Implicit>),
}

/// A model in motion. Call [`step`](Self::step) until it [`is_finished`](Self::is_finished), or hand it to
/// [`Output::run`](crate::Output::run), which also writes the results.
///
/// Loops run on the current rayon pool. Explicit results do not depend on its number of threads.
pub struct Simulation {
    pub(super) system: System,
    pub(super) settings: Settings,
    pub(super) stepper: Stepper,
    pub(super) clock: Clock,
    pub(super) ledger: Ledger,
    pub(super) history: History,
    pub(super) overview: Overview,
    pub(super) warnings: Vec<String>,
    /// The present step's row and frame have not been seen before a checkpoint.
    pub(super) fresh: bool,
    pub(super) has_row: bool,
    pub(super) failure: Option<SolveError>,
}

impl Simulation {
    pub(super) const MISFIT: &str = "its state does not fit this model";

    /// Prepares the state at time 0.
    ///
    /// # Errors
    /// Everything that would stop the first step, such as inverted elements or bodies that overlap.
    pub fn new(mut model: Model, settings: Settings) -> Result<Self, InvalidModel> {
        let mut problems = check::check_settings(&model, &settings);
        if !problems.is_empty() {
            return Err(problems.into());
        }
        let (mut system, start) = System::new(&mut model, &settings)?;
        let gaps = advice::survey(&mut system, &model, &mut problems);
        if settings.scheme == Scheme::Static {
            problems.extend(implicit::unheld_bodies(&system, model.geometry));
        }
        if settings.scheme == Scheme::CentralDifference {
            system.components = Vec::new();
        }
        let stable_step = system.bodies.iter().map(|body| body.overview.stable_step).fold(f64::MAX, f64::min);
        let mut ledger = Ledger::new(model.contacts.len(), system.drives.all.len(), start.energy);
        let plastic = model.bodies.iter().any(|body| body.material.is_plastic());
        let viscous = settings.bulk_viscosity.unwrap_or(plastic);
        let stepper = match settings.scheme {
            Scheme::CentralDifference if system.parts.len() > 1 => {
                Multirate::new(&mut system, &settings, viscous, start.velocity)
                    .map(|scheme| Stepper::Multirate(Box::new(scheme), Snapshot::default()))
            }
            Scheme::CentralDifference => {
                CentralDifference::new(&mut system, &settings, viscous, start.velocity, &mut ledger)
                    .map(|scheme| Stepper::CentralDifference(Box::new(scheme)))
            }
            _ => {
                let linear = !system.finite
                    && model.bodies.iter().all(|body| body.material.is_linear_at_small_strain());
                Implicit::new(&mut system, &settings, model.geometry, linear, start.velocity)
                    .map(|scheme| Stepper::Implicit(Box::new(scheme)))
            }
        };
        let stepper = stepper.map_err(|error| vec![Problem::new(&[], error.to_string())])?;
        let (stable_step, time_step) = match &stepper {
            Stepper::CentralDifference(scheme) => (scheme.stable_step(), scheme.next_step()),
            Stepper::Multirate(..) => (
                stable_step,
                settings.courant
                    * system.bodies.iter().map(|body| body.overview.stable_step).fold(0.0, f64::max),
            ),
            Stepper::Implicit(_) => (stable_step, settings.fixed_step().unwrap_or(settings.end_time)),
        };
        let overview = Overview {
            nodes: system.meshed_nodes,
            elements: system.bodies.iter().map(|body| body.overview.elements).sum(),
            bodies: system.bodies.iter().map(|body| body.overview.clone()).collect(),
            stable_step,
            time_step,
            steps: ((settings.end_time / time_step - 1e-6).ceil() as u64)
                .min(settings.max_steps.unwrap_or(u64::MAX)),
            gaps,
        };
        problems.extend(advice::step_problems(&model, &settings, &overview));
        if !problems.is_empty() {
            return Err(problems.into());
        }
        let warnings = model
            .warnings
            .iter()
            .map(ToString::to_string)
            .chain(advice::first_warnings(&settings, &overview, system.parts.len()))
            .collect();
        let mut history =
            History::new(&system, model.contacts.iter().map(|contact| contact.name.as_str()), start.probes);
        if let Stepper::Implicit(scheme) = &stepper {
            history.masses = Some(scheme.masses().to_vec());
        }
        let mut simulation = Self {
            system,
            settings,
            stepper,
            clock: Clock::default(),
            ledger,
            history,
            overview,
            warnings,
            fresh: true,
            has_row: false,
            failure: None,
        };
        simulation.record();
        Ok(simulation)
    }

    /// Takes one step.
    ///
    /// # Errors
    /// If the step fails, the simulation keeps its last good state and returns the same error from then on.
    pub fn step(&mut self) -> Result<(), SolveError> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let (system, settings, clock, ledger) =
            (&mut self.system, &self.settings, &mut self.clock, &mut self.ledger);
        let result = match &mut self.stepper {
            Stepper::CentralDifference(scheme) => scheme.step(system, settings, clock, ledger),
            Stepper::Multirate(scheme, _) => scheme.step(system, settings, clock, ledger),
            Stepper::Implicit(scheme) => scheme.step(system, settings, clock, ledger),
        };
        (self.fresh, self.has_row, self.failure) = (result.is_ok(), false, result.clone().err());
        if self.history.balance.step != Some(self.clock.steps)
            && (result.is_err() || self.settings.row_is_due(&self.clock))
        {
            self.record();
        }
        result
    }

    fn record(&mut self) {
        if let Stepper::Multirate(scheme, snapshot) = &mut self.stepper {
            scheme.take(&self.system, snapshot);
        }
        match &mut self.stepper {
            Stepper::CentralDifference(scheme) if self.fresh && self.clock.steps > 0 => {
                self.history.take_sums(scheme.sums(&self.system));
            }
            stepper => self.history.sum_nodes(&self.system, stepper.view(&self.system)),
        }
        self.history.record(&self.system, self.stepper.view(&self.system), &self.clock, &mut self.ledger);
        self.has_row = true;
        let shortened = matches!(&self.stepper, Stepper::CentralDifference(scheme) if scheme.shortened);
        if self.failure.is_none() {
            advice::watch(&self.settings, &self.clock, &self.history, shortened, &mut self.warnings);
        }
    }

    /// Whether the end time, or the most steps, has been reached.
    pub fn is_finished(&self) -> bool {
        self.settings.is_finished(&self.clock)
    }

    /// Where the run stands.
    pub fn progress(&self) -> Progress {
        Progress {
            step: self.clock.steps,
            time: self.clock.time,
            time_step: self.clock.last_step,
            energy_error: self.history.balance.error,
            iterations: self.ledger.iterations,
            active: self.ledger.resultants.iter().map(|resultant| resultant.active).sum(),
        }
    }

    /// The names of the history's columns.
    pub fn columns(&self) -> &[String] {
        &self.history.columns
    }

    /// The history row of the present step, if one falls on it. The first and the last step always have one.
    pub fn row(&self) -> Option<&[f64]> {
        self.has_row.then_some(&self.history.row)
    }

    /// Whether one of the settings' frames falls on the present step.
    pub fn frame_is_due(&self) -> bool {
        self.fresh && self.settings.frame_is_due(&self.clock)
    }

    /// The fields at the present time.
    pub fn frame(&self) -> Frame {
        let (system, mut snapshot) = (&self.system, Snapshot::default());
        let view = match &self.stepper {
            Stepper::Multirate(scheme, _) => {
                scheme.take(system, &mut snapshot);
                snapshot.view()
            }
            stepper => stepper.view(system),
        };
        fn nodal(count: usize, of: impl Fn(usize) -> PaddedVec3) -> Vec<[f64; 3]> {
            (0..count).map(|node| of(node).into()).collect()
        }
        let cells = system.topology.cells.len();
        let (mut stress, mut plastic_strain, mut temperature) =
            (Vec::with_capacity(cells), Vec::with_capacity(cells), Vec::new());
        for part in &system.parts {
            part.visit_cells(|cell| {
                if let Some(value) = cell.temperature {
                    temperature.resize(stress.len(), 0.0);
                    temperature.push(value);
                }
                stress.push(cell.stress);
                plastic_strain.push(cell.plastic_strain);
            });
        }
        stress.resize(cells, [0.0; 6]);
        plastic_strain.resize(cells, 0.0);
        temperature.resize(if system.topology.heats { cells } else { 0 }, 0.0);
        Frame {
            time: self.clock.time,
            position: nodal(system.meshed_nodes, |node| view.position[node] + system.origin),
            displacement: nodal(system.meshed_nodes, |node| view.position[node] - system.reference[node]),
            velocity: nodal(system.meshed_nodes, |node| view.velocity(node)),
            contact: match &system.ghosts {
                Some(ghosts) => ghosts.nodal_fields(system),
                None => system.contacts.nodal_fields(view.position, system.meshed_nodes),
            },
            stress,
            plastic_strain,
            temperature,
            topology: system.topology.clone(),
        }
    }

    /// Doubts about the model and about the run so far.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(crate) fn overview(&self) -> &Overview {
        &self.overview
    }

    pub(crate) fn timings(&self) -> Timings {
        self.system.timings
    }

    pub(crate) fn body_steps(&self) -> Vec<u64> {
        let steps = |part| {
            if let Stepper::Multirate(scheme, _) = &self.stepper {
                scheme.steps(part)
            } else {
                self.clock.steps
            }
        };
        self.system.bodies.iter().map(|body| steps(body.part)).collect()
    }

    pub(super) fn explicit(&self) -> Option<&CentralDifference> {
        if let Stepper::CentralDifference(scheme) = &self.stepper { Some(scheme) } else { None }
    }

    pub(super) fn explicit_mut(&mut self) -> Option<(&mut System, &mut CentralDifference)> {
        if let Stepper::CentralDifference(scheme) = &mut self.stepper {
            Some((&mut self.system, scheme))
        } else {
            None
        }
    }

    #[cfg(test)]
    pub(super) fn implicit(&self) -> &Implicit {
        let Stepper::Implicit(scheme) = &self.stepper else { panic!("the scheme is explicit") };
        scheme
    }
}

impl Stepper {
    fn view<'a>(&'a self, system: &'a System) -> View<'a> {
        match self {
            Self::CentralDifference(scheme) => scheme.view(system),
            Self::Multirate(_, snapshot) => snapshot.view(),
            Self::Implicit(scheme) => scheme.view(system),
        }
    }
}
