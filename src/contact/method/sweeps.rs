//! Finds all contact impulses of one kick by projected Gauss-Seidel, warm started and in a fixed order.
//! Every impulse has its reaction, so momentum is conserved however far the sweeps have converged.

use std::ops::Range;

use pulp::{Simd, WithSimd};
use rayon::prelude::*;

use super::batch::{Batch, Nodes};
use super::impulse::Kick;
use super::rows::{self, Rows, Setting, Work};
use crate::contact::detection::{Block, Tracking};
use crate::contact::record::Wear;
use crate::contact::{Contacts, Interface, Method, Resultant, pack};
use crate::simd::{self, Lanes, Line, Node, Part, Real, Vec3};

/// A row has settled when its speed changes by less than this share of the largest change that contact causes.
const TOLERANCE: f64 = 1e-3;
const MOST_SWEEPS: usize = 30;
/// A round sweeps, augments and reconciles. More are taken only for the augmentations that a job asks for.
const MOST_ROUNDS: u32 = 100;
/// Below this many constraints, threads cost more than they save.
const PARALLEL_ROWS: usize = 1000;
/// The nodes that share a mark in `touched`.
const PAGE: usize = 64;

#[derive(Clone, Copy, PartialEq)]
enum Pass {
    /// Applies the impulses that the rows start from.
    Start,
    All,
    /// Over the batches that have a stirred node.
    Stirred,
}

/// The rows of each block. They last for one kick; only their memory is kept.
#[derive(Default)]
pub(crate) struct Sweeps {
    blocks: Vec<Rows>,
    /// For each node the last sweep that stirred it, and the sweeps so far. Those of past kicks are too old to count.
    stirred: Vec<u32>,
    sweeps: u32,
    touched: Vec<bool>,
    /// In the present kick: the change of speed that counts as none.
    limit: f64,
    /// The order of the last pass over the blocks. Each starts where the last has ended, which is still in the cache.
    backwards: bool,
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
        ahead: &mut [Node],
        resultants: &mut Vec<Resultant>,
        mut reconcile: impl FnMut(&mut [Node], f64, bool) -> Option<bool>,
    ) -> Work {
        self.blocks.resize_with(contacts.tracking.blocks.len(), Rows::default);
        if self.sweeps > u32::MAX / 2 {
            (self.stirred, self.sweeps) = Default::default();
        }
        self.stirred.resize(ahead.len(), 0);
        (self.limit, self.backwards) = (0.0, true);
        self.start(contacts, kick, ahead);
        // Rows start from what all of them carried, also those that others solve.
        reconcile(ahead, self.limit, true);
        let (mut first, mut augmentation) = (Pass::All, 1);
        let augmentations = contacts.interfaces.iter().map(|interface| interface.options.augmentations).max();
        for _ in 0..MOST_ROUNDS.max(augmentations.unwrap_or(0)) {
            // After the first sweep, a few redundant rows cost no sweeps over all.
            let mut passes = [first].into_iter().chain([Pass::Stirred; MOST_SWEEPS]);
            while passes.next().is_some_and(|pass| self.sweep(pass, ahead, kick.mobility)) {}
            let unfinished = self.blocks.iter_mut().filter(|rows| augmentation < rows.augmentations);
            let augmented = unfinished.map(Rows::augment).fold(0.0, f64::max) > self.limit;
            augmentation += u32::from(augmented);
            match reconcile(ahead, self.limit, augmented) {
                Some(moved) => first = if moved || augmented { Pass::All } else { Pass::Stirred },
                None => break,
            }
        }
        self.finish(contacts, kick, ahead);
        if std::env::var_os("DBG").is_some() { let b=&contacts.tracking.blocks; eprintln!("sweeps {} crews {} sliders {} loose {} batches {} cands {} visits {} doubt {}", self.sweeps, b.iter().map(|b|b.sliders.crews.len()).sum::<usize>(), b.iter().map(|b|b.sliders.len()).sum::<usize>(), b.iter().map(|b|b.constraints.len()).sum::<usize>(), self.blocks.iter().map(|r|r.iter().count()).sum::<usize>(), b.iter().map(|b|b.candidates.len()).sum::<usize>(), b.iter().map(|b|b.scratch.visits.len()).sum::<usize>(), b.iter().map(|b|b.scratch.doubtful.len()).sum::<usize>()); } //DBG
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

    fn is_worth_threads(blocks: &[Block]) -> bool {
        let size = |block: &Block| block.constraints.len() + simd::EIGHT * block.sliders.crews.len();
        rayon::current_num_threads() > 1 && blocks.iter().map(size).sum::<usize>() >= PARALLEL_ROWS
    }

    /// Makes the rows, and applies the impulses that they start from: at once, unless that would come before some
    /// law has read the velocities without contact.
    fn start(&mut self, contacts: &mut Contacts, kick: &Kick, ahead: &mut [Node]) {
        let (interfaces, Tracking { blocks, wear, .. }) = (&contacts.interfaces, &mut contacts.tracking);
        let make = |rows: &mut Rows, block: &mut Block, ahead: &[Node]| {
            rows.make(block, Setting { options: &interfaces[block.interface as usize].options, kick, ahead }, wear);
        };
        let predicts = |interface: &Interface| {
            matches!(interface.options.method, Method::StabilizedLagrangian | Method::Bipenalty | Method::LocalizedBipenalty)
        };
        let (parallel, apart) = (Self::is_worth_threads(blocks), interfaces.iter().any(predicts));
        if parallel {
            self.blocks.par_iter_mut().zip(&mut *blocks).for_each(|(rows, block)| make(rows, block, ahead));
        } else if apart {
            self.blocks.iter_mut().zip(&mut *blocks).for_each(|(rows, block)| make(rows, block, ahead));
        }
        for (rows, block) in self.blocks.iter_mut().zip(blocks).rev() {
            if !(parallel || apart) {
                make(rows, block, ahead);
            }
            let nodes = &mut Nodes { velocity: ahead, mobility: kick.mobility, stirred: &mut [], sweep: 0 };
            sweep(rows, Pass::Start, nodes, &mut self.limit);
        }
    }

    /// True if some row is still changing.
    fn sweep(&mut self, pass: Pass, velocity: &mut [Node], mobility: &[Node]) -> bool {
        (self.sweeps, self.backwards) = (self.sweeps + 1, !self.backwards);
        let nodes = &mut Nodes { velocity, mobility, stirred: &mut self.stirred, sweep: self.sweeps };
        let each = |busy, rows: &mut Rows| sweep(rows, pass, nodes, &mut self.limit) | busy;
        if self.backwards { self.blocks.iter_mut().rfold(false, each) } else { self.blocks.iter_mut().fold(false, each) }
    }

    /// Records the rows, adds the step's slip to their nodes, and marks those as touched.
    fn finish(&mut self, contacts: &mut Contacts, kick: &Kick, ahead: &[Node]) {
        let (interfaces, Tracking { blocks, wear, .. }) = (&contacts.interfaces, &mut contacts.tracking);
        let record = |rows: &mut Rows, block: &mut Block| {
            if !rows.is_empty() {
                rows.record(block, Setting { options: &interfaces[block.interface as usize].options, kick, ahead });
            }
        };
        let (parallel, touched) = (Self::is_worth_threads(blocks), &mut self.touched);
        if parallel {
            self.blocks.par_iter_mut().zip(&mut *blocks).for_each(|(rows, block)| record(rows, block));
        }
        touched.clear();
        touched.resize(ahead.len().div_ceil(PAGE), false);
        for (rows, block) in self.blocks.iter_mut().zip(blocks).rev().filter(|(rows, _)| !rows.is_empty()) {
            if !parallel {
                record(rows, block);
            }
            simd::dispatch(Wearing { rows, wear, touched });
        }
        // Other ranks may still have more to offer.
        for page in (0..touched.len()).filter(|&page| touched[page] && contacts.team.is_alone()) {
            wear.settle(page * PAGE..(page + 1) * PAGE);
        }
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
                pack::weights(terms, row).for_each(|(node, weight)| visit(node, impulses.map(|impulse| impulse * weight)));
            }
        }
    }
}

/// Raises `limit`, the change of speed that counts as none. True if some row has changed by more.
fn sweep(rows: &mut Rows, pass: Pass, nodes: &mut Nodes, limit: &mut f64) -> bool {
    !rows.is_empty() && simd::dispatch(Sweep { rows, pass, nodes, limit })
}

struct Sweep<'a, 'b> {
    rows: &'a mut Rows,
    pass: Pass,
    nodes: &'a mut Nodes<'b>,
    limit: &'a mut f64,
}

impl WithSimd for Sweep<'_, '_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> bool {
        let (Self { rows, pass, nodes, limit }, mut busy) = (self, false);
        let (friction, (batches, all)) = (rows.friction, rows.split());
        simd::align_stack();
        for batch in batches {
            let terms = &all[batch.terms[0]..batch.terms[1]];
            simd::prefetch_all(terms.as_ptr().wrapping_add(3 * terms.len()), terms.len());
            simd::prefetch(std::ptr::from_mut(batch).wrapping_add(3));
            if pass == Pass::Stirred && !nodes.are_stirred(terms) {
                continue;
            }
            if pass != Pass::Start {
                simd::prefetch_all(std::ptr::from_mut(batch).wrapping_add(1).cast::<Line>(), Batch::HOT);
                pack::prefetch(rows::following(all, batch), [nodes.velocity, nodes.mobility]);
            }
            let (mut changes, mut largest) = (Line::default(), Lanes::<S>::of(0.0));
            for part in Part::<S>::all(batch.count) {
                if pass == Pass::Start {
                    batch.start(part, terms, friction, nodes);
                } else {
                    part.set(&mut changes, batch.relax(part, terms, friction, nodes));
                }
                largest = largest.larger(part.get(&batch.pressing) * part.get(&batch.sliding_mobility));
            }
            *limit = limit.larger(TOLERANCE * largest.largest());
            let mut changed = 0;
            for part in Part::<S>::all(batch.count) {
                changed |= part.ones(part.get(&changes) - Lanes::of(*limit * *limit));
            }
            if changed != 0 {
                nodes.stir(terms, changed);
                busy = true;
            }
        }
        busy
    }
}

struct Wearing<'a> {
    rows: &'a mut Rows,
    wear: &'a mut Wear,
    touched: &'a mut [bool],
}

impl WithSimd for Wearing<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { rows, wear, touched } = self;
        let (batches, all) = rows.split();
        for batch in batches {
            pack::prefetch(rows::following(all, batch), [wear.nodes()]);
            for term in &all[batch.terms[0]..batch.terms[1]] {
                let mut slips = Line::default();
                for part in Part::<S>::all(batch.count) {
                    part.set(&mut slips, Wear::share(part.get(&term.weights), part.get(&batch.slip)));
                }
                for (node, slip) in term.nodes.into_iter().zip(slips.0) {
                    touched[node as usize / PAGE] = true;
                    wear.offer(node, slip);
                }
            }
        }
    }
}
