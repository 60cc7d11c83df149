//! Self-contact, edges and many bodies. Where the frames can show a crossing, they are the judge.

use std::collections::BTreeMap;

use impinge::Frame;
use nalgebra::Vector3;

use crate::run::{Run, expect, extent, near, start};
use crate::support::history::{interpolate, largest};

/// The present positions of the nodes whose undeformed place is `chosen`, in their first order along an axis.
fn line(frame: &Frame, axis: usize, chosen: impl Fn([f64; 3]) -> bool) -> Vec<[f64; 3]> {
    let mut nodes: Vec<_> =
        start(frame).into_iter().zip(&frame.position).filter(|node| chosen(node.0)).collect();
    nodes.sort_by(|a, b| a.0[axis].total_cmp(&b.0[axis]));
    nodes.into_iter().map(|node| *node.1).collect()
}

fn smallest(values: impl Iterator<Item = f64>) -> f64 {
    -largest(values.map(|value| -value))
}

/// The least distance between two points that are at least `apart` places apart in the list.
fn nearest_pair(points: &[Vector3<f64>], apart: usize) -> f64 {
    smallest(
        points
            .iter()
            .enumerate()
            .flat_map(|(i, a)| points.iter().skip(i + apart).map(move |b| (a - b).norm())),
    )
}

#[test]
fn the_arms_of_the_hairpin_meet_and_never_cross() {
    let run = Run::new("hairpin", "");
    let crossing = |frame: &Frame| {
        let [lower, upper]: [(Vec<f64>, Vec<f64>); 2] = [-0.025, 0.025].map(|height| {
            let side = line(frame, 0, |[x, y, _]| (y - height).abs() < 1e-9 && x > 0.15);
            side.iter().map(|point| (point[0], point[1])).unzip()
        });
        let end = lower.0[lower.0.len() - 1].min(upper.0[upper.0.len() - 1]);
        let places = (0..=2000).map(|index| 0.2 + (end - 0.2) * f64::from(index) / 2000.0);
        largest(places.map(|x| interpolate(&lower.0, &lower.1, x) - interpolate(&upper.0, &upper.1, x)))
    };
    expect("deepest crossing", largest(run.frames.iter().map(crossing)), -1e-6..=1e-6);
    run.is_balanced(8e-4);
}

#[test]
fn crossed_edges_hand_over_momentum() {
    let run = Run::new("crossed_edges", "");
    expect("speed of the lower bar", -run.last("lower.vz"), 0.49..=1.0);
    expect("momentum error", run.drift(["lower.vz", "upper.vz"], -1.0), ..=1e-10);
    expect("largest energy / initial", largest(run.energy()), ..=1.0001);
}

/// Runs until the first fold has closed and carries the ram's force.
#[test]
fn the_tube_folds_onto_itself() {
    let run = Run::new("tube", "solve.end_time=3.5e-4");
    let squash_load = 200e6 * std::f64::consts::FRAC_PI_2 * 10e-3 * 1e-3;
    near("force before buckling", run.means("ram.normal_force", &[2e-5, 5e-5])[0], squash_load, 0.1);
    let [ram, fold] =
        ["ram.normal_force", "folds.normal_force"].map(|force| run.means(force, &[3e-4, 3.5e-4])[0]);
    near("force in the fold / the ram's", fold / ram, 1.0, 0.08);
    expect("overlap", run.peak("folds.penetration"), ..=3e-8);
    expect(
        "hourglass / internal energy",
        run.last("hourglass_energy") / run.last("internal_energy"),
        ..=0.03,
    );
    run.is_balanced(2e-4);

    // Where two parts of the wall lie on each other, their middles are a thickness apart.
    let nearest = |frame: &Frame| {
        let [inner, outer] = [9.5e-3, 10.5e-3].map(|r| line(frame, 2, |[x, y, _]| (x - r).hypot(y) < 1e-9));
        let middle = inner.into_iter().zip(outer).map(|(a, b)| 0.5 * (Vector3::from(a) + Vector3::from(b)));
        nearest_pair(&middle.collect::<Vec<_>>(), 6)
    };
    expect(
        "nearest approach of the wall's middle, mm",
        1e3 * smallest(run.frames.iter().map(nearest)),
        0.85..=1.3,
    );
}

/// The mean of each dropped body's nodes. The bodies start in the cells of a grid.
fn centres(frame: &Frame) -> Vec<Vector3<f64>> {
    let mut sums = BTreeMap::<_, (Vector3<f64>, f64)>::new();
    for ([x, y, z], &position) in start(frame).into_iter().zip(&frame.position) {
        let sum = sums.entry([x, y, z - 0.05].map(|place| (place / 0.1).round() as i32)).or_default();
        *sum = (sum.0 + Vector3::from(position), sum.1 + 1.0);
    }
    sums.into_values().map(|(sum, count)| sum / count).collect()
}

/// Runs through the hardest impacts, until the top layer has landed on the others.
#[test]
fn dropped_bodies_pile_up_inside_the_box() {
    let run = Run::new("dropped_bodies", "solve.end_time=0.2");
    let outside = |frame: &Frame| {
        let sides = [0, 1].into_iter().flat_map(|axis| extent(frame, axis)).map(|side| side.abs() - 0.15);
        largest(sides.chain([-extent(frame, 2)[0]]))
    };
    expect("depth in a wall", largest(run.frames.iter().map(outside)), -1e-12..=1e-7);
    // Each body holds a ball of radius 0.026 about its centre, less what it is squeezed by.
    let nearest = smallest(run.frames.iter().map(|frame| {
        let centres = centres(frame);
        assert_eq!(centres.len(), 36);
        nearest_pair(&centres, 1)
    }));
    expect("nearest approach of two centres", nearest, 0.048..=0.07);
    let overlaps = &run["pile.penetration"];
    expect("mean of the deepest overlap", overlaps.iter().sum::<f64>() / overlaps.len() as f64, ..=3e-5);
    expect("deepest overlap / element size", run.peak("pile.penetration") / 0.03, ..=0.03);
    let supplied = run["kinetic_energy"][0] + run.last("external_work");
    expect("share of the energy lost to friction", run.last("friction_energy") / supplied, 0.3..=0.8);
    run.is_balanced(3e-3);
}
