//! One contact of a model: which faces and obstacles it pairs, and by which rules.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::surface::{FaceProperties, Surface};
use super::{Constraint, ContactOptions, Method, RigidShape, SecondPassTolerance};
use crate::simd::Real;

/// Bits that mark a face or a vertex as on side A or B.
pub(super) const SIDES: [u8; 2] = [1, 2];

/// A shape given by a formula. It moves with a node, which stands at its point or centre.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct RigidObstacle {
    pub shape: RigidShape,
    pub node: u32,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Interface {
    pub options: ContactOptions,
    /// Use mortar between deformable sides, and against meshed obstacles.
    pub(super) mortar: [bool; 2],
    /// It names `all`, and leaves the pairs that another contact names to that one.
    pub(super) general: bool,
    /// On side B.
    pub(super) obstacles: Vec<RigidObstacle>,
    pub(super) face_sides: Vec<u8>,
    pub(super) vertex_sides: Vec<u8>,
    /// For each piece and side: the harmonic mean size of the faces, and their mean compliance.
    pub(super) classes: BTreeMap<(u32, u8), [f64; 2]>,
}

/// A face, a vertex or an edge as the pairing rules see it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Member {
    pub sides: u8,
    pub properties: FaceProperties,
    pub size: f64,
}

fn vertex_sides(surface: &Surface, face_sides: &[u8]) -> Vec<u8> {
    let of_vertex = |vertex| surface.around(vertex).fold(0, |bits, (face, ..)| bits | face_sides[face]);
    surface.vertices.iter().map(of_vertex).collect()
}

impl Interface {
    /// `sides` says of each face of the surface whether it is on side A and on side B.
    pub(crate) fn new(
        surface: &Surface,
        options: ContactOptions,
        sides: impl Fn(usize) -> [bool; 2],
        obstacles: Vec<RigidObstacle>,
        general: bool,
        mortar: [bool; 2],
    ) -> Self {
        let bits = |face| sides(face).iter().zip(SIDES).map(|(&on, bit)| u8::from(on) * bit).sum();
        let face_sides: Vec<u8> = (0..surface.faces.len()).map(bits).collect();
        let vertex_sides = vertex_sides(surface, &face_sides);
        let mut sums = BTreeMap::<_, [f64; 3]>::new();
        for ((face, size), &sides) in surface.faces.iter().zip(&surface.sizes).zip(&face_sides) {
            let sum = sums.entry((face.properties.component, sides)).or_default();
            *sum = [sum[0] + 1.0, sum[1] + 1.0 / size, sum[2] + face.properties.compliance];
        }
        let classes =
            sums.into_iter().map(|(class, sum)| (class, [sum[0] / sum[1], sum[2] / sum[0]])).collect();
        Self { options, mortar, general, obstacles, face_sides, vertex_sides, classes }
    }

    /// The same contact on a cut of the surface, whose nodes have another `number`.
    pub(super) fn on(&self, surface: &Surface, face_sides: Vec<u8>, number: impl Fn(u32) -> u32) -> Self {
        Self {
            options: self.options.clone(),
            obstacles: self
                .obstacles
                .iter()
                .map(|old| RigidObstacle { node: number(old.node), ..*old })
                .collect(),
            vertex_sides: vertex_sides(surface, &face_sides),
            face_sides,
            classes: self.classes.clone(),
            ..*self
        }
    }

    /// Anywhere in the whole model.
    pub(super) fn has_faces_on_side_b(&self) -> bool {
        self.classes.keys().any(|class| class.1 & SIDES[1] != 0)
    }

    #[inline]
    pub(super) fn face(&self, surface: &Surface, face: usize) -> Member {
        Member {
            sides: self.face_sides[face],
            properties: surface.faces[face].properties,
            size: surface.sizes[face],
        }
    }

    #[inline]
    pub(super) fn vertex(&self, surface: &Surface, index: usize) -> Member {
        let vertex = &surface.vertices[index];
        Member { sides: self.vertex_sides[index], properties: vertex.properties, size: vertex.size }
    }

    pub(super) fn edge(&self, surface: &Surface, edge: usize) -> Member {
        let [(first, _), (second, _)] = surface.edges[edge].faces;
        let (first, second) = (first as usize, second as usize);
        let own = self.face(surface, first);
        Member { sides: own.sides | self.face_sides.get(second).unwrap_or(&0), ..own }
    }

    /// Whether some deformable piece has faces on both sides.
    pub(super) fn folds(&self) -> bool {
        let on = |component: u32, sides: u8| self.classes.contains_key(&(component, sides));
        self.classes.iter().any(|(&(component, _), class)| {
            class[1] > 0.0 && (on(component, 3) || (on(component, 1) && on(component, 2)))
        })
    }

    /// Whether two members are on opposite sides, and not both rigid.
    pub(super) fn pairs(first: &Member, second: &Member) -> bool {
        let opposite = (first.sides & 1) * (second.sides & 2) + (first.sides & 2) * (second.sides & 1) > 0;
        opposite && first.properties.compliance + second.properties.compliance > 0.0
    }

    /// A surface that folds on itself has no slave side, so it is left to nodes and edges.
    pub(super) fn uses_mortar(&self, first: &Member, second: &Member) -> bool {
        let rigid = first.properties.compliance == 0.0 || second.properties.compliance == 0.0;
        self.mortar[usize::from(rigid)]
            && (first.properties.component != second.properties.component || first.sides & second.sides == 0)
    }

    /// The mortar side that carries the multipliers is the finer one, whatever the order in the job.
    pub(super) fn is_mortar_slave(&self, first: &Member, second: &Member) -> bool {
        let size = |member: &Member| self.classes[&(member.properties.component, member.sides)][0];
        let rigid = [first, second].map(|member| member.properties.compliance == 0.0);
        match size(first) / size(second) {
            _ if rigid[0] != rigid[1] => rigid[1],
            0.99..1.01 => {
                (first.properties.component, first.sides) < (second.properties.component, second.sides)
            }
            ratio => ratio < 1.0,
        }
    }

    /// A constraint of `first` against `second`, still without its geometry.
    #[inline]
    pub(super) fn constraint(index: u32, key: (u32, u32), first: &Member, second: &Member) -> Constraint {
        Constraint {
            key,
            interface: index,
            share: 1.0,
            cover: 1.0,
            size: first.size.min(second.size),
            compliance: [first.properties.compliance, second.properties.compliance],
            sign: f64::from(first.sides & 1) - f64::from(second.sides & 1),
            ..Constraint::default()
        }
    }
}

impl ContactOptions {
    /// The method leaves no overlap.
    #[inline]
    pub(crate) fn is_exact(&self) -> bool {
        matches!(self.method, Method::Lagrange | Method::AugmentedLagrangian | Method::StabilizedLagrangian)
    }

    pub(super) fn slack(&self, slack: SecondPassTolerance) -> Option<f64> {
        let automatic = self.stiffness.is_none() && self.stiffness_scale >= 1.0 && self.exponent == 1.0;
        if self.is_exact() { Some(slack.exact) } else { slack.springs.filter(|_| automatic) }
    }

    /// Pressure per overlap. The automatic one is that of the two sides' elements in series.
    #[inline(always)]
    pub(super) fn modulus<R: Real>(&self, compliance: [R; 2]) -> R {
        match self.stiffness {
            Some(stiffness) => R::of(stiffness),
            None => R::of(self.stiffness_scale) / (compliance[0] + compliance[1]),
        }
    }
}
