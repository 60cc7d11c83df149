//! Rigid bodies of rigid elements. One whose whole motion is prescribed becomes an obstacle, and any other a rigid shell.

use std::collections::HashMap;

use super::amplitudes::DeckTimeline;
use super::bodies::DeckBodies;
use super::boundaries::StepBoundaries;
use super::cards::DeckRemark;
use super::connectors::DeckMass;
use super::freedoms::{DeckFreedoms, PointRole, Subject};
use super::job_text::{JobKeys, JobValue};
use super::motions::whole_path;
use super::translation::Translation;
use crate::mesh::inp::MeshItem;
use crate::simd::Vec3;

/// Rigid elements have no thickness. A shell for them has this share of their size, which is too little to be felt.
const THICKNESS: f64 = 1e-4;
/// They have no mass either, so the shell has this share of the mass on its reference node.
const MASS_SHARE: f64 = 1e-6;

/// The name of the obstacle that each rigid element has become a part of, if it has.
pub(super) type ObstacleNames = HashMap<u32, String>;

pub(super) fn write(
    into: &mut Translation,
    freedoms: &mut DeckFreedoms,
    timeline: &DeckTimeline,
    boundaries: &[StepBoundaries],
    (bodies, masses): (&DeckBodies, &[DeckMass]),
) -> ObstacleNames {
    let mut obstacles = ObstacleNames::new();
    for index in 0..freedoms.points.len() {
        let point = &freedoms.points[index];
        let PointRole::Tool(cells) = &point.role else { continue };
        let group = into.group(
            &format!("{}_faces", point.name),
            cells.iter().map(|&cell| MeshItem::Element(cell)),
            &point.line,
        );
        if let Some(keys) = obstacle_motion(into, freedoms, timeline, boundaries, index) {
            into.job
                .table(&["obstacle", &point.name], &point.line)
                .set("shape", "mesh")
                .set("group", &group.qualified)
                .append(keys);
            obstacles.extend(cells.iter().map(|&cell| (cell, point.name.clone())));
            freedoms.points[index].role = PointRole::Obstacle;
        } else if into.geometry.dimension() < 3 {
            let message = "rigid elements in 2D cannot be honoured unless their whole motion is prescribed; \
                           mesh the part as a solid";
            into.faults.push(DeckRemark::new(&point.line, message));
        } else {
            let area: f64 = cells.iter().map(|&cell| into.area_vector(cell).norm()).sum();
            let thickness = THICKNESS * (area / cells.len() as f64).sqrt();
            let mass: f64 = masses
                .iter()
                .filter(|mass| mass.subject == Subject::Point(index))
                .map(|mass| mass.mass)
                .sum();
            let of_bodies = bodies.list.iter().filter_map(|body| body.density).reduce(f64::min);
            let density = if mass > 0.0 { Some(MASS_SHARE * mass / (area * thickness)) } else { of_bodies };
            let (young, center) =
                (if bodies.stiffest > 0.0 { bodies.stiffest } else { 1.0 }, into.vector(point.place));
            into.job
                .table(&["material", &point.name], &point.line)
                .set("young", young)
                .set("poisson", 0.0)
                .set_some("density", density);
            let keys = into
                .job
                .table(&["body", &point.name], &point.line)
                .set("group", &group.qualified)
                .set("material", &point.name);
            keys.set("shell", true).set("thickness", thickness).set("rigid", true).set("center", center);
        }
    }
    obstacles
}

/// The keys that move the point with this `index` as an obstacle, if it is one.
fn obstacle_motion(
    into: &Translation,
    freedoms: &DeckFreedoms,
    timeline: &DeckTimeline,
    boundaries: &[StepBoundaries],
    index: usize,
) -> Option<JobKeys> {
    let (point, mut paths) = (&freedoms.points[index], Vec::new());
    for component in 0..6 {
        let motions = boundaries.iter().filter(|_| freedoms.exists(component)).map(|own| {
            own.motion(Subject::Point(index), component)
                .filter(|(motion, axes)| axes.is_none() || motion.is_still())
                .map(|found| found.0)
        });
        paths.push(whole_path(timeline, &motions.collect::<Option<Vec<_>>>()?));
    }
    let (mut keys, mut turns) =
        (JobKeys::default(), (0..3).filter_map(|axis| Some((axis, paths[3 + axis].clone()?))));
    if paths[..3].iter().any(Option::is_some) {
        keys.set(
            "displacement",
            JobValue::list(
                paths[..into.geometry.dimension()].iter().map(|path| path.clone().unwrap_or(0.0.into())),
            ),
        );
    }
    if let Some((axis, angle)) = turns.next() {
        let axis = <[f64; 3]>::from(Vec3::ith(axis, 1.0));
        keys.set(
            "rotation",
            JobValue::table([("center", into.vector(point.place)), ("axis", axis.into()), ("angle", angle)]),
        );
    }
    (turns.next().is_none() && point.is_joined == [false; 3]).then_some(keys)
}
