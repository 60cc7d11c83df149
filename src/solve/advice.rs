//! Refusals and warnings that need the discrete model: overlaps, time steps, and the energy as a run goes on.

use super::history::History;
use super::results::Overview;
use super::schedule::Clock;
use super::system::System;
use super::{ImpactUpdate, Scheme, Settings};
use crate::contact::{InitialOverlap, Method};
use crate::model::Model;
use crate::problem::Problem;

/// Shares of the largest energy that deserve a warning.
const ENERGY_LIMIT: f64 = 0.05;
const HOURGLASS_LIMIT: f64 = 0.15;
const MANY_STEPS: u64 = 1_000_000_000;

/// Makes the first constraints, refuses overlaps, and returns each contact's smallest gap with its place.
pub(super) fn survey(
    system: &mut System,
    model: &Model,
    problems: &mut Vec<Problem>,
) -> Vec<super::results::Gap> {
    let mut gaps = Vec::new();
    for (contact, finding) in
        model.contacts.iter().zip(system.contacts.check_initial_overlap(&system.position))
    {
        gaps.push((
            contact.name.clone(),
            finding.nearest.map(|(gap, place)| (gap, (place + system.origin.xyz()).into())),
        ));
        let Some((depth, place, node)) =
            finding.overlap.filter(|_| contact.options.initial_overlap == InitialOverlap::Error)
        else {
            continue;
        };
        let (body, place, count) =
            (&system.bodies[system.body_of(node as usize)].overview.name, system.show(place), finding.count);
        let (what, check) = if finding.behind_obstacle {
            (
                format!("body `{body}` starts behind its obstacle"),
                "Check the obstacle's place, and that its `normal` or `inside` gives the free side",
            )
        } else {
            (format!("the sides overlap at the start, near body `{body}`"), "Move them apart")
        };
        let message = format!(
            "{what}: by a depth of {depth:.3e} at {place} ({count} overlapping in all). {check}, or set initial_overlap = \"offset\" to carry the overlap free of stress, or \"resolve\" for an interference fit in a static solve"
        );
        problems.push(Problem::new(&["contact", &contact.name], message));
    }
    gaps
}

/// A fixed step above the stable one, and mass penalties that would be unstable.
pub(super) fn step_problems(model: &Model, settings: &Settings, overview: &Overview) -> Vec<Problem> {
    let mut problems = Vec::new();
    if settings.scheme != Scheme::CentralDifference {
        return problems;
    }
    let stable = overview.stable_step;
    if let Some(step) = settings.fixed_step().filter(|&step| step > stable * (1.0 + 1e-9)) {
        let key = if settings.time_step.is_some() { "time_step" } else { "steps" };
        let message = format!(
            "the step {step:.4e} is above the stable step {stable:.4e}; remove `{key}` to have it chosen, or use an implicit scheme"
        );
        problems.push(Problem::new(&["solve", key], message));
    }
    for contact in model
        .contacts
        .iter()
        .filter(|contact| matches!(contact.options.method, Method::Bipenalty | Method::LocalizedBipenalty))
    {
        let options = &contact.options;
        if settings.multirate && (options.mass_ratio.is_some() || !options.predictor_corrector) {
            let message = "with `multirate` each side's mass penalty follows its own step and needs the corrector; remove `mass_ratio` and `predictor_corrector`";
            problems.push(Problem::new(&["contact", &contact.name], message));
        }
        let (limit, formula) = if options.predictor_corrector {
            (overview.time_step.powi(-2), "1 / step^2")
        } else {
            (4.0 / (stable * stable), "omega_max^2")
        };
        if let Some(ratio) = options.mass_ratio.filter(|&ratio| ratio > limit * (1.0 + 1e-9)) {
            let message = format!(
                "{ratio:.4e} would be unstable: the limit is {formula} = {limit:.4e}. Lower it, or remove it to have it chosen"
            );
            problems.push(Problem::new(&["contact", &contact.name, "mass_ratio"], message));
        }
    }
    problems
}

pub(super) fn first_warnings(settings: &Settings, overview: &Overview, clocks: usize) -> Vec<String> {
    let mut warnings = Vec::new();
    if overview.steps > MANY_STEPS {
        let (steps, step) = (overview.steps as f64, overview.time_step);
        warnings.push(format!("the run needs about {steps:.1e} steps of {step:.2e}; check that the mesh, the materials and end_time are in the same units"));
    }
    if settings.scheme == Scheme::CentralDifference && overview.stable_step > settings.end_time {
        let step = overview.stable_step;
        warnings.push(format!("no wave crosses an element before end_time (the stable step is {step:.2e}); check that the mesh, the materials and end_time are in the same units"));
    }
    for body in overview.bodies.iter().filter(|body| body.added_mass > 0.05 * body.mass) {
        let share = 100.0 * body.added_mass / body.mass;
        warnings.push(format!("mass scaling adds {share:.0}% to the mass of body `{}`, which changes its dynamics; lower solve.mass_scaling", body.name));
    }
    if settings.multirate && clocks == 1 && overview.bodies.len() > 1 {
        warnings.push("all bodies share nodes, so `multirate` gives them one step".into());
    }
    warnings
}

/// Adds each warning once.
pub(super) fn watch(
    settings: &Settings,
    clock: &Clock,
    history: &History,
    shortened: bool,
    warnings: &mut Vec<String>,
) {
    let mut warn = |start: &str, rest: &dyn Fn() -> String| {
        if !warnings.iter().any(|warning| warning.starts_with(start)) {
            warnings.push(format!("{start} at time {:.4e}{}", clock.time, rest()));
        }
    };
    let balance = &history.balance;
    if shortened {
        warn("the stable step fell below the fixed one", &|| {
            "; shorter steps are taken from there on".into()
        });
    }
    match settings.scheme {
        Scheme::Static => {}
        // A few steps cannot resolve the energy of a sudden load.
        _ if clock.steps < 10 && !settings.is_finished(clock) => {}
        Scheme::CentralDifference if balance.error.abs().max(balance.growth) > ENERGY_LIMIT => {
            warn("the energy balance is off by more than 5%", &|| {
                "; lower solve.courant or refine the mesh, and distrust the result until it holds".into()
            });
        }
        Scheme::Newmark | Scheme::ChaudharyBathe | Scheme::Bathe | Scheme::Theta | Scheme::MoreauJean
            if balance.growth > ENERGY_LIMIT =>
        {
            let plain = settings.impact_update != ImpactUpdate::Conserving
                && !matches!(settings.scheme, Scheme::Theta | Scheme::MoreauJean);
            let remedy = if plain {
                "set solve.impact_update = \"conserving\", use the scheme \"moreau_jean\", or shorten the step"
            } else {
                "shorten the step"
            };
            warn("the energy has grown by more than 5% without cause", &|| format!("; {remedy}"));
        }
        _ => {}
    }
    if settings.is_finished(clock) && balance.hourglass > HOURGLASS_LIMIT {
        warn("hourglass modes hold more than 15% of the energy", &|| {
            "; refine the mesh where loads are concentrated, or set the body's integration = \"full\"".into()
        });
    }
}
