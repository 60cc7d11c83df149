//! Where a surface has ridges, valleys and corners.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::surface::{Surface, Vertex};
use crate::simd::PaddedVec3;

/// A side is sharp if the surface turns outward by more than this, and a valley if it turns inward by more than
/// the second. In radians.
pub(super) const SHARP_TURN: f64 = 1.0;
const VALLEY_TURN: f64 = 0.5;
/// A side is flat if the surface turns by less than this.
const FLAT_TURN: f32 = 3e-3;
/// The cosine of 25 degrees. Normals closer than this make one constraint, and no sharp vertex.
pub(super) const ALIKE: f64 = 0.906;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Features {
    /// For each face: the angle by which the surface turns across each side, a bit for each sharp side, and
    /// whether any side is a valley.
    pub turns: Vec<[f32; 4]>,
    pub sharp_sides: Vec<u8>,
    pub valleys: Vec<bool>,
    pub sharp_vertices: Vec<bool>,
    /// For each face: whether it has a sharp vertex.
    pub at_edge: Vec<bool>,
}

impl Features {
    pub(super) fn is_flat(&self, face: u32, side: usize) -> bool {
        self.turns[face as usize][side].abs() < FLAT_TURN
    }

    pub(super) fn new(surface: &Surface, position: &[PaddedVec3]) -> Self {
        let of_face = |face: usize| {
            let sides = surface.faces[face].patch(position).side_count() as u8;
            [0, 1, 2, 3]
                .map(|side| if side < sides { surface.turn(face as u32, side, position) as f32 } else { 0.0 })
        };
        let turns: Vec<[f32; 4]> =
            (0..surface.faces.len()).into_par_iter().with_min_len(512).map(of_face).collect();
        let bits =
            |turns: &[f32; 4]| (0..4).map(|side| u8::from(f64::from(turns[side]) > SHARP_TURN) << side).sum();
        let sharp = |vertex: &Vertex| {
            let gentle =
                surface.around(vertex).all(|(face, ..)| turns[face].iter().all(|turn| turn.abs() < 0.05));
            !gentle && {
                let mean = surface.normal(vertex, position);
                vertex.on_rim || surface.normals(vertex, position).any(|normal| normal.dot(&mean) < ALIKE)
            }
        };
        let sharp_vertices: Vec<bool> = surface.vertices.par_iter().with_min_len(512).map(sharp).collect();
        let mut at_edge = vec![false; turns.len()];
        for (vertex, _) in surface.vertices.iter().zip(&sharp_vertices).filter(|(_, sharp)| **sharp) {
            surface.around(vertex).for_each(|(face, ..)| at_edge[face] = true);
        }
        Self {
            sharp_sides: turns.iter().map(bits).collect(),
            valleys: turns
                .iter()
                .map(|turns| turns.iter().any(|&turn| f64::from(turn) < -VALLEY_TURN))
                .collect(),
            sharp_vertices,
            at_edge,
            turns,
        }
    }
}
