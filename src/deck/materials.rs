//! A `*MATERIAL` with its options, as the keys of a job's material.

use super::cards::{DeckCard, DeckResult};
use super::job_text::{JobKeys, JobValue};
use super::material_data::MaterialData;
use super::steps::{DeckStep, Procedure};
use super::translation::{Dialect, Translation};
use super::{elasticity, plasticity};

/// The options that mean nothing without a `*PLASTIC`.
const OF_PLASTIC: [&str; 3] = ["CYCLIC HARDENING", "RATE DEPENDENT", "SHEAR FAILURE"];

#[derive(Clone, Default)]
pub(super) struct DeckMaterial {
    /// All but the density and the axes.
    pub keys: JobKeys,
    pub density: Option<f64>,
    /// The first constant of an `*ELASTIC`.
    pub young: f64,
    pub is_orthotropic: bool,
    pub expands: bool,
}

/// Keeps the fault of each option, and goes on with the others.
pub(super) fn read(
    into: &mut Translation,
    steps: &[DeckStep],
    data: MaterialData,
    card: &DeckCard,
) -> DeckMaterial {
    let mut material = DeckMaterial::default();
    let elastic = elastic_part(into, steps, data, card, &mut material);
    into.keep(elastic);
    for option in &card.options {
        let result = match option.name {
            "DENSITY" => data
                .constant(option)
                .map(|density| material.density = Some(density).filter(|&density| density != 0.0)),
            "EXPANSION" => expansion(data, option, &mut material),
            "PLASTIC"
                if material.is_orthotropic
                    || card.option("HYPERELASTIC").or(card.option("VISCOELASTIC")).is_some() =>
            {
                Err(option.refusal("with other than plain isotropic elasticity", "use an isotropic *ELASTIC"))
            }
            "PLASTIC" => plasticity::plastic(into, data, card, option, &mut material.keys),
            name if OF_PLASTIC.contains(&name) && card.option("PLASTIC").is_none() => {
                Err(option.fault(format!("*{name} needs a *PLASTIC")))
            }
            _ => Ok(()),
        };
        into.keep(result);
    }
    material
}

fn elastic_part(
    into: &mut Translation,
    steps: &[DeckStep],
    data: MaterialData,
    card: &DeckCard,
    material: &mut DeckMaterial,
) -> DeckResult {
    let (keys, mut prony) = (&mut material.keys, Vec::new());
    if let Some(option) = card.option("VISCOELASTIC") {
        if steps.iter().any(|step| step.procedure_card.name == "STATIC") {
            return Err(
                option.refusal("in a *STATIC step, where nothing would relax,", "use a short *VISCO step")
            );
        }
        prony = elasticity::prony(option)?;
    }
    if let Some(option) = card.option("EOS") {
        elasticity::equation_of_state(data, card, option, keys)?;
    } else if let Some(option) = card.option("HYPERELASTIC") {
        let is_exact =
            into.dialect == Dialect::Abaqus && steps.iter().all(|step| step.procedure != Procedure::Explicit);
        let poisson = if is_exact { elasticity::INCOMPRESSIBLE } else { elasticity::NEARLY_INCOMPRESSIBLE };
        if elasticity::hyperelastic(data, option, &prony, poisson, keys)? {
            into.note(option.line, format!("a rubber with D1 = 0 has the Poisson's ratio {poisson}"));
        }
    } else if let Some(option) = card.option("ELASTIC") {
        material.young = option.first_row()?.real(0)?;
        material.is_orthotropic = !elasticity::elastic(data, option, &prony, keys)?;
    } else if into.faults.is_empty() {
        return Err(card.fault("this material has no *ELASTIC or *HYPERELASTIC"));
    }
    keys.set_some("prony", (!prony.is_empty()).then(|| JobValue::list(prony)));
    Ok(())
}

fn expansion(data: MaterialData, card: &DeckCard, material: &mut DeckMaterial) -> DeckResult {
    // At one temperature throughout, nothing expands.
    if data.temperature.is_none() {
        card.choice("TYPE", &["ISOTROPIC"])?;
        let coefficient = data.constant(card)?;
        material.expands = coefficient != 0.0;
        material.keys.set_some("expansion", material.expands.then_some(coefficient));
    }
    Ok(())
}
