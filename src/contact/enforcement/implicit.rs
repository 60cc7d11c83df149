//! Each method as an equation C = force - projection(trial force) = 0 at one constraint, with the
//! derivatives that a semismooth Newton method needs (Alart and Curnier; Ben Dhia and Zammali, 27 to 29).

use nalgebra::Matrix3;

use super::penalty::PenaltySpring;
use crate::contact::constraint::{Constraint, Status, WearField, plastic_slip};
use crate::contact::geometry::unit;
use crate::contact::options::{ContactOptions, Method};
use crate::contact::tolerances::enforcement::{
    DUAL_REGULARIZATION, MAX_AUGMENTATION_WEIGHT, MIN_AUGMENTATION_WEIGHT, OPEN_PENALTY_OVERLAP,
    TOUCHING_SHARE,
};
use crate::simd::Vec3;
use crate::simd::tensor::V3;

/// What an implicit scheme tells a constraint about the present iterate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ConstraintTrial {
    /// The first side's motion over the step relative to the second's, and the time that it stands for.
    pub motion: Vec3,
    pub duration: f64,
    /// Multipliers act on the opening speed of closed points (Signorini-Moreau), not on the gap.
    pub on_velocity: bool,
    /// The force per relative displacement with which the nodes resist.
    pub stiffness: f64,
    /// The stiffness with which it sticks if its law has none; by default it sticks exactly.
    pub stick_stiffness: Option<f64>,
    /// A multiplier stays closed whatever its gap, and its present force bounds its friction.
    pub is_held: bool,
    /// A closed constraint yields by this share of the nodes' compliance per change of force, if that is more than
    /// [`DUAL_REGULARIZATION`].
    pub regularization: f64,
    /// The gap across which damping acts.
    pub damped_gap: f64,
    /// The share of the shear limit that is left to a constraint that reports no area.
    pub unused_shear: f64,
    /// Gaps and slips within this length are round-off.
    pub noise: f64,
    /// An open constraint within this share of its size counts as touching.
    pub activation_tolerance: f64,
}

/// One constraint's equation, linearized at the present iterate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ContactEquation {
    /// The branch of the projection that applies.
    pub status: Status,
    /// The force less its projected trial value; zero at the solution.
    pub residual: Vec3,
    /// The derivatives of the residual by the force and by the relative displacement, without the
    /// dependence of slip on pressure. They are symmetric and commute.
    pub by_force: Matrix3<f64>,
    pub by_motion: Matrix3<f64>,
    /// The force per relative displacement with which the nodes resist.
    pub nodal_stiffness: f64,
    /// The dependence of slip on pressure is -`slip_direction` times the change of the trial normal force. The direction includes the
    /// coefficient of friction.
    slip_direction: Vec3,
    /// The derivatives of the trial normal force by the force and by the relative displacement.
    normal_by_force: Vec3,
    normal_by_motion: Vec3,
}

/// The trial normal force of a method, before it is projected on compression.
struct TrialNormalForce {
    value: f64,
    /// The derivatives of `value` by the normal force and by the overlap.
    by_force: f64,
    by_overlap: f64,
    /// The stiffness k_n that the method adds to the nodes' response along a closed constraint.
    stabilization: f64,
}

impl TrialNormalForce {
    fn new(options: &ContactOptions, constraint: &Constraint, trial: &ConstraintTrial, overlap: f64) -> Self {
        let (c, force) = (trial.stiffness, constraint.normal_force());
        let multiplier = |rho: f64, stabilization: f64| Self {
            value: force + rho * overlap,
            by_force: 1.0,
            by_overlap: rho,
            stabilization,
        };
        match options.method {
            // The augmented Lagrangian has rho_n = k_n.
            Method::AugmentedLagrangian => {
                let stiffness = options.normal_stiffness(constraint.compliance) * constraint.area();
                let rho = stiffness.clamp(MIN_AUGMENTATION_WEIGHT * c, MAX_AUGMENTATION_WEIGHT * c);
                multiplier(rho, stiffness)
            }
            _ if options.is_exact() => {
                let is_stabilized = trial.on_velocity || options.method == Method::StabilizedLagrangian;
                multiplier(c, f64::from(is_stabilized) * options.stabilization * constraint.area())
            }
            // The perturbed Lagrangian is equivalent to a penalty (Belytschko, X.4.6). In this mixed form
            // neither loses digits to a high stiffness.
            _ => {
                let ((spring, stiffness), (dashpot, resistance)) =
                    (spring_force(options, constraint, trial), dashpot_force(options, constraint, trial));
                let (law, slope) =
                    if dashpot > 0.0 && spring < 0.0 { (0.0, 0.0) } else { (spring, stiffness) };
                Self::of_law(constraint, trial, (law + dashpot, slope + resistance))
            }
        }
    }

    /// That of a force with this value and this derivative by the overlap.
    fn of_law(constraint: &Constraint, trial: &ConstraintTrial, (law, stiffness): (f64, f64)) -> Self {
        let (force, share) = (constraint.normal_force(), trial.stiffness / (trial.stiffness + stiffness));
        Self {
            value: force + share * (law - force),
            by_force: 1.0 - share,
            by_overlap: share * stiffness,
            stabilization: 0.0,
        }
    }
}

impl ContactEquation {
    /// A constraint's equation. With `status` given, that branch is continued past its limits, as finite differences
    /// need.
    pub(crate) fn new(
        options: &ContactOptions,
        wear: &WearField,
        constraint: &Constraint,
        trial: &ConstraintTrial,
        status: Option<Status>,
    ) -> Self {
        let (n, force, c, identity) =
            (constraint.normal, constraint.history.force, trial.stiffness, Matrix3::identity());
        let open = Self {
            status: Status::Open,
            residual: force,
            by_force: identity,
            by_motion: Matrix3::zeros(),
            nodal_stiffness: c,
            slip_direction: Vec3::zeros(),
            normal_by_force: Vec3::zeros(),
            normal_by_motion: Vec3::zeros(),
        };
        let on_velocity = trial.on_velocity && options.is_exact();
        let is_apart = on_velocity && !constraint.history.closed;
        let dashpot =
            Some(dashpot_force(options, constraint, trial)).filter(|law| options.is_exact() && law.0 > 0.0);
        if c == 0.0 || (is_apart && dashpot.is_none()) {
            return open;
        }

        // The normal direction. Within round-off of zero force, a constraint keeps its status.
        let overlap = if on_velocity { -n.dot(&trial.motion) } else { constraint.overlap() };
        let mut normal = TrialNormalForce::new(options, constraint, trial, overlap);
        // A multiplier adds to the damping only what keeps the gap from closing further.
        let dashpot = dashpot.filter(|law| is_apart || law.0 > normal.value);
        if let Some(law) = dashpot {
            normal = TrialNormalForce::of_law(constraint, trial, law);
        }
        let tolerance = normal.by_overlap * trial.noise;
        let threshold = if constraint.is_loaded() { -tolerance } else { tolerance };
        let is_activated = trial.activation_tolerance > 0.0
            && !constraint.is_loaded()
            && overlap >= -trial.activation_tolerance * constraint.size;
        let is_held = trial.is_held
            && options.is_exact()
            && dashpot.is_none()
            && touches(options, constraint, trial.damped_gap);
        if status
            .map_or(normal.value <= threshold && !is_activated && !is_held, |status| status == Status::Open)
        {
            return open;
        }
        let along = n * n.transpose();
        let regularization = trial.regularization.max(DUAL_REGULARIZATION);
        let regularization = regularization / (1.0 + regularization * normal.stabilization / c);
        let mut equation = Self {
            status: Status::Slip,
            residual: force - n * normal.value,
            by_force: identity - along * (normal.by_force - regularization * normal.by_overlap / c),
            by_motion: along * normal.by_overlap,
            normal_by_force: n * normal.by_force,
            normal_by_motion: n * if is_held { 0.0 } else { -normal.by_overlap },
            ..open
        };

        // The tangential directions: the trial force is projected on the disc of radius `limit`.
        let hardening =
            options.hardening() * constraint.area() * wear.interpolate(constraint.weights.iter().copied());
        if !options.has_friction() && hardening == 0.0 {
            return equation;
        }
        let (friction, sliding, across) =
            (constraint.tangential(force), constraint.tangential(trial.motion), identity - along);
        let stiffness =
            options.tangential_stiffness(constraint.compliance, constraint.area()).or(trial.stick_stiffness);
        let (shear, by_force, by_sliding) = stiffness.map_or((friction - sliding * c, 1.0, c), |stiffness| {
            let share = c / (c + stiffness);
            let elastic = constraint.tangential(constraint.history.friction_force) - sliding * stiffness;
            (friction + (elastic - friction) * share, 1.0 - share, share * stiffness)
        });
        let pressing = if is_held { constraint.normal_force() } else { normal.value.max(0.0) };
        let own = constraint.reported_area();
        let area = if own > 0.0 { own } else { constraint.area() * trial.unused_shear };
        let most = options.shear_limit.map_or(f64::MAX, |stress| stress * area);
        let (coefficient, by_speed) = options.friction_at(sliding.norm() / trial.duration);
        let (limit, magnitude) = ((coefficient * pressing + hardening).min(most), shear.norm());
        if most == 0.0 {
            return equation;
        }
        let was_slipping = constraint.history.status == Status::Slip;
        // A slip that reverses passes through stick. Without that, Newton's method can flip for ever.
        let sticks = magnitude <= limit + by_sliding * trial.noise * if was_slipping { -1.0 } else { 1.0 }
            || (was_slipping && shear.dot(&friction) < 0.0);
        if status.map_or(sticks || is_activated || magnitude == 0.0, |status| status == Status::Stick) {
            equation.status = Status::Stick;
            equation.residual -= shear;
            equation.by_force -= across * (by_force - regularization);
            equation.by_motion += across * by_sliding;
        } else {
            let direction = shear / magnitude;
            // The derivative of the projection on the disc's edge, taken between the present force and the trial one.
            // It resists a slip that turns sharply, and is exact at the solution.
            let present = match status {
                None => friction / friction.norm().max(limit).max(f64::MIN_POSITIVE),
                Some(_) => direction,
            };
            let agreement = present.dot(&direction);
            let damping = (1.0 - agreement.min(0.0)).max(1.0 + 0.5 * (present.norm() - agreement));
            let share = (limit / magnitude).min(1.0 / damping);
            let turning = (across - (present * direction.transpose()).symmetric_part()) * share;
            equation.residual -= direction * limit;
            equation.by_force -= turning * (by_force - regularization);
            equation.by_motion += turning * by_sliding;
            equation.slip_direction = direction * if limit < most { coefficient } else { 0.0 };
            // A change of the coefficient with the speed acts as one of the pressure does.
            if by_speed != 0.0 && coefficient > 0.0 {
                equation.normal_by_motion +=
                    unit(sliding) * (pressing * by_speed / (coefficient * trial.duration));
            }
        }
        equation
    }

    /// The whole derivatives of the residual by the force and by the relative displacement.
    pub(crate) fn derivatives(&self) -> [Matrix3<f64>; 2] {
        [(self.by_force, self.normal_by_force), (self.by_motion, self.normal_by_motion)]
            .map(|(symmetric, of_pressure)| symmetric - self.slip_direction * of_pressure.transpose())
    }

    /// The change of the residual for changes of the force and of the relative displacement.
    pub(crate) fn apply(&self, force: Vec3, motion: Vec3) -> Vec3 {
        let normal_force = self.normal_by_force.dot(&force) + self.normal_by_motion.dot(&motion);
        self.by_force * force + self.by_motion * motion - self.slip_direction * normal_force
    }
}

/// Whether a loaded constraint is closed, and not only damped across its gap.
fn touches(options: &ContactOptions, constraint: &Constraint, damped_gap: f64) -> bool {
    !options.damps_across_gap() || -constraint.overlap() < TOUCHING_SHARE * damped_gap
}

/// The force of damping across the gap, which is never tensile, and its derivative by the overlap. Only the part of the
/// motion that is within that gap is damped.
fn dashpot_force(options: &ContactOptions, constraint: &Constraint, trial: &ConstraintTrial) -> (f64, f64) {
    let travel = (-constraint.normal.dot(&trial.motion)).min(trial.damped_gap + constraint.overlap());
    let resistance = options.damping * constraint.area() / trial.duration;
    if options.damps_across_gap() && travel > 0.0 { (resistance * travel, resistance) } else { (0.0, 0.0) }
}

/// A spring's normal force, continued linearly into an open gap, and its derivative by the overlap.
fn spring_force(options: &ContactOptions, constraint: &Constraint, trial: &ConstraintTrial) -> (f64, f64) {
    let overlap = constraint.overlap();
    if options.method != Method::Penalty {
        let stiffness = options.normal_stiffness(constraint.compliance) * constraint.area();
        return (stiffness * overlap, stiffness);
    }
    if overlap <= 0.0 {
        let stiffness =
            PenaltySpring::of(options, constraint, OPEN_PENALTY_OVERLAP * constraint.size).stiffness;
        return (stiffness * overlap, stiffness);
    }
    let spring = PenaltySpring::of(options, constraint, overlap);
    // Only the part of the motion inside the overlap is damped, which keeps the law continuous.
    let speed = (-constraint.normal.dot(&trial.motion)).min(overlap) / trial.duration;
    let slope = spring.stiffness + spring.damping / trial.duration + spring.damping_slope * speed;
    (spring.force + spring.damping * speed, slope.max(0.0))
}

/// Ends an implicit step for one constraint: records its slip as wear, and stores the history for the next step.
/// `motion` gives the constraint's relative motion in the step.
pub(crate) fn commit_constraint(
    options: &ContactOptions,
    wear: &mut WearField,
    constraint: &mut Constraint,
    (motion, has_stick_stiffness): (impl Fn(&Constraint) -> Vec3, bool),
    damped_gap: f64,
) {
    constraint.shrink_offset();
    let stiffness = options.tangential_stiffness(constraint.compliance, constraint.area());
    let (before, after) =
        (constraint.history.friction_force, constraint.tangential(constraint.history.force));
    if constraint.history.status == Status::Slip {
        let motion = constraint.tangential(motion(constraint));
        let slip = plastic_slip(stiffness, V3(motion.into()), V3((after - before).into()));
        for &(node, weight) in &constraint.weights {
            wear.record_slip(node, WearField::nodal_slip(weight, slip));
        }
    }
    constraint.history.friction_force =
        if (stiffness.is_some() || has_stick_stiffness) && constraint.is_loaded() {
            after
        } else {
            Vec3::zeros()
        };
    constraint.history.closed = constraint.is_loaded() && touches(options, constraint, damped_gap);
}
