//! One rank's share of a model: cut from the whole on the first rank, sent, and built into a simulation.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::partition::Partition;
use super::{Ghosts, Piece, Ties};
use crate::comm::{Communicator, SharedItems};
use crate::contact::{Halo, OwnedSurface};
use crate::element::{self, ElementBlock, FormulationSpec, Solids};
use crate::mesh::boundary::CellSide;
use crate::mesh::{Cells, places_in};
use crate::simd::PaddedVec3;
use crate::solve::drives::{Drive, Drives};
use crate::solve::explicit::central_difference::CentralDifference;
use crate::solve::history::{History, Probe};
use crate::solve::layout::UNUSED;
use crate::solve::ledger::Ledger;
use crate::solve::loads::{LoadList, Loads};
use crate::solve::results::{Overview, Timings, Topology};
use crate::solve::schedule::Clock;
use crate::solve::simulation::Stepper;
use crate::solve::system::{Body, System};
use crate::solve::{Settings, Simulation};

/// Cells and nodes are under the rank's own numbers, except in `piece` and `owned_surface`.
#[derive(Serialize, Deserialize)]
struct Share {
    settings: Settings,
    overview: Overview,
    viscous: bool,
    finite: bool,
    gravity: PaddedVec3,
    extent: f64,
    topology: Topology,
    /// For each run of the whole model: the cells at the seams, which go first, and the others.
    runs: Vec<(FormulationSpec, [Range<usize>; 2])>,
    cell_numbers: Vec<u64>,
    reference: Vec<PaddedVec3>,
    mass: Vec<f64>,
    owned: Vec<bool>,
    meshed_nodes: usize,
    seams: SharedItems,
    odd_damping: Vec<(u32, f64)>,
    bodies: Vec<Body>,
    drives: Vec<Drive>,
    loads: LoadList,
    probes: Vec<Probe>,
    owned_surface: OwnedSurface,
    /// The history's columns, its row if the step has one, and whether the step is new to the output.
    columns: Vec<String>,
    row: Option<Vec<f64>>,
    fresh: bool,
    piece: Piece,
}

fn runs_of(specs: &[(FormulationSpec, [Range<usize>; 2])]) -> Vec<ElementBlock> {
    let mut runs = Vec::new();
    for (spec, halves) in specs {
        let formulation = Arc::new(spec.formulation());
        let halves = halves.iter().filter(|cells| !cells.is_empty());
        runs.extend(
            halves.map(|cells| ElementBlock { cells: cells.clone(), formulation: formulation.clone() }),
        );
    }
    runs
}

/// A rank's cells and nodes under their numbers in the whole model, in the order of its own.
struct Selection<'a> {
    whole: &'a System,
    /// The rank's number of each of the whole model's nodes; all `UNUSED` before and after.
    numbers: &'a mut [u32],
    cells: Vec<u32>,
    nodes: Vec<u32>,
    connectivity: Cells,
}

impl Selection<'_> {
    fn add_node(&mut self, node: u32) -> u32 {
        if self.numbers[node as usize] == UNUSED {
            self.numbers[node as usize] = self.nodes.len() as u32;
            self.nodes.push(node);
        }
        self.numbers[node as usize]
    }

    /// Adds cells in their order for the cache, and returns their numbers.
    fn add_cells(&mut self, cells: impl Iterator<Item = u32>, stacked: bool) -> Range<usize> {
        let (whole, first) = (self.whole, self.cells.len());
        let corners = |cell: u32| {
            whole.topology.cells.nodes(cell as usize).iter().map(|&node| whole.reference[node as usize])
        };
        let mut cells: Vec<u32> = cells.collect();
        element::sort_by_place(&mut cells, corners, stacked);
        for cell in cells {
            let nodes: Vec<u32> =
                whole.topology.cells.nodes(cell as usize).iter().map(|&node| self.add_node(node)).collect();
            self.connectivity.push(whole.topology.cells.kind(cell as usize), nodes);
            self.cells.push(cell);
        }
        first..self.cells.len()
    }

    /// Puts the nodes so far, which are those of the `runs`, in their order for the cache.
    fn line_up(&mut self, runs: &[ElementBlock]) {
        let kinds = vec![0; self.nodes.len()];
        element::renumber_for_reading(&mut self.connectivity, &mut self.nodes, [runs], &kinds);
        (0..).zip(&self.nodes).for_each(|(number, &node)| self.numbers[node as usize] = number);
    }

    fn number(&self, node: u32) -> Option<u32> {
        Some(self.numbers[node as usize]).filter(|&number| number != UNUSED)
    }
}

/// What all shares are cut with.
struct Cutter<'a> {
    whole: &'a Simulation,
    partition: Partition,
    is_shared: Vec<bool>,
    numbers: Vec<u32>,
}

impl Cutter<'_> {
    fn share(&mut self, rank: u32, contact: crate::contact::ContactState) -> Share {
        let (system, partition, topology) =
            (&self.whole.system, &self.partition, &self.whole.system.topology);
        let own = &partition.cells[rank as usize];
        let within = |cells: Range<usize>| own[places_in(own, &cells)].iter().copied();
        let (cells, nodes, connectivity) = Default::default();
        let mut chosen = Selection { whole: system, numbers: &mut self.numbers, cells, nodes, connectivity };
        let (mut runs, mut ranges, mut end) =
            (Vec::new(), vec![None::<Range<usize>>; system.bodies.len()], 0);
        for run in system.parts[0].runs() {
            let is_at_seam = |cell: &u32| {
                topology.cells.nodes(*cell as usize).iter().any(|&node| self.is_shared[node as usize])
            };
            let first = chosen.nodes.len();
            let halves = [true, false].map(|outer| {
                let cells = within(run.cells.clone()).filter(|cell| is_at_seam(cell) == outer);
                chosen.add_cells(cells, run.formulation.uses_columns())
            });
            ranges[topology.body[run.cells.start] as usize].get_or_insert(first..first).end =
                chosen.nodes.len();
            runs.push((run.formulation.spec.clone(), halves));
            end = run.cells.end;
        }
        chosen.line_up(&runs_of(&runs));
        let body_nodes = chosen.nodes.len();
        chosen.add_cells(within(end..topology.cells.len()), false);
        let meshed_nodes = chosen.nodes.len();
        (system.meshed_nodes..system.mass.len()).for_each(|node| _ = chosen.add_node(node as u32));

        // Every rank has the formula obstacles' nodes for itself.
        let owner = |node: u32| {
            if (node as usize) < system.meshed_nodes { partition.owners[node as usize] } else { rank }
        };
        let if_owned = |node: u32| chosen.number(node).filter(|_| owner(node) == rank);
        let body = |(body, nodes): (&Body, Option<Range<usize>>)| Body {
            nodes: nodes.unwrap_or_default(),
            shared: body.shared.iter().filter_map(|&(node, mass)| Some((if_owned(node)?, mass))).collect(),
            overview: body.overview.clone(),
            ..*body
        };
        let bodies: Vec<Body> = system.bodies.iter().zip(ranges).map(body).collect();
        let (mut seams, mut odd_damping) = (BTreeMap::<usize, Vec<u32>>::new(), Vec::new());
        let mut shared: Vec<u32> = chosen.nodes[..body_nodes]
            .iter()
            .copied()
            .filter(|&node| self.is_shared[node as usize])
            .collect();
        shared.sort_unstable();
        for node in shared {
            let number = chosen.numbers[node as usize];
            partition
                .sharers(node)
                .filter(|&other| other != rank)
                .for_each(|other| seams.entry(other as usize).or_default().push(number));
            let damping = system.bodies[system.body_of(node as usize)].damping;
            odd_damping.extend(
                (damping != bodies[Body::of(&bodies, number as usize)].damping).then_some((number, damping)),
            );
        }
        odd_damping.sort_unstable_by_key(|odd| odd.0);
        let in_contact = |node: &&u32| {
            **node as usize >= system.meshed_nodes
                || system.contacts.surface_nodes().binary_search(node).is_ok()
        };
        let mut surface: Vec<(u32, u32)> =
            chosen.nodes.iter().filter(in_contact).map(|&node| (node, owner(node))).collect();
        surface.sort_unstable();
        let outer = (0..).zip(&chosen.cells).flat_map(|(number, &cell)| {
            let sides = &topology.outer[topology.outer.partition_point(|side| side.cell < cell)..];
            sides
                .iter()
                .take_while(move |side| side.cell == cell)
                .map(move |side| CellSide { cell: number, ..*side })
        });
        let mut piece = self.whole.piece_of(chosen.cells.clone(), chosen.nodes.clone(), rank == 0);
        piece.contact = contact;
        let share = Share {
            settings: self.whole.settings.clone(),
            overview: self.whole.overview.clone(),
            viscous: self.whole.explicit().is_some_and(CentralDifference::is_viscous),
            finite: system.finite,
            gravity: system.gravity,
            extent: system.extent,
            runs,
            cell_numbers: chosen.cells.iter().map(|&cell| system.cell_numbers[cell as usize]).collect(),
            reference: chosen.nodes.iter().map(|&node| system.reference[node as usize]).collect(),
            mass: chosen.nodes.iter().map(|&node| system.mass[node as usize]).collect(),
            owned: chosen.nodes.iter().map(|&node| owner(node) == rank).collect(),
            meshed_nodes,
            seams: SharedItems::new(seams.into_iter().collect()),
            odd_damping,
            bodies,
            drives: system.drives.all.iter().map(|drive| drive.on(|node| chosen.number(node))).collect(),
            loads: system.loads.list(
                if_owned,
                |face| own.binary_search(&face.cell).is_ok(),
                |node| chosen.numbers[node as usize],
            ),
            probes: self.whole.history.probes.iter().map(|probe| probe.on(if_owned)).collect(),
            owned_surface: system.contacts.owned_surface(rank, surface, &partition.owners),
            columns: self.whole.history.columns.clone(),
            row: self.whole.row().map(<[f64]>::to_vec),
            fresh: self.whole.fresh,
            piece,
            topology: Topology {
                body: chosen.cells.iter().map(|&cell| topology.body[cell as usize]).collect(),
                outer: outer.collect(),
                cells: chosen.connectivity,
                ..**topology
            },
        };
        chosen.nodes.iter().for_each(|&node| self.numbers[node as usize] = UNUSED);
        share
    }
}

impl Simulation {
    /// Deals out the `whole` model, which only the first rank has, and returns this rank's share.
    pub(crate) fn share(whole: Option<Self>, comm: &Communicator) -> Result<Self, String> {
        let partition = whole.as_ref().map(|whole| Partition::new(&whole.system, comm));
        if let Some(error) =
            comm.first(partition.as_ref().and_then(|partition| partition.as_ref().err().cloned()))
        {
            return Err(error);
        }
        let mut dealer = whole.as_ref().zip(partition.and_then(Result::ok)).map(|(whole, partition)| {
            let (count, contact) = (partition.owners.len(), whole.system.contacts.export());
            let (contact, mut is_shared) =
                (contact.split(comm.size(), &partition.owners), vec![false; count]);
            partition.shared.iter().for_each(|shared| is_shared[shared.0 as usize] = true);
            (Cutter { whole, partition, is_shared, numbers: vec![UNUSED; count] }, contact)
        });
        // One at a time, so that the first rank holds little more than the whole.
        let mut own = None;
        for rank in (0..comm.size()).rev() {
            let share = dealer.as_mut().map(|(cutter, contact)| {
                (rank, cutter.share(rank as u32, contact.pop().unwrap_or_default()))
            });
            own = comm.all_to_all::<Share>(share).pop().or(own);
        }
        drop(dealer);
        drop(whole);
        let simulation = own
            .ok_or("no share of the model has arrived")?
            .1
            .build(comm)
            .ok_or_else(|| Self::MISFIT.to_owned());
        crate::comm::release_memory();
        simulation
    }
}

impl Share {
    fn build(self, comm: &Communicator) -> Option<Simulation> {
        let Self { topology, reference, mass, mut piece, seams, .. } = self;
        let all = |numbers: &mut Vec<u32>| std::mem::replace(numbers, (0..numbers.len() as u32).collect());
        let (cells, nodes) = (all(&mut piece.cells), all(&mut piece.nodes));
        let mut solids = Solids::new(&topology.cells, &runs_of(&self.runs), 0, &reference);
        solids.share_nodes(comm, seams, |cell, node| [nodes[node], topology.body[cell] as u32]);
        let counted_mass =
            mass.iter().zip(&self.owned).map(|(mass, &owned)| mass * f64::from(owned)).collect();
        let (halo, contacts) = Halo::new(self.owned_surface, comm.clone());
        let system = System {
            dimension: topology.dimension,
            finite: self.finite,
            origin: topology.origin,
            position: reference.clone(),
            drives: Drives::of_all(self.drives, reference.len()),
            reference,
            mass,
            gravity: self.gravity,
            parts: vec![solids],
            bodies: self.bodies,
            loads: Loads::from_list(self.loads),
            contacts,
            topology: Arc::new(topology),
            meshed_nodes: self.meshed_nodes,
            components: Vec::new(),
            extent: self.extent,
            timings: Timings::default(),
            cell_numbers: self.cell_numbers,
            comm: comm.clone(),
            ties: Ties { cells, nodes, counted_mass, odd_damping: self.odd_damping },
            ghosts: None,
        };
        let mut simulation = Simulation {
            stepper: Stepper::CentralDifference(Box::new(CentralDifference::idle(
                &system,
                self.viscous,
                vec![PaddedVec3::ZERO; system.mass.len()],
            ))),
            history: History::with_columns(&system, self.columns, self.probes),
            system,
            settings: self.settings,
            clock: Clock::default(),
            ledger: Ledger::default(),
            overview: self.overview,
            warnings: Vec::new(),
            fresh: self.fresh,
            has_row: self.row.is_some(),
            failure: None,
        };
        simulation.history.row = self.row.unwrap_or_default();
        let contact = simulation.take_piece(piece, false)?;
        let (system, scheme) = simulation.explicit_mut()?;
        scheme.find_loads(system);
        if !system.contacts.interfaces.is_empty() {
            system.ghosts =
                Some(Box::new(Ghosts::new(halo, &self.owned, system, scheme.velocities(), contact)));
        }
        Some(simulation)
    }
}
