//! Brings the geometry of the persistent constraints up to date, a batch at a time.

use std::marker::PhantomData;

use pulp::{Simd, WithSimd};

use super::context::DetectionContext;
use crate::contact::constraint::{
    Constraint, ConstraintBatch, PersistentConstraints, prefetch_batches, transport_friction_force,
};
use crate::contact::options::FrictionLaw;
use crate::simd::tensor::V3;
use crate::simd::{self, BATCH_LEN, F64x8, LaneGroup, Lanes, Real, Vec3};

/// The new geometry of a group of lanes.
pub(super) struct TrackedLanes<R> {
    /// A bit for each lane whose vertex is still on its face or obstacle.
    pub on_target: u8,
    pub gap: R,
    pub normal: V3<R>,
    pub tangent: V3<R>,
    /// The shape functions of a face's corners. A batch on an obstacle ignores them.
    pub weights: [R; 4],
}

/// The geometry of one kind of persistent constraint. Its methods are part of a SIMD kernel, and must be inlined.
pub(super) trait LaneTracker {
    /// Fills any cache that [`Self::track`] reads in the batch at `index`.
    #[inline(always)]
    fn prepare(_context: &DetectionContext, _persistent: &mut PersistentConstraints, _index: usize) {}

    /// The geometry of some lanes of a batch that is not empty, at the present positions.
    fn track<S: Simd>(
        group: LaneGroup<S>,
        context: &DetectionContext,
        persistent: &PersistentConstraints,
        batch: &ConstraintBatch,
    ) -> TrackedLanes<Lanes<S>>;
}

/// Moves the persistent constraints along their faces or obstacles. Those that leave them, or are no longer needed,
/// are put in `lost` with their old geometry, sorted by vertex.
pub(super) fn track_persistent<T: LaneTracker>(
    context: &DetectionContext,
    persistent: &mut PersistentConstraints,
    lost: &mut Vec<Constraint>,
) {
    if persistent.own_batches().is_empty() {
        return;
    }
    if context.is_stepping() {
        simd::dispatch(TrackingKernel { persistent, context, lost, tracker: PhantomData::<T> });
    } else {
        // After a jump, the old geometry is no guess of the new.
        lost.extend(
            (0..BATCH_LEN * persistent.own_batches().len()).filter_map(|slot| persistent.remove(slot)),
        );
    }
    lost.sort_unstable_by_key(|constraint| constraint.key.first);
    if context.review_idle {
        persistent.compact();
    }
    persistent.trim();
    if context.update_areas {
        persistent.update_areas(|vertex, normal| context.tributary_area(vertex, normal));
    }
}

struct TrackingKernel<'a, T> {
    persistent: &'a mut PersistentConstraints,
    context: &'a DetectionContext<'a>,
    lost: &'a mut Vec<Constraint>,
    tracker: PhantomData<T>,
}

impl<T: LaneTracker> WithSimd for TrackingKernel<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (Self { persistent, context, lost, .. }, zero) = (self, Lanes::<S>::of(0.0));
        let is_elastoplastic = context.interface.options.friction_law != FrictionLaw::Coulomb;
        simd::align_stack();
        for index in 0..persistent.own_batches().len() {
            prefetch_batches(
                persistent.own_batches(),
                index,
                ConstraintBatch::LINES,
                [context.motion.position],
            );
            T::prepare(context, persistent, index);
            for group in persistent.batches[index].groups::<S>() {
                let batch = &persistent.batches[index];
                if batch.occupied == 0 {
                    break;
                }
                let TrackedLanes { on_target, gap, normal, tangent, weights } =
                    T::track(group, context, persistent, batch);
                // A constraint is needed while it is loaded or within the activation distance.
                let needed = group.ones(group.get(&batch.status))
                    | !group.ones(gap - Lanes::of(context.motion.activation_distance));
                let staying = batch.occupied & on_target & needed;
                let leaving = batch.occupied & group.lanes() & !staying;
                if leaving != 0 {
                    std::hint::cold_path();
                    lost.extend(
                        simd::ones(leaving).filter_map(|lane| persistent.remove(index * BATCH_LEN + lane)),
                    );
                }

                // The vertex's weight is 1 in an occupied lane. Vacant lanes keep their zeros.
                let batch = &mut persistent.batches[index];
                let occupied = group.get(&batch.weights[0]);
                if let [_, a, b, c, d] = &mut batch.weights[..] {
                    for (line, weight) in [a, b, c, d].into_iter().zip(weights) {
                        group.set(line, occupied.if_positive(-weight, zero));
                    }
                }
                if is_elastoplastic {
                    transport_friction_forces(group, batch, staying, [normal, tangent]);
                }
                group.set(&mut batch.gap, occupied.if_positive(gap, zero));
                group.set_vector(&mut batch.normal, normal.or_zero(occupied));
            }
        }
    }
}

/// Turns the stored friction forces of some `lanes` into a new frame, and stores its tangent.
#[inline(always)]
fn transport_friction_forces<S: Simd>(
    group: LaneGroup<S>,
    batch: &mut ConstraintBatch,
    lanes: u8,
    [new_normal, new_tangent]: [V3<Lanes<S>>; 2],
) {
    let ([mut normal, mut tangent], cold) = ([[F64x8::default(); 3]; 2], &mut *batch.cold);
    group.set_vector(&mut normal, new_normal);
    group.set_vector(&mut tangent, new_tangent);
    for lane in simd::ones(lanes) {
        let [force, from, to, old, new] =
            [&cold.friction_force, &batch.normal, &normal, &cold.tangent, &tangent]
                .map(|lines| F64x8::vector(lines, lane));
        if force != Vec3::zeros() {
            let turned = transport_friction_force(force, [from, to], Some([old, new]));
            F64x8::set_vector(&mut cold.friction_force, lane, turned);
        }
        F64x8::set_vector(&mut cold.tangent, lane, new);
    }
}
