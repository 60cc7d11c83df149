//! Each method's normal impulse at one constraint, for nodes with lumped mass.
//!
//! With v the opening speed that the constraint would have without its own impulse, every method gives
//! J = max(0, base - slope v). Only the two coefficients differ, so one solver serves them all.

use super::bipenalty::{self, Side};
use super::penalty::Spring;
use crate::contact::{Constraint, ContactOptions, Method};
use crate::simd::{Node, Vec3};

/// The stabilized Lagrangian's rho_n over the stiffness of the nodes' inertia.
const MULTIPLIER_STIFFNESS: f64 = 1e3;

/// One velocity update of a central difference scheme.
#[derive(Clone, Copy)]
pub(crate) struct Kick<'a> {
    /// The velocities over the last step.
    pub behind: &'a [Node],
    /// Inverse masses; zero in the directions that are held.
    pub mobility: &'a [Node],
    /// The time that the forces act for.
    pub span: f64,
    /// A bound of the elements' highest squared frequency.
    pub frequency: f64,
}

/// How one constraint's relative velocity turns into motion.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Horizon {
    /// Added to the relative velocity.
    pub bias: Vec3,
    /// The time within which the gap must not close, and the time that the slip adds up over.
    pub step: f64,
    pub sliding: f64,
}

impl Horizon {
    /// All nodes take this step with their new velocities.
    #[inline]
    pub(crate) fn of(step: f64) -> Self {
        Self { bias: Vec3::zeros(), step, sliding: step }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct NormalLaw {
    pub base: f64,
    pub slope: f64,
    /// The gain in `base` per unit of the multiplier that an augmentation updates; 0 if there is none.
    pub anchor_gain: f64,
    /// Never more than this opening speed: a penalty's force is capped at that of a perfectly plastic
    /// impact, so it cannot throw a node out faster than it came in.
    pub fastest: f64,
}

impl NormalLaw {
    /// `mobility` is the opening speed per impulse and `predicted` the opening speed without contact.
    #[inline(always)]
    pub(super) fn new(
        options: &ContactOptions,
        constraint: &Constraint,
        kick: &Kick,
        step: f64,
        mobility: f64,
        predicted: impl Fn() -> f64,
    ) -> Self {
        let (overlap, span) = (constraint.overlap(), kick.span);
        let closing = || -constraint.normal.dot(&constraint.relative(kick.behind));
        let stiffness = || options.modulus(constraint) * constraint.area();
        // The law J = load - resistance * (opening speed with J), solved for J.
        let solved = |load: f64, resistance: f64| {
            let gain = 1.0 / (1.0 + resistance * mobility);
            Self { base: load * gain, slope: resistance * gain, anchor_gain: 0.0, fastest: f64::MAX }
        };
        let anchored = |load: f64, resistance: f64| Self {
            anchor_gain: 1.0 / (1.0 + resistance * mobility),
            ..solved(load, resistance)
        };
        match options.method {
            // The forward increment: no overlap is left at the end of the step.
            Method::Lagrange => {
                let base = 1.0 / (step * mobility);
                Self { base: base * overlap, slope: base * step, anchor_gain: 0.0, fastest: f64::MAX }
            }
            // The force is the stiffness times the overlap at the end of the step.
            Method::PerturbedLagrangian => solved(span * stiffness() * overlap, span * stiffness() * step),
            // The same, plus a multiplier that each augmentation sets to the force found.
            Method::AugmentedLagrangian => anchored(span * stiffness() * overlap, span * stiffness() * step),
            // Signorini and Moreau's condition: a point that carries force, or would close, stops closing.
            Method::StabilizedLagrangian => {
                let closed = constraint.is_loaded() || overlap > step * predicted();
                let resistance =
                    MULTIPLIER_STIFFNESS / mobility + span * step * options.stabilization * constraint.area();
                anchored(resistance * if closed { overlap.max(0.0) } else { overlap } / step, resistance)
            }
            Method::Penalty if overlap > 0.0 => {
                let spring = Spring::new(options, constraint, overlap);
                let resistance = 0.5 * span * spring.damping;
                let law = if resistance > 0.0 {
                    solved(span * spring.force + resistance * closing(), resistance)
                } else {
                    Self { base: span * spring.force, ..Self::default() }
                };
                Self { fastest: overlap / step, ..law }
            }
            Method::Bipenalty | Method::LocalizedBipenalty
                if options.predictor_corrector || overlap > 0.0 =>
            {
                let limit = if options.predictor_corrector { 1.0 / (span * step) } else { kick.frequency };
                let ratio = options.mass_ratio.map_or(limit, |ratio| ratio.min(limit));
                // The mass penalty resists any change from this opening speed. Without the corrector it starts
                // at rest, or it would bring kinetic energy of its own.
                let (overlap, speed) = if options.predictor_corrector {
                    let predicted = predicted();
                    (overlap - step * predicted, predicted)
                } else {
                    (overlap, if constraint.is_loaded() { -closing() } else { 0.0 })
                };
                let law = if options.method == Method::Bipenalty {
                    solved(stiffness() * (span * overlap + speed / ratio), stiffness() / ratio)
                } else {
                    let impulse = |overlap, acceleration| {
                        span * localized(constraint, kick, stiffness(), ratio, overlap, acceleration)
                    };
                    Self {
                        base: impulse(overlap, speed / span),
                        slope: impulse(0.0, 1.0 / span),
                        ..Self::default()
                    }
                };
                Self { fastest: if options.predictor_corrector { f64::MAX } else { overlap / step }, ..law }
            }
            Method::Penalty | Method::Bipenalty | Method::LocalizedBipenalty => {
                Self { fastest: f64::MAX, ..Self::default() }
            }
        }
    }
}

/// The localized multiplier for a total overlap and closing acceleration. The sides share the penalties'
/// compliance as their elements do, and the frame stands where their springs balance.
fn localized(
    constraint: &Constraint,
    kick: &Kick,
    stiffness: f64,
    ratio: f64,
    overlap: f64,
    acceleration: f64,
) -> f64 {
    let squares = Node::from(constraint.normal.component_mul(&constraint.normal));
    let side = |side: usize| {
        let share = constraint.compliance[side] / (constraint.compliance[0] + constraint.compliance[1]);
        let nodes = constraint.weights.iter().filter(|(_, weight)| (*weight > 0.0) == (side == 0));
        let mobility =
            nodes.map(|&(node, weight)| weight * weight * kick.mobility[node as usize].dot(squares)).sum();
        Side {
            mobility,
            compliance: share / stiffness,
            overlap: share * overlap,
            free_acceleration: share * acceleration,
        }
    };
    bipenalty::multipliers([side(0), side(1)], ratio)[0]
}
