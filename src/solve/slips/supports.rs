//! Warns of supports that jump, and of those that leave a load or an initial velocity without effect.

use crate::model::Model;
use crate::problem::Problem;
use crate::simd::{PaddedVec3, Vec3};
use crate::solve::discrete::{MotionKind, System};
use crate::solve::tolerances::setup::DISPLACEMENT_ROUND_OFF;

const AXES: [&str; 3] = ["x", "y", "z"];

/// The supports that strain an element by moving their nodes at once, by this `jump`, as a dynamic run begins.
pub(in crate::solve) fn jumps<'a>(
    system: &'a System,
    jump: &'a [PaddedVec3],
) -> impl Iterator<Item = Problem> + 'a {
    let (cells, noise) = (&system.topology.cells, DISPLACEMENT_ROUND_OFF * system.extent);
    let motions = system.dofs.prescribed.iter().enumerate().filter(|(_, motion)| !motion.is_held);
    motions.filter_map(move |(index, motion)| {
        let (name, mut own) = (motion.support.as_ref()?, system.directions_of(index));
        let (node, direction) = own.find(|&(node, direction)| jump[node].xyz().dot(&direction).abs() > noise)?;
        // The nodes that it moves are its own, and all that go with a reference point or a link.
        let is_alone = matches!(motion.kind, MotionKind::Nodes) && system.assembly.group_of(node).is_none();
        let is_own = |node: &u32| !is_alone || system.dofs.of(*node as usize).prescribed().any(|(_, own)| own == index);
        let along = |node: &u32| if is_alone { Vec3::x() * jump[*node as usize][motion.axis] } else { jump[*node as usize].xyz() };
        let deformable = (0..cells.len()).filter(|&cell| system.subdomain_of(cell).is_some() && !system.bodies[system.topology.body[cell] as usize].overview.is_rigid);
        deformable.map(|cell| cells.nodes(cell)).find(|nodes| {
            let own = nodes.iter().filter(|node| is_own(node)).map(along).find(|own| own.amax() > noise);
            own.is_some_and(|own| nodes.iter().any(|node| (along(node) - own).amax() > noise))
        })?;
        let size = jump[node].xyz().dot(&direction);
        let message = format!(
            "moves its nodes by {size:.3e} at once, since only statics ramp a plain number. That is a blow, with forces \
             that depend on the mesh; move them over time, as in `{{ smooth = [[t0, from], [t1, to]] }}`, or in a static stage"
        );
        Some(Problem::new(&["fix", name, motion.key()], message))
    })
}

/// The initial velocities and the forces that act only on nodes which a lasting support holds at rest that way.
pub(super) fn overridden(model: &Model) -> Vec<Problem> {
    let holder = |nodes: &[u32], axis: usize| {
        let mut lasting =
            model.supports.iter().filter(|support| support.stages.is_none() && !support.is_skew());
        lasting.find(|support| {
            support.displacement[axis].as_ref().is_some_and(|value| value.is_zero())
                && !nodes.is_empty()
                && nodes.iter().all(|node| support.nodes.binary_search(node).is_ok())
        })
    };
    let problem = |key: [&str; 3], nodes: &[u32], acts_along: &dyn Fn(usize) -> bool| {
        let (axis, support) =
            (0..3).filter(|&axis| acts_along(axis)).find_map(|axis| Some((axis, holder(nodes, axis)?)))?;
        let message = format!(
            "moves nothing along {}, since `fix.{}` holds all of its nodes that way",
            AXES[axis], support.name
        );
        Some(Problem::new(&key, message))
    };
    let initials = model.initials.iter().filter_map(|initial| {
        let velocity = initial.velocity?;
        problem(["initial", &initial.name, "velocity"], &initial.nodes, &|axis| velocity[axis] != 0.0)
    });
    let loads = model.loads.iter().flat_map(|load| {
        let nodes: Vec<u32> =
            load.cells.iter().flat_map(|&cell| model.mesh.cells.nodes(cell as usize)).copied().collect();
        [("traction", &load.traction), ("force", &load.force)].map(|(key, vector)| {
            problem(["load", &load.name, key], &nodes, &|axis| {
                vector.as_ref().is_some_and(|values| !values[axis].is_zero())
            })
        })
    });
    initials.chain(loads.flatten()).collect()
}
