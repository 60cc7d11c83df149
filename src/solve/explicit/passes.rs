//! The loops of a step over all nodes of a task, two nodes at a time.
//!
//! An odd last node is taken twice, the second time without mass.

use pulp::{Simd, WithSimd};

use crate::contact::Aabb;
use crate::simd::{self, NodePair, PaddedVec3};

/// How many nodes ahead a pass over all tasks asks for its fields. They must be there when the next task starts.
pub(super) const FAR_NODES: usize = 320;

/// What a pass finds. `sums` are the momentum and what else it sums.
pub(super) struct Found {
    pub velocities: Aabb,
    pub sums: [PaddedVec3; 2],
}

struct Finding<S> {
    /// One box for both nodes, or a kick would run out of registers.
    velocities: Aabb,
    sums: [NodePair<S>; 2],
}

impl<S: Simd> Finding<S> {
    #[inline(always)]
    fn new() -> Self {
        Self { velocities: Aabb::EMPTY, sums: [NodePair::spread([0.0; 2]); 2] }
    }

    /// `other` is summed times the mass.
    #[inline(always)]
    fn add(&mut self, mass: [f64; 2], velocity: NodePair<S>, other: NodePair<S>) {
        let [first, second] = velocity.nodes();
        self.velocities = self.velocities.merge(Aabb { low: first.min(second), high: first.max(second) });
        let mass = NodePair::spread(mass);
        self.sums = [self.sums[0].add_product(mass, velocity), self.sums[1].add_product(mass, other)];
    }

    #[inline(always)]
    fn found(self) -> Found {
        Found { velocities: self.velocities, sums: [self.sums[0].sum(), self.sums[1].sum()] }
    }
}

#[inline(always)]
fn prefetch<T>(pair: &[T; 2], lead: usize) {
    simd::prefetch(pair.as_ptr().wrapping_add(lead));
}

/// Turns the forces in `ahead` into velocities: `keep * behind + fall + gain * force / mass`. Also sums the
/// product of both velocities and the `counted` mass.
pub(super) struct Kick<'a> {
    pub ahead: &'a mut [PaddedVec3],
    /// If it is given, the forces are minus these instead, which are left at zero.
    pub sums: Option<&'a mut [PaddedVec3]>,
    /// How many nodes ahead to ask for the fields.
    pub lead: usize,
    pub behind: &'a [PaddedVec3],
    pub mass: &'a [f64],
    pub counted: &'a [f64],
    pub keep: f64,
    pub fall: PaddedVec3,
    pub gain: f64,
}

impl WithSimd for Kick<'_> {
    type Output = Found;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Found {
        let Self { ahead, sums, lead, behind, mass, counted, keep, fall, gain } = self;
        let (keep, fall, mut finding) =
            (NodePair::<S>::spread([keep; 2]), NodePair::of([fall; 2]), Finding::new());
        macro_rules! kick {
            ($force:expr, $behind:expr, $mass:expr, $counted:expr) => {{
                let (behind, gains) =
                    (NodePair::of($behind), NodePair::spread([gain / $mass[0], gain / $mass[1]]));
                let new = fall.add_product(keep, behind).add_product(gains, $force);
                finding.add($counted, new, new * behind);
                new.nodes()
            }};
        }
        let ((pairs, odd), masses) =
            (ahead.as_chunks_mut(), mass.as_chunks().0.iter().zip(counted.as_chunks().0));
        let (last, far) = (2 * pairs.len(), lead.max(FAR_NODES));
        let (all, mut force) = (pairs.iter_mut().zip(behind.as_chunks().0).zip(masses), None);
        if let Some((sums, odd)) = sums.map(<[PaddedVec3]>::as_chunks_mut) {
            for (((ahead, behind), (mass, counted)), sum) in all.zip(sums) {
                prefetch(sum, lead);
                prefetch(ahead, lead);
                prefetch(behind, lead);
                prefetch(mass, far);
                *ahead = kick!(NodePair::of(std::mem::take(sum)).negated(), *behind, mass, *counted);
            }
            if let [sum] = odd {
                force = Some(NodePair::of([std::mem::take(sum); 2]).negated());
            }
        } else {
            for ((ahead, behind), (mass, counted)) in all {
                prefetch(ahead, lead);
                prefetch(behind, lead);
                prefetch(mass, far);
                *ahead = kick!(NodePair::of(*ahead), *behind, mass, *counted);
            }
        }
        if let [ahead] = odd {
            let force = force.unwrap_or(NodePair::of([*ahead; 2]));
            *ahead = kick!(force, [behind[last]; 2], [mass[last]; 2], [counted[last], 0.0])[0];
        }
        finding.found()
    }
}

/// The sums of [`Kick`] alone.
pub(super) struct Recount<'a> {
    pub ahead: &'a [PaddedVec3],
    pub behind: &'a [PaddedVec3],
    pub counted: &'a [f64],
}

impl WithSimd for Recount<'_> {
    type Output = Found;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Found {
        let (Self { ahead, behind, counted }, mut finding) = (self, Finding::<S>::new());
        let (pairs, odd) = ahead.as_chunks();
        for ((ahead, behind), counted) in pairs.iter().zip(behind.as_chunks().0).zip(counted.as_chunks().0) {
            finding.add(*counted, NodePair::of(*ahead), NodePair::of(*ahead) * NodePair::of(*behind));
        }
        if let &[ahead] = odd {
            let last = 2 * pairs.len();
            finding.add(
                [counted[last], 0.0],
                NodePair::of([ahead; 2]),
                NodePair::of([ahead * behind[last]; 2]),
            );
        }
        finding.found()
    }
}

/// Moves the nodes by `velocity` for `step`. Also sums the product of the new position and the `counted` mass.
pub(super) struct Drift<'a> {
    pub position: &'a mut [PaddedVec3],
    pub velocity: &'a [PaddedVec3],
    pub counted: &'a [f64],
    pub step: f64,
    /// As in [`Kick`].
    pub lead: usize,
}

impl WithSimd for Drift<'_> {
    type Output = Found;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Found {
        let (Self { position, velocity, counted, step, lead }, mut finding) = (self, Finding::new());
        let (step, (pairs, odd)) = (NodePair::<S>::spread([step; 2]), position.as_chunks_mut());
        for ((position, velocity), counted) in
            pairs.iter_mut().zip(velocity.as_chunks().0).zip(counted.as_chunks().0)
        {
            prefetch(position, lead);
            prefetch(velocity, lead);
            prefetch(counted, lead.max(FAR_NODES));
            let new = NodePair::of(*position).add_product(step, NodePair::of(*velocity));
            finding.add(*counted, NodePair::of(*velocity), new);
            *position = new.nodes();
        }
        if let [position] = odd {
            let last = 2 * pairs.len();
            let new = NodePair::of([*position; 2]).add_product(step, NodePair::of([velocity[last]; 2]));
            finding.add([counted[last], 0.0], NodePair::of([velocity[last]; 2]), new);
            *position = new.nodes()[0];
        }
        finding.found()
    }
}
