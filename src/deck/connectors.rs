//! Springs, dashpots and point masses.

use std::collections::{BTreeMap, BTreeSet};

use super::cards::{DeckCard, DeckRemark, DeckResult};
use super::equations::moving_subject;
use super::freedoms::{DeckFreedoms, PointRole, Subject, grouped};
use super::job_text::{JobKeys, JobValue};
use super::material_data::MaterialData;
use super::orientations::orientation;
use super::sections::fault_at_type;
use super::translation::{Dialect, Translation};
use crate::element::Geometry;
use crate::mesh::inp::{DiscreteElement, InpLine};
use crate::simd::Vec3;

/// The keyword that each type of discrete element takes its data from, by the start of the type's name.
const DATA_KEYWORDS: [(&str, &str); 5] = [
    ("SPRING", "SPRING"),
    ("DASHPOT", "DASHPOT"),
    ("MASS", "MASS"),
    ("ROTARYI", "ROTARY INERTIA"),
    ("DCOUP", "DISTRIBUTING COUPLING"),
];

/// The discrete elements with the last card that gives the data of each.
pub(super) type ConnectorCards<'a> = BTreeMap<DiscreteElement, &'a DeckCard<'a>>;

pub(super) struct DeckMass {
    pub element: DiscreteElement,
    pub subject: Subject,
    /// Without any scaling.
    pub mass: f64,
    line: InpLine,
}

pub(super) fn cards<'a>(into: &mut Translation<'a>) -> ConnectorCards<'a> {
    let (deck, mut cards) = (into.deck, BTreeMap::new());
    let keyword = |element| {
        DATA_KEYWORDS
            .iter()
            .find(|(start, _)| deck.discrete_type(element).starts_with(start))
            .map(|pair| pair.1)
    };
    let is_sector = (into.dialect, into.geometry) == (Dialect::CalculiX, Geometry::Axisymmetric);
    into.each(&["SPRING", "DASHPOT", "MASS", "ROTARY INERTIA", "DISTRIBUTING COUPLING"], |_, card| {
        let (cells, elements) = card.locate(deck.elements(card.scope, card.required("ELSET")?))?;
        cards.extend(elements.iter().map(|&element| (element, card)));
        if !cells.is_empty() || elements.iter().any(|&element| keyword(element) != Some(card.name)) {
            return Err(card.fault(format!("its set has elements that take no *{}", card.name)));
        } else if is_sector && card.name != "DISTRIBUTING COUPLING" {
            let remedy = "give the value for the whole ring, and add a line *PREPRINT to say so";
            return Err(card.refusal("for the sector that CalculiX makes of a ring", remedy));
        }
        Ok(())
    });
    let lacking = deck.discrete_elements().filter(|element| !cards.contains_key(element));
    for (name, keyword) in BTreeSet::from_iter(
        lacking.filter_map(|element| Some((deck.discrete_type(element), keyword(element)?))),
    ) {
        into.faults.push(fault_at_type(into, name, &format!("some {name} elements have no *{keyword}")));
    }
    cards.retain(|&element, card| keyword(element) == Some(card.name));
    cards
}

pub(super) fn write_springs(
    into: &mut Translation,
    freedoms: &mut DeckFreedoms,
    data: MaterialData,
    cards: &ConnectorCards,
) {
    for (&element, card) in cards.iter().filter(|(_, card)| ["SPRING", "DASHPOT"].contains(&card.name)) {
        let result = spring(into, freedoms, data, element, card);
        into.keep(result);
    }
}

fn spring(
    into: &mut Translation,
    freedoms: &mut DeckFreedoms,
    data: MaterialData,
    element: DiscreteElement,
    card: &DeckCard,
) -> DeckResult {
    let kind = into.deck.discrete_type(element).chars().next_back();
    let mut nodes = card.locate(into.deck.discrete_nodes(element, if kind == Some('1') { 1 } else { 2 }))?;
    let mut keys = JobKeys::default();
    let direction = if kind == Some('A') {
        None
    } else {
        let row = card.first_row()?;
        let degree = row.freedom(0)?;
        if degree >= 3 || (kind == Some('2') && row.freedom(1)? != degree) {
            return Err(card.refusal(
                "on a rotation, or between unlike directions,",
                "use one displacement at both ends",
            ));
        } else if nodes.iter().any(|&node| freedoms.has_local_axes(node)) && !card.has("ORIENTATION") {
            return Err(card.refusal("on a node with a *TRANSFORM", "give it an ORIENTATION"));
        }
        // The deck's stretch is the displacement of the first node less that of the second.
        nodes.reverse();
        Some(orientation(into, card)?.map_or(Vec3::ith(degree, 1.0), |given| given.axes[degree]))
    };
    let first_row = usize::from(direction.is_some());
    match card.name {
        "SPRING" if card.has("NONLINEAR") => {
            keys.set("stiffness", JobValue::list(with_flat_ends(data.curve(card, first_row)?)))
        }
        "SPRING" => keys.set("stiffness", data.constants_from(card, first_row, [1, 2])?[0]),
        _ => keys.set("damping", data.constants_from(card, first_row, [1, 2])?[0]),
    };
    let mut ends = Vec::new();
    for node in nodes {
        let (subject, _) = card.locate(moving_subject(into, freedoms, node, card.line))?;
        freedoms.join(subject, direction.unwrap_or(Vec3::repeat(1.0)));
        ends.push(freedoms.group(into, "", &[subject], card.line).qualified);
    }
    let (hint, direction) = (
        format!("{}_{}", card.name.to_lowercase(), element.number),
        direction.map(|along| into.vector(along)),
    );
    into.table("spring", &hint, card.line)
        .1
        .set("between", JobValue::list(&ends))
        .set_some("direction", direction)
        .append(keys);
    Ok(())
}

/// A deck's force stays as it is beyond its `points`, whereas a job's keeps its slope.
fn with_flat_ends(points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    let ([low, first], [high, last]) = (points[0], points[points.len() - 1]);
    let reach = if high > low { high - low } else { 1.0 };
    [vec![[low - reach, first]], points, vec![[high + reach, last]]].concat()
}

pub(super) fn masses(
    into: &mut Translation,
    freedoms: &mut DeckFreedoms,
    cards: &ConnectorCards,
) -> Vec<DeckMass> {
    let mut masses = Vec::new();
    for (&element, card) in cards.iter().filter(|(_, card)| card.name == "MASS") {
        let mut read = || {
            let node = card.locate(into.deck.discrete_nodes(element, 1))?[0];
            if freedoms.is_spare(node) {
                return Err(
                    card.fault(format!("node {} of this mass is joined to nothing", into.node_label(node)))
                );
            }
            let (subject, _) = card.locate(moving_subject(into, freedoms, node, card.line))?;
            Ok(DeckMass { element, subject, mass: card.first_row()?.real(0)?, line: card.line.clone() })
        };
        let result = read();
        masses.extend(into.keep(result));
    }
    masses
}

/// Writes the `masses`, each times a `factor`.
pub(super) fn write_masses(
    into: &mut Translation,
    freedoms: &DeckFreedoms,
    masses: &[DeckMass],
    factor: f64,
) {
    let mut alike = BTreeMap::<_, Vec<_>>::new();
    // A second mass on one node goes to a table of its own.
    let mut counts = BTreeMap::new();
    for mass in masses.iter().filter(|mass| mass.mass != 0.0 && !freedoms.is_obstacle(mass.subject)) {
        let count = *counts.entry(mass.subject).and_modify(|count| *count += 1).or_insert(0);
        alike.entry((&mass.line, mass.mass.to_bits(), count)).or_default().push(mass.subject);
    }
    for ((line, mass, _), subjects) in alike {
        for subjects in grouped(subjects) {
            let group = freedoms.group(into, "masses", &subjects, line);
            into.table_on("mass", &group, line)
                .1
                .set("mass", factor * f64::from_bits(mass) * subjects.len() as f64);
        }
    }
}

/// A job has no rotary inertia but that of its elements. So one is accepted only where nothing `turns` freely.
pub(super) fn check_rotary_inertia(
    into: &mut Translation,
    freedoms: &DeckFreedoms,
    cards: &ConnectorCards,
    turns: impl Fn(Subject) -> bool,
) {
    for (&element, card) in cards.iter().filter(|(_, card)| card.name == "ROTARY INERTIA") {
        let found = into.deck.discrete_nodes(element, 1).and_then(|nodes| freedoms.find(into, nodes[0], 5));
        if let Some(Some(freedom)) = into.keep(card.locate(found))
            && turns(freedom.subject)
        {
            into.faults.push(card.refusal(
                "on a node that is free to turn",
                "hold its rotations, or mesh the part as a solid",
            ));
        }
    }
    for point in
        (0..freedoms.points.len()).filter(|&point| matches!(freedoms.points[point].role, PointRole::Tool(_)))
    {
        if turns(Subject::Point(point)) {
            let message = "rigid elements that are free to turn in a dynamic step cannot be honoured; \
                           mesh the part as a solid";
            into.faults.push(DeckRemark::new(&freedoms.points[point].line, message));
        }
    }
}
