//! Settings that are out of range, and combinations that cannot be solved.

use super::applicability::why_unused_setting;
use super::settings::{ImpactUpdate, LinearSolver, MassMatrix, Scheme, Settings};
use crate::contact::{ContactOptions, InitialOverlap, Method};
use crate::model::Model;
use crate::problem::Problem;

/// Beyond this many steps, rounding in the time is no longer small against a step.
pub(crate) const MOST_STEPS: f64 = 1e12;
const MOST_FRAMES: u32 = 1_000_000;

/// Every reason why `settings` cannot solve `model`.
pub(crate) fn check_settings(model: &Model, settings: &Settings) -> Vec<Problem> {
    [model.check_stage_names(&[]), check_solvable(model, settings), check_erosion(model, &[settings])]
        .concat()
}

/// The same for a whole run or for the model of one stage.
pub(super) fn check_solvable(model: &Model, settings: &Settings) -> Vec<Problem> {
    let mut problems = check_scheme(settings);
    for contact in &model.contacts {
        problems.extend(check_contact(&contact.name, &contact.options, settings));
    }
    let (assembly, is_skew) = (&model.assembly, model.supports.iter().any(|support| support.is_skew()));
    let is_joined = is_skew
        || assembly.points.len() + assembly.ties.len() + assembly.bolts.len() + assembly.equations.len() > 0;
    if is_joined
        && settings.impact_update == ImpactUpdate::Nodal
        && why_unused_setting("impact_update", settings).is_none()
    {
        let message = "`nodal` changes the velocity of single nodes, which rigid bodies, couplings, ties, bolts, equations \
                       and skew supports do not allow; choose `conserving` or `passive`";
        problems.push(Problem::new(&["solve", "impact_update"], message));
    }
    if settings.linear_solver == LinearSolver::Multigrid
        && model.bodies.iter().any(|body| body.has_rotations())
    {
        problems.push(Problem::new(
            &["solve", "linear_solver"],
            "`multigrid` is not built for shells; choose `direct`",
        ));
    }
    let needs_mass = settings.scheme != Scheme::Static;
    for body in model.bodies.iter().filter(|body| needs_mass && body.material.is_massless) {
        problems.push(Problem::new(
            &["body", &body.name, "material"],
            "has no `density`, which a dynamic scheme needs",
        ));
    }
    let mut velocities =
        model.initials.iter().flat_map(|initial| [initial.velocity, initial.angular_velocity]);
    if settings.scheme == Scheme::Static && velocities.any(|velocity| velocity.is_some_and(|v| v != [0.0; 3]))
    {
        let message = "a `static` solve has no inertia, so it cannot start with a velocity; choose a dynamic \
                       scheme, give the velocity the `stages` that have one, or drive the body with a support or a load";
        problems.push(Problem::new(&["initial"], message));
    }
    problems
}

/// Refuses erosion in a run whose stages, with these `settings`, cannot carry it out.
pub(super) fn check_erosion(model: &Model, settings: &[&Settings]) -> Vec<Problem> {
    let Some(body) = model.bodies.iter().find(|body| body.material.can_fail()) else { return Vec::new() };
    let key = if body.material.damage.is_some() { "damage" } else { "failure_strain" };
    let is_explicit = |settings: &&&Settings| settings.scheme == Scheme::CentralDifference;
    let from_explicit: Vec<_> = settings.iter().skip_while(|settings| !is_explicit(settings)).collect();
    let fault = if from_explicit.is_empty() {
        "needs `central_difference`, since only that scheme erodes elements; choose it"
    } else if !from_explicit.iter().all(is_explicit) {
        "frees nodes that no static or implicit stage can hold; put those stages first"
    } else if settings.iter().any(|settings| settings.multirate) {
        "cannot be used with `multirate`; turn that off"
    } else if model.bodies.iter().any(|body| body.stiffness_damping > 0.0) {
        "cannot be used with any `stiffness_damping`; use `damping` instead"
    } else {
        return Vec::new();
    };
    vec![Problem::new(&["body", &body.name, "material"], format!("its `{key}` {fault}, or remove `{key}`"))]
}

/// Refuses a stage whose `step` is lost in the rounding of the time at which it begins.
pub(super) fn check_time_resolution(start: f64, step: f64) -> Option<Problem> {
    let message = format!(
        "its step of {step:.1e} is lost in the rounding of the time {start:.1e} at which it begins; shorten the \
         stages before it, whose `duration` is arbitrary if they are static"
    );
    (start > MOST_STEPS * step).then(|| Problem::new(&["solve", "end_time"], message))
}

/// What cannot run on several ranks.
pub(crate) fn check_ranks(settings: &Settings, has_stages: bool, ranks: usize) -> Vec<Problem> {
    let refusal: Option<(&[&str], _, _)> = match settings.scheme {
        _ if ranks == 1 => None,
        _ if has_stages => Some((&["stage"], "stages run", "use [solve] alone")),
        Scheme::CentralDifference => {
            settings.multirate.then_some((&["solve", "multirate"], "`multirate` runs", "remove it"))
        }
        _ => Some((&["solve", "scheme"], "implicit and static schemes run", "use `central_difference`")),
    };
    let problem = |(key, what, remedy): (&[&str], &str, &str)| {
        let message = format!(
            "{what} in one process only, not on {ranks} ranks; start the job without `mpirun`, or {remedy}"
        );
        Problem::new(key, message)
    };
    refusal.map(problem).into_iter().collect()
}

/// The faults of the settings alone.
pub(crate) fn check_scheme(settings: &Settings) -> Vec<Problem> {
    let mut problems = check_ranges(settings);
    let mut refuse = |is_wrong: bool, key: &str, message: &str| {
        if is_wrong {
            problems.push(Problem::new(&["solve", key], message));
        }
    };
    let is_explicit = settings.scheme == Scheme::CentralDifference;
    let has_fixed_step = settings.time_step.is_some() || settings.steps.is_some();
    refuse(
        settings.time_step.is_some() && settings.steps.is_some(),
        "steps",
        "give `time_step` or `steps`, not both",
    );
    refuse(
        !is_explicit && settings.scheme != Scheme::Static && !has_fixed_step,
        "time_step",
        "only `central_difference` and `static` find their own steps; give `time_step` or `steps`",
    );
    refuse(
        settings.multirate && !is_explicit,
        "multirate",
        "needs `central_difference`: an implicit step solves all bodies together",
    );
    refuse(
        settings.multirate && is_explicit && has_fixed_step,
        "multirate",
        "gives each body its own stable step, so leave out `time_step` and `steps`",
    );
    refuse(
        settings.mass_scaling.is_some() && !is_explicit,
        "mass_scaling",
        "needs `central_difference`: no other scheme has a stable step to raise",
    );
    refuse(
        settings.bulk_viscosity == Some(true) && !is_explicit,
        "bulk_viscosity",
        "needs `central_difference`; for an implicit scheme that damps shocks, choose `bathe`",
    );
    refuse(
        settings.mass == MassMatrix::Consistent && is_explicit,
        "mass",
        "`central_difference` solves no equations, so it needs `lumped` mass",
    );
    problems
}

fn check_ranges(settings: &Settings) -> Vec<Problem> {
    let is_positive: fn(f64) -> bool = |number| number > 0.0;
    let numbers = [
        ("end_time", Some(settings.end_time), is_positive, "above 0"),
        ("time_step", settings.time_step, is_positive, "above 0"),
        ("mass_scaling", settings.mass_scaling, is_positive, "a time step above 0"),
        ("beta", Some(settings.beta), is_positive, "above 0 (for 0, choose `central_difference`)"),
        ("gamma", Some(settings.gamma), |gamma| gamma >= 0.5, "0.5 or more to be stable"),
        ("theta", settings.theta, |theta| (0.5..=1.0).contains(&theta), "from 0.5 to 1 to be stable"),
        (
            "courant",
            Some(settings.courant),
            |courant| courant > 0.0 && courant <= 1.0,
            "above 0 and at most 1",
        ),
    ];
    let mut problems = Vec::new();
    for (key, number, holds, wanted) in numbers {
        if let Some(number) = number.filter(|&number| !(number.is_finite() && holds(number))) {
            let wanted = if number.is_finite() { wanted } else { "a finite number" };
            problems.push(Problem::new(&["solve", key], format!("must be {wanted}, not {number:?}")));
        }
    }
    let counts = [
        (["solve", "steps"], settings.steps),
        (["solve", "max_steps"], settings.max_steps),
        (["output", "history_every"], settings.history_every),
    ];
    for (key, _) in counts.iter().filter(|(_, count)| *count == Some(0)) {
        problems.push(Problem::new(key, "must be 1 or more"));
    }
    let step_counts = [
        ("steps", settings.steps.map(|steps| steps as f64)),
        ("time_step", settings.time_step.filter(|&step| step > 0.0).map(|step| settings.end_time / step)),
    ];
    for (key, count) in step_counts {
        if let Some(count) = count.filter(|&count| count > MOST_STEPS) {
            let message = format!("asks for {count:.1e} steps, and the limit is {MOST_STEPS:e}");
            problems.push(Problem::new(&["solve", key], message));
        }
    }
    if settings.frames > MOST_FRAMES {
        problems.push(Problem::new(&["output", "frames"], format!("must be at most {MOST_FRAMES}")));
    }
    problems
}

/// The reasons why the scheme cannot enforce the contact called `name`.
pub(crate) fn check_contact(name: &str, options: &ContactOptions, settings: &Settings) -> Vec<Problem> {
    let mut problems = Vec::new();
    let mut refuse = |is_wrong: bool, key: &str, message: &str| {
        if is_wrong {
            problems.push(Problem::new(&["contact", name, key], message));
        }
    };
    let is_explicit = settings.scheme == Scheme::CentralDifference;
    refuse(
        matches!(options.method, Method::Bipenalty | Method::LocalizedBipenalty) && !is_explicit,
        "method",
        "the bipenalty methods need `central_difference`: their mass penalty only serves to keep its stable \
         step. Choose `penalty` or `perturbed_lagrangian`",
    );
    refuse(
        settings.multirate
            && is_explicit
            && !matches!(options.method, Method::Lagrange | Method::LocalizedBipenalty),
        "method",
        "`solve.multirate` needs `lagrange` or `localized_bipenalty`: the others tie both sides to one step",
    );
    refuse(
        options.initial_overlap == InitialOverlap::Resolve && settings.scheme != Scheme::Static,
        "initial_overlap",
        "`resolve` needs a `static` solve: inertia would throw the bodies apart. Choose `offset`",
    );
    problems
}
