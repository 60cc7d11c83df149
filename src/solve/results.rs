//! What a simulation tells its observers.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::contact::ContactNode;
use crate::mesh::Cells;
use crate::mesh::boundary::CellSide;
use crate::simd::PaddedVec3;

/// The solved cells: the bodies' elements, positively oriented, then the cells of meshed obstacles.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Topology {
    /// Their nodes index the arrays of a frame, in Gmsh's order.
    pub cells: Cells,
    /// The index of each cell's body, or -1 for an obstacle.
    pub body: Vec<i32>,
    /// The sides of solid cells that no other cell shares.
    pub outer: Vec<CellSide>,
    pub dimension: usize,
    /// Some material of the whole model heats.
    pub heats: bool,
    /// The middle of the undeformed bodies.
    pub origin: PaddedVec3,
}

/// The fields at one time. Nodes and cells are in the solver's order, which is the same in every frame.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Frame {
    /// The simulated time.
    pub time: f64,
    /// Deformed position of each node.
    pub position: Vec<[f64; 3]>,
    /// Displacement of each node.
    pub displacement: Vec<[f64; 3]>,
    /// Velocity of each node.
    pub velocity: Vec<[f64; 3]>,
    /// The nodes that carry contact force or have wear, ascending; all others have zeros.
    pub contact: Vec<ContactNode>,
    /// Cauchy stress of each cell: xx, yy, zz, xy, yz, xz.
    pub stress: Vec<[f64; 6]>,
    /// Equivalent plastic strain of each cell.
    pub plastic_strain: Vec<f64>,
    /// Temperature of each cell; empty unless a material heats.
    pub temperature: Vec<f64>,
    pub(crate) topology: Arc<Topology>,
}

impl Frame {
    /// Von Mises stress of each cell.
    pub fn von_mises(&self) -> impl Iterator<Item = f64> + '_ {
        self.stress.iter().map(von_mises)
    }
}

pub(crate) fn von_mises(s: &[f64; 6]) -> f64 {
    let normal = (s[0] - s[1]).powi(2) + (s[1] - s[2]).powi(2) + (s[2] - s[0]).powi(2);
    (0.5 * normal + 3.0 * (s[3] * s[3] + s[4] * s[4] + s[5] * s[5])).sqrt()
}

/// What is known before the first step.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Overview {
    pub nodes: usize,
    pub elements: usize,
    pub bodies: Vec<BodyOverview>,
    /// The stability limit of the central difference scheme, before the Courant factor.
    pub stable_step: f64,
    /// The first step, and the number of such steps to the end.
    pub time_step: f64,
    pub steps: u64,
    pub gaps: Vec<Gap>,
}

/// A contact's name and its smallest gap (negative for an overlap) with its place; `None` if the sides are
/// further apart than about an element.
pub(crate) type Gap = (String, Option<(f64, [f64; 3])>);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct BodyOverview {
    pub name: String,
    pub elements: usize,
    /// Without `added_mass`.
    pub mass: f64,
    /// From mass scaling.
    pub added_mass: f64,
    pub stable_step: f64,
}

/// Where a run stands.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Progress {
    /// Steps taken.
    pub step: u64,
    /// The simulated time.
    pub time: f64,
    /// The length of the last step.
    pub time_step: f64,
    /// The energy error of the last history row.
    pub energy_error: f64,
    /// Newton iterations of the last step; 0 in explicit runs.
    pub iterations: u32,
    /// Contact constraints that carry force.
    pub active: usize,
}

/// Wall seconds spent stepping.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Timings {
    pub elements: f64,
    pub contact: f64,
    pub linear_solver: f64,
}

/// Why a run cannot go on. The simulation still holds its last good state.
#[derive(Clone, Debug, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum SolveError {
    /// An element has no volume left.
    #[error(
        "{element} turned inside out at time {time:.6e}. Look there in the last frame: refine or reshape the mesh, or check the loads, units and supports"
    )]
    Inverted {
        /// Its number in the mesh file, its body and its place.
        element: String,
        /// The time of the step that failed.
        time: f64,
    },
    /// A stress or a position is infinite or not a number.
    #[error(
        "the state of {element} is not a number at time {time:.6e}. Check the material constants, loads and units"
    )]
    NotANumber {
        /// Its number in the mesh file, its body and its place.
        element: String,
        /// The time of the step that failed.
        time: f64,
    },
    /// An element is crushed so flat that the run would not end.
    #[error(
        "the stable step collapsed to {step:.3e} at time {time:.6e}, because {element} is crushed flat. Look there in the last frame: is it squeezed with nowhere to go?"
    )]
    Collapsed {
        /// Its number in the mesh file, its body and its place.
        element: String,
        /// The time of the step that failed.
        time: f64,
        /// The stable step.
        step: f64,
    },
    /// Newton's method failed even on a much shorter step.
    #[error(
        "no equilibrium was found after time {time:.6e}, even with a step of {step:.3e}: {reason}. Look at the last frame for a collapse, a snap-through or a body that slides away"
    )]
    NoConvergence {
        /// The last time reached.
        time: f64,
        /// The shortest step tried.
        step: f64,
        /// How that attempt failed.
        reason: String,
    },
    /// Nothing resists the load on a body in a static solve.
    #[error(
        "body `{body}` is free to move under its load at time {time:.6e}: no support, contact or friction stops it. Add a [fix] or a [contact], or use a dynamic scheme"
    )]
    FreeBody {
        /// Its name.
        body: String,
        /// The time of the step that failed.
        time: f64,
    },
}
