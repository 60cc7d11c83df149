//! Each method's normal impulse at one constraint, for nodes with lumped mass.
//!
//! With v the opening speed that the constraint would have without its own impulse, every method gives
//! J = max(0, base - slope v). Only the two coefficients differ, so one solver serves them all.

use pulp::Simd;

use super::bipenalty::{self, Side};
use super::penalty::Spring;
use crate::contact::pack::Pack;
use crate::contact::{ContactOptions, Method, Motion};
use crate::simd::tensor::V3;
use crate::simd::{LaneGroup, Lanes, PaddedVec3, Real, Vec3, array};

/// The stabilized Lagrangian's rho_n over the stiffness of the nodes' inertia.
const MULTIPLIER_STIFFNESS: f64 = 1e3;

/// One velocity update of a central difference scheme.
#[derive(Clone, Copy)]
pub(crate) struct ContactKick<'a> {
    /// The velocities over the last step.
    pub v_old: &'a [PaddedVec3],
    /// Inverse masses; zero in the directions that are held.
    pub inverse_mass: &'a [PaddedVec3],
    /// The time that the forces act for.
    pub span: f64,
    /// A bound of the elements' highest squared frequency.
    pub frequency: f64,
    pub step_rule: StepRule<'a>,
    /// A detection that has only [begun](crate::contact::Contacts::begin). Each block's part of it is then
    /// done just before its rows are made, so that it is fetched from memory once.
    pub detection: Option<Motion<'a>>,
}

/// How the velocities turn into motion.
#[derive(Clone, Copy)]
pub(crate) enum StepRule<'a> {
    /// All nodes take this step with their new velocities.
    Step(f64),
    Each(&'a HorizonOf<'a>),
}

/// From a constraint's weights and its normal.
type HorizonOf<'a> = dyn Fn(&[(u32, f64)], Vec3) -> ConstraintStep + Sync + 'a;

/// How one constraint's relative velocity turns into motion.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ConstraintStep {
    /// Added to the relative velocity.
    pub bias: Vec3,
    /// The time within which the gap must not close, and the time that the slip adds up over.
    pub step: f64,
    pub sliding: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct NormalLaw<R> {
    pub base: R,
    pub slope: R,
    /// The gain in `base` per unit of the multiplier that an augmentation updates; 0 if there is none.
    pub anchor_gain: R,
    /// Never more than this opening speed: a penalty's force is capped at that of a perfectly plastic
    /// impact, so it cannot throw a node out faster than it came in.
    pub fastest: R,
}

/// The constraints in the lanes, as a law sees them.
pub(super) struct Site<'a, S: Simd> {
    pub part: LaneGroup<S>,
    pub pack: &'a Pack,
    pub kick: &'a ContactKick<'a>,
    /// The velocities without contact, and the normal part of the [`ConstraintStep`]'s bias.
    pub ahead: &'a [PaddedVec3],
    pub bias: Lanes<S>,
    pub step: Lanes<S>,
    pub overlap: Lanes<S>,
    /// The opening speed per impulse.
    pub inverse_mass: Lanes<S>,
}

impl<S: Simd> Site<'_, S> {
    #[inline(always)]
    pub(super) fn law(&self, options: &ContactOptions) -> NormalLaw<Lanes<S>> {
        let &Self { part, pack, step, overlap, inverse_mass, .. } = self;
        let (zero, one, span) = (Lanes::of(0.0), Lanes::of(1.0), Lanes::of(self.kick.span));
        let none = NormalLaw { base: zero, slope: zero, anchor_gain: zero, fastest: Lanes::of(f64::MAX) };
        match options.method {
            // The forward increment: no overlap is left at the end of the step.
            Method::Lagrange => {
                let base = one / (step * inverse_mass);
                NormalLaw { base: base * overlap, slope: base * step, ..none }
            }
            // The force is the stiffness times the overlap at the end of the step. The augmented Lagrangian adds a
            // multiplier that each augmentation sets to the force found.
            Method::PerturbedLagrangian | Method::AugmentedLagrangian => {
                let stiffness = span * self.modulus(options) * part.get(&pack.area);
                self.solved(
                    stiffness * overlap,
                    stiffness * step,
                    options.method == Method::AugmentedLagrangian,
                )
            }
            // Signorini and Moreau's condition: a point that carries force, or would close, stops closing.
            Method::StabilizedLagrangian => {
                let resistance = Lanes::of(MULTIPLIER_STIFFNESS) / inverse_mass
                    + (span * step).times(options.stabilization) * part.get(&pack.area);
                let overlap = self.is_pressed(self.predicted()).if_positive(overlap.simd_max(zero), overlap);
                self.solved(resistance * overlap / step, resistance, true)
            }
            Method::Penalty => {
                let size = if options.exponent == 1.0 { one } else { part.get(&pack.rare.size) };
                let spring = Spring::new(
                    options,
                    self.modulus(options),
                    part.get(&pack.area),
                    size,
                    overlap.simd_max(zero),
                );
                let mut law = NormalLaw { base: span * spring.force, ..none };
                if options.damping > 0.0 {
                    let resistance = (span * spring.damping).times(0.5);
                    law = self.solved(
                        law.base.sub_product(resistance, self.opening(self.kick.v_old)),
                        resistance,
                        false,
                    );
                }
                self.capped(law)
            }
            Method::Bipenalty | Method::LocalizedBipenalty => {
                let limit = if options.predictor_corrector {
                    one / (span * step)
                } else {
                    Lanes::of(self.kick.frequency)
                };
                let ratio = limit.simd_min(Lanes::of(options.mass_ratio.unwrap_or(f64::MAX)));
                // The mass penalty resists any change from this opening speed. Without the corrector it starts
                // at rest, or it would bring kinetic energy of its own. With it, an idle point is free until
                // it closes.
                let (overlap, speed) = if options.predictor_corrector {
                    let predicted = self.predicted();
                    let speed = self.is_pressed(predicted).if_positive(predicted, overlap / step);
                    (overlap.sub_product(step, speed), speed)
                } else {
                    (overlap, part.get(&pack.status).if_positive(self.opening(self.kick.v_old), zero))
                };
                let stiffness = self.modulus(options) * part.get(&pack.area);
                let law = if options.method == Method::Bipenalty {
                    self.solved(
                        stiffness * (speed / ratio).add_product(span, overlap),
                        stiffness / ratio,
                        false,
                    )
                } else {
                    let [base, slope] =
                        self.localized(stiffness, ratio, [[overlap, speed / span], [zero, one / span]]);
                    NormalLaw { base: span * base, slope: span * slope, ..none }
                };
                if options.predictor_corrector { law } else { self.capped(law) }
            }
        }
    }

    #[inline(always)]
    fn modulus(&self, options: &ContactOptions) -> Lanes<S> {
        options.modulus(self.pack.compliance(self.part))
    }

    #[inline(always)]
    fn opening(&self, velocity: &[PaddedVec3]) -> Lanes<S> {
        self.part.get_vector(&self.pack.normal).dot::<3>(self.pack.relative(self.part, velocity))
    }

    /// The opening speed without contact.
    #[inline(always)]
    fn predicted(&self) -> Lanes<S> {
        self.opening(self.ahead) + self.bias
    }

    /// Positive where a point carries force, overlaps, or would close.
    #[inline(always)]
    fn is_pressed(&self, predicted: Lanes<S>) -> Lanes<S> {
        self.part
            .get(&self.pack.status)
            .simd_max(self.overlap)
            .simd_max(self.overlap.sub_product(self.step, predicted))
    }

    /// The law J = load - resistance * (opening speed with J), solved for J.
    #[inline(always)]
    fn solved(&self, load: Lanes<S>, resistance: Lanes<S>, anchored: bool) -> NormalLaw<Lanes<S>> {
        let gain = Lanes::of(1.0) / Lanes::of(1.0).add_product(resistance, self.inverse_mass);
        let anchor_gain = if anchored { gain } else { Lanes::of(0.0) };
        NormalLaw { base: load * gain, slope: resistance * gain, anchor_gain, fastest: Lanes::of(f64::MAX) }
    }

    /// A spring's law, which acts only in overlap and at most removes that.
    #[inline(always)]
    fn capped(&self, law: NormalLaw<Lanes<S>>) -> NormalLaw<Lanes<S>> {
        let (overlap, zero) = (self.overlap, Lanes::of(0.0));
        let (base, slope) = (overlap.if_positive(law.base, zero), overlap.if_positive(law.slope, zero));
        NormalLaw { base, slope, fastest: overlap / self.step, ..law }
    }

    /// The localized multiplier for two cases of a total overlap and closing acceleration. The sides share the
    /// penalties' compliance as their elements do, and the frame stands where their springs balance.
    #[inline(always)]
    fn localized(&self, stiffness: Lanes<S>, ratio: Lanes<S>, cases: [[Lanes<S>; 2]; 2]) -> [Lanes<S>; 2] {
        let (part, zero, compliance) = (self.part, Lanes::of(0.0), self.pack.compliance(self.part));
        let normal = part.get_vector(&self.pack.normal);
        let (squares, mut inverse_mass) = (V3(array!(zero; i < 3 => normal[i] * normal[i])), [zero; 2]);
        for (term, weights) in self.pack.terms.iter().zip(&self.pack.weights) {
            let weight = part.get(weights);
            let own = weight * weight * part.gather(self.kick.inverse_mass, &term.nodes).dot::<3>(squares);
            inverse_mass = [
                inverse_mass[0] + weight.if_positive(own, zero),
                inverse_mass[1] + weight.if_positive(zero, own),
            ];
        }
        let blank = Side { inverse_mass: zero, compliance: zero, overlap: zero, free_acceleration: zero };
        array!(zero; case < 2 => {
            let [overlap, acceleration] = cases[case];
            let sides = array!(blank; side < 2 => {
                let share = compliance[side] / (compliance[0] + compliance[1]);
                let (overlap, free_acceleration) = (share * overlap, share * acceleration);
                Side { inverse_mass: inverse_mass[side], compliance: share / stiffness, overlap, free_acceleration }
            });
            bipenalty::multipliers(sides, ratio)[0]
        })
    }
}
