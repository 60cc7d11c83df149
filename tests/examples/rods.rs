//! Elastic rods against bar theory.

use crate::run::{Run, expect, near, step_ratio, times};
use crate::support::comparison::{METHODS, rod_force, rod_force_error, rod_ringing, wave_speed};
use crate::support::history::largest;

fn rebounds(run: &Run, force_error: f64, velocity: &str) {
    expect("force error", rod_force_error(run), ..=force_error);
    expect("rebound speed", -run.last(velocity), 9.7..=10.02);
    expect("final energy / initial", run.final_energy(), 0.985..=1.001);
}

#[test]
fn every_explicit_method_gives_the_square_pulse_in_3d() {
    for method in METHODS {
        let run = Run::new("two_rods", &format!("contact.tips.method={method}"));
        let error = match method {
            "penalty" => 0.2,
            "perturbed_lagrangian" | "bipenalty" | "localized_bipenalty" => 0.04,
            _ => 0.1,
        };
        rebounds(&run, error, "lower.vz");
        near("mean force", run.means("tips.force_z", &[1e-4, 4e-4])[0], rod_force(), 0.003);
        expect("momentum / one rod's", run.drift(["lower.vz", "upper.vz"], 0.0) / 10.0, ..=1e-10);
        run.is_balanced(4e-5);
    }
}

#[test]
fn the_bars_never_overlap() {
    let run = Run::new("two_bars", "");
    rebounds(&run, 0.015, "left.vx");
    expect("overlap", run.peak("tips.penetration"), ..=1e-10);
}

#[test]
fn theta_does_not_ring_and_sharpens_with_the_step() {
    let run = Run::new("rods_theta", "");
    expect("force error", rod_force_error(&run), ..=0.22);
    expect("ringing", rod_ringing(&run), ..=1.02);
    expect("force error", rod_force_error(&Run::new("rods_theta", "solve.time_step=2e-6")), ..=0.11);
}

#[test]
fn damped_newmark_rings() {
    let run = Run::new("rods_theta", "solve.scheme=newmark solve.beta=0.3025 solve.gamma=0.6");
    expect("ringing", rod_ringing(&run), 1.5..);
}

#[test]
fn moreau_jean_keeps_the_energy() {
    rebounds(&Run::new("two_bars", "solve.scheme=moreau_jean solve.time_step=2e-6"), 0.02, "left.vx");
}

#[test]
fn stiffness_costs_steps_with_the_penalty_but_not_with_the_bipenalty() {
    let free = Run::new("two_bars", "").last("step");
    let run = |method: &str, stiffness: f64| {
        Run::new("two_bars", &format!("contact.tips.method={method} contact.tips.stiffness={stiffness:e}"))
    };
    for method in ["bipenalty", "localized_bipenalty"] {
        // E / h is 2e13.
        for stiffness in [2e13, 2e17, 2e21] {
            let run = run(method, stiffness);
            rebounds(&run, 0.015, "left.vx");
            expect("steps", run.last("step"), ..=free);
            near("overlap", run.at("tips.penetration", 2.5e-4), rod_force() / 4e-4 / stiffness, 1e-3);
        }
    }
    let run = run("penalty", 2e15);
    expect("steps", run.last("step"), 3.0 * free..);
    expect("largest energy / initial", largest(run.energy()), ..=1.0001);
}

#[test]
fn unlike_bars_step_apart_and_give_the_exact_staircase() {
    let [steel, polymer] = [2e11 * 7800.0, 3e9 * 1200.0].map(|product: f64| product.sqrt() * 1e-4);
    let exact = |time: f64| {
        let round_trips = (time * wave_speed()).floor();
        steel * polymer / (steel + polymer) * ((steel - polymer) / (steel + polymer)).powf(round_trips)
    };
    let run = Run::new("unlike_bars", "");
    expect("force error", run.force_error("tips.normal_force", exact, &times(3.3e-6, 1.2e-3)), ..=0.05);
    near("final energy / initial", run.final_energy(), 1.0, 0.004);
    near("the striker's last speed", run.last("left.vx"), 0.543, 0.002);
    near("ratio of steps", step_ratio("unlike_bars", "", ["left", "right"]), 3.702, 0.001);
}
