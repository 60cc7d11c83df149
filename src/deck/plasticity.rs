//! The plastic part of a material: `*PLASTIC` and the options that go with it.

use super::cards::{DeckCard, DeckResult};
use super::job_text::{JobKeys, JobValue};
use super::material_data::MaterialData;
use super::translation::{Dialect, Translation};

/// The slopes of a hardening curve count as one if they differ by less than this share.
const SAME_SLOPE: f64 = 1e-6;
/// The share of plastic work that Abaqus turns into heat unless it is told.
const HEAT_FRACTION: f64 = 0.9;

/// Sets the keys of the `*PLASTIC` `card` of a `material`.
pub(super) fn plastic(
    into: &mut Translation,
    data: MaterialData,
    material: &DeckCard,
    card: &DeckCard,
    keys: &mut JobKeys,
) -> DeckResult {
    let kind = card.choice("HARDENING", &["ISOTROPIC", "KINEMATIC", "COMBINED", "JOHNSONCOOK"])?;
    let cyclic = material.option("CYCLIC HARDENING");
    match kind {
        "JOHNSONCOOK" => return johnson_cook(into, data, material, card, keys),
        "COMBINED" if into.dialect == Dialect::Abaqus => {
            return Err(
                card.refusal("with nonlinear kinematic hardening", "use HARDENING=ISOTROPIC or KINEMATIC")
            );
        }
        "COMBINED" if cyclic.is_none() => {
            return Err(card.fault("combined hardening needs a *CYCLIC HARDENING"));
        }
        _ => keys.set("law", "j2"),
    };
    let mut curve = data.curve(card, 0)?;
    if kind != "ISOTROPIC" {
        let slopes = Vec::from_iter(
            curve.windows(2).map(|pair| (pair[1][1] - pair[0][1]) / (pair[1][0] - pair[0][0])),
        );
        if slopes.iter().any(|slope| (slope - slopes[0]).abs() > SAME_SLOPE * slopes[0].abs()) {
            return Err(card.refusal("with kinematic hardening that is not linear", "give two points"));
        } else if into.dialect == Dialect::CalculiX && !slopes.is_empty() {
            into.note(
                card.line,
                "kinematic hardening keeps its slope beyond the last point, where it would end in CalculiX",
            );
        }
        keys.set_some("kinematic_hardening", slopes.first().copied());
        curve = match cyclic.filter(|_| kind == "COMBINED") {
            Some(cyclic) => data.curve(cyclic, 0)?,
            None => curve[..1].to_vec(),
        };
    }
    if curve[0][0] > 0.0 {
        curve.insert(0, [0.0, curve[0][1]]);
    }
    match curve[..] {
        [[_, stress]] => keys.set("yield_stress", stress),
        _ => keys.set("hardening", JobValue::list(curve)),
    };
    if let Some(rate) = material.option("RATE DEPENDENT") {
        rate.choice("TYPE", &["POWERLAW"])?;
        keys.set("cowper_symonds", JobValue::list(data.constants(rate, 2)?));
    }
    failure(material, false, keys)
}

fn johnson_cook(
    into: &Translation,
    data: MaterialData,
    material: &DeckCard,
    card: &DeckCard,
    keys: &mut JobKeys,
) -> DeckResult {
    let row = card.first_row()?;
    let ([yield_stress, hardening, exponent], [softening, melting, room]) =
        (row.vector(0)?.into(), row.vector(3)?.into());
    let temperature = data
        .temperature
        .ok_or_else(|| card.refusal("under temperatures that vary", "give the model one temperature"))?;
    let is_adiabatic = into.named(&["DYNAMIC"]).any(|step| step.has("ADIABATIC"));
    let heating = material
        .option("SPECIFIC HEAT")
        .zip(material.option("INELASTIC HEAT FRACTION"))
        .filter(|_| is_adiabatic);
    // Without heating, the temperature weakens the material once and for all.
    let warmth = if softening > 0.0 && melting > room {
        ((temperature - room) / (melting - room)).clamp(0.0, 1.0)
    } else {
        0.0
    };
    let strength = if warmth > 0.0 { 1.0 - warmth.powf(softening) } else { 1.0 };
    keys.set("law", "johnson_cook")
        .set("yield_stress", strength * yield_stress)
        .set("hardening", strength * hardening);
    keys.set_some("hardening_exponent", Some(exponent).filter(|_| hardening != 0.0));
    if let Some((heat, fraction)) = heating {
        if temperature != room {
            return Err(card.refusal(
                "that heats up from another temperature than its last number",
                "make the two the same",
            ));
        }
        keys.set("specific_heat", data.constant(heat)?)
            .set("heat_fraction", fraction.optional(0)?.unwrap_or(HEAT_FRACTION));
        keys.set("room_temperature", room)
            .set("melting_temperature", melting)
            .set("softening_exponent", softening)
            .set("adiabatic", true);
    }
    if let Some(rate) = material.option("RATE DEPENDENT") {
        rate.required("TYPE")?;
        rate.choice("TYPE", &["JOHNSONCOOK"])?;
        keys.set("rate_coefficient", rate.first_row()?.real(0)?)
            .set("reference_rate", rate.first_row()?.real(1)?);
    }
    failure(material, warmth == 0.0, keys)
}

/// Sets the keys of a `material`'s `*SHEAR FAILURE`, which may be Johnson and Cook's if it `takes_damage`.
fn failure(material: &DeckCard, takes_damage: bool, keys: &mut JobKeys) -> DeckResult {
    let Some(card) = material.option("SHEAR FAILURE") else { return Ok(()) };
    card.choice("ELEMENTDELETION", &["YES"])?;
    let row = card.first_row()?;
    if card.choice("TYPE", if takes_damage { &["TABULAR", "JOHNSONCOOK"] } else { &["TABULAR"] })?
        == "JOHNSONCOOK"
    {
        // Abaqus multiplies d3 by the pressure, and the job by the mean stress.
        keys.set("damage", [row.real(0)?, row.real(1)?, -row.real(2)?, row.real(3)?, row.real(4)?]);
    } else if card.rows.len() == 1 {
        keys.set("failure_strain", row.real(0)?);
    } else {
        return Err(card.refusal("with a table", "give one strain"));
    }
    Ok(())
}
