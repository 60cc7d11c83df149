//! Reads a deck, and has each family of its keywords translated.

use std::path::Path;

use super::amplitudes::DeckTimeline;
use super::bodies::{self, BodyContext, DeckBodies};
use super::cards::{DeckRemark, SortedCards};
use super::face_loads::FaceLoads;
use super::freedoms::DeckFreedoms;
use super::material_data::MaterialData;
use super::translation::{Dialect, Translation};
use super::volume_loads::{VolumeLoads, WeightContext};
use super::{
    bolts, boundaries, concentrated, connectors, contact, equations, initial, procedures, rigid, sections,
    steps, supports, temperatures, tools,
};
use crate::mesh::inp::{self, InpLine};

/// The job that a deck stands for.
pub(crate) struct ImportedJob {
    pub text: String,
    /// The key of each table, and the line of the deck that it came from.
    pub origins: Vec<(Vec<String>, InpLine)>,
    /// What was passed over, and where the job departs from the letter of the deck.
    pub notes: Vec<String>,
}

/// Whether the `text` at `path` is an Abaqus or CalculiX deck, and not TOML.
pub(crate) fn is_deck(path: &Path, text: &str) -> bool {
    let first = text.lines().map(str::trim).find(|line| !line.is_empty()).unwrap_or_default();
    if path.extension().is_some_and(|end| end.eq_ignore_ascii_case("inp")) {
        return first.starts_with('*') || !(first.starts_with(['#', '[']) || first.contains('='));
    }
    first.starts_with('*')
        && text
            .lines()
            .any(|line| line.trim_start().get(..5).is_some_and(|start| start.eq_ignore_ascii_case("*STEP")))
}

/// Translates the deck at `path` into a job that names its mesh as `mesh`.
///
/// # Errors
///
/// All that cannot be honoured, and every other fault. A line with the number 0 stands for its whole file.
pub(crate) fn import(path: &Path, mesh: &str) -> Result<ImportedJob, Vec<DeckRemark>> {
    let place = |file: Option<&str>, number| InpLine {
        file: file.map_or_else(|| path.display().to_string().into(), Into::into),
        number,
        text: String::new(),
    };
    let deck = inp::read_whole(path).map_err(|error| {
        vec![DeckRemark::new(&place(error.file(), error.line().unwrap_or(0) as usize), error.message())]
    })?;
    let SortedCards { cards, faults, passed_over } = SortedCards::new(&deck.cards);
    let mut into = Translation::new(&deck, &cards);
    if into.named(&["STEP"]).next().is_none() {
        return Err(vec![DeckRemark::new(
            &place(None, 0),
            "with no *STEP this is a mesh, not a job; `impinge new MESH` prints a job for it",
        )]);
    }
    into.faults = faults;
    translate(&mut into, mesh);
    if !into.faults.is_empty() {
        into.faults.sort();
        into.faults.dedup();
        return Err(into.faults);
    }
    let program = if into.dialect == Dialect::Abaqus { "Abaqus" } else { "CalculiX" };
    let at = |line: &InpLine| format!("{}:{}", line.file, line.number);
    let mut notes =
        Vec::from_iter(into.notes.iter().map(|note| format!("{}: {}", at(&note.line), note.message)));
    if !passed_over.is_empty() {
        let list = Vec::from_iter(
            passed_over.iter().map(|own| format!("{} (line {})", own.message, own.line.number)),
        );
        notes.push(format!("passed over, as requests for output or hints to {program}: {}", list.join(", ")));
    }
    let title = into.named(&["HEADING"]).find_map(|card| card.rows.first()).map(|row| row.line.text.trim());
    let (tables, origins) = into.job.finish(title);
    let comments =
        String::from_iter(notes.iter().map(|note| format!("# {}\n", note.replace(char::is_control, " "))));
    Ok(ImportedJob {
        text: format!("# Imported by the rules of {program}.\n{comments}{tables}"),
        origins,
        notes,
    })
}

fn translate(into: &mut Translation, mesh: &str) {
    let steps = steps::read(into);
    let sections = sections::read(into);
    let timeline = DeckTimeline::new(into, steps);
    let steps = &timeline.steps;
    let is_finite = procedures::is_finite(into, steps);
    let (is_linear, mass_factor) =
        (procedures::is_linear(into, &timeline, is_finite), procedures::mass_factor(into, steps));
    procedures::write(into, steps, is_linear);

    let temperatures = temperatures::read(into, &timeline, &sections);
    let data = MaterialData { temperature: temperatures.uniform };
    let bodies = bodies::write(into, &BodyContext { steps, data, mass_factor }, &sections);
    let result = temperatures.write(into, &bodies, &timeline);
    into.keep(result);

    // Nodes get their roles first, and those that are left over become free points where they are joined.
    let mut freedoms = DeckFreedoms::new(into, &bodies);
    rigid::write(into, &mut freedoms, &bodies);
    bolts::assign_nodes(into, &mut freedoms);
    let connectors = connectors::cards(into);
    equations::write(into, &mut freedoms, steps);
    connectors::write_springs(into, &mut freedoms, data, &connectors);
    let masses = connectors::masses(into, &mut freedoms, &connectors);

    let boundaries = boundaries::read(into, &freedoms, &timeline);
    let obstacles = tools::write(into, &mut freedoms, &timeline, &boundaries, (&bodies, &masses));
    connectors::write_masses(into, &freedoms, &masses, mass_factor);
    connectors::check_rotary_inertia(into, &freedoms, &connectors, |subject| {
        let is_free = |step: usize| {
            (3..6).any(|axis| freedoms.exists(axis) && boundaries[step].motion(subject, axis).is_none())
        };
        (0..steps.len()).any(|step| !steps[step].is_static() && is_free(step))
    });
    supports::write(into, &mut freedoms, &timeline, &boundaries);
    initial::write(into, &freedoms, &steps[0]);
    contact::write(into, steps, &obstacles);

    let forces = concentrated::read(into, &freedoms, &timeline);
    bolts::write(into, &bodies, &timeline, &boundaries, &forces);
    let mut nodal = concentrated::in_global_axes(into, &freedoms, &timeline, &forces);
    let weights =
        WeightContext { bodies: &bodies, masses: &masses, is_mass_scaled: mass_factor != 1.0, is_linear };
    let gravity =
        distributed_loads(into, &bodies, &timeline, is_finite).write(into, &weights, &timeline, &mut nodal);
    concentrated::write(into, &freedoms, &timeline, nodal);

    let geometry = toml::Value::try_from(into.geometry).ok();
    let model = into.job.table(&["model"], steps[0].card.line).set("mesh", mesh).set("imported", true);
    model.set_some("geometry", geometry.as_ref().and_then(toml::Value::as_str));
    model.set("strain", if is_finite { "finite" } else { "small" }).set_some("gravity", gravity);
}

/// Writes the loads on faces, and returns those on volumes.
fn distributed_loads<'a>(
    into: &mut Translation<'a>,
    bodies: &DeckBodies,
    timeline: &DeckTimeline,
    is_finite: bool,
) -> VolumeLoads<'a> {
    let (mut on_faces, mut on_volumes) = (FaceLoads::new(is_finite), VolumeLoads::default());
    into.each(&["DLOAD", "DSLOAD"], |into, card| {
        if into.renews(card)? {
            on_faces.renew(into.dialect, card);
            if card.name == "DLOAD" || into.dialect == Dialect::CalculiX {
                on_volumes.renew(card.step);
            }
        }
        for row in &card.rows {
            let result = match on_volumes.add(into, timeline, card, row) {
                Ok(false) => on_faces.add(into, bodies, timeline, card, row),
                done => done.map(drop),
            };
            into.keep(result);
        }
        Ok(())
    });
    on_faces.write(into, bodies, timeline);
    on_volumes
}
