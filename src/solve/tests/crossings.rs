//! Surfaces that must not cross: Erleben's degenerate cases, and random sharp parts. The audit is the judge.

use nalgebra::Rotation3;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::comm::threads::on_ranks;
use crate::mesh::CellKind::{self, *};
use crate::solve::distribute;

const ALL: &str = "[contact.any]\nbetween = ['all', 'all']\n";
/// An energy that is exact at any strain, with waves at about 37.
const RUBBER: &str = "[material.solid]\nlaw = 'neo_hookean'\nyoung = 1e3\npoisson = 0.3\ndensity = 1\n";

/// No overlap is deeper than 1% of an element, and the bodies never have more energy than at the start.
#[track_caller]
fn assert_apart(run: &Run, case: &str) {
    let contact = &run.simulation.contact_summaries()[0];
    let share = contact.penetration / run.simulation.system.contacts.small_face_size.max(1e-300);
    let share = if run.simulation.system.comm.is_serial() {
        share
    } else {
        contact.worst_overlap.as_ref().map_or(0.0, |worst| worst.share_of_element)
    };
    assert!(run.error.is_none() && run.peak("any.normal_force") > 0.0, "{case}: {:?}", run.error);
    assert!(share < 0.01 && run.most_energy() < 1.005, "{case}: {share} {} {contact:?}", run.most_energy());
}

/// A map from the unit cube to a part.
type Shape<'a> = &'a dyn Fn(Vec3) -> Vec3;

/// A spike that stands on its tip at the origin: a cube, drawn out along its diagonal.
fn spike(at: Vec3) -> Vec3 {
    Vec3::new(0.3 * (at.x - at.y), 0.3 * (at.x + at.y - 2.0 * at.z) / 3.0_f64.sqrt(), 0.5 * at.sum())
}

/// A wedge that stands on its edge along x.
fn wedge(at: Vec3) -> Vec3 {
    Vec3::new(at.x - 0.5, 0.25 * (at.y - at.z), 0.7 * (at.y + at.z))
}

/// A cube that stands on the origin.
fn cube(at: Vec3) -> Vec3 {
    at - Vec3::new(0.5, 0.5, 0.0)
}

/// The same shape upside down.
fn below(shape: fn(Vec3) -> Vec3) -> impl Fn(Vec3) -> Vec3 {
    move |at| shape(at).component_mul(&Vec3::new(1.0, -1.0, -1.0))
}

/// A block whose top has the `height`, which is least at the origin.
fn hollowed(height: fn(Vec3) -> f64) -> impl Fn(Vec3) -> Vec3 {
    move |at| {
        let place = cube(at) * 1.2;
        Vec3::new(place.x, place.y, at.z * (height(place) + 0.5) - 0.5)
    }
}

/// The body `upper` flies at the body `lower` from 0.02 above it.
fn thrown(kind: CellKind, lower: Shape, upper: Shape, velocity: [f64; 3]) -> Job {
    let blocks = Blocks::default().shaped("lower", kind, [2; 3], lower);
    let blocks = blocks.shaped("upper", kind, [2; 3], |at| upper(at) + Vec3::z() * 0.02);
    let text = format!(
        "{RUBBER}{ALL}[initial.upper]\nvelocity = {velocity:?}\n[solve]\nend_time = 0.8\n[output]\nframes = 100\n"
    );
    job(&blocks, &text)
}

#[test]
fn erlebens_degenerate_cases_hold() {
    let (crack, hole) = (hollowed(|at| 1.2 * at.y.abs()), hollowed(|at| 0.9 * (at.x.abs() + at.y.abs())));
    let crossed = |at: Vec3| Rotation3::from_scaled_axis(Vec3::z() * 0.02) * wedge(at);
    let beside = |at: Vec3| cube(at) + Vec3::x();
    let (down, along) = ([0.0, 0.0, -0.3], [0.4, 0.0, -0.2]);
    let cases: [(&str, Shape, Shape, _); 11] = [
        ("spikes", &below(spike), &spike, down),
        ("spike on wedge", &below(wedge), &spike, down),
        ("wedges", &below(wedge), &wedge, down),
        ("nearly parallel wedges", &below(wedge), &crossed, down),
        ("spike in hole", &hole, &spike, down),
        ("spike in crack", &crack, &spike, down),
        ("wedge in crack", &crack, &wedge, down),
        ("sliding spike", &below(cube), &spike, along),
        ("sliding wedge", &below(cube), &wedge, along),
        ("flush cubes", &below(cube), &cube, down),
        ("cliff edges", &below(cube), &beside, [-0.3, 0.0, -0.3]),
    ];
    for (name, lower, upper, velocity) in cases {
        for (kind, friction) in [(Tet4, 0.0), (Tet4, 0.3), (Hex8, 0.3)] {
            let job = thrown(kind, lower, upper, velocity).set("contact.any.friction", friction);
            let job = ["lower", "upper"].iter().fold(job, |job, name| {
                if kind == Hex8 { job.set(&format!("body.{name}.integration"), "full") } else { job }
            });
            assert_apart(&Run::attempt(job), &format!("{name} {kind:?} {friction}"));
        }
    }
}

/// A sliver anywhere in a mesh makes the step so short. Whatever is pushed out within one step then moves very fast.
#[test]
fn impacts_give_out_no_energy_however_short_the_step() {
    for (lower, upper) in [(spike as fn(Vec3) -> Vec3, spike as fn(Vec3) -> Vec3), (wedge, wedge)] {
        let job = thrown(Tet4, &below(lower), &upper, [0.0, 0.0, -0.3]).set("contact.any.friction", 0.3);
        let run = Run::attempt(job.set("solve.courant", 0.005).set("solve.end_time", 0.3));
        assert_apart(&run, "short steps");
        assert_below(run.peak("energy_error"), 1e-4);
    }
}

#[test]
fn parallel_wedges_hold_with_own_steps_on_ranks_and_through_a_checkpoint() {
    let job = thrown(Tet4, &below(wedge), &wedge, [0.0, 0.0, -0.3]).set("contact.any.friction", 0.3);
    assert_apart(&Run::attempt(job.clone().set("solve.multirate", true)), "multirate");
    let scattered = |cell, _, ranks| (cell * 7 / 3) % ranks;
    let share = |comm| {
        distribute(crate::comm::Communicator::is_root(&comm).then(|| job.simulation().unwrap()), &comm)
    };
    on_ranks(3, scattered, |comm| Run::finish(share(comm).unwrap()))
        .iter()
        .for_each(|run| assert_apart(run, "ranks"));

    let whole = Run::of(job.clone());
    let mut first = job.simulation().unwrap();
    while first.progress().active == 0 || first.progress().time < 0.1 {
        first.step().unwrap();
    }
    let mut resumed = job.simulation().unwrap();
    resume_from(&first, &mut resumed);
    let resumed = Run::finish(resumed);
    assert_eq!(resumed.end().position, whole.end().position);
    assert_eq!(resumed.simulation.contact_summaries(), whole.simulation.contact_summaries());
}

#[test]
fn a_wedge_does_not_pass_a_meshed_obstacle_or_the_rim_of_a_sheet() {
    let upper = Blocks::default().shaped("upper", Tet4, [2; 3], |at| wedge(at) + Vec3::z() * 0.02);
    for blocks in [
        upper.clone().cells("anvil", Tet4, [1; 3], below(wedge)),
        upper.clone().cells("anvil", Quad4, [3, 1, 1], |at| Vec3::new(at.x - 0.5, 0.0, -at.y)),
        upper.cells("anvil", Tri3, [3, 1, 1], |at| Vec3::new(0.25, at.x - 0.5, -at.y)),
    ] {
        let text = format!(
            "{RUBBER}{ALL}friction = 0.3\n[obstacle.anvil]\nshape = 'mesh'\ngroup = 'anvil'\n[initial.upper]\nvelocity = [0, 0, -0.3]\n\
             [solve]\nend_time = 0.8\n[output]\nframes = 100\n"
        );
        assert_apart(&Run::attempt(job(&blocks, &text)), "obstacle");
    }
}

#[test]
fn the_sharp_jaws_of_one_body_do_not_pass_each_other() {
    // A ring of diamond section, cut open at the angle pi. Its two ends are chisels whose edges are parallel.
    let ring = |at: Vec3| {
        let (radial, axial) = (at.y - at.z, at.y + at.z - 1.0);
        let angle = (2.0 * at.x - 1.0) * (3.13 - 0.3 * axial.abs());
        Vec3::new(angle.cos(), angle.sin(), 0.0) * (1.0 - 0.2 * radial) + Vec3::z() * 0.2 * axial
    };
    let blocks = Blocks::default().shaped("ring", Tet4, [16, 2, 2], ring);
    let text = format!(
        "{RUBBER}{ALL}friction = 0.2\n[initial.ring_x0]\nvelocity = [0, 1, 0]\n[initial.ring_x1]\nvelocity = [0, -1, 0]\n\
         [solve]\nend_time = 1\n[output]\nframes = 100\n"
    );
    assert_apart(&Run::attempt(job(&blocks, &text)), "ring");
}

/// A part's turn, its velocity, and its shape.
fn part() -> impl Strategy<Value = (Vec3, Vec3, usize)> {
    let vector = |size: f64| [-size..size, -size..size, -size..size].prop_map(Vec3::from);
    (vector(3.0), vector(0.2), 0..4_usize)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(7), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    /// Parts at the corners of a cube, or on a circle, fly at its centre.
    #[test]
    fn random_sharp_parts_stay_apart(parts in prop::collection::vec(part(), 8), is_solid in any::<bool>(), friction in prop::sample::select(vec![0.0, 0.2, 0.6])) {
        let (mut blocks, mut text) = (Blocks::default(), String::new());
        let (kind, dimension) = if is_solid { (Tet4, 3) } else { (Tri3, 2) };
        for (index, (axis, drift, shape)) in parts.into_iter().enumerate() {
            let angle = index as f64 * std::f64::consts::FRAC_PI_4;
            let (center, turn) = match is_solid {
                true => (Vec3::from(Hex8.reference_nodes()[index]) * 0.9, Rotation3::from_scaled_axis(axis)),
                false => (Vec3::new(angle.cos(), angle.sin(), 0.0) * 2.3, Rotation3::from_scaled_axis(Vec3::z() * axis.z)),
            };
            let plate = |at: Vec3| at.component_mul(&Vec3::new(1.2, 0.8, 0.15));
            let needle = |at: Vec3| at.component_mul(&Vec3::new(1.5, 0.2, 0.2));
            let diamond = |at: Vec3| Vec3::new(0.8 * (at.x + at.y), 0.1 * (1.0 + shape as f64) * (at.y - at.x), 0.0);
            let form: Shape = if is_solid { [&spike as Shape, &wedge, &plate, &needle][shape] } else { &diamond };
            let name = format!("part{index}");
            blocks = blocks.shaped(&name, kind, [2, 1, 1], |at| center + turn * (form(at) - form(Vec3::repeat(0.5))));
            let velocity: [f64; 3] = (drift - 0.8 * center.normalize()).into();
            text += &format!("[initial.{name}]\nvelocity = {:?}\n", &velocity[..dimension]);
        }
        let geometry = if is_solid { "3d" } else { "plane_strain" };
        let text = format!("[model]\ngeometry = '{geometry}'\n{RUBBER}{ALL}friction = {friction}\n{text}[solve]\nend_time = 3\n[output]\nframes = 300\n");
        assert_apart(&Run::attempt(job(&blocks, &text)), "random");
    }
}
