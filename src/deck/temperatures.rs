//! `*TEMPERATURE` and the initial temperatures: how far each element is from where it began.

use std::collections::BTreeMap;

use super::amplitudes::{DeckTimeline, Timing};
use super::bodies::DeckBodies;
use super::cards::{DataRow, DeckCard, DeckResult};
use super::schedule::LoadHistory;
use super::sections::Sections;
use super::translation::Translation;
use crate::mesh::inp::{MeshItem, in_full};

/// A job has a table for each temperature, and is hard to read or check with more of them than this.
const MOST_TEMPERATURES: usize = 2000;

pub(super) struct DeckTemperatures {
    /// The change of each node; empty if no step has any.
    changes: Vec<LoadHistory>,
    /// The temperature of all elements at all times, if they have only one.
    pub uniform: Option<f64>,
}

/// Whether an `*INITIAL CONDITIONS` is of temperatures.
fn is_initial(card: &DeckCard) -> bool {
    card.get("TYPE").is_some_and(|kind| in_full(kind, &["TEMPERATURE"]).is_some())
}

pub(super) fn read(into: &mut Translation, timeline: &DeckTimeline, sections: &Sections) -> DeckTemperatures {
    let mesh = &into.deck.mesh;
    let (mut initial, mut changes) = (vec![0.0; mesh.points.len()], Vec::<LoadHistory>::new());
    into.each(&["INITIAL CONDITIONS"], |into, card| {
        for row in card.rows.iter().filter(|_| is_initial(card)) {
            let temperature = temperature(card, row)?;
            into.nodes(card, row, 0)?.into_iter().for_each(|node| initial[node as usize] = temperature);
        }
        Ok(())
    });
    into.each(&["TEMPERATURE"], |into, card| {
        changes.resize(initial.len(), LoadHistory::default());
        if into.renews(card)? {
            changes.iter_mut().for_each(|history| history.renew(card.step));
        }
        for row in &card.rows {
            let (temperature, timing) = (temperature(card, row)?, timeline.timing(card));
            for node in into.nodes(card, row, 0)? {
                let (history, initial) = (&mut changes[node as usize], initial[node as usize]);
                history.take_back(card.step);
                history.add(timeline, card.step, timing, temperature);
                // An amplitude scales the temperature, and not its change.
                history.add(
                    timeline,
                    card.step,
                    if timing == Timing::OfStep { timing } else { Timing::AtOnce },
                    -initial,
                );
            }
        }
        Ok(())
    });
    let mut nodes = (0..sections.len())
        .filter(|&cell| sections[cell].is_some())
        .flat_map(|cell| mesh.cells.nodes(cell))
        .map(|&node| node as usize)
        .peekable();
    let first = nodes.peek().map_or(0.0, |&node| initial[node]);
    let is_uniform = nodes.all(|node| {
        initial[node] == first && changes.get(node).is_none_or(|history| history.terms(timeline).is_empty())
    });
    DeckTemperatures { changes, uniform: is_uniform.then_some(first) }
}

fn temperature(card: &DeckCard, row: &DataRow) -> DeckResult<f64> {
    let temperature = row.real(1)?;
    match (2..row.fields.len()).try_fold(true, |is_even, index| Ok(is_even && row.real(index)? == 0.0))? {
        true => Ok(temperature),
        false => Err(card.refusal("with a gradient through a shell", "give one temperature for each node")),
    }
}

impl DeckTemperatures {
    /// A linear element takes the mean of its nodes, as it does in both programs.
    pub(super) fn write(
        &self,
        into: &mut Translation,
        bodies: &DeckBodies,
        timeline: &DeckTimeline,
    ) -> DeckResult {
        let Some(card) = into.named(&["TEMPERATURE"]).next() else { return Ok(()) };
        let (cells, terms) = (
            &into.deck.mesh.cells,
            Vec::from_iter(self.changes.iter().map(|history| history.terms(timeline))),
        );
        let mut alike = BTreeMap::<_, Vec<_>>::new();
        for (body, &cell) in bodies
            .list
            .iter()
            .filter(|body| body.expands)
            .flat_map(|body| body.cells.iter().map(move |cell| (body, cell)))
        {
            let (nodes, kind) = (cells.nodes(cell as usize), cells.kind(cell as usize));
            let of = |node: &u32| &terms[*node as usize];
            let mut sums = BTreeMap::from_iter(of(&nodes[0]).iter().copied());
            if nodes.iter().any(|node| of(node) != of(&nodes[0])) {
                if kind != kind.linear() {
                    return Err(card.refusal(
                        "that varies within a quadratic element",
                        "give each element one temperature, or use linear ones",
                    ));
                }
                sums.clear();
                nodes.iter().flat_map(of).for_each(|&(course, change)| {
                    *sums.entry(course).or_default() += change / nodes.len() as f64
                });
            }
            for (course, change) in sums.into_iter().filter(|sum| sum.1 != 0.0) {
                alike
                    .entry((course, change.to_bits(), body.is_shell))
                    .or_default()
                    .push(MeshItem::Element(cell));
            }
        }
        if alike.len() > MOST_TEMPERATURES {
            return Err(
                card.refusal(&format!("with more than {MOST_TEMPERATURES} different values"), "round them")
            );
        }
        for ((course, change, _), items) in alike {
            let group = into.group("heated", items, card.line);
            let keys = into.table_on("temperature", &group, card.line).1;
            keys.set("change", course.value(timeline, f64::from_bits(change)))
                .set_some("stages", course.stages(timeline));
        }
        Ok(())
    }
}
