//! One number for each of eight items, in one cache line.

use bytemuck::{Pod, Zeroable};

use super::padded_vec3::Vec3;

/// Eight numbers that fill one cache line, and one register of the widest instruction set.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct F64x8(pub [f64; 8]);

impl F64x8 {
    /// One item's vector, from the `lines` of the x, y and z components.
    #[inline(always)]
    pub(crate) fn vector(lines: &[Self; 3], item: usize) -> Vec3 {
        Vec3::new(lines[0].0[item], lines[1].0[item], lines[2].0[item])
    }

    /// Writes one item's vector to the `lines` of the x, y and z components.
    #[inline(always)]
    pub(crate) fn set_vector(lines: &mut [Self; 3], item: usize, vector: Vec3) {
        (lines[0].0[item], lines[1].0[item], lines[2].0[item]) = (vector.x, vector.y, vector.z);
    }
}
