//! A mesh in memory, and its MSH file.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// The element types, numbered as in an MSH file.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Line = 1,
    Triangle = 2,
    Quad = 3,
    Tet = 4,
    Hex = 5,
}

impl Kind {
    fn dimension_and_corners(self) -> (usize, usize) {
        match self {
            Kind::Line => (1, 2),
            Kind::Triangle => (2, 3),
            Kind::Quad => (2, 4),
            Kind::Tet => (3, 4),
            Kind::Hex => (3, 8),
        }
    }
}

pub struct Group {
    pub name: String,
    pub kind: Kind,
    /// The corners of one element after another, counted from zero.
    pub corners: Vec<usize>,
}

impl Group {
    pub fn elements(&self) -> impl ExactSizeIterator<Item = &[usize]> {
        self.corners.chunks_exact(self.kind.dimension_and_corners().1)
    }
}

#[derive(Default)]
pub struct Mesh {
    pub points: Vec<[f64; 3]>,
    pub groups: Vec<Group>,
}

impl Mesh {
    pub fn add(&mut self, name: &str, kind: Kind, corners: Vec<usize>) {
        self.groups.push(Group { name: name.into(), kind, corners });
    }

    pub fn group(&self, name: &str) -> &Group {
        self.groups.iter().find(|group| group.name == name).expect("the shape has this group")
    }

    /// The same mesh with its nodes and elements in random order.
    pub fn shuffled(mut self) -> Self {
        let mut random = Random::default();
        let place = random.permutation(self.points.len());
        for (point, &to) in self.points.clone().into_iter().zip(&place) {
            self.points[to] = point;
        }
        for group in &mut self.groups {
            let elements: Vec<_> = group.elements().collect();
            let order = random.permutation(elements.len());
            group.corners = order.iter().flat_map(|&e| elements[e]).map(|&node| place[node]).collect();
        }
        self
    }

    /// Cuts each hexahedron into six tetrahedra around its diagonal from corner 0 to corner 6. They
    /// conform if neighbours agree on the direction of the edges they share.
    pub fn into_tetrahedra(mut self) -> Self {
        for group in &mut self.groups {
            let (kind, pattern) = match group.kind {
                Kind::Hex => {
                    let ring = [1, 2, 3, 7, 4, 5, 1];
                    (Kind::Tet, ring.windows(2).flat_map(|pair| [0, pair[0], pair[1], 6]).collect())
                }
                Kind::Quad => (Kind::Triangle, vec![0, 1, 2, 0, 2, 3]),
                _ => continue,
            };
            group.corners = group.elements().flat_map(|nodes| pattern.iter().map(|&a| nodes[a])).collect();
            group.kind = kind;
        }
        self
    }

    /// Writes MSH 2.2 as text.
    pub fn write(&self, path: &Path) -> io::Result<()> {
        let mut out = BufWriter::new(File::create(path)?);
        writeln!(out, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{}", self.groups.len())?;
        for (tag, group) in (1..).zip(&self.groups) {
            writeln!(out, "{} {tag} \"{}\"", group.kind.dimension_and_corners().0, group.name)?;
        }
        writeln!(out, "$EndPhysicalNames\n$Nodes\n{}", self.points.len())?;
        for (number, [x, y, z]) in (1..).zip(&self.points) {
            writeln!(out, "{number} {x} {y} {z}")?;
        }
        let count: usize = self.groups.iter().map(|group| group.elements().len()).sum();
        writeln!(out, "$EndNodes\n$Elements\n{count}")?;
        let mut numbers = 1..;
        for (tag, group) in (1..).zip(&self.groups) {
            for (nodes, number) in group.elements().zip(&mut numbers) {
                write!(out, "{number} {} 2 {tag} {tag}", group.kind as u8)?;
                nodes.iter().try_for_each(|node| write!(out, " {}", node + 1))?;
                writeln!(out)?;
            }
        }
        writeln!(out, "$EndElements")?;
        out.flush()
    }
}

/// A linear congruential generator, so that every run measures the same models.
#[derive(Default)]
pub struct Random(u64);

impl Random {
    /// A number from 0 up to, but not including, 1.
    fn unit(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    /// A vector with no component larger in size than `limit`.
    pub fn vector(&mut self, limit: f64) -> [f64; 3] {
        [(); 3].map(|()| limit * (2.0 * self.unit() - 1.0))
    }

    fn permutation(&mut self, count: usize) -> Vec<usize> {
        let mut order: Vec<_> = (0..count).collect();
        for last in (1..count).rev() {
            order.swap(last, (self.unit() * (last + 1) as f64) as usize);
        }
        order
    }
}
