//! Material constants as a user gives them.

use serde::{Deserialize, Serialize};

/// An isotropic solid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Material {
    /// How stress follows from strain.
    pub law: Law,
    /// Young's modulus.
    pub young: f64,
    /// Poisson's ratio, above -1 and below 0.5.
    pub poisson: f64,
    /// Mass per volume.
    pub density: f64,
}

impl Material {
    /// A material from its law, Young's modulus, Poisson's ratio and density.
    pub fn new(law: Law, young: f64, poisson: f64, density: f64) -> Self {
        Self { law, young, poisson, density }
    }

    /// Whether its law has a yield stress.
    pub(crate) fn is_plastic(&self) -> bool {
        matches!(self.law, Law::J2(_) | Law::JohnsonCook(_))
    }

    /// Whether its stress is linear in a small strain, so that its stiffness is constant there.
    pub(crate) fn is_linear_at_small_strain(&self) -> bool {
        !self.is_plastic()
    }

    /// Whether its points have a temperature.
    pub(crate) fn has_temperature(&self) -> bool {
        matches!(&self.law, Law::JohnsonCook(law) if law.heating.is_some())
    }

    /// The modulus that the automatic contact stiffness is derived from.
    pub(crate) fn contact_modulus(&self) -> f64 {
        self.young
    }
}

/// A constitutive law.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Law {
    /// Hooke's law; at finite strain in rate form, objective under any rotation.
    Elastic,
    /// W = mu/2 (I1 - 3) - mu ln J + lambda/2 (ln J)^2. At small strain it is Hooke's law.
    NeoHookean,
    /// Von Mises plasticity with isotropic hardening.
    J2(Hardening),
    /// Von Mises plasticity that depends on strain rate and adiabatic heating.
    JohnsonCook(JohnsonCook),
}

/// Yield stress against equivalent plastic strain.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Hardening {
    /// `yield_stress + slope * plastic strain`.
    Linear {
        /// Stress at first yield.
        yield_stress: f64,
        /// Not negative.
        slope: f64,
    },
    /// `[plastic strain, stress]` pairs from strain 0 upwards; linear between, constant beyond.
    Table(Vec<[f64; 2]>),
}

/// Yield stress (A + B e^n) (1 + C ln max(1, rate / reference rate)) (1 - T*^m), where T* runs from 0
/// at room temperature to 1 at melting.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct JohnsonCook {
    /// A.
    pub yield_stress: f64,
    /// B.
    pub hardening: f64,
    /// n, positive.
    pub hardening_exponent: f64,
    /// C.
    pub rate_coefficient: f64,
    /// The plastic strain rate below which there is no rate effect.
    pub reference_rate: f64,
    /// Adiabatic heating and thermal softening, if any.
    pub heating: Option<Heating>,
}

impl JohnsonCook {
    /// The law A + B e^n, with no rate effect and no heating.
    pub fn new(yield_stress: f64, hardening: f64, hardening_exponent: f64) -> Self {
        Self {
            yield_stress,
            hardening,
            hardening_exponent,
            rate_coefficient: 0.0,
            reference_rate: 1.0,
            heating: None,
        }
    }
}

/// Adiabatic heating by plastic work, starting from room temperature.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Heating {
    /// Heat per mass and degree.
    pub specific_heat: f64,
    /// The starting temperature.
    pub room_temperature: f64,
    /// The temperature at which no strength is left.
    pub melting_temperature: f64,
    /// m, positive.
    pub softening_exponent: f64,
    /// The share of plastic work that becomes heat.
    pub heat_fraction: f64,
}

impl Heating {
    /// Heating with m = 1 and 90% of the plastic work turned to heat.
    pub fn new(specific_heat: f64, room_temperature: f64, melting_temperature: f64) -> Self {
        Self {
            specific_heat,
            room_temperature,
            melting_temperature,
            softening_exponent: 1.0,
            heat_fraction: 0.9,
        }
    }
}
