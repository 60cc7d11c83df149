//! What sets each contact method apart.

use super::*;
use crate::mesh::CellKind::*;

/// A bar that meets a wall at 0.1, which gives a pressure of 0.1 sqrt(1000) until time 0.126.
fn bar(method: &str) -> Job {
    let blocks = Blocks::default().body("bar", Line2, [0.0; 3], [2.0, 0.0, 0.0], [100, 1, 1]);
    let text = "[model]\nstrain = 'small'\n[initial.bar]\nvelocity = [-0.1]\n[obstacle.wall]\nshape = 'plane'\npoint = [0]\nnormal = [1]\n\
                [probe.tip]\ngroup = 'bar_x0'\n[contact.hit]\nbetween = ['bar', 'wall']\n[solve]\nend_time = 0.2\n[output]\nhistory_every = 1\nframes = 1\n";
    job(&blocks, text).set("contact.hit.method", method)
}

const STEADY: [f64; 2] = [0.06, 0.11];
const PRESSURE: f64 = 3.162_277_660_168_379;

#[test]
fn compliant_methods_overlap_by_pressure_over_stiffness() {
    for method in ["penalty", "perturbed_lagrangian", "bipenalty", "localized_bipenalty"] {
        let run = Run::of(bar(method).set("contact.hit.stiffness", 2e4));
        assert_near(run.mean("hit.penetration", STEADY), PRESSURE / 2e4, 0.01);
    }
}

#[test]
fn only_the_plain_penalty_pays_for_stiffness_in_steps() {
    let steps = |method: &str| Run::of(bar(method).set("contact.hit.stiffness_scale", 100)).last("step");
    let free = Run::of(bar("lagrange")).last("step");
    assert!(
        steps("perturbed_lagrangian") == free && steps("bipenalty") == free && steps("penalty") > 5.0 * free
    );
}

#[test]
fn each_augmentation_cuts_the_overlap() {
    let overlap = |count: u32| {
        Run::of(bar("augmented_lagrangian").set("contact.hit.augmentations", count)).column("hit.penetration")
            [1]
    };
    // At the automatic stiffness E / h and a Courant number C, the first step's factor is 1 / (1 + C^2).
    for count in 1..5 {
        assert_near(overlap(count + 1) / overlap(count), 1.0 / 1.81, 0.01);
    }
}

#[test]
fn the_stabilized_lagrangian_stops_the_velocity_not_the_gap() {
    let tip = |method: &str| {
        let run = Run::of(bar(method).set("obstacle.wall.point", "[-1e-4]"));
        assert_near(run.mean("hit.normal_force", STEADY), PRESSURE, 0.01);
        run.mean("tip.ux", STEADY)
    };
    assert_near(tip("lagrange"), -1e-4, 1e-9);
    // It stays where it was one step before it would have hit.
    assert_near(tip("stabilized_lagrangian"), -0.1 * 0.9 * 0.02 / 1e3_f64.sqrt(), 0.01);
}

#[test]
fn the_oden_martins_exponent_sets_the_overlap() {
    for scheme in ["central_difference", "bathe"] {
        let job = bar("penalty")
            .set("contact.hit.stiffness", 1e6)
            .set("contact.hit.exponent", 1.5)
            .set("solve.scheme", scheme);
        let run = Run::of(if scheme == "bathe" { job.set("solve.steps", 200) } else { job });
        assert_near(run.mean("hit.penetration", STEADY), (PRESSURE / 1e6).powf(1.0 / 1.5), 0.02);
    }
}

#[test]
fn penalty_damping_takes_energy_and_never_pulls() {
    for (scheme, exponent, damping) in
        [("central_difference", 0.0, 30.0), ("central_difference", 1.0, 3e4), ("bathe", 0.0, 30.0)]
    {
        let job = bar("penalty")
            .set("contact.hit.stiffness", 1e3)
            .set("solve.scheme", scheme)
            .set("solve.end_time", 0.4);
        let job = if scheme == "bathe" { job.set("solve.steps", 400) } else { job };
        let damped = Run::of(
            job.clone().set("contact.hit.damping", damping).set("contact.hit.damping_exponent", exponent),
        );
        assert!(damped.column("hit.normal_force").iter().all(|&force| force >= 0.0));
        assert!(
            damped.last("contact_energy") > 1e-3 && Run::of(job).last("contact_energy").abs() < 2e-5,
            "{scheme} {exponent}"
        );
        assert_below(damped.peak("energy_error"), 0.01);
    }
}

#[test]
fn bipenalty_keeps_the_step_without_the_corrector_and_refuses_an_unstable_ratio() {
    let free = Run::of(bar("lagrange")).last("step");
    for (method, scale) in ["bipenalty", "localized_bipenalty"]
        .into_iter()
        .flat_map(|method| [1.0, 1e4, 1e8].map(|scale| (method, scale)))
    {
        // Without the corrector the tip gets one step deep for free, and pushing it out adds two elements' energy.
        let run = Run::of(
            bar(method)
                .set("contact.hit.stiffness_scale", scale)
                .set("contact.hit.predictor_corrector", false),
        );
        assert!(
            run.last("step") == free && run.most_energy() < 1.03,
            "{method} {scale} {}",
            run.most_energy()
        );
        assert_near(run.mean("hit.normal_force", STEADY), PRESSURE, 0.03);
    }
    let message = bar("bipenalty")
        .set("contact.hit.mass_ratio", 1e7)
        .simulation()
        .err()
        .expect("a refusal")
        .to_string();
    assert!(message.contains("the limit is 1 / step^2 = 3.09"), "{message}");
    assert_below(Run::of(bar("bipenalty").set("contact.hit.mass_ratio", 1e6)).most_energy(), 1.001);
}
