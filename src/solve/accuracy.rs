//! The accuracy of a time scheme on one oscillator (Noh, chapters 2 and 3), measured by running the solver.

use std::f64::consts::TAU;

use super::settings::{MassMatrix, Scheme, Settings};
use super::simulation::Simulation;
use crate::element::Strain;
use crate::material::{Law, Material};
use crate::mesh::{CellKind, Mesh};
use crate::model::{Body, Initial, Model};

/// How a scheme distorts a free, undamped vibration at one ratio of step to period.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// The largest factor by which a step multiplies the amplitude.
    pub spectral_radius: f64,
    /// The computed period over the true one, less 1. NaN where the computed motion does not oscillate.
    pub period_elongation: f64,
    /// The share of the amplitude lost in one computed period.
    pub amplitude_decay: f64,
}

impl Accuracy {
    /// Measures the scheme and the parameters of `settings` at a step of `step_over_period` periods. `None` if
    /// the scheme is static or refuses that step, as the central difference scheme does above 1 / pi.
    pub fn of(settings: &Settings, step_over_period: f64) -> Option<Self> {
        // Every scheme keeps the equation of motion at its steps or has no acceleration of its own, so its
        // displacements obey u2 = trace u1 - determinant u0. Two starts give both numbers.
        let [first, second] =
            [[1e-3, 0.0], [0.0, 1e-3]].map(|start| oscillate(settings, step_over_period, start));
        let (a, b) = (first?, second?);
        let trace = (a[2] * b[0] - b[2] * a[0]) / (a[1] * b[0] - b[1] * a[0]);
        let determinant = (a[2] * b[1] - b[2] * a[1]) / (a[1] * b[0] - b[1] * a[0]);
        let discriminant = 0.25 * trace * trace - determinant;
        let spectral_radius =
            if discriminant < 0.0 { determinant.sqrt() } else { 0.5 * trace.abs() + discriminant.sqrt() };
        // A mass that starts forwards and is behind its start one step later has turned by over half a cycle.
        let phase = (-discriminant).sqrt().copysign(b[1]).atan2(0.5 * trace).rem_euclid(TAU);
        let steps_a_period = TAU / phase;
        let amplitude_decay = 1.0 - spectral_radius.powf(steps_a_period);
        Some(Self {
            spectral_radius,
            period_elongation: steps_a_period * step_over_period - 1.0,
            amplitude_decay,
        })
    }

    /// The relative error of the speed with which a mass that starts from its rest position meets a wall there,
    /// after `periods` whole periods and a half (Noh, 3.14).
    pub fn contact_speed_error(&self, periods: u32) -> f64 {
        (1.0 - self.amplitude_decay).powf(f64::from(periods) + 0.5) / (1.0 + self.period_elongation) - 1.0
    }
}

/// The first three displacements of one of two unit masses that swing against each other with a period of 1.
/// That is the bar's highest mode, so the explicit scheme accepts every step that is stable.
fn oscillate(settings: &Settings, step: f64, [displacement, velocity]: [f64; 2]) -> Option<[f64; 3]> {
    let mut mesh = Mesh::new();
    let ends = [0.0, 1.0].map(|x| mesh.add_node([x, 0.0, 0.0]));
    for (name, kind, nodes) in [
        ("spring", CellKind::Line2, &ends[..]),
        ("mirror", CellKind::Point1, &ends[..1]),
        ("mass", CellKind::Point1, &ends[1..]),
    ] {
        let cell = mesh.add_cell(kind, nodes).ok()?;
        mesh.add_group(name, &[cell]).ok()?;
    }
    let model = Model::builder(mesh)
        .strain(Strain::Small)
        .material("spring", Material::new(Law::Elastic, 0.5 * TAU * TAU, 0.0, 2.0))
        .body("spring", Body::new("spring"))
        .initial("mirror", Initial::new().displacement([-displacement]).velocity([-velocity]))
        .initial("mass", Initial::new().displacement([displacement]).velocity([velocity]))
        .build()
        .ok()?;
    let (beta, gamma, theta) = (settings.beta, settings.gamma, settings.theta);
    let own = Settings {
        time_step: Some(step),
        beta,
        gamma,
        theta,
        mass: MassMatrix::Lumped,
        ..Settings::new(settings.scheme, 3.0 * step)
    };
    let mut simulation = Simulation::new(model, own).ok().filter(|_| settings.scheme != Scheme::Static)?;
    let mut history = [displacement; 3];
    for later in &mut history[1..] {
        simulation.step().ok()?;
        *later = simulation.frame().displacement[1][0];
    }
    Some(history)
}
