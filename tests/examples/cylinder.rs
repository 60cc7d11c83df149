//! The elastic cylinder on a rigid and on a meshed wall.

use crate::run::{Run, expect, near, step_ratio, times};
use crate::support::comparison::METHODS;
use crate::support::history::largest;

/// The tolerance is that of the release time, which differs most between methods.
fn rebounds(run: &Run, tolerance: f64) {
    near("rebound speed", run.last("cylinder.vy"), 483.7, 0.006);
    let release = run["hit.normal_force"].iter().rposition(|&force| force > 1e6).unwrap();
    near("release time", run["time"][release], 5.42e-5, tolerance);
    let peak = largest(run.means("hit.normal_force", &times(2e-6, 6.9e-5)));
    near("peak force over 2 us", peak, 1.079e9, 0.015);
}

#[test]
fn every_explicit_method_gives_the_rebound_from_a_rigid_wall() {
    for method in METHODS {
        let run = Run::new("cylinder", &format!("contact.hit.method={method}"));
        rebounds(&run, if method == "lagrange" { 0.01 } else { 0.02 });
        run.is_balanced(6e-4);
    }
}

#[test]
fn a_stiff_meshed_wall_acts_as_a_rigid_one() {
    rebounds(&Run::new("cylinder_and_wall", ""), 0.01);
}

#[test]
fn the_stiff_wall_takes_its_own_steps() {
    let overrides = "solve.multirate=true contact.hit.method=localized_bipenalty";
    let run = Run::new("cylinder_and_wall", overrides);
    rebounds(&run, 0.02);
    expect("largest energy / initial", largest(run.energy()), ..=1.0001);
    expect("ratio of steps", step_ratio("cylinder_and_wall", overrides, ["wall", "cylinder"]), 16.0..);
}

#[test]
fn with_theta_the_force_rises_and_falls_once() {
    let run = Run::new("cylinder_theta", "");
    expect("ringing", run.variation("hit.normal_force") / (2.0 * run.peak("hit.normal_force")), ..=1.01);
    expect("rebound speed", run.last("cylinder.vy"), 395.0..=415.0);
}

#[test]
fn bathe_gives_the_rebound() {
    rebounds(&Run::new("cylinder_theta", "solve.scheme=bathe solve.time_step=5e-7"), 0.015);
}
