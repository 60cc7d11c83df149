//! Split impulses: multipliers first stop the closing of their gaps, and only then remove what gap or overlap is left.
//!
//! The next kick starts from the first part alone. The sweeps leave a small error in each step, most of all between a
//! heavy and a light body. If the impulse that corrects it were carried on as well, it would act long after the error
//! was gone, and feed a vibration.

use super::sweep::ActiveSet;
use crate::contact::constraint::ConstraintBatch;
use crate::simd::{BATCH_LEN, F64x8};

/// Keeps the rows' present impulses as the force that the next kick starts from, and adds their push-out to their
/// laws. Those whose push-out speed is above `least_speed` become active.
pub(super) fn begin_push_out(
    batches: &mut [ConstraintBatch],
    span: f64,
    least_speed: f64,
    active_set: &mut ActiveSet,
) {
    for batch in batches {
        let (rows, mut lanes) = (&mut batch.rows, 0);
        for axis in 0..3 {
            let impulse = |lane: usize| {
                batch.normal[axis].0[lane] * rows.normal_impulse.0[lane]
                    + rows.tangential_impulse[axis].0[lane]
            };
            batch.starting_force[axis] = F64x8(std::array::from_fn(|lane| impulse(lane) / span));
        }
        for lane in 0..BATCH_LEN {
            rows.base.0[lane] += rows.slope.0[lane] * rows.push_out_speed.0[lane];
            lanes |= u8::from(rows.push_out_speed.0[lane].abs() > least_speed) << lane;
        }
        active_set.activate(batch, lanes & batch.occupied);
    }
}
