//! The loads of `*DLOAD` that act throughout elements: gravity, body forces and the centrifugal force.

use std::collections::BTreeMap;

use super::amplitudes::DeckTimeline;
use super::bodies::{DeckBodies, DeckBody};
use super::cards::{DataRow, DeckCard, DeckRemark, DeckResult};
use super::concentrated::{NodalKind, NodalLoads};
use super::connectors::DeckMass;
use super::job_text::JobValue;
use super::schedule::{Course, LoadHistory};
use super::translation::{Dialect, Translation, set_name};
use crate::mesh::inp::{DiscreteElement, InpLine, MeshItem, squeezed};
use crate::simd::Vec3;

/// A deck changes the square of a speed linearly, so a job's speed takes this many segments for each change.
const SPIN_SEGMENTS: u32 = 10;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum VolumeKind {
    /// In CalculiX it has its direction, as bits, since one in another direction is added to it.
    Gravity(Option<[u64; 3]>),
    BodyForce,
    Spin,
}

struct VolumeLoad<'a> {
    line: &'a InpLine,
    name: &'a str,
    cells: Vec<u32>,
    discrete: Vec<DiscreteElement>,
    /// Along each axis; or first, the square of a spin.
    histories: [LoadHistory; 3],
    /// A point of the axis of a spin, and its direction.
    axis: [Vec3; 2],
}

/// The loads by the name of their set, in capitals.
#[derive(Default)]
pub(super) struct VolumeLoads<'a>(BTreeMap<(String, VolumeKind), VolumeLoad<'a>>);

impl<'a> VolumeLoads<'a> {
    pub(super) fn renew(&mut self, step: usize) {
        self.0.values_mut().flat_map(|load| &mut load.histories).for_each(|history| history.renew(step));
    }

    /// Returns false for a `row` that is of another type.
    pub(super) fn add(
        &mut self,
        into: &Translation,
        timeline: &DeckTimeline,
        card: &DeckCard,
        row: &DataRow<'a>,
    ) -> DeckResult<bool> {
        let direction = |first| {
            row.vector(first)?.try_normalize(0.0).ok_or_else(|| row.fault("this load has no direction"))
        };
        let (mut axis, mut parts) = ([Vec3::zeros(); 2], vec![(0, 1.0)]);
        let kind = match squeezed(row.text(1)).as_str() {
            "GRAV" => {
                // In Abaqus a gravity of zero replaces one in any direction.
                let is_off = row.real(2)? == 0.0 && into.dialect == Dialect::Abaqus;
                let direction = <[f64; 3]>::from(if is_off { Vec3::zeros() } else { direction(3)? });
                parts = direction.into_iter().enumerate().collect();
                VolumeKind::Gravity(
                    (into.dialect == Dialect::CalculiX).then(|| direction.map(|part| (part + 0.0).to_bits())),
                )
            }
            "BX" | "BR" => VolumeKind::BodyForce,
            label @ ("BY" | "BZ") => {
                // The axis of a ring is called z.
                parts[0].0 = if label == "BZ" && into.geometry.dimension() == 3 { 2 } else { 1 };
                VolumeKind::BodyForce
            }
            "CENTRIF" => {
                axis = [row.vector(3)?, direction(6)?];
                VolumeKind::Spin
            }
            _ => return Ok(false),
        };
        let (cells, discrete) = match row.text(0) {
            "" => ((0..into.deck.element_count()).collect(), into.deck.discrete_elements().collect()),
            set => row.locate(into.deck.elements(card.scope, set))?,
        };
        let (line, name, histories) = (row.line, set_name(row.text(0), "loaded"), Default::default());
        let load = self.0.entry((squeezed(row.text(0)), kind)).or_insert(VolumeLoad {
            line,
            name,
            cells,
            discrete,
            histories,
            axis,
        });
        if load.axis != axis {
            return Err(
                card.refusal("with a CENTRIF whose axis changes", "give the new one another set's name")
            );
        }
        for (component, share) in parts {
            load.histories[component].add_load(timeline, into.dialect, card, share * row.real(2)?);
        }
        Ok(true)
    }

    /// Writes the loads on elements, and adds those on `masses` to the `nodal` ones. Returns the model's gravity, if a
    /// load can be that.
    pub(super) fn write(
        self,
        into: &mut Translation,
        context: &WeightContext,
        timeline: &DeckTimeline,
        nodal: &mut NodalLoads,
    ) -> Option<JobValue> {
        let mut gravity = None;
        for ((_, kind), load) in &self.0 {
            if *kind == VolumeKind::Spin {
                let result = load.write_spin(into, context, timeline);
                into.keep(result);
                continue;
            }
            let is_weight = *kind != VolumeKind::BodyForce;
            let masses = Vec::from_iter(context.masses.iter().filter(|mass| is_weight && load.has(mass)));
            let is_whole = masses.len() == context.masses.len()
                && context
                    .bodies
                    .list
                    .iter()
                    .flat_map(|body| &body.cells)
                    .all(|cell| load.cells.binary_search(cell).is_ok());
            for (course, vector) in load.vectors(into, timeline) {
                if is_weight
                    && is_whole
                    && course.is_always_plain(timeline)
                    && gravity.is_none()
                    && !context.is_mass_scaled
                {
                    gravity = Some(into.vector(vector));
                    continue;
                }
                for mass in &masses {
                    let forces = nodal.entry((course, NodalKind::Force)).or_default();
                    *forces.entry(mass.subject).or_default() += mass.mass * vector;
                }
                for body in &context.bodies.list {
                    let factor = if is_weight { body.density } else { Some(1.0) };
                    let result =
                        load.write_force(into, timeline, body, course, factor.map(|factor| factor * vector));
                    into.keep(result);
                }
            }
        }
        gravity
    }
}

/// What has weight.
pub(super) struct WeightContext<'a> {
    pub bodies: &'a DeckBodies,
    pub masses: &'a [DeckMass],
    pub is_mass_scaled: bool,
    /// Whether only the end of each static step is solved for.
    pub is_linear: bool,
}

impl VolumeLoad<'_> {
    fn has(&self, mass: &DeckMass) -> bool {
        self.discrete.binary_search(&mass.element).is_ok()
    }

    /// The vector that goes with each course in time.
    fn vectors(&self, into: &Translation, timeline: &DeckTimeline) -> BTreeMap<Course, Vec3> {
        let mut vectors = BTreeMap::<Course, Vec3>::new();
        for (axis, history) in self.histories.iter().enumerate().take(into.geometry.dimension()) {
            for (course, part) in history.terms(timeline) {
                vectors.entry(course).or_default()[axis] += part;
            }
        }
        vectors
    }

    /// Its elements that are in some `bodies`.
    fn elements<'b>(&self, bodies: impl IntoIterator<Item = &'b DeckBody>) -> Vec<MeshItem> {
        let cells = bodies.into_iter().flat_map(|body| &body.cells);
        cells
            .filter(|cell| self.cells.binary_search(cell).is_ok())
            .map(|&cell| MeshItem::Element(cell))
            .collect()
    }

    /// Writes the `force` per volume on its part of a `body`. There is none if that is a weight and the body has no density.
    fn write_force(
        &self,
        into: &mut Translation,
        timeline: &DeckTimeline,
        body: &DeckBody,
        course: Course,
        force: Option<Vec3>,
    ) -> DeckResult {
        let items = self.elements([body]);
        if items.is_empty() {
            return Ok(());
        }
        let lacking = || DeckRemark::new(self.line, format!("gravity needs a *DENSITY for `{}`", body.name));
        let force = force.ok_or_else(lacking)?;
        let force =
            JobValue::list((0..into.geometry.dimension()).map(|axis| course.value(timeline, force[axis])));
        let group = into.group(self.name, items, self.line);
        into.table_on("load", &group, self.line)
            .1
            .set("body_force", force)
            .set_some("stages", course.stages(timeline));
        Ok(())
    }

    fn write_spin(
        &self,
        into: &mut Translation,
        context: &WeightContext,
        timeline: &DeckTimeline,
    ) -> DeckResult {
        // A job spins just those point masses that are on the nodes of the spinning elements.
        let nodes = into.nodes_of(&self.elements(&context.bodies.list));
        let is_right = |mass: &DeckMass| {
            mass.subject.node().is_some_and(|node| nodes.binary_search(&node).is_ok() == self.has(mass))
        };
        if !context.masses.iter().all(is_right) || context.is_mass_scaled {
            let what = "CENTRIF with scaled masses, or with other point masses than those on its elements,";
            return Err(DeckRemark::new(self.line, format!("{what} cannot be honoured; use a *CLOAD")));
        }
        let Some(speed) = self.speed(timeline, context.is_linear)? else { return Ok(()) };
        let [center, axis] = [into.vector(self.axis[0]), <[f64; 3]>::from(self.axis[1]).into()];
        let spin = JobValue::table([("center", center), ("axis", axis), ("speed", speed)]);
        for is_shell in [false, true] {
            let items = self.elements(context.bodies.list.iter().filter(|body| body.is_shell == is_shell));
            if !items.is_empty() {
                let group = into.group(self.name, items, self.line);
                into.table_on("load", &group, self.line).1.set("spin", spin.clone());
            }
        }
        Ok(())
    }

    fn speed(&self, timeline: &DeckTimeline, is_linear: bool) -> DeckResult<Option<JobValue>> {
        let points = self.histories[0].polyline(timeline);
        if points.iter().any(|point| point[1] < 0.0) {
            return Err(DeckRemark::new(self.line, "the square of a speed cannot be negative"));
        }
        let is_at_once = is_linear || !timeline.steps[0].is_static();
        Ok(match self.histories[0].terms(timeline)[..] {
            [] => None,
            [(course, square)] if course.is_always_plain(timeline) && is_at_once => {
                Some(square.sqrt().into())
            }
            _ => {
                let between = points.array_windows().flat_map(|&[from, to]| {
                    let count = if from[1] == to[1] || is_linear { 1 } else { SPIN_SEGMENTS };
                    let shares = (0..count).map(move |part| f64::from(part) / f64::from(count));
                    shares.map(move |share| [0, 1].map(|i| from[i] + share * (to[i] - from[i])))
                });
                let points = between.chain(points.last().copied());
                Some(JobValue::list(points.map(|[time, square]| [time, square.max(0.0).sqrt()])))
            }
        })
    }
}
