//! Loads, prescribed motion, damping, laws and mass scaling in whole runs.

use super::*;
use crate::mesh::CellKind::*;

fn square() -> Blocks {
    Blocks::default().body("cube", Quad4, [0.0; 3], [1.0, 1.0, 0.0], [3, 3, 1])
}

const SCHEMES: [&str; 4] =
    ["central_difference'", "newmark'\nsteps = 400", "bathe'\nsteps = 400", "moreau_jean'\nsteps = 400"];

#[test]
fn forces_tractions_gravity_and_damping_move_a_free_body_as_newton_says() {
    for scheme in SCHEMES {
        let text = format!(
            "[model]\ngeometry = 'plane_stress'\ngravity = [0, -2]\n[body.cube]\nmaterial = 'solid'\nthickness = 0.5\ndamping = 0.7\n\
             [load.cube_x0]\ntraction = [3, 0]\n[load.cube]\nforce = [0.25, 0]\n[solve]\nend_time = 1\nscheme = '{scheme}\n"
        );
        let (run, terminal) = (Run::of(job(&square(), &text)), (1.0 - (-0.7_f64).exp()) / 0.7);
        assert_near(run.last("cube.vx"), 3.5 * terminal, 1e-4);
        assert_near(run.last("cube.vy"), -2.0 * terminal, 1e-4);
        assert!(
            run.peak("energy_error") < 0.02 && run.last("energy_error").abs() < 5e-3,
            "{scheme} {}",
            run.peak("energy_error")
        );
    }
}

#[test]
fn prescribed_motion_does_the_work_of_its_reaction() {
    for scheme in SCHEMES {
        let text = format!(
            "[model]\ngeometry = 'plane_stress'\nstrain = 'small'\n[body.cube]\nmaterial = 'solid'\ndamping = 20\n[fix.cube_x0]\nx = 0\n\
             [fix.cube_x1]\nx = [[0, 0], [1, 0.01]]\n[solve]\nend_time = 3\nscheme = '{scheme}\n"
        );
        let run = Run::of(job(&square(), &text));
        assert_near(run.mean("cube_x1.reaction_x", [2.5, 3.0]), 10.0, 1e-3);
        assert_near(run.mean("cube_x0.reaction_x", [2.5, 3.0]), -10.0, 1e-3);
        assert_near(run.last("internal_energy"), 0.05, 1e-3);
        assert_below(run.last("energy_error").abs(), 0.02);
    }
}

#[test]
fn a_pressure_follows_the_surface_and_a_traction_does_not() {
    for (load, stress) in [("pressure = 200", None), ("traction = [-200, 0]", Some(-200.0))] {
        let text = format!(
            "[model]\ngeometry = 'plane_strain'\n[fix.cube_x0]\nx = 0\n[fix.cube_y0]\ny = 0\n[load.cube_x1]\n{load}\n[solve]\nscheme = 'static'\nsteps = 2\n"
        );
        let end = Run::of(job(&square(), &text).set("material.solid.law", "neo_hookean")).end();
        let height = end.position.iter().map(|point| point[1]).fold(0.0, f64::max);
        assert!(height > 1.05);
        assert_near(end.stress[0][0], stress.map_or(-200.0, |nominal| nominal / height), 1e-8);
    }
}

/// A bar that is pulled to a logarithmic strain of 0.3 in the time 1.
fn pulled(material: &str, scheme: &str) -> Frame {
    let blocks = Blocks::default().body("bar", Line2, [0.0; 3], [1.0, 0.0, 0.0], [1, 1, 1]);
    let path: Vec<[f64; 2]> =
        (0..=100).map(|k| f64::from(k) / 100.0).map(|time| [time, (0.3 * time).exp_m1()]).collect();
    let text = format!(
        "[material.solid]\nyoung = 2e5\npoisson = 0.3\ndensity = 1\n{material}\n[fix.bar_x0]\nx = 0\n[fix.bar_x1]\nx = {path:?}\n[solve]\nend_time = 1\nscheme = '{scheme}\n"
    );
    Run::of(job(&blocks, &text)).end()
}

#[test]
fn flow_stress_follows_a_table_and_johnson_and_cook() {
    for scheme in ["central_difference'\nbulk_viscosity = false", "static'\nsteps = 400"] {
        let end =
            pulled("law = 'j2'\nyield_stress = 100\nhardening = [[0, 100], [0.1, 200], [0.5, 240]]", scheme);
        assert_near(end.stress[0][0], 190.0 + 100.0 * end.plastic_strain[0], 1e-9);
        assert_near(end.plastic_strain[0], 0.3 - end.stress[0][0] / 2e5, 1e-5);

        let law = "law = 'johnson_cook'\nyield_stress = 100\nhardening = 300\nhardening_exponent = 0.3\nrate_coefficient = 0.05\nreference_rate = 0.003\n\
                   specific_heat = 0.5\nroom_temperature = 300\nmelting_temperature = 1300\nsoftening_exponent = 1.1\nheat_fraction = 0.9";
        let end = pulled(law, scheme);
        let strength = |strain: f64, warmth: f64| {
            (100.0 + 300.0 * strain.powf(0.3)) * (1.0 + 0.05 * 100_f64.ln()) * (1.0 - warmth.powf(1.1))
        };
        let increment = end.plastic_strain[0] / 1e4;
        let warmth = (0..10_000).fold(0.0, |warmth, k| {
            warmth + 0.9 / 500.0 * strength((f64::from(k) + 0.5) * increment, warmth) * increment
        });
        assert_near(end.temperature[0] - 300.0, 1e3 * warmth, 5e-3);
        assert_near(end.stress[0][0], strength(end.plastic_strain[0], warmth), 5e-3);
    }
}

#[test]
fn mass_scaling_adds_mass_only_where_the_step_is_short() {
    let blocks = Blocks::default().shaped("bar", Line2, [10, 1, 1], |at| {
        Vec3::x() * if at.x < 0.15 { 0.1 * at.x } else { at.x - 0.09 }
    });
    let job = job(&blocks, "[initial.bar]\nvelocity = [1]\n[solve]\nend_time = 1\n[output]\nframes = 0\n");
    let (plain, scaled) =
        (Run::of(job.clone()), Run::of(job.set("solve.mass_scaling", 0.9 * 0.05 / 1e3_f64.sqrt())));
    assert_near(scaled.last("step"), 1e3_f64.sqrt() / (0.9 * 0.05), 2e-3);
    assert!(plain.last("step") > 3.0 * scaled.last("step"));
    // Only the two nodes of the short element get mass, and less than would make that element alone stable.
    let system = &scaled.simulation.system;
    let gains = (0..system.mass.len()).filter(|&node| system.owned_added_mass(node) > 0.0);
    assert_eq!(
        gains.map(|node| system.reference[node][0] + system.origin[0] < 0.011).collect::<Vec<_>>(),
        [true; 2]
    );
    let added = scaled.last("added_mass");
    assert!(added > 0.01 * 15.0 && added < 0.01 * 24.0, "{added}");
    let warning = format!("mass scaling adds {:.0}%", 100.0 * added / 0.91);
    assert!(scaled.simulation.warnings()[0].contains(&warning), "{:?}", scaled.simulation.warnings());
}

#[test]
fn an_inverted_element_stops_the_run_at_the_last_good_state() {
    let text = "[model]\ngeometry = 'plane_strain'\n[fix.cube_x0]\nx = 0\n[fix.cube_x1]\nx = [[0, 0], [0.01, 0], [0.0101, -0.5]]\n[solve]\nend_time = 1\n";
    let run = Run::attempt(job(&square(), text));
    assert!(matches!(run.error, Some(SolveError::Inverted { .. })), "{:?}", run.error);
    assert!(displacements(&run.end()).all(|(_, moved)| moved.norm() < 1e-12));
    assert_eq!(run.last("time"), run.end().time);
}

/// Chunks kick their own nodes before the length of the step is known, and must do so again if it changes.
#[test]
fn a_body_of_many_chunks_keeps_newtons_law_exactly_while_its_step_changes() {
    for kind in [Hex8, Tet4] {
        let blocks = Blocks::default().body("bar", kind, [0.0; 3], [1.0, 1.0, 2.0], [8, 8, 16]);
        let text = "[model]\ngravity = [0, 0, -30]\n[body.bar]\nmaterial = 'solid'\ndamping = 5\n[load.bar_z0]\n\
                    traction = [0, 0, 300]\n[fix.bar_x0]\nx = [[0, 0], [1, 2]]\n[solve]\nend_time = 1\nmax_steps = 40\n";
        let run = Run::of(job(&blocks, text));
        let (time, height) = (run.column("time"), run.column("bar.z"));
        let steps: Vec<f64> = time.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let changes = steps.windows(2).filter(|pair| pair[1] < 0.999 * pair[0]).count();
        assert!((1..30).contains(&changes), "the step must both change and stay: {changes}");
        let (mut speed, mut last) = (0.0, 0.0);
        for (&step, rise) in steps.iter().zip(height.windows(2)) {
            let span = 0.5 * (std::mem::replace(&mut last, step) + step);
            speed += span * (300.0 / 2.0 - 30.0 - 5.0 * speed) / (1.0 + 2.5 * span);
            assert_near(rise[1] - rise[0], speed * step, 1e-9);
        }
        assert_below(run.peak("energy_error"), 0.03);
    }
}

#[test]
fn a_failed_step_takes_back_the_motion_of_every_chunk() {
    let blocks = Blocks::default().body("bar", Hex8, [0.0; 3], [1.0, 1.0, 2.0], [8, 8, 16]);
    let text = "[initial.bar]\nvelocity = [3, 0, 0]\n[fix.bar_z0]\nz = [[0, 0], [0.01, 0], [0.0101, 0.5]]\n[solve]\nend_time = 1\n";
    let run = Run::attempt(job(&blocks, text));
    assert!(matches!(run.error, Some(SolveError::Inverted { .. })), "{:?}", run.error);
    let (end, way) = (run.end(), Vec3::x() * 3.0 * run.last("time"));
    assert!(way.x > 0.0 && displacements(&end).all(|(_, moved)| (moved - way).norm() < 1e-12));
}

#[test]
fn gravity_follows_its_curve_in_every_scheme() {
    // Under g = -t a body falls by t^3 / 6.
    let blocks = Blocks::default()
        .body("a", Hex8, [0.0; 3], [1.0; 3], [2; 3])
        .body("b", Hex8, [2.0; 3], [2.5; 3], [2; 3]);
    let falling = job(&blocks, "[model]\ngravity = [0, 0, [[0, 0], [2, -2]]]\n[solve]\nend_time = 1\n");
    let implicit = falling.clone().set("solve.scheme", "newmark").set("solve.steps", 100);
    for job in [falling.clone(), falling.clone().set("solve.multirate", true), implicit] {
        let run = Run::of(job);
        assert_near(run.last("a.z") - 0.5, -1.0 / 6.0, 1e-3);
        assert_below(run.last("energy_error").abs(), 1e-3);
    }
    let held = falling.set("fix.a_z0.z", 0).set("fix.b.z", 0);
    let scaled =
        held.clone().set("solve.mass_scaling", 0.02).set("body.a.damping", 40).set("solve.end_time", 6);
    assert_near(Run::of(scaled).last("a_z0.reaction_z"), 2.0, 1e-3);
    // A static solve ramps plain numbers, but takes a curve as it is.
    let fixed =
        ["a_z0.x", "a_z0.y", "b.x", "b.y"].iter().fold(held, |job, key| job.set(&format!("fix.{key}"), 0));
    let run = Run::of(fixed.set("solve.scheme", "static").set("solve.steps", 4).set("solve.end_time", 4));
    assert_near(run.column("a_z0.reaction_z")[2], 2.0, 1e-9);
}
