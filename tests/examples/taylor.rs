//! The Taylor rod in each geometry.

use crate::run::{Run, expect, extent, near, start};
use crate::support::history::largest;

fn has_the_reference_shape(run: &Run, axis: usize) {
    let [foot, top] = extent(&run.end, axis);
    expect("length, mm", 1e3 * (top - foot), 21.26..=21.66);
    expect("foot radius, mm", 1e3 * extent(&run.end, 0)[1], 6.9..=7.35);
    expect("peak plastic strain", largest(run.end.plastic_strain.iter().copied()), 2.4..=3.7);
    expect("depth below the wall", -foot, ..=1e-9);
    run.is_balanced(1.5e-4);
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
        let edge =
            start(&run.end).iter().position(|point| (point[0] - 3.2e-3).hypot(point[1]) < 1e-9).unwrap();
        near("length, mm", 1e3 * extent(&run.end, 1)[1], length, 0.005);
        near("half width, mm", 1e3 * extent(&run.end, 0)[1], width, 0.012);
        expect("lift of the foot's edge, mm", 1e3 * run.end.position[edge][1], lift);
        run.is_balanced(4e-4);
    }
}

#[test]
fn theta_gives_the_explicit_shape() {
    let end = Run::new("taylor_theta", "").end;
    let [foot, top] = extent(&end, 1);
    near("length, mm", 1e3 * (top - foot), 21.47, 0.02);
    near("foot radius, mm", 1e3 * extent(&end, 0)[1], 7.12, 0.05);
}
