//! The semismooth Newton method on one substep: evaluate, choose the active set, solve, search along the correction.

use std::time::Instant;

use super::floating;
use super::linear_solver::LinearSolver;
use super::residual::{Equilibrium, Iterate, SubstepFailure, deform};
use super::substep::TimeRule;
use super::tangent::Tangent;
use crate::contact::{Constraint, Status};
use crate::simd::PaddedVec3;
use crate::solve::linear::{add_scaled, dot, max_abs};
use crate::solve::tolerances::floating::{CARRIED_LOAD, FACE_OF_MODEL, FAR_OF_FACE, MOST_APPROACHES, SPRING};
use crate::solve::tolerances::implicit_contact::{ACTIVATION_AFTER_APPROACH, FIRST_ACTIVATION};
use crate::solve::tolerances::{linear, newton};

/// Solves a substep. On success the system's positions, stresses and constraints are those of the result.
pub(super) fn solve(problem: &mut Equilibrium, solver: &mut LinearSolver) -> Result<Iterate, SubstepFailure> {
    let (is_static, nodes) = (problem.substep.rule == TimeRule::Static, problem.start.len());
    let increment = predict(problem)?;
    assemble(problem, &increment);
    let mut current = problem.evaluate(increment, false, if is_static { FIRST_ACTIVATION } else { 0.0 })?;
    // Moving a floating body up to its contact does not count as an iteration.
    let (mut norms, mut approaches) = (Vec::<f64>::new(), 0);
    problem.workspace.residuals.clear();
    for iteration in 0.. {
        let pending = pending_displacements(problem, &current);
        let is_applied = max_abs(&pending)
            <= newton::INCREMENT_ROUND_OFF * problem.system.extent.max(max_abs(&current.increment));
        problem
            .workspace
            .residuals
            .push(max_abs(&current.residual) / current.force_scale.max(f64::MIN_POSITIVE));
        if is_applied && has_converged(problem, &current) {
            break;
        }
        let counted = iteration - approaches;
        if counted >= newton::MOST_ITERATIONS || approaches > MOST_APPROACHES {
            let changes = current.changes;
            return Err(SubstepFailure::NoConvergence(format!(
                "Newton's method did not settle, with {changes} contact points still changing"
            )));
        }
        let is_slow = leaves_more_than(problem, newton::SLOW_REDUCTION);
        problem.workspace.keeps_stiffness &=
            !(is_slow && (current.changes == 0 || iteration > newton::FEW_ITERATIONS));
        if iteration > 0 {
            assemble(problem, &current.increment);
        }
        let is_settled = iteration > 0 && is_applied && current.changes == 0;
        let (mut correction, floats) = correction(problem, solver, &current, &pending, is_settled)?;
        add_scaled(&mut correction[..nodes], &pending, 1.0);
        if floats {
            let mut increment = current.increment;
            floating::move_to_contact(problem.system, problem.start, &mut increment, &correction[..nodes])
                .map_err(SubstepFailure::FreeBody)?;
            approaches += 1;
            current = problem.evaluate(increment, false, ACTIVATION_AFTER_APPROACH)?;
            continue;
        }
        let norm = dot(&current.residual, &current.residual);
        norms.push(if is_applied { norm } else { f64::MAX });
        let nonmonotone = counted < newton::NONMONOTONE_ITERATIONS;
        let bound = if nonmonotone {
            norms.iter().rev().take(newton::NONMONOTONE_MEMORY).fold(0.0, |a: f64, &b| a.max(b))
        } else {
            norm
        };
        let is_negligible = current.changes == 0
            && max_abs(&correction[..nodes]) <= newton::POSITION_ROUND_OFF * problem.system.extent;
        current = line_search(
            problem,
            &current,
            &correction,
            bound,
            nonmonotone,
            counted >= newton::FREEZE_PAIRS_AFTER,
        )?;
        if is_negligible && current.changes == 0 {
            break;
        }
    }
    let workspace = &mut *problem.workspace;
    workspace.force_scale = workspace.force_scale.max(current.force_scale);
    let was_fast =
        workspace.residuals.windows(2).rev().take(2).all(|pair| pair[1] < newton::FAST_REDUCTION * pair[0]);
    workspace.keeps_stiffness |=
        !is_static && was_fast && (2..=newton::FEW_ITERATIONS as usize).contains(&workspace.residuals.len());
    if problem.with_contact {
        set_forces(problem, &current, None);
    }
    Ok(current)
}

/// The first trial displacement, which the elements are left at: that of a constant velocity, or none if that
/// inverts an element.
fn predict(problem: &mut Equilibrium) -> Result<Vec<PaddedVec3>, SubstepFailure> {
    let duration = problem.substep.duration;
    let mut increment: Vec<PaddedVec3> =
        problem.state.velocity.iter().map(|&velocity| velocity * duration).collect();
    if deform(problem.system, problem.start, &increment, duration).is_err() {
        increment.fill(PaddedVec3::ZERO);
        deform(problem.system, problem.start, &increment, duration)?;
    }
    Ok(increment)
}

/// Whether the last iteration has left more than this `share` of the residual.
fn leaves_more_than(problem: &Equilibrium, share: f64) -> bool {
    problem.workspace.residuals.last_chunk().is_some_and(|[before, now]| *now > share * before)
}

/// Halves the `correction` until no element inverts and the squared residual is below `bound`. If `nonmonotone`, a
/// change of the active set is accepted too; if `frozen`, every constraint keeps its pair.
fn line_search(
    problem: &mut Equilibrium,
    current: &Iterate,
    correction: &[PaddedVec3],
    bound: f64,
    nonmonotone: bool,
    frozen: bool,
) -> Result<Iterate, SubstepFailure> {
    let detection_state = problem.system.contacts.detection_state.clone();
    let ((displacements, forces), mut share) = (correction.split_at(problem.start.len()), 1.0);
    for halving in 0.. {
        let (mut increment, is_last) = (current.increment.clone(), halving == newton::MOST_HALVINGS);
        add_scaled(&mut increment, displacements, share);
        set_forces(problem, current, Some((forces, share)));
        match problem.evaluate(increment, frozen, 0.0) {
            Ok(next)
                if is_last
                    || (nonmonotone && next.changes > 0)
                    || dot(&next.residual, &next.residual) <= bound =>
            {
                return Ok(next);
            }
            Err(failure) if is_last => return Err(failure),
            _ => problem.system.contacts.detection_state.clone_from(&detection_state),
        }
        share *= 0.5;
    }
    unreachable!("the last halving returns")
}

/// Writes an iterate's statuses and forces into the system's constraints, plus a share of a `correction` of the forces.
fn set_forces(problem: &mut Equilibrium, iterate: &Iterate, correction: Option<(&[PaddedVec3], f64)>) {
    for (index, (constraint, equation)) in
        problem.system.contacts.constraints_mut().zip(&iterate.equations).enumerate()
    {
        constraint.history = iterate.constraints[index].history;
        constraint.history.status = equation.status;
        match correction {
            Some((forces, share)) => constraint.history.force += forces[index].xyz() * share,
            // A point that only touches carries nothing.
            None if equation.status == Status::Open || constraint.normal_force() <= 0.0 => {
                (constraint.history.force, constraint.history.status) = Default::default()
            }
            None => {}
        }
    }
}

/// The part of the prescribed displacements that an iterate still lacks.
fn pending_displacements(problem: &Equilibrium, iterate: &Iterate) -> Vec<PaddedVec3> {
    let mut pending = vec![PaddedVec3::ZERO; problem.start.len()];
    for motion in &problem.system.dofs.prescribed {
        for node in motion.nodes.iter().map(|&node| node as usize) {
            pending[node][motion.axis] =
                (problem.substep.prescribed[node] - iterate.increment[node])[motion.axis];
        }
    }
    pending
}

/// Assembles the stiffness at `increment`, unless an old one is kept.
fn assemble(problem: &mut Equilibrium, increment: &[PaddedVec3]) {
    let Equilibrium { system, workspace, substep, diagonal, .. } = problem;
    let (started, matrices, dimension) = (Instant::now(), &mut workspace.matrices, system.dimension);
    if !workspace.keeps_stiffness {
        matrices.assemble(system, increment, [substep.time, substep.ramp, substep.duration]);
    }
    // The diagonal is kept through the substep, so that residuals of different iterations can be compared.
    for node in diagonal.len()..increment.len() {
        let [(start, stride), (at, _)] =
            [dimension, 1].map(|size| matrices.graph.block(node, node as u32, size));
        let stiffness = (0..dimension)
            .map(|axis| matrices.stiffness.data()[start + axis * stride + axis].abs())
            .sum::<f64>()
            / dimension as f64;
        let coefficients = substep.coefficients;
        diagonal.push(
            workspace.free[node]
                * (coefficients.force * stiffness + coefficients.acceleration * matrices.mass.data()[at]),
        );
    }
    system.timings.elements += started.elapsed().as_secs_f64();
}

/// The force that a converged residual may have, beyond its round-off.
fn tolerance(problem: &Equilibrium, iterate: &Iterate) -> f64 {
    newton::RESIDUAL * iterate.force_scale.max(newton::LEAST_FORCE_SCALE * problem.workspace.force_scale)
}

fn has_converged(problem: &Equilibrium, iterate: &Iterate) -> bool {
    let (allowed, (nodes, constraints)) =
        (tolerance(problem, iterate), iterate.residual.split_at(problem.start.len()));
    let noise = newton::INCREMENT_ROUND_OFF * max_abs(&iterate.increment)
        + if problem.system.finite_strain { newton::STRAIN_ROUND_OFF * problem.system.extent } else { 0.0 };
    let is_balanced = nodes.iter().zip(&problem.diagonal).all(|(residual, diagonal)| {
        (0..3).all(|axis| residual[axis].abs() <= allowed + noise * diagonal[axis])
    });
    let holds = |(residual, constraint): (&PaddedVec3, &Constraint)| {
        let trial = problem.trial(constraint, &iterate.increment, 0.0);
        residual.xyz().amax() <= allowed + 2.0 * trial.noise * trial.stiffness
    };
    is_balanced && constraints.iter().zip(&iterate.constraints).all(holds)
}

/// The Newton correction apart from the `pending` displacements, and whether only the stabilization springs resist
/// it. The geometric terms of contact pay only once the active set `is_settled`.
fn correction(
    problem: &mut Equilibrium,
    solver: &mut LinearSolver,
    iterate: &Iterate,
    pending: &[PaddedVec3],
    is_settled: bool,
) -> Result<(Vec<PaddedVec3>, bool), SubstepFailure> {
    let (started, workspace) = (Instant::now(), &*problem.workspace);
    let springs: Vec<PaddedVec3> = problem
        .diagonal
        .iter()
        .zip(&workspace.floating)
        .map(|(&diagonal, &floats)| diagonal * (SPRING * f64::from(floats)))
        .collect();
    let geometric = |motion: &[PaddedVec3]| problem.geometric(iterate, motion);
    let has_contact = iterate.equations.iter().any(|equation| equation.status != Status::Open);
    let needs_geometric = is_settled && has_contact && leaves_more_than(problem, newton::GEOMETRIC_REDUCTION);
    let tangent = Tangent {
        matrices: &workspace.matrices,
        coefficients: problem.substep.coefficients,
        dimension: problem.system.dimension,
        free: &workspace.free,
        springs: &springs,
        constraints: &iterate.constraints,
        constraint_ids: &iterate.constraint_ids,
        equations: &iterate.equations,
        geometric: needs_geometric.then_some(&geometric),
    };
    let mut load: Vec<PaddedVec3> = iterate.residual.iter().map(|&residual| residual * -1.0).collect();
    if max_abs(pending) > 0.0 {
        let padded: Vec<PaddedVec3> =
            pending.iter().copied().chain(iterate.constraints.iter().map(|_| PaddedVec3::ZERO)).collect();
        add_scaled(&mut load, &tangent.apply(&padded), -1.0);
    }
    let size = dot(&load, &load).sqrt();
    let share = match workspace.matrices.is_linear() && !has_contact {
        true => linear::EXACT,
        false if iterate.changes > 0 => linear::LOOSEST,
        false => {
            (linear::FORCING * max_abs(&load) / iterate.force_scale).clamp(linear::TIGHTEST, linear::LOOSEST)
        }
    };
    let enough = (linear::FORCING * tolerance(problem, iterate)).min(linear::LEAST_REDUCTION * size);
    let correction = solver.solve(&tangent, &load, (share * size).max(enough));
    problem.system.timings.linear_solver += started.elapsed().as_secs_f64();
    let correction = correction.map_err(|reason| SubstepFailure::NoConvergence(reason.into()))?;

    let carried: f64 =
        correction.iter().zip(&springs).map(|(&motion, &spring)| (motion * spring).xyz().norm()).sum();
    let face = problem.system.contacts.small_face_size.min(FACE_OF_MODEL * problem.system.extent);
    let is_far = max_abs(&correction[..pending.len()]) > FAR_OF_FACE * face;
    let floats = is_far && carried > CARRIED_LOAD * load.iter().map(|load| load.xyz().norm()).sum::<f64>();
    Ok((correction, floats))
}
