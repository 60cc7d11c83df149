//! A spatial index: which boxes lie near a box.

use std::ops::Range;

use kiddo::{ImmutableKdTree, SquaredEuclidean};
use serde::{Deserialize, Serialize};

use crate::comm::Communicator;
use crate::simd::PaddedVec3;

/// An axis-aligned box.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Aabb {
    pub low: PaddedVec3,
    pub high: PaddedVec3,
}

impl Aabb {
    pub(crate) const EMPTY: Self = Self {
        low: PaddedVec3([f64::MAX, f64::MAX, f64::MAX, 0.0]),
        high: PaddedVec3([f64::MIN, f64::MIN, f64::MIN, 0.0]),
    };

    pub(crate) fn of(points: impl IntoIterator<Item = PaddedVec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, Self::with)
    }

    #[inline(always)]
    pub(crate) fn with(self, point: PaddedVec3) -> Self {
        Self { low: self.low.min(point), high: self.high.max(point) }
    }

    #[inline(always)]
    pub(crate) fn merge(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Each box, merged over all ranks.
    pub(crate) fn across<B: AsMut<[Self]>>(comm: &Communicator, mut boxes: B) -> B {
        if !comm.is_serial() {
            let mut corners: Vec<PaddedVec3> =
                boxes.as_mut().iter().flat_map(|bounds| [bounds.low * -1.0, bounds.high]).collect();
            comm.all_reduce_max(bytemuck::cast_slice_mut(&mut corners));
            for (bounds, corners) in boxes.as_mut().iter_mut().zip(corners.chunks_exact(2)) {
                *bounds = Self { low: corners[0] * -1.0, high: corners[1] };
            }
        }
        boxes
    }

    /// The greatest distance between two of its points; 0 if it is empty.
    pub(crate) fn diagonal(&self) -> f64 {
        (self.high - self.low).max(PaddedVec3::ZERO).xyz().norm()
    }

    pub(crate) fn center(&self) -> PaddedVec3 {
        (self.low + self.high) * 0.5
    }

    pub(super) fn grown(self, by: f64) -> Self {
        Self { low: self.low - PaddedVec3::splat(by), high: self.high + PaddedVec3::splat(by) }
    }

    #[inline(always)]
    pub(super) fn meets(&self, other: &Self) -> bool {
        let apart = (self.low - other.high).max(other.low - self.high);
        (apart[0] <= 0.0) & (apart[1] <= 0.0) & (apart[2] <= 0.0)
    }

    /// The least distance from a point of it to a point of the other.
    #[inline]
    pub(super) fn distance(&self, other: &Self) -> f64 {
        (self.low - other.high).max(other.low - self.high).max(PaddedVec3::ZERO).xyz().norm()
    }

    #[inline]
    fn holds(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.low[axis] <= other.low[axis] && other.high[axis] <= self.high[axis])
    }
}

/// Items that follow each other mostly lie together. Up to this many share an entry in a tree, if their box is
/// at most `SPREAD` times as long as the first one's.
const CLUSTER: usize = 8;
const SPREAD: f64 = 4.0;

/// Clusters whose diagonals are within a factor of two, so that one query radius suits them all.
struct Bin {
    tree: ImmutableKdTree<f64, 3>,
    clusters: Vec<(Range<usize>, Aabb)>,
    bounds: Aabb,
    radius: f64,
}

pub(super) struct Index {
    items: Vec<(u32, Aabb)>,
    bins: Vec<Bin>,
}

/// The clusters around the last query, which serve the next ones too while they stay near.
#[derive(Default)]
pub(super) struct Vicinity {
    /// The clusters hold every item that meets this box.
    covered: Option<Aabb>,
    clusters: Vec<(Range<usize>, Aabb)>,
}

impl Index {
    pub(super) fn new(mut items: Vec<(u32, Aabb)>) -> Self {
        // The tree accepts NaN and then answers wrongly.
        items.retain(|(_, bounds)| bounds.center().sum().is_finite() && bounds.low[0] <= bounds.high[0]);
        let (mut clusters, mut longest) = (Vec::<(Range<usize>, Aabb)>::new(), 0.0);
        for (index, &(_, bounds)) in items.iter().enumerate() {
            match clusters.last_mut() {
                Some((range, all)) if range.len() < CLUSTER && all.merge(bounds).diagonal() <= longest => {
                    (range.end, *all) = (index + 1, all.merge(bounds));
                }
                _ => {
                    clusters.push((index..index + 1, bounds));
                    longest = SPREAD * bounds.diagonal();
                }
            }
        }
        let largest = clusters.iter().map(|cluster| cluster.1.diagonal()).fold(f64::MIN_POSITIVE, f64::max);
        let class = |bounds: &Aabb| (largest / bounds.diagonal()).log2().min(20.0) as u8;
        let mut classes = vec![Vec::new(); 21];
        clusters.into_iter().for_each(|cluster| classes[usize::from(class(&cluster.1))].push(cluster));
        let bin = |clusters: Vec<(Range<usize>, Aabb)>| {
            let centers: Vec<[f64; 3]> = clusters.iter().map(|cluster| cluster.1.center().into()).collect();
            Bin {
                tree: ImmutableKdTree::new_from_slice(&centers).expect("item numbers fit 32 bits"),
                bounds: clusters.iter().fold(Aabb::EMPTY, |all, cluster| all.merge(cluster.1)),
                radius: clusters.iter().map(|cluster| 0.5 * cluster.1.diagonal()).fold(0.0, f64::max),
                clusters,
            }
        };
        Self { items, bins: classes.into_iter().filter(|clusters| !clusters.is_empty()).map(bin).collect() }
    }

    /// A few boxes that hold all items.
    pub(super) fn clusters(&self) -> impl Iterator<Item = Aabb> {
        self.bins.iter().flat_map(|bin| &bin.clusters).map(|cluster| cluster.1)
    }

    /// Visits every item whose box meets `bounds`, in no set order. `around` gives a wider box, in
    /// which the next queries are expected.
    pub(super) fn meeting(
        &self,
        bounds: &Aabb,
        around: impl FnOnce() -> Aabb,
        vicinity: &mut Vicinity,
        mut visit: impl FnMut(u32),
    ) {
        if !vicinity.covered.is_some_and(|covered| covered.holds(bounds)) {
            let covered = around().merge(*bounds);
            let center: [f64; 3] = covered.center().into();
            vicinity.covered = Some(covered);
            vicinity.clusters.clear();
            for bin in self.bins.iter().filter(|bin| bin.bounds.meets(&covered)) {
                let radius = (bin.radius + 0.5 * covered.diagonal()) * (1.0 + 1e-9);
                bin.tree.query(&center).within::<SquaredEuclidean<f64>>(radius * radius).unsorted().visit(
                    |found| {
                        let cluster = &bin.clusters[found.item as usize];
                        vicinity.clusters.extend(cluster.1.meets(&covered).then(|| cluster.clone()));
                    },
                );
            }
        }
        for (range, _) in vicinity.clusters.iter().filter(|cluster| cluster.1.meets(bounds)) {
            self.items[range.clone()]
                .iter()
                .filter(|item| item.1.meets(bounds))
                .for_each(|item| visit(item.0));
        }
    }
}
