//! The implicit schemes. Each gives the velocity and the acceleration at the end of a stage as linear
//! functions of the stage's displacement; nothing else in the solver tells them apart.

use serde::{Deserialize, Serialize};

use crate::simd::PaddedVec3;
use crate::solve::system::System;
use crate::solve::{Scheme, Settings};

/// The nodal state after a stage.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct State {
    pub velocity: Vec<PaddedVec3>,
    pub acceleration: Vec<PaddedVec3>,
    /// Minus the internal force; loads and gravity; the damping force.
    pub internal: Vec<PaddedVec3>,
    pub external: Vec<PaddedVec3>,
    pub damping: Vec<PaddedVec3>,
    /// The normal and the friction forces of contact that the acceleration holds.
    pub contact: [Vec<PaddedVec3>; 2],
    /// The drives' forces on their nodes.
    pub reaction: Vec<PaddedVec3>,
}

impl State {
    /// All forces but those of contact and drives.
    pub(super) fn force(&self, node: usize) -> PaddedVec3 {
        self.internal[node] + self.external[node] + self.damping[node]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Rule {
    Static,
    Newmark {
        beta: f64,
        gamma: f64,
    },
    /// The three-point backward formula, after a trapezoidal stage of the same length (Noh, 2.9 and 2.10).
    Backward,
    /// Theta on positions, and `weight` on the forces at the end (Ben Dhia and Zammali, 50 to 52).
    Velocity {
        theta: f64,
        weight: f64,
    },
}

impl Rule {
    pub(super) const TRAPEZOIDAL: Self = Self::Newmark { beta: 0.25, gamma: 0.5 };

    /// The rule of a step's first stage.
    pub(super) fn first(settings: &Settings) -> Self {
        match settings.scheme {
            Scheme::Static => Self::Static,
            Scheme::Newmark => Self::Newmark { beta: settings.beta, gamma: settings.gamma },
            Scheme::ChaudharyBathe => Self::Newmark { beta: 0.5, gamma: 0.5 },
            Scheme::Theta => Self::Velocity { theta: settings.theta.unwrap_or(1.0), weight: 1.0 },
            Scheme::MoreauJean => {
                let theta = settings.theta.unwrap_or(0.5);
                Self::Velocity { theta, weight: theta }
            }
            Scheme::Bathe | Scheme::CentralDifference => Self::TRAPEZOIDAL,
        }
    }

    /// A force's impulse over the duration is these times its value at the start, its value at the end, and its
    /// mean over the stage before.
    pub(super) fn impulse_weights(self) -> [f64; 3] {
        match self {
            Self::Newmark { gamma, .. } => [1.0 - gamma, gamma, 0.0],
            Self::Backward => [0.0, 2.0 / 3.0, 1.0 / 3.0],
            Self::Static | Self::Velocity { .. } => [0.0, 1.0, 0.0],
        }
    }

    /// The weights of a contact force or a reaction at the start and at the end in its work. In the
    /// velocity-based schemes it is the mean over the step.
    pub(super) fn work_weights(self) -> [f64; 2] {
        if self.on_velocity() { [0.0, 1.0] } else { [0.5, 0.5] }
    }

    pub(super) fn on_velocity(self) -> bool {
        matches!(self, Self::Velocity { .. })
    }
}

/// The factors of the mass, damping and stiffness matrices in a stage's tangent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Factors {
    /// Acceleration and velocity per displacement, and the weight of the forces at the end.
    pub acceleration: f64,
    pub velocity: f64,
    pub force: f64,
}

/// The equation M a = weight f(end) + (1 - weight) f(start) + contact, in the stage's displacement.
pub(super) struct Stage {
    pub rule: Rule,
    pub time: f64,
    pub duration: f64,
    /// The factor on plain numbers and gravity.
    pub ramp: f64,
    pub factors: Factors,
    /// The velocity and the acceleration if nothing were displaced.
    pub velocity: Vec<PaddedVec3>,
    pub acceleration: Vec<PaddedVec3>,
    /// Each drive's displacement in this stage.
    pub driven: Vec<f64>,
}

/// What the backward formula needs of the stage before: its displacement and its first velocity.
pub(super) type Earlier<'a> = (&'a [PaddedVec3], &'a [PaddedVec3]);

impl Stage {
    pub(super) fn new(
        rule: Rule,
        [start, time]: [f64; 2],
        system: &System,
        settings: &Settings,
        state: &State,
        earlier: Earlier,
    ) -> Self {
        let h = time - start;
        let ramp = |time: f64| if rule == Rule::Static { time / settings.end_time } else { 1.0 };
        let factors = match rule {
            Rule::Static => Factors { acceleration: 0.0, velocity: 0.0, force: 1.0 },
            Rule::Newmark { beta, gamma } => {
                Factors { acceleration: 1.0 / (beta * h * h), velocity: gamma / (beta * h), force: 1.0 }
            }
            Rule::Backward => Factors { acceleration: 2.25 / (h * h), velocity: 1.5 / h, force: 1.0 },
            Rule::Velocity { theta, weight } => {
                Factors { acceleration: 1.0 / (theta * h * h), velocity: 1.0 / (theta * h), force: weight }
            }
        };
        let at_rest = |node: usize| {
            let (v, a) = (state.velocity[node], state.acceleration[node]);
            match rule {
                Rule::Static => (PaddedVec3::ZERO, PaddedVec3::ZERO),
                Rule::Newmark { beta, gamma } => {
                    let acceleration = v * (-1.0 / (beta * h)) - a * (0.5 / beta - 1.0);
                    (v + (a * (1.0 - gamma) + acceleration * gamma) * h, acceleration)
                }
                Rule::Backward => {
                    let velocity = earlier.0[node] * (-0.5 / h);
                    (velocity, (velocity * 3.0 - v * 4.0 + earlier.1[node]) * (0.5 / h))
                }
                Rule::Velocity { theta, .. } => (v * (1.0 - 1.0 / theta), v * (-1.0 / (theta * h))),
            }
        };
        let (mut velocity, mut acceleration): (Vec<PaddedVec3>, Vec<PaddedVec3>) =
            (0..state.velocity.len()).map(at_rest).unzip();
        let mut driven = Vec::new();
        for drive in &system.drives.all {
            let displacement =
                drive.displacement.at(time, ramp(time)) - drive.displacement.at(start, ramp(start));
            driven.push(displacement);
            // The formulas would make a driven velocity ring after each kink of its curve.
            for node in drive.nodes.iter().map(|&node| node as usize).filter(|_| rule != Rule::Static) {
                velocity[node][drive.axis] = displacement * (1.0 / h - factors.velocity);
                acceleration[node][drive.axis] = (displacement / h - state.velocity[node][drive.axis]) / h
                    - factors.acceleration * displacement;
            }
        }
        Self { rule, time, duration: h, ramp: ramp(time), factors, velocity, acceleration, driven }
    }
}
