//! The visible surface at a few times, kept through the run and drawn at its end to one scale.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::Scenery;
use super::raster::{Camera, Image, Paint};
use crate::mesh::CellKind;
use crate::simd::Vec3;
use crate::solve::Frame;
use crate::solve::results::{Topology, von_mises};

/// Snapshots are thinned to every other one when there are more than this.
const MOST_KEPT: u64 = 6;
const PICTURES: usize = 4;

/// The corners of a polygon, from the skin's origin.
type Outline = SmallVec<[[f32; 3]; 4]>;

#[derive(Default, Serialize, Deserialize)]
pub(in crate::output) struct Gallery {
    /// That of this rank's skin, and those that it has taken over from a run on other ranks.
    albums: Vec<Album>,
    offered: u64,
    /// One frame in 2 to this power is kept, as the length of the run is not known.
    thinnings: u32,
    #[serde(skip)]
    skin: Option<Skin>,
}

#[derive(Serialize, Deserialize)]
struct Album {
    /// Each polygon, as indices into a snapshot's positions.
    polygons: Vec<SmallVec<[u32; 4]>>,
    snapshots: Vec<Snapshot>,
}

#[derive(Serialize, Deserialize)]
struct Snapshot {
    /// The number of frames before it, and its time.
    offered: u64,
    time: f64,
    /// From the model's origin, so that single precision serves however far away that is.
    positions: Vec<[f32; 3]>,
    /// Of each polygon; negative on an obstacle.
    von_mises: Vec<f32>,
}

/// What can be seen of the mesh: the outer faces of solids, and cells of lower dimension whole.
struct Skin {
    album: usize,
    nodes: Vec<u32>,
    /// The cell of each polygon.
    cells: Vec<u32>,
}

pub(in crate::output) struct Pictures {
    /// Each with its time.
    pub(super) images: Vec<(f64, Image)>,
    /// The top of the colour scale.
    pub(super) largest_stress: f64,
    /// How many fit side by side.
    pub(super) columns: usize,
}

impl Gallery {
    pub(in crate::output) fn offer(&mut self, frame: &Frame) {
        if self.offered.is_multiple_of(1 << self.thinnings) {
            if self.offered >> self.thinnings == MOST_KEPT {
                self.thinnings += 1;
                for album in &mut self.albums {
                    album.snapshots.retain(|snapshot| snapshot.offered.is_multiple_of(1 << self.thinnings));
                }
            }
            self.keep(frame);
        }
        self.offered += 1;
    }

    pub(in crate::output) fn end_with(&mut self, last: &Frame) {
        self.albums.iter_mut().for_each(|album| album.snapshots.retain(|snapshot| snapshot.time < last.time));
        self.keep(last);
    }

    fn keep(&mut self, frame: &Frame) {
        let skin = self.skin.get_or_insert_with(|| Skin::new(frame, &mut self.albums));
        let position = |&node: &u32| {
            [0, 1, 2].map(|axis| (frame.position[node as usize][axis] - frame.topology.origin[axis]) as f32)
        };
        let von_mises = |&cell: &u32| match frame.topology.body[cell as usize] {
            ..0 => -1.0,
            _ => von_mises(&frame.stress[cell as usize]) as f32,
        };
        self.albums[skin.album].snapshots.push(Snapshot {
            offered: self.offered,
            time: frame.time,
            positions: skin.nodes.iter().map(position).collect(),
            von_mises: skin.cells.iter().map(von_mises).collect(),
        });
    }

    /// The galleries of all ranks as one.
    pub(in crate::output) fn join(galleries: Vec<Self>) -> Self {
        let join = |mut all: Self, next: Self| {
            all.albums.extend(next.albums);
            all
        };
        galleries.into_iter().reduce(join).unwrap_or_default()
    }

    /// Keeps a share of the albums, and returns those of the other ranks.
    pub(in crate::output) fn deal(&mut self, ranks: usize) -> Vec<Self> {
        let mut shares: Vec<Self> =
            (0..ranks).map(|_| Self { albums: Vec::new(), skin: None, ..*self }).collect();
        self.albums.drain(..).enumerate().for_each(|(index, album)| shares[index % ranks].albums.push(album));
        *self = shares.remove(0);
        shares
    }

    /// The polygons at one time, each with its stress.
    fn polygons(&self, time: f64) -> impl Iterator<Item = (Outline, f32)> {
        self.albums.iter().flat_map(move |album| {
            album.snapshots.iter().filter(move |snapshot| snapshot.time == time).flat_map(|snapshot| {
                let outline = |nodes: &SmallVec<[u32; 4]>| {
                    nodes.iter().map(|&node| snapshot.positions[node as usize]).collect()
                };
                album.polygons.iter().map(outline).zip(snapshot.von_mises.iter().copied())
            })
        })
    }

    /// The state at the `end`, and those kept that best divide the time before it.
    pub(in crate::output) fn draw(
        &self,
        topology: &Topology,
        end: f64,
        scenery: &Scenery,
    ) -> Option<Pictures> {
        let snapshots = || self.albums.iter().flat_map(|album| &album.snapshots);
        let nearest = |picture| {
            let distance = |time: &f64| (time - end * picture as f64 / (PICTURES - 1) as f64).abs();
            snapshots().map(|snapshot| snapshot.time).min_by(|a, b| distance(a).total_cmp(&distance(b)))
        };
        let mut times: Vec<f64> = (0..PICTURES).filter_map(nearest).collect();
        times.dedup();

        let chosen = || snapshots().filter(|snapshot| times.contains(&snapshot.time));
        let stresses = chosen().flat_map(|snapshot| &snapshot.von_mises);
        let largest = stresses.copied().filter(|stress| stress.is_finite()).fold(0.0, f32::max);
        let (positions, origin) =
            (|| chosen().flat_map(|snapshot| &snapshot.positions), topology.origin.xyz());
        let points = positions().map(|position| Vec3::from(position.map(f64::from)) + origin);
        let nothing = [Vec3::repeat(f64::MAX), Vec3::repeat(f64::MIN)];
        let bounds = points.fold(nothing, |[low, high], point| [low.inf(&point), high.sup(&point)]);
        let obstacles_at = |&time: &f64| -> Vec<Outline> {
            let local = |point: &Vec3| [0, 1, 2].map(|axis| (point[axis] - origin[axis]) as f32);
            let outlines = scenery.outlines(time, topology.dimension, bounds);
            outlines.iter().map(|outline| outline.iter().map(local).collect()).collect()
        };
        let obstacles: Vec<_> = times.iter().map(obstacles_at).collect();
        let camera =
            Camera::new(topology.dimension, positions().chain(obstacles.iter().flatten().flatten()))?;
        let draw = |(&time, obstacles): (&f64, Vec<Outline>)| {
            let polygons = self.polygons(time).chain(obstacles.into_iter().map(|outline| (outline, -1.0)));
            let paint =
                |stress: f32| if stress < 0.0 { Paint::Rigid } else { Paint::Level(stress / largest) };
            (time, camera.draw(polygons.map(|(outline, stress)| (outline.into_iter(), paint(stress)))))
        };
        Some(Pictures {
            images: times.iter().zip(obstacles).map(draw).collect(),
            largest_stress: largest.into(),
            columns: camera.columns().min(times.len()),
        })
    }
}

impl Skin {
    /// Finds the album with its polygons, or adds one.
    fn new(frame: &Frame, albums: &mut Vec<Album>) -> Self {
        let (mut nodes, mut cells, mut polygons) = (Vec::new(), Vec::new(), Vec::<SmallVec<[u32; 4]>>::new());
        let mut index_of = vec![u32::MAX; frame.position.len()];
        let mut add = |cell: u32, kind: CellKind, face: &[u32]| {
            let mut index = |node: u32| {
                if index_of[node as usize] == u32::MAX {
                    index_of[node as usize] = nodes.len() as u32;
                    nodes.push(node);
                }
                index_of[node as usize]
            };
            // The midside nodes of a quadratic face follow its corners, in the same order.
            let corners = kind.linear().node_count();
            let midside = |corner| face.get(corners + corner).filter(|_| kind.dimension() == 2).copied();
            let outline = (0..corners).flat_map(|corner| [Some(face[corner]), midside(corner)]).flatten();
            polygons.push(outline.map(&mut index).collect());
            cells.push(cell);
        };
        let all = &frame.topology.cells;
        for cell in (0..all.len()).filter(|&cell| matches!(all.kind(cell).dimension(), 1 | 2)) {
            add(cell as u32, all.kind(cell), all.nodes(cell));
        }
        for side in &frame.topology.outer {
            let (kind, face) = side.face(all);
            if kind.dimension() == 2 {
                add(side.cell, kind, &face);
            }
        }
        let album = albums.iter().position(|album| album.polygons == polygons).unwrap_or_else(|| {
            albums.push(Album { polygons, snapshots: Vec::new() });
            albums.len() - 1
        });
        Self { album, nodes, cells }
    }
}
