//! Coulomb friction against the motion of rigid bodies.

use crate::run::{Run, expect, near};

#[test]
fn the_wheel_rolls_at_two_thirds_of_its_speed() {
    let run = Run::new("wheel", "");
    let speeds = &run["cylinder.vx"][run["time"].partition_point(|&time| time <= 0.5)..];
    near("rolling speed", speeds.iter().sum::<f64>() / speeds.len() as f64, 2.0, 0.015);
    run.is_balanced(3e-5);
}

#[test]
fn the_block_slides_straight_stops_and_stays() {
    for overrides in ["", "contact.sole.method=penalty", r#"contact.sole.between=["lower","upper"]"#] {
        let run = Run::new("slider", overrides);
        near("slide in x", run.change("upper.x"), 1.6, 0.005);
        near("slide in y", run.change("upper.y"), 1.2, 0.005);
        near("friction energy", run.last("friction_energy"), 0.4, 0.012);
        // The penalty's springs still ring, at a phase that depends on round-off.
        let creep = if overrides.contains("penalty") { 2e-4 } else { 1.5e-5 };
        expect("creep after the stop", (run.last("upper.x") - run.at("upper.x", 1.1)).abs(), ..=creep);
    }
}
