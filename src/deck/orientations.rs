//! `*ORIENTATION` and `*TRANSFORM`: local axes of materials, springs and nodes.

use nalgebra::{Rotation3, Unit};

use super::cards::{DeckCard, DeckResult};
use super::translation::Translation;
use crate::mesh::quoted;
use crate::model::LocalAxes;
use crate::simd::Vec3;

/// The axes of an `*ORIENTATION`, as its instance is placed.
#[derive(Clone, Copy)]
pub(super) struct Orientation {
    pub axes: [Vec3; 3],
    /// The axis that its second data line turns the others about, and whether by any angle.
    pub pivot: Option<(usize, bool)>,
}

/// The one that the parameter `ORIENTATION` of a `user` names, if it has that.
pub(super) fn orientation(into: &Translation, user: &DeckCard) -> DeckResult<Option<Orientation>> {
    let Some(name) = user.get("ORIENTATION") else { return Ok(None) };
    let named = || into.named(&["ORIENTATION"]).filter(|card| card.is_named(name));
    let card = named()
        .rfind(|card| card.scope == user.scope)
        .or_else(|| named().rfind(|card| card.scope == into.deck.assembly()));
    let card = card.ok_or_else(|| {
        user.fault(format!("there is no orientation {}; define it, or mend the name", quoted(name)))
    })?;
    card.choice("SYSTEM", &["RECTANGULAR"])?;
    card.choice("DEFINITION", &["COORDINATES"])?;
    let row = card.first_row()?;
    let origin = row.vector(6)?;
    let Some(LocalAxes::Rectangular(mut axes)) =
        LocalAxes::rectangular(row.vector(0)? - origin, row.vector(3)? - origin)
    else {
        return Err(row.fault("the two points and the origin span no plane"));
    };
    let mut pivot = None;
    if let Some(row) = card.rows.get(1) {
        let (axis, angle) =
            (if row.text(0).is_empty() { 0 } else { row.freedom(0)? % 3 }, row.real(1)?.to_radians());
        let turn = Rotation3::from_axis_angle(&Unit::new_normalize(axes[axis]), angle);
        (axes, pivot) = (axes.map(|own| turn * own), Some((axis, angle != 0.0)));
    }
    let placement = into.deck.placement(card.scope);
    Ok(Some(Orientation { axes: axes.map(|axis| placement * axis), pivot }))
}

/// The axes of a `*TRANSFORM`, as its instance is placed.
pub(super) fn transform(into: &Translation, card: &DeckCard) -> DeckResult<LocalAxes> {
    let (row, placement) = (card.first_row()?, into.deck.placement(card.scope));
    let [first, second] = [row.vector(0)?, row.vector(3)?];
    if card.choice("TYPE", &["RECTANGULAR", "CYLINDRICAL"])? == "RECTANGULAR" {
        return LocalAxes::rectangular(placement * first, placement * second)
            .ok_or_else(|| row.fault("the two points and the origin span no plane"));
    }
    let axis = (placement * (second - first))
        .try_normalize(0.0)
        .ok_or_else(|| row.fault("the two points of the axis are the same"))?;
    Ok(LocalAxes::Cylindrical { center: placement * first + placement.translation.vector, axis })
}
