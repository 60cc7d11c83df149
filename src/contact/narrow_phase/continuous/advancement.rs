//! The time of impact of one pair, by conservative advancement.
//!
//! The plane between the closest points separates the two primitives. Neither can reach the other sooner than their
//! fastest nodes close the distance across that plane, so the pair is advanced by that time, again and again.

use super::inset_pair::{InsetPair, PairVectors, Separation};
use crate::contact::tolerances::continuous::{ADVANCEMENT_TARGET, MAX_ADVANCEMENTS, ZERO_DISTANCE};
use crate::simd::Vec3;

/// The separation at which a pair first comes nearer than `impact_distance`, while its nodes move by `displacements`
/// along straight lines. `start` is its present separation.
pub(super) fn first_impact(
    pair: &InsetPair,
    start: Separation,
    displacements: &[Vec3],
    impact_distance: f64,
) -> Option<Separation> {
    let (first, second) = displacements.split_at(pair.first_count());
    let relative = || first.iter().flat_map(|own| second.iter().map(move |other| other - own));
    let rise = pair.slope() * relative().map(|motion| motion.norm_squared()).fold(0.0, f64::max).sqrt();
    // The time is a share of the step.
    let (mut time, mut separation) = (0.0, start);
    for _ in 0..MAX_ADVANCEMENTS {
        let Separation { distance, normal, .. } = separation;
        if distance < ZERO_DISTANCE * pair.clearance {
            return None;
        }
        if distance < impact_distance && pair.is_first_touch(&separation) {
            return Some(separation);
        }
        let closing = rise + relative().map(|motion| motion.dot(&normal)).fold(f64::MIN, f64::max);
        if time >= 1.0 || distance - closing * (1.0 - time) >= impact_distance || closing <= 0.0 {
            return None;
        }
        time = (time + (distance - ADVANCEMENT_TARGET * impact_distance.min(distance)) / closing).min(1.0);
        let points: PairVectors =
            pair.points.iter().zip(displacements).map(|(point, motion)| point + motion * time).collect();
        separation = pair.separation(&points);
    }
    pair.is_first_touch(&separation).then_some(separation)
}
