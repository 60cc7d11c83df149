//! The pressures and tractions of `*DLOAD` and `*DSLOAD`.
//!
//! A positive pressure pushes on the face or the side of a shell that it names. One on a shell element itself pushes along
//! the element's normal.

use std::collections::BTreeMap;

use super::amplitudes::DeckTimeline;
use super::bodies::DeckBodies;
use super::cards::{DataRow, DeckCard, DeckResult};
use super::job_text::JobValue;
use super::schedule::LoadSchedule;
use super::translation::{Dialect, Translation};
use crate::mesh::boundary::CellSide;
use crate::mesh::inp::{InpLine, MeshItem, side_index, squeezed};

/// What a later step must name to replace a load.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct LoadedFace {
    /// In Abaqus the loads on different surfaces are apart, and apart from those on elements.
    surface: Option<String>,
    item: MeshItem,
    /// -1 for the side of a shell that its normal points away from.
    side: i8,
    /// The axis of a traction.
    axis: Option<usize>,
}

pub(super) struct FaceLoads<'a> {
    /// Whether the strain is finite, so that it matters if a load follows the surface.
    is_finite: bool,
    schedule: LoadSchedule<LoadedFace>,
    lines: BTreeMap<MeshItem, &'a InpLine>,
}

impl<'a> FaceLoads<'a> {
    pub(super) fn new(is_finite: bool) -> Self {
        Self { is_finite, schedule: LoadSchedule::new(), lines: BTreeMap::new() }
    }

    /// Ends what the keyword of a `card` has given in earlier steps.
    pub(super) fn renew(&mut self, dialect: Dialect, card: &DeckCard) {
        let is_meant = |face: &LoadedFace| {
            dialect == Dialect::CalculiX || face.surface.is_some() == (card.name == "DSLOAD")
        };
        self.schedule
            .iter_mut()
            .filter(|(face, _)| is_meant(face))
            .for_each(|(_, history)| history.renew(card.step));
    }

    pub(super) fn add(
        &mut self,
        into: &Translation,
        bodies: &DeckBodies,
        timeline: &DeckTimeline,
        card: &DeckCard,
        row: &DataRow<'a>,
    ) -> DeckResult {
        let label = squeezed(row.text(1));
        let (kind, number) = label.split_at(label.trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let parts = match kind {
            "P" => vec![(None, row.real(2)?)],
            "TRVEC" => {
                let is_dead = card.choice("FOLLOWER", &["YES", "NO"])? == "NO"
                    && card.choice("CONSTANTRESULTANT", &["NO", "YES"])? == "YES";
                if self.is_finite && !is_dead {
                    return Err(card.refusal(
                        "with a traction that follows the surface",
                        "add FOLLOWER=NO, CONSTANT RESULTANT=YES",
                    ));
                }
                let traction = row.real(2)?
                    * row
                        .vector(3)?
                        .try_normalize(0.0)
                        .ok_or_else(|| row.fault("the traction has no direction"))?;
                (0..into.geometry.dimension()).map(|axis| (Some(axis), traction[axis])).collect()
            }
            _ => {
                return Err(card.refusal(
                    &format!("of the type {}", label.escape_debug()),
                    "it takes P, TRVEC, GRAV, CENTRIF, BX, BY and BZ",
                ));
            }
        };
        let surface =
            (card.name == "DSLOAD" && into.dialect == Dialect::Abaqus).then(|| squeezed(row.text(0)));
        for (item, side) in faces(into, bodies, card, row, number)? {
            self.lines.entry(item).or_insert(row.line);
            for &(axis, magnitude) in &parts {
                let history = self
                    .schedule
                    .entry(LoadedFace { surface: surface.clone(), item, side, axis })
                    .or_default();
                history.add_load(timeline, into.dialect, card, magnitude);
            }
        }
        Ok(())
    }

    pub(super) fn write(self, into: &mut Translation, bodies: &DeckBodies, timeline: &DeckTimeline) {
        // A job's pressure acts against the normals that the solver has made to agree.
        let shells = bodies.list.iter().filter(|body| body.is_shell).flat_map(|body| &body.cells);
        let flips = into.deck.mesh.shell_flips(&Vec::from_iter(shells.copied()));
        let mut sums = BTreeMap::<_, [f64; 3]>::new();
        for (face, history) in &self.schedule {
            let is_flipped = matches!(face.item, MeshItem::Element(cell) if flips[cell as usize]);
            let sign = if face.axis.is_none() && is_flipped != (face.side < 0) { -1.0 } else { 1.0 };
            for (course, magnitude) in history.terms(timeline) {
                sums.entry((course, face.axis.is_some(), face.item)).or_default()[face.axis.unwrap_or(0)] +=
                    sign * magnitude;
            }
        }
        let mut alike = BTreeMap::<_, Vec<_>>::new();
        for ((course, is_traction, item), sum) in sums.into_iter().filter(|(_, sum)| *sum != [0.0; 3]) {
            alike
                .entry((course, is_traction, sum.map(f64::to_bits), matches!(item, MeshItem::Side(_))))
                .or_default()
                .push(item);
        }
        for ((course, is_traction, sum, _), items) in alike {
            let (line, key) = (self.lines[&items[0]], if is_traction { "traction" } else { "pressure" });
            let [first, rest @ ..] = sum.map(|bits| course.value(timeline, f64::from_bits(bits)));
            let value = if is_traction {
                JobValue::list([first].into_iter().chain(rest).take(into.geometry.dimension()))
            } else {
                first
            };
            let group = into.group(key, items, line);
            into.table_on("load", &group, line).1.set(key, value).set_some("stages", course.stages(timeline));
        }
    }
}

/// The faces that a `row` loads, each with its side. Its label ends in this `number`, or in none.
fn faces(
    into: &Translation,
    bodies: &DeckBodies,
    card: &DeckCard,
    row: &DataRow,
    number: &str,
) -> DeckResult<Vec<(MeshItem, i8)>> {
    let (deck, name) = (into.deck, row.text(0));
    let is_shell = |cell: u32| bodies.of(cell).is_some_and(|body| body.is_shell);
    // CalculiX takes a surface in a `*DLOAD` too.
    let is_surface = card.name == "DSLOAD" && number.is_empty()
        || deck.elements(card.scope, name).is_err() && into.surface(card, name, false).is_ok();
    let mut faces = if is_surface { row.locate(into.surface(card, name, false))? } else { Vec::new() };
    for cell in if is_surface { Vec::new() } else { row.locate(deck.elements(card.scope, name))?.0 } {
        let kind = deck.mesh.cells.kind(cell as usize);
        faces.push(
            match number.parse().ok().filter(|&number| number > 0).and_then(|number| side_index(kind, number))
            {
                _ if is_shell(cell) || bodies.of(cell).is_none() => (MeshItem::Element(cell), -1),
                Some(side) => (MeshItem::Side(CellSide { cell, side }), 1),
                None => {
                    return Err(row.fault(format!(
                        "a {} has the faces 1 to {}; add one to the label",
                        kind.name(),
                        kind.faces().len()
                    )));
                }
            },
        );
    }
    let is_sound = |&(item, _): &(MeshItem, i8)| match item {
        MeshItem::Element(cell) => is_shell(cell),
        MeshItem::Side(side) => bodies.of(side.cell).is_some_and(|body| !body.is_shell),
        MeshItem::Node(_) => false,
    };
    if !faces.iter().all(is_sound) && into.faults.is_empty() {
        return Err(card.refusal(
            "on nodes, on the edge of a shell or on a rigid element",
            "load the faces of solids or shells, or use a *CLOAD",
        ));
    }
    faces.retain(is_sound);
    Ok(faces)
}
