//! A spatial index: which boxes lie near a box.

use kiddo::{ImmutableKdTree, SquaredEuclidean};
use serde::{Deserialize, Serialize};

use crate::simd::Node;

/// An axis-aligned box.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Bounds {
    pub low: Node,
    pub high: Node,
}

impl Bounds {
    pub(crate) const EMPTY: Self = Self {
        low: Node([f64::MAX, f64::MAX, f64::MAX, 0.0]),
        high: Node([f64::MIN, f64::MIN, f64::MIN, 0.0]),
    };

    pub(crate) fn of(points: impl IntoIterator<Item = Node>) -> Self {
        points.into_iter().fold(Self::EMPTY, Self::with)
    }

    #[inline(always)]
    pub(crate) fn with(self, point: Node) -> Self {
        Self { low: self.low.min(point), high: self.high.max(point) }
    }

    pub(crate) fn merge(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The greatest distance between two of its points; 0 if it is empty.
    pub(crate) fn diagonal(&self) -> f64 {
        (self.high - self.low).max(Node::ZERO).xyz().norm()
    }

    pub(crate) fn center(&self) -> Node {
        (self.low + self.high) * 0.5
    }

    pub(super) fn grown(self, by: f64) -> Self {
        Self { low: self.low - Node::splat(by), high: self.high + Node::splat(by) }
    }

    pub(super) fn meets(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.low[axis] <= other.high[axis] && other.low[axis] <= self.high[axis])
    }
}

/// Boxes whose diagonals are within a factor of two, so that one query radius suits them all.
struct Bin {
    tree: ImmutableKdTree<f64, 3>,
    items: Vec<(u32, Bounds)>,
    bounds: Bounds,
    radius: f64,
}

pub(super) struct Index(Vec<Bin>);

impl Index {
    pub(super) fn new(mut items: Vec<(u32, Bounds)>) -> Self {
        // The tree accepts NaN and then answers wrongly.
        items.retain(|(_, bounds)| bounds.center().sum().is_finite() && bounds.low[0] <= bounds.high[0]);
        let largest = items.iter().map(|item| item.1.diagonal()).fold(f64::MIN_POSITIVE, f64::max);
        let class = |bounds: &Bounds| (largest / bounds.diagonal()).log2().min(20.0) as u8;
        let mut classes = vec![Vec::new(); 21];
        items.into_iter().for_each(|item| classes[usize::from(class(&item.1))].push(item));
        let bin = |items: Vec<(u32, Bounds)>| {
            let centers: Vec<[f64; 3]> = items.iter().map(|item| item.1.center().into()).collect();
            Bin {
                tree: ImmutableKdTree::new_from_slice(&centers).expect("item numbers fit 32 bits"),
                bounds: items.iter().fold(Bounds::EMPTY, |all, item| all.merge(item.1)),
                radius: items.iter().map(|item| 0.5 * item.1.diagonal()).fold(0.0, f64::max),
                items,
            }
        };
        Self(classes.into_iter().filter(|items| !items.is_empty()).map(bin).collect())
    }

    /// Visits every item whose box is within `distance` of `bounds`, and a few more, in no set order.
    pub(super) fn near(&self, bounds: &Bounds, distance: f64, mut visit: impl FnMut(u32)) {
        let (center, grown): ([f64; 3], _) = (bounds.center().into(), bounds.grown(distance));
        for bin in self.0.iter().filter(|bin| bin.bounds.meets(&grown)) {
            let radius = (bin.radius + 0.5 * bounds.diagonal() + distance) * (1.0 + 1e-9);
            bin.tree.query(&center).within::<SquaredEuclidean<f64>>(radius * radius).unsorted().visit(
                |found| {
                    let (item, own) = &bin.items[found.item as usize];
                    if own.meets(&grown) {
                        visit(*item);
                    }
                },
            );
        }
    }
}
