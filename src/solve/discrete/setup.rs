//! Builds the undeformed [`System`] of a model, as a plan says.

use std::sync::{Arc, OnceLock};

use super::auxiliary::AuxiliaryNodes;
use super::boundary::Boundary;
use super::centrifugal::SpinningCells;
use super::instruments::{DiscreteProbe, Instruments};
use super::loads::{Gravity, Loads};
use super::numbering::SolverNumbering;
use super::recovery::ProbedNodes;
use super::system::{BodyOverview, DiscreteBody, RankLinks, System, Timings};
use super::topology::Topology;
use super::{contacts, masses, parts, supports};
use crate::comm::Communicator;
use crate::contact::Aabb;
use crate::element::{Solids, Strain};
use crate::model::Model;
use crate::problem::Problem;
use crate::solve::assembly::{Assembly, RotationNodes};
use crate::solve::plan::Plan;

/// Takes the mesh out of `model` before the elements are made, to lower the peak of memory. The nodes of the
/// model's initial conditions are left in the solver's numbers. [`join`](super::join) must follow, or a stored state.
pub(in crate::solve) fn discretize(model: &mut Model, plan: &Plan) -> Result<System, Vec<Problem>> {
    let mut numbering = SolverNumbering::new(model, plan).map_err(|problem| vec![problem])?;
    let auxiliary = AuxiliaryNodes::add(model, &mut numbering);
    let (cell_bodies, mut problems) = (numbering.cell_bodies(), Vec::new());
    let boundary = Boundary::new(model, &numbering, &cell_bodies);
    let mut loads = Loads::new(model, &numbering, (&boundary, &auxiliary), &mut problems);
    let (spins, point_masses) =
        (SpinningCells::of_model(model, &numbering), masses::point_masses(model, &numbering, &auxiliary));
    let mut parts = parts::build(model, (&numbering, &auxiliary, &boundary), &mut problems);
    let dofs = supports::prescribe(model, (&numbering, &auxiliary, &boundary), &mut parts, &mut problems);
    let contacts = contacts::build(model, plan, (&numbering, &cell_bodies), boundary, &mut problems);
    let (instruments, mesh_numbers) = (Instruments::new(model, &numbering), numbering.mesh_numbers());
    // A rotation node has the label of its corner.
    let labels = |indices: &[u32], labels: &[u64]| {
        indices.iter().map(|&index| labels[index as usize % labels.len()]).collect()
    };
    let node_labels = labels(&mesh_numbers.nodes[..numbering.meshed_nodes], &model.mesh.node_numbers);
    let cell_labels = labels(&mesh_numbers.cells, &model.mesh.cell_numbers);
    for initial in &mut model.initials {
        // What covers the nodes of a reference point covers the point too.
        let points = model.assembly.points.iter().zip(&auxiliary.points).enumerate();
        let covered = points.filter(|(index, (point, _))| match point.nodes[..] {
            [] => initial.point == Some(*index),
            _ => point.nodes.iter().all(|node| initial.nodes.binary_search(node).is_ok()),
        });
        let own = covered.flat_map(|(_, (_, layout))| {
            layout.markers.clone().map(|node| node as u32).chain([layout.nodes.translation])
        });
        initial.nodes = numbering.renumber(&initial.nodes).chain(own).collect();
    }
    model.mesh = Default::default();

    let SolverNumbering {
        cells,
        reference,
        origin,
        subdomains: blocks,
        bodies,
        meshed_nodes,
        outer,
        lever,
        ..
    } = { numbering };
    let (mut subdomains, rotations) = (Vec::<Solids>::new(), RotationNodes::new(&cells, lever));
    for blocks in &blocks {
        subdomains.push(Solids::new(
            &cells,
            blocks,
            subdomains.last().map_or(0, |last| last.nodes.end),
            &reference,
        ));
    }
    loads.spins.extend(
        spins
            .into_iter()
            .map(|spin| spin.into_load((&subdomains, &rotations), &reference, origin, &point_masses)),
    );
    let bodies = model.bodies.iter().zip(bodies).enumerate().map(|(index, (body, ranges))| DiscreteBody {
        overview: BodyOverview {
            name: body.name.clone(),
            elements: ranges.cells.len(),
            is_massless: body.material.is_massless,
            is_rigid: body.is_rigid,
            eroded: body.material.can_fail().then_some(0),
            stable_step: if body.is_rigid { f64::MAX } else { 0.0 },
            ..BodyOverview::default()
        },
        subdomain: plan
            .subdomains
            .iter()
            .position(|bodies| bodies.contains(&index))
            .expect("the plan has every body"),
        specific_modulus: body.material.young / body.material.density,
        compaction_wave_speed: body.material.compaction_wave_speed().filter(|_| !body.is_rigid),
        damping: body.damping,
        stiffness_damping: body.stiffness_damping,
        nodes: ranges.nodes,
        auxiliary: auxiliary.of_bodies[index].clone(),
        shared_masses: Vec::new(),
    });
    let dimension = model.geometry.dimension();
    let has_temperature = model.bodies.iter().any(|body| body.material.has_temperature());
    let mut system = System {
        geometry: model.geometry,
        dimension,
        finite_strain: model.strain == Strain::Finite,
        origin,
        position: reference.clone(),
        mass: vec![0.0; reference.len()],
        unscaled_mass: None,
        concentrated_masses: Vec::new(),
        assembly: Assembly::new(parts, (model.geometry, model.strain == Strain::Finite), dofs.free()),
        calibrated_bounds: vec![0.0; reference.len()],
        gravity: Gravity(model.gravity.clone()),
        extent: Aabb::of(reference[..subdomains[subdomains.len() - 1].nodes.end].iter().copied()).diagonal(),
        bodies: bodies.collect(),
        topology: Arc::new(Topology {
            cells,
            body: cell_bodies,
            outer,
            dimension,
            has_temperature,
            has_shells: model.bodies.iter().any(|body| body.is_shell()),
            origin,
            node_labels,
            cell_labels,
        }),
        timings: Timings::default(),
        activity: Default::default(),
        reference,
        subdomains,
        rotations,
        dofs,
        loads,
        contacts,
        obstacle_names: model.obstacles.iter().map(|obstacle| obstacle.name.clone()).collect(),
        contact_names: model.contacts.iter().map(|contact| contact.name.clone()).collect(),
        instruments,
        meshed_nodes,
        mesh_numbers,
        comm: Communicator::default(),
        rank: RankLinks::default(),
        recovery: OnceLock::new(),
    };
    problems.extend(masses::lump(&mut system, &auxiliary, &point_masses).err());
    system.unscaled_mass = plan.scales_mass.then(|| system.mass.clone());
    if !system.instruments.probes.is_empty() {
        let reading = |probe: &DiscreteProbe| ProbedNodes {
            weights: probe.terms.iter().map(|term| (term.node, term.weight)).collect(),
            body: probe.cell.map(|cell| system.topology.body[cell as usize] as usize),
        };
        let probed: Vec<ProbedNodes> = system.instruments.probes.iter().map(reading).collect();
        let cells = system.recovery().probe_cells(&system.topology, &probed);
        system.instruments.probes.iter_mut().zip(cells).for_each(|(probe, cells)| probe.cells = cells);
    }
    if problems.is_empty() { Ok(system) } else { Err(problems) }
}
