//! Finds all contact impulses of one kick by projected Gauss-Seidel, warm started and in a fixed order.
//! Every impulse has its reaction, so momentum is conserved however far the sweeps have converged.

use std::ops::Range;

use rayon::prelude::*;

use super::batch::{Nodes, Term};
use super::impulse::{Horizon, Kick};
use super::rows::{Pass, Rows, Setting};
use crate::contact::detection::Block;
use crate::contact::{Constraint, Contacts, Resultant};
use crate::simd::{self, EIGHT, Line, Node, Vec3};

const MOST_SWEEPS: usize = 30;
/// A round sweeps, augments, lets in the constraints that have closed, and reconciles. More are taken only for
/// the augmentations that a job asks for.
const MOST_ROUNDS: u32 = 100;
/// Below this many constraints, threads cost more than they save.
const PARALLEL_ROWS: usize = 1000;
/// The nodes that share a mark in `touched`.
const PAGE: usize = 64;

/// The work of the normal and of the friction impulses on the velocities before and after a kick.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    pub normal: [f64; 2],
    pub friction: [f64; 2],
}

/// The rows of each block. They last for one kick; only their memory is kept.
#[derive(Default)]
pub(crate) struct Sweeps {
    blocks: Vec<Rows>,
    /// All zeros between kicks.
    stirred: Vec<u16>,
    touched: Vec<bool>,
    /// In the present kick: the sweeps so far, and the change of speed that counts as none.
    sweeps: u16,
    limit: f64,
}

impl Sweeps {
    /// Corrects `ahead`, the velocities of the coming step, and leaves each constraint's force in its memory.
    ///
    /// `reconcile` ends each round, and lets rows that others solve act on the same nodes. It gets the velocities, the
    /// change of speed that counts as none, and whether these rows need another round. It returns `None` if nobody
    /// does, and else whether it has changed the velocities.
    pub(crate) fn resolve(
        &mut self,
        contacts: &mut Contacts,
        kick: &Kick,
        horizon: impl Fn(&Constraint) -> Horizon + Sync,
        ahead: &mut [Node],
        resultants: &mut Vec<Resultant>,
        mut reconcile: impl FnMut(&mut [Node], f64, bool) -> Option<bool>,
    ) -> Work {
        self.blocks.resize_with(contacts.tracking.blocks.len(), Rows::default);
        self.blocks.iter_mut().for_each(Rows::clear);
        self.for_each_block(contacts, kick, &horizon, ahead, |rows, constraints, setting| {
            simd::vectorized(
                #[inline(always)]
                || rows.make(constraints, setting),
            );
        });
        self.stirred.resize(ahead.len(), 0);
        (self.sweeps, self.limit) = (0, 0.0);
        // Rows start from what all of them carried, also those that others solve.
        self.sweep(Pass::Start, ahead, kick.mobility);
        reconcile(ahead, self.limit, true);
        let (mut first, mut augmentation) = (Pass::All, 1);
        let augmentations = contacts.interfaces.iter().map(|interface| interface.options.augmentations).max();
        let rounds = MOST_ROUNDS.max(augmentations.unwrap_or(0));
        for round in 1..=rounds {
            self.converge(first, ahead, kick.mobility);
            let unfinished = self.blocks.iter_mut().filter(|rows| augmentation < rows.augmentations);
            let augmented = unfinished.map(Rows::augment).fold(0.0, f64::max) > self.limit;
            augmentation += u32::from(augmented);
            if round < rounds {
                self.for_each_block(contacts, kick, &horizon, ahead, |rows, constraints, setting| {
                    rows.admit(constraints, setting)
                });
            }
            let unsettled = augmented || self.blocks.iter().any(Rows::has_new_rows);
            match reconcile(ahead, self.limit, unsettled) {
                Some(moved) => first = if moved || augmented { Pass::All } else { Pass::Stirred },
                None => break,
            }
        }
        self.for_each_block(contacts, kick, &horizon, ahead, |rows, constraints, setting| {
            rows.record(constraints, setting)
        });
        self.wear(contacts, ahead.len());
        resultants.clear();
        resultants.resize(contacts.interfaces.len(), Resultant::default());
        let mut work = Work::default();
        for (rows, block) in self.blocks.iter().zip(&contacts.tracking.blocks) {
            resultants[block.interface as usize].merge(&rows.resultant);
            for side in 0..2 {
                work.normal[side] += rows.work.normal[side];
                work.friction[side] += rows.work.friction[side];
            }
        }
        work
    }

    /// The `reconcile` of a single process.
    pub(crate) fn alone(_: &mut [Node], _: f64, unsettled: bool) -> Option<bool> {
        unsettled.then_some(false)
    }

    fn for_each_block<H: Sync>(
        &mut self,
        contacts: &mut Contacts,
        kick: &Kick,
        horizon: &H,
        ahead: &[Node],
        work: impl Fn(&mut Rows, &mut [Constraint], Setting<H>) + Sync,
    ) {
        let parallel = contacts.constraint_count() >= PARALLEL_ROWS;
        let (interfaces, wear) = (&contacts.interfaces, &contacts.tracking.wear);
        let each = |(rows, block): (&mut Rows, &mut Block)| {
            if !block.constraints.is_empty() {
                let options = &interfaces[block.interface as usize].options;
                work(rows, &mut block.constraints, Setting { options, wear, kick, horizon, ahead });
            }
        };
        if parallel {
            self.blocks.par_iter_mut().zip(&mut contacts.tracking.blocks).for_each(each);
        } else {
            self.blocks.iter_mut().zip(&mut contacts.tracking.blocks).for_each(each);
        }
    }

    /// True if some row is still changing.
    fn sweep(&mut self, pass: Pass, velocity: &mut [Node], mobility: &[Node]) -> bool {
        self.sweeps = (self.sweeps + 1).min(u16::MAX - 1);
        let nodes = &mut Nodes { velocity, mobility, stirred: &mut self.stirred, sweep: self.sweeps };
        self.blocks.iter_mut().fold(false, |busy, rows| rows.sweep(pass, nodes, &mut self.limit) | busy)
    }

    /// Starts the new rows and sweeps. After the `first` sweep, a few redundant rows cost no sweeps over all.
    fn converge(&mut self, first: Pass, velocity: &mut [Node], mobility: &[Node]) {
        if self.blocks.iter().any(Rows::has_new_rows) {
            self.sweep(Pass::Start, velocity, mobility);
        }
        for pass in [first].into_iter().chain([Pass::Stirred; MOST_SWEEPS]) {
            if !self.sweep(pass, velocity, mobility) {
                break;
            }
        }
    }

    /// Adds the step's slip to the nodes, and marks them as touched.
    fn wear(&mut self, contacts: &mut Contacts, node_count: usize) {
        self.touched.clear();
        self.touched.resize(node_count.div_ceil(PAGE), false);
        // Other ranks may still have more to offer.
        let settles = contacts.team.is_alone();
        let (wear, touched) = (&mut contacts.tracking.wear, &mut self.touched);
        simd::vectorized(
            #[inline(always)]
            || {
                for (batch, terms) in self.blocks.iter().flat_map(Rows::iter) {
                    for Term { weights, nodes } in terms {
                        for row in 0..EIGHT {
                            touched[nodes[row] as usize / PAGE] = true;
                            wear.offer(nodes[row], weights.0[row], batch.slip.0[row]);
                        }
                    }
                }
                for page in (0..touched.len()).filter(|&page| touched[page]) {
                    let nodes = page * PAGE..node_count.min((page + 1) * PAGE);
                    self.stirred[nodes.clone()].fill(0);
                    if settles {
                        wear.settle(nodes);
                    }
                }
            },
        );
    }

    /// Whether the last impulses may have changed one of these nodes' velocities.
    pub(crate) fn has_touched(&self, nodes: &Range<usize>) -> bool {
        self.touched
            .get(nodes.start / PAGE..nodes.end.div_ceil(PAGE))
            .is_some_and(|pages| pages.contains(&true))
    }

    /// Visits the normal and the friction impulse of every row on every node, or only of the rows that have a node
    /// with a held direction.
    pub(crate) fn visit(&self, only_held: bool, mut visit: impl FnMut(u32, [Vec3; 2])) {
        for (batch, terms) in
            self.blocks.iter().flat_map(Rows::iter).filter(|(batch, _)| !only_held || batch.held != 0)
        {
            for row in (0..batch.count).filter(|&row| batch.pressing.0[row] > 0.0) {
                let impulses = [
                    Line::vector(&batch.normal, row) * batch.pressing.0[row],
                    Line::vector(&batch.rubbing, row),
                ];
                for term in terms.iter().filter(|term| term.weights.0[row] != 0.0) {
                    visit(term.nodes[row], impulses.map(|impulse| impulse * term.weights.0[row]));
                }
            }
        }
    }
}
