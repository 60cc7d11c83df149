//! Contact pairs, general contact and rigid tools.

use super::*;

/// A square of one rigid element at this `height` above the cube, with its reference node 19.
fn tool(height: f64) -> String {
    let nodes = format!(
        "*NODE\n11,-1,-1,{height}\n12,2,-1,{height}\n13,2,2,{height}\n14,-1,2,{height}\n19,0.5,0.5,{height}\n"
    );
    format!(
        "{ABAQUS}{nodes}*ELEMENT,TYPE=R3D4,ELSET=TOOL\n2,11,12,13,14\n*RIGID BODY,ELSET=TOOL,REF NODE=19\n*SURFACE,NAME=FACE\nTOOL,SNEG\n"
    )
}

fn pair(interaction: &str) -> String {
    format!(
        "*SURFACE INTERACTION,NAME=I\n1.\n{interaction}\n*CONTACT PAIR,INTERACTION=I,TYPE=SURFACE TO SURFACE\nLID,FACE\n"
    )
}

#[test]
fn a_driven_tool_presses_by_each_law() {
    let behavior = "*SURFACE BEHAVIOR,PRESSURE-OVERCLOSURE=";
    for (law, share) in [("HARD", 1.0), ("LINEAR\n300", 0.75), ("TABULAR\n0,0\n100,1", 0.5)] {
        let lines = step("*BOUNDARY\n19,1,6\n19,3,3,-0.14");
        let solved =
            Solved::of(&standing(&format!("{}{}{lines}", tool(1.1), pair(&format!("{behavior}{law}")))));
        assert_near(solved.last(7)[2], -0.04 * share, 1e-6);
    }
}

#[test]
fn a_tool_under_a_force_presses_with_it() {
    let solved = Solved::of(&standing(&format!(
        "{}{}{}",
        tool(1.01),
        pair(""),
        step("*BOUNDARY\n19,1,2\n19,4,6\n*CLOAD\n19,3,-3")
    )));
    assert_near(solved.last(7)[2], -0.03, 1e-6);
}

#[test]
fn a_tool_with_a_mass_rebounds_in_general_contact() {
    let striker = "*ELEMENT,TYPE=MASS,ELSET=M\n3,19\n*MASS,ELSET=M\n100\n*INITIAL CONDITIONS,TYPE=VELOCITY\n19,3,-0.02\n*BOUNDARY\n19,1,2\n19,4,6\n";
    let lines = "*STEP\n*DYNAMIC,EXPLICIT\n,5\n*BULK VISCOSITY\n0.06,1.2\n*CONTACT,OP=NEW\n*CONTACT INCLUSIONS,ALL EXTERIOR\n*END STEP";
    let solved = Solved::of(&standing(&format!("{}{striker}{lines}", tool(1.002))));
    // The mass and the cube's stiffness make a spring with the angular frequency 1.
    assert_near(solved.at(0.1 + std::f64::consts::FRAC_PI_2, 7)[2], -0.02, 5e-4);
    assert_near(solved.column("TOOL_rigid.vz"), 0.02, 5e-4);
}

#[test]
fn friction_changes_and_a_pair_is_removed() {
    let model = standing(&format!(
        "{}{}*BOUNDARY\nTOP,1,2\n",
        tool(1.0),
        pair("*FRICTION,SLIP TOLERANCE=0.005\n0.25")
    ));
    let (press, slide) =
        (step("*BOUNDARY\n19,1,6\n19,3,3,-0.04"), step("*BOUNDARY,TYPE=VELOCITY\n19,1,1,0.1"));
    let drag = |last: &str| {
        let solved = Solved::of(&format!("{model}{press}{slide}{}", step(last)));
        ["X0", "TOP"].iter().map(|support| solved.column(&format!("{support}.reaction_x"))).sum::<f64>()
    };
    assert_near(drag(""), -1.0, 1e-6);
    assert_near(drag("*CHANGE FRICTION,INTERACTION=I\n*FRICTION\n0.5"), -2.0, 1e-6);
    assert_near(drag("*MODEL CHANGE,TYPE=CONTACT PAIR,REMOVE\nLID,FACE"), 0.0, 1e-6);
}

#[test]
fn an_overlap_is_a_fit_in_statics_unless_it_is_adjusted() {
    let pressed = |adjust: &str| {
        let contact = pair("").replace("TYPE=", &format!("{adjust}TYPE="));
        Solved::of(&standing(&format!("{}{contact}{}", tool(0.98), step("*BOUNDARY\n19,ENCASTRE"))))
            .column("BASE.reaction_z")
    };
    assert_near(pressed(""), 2.0, 1e-6);
    assert_near(pressed("ADJUST=0.0,"), 0.0, 1e-6);
    assert_near(pressed("ADJUST=0.03,"), 0.0, 1e-6);
}

#[test]
fn only_the_overlap_of_the_mesh_is_adjusted() {
    let behavior = "*SURFACE BEHAVIOR,PRESSURE-OVERCLOSURE=LINEAR\n";
    let change = |word: &str| step(&format!("*MODEL CHANGE,TYPE=CONTACT PAIR,{word}\nLID,FACE"));
    for adjust in ["0", "0.05"] {
        let contact = pair(&format!("{behavior}100")).replace("TYPE=", &format!("ADJUST={adjust},TYPE="));
        let pressed = |later: String| {
            let first = step("*BOUNDARY\n19,1,6\n19,3,3,-0.04");
            Solved::of(&standing(&format!("{}{contact}{first}{later}", tool(1.0)))).last(7)[2]
        };
        assert_near(pressed(change("REMOVE") + &change("ADD")), -0.02, 1e-6);
        assert_near(
            pressed(step(&format!("*CHANGE SURFACE BEHAVIOR,INTERACTION=I\n{behavior}300"))),
            -0.03,
            1e-6,
        );
    }
}

#[test]
fn general_contact_gives_a_pair_its_own_interaction() {
    let general = "*SURFACE INTERACTION,NAME=SMOOTH\n*SURFACE INTERACTION,NAME=SOFT\n*SURFACE BEHAVIOR,PRESSURE-OVERCLOSURE=LINEAR\n100
*CONTACT\n*CONTACT INCLUSIONS,ALL EXTERIOR\n*CONTACT PROPERTY ASSIGNMENT\n , , SMOOTH\n";
    let pressed = |own: &str| {
        Solved::of(&standing(&format!(
            "{}{general}{own}{}",
            tool(1.0),
            step("*BOUNDARY\n19,1,6\n19,3,3,-0.04")
        )))
        .last(7)[2]
    };
    assert_near(pressed(""), -0.04, 1e-6);
    assert_near(pressed("FACE,LID,SOFT\n"), -0.02, 1e-6);
}
