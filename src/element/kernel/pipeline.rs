//! The stages of a one-point element's update, and the software pipeline in which a pass over a chunk takes them.
//!
//! An update is one long chain of divisions and square roots, and a processor looks only some hundred instructions
//! ahead. So several batches are in flight at once, each at another stage, and one's latency is filled with another's
//! work.

/// The stages, in an order that one element can go through. A kernel may leave any of them empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KernelStage {
    /// Loads the nodal positions.
    GatherPositions,
    /// Loads the nodal velocities.
    GatherVelocities,
    /// Finds the volume and its derivatives by the positions, which are the integrals of the shape gradients.
    Volume,
    /// Refuses a volume that is not positive, and else inverts it.
    InvertVolume,
    /// Finds the mean velocity gradient, and the hourglass velocities.
    VelocityGradient,
    /// Takes the gradient to the middle of the step, and splits it into strain and spin.
    StrainIncrement,
    /// Finds the step's rotation from the spin.
    Rotation,
    /// Sums the outer squares of the shape gradients.
    GradientMatrix,
    /// Measures how far the shape is from a parallelepiped.
    Warp,
    /// Finds the element's stiffness per modulus, and its hourglass stiffness.
    StiffnessBound,
    /// Rotates the stress and adds the elastic increment.
    TrialStress,
    /// Compares the squared von Mises stress with a lower bound of the yield stress.
    YieldCheck,
    /// Takes the root of the squared von Mises stress, if a lane may yield.
    VonMisesRoot,
    /// Returns the stress to the yield surface.
    ReturnMapping,
    /// Settles the hourglass stiffness, and bounds the highest squared frequency.
    FrequencyBound,
    /// Takes the root of that bound, for the bulk viscosity.
    WaveTransitTime,
    /// Finds the viscous stress, and completes the stress work.
    BulkViscosity,
    /// Advances the hourglass forces.
    Hourglass,
    /// Finds the internal forces on the modes of a hexahedron's faces.
    ModalForces,
    /// Adds the internal forces to the nodes.
    Scatter,
}

use KernelStage::*;

const STAGE_COUNT: usize = Scatter as usize + 1;

/// The order of the stages within one turn of the pass. Any order gives the same results. This one was the fastest
/// for hexahedra in a random search.
const ISSUE_ORDER: [KernelStage; STAGE_COUNT] = [
    TrialStress,
    VelocityGradient,
    YieldCheck,
    StiffnessBound,
    GatherPositions,
    VonMisesRoot,
    FrequencyBound,
    Warp,
    ReturnMapping,
    Volume,
    WaveTransitTime,
    StrainIncrement,
    GatherVelocities,
    Hourglass,
    InvertVolume,
    Rotation,
    BulkViscosity,
    GradientMatrix,
    ModalForces,
    Scatter,
];

/// The most batches that are in flight. Their workspaces must stay in the L1 cache, also with eight lanes.
pub(crate) const PIPELINE_DEPTH: usize = 3;

/// One entry of a kernel's pipeline.
#[derive(Clone, Copy)]
pub(crate) struct PipelineSlot {
    pub stage: KernelStage,
    /// The stage works on the batch that is this many behind the newest.
    pub lag: usize,
}

/// [`ISSUE_ORDER`], with the least lags that put each stage after its dependencies.
pub(super) const ONE_POINT_PIPELINE: [PipelineSlot; STAGE_COUNT] = {
    let mut slots = [PipelineSlot { stage: Scatter, lag: 0 }; STAGE_COUNT];
    let (mut slot_of_stage, mut slot) = ([0; STAGE_COUNT], 0);
    while slot < STAGE_COUNT {
        (slots[slot].stage, slot_of_stage[ISSUE_ORDER[slot] as usize]) = (ISSUE_ORDER[slot], slot);
        slot += 1;
    }
    let mut stage = 0;
    while stage < STAGE_COUNT {
        let own = slot_of_stage[stage];
        let mut dependencies = slots[own].stage.dependencies();
        while let [dependency, rest @ ..] = dependencies {
            // A dependency in a later slot must have run in an earlier turn.
            let other = slot_of_stage[*dependency as usize];
            let lag = slots[other].lag + (other > own) as usize;
            if lag > slots[own].lag {
                slots[own].lag = lag;
            }
            dependencies = rest;
        }
        assert!(slots[own].lag < PIPELINE_DEPTH);
        stage += 1;
    }
    slots
};

impl KernelStage {
    /// The stages whose results this one reads or overwrites, apart from those that they depend on themselves.
    const fn dependencies(self) -> &'static [Self] {
        match self {
            GatherPositions | GatherVelocities => &[],
            Volume | Warp => &[GatherPositions],
            GradientMatrix => &[Volume],
            // A batch that fails here must have gathered its velocities, since the next one may share its upper face.
            InvertVolume => &[Volume, GatherVelocities],
            VelocityGradient => &[InvertVolume],
            StrainIncrement => &[VelocityGradient],
            Rotation => &[StrainIncrement],
            StiffnessBound => &[GradientMatrix, Warp, InvertVolume],
            TrialStress => &[Rotation, StiffnessBound],
            YieldCheck | FrequencyBound => &[TrialStress],
            VonMisesRoot => &[YieldCheck],
            ReturnMapping => &[VonMisesRoot],
            WaveTransitTime => &[FrequencyBound],
            BulkViscosity => &[WaveTransitTime, ReturnMapping],
            Hourglass => &[ReturnMapping, FrequencyBound],
            ModalForces => &[Hourglass, BulkViscosity],
            Scatter => &[ModalForces],
        }
    }
}

/// An unrolled loop over the first `$count` slots of a pipeline, whose index `$slot` is a constant.
macro_rules! each_slot {
    ($slot:ident < $count:expr => $body:expr) => {
        each_slot!($slot in 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19; $count => $body)
    };
    ($slot:ident in $($value:literal)*; $count:expr => $body:expr) => {{
        const { assert!($count <= [$($value),*].len(), "`each_slot!` must list every slot of the longest pipeline") };
        $(if const { $count > $value } {
            const $slot: usize = $value;
            $body;
        })*
    }};
}
pub(crate) use each_slot;
