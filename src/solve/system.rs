//! The discrete model that every scheme advances: nodes, masses, elements, drives, loads and contacts.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::drives::Drives;
use super::layout::Layout;
use super::loads::Loads;
use super::rank::{Ghosts, Ties};
use super::results::{BodyOverview, Timings, Topology};
use super::surfaces::Boundary;
use super::{Scheme, Settings, SolveError};
use crate::contact::{Aabb, Contacts};
use crate::element::{Solids, Step, Strain};

use crate::comm::Communicator;
use crate::model::Model;
use crate::model::resolved::Initial;
use crate::problem::Problem;
use crate::simd::{PaddedVec3, Vec3};

/// A finite initial displacement is applied in this many increments, since the laws are in rate form.
const PRELOAD_INCREMENTS: u32 = 32;

#[derive(Serialize, Deserialize)]
pub(super) struct Body {
    pub overview: BodyOverview,
    pub part: usize,
    pub damping: f64,
    /// The nodes that it touches first, and the masses to add to or take from theirs where bodies share nodes.
    pub nodes: Range<usize>,
    pub shared: Vec<(u32, f64)>,
}

impl Body {
    /// The one that touches a node first. Their nodes follow each other, except with `multirate`.
    pub(super) fn of(bodies: &[Self], node: usize) -> usize {
        let guess = bodies.partition_point(|body| body.nodes.end <= node);
        let has_it = |&index: &usize| bodies.get(index).is_some_and(|body| body.nodes.contains(&node));
        [guess].into_iter().chain(0..bodies.len()).find(has_it).unwrap_or(0)
    }
}

pub(super) struct System {
    pub dimension: usize,
    pub finite: bool,
    /// Positions are relative to `origin`.
    pub origin: PaddedVec3,
    pub reference: Vec<PaddedVec3>,
    pub position: Vec<PaddedVec3>,
    /// Lumped; 0 for obstacles.
    pub mass: Vec<f64>,
    pub gravity: PaddedVec3,
    /// The elements that advance together; more than one only with `multirate`.
    pub parts: Vec<Solids>,
    pub bodies: Vec<Body>,
    pub drives: Drives,
    pub loads: Loads,
    pub contacts: Contacts,
    pub topology: Arc<Topology>,
    /// The nodes of cells, which frames show, come first.
    pub meshed_nodes: usize,
    /// The lowest node of each node's connected solid; implicit runs only.
    pub components: Vec<u32>,
    /// The diagonal of the bodies' box.
    pub extent: f64,
    pub timings: Timings,
    pub cell_numbers: Vec<u64>,
    /// On several ranks all of the above is one rank's share, and `contacts` is on the nodes of `ghosts`.
    pub comm: Communicator,
    pub ties: Ties,
    pub ghosts: Option<Box<Ghosts>>,
}

/// What a run starts from, beside the positions.
pub(super) struct Start {
    pub velocity: Vec<PaddedVec3>,
    /// The strain and hourglass energies of the initial displacement.
    pub energy: [f64; 2],
    /// Each probe's name and nodes.
    pub probes: Vec<(String, Vec<u32>)>,
}

impl System {
    /// Takes the mesh out of `model` as soon as it is not needed, to lower the peak of memory.
    pub(super) fn new(model: &mut Model, settings: &Settings) -> Result<(Self, Start), Vec<Problem>> {
        let layout = Layout::new(model, settings).map_err(|problem| vec![problem])?;
        let (cell_bodies, mut problems) = (layout.cell_bodies(), Vec::new());
        let boundary = Boundary::new(model, &layout, &cell_bodies);
        let loads = Loads::new(model, &layout, &boundary, &mut problems);
        let contacts = boundary.into_contacts(model, settings, &layout, &mut problems);
        let drives = Drives::new(model, &layout);
        let probes = model
            .probes
            .iter()
            .map(|probe| (probe.name.clone(), layout.renumber(&probe.nodes).collect()))
            .collect();
        model
            .initials
            .iter_mut()
            .flat_map(|initial| &mut initial.nodes)
            .for_each(|node| *node = layout.numbers[*node as usize]);
        let cell_numbers = layout.source.iter().map(|&cell| model.mesh.cell_numbers[cell as usize]).collect();
        model.mesh = Default::default();
        let Layout { cells, reference, origin, parts: runs, bodies, meshed_nodes, components, outer, .. } =
            { layout };

        let mut parts = Vec::<Solids>::new();
        for runs in &runs {
            parts.push(Solids::new(&cells, runs, parts.last().map_or(0, |part| part.nodes.end), &reference));
        }
        let body = |(body, (part, cells, nodes)): (
            &crate::model::resolved::Body,
            (usize, Range<usize>, Range<usize>),
        )| {
            let overview = BodyOverview {
                name: body.name.clone(),
                elements: cells.len(),
                stable_step: f64::MAX,
                ..BodyOverview::default()
            };
            Body { overview, part, damping: body.damping, nodes, shared: Vec::new() }
        };
        let heats = model.bodies.iter().any(|body| body.material.has_temperature());
        let mut system = Self {
            dimension: model.geometry.dimension(),
            finite: model.strain == Strain::Finite,
            origin,
            position: reference.clone(),
            mass: vec![0.0; reference.len()],
            gravity: model.gravity.into(),
            extent: Aabb::of(reference[..parts[parts.len() - 1].nodes.end].iter().copied()).diagonal(),
            bodies: model.bodies.iter().zip(bodies).map(body).collect(),
            topology: Arc::new(Topology {
                cells,
                body: cell_bodies,
                outer,
                dimension: model.geometry.dimension(),
                heats,
                origin,
            }),
            timings: Timings::default(),
            reference,
            parts,
            drives,
            loads,
            contacts,
            meshed_nodes,
            components,
            cell_numbers,
            comm: Communicator::default(),
            ties: Ties::default(),
            ghosts: None,
        };
        system.lump(settings, &mut problems);
        if !problems.is_empty() {
            return Err(problems);
        }
        let velocity = system.initial_velocity(&model.initials, settings);
        let energy = system.preload(&model.initials, settings).map_err(|problem| vec![problem])?;
        Ok((system, Start { velocity, energy, probes }))
    }

    fn lump(&mut self, settings: &Settings, problems: &mut Vec<Problem>) {
        let shortest = settings.mass_scaling.map_or(0.0, |step| step / settings.courant);
        let (mut shared, mut inverted) = (BTreeMap::<(usize, u32), f64>::new(), Vec::new());
        for part in &mut self.parts {
            let lumped = part.lump(&self.reference, |cell, masses, stable_step| {
                let (index, factor) =
                    (self.topology.body[cell] as usize, (shortest / stable_step).max(1.0).powi(2));
                let body = &mut self.bodies[index];
                body.overview.stable_step = body.overview.stable_step.min(stable_step.max(shortest));
                for (&node, &mass) in self.topology.cells.nodes(cell).iter().zip(masses) {
                    self.mass[node as usize] += factor * mass;
                    body.overview.mass += mass;
                    body.overview.added_mass += (factor - 1.0) * mass;
                    if !body.nodes.contains(&(node as usize)) {
                        *shared.entry((index, node)).or_default() += factor * mass;
                    }
                }
                factor
            });
            inverted.extend(lumped.err().unwrap_or_default());
        }
        for ((body, node), mass) in shared {
            let owner = self.body_of(node as usize);
            self.bodies[body].shared.push((node, mass));
            self.bodies[owner].shared.push((node, -mass));
        }
        if let Some(&cell) = inverted.first() {
            let others = if inverted.len() > 1 {
                format!(", and so are {} more", inverted.len() - 1)
            } else {
                String::new()
            };
            let message = format!(
                "{} is inverted, flat or tangled{others}; remesh there, or in Gmsh optimize the mesh",
                self.describe(cell)
            );
            problems.push(Problem::new(&["model", "mesh"], message));
        }
    }

    fn initial_velocity(&self, initials: &[Initial], settings: &Settings) -> Vec<PaddedVec3> {
        let (mut velocity, mut spin) = (vec![PaddedVec3::ZERO; self.reference.len()], BTreeMap::new());
        for initial in initials {
            let nodes = || initial.nodes.iter().map(|&node| node as usize);
            if let Some(given) = initial.velocity {
                nodes().for_each(|node| velocity[node] = given.into());
            }
            if let Some(rate) = initial.angular_velocity {
                let moment: Vec3 = nodes().map(|node| self.reference[node].xyz() * self.mass[node]).sum();
                let center = initial
                    .center
                    .map_or(moment / nodes().map(|node| self.mass[node]).sum::<f64>(), |center| {
                        (PaddedVec3::from(center) - self.origin).xyz()
                    });
                spin.extend(
                    nodes()
                        .map(|node| (node, Vec3::from(rate).cross(&(self.reference[node].xyz() - center)))),
                );
            }
        }
        spin.into_iter().for_each(|(node, turning)| velocity[node] += turning.into());
        for drive in self.drives.all.iter().filter(|_| settings.scheme != Scheme::Static) {
            let speed = drive.velocity(0.0, 1e-9 * settings.end_time);
            drive.nodes.iter().for_each(|&node| velocity[node as usize][drive.axis] = speed);
        }
        velocity
    }

    /// Applies the initial displacements and the drives' values at time 0.
    fn preload(&mut self, initials: &[Initial], settings: &Settings) -> Result<[f64; 2], Problem> {
        let mut increment = vec![PaddedVec3::ZERO; self.reference.len()];
        for (initial, displacement) in
            initials.iter().filter_map(|initial| Some((initial, initial.displacement?)))
        {
            initial.nodes.iter().for_each(|&node| increment[node as usize] = displacement.into());
        }
        for drive in &self.drives.all {
            let value = drive.displacement.at(0.0, f64::from(settings.scheme != Scheme::Static));
            drive.nodes.iter().for_each(|&node| increment[node as usize][drive.axis] = value);
        }
        let mut energy = [0.0; 2];
        let count =
            if increment.iter().all(|&node| node == PaddedVec3::ZERO) { 0 } else { PRELOAD_INCREMENTS };
        let mut force = vec![PaddedVec3::ZERO; if count > 0 { increment.len() } else { 0 }];
        for done in 1..=count {
            let share = f64::from(done) / f64::from(count);
            (0..increment.len())
                .for_each(|node| self.position[node] = self.reference[node] + increment[node] * share);
            let step = Step { scale: 1.0 / f64::from(count), ..Step::NONE };
            for part in 0..self.parts.len() {
                let geometry = if self.finite { &self.position } else { &self.reference };
                let totals = self.parts[part].update(geometry, &increment, step, &mut force).map_err(|cell| {
                    let message = format!("the displacements at time 0 turn {} inside out; ramp them with a curve, or make them smaller", self.describe(cell));
                    Problem::new(&["initial"], message)
                })?;
                energy = [energy[0] + totals.internal, energy[1] + totals.hourglass];
            }
        }
        Ok(energy)
    }

    /// The positions that the elements and the pressures work on.
    pub(super) fn geometry(&self) -> &[PaddedVec3] {
        if self.finite { &self.position } else { &self.reference }
    }

    /// The masses that sums over the nodes take.
    pub(super) fn counted_mass(&self) -> &[f64] {
        if self.comm.is_serial() { &self.mass } else { &self.ties.counted_mass }
    }

    /// The nodes of bodies come first.
    pub(super) fn body_nodes(&self) -> usize {
        self.parts[self.parts.len() - 1].nodes.end
    }

    pub(super) fn body_of(&self, node: usize) -> usize {
        Body::of(&self.bodies, node)
    }

    /// Sets the mobility of the watched nodes of a part's damped bodies for a kick of length `span`, since damping
    /// also acts on the velocity that contact adds.
    pub(super) fn damp_inverse_mass(&self, part: usize, span: f64, inverse_mass: &mut [PaddedVec3]) {
        for body in self.bodies.iter().filter(|body| body.part == part && body.damping > 0.0) {
            for node in self.contacts.contact_nodes_in(body.nodes.clone()) {
                let value = 1.0 / (self.mass[node] * (1.0 + 0.5 * span * body.damping));
                inverse_mass[node] =
                    PaddedVec3(inverse_mass[node].0.map(|old| if old > 0.0 { value } else { 0.0 }));
            }
        }
    }

    /// Inverse lumped masses, with zeros in the driven directions.
    pub(super) fn inverse_mass(&self) -> Vec<PaddedVec3> {
        (0..self.mass.len()).map(|node| self.inverse_mass_of(node)).collect()
    }

    pub(super) fn inverse_mass_of(&self, node: usize) -> PaddedVec3 {
        let mut inverse_mass = PaddedVec3::ZERO;
        (0..self.dimension).for_each(|axis| inverse_mass[axis] = 1.0 / self.mass[node]);
        self.drives.of(node).for_each(|(axis, _)| inverse_mass[axis] = 0.0);
        inverse_mass
    }

    /// A place in the user's coordinates.
    pub(super) fn show(&self, place: Vec3) -> String {
        let coordinates = (0..self.dimension).map(|axis| place[axis] + self.origin[axis]);
        let shown = coordinates
            .map(|value| if value.abs() < 1e-9 * self.extent { "0".into() } else { format!("{value:.4e}") });
        format!("({})", shown.collect::<Vec<String>>().join(", "))
    }

    pub(super) fn describe(&self, cell: usize) -> String {
        let nodes = self.topology.cells.nodes(cell);
        let center =
            nodes.iter().map(|&node| self.reference[node as usize].xyz()).sum::<Vec3>() / nodes.len() as f64;
        let body = &self.bodies[self.topology.body[cell] as usize].overview.name;
        format!("element {} of body `{body}` (at {} in the mesh)", self.cell_numbers[cell], self.show(center))
    }

    /// The error for a cell whose volume is not positive.
    pub(super) fn failure(&self, cell: usize, time: f64) -> SolveError {
        let (element, nodes) = (self.describe(cell), self.topology.cells.nodes(cell));
        if nodes.iter().all(|&node| self.position[node as usize].xyz().norm_squared().is_finite()) {
            SolveError::Inverted { element, time }
        } else {
            SolveError::NotANumber { element, time }
        }
    }
}
