//! What Ben Dhia and Zammali's k_n changes, and what it must not.

use crate::run::{Run, expect, near};
use crate::support::history::largest;

fn stabilized(name: &str, contact: &str, stabilization: f64, overrides: &str) -> Run {
    let keys = format!("contact.{contact}.method=stabilized_lagrangian contact.{contact}.stabilization");
    Run::new(name, &format!("{keys}={stabilization:e} {overrides}"))
}

/// The impulse on a closing point is (rho_n + k_n) A dt^2 times the closing speed that it leaves, where rho_n is a
/// thousand times the stiffness of the nodes' inertia. So the share 1 / (1 + 1000 + k_n A dt^2 / m) is left,
/// with the reduced mass m = rho A h / 4 of the two tips.
#[test]
fn in_explicit_runs_it_takes_away_the_closing_speed_that_an_impact_leaves() {
    const STEP: f64 = 1.5e-6;
    let overrides =
        format!("solve.time_step={STEP} solve.max_steps=40 probe.left_tip={{}} probe.right_tip={{}}");
    for stabilization in [0.0, 1e16, 1e18] {
        let run = stabilized("two_bars", "tips", stabilization, &overrides);
        let closed: Vec<f64> =
            run["left_tip.ux"].iter().zip(&run["right_tip.ux"]).map(|(a, b)| a - b).collect();
        let mut shares = closed.windows(2).map(|pair| (pair[1] - pair[0]) / (20.0 * STEP));
        let exact = 1.0 / (1001.0 + stabilization * STEP * STEP / (7800.0 * 0.01 / 4.0));
        near("share of the closing speed left", shares.find(|&share| share < 0.5).unwrap(), exact, 1e-6);
    }
}

/// The patch test's upper block is held by its contact alone, which is where the paper needs k_n.
#[test]
fn in_implicit_and_static_runs_it_leaves_the_answer() {
    for (name, contact, element_stiffness, overrides) in [
        ("two_bars", "tips", 2e13, "solve.scheme=theta solve.time_step=1e-5"),
        ("two_bars", "tips", 2e13, "solve.scheme=bathe solve.time_step=1e-5"),
        ("soft_block", "hit", 4e3, ""),
        ("patch_2d", "joint", 1e9, ""),
    ] {
        let (plain, force) = (stabilized(name, contact, 0.0, overrides), format!("{contact}.normal_force"));
        for ratio in [1.0, 1e3, 1e12] {
            let run = stabilized(name, contact, ratio * element_stiffness, overrides);
            let difference = largest(run[&force].iter().zip(&plain[&force]).map(|(a, b)| (a - b).abs()));
            expect("largest change of the force / its peak", difference / plain.peak(&force), ..=1e-9);
        }
    }
}

/// In the tangent a closed constraint gives by a millionth of its nodes' compliance, and k_n acts against that.
#[test]
fn it_saves_newton_iterations_only_far_above_the_stiffness_of_the_elements() {
    let [plain, stiff, stiffest] = [0.0, 1e3, 1e12].map(|ratio| {
        f64::from(
            stabilized("two_bars", "tips", ratio * 2e13, "solve.scheme=theta solve.time_step=1e-5")
                .iterations,
        )
    });
    expect("iterations without it", plain, 60.0..=120.0);
    near("iterations at 1e3 times the elements' stiffness", stiff, plain, 0.03);
    expect("iterations at 1e12 times", stiffest, ..=0.85 * plain);
}
