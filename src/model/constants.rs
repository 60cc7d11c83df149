//! The valid ranges of material and contact constants, and the signs of mixed units.

use super::findings::Findings;
use crate::contact::ContactOptions;
use crate::material::{Hardening, Heating, JohnsonCook, Law, Material};

/// The speed of waves in a bar of the material.
pub(super) fn wave_speed(material: &Material) -> f64 {
    (material.young / material.density).sqrt()
}

pub(super) fn check_material(found: &mut Findings, name: &str, material: &Material) {
    let key = |key| ["material", name, key];
    let faults = found.errors.len();
    found.positive(&key("young"), material.young);
    found.positive(&key("density"), material.density);
    let poisson = material.poisson;
    found.require(&key("poisson"), poisson, poisson > -1.0 && poisson < 0.5, "above -1 and below 0.5");
    let yield_stress = match &material.law {
        Law::Elastic | Law::NeoHookean => None,
        Law::J2(Hardening::Linear { yield_stress, slope }) => {
            found.positive(&key("yield_stress"), *yield_stress);
            found.not_negative(&key("hardening"), *slope);
            Some(*yield_stress)
        }
        Law::J2(Hardening::Table(points)) => {
            check_hardening_table(found, &key("hardening"), points);
            points.first().map(|point| point[1])
        }
        Law::JohnsonCook(law) => {
            check_johnson_cook(found, name, law);
            Some(law.yield_stress)
        }
    };
    if found.errors.len() == faults {
        check_units(found, name, material, yield_stress);
    }
}

fn check_hardening_table(found: &mut Findings, key: &[&str], points: &[[f64; 2]]) {
    if !found.curve(key, points, "plastic strains") {
        return;
    }
    if points[0][0] != 0.0 {
        found.error(key, "the table must begin at plastic strain 0, with the yield stress");
    }
    if let Some([strain, _]) = points.iter().find(|point| point[1] <= 0.0) {
        found.error(key, format!("the stress at plastic strain {strain:?} must be above 0"));
    } else if let Some([[strain, _], _]) = points.windows(2).find(|pair| pair[1][1] < pair[0][1]) {
        let message = format!(
            "the stress falls after plastic strain {strain:?}, so the result will depend on the mesh; \
             the table takes true stress, not engineering stress"
        );
        found.warn(key, message);
    }
}

fn check_johnson_cook(found: &mut Findings, name: &str, law: &JohnsonCook) {
    let key = |key| ["material", name, key];
    found.positive(&key("yield_stress"), law.yield_stress);
    found.not_negative(&key("hardening"), law.hardening);
    found.positive(&key("hardening_exponent"), law.hardening_exponent);
    found.not_negative(&key("rate_coefficient"), law.rate_coefficient);
    found.positive(&key("reference_rate"), law.reference_rate);
    if let Some(Heating {
        specific_heat,
        room_temperature,
        melting_temperature,
        softening_exponent,
        heat_fraction,
    }) = law.heating
    {
        found.positive(&key("specific_heat"), specific_heat);
        if found.finite(&key("room_temperature"), room_temperature) {
            let is_above = melting_temperature > room_temperature;
            found.require(
                &key("melting_temperature"),
                melting_temperature,
                is_above,
                "above `room_temperature`",
            );
        }
        found.positive(&key("softening_exponent"), softening_exponent);
        found.require(
            &key("heat_fraction"),
            heat_fraction,
            (0.0..=1.0).contains(&heat_fraction),
            "from 0 to 1",
        );
    }
}

/// Any consistent units are legal, so this knows only ratios that fit no usual system.
fn check_units(found: &mut Findings, name: &str, material: &Material, yield_stress: Option<f64>) {
    let speed = wave_speed(material);
    if !speed.is_normal() {
        return found
            .error(&["material", name, "young"], "its ratio to `density` is beyond the range of numbers");
    }
    // Only metals, ceramics and rock are this dense in kg/m^3, and none of them is this soft in Pa.
    let is_megapascals_with_kilograms = (2e3..3e4).contains(&material.density) && material.young < 1.2e6;
    if is_megapascals_with_kilograms || !(1e-3..1e9).contains(&speed) {
        let message = format!(
            "`young` and `density` give a wave speed of {speed:.3e}; check that their units agree \
             (steel is 2.1e11 and 7850 in m, kg, s; 2.1e5 and 7.85e-9 in mm, t, s)"
        );
        found.warn(&["material", name], message);
    }
    let yield_strain = yield_stress.map(|stress| stress / material.young);
    if let Some(strain) = yield_strain.filter(|strain| !(1e-7..1.0).contains(strain)) {
        let message = format!(
            "the material yields at a strain of {strain:.3e}; give the yield stress in the unit of `young`"
        );
        found.warn(&["material", name], message);
    }
}

pub(super) fn check_contact(found: &mut Findings, name: &str, options: &ContactOptions) {
    let positive = [
        ("stiffness", options.stiffness),
        ("stiffness_scale", Some(options.stiffness_scale)),
        ("mass_ratio", options.mass_ratio),
        ("tangent_stiffness", options.tangent_stiffness),
    ];
    for (key, number) in positive {
        if let Some(number) = number {
            found.positive(&["contact", name, key], number);
        }
    }
    let not_negative = [
        ("damping", options.damping),
        ("damping_exponent", options.damping_exponent),
        ("stabilization", options.stabilization),
        ("friction", options.friction),
        ("friction_hardening", options.friction_hardening),
    ];
    for (key, number) in not_negative {
        found.not_negative(&["contact", name, key], number);
    }
    found.require(&["contact", name, "exponent"], options.exponent, options.exponent >= 1.0, "1 or more");
    if options.augmentations == 0 {
        found.error(&["contact", name, "augmentations"], "must be 1 or more");
    }
    if options.stiffness.is_some() && options.stiffness_scale != 1.0 {
        found.warn(&["contact", name, "stiffness_scale"], "has no effect, since `stiffness` is given");
    }
}
