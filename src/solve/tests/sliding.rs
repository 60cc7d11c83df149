//! Wide contacts, whose constraints stay in their SIMD batches from step to step.

use super::*;
use crate::mesh::CellKind::{self, *};

/// A thin slab under a pressure of 1, thrown along x over a held one that has `across` cells to its width of 1.
fn slabs(kind: CellKind, across: usize, upper: usize, contact: &str, steps: usize) -> Job {
    let (cell, inner) = (1.0 / across as f64, 0.75);
    let lower =
        Blocks::default().body("lower", kind, [0.0, 0.0, -cell], [1.0, 1.0, 0.0], [across, across, 1]);
    let blocks = lower.body(
        "upper",
        kind,
        [0.125, 0.125, 0.0],
        [0.125 + inner, 0.125 + inner, cell],
        [upper, upper, 1],
    );
    let (step, speed) = (0.008 * cell, 0.6);
    let text = format!(
        "[fix.lower_z0]\nx = 0\ny = 0\nz = 0\n[load.upper_z1]\npressure = [[0, 0], [{}, 1]]\n\
         [initial.upper]\nvelocity = [{speed}, 0, 0]\n[contact.sole]\nbetween = ['upper', 'lower']\n{contact}\n\
         [solve]\nend_time = {}\ntime_step = {step}\n[output]\nframes = 1\n",
        60.0 * step,
        steps as f64 * step
    );
    job(&blocks, &text)
}

/// Friction over the normal force, and the normal force over the load, once that has risen.
fn ratios(run: &Run) -> [f64; 2] {
    let late = [0.5 * run.last("time"), f64::MAX];
    let normal = run.mean("sole.normal_force", late);
    [-run.mean("sole.force_x", late) / normal, normal / 0.75_f64.powi(2)]
}

#[test]
fn vertices_that_run_along_the_lines_of_the_other_mesh_keep_their_faces() {
    for (kind, method) in [(Hex8, "lagrange"), (Hex8, "penalty"), (Tet4, "lagrange")] {
        let run = Run::of(slabs(kind, 16, 12, &format!("method = '{method}'\nfriction = 0.05"), 300));
        assert!(run.last("upper.x") > 0.5 + 1.0 / 16.0);
        assert_near(ratios(&run)[0], 0.05, 0.03);
        assert_near(ratios(&run)[1], 1.0, 0.05);
        assert_below(run.peak("sole.penetration") * 16.0, if method == "penalty" { 1e-2 } else { 5e-4 });
        assert_below(run.peak("energy_error"), 1e-3);
        assert!(run.simulation.system.contacts.persistent_count() >= 13 * 13 * 9 / 10, "{kind:?} {method}");
    }
}

#[test]
fn a_contact_of_thousands_of_points_is_solved_as_well_as_a_small_one() {
    let run = Run::of(slabs(Hex8, 120, 93, "friction = 0.05", 160));
    assert!(run.simulation.progress().active > 8000);
    assert_near(ratios(&run)[0], 0.05, 0.01);
    assert_near(ratios(&run)[1], 1.0, 0.05);
    assert_below(run.peak("sole.penetration") * 120.0, 5e-4);
    assert_below(run.peak("energy_error"), 1e-3);
}

#[test]
fn a_large_contact_does_not_loosen_a_small_one() {
    let blocks = Blocks::default()
        .body("plate", Hex8, [2.0, 0.0, -0.1], [11.5, 9.5, 0.0], [95, 95, 1])
        .body("anvil", Hex8, [0.0, 0.0, -0.5], [1.0, 1.0, 0.0], [2, 2, 1])
        .body("hammer", Hex8, [0.1, 0.1, 0.0], [0.9, 0.9, 0.2], [7, 7, 2]);
    let [resting, aloft] = [-0.1, -5.0].map(|floor| {
        let text = format!(
            "[obstacle.floor]\nshape = 'plane'\npoint = [0, 0, {floor}]\nnormal = [0, 0, 1]\n\
             [contact.wide]\nbetween = ['plate', 'floor']\n[contact.blow]\nbetween = ['hammer', 'anvil']\nfriction = 0.5\n\
             [initial.hammer]\nvelocity = [0.1, 0, -1]\n[solve]\nend_time = 0.02\n"
        );
        Run::of(job(&blocks, &text))
    });
    assert!(resting.simulation.system.contacts.constraint_count() > 9000);
    assert!(aloft.peak("blow.normal_force") > 0.0);
    assert_eq!(resting.column("blow.normal_force"), aloft.column("blow.normal_force"));
}

#[test]
fn neither_a_checkpoint_nor_the_threads_change_a_digit() {
    let wall = "[obstacle.ball]\nshape = 'sphere'\ncenter = [0.5, 0.5, 20.025]\nradius = 20\n\
                [contact.lid]\nbetween = ['upper', 'ball']\nfriction = 0.02";
    let laws = [
        (Hex8, format!("friction = 0.05\n{wall}")),
        (Tet4, "method = 'penalty'\nfriction = 0.05\nfriction_law = 'elastoplastic'".into()),
    ];
    for (kind, law) in laws {
        let job = slabs(kind, 40, 33, &law, 150);
        let on = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let whole = on(1).install(|| Run::of(job.clone()));
        let [mut first, mut second] = [(); 2].map(|()| job.simulation().unwrap());
        on(3).install(|| (0..77).for_each(|_| first.step().unwrap()));
        assert!(first.system.contacts.persistent_count() > 1000);
        resume_from(&first, &mut second);
        let rest = on(2).install(|| Run::finish(second));
        assert!(rest.rows == whole.rows[78..], "{kind:?}");
        assert!(rest.end().contact == whole.end().contact);
    }
}
