//! The broad search: lists the pairs within a margin, and runs again only when motion has used that up.
//!
//! Pairs on different pieces use up their margin by any relative motion, but only faces near another piece
//! need be looked at. Pairs on one piece are everywhere, but use up theirs only by deformation.

use std::cell::RefCell;

use nalgebra::Matrix3;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::block::ConstraintKind;
use super::features::Features;
use super::interface::{Interface, Member, SIDES};
use super::scene::Scene;
use super::search::{Aabb, Index, Vicinity};
use super::{Contacts, Motion, edge_to_edge, mortar, node_to_face, rigid};
use crate::simd::{PaddedVec3, Vec3};

/// The margin over the size of a small face. Between pieces it widens up to the second, to last `LIFE` steps.
const MARGIN: [f64; 2] = [0.3, 0.8];
const LIFE: f64 = 100.0;
/// How far the next few vertices or edges lie from one, in faces.
const ROAM: f64 = 2.0;
/// A piece whose box has a shorter diagonal than this, in faces, is looked up as a whole.
const SMALL: f64 = 12.0;
/// A piece with more neighbours than this counts as near one everywhere.
const CROWD: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scope {
    /// Pairs on different pieces; the others are kept.
    Apart,
    All,
    /// All pairs of the initial state, up to a face apart.
    Survey,
}

/// A search that is due.
pub(crate) struct SearchPlan {
    scope: Scope,
    /// How far it looks between pieces and within one, and the deepest overlap, which both include.
    pub radius: f64,
    own_radius: f64,
    deepest: f64,
    /// What is left of the margin within pieces.
    own_left: f64,
}

impl SearchPlan {
    pub(crate) fn include_all(&mut self) {
        self.scope = Scope::All;
    }
}

/// Where the watched nodes were at a search, and how far it looked.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Stand {
    position: Vec<PaddedVec3>,
    margin: f64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Searches {
    apart: Stand,
    own: Stand,
    /// The odometer reading before which neither can have run out.
    pub expiry: f64,
    /// As at the last full search.
    pub features: Features,
}

/// For each piece, the boxes of the other pieces near it.
struct Neighbours(Vec<Vec<Aabb>>);

impl Neighbours {
    fn new(boxes: &[Aabb], radius: f64) -> Self {
        let index = Index::new((0..).zip(boxes.iter().copied()).collect());
        let near = |(component, bounds): (u32, &Aabb)| {
            let mut near = Vec::new();
            let add = |other| near.extend((other != component).then(|| boxes[other as usize]));
            index.meeting(&bounds.grown(radius), || Aabb::EMPTY, &mut Vicinity::default(), add);
            near
        };
        Self((0..).zip(boxes).map(near).collect())
    }

    fn meet(&self, component: u32, bounds: &Aabb) -> bool {
        let boxes = &self.0[component as usize];
        boxes.len() > CROWD || boxes.iter().any(|other| other.meets(bounds))
    }
}

/// What a producer's search sees beside the scene.
pub(super) struct Lookup<'a> {
    /// The faces or edges of sides A and B; just one index if the sides overlap.
    indices: &'a [Index],
    vicinities: RefCell<[Vicinity; 2]>,
    components: &'a [Aabb],
    /// If given, only items near another piece are looked at.
    neighbours: Option<&'a Neighbours>,
    pub radius: f64,
    /// `None` if pairs on one piece are not wanted.
    pub own_radius: Option<f64>,
    /// The contacts that take pairs away from this one.
    pub rivals: &'a [&'a Interface],
}

impl Lookup<'_> {
    /// The items on the sides opposite to `member` whose boxes are within the radius of `bounds`.
    pub(super) fn opposite(&self, member: &Member, bounds: &Aabb, mut visit: impl FnMut(u32)) {
        let (bounds, component) =
            (bounds.grown(self.radius), &self.components[member.properties.component as usize]);
        let around = || match component.diagonal() < SMALL * member.size {
            true => component.grown(self.radius),
            false => bounds.grown(ROAM * member.size),
        };
        if member.sides != 0
            && self.neighbours.is_none_or(|neighbours| neighbours.meet(member.properties.component, &bounds))
        {
            for (side, (index, vicinity)) in
                self.indices.iter().zip(&mut *self.vicinities.borrow_mut()).enumerate()
            {
                if self.indices.len() == 1 || member.sides & SIDES[1 - side] != 0 {
                    index.meeting(&bounds, around, vicinity, &mut visit);
                }
            }
        }
    }

    pub(super) fn radius_between(&self, first: &Member, second: &Member) -> f64 {
        self.own_radius
            .filter(|_| first.properties.component == second.properties.component)
            .unwrap_or(self.radius)
    }

    /// Whether a pair, which `members` describes for any contact, is wanted and is this contact's.
    pub(super) fn claims(&self, scene: &Scene, members: impl Fn(&Interface) -> [Member; 2]) -> bool {
        let [first, second] = members(scene.interface);
        let taken = |rival: &&Interface| {
            let [first, second] = members(rival);
            Interface::pairs(&first, &second)
        };
        (self.own_radius.is_some() || first.properties.component != second.properties.component)
            && Interface::pairs(&first, &second)
            && !self.rivals.iter().any(taken)
    }
}

/// Indexes the items that are on some side, and near another piece if there are `neighbours`.
fn indices(
    (neighbours, radius): (Option<&Neighbours>, f64),
    count: usize,
    member: impl Fn(usize) -> Member,
    bounds: impl Fn(usize) -> Option<Aabb>,
) -> Vec<Index> {
    let (mut items, mut overlapping) = ([Vec::new(), Vec::new()], false);
    for (item, member) in (0..count).map(|item| (item, member(item))).filter(|(_, member)| member.sides != 0)
    {
        let near = |bounds: &Aabb| {
            neighbours.is_none_or(|near| {
                near.meet(member.properties.component, &bounds.grown(2.0 * radius + member.size))
            })
        };
        overlapping |= member.sides == 3;
        items[usize::from(member.sides == SIDES[1])]
            .extend(bounds(item).filter(near).map(|bounds| (item as u32, bounds)));
    }
    if overlapping { vec![Index::new(items.concat())] } else { items.map(Index::new).into() }
}

impl Contacts {
    /// Counts the motion, and says what search it calls for. All ranks search together.
    pub(crate) fn plan_search(&mut self, motion: Motion) -> Option<SearchPlan> {
        self.detection_state.odometer += motion.travel;
        let (needed, searches) = (motion.reach + motion.sweep, &self.detection_state.searches);
        if self.interfaces.is_empty() || self.detection_state.odometer + needed < searches.expiry {
            return None;
        }
        // The odometer overrates a vibration, so measure before searching.
        let moves = self.contact_nodes().iter().zip(&searches.apart.position);
        let moves = Aabb::of(moves.map(|(&node, old)| motion.position[node as usize] - *old));
        let [deepest, deformation] = self.comm.max([self.deepest(), self.deformation(motion.position)]);
        let apart = searches.apart.margin - Aabb::across(&self.comm, [moves])[0].diagonal() - deepest;
        let (own, low) =
            (searches.own.margin - 2.0 * deformation - deepest, needed + 0.1 * MARGIN[0] * self.scale);
        self.detection_state.searches.expiry = self.detection_state.odometer + apart.min(own);
        let scope = if own < low { Scope::All } else { Scope::Apart };
        (own < low || apart < low).then(|| SearchPlan { own_left: own, ..self.radii(motion, scope, deepest) })
    }

    pub(super) fn radii(&self, motion: Motion, scope: Scope, deepest: f64) -> SearchPlan {
        let least = (3.0 * motion.reach).max(1.5 * (motion.reach + motion.sweep));
        let own_radius = least.max(motion.reach + MARGIN[0] * self.scale) + deepest;
        let radius = own_radius.max((LIFE * motion.travel).min(MARGIN[1] * self.scale) + deepest);
        SearchPlan { scope, radius, own_radius, deepest, own_left: 0.0 }
    }

    fn deepest(&self) -> f64 {
        let sliding = self
            .detection_state
            .blocks
            .iter()
            .flat_map(|block| block.sliders.own())
            .flat_map(|pack| pack.gap.0);
        -self.constraints().map(|constraint| constraint.gap).chain(sliding).fold(-0.0, f64::min)
    }

    /// The furthest that a vertex is from where a rigid motion of its piece since the last full search would
    /// put it.
    fn deformation(&self, position: &[PaddedVec3]) -> f64 {
        let pairs = || {
            let vertices = self.surface.vertices.iter().zip(&self.detection_state.searches.own.position);
            vertices.map(|(vertex, old)| {
                (vertex.properties.component as usize, old.xyz(), position[vertex.node as usize].xyz())
            })
        };
        if self.detection_state.searches.own.position.is_empty() {
            return 0.0;
        }
        let mut sums = vec![(0.0, Vec3::zeros(), Vec3::zeros(), Matrix3::zeros()); self.surface.components];
        for (component, old, new) in pairs() {
            let sum = &mut sums[component];
            *sum = (sum.0 + 1.0, sum.1 + old, sum.2 + new, sum.3 + new * old.transpose());
        }
        // Any orthogonal matrix keeps distances; the nearest one gives the least bound.
        let fit = |&(count, old, new, products): &(f64, Vec3, Vec3, Matrix3<f64>)| {
            let count = count.max(1.0);
            let factors = (products - new * old.transpose() / count).try_svd(true, true, 1e-12, 50);
            let turn =
                factors.and_then(|factors| Some(factors.u? * factors.v_t?)).unwrap_or_else(Matrix3::identity);
            (turn, (new - turn * old) / count)
        };
        let motions: Vec<_> = sums.iter().map(fit).collect();
        pairs()
            .map(|(component, old, new)| {
                (motions[component].0 * old + motions[component].1 - new).norm_squared()
            })
            .fold(0.0, f64::max)
            .sqrt()
    }

    fn piece_boxes(&self, position: &[PaddedVec3]) -> Vec<Aabb> {
        let mut boxes = vec![(Aabb::EMPTY, 0.0_f64); self.surface.components];
        for vertex in &self.surface.vertices {
            let (bounds, size) = &mut boxes[vertex.properties.component as usize];
            (*bounds, *size) = (bounds.with(position[vertex.node as usize]), size.max(vertex.size));
        }
        // Curved faces bulge past their nodes, and mortar looks a part of a face further.
        boxes.into_iter().map(|(bounds, size)| bounds.grown(0.15 * size)).collect()
    }

    pub(super) fn search(&mut self, motion: Motion, plan: &SearchPlan) {
        let SearchPlan { scope, radius, own_radius, deepest, own_left } = *plan;
        let (mut blocks, mut searches) = (
            std::mem::take(&mut self.detection_state.blocks),
            std::mem::take(&mut self.detection_state.searches),
        );
        let between_faces = self.interfaces.iter().any(Interface::has_faces_on_side_b);
        searches.apart = Stand {
            position: self.contact_nodes().iter().map(|&node| motion.position[node as usize]).collect(),
            margin: radius,
        };
        if scope != Scope::Apart && between_faces {
            searches.own = Stand {
                position: self
                    .surface
                    .vertices
                    .iter()
                    .map(|vertex| motion.position[vertex.node as usize])
                    .collect(),
                margin: own_radius,
            };
            searches.features = Features::new(&self.surface, motion.position);
        }
        if scope == Scope::Survey {
            // It lists more pairs than stepping needs, so it is not kept.
            searches.own.margin = 0.0;
        } else if !between_faces {
            searches.own.margin = f64::MAX;
        }
        let own_left = if scope == Scope::Apart { own_left } else { searches.own.margin - deepest };
        searches.expiry = self.detection_state.odometer + own_left.min(radius - deepest);
        self.detection_state.searches = searches;
        let components = &if between_faces { self.piece_boxes(motion.position) } else { Vec::new() };
        let neighbours =
            (between_faces && scope != Scope::Survey).then(|| Neighbours::new(components, radius));
        for alike in blocks.chunk_by_mut(|a, b| (a.interface, a.producer) == (b.interface, b.producer)) {
            let (scene, producer) =
                (self.scene(alike[0].interface, motion, scope == Scope::Survey), alike[0].producer);
            let (surface, interface, turns) =
                (scene.surface, scene.interface, &self.detection_state.searches.features.turns);
            let own_radius = (scope != Scope::Apart && interface.folds()).then_some(own_radius);
            let rivals: Vec<_> =
                self.interfaces.iter().filter(|other| interface.general && !other.general).collect();
            let neighbours = neighbours.as_ref().filter(|_| own_radius.is_none());
            let indices = match producer {
                ConstraintKind::NodeToObstacle | ConstraintKind::FaceToObstacle => Vec::new(),
                ConstraintKind::EdgeToEdge => indices(
                    (neighbours, radius),
                    surface.edges.len(),
                    |edge| interface.edge(surface, edge),
                    |edge| edge_to_edge::bounds(&scene, turns, edge),
                ),
                _ => indices(
                    (neighbours, radius),
                    surface.faces.len(),
                    |face| interface.face(surface, face),
                    |face| Some(scene.face_bounds(face)),
                ),
            };
            alike.par_iter_mut().with_min_len(2).for_each(|block| {
                let (indices, rivals, vicinities) = (&indices[..], &rivals[..], RefCell::default());
                let lookup =
                    Lookup { indices, vicinities, components, neighbours, radius, own_radius, rivals };
                block.candidates.retain(|candidate| scope == Scope::Apart && candidate.own);
                let is_kept = |&item: &u32| match producer {
                    _ if self.kept.is_empty() => true,
                    ConstraintKind::Mortar => {
                        surface.faces[item as usize].nodes.iter().any(|&node| self.keeps(node))
                    }
                    _ => self.keeps(producer.owner_node(surface, item)),
                };
                for item in block.items.clone().filter(is_kept) {
                    let add = |candidate| block.candidates.push(candidate);
                    match producer {
                        ConstraintKind::NodeToFace => node_to_face::search(&scene, &lookup, item, add),
                        ConstraintKind::EdgeToEdge => edge_to_edge::search(&scene, &lookup, turns, item, add),
                        ConstraintKind::NodeToObstacle => rigid::search_node(&scene, &lookup, item, add),
                        ConstraintKind::FaceToObstacle => rigid::search_face(&scene, &lookup, item, add),
                        ConstraintKind::Mortar => mortar::search(&scene, &lookup, item, add),
                    }
                }
                block.candidates.sort_unstable_by_key(|candidate| candidate.key);
                block.list_encounters(surface);
                if !matches!(producer, ConstraintKind::NodeToFace | ConstraintKind::Mortar) {
                    // These constraints are kept up only through their pairs.
                    let listed = |key| block.candidates.binary_search_by_key(&key, |pair| pair.key).is_ok();
                    block.constraints.retain(|constraint| listed(constraint.key));
                }
            });
        }
        self.detection_state.blocks = blocks;
    }
}
