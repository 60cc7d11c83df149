//! `Material` and its laws.

use impinge::{ContactOptions, Hardening, Heating, JohnsonCook, Law, Material, Scheme};

use super::{finish, impact, start};

fn johnson_cook() -> JohnsonCook {
    let new: fn(f64, f64, f64) -> JohnsonCook = JohnsonCook::new;
    new(0.004, 0.1, 0.5)
}

fn heating() -> Heating {
    let new: fn(f64, f64, f64) -> Heating = Heating::new;
    new(1e-6, 300.0, 1300.0)
}

#[test]
fn the_constructors_fill_the_fields_in_their_order() {
    let new: fn(Law, f64, f64, f64) -> Material = Material::new;
    let mut material = new(Law::Elastic, 1.0, 0.25, 3.0);
    let Material { law, young, poisson, density, .. } = material.clone();
    let fields: (Law, [f64; 3]) = (law, [young, poisson, density]);
    assert_eq!(fields, (Law::Elastic, [1.0, 0.25, 3.0]));
    (material.law, material.young, material.poisson, material.density) = (Law::NeoHookean, 2.0, 0.3, 4.0);
    assert_eq!(material, new(Law::NeoHookean, 2.0, 0.3, 4.0));

    let law = johnson_cook();
    let constants: [f64; 5] =
        [law.yield_stress, law.hardening, law.hardening_exponent, law.rate_coefficient, law.reference_rate];
    let heats: Option<Heating> = law.heating;
    assert_eq!((constants, heats), ([0.004, 0.1, 0.5, 0.0, 1.0], None));

    let heat = heating();
    let constants: [f64; 5] = [
        heat.specific_heat,
        heat.room_temperature,
        heat.melting_temperature,
        heat.softening_exponent,
        heat.heat_fraction,
    ];
    assert_eq!(constants, [1e-6, 300.0, 1300.0, 1.0, 0.9]);
}

/// The elastic stress of the impact, 0.01, is above each yield stress.
#[test]
fn the_plastic_laws_yield_and_only_heating_gives_a_temperature() {
    let (mut hot, mut heat) = (johnson_cook(), heating());
    (heat.specific_heat, heat.room_temperature, heat.melting_temperature) = (2e-6, 290.0, 1400.0);
    (heat.softening_exponent, heat.heat_fraction) = (1.1, 1.0);
    (hot.yield_stress, hot.hardening, hot.hardening_exponent) = (0.005, 0.05, 1.0);
    (hot.rate_coefficient, hot.reference_rate, hot.heating) = (0.01, 1e-3, Some(heat));
    let table: Vec<[f64; 2]> = vec![[0.0, 0.005], [1.0, 0.1]];
    for (law, yields, heats) in [
        (Law::Elastic, false, false),
        (Law::NeoHookean, false, false),
        (Law::J2(Hardening::Linear { yield_stress: 0.005_f64, slope: 0.1_f64 }), true, false),
        (Law::J2(Hardening::Table(table)), true, false),
        (Law::JohnsonCook(johnson_cook()), true, false),
        (Law::JohnsonCook(hot), true, true),
    ] {
        let model = impact(law.clone(), ContactOptions::default());
        let frame = finish(start(model, Scheme::CentralDifference, 1.0)).frame();
        assert_eq!(frame.plastic_strain.iter().any(|&strain| strain > 0.0), yields, "{law:?}");
        assert_eq!(frame.temperature.is_empty(), !heats, "{law:?}");
        assert_eq!(frame.temperature.iter().any(|&temperature| temperature > 290.0), heats, "{law:?}");
    }
}
