//! The numbers of the time schemes that can change an answer, each with its reason. Those of contact and of the
//! elements stand in their own folders.

mod implicit;

pub(super) use implicit::*;

/// Comparing times.
pub(super) mod time {
    /// A time within this share of the end time is the end; the sum of the steps has about that round-off.
    pub(crate) const END_ROUND_OFF: f64 = 1e-13;
    /// A time within this share of an interval below one of its multiples has reached that multiple.
    pub(crate) const SAME_MULTIPLE: f64 = 1e-9;
    /// The relative round-off of a time over an interval, which outgrows [`SAME_MULTIPLE`] in long runs.
    pub(crate) const QUOTIENT_ROUND_OFF: f64 = 1e-14;
    /// A remainder below this share of a step is added to the steps before it, instead of being a step of its own.
    pub(crate) const LEAST_REMAINDER: f64 = 1e-6;
    /// The initial speed of a prescribed motion is its mean over this share of the run or the stage. It is at least
    /// the second share of the time before, whose rounding would else swallow it.
    pub(crate) const INITIAL_SPEED_INTERVAL: [f64; 2] = [1e-9, 1e-12];

    // A step that stops short of a multiple by round-off must not leave a step of that length.
    const _: () = assert!(SAME_MULTIPLE < LEAST_REMAINDER);
}

/// Setting up the discrete model.
pub(super) mod setup {
    /// A node of an axisymmetric model within this share of the largest radius is on the axis.
    pub(crate) const ON_AXIS: f64 = 1e-9;
    /// An initial displacement is applied in this many increments, since the laws are in rate form.
    pub(crate) const PRELOAD_INCREMENTS: u32 = 32;
    /// A node within this share of the model's size is where its support puts it; its steps add up to that round-off.
    pub(crate) const DISPLACEMENT_ROUND_OFF: f64 = 1e-11;
    /// Supports stop a rigid motion if its eigenvalue in their Gram matrix exceeds this share of the trace.
    pub(crate) const RIGID_MODE: f64 = 1e-12;
    /// Stresses are not extrapolated along a direction in which the variance of their samples is below this share of
    /// the elements' own. Two layers of elements give 0.25, and one gives next to 0.
    pub(crate) const LEAST_SAMPLE_SPREAD: f64 = 0.02;
    /// A node is on a single layer if more than this share of half an element is left without extrapolation.
    pub(crate) const UNRESOLVED_STEP: f64 = 0.5;
}

/// When the overlap of contacts is audited, and what the energy error is measured against.
pub(super) mod audit {
    /// The fewest and the most explicit steps between two audits. Between these, the interval grows with the steps
    /// taken and with the elements, by one step for each [`INTERVAL_DIVISOR`] of either. So a short run is audited
    /// often, and a long or a large one spends a few percent of its time on audits.
    pub(crate) const INTERVALS: [u64; 2] = [32, 1024];
    pub(crate) const INTERVAL_DIVISOR: u64 = 8;
    /// Constraints that overlap by this share of a small face call for an audit, whenever they have got deeper.
    pub(crate) const NOTABLE_OVERLAP: f64 = 0.01;
    /// One overlap is deeper than another if it is so by this factor.
    pub(crate) const DEEPER: f64 = 1.1;
    /// Constraints overrate an overlap if they show this multiple of the audit's. The audit can underrate one by half.
    pub(crate) const OVERRATED: f64 = 2.0;
    /// Bodies of modulus E and volume V that move by u in a model of size L have energies of round-off below this
    /// share of E V u / L, even if nothing strains them.
    pub(crate) const ENERGY_ROUND_OFF: f64 = 1e-11;
    /// A body that expands freely is left with less than this share of the energy that it would have if it were held.
    pub(crate) const THERMAL_ROUND_OFF: f64 = 1e-3;
    /// The kinetic energy of central differences, m v_old . v_new / 2, can be below zero by (omega dt / 2)^2 of the
    /// strain energy. It reaches this share only in a mode that is unstable or nearly so.
    pub(crate) const STABLE_KINETIC_DEFICIT: f64 = 0.93;
}

/// The step of the central difference scheme.
pub(super) mod explicit {
    /// A step or a mass ratio within this share above its stability limit is at the limit.
    pub(crate) const LIMIT_ROUND_OFF: f64 = 1e-9;
    /// The step is set this share below a limit that it meets, so that it need not change again at once.
    pub(crate) const STEP_MARGIN: f64 = 0.005;
    /// The step rises only if the limit has stayed this share above it, which leaves a gain after the margin.
    pub(crate) const LEAST_STEP_GAIN: f64 = 3.0 * STEP_MARGIN;
    /// The limit must stay that high for this many steps, which span many periods of the highest modes.
    pub(crate) const STEPS_BEFORE_GAIN: u32 = 200;
    /// A stable step below this share of the first one ends the run, which would take too long to finish.
    pub(crate) const COLLAPSED_STEP: f64 = 1e-4;
    /// The share of its length that an impact may take from an element of foam, or with an equation of state, in one
    /// step. At 0.3 the stiffening within that step already gives an energy error of 5%.
    pub(crate) const LARGEST_COMPACTION: f64 = 0.15;
    /// The frequency of penalty springs is bounded anew after this many steps. A bound in every step would add a pass
    /// over all constraints.
    pub(crate) const SPRING_RECHECK_STEPS: u64 = 16;
    /// That frequency is also bounded anew once the number of springs has grown by one part in this many.
    pub(crate) const SPRING_RECHECK_GROWTH: usize = 8;
    /// With `multirate`, the first step of subdomain i is shortened by the share `STAGGER_SPREAD` times
    /// frac(i `STAGGER_RATIO`). The multiples of the golden ratio keep any two subdomains apart.
    pub(crate) const STAGGER_RATIO: f64 = 0.618;
    pub(crate) const STAGGER_SPREAD: f64 = 0.9;
    /// Between subdomains, the weight of v_old beside v_new in the rate of a gap. At 1 the coupling is passive by
    /// construction, but v_old = -v_new is free to ring. Below about 0.4 a light body gains energy.
    pub(crate) const OLD_VELOCITY_WEIGHT: f64 = 0.65;
    /// The share of the longer step for which that rate must keep the gap open. Below about 0.1 a heavy body on a light
    /// one gains energy, and at 1 an impact loses three times as much as with one step.
    pub(crate) const LOOKAHEAD_SHARE: f64 = 0.25;
}

/// The estimate of the highest frequency, and mass scaling.
pub(super) mod frequency {
    /// The iterations of Lanczos's method. Their number, not the mesh's size, sets how near it comes: to about 1%.
    pub(crate) const LANCZOS_ITERATIONS: usize = 20;
    /// The factor on the omega^2 that it finds from below.
    pub(crate) const LANCZOS_MARGIN: f64 = 1.05;
    /// It has found every mode once a new vector is this small beside the first Rayleigh quotient.
    pub(crate) const LANCZOS_BREAKDOWN: f64 = 1e-4;
    /// The largest displacement in its differences of the forces, over the largest coordinate. That leaves seven
    /// digits, and is small beside the thinnest elements.
    pub(crate) const TRIAL_DISPLACEMENT: f64 = 1e-9;
    /// A calibration takes about as long as this many steps.
    pub(crate) const CALIBRATION_COST: f64 = 2.0 * LANCZOS_ITERATIONS as f64;
    /// After this many steps there is one, even if it promises no longer step.
    pub(crate) const CALIBRATION_INTERVAL: u64 = 2000;
    /// That one is left out if no nodal bound that matters has changed by more than this share.
    pub(crate) const UNCHANGED_BOUND: f64 = 0.02;
    /// The nodal bounds are reviewed once the elements' limit has fallen by this share. That is the most that the step
    /// loses by the caution of the elements.
    pub(crate) const REVIEW_FALL: f64 = 0.04;
    /// They are also reviewed after this many steps, since they may have fallen. A review takes about two steps.
    pub(crate) const REVIEW_INTERVAL: u64 = 200;
    /// Mass scaling holds a step of at most this share of the limit, which leaves room for the fall before a review.
    pub(crate) const GREATEST_HELD_COURANT: f64 = 1.0 - 1.5 * REVIEW_FALL;
    /// The step of mass scaling is taken as it is, unless the mesh allows one that is longer by this factor.
    pub(crate) const HELD_STEP_RANGE: f64 = 1.1;
    /// The first cut of the nodal bounds takes them to at most this share of the highest.
    pub(crate) const FIRST_SCALING_RATIO: f64 = 0.98;
    /// Mass scaling makes room for penalty springs that take up to this share of the omega^2 that it holds, which at
    /// most doubles a mass. Stiffer ones shorten the step, since mass all over the mesh is no remedy for them.
    pub(crate) const GREATEST_SPRING_SHARE: f64 = 0.5;
}

/// Rigid bodies, couplings, ties and bolts.
pub(super) mod assembly {
    /// The nodes of a rigid body keep this share of their lumped mass. A load on them then arrives as momentum, as on any
    /// other node, and the inertia stays exact to as many digits.
    pub(crate) const RIGID_NODE_MASS: f64 = 1e-14;
    /// The nodes of a reference point have this share of the mass that goes with it. It lets nodes on a line turn about
    /// that line without making their inertia singular.
    pub(crate) const RIGID_POINT_MASS: f64 = 1e-10;
    /// A point also gets this share of the rotary inertia of the shells that it clamps. On a straight edge its group
    /// would else have none about that line, and the links' impulses would be lost in round-off.
    pub(crate) const CLAMPING_POINT_INERTIA: f64 = 0.01;
    /// The same for a distributing coupling or a bolt. Its links cancel the velocity that a load gives so small a mass,
    /// which costs as many digits.
    pub(crate) const LINKED_POINT_MASS: f64 = 1e-7;
    /// Nodes whose least moment of inertia is below this share of the largest lie on a line.
    pub(crate) const COLLINEAR: f64 = 1e-8;
    /// The spin of a finite turn is iterated until it changes by this share, at most this often. Each iteration gains the
    /// factor of the angle in a step.
    pub(crate) const SPIN_TOLERANCE: f64 = 1e-15;
    pub(crate) const SPIN_ITERATIONS: usize = 40;
    /// An explicit step turns nothing by more than this angle, whose square is about ten times its relative error.
    pub(crate) const LARGEST_TURN: f64 = 0.1;
    /// Without elements to set it, the automatic step takes this angle of the fastest spring's cycle. The period is then
    /// right to 0.01%.
    pub(crate) const SPRING_PHASE: f64 = 0.05;

    /// Links hold if their rates are below this share of the speeds of their nodes.
    pub(crate) const LINK_TOLERANCE: f64 = 1e-9;
    /// They contradict each other if this share is left after this many solves, each of at most so many iterations.
    pub(crate) const CONTRADICTION: f64 = 1e-4;
    pub(crate) const LINK_SOLVES: usize = 8;
    pub(crate) const LINK_ITERATIONS: usize = 100;
    /// The share of its diagonal that is added to the links' matrix, which is singular where some are redundant.
    pub(crate) const LINK_SHIFT: f64 = 1e-12;
    /// The round-off of a gap, over the size of the model.
    pub(crate) const GAP_ROUND_OFF: f64 = 1e-15;
    /// In Newton's method a link yields by this share of its nodes' compliance per change of force, as contact does.
    pub(crate) const LINK_REGULARIZATION: f64 = 1e-6;
    /// Rigid bodies have too few freedoms to stick exactly at many points, so in Newton's method they stick with this many
    /// times their nominal stiffness.
    pub(crate) const RIGID_STICK: f64 = 100.0;
    /// The change of the links in a motion is found by a difference over this share of the model's size.
    pub(crate) const LINK_DIFFERENCE: f64 = 1e-7;
    /// An automatic static step is cut if it would take a tie beyond this many times its strength.
    pub(crate) const MOST_TIE_UTILIZATION: f64 = 1.02;
    /// The preconditioner has about this many of a distributing coupling's nodes, since it couples each with all.
    pub(crate) const SAMPLED_NODES: usize = 120;
    /// The nodes of rows that come later in a kick respond this many times more than the last, so that all together
    /// overshoot a rigid body's velocity by less than the factor 2 at which rounds would diverge.
    pub(crate) const LATER_ROW_RESPONSE: f64 = 3.0;

    /// The widest gap that is tied or adjusted by default, over the larger face. The facets of a circle of seven, which
    /// is Gmsh's coarsest, are 11% of their size from it.
    pub(crate) const AUTOMATIC_GAP: f64 = 0.15;
    /// Two faces oppose if the cosine between their normals is below this.
    pub(crate) const OPPOSING_COSINE: f64 = -0.7;
    /// A face of a whole body counts as meant to be tied if it is within this many times the tolerance.
    pub(crate) const MEANT_GAP: f64 = 2.0;
    /// A face is tied if this share of it is.
    pub(crate) const TIED_SHARE: f64 = 0.01;
    /// A tie that bridges more than this share of an element's depth is warned of. The facets of a curved joint leave less.
    pub(crate) const MOST_BRIDGED_SHARE: f64 = 0.05;
    /// A node that is covered by less than this share of what a neighbour is gives its condition to that neighbour. On
    /// its own it would be clamped by a sliver.
    pub(crate) const LEAST_COVER: f64 = 0.25;
    /// A gap, or a distance beside a face, below this share of the face is the round-off of a mesh.
    pub(crate) const MESH_ROUND_OFF: f64 = 1e-10;
    pub(crate) const BESIDE_FACE: f64 = 1e-3;
    /// A support holds a node along two normals where its faces meet at more than 55 degrees. The facets of a circle of
    /// seven meet at 51.
    pub(crate) const CREASE_COSINE: f64 = 0.57;
    /// A normal is left to other supports of its node if less than this share of it is free.
    pub(crate) const LEAST_FREE_NORMAL: f64 = 0.1;
    /// A support's node restrains a rigid body further if this share of its condition is new.
    pub(crate) const INDEPENDENT_CONDITION: f64 = 1e-6;
}
