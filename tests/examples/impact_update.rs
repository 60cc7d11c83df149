//! Noh's three problems, with and without an update after each impact.

use crate::run::{Run, expect, near};
use crate::support::history::largest;

fn energy_drift(run: &Run) -> f64 {
    largest(run.energy().iter().map(|energy| (energy - 1.0).abs()))
}

#[test]
fn two_masses_keep_their_energy_with_an_update() {
    for (scheme, update, drift) in
        [("newmark", "conserving", 1e-10), ("bathe", "conserving", 6e-5), ("bathe", "nodal", 6e-5)]
    {
        let run = Run::new("two_masses", &format!("solve.scheme={scheme} solve.impact_update={update}"));
        near("initial energy", run["kinetic_energy"][0] + run["internal_energy"][0], 63.0, 1e-12);
        expect("largest energy drift", energy_drift(&run), ..=drift);
        near("first mass at time 5", run.at("first.ux", 5.0), -4.793, 0.008);
        expect("overlap", run.peak("tips.penetration"), ..=1e-11);
    }
}

#[test]
fn the_bare_trapezoidal_rule_gains_energy_and_says_so() {
    let run = Run::new("two_masses", "solve.scheme=newmark solve.impact_update=none solve.end_time=20");
    expect("largest energy / initial", largest(run.energy()), 1.2..);
    assert!(run.warnings.iter().any(|warning| warning.contains("impact_update")), "{:?}", run.warnings);
}

#[test]
fn chaudhary_bathe_stays_bounded_without_an_update() {
    let run = Run::new("two_masses", "solve.scheme=chaudhary_bathe solve.impact_update=none");
    expect("largest energy / initial", largest(run.energy()), ..=1.1);
}

#[test]
fn the_conserving_trapezoidal_rule_keeps_the_energy_of_solids() {
    for name in ["carom", "soft_block"] {
        expect("largest energy drift", energy_drift(&Run::new(name, "solve.scheme=newmark")), ..=1e-10);
    }
}

#[test]
fn the_carom_ball_reaches_all_four_cushions() {
    let run = Run::new("carom", "");
    expect("largest energy / initial", largest(run.energy()), ..=1.0001);
    near("final energy / initial", run.final_energy(), 0.77, 0.06);
    for column in ["ball.x", "ball.y"] {
        expect("reach", run.peak(column) + largest(run[column].iter().map(|x| -x)), 8.9..=9.2);
    }
}

#[test]
fn the_soft_block_rebounds_and_keeps_its_sideways_speed() {
    let run = Run::new("soft_block", "");
    near("sideways speed", run.last("block.vx"), 3.5, 1e-9);
    expect("rebound speed", run.last("block.vy"), 1.2..=1.35);
}
