//! Finds all contact impulses of one kick by projected Gauss-Seidel, warm started and in a fixed order.
//! Every impulse has its reaction, so momentum is conserved however far the sweeps have converged.

use std::ops::Range;

use pulp::{Simd, WithSimd};
use rayon::prelude::*;

use super::impulse::ContactKick;
use super::relaxation::{Nodes, Pass, Stirring};
use super::rows::{ContactWork, Setting, Share};
use crate::contact::block::Block;
use crate::contact::detection::DetectionState;
use crate::contact::pack::{self, Pack};
use crate::contact::record::Wear;
use crate::contact::{Contacts, Interface, Method, Resultant};
use crate::simd::{self, EIGHT, F64x8, PaddedVec3, Vec3};

const MOST_SWEEPS: usize = 30;
/// From this many packs on, a contact's tolerance doubles with each sweep.
const LARGE: f64 = 1000.0;
/// A round sweeps, augments and reconciles. More are taken only for the augmentations that a job asks for.
const MOST_ROUNDS: u32 = 100;
/// Below this many constraints, threads cost more than they save.
const PARALLEL_ROWS: usize = 1000;
/// The nodes that share a mark in `touched`.
const PAGE: usize = 64;

#[derive(Default)]
pub(crate) struct GaussSeidel {
    /// One for each block.
    shares: Vec<Share>,
    /// The packs of each contact.
    sizes: Vec<usize>,
    stirring: Stirring,
    touched: Vec<bool>,
    /// The order of the last pass over the blocks. Each starts where the last has ended, which is still in
    /// the cache.
    backwards: bool,
}

impl GaussSeidel {
    /// Corrects `ahead`, the velocities of the coming step, and leaves each constraint's force in its memory.
    ///
    /// `reconcile` ends each round, and lets rows that others solve act on the same nodes. It gets the
    /// velocities, the change of speed that counts as none, and whether these rows need another round. It
    /// returns `None` if nobody does, and else whether it has changed the velocities.
    pub(crate) fn resolve(
        &mut self,
        contacts: &mut Contacts,
        kick: &ContactKick,
        ahead: &mut [PaddedVec3],
        resultants: &mut Vec<Resultant>,
        mut reconcile: impl FnMut(&mut [PaddedVec3], f64, bool) -> Option<bool>,
    ) -> ContactWork {
        self.shares.resize_with(contacts.detection_state.blocks.len(), Share::default);
        self.stirring.begin_kick(ahead.len());
        self.backwards = true;
        self.start(contacts, kick, ahead);
        // Rows start from what all of them carried, also those that others solve.
        reconcile(ahead, self.stirring.limit, true);
        let (mut first, mut augmentation, blocks) = (Pass::All, 1, &mut contacts.detection_state.blocks);
        let augmentations = contacts.interfaces.iter().map(|interface| interface.options.augmentations).max();
        for _ in 0..MOST_ROUNDS.max(augmentations.unwrap_or(0)) {
            self.converge(first, blocks, ahead, kick.inverse_mass);
            let unfinished =
                self.shares.iter().zip(&mut *blocks).filter(|(share, _)| augmentation < share.augmentations);
            let augmented = unfinished.map(|(share, block)| share.augment(block)).fold(0.0, f64::max)
                > self.stirring.limit;
            augmentation += u32::from(augmented);
            match reconcile(ahead, self.stirring.limit, augmented) {
                Some(moved) => first = if moved || augmented { Pass::All } else { Pass::Stirred },
                None => break,
            }
        }
        self.finish(contacts, kick, ahead);
        resultants.clear();
        resultants.resize(contacts.interfaces.len(), Resultant::default());
        let mut work = ContactWork::default();
        for (share, block) in self.shares.iter().zip(&contacts.detection_state.blocks) {
            resultants[block.interface as usize].merge(&share.resultant);
            for side in 0..2 {
                work.normal[side] += share.work.normal[side];
                work.friction[side] += share.work.friction[side];
            }
        }
        work
    }

    /// The `reconcile` of a single process.
    pub(crate) fn alone(_: &mut [PaddedVec3], _: f64, unsettled: bool) -> Option<bool> {
        unsettled.then_some(false)
    }

    fn is_worth_threads(blocks: &[Block]) -> bool {
        let size = |block: &Block| block.constraints.len() + EIGHT * block.sliders.own().len();
        rayon::current_num_threads() > 1 && blocks.iter().map(size).sum::<usize>() >= PARALLEL_ROWS
    }

    /// Makes the rows, and applies the impulses that they start from: block by block, unless that would come before
    /// some law has read the velocities without contact.
    fn start(&mut self, contacts: &mut Contacts, kick: &ContactKick, ahead: &mut [PaddedVec3]) {
        let (mut all, interfaces) =
            (std::mem::take(&mut contacts.detection_state.blocks), &contacts.interfaces);
        let blocks = &mut all[..];
        let make = |share: &mut Share, block: &mut Block, ahead: &[PaddedVec3]| {
            if let Some(motion) = kick.detection {
                contacts.produce_block(block, motion, false);
            }
            let options = &interfaces[block.interface as usize].options;
            share.make(block, Setting { options, kick, ahead }, &contacts.detection_state.wear);
        };
        let predicts = |interface: &Interface| {
            matches!(
                interface.options.method,
                Method::StabilizedLagrangian | Method::Bipenalty | Method::LocalizedBipenalty
            )
        };
        let has_pairs =
            kick.detection.is_some() && rayon::current_num_threads() > 1 && Contacts::has_many_pairs(blocks);
        let (parallel, apart) =
            (has_pairs || Self::is_worth_threads(blocks), interfaces.iter().any(predicts));
        if parallel {
            self.shares.par_iter_mut().zip(&mut *blocks).for_each(|(share, block)| make(share, block, ahead));
        } else if apart {
            self.shares.iter_mut().zip(&mut *blocks).for_each(|(share, block)| make(share, block, ahead));
        }
        for (share, block) in self.shares.iter_mut().zip(blocks).rev() {
            if !(parallel || apart) {
                make(share, block, ahead);
            }
            let mut nodes =
                Nodes { velocity: ahead, inverse_mass: kick.inverse_mass, stirring: &mut self.stirring };
            nodes.pass(Pass::Start, share.packs(block), share.friction);
        }
        contacts.detection_state.blocks = all;
        if kick.detection.is_some() {
            contacts.end_detection();
        }
    }

    /// Sweeps until nothing changes. In a large contact each sweep asks for less than the last, so that a few
    /// redundant rows, which never settle, do not cost many.
    fn converge(
        &mut self,
        first: Pass,
        blocks: &mut [Block],
        velocity: &mut [PaddedVec3],
        inverse_mass: &[PaddedVec3],
    ) {
        self.sizes.clear();
        self.sizes.resize(blocks.last().map_or(0, |block| block.interface as usize + 1), 0);
        self.shares
            .iter()
            .zip(&*blocks)
            .for_each(|(share, block)| self.sizes[block.interface as usize] += share.count);
        let mut nodes = Nodes { velocity, inverse_mass, stirring: &mut self.stirring };
        for (sweep, pass) in (0..).zip([first].into_iter().chain([Pass::Stirred; MOST_SWEEPS])) {
            let each = |busy, (share, block): (&Share, &mut Block)| {
                let growth = 1.0 + (self.sizes[block.interface as usize] as f64 / LARGE).min(1.0).powi(2);
                nodes.stirring.leniency = growth.powi(sweep);
                nodes.pass(pass, share.packs(block), share.friction) | busy
            };
            let all = self.shares.iter().zip(&mut *blocks).filter(|(share, _)| share.count > 0);
            self.backwards = !self.backwards;
            if !(if self.backwards { all.rfold(false, each) } else { all.fold(false, each) }) {
                break;
            }
        }
    }

    /// Records the rows, adds the step's slip to their nodes, and marks those as touched.
    fn finish(&mut self, contacts: &mut Contacts, kick: &ContactKick, ahead: &[PaddedVec3]) {
        let (interfaces, DetectionState { blocks, wear, .. }) =
            (&contacts.interfaces, &mut contacts.detection_state);
        let record = |share: &mut Share, block: &mut Block| {
            if share.count > 0 {
                share.record(
                    block,
                    Setting { options: &interfaces[block.interface as usize].options, kick, ahead },
                );
            }
        };
        let (parallel, touched) = (Self::is_worth_threads(blocks), &mut self.touched);
        if parallel {
            self.shares.par_iter_mut().zip(&mut *blocks).for_each(|(share, block)| record(share, block));
        }
        touched.clear();
        touched.resize(ahead.len().div_ceil(PAGE), false);
        for (share, block) in self.shares.iter_mut().zip(blocks).rev().filter(|(share, _)| share.count > 0) {
            if !parallel {
                record(share, block);
            }
            simd::dispatch(Wearing { packs: share.packs(block), wear, touched });
        }
        // Other ranks may still have more to offer.
        for page in (0..touched.len()).filter(|&page| touched[page] && contacts.comm.is_serial()) {
            wear.settle(page * PAGE..(page + 1) * PAGE);
        }
    }

    /// Whether the last impulses may have changed one of these nodes' velocities.
    pub(crate) fn has_touched(&self, nodes: &Range<usize>) -> bool {
        self.touched
            .get(nodes.start / PAGE..nodes.end.div_ceil(PAGE))
            .is_some_and(|pages| pages.contains(&true))
    }

    /// Visits the normal and the friction impulse of every row of the last kick on every node, or only of the rows
    /// that have a node with a held direction.
    pub(crate) fn visit(&self, contacts: &Contacts, only_held: bool, mut visit: impl FnMut(u32, [Vec3; 2])) {
        let shares = self
            .shares
            .iter()
            .zip(&contacts.detection_state.blocks)
            .filter(|(share, _)| share.holds || !only_held);
        for pack in shares.flat_map(|(share, block)| &block.sliders.packs[..share.count]) {
            let lanes = simd::ones(if only_held { pack.held } else { pack.seats });
            for lane in lanes.filter(|&lane| pack.rows.pressing.0[lane] > 0.0) {
                let impulses = [
                    F64x8::vector(&pack.normal, lane) * pack.rows.pressing.0[lane],
                    F64x8::vector(&pack.rows.rubbing, lane),
                ];
                pack.weights_of(lane)
                    .for_each(|(node, weight)| visit(node, impulses.map(|impulse| impulse * weight)));
            }
        }
    }
}

struct Wearing<'a> {
    packs: &'a [Pack],
    wear: &'a mut Wear,
    touched: &'a mut [bool],
}

impl WithSimd for Wearing<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { packs, wear, touched } = self;
        for (index, pack) in packs.iter().enumerate() {
            pack::prefetch_nodes(packs, index, [wear.nodes()]);
            for (term, weights) in pack.terms.iter().zip(&pack.weights) {
                let (mut slips, mut wearing) = (F64x8::default(), 0);
                for part in pack.parts::<S>() {
                    let slip = Wear::share(part.get(weights), part.get(&pack.rows.slip));
                    part.set(&mut slips, slip);
                    wearing |= part.ones(slip);
                }
                for lane in 0..EIGHT {
                    touched[term.nodes.get(lane) as usize / PAGE] = true;
                }
                for lane in 0..if wearing == 0 { 0 } else { EIGHT } {
                    wear.offer(term.nodes.get(lane), slips.0[lane]);
                }
            }
        }
    }
}
