//! The highest frequency of the assembled mesh, by Lanczos's method on K u = omega^2 M u.
//!
//! K is the elastic tangent in the present state, taken as a difference of the internal forces. Supports and contact
//! constraints are left out, since they can only lower the frequency.

use nalgebra::DMatrix;

use crate::simd::{LazyZeroField, PaddedVec3};
use crate::solve::discrete::System;
use crate::solve::tolerances::frequency::{LANCZOS_BREAKDOWN, LANCZOS_ITERATIONS, TRIAL_DISPLACEMENT};

/// The largest Ritz value, which nears the highest omega^2 of a subdomain from below; `None` if a trial displacement
/// inverts an element.
///
/// `force` is minus the present internal force. `bounds` has a bound of omega^2 for each of the subdomain's nodes, and
/// the search starts mostly where they are high.
pub(super) fn highest_squared_frequency(
    system: &mut System,
    subdomain: usize,
    force: &[PaddedVec3],
    bounds: &[f64],
) -> Option<f64> {
    let nodes = system.subdomains[subdomain].nodes.clone();
    let [mut last, mut vector, mut position, mut trial] = [(); 4].map(|()| LazyZeroField::zeros(nodes.end));
    for (node, bound) in nodes.clone().zip(bounds) {
        let direction = scattered(system.mesh_numbers.nodes[node], system.dimension);
        vector[node] = direction * (bound / system.mass[node].sqrt());
    }
    let [size] = system.comm.max([largest_component(&system.configuration()[nodes.clone()])]);
    let (mut diagonal, mut beside) = (Vec::new(), Vec::new());
    let mut norm = mass_product(system, nodes.start, [&vector[nodes.clone()]; 2]).sqrt();
    loop {
        vector[nodes.clone()].iter_mut().for_each(|value| *value = *value * (1.0 / norm));
        let scale =
            TRIAL_DISPLACEMENT * size / system.comm.max([largest_component(&vector[nodes.clone()])])[0];
        let configuration = if system.finite_strain {
            nodes.clone().for_each(|node| position[node] = system.position[node] + vector[node] * scale);
            &position[..]
        } else {
            &system.reference
        };
        let outcome = system.subdomains[subdomain].trial_forces(configuration, (&vector, scale), &mut trial);
        if system.comm.any([outcome.is_err()])[0] {
            return None;
        }

        // The next vector is M^-1 K v, made orthogonal to the last two.
        for node in nodes.clone() {
            last[node] =
                (force[node] - trial[node]) * (1.0 / (scale * system.mass[node])) - last[node] * norm;
        }
        let quotient = mass_product(system, nodes.start, [&last[nodes.clone()], &vector[nodes.clone()]]);
        nodes.clone().for_each(|node| last[node] -= vector[node] * quotient);
        std::mem::swap(&mut last, &mut vector);
        norm = mass_product(system, nodes.start, [&vector[nodes.clone()]; 2]).sqrt();
        if !(quotient + norm).is_finite() {
            return None;
        }
        diagonal.push(quotient);
        if diagonal.len() == LANCZOS_ITERATIONS || norm <= LANCZOS_BREAKDOWN * diagonal[0].abs() {
            return Some(largest_eigenvalue(&diagonal, &beside));
        }
        beside.push(norm);
    }
}

/// A vector with components that look random in -1/2 to 1/2, from SplitMix64. It depends only on the node's `number` in
/// the mesh, and so is the same on every rank.
fn scattered(number: u32, dimension: usize) -> PaddedVec3 {
    let component = |axis: usize| {
        let mut bits = (3 * u64::from(number) + axis as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        bits as f64 / u64::MAX as f64 - 0.5
    };
    [0, 1, 2].map(|axis| if axis < dimension { component(axis) } else { 0.0 }).into()
}

fn largest_component(field: &[PaddedVec3]) -> f64 {
    let largest = field.iter().fold(PaddedVec3::ZERO, |largest, &value| largest.max(value * value));
    largest.xyz().max().sqrt()
}

/// a . M b over all ranks, for fields that start at the `first` node.
fn mass_product(system: &System, first: usize, [a, b]: [&[PaddedVec3]; 2]) -> f64 {
    let terms = a.iter().zip(b).zip(&system.owned_mass()[first..]);
    let mut sum = [terms.fold(PaddedVec3::ZERO, |sum, ((&a, &b), &mass)| sum + a * b * mass).sum()];
    system.comm.sum(&mut sum);
    sum[0]
}

/// The largest eigenvalue of a symmetric tridiagonal matrix.
fn largest_eigenvalue(diagonal: &[f64], beside: &[f64]) -> f64 {
    let entry = |i: usize, j: usize| match i.abs_diff(j) {
        0 => diagonal[i],
        1 => beside[i.min(j)],
        _ => 0.0,
    };
    DMatrix::from_fn(diagonal.len(), diagonal.len(), entry).symmetric_eigenvalues().max()
}
