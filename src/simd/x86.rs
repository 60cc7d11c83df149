//! Transposes nodal vectors into lanes and back by shuffles, which take half the time of moving single numbers.
//!
//! `L` is always `Lanes<S>`. pulp has 8 lanes only with AVX-512 and 4 only with AVX2, so the size of `L` tells which
//! intrinsics exist.

use std::arch::x86_64::*;

use bytemuck::{Pod, cast};

use super::loops::array;
use super::padded_vec3::PaddedVec3;
use super::tensor::V3;

/// Each of these puts the (x, y) and the z of two lanes together. They are read as volatile, or the compiler would
/// replace the one shuffle by several that it takes for cheaper.
static PERMUTATIONS: [PermutationIndices; 4] = [
    PermutationIndices([0, 1, 8, 0, 2, 3, 10, 0]),
    PermutationIndices([0, 1, 9, 0, 2, 3, 11, 0]),
    PermutationIndices([4, 5, 12, 0, 6, 7, 14, 0]),
    PermutationIndices([4, 5, 13, 0, 6, 7, 15, 0]),
];

#[repr(align(64))]
struct PermutationIndices(#[expect(dead_code, reason = "read as a register")] [u64; 8]);

/// The number of lanes.
#[inline(always)]
const fn width<L>() -> usize {
    size_of::<L>() / size_of::<f64>()
}

/// Loads into each lane the nodal vector that its row points to.
///
/// # Safety
/// There are 4 or 8 lanes, and every row points to a [`PaddedVec3`].
#[inline(always)]
pub(super) unsafe fn load<L: Pod>(rows: [*const f64; 8]) -> V3<L> {
    // SAFETY: the caller's promise.
    unsafe {
        if const { width::<L>() == 4 } {
            let [a, b] =
                array!(_mm256_setzero_pd(); lane < 2 => _mm256_loadu2_m128d(rows[lane + 2], rows[lane]));
            let [low, high] = array!(a; pair < 2 => {
                _mm256_unpacklo_pd(_mm256_load_pd(rows[2 * pair]), _mm256_load_pd(rows[2 * pair + 1]))
            });
            let z = _mm256_permute2f128_pd::<0x31>(low, high);
            return V3(cast([_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b), z]));
        }
        let [a, b, c, d] = array!(_mm512_setzero_pd(); pair < 4 => {
            let lane = [0, 1, 4, 5][pair];
            _mm512_insertf64x4::<1>(_mm512_castpd256_pd512(_mm256_load_pd(rows[lane])), _mm256_load_pd(rows[lane + 2]))
        });
        let (xz0, xz1) = (_mm512_unpacklo_pd(a, b), _mm512_unpacklo_pd(c, d));
        let y = _mm512_shuffle_f64x2::<0x88>(_mm512_unpackhi_pd(a, b), _mm512_unpackhi_pd(c, d));
        V3(cast([_mm512_shuffle_f64x2::<0x88>(xz0, xz1), y, _mm512_shuffle_f64x2::<0xDD>(xz0, xz1)]))
    }
}

/// Each lane's vector in a register of its own, whose fourth number is garbage.
///
/// # Safety
/// There are 4 or 8 lanes.
#[inline(always)]
unsafe fn to_node_registers<L: Pod>(vector: V3<L>) -> [__m256d; 8] {
    // SAFETY: the caller's promise.
    unsafe {
        let mut nodes = [_mm256_setzero_pd(); 8];
        if const { width::<L>() == 4 } {
            let [x, y, z]: [__m256d; 3] = cast(vector.0);
            let halves =
                [(_mm256_unpacklo_pd(x, y), z), (_mm256_unpackhi_pd(x, y), _mm256_permute_pd::<0b0101>(z))];
            for (odd, (xy, z)) in halves.into_iter().enumerate() {
                (nodes[odd], nodes[odd + 2]) =
                    (_mm256_permute2f128_pd::<0x20>(xy, z), _mm256_permute2f128_pd::<0x31>(xy, z));
            }
        } else {
            let [x, y, z]: [__m512d; 3] = cast(vector.0);
            let xy = [_mm512_unpacklo_pd(x, y), _mm512_unpackhi_pd(x, y)];
            for (index, lane) in [0, 1, 4, 5].into_iter().enumerate() {
                let order = PERMUTATIONS.as_ptr().add(index).cast::<__m512i>().read_volatile();
                let pair = _mm512_permutex2var_pd(xy[lane % 2], order, z);
                (nodes[lane], nodes[lane + 2]) =
                    (_mm512_castpd512_pd256(pair), _mm512_extractf64x4_pd::<1>(pair));
            }
        }
        nodes
    }
}

/// Adds each lane's vector to the nodal vector that its row points to, in lane order.
///
/// # Safety
/// There are 4 or 8 lanes, and every row points to a [`PaddedVec3`].
#[inline(always)]
pub(super) unsafe fn add<L: Pod>(vector: V3<L>, rows: [*mut f64; 8]) {
    // SAFETY: the caller's promise.
    unsafe {
        let nodes = to_node_registers(vector);
        for lane in 0..const { width::<L>() } {
            _mm256_store_pd(rows[lane], _mm256_add_pd(nodes[lane], _mm256_load_pd(rows[lane])));
        }
    }
}

/// Each lane's vector as a nodal vector, whose padding is garbage.
///
/// # Safety
/// There are 4 or 8 lanes.
#[inline(always)]
pub(super) unsafe fn nodes<L: Pod>(vector: V3<L>) -> [PaddedVec3; 8] {
    // SAFETY: the caller's promise.
    cast(unsafe { to_node_registers(vector) })
}

/// A mask with a bit for each positive lane.
///
/// # Safety
/// There are 4 or 8 lanes.
#[inline(always)]
pub(super) unsafe fn positive<L: Pod>(value: L) -> u8 {
    // SAFETY: the caller's promise.
    unsafe {
        if const { width::<L>() == 4 } {
            _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_GT_OQ>(cast(value), _mm256_setzero_pd())) as u8
        } else {
            _mm512_cmp_pd_mask::<_CMP_GT_OQ>(cast(value), _mm512_setzero_pd())
        }
    }
}
