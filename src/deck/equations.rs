//! Linear equations: `*EQUATION`, `*DISTRIBUTING COUPLING`, and the `*MPC` types `PIN` and `TIE`.

use std::collections::BTreeMap;

use super::cards::{DataRow, DeckCard, DeckResult};
use super::freedoms::{DeckFreedom, DeckFreedoms, Subject};
use super::job_text::JobValue;
use super::steps::{self, DeckStep};
use super::translation::{Dialect, Translation};
use crate::mesh::fortran;
use crate::mesh::inp::{InpLine, squeezed};
use crate::simd::Vec3;

/// A node, its degree of freedom from 0, and the coefficient.
type NodalTerm = (u32, usize, f64);

pub(super) fn write(into: &mut Translation, freedoms: &mut DeckFreedoms, steps: &[DeckStep]) {
    // The step that removes the equation of each dependent node and degree of freedom, and that which removes all.
    let (mut removals, mut last) = (BTreeMap::new(), steps.len());
    into.each(&["EQUATION"], |into, card| {
        if card.has("REMOVEALL") {
            if let Some(other) = into
                .named(&[
                    "RIGID BODY",
                    "COUPLING",
                    "MPC",
                    "TIE",
                    "DISTRIBUTING COUPLING",
                    "PRE-TENSION SECTION",
                ])
                .next()
            {
                return Err(card.refusal(
                    &format!("with REMOVE ALL beside a *{}", other.name),
                    "list the equations to remove",
                ));
            }
            last = last.min(card.step);
        }
        for row in card.rows.iter().filter(|_| card.has("REMOVE")) {
            for node in into.nodes(card, row, 0)? {
                row.freedoms(1)?.for_each(|degree| _ = removals.entry((node, degree)).or_insert(card.step));
            }
        }
        Ok(())
    });
    into.each(&["EQUATION"], |into, card| {
        if card.has("REMOVE") || card.has("REMOVEALL") {
            return Ok(());
        }
        for (row, terms) in read(into, card)? {
            let end = removals.get(&(terms[0].0, terms[0].1)).map_or(last, |&step| last.min(step));
            if card.step < end {
                row.locate(write_nodal(
                    into,
                    freedoms,
                    row.line,
                    &terms,
                    steps::stages(steps, card.step..end),
                ))?;
            }
        }
        Ok(())
    });
    into.each(&["DISTRIBUTING COUPLING"], |into, card| distributing(into, freedoms, card));
    into.each(&["MPC"], |into, card| card.rows.iter().try_for_each(|row| pinned(into, freedoms, card, row)));
}

/// Each equation of a `card`, with its first line. Sets give one equation for each of their nodes.
fn read<'c, 'a>(
    into: &Translation,
    card: &'c DeckCard<'a>,
) -> DeckResult<Vec<(&'c DataRow<'a>, Vec<NodalTerm>)>> {
    let (mut rows, mut equations) = (card.rows.iter(), Vec::new());
    while let Some(head) = rows.next() {
        let count: usize = head.locate(fortran::whole(head.text(0), "the number of terms"))?;
        let (mut nodes, mut terms) = (Vec::new(), Vec::new());
        while terms.len() < count {
            let row = rows.next().ok_or_else(|| {
                head.fault(format!("this equation has only {} of its {count} terms", terms.len()))
            })?;
            for first in (0..row.fields.len()).step_by(3).take(count - terms.len()) {
                nodes.push(into.nodes(card, row, first)?);
                terms.push((row.freedom(first + 1)?, row.real(first + 2)?));
            }
        }
        for nodes in head.locate(matched(&nodes))? {
            equations.push((
                head,
                nodes
                    .into_iter()
                    .zip(&terms)
                    .map(|(node, &(degree, coefficient))| (node, degree, coefficient))
                    .collect(),
            ));
        }
    }
    Ok(equations)
}

/// The first node of each of these `sets`, the second of each, and so on. A set of one node goes with all.
pub(super) fn matched(sets: &[Vec<u32>]) -> Result<Vec<Vec<u32>>, String> {
    let count = sets.first().map_or(0, Vec::len);
    if sets.iter().any(|set| set.len() != 1 && set.len() != count) {
        return Err(format!("each set must have one node, or the {count} of the first"));
    }
    Ok((0..count).map(|index| sets.iter().map(|set| set[index % set.len()]).collect()).collect())
}

fn write_nodal(
    into: &mut Translation,
    freedoms: &mut DeckFreedoms,
    line: &InpLine,
    terms: &[NodalTerm],
    stages: Option<JobValue>,
) -> Result<(), String> {
    let mut found = Vec::new();
    for &(node, degree, coefficient) in terms.iter().filter(|term| term.2 != 0.0) {
        if freedoms.exists(degree) {
            freedoms.require(into, node, line);
        }
        match freedoms.find(into, node, degree)? {
            Some(freedom) => found.push((freedom, coefficient)),
            // A plane model does not move out of its plane.
            None if !freedoms.exists(degree) => {}
            None => {
                return Err(format!(
                    "node {} has no degree of freedom {}",
                    into.node_label(node),
                    degree + 1
                ));
            }
        }
    }
    write_one(into, freedoms, line, &found, stages)
}

/// Writes the equation with these `terms`, unless it has none.
pub(super) fn write_one(
    into: &mut Translation,
    freedoms: &mut DeckFreedoms,
    line: &InpLine,
    terms: &[(DeckFreedom, f64)],
    stages: Option<JobValue>,
) -> Result<(), String> {
    let mut sums = BTreeMap::<Subject, [f64; 6]>::new();
    for &(freedom, coefficient) in terms {
        if matches!(freedom.subject, Subject::Bolt(_)) {
            return Err(
                "an equation on the node of a bolt cannot be honoured; load each bolt by itself".into()
            );
        }
        let (direction, first) = (freedoms.direction(into, freedom)?, freedom.component / 3 * 3);
        (0..3).for_each(|axis| {
            sums.entry(freedom.subject).or_default()[first + axis] += coefficient * direction[axis]
        });
        freedoms.join(freedom.subject, if first == 0 { direction } else { Vec3::repeat(1.0) });
    }
    let terms = Vec::from_iter(
        sums.into_iter()
            .filter(|sum| sum.1 != [0.0; 6])
            .map(|(subject, sum)| freedoms.term(into, subject, sum)),
    );
    if !terms.is_empty() {
        into.table("equation", "equation", line)
            .1
            .set("terms", JobValue::list(terms))
            .set_some("stages", stages);
    }
    Ok(())
}

/// Makes the first `count` components of two subjects the same, in the axes of the model.
pub(super) fn equate(
    into: &mut Translation,
    freedoms: &mut DeckFreedoms,
    line: &InpLine,
    subjects: [Subject; 2],
    count: usize,
) -> Result<(), String> {
    for component in Vec::from_iter((0..count).filter(|&component| freedoms.exists(component))) {
        let [first, second] = subjects.map(|subject| DeckFreedom { subject, component, axes: None });
        write_one(into, freedoms, line, &[(first, 1.0), (second, -1.0)], None)?;
    }
    Ok(())
}

/// The subject whose displacement is that of a `node`, and whether it turns too.
pub(super) fn moving_subject(
    into: &mut Translation,
    freedoms: &mut DeckFreedoms,
    node: u32,
    line: &InpLine,
) -> Result<(Subject, bool), String> {
    freedoms.require(into, node, line);
    match freedoms.find(into, node, 0)? {
        Some(DeckFreedom {
            subject: subject @ (Subject::Node(_) | Subject::Point(_)), component: 0, ..
        }) => Ok((subject, freedoms.find(into, node, 5)?.is_some())),
        _ => Err(format!("node {} stands for a rotation or a bolt, and has no place", into.node_label(node))),
    }
}

/// The reference node has the weighted mean displacement of the others.
fn distributing(into: &mut Translation, freedoms: &mut DeckFreedoms, card: &DeckCard) -> DeckResult {
    let &[element] = &card.locate(into.deck.elements(card.scope, card.required("ELSET")?))?.1[..] else {
        return Err(card.fault("its set must hold one DCOUP3D element"));
    };
    if into.dialect == Dialect::Abaqus {
        return Err(
            card.refusal("with the rotations that it has in Abaqus", "use a *COUPLING with *DISTRIBUTING")
        );
    }
    let mut weights = Vec::new();
    for row in &card.rows {
        let weight = row.real(1)?;
        weights.extend(into.nodes(card, row, 0)?.into_iter().map(|node| (node, weight)));
    }
    weights.push((
        card.locate(into.deck.discrete_nodes(element, 1))?[0],
        -weights.iter().map(|own| own.1).sum::<f64>(),
    ));
    let subject =
        |&(node, weight): &(u32, f64)| Ok((moving_subject(into, freedoms, node, card.line)?.0, weight));
    let weights = card.locate(weights.iter().map(subject).collect::<Result<Vec<_>, String>>())?;
    (0..into.geometry.dimension()).try_for_each(|component| {
        let terms = Vec::from_iter(
            weights.iter().map(|&(subject, weight)| (DeckFreedom { subject, component, axes: None }, weight)),
        );
        card.locate(write_one(into, freedoms, card.line, &terms, None))
    })
}

/// A `row` of an `*MPC`. Those of the type `BEAM` have become rigid couplings.
fn pinned(into: &mut Translation, freedoms: &mut DeckFreedoms, card: &DeckCard, row: &DataRow) -> DeckResult {
    let kind = squeezed(row.text(0));
    match kind.as_str() {
        "BEAM" if into.dialect == Dialect::Abaqus => return Ok(()),
        "PIN" | "TIE" => {}
        _ => {
            return Err(card.refusal(
                &format!("of the type {}", kind.escape_debug()),
                "use an *EQUATION, a *COUPLING or a *RIGID BODY",
            ));
        }
    }
    for pair in row.locate(matched(&[into.nodes(card, row, 1)?, into.nodes(card, row, 2)?]))? {
        let [first, second] =
            [0, 1].map(|end| row.locate(moving_subject(into, freedoms, pair[end], row.line)));
        let [(first, first_turns), (second, second_turns)] = [first?, second?];
        let count = if kind == "TIE" && first_turns && second_turns { 6 } else { 3 };
        row.locate(equate(into, freedoms, row.line, [first, second], count))?;
    }
    Ok(())
}
