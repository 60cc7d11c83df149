//! Schemes and methods measured on two problems with exact answers: the two bars and the patch test.

use impinge::{Simulation, SolveError};

use super::example;
use super::history::{History, largest};

pub const METHODS: [&str; 7] = [
    "lagrange",
    "penalty",
    "augmented_lagrangian",
    "perturbed_lagrangian",
    "stabilized_lagrangian",
    "bipenalty",
    "localized_bipenalty",
];

/// The dynamic schemes, with the overrides that each is compared at, less the time step.
pub const SCHEMES: [(&str, &str); 7] = [
    ("central_difference", ""),
    ("central_difference", "solve.multirate=true"),
    ("newmark", "solve.impact_update=conserving"),
    ("chaudhary_bathe", ""),
    ("bathe", ""),
    ("theta", ""),
    ("moreau_jean", ""),
];

/// The implicit step that is nearest to the explicit one, and the step of Ben Dhia and Zammali.
pub const STEPS: [f64; 2] = [2e-6, 1e-5];

/// The speed of a wave in the steel rods.
pub fn wave_speed() -> f64 {
    (2e11_f64 / 7800.0).sqrt()
}

/// rho c v A, the force between the rods while they touch.
pub fn rod_force() -> f64 {
    7800.0 * wave_speed() * 10.0 * 4e-4
}

/// The error of the force against bar theory: a square pulse from 50 microseconds on, 2 L / c long.
pub fn rod_force_error(history: &History) -> f64 {
    let exact = |time| if (5e-5..5e-5 + 2.0 / wave_speed()).contains(&time) { rod_force() } else { 0.0 };
    history.force_error("tips.normal_force", exact, &history["time"])
}

/// The total variation of the force over that of the square pulse: 1 if it does not ring.
pub fn rod_ringing(history: &History) -> f64 {
    history.variation("tips.normal_force") / (2.0 * rod_force())
}

/// Why a cell of a table has no figures.
#[derive(Debug, thiserror::Error)]
pub enum Blank {
    #[error("refused: {0}")]
    Refused(String),
    #[error("failed: {0}")]
    Failed(#[from] SolveError),
}

/// One impact of the bars.
#[derive(Debug)]
pub struct Impact {
    pub force_error: f64,
    pub ringing: f64,
    /// The deepest overlap.
    pub overlap: f64,
    /// Kinetic plus internal energy at the end, over that at the start.
    pub energy: f64,
    pub steps: f64,
}

/// Runs `two_bars.toml`. The explicit scheme ignores `step` and finds its own.
pub fn impact(scheme: &str, overrides: &str, step: f64, method: &str) -> Result<Impact, Blank> {
    let step =
        if scheme == "central_difference" { String::new() } else { format!("solve.time_step={step:e}") };
    let overrides = format!(
        "solve.scheme={scheme} {step} contact.tips.method={method} output.history_every=1 {overrides}"
    );
    let history = History::record(&mut start("two_bars", &overrides)?, |_| {})?;
    Ok(Impact {
        force_error: rod_force_error(&history),
        ringing: rod_ringing(&history),
        overlap: largest(history["tips.penetration"].iter().copied()),
        energy: history.final_energy(),
        steps: history.last("step"),
    })
}

/// Runs the static `patch_2d.toml`, for the largest error of its unit stress and for its overlap.
pub fn patch(method: &str) -> Result<[f64; 2], Blank> {
    let mut simulation = start("patch_2d", &format!("contact.joint.method={method}"))?;
    let history = History::record(&mut simulation, |_| {})?;
    let error = largest(simulation.frame().stress.iter().map(|stress| (stress[1] + 1.0).abs()));
    Ok([error, history.last("joint.penetration")])
}

fn start(name: &str, overrides: &str) -> Result<Simulation, Blank> {
    let simulation = example(name, overrides).and_then(|job| job.simulation());
    simulation.map_err(|error| Blank::Refused(error.diagnostics[0].problem.message.clone()))
}
