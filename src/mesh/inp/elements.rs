//! Reads `*ELEMENT`.

use super::deck::InpDeck;
use super::element_type::{ElementFamily, InpElementType, abaqus_node};
use super::members::{InpSet, NumberRange, SetItemKind, SetKind};
use super::scope::InpScope;
use super::syntax::{InpKeyword, fields, label, squeezed};
use crate::mesh::MeshError;

/// The most entries on a data line.
const FULL_LINE: usize = 16;

pub(super) fn read(scope: &mut InpScope, deck: &mut InpDeck, keyword: &InpKeyword) -> Result<(), MeshError> {
    let name = squeezed(deck.locate(keyword.required("TYPE"))?);
    let element_type = deck.locate(InpElementType::parse(&name))?;
    deck.follow_input(keyword)?;
    let mut set = InpSet::default();
    let mut add_to_set = |number| set.add(SetItemKind::Element, NumberRange::one(None, number));
    match element_type {
        Some(element_type) => read_entries(deck, &element_type, |number, nodes| {
            add_to_set(number);
            let nodes = (0..nodes.len()).map(|node| nodes[abaqus_node(element_type.kind, node)]);
            scope.add_element(number, &element_type, nodes)
        })?,
        None => read_numbers(deck, |number, line| {
            add_to_set(number);
            scope.shapeless.insert(number, (name.clone(), line.to_owned()));
        })?,
    }
    if let Some(name) = keyword.get("ELSET") {
        scope.set(SetKind::Elements, name).append(set);
    }
    Ok(())
}

/// Hands the number and the nodes of each element to `add`. An entry goes on until it has all its nodes.
fn read_entries(
    deck: &mut InpDeck,
    element_type: &InpElementType,
    mut add: impl FnMut(u32, &[u32]) -> Result<(), String>,
) -> Result<(), MeshError> {
    let wanted = element_type.kind.node_count();
    // A beam may have a further node, which turns its section.
    let most = wanted + usize::from(element_type.family == ElementFamily::Beam);
    let miscounted = |entry: &[u32]| {
        format!(
            "element {} has {} nodes, but a {} has {wanted}",
            entry[0],
            entry.len() - 1,
            element_type.name
        )
    };
    let mut entry = Vec::new();
    // The fault of an entry that is too short, unless the next line completes it.
    let mut too_short = None;
    while deck.next_data()? {
        if deck.is_empty_row() {
            continue;
        }
        for field in fields(deck.line()) {
            entry.push(if field.is_empty() && entry.len() > wanted { 0 } else { deck.locate(label(field))? });
        }
        // Some programs fill the line with zeros.
        while entry.len() > wanted + 1 && entry.pop_if(|node| *node == 0).is_some() {}
        if entry.len() <= wanted {
            let is_continued = deck.line().ends_with(',') || entry.len() == FULL_LINE;
            if !is_continued && too_short.is_none() {
                too_short = Some(deck.error(miscounted(&entry)));
            }
        } else if entry.len() <= most + 1 {
            deck.locate(add(entry[0], &entry[1..=wanted]))?;
            entry.clear();
            too_short = None;
        } else {
            break;
        }
    }
    if entry.is_empty() { Ok(()) } else { Err(too_short.unwrap_or_else(|| deck.error(miscounted(&entry)))) }
}

/// Hands `add` the number and the first line of each element of a type whose count of nodes is not known. Only a full line goes on.
fn read_numbers(deck: &mut InpDeck, mut add: impl FnMut(u32, &str)) -> Result<(), MeshError> {
    let mut is_continued = false;
    deck.data(|line| {
        if !is_continued {
            add(label(fields(line).next().unwrap_or_default())?, line);
        }
        is_continued = fields(line).count() == FULL_LINE;
        Ok(())
    })
}
