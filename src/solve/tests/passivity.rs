//! Contact gives out no more energy than it has taken in, and lets what is at rest stay so.

use super::*;
use crate::mesh::CellKind::*;

const FLOOR: &str =
    "[obstacle.floor]\npoint = [0, 0, 0]\nnormal = [0, 0, 1]\n[contact.any]\nbetween = ['all', 'all']\n";

/// The most energy that the normal forces have given out, over the largest work.
fn given_out(run: &Run) -> f64 {
    -run.column("contact_energy").into_iter().fold(0.0, f64::min) / run.peak("external_work")
}

#[test]
fn a_heavy_body_on_a_light_one_gains_nothing() {
    for (kind, ratio, friction, multirate) in
        [(Hex8, 1e3, 0.5, false), (Hex8, 1e5, 0.2, false), (Tet4, 1e3, 0.0, false), (Hex8, 1e3, 0.5, true)]
    {
        let blocks = Blocks::default().body("light", kind, [0.0; 3], [1.0; 3], [2; 3]);
        let blocks = blocks.body("heavy", kind, [0.0, 0.0, 1.0], [1.0, 1.0, 2.0], [3; 3]);
        let text = format!(
            "[model]\ngravity = [0, 0, {}]\n[material.dense]\nyoung = {}\npoisson = 0.3\ndensity = {ratio}\n[body.heavy]\nmaterial = 'dense'\n\
             {FLOOR}friction = {friction}\n[solve]\nend_time = 150\nmultirate = {multirate}\n",
            -1.0 / ratio,
            1e3 * ratio
        );
        let run = Run::of(job(&blocks, &text));
        let case =
            format!("{kind:?} {ratio} {multirate}: {} {:?}", given_out(&run), run.simulation.warnings());
        assert!(given_out(&run) < 0.02 && run.simulation.warnings().is_empty(), "{case}");
    }
}

#[test]
fn a_stack_at_rest_stays_at_rest() {
    let storey = |blocks: Blocks, index: usize| {
        let (shift, low) = (0.03 * index as f64, 0.4 * index as f64);
        blocks.body(
            &format!("storey{index}"),
            Hex8,
            [shift, 0.0, low],
            [1.0 + shift, 1.0, 0.4 * (index + 1) as f64],
            [2 + index % 3, 3, 2],
        )
    };
    let text = format!(
        "[model]\ngravity = [0, 0, [[0, 0], [20, -0.1]]]\n{FLOOR}friction = 0.4\n[solve]\nend_time = 60\n"
    );
    let run = Run::of(job(&(0..5).fold(Blocks::default(), storey), &text));
    let kinetic = run.during("kinetic_energy", [50.0, 60.0]).into_iter().fold(0.0, f64::max);
    assert_below(kinetic / run.last("internal_energy"), 1e-3);
    assert_below(given_out(&run), 1e-3);
}

#[test]
fn strips_whose_touching_ends_are_supported_do_not_tear_each_other() {
    for (kind, friction) in [(Tri3, 0.2), (Quad4, 0.2), (Quad4, 0.0)] {
        let blocks = Blocks::default().body("lower", kind, [0.0; 3], [10.0, 1.0, 0.0], [40, 4, 1]);
        let blocks = blocks.body("upper", kind, [0.0, 1.0, 0.0], [10.0, 2.0, 0.0], [40, 4, 1]);
        let held: String = ["lower_x0", "lower_x1", "upper_x0", "upper_x1"]
            .map(|end| format!("[fix.{end}]\ny = 0\n"))
            .concat();
        let text = format!(
            "[model]\ngeometry = 'plane_strain'\n{held}[load.upper_y1]\npressure = [[0, 0], [8, 0.04], [9, 0]]\n\
             [contact.any]\nbetween = ['lower', 'upper']\nfriction = {friction}\n[solve]\nend_time = 20\n"
        );
        let run = Run::of(job(&blocks, &text));
        assert!(
            given_out(&run) < 0.005 && run.simulation.warnings().is_empty(),
            "{kind:?}: {}",
            given_out(&run)
        );
        assert_below(run.peak("internal_energy"), 1.01 * run.peak("external_work"));
    }
}

#[test]
fn a_block_rests_on_an_incline_just_below_its_angle_of_friction() {
    let blocks = Blocks::default().body("block", Tet4, [0.0; 3], [1.0, 1.0, 0.3], [3, 3, 1]);
    let slide = |slope: f64| {
        let text = format!(
            "[model]\ngravity = [[[0, 0], [10, {}]], 0, [[0, 0], [5, -0.1]]]\n{FLOOR}friction = 0.5\n[solve]\nend_time = 30\n",
            0.1 * slope
        );
        let run = Run::of(job(&blocks, &text));
        assert_below(run.last("energy_error").abs(), 1e-3);
        run.last("block.x") - run.column("block.x")[0]
    };
    assert_below(slide(0.48), 1e-4);
    // Past the angle its acceleration rises from 0 at time 5 to 0.05 at time 10, and stays.
    assert_near(slide(1.0), 0.05 * (25.0 / 6.0 + 2.5 * 20.0 + 0.5 * 400.0), 0.04);
}

#[test]
fn bodies_with_their_own_steps_press_as_smoothly_as_with_one() {
    // A stiff block of the bar's mass strikes it, and the force is exp(-t) until the wave returns at time 2.
    let blocks = Blocks::default().body("bar", Hex8, [0.0, 0.0, -1.0], [0.1, 0.1, 0.0], [1, 1, 200]);
    let blocks = blocks.body("block", Hex8, [0.0; 3], [0.1; 3], [3, 3, 2]);
    let text = "[material.solid]\nyoung = 1\npoisson = 0\ndensity = 1\n[material.stiff]\nyoung = 1e4\npoisson = 0.3\ndensity = 10\n\
                [body.block]\nmaterial = 'stiff'\n[fix.bar_z0]\nz = 0\n[initial.block]\nvelocity = [0, 0, -1e-3]\n\
                [contact.any]\nbetween = ['block', 'bar']\n[solve]\nend_time = 1.8\nmultirate = true\n";
    let run = Run::of(job(&blocks, text));
    let rows = run.during("time", [0.1, 1.8]).into_iter().zip(run.during("any.normal_force", [0.1, 1.8]));
    let errors: Vec<f64> = rows.map(|(time, force)| (force / (1e-5 * (-time).exp()) - 1.0).abs()).collect();
    assert_below(errors.iter().sum::<f64>() / errors.len() as f64, 0.03);
}
