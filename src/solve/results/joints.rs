//! The history's channels of the supports, of the obstacles' motions and of the assembly.

use std::fmt::Arguments;

use super::sample::{AXES, Sample};
use crate::simd::Vec3;
use crate::solve::discrete::{MotionKind, PrescribedMotion};

impl Sample<'_> {
    /// The force of each support, along each axis or along its normals.
    pub(super) fn reactions(&self, put: &mut impl FnMut(Arguments, f64)) {
        for (motion, impulse) in self.system.dofs.prescribed.iter().zip(&self.ledger.impulses.prescribed) {
            if let Some(name) =
                motion.support.as_ref().filter(|_| !matches!(motion.kind, MotionKind::Rotation { .. }))
            {
                put(format_args!("{name}.reaction_{}", motion.key()), impulse * self.rate);
            }
        }
    }

    /// How far the prescribed motion with this `index` has gone. A later stage may find its nodes elsewhere than it would
    /// put them, so a node is asked, except on several ranks, which have no stages.
    fn travel(&self, index: usize) -> f64 {
        match self.system.directions_of(index).next() {
            Some((node, direction)) if self.system.comm.is_serial() => {
                (self.motion.position[node] - self.system.reference[node]).xyz().dot(&direction)
            }
            _ => self.system.dofs.prescribed[index].displacement.at(self.clock.time, 1.0),
        }
    }

    /// The moment of each support about its reference point, or else about the middle of its nodes. Both move as the
    /// support does.
    pub(super) fn moments(&self, put: &mut impl FnMut(Arguments, f64)) {
        let (system, impulses, mut next) = (self.system, &self.ledger.impulses, 0);
        for motions in system.dofs.prescribed.chunk_by(|a, b| a.support == b.support) {
            let Some(name) = &motions[0].support else { break };
            let (indexed, mut center) = ((next..).zip(motions), motions[0].center.xyz());
            next += motions.len();
            if system.finite_strain {
                indexed
                    .clone()
                    .filter(|(_, motion)| matches!(motion.kind, MotionKind::Nodes))
                    .for_each(|(index, motion)| center[motion.axis] += self.travel(index));
            }
            let of_motion = |(index, motion): (usize, &PrescribedMotion)| match motion.kind {
                MotionKind::Nodes => Some(
                    (impulses.first_moments[index] - center * impulses.prescribed[index])
                        .cross(&Vec3::ith(motion.axis, 1.0)),
                ),
                MotionKind::Rotation { about, lever, .. } => {
                    Some(Vec3::ith(about, lever * impulses.prescribed[index]))
                }
                MotionKind::Translation => Some(Vec3::zeros()),
                MotionKind::Normal | MotionKind::Local => None,
            };
            if let Some(moment) = indexed.map(of_motion).sum::<Option<Vec3>>() {
                self.turning_axes().for_each(|(index, axis)| {
                    put(format_args!("{name}.moment_{axis}"), moment[index] * self.rate)
                });
            }
        }
    }

    /// The travel of each support and obstacle that moves, and the force or the moment that moves an obstacle.
    pub(super) fn driven_motions(&self, put: &mut impl FnMut(Arguments, f64)) {
        let motions = self.system.dofs.prescribed.iter().zip(&self.ledger.impulses.prescribed).enumerate();
        for (index, (motion, impulse)) in motions.filter(|(_, (motion, _))| !motion.displacement.is_zero()) {
            let (key, travel) = (motion.key(), f64::from(self.system.comm.is_root()) * self.travel(index));
            match (&motion.kind, &motion.support, &motion.obstacle) {
                (&MotionKind::Rotation { about, lever, .. }, _, Some(name)) => {
                    put(format_args!("{name}.{key}"), travel / lever);
                    put(format_args!("{name}.moment_{}", AXES[about]), impulse * lever * self.rate);
                }
                (MotionKind::Rotation { .. }, ..) | (_, None, None) => {}
                (_, Some(name), _) => put(format_args!("{name}.displacement_{key}"), travel),
                (_, _, Some(name)) => {
                    put(format_args!("{name}.displacement_{key}"), travel);
                    put(format_args!("{name}.reaction_{key}"), impulse * self.rate);
                }
            }
        }
    }

    /// The motions of the reference points, and the forces of the joints.
    pub(super) fn assembly(&self, put: &mut impl FnMut(Arguments, f64)) {
        let (system, position) = (self.system, self.motion.position);
        let (parts, once) = (&system.assembly.parts, f64::from(system.comm.is_root()));
        let axes = || system.geometry.translation_axes().map(|index| (index, AXES[index]));
        for point in &parts.points {
            let (name, node) = (&point.name, point.nodes.translation as usize);
            let (displacement, rotation) =
                (position[node] - system.reference[node], point.nodes.angle(position));
            axes().for_each(|(index, axis)| put(format_args!("{name}.u{axis}"), once * displacement[index]));
            self.turning_axes()
                .filter(|_| !point.is_free)
                .for_each(|(index, axis)| put(format_args!("{name}.r{axis}"), once * rotation[index]));
        }
        let mut forces = self.ledger.impulses.joints.iter().map(|impulse| impulse * self.rate);
        let mut next_force = || forces.next().unwrap_or_default();
        for tie in &parts.ties {
            let force = next_force();
            axes().for_each(|(index, axis)| put(format_args!("{}.force_{axis}", tie.name), force[index]));
            if tie.can_break() {
                put(format_args!("{}.intact", tie.name), once * tie.intact_share());
            }
        }
        for support in &parts.supports {
            let force = next_force();
            let is_normal = matches!(system.dofs.prescribed[support.motion].kind, MotionKind::Normal);
            axes().filter(|_| is_normal).for_each(|(index, axis)| {
                put(format_args!("{}.reaction_{axis}", support.name), force[index])
            });
        }
        for name in
            parts.bolts.iter().map(|bolt| &bolt.name).chain(parts.springs.iter().map(|spring| &spring.name))
        {
            put(format_args!("{name}.force"), next_force().x);
        }
    }
}
