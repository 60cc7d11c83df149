//! A `*SURFACE INTERACTION` with its options, as the keys of a contact.

use super::cards::{DeckCard, DeckResult};
use super::job_text::{JobKeys, JobValue};
use super::translation::{Dialect, Translation};
use crate::mesh::quoted;

#[derive(Clone, Default, PartialEq)]
pub(super) struct Interaction {
    pub keys: JobKeys,
    /// Whether it glues its sides, as CalculiX's `PRESSURE-OVERCLOSURE=TIED` does.
    pub is_tied: bool,
}

/// The interaction with this `name` as it is in a `step`. The `user` is the card that names it.
pub(super) fn read(
    into: &mut Translation,
    user: &DeckCard,
    name: &str,
    step: usize,
) -> DeckResult<Interaction> {
    let card = into.named(&["SURFACE INTERACTION"]).rfind(|card| card.is_named(name) && card.step <= step);
    let card = card.ok_or_else(|| {
        user.fault(format!("there is no surface interaction {}; define it, or mend the name", quoted(name)))
    })?;
    let changes = into.named(&["CHANGE FRICTION", "CHANGE SURFACE BEHAVIOR"]);
    let changes =
        Vec::from_iter(changes.filter(|change| change.step <= step && change.names("INTERACTION", name)));
    let option = |keyword| changes.iter().rev().chain([&card]).find_map(|owner| owner.option(keyword));
    let mut interaction = Interaction::default();
    if let Some(card) = option("SURFACE BEHAVIOR") {
        behavior(into, card, &mut interaction)?;
    }
    if let Some(card) = option("FRICTION").filter(|_| !interaction.is_tied) {
        friction(into.dialect, card, &mut interaction.keys)?;
    }
    if let Some(card) = option("CONTACT DAMPING") {
        if card.number("TANGENTFRACTION")?.is_some_and(|fraction| fraction != 0.0)
            || into.dialect == Dialect::Abaqus
        {
            return Err(card.refusal(
                "along the surface, or as Abaqus defines it,",
                "remove it, and set the contact's `damping` in a job",
            ));
        }
        interaction.keys.set("damping", card.first_row()?.real(0)?);
    }
    Ok(interaction)
}

fn behavior(into: &mut Translation, card: &DeckCard, interaction: &mut Interaction) -> DeckResult {
    let keys = &mut interaction.keys;
    match card.choice("PRESSURE-OVERCLOSURE", &["HARD", "LINEAR", "TABULAR", "TIED"])? {
        "LINEAR" => _ = keys.set("method", "penalty").set("stiffness", card.first_row()?.real(0)?),
        "TABULAR" => {
            let points = card
                .rows
                .iter()
                .map(|row| Ok([row.real(1)?, row.real(0)?]))
                .collect::<DeckResult<Vec<_>>>()?;
            if points.first() != Some(&[0.0; 2]) {
                return Err(
                    card.refusal("with a table that does not begin at zero", "let it begin with `0, 0`")
                );
            }
            if into.dialect == Dialect::CalculiX {
                into.note(
                    card.line,
                    "the pressure keeps its slope beyond the last point, where it would end in CalculiX",
                );
            }
            keys.set("method", "penalty").set("pressure_curve", JobValue::list(points));
        }
        kind => interaction.is_tied = kind == "TIED",
    }
    Ok(())
}

fn friction(dialect: Dialect, card: &DeckCard, keys: &mut JobKeys) -> DeckResult {
    let row = card.first_row()?;
    if card.rows.len() > 1 {
        return Err(card.refusal("with a table", "give one coefficient, or an EXPONENTIAL DECAY"));
    } else if card.has("EXPONENTIALDECAY") {
        keys.set("friction", row.real(1)?)
            .set("static_friction", row.real(0)?)
            .set("friction_decay", row.real(2)?);
    } else if row.real(0)? != 0.0 {
        keys.set("friction", row.real(0)?);
        if dialect == Dialect::CalculiX && row.real(1)? > 0.0 {
            keys.set("friction_law", "elastoplastic").set("tangent_stiffness", row.real(1)?);
        }
    }
    keys.set_some("shear_limit", card.number("TAUMAX")?);
    Ok(())
}
