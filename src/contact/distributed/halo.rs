//! One rank's cut of the surface: the faces around its own nodes, and those of other ranks that are near them.
//!
//! The rank that owns a node makes the node's constraints for the whole run, so their state stays put however far
//! the node slides. Nodes and faces of a cut are numbered in the order of the whole model, so that every rule which
//! breaks a tie by number agrees on all ranks.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::interface::Interface;
use super::search::{Aabb, Index, Vicinity};
use super::state::{ContactState, NotOnSurface};
use super::{Contacts, Face, SecondPassTolerance, Surface};
use crate::comm::{Communicator, GhostRoutes};
use crate::simd::PaddedVec3;

/// How far beyond its nodes a face can act, over its size: it may be curved, and mortar looks further.
const BULGE: f64 = 0.35;
/// What a cut reaches beyond the radius of a search, over the size of a small face. It lasts for that much motion.
const SPARE: f64 = 1.5;

/// A face under the whole model's numbers.
#[derive(Clone, Serialize, Deserialize)]
struct Tile {
    name: u32,
    face: Face,
    size: f64,
    /// For each contact, and the rank of each node.
    sides: SmallVec<[u8; 8]>,
    owners: SmallVec<[u32; 4]>,
}

/// What a rank knows of the surface for the whole run.
#[derive(Serialize, Deserialize)]
pub(crate) struct OwnedSurface {
    /// The faces that have a node of this rank.
    tiles: Vec<Tile>,
    /// The nodes of the surface and of the obstacles that the rank has, ascending, each with its owner.
    nodes: Vec<(u32, u32)>,
    /// Without their faces.
    interfaces: Vec<Interface>,
    components: usize,
    axisymmetric: bool,
    scale: f64,
    slack: SecondPassTolerance,
}

impl Contacts {
    /// The nodes of the surface, ascending, some twice.
    pub(crate) fn surface_nodes(&self) -> &[u32] {
        &self.surface.vertex_nodes
    }

    /// The territory of a rank that has these `nodes`, ascending and each with its owner. `owners` is for all
    /// nodes.
    pub(crate) fn owned_surface(&self, rank: u32, nodes: Vec<(u32, u32)>, owners: &[u32]) -> OwnedSurface {
        let surface = &self.surface;
        let own = nodes.iter().filter(|node| node.1 == rank).flat_map(|&(node, _)| {
            let first = surface.vertex_nodes.partition_point(|&other| other < node);
            surface.vertices[first..].iter().take_while(move |vertex| vertex.node == node)
        });
        let mut faces: Vec<usize> =
            own.flat_map(|vertex| surface.around(vertex)).map(|around| around.0).collect();
        faces.sort_unstable();
        faces.dedup();
        let tile = |index: usize| Tile {
            name: index as u32,
            face: surface.faces[index].clone(),
            size: surface.sizes[index],
            sides: self.interfaces.iter().map(|interface| interface.face_sides[index]).collect(),
            owners: surface.faces[index].nodes.iter().map(|&node| owners[node as usize]).collect(),
        };
        let interfaces = self
            .interfaces
            .iter()
            .map(|interface| interface.on(&Surface::default(), Vec::new(), |node| node));
        OwnedSurface {
            tiles: faces.into_iter().map(tile).collect(),
            nodes,
            interfaces: interfaces.collect(),
            components: surface.components,
            axisymmetric: surface.axisymmetric,
            scale: self.scale,
            slack: self.slack,
        }
    }
}

pub(crate) struct Halo {
    owned_surface: OwnedSurface,
    /// Each node of the territory's tiles with each of its tiles, ascending.
    stars: Vec<(u32, u32)>,
    comm: Communicator,
    /// The whole model's numbers of the cut's nodes, ascending.
    pub nodes: Vec<u32>,
    pub routes: GhostRoutes,
    /// How far the cut reached, and where its nodes were then.
    margin: f64,
    stand: Vec<PaddedVec3>,
}

impl Halo {
    /// Starts with the rank's own faces alone. [`Self::widen`] adds the others, once the nodes' places are known.
    pub(crate) fn new(owned_surface: OwnedSurface, comm: Communicator) -> (Self, Contacts) {
        let corners = (0..)
            .zip(&owned_surface.tiles)
            .flat_map(|(index, tile)| tile.face.nodes.iter().map(move |&node| (node, index)));
        let mut stars: Vec<(u32, u32)> = corners.collect();
        stars.sort_unstable();
        let (nodes, routes, stand) = Default::default();
        let mut halo = Self { owned_surface, stars, comm, nodes, routes, margin: 0.0, stand };
        let contacts = halo.cut(Vec::new());
        (halo, contacts)
    }

    /// The state of the `contacts` on this cut, under the whole model's node numbers.
    pub(crate) fn export(&self, contacts: &Contacts) -> Result<ContactState, NotOnSurface> {
        contacts.export().renumbered(|node| self.nodes.get(node as usize).copied())
    }

    fn has_faces_on_both_sides(&self) -> bool {
        self.owned_surface.interfaces.iter().any(Interface::has_faces_on_side_b)
    }

    /// Whether the cut still holds every face within `radius` of a face of this rank, on all ranks.
    pub(crate) fn covers(&self, position: &[PaddedVec3], radius: f64) -> bool {
        let moves = Aabb::of(position.iter().zip(&self.stand).map(|(&now, &then)| now - then));
        !self.has_faces_on_both_sides()
            || Aabb::across(&self.comm, [moves])[0].diagonal() + radius <= self.margin
    }

    /// Cuts the surface anew for searches of this `radius`, and puts `state` on it. The nodes are numbered anew, so
    /// `position` must be fetched again and handed to [`Self::settle`].
    pub(crate) fn widen(
        &mut self,
        position: &[PaddedVec3],
        radius: f64,
        state: ContactState,
    ) -> Result<Contacts, NotOnSurface> {
        let [widest] = self.comm.max([state.widest_gap()]);
        self.margin = 1.5 * radius.max(widest) + SPARE * self.owned_surface.scale;
        let near = if self.has_faces_on_both_sides() { self.fetch_near(position) } else { Vec::new() };
        let mut contacts = self.cut(near);
        let slot = |node| self.nodes.binary_search(&node).ok().map(|slot| slot as u32);
        let imported = state.renumbered(slot).and_then(|state| contacts.import(state));
        // All ranks fail together, or the others would wait for this one.
        let [failed] = self.comm.any([imported.is_err()]);
        if failed { Err(NotOnSurface) } else { Ok(contacts) }
    }

    pub(crate) fn settle(&mut self, position: &[PaddedVec3]) {
        self.stand = if self.has_faces_on_both_sides() { position.to_vec() } else { Vec::new() };
    }

    fn slot(&self, node: u32) -> u32 {
        self.nodes.partition_point(|&other| other < node) as u32
    }

    /// The other ranks' faces within the margin of this rank's.
    fn fetch_near(&self, position: &[PaddedVec3]) -> Vec<Tile> {
        let (comm, tiles) = (&self.comm, &self.owned_surface.tiles);
        let bounds = |tile: &Tile| {
            Aabb::of(tile.face.nodes.iter().map(|&node| position[self.slot(node) as usize]))
                .grown(BULGE * tile.size)
        };
        let acting = (0..).zip(tiles).filter(|(_, tile)| tile.sides.iter().any(|&sides| sides != 0));
        let index = Index::new(acting.map(|(place, tile)| (place, bounds(tile))).collect());
        // First one box for each rank, then finer ones between the ranks that are near each other.
        let mut ranks = vec![Aabb::EMPTY; comm.size()];
        ranks[comm.rank()] = index.clusters().fold(Aabb::EMPTY, Aabb::merge);
        let requests = Aabb::across(comm, ranks).into_iter().enumerate().filter_map(|(rank, other)| {
            let wanted = index
                .clusters()
                .map(|cluster| cluster.grown(self.margin))
                .filter(|cluster| cluster.meets(&other));
            Some((rank, wanted.collect::<Vec<Aabb>>()))
                .filter(|(_, boxes)| rank != comm.rank() && !boxes.is_empty())
        });
        let replies = comm.all_to_all::<Vec<Aabb>>(requests).into_iter().map(|(rank, boxes)| {
            let (mut found, mut vicinity) = (Vec::new(), Vicinity::default());
            boxes.iter().for_each(|bounds| {
                index.meeting(bounds, || Aabb::EMPTY, &mut vicinity, |tile| found.push(tile))
            });
            (rank, self.tiles(found))
        });
        comm.all_to_all::<Vec<Tile>>(replies).into_iter().flat_map(|reply| reply.1).collect()
    }

    fn tiles(&self, mut places: Vec<u32>) -> Vec<&Tile> {
        places.sort_unstable();
        places.dedup();
        places.into_iter().map(|place| &self.owned_surface.tiles[place as usize]).collect()
    }

    /// The faces around the nodes of `tiles` that are other ranks'. Normals, ridges and areas need them.
    fn fetch_around<'a>(&self, tiles: impl Iterator<Item = &'a Tile>) -> Vec<Tile> {
        let mut requests = BTreeMap::<usize, Vec<u32>>::new();
        for (node, owner) in owned_nodes(tiles, Vec::new()) {
            requests.entry(owner as usize).or_default().push(node);
        }
        requests.remove(&self.comm.rank());
        let star = |node: u32| {
            let first = self.stars.partition_point(|corner| corner.0 < node);
            self.stars[first..].iter().take_while(move |corner| corner.0 == node).map(|corner| corner.1)
        };
        let replies = self.comm.all_to_all::<Vec<u32>>(requests).into_iter();
        let replies =
            replies.map(|(rank, nodes)| (rank, self.tiles(nodes.into_iter().flat_map(star).collect())));
        self.comm.all_to_all::<Vec<Tile>>(replies).into_iter().flat_map(|reply| reply.1).collect()
    }

    /// The contacts on the rank's own faces, on those `near`, and on a ring around both.
    fn cut(&mut self, near: Vec<Tile>) -> Contacts {
        let around = self.fetch_around(self.owned_surface.tiles.iter().chain(&near));
        let mut tiles: Vec<&Tile> = self.owned_surface.tiles.iter().chain(&near).chain(&around).collect();
        tiles.sort_by_key(|tile| tile.name);
        tiles.dedup_by_key(|tile| tile.name);
        let (nodes, rank) =
            (owned_nodes(tiles.iter().copied(), self.owned_surface.nodes.clone()), self.comm.rank());
        self.nodes = nodes.iter().map(|node| node.0).collect();

        let mut copies = BTreeMap::<usize, Vec<u32>>::new();
        for (slot, node) in (0..).zip(&nodes).filter(|(_, node)| node.1 as usize != rank) {
            copies.entry(node.1 as usize).or_default().push(slot);
        }
        self.routes = GhostRoutes::new(&self.comm, &self.nodes, copies.into_iter().collect());

        let OwnedSurface { interfaces, components, axisymmetric, scale, slack, .. } = &self.owned_surface;
        let face = |tile: &&Tile| Face {
            nodes: tile.face.nodes.iter().map(|&node| self.slot(node)).collect(),
            ..tile.face
        };
        let sizes = tiles.iter().map(|tile| tile.size).collect();
        let surface = Surface::of_parts(tiles.iter().map(face).collect(), sizes, *components, *axisymmetric);
        let interface = |(index, interface): (usize, &Interface)| {
            interface
                .on(&surface, tiles.iter().map(|tile| tile.sides[index]).collect(), |node| self.slot(node))
        };
        let interfaces = interfaces.iter().enumerate().map(interface).collect();
        let mut contacts = Contacts::new(surface, interfaces, nodes.len(), *slack);
        contacts.kept = nodes.iter().map(|node| node.1 as usize == rank).collect();
        (contacts.scale, contacts.comm) = (*scale, self.comm.clone());
        contacts
    }
}

/// The nodes of `tiles` and `others`, ascending, each with its owner.
fn owned_nodes<'a>(tiles: impl Iterator<Item = &'a Tile>, mut others: Vec<(u32, u32)>) -> Vec<(u32, u32)> {
    others.extend(tiles.flat_map(|tile| tile.face.nodes.iter().copied().zip(tile.owners.iter().copied())));
    others.sort_unstable();
    others.dedup();
    others
}
