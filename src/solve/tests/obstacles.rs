//! Rigid shapes, fixed and moving.

use super::*;
use crate::mesh::CellKind::*;

const ALL: &str = "[contact.any]\nbetween = ['all', 'all']\n";

fn cube() -> Blocks {
    Blocks::default().body("cube", Hex8, [-0.5, -0.5, 0.0], [0.5, 0.5, 1.0], [3, 3, 4])
}

#[test]
fn a_moving_wall_does_the_work_that_the_body_gains() {
    for scheme in [
        "central_difference'",
        "moreau_jean'\ntime_step = 2e-3",
        "newmark'\ntime_step = 2e-3\nimpact_update = 'conserving'",
    ] {
        let blocks = Blocks::default().body("bar", Line2, [0.01, 0.0, 0.0], [2.01, 0.0, 0.0], [60, 1, 1]);
        let text = format!(
            "[obstacle.bat]\nshape = 'plane'\npoint = [0]\nnormal = [1]\ndisplacement = [[[0, 0], [1, 0.1]]]\n{ALL}[solve]\nend_time = 0.4\nscheme = '{scheme}\n"
        );
        let run = Run::of(job(&blocks, &text));
        assert_near(run.last("bar.vx"), 0.2, 0.02);
        assert_near(run.last("external_work"), 0.1 * 2.0 * run.last("bar.vx"), 1e-6);
        assert_below(run.last("energy_error").abs(), 1e-3);
    }
}

#[test]
fn round_obstacles_turn_a_body_back_however_small_they_are() {
    let obstacles = [
        "shape = 'sphere'\ncenter = [0, 0, -2.01]\nradius = 2",
        "shape = 'sphere'\ncenter = [0, 0, -0.06]\nradius = 0.05",
        "shape = 'cylinder'\ncenter = [0, 0, -2.01]\naxis = [1, 1, 0]\nradius = 2",
        "shape = 'cylinder'\ncenter = [0, 0, -0.06]\naxis = [1, 0, 0]\nradius = 0.05",
        "shape = 'sphere'\ncenter = [0, 0, 1]\nradius = 1.24\ninside = true",
        "shape = 'cylinder'\ncenter = [0, 0, 1]\naxis = [0, 1, 0]\nradius = 1.13\ninside = true",
    ];
    for obstacle in obstacles {
        let text = format!(
            "[body.cube]\nmaterial = 'solid'\nintegration = 'full'\n[obstacle.it]\n{obstacle}\n[initial.cube]\nvelocity = [0, 0, -0.1]\n{ALL}[solve]\nend_time = 0.7\n"
        );
        let run = Run::of(job(&cube(), &text));
        let rebound = run.column("cube.vz").into_iter().fold(0.0, f64::max);
        assert!((0.08..0.1).contains(&rebound) && run.most_energy() < 1.001, "{obstacle}: {rebound}");
    }
}

#[test]
fn a_rigid_sheet_blocks_from_both_sides_whichever_way_its_cells_run() {
    for (kind, height, speed) in [(Tri3, -0.01, -0.1), (Quad4, 1.01, 0.1)] {
        let rebound = |flip: bool| {
            let mut blocks = cube()
                .cells("sheet", kind, [3, 3, 1], |at| Vec3::new(2.1 * at.x - 1.0, 2.0 * at.y - 1.0, height));
            let (old, mut cells) = (&blocks.mesh.cells, crate::mesh::Cells::default());
            for cell in 0..old.len() {
                let (own, nodes) = (old.kind(cell), old.nodes(cell));
                let turned = flip && own == kind && cell % 3 == 0;
                cells.push(
                    own,
                    (0..nodes.len())
                        .map(|local| nodes[if turned { own.mirrored()[local].into() } else { local }]),
                );
            }
            blocks.mesh.cells = cells;
            let text = format!(
                "[obstacle.sheet]\nshape = 'mesh'\ngroup = 'sheet'\n[initial.cube]\nvelocity = [0, 0, {speed}]\n{ALL}[solve]\nend_time = 0.3\n"
            );
            Run::of(job(&blocks, &text)).last("cube.vz")
        };
        assert_near(rebound(false), -0.8 * speed, 0.15);
        assert_near(rebound(true), rebound(false), 1e-6);
    }
}

#[test]
fn a_body_behind_its_obstacle_is_refused() {
    let text = format!(
        "[obstacle.floor]\nshape = 'plane'\npoint = [0, 0, 0]\nnormal = [0, 0, -1]\n{ALL}[solve]\nend_time = 1\n"
    );
    let message = job(&cube(), &text).simulation().err().expect("a refusal").to_string();
    assert!(message.contains("`cube` starts behind its obstacle"), "{message}");
}

#[test]
fn supports_hold_at_contact_nodes_and_carry_their_force() {
    let text = format!(
        "[fix.cube_x0]\nx = 0\n[obstacle.ramp]\nshape = 'plane'\npoint = [-0.5, 0, 0]\nnormal = [0.3, 0, 1]\n[initial.cube]\nvelocity = [0, 0, -0.1]\n{ALL}[solve]\nend_time = 0.3\n"
    );
    let run = Run::of(job(&cube(), &text).set("output.history_every", 1));
    assert!(displacements(&run.end()).all(|(start, moved)| start.x > -0.499 || moved.x == 0.0));
    let steps = run.column("time_step");
    let impulse =
        |name: &str| run.column(name).iter().zip(&steps).map(|(force, step)| force * step).sum::<f64>();
    assert!(impulse("any.force_x") > 0.01);
    assert_near(
        impulse("any.force_x") + impulse("cube_x0.reaction_x") + 1.0,
        run.last("cube.vx") + 1.0,
        1e-12,
    );
}
