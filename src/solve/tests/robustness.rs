//! The ways in which contact fails in practice.

use nalgebra::Rotation3;

use super::*;
use crate::mesh::CellKind::*;

const METHODS: [&str; 2] = ["lagrange", "penalty"];
const ALL: &str = "[contact.any]\nbetween = ['all', 'all']\n";

/// Two unit cubes with unlike meshes, the upper one `gap` above the lower.
fn stack(gap: f64) -> Blocks {
    let lower = Blocks::default().body("lower", Hex8, [0.0, 0.0, -1.0], [1.0, 1.0, 0.0], [3, 3, 3]);
    lower.body("upper", Hex8, [0.0, 0.0, gap], [1.0, 1.0, 1.0 + gap], [4, 4, 4])
}

#[test]
fn bodies_that_touch_exactly_or_by_a_hair_feel_nothing() {
    for (gap, method) in [0.0, 1e-9].into_iter().flat_map(|gap| METHODS.map(|method| (gap, method))) {
        let text = format!(
            "{ALL}method = '{method}'\n[initial.upper]\nvelocity = [0.1, 0, 0]\n[solve]\nend_time = 1\n"
        );
        let run = Run::of(job(&stack(gap), &text));
        assert!(run.simulation.warnings().is_empty(), "{:?}", run.simulation.warnings());
        assert_below(run.peak("any.normal_force"), if gap == 0.0 { 1e-10 } else { 0.0 });
    }
}

#[test]
fn an_overlap_is_reported_with_place_and_depth_and_an_offset_creates_no_energy() {
    for (depth, shown) in [(0.01, "1.000e-2"), (0.3, "3.000e-1")] {
        let text = format!("{ALL}[solve]\nend_time = 0.5\n");
        let message = job(&stack(-depth), &text).simulation().err().expect("an overlap").to_string();
        assert!(message.contains(&format!("depth of {shown} at (")), "{message}");
    }
    for method in METHODS {
        let job = || {
            job(
                &stack(-0.01),
                &format!("{ALL}method = '{method}'\ninitial_overlap = 'offset'\n[solve]\nend_time = 0.3\n"),
            )
        };
        assert_below(Run::of(job()).peak("kinetic_energy"), 1e-20);
        let pressed = Run::of(job().set("initial.upper.velocity", "[0, 0, -0.1]"));
        assert!(
            pressed.most_energy() < 1.001 && pressed.last("lower.vz") < -0.08,
            "{}",
            pressed.last("lower.vz")
        );
    }
}

#[test]
fn a_peg_in_a_faceted_hole_is_no_overlap() {
    let axisymmetric = |inner: f64| {
        move |at: Vec3| Vec3::new((2.0 * at.y).cos(), (2.0 * at.y).sin(), 0.0) * (inner + 0.3 * at.x)
    };
    let blocks = Blocks::default().shaped("peg", Quad4, [2, 17, 1], axisymmetric(0.7)).shaped(
        "hole",
        Quad4,
        [2, 10, 1],
        axisymmetric(1.0),
    );
    let run =
        Run::of(job(&blocks, &format!("[model]\ngeometry = 'plane_strain'\n{ALL}[solve]\nend_time = 0.2\n")));
    assert_below(run.peak("kinetic_energy"), 1e-20);
}

#[test]
fn a_block_slides_over_faces_a_seam_and_an_edge_without_a_spike() {
    for (method, kind, width) in METHODS
        .into_iter()
        .flat_map(|method| [(method, Quad4, 0.0), (method, Hex8, 0.5), (method, Tet4, 0.5)])
    {
        let (dimension, across) = (kind.dimension(), if width > 0.0 { 2 } else { 1 });
        let blocks = Blocks::default()
            .body("first", kind, [0.0, -0.3, 0.0], [1.0, 0.0, width], [4, 1, across])
            .body("second", kind, [1.0, -0.3, 0.0], [2.0, 0.0, width], [3, 1, across])
            .body("block", kind, [0.1, 0.0, 0.0], [0.5, 0.2, width], [3, 2, across]);
        let vector = |x: f64, y: f64| format!("{:?}", &[x, y, 0.0][..dimension]);
        let held: String =
            ["first_y0", "second_y0"].map(|name| format!("[fix.{name}]\nx = 0\ny = 0\n")).concat();
        let text = format!(
            "[model]\ngravity = {}\n{held}[body.block]\nmaterial = 'solid'\n[initial.block]\nvelocity = {}\n{ALL}method = '{method}'\n[solve]\nend_time = 1.2\n",
            vector(0.0, -0.1),
            vector(2.0, 0.0)
        );
        let job = job(&blocks, &text);
        let run = Run::of(if dimension == 2 { job.set("model.geometry", "plane_strain") } else { job });
        let weight = 0.1 * 0.08 * if dimension == 2 { 1.0 } else { width };
        assert!((run.last("block.vx") - 2.0).abs() < 2e-3, "{method} {kind:?}: {}", run.last("block.vx"));
        // A weight that is let go at once swings to twice its value.
        assert!(
            run.peak("any.normal_force") < 6.0 * weight,
            "{method} {kind:?}: {}",
            run.peak("any.normal_force") / weight
        );
        assert!(
            run.during("block.y", [0.0, 0.7]).iter().all(|height| (height - 0.1).abs() < 1e-4),
            "{method} {kind:?}"
        );
        assert!(run.last("block.vy") < -0.02, "{method} {kind:?}");
    }
}

#[test]
fn a_thin_plate_is_not_passed_through() {
    for (method, held) in METHODS.into_iter().flat_map(|method| [(method, false), (method, true)]) {
        // A rigid plate leaves the step long, so one step's travel is many times its thickness.
        let blocks = Blocks::default().body("block", Hex8, [0.2, 0.2, 0.1], [0.8, 0.8, 0.7], [2, 2, 2]);
        let plate = |at: Vec3| Vec3::new(at.x, at.y, 0.002 * (at.z - 1.0));
        let (blocks, rigid) = match held {
            true => (
                blocks.cells("plate", Hex8, [3, 3, 1], plate),
                "[obstacle.plate]\nshape = 'mesh'\ngroup = 'plate'\n",
            ),
            false => (blocks.shaped("plate", Hex8, [3, 3, 1], plate), ""),
        };
        let text = format!(
            "{rigid}[initial.block]\nvelocity = [0, 0, -3]\n{ALL}method = '{method}'\n[solve]\nend_time = 0.08\n"
        );
        let run = Run::of(job(&blocks, &text));
        assert_below(run.most_energy(), 1.005);
        if held {
            assert!(run.last("block.vz") > 1.5, "{method}: {}", run.last("block.vz"));
        } else {
            assert!(run.last("block.z") - run.last("plate.z") > 0.25, "{method}");
            assert_near(0.216 * run.last("block.vz") + 0.002 * run.last("plate.vz"), -0.648, 1e-12);
        }
    }
}

#[test]
fn the_defaults_hold_for_extreme_stiffness_size_and_speed() {
    // The target's stiffness ratio, the two sides' elements across, and the speed over the wave speed.
    let cases =
        [(1e6, 4, 3, 1e-2), (1.0, 40, 2, 1e-2), (1.0, 2, 40, 1e-2), (1.0, 5, 3, 1e-5), (1.0, 5, 3, 1e-1)];
    for ((ratio, across, other, mach), method) in
        cases.into_iter().flat_map(|case| METHODS.map(|method| (case, method)))
    {
        let blocks = Blocks::default().body("rod", Quad4, [0.0, 0.0, 0.0], [1.0, 4.0, 0.0], [across, 16, 1]);
        let blocks = blocks.body("target", Quad4, [0.0, -4.0, 0.0], [1.0, 0.0, 0.0], [other, 16, 1]);
        let speed = mach * 1e3_f64.sqrt();
        let text = format!(
            "[model]\ngeometry = 'plane_stress'\n[material.other]\nlaw = 'elastic'\nyoung = {}\npoisson = 0.25\ndensity = {ratio}\n[body.target]\nmaterial = 'other'\n\
             [initial.rod]\nvelocity = [0, {}]\n{ALL}method = '{method}'\n[solve]\nend_time = 0.4\n",
            1e3 * ratio,
            -speed
        );
        let run = Run::of(job(&blocks, &text));
        let parting = (run.last("rod.vy") - run.last("target.vy")) / speed;
        assert!(
            (0.85..1.0).contains(&parting) && run.most_energy() < 1.002,
            "{method} {ratio} {across} {mach}: {parting} {}",
            run.most_energy()
        );
        assert_below(
            run.peak("any.penetration"),
            if method == "penalty" { 0.8 * mach } else { 1e-4 + 0.01 * mach },
        );
    }
}

#[test]
fn the_answer_ignores_order_mirroring_rotation_distance_and_units() {
    let lower = Blocks::default().body("lower", Hex8, [0.0, 0.0, -0.5], [1.0, 1.0, 0.0], [3, 3, 2]);
    let blocks = lower.body("upper", Hex8, [0.13, 0.22, 0.01], [0.73, 0.82, 0.41], [4, 4, 2]);
    let turn = Rotation3::from_euler_angles(0.4, -1.1, 2.3).into_inner();
    let (same, mirror) =
        (nalgebra::Matrix3::identity(), nalgebra::Matrix3::from_diagonal(&Vec3::new(-1.0, 1.0, 1.0)));
    for method in METHODS {
        let speed = |between: &str, map: nalgebra::Matrix3<f64>, shift: f64, unit: f64| {
            let velocity: [f64; 3] = (map * Vec3::new(0.3, 0.1, -1.0) * unit).into();
            let text = format!(
                "[initial.upper]\nvelocity = {velocity:?}\n[contact.hit]\nbetween = {between}\nfriction = 0.2\nmethod = '{method}'\n[solve]\nend_time = 0.1\n"
            );
            let job = job(&blocks.clone().moved(|at| map * at * unit + Vec3::repeat(shift)), &text);
            let run = Run::of(
                job.set("material.solid.young", 1e3 / unit).set("material.solid.density", unit.powi(-3)),
            );
            map.transpose() * Vec3::from(["x", "y", "z"].map(|axis| run.last(&format!("lower.v{axis}"))))
                / unit
        };
        let (order, plain) = ("['upper', 'lower']", speed("['upper', 'lower']", same, 0.0, 1.0));
        assert!(plain.z < -0.25, "{plain}");
        let variants = [
            speed("['lower', 'upper']", same, 0.0, 1.0),
            speed(order, mirror, 0.0, 1.0),
            speed(order, turn, 0.0, 1.0),
            speed(order, same, 1e6, 1.0),
            speed(order, same, 0.0, 1e3),
        ];
        for (index, variant) in variants.iter().enumerate() {
            assert!((variant - plain).norm() < 1e-3, "{method} {index}: {variant:?} {plain:?}");
        }
    }
}

#[test]
fn a_crushed_body_stays_bounded_or_stops_with_the_reason() {
    for (law, method) in
        ["elastic", "neo_hookean"].into_iter().flat_map(|law| METHODS.map(|method| (law, method)))
    {
        let blocks = Blocks::default().body("block", Quad4, [0.0; 3], [1.0, 1.0, 0.0], [4, 4, 1]);
        let text = format!(
            "[model]\ngeometry = 'plane_strain'\n[obstacle.floor]\nshape = 'plane'\npoint = [0, 0]\nnormal = [0, 1]\n\
             [obstacle.press]\nshape = 'plane'\npoint = [0, 1]\nnormal = [0, -1]\ndisplacement = [0, [[0, 0], [1, -1.2]]]\n\
             {ALL}method = '{method}'\nfriction = 0.2\n[solve]\nend_time = 1\nmax_steps = 200000\n"
        );
        let run = Run::attempt(job(&blocks, &text).set("material.solid.law", law));
        assert!(
            run.end().position.iter().flatten().all(|coordinate| coordinate.abs() < 100.0),
            "{law} {method}"
        );
        let message = run.error.as_ref().map(ToString::to_string);
        assert!(
            message.as_ref().map_or(method == "penalty", |message| message.contains("of body `block`")
                && message.contains("time")),
            "{law} {method}: {message:?}"
        );
    }
}

#[test]
fn corners_meet_corners_valleys_and_ridges_without_gaining_energy() {
    for (method, shift) in
        METHODS.into_iter().flat_map(|method| [0.0, 0.013, 0.21].map(|shift| (method, shift)))
    {
        // A diamond falls tip first on a V-shaped valley, or on its mirror image, a ridge.
        for slope in [1.5, 0.3, -0.3, -1.0] {
            let ground = |at: Vec3| {
                Vec3::new(2.0 * at.x - 1.0, slope * (2.0 * at.x - 1.0).abs() + 0.6 * (at.y - 1.0), 0.0)
            };
            let diamond = |at: Vec3| {
                Vec3::new(
                    0.15 * (at.x - at.y) + shift,
                    0.4 * (at.x + at.y) + 0.02 + (slope * shift).max(0.0),
                    0.0,
                )
            };
            let blocks = Blocks::default().shaped("ground", Quad4, [8, 2, 1], ground).shaped(
                "diamond",
                Quad4,
                [3, 3, 1],
                diamond,
            );
            let text = format!(
                "[model]\ngeometry = 'plane_strain'\n[fix.ground_y0]\nx = 0\ny = 0\n[initial.diamond]\nvelocity = [0, -0.5]\n{ALL}method = '{method}'\n[solve]\nend_time = 0.9\n"
            );
            let run = Run::of(job(&blocks, &text));
            let case =
                format!("{method} {shift} {slope}: {} {}", run.most_energy(), run.peak("any.penetration"));
            assert!(run.peak("any.normal_force") > 0.0 && run.most_energy() < 1.01, "{case}");
            assert!(
                run.peak("any.penetration")
                    < if method == "penalty" {
                        0.03
                    } else if shift == 0.0 && slope == -1.0 {
                        0.02
                    } else {
                        3e-3
                    },
                "{case}"
            );
            // No node of the diamond is ever deep in the ground.
            for frame in &run.frames {
                let own = displacements(frame)
                    .filter(|(start, _)| start.y > slope * start.x.abs() + 1e-6)
                    .map(|(start, moved)| start + moved);
                assert!(
                    own.filter(|at| at.x.abs() < 1.0).all(|at| at.y > slope * at.x.abs() - 0.06),
                    "{case}"
                );
            }
        }
    }
}

#[test]
fn a_ridge_slides_along_a_ridge_past_its_nodes() {
    let bar = |along: usize, height: f64| {
        move |at: Vec3| {
            let mut place = Vec3::new(0.0, 0.0, height + 0.1 * (at.y + at.z - 1.0));
            (place[along], place[1 - along]) = (2.0 * at.x - 1.03, 0.1 * (at.y - at.z));
            place
        }
    };
    let blocks = Blocks::default().shaped("rail", Hex8, [7, 1, 1], bar(0, -0.1)).shaped(
        "rider",
        Hex8,
        [5, 1, 1],
        bar(1, 0.1),
    );
    for method in METHODS {
        let text = format!(
            "[model]\ngravity = [0, 0, -0.05]\n[fix.rail]\nx = 0\ny = 0\nz = 0\n[initial.rider]\nvelocity = [0.8, 0, 0]\n{ALL}method = '{method}'\n[solve]\nend_time = 1\n"
        );
        let run = Run::of(
            job(&blocks, &text).set("material.solid.young", 1e5).set("body.rider.integration", "full"),
        );
        assert_near(run.last("rider.vx"), 0.8, 1e-3);
        assert_below(run.column("rider.z")[0] - run.last("rider.z"), 5e-4);
    }
}

#[test]
fn a_named_contact_takes_its_pair_from_all_against_all() {
    let text = format!(
        "[initial.upper]\nvelocity = [0, 0, -0.1]\n{ALL}[contact.own]\nbetween = ['upper', 'lower']\n[solve]\nend_time = 0.1\n"
    );
    let run = Run::of(job(&stack(0.0), &text));
    assert!(run.peak("any.normal_force") == 0.0 && run.peak("own.force_z") > 1.0);
}

#[test]
fn a_folded_mesh_is_refused_with_its_elements() {
    let mut blocks = Blocks::default().body("sheet", Tri3, [0.0; 3], [1.0, 1.0, 0.0], [2, 2, 1]);
    *blocks.mesh.points.iter_mut().find(|point| **point == [0.5, 0.5, 0.0]).unwrap() = [1.2, 0.5, 0.0];
    let error = job(&blocks, "[model]\ngeometry = 'plane_strain'\n[solve]\nend_time = 1\n")
        .simulation()
        .err()
        .expect("a fold");
    assert!(error.to_string().contains("inverted"), "{error}");
}
