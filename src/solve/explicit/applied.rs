//! The loads on one part, summed by node at every step.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use crate::mesh::CellKind;
use crate::simd::tensor::V3;
use crate::simd::{self, EIGHT, F64x8, LaneGroup, Lanes, NodeIndices, PaddedVec3, Real, array};
use crate::solve::loads::Loads;

/// Up to eight triangles or bilinear faces under one pressure. A triangle repeats its last corner.
#[derive(Default)]
struct Facets {
    count: usize,
    /// 1 for each face that is there.
    present: F64x8,
    nodes: [NodeIndices; 4],
    slots: [NodeIndices; 4],
}

#[derive(Default)]
struct Pressed {
    facets: Vec<Facets>,
    /// The other faces, and the slots of all their nodes in a row.
    others: Vec<usize>,
    slots: Vec<u32>,
}

pub(super) struct Applied {
    /// The loaded nodes, ascending. A node's place here is its slot.
    pub nodes: Vec<u32>,
    /// For each load of its kind.
    dead: Vec<Vec<(u32, f64)>>,
    pressed: Vec<Pressed>,
}

impl Applied {
    pub(super) fn new(loads: &Loads, part: &Range<usize>) -> Self {
        let own = |node: &u32| part.contains(&(*node as usize));
        let faces =
            loads.pressures.iter().flat_map(|load| &load.faces).flat_map(|face| face.nodes.iter().copied());
        let weights = loads.dead.iter().flat_map(|load| &load.weights).map(|weight| weight.0);
        let mut nodes: Vec<u32> = faces.chain(weights).filter(own).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes.shrink_to_fit();
        let slot = |node: u32| nodes.partition_point(|&other| other < node) as u32;
        let dead = loads.dead.iter().map(|load| {
            load.weights
                .iter()
                .filter(|weight| own(&weight.0))
                .map(|&(node, weight)| (slot(node), weight))
                .collect()
        });
        let pressed = loads.pressures.iter().map(|load| {
            let mut pressed = Pressed::default();
            let mut faces: Vec<_> =
                load.faces.iter().enumerate().filter(|(_, face)| own(&face.nodes[0])).collect();
            faces.sort_by_key(|(_, face)| face.cell);
            for (index, face) in faces {
                if !matches!(face.kind, CellKind::Tri3 | CellKind::Quad4) {
                    pressed.others.push(index);
                    pressed.slots.extend(face.nodes.iter().map(|&node| slot(node)));
                    continue;
                }
                if pressed.facets.last().is_none_or(|facets| facets.count == EIGHT) {
                    pressed.facets.push(Facets::default());
                }
                let Some(facets) = pressed.facets.last_mut() else { continue };
                for corner in 0..4 {
                    let node = face.nodes[corner.min(face.nodes.len() - 1)];
                    facets.nodes[corner].set(facets.count, node);
                    facets.slots[corner].set(facets.count, slot(node));
                }
                (facets.present.0[facets.count], facets.count) = (1.0, facets.count + 1);
            }
            pressed
        });
        Self { dead: dead.collect(), pressed: pressed.collect(), nodes }
    }

    /// Sets `forces`, one for each of the nodes.
    pub(super) fn evaluate(
        &self,
        loads: &Loads,
        time: f64,
        position: &[PaddedVec3],
        forces: &mut Vec<PaddedVec3>,
    ) {
        forces.clear();
        forces.resize(self.nodes.len(), PaddedVec3::ZERO);
        for (load, weights) in loads.dead.iter().zip(&self.dead) {
            let value = load.at(time, 1.0);
            weights.iter().for_each(|&(slot, weight)| forces[slot as usize] += value * weight);
        }
        for (load, pressed) in loads.pressures.iter().zip(&self.pressed) {
            let pressure = load.value.at(time, 1.0);
            let others =
                pressed.others.iter().flat_map(|&face| loads.unit_forces(&load.faces[face], position));
            others
                .zip(&pressed.slots)
                .for_each(|(force, &slot)| forces[slot as usize] += (force * pressure).into());
            if !pressed.facets.is_empty() {
                simd::dispatch(Press { all: &pressed.facets, pressure, position, forces });
            }
        }
    }
}

struct Press<'a> {
    all: &'a [Facets],
    pressure: f64,
    position: &'a [PaddedVec3],
    forces: &'a mut [PaddedVec3],
}

impl WithSimd for Press<'_> {
    type Output = ();

    /// On x = x0 + a r + b s + c r s, the corner at (r, s) bears the area a x b + (r a x c + s c x b) / 3.
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        for (index, facets) in self.all.iter().enumerate() {
            simd::prefetch_all(self.all.as_ptr().wrapping_add(index + 8), 1);
            if let Some(later) = self.all.get(index + 4) {
                later.nodes[2].prefetch(self.position);
            }
            for part in LaneGroup::<S>::all(facets.count) {
                let x = array!(V3::zero(); corner < 4 => part.gather(self.position, &facets.nodes[corner]));
                let (low, high, factor) =
                    (x[1] - x[0], x[2] - x[3], part.get(&facets.present).times(-self.pressure / 16.0));
                let (a, b, c) =
                    (high + low, (x[3] - x[0]) + (x[2] - x[1]), (high - low) * Lanes::of(1.0 / 3.0));
                let (mean, along, across) = (a.cross(b) * factor, a.cross(c) * factor, c.cross(b) * factor);
                let (before, after) = (mean - along, mean + along);
                for (force, slots) in [before - across, after - across, after + across, before + across]
                    .into_iter()
                    .zip(&facets.slots)
                {
                    part.scatter(force, self.forces, None, slots);
                }
            }
        }
    }
}
