//! Nodal pressure averaging (Bonet and Burton), which keeps linear triangles and tetrahedra from locking.
//!
//! A patch is the share of one body's volume around a node. Most of the bulk stiffness acts on the
//! patches' volumes, of which there are fewer than the mesh has freedoms, instead of the elements'.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::chunk::Chunk;
use super::stitches::Stitches;
use crate::material::Law;
use crate::simd::Real;

/// Patches a task.
const TASK: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
enum Response {
    /// Mean stress k (J - 1).
    Linear,
    /// k ln J.
    Logarithmic,
    /// k ln J / J.
    NeoHookean,
}

#[derive(Clone, Copy)]
struct Patch {
    volume: f64,
    /// This rank's part of it.
    share: f64,
    modulus: f64,
    response: Response,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct PatchState {
    /// The change of each patch's volume, and its mean stress.
    growth: Vec<f64>,
    pub stress: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Patches {
    patches: Vec<Patch>,
    /// Each patch's elements, as chunk and element, are `members[starts[patch]..starts[patch + 1]]`.
    starts: Vec<u32>,
    members: Vec<(u32, u16)>,
    pub state: PatchState,
    pub committed: PatchState,
    /// The work of each task, summed in order.
    work: Vec<f64>,
    /// What all ranks have measured of each patch that they share, and NaN for the others; empty if none is shared.
    wholes: Vec<f64>,
}

impl Patches {
    /// Numbers the patches into `chunks`. `volume` gives the undeformed volume of an element of a chunk.
    pub(super) fn new(
        chunks: &mut [Chunk],
        node_count: usize,
        volume: impl Fn(&Chunk, usize) -> f64,
    ) -> Self {
        if chunks.iter().all(|chunk| chunk.formulation.solid.averaged == 0.0) {
            return Self::default();
        }
        let (mut patches, mut pairs) = (Vec::<Patch>::new(), Vec::new());
        let (mut patch_of, mut first_of_body, mut formulation) =
            (vec![u32::MAX; node_count], 0, std::ptr::null());
        for (index, chunk) in
            chunks.iter_mut().enumerate().filter(|(_, chunk)| chunk.formulation.solid.averaged > 0.0)
        {
            if !std::ptr::eq(formulation, &*chunk.formulation) {
                (formulation, first_of_body) = (&*chunk.formulation, patches.len());
            }
            let (solid, count) = (&chunk.formulation.solid, chunk.formulation.kind.node_count());
            let response = match solid.law {
                _ if !solid.finite => Response::Linear,
                Law::NeoHookean => Response::NeoHookean,
                _ => Response::Logarithmic,
            };
            let blank = Patch { volume: 0.0, share: 1.0, modulus: solid.averaged, response };
            (chunk.patches, chunk.volumes) = (vec![0; chunk.lanes() * count], vec![0.0; chunk.lanes()]);
            for element in 0..chunk.cells.len() {
                let share = volume(chunk, element) / count as f64;
                for local in 0..count {
                    let patch = &mut patch_of[chunk.node(element, local)];
                    if !(first_of_body..patches.len()).contains(&(*patch as usize)) {
                        *patch = patches.len() as u32;
                        patches.push(blank);
                    }
                    let at = chunk.index(element, local, count);
                    chunk.patches[at] = *patch;
                    patches[*patch as usize].volume += share;
                    pairs.push((*patch, index as u32, element as u16));
                }
            }
        }
        pairs.par_sort_unstable();
        let starts = (0..=patches.len() as u32)
            .map(|patch| pairs.partition_point(|pair| pair.0 < patch) as u32)
            .collect();
        let members = pairs.iter().map(|pair| (pair.1, pair.2)).collect();
        let state = PatchState { growth: vec![0.0; patches.len()], stress: vec![0.0; patches.len()] };
        Self {
            work: vec![0.0; patches.len().div_ceil(TASK)],
            patches,
            starts,
            members,
            state,
            committed: PatchState::default(),
            wholes: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.patches.len()
    }

    pub(super) fn members(&self, patch: usize) -> &[(u32, u16)] {
        &self.members[self.starts[patch] as usize..self.starts[patch + 1] as usize]
    }

    fn measured(&self, patch: usize, chunks: &[Chunk]) -> f64 {
        self.members(patch)
            .iter()
            .map(|&(chunk, element)| chunks[chunk as usize].volumes[usize::from(element)])
            .sum()
    }

    /// Takes the volumes just measured as the undeformed ones, so that rest is free of round-off.
    pub(super) fn calibrate(&mut self, chunks: &[Chunk]) {
        for patch in 0..self.len() {
            if self.patches[patch].response != Response::Linear {
                self.patches[patch].volume = self.measured(patch, chunks);
            }
        }
    }

    /// Gives the patches that are on several ranks their whole volume.
    pub(super) fn share(&mut self, stitches: &Stitches) {
        let seams = &stitches.patches;
        let parts: Vec<f64> = seams.items.iter().map(|&patch| self.patches[patch as usize].volume).collect();
        for (&index, whole) in seams.items.iter().zip(seams.sum(&stitches.comm, &parts, &mut || {})) {
            let patch = &mut self.patches[index as usize];
            (patch.share, patch.volume) = (patch.volume / whole, whole);
        }
        self.wholes = vec![f64::NAN; if parts.is_empty() { 0 } else { self.len() }];
    }

    /// A patch's change of volume and its stress.
    pub(super) fn state_mut(&mut self, patch: usize) -> [&mut f64; 2] {
        [&mut self.state.growth[patch], &mut self.state.stress[patch]]
    }

    pub(super) fn state_of(&self, patch: usize) -> [f64; 2] {
        [self.state.growth[patch], self.state.stress[patch]]
    }

    /// Advances the stresses to the volumes just measured, and returns their work.
    pub(super) fn update(&mut self, chunks: &[Chunk], stitches: &Stitches) -> f64 {
        let seams = &stitches.patches;
        if !seams.items.is_empty() {
            let parts: Vec<f64> =
                seams.items.iter().map(|&patch| self.measured(patch as usize, chunks)).collect();
            let wholes = seams.sum(&stitches.comm, &parts, &mut || {});
            seams.items.iter().zip(wholes).for_each(|(&patch, whole)| self.wholes[patch as usize] = whole);
        }
        let (mut state, mut work) = (std::mem::take(&mut self.state), std::mem::take(&mut self.work));
        let tasks = state.growth.par_chunks_mut(TASK).zip(state.stress.par_chunks_mut(TASK)).zip(&mut work);
        tasks.enumerate().with_min_len(2).for_each(|(task, ((growth, stress), work))| {
            *work = 0.0;
            for (index, (growth, stress)) in (task * TASK..).zip(growth.iter_mut().zip(stress)) {
                let (patch, old) = (self.patches[index], (*growth, *stress));
                let whole = self.wholes.get(index).filter(|whole| !whole.is_nan());
                let measured = whole.copied().unwrap_or_else(|| self.measured(index, chunks));
                *growth = measured + if patch.response == Response::Linear { *growth } else { -patch.volume };
                let swell = *growth / patch.volume;
                *stress = patch.modulus
                    * match patch.response {
                        Response::Linear => swell,
                        Response::Logarithmic => swell.log_1p(),
                        Response::NeoHookean => swell.log_1p() / (1.0 + swell),
                    };
                *work += 0.5 * patch.share * (old.1 + *stress) * (*growth - old.0);
            }
        });
        (self.state, self.work) = (state, work);
        self.work.iter().sum()
    }

    /// The slope of a patch's stress in its volume.
    pub(super) fn stiffness(&self, index: usize) -> f64 {
        let patch = self.patches[index];
        let ratio = 1.0 + self.state.growth[index] / patch.volume;
        patch.modulus / patch.volume
            * match patch.response {
                Response::Linear => 1.0,
                Response::Logarithmic => 1.0 / ratio,
                Response::NeoHookean => (1.0 - ratio.ln()) / (ratio * ratio),
            }
    }
}
