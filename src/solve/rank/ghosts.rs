//! The nodal fields on a rank's cut of the surface, and contact impulses on nodes that several ranks push.
//!
//! A node in the constraints of k ranks shows each of them a k-th of its mass (Tonge, Benevolenski and Voroshilov,
//! "Mass splitting for jitter-free parallel rigid body simulation"). Each solves its own rows; the mean of their
//! velocities is then the node's under all impulses, and they go on from there until it no longer moves.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::comm::Communicator;
use crate::contact::{ContactNode, ContactState, Contacts, Halo, Motion};
use crate::mesh::places_in;
use crate::simd::PaddedVec3;
use crate::solve::system::System;

/// What does not change of a node.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Traits {
    inverse_mass: [f64; 3],
    damping: f64,
    drives: [u32; 4],
}

/// A node of the surface that this rank has elements at.
struct Local {
    /// Its number in the whole model, on this rank, and in the cut.
    name: u32,
    node: u32,
    slot: u32,
    owned: bool,
}

pub(in crate::solve) struct Ghosts {
    pub halo: Halo,
    /// In the order of this rank's nodes.
    locals: Vec<Local>,
    traits: Vec<Traits>,
    pub position: Vec<PaddedVec3>,
    pub behind: Vec<PaddedVec3>,
    pub ahead: Vec<PaddedVec3>,
    pub inverse_mass: Vec<PaddedVec3>,
    /// The nodes that this rank's constraints use (or have used, if they have no copy), and for each node the
    /// number of ranks that do.
    used: Vec<bool>,
    users: Vec<u32>,
    /// The nodes that have a copy or are one, the velocities that all ranks last agreed on, and room for a field.
    routed: Vec<u32>,
    agreed: Vec<PaddedVec3>,
    changes: Vec<PaddedVec3>,
    /// This rank's nodes whose velocity the last contact has changed, ascending.
    touched: Vec<u32>,
}

/// What the ranks need to agree on the velocities, while the sweeps hold those.
pub(in crate::solve) struct Mediator<'a> {
    halo: &'a Halo,
    used: &'a [bool],
    users: &'a [u32],
    routed: &'a [u32],
    agreed: &'a mut [PaddedVec3],
    changes: &'a mut [PaddedVec3],
}

impl Ghosts {
    /// `owned` and the velocities are for this rank's nodes.
    pub(super) fn new(
        halo: Halo,
        owned: &[bool],
        system: &mut System,
        velocities: [&[PaddedVec3]; 2],
        state: ContactState,
    ) -> Self {
        let nodes = (0..).zip(&system.ties.nodes).filter(|(_, name)| halo.nodes.binary_search(name).is_ok());
        let locals =
            nodes.map(|(node, &name)| Local { name, node, slot: 0, owned: owned[node as usize] }).collect();
        let (traits, position, behind, ahead, inverse_mass, used, users, routed, agreed, changes, touched) =
            Default::default();
        let mut ghosts = Self {
            halo,
            locals,
            traits,
            position,
            behind,
            ahead,
            inverse_mass,
            used,
            users,
            routed,
            agreed,
            changes,
            touched,
        };
        ghosts.renumber(system, velocities);
        ghosts.widen(system, velocities, 0.0, state);
        ghosts
    }

    fn widen(
        &mut self,
        system: &mut System,
        velocities: [&[PaddedVec3]; 2],
        radius: f64,
        state: ContactState,
    ) {
        system.contacts =
            self.halo.widen(&self.position, radius, state).expect("the margin is wider than any constraint");
        self.renumber(system, velocities);
        self.halo.settle(&self.position);
    }

    /// Follows a new cut.
    fn renumber(&mut self, system: &mut System, velocities: [&[PaddedVec3]; 2]) {
        let (names, routes) = (&self.halo.nodes, &self.halo.routes);
        self.traits = vec![Traits::zeroed(); names.len()];
        for local in &mut self.locals {
            let node = local.node as usize;
            local.slot = names.partition_point(|&name| name < local.name) as u32;
            let mut drives = [u32::MAX; 4];
            system.drives.of(node).for_each(|(axis, drive)| drives[axis] = drive as u32);
            let damping =
                if node < system.body_nodes() { system.bodies[system.body_of(node)].damping } else { 0.0 };
            self.traits[local.slot as usize] =
                Traits { inverse_mass: system.inverse_mass_of(node).into(), damping, drives };
        }
        routes.copy(&system.comm, &mut self.traits);
        for field in
            [&mut self.position, &mut self.behind, &mut self.ahead, &mut self.inverse_mass, &mut self.changes]
        {
            *field = vec![PaddedVec3::ZERO; names.len()];
        }
        (self.used, self.users) = (vec![false; names.len()], vec![0; names.len()]);
        self.routed = routes.items().map(|slot| slot as u32).collect();
        self.routed.sort_unstable();
        self.routed.dedup();
        self.fetch(system, velocities);
    }

    /// Brings the positions, the velocities and the wear of the cut up to date.
    pub(in crate::solve) fn fetch(&mut self, system: &mut System, [behind, ahead]: [&[PaddedVec3]; 2]) {
        for (index, local) in self.locals.iter().enumerate().filter(|(_, local)| local.owned) {
            let later = self.locals.get(index + 16).map_or(0, |later| later.node as usize);
            [&system.position, behind, ahead]
                .iter()
                .for_each(|field| crate::simd::prefetch(field.as_ptr().wrapping_add(later)));
            let (slot, node) = (local.slot as usize, local.node as usize);
            (self.position[slot], self.behind[slot], self.ahead[slot]) =
                (system.position[node], behind[node], ahead[node]);
        }
        let wear = system.contacts.wear_mut();
        let pack = |slot: usize| {
            let [x, v, w] = [self.position[slot], self.behind[slot], self.ahead[slot]];
            [x[0], x[1], x[2], v[0], v[1], v[2], w[0], w[1], w[2], wear[slot][0]]
        };
        for (slot, values) in self.halo.routes.spread(&system.comm, pack) {
            let vector =
                |first: usize| PaddedVec3([values[first], values[first + 1], values[first + 2], 0.0]);
            (self.position[slot], self.behind[slot], self.ahead[slot], wear[slot][0]) =
                (vector(0), vector(3), vector(6), values[9]);
        }
    }

    /// Detects on the cut, which is made anew first if a search would reach beyond it. `motion` is on this
    /// rank's nodes.
    pub(in crate::solve) fn detect(
        &mut self,
        system: &mut System,
        motion: Motion,
        [behind, ahead]: [&[PaddedVec3]; 2],
        step: f64,
    ) {
        self.fetch(system, [behind, ahead]);
        let mut plan = system.contacts.plan_search(self.motion(motion, step));
        if let Some(plan) = plan.as_mut().filter(|plan| !self.halo.covers(&self.position, plan.radius)) {
            let state = self.halo.export(&system.contacts).expect("the contacts are on this cut");
            self.widen(system, [behind, ahead], plan.radius, state);
            plan.include_all();
        }
        system.contacts.detect_with(self.motion(motion, step), plan);
    }

    fn motion(&self, motion: Motion, step: f64) -> Motion<'_> {
        let Motion { elapsed, travel, reach, sweep, .. } = motion;
        Motion {
            position: &self.position,
            rate: &self.behind,
            next: Some((&self.ahead, step)),
            elapsed,
            travel,
            reach,
            sweep,
        }
    }

    /// Sets the mobilities of the nodes in the constraints for a kick of length `span`, split among their
    /// ranks or not.
    pub(in crate::solve) fn set_inverse_mass(
        &mut self,
        contacts: &Contacts,
        span: f64,
        split: Option<&Communicator>,
    ) {
        if let Some(comm) = split {
            self.routed.iter().for_each(|&slot| self.used[slot as usize] = false);
            contacts.visit_nodes(|slot| self.used[slot] = true);
            self.routed.iter().for_each(|&slot| self.users[slot as usize] = self.used[slot as usize].into());
            self.halo.routes.unite(comm, &mut self.users, |a, b| a + b);
            self.agreed.clear();
            self.agreed.extend(self.routed.iter().map(|&slot| self.ahead[slot as usize]));
        }
        contacts.visit_nodes(|slot| {
            let (traits, parts) =
                (&self.traits[slot], if split.is_some() { self.users[slot].max(1) } else { 1 });
            self.inverse_mass[slot] = PaddedVec3::from(traits.inverse_mass)
                * (f64::from(parts) / (1.0 + 0.5 * span * traits.damping));
        });
    }

    /// The velocities behind, the mobilities, the velocities ahead, and what reconciles those.
    pub(in crate::solve) fn lend(
        &mut self,
    ) -> (&[PaddedVec3], &[PaddedVec3], &mut [PaddedVec3], Mediator<'_>) {
        let Self { halo, behind, inverse_mass, ahead, used, users, routed, agreed, changes, .. } = self;
        (behind, inverse_mass, ahead, Mediator { halo, used, users, routed, agreed, changes })
    }

    /// The driven axes of a node of the cut, each with its drive.
    pub(in crate::solve) fn drives(&self, slot: usize) -> impl Iterator<Item = (usize, usize)> {
        let drives = self.traits[slot].drives.into_iter().enumerate();
        drives.filter(|(_, drive)| *drive != u32::MAX).map(|(axis, drive)| (axis, drive as usize))
    }

    /// Hands the velocities that contact has changed to this rank's nodes, and ends the step's wear.
    pub(in crate::solve) fn finish(&mut self, system: &mut System, ahead: &mut [PaddedVec3]) {
        let wear = system.contacts.wear_mut();
        self.halo.routes.collect(&system.comm, wear, |own, copy| [own[0], own[1].max(copy[1])]);
        system.contacts.settle_wear();
        self.touched.clear();
        for local in &self.locals {
            let (slot, node) = (local.slot as usize, local.node as usize);
            if (self.users[slot] > 0 || self.used[slot]) && ahead[node] != self.ahead[slot] {
                ahead[node] = self.ahead[slot];
                self.touched.push(local.node);
            }
        }
    }

    pub(in crate::solve) fn has_touched(&self, nodes: &Range<usize>) -> bool {
        !places_in(&self.touched, nodes).is_empty()
    }

    /// The contact fields at this rank's nodes.
    pub(in crate::solve) fn nodal_fields(&self, system: &System) -> Vec<ContactNode> {
        let formulas = system.mass.len() - system.meshed_nodes;
        let fields = system.contacts.shared_nodal_fields(
            &self.position,
            self.position.len() - formulas,
            &self.halo.routes,
        );
        let field = |local: &Local| {
            let place = fields.binary_search_by_key(&(local.slot as usize), |field| field.node).ok()?;
            Some(ContactNode { node: local.node as usize, ..fields[place] })
        };
        self.locals.iter().filter_map(field).collect()
    }
}

impl Mediator<'_> {
    /// Ends a round of sweeps, as `GaussSeidel::resolve` asks.
    pub(in crate::solve) fn reconcile(
        &mut self,
        comm: &Communicator,
        ahead: &mut [PaddedVec3],
        limit: f64,
        unsettled: bool,
    ) -> Option<bool> {
        let routed = || self.routed.iter().map(|&slot| slot as usize);
        for (slot, agreed) in routed().zip(&*self.agreed) {
            self.changes[slot] = (ahead[slot] - *agreed) * (1.0 / f64::from(self.users[slot].max(1)));
        }
        self.halo.routes.unite(comm, self.changes, |a, b| a + b);
        let mut moved = 0.0_f64;
        for (slot, agreed) in routed().zip(&mut *self.agreed) {
            *agreed += self.changes[slot];
            let correction = *agreed - std::mem::replace(&mut ahead[slot], *agreed);
            moved = moved.max(if self.used[slot] && self.users[slot] > 1 {
                correction.dot(correction)
            } else {
                0.0
            });
        }
        let [most, limit, unsettled] = comm.max([moved, limit, unsettled.into()]);
        let square = limit * limit;
        (most > square || unsettled > 0.0).then_some(moved > square)
    }
}
