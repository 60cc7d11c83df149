//! What carries over from step to step, and how it comes and goes.

use super::*;

const AMPLITUDES: &str = "*AMPLITUDE,NAME=OWN\n0,0,2,4\n*AMPLITUDE,NAME=WHOLE,TIME=TOTAL TIME\n0,0,4,4\n";

/// The load on the top in the middle and at the end of each of some `steps`, by its displacement.
#[track_caller]
fn assert_loads(dialect: &str, steps: &[String], exact: &[f64]) {
    // The amplitude on a load of zero makes the steps fine enough to see between their ends.
    let first = steps[0].replace("*END STEP", "*TEMPERATURE,AMPLITUDE=OWN\n1,0\n*END STEP");
    let solved = Solved::of(&standing(&format!("{dialect}{AMPLITUDES}{first}{}", steps[1..].concat())));
    let found = Vec::from_iter((1..=exact.len()).map(|half| 100.0 * solved.at(half as f64 / 2.0, 7)[2]));
    assert!(
        found.iter().zip(exact).all(|(found, exact)| (found - exact).abs() < 1e-5),
        "{found:?} is not {exact:?}"
    );
}

#[test]
fn a_load_ramps_stays_is_replaced_and_ends() {
    for load in ["*CLOAD#\nTOP,3,0.25@", "*DLOAD#\nCUBE,P2,-1@", "*DSLOAD#\nLID,P,-1@"] {
        let given = |parameters: &str, power: &str| step(&load.replace('#', parameters).replace('@', power));
        let ended = step(&load.split('\n').next().unwrap().replace('#', ",OP=NEW"));
        for dialect in ["", ABAQUS] {
            let steps = [given("", ""), step(""), given("", "e1"), given(",OP=NEW", "e1"), ended.clone()];
            assert_loads(dialect, &steps, &[0.5, 1.0, 1.0, 1.0, 5.5, 10.0, 10.0, 10.0, 5.0, 0.0]);
        }
    }
}

#[test]
fn the_loads_of_one_step_add_up() {
    assert_loads("", &[step("*CLOAD\nTOP,3,0.25\n*CLOAD\nTOP,3,0.5")], &[1.5, 3.0]);
}

#[test]
fn an_amplitude_stops_with_its_step_unless_it_is_in_total_time() {
    let with = |amplitude: &str| step(&format!("*CLOAD,AMPLITUDE={amplitude}\nTOP,3,0.25"));
    let plain = step("*CLOAD\nTOP,3,2");
    assert_loads("", &[with("OWN"), step(""), plain.clone()], &[1.0, 2.0, 2.0, 2.0, 5.0, 8.0]);
    assert_loads("", &[with("WHOLE"), step(""), plain.clone()], &[0.5, 1.0, 1.5, 2.0, 5.0, 8.0]);
    assert_loads("", &[plain.clone(), with("OWN")], &[4.0, 8.0, 1.0, 2.0]);
    assert_loads("", &[plain, with("OWN,TIME DELAY=0.5")], &[4.0, 8.0, 0.0, 1.0]);
}

#[test]
fn a_step_may_change_its_loads_at_once() {
    let sudden = |lines: &str| step(lines).replacen("*STEP", "*STEP,AMPLITUDE=STEP", 1);
    let steps = [
        sudden("*CLOAD\nTOP,3,1"),
        sudden("*CLOAD\nTOP,3,2"),
        step("*CLOAD\nTOP,3,1"),
        sudden("*CLOAD,OP=NEW"),
    ];
    assert_loads("", &steps, &[4.0, 4.0, 8.0, 8.0, 6.0, 4.0, 0.0, 0.0]);
}

#[test]
fn only_abaqus_keeps_the_loads_of_surfaces_apart_from_those_of_elements() {
    let steps = [step("*DSLOAD\nLID,P,-2"), step("*DLOAD,OP=NEW\nCUBE,P2,-4")];
    assert_loads(ABAQUS, &steps, &[1.0, 2.0, 4.0, 6.0]);
    assert_loads("", &steps, &[1.0, 2.0, 3.0, 4.0]);
}

#[test]
fn a_support_ramps_is_fixed_and_is_released() {
    let renewed = ROLLERS.replace("*BOUNDARY", "*BOUNDARY,OP=NEW");
    let steps = [
        step("*CLOAD\nTOP,3,0.5"),
        step("*BOUNDARY,FIXED\nTOP,3\n*CLOAD,OP=NEW"),
        step("*BOUNDARY\nTOP,3,3,0.06"),
        step("*BOUNDARY,AMPLITUDE=OWN\nTOP,3,3,0.04"),
        step(""),
        step(&renewed),
    ];
    assert_loads("", &steps, &[1.0, 2.0, 2.0, 2.0, 4.0, 6.0, 4.0, 8.0, 8.0, 8.0, 4.0, 0.0]);
}

#[test]
fn a_velocity_goes_on_in_later_steps() {
    let steps =
        [step("*BOUNDARY,TYPE=VELOCITY\nTOP,3,3,0.02"), step(""), step("*BOUNDARY,TYPE=VELOCITY\nTOP,3,3")];
    assert_loads(ABAQUS, &steps, &[1.0, 2.0, 3.0, 4.0, 4.0, 4.0]);
}

/// The free cube has the mass 2, so a force of 2 accelerates it by 1.
#[test]
fn a_dynamic_step_applies_its_load_at_once_unless_it_ramps() {
    for (procedure, dialect) in
        [("*DYNAMIC,EXPLICIT\n,1", ""), ("*DYNAMIC\n0.01,1", ABAQUS), ("*DYNAMIC,DIRECT\n0.005,1", "")]
    {
        let dynamic = |parameters: &str, lines: &str| {
            format!("*STEP,NLGEOM{parameters}\n{procedure}\n{lines}\n*END STEP\n")
        };
        let moved = |steps: [String; 2]| {
            Solved::of(&format!("{dialect}{CUBE}{SOFT}{SECTION}{}", steps.concat())).last(7)[0]
        };
        let (push, end) = ("*CLOAD\nALL8,1,0.25", "*CLOAD,OP=NEW");
        assert_near(moved([dynamic("", push), dynamic("", end)]), 1.5, 0.01);
        assert_near(moved([dynamic(",AMPLITUDE=RAMP", push), dynamic(",AMPLITUDE=RAMP", end)]), 1.0, 0.01);
        assert_near(moved([dynamic("", ""), dynamic("", "*DLOAD\nCUBE,GRAV,3,2,0,0")]), 1.5, 0.01);
        assert_near(moved([dynamic("", "*DLOAD\nCUBE,GRAV,3,2,0,0"), dynamic("", "")]), 6.0, 0.02);
    }
}

#[test]
fn abaqus_never_lets_a_displacement_jump() {
    let moved = |procedure: &str, support: &str| {
        let amplitude = "*AMPLITUDE,NAME=SMOOTH,DEFINITION=SMOOTH STEP\n0,1,1,3\n";
        Solved::of(&standing(&format!("{amplitude}*STEP\n{procedure}\n{support}\nTOP,3,3,0.01\n*END STEP\n")))
    };
    assert_near(moved("*DYNAMIC\n0.01,1", "*BOUNDARY").at(0.5, 7)[2], 0.005, 1e-9);
    assert_near(moved("*DYNAMIC,EXPLICIT\n,1", "*BOUNDARY,AMPLITUDE=SMOOTH").last(7)[2], 0.02, 1e-9);
    let held = moved("*DYNAMIC,EXPLICIT\n,1", "*BOUNDARY");
    assert_eq!(held.last(7)[2], 0.0);
    assert!(held.warnings.contains("only holds its nodes"), "{}", held.warnings);
}

#[test]
fn an_explicit_displacement_goes_on_from_where_a_free_node_is() {
    let explicit = |lines: &str| format!("*STEP,NAME=step_2\n*DYNAMIC,EXPLICIT\n,1\n{lines}\n*END STEP\n");
    for kind in ["TABULAR", "SMOOTH STEP"] {
        let model = format!(
            "{CUBE}{SOFT}{SECTION}*INITIAL CONDITIONS,TYPE=VELOCITY\nALL8,1,2\n*AMPLITUDE,NAME=A,DEFINITION={kind}\n0,0,0.5,3,1,1\n"
        );
        let steps = [explicit(""), explicit("*BOUNDARY,AMPLITUDE=A\nALL8,1,1,0.5"), explicit("")];
        let solved = Solved::of(&(model + &steps.concat()));
        assert_near(solved.at(1.5, 7)[0], 3.5, 1e-5);
        assert_near(solved.last(7)[0], 2.5, 1e-5);
    }
}

#[test]
fn nlgeom_decides_the_strain_and_stays_on() {
    let pulled = |first: &str| {
        Solved::of(&standing(&format!("*STEP{first}\n*STATIC\n*END STEP\n{}", step("*CLOAD\nTOP,3,5"))))
    };
    assert_near(pulled("").last(7)[2], 0.2, 1e-9);
    assert_near(pulled(",NLGEOM").last(7)[2], 0.2f64.exp() - 1.0, 1e-3);
    let mixed = faults(&standing(&format!("{}*STEP,NLGEOM\n*STATIC\n*END STEP", step(""))));
    assert!(mixed[0].contains("another NLGEOM"), "{mixed:?}");
}

#[test]
fn the_periodic_and_evenly_spaced_amplitudes_have_their_values() {
    let with = |amplitude: &str| {
        [format!("*AMPLITUDE,NAME=A,{amplitude}\n{}", step("*CLOAD,AMPLITUDE=A\nTOP,3,0.25"))]
    };
    let wave = |time: f64| 1.0 + 2.0 * (3.0 * time).cos() - 4.0 * (3.0 * time).sin();
    assert_loads("", &with("DEFINITION=PERIODIC\n1,3,0,1\n2,-4"), &[wave(0.5), wave(1.0)]);
    assert_loads("", &with("DEFINITION=EQUALLY SPACED,FIXED INTERVAL=0.5,SCALEY=2\n0,3,1"), &[6.0, 2.0]);
    assert_loads("", &with("SHIFTY=1\n0,0,0.7,0,0.7,2"), &[1.0, 3.0]);
}

#[test]
fn initial_velocities_and_mass_scaling_act() {
    let free = |before: &str, lines: &str| {
        Solved::of(&format!("{CUBE}{SOFT}{SECTION}{before}*STEP\n*DYNAMIC,EXPLICIT\n,1\n{lines}\n*END STEP"))
    };
    assert_moved(
        free("*INITIAL CONDITIONS,TYPE=VELOCITY\nALL8,1,2\nALL8,3,-1\n", "").last(7),
        [2.0, 0.0, -1.0],
    );
    let spun = free("*INITIAL CONDITIONS,TYPE=ROTATING VELOCITY\nALL8,0.1\n0.5,0.5,0,0.5,0.5,9\n", "");
    assert_near(spun.last(7)[1], 0.5 * (0.1f64.sin() + 0.1f64.cos() - 1.0), 1e-4);
    // The weight stays that of the true mass.
    assert_near(free("", "*FIXED MASS SCALING,FACTOR=4\n*DLOAD\n,GRAV,8,0,1,0").last(7)[1], 1.0, 1e-3);
}
