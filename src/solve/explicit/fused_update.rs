//! The drift and the kick of a chunk's private nodes, fused with its elements: done just before and just after them.
//! A large model's fields then come from memory once a step instead of three times.
//!
//! The length of the next step is known only after all elements, so the fused kick guesses that the stable step
//! stays. That is nearly always right, since it changes with hysteresis; else the kick is taken again.

use std::ops::Range;

use super::nodal_loads::NodalLoads;
use super::node_ranges::{DriftTimes, ForceSource, Inertia, NodeRange, PassTiming, VelocityUpdate};
use crate::element::{self, NodeHook, Solids};
use crate::mesh::indices_in;
use crate::simd::{self, PaddedVec3};

/// Where node ranges must end, ascending: after each chunk's private nodes, and after all its own.
pub(super) fn borders(elements: &Solids) -> Vec<usize> {
    elements.chunk_nodes().flat_map(|(owned, private)| [private, owned.end]).collect()
}

/// Fuses every pass that can be. A `loaded` node must drift earlier, since pressures are found from its position
/// before the elements run.
pub(super) fn assign(ranges: &mut [NodeRange], elements: &Solids, loaded: &[u32]) {
    let mut rest = &mut *ranges;
    for (owned, private) in elements.chunk_nodes() {
        for range in take_within(&mut rest, &owned).iter_mut().filter(|range| range.nodes.end <= private) {
            if !elements.reads_all_positions_first() && indices_in(loaded, &range.nodes).is_empty() {
                range.drift_timing = PassTiming::Fused;
            }
            range.kick_timing = PassTiming::Fused;
        }
    }
    set_leads(ranges.iter_mut().map(|range| (range.nodes.start, &mut range.drift_timing)));
    set_leads(ranges.iter_mut().map(|range| (range.nodes.start, &mut range.kick_timing)));
}

/// Tells each range whose pass is not fused how far ahead the next such range starts.
fn set_leads<'a>(passes: impl DoubleEndedIterator<Item = (usize, &'a mut PassTiming)>) {
    let mut next = None;
    for (start, timing) in passes.rev().filter(|(_, timing)| **timing != PassTiming::Fused) {
        *timing =
            next.replace(start).map_or(PassTiming::UNFUSED, |later| PassTiming::Separate(later - start));
    }
}

/// Splits off the first ranges, which are those of the nodes that a chunk owns.
fn take_within<'a>(ranges: &mut &'a mut [NodeRange], owned: &Range<usize>) -> &'a mut [NodeRange] {
    let count = ranges.iter().take_while(|range| range.nodes.end <= owned.end).count();
    ranges.split_off_mut(..count).unwrap_or_default()
}

/// The drift and the guessed kick of the fused nodes.
pub(super) struct FusedPasses {
    pub drift: DriftTimes,
    pub kick: VelocityUpdate,
}

/// The work on each chunk's nodes around its elements.
pub(super) struct FusedUpdate<'a> {
    pub inertia: Inertia<'a>,
    /// The velocities of the drift, which are v_old to the kick.
    pub velocity: &'a [PaddedVec3],
    pub loads: &'a NodalLoads,
    /// Without passes, the loads are only added to the forces.
    pub passes: Option<&'a FusedPasses>,
}

impl NodeHook for FusedUpdate<'_> {
    type Task = NodeRange;

    fn start(range: &NodeRange) -> usize {
        range.nodes.start
    }

    /// Drifts the fused nodes. `force` still holds the velocities of the step before.
    fn before_elements(
        &self,
        ranges: &mut [NodeRange],
        first: usize,
        position: &mut [PaddedVec3],
        force: &[PaddedVec3],
    ) {
        let &Self { inertia, velocity, passes: Some(passes), .. } = self else { return };
        simd::vectorized(
            #[inline(always)]
            || {
                for range in ranges.iter_mut().filter(|range| range.drift_timing == PassTiming::Fused) {
                    let own = range.nodes.start - first..range.nodes.end - first;
                    range.drift(
                        inertia.owned_mass,
                        (passes.drift, PassTiming::Fused),
                        &force[own.clone()],
                        velocity,
                        &mut position[own],
                    );
                }
            },
        );
    }

    /// Adds the loads, kicks the fused nodes, and leaves the forces of the others in `force`.
    fn after_elements(
        &self,
        ranges: &mut [NodeRange],
        first: usize,
        sums: &mut [PaddedVec3],
        force: &mut [PaddedVec3],
    ) {
        let &Self { inertia, velocity, loads, passes } = self;
        let mut kicked = 0;
        simd::vectorized(
            #[inline(always)]
            || {
                let slots = indices_in(&loads.nodes, &(first..first + sums.len()));
                for (&node, &load) in loads.nodes[slots.clone()].iter().zip(&loads.forces[slots]) {
                    sums[node as usize - first] -= load;
                }
                let Some(passes) = passes else { return };
                for range in ranges.iter_mut().take_while(|range| range.kick_timing == PassTiming::Fused) {
                    let own = kicked..range.nodes.end - first;
                    kicked = own.end;
                    range.kick(
                        inertia,
                        &passes.kick,
                        ForceSource::ChunkSums(&mut sums[own.clone()]),
                        velocity,
                        &mut force[own],
                    );
                }
            },
        );
        element::move_negated(&mut sums[kicked..], &mut force[kicked..]);
    }
}
