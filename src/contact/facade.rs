//! The methods of [`Contacts`] that the time schemes call beside detection. Each reads the state, or hands it to the
//! layer that does the work. Nothing else in this folder calls them.

use std::ops::Range;

use super::audit::{Audit, AuditFindings, Crossing, Overlap, Sweep};
use super::constraint::{Constraint, Resultant, Status};
use super::detection::{Contacts, DetectionState};
use super::distributed::OwnedSurface;
use super::enforcement::{ConstraintTrial, ContactEquation};
use super::nodal_fields::ContactNode;
use super::options::ContactOptions;
use super::state::{ContactState, EntityName, NotOnSurface, WhenLost};
use super::surface::{ContactsByComponent, Entity, Face, Interface, SideMap, TieBits, face_sagitta};
use super::{enforcement, nodal_fields, nodal_gaps, state};
use crate::comm::GhostRoutes;
use crate::mesh::indices_in;
use crate::simd::{PaddedVec3, Vec3};

/// Nodes and constraints.
impl Contacts {
    /// The contact nodes within a range, ascending.
    pub(crate) fn contact_nodes_in(&self, nodes: Range<usize>) -> impl Iterator<Item = usize> {
        self.contact_nodes()[indices_in(self.contact_nodes(), &nodes)].iter().map(|&node| node as usize)
    }

    /// The number of the surface's vertices.
    pub(crate) fn vertex_count(&self) -> usize {
        self.surface.vertices.len()
    }

    /// Whether each of so many nodes is on the surface, or may come to be.
    pub(crate) fn possible_nodes(&self, count: usize) -> Vec<bool> {
        let (mut found, pooled) = (vec![false; count], self.pool.iter().flat_map(|pool| &pool.faces));
        let nodes = self.surface.vertex_nodes.iter().chain(pooled.flat_map(|pooled| &pooled.face.nodes));
        nodes.for_each(|&node| found[node as usize] = true);
        found
    }

    /// Makes the surface anew without these `cells` of the mesh, which `are_all` that are eroded or else the latest.
    /// The constraints on what is left keep their history.
    pub(crate) fn erode(&mut self, cells: &[u32], are_all: bool) {
        let Some(mut pool) = self.pool.take() else { return };
        pool.erode(cells, are_all);
        let ((surface, interfaces), state) = (pool.surface(&self.surface, &self.interfaces), self.export());
        let mut renewed =
            Self::new(surface, interfaces, self.detection_state.wear.nodes.len(), self.second_pass_tolerance);
        (renewed.pool, renewed.small_face_size) = (Some(pool), self.small_face_size);
        *self = renewed;
        state::import_state(self, state, WhenLost::Drop).expect("the nodes are the same");
    }

    /// The faces of the surface, to change their sections.
    pub(crate) fn faces_mut(&mut self) -> &mut [Face] {
        &mut self.surface.faces
    }

    /// Keeps the faces that a tie joins out of contact with each other, and has the next detection search anew.
    pub(crate) fn set_ties(&mut self, of_node: impl Fn(u32) -> TieBits) {
        self.pool.iter_mut().for_each(|pool| pool.set_ties(&of_node));
        self.surface.set_ties(of_node);
        self.detection_state.margins.forget();
    }

    /// Every constraint of an implicit scheme. The persistent constraints of explicit steps are left out.
    pub(crate) fn constraints(&self) -> impl Iterator<Item = &Constraint> {
        self.detection_state.blocks.iter().flat_map(|block| &block.pairs.constraints)
    }

    /// The constraints of [`Self::constraints`], to change.
    pub(crate) fn constraints_mut(&mut self) -> impl Iterator<Item = &mut Constraint> {
        self.detection_state.blocks.iter_mut().flat_map(|block| &mut block.pairs.constraints)
    }

    /// The block and the key of each of [`Self::constraints`], which identify it from one detection to the next.
    pub(crate) fn constraint_ids(&self) -> impl Iterator<Item = (u32, (u32, u32))> {
        (0..).zip(&self.detection_state.blocks).flat_map(|(index, block)| {
            block.pairs.constraints.iter().map(move |constraint| (index, constraint.key.both().into()))
        })
    }

    /// Each pair of the components at two surface `nodes`. A node of a sheet has two.
    fn components_at(&self, nodes: [u32; 2]) -> Vec<[u32; 2]> {
        let [first, second] = nodes.map(|node| &self.surface.vertices[self.surface.vertices_at(node)]);
        let pairs = first.iter().flat_map(|own| second.iter().map(move |other| [own, other]));
        pairs.map(|pair| pair.map(|vertex| vertex.properties.component)).collect()
    }

    /// Whether the components of two surface `nodes` meet by mortar in one `contact`.
    pub(crate) fn is_mortar_between(&self, contact: u32, nodes: [u32; 2]) -> bool {
        self.components_at(nodes)
            .into_iter()
            .any(|pair| self.interfaces[contact as usize].is_mortar_between(pair))
    }

    /// Has the components of two surface `nodes` keep their discretization in one `contact`. Returns whether that is
    /// news. An [import](Self::import) must follow.
    pub(crate) fn keep_discretization(&mut self, contact: u32, nodes: [u32; 2], is_mortar: bool) -> bool {
        let pairs = self.components_at(nodes);
        let Some(interface) = self.interfaces.get_mut(contact as usize) else { return false };
        pairs.into_iter().filter(|&pair| interface.keep_discretization(pair, is_mortar)).count() > 0
    }

    /// Finds the smooth surfaces of the contacts that may use mortar, from the undeformed positions.
    pub(crate) fn smooth_surfaces(&mut self, reference: &[PaddedVec3]) {
        let smoothed: Vec<&Interface> = self
            .interfaces
            .iter()
            .filter(|interface| interface.options.smoothing && interface.allows_mortar())
            .collect();
        if smoothed.iter().any(|interface| interface.has_faces_on_side_b()) {
            let faces = SideMap::new(smoothed.iter().flat_map(|interface| interface.face_sides.iter()));
            self.surface.smooth(reference, |face| faces[face] != 0);
            if let Some(pool) = &mut self.pool {
                for (index, face) in pool.exposed().into_iter().zip(&self.surface.faces) {
                    pool.faces[index].face.undeformed = face.undeformed;
                }
            }
        }
    }

    /// The number of constraints, including the persistent ones.
    pub(crate) fn constraint_count(&self) -> usize {
        let blocks = self.detection_state.blocks.iter();
        blocks.map(|block| block.pairs.constraints.len() + block.pairs.persistent.len()).sum()
    }

    /// The number of persistent constraints.
    #[cfg(test)]
    pub(crate) fn persistent_count(&self) -> usize {
        self.detection_state.blocks.iter().map(|block| block.pairs.persistent.len()).sum()
    }

    /// Visits the nodes of every constraint, most of them several times.
    pub(crate) fn visit_nodes(&self, mut visit: impl FnMut(usize)) {
        self.detection_state.blocks.iter().for_each(|block| block.pairs.visit_nodes(&mut visit));
    }

    /// The options of a constraint's contact.
    pub(crate) fn options(&self, constraint: &Constraint) -> &ContactOptions {
        &self.interfaces[constraint.interface as usize].options
    }
}

/// Enforcement.
impl Contacts {
    /// A constraint's equation in Newton's method. With `status` given, that branch of the equation is continued
    /// past its limits, as finite differences need.
    pub(crate) fn equation(
        &self,
        constraint: &Constraint,
        trial: &ConstraintTrial,
        status: Option<Status>,
    ) -> ContactEquation {
        ContactEquation::new(self.options(constraint), &self.detection_state.wear, constraint, trial, status)
    }

    /// Ends an implicit step, in which `motion` gives each constraint's relative motion. The trial of one that
    /// `has_stick_stiffness` has had that.
    pub(crate) fn commit_step(
        &mut self,
        motion: impl Fn(&Constraint) -> Vec3,
        has_stick_stiffness: impl Fn(&Constraint) -> bool,
    ) {
        let damped_gap = self.damped_gap();
        let DetectionState { blocks, wear, .. } = &mut self.detection_state;
        for constraint in blocks.iter_mut().flat_map(|block| &mut block.pairs.constraints) {
            let options = &self.interfaces[constraint.interface as usize].options;
            let is_elastic = has_stick_stiffness(constraint);
            enforcement::commit_constraint(options, wear, constraint, (&motion, is_elastic), damped_gap);
        }
        self.commit_wear();
    }

    /// A bound of the squared frequency of the nodes on the penalty springs alone, over all ranks. `sums` is
    /// scratch, and all zeros before and after.
    pub(crate) fn penalty_frequency(
        &self,
        inverse_mass: &[PaddedVec3],
        sums: &mut Vec<f64>,
        routes: &GhostRoutes,
    ) -> f64 {
        enforcement::max_penalty_frequency(self, inverse_mass, sums, routes)
    }

    /// Each node's wear before the present step, and its increment in that step.
    pub(crate) fn wear_mut(&mut self) -> &mut [[f64; 2]] {
        bytemuck::cast_slice_mut(&mut self.detection_state.wear.nodes)
    }

    /// Adds every node's increment of wear to its total.
    pub(crate) fn commit_wear(&mut self) {
        self.detection_state.wear.commit(0..usize::MAX);
    }
}

/// The audit.
impl Contacts {
    /// How far the sides of each contact overlap at `position`, over all ranks. With `is_initial` the bodies are
    /// undeformed.
    pub(crate) fn audit(&self, position: &[PaddedVec3], is_initial: bool) -> Vec<AuditFindings> {
        let (Self { surface, interfaces, small_face_size, comm, .. }, owns) =
            (self, |node| self.ownership.owns(node));
        let owns = self.ownership.is_distributed().then_some(&owns as &dyn Fn(u32) -> bool);
        let audit = Audit {
            surface,
            interfaces,
            by_component: ContactsByComponent::new(surface, interfaces),
            position,
            small_face_size: *small_face_size,
            owns,
            is_initial,
        };
        let merged = comm.gather(audit.run()).into_iter().reduce(|mut all, part| {
            all.iter_mut().zip(&part).for_each(|(all, part)| all.merge(part));
            all
        });
        comm.broadcast_first(merged).unwrap_or_default()
    }

    /// Where a straight motion between two sets of positions first takes one part through another. Each contact has
    /// a `tolerated` overlap.
    pub(crate) fn first_crossing(
        &self,
        [from, to]: [&[PaddedVec3]; 2],
        tolerated: &[f64],
    ) -> Option<Crossing> {
        let Self { surface, interfaces, .. } = self;
        Sweep {
            surface,
            interfaces,
            by_component: ContactsByComponent::new(surface, interfaces),
            nodes: self.contact_nodes(),
            tolerated,
            from,
            to,
        }
        .first_crossing()
    }

    /// For each contact, the deepest overlap with which its springs carry their force; 0 if it has multipliers.
    pub(crate) fn spring_overlaps(&self) -> Vec<f64> {
        self.largest_of(
            |constraint| if self.options(constraint).is_exact() { 0.0 } else { constraint.overlap() },
        )
    }

    /// For each contact, the largest overlap that it carries free of stress.
    pub(crate) fn largest_offsets(&self) -> Vec<f64> {
        self.largest_of(|constraint| constraint.history.offset)
    }

    /// For each contact, the share of its shear limit that friction leaves unused.
    pub(crate) fn unused_shears(&self) -> Vec<f64> {
        let share = |(index, interface): (usize, &Interface)| {
            let own = self.constraints().filter(|constraint| constraint.interface as usize == index);
            let loads = own.map(|constraint| (constraint.normal_force(), constraint.reported_area()));
            enforcement::unused_shear(&interface.options, loads)
        };
        self.interfaces.iter().enumerate().map(share).collect()
    }

    fn largest_of(&self, value: impl Fn(&Constraint) -> f64) -> Vec<f64> {
        let mut largest = vec![0.0; self.interfaces.len()];
        for constraint in self.constraints() {
            let largest = &mut largest[constraint.interface as usize];
            *largest = value(constraint).max(*largest);
        }
        largest
    }

    /// How much of an overlap flat facets explain, where they stand for a curved surface.
    pub(crate) fn faceting_allowance(&self, overlap: &Overlap, position: &[PaddedVec3]) -> f64 {
        overlap.faces.iter().flatten().map(|&face| face_sagitta(&self.surface, face, position)).sum()
    }
}

/// Output.
impl Contacts {
    /// Fills `resultants`, one for each contact, from the constraints of an implicit scheme.
    pub(crate) fn resultants(&self, resultants: &mut Vec<Resultant>) {
        resultants.clear();
        resultants.resize(self.interfaces.len(), Resultant::default());
        self.constraints().for_each(|constraint| resultants[constraint.interface as usize].add(constraint));
    }

    /// The fields of the nodes below `node_count` that carry force or have wear, ascending. Pressures are per area at
    /// `position`, which should be the configuration of the stresses.
    pub(crate) fn nodal_fields(&self, position: &[PaddedVec3], node_count: usize) -> Vec<ContactNode> {
        nodal_fields::serial_fields(self, position, node_count)
    }

    /// The gap at each node at these positions, up to the size of a small face; empty if there is no contact.
    pub(crate) fn nodal_gaps(&self, position: &[PaddedVec3]) -> Vec<f64> {
        nodal_gaps::measure(&self.surface, &self.interfaces, position, self.small_face_size)
    }

    /// [`Self::nodal_fields`] on one rank's part of the surface. All ranks must call this together.
    pub(crate) fn distributed_nodal_fields(
        &self,
        position: &[PaddedVec3],
        node_count: usize,
        routes: &GhostRoutes,
    ) -> Vec<ContactNode> {
        nodal_fields::distributed_fields(self, position, node_count, routes)
    }
}

/// Restart and distribution.
impl Contacts {
    /// The constraints, and the wear of the nodes that this rank owns, named by nodes.
    pub(crate) fn export(&self) -> ContactState {
        state::export_state(self)
    }

    /// Replaces the state, and has the next detection search anew. After an error nothing has changed.
    pub(crate) fn import(&mut self, state: ContactState) -> Result<(), NotOnSurface> {
        state::import_state(self, state, WhenLost::Refuse)
    }

    /// The name of the entity at `index`, in a constraint with these `weights`; `None` if there is no such entity.
    pub(crate) fn name_of(&self, entity: Entity, index: u32, weights: &[(u32, f64)]) -> Option<EntityName> {
        state::entity_name(&self.surface, entity, index, weights)
    }

    /// For each constraint, the node whose rank makes it.
    pub(crate) fn owner_nodes(&self) -> impl Iterator<Item = u32> {
        self.detection_state.blocks.iter().flat_map(move |block| {
            let [entity, _] = block.kind.entities();
            block
                .pairs
                .all_constraints()
                .map(move |constraint| entity.owner_node(&self.surface, constraint.key.first))
        })
    }

    /// The part of the surface for a rank that has these `nodes`, ascending and each with its owner. `owners` gives
    /// the rank of every node of the model.
    pub(crate) fn owned_surface(&self, rank: u32, nodes: Vec<(u32, u32)>, owners: &[u32]) -> OwnedSurface {
        OwnedSurface::new(self, rank, nodes, owners)
    }
}
