//! Contact pairs, general contact and ties, through the steps that add, change and remove them.

use std::collections::BTreeMap;

use super::cards::{DataRow, DeckCard, DeckResult};
use super::interactions::{self, Interaction};
use super::job_text::JobKeys;
use super::steps::{self, DeckStep, Procedure};
use super::tools::ObstacleNames;
use super::translation::{Dialect, Translation};
use crate::mesh::inp::{InpLine, MeshItem, squeezed};

/// The side of a contact that is the whole model.
const ALL: &str = "all";

/// Two sides that the deck has paired.
#[derive(Clone)]
struct DeckPair<'a> {
    card: &'a DeckCard<'a>,
    line: &'a InpLine,
    /// The surfaces in capitals, as a later step names them. An empty one is the whole model.
    surfaces: [String; 2],
    between: [String; 2],
    interaction: Option<&'a str>,
    is_active: bool,
}

struct ContactReader<'t, 'a> {
    obstacles: &'t ObstacleNames,
    pairs: Vec<DeckPair<'a>>,
}

pub(super) fn write(into: &mut Translation, steps: &[DeckStep], obstacles: &ObstacleNames) {
    let (mut reader, mut tables) =
        (ContactReader { obstacles, pairs: Vec::new() }, BTreeMap::<_, Vec<usize>>::new());
    for step in 0..steps.len() {
        into.each(&["CONTACT PAIR", "CONTACT", "MODEL CHANGE"], |into, card| match card.name {
            _ if card.step != step => Ok(()),
            "CONTACT PAIR" => reader.read_pairs(into, card),
            "CONTACT" => reader.read_general(into, card),
            _ => reader.read_change(card),
        });
        for pair in reader.pairs.iter().filter(|pair| pair.is_active) {
            let read = pair.interaction.map_or_else(
                || Ok(Interaction::default()),
                |name| interactions::read(into, pair.card, name, step),
            );
            let Some(Interaction { keys, is_tied }) = into.keep(read) else { continue };
            let is_tie = is_tied || pair.card.has("TIED");
            let key = (pair.card.index, pair.line, pair.between.clone(), (!is_tie).then_some(keys));
            tables.entry(key).or_default().push(step);
        }
    }
    for ((index, line, between, keys), acting) in tables {
        let Some(card) = into.cards.iter().find(|card| card.index == index) else { continue };
        let (hint, kind) = (
            between.each_ref().map(|side| side.split(':').next().unwrap_or_default()).join("_on_"),
            if keys.is_some() { "contact" } else { "tie" },
        );
        let keys = match keys {
            Some(mut keys) => {
                into.keep(overlap_keys(into.dialect, card, &steps[acting[0]], &mut keys)).map(|()| keys)
            }
            None => {
                into.note(line, "tied contact is a tie, which has no compliance");
                into.keep(card.number("ADJUST")).map(|reach| {
                    JobKeys::default().set_some("tolerance", reach.filter(|&reach| reach > 0.0)).clone()
                })
            }
        };
        let table = into.table(kind, &hint, line).1.set("between", between.each_ref());
        table.append(keys.unwrap_or_default()).set_some("stages", steps::stages(steps, acting));
    }
    // To shrink an overlap away over a static step is what the job does anyway.
    into.each(&["CONTACT INTERFERENCE"], |_, card| {
        match card.has("SHRINK") && steps[card.step].is_static() {
            false if !card.rows.is_empty() => {
                Err(card.refusal("but for SHRINK in a static step", "mesh the overlap"))
            }
            _ => Ok(()),
        }
    });
    into.each(&["TIE"], |into, card| {
        card.first_row()?;
        for row in &card.rows {
            let (between, tolerance) = (
                reader.sides(into, card, row)?,
                card.number("POSITIONTOLERANCE")?.filter(|&reach| reach > 0.0),
            );
            into.table("tie", card.get("NAME").unwrap_or("tie"), row.line)
                .1
                .set("between", between.each_ref())
                .set_some("tolerance", tolerance);
        }
        Ok(())
    });
}

/// Sets what becomes of the overlap that a contact finds in its `first` step.
fn overlap_keys(dialect: Dialect, card: &DeckCard, first: &DeckStep, keys: &mut JobKeys) -> DeckResult {
    let reach =
        card.number("ADJUST").map_err(|_| card.refusal("with a node set for ADJUST", "give a distance"))?;
    let is_free_of_stress =
        card.name == "CONTACT" || (dialect == Dialect::Abaqus && first.procedure == Procedure::Explicit);
    match reach {
        Some(reach) if reach > 0.0 => keys.set("initial_overlap", "adjust").set("tolerance", reach),
        _ if reach.is_some() || is_free_of_stress => keys.set("initial_overlap", "offset"),
        _ => keys.set_some("initial_overlap", first.is_static().then_some("resolve")),
    };
    Ok(())
}

/// The surfaces of a `row`. An empty second one is the first again.
fn surfaces<'a>(row: &DataRow<'a>) -> [&'a str; 2] {
    [row.text(0), if row.text(1).is_empty() { row.text(0) } else { row.text(1) }]
}

impl<'a> ContactReader<'_, 'a> {
    /// What the job calls the two surfaces of a `row`, with any obstacle second.
    fn sides(&self, into: &mut Translation, card: &DeckCard, row: &DataRow) -> DeckResult<[String; 2]> {
        let is_nodal = card.get("TYPE").is_some_and(|kind| squeezed(kind).starts_with("NODE"));
        let [first, second] = surfaces(row);
        let mut sides =
            [self.side(into, card, row, first, is_nodal)?, self.side(into, card, row, second, false)?];
        sides.sort_by_key(|&(is_obstacle, _)| is_obstacle);
        Ok(sides.map(|(_, name)| name))
    }

    /// Whether the surface with this `name` is on an obstacle, and what the job calls it.
    fn side(
        &self,
        into: &mut Translation,
        card: &DeckCard,
        row: &DataRow,
        name: &str,
        wants_nodes: bool,
    ) -> DeckResult<(bool, String)> {
        if name.is_empty() {
            return Ok((false, ALL.to_owned()));
        }
        let items =
            Vec::from_iter(row.locate(into.surface(card, name, wants_nodes))?.into_iter().map(|own| own.0));
        let obstacle = |item: &MeshItem| {
            if let MeshItem::Element(cell) = item { self.obstacles.get(cell) } else { None }
        };
        match obstacle(&items[0]) {
            own if items.iter().any(|item| obstacle(item) != own) => {
                Err(card.refusal("with a surface on a rigid tool and another part", "make a surface of each"))
            }
            Some(name) => Ok((true, name.clone())),
            None => Ok((false, into.group(name, items, row.line).qualified)),
        }
    }

    fn add(
        &mut self,
        into: &mut Translation,
        card: &'a DeckCard<'a>,
        row: &DataRow<'a>,
        interaction: Option<&'a str>,
    ) -> DeckResult {
        let (between, surfaces) = (self.sides(into, card, row)?, surfaces(row).map(squeezed));
        // General contact gives a pair the last interaction that it assigns to it.
        self.pairs.retain(|pair| !(pair.card.name == card.name && is_same(&pair.surfaces, &surfaces)));
        self.pairs.push(DeckPair { card, line: row.line, surfaces, between, interaction, is_active: true });
        Ok(())
    }

    fn set_active(&mut self, card: &DeckCard, is_active: bool) -> DeckResult {
        card.rows.iter().try_for_each(|row| {
            let pair =
                self.pairs.iter_mut().find(|pair| is_same(&pair.surfaces, &surfaces(row).map(squeezed)));
            pair.map(|pair| pair.is_active = is_active)
                .ok_or_else(|| row.fault("these surfaces are in no contact pair"))
        })
    }

    fn read_pairs(&mut self, into: &mut Translation, card: &'a DeckCard<'a>) -> DeckResult {
        card.first_row()?;
        if card.choice("OP", &["ADD", "DELETE"])? == "DELETE" {
            return self.set_active(card, false);
        }
        card.rows.iter().try_for_each(|row| self.add(into, card, row, card.get("INTERACTION")))
    }

    fn read_change(&mut self, card: &DeckCard) -> DeckResult {
        if card.choice("TYPE", &["ELEMENT", "CONTACTPAIR"])? == "ELEMENT" {
            return Err(card.refusal("of elements", "the bodies are the same in all steps"));
        }
        self.set_active(card, !card.has("REMOVE"))
    }

    fn read_general(&mut self, into: &mut Translation, card: &'a DeckCard<'a>) -> DeckResult {
        if card.choice("OP", &["MOD", "NEW"])? == "NEW" {
            self.pairs.retain(|pair| pair.card.name != "CONTACT");
        }
        for option in card.options.iter().filter(|option| option.name == "CONTACT INCLUSIONS") {
            if option.has("ALLEXTERIOR") || option.has("ALLELEMENTBASED") || option.has_empty_row {
                self.add(into, card, &DataRow { line: option.line, fields: Vec::new() }, None)?;
            }
            option.rows.iter().try_for_each(|row| self.add(into, card, row, None))?;
        }
        for row in card
            .options
            .iter()
            .filter(|option| option.name != "CONTACT INCLUSIONS")
            .flat_map(|option| &option.rows)
        {
            let (named, interaction) =
                (surfaces(row).map(squeezed), Some(row.text(2)).filter(|name| !name.is_empty()));
            let mut general = self.pairs.iter_mut().filter(|pair| pair.card.name == "CONTACT");
            if named == ["", ""] {
                general.for_each(|pair| pair.interaction = interaction);
            } else if general.any(|pair| pair.surfaces == ["", ""] || is_same(&pair.surfaces, &named)) {
                self.add(into, card, row, interaction)?;
            } else {
                let remedy = "include just these two surfaces";
                return Err(card.refusal("with an assignment to a part of an inclusion", remedy));
            }
        }
        Ok(())
    }
}

fn is_same([first, second]: &[String; 2], other: &[String; 2]) -> bool {
    [[first, second], [second, first]].contains(&other.each_ref())
}
