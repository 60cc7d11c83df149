//! The linearized equations of one Newton step, as an operator.

use std::collections::HashMap;

use rayon::prelude::*;

use super::elimination::Elimination;
use super::links::AssemblyTangent;
use super::matrices::SystemMatrices;
use super::neutral_modes::NeutralMode;
use super::substep::TangentCoefficients;
use crate::contact::enforcement::ContactEquation;
use crate::contact::{Constraint, Status};
use crate::simd::PaddedVec3;
use crate::solve::discrete::System;
use crate::solve::linear::{add_scaled, times};

/// Names a constraint from one detection to the next.
pub(super) type ConstraintId = (u32, (u32, u32));

/// The change of the residual, through contact geometry alone, for a change of the displacements.
pub(super) type GeometricTerms<'a> = &'a dyn Fn(&[PaddedVec3]) -> Vec<PaddedVec3>;

/// The constraints of a solution, with their names and their equations, and its rigid groups.
#[derive(Default)]
pub(super) struct SolvedContact {
    pub elimination: Elimination,
    pub constraints: Vec<Constraint>,
    pub constraint_ids: Vec<ConstraintId>,
    pub equations: Vec<ContactEquation>,
}

/// The linearized equations. Vectors hold the nodes, then the constraints, then the links.
pub(super) struct Tangent<'a> {
    pub system: &'a System,
    /// The lowest node of each node's connected solid.
    pub components: &'a [u32],
    pub matrices: &'a SystemMatrices,
    pub coefficients: TangentCoefficients,
    pub dimension: usize,
    /// 1 in the free directions, else 0.
    pub free: &'a [PaddedVec3],
    /// The stiffness of the stabilization springs, on the bodies that supports do not hold, and of viscous forces.
    pub springs: &'a [PaddedVec3],
    pub neutral_modes: &'a [NeutralMode],
    pub constraints: &'a [Constraint],
    pub constraint_ids: &'a [ConstraintId],
    pub equations: &'a [ContactEquation],
    pub geometric: Option<GeometricTerms<'a>>,
    pub assembly: AssemblyTangent<'a>,
}

impl Tangent<'_> {
    /// The indices of the closed constraints.
    pub(super) fn closed(&self) -> impl Iterator<Item = usize> {
        (0..self.equations.len()).filter(|&index| self.equations[index].status != Status::Open)
    }

    /// Those of the open ones that can act, and that do not just back others up.
    pub(super) fn may_close(&self) -> impl Iterator<Item = usize> {
        (0..self.equations.len()).filter(|&index| {
            let equation = &self.equations[index];
            equation.status == Status::Open
                && equation.nodal_stiffness > 0.0
                && self.constraints[index].allowed_overlap == 0.0
        })
    }

    /// The index of the constraint with each of these `ids`, if there is one.
    pub(super) fn places(&self, ids: impl Iterator<Item = ConstraintId>) -> Vec<Option<usize>> {
        let index: HashMap<ConstraintId, usize> = self.constraint_ids.iter().copied().zip(0..).collect();
        ids.map(|id| index.get(&id).copied()).collect()
    }

    /// The product with `vector`. Prescribed axes have no equation, but their displacements count.
    pub(super) fn apply(&self, vector: &[PaddedVec3]) -> Vec<PaddedVec3> {
        let ((motion, forces), dimension) = (vector.split_at(self.free.len()), self.dimension);
        let (mut motion, elimination) = (motion.to_vec(), self.assembly.elimination);
        elimination.expand(&mut motion);
        let motion = &motion[..];
        let (SystemMatrices { graph, stiffness, viscous, .. }, coefficients) =
            (self.matrices, self.coefficients);
        let product = |values: &[f64], node: usize| graph.row_times(values, dimension, node, motion);
        let stiffness = |node: usize| {
            let mut sum = product(stiffness, node);
            if !viscous.is_empty() {
                sum += product(viscous, node) * coefficients.velocity;
            }
            sum * coefficients.force + self.springs[node] * motion[node]
        };
        let mut image: Vec<PaddedVec3> =
            (0..motion.len()).into_par_iter().with_min_len(2048).map(stiffness).collect();
        if coefficients.acceleration > 0.0 {
            add_scaled(&mut image, &times(&self.matrices.mass, motion), coefficients.acceleration);
            if let Some(damping) = &self.matrices.damping {
                add_scaled(&mut image, &times(damping, motion), coefficients.force * coefficients.velocity);
            }
        }
        self.neutral_modes.iter().for_each(|mode| mode.resist(motion, &mut image));
        for ((constraint, equation), force) in self.constraints.iter().zip(self.equations).zip(forces) {
            if *force != PaddedVec3::ZERO {
                constraint.add_nodal_forces(-force.xyz(), &mut image);
            }
            let relative = if self.geometric.is_some() || equation.status == Status::Open {
                PaddedVec3::ZERO.xyz()
            } else {
                constraint.relative(motion)
            };
            image.push(equation.apply(force.xyz(), relative).into());
        }
        let links = self.assembly.apply_links(motion, &forces[self.constraints.len()..], &mut image);
        image.extend(links);
        if let Some(geometric) = self.geometric {
            add_scaled(&mut image, &geometric(motion), 1.0);
        }
        elimination.reduce(&mut image);
        elimination.resist(motion, &mut image);
        image.iter_mut().zip(self.free).for_each(|(value, &free)| *value = *value * free);
        image
    }
}
