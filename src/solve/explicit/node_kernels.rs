//! The inner loops of the kick and the drift over a range of nodes, two nodes at a time.
//!
//! An odd last node is taken twice, the second time without mass.

use pulp::{Simd, WithSimd};

use crate::contact::Aabb;
use crate::simd::{self, NodePair, PaddedVec3};

/// How many nodes ahead a pass over all ranges prefetches its fields. They must be there when the next range starts.
pub(super) const FAR_NODES: usize = 320;

/// The box of a pass's velocities, and two sums by mass: the momentum, and the one that its kernel names.
pub(super) struct PassSums {
    pub velocities: Aabb,
    pub sums: [PaddedVec3; 2],
}

struct PassAccumulator<S> {
    /// One box for both nodes, or a kick would run out of registers.
    velocities: Aabb,
    sums: [NodePair<S>; 2],
}

impl<S: Simd> PassAccumulator<S> {
    #[inline(always)]
    fn new() -> Self {
        Self { velocities: Aabb::EMPTY, sums: [NodePair::splat([0.0; 2]); 2] }
    }

    /// Adds two nodes: m `velocity` to the first sum, and m `other` to the second.
    #[inline(always)]
    fn add(&mut self, mass: [f64; 2], velocity: NodePair<S>, other: NodePair<S>) {
        let [first, second] = velocity.nodes();
        self.velocities = self.velocities.merge(Aabb { low: first.min(second), high: first.max(second) });
        let mass = NodePair::splat(mass);
        self.sums = [self.sums[0].add_product(mass, velocity), self.sums[1].add_product(mass, other)];
    }

    #[inline(always)]
    fn finish(self) -> PassSums {
        PassSums { velocities: self.velocities, sums: [self.sums[0].sum(), self.sums[1].sum()] }
    }
}

#[inline(always)]
fn prefetch<T>(pair: &[T; 2], lead: usize) {
    simd::prefetch(pair.as_ptr().wrapping_add(lead));
}

/// Turns the forces f in `v_new` into the velocities `decay * v_old + gravity_gain + gain * f / mass`. Its second sum
/// is that of m v_old v_new.
pub(super) struct KickKernel<'a> {
    pub v_new: &'a mut [PaddedVec3],
    /// A chunk's sums of internal forces less loads. If given, f is minus these instead, and they are left at zero.
    pub sums: Option<&'a mut [PaddedVec3]>,
    /// How many nodes ahead to prefetch the fields.
    pub lead: usize,
    pub v_old: &'a [PaddedVec3],
    pub mass: &'a [f64],
    pub owned_mass: &'a [f64],
    pub decay: f64,
    pub gravity_gain: PaddedVec3,
    pub gain: f64,
}

impl WithSimd for KickKernel<'_> {
    type Output = PassSums;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> PassSums {
        let Self { v_new, sums, lead, v_old, mass, owned_mass, decay, gravity_gain, gain } = self;
        let (decay, gravity_gain, mut accumulator) =
            (NodePair::<S>::splat([decay; 2]), NodePair::of([gravity_gain; 2]), PassAccumulator::new());
        macro_rules! kick {
            ($force:expr, $v_old:expr, $mass:expr, $owned_mass:expr) => {{
                let (v_old, gains) =
                    (NodePair::of($v_old), NodePair::splat([gain / $mass[0], gain / $mass[1]]));
                let new = gravity_gain.add_product(decay, v_old).add_product(gains, $force);
                accumulator.add($owned_mass, new, new * v_old);
                new.nodes()
            }};
        }
        let ((pairs, odd), masses) =
            (v_new.as_chunks_mut(), mass.as_chunks().0.iter().zip(owned_mass.as_chunks().0));
        let (last, far) = (2 * pairs.len(), lead.max(FAR_NODES));
        let (all, mut force) = (pairs.iter_mut().zip(v_old.as_chunks().0).zip(masses), None);
        if let Some((sums, odd)) = sums.map(<[PaddedVec3]>::as_chunks_mut) {
            for (((v_new, v_old), (mass, owned_mass)), sum) in all.zip(sums) {
                prefetch(sum, lead);
                prefetch(v_new, lead);
                prefetch(v_old, lead);
                prefetch(mass, far);
                *v_new = kick!(NodePair::of(std::mem::take(sum)).negated(), *v_old, mass, *owned_mass);
            }
            if let [sum] = odd {
                force = Some(NodePair::of([std::mem::take(sum); 2]).negated());
            }
        } else {
            for ((v_new, v_old), (mass, owned_mass)) in all {
                prefetch(v_new, lead);
                prefetch(v_old, lead);
                prefetch(mass, far);
                *v_new = kick!(NodePair::of(*v_new), *v_old, mass, *owned_mass);
            }
        }
        if let [v_new] = odd {
            let force = force.unwrap_or(NodePair::of([*v_new; 2]));
            *v_new = kick!(force, [v_old[last]; 2], [mass[last]; 2], [owned_mass[last], 0.0])[0];
        }
        accumulator.finish()
    }
}

/// Finds the sums of [`KickKernel`] for velocities that are already there.
pub(super) struct MomentumKernel<'a> {
    pub v_new: &'a [PaddedVec3],
    pub v_old: &'a [PaddedVec3],
    pub owned_mass: &'a [f64],
}

impl WithSimd for MomentumKernel<'_> {
    type Output = PassSums;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> PassSums {
        let (Self { v_new, v_old, owned_mass }, mut accumulator) = (self, PassAccumulator::<S>::new());
        let (pairs, odd) = v_new.as_chunks();
        for ((v_new, v_old), owned_mass) in
            pairs.iter().zip(v_old.as_chunks().0).zip(owned_mass.as_chunks().0)
        {
            accumulator.add(*owned_mass, NodePair::of(*v_new), NodePair::of(*v_new) * NodePair::of(*v_old));
        }
        if let &[v_new] = odd {
            let last = 2 * pairs.len();
            accumulator.add(
                [owned_mass[last], 0.0],
                NodePair::of([v_new; 2]),
                NodePair::of([v_new * v_old[last]; 2]),
            );
        }
        accumulator.finish()
    }
}

/// Moves the nodes by `velocity` for `step`. Its second sum is that of m x at the new positions.
pub(super) struct DriftKernel<'a> {
    pub position: &'a mut [PaddedVec3],
    pub velocity: &'a [PaddedVec3],
    pub owned_mass: &'a [f64],
    pub step: f64,
    /// How many nodes ahead to prefetch the fields.
    pub lead: usize,
}

impl WithSimd for DriftKernel<'_> {
    type Output = PassSums;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> PassSums {
        let (Self { position, velocity, owned_mass, step, lead }, mut accumulator) =
            (self, PassAccumulator::new());
        let (step, (pairs, odd)) = (NodePair::<S>::splat([step; 2]), position.as_chunks_mut());
        for ((position, velocity), owned_mass) in
            pairs.iter_mut().zip(velocity.as_chunks().0).zip(owned_mass.as_chunks().0)
        {
            prefetch(position, lead);
            prefetch(velocity, lead);
            prefetch(owned_mass, lead.max(FAR_NODES));
            let new = NodePair::of(*position).add_product(step, NodePair::of(*velocity));
            accumulator.add(*owned_mass, NodePair::of(*velocity), new);
            *position = new.nodes();
        }
        if let [position] = odd {
            let last = 2 * pairs.len();
            let new = NodePair::of([*position; 2]).add_product(step, NodePair::of([velocity[last]; 2]));
            accumulator.add([owned_mass[last], 0.0], NodePair::of([velocity[last]; 2]), new);
            *position = new.nodes()[0];
        }
        accumulator.finish()
    }
}
