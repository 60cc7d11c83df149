//! The loops of a step over all nodes of a task, two nodes at a time.
//!
//! An odd last node is taken twice, the second time without mass.

use pulp::{Simd, WithSimd};

use crate::contact::Bounds;
use crate::simd::{self, Node, Twin};

/// How many nodes ahead a pass over all tasks asks for its fields. They must be there when the next task starts.
pub(super) const FAR_NODES: usize = 320;

/// What a pass finds. `sums` are the momentum and what else it sums.
pub(super) struct Found {
    pub velocities: Bounds,
    pub sums: [Node; 2],
}

struct Finding<S> {
    /// One box for both nodes, or a kick would run out of registers.
    velocities: Bounds,
    sums: [Twin<S>; 2],
}

impl<S: Simd> Finding<S> {
    #[inline(always)]
    fn new() -> Self {
        Self { velocities: Bounds::EMPTY, sums: [Twin::spread([0.0; 2]); 2] }
    }

    /// `other` is summed times the mass.
    #[inline(always)]
    fn add(&mut self, mass: [f64; 2], velocity: Twin<S>, other: Twin<S>) {
        let [first, second] = velocity.nodes();
        self.velocities = self.velocities.merge(Bounds { low: first.min(second), high: first.max(second) });
        let mass = Twin::spread(mass);
        self.sums = [self.sums[0].plus(mass, velocity), self.sums[1].plus(mass, other)];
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
    pub ahead: &'a mut [Node],
    /// If it is given, the forces are minus these instead, which are left at zero.
    pub sums: Option<&'a mut [Node]>,
    /// How many nodes ahead to ask for the fields.
    pub lead: usize,
    pub behind: &'a [Node],
    pub mass: &'a [f64],
    pub counted: &'a [f64],
    pub keep: f64,
    pub fall: Node,
    pub gain: f64,
}

impl WithSimd for Kick<'_> {
    type Output = Found;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Found {
        let Self { ahead, sums, lead, behind, mass, counted, keep, fall, gain } = self;
        let (keep, fall, mut finding) = (Twin::<S>::spread([keep; 2]), Twin::of([fall; 2]), Finding::new());
        macro_rules! kick {
            ($force:expr, $behind:expr, $mass:expr, $counted:expr) => {{
                let (behind, gains) = (Twin::of($behind), Twin::spread([gain / $mass[0], gain / $mass[1]]));
                let new = fall.plus(keep, behind).plus(gains, $force);
                finding.add($counted, new, new * behind);
                new.nodes()
            }};
        }
        let ((pairs, odd), masses) =
            (ahead.as_chunks_mut(), mass.as_chunks().0.iter().zip(counted.as_chunks().0));
        let (last, far) = (2 * pairs.len(), lead.max(FAR_NODES));
        let (all, mut force) = (pairs.iter_mut().zip(behind.as_chunks().0).zip(masses), None);
        if let Some((sums, odd)) = sums.map(<[Node]>::as_chunks_mut) {
            for (((ahead, behind), (mass, counted)), sum) in all.zip(sums) {
                prefetch(sum, lead);
                prefetch(ahead, lead);
                prefetch(behind, lead);
                prefetch(mass, far);
                *ahead = kick!(Twin::of(std::mem::take(sum)).negated(), *behind, mass, *counted);
            }
            if let [sum] = odd {
                force = Some(Twin::of([std::mem::take(sum); 2]).negated());
            }
        } else {
            for ((ahead, behind), (mass, counted)) in all {
                prefetch(ahead, lead);
                prefetch(behind, lead);
                prefetch(mass, far);
                *ahead = kick!(Twin::of(*ahead), *behind, mass, *counted);
            }
        }
        if let [ahead] = odd {
            let force = force.unwrap_or(Twin::of([*ahead; 2]));
            *ahead = kick!(force, [behind[last]; 2], [mass[last]; 2], [counted[last], 0.0])[0];
        }
        finding.found()
    }
}

/// The sums of [`Kick`] alone.
pub(super) struct Recount<'a> {
    pub ahead: &'a [Node],
    pub behind: &'a [Node],
    pub counted: &'a [f64],
}

impl WithSimd for Recount<'_> {
    type Output = Found;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Found {
        let (Self { ahead, behind, counted }, mut finding) = (self, Finding::<S>::new());
        let (pairs, odd) = ahead.as_chunks();
        for ((ahead, behind), counted) in pairs.iter().zip(behind.as_chunks().0).zip(counted.as_chunks().0) {
            finding.add(*counted, Twin::of(*ahead), Twin::of(*ahead) * Twin::of(*behind));
        }
        if let &[ahead] = odd {
            let last = 2 * pairs.len();
            finding.add([counted[last], 0.0], Twin::of([ahead; 2]), Twin::of([ahead * behind[last]; 2]));
        }
        finding.found()
    }
}

/// Moves the nodes by `velocity` for `step`. Also sums the product of the new position and the `counted` mass.
pub(super) struct Drift<'a> {
    pub position: &'a mut [Node],
    pub velocity: &'a [Node],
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
        let (step, (pairs, odd)) = (Twin::<S>::spread([step; 2]), position.as_chunks_mut());
        for ((position, velocity), counted) in
            pairs.iter_mut().zip(velocity.as_chunks().0).zip(counted.as_chunks().0)
        {
            prefetch(position, lead);
            prefetch(velocity, lead);
            prefetch(counted, lead.max(FAR_NODES));
            let new = Twin::of(*position).plus(step, Twin::of(*velocity));
            finding.add(*counted, Twin::of(*velocity), new);
            *position = new.nodes();
        }
        if let [position] = odd {
            let last = 2 * pairs.len();
            let new = Twin::of([*position; 2]).plus(step, Twin::of([velocity[last]; 2]));
            finding.add([counted[last], 0.0], Twin::of([velocity[last]; 2]), new);
            *position = new.nodes()[0];
        }
        finding.found()
    }
}
