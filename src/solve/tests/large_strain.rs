//! Elements under many turns and large strains.

use std::f64::consts::TAU;

use super::*;
use crate::mesh::CellKind::{self, *};
use crate::mesh::shape::SOLID_KINDS;

fn with_law(job: Job, law: &str) -> Job {
    job.set("material.solid.law", law)
}

fn geometry(kind: CellKind) -> &'static str {
    if kind.dimension() == 2 { "plane_strain" } else { "3d" }
}

/// The spin strains the bar by 0.3%, and lets it ring.
#[test]
fn one_point_elements_keep_their_energy_over_hundreds_of_turns() {
    for (kind, law) in [Quad4, Hex8].into_iter().flat_map(|kind| [(kind, "elastic"), (kind, "neo_hookean")]) {
        let (depth, spin) = if kind == Hex8 { (0.05, "[0, 0, 5.0]") } else { (0.0, "[5.0]") };
        let counts = [10, 2, if kind == Hex8 { 2 } else { 1 }];
        let blocks = Blocks::default().body("bar", kind, [-0.5, -0.1, -depth], [0.5, 0.1, depth], counts);
        let text =
            format!("[initial.bar]\nangular_velocity = {spin}\n[solve]\nend_time = {}\n", 200.0 * TAU / 5.0);
        let run = Run::of(with_law(job(&blocks, &text), law).set("model.geometry", geometry(kind)));
        assert_near(run.most_energy(), 1.0, 1e-3);
        assert_below(run.peak("hourglass_energy"), 1e-3 * run.last("kinetic_energy"));
    }
}

/// A block bounces once and rings for some hundred periods: rubber at strains of 20%, and Hooke's law at 2%.
#[test]
fn no_kind_gains_energy_as_it_rings() {
    for kind in SOLID_KINDS.into_iter().filter(|kind| kind.dimension() > 1) {
        let geometries = if kind.dimension() == 2 { &["plane_strain", "axisymmetric"][..] } else { &["3d"] };
        let count = [0, 0, 6, 4][kind.dimension()] / if kind == kind.linear() { 1 } else { 2 };
        let blocks = Blocks::default().shaped("block", kind, blocks::grid(count, kind.dimension()), |at| {
            blocks::warped(at, kind.dimension())
        });
        for (geometry, (law, speed)) in
            geometries.iter().flat_map(|&own| [(own, ("neo_hookean", 4.0)), (own, ("elastic", 0.5))])
        {
            let z = if kind.dimension() == 3 { ", 0" } else { "" };
            let text = format!(
                "[material.solid]\nlaw = '{law}'\nyoung = 1e3\npoisson = 0.48\ndensity = 1\n\
                 [initial.block]\nvelocity = [0, -{speed}{z}]\n\
                 [obstacle.floor]\nshape = 'plane'\npoint = [0, 0{z}]\nnormal = [0, 1{z}]\n\
                 [contact.floor]\nbetween = ['block', 'floor']\n[solve]\nend_time = 15\n[output]\nframes = 0\n"
            );
            let error = Run::of(job(&blocks, &text).set("model.geometry", geometry))
                .mean("energy_error", [14.0, 15.0]);
            assert!(error.abs() < 0.03, "{kind:?} {geometry} {law}: {error}");
        }
    }
}

/// The ends are twisted against each other until each element is warped by more than its thickness.
#[test]
fn a_thin_twisted_plate_gains_no_energy() {
    for (layers, law) in [(1, "elastic"), (2, "elastic"), (1, "neo_hookean")] {
        let blocks =
            Blocks::default().body("plate", Hex8, [0.0, -0.2, 0.0], [1.0, 0.2, 0.01], [10, 4, layers]);
        let text = "[initial.plate_x0]\nangular_velocity = [5, 0, 0]\n[initial.plate_x1]\nangular_velocity = [-5, 0, 0]\n\
                    [solve]\nend_time = 20\n";
        let run = Run::of(with_law(job(&blocks, text), law));
        assert!(run.peak("hourglass_energy") > 0.3 * run.column("kinetic_energy")[0]);
        assert_near(run.most_energy(), 1.0, 5e-3);
    }
}

/// A block is squeezed to 30% of its height between rough plates, on which its sides roll over.
#[test]
fn one_point_rubber_gives_the_force_of_full_integration() {
    for (kind, counts) in [(Hex8, [6, 6, 6]), (Hex8, [4, 12, 4]), (Quad4, [10, 10, 1]), (Quad4, [6, 20, 1])] {
        let depth = f64::from(kind == Hex8);
        let blocks = Blocks::default().body("block", kind, [0.0; 3], [1.0, 1.0, depth], counts);
        let along = |y: &str| if kind == Hex8 { format!("[0, {y}, 0]") } else { format!("[0, {y}]") };
        let (origin, up, down, travel) =
            (along("0"), along("1"), along("-1"), along("[[0, 0], [1.5, -0.7]]"));
        let text = format!(
            "[material.solid]\nlaw = 'neo_hookean'\nyoung = 1e3\npoisson = 0.495\ndensity = 1\n\
             [obstacle.floor]\nshape = 'plane'\npoint = {origin}\nnormal = {up}\n\
             [obstacle.lid]\nshape = 'plane'\npoint = {up}\nnormal = {down}\ndisplacement = {travel}\n\
             [contact.floor]\nbetween = ['block', 'floor']\nfriction = 0.8\n\
             [contact.lid]\nbetween = ['block', 'lid']\nfriction = 0.8\n[solve]\nend_time = 1.5\n"
        );
        let job = job(&blocks, &text).set("model.geometry", geometry(kind));
        let [one_point, full] =
            ["auto", "full"].map(|rule| Run::of(job.clone().set("body.block.integration", rule)));
        for times in [[0.4, 0.5], [0.8, 0.9], [1.2, 1.3], [1.4, 1.5]] {
            assert_near(
                one_point.mean("lid.normal_force", times),
                full.mean("lid.normal_force", times),
                0.15,
            );
        }
        let stored = |run: &Run| run.last("internal_energy") + run.last("hourglass_energy");
        assert_near(stored(&one_point), stored(&full), 0.12);
        assert_below(one_point.peak("energy_error"), 0.01);
    }
}

/// A block that is bonded to its plates is squeezed by 35%.
#[test]
fn quadratic_rubber_stores_the_energy_of_linear_elements() {
    let stored = |kind: CellKind, count: usize| {
        let blocks = Blocks::default().shaped("block", kind, blocks::grid(count, kind.dimension()), |at| at);
        let z = if kind.dimension() == 3 { "z = 0\n" } else { "" };
        let text = format!(
            "[material.solid]\nlaw = 'neo_hookean'\nyoung = 1e3\npoisson = 0.495\ndensity = 1\n\
             [fix.block_y0]\nx = 0\ny = 0\n{z}[fix.block_y1]\nx = 0\ny = [[0, 0], [1, -0.35]]\n{z}[solve]\nend_time = 1\n"
        );
        let run = Run::of(job(&blocks, &text).set("model.geometry", geometry(kind)));
        assert_below(run.peak("energy_error"), 0.01);
        run.last("internal_energy") + run.last("hourglass_energy")
    };
    let [plane, solid] = [stored(Quad4, 16), stored(Hex8, 8)];
    for (kind, count, wanted) in
        [(Tri6, 10, plane), (Quad8, 10, plane), (Quad9, 10, plane), (Tet10, 4, solid), (Hex20, 4, solid)]
    {
        assert_near(stored(kind, count), wanted, 0.08);
    }
}

/// The width of the foot and the length of a quarter of a square Taylor rod, or of half a round one in 2D.
fn taylor_rod(kind: CellKind, [across, along]: [usize; 2], integration: &str) -> [f64; 2] {
    let (is_solid, width) = (kind.dimension() == 3, 2.8e-3);
    let counts = [across, along, if is_solid { across } else { 1 }];
    let blocks =
        Blocks::default().body("rod", kind, [0.0; 3], [width, 32.4e-3, width * f64::from(is_solid)], counts);
    let (geometry, z, roller) =
        if is_solid { ("3d", ", 0", "[fix.rod_z0]\nz = 0\n") } else { ("axisymmetric", "", "") };
    let text = format!(
        "[model]\ngeometry = '{geometry}'\n\
         [material.solid]\nlaw = 'j2'\nyoung = 117e9\npoisson = 0.35\ndensity = 8930\nyield_stress = 4e8\nhardening = 1e8\n\
         [fix.rod_x0]\nx = 0\n{roller}[initial.rod]\nvelocity = [0, -227{z}]\n\
         [obstacle.wall]\nshape = 'plane'\npoint = [0, 0{z}]\nnormal = [0, 1{z}]\n\
         [contact.foot]\nbetween = ['rod', 'wall']\n[solve]\nend_time = 8e-5\n"
    );
    let run = Run::of(job(&blocks, &text).set("body.rod.integration", integration));
    assert_below(run.peak("energy_error"), 0.01);
    let end = run.end();
    let span = |axis: usize| {
        let values = || end.position.iter().map(|point| point[axis]);
        values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
    };
    [span(0), span(1)]
}

#[test]
fn every_kind_carries_a_taylor_rod_to_the_shape_that_fine_one_point_elements_give() {
    let [solid, round] = [Hex8, Quad4].map(|kind| taylor_rod(kind, [5, 50], "auto"));
    let linear = [Tet4, Prism6, Pyramid5, Tri3].map(|kind| (kind, [3, 30], "auto"));
    let quadratic = [Tet10, Hex20, Tri6, Quad8, Quad9].map(|kind| (kind, [2, 16], "auto"));
    let reduced = [Hex20, Quad8].map(|kind| (kind, [2, 16], "reduced"));
    for (kind, counts, integration) in linear.into_iter().chain(quadratic).chain(reduced) {
        let ([foot, length], wanted) =
            (taylor_rod(kind, counts, integration), if kind.dimension() == 3 { solid } else { round });
        assert!(
            (foot / wanted[0] - 1.0).abs() < 0.08 && (length / wanted[1] - 1.0).abs() < 0.015,
            "{kind:?} {integration}: {foot} and {length}, not {wanted:?}"
        );
    }
}
