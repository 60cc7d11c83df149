//! The distances of eight pairs of straight edges at once, to filter edge-to-edge candidates.

use pulp::{Simd, WithSimd};

use crate::contact::tolerances::geometry::{
    FILTER_CROSSING_OVERHANG, FILTER_MIN_SINE_SQUARED, FILTER_PARALLEL_SINE_SQUARED,
};
use crate::simd::tensor::V3;
use crate::simd::{self, BATCH_LEN, F64x8, LaneGroup, Lanes, NodeIndices, PaddedVec3, Real};

/// Up to eight pairs of edges, one in each lane, and the results of [`Self::measure`].
#[derive(Default)]
pub(crate) struct EdgePairBatch {
    pub count: usize,
    /// The two ends of the first edge, then those of the second.
    nodes: [NodeIndices; 4],
    /// The least distance between the edges.
    pub distance: F64x8,
    /// Positive if the edges are parallel, or their lines come closest clearly beyond an end.
    pub no_crossing: F64x8,
}

impl EdgePairBatch {
    #[inline(always)]
    pub(crate) fn push(&mut self, first: [u32; 2], second: [u32; 2]) {
        let pair = self.count % BATCH_LEN;
        self.nodes
            .iter_mut()
            .zip([first[0], first[1], second[0], second[1]])
            .for_each(|(nodes, node)| nodes.set(pair, node));
        self.count = pair + 1;
    }

    /// Sets `distance` and `no_crossing` for the pairs that have been pushed.
    pub(crate) fn measure(&mut self, position: &[PaddedVec3]) {
        simd::dispatch(EdgeDistanceKernel(self, position));
    }
}

struct EdgeDistanceKernel<'a>(&'a mut EdgePairBatch, &'a [PaddedVec3]);

#[inline(always)]
fn clamped<R: Real>(share: R) -> R {
    share.simd_max(R::of(0.0)).simd_min(R::of(1.0))
}

impl WithSimd for EdgeDistanceKernel<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (Self(pairs, position), half) = (self, Lanes::<S>::of(0.5));
        for group in LaneGroup::<S>::all(pairs.count) {
            let ends = simd::array!(V3::zero(); k < 4 => group.gather(position, &pairs.nodes[k]));
            let (a, b, between) = (ends[1] - ends[0], ends[3] - ends[2], ends[2] - ends[0]);
            let (aa, ab, bb) = (a.dot::<3>(a), a.dot::<3>(b), b.dot::<3>(b));
            let (p, q, determinant) =
                (a.dot::<3>(between), b.dot::<3>(between), (aa * bb).sub_product(ab, ab));
            let scale = Lanes::of(1.0) / determinant.simd_max((aa * bb).times(FILTER_MIN_SINE_SQUARED));
            let along = [(bb * p).sub_product(ab, q) * scale, (ab * p).sub_product(aa, q) * scale];
            let beyond = (along[0] - half).abs().simd_max((along[1] - half).abs())
                - Lanes::of(0.5 + FILTER_CROSSING_OVERHANG);
            group.set(
                &mut pairs.no_crossing,
                beyond.simd_max((aa * bb).times(FILTER_PARALLEL_SINE_SQUARED) - determinant),
            );
            let second = clamped((ab * clamped(along[0]) - q) / bb);
            let separation =
                between.add_product::<3>(second, b).sub_product(clamped(p.add_product(ab, second) / aa), a);
            group.set(&mut pairs.distance, separation.dot::<3>(separation).sqrt());
        }
    }
}
