//! The Taylor rod in each geometry.

use impinge::{ContactStatus, Frame};

use crate::run::{Run, expect, extent, near, start};
use crate::support::history::largest;

/// The node of a section's foot that starts at `x`.
fn foot_node(frame: &Frame, x: f64) -> usize {
    start(frame).iter().position(|point| (point[0] - x).hypot(point[1]) < 1e-9).unwrap()
}

/// In millimetres.
fn edge_lift(frame: &Frame) -> f64 {
    1e3 * frame.position[foot_node(frame, 3.2e-3)][1]
}

fn has_the_reference_shape(run: &Run, axis: usize) {
    let [foot, top] = extent(&run.end, axis);
    expect("length, mm", 1e3 * (top - foot), 21.26..=21.66);
    expect("foot radius, mm", 1e3 * extent(&run.end, 0)[1], 6.9..=7.35);
    expect("peak plastic strain", largest(run.end.plastic_strain.iter().copied()), 2.4..=3.7);
    expect("depth below the wall", -foot, ..=1e-9);
    run.is_balanced(6e-4);
}

#[test]
fn the_quarter_rod_mushrooms_alike_on_any_number_of_threads() {
    let run = Run::new("taylor_rod", "");
    has_the_reference_shape(&run, 2);
    expect(
        "hourglass / internal energy",
        run.last("hourglass_energy") / run.last("internal_energy"),
        0.0..=0.002,
    );
    expect("steps", run.last("step"), ..=9500.0);
    assert!(Run::on_threads(2, "taylor_rod", "").end.position == run.end.position);
}

#[test]
fn the_axisymmetric_rod_stands_for_the_full_ring() {
    let run = Run::new("taylor_axisymmetric", "");
    has_the_reference_shape(&run, 1);
    near("initial kinetic energy", run["kinetic_energy"][0], 239.8, 2e-4);
}

#[test]
fn friction_holds_back_the_foot_in_plane_strain() {
    for (name, length, width, lift) in
        [("taylor_plane_strain", 21.89, 12.98, 1.5..=6.0), ("taylor_friction", 23.14, 10.89, -1e-6..=1.5)]
    {
        let run = Run::new(name, "");
        near("length, mm", 1e3 * extent(&run.end, 1)[1], length, 0.005);
        near("half width, mm", 1e3 * extent(&run.end, 0)[1], width, 0.012);
        expect("lift of the foot's edge, mm", edge_lift(&run.end), lift);
        run.is_balanced(6e-4);
    }
}

#[test]
fn theta_gives_the_explicit_shape() {
    let end = Run::new("taylor_theta", "").end;
    let [foot, top] = extent(&end, 1);
    near("length, mm", 1e3 * (top - foot), 21.47, 0.02);
    near("foot radius, mm", 1e3 * extent(&end, 0)[1], 7.12, 0.05);
}

/// The third of the six nodes of the coarse foot, counted from the axis.
const THIRD_NODE: f64 = 1.28e-3;

/// The model of Ben Dhia and Zammali, 6.3, with a frame at every step.
fn published(overrides: &str) -> Run {
    let model = "model.geometry=plane_strain model.mesh=../meshes/taylor_coarse.msh output.frames=400";
    Run::new("taylor_theta", &format!("{model} probe.third.at=[{THIRD_NODE},0] {overrides}"))
}

/// The sum of the rises and falls of the third node's pressure.
fn pressure_variation(run: &Run) -> f64 {
    let node = foot_node(&run.end, THIRD_NODE);
    let pressure =
        |frame: &Frame| frame.contact.iter().find(|at| at.node == node).map_or(0.0, |at| at.pressure);
    run.frames.windows(2).map(|pair| (pressure(&pair[1]) - pressure(&pair[0])).abs()).sum()
}

#[test]
fn on_the_smooth_wall_theta_stops_the_foot_where_damped_newmark_shakes_it() {
    let (theta, newmark) = (published(""), published("solve.scheme=newmark solve.beta=0.49 solve.gamma=0.9"));
    for (run, speed) in [(&theta, 0.0..=1e-9), (&newmark, 150.0..=227.0)] {
        // The release wave from the side lifts the node after 1.7 microseconds.
        expect("speed of the touching node", run.amplitude("third.vy", 1e-7..1.5e-6), speed);
        expect("overlap", run.peak("foot.penetration"), ..=1e-12);
        near("length, mm", 1e3 * extent(&run.end, 1)[1], 21.89, 0.02);
        near("half width, mm", 1e3 * extent(&run.end, 0)[1], 12.98, 0.02);
        expect("lift of the foot's edge, mm", edge_lift(&run.end), 3.0..=5.0);
    }
    expect(
        "variation of the pressure / Newmark's",
        pressure_variation(&theta) / pressure_variation(&newmark),
        ..=0.75,
    );
}

#[test]
fn on_the_rough_wall_theta_keeps_each_node_in_the_friction_cone() {
    let run = published("contact.foot.friction=0.25");
    near("length, mm", 1e3 * extent(&run.end, 1)[1], 23.14, 0.02);
    near("half width, mm", 1e3 * extent(&run.end, 0)[1], 10.89, 0.01);
    expect("lift of the foot's edge, mm", edge_lift(&run.end), -1e-6..=1.5);
    expect("overlap", run.peak("foot.penetration"), ..=1e-12);

    // The paper's semi-multiplier: the friction force over its limit.
    let shares = |status| {
        let nodes = run.frames.iter().flat_map(|frame| &frame.contact).filter(move |at| at.status == status);
        nodes.map(|at| at.force[0].abs() / (0.25 * at.force[1]))
    };
    expect("largest share of the limit in stick", largest(shares(ContactStatus::Stick)), 0.5..=1.0);
    let error = largest(shares(ContactStatus::Slip).map(|share| (share - 1.0).abs()));
    expect("largest distance from the limit in slip", error, ..=1e-7);
}
