//! Coulomb's and Curnier's laws under every method and scheme.

use super::*;
use crate::contact::Status;
use crate::mesh::CellKind::*;

/// A flat block, pressed by 1 on a held slab with an unlike mesh.
fn sled(extra: &str) -> Job {
    let slab = Blocks::default().body("slab", Hex8, [0.0, 0.0, -0.2], [2.0, 2.0, 0.0], [5, 5, 1]);
    let blocks = slab.body("sled", Hex8, [0.15, 0.15, 0.0], [0.65, 0.65, 0.05], [3, 3, 1]);
    let text = format!(
        "[fix.slab]\nx = 0\ny = 0\nz = 0\n[load.sled_z1]\npressure = [[0, 0], [0.05, 1]]\n{extra}\n[contact.sole]\nbetween = ['sled', 'slab']\nfriction = 0.3\n"
    );
    job(&blocks, &text)
}

/// The sled's top is dragged by 0.5 along (0.8, 0.6), between times 0.1 and 1.
const DRAG: &str =
    "[fix.sled_z1]\nx = [[0.1, 0], [1, 0.4]]\ny = [[0.1, 0], [1, 0.3]]\n[solve]\nend_time = 1\n";

#[test]
fn the_cone_is_isotropic_and_wear_is_the_distance_slid() {
    let explicit = [
        "lagrange",
        "penalty",
        "augmented_lagrangian",
        "perturbed_lagrangian",
        "stabilized_lagrangian",
        "bipenalty",
        "localized_bipenalty",
    ];
    let implicit = [
        ("static", "lagrange"),
        ("static", "penalty"),
        ("bathe", "augmented_lagrangian"),
        ("theta", "lagrange"),
        ("moreau_jean", "stabilized_lagrangian"),
    ];
    for (scheme, method) in explicit.map(|method| ("central_difference", method)).into_iter().chain(implicit)
    {
        for discretization in
            ["node_to_segment", "mortar"].into_iter().filter(|&name| name != "mortar" || method == "lagrange")
        {
            let job = sled(DRAG)
                .set("solve.scheme", scheme)
                .set("contact.sole.method", method)
                .set("contact.sole.discretization", discretization);
            let run = Run::of(if scheme == "central_difference" {
                job.set("body.sled.damping", 50)
            } else {
                // At theta = 0.5 nothing damps the ringing of the jerk, which would then stick and slip.
                if scheme == "moreau_jean" {
                    job.set("solve.steps", 100).set("solve.theta", 0.8)
                } else {
                    // In dynamics, a first drag of half the sled's height can leave its elements folded.
                    job.set("solve.steps", if scheme == "static" { 20 } else { 100 })
                }
            });
            let force = ["x", "y", "z"].map(|axis| run.mean(&format!("sole.force_{axis}"), [0.4, 1.0]));
            let case =
                format!("{scheme} {method} {discretization}: {force:?} {}", run.last("friction_energy"));
            assert!((Vec3::from(force) - Vec3::new(-0.06, -0.045, 0.25)).norm() < 0.003, "{case}");
            assert!(
                (run.last("friction_energy") / 0.0375 - 1.0).abs() < 0.06
                    && run.last("energy_error").abs() < 0.1,
                "{case}"
            );
            let end = run.end();
            let sole = end.contact.iter().filter(|node| end.displacement[node.node][0] > 0.1);
            assert!(sole.clone().count() >= 12 && sole.clone().all(|node| node.wear < 0.53), "{case}");
            assert!(
                sole.filter(|node| node.wear > if scheme == "bathe" { 0.3 } else { 0.49 }).count() >= 9,
                "{case}"
            );
        }
    }
}

#[test]
fn stick_is_exact() {
    for method in ["lagrange", "penalty"] {
        let push = "[load.sled]\nforce = [[[0.1, 0], [0.3, 0.015]], 0, 0]\n[probe.sole]\ngroup = 'sled_z0'\n[solve]\nend_time = 2\n";
        let run = Run::of(
            sled(push)
                .set("contact.sole.method", method)
                .set("body.sled.damping", 100)
                .set("material.solid.poisson", 0),
        );
        let creep = run.during("sole.ux", [1.0, 2.0]);
        assert_below((creep[creep.len() - 1] - creep[0]).abs(), 1e-10);
        assert_near(run.last("sole.stick_area"), run.last("sole.area"), 1e-12);
        assert_near(run.last("sole.area"), 0.25, if method == "penalty" { 0.2 } else { 0.01 });
        assert!(run.end().contact.iter().all(|node| node.status != Status::Slip));
    }
}

#[test]
fn the_elastoplastic_law_is_elastic_first_then_hardens_with_slip() {
    for scheme in ["static", "central_difference"] {
        let job = sled(DRAG).set("solve.scheme", scheme).set("contact.sole.friction_law", "elastoplastic");
        let job = job.set("contact.sole.tangent_stiffness", 3).set("contact.sole.friction_hardening", 0.5);
        let run = Run::of(if scheme == "static" {
            job.set("solve.steps", 100)
        } else {
            job.set("body.sled.damping", 50)
        });
        // The traction is 3 d up to 0.3, then 0.3 + 0.5 s with s = d - traction / 3; d = 0.5 at the end.
        let traction = |times| run.mean("sole.force_x", times).hypot(run.mean("sole.force_y", times)) / 0.25;
        let tolerance = if scheme == "static" { 0.04 } else { 0.15 };
        // The jerk at the start rocks a dynamic sled, which frees the stored traction.
        if scheme == "static" {
            assert_near(traction([0.185, 0.195]), 0.15, tolerance);
        }
        assert_near(traction([0.995, 1.0]), (0.3 + 0.25) / (1.0 + 0.5 / 3.0), tolerance);
    }
}

#[test]
fn a_stored_traction_survives_crossing_faces() {
    // So soft a law never slips, while the sole crosses a whole face of the slab.
    let job = sled(DRAG)
        .set("solve.scheme", "static")
        .set("solve.steps", 25)
        .set("contact.sole.discretization", "node_to_segment");
    let job = job
        .set("contact.sole.friction_law", "elastoplastic")
        .set("contact.sole.tangent_stiffness", 0.2)
        .set("material.solid.young", 1e5);
    let run = Run::of(job);
    let slope = |times: [f64; 2]| run.mean("sole.force_x", times) / (0.5 * (times[0] + times[1]) - 0.1);
    assert_near(slope([0.99, 1.01]), slope([0.19, 0.21]), 0.1);
    assert_near(run.last("sole.force_y") / run.last("sole.force_x"), 0.75, 0.05);
}
