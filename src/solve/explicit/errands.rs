//! The drift and the kick of a chunk's private nodes, done just before and after its elements. A large model's
//! fields then come from memory once a step instead of three times.
//!
//! The length of the next step is known only after all elements, so the kick takes it to be as it would be
//! without them. That is nearly always right, since the step changes in stairs; else the kick is taken again.

use std::ops::Range;

use super::tasks::{Forces, Inertia, Stroke, Task, Turn};
use crate::element::{self, NodeHook, Solids};
use crate::mesh::places_in;
use crate::simd::{self, PaddedVec3};

/// Where tasks must be cut, ascending.
pub(super) fn borders(solids: &Solids) -> Vec<usize> {
    solids.owners().flat_map(|(owned, private)| [private, owned.end]).collect()
}

/// Gives the errands all passes that they can take. Loads are found before the elements, from where the
/// `loaded` nodes are.
pub(super) fn assign(tasks: &mut [Task], solids: &Solids, loaded: &[u32]) {
    let mut rest = &mut *tasks;
    for (owned, private) in solids.owners() {
        for task in take(&mut rest, &owned).iter_mut().filter(|task| task.nodes.end <= private) {
            if !solids.reads_ahead() && places_in(loaded, &task.nodes).is_empty() {
                task.turns[0] = Turn::NodeHook;
            }
            task.turns[1] = Turn::NodeHook;
        }
    }
    for pass in 0..2 {
        let mut next = None;
        for task in tasks.iter_mut().rev().filter(|task| task.turns[pass] != Turn::NodeHook) {
            let later = next.replace(task.nodes.start);
            task.turns[pass] = later.map_or(Turn::ALL, |later| Turn::Apart(later - task.nodes.start));
        }
    }
}

/// Splits off the first tasks, which are those of a chunk's own nodes.
fn take<'a>(tasks: &mut &'a mut [Task], owned: &Range<usize>) -> &'a mut [Task] {
    let count = tasks.iter().take_while(|task| task.nodes.end <= owned.end).count();
    tasks.split_off_mut(..count).unwrap_or_default()
}

/// What is left of a step for the errands.
pub(super) struct Passes {
    /// The drift's step, and the span of the kick before.
    pub drift: [f64; 2],
    pub kick: Stroke,
}

/// What the errands of one update share.
pub(super) struct Orders<'a> {
    pub inertia: Inertia<'a>,
    pub velocity: &'a [PaddedVec3],
    /// Nodes in rising order, and their loads.
    pub loads: (&'a [u32], &'a [PaddedVec3]),
    /// Without them, errands only add the loads to the forces.
    pub passes: Option<&'a Passes>,
}

impl NodeHook for Orders<'_> {
    type Task = Task;

    fn start(task: &Task) -> usize {
        task.nodes.start
    }

    /// `force` still has the velocities of the step before.
    fn before_elements(
        &self,
        tasks: &mut [Task],
        first: usize,
        position: &mut [PaddedVec3],
        force: &[PaddedVec3],
    ) {
        let &Self { inertia, velocity, passes: Some(passes), .. } = self else { return };
        simd::vectorized(
            #[inline(always)]
            || {
                for task in tasks.iter_mut().filter(|task| task.turns[0] == Turn::NodeHook) {
                    let own = task.nodes.start - first..task.nodes.end - first;
                    task.drift(
                        inertia.counted,
                        (passes.drift, Turn::NodeHook),
                        &force[own.clone()],
                        velocity,
                        &mut position[own],
                    );
                }
            },
        );
    }

    fn after_elements(
        &self,
        tasks: &mut [Task],
        first: usize,
        sums: &mut [PaddedVec3],
        force: &mut [PaddedVec3],
    ) {
        let &Self { inertia, velocity, loads: (loaded, loads), passes } = self;
        let mut kicked = 0;
        simd::vectorized(
            #[inline(always)]
            || {
                let slots = places_in(loaded, &(first..first + sums.len()));
                for (&node, &load) in loaded[slots.clone()].iter().zip(&loads[slots]) {
                    sums[node as usize - first] -= load;
                }
                let Some(passes) = passes else { return };
                for task in tasks.iter_mut().take_while(|task| task.turns[1] == Turn::NodeHook) {
                    let own = kicked..task.nodes.end - first;
                    kicked = own.end;
                    task.kick(
                        inertia,
                        &passes.kick,
                        Forces::Sums(&mut sums[own.clone()]),
                        velocity,
                        &mut force[own],
                    );
                }
            },
        );
        element::negate(&mut sums[kicked..], &mut force[kicked..]);
    }
}
