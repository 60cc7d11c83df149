//! Joins the elements of one rank to those of its neighbours: forces at shared nodes, and volumes of shared
//! patches.

use std::collections::HashMap;

use super::Solids;
use crate::comm::{Communicator, SharedItems};
use crate::simd::PaddedVec3;

/// Empty for a single process.
#[derive(Default)]
pub(super) struct Stitches {
    pub comm: Communicator,
    pub nodes: SharedItems,
    /// Like [`Solids::imports`], for the shared nodes by their place in `nodes`.
    imports: Vec<(u32, u32)>,
    pub patches: SharedItems,
}

impl Stitches {
    /// This rank's force on each shared node, once the chunks at the seams are done.
    pub(super) fn parts(&self, borders: &[PaddedVec3], force: &[PaddedVec3]) -> Vec<PaddedVec3> {
        let mut parts: Vec<PaddedVec3> = self.nodes.items.iter().map(|&node| force[node as usize]).collect();
        for &(place, border) in &self.imports {
            parts[place as usize] += borders[border as usize];
        }
        parts
    }
}

impl Solids {
    /// `name` gives the patch of a cell at a node a name that all ranks know. Nothing has moved yet.
    pub(crate) fn share_nodes(
        &mut self,
        comm: &Communicator,
        nodes: SharedItems,
        name: impl Fn(usize, usize) -> [u32; 2],
    ) {
        let mut imports = Vec::new();
        self.imports.retain(|&(node, border)| {
            let place = nodes.items.binary_search(&node).ok();
            imports.extend(place.map(|place| (place as u32, border)));
            place.is_none()
        });
        // Each shared node's patches.
        let mut patches = HashMap::<u32, Vec<([u32; 2], u32)>>::new();
        for chunk in &mut self.chunks {
            let count = chunk.formulation.kind.node_count();
            for (element, local) in
                (0..chunk.cells.len()).flat_map(|element| (0..count).map(move |local| (element, local)))
            {
                let node = chunk.node(element, local);
                if nodes.items.binary_search(&(node as u32)).is_ok() {
                    (chunk.at_seam, chunk.private) = (true, 0);
                    let patch = chunk.patches.get(chunk.index(element, local, count));
                    patches
                        .entry(node as u32)
                        .or_default()
                        .extend(patch.map(|&patch| (name(chunk.cells.start + element, node), patch)));
                }
            }
        }
        let listed = |(rank, items): (usize, _)| {
            let mut list: Vec<([u32; 2], u32)> =
                Iterator::flat_map(items, |node: u32| &patches[&node]).copied().collect();
            list.sort_unstable();
            list.dedup();
            (rank, list)
        };
        let own: Vec<_> = nodes.neighbours().map(listed).collect();
        let names =
            own.iter().map(|(rank, list)| (*rank, list.iter().map(|patch| patch.0).collect::<Vec<_>>()));
        let common =
            own.iter().zip(comm.all_to_all::<Vec<[u32; 2]>>(names)).map(|((rank, list), (_, theirs))| {
                (
                    *rank,
                    list.iter()
                        .filter(|patch| theirs.binary_search(&patch.0).is_ok())
                        .map(|patch| patch.1)
                        .collect(),
                )
            });
        self.stitches =
            Stitches { comm: comm.clone(), patches: SharedItems::new(common.collect()), nodes, imports };
        self.patches.share(&self.stitches);
    }
}
