//! Instances, local axes, equations, reference nodes, springs and bolts.

use super::*;

#[test]
fn instances_have_their_own_numbers_and_sections() {
    let deck = format!(
        "*Part,name=Block\n{CUBE}{SECTION}*End Part\n*Assembly,name=A\n*Instance,name=One,part=Block\n*End Instance
*Instance,name=Two,part=Block\n0,0,1.1\n*End Instance\n*Surface,name=Sole\nTwo.1,S1\n*Tie,name=Glue,adjust=yes\nSole,One.LID
*End Assembly\n{SOFT}*Boundary\nOne.BASE,ENCASTRE\n{}",
        step("*Cload\nTwo.5,3,1\nTwo.6,3,1\nTwo.7,3,0.5\nTwo.8,3,1\nTwo.7,3,0.5")
    );
    let solved = Solved::of(&deck);
    let highest = solved.frames.last().unwrap().displacement.iter().map(|own| own[2]).fold(0.0, f64::max);
    // The tie has closed the gap, so the two are 2.1 long.
    assert_near(highest, 0.084, 1e-9);
}

#[test]
fn a_transform_turns_supports_and_forces() {
    // The local x is z, and the local z is y.
    let turned = "*TRANSFORM,NSET=TOP\n0,0,1,1,0,0\n";
    let deck =
        |lines: &str| format!("{CUBE}{SOFT}{SECTION}{turned}*BOUNDARY\nBASE,1,3\nTOP,2,3\n{}", step(lines));
    assert_moved(Solved::of(&deck("*CLOAD\nTOP,1,1")).last(7), [0.0, 0.0, 0.04]);
    assert_moved(Solved::of(&deck("*BOUNDARY\nTOP,1,1,0.03\nTOP,3,3,0.02")).last(7), [0.0, 0.02, 0.03]);
    let round = format!("{CUBE}{SOFT}{SECTION}*TRANSFORM,NSET=ALL8,TYPE=C\n-2,-3,0,-2,-3,-1\n");
    let moved = Solved::of(&format!("{round}{}", step("*BOUNDARY\nALL8,1,1,0.05\nALL8,2,2,0.1\nALL8,3")));
    assert_moved(moved.last(7), [0.03 + 0.08, 0.04 - 0.06, 0.0]);
}

#[test]
fn an_equation_joins_sets_to_a_node_on_no_element() {
    let joined = "*NODE\n9,5,5,5\n*EQUATION\n2\nTOP,3,1,9,1,-2\n";
    let solved = Solved::of(&standing(&format!(
        "{joined}{}{}",
        step("*CLOAD\n9,1,6"),
        step("*EQUATION,REMOVE\nTOP,3\n*BOUNDARY\n9,1\n")
    )));
    assert_near(solved.at(1.0, 7)[2], 0.03, 1e-9);
    assert_near(solved.at(2.0, 7)[2], 0.0, 1e-9);
    assert_near(
        Solved::of(&standing(&format!("{joined}{}", step("*BOUNDARY\n9,1,1,0.01")))).last(6)[2],
        0.02,
        1e-9,
    );
}

#[test]
fn every_kind_of_reference_node_carries_forces_and_rotations() {
    let nodes = "*NODE\n9,0.5,0.5,2\n10,0,0,0\n";
    for (joint, turn) in [
        ("*RIGID BODY,NSET=TOP,REF NODE=9,ROT NODE=10", "10,3,3"),
        ("*RIGID BODY,TIE NSET=TOP,REF NODE=9", "9,6,6"),
        ("*COUPLING,CONSTRAINT NAME=C,REF NODE=9,SURFACE=LID\n*KINEMATIC", "9,6,6"),
        ("*COUPLING,CONSTRAINT NAME=C,REF NODE=9,SURFACE=LID\n*DISTRIBUTING\n1,6", "9,6,6"),
        ("*KINEMATIC COUPLING,REF NODE=9\nTOP,1,3", "9,6,6"),
        ("*PREPRINT\n*MPC\nBEAM,TOP,9", "9,6,6"),
        ("*RIGID BODY,NSET=TOP,REF NODE=9\n*NODE\n11,0.5,0.5,2\n*MPC\nPIN,11,9", "9,6,6"),
    ] {
        let lines = format!("*CLOAD\n9,3,3\n*BOUNDARY\n{turn},0.02");
        let solved = Solved::of(&format!(
            "{CUBE}{SOFT}{SECTION}{nodes}{joint}\n*BOUNDARY\nBASE,PINNED\n{}",
            step(&lines)
        ));
        assert_moved(solved.last(7), [-0.01, 0.01, 0.03]);
    }
}

#[test]
fn a_rigid_body_of_elements_has_their_mass_and_that_of_its_reference_node() {
    let body = "*NODE\n9,0.5,0.5,0.5\n*RIGID BODY,ELSET=CUBE,REF NODE=9\n*ELEMENT,TYPE=MASS,ELSET=M\n2,9\n*MASS,ELSET=M\n3\n";
    let start = "*INITIAL CONDITIONS,TYPE=VELOCITY\n9,2,4\n";
    let solved = Solved::of(&format!(
        "{CUBE}{SOFT}{SECTION}{body}{start}*STEP\n*DYNAMIC,EXPLICIT\n,1\n*CLOAD\n9,1,10\n*END STEP"
    ));
    assert_moved(solved.last(7), [1.0, 4.0, 0.0]);
}

#[test]
fn springs_of_each_type_stretch_as_the_deck_means() {
    let pulled = |spring: &str, force: f64| {
        let held =
            "*NODE\n9,1,1,3\n*NSET,NSET=REST\n5,6,8\n*EQUATION\n2\nREST,3,1,7,3,-1\n*BOUNDARY\n9,1,3\n";
        let deck = standing(&format!(
            "{held}*ELEMENT,ELSET=S,TYPE={spring}\n{}",
            step(&format!("*CLOAD\n7,3,{force}"))
        ));
        Solved::of(&deck).last(7)[2]
    };
    for spring in [
        "SPRINGA\n2,7,9\n*SPRING,ELSET=S\n\n300",
        "SPRING1\n2,7\n*SPRING,ELSET=S\n3\n300",
        "SPRING2\n2,7,9\n*SPRING,ELSET=S\n3,3\n300",
    ] {
        assert_near(pulled(spring, 4.0), 0.01, 1e-9);
    }
    // This force is zero in compression, and stays 3 beyond a stretch of 0.01.
    let table = "*SPRING,ELSET=S,NONLINEAR\n#0,0\n3,0.01";
    for (kind, sign) in
        [("SPRING1\n2,7", 1.0), ("SPRING2\n2,7,9", 1.0), ("SPRING2\n2,9,7", -1.0), ("SPRINGA\n2,7,9", -1.0)]
    {
        let spring = format!("{kind}\n{}", table.replace('#', if kind.contains('A') { "" } else { "3,3\n" }));
        assert_near(pulled(&spring, 5.0 * sign), 0.02 * sign, 1e-7);
        assert_near(pulled(&spring, -5.0 * sign), -0.05 * sign, 1e-7);
    }
}

#[test]
fn a_bolt_is_tightened_and_then_locked() {
    let upper = "*NODE\n9,0,0,2\n10,1,0,2\n11,1,1,2\n12,0,1,2\n20,9,9,9\n*ELEMENT,TYPE=C3D8,ELSET=CUBE\n2,5,6,7,8,9,10,11,12\n*NSET,NSET=HEAD\n9,10,11,12\n";
    for (dialect, direction, sign) in
        [("", "0,0,1", 1.0), ("", "0,0,-1", -1.0), (ABAQUS, "0,0,-1", 1.0), (ABAQUS, "", 1.0)]
    {
        let model = format!(
            "{dialect}{CUBE}{upper}{SOFT}{SECTION}*PRE-TENSION SECTION,SURFACE=LID,NODE=20\n{direction}\n*BOUNDARY\nBASE,1,3\nHEAD,1,3\n"
        );
        let (tighten, pull) =
            (step("*CLOAD\n20,1,2"), step("*BOUNDARY,FIXED\n20,1,1\n*BOUNDARY\nHEAD,3,3,0.1"));
        assert_near(Solved::of(&format!("{model}{tighten}")).column("BASE.reaction_z"), -2.0 * sign, 1e-9);
        assert_near(
            Solved::of(&format!("{model}{tighten}{pull}")).column("BASE.reaction_z"),
            -2.0 * sign - 5.0,
            1e-9,
        );
    }
}
