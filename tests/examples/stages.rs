//! A preload that is struck, and forming that springs back.

use crate::run::{Run, expect, near};

#[test]
fn a_struck_stack_carries_the_wave_on_top_of_its_preload() {
    let run = Run::new("struck_stack", "");
    let (speed, preload) = ((2e11_f64 / 7800.0).sqrt(), 40e3);
    // The striker closes its gap, and the shortening of the stack. The pulse is as long as one bar.
    let (impact, transit) = (1.0 + (1e-4 + preload / 4e-4 / 2e11 * 0.4) / 5.0, 0.2 / speed);
    let mean_force = |from: f64, to: f64| {
        let times = (0..100).map(|k| impact + transit * (from + (to - from) * f64::from(k) / 99.0));
        times.map(|time| run.at("joint.normal_force", time)).sum::<f64>() / 100.0
    };
    let stirred = run.amplitude("upper.vz", 0.0..impact - 1e-6);
    expect("speed of the upper bar before the impact", stirred, ..=1e-6);
    near("force before the wave", mean_force(-1.0, 0.7), preload, 1e-4);
    near("force of the wave", mean_force(1.2, 1.8) - preload, 0.5 * 7800.0 * speed * 5.0 * 4e-4, 0.02);
    near("force after the wave", mean_force(2.2, 2.7), preload, 0.03);
    expect("warnings", run.warnings.len() as f64, ..=0.0);
    run.is_balanced(1e-3);
}

#[test]
fn a_formed_strip_springs_back_as_beam_theory_and_static_forming_have_it() {
    // The slope of the straight end, when formed and when released.
    let slopes = |run: &Run| {
        [5e-3, 1.005].map(|time| {
            let rise =
                |axis: &str| run.at(&format!("tip.u{axis}"), time) - run.at(&format!("inner.u{axis}"), time);
            rise("y").atan2(5.0 + rise("x"))
        })
    };
    let run = Run::new("springback", "");
    let [formed, released] = slopes(&run);
    let slow = Run::new("springback", "stage.form.scheme=static stage.form.steps=80 body.strip.damping=0");
    let [slowly_formed, slowly_released] = slopes(&slow);
    near("formed slope", formed, slowly_formed, 0.01);
    near("spring-back", formed - released, slowly_formed - slowly_released, 0.03);
    // The roller touches 4 sin(slope) inside its centre, and its normal force bends that much of the strip.
    let (arm, stiffness) = ((20.0 - 4.0 * formed.sin()) / formed.cos(), 210e3 / (1.0 - 0.3 * 0.3) / 12.0);
    near(
        "spring-back",
        formed - released,
        slow.at("roller.normal_force", 5e-3) * arm * arm / (2.0 * stiffness),
        0.08,
    );
    expect("warnings", run.warnings.len() as f64, ..=0.0);
    run.is_balanced(2e-3);
}
