//! The explicit step against the true frequency of the assembled mesh, and mass scaling.

use nalgebra::DMatrix;

use super::blocks::{grid, warped};
use super::*;
use crate::mesh::CellKind::{self, *};
use crate::mesh::shape::SOLID_KINDS;
use crate::simd::PaddedVec3;

/// 2 / omega of the present tangent, from all eigenvalues of the dense matrix.
fn true_limit(simulation: &mut Simulation) -> f64 {
    let system = &mut simulation.system;
    let (dimension, count) = (system.dimension, system.body_nodes());
    let mut matrix = DMatrix::<f64>::zeros(dimension * count, dimension * count);
    system.subdomains[0].commit();
    let at_rest = vec![PaddedVec3::ZERO; system.mass.len()];
    system.subdomains[0].visit_tangents(system.configuration(), &at_rest, 1.0, |nodes, local| {
        let size = dimension * nodes.len();
        for (index, entry) in local.iter().enumerate() {
            let [row, column] = [index / size, index % size]
                .map(|k| dimension * nodes[k / dimension] as usize + k % dimension);
            let scaled =
                0.5 * entry / (system.mass[row / dimension] * system.mass[column / dimension]).sqrt();
            matrix[(row, column)] += scaled;
            matrix[(column, row)] += scaled;
        }
    });
    2.0 / matrix.symmetric_eigenvalues().max().sqrt()
}

fn cube(kind: CellKind, text: &str) -> Job {
    let dimension = kind.dimension();
    let count = [0, 12, 6, 4][dimension] / if kind == kind.linear() { 1 } else { 2 };
    let blocks = Blocks::default().shaped("cube", kind, grid(count, dimension), |at| warped(at, dimension));
    job(&blocks, text).set("model.geometry", ["", "'1d'", "plane_strain", "'3d'"][dimension])
}

#[test]
fn the_first_step_is_just_below_that_of_the_assembled_mesh() {
    for (kind, poisson) in
        SOLID_KINDS.into_iter().flat_map(|kind| [0.0, 0.3, 0.49].map(|poisson| (kind, poisson)))
    {
        let mut simulation = cube(kind, "[solve]\nend_time = 1\n")
            .set("material.solid.poisson", poisson)
            .simulation()
            .unwrap();
        let ratio = simulation.overview().stable_step / true_limit(&mut simulation);
        assert!((0.97..=1.0).contains(&ratio), "{kind:?} {poisson}: {ratio}");
    }
}

/// The cube is squeezed by 30%, which is short of creasing, sheared, and let go again.
#[test]
fn the_step_stays_safe_and_long_as_the_mesh_deforms() {
    let text = "[fix.cube_x0]\nx = 0\ny = 0\n[fix.cube_x1]\nx = [[0, 0], [10, -0.3], [20, 0]]\ny = [[0, 0], [10, 0.25], [20, 0]]\n\
                [solve]\nend_time = 20\n[output]\nframes = 10\n";
    for (kind, poisson) in
        [Tri3, Quad4, Tri6, Tet4, Hex8, Prism6].into_iter().flat_map(|kind| [(kind, 0.3), (kind, 0.48)])
    {
        let job =
            cube(kind, text).set("material.solid.law", "neo_hookean").set("material.solid.poisson", poisson);
        let (mut simulation, mut ratios) = (job.simulation().unwrap(), Vec::new());
        while !simulation.is_finished() {
            simulation.step().unwrap_or_else(|error| panic!("{kind:?} {poisson}: {error}"));
            if simulation.frame_is_due() {
                ratios.push(simulation.progress().time_step / true_limit(&mut simulation));
            }
        }
        let mean = ratios.iter().sum::<f64>() / ratios.len() as f64;

        assert!(ratios.iter().all(|&ratio| ratio < 0.91) && mean > 0.7, "{kind:?} {poisson}: {ratios:.2?}");
    }
}

/// A `mass_ratio` that was the largest stable one for the worst element's step must stay valid.
#[test]
fn a_given_mass_ratio_keeps_the_step_of_the_worst_element() {
    let text = "[obstacle.wall]\nshape = 'plane'\npoint = [0, 0, 0]\nnormal = [1, 0, 0]\n\
                [contact.any]\nbetween = ['cube', 'wall']\nmethod = 'bipenalty'\n[solve]\nend_time = 1\n";
    let job = cube(Tet4, text);
    let step = |job: Job| job.simulation().unwrap().overview().time_step;
    let of_worst = step(job.clone().set("contact.any.mass_ratio", 1.0));
    assert_eq!(step(job.clone().set("contact.any.mass_ratio", of_worst.powi(-2))), of_worst);
    assert!(step(job.clone()) > 1.5 * of_worst);
    let scaled =
        job.set("contact.any.mass_ratio", of_worst.powi(-2)).set("solve.mass_scaling", 0.5 * of_worst);
    assert_eq!(step(scaled), of_worst);
}

/// A cube of tetrahedra in which one is flattened to this share of its height, and that one's number.
fn with_sliver(height: f64) -> (Blocks, u64) {
    let mut blocks = Blocks::default().shaped("cube", Tet4, [4; 3], |at| at);
    let mesh = &mut blocks.mesh;
    let point = |mesh: &crate::mesh::Mesh, node: u32| Vec3::from(mesh.points[node as usize]);
    let middle = (0..mesh.points.len() as u32).find(|&node| point(mesh, node) == Vec3::repeat(0.5)).unwrap();
    // The node moves along `direction` until the first of its cells is nearly flat.
    let direction = Vec3::new(1.0, 0.3, -0.45);
    let cells = (0..mesh.cells.len())
        .filter(|&cell| mesh.cells.kind(cell) == Tet4 && mesh.cells.nodes(cell).contains(&middle));
    let travels = cells.map(|cell| {
        let others = Vec::from_iter(
            mesh.cells.nodes(cell).iter().filter(|&&node| node != middle).map(|&node| point(mesh, node)),
        );
        let normal = (others[1] - others[0]).cross(&(others[2] - others[0]));
        ((others[0] - Vec3::repeat(0.5)).dot(&normal) / direction.dot(&normal), cell)
    });
    let (travel, cell) =
        travels.filter(|&(travel, _)| travel > 0.0).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    mesh.points[middle as usize] = (Vec3::repeat(0.5) + direction * travel * (1.0 - height)).into();
    (blocks, cell as u64 + 1)
}

/// The sliver's own step falls as its height, but that of the mesh only as the root of it.
#[test]
fn a_sliver_costs_only_what_the_assembled_mesh_needs_and_is_named() {
    let (blocks, sliver) = with_sliver(1e-3);
    let text = "[initial.cube_x0]\nvelocity = [1e-3, 0, 0]\n[solve]\nend_time = 1\n";
    let mut simulation = job(&blocks, text).simulation().unwrap();
    assert_near(simulation.overview().stable_step, true_limit(&mut simulation), 0.03);
    let run = Run::finish(simulation);
    assert!(run.error.is_none() && run.most_energy() < 1.2 && run.peak("energy_error") < 0.2);
    let critical = run.simulation.critical_element().unwrap();
    let nodes = |number: u64| blocks.mesh.cells.nodes(number as usize - 1);
    let height = |number: u64| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| Vec3::from(blocks.mesh.points[nodes(number)[k] as usize]));
        (b - a).cross(&(c - a)).dot(&(d - a)).abs()
    };
    assert_eq!(critical.body, "cube");
    assert_near(height(critical.element), height(sliver), 1e-6);
}

#[test]
fn mass_scaling_adds_next_to_nothing_for_a_sliver_and_nothing_for_a_step_that_is_stable() {
    let text = "[solve]\nend_time = 0.1\n";
    let sound = job(&with_sliver(1.0).0, text);
    let step = 0.8 * sound.simulation().unwrap().overview().stable_step;
    assert_eq!(Run::of(sound.set("solve.mass_scaling", step)).last("added_mass"), 0.0);
    let mut run = Run::of(job(&with_sliver(1e-3).0, text).set("solve.mass_scaling", 0.25 * step));
    assert!(run.last("added_mass") > 0.0 && run.last("added_mass") < 0.5, "{}", run.last("added_mass"));
    assert_near(0.25 * step / true_limit(&mut run.simulation), 0.85, 0.07);
}

/// A plastic block is upset to a third of its height, which would cut its step to a third. It glides at a speed of 1.
pub(super) fn upset_with_mass_scaling(kind: CellKind) -> Job {
    let blocks = Blocks::default().body("block", kind, [0.0; 3], [1.0; 3], [3; 3]);
    let blocks = blocks.body("bystander", kind, [3.0, 0.0, 0.0], [4.0, 1.0, 1.0], [1; 3]);
    let text = "[model]\ngravity = [0, 0, -0.1]\n\
        [material.solid]\nlaw = 'j2'\nyoung = 1e3\npoisson = 0.3\ndensity = 1\nyield_stress = 5\nhardening = 20\n\
        [initial.all]\nvelocity = [1, 0, 0]\n[fix.block_z1]\nz = [[0, 0], [0.5, -0.02], [10, -0.65]]\n[obstacle.floor]\nshape = 'plane'\npoint = [0, 0, 0]\nnormal = [0, 0, 1]\n\
        [contact.any]\nbetween = ['all', 'all']\n[solve]\nend_time = 10\nmass_scaling = 0.01\n[output]\nframes = 0\n";
    job(&blocks, text)
}

#[test]
fn mass_scaling_holds_its_step_and_books_the_mass_and_its_energy() {
    for (kind, multirate) in [(Hex8, false), (Tet4, false), (Hex8, true)] {
        let run = Run::of(upset_with_mass_scaling(kind).set("solve.multirate", multirate));
        assert_near(run.simulation.body_steps()[0] as f64, 1000.0, 2e-3);
        let (masses, energies) = (run.column("added_mass"), run.column("added_mass_energy"));
        assert!(masses.is_sorted() && run.last("added_mass") > masses[0] + 2.0, "{kind:?}: {masses:?}");
        assert_near(run.simulation.bodies().map(|body| body.added_mass).sum(), run.last("added_mass"), 1e-12);
        assert_near(run.simulation.system.mass.iter().sum(), 2.0 + run.last("added_mass"), 1e-12);
        // The balance would be off by the energy of the new mass, if that were not booked.
        assert_near(run.last("added_mass_energy"), 0.5 * run.last("added_mass"), 0.02);
        let error = run.last("energy_error") * run.peak("external_work");
        assert_below(error.abs(), 0.05 * (energies[energies.len() - 1] - energies[0]));
        let share = format!(
            "adds {:.0}% to the mass of body `block`",
            100.0 * run.simulation.bodies().next().unwrap().added_mass
        );
        assert!(run.simulation.warnings().iter().any(|warning| warning.contains(&share)));
    }
}

#[test]
fn a_run_with_mass_scaling_resumes_to_the_bit() {
    let job = upset_with_mass_scaling(Tet4);
    let (whole, half) = (
        Run::of(job.clone()),
        Run::of(job.clone().set("solve.max_steps", 600).set("output.history_every", 100)),
    );
    let mut resumed = job.simulation().unwrap();
    resume_from(&half.simulation, &mut resumed);
    let resumed = Run::finish(resumed);
    assert_eq!(resumed.last("added_mass"), whole.last("added_mass"));
    assert_eq!(resumed.end().position, whole.end().position);
}

#[test]
fn mass_scaling_makes_room_for_penalty_springs() {
    let run = Run::of(upset_with_mass_scaling(Hex8).set("contact.any.method", "penalty"));
    assert_near(run.last("step"), 1000.0, 0.01);
    let stiff =
        upset_with_mass_scaling(Hex8).set("contact.any.method", "penalty").set("contact.any.stiffness", 1e6);
    let run = Run::of(stiff.set("solve.max_steps", 50));
    assert!(
        run.simulation.warnings().iter().any(|warning| warning.starts_with("penalty springs keep the step"))
    );
    let without_springs = Run::of(upset_with_mass_scaling(Hex8).set("solve.max_steps", 1));
    assert_near(run.last("added_mass"), without_springs.last("added_mass"), 0.02);
}

#[test]
fn gravity_does_not_pull_on_added_mass() {
    let blocks = Blocks::default().body("plate", Hex8, [0.0; 3], [1.0, 1.0, 0.05], [4, 4, 2]);
    let floor = "[obstacle.floor]\nshape = 'plane'\npoint = [0, 0, 0]\nnormal = [0, 0, 1]\n[contact.any]\nbetween = ['all', 'all']\n";
    for (support, column) in [("[fix.plate_z0]\nz = 0\n", "plate_z0.reaction_z"), (floor, "any.normal_force")]
    {
        let text = format!(
            "[model]\ngravity = [0, 0, -10]\n[body.plate]\nmaterial = 'solid'\ndamping = 50\n{support}\
             [solve]\nend_time = 2\nmass_scaling = 0.006\n"
        );
        let run = Run::of(job(&blocks, &text));
        assert!(run.last("added_mass") > 50.0 * 0.05);
        assert_near(run.mean(column, [1.5, 2.0]), 10.0 * 0.05, 1e-4);
        assert_below(run.last("energy_error").abs(), 1e-3);
    }
}
