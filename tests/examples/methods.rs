//! Each cell of the table of methods against schemes runs, or is refused before the first step.

use crate::run::{expect, pool};
use crate::support::comparison::{Blank, METHODS, SCHEMES, STEPS, impact, patch, rod_force};

/// Pressure over the automatic stiffness, which is near E / h.
fn spring_overlap() -> f64 {
    rod_force() / 4e-4 / 2e13
}

/// The largest force error and the largest change of energy that a cell may have: about twice the measured ones.
fn limits(scheme: &str, method: &str) -> [f64; 2] {
    match (scheme, is_spring(method)) {
        ("central_difference", _) if method == "penalty" => [0.12, 0.003],
        ("central_difference", true) => [0.02, 0.02],
        ("central_difference", false) => [0.015, 0.015],
        ("newmark", true) => [0.3, 0.01],
        ("newmark", false) => [0.025, 1e-9],
        ("chaudhary_bathe", true) => [0.04, 0.002],
        ("chaudhary_bathe", false) => [0.3, 0.003],
        ("bathe", true) => [0.02, 0.006],
        ("bathe", false) => [0.012, 0.02],
        ("theta", _) => [0.09, 0.2],
        ("moreau_jean", _) => [0.02, 0.012],
        _ => panic!("`{scheme}` has no limits"),
    }
}

fn is_spring(method: &str) -> bool {
    method.ends_with("penalty") || method == "perturbed_lagrangian"
}

#[track_caller]
fn is_refused<T: std::fmt::Debug>(cell: Result<T, Blank>, naming: &str) {
    assert!(matches!(&cell, Err(Blank::Refused(reason)) if reason.contains(naming)), "{cell:?}");
}

#[test]
fn every_dynamic_cell_runs_or_is_refused_with_its_reason() {
    for (scheme, overrides) in SCHEMES {
        for method in METHODS {
            println!("  {scheme} {overrides} {method}");
            let cell = pool(1).install(|| impact(scheme, overrides, STEPS[0], method));
            if method.ends_with("bipenalty") && scheme != "central_difference" {
                is_refused(cell, "central_difference");
            } else if overrides.contains("multirate")
                && !["lagrange", "localized_bipenalty"].contains(&method)
            {
                is_refused(cell, "multirate");
            } else {
                let (cell, [force_error, change]) = (cell.unwrap(), limits(scheme, method));
                expect("force error", cell.force_error, ..=force_error);
                expect("ringing", cell.ringing, 0.95..);
                expect("final energy / initial", cell.energy, 1.0 - change..=1.0 + change.min(0.01));
                expect("steps", cell.steps, 300.0..=450.0);
                let overlap = match (scheme, method) {
                    // Contact on velocities may stop the bars up to one step's travel inside each other.
                    ("moreau_jean", _) => 20.0 * STEPS[0],
                    ("central_difference", "augmented_lagrangian") => 1.5e-7,
                    // Between bodies with their own steps, a part of the gap's rate is that of the last step.
                    _ if overrides.contains("multirate") => 3e-7,
                    _ => 1e-12,
                };
                if is_spring(method) {
                    expect("overlap / pressure over stiffness", cell.overlap / spring_overlap(), 1.5..=3.0);
                } else {
                    expect("overlap", cell.overlap, ..=overlap);
                }
            }
        }
    }
}

#[test]
fn every_static_cell_runs_or_is_refused_with_its_reason() {
    for method in METHODS {
        if method.ends_with("bipenalty") {
            is_refused(patch(method), "central_difference");
        } else {
            expect("stress error", patch(method).unwrap()[0], ..=1e-10);
        }
    }
}

#[test]
fn with_one_step_the_corrected_bipenalties_are_the_perturbed_lagrangian() {
    let run = |method| impact("central_difference", "", STEPS[0], method).unwrap();
    let perturbed = run("perturbed_lagrangian");
    for cell in ["bipenalty", "localized_bipenalty"].map(run) {
        expect("difference in force error", (cell.force_error - perturbed.force_error).abs(), ..=1e-9);
        expect("difference in energy", (cell.energy - perturbed.energy).abs(), ..=1e-9);
    }
}
