//! Contact pairs, general contact and ties, through the steps that add, change and remove them.

use std::mem;
use std::ops::Range;

use super::cards::{DataRow, DeckCard, DeckResult};
use super::interactions::{self, Interaction};
use super::job_text::JobKeys;
use super::steps::{self, DeckStep, Procedure};
use super::tools::ObstacleNames;
use super::translation::{Dialect, Translation};
use crate::mesh::inp::{ElementFamily, InpLine, MeshItem, squeezed};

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
    let (mut reader, mut tables) = (ContactReader { obstacles, pairs: Vec::new() }, Vec::<PairTable>::new());
    for step in 0..steps.len() {
        into.each(&["CONTACT PAIR", "CONTACT", "MODEL CHANGE"], |into, card| match card.name {
            _ if card.step != step => Ok(()),
            "CONTACT PAIR" => reader.read_pairs(into, card),
            "CONTACT" => reader.read_general(into, card),
            _ => reader.read_change(card),
        });
        for pair in reader.pairs.iter().filter(|pair| pair.is_active) {
            let read = pair.interaction.map(|name| interactions::read(into, pair.card, name, step));
            let Some(interaction) = into.keep(read.transpose()).map(Option::unwrap_or_default) else {
                continue;
            };
            let goes_on = |table: &&mut PairTable| {
                let is_same = table.pair.line == pair.line && table.pair.between == pair.between;
                is_same && table.steps.end == step && table.interaction == interaction
            };
            match tables.iter_mut().find(goes_on) {
                Some(table) => table.steps.end += 1,
                None => tables.push(PairTable { pair: pair.clone(), interaction, steps: step..step + 1 }),
            }
        }
    }
    for table in tables {
        let result = table.write(into, steps);
        into.keep(result);
    }
    // To shrink an overlap away over a static step is what the job does anyway.
    into.each(&["CONTACT INTERFERENCE"], |_, card| {
        let is_implied = card.rows.is_empty() || (card.has("SHRINK") && steps[card.step].is_static());
        if is_implied {
            Ok(())
        } else {
            Err(card.refusal("but for SHRINK in a static step", "mesh the overlap"))
        }
    });
    into.each(&["TIE"], |into, card| {
        card.first_row()?;
        let tolerance = card.number("POSITIONTOLERANCE")?.filter(|&reach| reach > 0.0);
        let adjusts = card.choice("ADJUST", &["YES", "NO"])? == "YES";
        for row in &card.rows {
            let between = reader.sides(into, card, row)?;
            let adjusts = (adjusts && is_between_solids(into, card, surfaces(row))).then_some(true);
            let keys = into.table("tie", card.get("NAME").unwrap_or("tie"), row.line).1;
            keys.set("between", between.each_ref())
                .set_some("tolerance", tolerance)
                .set_some("adjust", adjusts);
        }
        Ok(())
    });
}

/// Whether no node of these `surfaces` is on a shell, whose nodes are never adjusted.
fn is_between_solids(into: &Translation, card: &DeckCard, surfaces: [&str; 2]) -> bool {
    let items = surfaces.iter().flat_map(|name| into.surface(card, name, false).unwrap_or_default());
    let nodes = into.nodes_of(&Vec::from_iter(items.map(|own| own.0)));
    let is_sheet = |cell: &u32| {
        matches!(into.deck.element_type(*cell).family, ElementFamily::Shell | ElementFamily::Rigid)
    };
    let mut sheets = (0..into.deck.element_count())
        .filter(is_sheet)
        .flat_map(|cell| into.deck.mesh.cells.nodes(cell as usize));
    sheets.all(|node| nodes.binary_search(node).is_err())
}

/// A pair through some steps in a row, in which its interaction stays the same.
struct PairTable<'a> {
    pair: DeckPair<'a>,
    interaction: Interaction,
    steps: Range<usize>,
}

impl PairTable<'_> {
    fn write(mut self, into: &mut Translation, steps: &[DeckStep]) -> DeckResult {
        let DeckPair { card, line, ref between, .. } = self.pair;
        let reach = card
            .number("ADJUST")
            .map_err(|_| card.refusal("with a node set for ADJUST", "give a distance"))?;
        let (mut keys, mut kind) = (mem::take(&mut self.interaction.keys), "contact");
        if self.interaction.is_tied || card.has("TIED") {
            into.note(line, "tied contact is a tie, which has no compliance");
            (keys, kind) = (JobKeys::default(), "tie");
            keys.set_some("tolerance", reach.filter(|&reach| reach > 0.0));
        } else {
            self.set_overlap(into, steps, reach, &mut keys);
        }
        let hint = between.each_ref().map(|side| side.split(':').next().unwrap_or_default()).join("_on_");
        let table = into.table(kind, &hint, line).1.set("between", between.each_ref());
        table.append(keys).set_some("stages", steps::stages(steps, self.steps));
        Ok(())
    }

    /// Sets what becomes of the overlap that it begins with. Only that which the pair has as it is defined can be
    /// adjusted within a `reach`, or be free of stress.
    fn set_overlap(
        &self,
        into: &mut Translation,
        steps: &[DeckStep],
        reach: Option<f64>,
        keys: &mut JobKeys,
    ) {
        let (card, first) = (self.pair.card, &steps[self.steps.start]);
        let is_explicit = into.dialect == Dialect::Abaqus && first.procedure == Procedure::Explicit;
        let is_free_of_stress = reach.is_some() || card.name == "CONTACT" || is_explicit;
        let is_new = self.steps.start == card.step;
        match reach {
            Some(reach) if is_new && reach > 0.0 => {
                keys.set("initial_overlap", "adjust").set("tolerance", reach)
            }
            _ if is_free_of_stress && (is_new || is_explicit) => keys.set("initial_overlap", "offset"),
            _ => keys.set_some("initial_overlap", first.is_static().then_some("resolve")),
        };
        if is_free_of_stress && !is_new && first.is_static() {
            let note = "as this contact changes or comes back, no node is adjusted, and all overlap is a fit";
            into.note(self.pair.line, note);
        }
    }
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
