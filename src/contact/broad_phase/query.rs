//! The queries of one search: which faces or edges of the opposite side lie near a box.

use std::cell::RefCell;

use super::kd_tree::{KdIndex, QueryCache};
use crate::contact::geometry::Aabb;
use crate::contact::surface::{BOTH_SIDES, Interface, PairSide, SIDE_A, SIDE_B, Surface};
use crate::contact::tolerances::broad_phase::COMPONENT_PADDING;
use crate::simd::PaddedVec3;

/// How far the next few queries are expected from one, in face sizes. One tree query serves that neighbourhood.
const CACHE_PADDING: f64 = 2.0;
/// One tree query serves a whole component if its diagonal is shorter than this, in face sizes.
const SMALL_COMPONENT: f64 = 12.0;
/// A component with more neighbours than this counts as near one everywhere. Testing them all would cost more.
const MAX_NEIGHBOURS: usize = 32;

/// The box of each component of the surface.
pub(crate) fn component_boxes(surface: &Surface, position: &[PaddedVec3]) -> Vec<Aabb> {
    let mut boxes = vec![(Aabb::EMPTY, 0.0_f64); surface.component_count];
    for vertex in &surface.vertices {
        let (bounds, size) = &mut boxes[vertex.properties.component as usize];
        (*bounds, *size) = (bounds.with(position[vertex.node as usize]), size.max(vertex.size));
    }
    boxes.into_iter().map(|(bounds, size)| bounds.inflated(COMPONENT_PADDING * size)).collect()
}

/// For each component, the boxes of the other components within the search radius.
pub(crate) struct NearbyComponents(Vec<Vec<Aabb>>);

impl NearbyComponents {
    pub(crate) fn new(boxes: &[Aabb], radius: f64) -> Self {
        let index = KdIndex::new((0..).zip(boxes.iter().copied()).collect());
        let near = |(component, bounds): (u32, &Aabb)| {
            let mut near = Vec::new();
            let add = |other, _: &Aabb| near.extend((other != component).then(|| boxes[other as usize]));
            index.visit_intersecting(
                &bounds.inflated(radius),
                || Aabb::EMPTY,
                &mut QueryCache::default(),
                add,
            );
            near
        };
        Self((0..).zip(boxes).map(near).collect())
    }

    /// Whether a box on `component` may intersect another component.
    fn may_intersect(&self, component: u32, bounds: &Aabb) -> bool {
        let boxes = &self.0[component as usize];
        boxes.len() > MAX_NEIGHBOURS || boxes.iter().any(|other| other.intersects(bounds))
    }
}

/// Which pairs one search wants for one contact.
#[derive(Clone, Copy)]
pub(crate) struct SearchCriteria<'a> {
    pub interface: &'a Interface,
    /// The specific contacts that take their pairs away from this general one.
    pub overriding_interfaces: &'a [&'a Interface],
    pub component_boxes: &'a [Aabb],
    /// If given, only entities near another component are searched.
    pub nearby: Option<&'a NearbyComponents>,
    /// The search radius between components.
    pub radius: f64,
    /// The search radius within a component; `None` if pairs of self-contact are not wanted.
    pub self_radius: Option<f64>,
    /// The deepest present overlap, which both radii include.
    pub penetration: f64,
}

impl SearchCriteria<'_> {
    pub(crate) fn radius_for(&self, is_self_contact: bool) -> f64 {
        self.self_radius.filter(|_| is_self_contact).unwrap_or(self.radius)
    }

    /// Whether a pair is wanted and belongs to this contact. `sides` describes the pair as any contact sees it.
    pub(crate) fn claims(&self, sides: impl Fn(&Interface) -> [PairSide; 2]) -> bool {
        let [first, second] = sides(self.interface);
        let overrides = |other: &&Interface| {
            let [first, second] = sides(other);
            first.can_touch(&second)
        };
        (self.self_radius.is_some() || !first.shares_component(&second))
            && first.can_touch(&second)
            && !self.overriding_interfaces.iter().any(overrides)
    }

    /// Indexes those of `count` faces or edges that are on a side of the contact, have `bounds`, and may be near
    /// enough to pair. It gives the indices of side A and side B, or one index if some entity is on both.
    pub(crate) fn build_indices(
        &self,
        count: usize,
        side: impl Fn(u32) -> PairSide,
        bounds: impl Fn(u32) -> Option<Aabb>,
    ) -> Vec<KdIndex> {
        let (mut items, mut sides_overlap) = ([Vec::new(), Vec::new()], false);
        for (item, own) in (0..count as u32).map(|item| (item, side(item))).filter(|(_, own)| own.sides != 0)
        {
            let is_near = |bounds: &Aabb| {
                self.nearby.is_none_or(|nearby| {
                    nearby.may_intersect(
                        own.properties.component,
                        &bounds.inflated(2.0 * self.radius + own.size),
                    )
                })
            };
            sides_overlap |= own.sides == BOTH_SIDES;
            items[usize::from(own.sides == SIDE_B)]
                .extend(bounds(item).filter(is_near).map(|bounds| (item, bounds)));
        }
        if sides_overlap { vec![KdIndex::new(items.concat())] } else { items.map(KdIndex::new).into() }
    }
}

/// One block's access to the indices of a search.
pub(crate) struct ProximityQuery<'a> {
    pub criteria: SearchCriteria<'a>,
    indices: &'a [KdIndex],
    caches: RefCell<[QueryCache; 2]>,
}

impl<'a> ProximityQuery<'a> {
    /// `indices` come from [`SearchCriteria::build_indices`].
    pub(crate) fn new(criteria: SearchCriteria<'a>, indices: &'a [KdIndex]) -> Self {
        Self { criteria, indices, caches: RefCell::default() }
    }

    /// Visits the indexed entities on the side opposite to `own` whose boxes are within the radius of `bounds`.
    pub(crate) fn visit_opposite(&self, own: &PairSide, bounds: &Aabb, mut visit: impl FnMut(u32)) {
        let (SearchCriteria { radius, nearby, component_boxes, .. }, component) =
            (self.criteria, own.properties.component);
        let mut visit_near = |item, other: &Aabb| {
            if bounds.squared_distance(other) <= radius * radius {
                visit(item);
            }
        };
        let (bounds, whole) = (bounds.inflated(radius), &component_boxes[component as usize]);
        let around = || match whole.diagonal() < SMALL_COMPONENT * own.size {
            true => whole.inflated(radius),
            false => bounds.inflated(CACHE_PADDING * own.size),
        };
        if own.sides != 0 && nearby.is_none_or(|nearby| nearby.may_intersect(component, &bounds)) {
            let caches = &mut *self.caches.borrow_mut();
            for ((index, cache), opposite) in self.indices.iter().zip(caches).zip([SIDE_B, SIDE_A]) {
                if self.indices.len() == 1 || own.sides & opposite != 0 {
                    index.visit_intersecting(&bounds, around, cache, &mut visit_near);
                }
            }
        }
    }
}
