//! The methods of [`System`] that its assembly needs.

use super::numbering::connected_components;
use super::system::System;
use crate::contact::Contacts;
use crate::simd::{PaddedVec3, Vec3};
use crate::solve::assembly::{AssemblyState, AssemblyView, FieldKind, Projection};

impl System {
    pub(in crate::solve) fn assembly_view(&self) -> AssemblyView<'_> {
        let Self { assembly, position, reference, rotations, mass, extent, comm, .. } = self;
        AssemblyView {
            assembly,
            position,
            reference,
            rotations,
            mass,
            owned_mass: self.owned_mass(),
            extent: *extent,
            comm,
        }
    }

    /// The same beside the contacts, which may change meanwhile.
    pub(in crate::solve) fn contacts_and_view(&mut self) -> (&mut Contacts, AssemblyView<'_>) {
        let Self { contacts, assembly, position, reference, rotations, mass, rank, extent, comm, .. } = self;
        let owned_mass = if comm.is_serial() { &*mass } else { &rank.owned_mass };
        (
            contacts,
            AssemblyView {
                assembly,
                position,
                reference,
                rotations,
                mass,
                owned_mass,
                extent: *extent,
                comm,
            },
        )
    }

    /// Makes a `field` the nearest that the assembly allows. The rate of a support's link is `of_support` of its motion,
    /// its node and its direction.
    pub(in crate::solve) fn constrain(
        &self,
        field: &mut [PaddedVec3],
        kind: FieldKind,
        of_support: impl Fn(usize, usize, Vec3) -> f64,
    ) {
        if self.assembly.constrains() {
            Projection::of(&self.assembly_view(), field, kind, self.assembly.targets(of_support));
        }
    }

    /// The nodes of a prescribed `motion` and of its links, each with the direction in which it is moved.
    pub(in crate::solve) fn directions_of(&self, motion: usize) -> impl Iterator<Item = (usize, Vec3)> {
        let (own, supports) = (&self.dofs.prescribed[motion], self.assembly.parts.supports.iter());
        let linked = supports
            .filter(move |support| support.motion == motion)
            .flat_map(|support| support.directions.iter().copied());
        own.nodes
            .iter()
            .map(|&node| (node, Vec3::ith(own.axis, 1.0)))
            .chain(linked)
            .map(|(node, direction)| (node as usize, direction))
    }

    /// The displacement of a `node` along a `direction`.
    pub(in crate::solve) fn displacement_along(&self, node: usize, direction: Vec3) -> f64 {
        (self.position[node] - self.reference[node]).xyz().dot(&direction)
    }

    /// [Completes](Self::complete_motion) a motion by an `increment` of any size, and composes the rotations of shells.
    pub(in crate::solve) fn complete_increment(&mut self, increment: &[PaddedVec3]) {
        if self.finite_strain {
            self.rotations.compose(&(0..increment.len()), &mut self.position, (increment, 1.0), false);
        }
        self.complete_motion(increment, 1.0);
    }

    /// Completes a motion that has added `scale` times an `increment` to the positions: composes the finite rotations,
    /// and turns the links.
    pub(in crate::solve) fn complete_motion(&mut self, increment: &[PaddedVec3], scale: f64) {
        for point in self.assembly.turning_points().filter(|_| self.dimension == 3 && scale != 0.0) {
            let (position, increment) =
                (&mut self.position[point.rotation as usize], increment[point.rotation as usize] * scale);
            *position = point.turned(*position - increment, increment);
        }
        self.linearize_links();
    }

    pub(in crate::solve) fn linearize_links(&mut self) {
        self.assembly.linearize(&self.position, &self.reference);
    }

    /// Takes over a `state` that is in this system's numbers.
    pub(in crate::solve) fn import_assembly(&mut self, state: AssemblyState) {
        self.assembly.import(state);
        self.linearize_links();
        self.renew_tied_faces();
    }

    /// Tells contact which faces are tied. On several ranks the ghosts must do that.
    pub(in crate::solve) fn renew_tied_faces(&mut self) {
        if self.comm.is_serial() && !self.assembly.parts.ties.is_empty() {
            let bits = self.assembly.tie_bits(self.mass.len());
            self.contacts.set_ties(|node| bits[node as usize]);
        }
    }

    /// The lowest node of each node's solid, where rigid groups and links join solids into one.
    pub(in crate::solve) fn components(&self) -> Vec<u32> {
        let groups =
            self.assembly.parts.groups.iter().map(|group| [&group.nodes[..], &group.point.both()].concat());
        let links = self.assembly.joining_links().map(|link| link.nodes().collect());
        connected_components(&self.topology.cells, self.mass.len(), groups.chain(links))
    }

    /// Whether a subdomain has a body that is not rigid, and has elements left.
    pub(in crate::solve) fn deforms(&self, subdomain: usize) -> bool {
        self.bodies.iter().any(|body| {
            body.subdomain == subdomain
                && !body.overview.is_rigid
                && body.overview.eroded != Some(body.overview.elements)
        })
    }
}
