//! All the rigid groups, links and springs of a system.

use std::sync::OnceLock;

use nalgebra::Matrix3x6;

use super::link::Link;
use super::link_solver::LinkSolver;
use super::parts::{AssemblyParts, LinkedSupport};
use super::point::PointNodes;
use super::rigid_group::RigidGroup;
use super::rotation_nodes::RotationNodes;
use super::shell_tie::ShellTiePoint;
use super::tie::{DiscreteTie, TiePoint};
use crate::comm::Communicator;
use crate::contact::TieBits;
use crate::element::Geometry;
use crate::simd::{PaddedVec3, Vec3};
use crate::solve::tolerances::assembly::SAMPLED_NODES;

/// The parts, with what follows from them.
pub(in crate::solve) struct Assembly {
    pub parts: AssemblyParts,
    pub(super) geometry: Geometry,
    finite_strain: bool,
    /// Each link as it was last [linearized](Self::linearize), and how many of the first are fixed.
    pub links: Vec<Link>,
    pub fixed_count: usize,
    /// The group of each node, or `u32::MAX`; empty if there are no groups.
    groups_of_nodes: Vec<u32>,
    /// It is made when it is first needed.
    pub(super) solver: OnceLock<LinkSolver>,
    /// 1 along the free axes of each node; empty if there are no links.
    free: Vec<PaddedVec3>,
}

impl Assembly {
    /// The assembly of undeformed `parts`. `free` gives 1 along the free axes of each node.
    pub(in crate::solve) fn new(
        parts: AssemblyParts,
        (geometry, finite_strain): (Geometry, bool),
        free: impl ExactSizeIterator<Item = PaddedVec3>,
    ) -> Self {
        let mut groups_of_nodes = vec![u32::MAX; if parts.groups.is_empty() { 0 } else { free.len() }];
        for (index, group) in (0..).zip(&parts.groups) {
            group.nodes.iter().for_each(|&node| groups_of_nodes[node as usize] = index);
        }
        let has_links = parts.ties.len()
            + parts.supports.len()
            + parts.bolts.len()
            + parts.couplings.len()
            + parts.clamped_rotations.len()
            + parts.equations.len()
            > 0;
        let free = if has_links { free.collect() } else { Vec::new() };
        let (links, fixed_count, solver) = Default::default();
        let mut assembly =
            Self { parts, geometry, finite_strain, links, fixed_count, groups_of_nodes, solver, free };
        assembly.renew_links();
        assembly
    }

    /// Makes the undeformed links anew, after a change of the ties.
    pub(in crate::solve) fn renew_links(&mut self) {
        self.links = self.parts.fixed_links().collect();
        self.fixed_count = self.links.len();
        self.links.extend(self.parts.turning_links(|_| Vec3::zeros()));
        self.renew_masses();
    }

    /// Forgets what has been found from the masses.
    pub(in crate::solve) fn renew_masses(&mut self) {
        self.solver = OnceLock::new();
    }

    /// Whether it restricts the motion of any node.
    pub(in crate::solve) fn constrains(&self) -> bool {
        !(self.links.is_empty() && self.parts.groups.is_empty())
    }

    pub(in crate::solve) fn is_empty(&self) -> bool {
        !self.constrains() && self.parts.springs.is_empty()
    }

    pub(in crate::solve) fn has_free_groups(&self) -> bool {
        self.parts.groups.iter().any(RigidGroup::is_free)
    }

    /// Whether an impulse on one node can move others.
    pub(in crate::solve) fn responds(&self) -> bool {
        !self.links.is_empty() || self.has_free_groups()
    }

    /// The index of the group that a `node` follows.
    #[inline]
    pub(in crate::solve) fn group_of(&self, node: usize) -> Option<usize> {
        self.groups_of_nodes.get(node).filter(|&&group| group != u32::MAX).map(|&group| group as usize)
    }

    /// The links that make one solid of their nodes. An equation does not, since it restrains only one direction.
    pub(in crate::solve) fn joining_links(&self) -> impl Iterator<Item = &Link> {
        let (fixed, turning) = self.links.split_at(self.fixed_count);
        fixed[..fixed.len() - self.parts.equations.len()].iter().chain(turning)
    }

    /// Whether some links turn with the motion.
    pub(in crate::solve) fn has_turning_links(&self) -> bool {
        self.finite_strain && self.links.len() > self.fixed_count
    }

    /// Those links at this `displacement` of each node. They follow the fixed ones.
    pub(in crate::solve) fn turning_links(
        &self,
        displacement: impl Fn(u32) -> Vec3 + Copy,
    ) -> impl Iterator<Item = Link> {
        self.parts.turning_links(displacement)
    }

    /// Their gaps at this `displacement`; none if they do not turn.
    pub(in crate::solve) fn turning_gaps(
        &self,
        displacement: impl Fn(u32) -> Vec3 + Copy,
    ) -> Vec<PaddedVec3> {
        let all = (self.parts.shell_points().flat_map(|point| point.gaps(displacement)))
            .chain(self.parts.bolts.iter().flat_map(|bolt| bolt.gaps(displacement)))
            .chain(self.parts.couplings.iter().flat_map(|coupling| coupling.gaps(displacement)));
        if self.finite_strain { all.collect() } else { Vec::new() }
    }

    /// Brings the links to these positions.
    pub(in crate::solve) fn linearize(&mut self, position: &[PaddedVec3], reference: &[PaddedVec3]) {
        if self.has_turning_links() {
            self.links.truncate(self.fixed_count);
            self.links.extend(
                self.parts.turning_links(|node| (position[node as usize] - reference[node as usize]).xyz()),
            );
        }
    }

    /// The links with few nodes each, for a preconditioner.
    pub(in crate::solve) fn sparse_links(
        &self,
        position: &[PaddedVec3],
        reference: &[PaddedVec3],
    ) -> Vec<Link> {
        let configuration = if self.finite_strain { position } else { reference };
        let displacement = |node: u32| (configuration[node as usize] - reference[node as usize]).xyz();
        let mut links = self.links.clone();
        for (pair, coupling) in links.rchunks_exact_mut(2).zip(self.parts.couplings.iter().rev()) {
            if coupling.nodes.len() > SAMPLED_NODES {
                pair.clone_from_slice(
                    &coupling.sampled(SAMPLED_NODES, reference, self.geometry).links(displacement),
                );
            }
        }
        links
    }

    /// The points whose rotations are finite, and so do not add up.
    pub(in crate::solve) fn turning_points(&self) -> impl Iterator<Item = &PointNodes> {
        let of_groups = self.parts.groups.iter().filter(|group| !group.is_linear).map(|group| &group.point);
        of_groups
            .chain(self.parts.couplings.iter().filter(|_| self.finite_strain).map(|coupling| &coupling.point))
    }

    /// Each support, with the index of its first link.
    pub(in crate::solve) fn supports(&self) -> impl Iterator<Item = (&LinkedSupport, usize)> {
        let first: usize = self.parts.ties.iter().map(|tie| tie.points.len()).sum();
        let step = |next: &mut usize, count: usize| std::mem::replace(next, *next + count);
        self.parts
            .supports
            .iter()
            .scan(first, move |next, support| Some((support, step(next, support.directions.len()))))
    }

    /// For each link, the change of gap that it asks for. That of a support is `of_support` of its motion, its node and
    /// its direction.
    pub(in crate::solve) fn targets(
        &self,
        of_support: impl Fn(usize, usize, Vec3) -> f64,
    ) -> Vec<PaddedVec3> {
        let mut targets = vec![PaddedVec3::ZERO; self.links.len()];
        for (support, first) in self.supports() {
            for (target, &(node, direction)) in targets[first..].iter_mut().zip(&support.directions) {
                target[0] = of_support(support.motion, node as usize, direction);
            }
        }
        targets
    }

    /// Gives `visit` the motion, the node, the direction and the force of each link of a support.
    pub(in crate::solve) fn visit_support_forces(
        &self,
        multipliers: &[PaddedVec3],
        mut visit: impl FnMut(usize, usize, Vec3, f64),
    ) {
        for (support, first) in self.supports() {
            for (multiplier, &(node, direction)) in multipliers[first..].iter().zip(&support.directions) {
                visit(support.motion, node as usize, direction, multiplier[0]);
            }
        }
    }

    /// The force of each tie on its first side, that of each support, and in x the tension of each bolt and then of each
    /// spring.
    pub(in crate::solve) fn joint_forces(
        &self,
        multipliers: &[PaddedVec3],
        tensions: impl Iterator<Item = f64>,
    ) -> Vec<Vec3> {
        let (mut forces, mut rest) = (Vec::new(), self.links.iter().zip(multipliers));
        for tie in &self.parts.ties {
            forces.push(rest.by_ref().take(tie.points.len()).map(|(_, force)| force.xyz() * tie.sign).sum());
        }
        let on_block = |(link, force): (&Link, &PaddedVec3)| link.blocks[0].1.tr_mul(&force.xyz());
        for support in &self.parts.supports {
            forces.push(rest.by_ref().take(support.directions.len()).map(on_block).sum());
        }
        let mut rest = rest.skip(self.parts.clamped_rotations.len() + self.parts.equations.len());
        for (tie, sum) in self.parts.ties.iter().zip(&mut forces) {
            let own: Vec<_> = rest.by_ref().take(2 * tie.shell_points.len()).collect();
            *sum += own.iter().step_by(2).map(|(_, force)| force.xyz() * tie.sign).sum::<Vec3>();
        }
        for bolt in &self.parts.bolts {
            forces.push(-rest.by_ref().take(bolt.pairs.len()).map(on_block).sum::<Vec3>());
        }
        forces.extend(tensions.map(|tension| Vec3::x() * tension));
        forces
    }

    /// The table that has made a `link`, for a message.
    pub(in crate::solve) fn describe(&self, link: usize) -> String {
        let AssemblyParts { ties, supports, bolts, couplings, .. } = &self.parts;
        let mut owners = (ties.iter().map(|tie| ("tie", &tie.name, tie.points.len())))
            .chain(supports.iter().map(|support| ("fix", &support.name, support.directions.len())))
            .chain(self.parts.clamped_rotations.iter().flat_map(|&(_, node, _)| {
                let point = self.parts.points.iter().find(|point| point.nodes.rotation == node);
                point.map(|point| ("coupling", &point.name, 1))
            }))
            .chain(self.parts.equations.iter().map(|equation| ("equation", &equation.name, 1)))
            .chain(ties.iter().map(|tie| ("tie", &tie.name, 2 * tie.shell_points.len())))
            .chain(bolts.iter().map(|bolt| ("bolt", &bolt.name, bolt.pairs.len())))
            .chain(couplings.iter().map(|coupling| ("coupling", &coupling.name, 2)))
            .flat_map(|(table, name, count)| std::iter::repeat_n((table, name), count));
        owners.nth(link).map_or(String::new(), |(table, name)| format!("`{table}.{name}`"))
    }

    pub(in crate::solve) fn can_break(&self) -> bool {
        self.parts.ties.iter().any(DiscreteTie::can_break)
    }

    /// The links of the tie points that fail under these `multipliers`, which are forces times `duration`. Each has its
    /// stress over its strength.
    pub(in crate::solve) fn failing(
        &self,
        multipliers: &[PaddedVec3],
        duration: f64,
        position: &[PaddedVec3],
    ) -> Vec<(usize, f64)> {
        if !self.can_break() {
            return Vec::new();
        }
        let points = self.parts.ties.iter().flat_map(|tie| tie.points.iter().map(move |point| (tie, point)));
        let judged = points
            .zip(multipliers)
            .map(|((tie, point), force)| tie.utilization(point, force.xyz() / duration, position));
        judged.enumerate().filter(|&(_, utilization)| utilization > 1.0).collect()
    }

    /// Breaks the tie points that are [`failing`](Self::failing).
    pub(in crate::solve) fn break_points(&mut self, failing: &[(usize, f64)]) {
        let mut points: Vec<&mut TiePoint> =
            self.parts.ties.iter_mut().flat_map(|tie| &mut tie.points).collect();
        for &(link, _) in failing {
            points[link].is_broken = true;
            self.links[link] = points[link].link();
        }
        self.solver = OnceLock::new();
    }

    /// For each of `count` nodes, a bit for each tie that holds it.
    pub(in crate::solve) fn tie_bits(&self, count: usize) -> Vec<TieBits> {
        let mut bits = vec![0; count];
        for (index, tie) in (0..).zip(&self.parts.ties) {
            let intact = tie.points.iter().filter(|point| !point.is_broken);
            let nodes = intact.flat_map(|point| point.primary.iter().map(|term| term.0).chain([point.node]));
            for node in nodes.chain(tie.shell_points.iter().flat_map(ShellTiePoint::tied_nodes)) {
                bits[node as usize] |= 1 << (index % TieBits::BITS);
            }
        }
        bits
    }
}

/// An assembly, with what it reads of the nodes.
#[derive(Clone, Copy)]
pub(in crate::solve) struct AssemblyView<'a> {
    pub assembly: &'a Assembly,
    pub position: &'a [PaddedVec3],
    pub reference: &'a [PaddedVec3],
    pub rotations: &'a RotationNodes,
    pub mass: &'a [f64],
    /// The masses for sums, in which each node counts on one rank only.
    pub owned_mass: &'a [f64],
    /// The size of the model.
    pub extent: f64,
    pub comm: &'a Communicator,
}

impl<'a> AssemblyView<'a> {
    /// The positions that give a `group` its arms.
    pub(in crate::solve) fn configuration(&self, group: &RigidGroup) -> &'a [PaddedVec3] {
        if group.is_linear { self.reference } else { self.position }
    }

    #[inline]
    pub(in crate::solve) fn arm(&self, group: &RigidGroup, node: usize) -> Vec3 {
        let position = self.configuration(group);
        (position[node] - position[group.point.translation as usize]).xyz()
    }

    /// The matrix J by which a `node` moves with a `group`. It is a follower, or a node of the group's point.
    pub(super) fn jacobian(&self, group: &RigidGroup, node: u32) -> Matrix3x6<f64> {
        match node == group.point.rotation {
            true => Matrix3x6::from_fn(|row, column| f64::from(row + 3 == column)),
            false => group.jacobian(self.arm(group, node as usize)),
        }
    }

    /// The displacement of each node of the links, after a further motion by `scale` times a `field`.
    pub(in crate::solve) fn displacement_after<'b>(
        &'b self,
        field: &'b [PaddedVec3],
        scale: f64,
    ) -> impl Fn(u32) -> Vec3 + Copy + 'b {
        let (position, reference, parts) = (self.position, self.reference, &self.assembly.parts);
        move |node| {
            let (start, increment) =
                (position[node as usize] - reference[node as usize], field[node as usize] * scale);
            if self.rotations.contains(node as usize) {
                return self.rotations.turned(start, increment).xyz();
            }
            let mut couplings = parts.couplings.iter().take_while(|_| node as usize >= parts.auxiliary.start);
            let turned = couplings.find(|coupling| coupling.point.rotation == node);
            turned.map_or(start + increment, |coupling| coupling.point.turned(start, increment)).xyz()
        }
    }

    /// It is made from the undeformed links, so that a resumed run has the same.
    pub(super) fn solver(&self) -> &'a LinkSolver {
        let Assembly { parts, links, fixed_count, free, geometry, solver, .. } = self.assembly;
        solver.get_or_init(|| {
            let turning: Vec<Link> = parts.turning_links(|_| Vec3::zeros()).collect();
            let links: Vec<&Link> = links[..*fixed_count].iter().chain(&turning).collect();
            let masses = parts
                .groups
                .iter()
                .map(|group| group.nodes.iter().map(|&node| self.owned_mass[node as usize]).sum());
            let mut masses: Vec<f64> = masses.collect();
            self.comm.sum(&mut masses);
            let of_group =
                |group: usize| if parts.groups[group].is_free() { 1.0 / masses[group] } else { 0.0 };
            let hubs: Vec<u32> = parts.bolts.iter().map(|bolt| bolt.node).collect();
            let group_of = |node: usize| {
                let has_it = |group: &RigidGroup| group.point.both().contains(&(node as u32));
                let of_point = || {
                    parts.auxiliary.contains(&node).then(|| parts.groups.iter().position(has_it)).flatten()
                };
                self.assembly.group_of(node).or_else(of_point).map(|group| (group, of_group(group)))
            };
            LinkSolver::new(&links, geometry.dimension(), (self.mass, free), group_of, &hubs)
        })
    }
}
