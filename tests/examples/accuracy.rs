//! `Accuracy` against the amplification factor of each scheme in closed form, and against Noh's figures.

use std::f64::consts::TAU;

use impinge::{Accuracy, Scheme, Settings};
use nalgebra::Complex;

use crate::run::{expect, near};

const STEPS: [f64; 8] = [0.01, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0, 2.0];

fn measure(scheme: Scheme, step: f64) -> Accuracy {
    Accuracy::of(&Settings::new(scheme, 1.0), step).unwrap()
}

/// `factor` takes omega times the step, and gives what a step multiplies the complex amplitude by.
#[track_caller]
fn amplifies_by(settings: &Settings, steps: &[f64], factor: impl Fn(f64) -> Complex<f64>) {
    for &step in steps {
        let (found, factor) = (Accuracy::of(settings, step).unwrap(), factor(TAU * step));
        let (radius, steps_a_period) =
            (factor.re.hypot(factor.im), TAU / factor.im.atan2(factor.re).rem_euclid(TAU));
        let exact = [radius, steps_a_period * step - 1.0, 1.0 - radius.powf(steps_a_period)];
        let figures = [found.spectral_radius, found.period_elongation, found.amplitude_decay];
        let agree = figures.iter().zip(exact).all(|(figure, exact)| (figure - exact).abs() < 1e-6);
        assert!(agree, "{:?} at {step}: {figures:?}, not {exact:?}", settings.scheme);
    }
}

fn newmark(beta: f64, gamma: f64) -> impl Fn(f64) -> Complex<f64> {
    move |angle| {
        let share = angle * angle / (1.0 + beta * angle * angle);
        let (real, square) = (1.0 - 0.5 * (gamma + 0.5) * share, 1.0 - (gamma - 0.5) * share);
        Complex::new(real, (square - real * real).sqrt())
    }
}

fn theta_method(theta: f64) -> impl Fn(f64) -> Complex<f64> {
    move |angle| Complex::new(1.0, (1.0 - theta) * angle) / Complex::new(1.0, -theta * angle)
}

#[test]
fn the_newmark_family_has_its_closed_form() {
    amplifies_by(&Settings::new(Scheme::CentralDifference, 1.0), &STEPS[..5], newmark(0.0, 0.5));
    amplifies_by(&Settings::new(Scheme::ChaudharyBathe, 1.0), &STEPS, newmark(0.5, 0.5));
    let mut settings = Settings::new(Scheme::Newmark, 1.0);
    amplifies_by(&settings, &STEPS, newmark(0.25, 0.5));
    (settings.beta, settings.gamma) = (0.3025, 0.6);
    amplifies_by(&settings, &STEPS, newmark(0.3025, 0.6));
}

#[test]
fn the_velocity_based_schemes_have_their_closed_form() {
    amplifies_by(&Settings::new(Scheme::Theta, 1.0), &STEPS, theta_method(1.0));
    let mut settings = Settings::new(Scheme::MoreauJean, 1.0);
    amplifies_by(&settings, &STEPS, theta_method(0.5));
    settings.theta = Some(0.7);
    amplifies_by(&settings, &STEPS, theta_method(0.7));
}

/// At the longest steps this scheme turns the phase by more than half a cycle.
#[test]
fn bathe_has_its_closed_form() {
    let factor = |angle: f64| (4.0 * theta_method(0.5)(0.5 * angle) - 1.0) / Complex::new(3.0, -angle);
    amplifies_by(&Settings::new(Scheme::Bathe, 1.0), &STEPS, factor);
}

#[test]
fn bathe_and_the_trapezoidal_rule_have_the_figures_of_nohs_matrices() {
    for (step, radius) in [(0.2, 0.993273), (0.5, 0.894680), (1.0, 0.648466)] {
        near("spectral radius", measure(Scheme::Bathe, step).spectral_radius, radius, 1e-6);
    }
    let (bathe, trapezoidal) = (measure(Scheme::Bathe, 0.1), measure(Scheme::Newmark, 0.1));
    near("period elongation", bathe.period_elongation, 0.01618, 2e-4);
    near("amplitude decay", bathe.amplitude_decay, 0.00513, 3e-4);
    near("period elongation", trapezoidal.period_elongation, 0.03208, 4e-4);
    expect("amplitude decay", trapezoidal.amplitude_decay.abs(), ..=1e-9);
    near("speed error", bathe.contact_speed_error(2), 0.99487_f64.powf(2.5) / 1.01618 - 1.0, 2e-4);
    near("speed error", trapezoidal.contact_speed_error(2), 1.0 / 1.03208 - 1.0, 4e-4);
}

#[test]
fn there_are_no_figures_for_an_unstable_step_or_a_static_solve() {
    assert_eq!(Accuracy::of(&Settings::new(Scheme::CentralDifference, 1.0), 0.33), None);
    assert_eq!(Accuracy::of(&Settings::new(Scheme::Static, 1.0), 0.1), None);
}
