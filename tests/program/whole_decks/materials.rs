//! Materials, sections, and the loads on elements.

use super::*;

/// The cube of a `material` on rollers, in a step with these `lines`.
fn of(material: &str, before: &str, lines: &str) -> Solved {
    Solved::of(&format!("{CUBE}*MATERIAL,NAME=SOFT\n{material}\n{SECTION}{ROLLERS}{before}{}", step(lines)))
}

#[test]
fn a_plastic_table_is_stress_and_then_strain() {
    let pulled = |material| of(material, "", "*CLOAD\nTOP,3,0.75").last(7)[2];
    assert_near(pulled("*ELASTIC\n100,0\n*PLASTIC\n1,0\n5,0.2"), 0.13, 1e-6);
    assert_near(pulled("*ELASTIC\n100,0\n*PLASTIC,HARDENING=KINEMATIC\n1,0\n5,0.2"), 0.13, 1e-6);
    assert_near(pulled("*ELASTIC\n100,0\n*PLASTIC,HARDENING=JOHNSON COOK\n1,8,0.5,1,900,20"), 0.0925, 1e-5);
}

#[test]
fn every_rubber_has_its_moduli() {
    // The shear modulus is 6 and the bulk modulus 20.
    for form in [
        "NEO HOOKE\n3,0.1",
        "MOONEY-RIVLIN\n2,1,0.1",
        "YEOH\n3,0.1,0.2,0.1",
        "OGDEN,N=2\n4,2,2,-2,0.1",
        "POLYNOMIAL,N=1\n1,2,0.1",
    ] {
        let found = of(&format!("*HYPERELASTIC,{form}"), ABAQUS, "*CLOAD\nTOP,3,0.25").last(7)[2];
        assert_near(found, 66.0 / (9.0 * 120.0), 1e-9);
    }
}

#[test]
fn viscoelastic_moduli_are_the_long_term_ones() {
    let material = "*MATERIAL,NAME=SOFT\n*ELASTIC\n100,0.25\n*VISCOELASTIC,TIME=PRONY\n0.5,0,0.1\n";
    let deck =
        format!("{CUBE}{material}{SECTION}{ROLLERS}*STEP\n*VISCO\n0.1,20\n*CLOAD\nTOP,3,0.25\n*END STEP");
    assert_near(Solved::of(&deck).last(7)[2], 0.01, 1e-6);
}

#[test]
fn orthotropic_axes_follow_the_orientation() {
    let section =
        "*ORIENTATION,NAME=UP\n0,1,0,0,0,1\n3,90\n*SOLID SECTION,ELSET=CUBE,MATERIAL=SOFT,ORIENTATION=UP\n";
    for constants in
        ["ENGINEERING CONSTANTS\n400,100,50,0,0,0,10,10\n10", "ORTHO\n400,0,100,0,0,50,10,10\n10"]
    {
        let solved = of(
            &format!("*ELASTIC,TYPE={constants}"),
            section,
            "*CLOAD\nTOP,3,1\n3,1,0.25\n2,1,0.25\n6,1,0.25\n7,1,0.25",
        );
        assert_moved(solved.last(7), [0.02, 0.0, 0.01]);
    }
}

#[test]
fn temperatures_expand_from_the_initial_one_and_pick_the_constants() {
    let (warm, table) = ("*INITIAL CONDITIONS,TYPE=TEMPERATURE\nALL8,20\n", "*ELASTIC\n100,0,0\n300,0,40");
    let expanding = "*ELASTIC\n100,0\n*EXPANSION,ZERO=5\n1e-3";
    assert_moved(of(expanding, warm, "*TEMPERATURE\nALL8,50").last(7), [0.03; 3]);
    assert_moved(
        of(expanding, &format!("{warm}*AMPLITUDE,NAME=A\n0,1,1,2\n"), "*TEMPERATURE,AMPLITUDE=A\nALL8,20")
            .last(7),
        [0.02; 3],
    );
    assert_moved(of(expanding, warm, "*TEMPERATURE\nTOP,40").last(7), [0.01; 3]);
    assert_near(of(table, warm, "*CLOAD\nTOP,3,1").last(7)[2], 0.02, 1e-9);
    let changing =
        faults(&format!("{CUBE}*MATERIAL,NAME=SOFT\n{table}\n{SECTION}{}", step("*TEMPERATURE\nALL8,9")));
    assert!(changing[0].contains("changes with the temperature"), "{changing:?}");
}

#[test]
fn each_face_number_pushes_its_own_face() {
    let held = format!("{CUBE}{SOFT}{SECTION}*BOUNDARY\nALL8,1,3\n");
    for (face, (axis, sign)) in
        (1..).zip([("z", -1.0), ("z", 1.0), ("y", -1.0), ("x", 1.0), ("y", 1.0), ("x", -1.0)])
    {
        let solved = Solved::of(&format!("{held}{}", step(&format!("*DLOAD\n1,P{face},3"))));
        assert_near(solved.column(&format!("ALL8.reaction_{axis}")), 3.0 * sign, 1e-12);
    }
}

#[test]
fn body_forces_and_tractions_sum_to_their_totals() {
    let held = format!(
        "{CUBE}{SOFT}{SECTION}*ELEMENT,TYPE=MASS,ELSET=M\n2,7\n*MASS,ELSET=M\n5\n*BOUNDARY\nALL8,1,3\n"
    );
    let force = |lines: &str| -Solved::of(&format!("{held}{}", step(lines))).column("ALL8.reaction_y");
    assert_near(force("*DLOAD\nCUBE,BY,3"), 3.0, 1e-12);
    assert_near(force("*DLOAD\nCUBE,GRAV,3,0,-2,0"), -6.0, 1e-12);
    assert_near(force("*DLOAD\nM,GRAV,3,0,-2,0"), -15.0, 1e-12);
    assert_near(force("*DLOAD\n,GRAV,3,0,-2,0"), -21.0, 1e-12);
    assert_near(force("*DLOAD\n,CENTRIF,9,0,-1,0,0,0,1"), 27.0 + 90.0, 1e-9);
    assert!(
        faults(&format!("{held}{}", step("*DLOAD\nCUBE,CENTRIF,9,0,0,0,0,0,1")))[0].contains("point masses")
    );
    assert_near(force("*DSLOAD\nLID,TRVEC,5,3,4,0"), 4.0, 1e-12);
}

/// The second element has the other normal, which the solver turns round.
#[test]
fn a_pressure_on_a_shell_follows_the_normal_that_the_deck_gives() {
    let plate = format!(
        "*NODE,NSET=N\n1,0,0,0\n2,2,0,0\n3,2,1,0\n4,0,1,0\n5,3,0,0\n6,3,1,0\n*ELEMENT,TYPE=S4,ELSET=E\n1,1,2,3,4\n2,2,3,6,5
{SOFT}*SHELL SECTION,ELSET=E,MATERIAL=SOFT\n0.1\n*SURFACE,NAME=UP\nE,SPOS\n*SURFACE,NAME=DOWN\n2,SNEG\n*BOUNDARY\nN,ENCASTRE\n"
    );
    let force = |lines: &str| -Solved::of(&format!("{plate}{}", step(lines))).column("N.reaction_z");
    assert_near(force("*DLOAD\n1,P,1"), 2.0, 1e-12);
    assert_near(force("*DLOAD\n2,P,1"), -1.0, 1e-12);
    assert_near(force("*DSLOAD\nUP,P,1"), -1.0, 1e-12);
    assert_near(force("*DSLOAD\nDOWN,P,1"), -1.0, 1e-12);
    assert_near(force("*DLOAD\n1,GRAV,10,0,0,1"), 4.0, 1e-12);
}

#[test]
fn only_abaqus_takes_the_axes_of_a_shell_after_the_pivot_of_its_orientation() {
    let sheet = "*NODE,NSET=N\n1,0,0,0\n2,1,0,0\n3,1,1,0\n4,0,1,0\n*ELEMENT,TYPE=S4,ELSET=E\n1,1,2,3,4\n*MATERIAL,NAME=M
*ELASTIC,TYPE=LAMINA\n400,100,0,50\n*ORIENTATION,NAME=O\n1,0,0,0,1,0\n1,0\n*SHELL SECTION,ELSET=E,MATERIAL=M,ORIENTATION=O\n0.1
*BOUNDARY\nN,2,6\n1,1\n4,1\n";
    for (dialect, young) in [("", 400.0), (ABAQUS, 100.0)] {
        let solved = Solved::of(&format!("{dialect}{sheet}{}", step("*CLOAD\n2,1,0.05\n3,1,0.05")));
        assert_near(solved.last(3)[0], 1.0 / young, 1e-9);
    }
}

#[test]
fn plane_elements_have_their_theory_and_thickness() {
    let square = |kind: &str| {
        let mesh = format!("*NODE\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n*ELEMENT,TYPE={kind},ELSET=CUBE\n1,1,2,3,4\n");
        let rest = "*MATERIAL,NAME=SOFT\n*ELASTIC\n100,0.25\n*BOUNDARY\n1,1,3\n2,YSYMM\n4,XSYMM\n";
        Solved::of(
            &format!("{mesh}{SECTION}2\n{rest}{}", step("*CLOAD\n3,2,2\n4,2,2"))
                .replace("4,2,2", if kind == "CAX4" { "4,2,1" } else { "4,2,2" }),
        )
        .last(3)[1]
    };
    assert_near(square("CPS4"), 0.02, 1e-9);
    assert_near(square("CPE4"), 0.02 * (1.0 - 0.0625), 1e-9);
    assert_near(square("CAX4"), 0.03 / std::f64::consts::PI, 1e-9);
}
