//! The elastic part of a material: `*ELASTIC`, `*HYPERELASTIC`, `*VISCOELASTIC` and `*EOS`.

use nalgebra::Matrix3;

use super::cards::{DeckCard, DeckResult};
use super::job_text::{JobKeys, JobValue};
use super::material_data::MaterialData;

/// A rubber with D1 = 0 has this Poisson's ratio in CalculiX and in Abaqus/Explicit.
pub(super) const NEARLY_INCOMPRESSIBLE: f64 = 0.475;
/// In Abaqus/Standard it keeps its volume exactly, for which this ratio stands.
pub(super) const INCOMPRESSIBLE: f64 = 0.4995;
/// The most terms that the two programs allow in a rubber's energy.
const MOST_TERMS: f64 = 6.0;

/// The `[g, tau]` pairs of a `*VISCOELASTIC`.
pub(super) fn prony(card: &DeckCard) -> DeckResult<Vec<[f64; 2]>> {
    card.required("TIME")?;
    card.choice("TIME", &["PRONY"])?;
    let mut terms = Vec::new();
    for row in &card.rows {
        if row.real(1)? != 0.0 {
            return Err(
                card.refusal("with a bulk modulus that relaxes", "set the second number of each line to 0")
            );
        }
        terms.push([row.real(0)?, row.real(2)?]);
    }
    Ok(terms)
}

/// The instantaneous shear modulus over the one that an elastic `card` gives.
fn stiffening(card: &DeckCard, prony: &[[f64; 2]]) -> DeckResult<f64> {
    let is_long_term = card.choice("MODULI", &["LONGTERM", "INSTANTANEOUS"])? == "LONGTERM";
    Ok(if is_long_term { 1.0 / (1.0 - prony.iter().map(|term| term[0]).sum::<f64>()) } else { 1.0 })
}

fn set_moduli(keys: &mut JobKeys, bulk: f64, shear: f64) {
    keys.set("young", 9.0 * bulk * shear / (3.0 * bulk + shear));
    keys.set("poisson", (3.0 * bulk - 2.0 * shear) / (6.0 * bulk + 2.0 * shear));
}

/// Sets the keys of an `*ELASTIC`. Returns whether it is isotropic.
pub(super) fn elastic(
    data: MaterialData,
    card: &DeckCard,
    prony: &[[f64; 2]],
    keys: &mut JobKeys,
) -> DeckResult<bool> {
    let kind = card.choice("TYPE", &["ISOTROPIC", "ENGINEERINGCONSTANTS", "ORTHOTROPIC", "LAMINA"])?;
    let stiffening = stiffening(card, prony)?;
    let given = data.constants(
        card,
        match kind {
            "ISOTROPIC" => 2,
            "LAMINA" => 6,
            _ => 9,
        },
    )?;
    let constants = match (kind, &given[..]) {
        (_, &[young, poisson]) if stiffening == 1.0 => {
            keys.set("young", young).set("poisson", poisson);
            return Ok(true);
        }
        (_, &[young, poisson]) => {
            set_moduli(keys, young / (3.0 - 6.0 * poisson), stiffening * young / (2.0 + 2.0 * poisson));
            return Ok(true);
        }
        _ if !prony.is_empty() => {
            return Err(card.refusal("that is orthotropic and relaxes", "make it isotropic"));
        }
        // In plane stress the third direction has no part.
        (_, &[e1, e2, nu12, g12, g13, g23]) => {
            let or_in_plane = |shear: f64| if shear > 0.0 { shear } else { g12 };
            vec![e1, e2, e2, nu12, 0.0, 0.0, g12, or_in_plane(g13), or_in_plane(g23)]
        }
        ("ORTHOTROPIC", &[d11, d12, d22, d13, d23, d33, g12, g13, g23]) => {
            let stiffness = Matrix3::new(d11, d12, d13, d12, d22, d23, d13, d23, d33);
            let compliance = stiffness
                .try_inverse()
                .ok_or_else(|| card.fault("this stiffness is singular; give that of a solid"))?;
            let young = compliance.diagonal().map(f64::recip);
            let poisson = [(0, 1), (0, 2), (1, 2)].map(|(i, j)| -compliance[(i, j)] * young[i]);
            [young.into(), poisson, [g12, g13, g23]].concat()
        }
        _ => given,
    };
    keys.set("law", "orthotropic");
    for (key, three) in ["young", "poisson", "shear"].into_iter().zip(constants.chunks(3)) {
        keys.set(key, JobValue::list(three.iter().copied()));
    }
    Ok(false)
}

/// Sets the keys of a `*HYPERELASTIC`. With no D1 it has the ratio `poisson`, and this returns true.
pub(super) fn hyperelastic(
    data: MaterialData,
    card: &DeckCard,
    prony: &[[f64; 2]],
    poisson: f64,
    keys: &mut JobKeys,
) -> DeckResult<bool> {
    let order = card.number("N")?.unwrap_or(1.0);
    if !(1.0..=MOST_TERMS).contains(&order) {
        return Err(card.fault("N must be from 1 to 6"));
    }
    // The count of the deviatoric constants, and that of the volumetric ones after them.
    let (law, count, terms) =
        match ["NEOHOOKE", "YEOH", "REDUCEDPOLYNOMIAL", "OGDEN"].into_iter().find(|form| card.has(form)) {
            Some("NEOHOOKE") => ("yeoh", 1, 1),
            Some("YEOH") => ("yeoh", 3, 3),
            Some("REDUCEDPOLYNOMIAL") => ("yeoh", order as usize, order as usize),
            Some(_) => ("ogden", 2 * order as usize, order as usize),
            None if order == 1.0 => ("mooney_rivlin", 2, 1),
            None => {
                return Err(card
                    .refusal("with a full polynomial of more than first order", "fit a YEOH or OGDEN form"));
            }
        };
    let (given, stiffening) = (data.constants(card, count + terms)?, stiffening(card, prony)?);
    let (deviatoric, volumetric) = given.split_at(count);
    if volumetric[1..].iter().any(|&compliance| compliance != 0.0) {
        return Err(card.refusal(
            "with D2 or higher terms",
            "set those to 0, which matters little if the volume hardly changes",
        ));
    }
    let moduli =
        |stride| JobValue::list(deviatoric.iter().step_by(stride).map(|modulus| stiffening * modulus));
    keys.set("law", law);
    match law {
        "yeoh" => keys.set("c", moduli(1)),
        "ogden" => keys
            .set("mu", moduli(2))
            .set("alpha", JobValue::list(deviatoric.iter().skip(1).step_by(2).copied())),
        _ => keys.set("c10", stiffening * deviatoric[0]).set("c01", stiffening * deviatoric[1]),
    };
    let given_ratio = card.number("POISSON")?;
    match volumetric[0] {
        0.0 => keys.set("poisson", given_ratio.unwrap_or(poisson).min(INCOMPRESSIBLE)),
        compliance => keys.set("bulk", 2.0 / compliance),
    };
    Ok(volumetric[0] == 0.0 && given_ratio.is_none())
}

/// Sets the keys of an `*EOS`, and of the `*ELASTIC, TYPE=SHEAR` of its `material`.
pub(super) fn equation_of_state(
    data: MaterialData,
    material: &DeckCard,
    card: &DeckCard,
    keys: &mut JobKeys,
) -> DeckResult {
    card.choice("TYPE", &["USUP"])?;
    let (Some(density), Some(shear)) =
        (material.option("DENSITY"), material.option("ELASTIC").filter(|shear| shear.has("TYPE")))
    else {
        return Err(card.refusal("without a *DENSITY and an *ELASTIC, TYPE=SHEAR", "only solids are solved"));
    };
    shear.choice("TYPE", &["SHEAR"])?;
    let given = card.first_row()?.vector(0)?;
    set_moduli(keys, data.constant(density)? * given[0].powi(2), data.constant(shear)?);
    keys.set(
        "eos",
        JobValue::table(["c0", "s", "gamma"].into_iter().zip(given.iter().map(|&number| number.into()))),
    );
    Ok(())
}
