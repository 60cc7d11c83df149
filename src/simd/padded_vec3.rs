//! The vector type of nodal fields, padded so that one instruction moves it.

use std::ops::{Add, AddAssign, Deref, DerefMut, Index, IndexMut, Mul, Sub, SubAssign};

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::loops::array;

/// A plain vector, for geometry outside the kernels.
pub(crate) type Vec3 = nalgebra::Vector3<f64>;

/// The components x, y and z, and a fourth number of padding that stays zero. Its products are componentwise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable, Serialize, Deserialize)]
#[serde(from = "[f64; 3]", into = "[f64; 3]")]
#[repr(C, align(32))]
pub(crate) struct PaddedVec3(pub [f64; 4]);

impl PaddedVec3 {
    /// The numbers in one vector. Kernels store node indices times this, as *offsets*, which saves a shift for each
    /// node that they touch.
    pub(crate) const LEN: usize = 4;
    pub(crate) const ZERO: Self = Self([0.0; 4]);

    /// The vector with `value` in all three components.
    #[inline(always)]
    pub(crate) fn splat(value: f64) -> Self {
        Self([value, value, value, 0.0])
    }

    #[inline(always)]
    pub(crate) fn xyz(self) -> Vec3 {
        Vec3::new(self[0], self[1], self[2])
    }

    /// The sum of the components.
    #[inline(always)]
    pub(crate) fn sum(self) -> f64 {
        self[0] + self[1] + self[2]
    }

    #[inline(always)]
    pub(crate) fn dot(self, other: Self) -> f64 {
        (self * other).sum()
    }

    #[inline(always)]
    pub(crate) fn min(self, other: Self) -> Self {
        Self(array!(0.0; i < 4 => if other[i] < self[i] { other[i] } else { self[i] }))
    }

    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        Self(array!(0.0; i < 4 => if other[i] > self[i] { other[i] } else { self[i] }))
    }
}

macro_rules! componentwise {
    ($($Trait:ident $method:ident $op:tt),*) => {$(
        impl $Trait for PaddedVec3 {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(array!(0.0; i < 4 => self.0[i] $op other.0[i]))
            }
        }
    )*};
}
componentwise!(Add add +, Sub sub -, Mul mul *);

impl Mul<f64> for PaddedVec3 {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self * Self([factor; 4])
    }
}

impl AddAssign for PaddedVec3 {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for PaddedVec3 {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl Index<usize> for PaddedVec3 {
    type Output = f64;
    #[inline(always)]
    fn index(&self, axis: usize) -> &f64 {
        &self.0[axis]
    }
}

impl IndexMut<usize> for PaddedVec3 {
    #[inline(always)]
    fn index_mut(&mut self, axis: usize) -> &mut f64 {
        &mut self.0[axis]
    }
}

impl From<Vec3> for PaddedVec3 {
    #[inline(always)]
    fn from(vector: Vec3) -> Self {
        Self([vector.x, vector.y, vector.z, 0.0])
    }
}

impl From<[f64; 3]> for PaddedVec3 {
    #[inline(always)]
    fn from([x, y, z]: [f64; 3]) -> Self {
        Self([x, y, z, 0.0])
    }
}

impl From<PaddedVec3> for [f64; 3] {
    fn from(node: PaddedVec3) -> Self {
        [node[0], node[1], node[2]]
    }
}

/// A nodal field that is zero at most nodes. Its pages take no memory until they are written. The allocator gives
/// such pages only at the alignment of plain numbers, so the field is aligned by hand.
pub(crate) struct LazyZeroField(Vec<f64>);

impl LazyZeroField {
    pub(crate) fn zeros(count: usize) -> Self {
        // Whatever the alignment of the allocation, this length leaves exactly `count` aligned vectors.
        Self(vec![0.0; PaddedVec3::LEN * (count + 1) - 1])
    }
}

impl Deref for LazyZeroField {
    type Target = [PaddedVec3];
    fn deref(&self) -> &[PaddedVec3] {
        bytemuck::pod_align_to(&self.0).1
    }
}

impl DerefMut for LazyZeroField {
    fn deref_mut(&mut self) -> &mut [PaddedVec3] {
        bytemuck::pod_align_to_mut(&mut self.0).1
    }
}
