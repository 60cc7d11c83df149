//! Each method as an equation C = force - projection(trial force) = 0 at one constraint, with the
//! derivatives that a semismooth Newton method needs (Alart and Curnier; Ben Dhia and Zammali, 27 to 29).

use nalgebra::Matrix3;

use super::penalty::Spring;
use crate::contact::record::Wear;
use crate::contact::{Constraint, Contacts, Method, Status, friction};
use crate::simd::Vec3;
use crate::simd::tensor::V3;

/// Closed constraints give by this share of the nodes' own compliance per change of force. That keeps
/// redundant ones solvable, and vanishes as the forces converge.
const GIVE: f64 = 1e-6;

/// What the scheme tells a constraint.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ConstraintTrial {
    /// The first side's motion over the step relative to the second's, and the time that it stands for.
    pub motion: Vec3,
    pub duration: f64,
    /// Multipliers act on the opening speed of closed points (Signorini-Moreau), not on the gap.
    pub on_velocity: bool,
    /// The force per relative displacement with which the nodes resist.
    pub stiffness: f64,
    /// Gaps and slips within this are round-off.
    pub noise: f64,
    /// An open constraint within this share of its size counts as touching.
    pub activation_tolerance: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Equation {
    pub status: Status,
    pub residual: Vec3,
    /// The derivatives of the residual by the force and by the relative displacement, without the
    /// dependence of slip on pressure. They are symmetric and commute.
    pub by_force: Matrix3<f64>,
    pub by_motion: Matrix3<f64>,
    /// That dependence: `slip_direction` times the change of the trial pressure, which has these slopes.
    slip_direction: Vec3,
    pressure_slopes: [Vec3; 2],
}

impl Equation {
    /// The change of the residual for changes of the force and of the relative displacement.
    pub(crate) fn apply(&self, force: Vec3, motion: Vec3) -> Vec3 {
        let pressure = self.pressure_slopes[0].dot(&force) + self.pressure_slopes[1].dot(&motion);
        self.by_force * force + self.by_motion * motion - self.slip_direction * pressure
    }
}

impl Contacts {
    /// With `status` given, that branch is continued past its limits, for differences.
    pub(crate) fn equation(
        &self,
        constraint: &Constraint,
        trial: &ConstraintTrial,
        status: Option<Status>,
    ) -> Equation {
        let (options, n, force) = (self.options(constraint), constraint.normal, constraint.history.force);
        let (c, pressing, identity) = (trial.stiffness, constraint.normal_force(), Matrix3::identity());
        let open = Equation {
            status: Status::Open,
            residual: force,
            by_force: identity,
            by_motion: Matrix3::zeros(),
            slip_direction: Vec3::zeros(),
            pressure_slopes: [Vec3::zeros(); 2],
        };
        let on_velocity = trial.on_velocity && options.is_exact();
        if c == 0.0 || (on_velocity && !constraint.history.closed) {
            return open;
        }
        // The trial pressure, and its slopes in the normal force and in the overlap. k_n stiffens the
        // nodes' response along closed constraints; the augmented Lagrangian has rho_n = k_n.
        let overlap = if on_velocity { -n.dot(&trial.motion) } else { constraint.overlap() };
        let (pressure, keep, slope, stabilization) = match options.method {
            Method::AugmentedLagrangian => {
                let stiffness = options.modulus(constraint.compliance) * constraint.area();
                let weight = stiffness.clamp(1e-3 * c, 1e3 * c);
                (pressing + weight * overlap, 1.0, weight, stiffness)
            }
            _ if options.is_exact() => {
                let stabilized = trial.on_velocity || options.method == Method::StabilizedLagrangian;
                (
                    pressing + c * overlap,
                    1.0,
                    c,
                    f64::from(stabilized) * options.stabilization * constraint.area(),
                )
            }
            // The perturbed Lagrangian is a penalty in disguise (Belytschko, X.4.6). In this mixed form
            // neither loses digits to a high stiffness.
            _ => {
                let (law, stiffness) = self.spring(constraint, trial);
                let share = c / (c + stiffness);
                (pressing + share * (law - pressing), 1.0 - share, share * stiffness, 0.0)
            }
        };
        let tolerance = slope * trial.noise;
        let threshold = if constraint.is_loaded() { -tolerance } else { tolerance };
        let touches = trial.activation_tolerance > 0.0
            && !constraint.is_loaded()
            && overlap >= -trial.activation_tolerance * constraint.size;
        if status.map_or(pressure <= threshold && !touches, |status| status == Status::Open) {
            return open;
        }
        let (along, give) = (n * n.transpose(), GIVE / (1.0 + GIVE * stabilization / c));
        let mut equation = Equation {
            status: Status::Slip,
            residual: force - n * pressure,
            by_force: identity - along * (keep - give * slope / c),
            by_motion: along * slope,
            pressure_slopes: [n * keep, n * -slope],
            ..open
        };
        let wear = self.detection_state.wear.at(constraint.weights.iter().copied());
        let (grip, hardened) = (
            options.grip(constraint.compliance, constraint.area()),
            options.hardening() * constraint.area() * wear,
        );
        if options.friction + hardened == 0.0 {
            return equation;
        }
        let (rubbing, sliding, across) =
            (constraint.tangential(force), constraint.tangential(trial.motion), identity - along);
        let (shear, keep, slope) = grip.map_or((rubbing - sliding * c, 1.0, c), |stiffness| {
            let share = c / (c + stiffness);
            let elastic = constraint.tangential(constraint.history.traction) - sliding * stiffness;
            (rubbing + (elastic - rubbing) * share, 1.0 - share, share * stiffness)
        });
        let (limit, size) = (options.friction * pressure.max(0.0) + hardened, shear.norm());
        let was_slipping = constraint.history.status == Status::Slip;
        // A slip that reverses passes through stick; without that, Newton's method can flip for ever.
        let sticks = size <= limit + slope * trial.noise * if was_slipping { -1.0 } else { 1.0 }
            || (was_slipping && shear.dot(&rubbing) < 0.0);
        if status.map_or(sticks || touches || size == 0.0, |status| status == Status::Stick) {
            equation.status = Status::Stick;
            equation.residual -= shear;
            equation.by_force -= across * (keep - give);
            equation.by_motion += across * slope;
        } else {
            let direction = shear / size;
            let turning = (across - direction * direction.transpose()) * (limit / size).min(1.0);
            equation.residual -= direction * limit;
            equation.by_force -= turning * (keep - give);
            equation.by_motion += turning * slope;
            equation.slip_direction = direction * options.friction;
        }
        equation
    }

    /// The penalty's force, continued linearly into an open gap, and its slope in the overlap.
    fn spring(&self, constraint: &Constraint, trial: &ConstraintTrial) -> (f64, f64) {
        let (options, overlap) = (self.options(constraint), constraint.overlap());
        if options.method != Method::Penalty {
            let stiffness = options.modulus(constraint.compliance) * constraint.area();
            return (stiffness * overlap, stiffness);
        }
        if overlap <= 0.0 {
            let stiffness = Spring::of(options, constraint, 1e-4 * constraint.size).stiffness;
            return (stiffness * overlap, stiffness);
        }
        let spring = Spring::of(options, constraint, overlap);
        // Only the part of the motion inside the overlap is damped, which keeps the law continuous.
        let speed = (-constraint.normal.dot(&trial.motion)).min(overlap) / trial.duration;
        let slope = spring.stiffness + spring.damping / trial.duration + spring.damping_slope * speed;
        (spring.force + spring.damping * speed, slope.max(0.0))
    }

    /// Ends an implicit step, in which `motion` gives each constraint's relative motion.
    pub(crate) fn commit(&mut self, motion: impl Fn(&Constraint) -> Vec3) {
        let detection_state = &mut self.detection_state;
        for block in &mut detection_state.blocks {
            let options = &self.interfaces[block.interface as usize].options;
            for constraint in &mut block.constraints {
                constraint.settle_offset();
                let grip = options.grip(constraint.compliance, constraint.area());
                let (before, after) =
                    (constraint.history.traction, constraint.tangential(constraint.history.force));
                if constraint.history.status == Status::Slip {
                    let motion = constraint.tangential(motion(constraint));
                    let slip = friction::slip(grip, V3(motion.into()), V3((after - before).into()));
                    constraint.weights.iter().for_each(|&(node, weight)| {
                        detection_state.wear.offer(node, Wear::share(weight, slip))
                    });
                }
                constraint.history.traction =
                    if grip.is_some() && constraint.is_loaded() { after } else { Vec3::zeros() };
                constraint.history.closed = constraint.is_loaded();
            }
        }
        self.settle_wear();
    }
}
