//! `*CLOAD`: forces and moments on nodes.

use std::collections::BTreeMap;

use super::amplitudes::DeckTimeline;
use super::freedoms::{DeckFreedom, DeckFreedoms, Subject, grouped};
use super::job_text::{JobKeys, JobValue};
use super::names;
use super::schedule::{Course, LoadSchedule};
use super::translation::Translation;
use crate::mesh::inp::{InpLine, MeshItem};
use crate::simd::Vec3;

/// For each course in time, the force on each subject, and apart from that the moment.
pub(super) type NodalLoads = BTreeMap<(Course, NodalKind), BTreeMap<Subject, Vec3>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum NodalKind {
    Force,
    Moment,
}

pub(super) fn read(
    into: &mut Translation,
    freedoms: &DeckFreedoms,
    timeline: &DeckTimeline,
) -> LoadSchedule<DeckFreedom> {
    let mut schedule = LoadSchedule::<DeckFreedom>::new();
    into.each(&["CLOAD"], |into, card| {
        if into.renews(card)? {
            schedule.values_mut().for_each(|history| history.renew(card.step));
        }
        for row in &card.rows {
            let (degree, magnitude) = (row.freedom(1)?, row.real(2)?);
            for node in into.nodes(card, row, 0)? {
                match row.locate(freedoms.find(into, node, degree))? {
                    Some(freedom) => {
                        row.locate(freedoms.direction(into, freedom))?;
                        schedule.entry(freedom).or_default().add_load(
                            timeline,
                            into.dialect,
                            card,
                            magnitude,
                        );
                    }
                    // What the node belongs to is most likely among what has been refused.
                    None if magnitude == 0.0 || !into.faults.is_empty() => {}
                    None => {
                        return Err(row.fault(format!(
                            "node {} has no degree of freedom {} to take this load",
                            into.node_label(node),
                            degree + 1
                        )));
                    }
                }
            }
        }
        Ok(())
    });
    schedule
}

/// The loads of a `schedule` in the axes of the model, but for those that tighten bolts.
pub(super) fn in_global_axes(
    into: &Translation,
    freedoms: &DeckFreedoms,
    timeline: &DeckTimeline,
    schedule: &LoadSchedule<DeckFreedom>,
) -> NodalLoads {
    let mut loads = NodalLoads::new();
    for (&freedom, history) in
        schedule.iter().filter(|(freedom, _)| !matches!(freedom.subject, Subject::Bolt(_)))
    {
        let kind = if freedom.component < 3 { NodalKind::Force } else { NodalKind::Moment };
        let direction = freedoms.direction(into, freedom).unwrap_or_default();
        for (course, magnitude) in history.terms(timeline) {
            *loads.entry((course, kind)).or_default().entry(freedom.subject).or_default() +=
                magnitude * direction;
        }
    }
    loads
}

pub(super) fn write(
    into: &mut Translation,
    freedoms: &DeckFreedoms,
    timeline: &DeckTimeline,
    loads: NodalLoads,
) {
    let line =
        &into.named(&["CLOAD", "DLOAD"]).next().map_or_else(InpLine::default, |card| card.line.clone());
    for ((course, kind), vectors) in loads {
        let mut alike = BTreeMap::<_, Vec<_>>::new();
        for (subject, vector) in vectors.into_iter().filter(|&(subject, _)| !freedoms.is_obstacle(subject)) {
            alike.entry(<[f64; 3]>::from(vector).map(f64::to_bits)).or_default().push(subject);
        }
        let mut single = BTreeMap::new();
        for (bits, subjects) in alike
            .into_iter()
            .flat_map(|(bits, subjects)| grouped(subjects).into_iter().map(move |own| (bits, own)))
        {
            let vector = Vec3::from(bits.map(f64::from_bits));
            let nodes = Vec::from_iter(subjects.iter().filter_map(|subject| subject.node()));
            if kind == NodalKind::Force
                && !nodes.is_empty()
                && into
                    .names
                    .group("", &names::sorted(nodes.iter().map(|&node| MeshItem::Node(node))))
                    .is_none()
            {
                single.extend(nodes.into_iter().map(|node| (node, vector)));
                continue;
            }
            let (key, first) = if kind == NodalKind::Force { ("force", 0) } else { ("moment", 3) };
            let total = (0..3)
                .filter(|axis| freedoms.exists(first + axis))
                .map(|axis| course.value(timeline, vector[axis] * subjects.len() as f64));
            let group = freedoms.group(into, "turned", &subjects, line);
            into.table_on("load", &group, line)
                .1
                .set(key, JobValue::list(total))
                .set_some("stages", course.stages(timeline));
        }
        if !single.is_empty() {
            let forces = JobKeys::from_iter(
                single.into_iter().map(|(node, force)| (into.node_label(node), into.vector(force))),
            );
            let (name, keys) = into.table("load", "forces", line);
            keys.set("scale", course.value(timeline, 1.0)).set_some("stages", course.stages(timeline));
            into.job.table(&["load", &name, "nodal_forces"], line).append(forces);
        }
    }
}
