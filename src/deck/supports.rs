//! Turns the prescribed freedoms of all steps into as few supports as the deck's sets allow.

use std::collections::{BTreeMap, BTreeSet};

use super::amplitudes::DeckTimeline;
use super::boundaries::StepBoundaries;
use super::cards::DeckRemark;
use super::equations;
use super::freedoms::{COMPONENT_KEYS, DeckFreedom, DeckFreedoms, PointRole, Subject, grouped};
use super::job_text::{JobKeys, JobValue};
use super::motions::{StepMotion, whole_path};
use super::steps;
use super::translation::Translation;
use crate::mesh::inp::InpLine;
use crate::model::LocalAxes;

const VELOCITY_KEYS: [&str; 3] = ["vx", "vy", "vz"];

/// One key of a support.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct SupportKey {
    axes: Option<usize>,
    component: usize,
    is_velocity: bool,
    value: JobValue,
}

/// Where some subjects were first prescribed together, and the name of their set.
type SupportOrigin<'a> = (&'a InpLine, &'a str);

pub(super) fn write<'a>(
    into: &mut Translation,
    freedoms: &mut DeckFreedoms,
    timeline: &DeckTimeline,
    boundaries: &[StepBoundaries<'a>],
) {
    let mut acting = BTreeMap::<(Vec<Subject>, SupportKey), (SupportOrigin, Vec<usize>)>::new();
    for (step, now) in boundaries.iter().enumerate() {
        for (key, subjects) in keys(into, freedoms, timeline, boundaries, step) {
            for (subjects, origin) in cover(now, &key, &subjects) {
                acting.entry((subjects, key.clone())).or_insert((origin, Vec::new())).1.push(step);
            }
        }
    }
    let mut tables = BTreeMap::<_, (SupportOrigin, JobKeys)>::new();
    for ((subjects, key), (origin, steps)) in acting {
        if key.component >= 3 && key.axes.is_some() {
            let result = hold_local_rotation(
                into,
                freedoms,
                (&subjects, &key),
                origin.0,
                steps::stages(&timeline.steps, steps),
            );
            into.keep(result.map_err(|message| DeckRemark::new(origin.0, message)));
            continue;
        }
        let name = if key.is_velocity { VELOCITY_KEYS[key.component] } else { COMPONENT_KEYS[key.component] };
        tables
            .entry((subjects, key.axes, steps))
            .or_insert((origin, JobKeys::default()))
            .1
            .set(name, key.value);
    }
    let mut tables = Vec::from_iter(tables);
    tables.sort_by_key(|(_, (origin, _))| origin.0);
    for ((subjects, axes, steps), ((line, hint), mut keys)) in tables {
        match axes.map(|axes| freedoms.axes[axes]) {
            Some(LocalAxes::Rectangular([x, y, _])) => keys.set("axes", [into.vector(x), into.vector(y)]),
            Some(LocalAxes::Cylindrical { center, axis }) => keys.set(
                "cylinder",
                JobValue::table([("center", into.vector(center)), ("axis", <[f64; 3]>::from(axis).into())]),
            ),
            None => &mut keys,
        };
        let group = freedoms.group(into, hint, &subjects, line);
        into.table_on("fix", &group, line)
            .1
            .append(keys)
            .set_some("stages", steps::stages(&timeline.steps, steps));
    }
    hold_idle_directions(into, freedoms, boundaries);
}

/// The subjects that have each key in a `step`, with their lines.
fn keys<'a>(
    into: &mut Translation,
    freedoms: &DeckFreedoms,
    timeline: &DeckTimeline,
    boundaries: &[StepBoundaries<'a>],
    step: usize,
) -> BTreeMap<SupportKey, BTreeMap<Subject, &'a InpLine>> {
    let (now, mut keys, mut values) =
        (&boundaries[step], BTreeMap::<_, BTreeMap<_, _>>::new(), BTreeMap::new());
    for (&DeckFreedom { subject, component, axes }, prescribed) in &now.motions {
        if matches!(subject, Subject::Bolt(_)) || freedoms.is_obstacle(subject) {
            continue;
        }
        // What is held in all three directions is so in any axes.
        let mut three = (component / 3 * 3..).take(3).filter(|&other| freedoms.exists(other));
        let is_held = |other| {
            now.motion(subject, other)
                .is_some_and(|(motion, _)| motion.is_still() && *motion == *prescribed.motion)
        };
        let (axes, mut is_velocity) = (axes.filter(|_| !three.all(is_held)), prescribed.motion.is_velocity());
        let mut value: JobValue = values
            .entry(std::rc::Rc::as_ptr(&prescribed.motion))
            .or_insert_with(|| JobValue::from(&*prescribed.motion))
            .clone();
        if is_velocity && component >= 3 {
            // A job gives a rotation only as an angle.
            let motions = boundaries[..=step].iter().map(|own| Some(own.motion(subject, component)?.0));
            let Some(motions) = motions.collect::<Option<Vec<_>>>() else {
                let message = "an angular velocity after a free rotation cannot be honoured; \
                               prescribe it from the first step on";
                into.faults.push(DeckRemark::new(prescribed.line, message));
                continue;
            };
            (is_velocity, value) = (false, whole_path(timeline, &motions).unwrap_or(0.0.into()));
        }
        keys.entry(SupportKey { axes, component, is_velocity, value })
            .or_default()
            .insert(subject, prescribed.line);
    }
    keys
}

/// The `subjects` with one `key` in lists: first the whole sets that the deck has named for it, and then the rest.
fn cover<'a>(
    now: &StepBoundaries<'a>,
    key: &SupportKey,
    subjects: &BTreeMap<Subject, &'a InpLine>,
) -> Vec<(Vec<Subject>, SupportOrigin<'a>)> {
    let (mut lists, mut covered) = (Vec::new(), BTreeSet::new());
    for set in &now.sets {
        let own = BTreeSet::from_iter(
            set.freedoms
                .iter()
                .filter(|freedom| freedom.component == key.component)
                .map(|freedom| freedom.subject),
        );
        if own.iter().all(|subject| subjects.contains_key(subject)) && !own.is_subset(&covered) {
            lists.extend(grouped(own.iter().copied()).into_iter().map(|list| (list, set.name)));
            covered.extend(own);
        }
    }
    let rest = subjects.keys().filter(|subject| !covered.contains(subject)).copied();
    lists.extend(grouped(rest).into_iter().map(|list| (list, "supported")));
    lists.sort();
    lists.dedup_by(|later, earlier| later.0 == earlier.0);
    lists
        .into_iter()
        .map(|(list, name)| (subjects[&list[0]], name, list))
        .map(|(line, name, list)| (list, (line, name)))
        .collect()
}

/// A support has local axes only for displacements, so equations hold a rotation about one.
fn hold_local_rotation(
    into: &mut Translation,
    freedoms: &mut DeckFreedoms,
    (subjects, key): (&[Subject], &SupportKey),
    line: &InpLine,
    stages: Option<JobValue>,
) -> Result<(), String> {
    if ![StepMotion::Hold, StepMotion::To(0.0)].iter().any(|still| key.value == still.into()) {
        return Err("a turn about an axis of a *TRANSFORM cannot be honoured; use the model's axes".into());
    }
    subjects.iter().try_for_each(|&subject| {
        let freedom = DeckFreedom { subject, component: key.component, axes: key.axes };
        equations::write_one(into, freedoms, line, &[(freedom, 1.0)], stages.clone())
    })
}

/// A node on no element has only the freedoms that its springs and equations use. A job's point has all of them.
fn hold_idle_directions(into: &mut Translation, freedoms: &DeckFreedoms, boundaries: &[StepBoundaries]) {
    for (index, point) in
        freedoms.points.iter().enumerate().filter(|(_, point)| matches!(point.role, PointRole::Free))
    {
        let is_prescribed =
            |axis| boundaries.iter().any(|own| own.motion(Subject::Point(index), axis).is_some());
        let idle =
            (0..into.geometry.dimension()).filter(|&axis| !point.is_joined[axis] && !is_prescribed(axis));
        let keys = JobKeys::from_iter(idle.map(|axis| (COMPONENT_KEYS[axis].to_owned(), 0.0.into())));
        if keys != JobKeys::default() {
            let group = freedoms.group(into, "", &[Subject::Point(index)], &point.line);
            into.table_on("fix", &group, &point.line).1.append(keys);
        }
    }
}
