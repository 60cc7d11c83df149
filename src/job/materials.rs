//! From a material table to a material.

use super::keys::Keys;
use super::schema::{LawName, MaterialTable, Quantity};
use crate::material::{Hardening, Heating, JohnsonCook, Law, Material};
use crate::model::Value;

pub(super) fn material(mut keys: Keys, table: &mut MaterialTable) -> Material {
    let name = keys.or("law", &mut table.law, LawName::default());
    let young = keys.required("young", &table.young);
    let poisson = keys.or("poisson", &mut table.poisson, 0.0);
    let density = keys.required("density", &table.density);

    keys.only_if(name == LawName::JohnsonCook, "by the law `johnson_cook`");
    let rate_and_heat = rate_and_heat(&mut keys, table, name == LawName::JohnsonCook);

    keys.only_if(matches!(name, LawName::J2 | LawName::JohnsonCook), "by the laws `j2` and `johnson_cook`");
    let law = match name {
        LawName::Elastic | LawName::NeoHookean => {
            keys.optional("yield_stress", &table.yield_stress);
            keys.optional("hardening", &table.hardening);
            if name == LawName::Elastic { Law::Elastic } else { Law::NeoHookean }
        }
        LawName::J2 => Law::J2(hardening(&mut keys, table)),
        LawName::JohnsonCook => Law::JohnsonCook(match hardening(&mut keys, table) {
            Hardening::Linear { yield_stress, slope } => {
                JohnsonCook { yield_stress, hardening: slope, ..rate_and_heat }
            }
            Hardening::Table(_) => {
                keys.error("hardening", "`johnson_cook` takes the number B here; a table needs the law `j2`");
                rate_and_heat
            }
        }),
    };
    Material::new(law, young, poisson, density)
}

fn hardening(keys: &mut Keys, table: &mut MaterialTable) -> Hardening {
    let mut points = match keys.value("hardening", table.hardening.get_or_insert(Quantity::Number(0.0))) {
        Value::Curve(points) => points,
        Value::Number(slope) => {
            return Hardening::Linear {
                yield_stress: keys.required("yield_stress", &table.yield_stress),
                slope,
            };
        }
    };
    if let (Some(yield_stress), Some(&[strain, stress])) = (table.yield_stress, points.first()) {
        if strain > 0.0 {
            points.insert(0, [0.0, yield_stress]);
        } else if !(1.0 - 1e-9..=1.0 + 1e-9).contains(&(stress / yield_stress)) {
            keys.error(
                "yield_stress",
                format!("differs from {stress:?}, at which the `hardening` table begins"),
            );
        }
    }
    Hardening::Table(points)
}

/// Johnson and Cook's law, with stand-ins for A and B.
fn rate_and_heat(keys: &mut Keys, table: &mut MaterialTable, is_used: bool) -> JohnsonCook {
    let mut law =
        JohnsonCook::new(1.0, 0.0, keys.or("hardening_exponent", &mut table.hardening_exponent, 1.0));
    law.rate_coefficient = keys.or("rate_coefficient", &mut table.rate_coefficient, law.rate_coefficient);
    law.reference_rate = keys.or("reference_rate", &mut table.reference_rate, law.reference_rate);

    let heats = table.specific_heat.or(table.room_temperature).or(table.melting_temperature).is_some();
    if is_used {
        keys.only_if(heats, "with `specific_heat`, `room_temperature` and `melting_temperature`");
    }
    let mut heating = Heating::new(
        keys.required("specific_heat", &table.specific_heat),
        keys.required("room_temperature", &table.room_temperature),
        keys.required("melting_temperature", &table.melting_temperature),
    );
    heating.softening_exponent =
        keys.or("softening_exponent", &mut table.softening_exponent, heating.softening_exponent);
    heating.heat_fraction = keys.or("heat_fraction", &mut table.heat_fraction, heating.heat_fraction);
    law.heating = heats.then_some(heating);
    law
}
