//! The nodal field that the rigid groups and the links allow, and that is nearest to a given one in kinetic energy.
//!
//! For velocities, that is what impulses of the constraints alone make of them, so momentum is conserved. On several ranks
//! each sums its own followers, and solves all the links for itself.

use nalgebra::{Matrix3, Matrix6, Vector6};

use super::definition::AssemblyView;
use super::rigid_group::{GroupMotion, GroupSums, RigidGroup};
use crate::simd::{self, LazyZeroField, PaddedVec3, Vec3};
use crate::solve::linear::{add_scaled, max_abs};
use crate::solve::tolerances::assembly::{CONTRADICTION, GAP_ROUND_OFF, LINK_SOLVES, LINK_TOLERANCE};

/// What a field stands for.
#[derive(Clone, Copy)]
pub(in crate::solve) enum FieldKind<'a> {
    /// A velocity at one time, or a change of any field.
    Rate,
    /// The mean velocity over a step of this length, at whose end the constraints hold.
    Chord(f64),
    /// The acceleration that goes with this velocity.
    Acceleration(&'a [PaddedVec3]),
}

/// A projection that is under way. More impulses may be added, and it then settles again.
pub(in crate::solve) struct Projection {
    motions: Vec<GroupMotion>,
    /// The rate that each link asks for, and its impulse so far.
    targets: Vec<PaddedVec3>,
    pub impulses: Vec<PaddedVec3>,
    /// The links' impulses on their plain nodes, along the axes that are not free.
    held: Vec<PaddedVec3>,
    /// The inverse masses of those nodes.
    inverse_mass: Vec<PaddedVec3>,
    step: f64,
    /// The highest speed that the links' nodes have had, and whether the links are still to be solved for the first time.
    speed: f64,
    is_new: bool,
    /// A nodal field that is all zeros between uses.
    scratch: LazyZeroField,
}

impl Projection {
    /// [`Self::begin`] must follow.
    pub(in crate::solve) fn new(view: &AssemblyView) -> Self {
        let scratch = LazyZeroField::zeros(if view.assembly.links.is_empty() { 0 } else { view.mass.len() });
        let (motions, targets, impulses, held, inverse_mass) = Default::default();
        Self { motions, targets, impulses, held, inverse_mass, step: 0.0, speed: 0.0, is_new: true, scratch }
    }

    /// Projects a `field` at once. Its prescribed components stay, and the links get these `targets`. Where they
    /// contradict each other the result is only a compromise, which the next step reports.
    pub(in crate::solve) fn of(
        view: &AssemblyView,
        field: &mut [PaddedVec3],
        kind: FieldKind,
        targets: Vec<PaddedVec3>,
    ) -> Self {
        let mut projection = Self::new(view);
        projection.begin(view, field, (kind, targets), |_| 1.0);
        _ = projection.settle(view, field);
        projection.write_followers(view, field);
        projection
    }

    /// Takes the momenta of the groups from a `field`. Damping makes each node heavier by its `factor`.
    pub(in crate::solve) fn begin(
        &mut self,
        view: &AssemblyView,
        field: &[PaddedVec3],
        (kind, targets): (FieldKind, Vec<PaddedVec3>),
        factor: impl Fn(usize) -> f64,
    ) {
        let (groups, owned) =
            (&view.assembly.parts.groups, |node: usize| view.owned_mass[node] * factor(node));
        let sums = groups.iter().map(|group| {
            GroupSums::of_followers(group, &group.nodes, [view.configuration(group), field], owned)
                .with_point(group, field, owned)
        });
        let mut sums: Vec<GroupSums> = sums.collect();
        view.comm.sum(bytemuck::cast_slice_mut(&mut sums));
        self.step = if let FieldKind::Chord(step) = kind { step } else { 0.0 };
        self.motions.clear();
        for (group, sums) in groups.iter().zip(sums) {
            let (step, remainder) = match kind {
                _ if group.is_linear => (0.0, Matrix3::zeros()),
                FieldKind::Acceleration(velocity) => (0.0, group.point.angle(velocity).cross_matrix().pow(2)),
                _ => (self.step, Matrix3::zeros()),
            };
            self.motions.push(GroupMotion::new(group, sums, field, step, remainder));
        }
        (self.speed, self.is_new) = (max_abs(&targets), true);
        (self.impulses, self.targets) = (vec![PaddedVec3::ZERO; targets.len()], targets);
        if !view.assembly.links.is_empty() {
            let inverse = |&(node, free): &(u32, PaddedVec3)| {
                free * (1.0 / (view.mass[node as usize] * factor(node as usize)))
            };
            self.inverse_mass = view.solver().plain.iter().map(inverse).collect();
            self.held = vec![PaddedVec3::ZERO; self.inverse_mass.len()];
        }
    }

    /// Adds `impulses` on followers that this rank owns. All ranks call it together.
    pub(in crate::solve) fn push(
        &mut self,
        view: &AssemblyView,
        impulses: impl Iterator<Item = (usize, PaddedVec3)>,
    ) {
        let groups = &view.assembly.parts.groups;
        let mut sums = vec![[Vec3::zeros(); 2]; groups.len()];
        for (node, impulse) in impulses {
            let Some(group) = view.assembly.group_of(node) else { continue };
            let [force, moment] = &mut sums[group];
            (*force, *moment) =
                (*force + impulse.xyz(), *moment + view.arm(&groups[group], node).cross(&impulse.xyz()));
        }
        view.comm.sum(bytemuck::cast_slice_mut(&mut sums));
        for ((motion, group), [force, moment]) in self.motions.iter_mut().zip(groups).zip(sums) {
            motion.add_momentum(&group.generalized(force, moment));
        }
    }

    /// Solves the groups and the links, and sets the `field` at the links' nodes. `Err` is a link that cannot hold.
    pub(in crate::solve) fn settle(
        &mut self,
        view: &AssemblyView,
        field: &mut [PaddedVec3],
    ) -> Result<(), usize> {
        let (groups, is_turning) =
            (&view.assembly.parts.groups, self.step > 0.0 && view.assembly.has_turning_links());
        for solves in 0.. {
            self.motions.iter_mut().zip(groups).for_each(|(motion, group)| motion.solve(group));
            if view.assembly.links.is_empty() {
                break;
            }
            let solver = view.solver();
            self.write(view, field, solver.followers.iter().map(|follower| follower.0 as usize));
            for &(node, group) in &solver.followers {
                if let Some(which) = groups[group].point.both().iter().position(|&own| own == node) {
                    field[node as usize] = self.motions[group].of_point()[which];
                }
            }
            // A load flings the slight mass of a reference point, so that counts neither for the speed nor for the turn.
            let is_first = std::mem::take(&mut self.is_new);
            let plain = solver
                .plain
                .iter()
                .map(|own| own.0 as usize)
                .filter(|node| !(is_first && view.assembly.parts.auxiliary.contains(node)));
            let speeds =
                plain.map(|node| field[node]).chain(self.motions.iter().flat_map(GroupMotion::of_point));
            self.speed = speeds.map(|own| max_abs(&[own])).fold(self.speed, f64::max);
            let (change, speed) = (self.lacking_rates(view, field, is_turning && !is_first), self.speed);
            let noise = if is_turning { GAP_ROUND_OFF * view.extent / self.step } else { 0.0 };
            let (tolerance, left) = (LINK_TOLERANCE * speed + noise, max_abs(&change));
            // A field that is not a number is reported by the elements.
            if (left <= tolerance && !(is_turning && is_first))
                || left.is_nan()
                || (solves == LINK_SOLVES && left <= CONTRADICTION * speed + noise)
            {
                break;
            } else if solves == LINK_SOLVES {
                return Err(change.iter().position(|own| max_abs(&[*own]) == left).unwrap_or(0));
            }
            let impulses =
                solver.solve(&change, 0.5 * tolerance, |impulses| self.change_of_rates(view, impulses));
            self.apply(view, &impulses, field);
        }
        Ok(())
    }

    /// What each link's rate lacks of its target. With `closes_gaps`, those that turn are to end the step without a gap.
    fn lacking_rates(&self, view: &AssemblyView, field: &[PaddedVec3], closes_gaps: bool) -> Vec<PaddedVec3> {
        let (assembly, step) = (view.assembly, self.step);
        let mut lacking: Vec<_> = assembly
            .links
            .iter()
            .zip(&self.targets)
            .map(|(link, &target)| target - link.change(field))
            .collect();
        if closes_gaps {
            let gaps = lacking[assembly.fixed_count..]
                .iter_mut()
                .zip(assembly.turning_gaps(view.displacement_after(field, step)));
            gaps.for_each(|(lacking, gap)| *lacking = gap * (-1.0 / step));
        }
        lacking
    }

    /// Puts the links' `impulses` on their nodes in the scratch field, and returns those on each group.
    fn spread(&mut self, view: &AssemblyView, impulses: &[PaddedVec3]) -> Vec<Vector6<f64>> {
        let groups = &view.assembly.parts.groups;
        view.assembly
            .links
            .iter()
            .zip(impulses)
            .for_each(|(link, &impulse)| link.add_forces(impulse, &mut self.scratch));
        let mut momenta = vec![Vector6::zeros(); groups.len()];
        for &(node, group) in &view.solver().followers {
            let impulse = std::mem::take(&mut self.scratch[node as usize]).xyz();
            momenta[group] += view.jacobian(&groups[group], node).tr_mul(&impulse);
        }
        momenta
    }

    /// G W G^T times some `impulses`.
    fn change_of_rates(&mut self, view: &AssemblyView, impulses: &[PaddedVec3]) -> Vec<PaddedVec3> {
        let (solver, groups, mut velocities) =
            (view.solver(), &view.assembly.parts.groups, self.spread(view, impulses));
        velocities.iter_mut().zip(&self.motions).for_each(|(own, motion)| *own = motion.response * *own);
        for (&(node, _), &inverse_mass) in solver.plain.iter().zip(&self.inverse_mass) {
            self.scratch[node as usize] = self.scratch[node as usize] * inverse_mass;
        }
        for &(node, group) in &solver.followers {
            self.scratch[node as usize] = (view.jacobian(&groups[group], node) * velocities[group]).into();
        }
        let rates = view.assembly.links.iter().map(|link| link.change(&self.scratch)).collect();
        let nodes = solver.plain.iter().map(|own| own.0).chain(solver.followers.iter().map(|own| own.0));
        nodes.for_each(|node| self.scratch[node as usize] = PaddedVec3::ZERO);
        rates
    }

    fn apply(&mut self, view: &AssemblyView, impulses: &[PaddedVec3], field: &mut [PaddedVec3]) {
        let momenta = self.spread(view, impulses);
        self.motions.iter_mut().zip(&momenta).for_each(|(motion, momentum)| motion.add_momentum(momentum));
        for ((&(node, free), &inverse_mass), held) in
            view.solver().plain.iter().zip(&self.inverse_mass).zip(&mut self.held)
        {
            let impulse = std::mem::take(&mut self.scratch[node as usize]);
            field[node as usize] += impulse * inverse_mass;
            *held += impulse - impulse * free;
        }
        add_scaled(&mut self.impulses, impulses, 1.0);
    }

    /// Gives `visit` each of some followers with its rigid velocity.
    pub(in crate::solve) fn visit_velocities(
        &self,
        view: &AssemblyView,
        nodes: impl Iterator<Item = usize>,
        mut visit: impl FnMut(usize, PaddedVec3),
    ) {
        let fields = self.motions.iter().zip(&view.assembly.parts.groups).map(|(motion, group)| {
            let position = view.configuration(group);
            (motion.field(group, position[group.point.translation as usize]), position)
        });
        let fields: Vec<_> = fields.collect();
        for node in nodes {
            let Some((velocity, position)) = view.assembly.group_of(node).map(|group| &fields[group]) else {
                continue;
            };
            visit(node, velocity(position[node]));
        }
    }

    /// Sets the `field` at some followers.
    pub(in crate::solve) fn write(
        &self,
        view: &AssemblyView,
        field: &mut [PaddedVec3],
        nodes: impl Iterator<Item = usize>,
    ) {
        self.visit_velocities(view, nodes, |node, velocity| field[node] = velocity);
    }

    /// Sets it at all followers, and at the groups' points.
    pub(in crate::solve) fn write_followers(&self, view: &AssemblyView, field: &mut [PaddedVec3]) {
        for (motion, group) in self.motions.iter().zip(&view.assembly.parts.groups) {
            let position = view.configuration(group);
            let velocity = motion.field(group, position[group.point.translation as usize]);
            simd::vectorized(
                #[inline(always)]
                || {
                    group
                        .nodes
                        .iter()
                        .for_each(|&node| field[node as usize] = velocity(position[node as usize]))
                },
            );
            [field[group.point.translation as usize], field[group.point.rotation as usize]] =
                motion.of_point();
        }
    }

    /// Gives `visit` nodes with the impulse that their supports have exerted. Its free axes have no meaning.
    pub(in crate::solve) fn visit_reactions(
        &self,
        view: &AssemblyView,
        mut visit: impl FnMut(usize, PaddedVec3),
    ) {
        for (motion, group) in self.motions.iter().zip(&view.assembly.parts.groups) {
            let reaction = motion.reaction(group);
            for (half, node) in group.point.both().into_iter().enumerate() {
                visit(node as usize, reaction.fixed_rows::<3>(3 * half).into_owned().into());
            }
        }
        if !view.assembly.links.is_empty() {
            let held =
                view.solver().plain.iter().zip(&self.held).filter(|(_, held)| **held != PaddedVec3::ZERO);
            held.for_each(|(&(node, _), &held)| visit(node as usize, held * -1.0));
        }
    }

    /// The change of velocity per impulse at a `node` that moves with a `group`, apart from links.
    pub(in crate::solve) fn response_at(
        &self,
        view: &AssemblyView,
        group: usize,
        node: usize,
    ) -> Matrix3<f64> {
        let own = &view.assembly.parts.groups[group];
        let jacobian = own.jacobian(view.arm(own, node));
        jacobian * self.motions[group].response * jacobian.transpose()
    }

    /// For each group, an inverse mass for those of its followers that are among the `nodes`, which this rank owns. Each
    /// alone then responds at least as much as the group does to all of them together. All ranks call it together.
    pub(in crate::solve) fn split_masses(&self, view: &AssemblyView, nodes: &[u32]) -> Vec<PaddedVec3> {
        let groups = &view.assembly.parts.groups;
        let mut grams = vec![Matrix6::<f64>::zeros(); groups.len()];
        for own in
            nodes.chunk_by(|&a, &b| view.assembly.group_of(a as usize) == view.assembly.group_of(b as usize))
        {
            let Some(index) = view.assembly.group_of(own[0] as usize) else { continue };
            let (group, position) = (&groups[index], view.configuration(&groups[index]));
            grams[index] += GroupSums::of_followers(group, own, [position; 2], |_| 1.0).inertia(group);
        }
        view.comm.sum(bytemuck::cast_slice_mut(&mut grams));
        let of_group = |((group, motion), gram): ((&RigidGroup, &GroupMotion), Matrix6<f64>)| {
            // The fourth root of the trace of its fourth power is a close bound of a matrix's largest eigenvalue.
            let (product, turning) =
                (motion.response * gram, group.point.to_angle * group.free.fixed_rows::<3>(3));
            let bound = product.trace()
                * (product / product.trace().max(f64::MIN_POSITIVE)).pow(4).trace().max(0.0).powf(0.25);
            let moves = |axis: usize| {
                group.free[axis] > 0.0 || turning[(axis + 1) % 3] + turning[(axis + 2) % 3] > 0.0
            };
            PaddedVec3::from([0, 1, 2].map(|axis| if moves(axis) { bound } else { 0.0 }))
        };
        groups.iter().zip(&self.motions).zip(grams).map(of_group).collect()
    }
}
