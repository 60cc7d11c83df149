//! Ties the ties and relaxes the springs, in the state in which they begin to act.

use super::shell_tying::{self, TiedMesh};
use super::system::System;
use super::tying::{self, TieOverview};
use crate::problem::Problem;
use crate::solve::assembly::AssemblyState;
use crate::solve::tolerances::assembly::MOST_BRIDGED_SHARE;

/// What the new ties have found.
#[derive(Default)]
pub(in crate::solve) struct JoinedTies {
    pub overviews: Vec<TieOverview>,
    pub errors: Vec<Problem>,
    pub warnings: Vec<Problem>,
}

/// Joins the parts at the present positions, but for those whose state is `carried` over from an earlier stage.
pub(in crate::solve) fn join(system: &mut System, carried: AssemblyState) -> JoinedTies {
    let (mut joined, parts) = (JoinedTies::default(), &mut system.assembly.parts);
    parts.springs.iter_mut().for_each(|spring| spring.relax(&system.position, &system.reference));
    for tie in parts.ties.iter_mut().filter(|tie| !carried.has_tie(&tie.name)) {
        let cells = &system.topology.cells;
        joined.overviews.push(if tie.shell_nodes.iter().all(Vec::is_empty) {
            tying::find_points(tie, cells, &system.position, system.geometry)
        } else {
            shell_tying::find_points(
                tie,
                TiedMesh {
                    cells,
                    positions: [&system.position, &system.reference],
                    lever: system.rotations.lever,
                },
            )
        });
    }
    for TieOverview { name, points, missed, bridged_share, .. } in &joined.overviews {
        if *bridged_share > MOST_BRIDGED_SHARE {
            let message = format!(
                "the gap or overlap that it bridges is {:.0}% of an element's depth, and the stress in the elements on one side \
                 is off by as much; close it in the mesh, or with `adjust = true`",
                100.0 * bridged_share
            );
            joined.warnings.push(Problem::new(&["tie", name], message));
        }
        if *points == 0 {
            let message = "finds nothing to tie: no faces of its sides oppose each other within the `tolerance`, which by \
                           default is 15% of a face. Check the sides, or raise it";
            joined.errors.push(Problem::new(&["tie", name], message));
        } else if let Some(([count, all], node)) = *missed {
            let message = format!(
                "{count} of the {all} nodes of a side are not tied, such as node {} at {}: the other side is not there, or \
                 is further off than the `tolerance`",
                system.topology.node_labels[node as usize],
                system.show(system.position[node as usize].xyz())
            );
            joined.warnings.push(Problem::new(&["tie", name], message));
        }
    }
    system.import_assembly(carried);
    joined
}
