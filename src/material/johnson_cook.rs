//! Johnson and Cook's flow stress. Strain and rate are taken at the end of the step, temperature at
//! its start.

use super::JohnsonCook;

impl JohnsonCook {
    /// The plastic strain increment and its slope in the trial von Mises stress. `warmth` is T*.
    pub(super) fn flow(
        &self,
        mises: f64,
        plastic: f64,
        warmth: f64,
        shear: f64,
        duration: f64,
    ) -> (f64, f64) {
        let softening = match &self.heating {
            Some(heating) if warmth > 0.0 => (1.0 - warmth.powf(heating.softening_exponent)).max(0.0),
            _ => 1.0,
        };
        if mises <= softening * self.yield_stress || mises.is_nan() {
            return (0.0, 0.0);
        }
        let strength = |strain: f64| {
            softening * (self.yield_stress + self.hardening * strain.powf(self.hardening_exponent))
        };
        let excess = mises - strength(plastic);
        if excess <= 0.0 {
            return (0.0, 0.0);
        }
        // Newton's method, kept in a bracket: the slope is infinite at zero strain and jumps at the
        // reference rate.
        let (mut low, mut high) = (0.0, excess / (3.0 * shear));
        let (mut flow, mut slope) = (high, 3.0 * shear);
        let threshold = self.reference_rate * duration;
        for _ in 0..100 {
            let stress = strength(plastic + flow);
            let hardening =
                self.hardening_exponent * (stress - softening * self.yield_stress) / (plastic + flow);
            let (rate, rate_slope) = if flow > threshold && threshold > 0.0 {
                (1.0 + self.rate_coefficient * (flow / threshold).ln(), self.rate_coefficient / flow)
            } else {
                (1.0, 0.0)
            };
            let residual = mises - 3.0 * shear * flow - stress * rate;
            slope = 3.0 * shear + hardening * rate + stress * rate_slope;
            *(if residual > 0.0 { &mut low } else { &mut high }) = flow;
            let next = flow + residual / slope;
            if residual.abs() <= 1e-8 * mises {
                flow = next.clamp(low, high);
                break;
            }
            flow = if low < next && next < high { next } else { low + 0.25 * (high - low) };
        }
        (flow, 1.0 / slope)
    }

    /// The rise of T* per plastic work and volume.
    pub(super) fn warming(&self, density: f64) -> f64 {
        self.heating.as_ref().map_or(0.0, |heating| {
            let span = heating.melting_temperature - heating.room_temperature;
            heating.heat_fraction / (density * heating.specific_heat * span)
        })
    }
}
