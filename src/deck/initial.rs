//! The `*INITIAL CONDITIONS` of motion, which are in the axes of the model.

use std::collections::BTreeMap;

use super::cards::{DeckCard, DeckResult};
use super::freedoms::{DeckFreedoms, Subject, grouped};
use super::job_text::JobValue;
use super::steps::DeckStep;
use super::translation::{Translation, set_name};
use crate::simd::Vec3;

/// The six components of each subject's velocity or displacement, and the card that last gave one.
type InitialValues<'a> = BTreeMap<(&'static str, Subject), ([f64; 6], &'a DeckCard<'a>)>;

pub(super) fn write(into: &mut Translation, freedoms: &DeckFreedoms, first_step: &DeckStep) {
    let mut values = InitialValues::new();
    into.each(&["INITIAL CONDITIONS"], |into, card| {
        card.required("TYPE")?;
        let kind = card.choice("TYPE", &["VELOCITY", "ROTATINGVELOCITY", "DISPLACEMENT", "TEMPERATURE"])?;
        if kind == "TEMPERATURE" {
            Ok(())
        } else if first_step.is_static() {
            into.note(card.line, "an initial motion has no part in a static step, and is passed over");
            Ok(())
        } else if kind == "ROTATINGVELOCITY" {
            write_spins(into, freedoms, card)
        } else {
            read(
                into,
                freedoms,
                card,
                if kind == "VELOCITY" { "velocity" } else { "displacement" },
                &mut values,
            )
        }
    });
    let mut alike = BTreeMap::<_, (_, Vec<_>)>::new();
    for ((key, subject), (components, card)) in values {
        // A reference point comes last, since it overrules the nodes of its body.
        alike
            .entry((subject.node().is_none(), key, components.map(f64::to_bits)))
            .or_insert((card, Vec::new()))
            .1
            .push(subject);
    }
    for ((_, key, components), (card, subjects)) in alike {
        let [along, about] =
            [0, 3].map(|first| Vec3::from_fn(|axis, _| f64::from_bits(components[first + axis])));
        for subjects in grouped(subjects) {
            let (group, along) = (freedoms.group(into, "moving", &subjects, card.line), into.vector(along));
            let center = match subjects[0] {
                Subject::Point(point) if about != Vec3::zeros() => {
                    Some(into.vector(freedoms.points[point].place))
                }
                _ => None,
            };
            let spin = center.is_some().then(|| angular_velocity(freedoms, about));
            into.table_on("initial", &group, card.line)
                .1
                .set(key, along)
                .set_some("angular_velocity", spin)
                .set_some("center", center);
        }
    }
}

fn read<'a>(
    into: &Translation,
    freedoms: &DeckFreedoms,
    card: &'a DeckCard<'a>,
    key: &'static str,
    values: &mut InitialValues<'a>,
) -> DeckResult {
    for row in &card.rows {
        let (degree, value) = (row.freedom(1)?, row.real(2)?);
        for node in into.nodes(card, row, 0)? {
            // The nodes of rigid elements follow their reference node.
            let Ok(Some(freedom)) = freedoms.find(into, node, degree) else { continue };
            let is_movable =
                !matches!(freedom.subject, Subject::Bolt(_)) && !freedoms.is_obstacle(freedom.subject);
            if value != 0.0
                && freedom.component >= 3
                && (freedom.subject.node().is_some() || key != "velocity")
            {
                return Err(card.refusal(
                    "of a rotation, but for the spin of a reference node,",
                    "use TYPE=ROTATING VELOCITY",
                ));
            } else if is_movable {
                values.entry((key, freedom.subject)).or_insert(([0.0; 6], card)).0[freedom.component] =
                    value + 0.0;
            }
        }
    }
    Ok(())
}

/// Each entry has the nodes, the spin and a velocity on one line, and two points of the axis on the next.
fn write_spins(into: &mut Translation, freedoms: &DeckFreedoms, card: &DeckCard) -> DeckResult {
    for rows in card.rows.chunks(2) {
        let [row, axis] = rows else {
            return Err(rows[0].fault("a line with two points of the axis must follow"));
        };
        let (center, velocity) = (axis.vector(0)?, into.vector(row.vector(2)?));
        let direction = (axis.vector(3)? - center)
            .try_normalize(0.0)
            .ok_or_else(|| axis.fault("the two points of the axis are the same"))?;
        let found =
            into.nodes(card, row, 0)?.into_iter().filter_map(|node| freedoms.find(into, node, 0).ok()?);
        let subjects =
            Vec::from_iter(found.filter(|freedom| freedom.component == 0).map(|freedom| freedom.subject));
        for subjects in grouped(
            subjects
                .into_iter()
                .filter(|&subject| !matches!(subject, Subject::Bolt(_)) && !freedoms.is_obstacle(subject)),
        ) {
            let (group, center) = (
                freedoms.group(into, set_name(row.text(0), "spinning"), &subjects, row.line),
                into.vector(center),
            );
            let keys = into.table_on("initial", &group, row.line).1.set("velocity", velocity.clone());
            keys.set("angular_velocity", angular_velocity(freedoms, row.real(1)? * direction))
                .set("center", center);
        }
    }
    Ok(())
}

fn angular_velocity(freedoms: &DeckFreedoms, spin: Vec3) -> JobValue {
    if freedoms.exists(3) || spin.xy() != Vec3::zeros().xy() {
        <[f64; 3]>::from(spin).into()
    } else {
        spin[2].into()
    }
}
