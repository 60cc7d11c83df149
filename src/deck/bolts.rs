//! `*PRE-TENSION SECTION`: a bolt, which the force on a node of its own tightens, and a support on that node locks.

use std::collections::BTreeSet;

use super::amplitudes::DeckTimeline;
use super::bodies::DeckBodies;
use super::boundaries::StepBoundaries;
use super::cards::{DeckCard, DeckResult};
use super::freedoms::{DeckFreedom, DeckFreedoms, Subject};
use super::job_text::JobValue;
use super::motions::StepMotion;
use super::schedule::LoadSchedule;
use super::steps;
use super::translation::{Dialect, Translation};
use crate::mesh::inp::MeshItem;
use crate::simd::Vec3;

pub(super) fn assign_nodes(into: &mut Translation, freedoms: &mut DeckFreedoms) {
    into.each(&["PRE-TENSION SECTION"], |into, card| {
        let node = into.single_node(card, "NODE")?;
        if !freedoms.is_spare(node) {
            return Err(card.fault("its NODE must be used for nothing else"));
        }
        freedoms.assign(node, Subject::Bolt(card.index), 0..1);
        Ok(())
    });
}

pub(super) fn write(
    into: &mut Translation,
    bodies: &DeckBodies,
    timeline: &DeckTimeline,
    boundaries: &[StepBoundaries],
    forces: &LoadSchedule<DeckFreedom>,
) {
    into.each(&["PRE-TENSION SECTION"], |into, card| {
        let subject = Subject::Bolt(card.index);
        // A bolt that is not locked carries the force on its node, which may be none.
        let mut loaded = Vec::new();
        for (step, own) in boundaries.iter().enumerate() {
            match own.motion(subject, 0) {
                None => loaded.push(step),
                Some((StepMotion::Hold, _)) => {}
                Some((StepMotion::To(0.0), _)) if loaded.is_empty() => {}
                Some(_) => {
                    return Err(card.refusal(
                        "with a prescribed change of length",
                        "tighten it by a *CLOAD, and lock it by *BOUNDARY, FIXED",
                    ));
                }
            }
        }
        let (cells, point, axis, sign) = cut(into, bodies, card)?;
        let Some(&first) = loaded.first() else { return Ok(()) };
        let history =
            forces.get(&DeckFreedom { subject, component: 0, axes: None }).cloned().unwrap_or_default();
        let preload = match history.terms(timeline)[..] {
            [(course, force)] if loaded == [first] && course.is_plain_in(first) => (sign * force).into(),
            _ => JobValue::list(
                history.polyline(timeline).into_iter().map(|[time, force]| [time, sign * force]),
            ),
        };
        let surface = card.required("SURFACE")?;
        let group =
            into.group(&format!("{surface}_shank"), cells.into_iter().map(MeshItem::Element), card.line);
        let [point, axis] = [point, axis].map(|vector| into.vector(vector));
        let keys = into.table("bolt", &format!("{surface}_bolt"), card.line).1.set("group", &group.qualified);
        keys.set("point", point)
            .set("axis", axis)
            .set("preload", preload)
            .set_some("stages", steps::stages(&timeline.steps, loaded));
        Ok(())
    });
}

/// The elements on both sides of the section, a point of it, the axis, and the tension for a unit force.
fn cut(into: &Translation, bodies: &DeckBodies, card: &DeckCard) -> DeckResult<(Vec<u32>, Vec3, Vec3, f64)> {
    let (cells, items) =
        (&into.deck.mesh.cells, card.locate(into.surface(card, card.required("SURFACE")?, false))?);
    let center =
        |nodes: &[u32]| nodes.iter().map(|&node| into.place(node)).sum::<Vec3>() / nodes.len() as f64;
    let (mut outward, mut owners) = (Vec3::zeros(), Vec::new());
    for &(item, _) in &items {
        let MeshItem::Side(side) = item else {
            return Err(card.fault("its surface must be of the faces of solids"));
        };
        let (kind, nodes) = side.face(cells);
        let corner = |index: usize| into.place(nodes[index % kind.linear().node_count()]);
        let normal = match kind.dimension() {
            2 => (corner(2) - corner(0)).cross(&(corner(3) - corner(1))),
            1 => (corner(1) - corner(0)).cross(&Vec3::z()),
            _ => Vec3::x(),
        };
        owners.push(center(cells.nodes(side.cell as usize)));
        outward += normal * normal.dot(&(center(&nodes) - owners[owners.len() - 1])).signum();
    }
    let nodes = into.nodes_of(&Vec::from_iter(items.iter().map(|own| own.0)));
    let given =
        card.rows.first().map(|row| row.vector(0)).transpose()?.filter(|given| *given != Vec3::zeros());
    let (point, axis) = (center(&nodes), given.unwrap_or(outward).try_normalize(0.0).unwrap_or_default());
    let side = axis.dot(&outward).signum();
    if owners.iter().any(|owner| side * axis.dot(&(point - owner)) <= 0.0) {
        return Err(
            card.refusal("whose surface is not a plane across its direction", "cut the shank in one plane")
        );
    }
    let nodes = BTreeSet::from_iter(nodes);
    let touches = |&cell: &u32| {
        bodies.of(cell).is_some() && cells.nodes(cell as usize).iter().any(|node| nodes.contains(node))
    };
    // In CalculiX a force along a direction that points into the surface's elements compresses the bolt.
    let sign = if into.dialect == Dialect::CalculiX { side } else { 1.0 };
    Ok(((0..into.deck.element_count()).filter(touches).collect(), point, axis, sign))
}
