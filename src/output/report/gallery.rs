//! The visible surface at a few times, kept through the run and drawn at its end to one scale.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::Scenery;
use super::raster::{Camera, Image, Paint};
use crate::mesh::CellKind;
use crate::simd::Vec3;
use crate::solve::Frame;

/// Snapshots are thinned to every other one when there are more than this.
const MOST_KEPT: usize = 6;
const PICTURES: usize = 4;

/// The corners of a polygon, from the skin's origin.
type Outline = SmallVec<[[f32; 3]; 4]>;

#[derive(Default, Serialize, Deserialize)]
pub(in crate::output) struct Gallery {
    snapshots: Vec<Snapshot>,
    offered: u64,
    /// One frame in 2 to this power is kept, as the length of the run is not known.
    thinnings: u32,
    #[serde(skip)]
    skin: Option<Skin>,
}

#[derive(Serialize, Deserialize)]
struct Snapshot {
    time: f64,
    /// Of each node of the skin, from the skin's origin.
    positions: Vec<[f32; 3]>,
    /// Of each polygon of the skin; negative on an obstacle.
    von_mises: Vec<f32>,
}

/// What can be seen of the mesh: the outer faces of solids, and cells of lower dimension whole.
struct Skin {
    dimension: usize,
    /// A point near the mesh, so that single precision serves however far away that is.
    origin: [f64; 3],
    nodes: Vec<u32>,
    polygons: Vec<Polygon>,
}

struct Polygon {
    cell: u32,
    /// Indices into the skin's nodes, in order round the outline.
    outline: SmallVec<[u32; 4]>,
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
            if self.snapshots.len() == MOST_KEPT {
                self.snapshots = self.snapshots.drain(..).step_by(2).collect();
                self.thinnings += 1;
            }
            self.snapshots.push(self.skin.get_or_insert_with(|| Skin::new(frame)).snapshot(frame));
        }
        self.offered += 1;
    }

    /// The `last` state, and those kept that best divide the time before it.
    pub(in crate::output) fn draw(mut self, last: Frame, scenery: &Scenery) -> Option<Pictures> {
        let skin = self.skin.unwrap_or_else(|| Skin::new(&last));
        let end = last.time;
        self.snapshots.retain(|snapshot| snapshot.time < end && snapshot.positions.len() == skin.nodes.len());
        self.snapshots.push(skin.snapshot(&last));
        drop(last);
        let nearest = |picture| {
            let distance =
                |snapshot: &Snapshot| (snapshot.time - end * picture as f64 / (PICTURES - 1) as f64).abs();
            self.snapshots.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))
        };
        let mut chosen: Vec<&Snapshot> = (0..PICTURES).filter_map(nearest).collect();
        chosen.dedup_by_key(|snapshot| snapshot.time);

        let stresses = chosen.iter().flat_map(|snapshot| &snapshot.von_mises);
        let largest = stresses.copied().filter(|stress| stress.is_finite()).fold(0.0, f32::max);
        let positions = || chosen.iter().flat_map(|snapshot| &snapshot.positions);
        let bounds = skin.bounds(positions());
        let obstacles: Vec<_> =
            chosen.iter().map(|snapshot| skin.obstacles(scenery, snapshot.time, bounds)).collect();
        let camera = Camera::new(skin.dimension, positions().chain(obstacles.iter().flatten().flatten()))?;
        let draw = |(snapshot, obstacles): (&Snapshot, Vec<Outline>)| {
            let polygons = skin.polygons.iter().zip(&snapshot.von_mises).map(|(polygon, &stress)| {
                let paint = if stress < 0.0 { Paint::Rigid } else { Paint::Level(stress / largest) };
                (polygon.outline.iter().map(|&node| snapshot.positions[node as usize]).collect(), paint)
            });
            let polygons = polygons.chain(obstacles.into_iter().map(|outline| (outline, Paint::Rigid)));
            (
                snapshot.time,
                camera.draw(polygons.map(|(outline, paint): (Outline, _)| (outline.into_iter(), paint))),
            )
        };
        Some(Pictures {
            images: chosen.iter().copied().zip(obstacles).map(draw).collect(),
            largest_stress: largest.into(),
            columns: camera.columns().min(chosen.len()),
        })
    }
}

impl Skin {
    fn new(frame: &Frame) -> Self {
        let cells = &frame.topology.cells;
        let dimension = (0..cells.len()).map(|cell| cells.kind(cell).dimension()).max().unwrap_or(0);
        let (mut nodes, mut polygons) = (Vec::new(), Vec::new());
        let mut index_of = vec![None; frame.position.len()];
        let mut add = |cell: u32, kind: CellKind, face: &[u32]| {
            let mut index = |node: u32| {
                *index_of[node as usize].get_or_insert_with(|| {
                    nodes.push(node);
                    nodes.len() as u32 - 1
                })
            };
            // The midside nodes of a quadratic face follow its corners, in the same order.
            let corners = kind.linear().node_count();
            let midside = |corner| face.get(corners + corner).filter(|_| kind.dimension() == 2).copied();
            let outline = (0..corners).flat_map(|corner| [Some(face[corner]), midside(corner)]).flatten();
            polygons.push(Polygon { cell, outline: outline.map(&mut index).collect() });
        };
        for cell in (0..cells.len()).filter(|&cell| matches!(cells.kind(cell).dimension(), 1 | 2)) {
            add(cell as u32, cells.kind(cell), cells.nodes(cell));
        }
        if dimension == 3 {
            for side in &frame.topology.outer {
                let (kind, face) = side.face(cells);
                if kind.dimension() == 2 {
                    add(side.cell, kind, &face);
                }
            }
        }
        let start = |axis: usize| frame.position[0][axis] - frame.displacement[0][axis];
        Self { dimension, origin: [0, 1, 2].map(start), nodes, polygons }
    }

    /// The lowest and the highest corner of the box round these positions, in the model's coordinates.
    fn bounds<'a>(&self, positions: impl Iterator<Item = &'a [f32; 3]>) -> [Vec3; 2] {
        let points = positions.map(|position| Vec3::from(position.map(f64::from)) + Vec3::from(self.origin));
        let nothing = [Vec3::repeat(f64::MAX), Vec3::repeat(f64::MIN)];
        points.fold(nothing, |[low, high], point| [low.inf(&point), high.sup(&point)])
    }

    fn obstacles(&self, scenery: &Scenery, time: f64, bounds: [Vec3; 2]) -> Vec<Outline> {
        let local = |point: &Vec3| [0, 1, 2].map(|axis| (point[axis] - self.origin[axis]) as f32);
        let outlines = scenery.outlines(time, self.dimension, bounds);
        outlines.iter().map(|outline| outline.iter().map(local).collect()).collect()
    }

    fn snapshot(&self, frame: &Frame) -> Snapshot {
        let position = |&node: &u32| {
            [0, 1, 2].map(|axis| (frame.position[node as usize][axis] - self.origin[axis]) as f32)
        };
        let all: Vec<f32> = frame.von_mises().map(|stress| stress as f32).collect();
        let von_mises = |cell: usize| if frame.topology.body[cell] < 0 { -1.0 } else { all[cell] };
        Snapshot {
            time: frame.time,
            positions: self.nodes.iter().map(position).collect(),
            von_mises: self.polygons.iter().map(|polygon| von_mises(polygon.cell as usize)).collect(),
        }
    }
}
