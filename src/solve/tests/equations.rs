//! Equations, free points, supports in local axes, and loads by numbers, under each kind of scheme.

use super::controls::under;
use super::ranks::assert_alike;
use super::*;
use crate::mesh::CellKind::*;

/// A bar whose end is levered by a point with a mass, while its foot slides along a skew line.
fn levered() -> Job {
    let blocks = Blocks::default().body("bar", Hex8, [0.0; 3], [0.5, 0.5, 2.0], [2, 2, 6]);
    let text = "[fix.bar_z0]\naxes = [[1, 1, 0], [0, 0, 1]]\ny = 0\nz = 0\nvx = [[0, 0], [0.2, 0.05]]\n\
        [coupling.end]\ngroup = 'bar_z1'\n[point.handle]\nat = [3, 0, 0]\n[mass.handle]\nmass = 0.2\n[fix.handle]\ny = 0\nz = 0\n\
        [equation.lever]\nterms = [{ group = 'end', z = 2, ry = 0.5 }, { group = 'handle', x = -1 }]\n\
        [load.handle]\nforce = [[[0, 0], [0.2, 0.1]], 0, 0]\n[load.bar]\nbody_force = [0, [[0, 0], [0.2, 0.02]], 0]\n\
        [solve]\nend_time = 0.4\nsteps = 200\n";
    job(&blocks, text)
}

#[test]
fn every_scheme_keeps_the_equation_and_the_skew_line_and_balances_its_energy() {
    for job in [
        levered(),
        under(&levered(), "newmark", 40),
        under(&levered(), "bathe", 40),
        under(&levered(), "static", 4),
    ] {
        let run = Run::of(job);
        let last = |name| *run.column(name).last().unwrap();
        assert!(last("handle.ux").abs() > 1e-4);
        assert_near(2.0 * last("end.uz") + 0.5 * last("end.ry"), last("handle.ux"), 1e-3);
        let frame = run.simulation.frame();
        for (_, moved) in displacements(&frame).filter(|(place, _)| place[2].abs() < 1e-6) {
            assert_below((moved - Vec3::new(1.0, 1.0, 0.0) * 0.015 / 2f64.sqrt()).norm(), 1e-7);
        }
        assert_below(last("energy_error").abs(), 0.005);
    }
}

#[test]
fn a_run_resumes_to_the_bit_and_is_alike_on_several_ranks() {
    let (job, whole) = (levered(), Run::of(levered()));
    let mut resumed = job.simulation().unwrap();
    resume_from(&Run::of(job.clone().set("solve.max_steps", 70)).simulation, &mut resumed);
    assert_eq!(Run::finish(resumed).rows.last(), whole.rows.last());
    assert_alike(&job, 1e-6, |name| name.starts_with("handle.") || name == "kinetic_energy");
}

#[test]
fn what_cannot_work_is_refused_by_name() {
    for (change, words) in [
        ("equation.lever=", "is joined to nothing"),
        ("equation.lever.terms=[{ group = 'handle', rx = 1 }]", "has no rotation `rx`"),
        ("equation.lever.terms=[{ node = 9999, x = 1 }]", "no node `9999`"),
        ("equation.lever.terms=[{ group = 'bar_z1', x = 1 }]", "has 9 nodes"),
        ("fix.bar_z0.axes=[[1, 1, 0], [2, 2, 0]]", "parallel"),
        ("fix.bar_z0.axes=; fix.bar_z0.cylinder={ axis = [0, 0, 1] }", "axis"),
        ("group.few.faces={ S7 = [1] }", "no side `S7`"),
        ("load.bar.scale=2", "multiplies only `nodal_forces`"),
    ] {
        let found = refusal(changed(&levered(), change));
        assert!(found.contains(words), "{change}: {found}");
    }
}
