//! Ties between unlike meshes, and their breaking.

use super::blocks::grid;
use super::controls::{under, under_each};
use super::*;
use crate::mesh::CellKind::{self, *};

const PLAIN: &str = "[material.solid]\nyoung = 1\npoisson = 0\ndensity = 1\n";
const TIE: &str = "[tie.weld]\nbetween = ['b_x0', 'a_x1']\n";

/// Two unit cubes in a row along x, with a `gap`.
fn pair([first, second]: [CellKind; 2], gap: f64) -> Blocks {
    let dimension = first.dimension();
    let end = |x: f64| [x, f64::from(dimension > 1), f64::from(dimension > 2)];
    Blocks::default().body("a", first, [0.0; 3], end(1.0), grid(2, dimension)).body(
        "b",
        second,
        [1.0 + gap, 0.0, 0.0],
        end(2.0 + gap),
        grid(3, dimension),
    )
}

#[test]
fn a_uniform_stress_crosses_between_any_elements() {
    let pairs = [
        [Hex8, Hex8],
        [Tet4, Hex8],
        [Tet10, Tet10],
        [Hex20, Tet10],
        [Hex8, Hex20],
        [Prism6, Tet4],
        [Quad4, Tri3],
        [Quad8, Tri6],
        [Line2, Line2],
    ];
    for kinds in pairs {
        let text = format!(
            "[model]\nstrain = 'small'\n{TIE}[fix.a_x0]\nx = 0\n[load.b_x1]\npressure = -2\n[solve]\nscheme = 'static'\nsteps = 1\n"
        );
        let mut job = job(&pair(kinds, 0.0), &text);
        // These supports hold some tied nodes of both sides, and leave others to the tie.
        for axis in &["y", "z"][..kinds[0].dimension() - 1] {
            job = changed(&job, &format!("fix.a_{axis}0.{axis}=0; fix.b_{axis}0.{axis}=0"));
        }
        let run =
            Run::of(if kinds[0].dimension() == 2 { job.set("model.geometry", "plane_stress") } else { job });
        println!("{kinds:?}");
        assert_below(
            run.end()
                .stress
                .iter()
                .map(|stress| (stress[0] - 2.0).abs() + stress[1].abs())
                .fold(0.0, f64::max),
            1e-8,
        );
        assert_near(run.last("weld.force_x"), -2.0, 1e-9);
        assert_warns(run.simulation.warnings(), "");
    }
}

#[test]
fn a_wide_gap_is_warned_of_unless_it_is_closed() {
    let supports = "[fix.a_x0]\nx = 0\ny = 0\nz = 0\n[load.b_x1]\npressure = -0.02\n";
    let text =
        format!("[model]\nstrain = 'small'\n{PLAIN}{TIE}{supports}[solve]\nscheme = 'static'\nsteps = 1\n");
    for (kinds, gap) in [([Hex8, Hex8], 0.04), ([Hex20, Tet10], -0.04)] {
        let job = job(&pair(kinds, gap), &text).set("tie.weld.tolerance", 0.05);
        assert_warns(job.simulation().unwrap().warnings(), "8% of an element's depth");
        let run = Run::of(job.set("tie.weld.adjust", true));
        assert_below(
            run.end().stress.iter().map(|stress| (stress[0] - 0.02).abs()).fold(0.0, f64::max),
            1e-10,
        );
        assert_warns(run.simulation.warnings(), "");
    }
}

#[test]
fn rings_are_tied_with_their_radius() {
    let blocks = Blocks::default().body("a", Quad4, [0.0; 3], [1.0, 1.0, 0.0], [3, 2, 1]).body(
        "b",
        Tri6,
        [0.0, 1.0, 0.0],
        [1.0, 2.0, 0.0],
        [4, 2, 1],
    );
    let text = "[model]\ngeometry = 'axisymmetric'\nstrain = 'small'\n[tie.weld]\nbetween = ['b', 'a']\n[fix.a_y0]\ny = 0\n[load.b_y1]\npressure = 2\n[solve]\nscheme = 'static'\nsteps = 1\n";
    let run = Run::of(job(&blocks, text));
    assert_below(run.end().stress.iter().map(|stress| (stress[1] + 2.0).abs()).fold(0.0, f64::max), 1e-8);
    assert_near(run.last("weld.force_y"), 2.0 * std::f64::consts::PI, 1e-9);
}

fn rods() -> Blocks {
    Blocks::default().body("a", Hex8, [0.0; 3], [1.0, 0.1, 0.1], [20, 1, 1]).body(
        "b",
        Hex8,
        [1.0, 0.0, 0.0],
        [2.0, 0.1, 0.1],
        [20, 2, 2],
    )
}

#[test]
fn a_wave_passes_as_if_the_rod_were_whole_and_the_step_stays() {
    let pulse =
        "[load.a_x0]\npressure = { smooth = [[0, 0], [0.4, 1e-3], [0.8, 0]] }\n[solve]\nend_time = 1.9\n";
    let tied = job(&rods(), &format!("{PLAIN}{TIE}{pulse}"));
    for (_, job) in under_each(&tied, 100).chain([
        ("", tied.clone().set("solve.multirate", true)),
        ("", under(&tied, "newmark", 100).set("solve.mass", "consistent")),
    ]) {
        let run = Run::of(job);
        assert_below(run.last("a.kinetic_energy") / run.last("b.kinetic_energy"), 5e-3);
        assert_near(run.last("a.vx") + run.last("b.vx"), 4e-4, 1e-3);
    }
    let step = |job: Job| job.simulation().unwrap().overview().time_step;
    assert!(step(tied) >= step(job(&rods(), &format!("{PLAIN}{pulse}"))));
}

#[test]
fn parts_that_are_tied_across_a_gap_spin_as_one() {
    let text = format!(
        "{TIE}[initial.a]\nangular_velocity = [0.2, 0, 1]\ncenter = [1, 0.5, 0.5]\n[initial.b]\nangular_velocity = [0.2, 0, 1]\ncenter = [1, 0.5, 0.5]\n\
                        [material.solid]\nyoung = 1e4\npoisson = 0.3\ndensity = 1\n[solve]\nend_time = 2\n"
    );
    let job = job(&pair([Hex8, Tet4], 0.03), &text);
    for job in [job.clone(), under(&job, "bathe", 30)] {
        let run = Run::of(job);
        assert_near((run.last_vector("b.") - run.last_vector("a.")).norm(), 1.03, 1e-3);
        assert_below(run.peak("internal_energy") / run.peak("kinetic_energy"), 2e-3);
        assert_below(run.peak("energy_error"), 2e-3);
    }
}

#[test]
fn a_part_that_is_tied_to_a_rigid_body_bends_as_if_clamped() {
    let blocks = pair([Hex8, Hex8], 0.0);
    let rest = "[load.b_x1]\nforce = [0, 1, 2]\n[solve]\nscheme = 'static'\nsteps = 2\n[body.a]\nmaterial = 'solid'\nrigid = true\n\
                [fix.a]\nx = 0\ny = 0\nz = 0\nrx = 0\nry = 0\nrz = 0\n";
    let [tied, clamped] = [TIE, "[fix.b_x0]\nx = 0\ny = 0\nz = 0\n"]
        .map(|joint| Run::of(job(&blocks, &format!("{joint}{rest}"))));
    assert_near(tied.last("b.z") - 0.5, clamped.last("b.z") - 0.5, 1e-7);
    assert_near(tied.last("a.reaction_z"), -2.0, 1e-8);
    assert_near(tied.last("a.moment_y"), 3.0, 1e-3);
}

#[test]
fn a_tie_breaks_at_its_strength_and_contact_takes_over() {
    let text = format!(
        "{TIE}normal_strength = 4\n[fix.a_x0]\nx = 0\ny = 0\nz = 0\n[fix.b_x1]\nx = {{ smooth = [[0, 0], [5, 0.02], [10, -0.02]] }}\ny = 0\nz = 0\n\
                        [material.solid]\nyoung = 1e3\npoisson = 0\ndensity = 1\n[solve]\nend_time = 10\n"
    );
    let job = job(&pair([Hex8, Hex8], 0.0), &text);
    let damped = changed(&job, "body.a.damping=20; body.b.damping=20");
    for job in [
        job.clone().set("solve.scheme", "static"),
        damped.clone(),
        under(&damped, "newmark", 200),
        under(&damped, "moreau_jean", 200),
    ] {
        let run = Run::of(job);
        assert_near(run.peak("weld.force_x"), 4.0, 0.06);
        assert_eq!((run.last("weld.intact"), run.last("weld.force_x")), (0.0, 0.0));
        assert_near(run.last("weld_contact.normal_force"), 10.0, 0.03);
        assert_below(run.last("energy_error").abs(), 0.01);
    }
}

#[test]
fn a_tie_says_what_it_has_missed() {
    let job = job(&pair([Hex8, Hex8], 0.2), &format!("{TIE}[solve]\nend_time = 1\n"));
    assert!(refusal(job.clone()).contains("tie.weld: finds nothing to tie"));
    assert_warns(job.set("tie.weld.tolerance", 0.25).simulation().unwrap().warnings(), "it bridges is 40%");
    let flush = pair([Hex8, Hex8], 0.0);
    let blocks = Blocks::default().body("a", Hex8, [0.0; 3], [1.0; 3], [4; 3]).body(
        "b",
        Hex8,
        [1.0, 0.6, 0.0],
        [2.0, 1.6, 1.0],
        [4; 3],
    );
    let warnings = |blocks: &Blocks| {
        super::job(blocks, &format!("{TIE}[solve]\nend_time = 1\n")).simulation().unwrap().warnings().to_vec()
    };
    assert_warns(&warnings(&flush), "");
    assert_warns(&warnings(&blocks), "10 of the 25 nodes");
}

#[test]
fn a_tie_of_a_later_stage_joins_the_parts_where_they_are() {
    let text = format!(
        "{TIE}stages = ['pull']\n[material.solid]\nyoung = 1e3\npoisson = 0\ndensity = 1\n[fix.a_x0]\nx = 0\ny = 0\nz = 0\n\
                        [fix.b_x1]\nx = [[0, 0], [1, -0.5], [2, -0.498]]\ny = 0\nz = 0\n[stage.near]\nscheme = 'static'\n[stage.pull]\nscheme = 'static'\n"
    );
    assert_near(Run::of(job(&pair([Hex8, Tet4], 0.5), &text)).last("weld.force_x"), -1.0, 2e-3);
}

#[test]
fn supports_that_contradict_a_tie_are_named() {
    let text = format!("{TIE}[fix.a]\nx = 0\n[fix.b]\nx = [[0, 0], [1, 0.1]]\n[solve]\nend_time = 1\n");
    let job = job(&pair([Line2, Line2], 0.0), &text);
    for job in [job.clone(), under(&job, "static", 2), under(&job, "bathe", 2)] {
        let error = job.simulation().map_or_else(
            |error| error.to_string(),
            |simulation| Run::finish(simulation).error.unwrap().to_string(),
        );
        assert!(error.contains("`tie.weld` cannot hold"), "{error}");
    }
}
