//! The structures of version 4. postcard stores no names, so the order and the types of these fields must never change.
//!
//! The names are those of version 5, to which a structure is converted by name. Fields that version 5 does not keep
//! are skipped in that conversion, or start with an underscore.

use serde::{Deserialize, Serialize};

pub(super) type Vector = [f64; 3];
pub(super) type Field = Vec<Vector>;

/// The start of `checkpoint.bin`. A [`SerialHeadV4`] follows, unless the record lists pieces.
#[derive(Serialize, Deserialize)]
pub(super) struct RecordV4 {
    /// The hash of the job; 0 if the library wrote the checkpoint.
    #[serde(skip_serializing)]
    pub job_hash: u64,
    #[serde(skip_serializing)]
    pub nodes: usize,
    #[serde(skip_serializing)]
    pub elements: usize,
    pub columns: Vec<String>,
    history: ExtentV4,
    frames: Vec<FrameEntryV4>,
    #[serde(skip_serializing)]
    pub snapshots: SnapshotStoreV4,
    largest_energy_error: f64,
    seconds: SecondsV4,
    pub generation: usize,
    pub pieces: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
struct ExtentV4 {
    rows: u64,
    bytes: u64,
    checksum: u32,
}

#[derive(Serialize, Deserialize)]
struct FrameEntryV4 {
    index: usize,
    time: f64,
    ranks: usize,
}

#[derive(Serialize, Deserialize)]
struct SecondsV4 {
    total: f64,
    setup: f64,
    solve: f64,
    elements: f64,
    contact: f64,
    linear_solver: f64,
    output: f64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SnapshotStoreV4 {
    ranks: Vec<RankSnapshotsV4>,
    frames_seen: u64,
    thinnings: u32,
}

#[derive(Serialize, Deserialize)]
struct RankSnapshotsV4 {
    polygons: Vec<Vec<u32>>,
    snapshots: Vec<SurfaceSnapshotV4>,
}

#[derive(Serialize, Deserialize)]
struct SurfaceSnapshotV4 {
    frames_seen: u64,
    time: f64,
    positions: Vec<[f32; 3]>,
    von_mises: Vec<f32>,
}

/// The state of a single process. A [`SubdomainV4`] for each subdomain follows, and then the state of the scheme.
#[derive(Deserialize)]
pub(super) struct SerialHeadV4 {
    pub clock: ClockV4,
    pub ledger: LedgerV4,
    pub balance: BalanceV4,
    pub warnings: Vec<String>,
    pub position: Field,
    pub blocks: Vec<BlockV4>,
    _accumulated_motion: f64,
    _searches: SearchesV4,
    pub detections: u32,
    /// Each node's wear, and its gain in a step that is under way.
    pub wear: Vec<[f64; 2]>,
}

/// The state of one rank. Cells and nodes have the whole model's numbers.
#[derive(Deserialize)]
pub(super) struct PieceV4 {
    pub snapshots: SnapshotStoreV4,
    pub clock: ClockV4,
    pub balance: BalanceV4,
    pub warnings: Vec<String>,
    pub ledger: LedgerV4,
    pub scheme: CentralDifferenceV4,
    pub cells: Vec<u32>,
    pub nodes: Vec<u32>,
    /// Each element's numbers, followed by those of the nodal volumes at its corners.
    pub elements: Vec<f64>,
    /// The positions, v_old and v_new.
    pub fields: [Field; 3],
    pub constraints: Vec<RankConstraintV4>,
    pub wear: Vec<(u32, f64)>,
    pub detections: u32,
}

#[derive(Serialize, Deserialize)]
pub(super) struct ClockV4 {
    time: f64,
    steps: u64,
    last_step: f64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct BalanceV4 {
    initial: f64,
    largest: f64,
    time: f64,
    step: Option<u64>,
    error: f64,
    growth: f64,
    hourglass: f64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct LedgerV4 {
    energies: EnergiesV4,
    impulses: ReactionsV4,
    resultants: Vec<ResultantV4>,
    iterations: u32,
}

#[derive(Serialize, Deserialize)]
struct EnergiesV4 {
    internal: f64,
    hourglass: f64,
    contact: f64,
    friction: f64,
    damping: f64,
    external: f64,
}

#[derive(Serialize, Deserialize)]
struct ReactionsV4 {
    contacts: Vec<ContactForceV4>,
    prescribed: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct ContactForceV4 {
    force: Vector,
    normal: f64,
}

#[derive(Serialize, Deserialize)]
struct ResultantV4 {
    force: Vector,
    normal_force: f64,
    penetration: f64,
    area: f64,
    stick_area: f64,
    active: usize,
}

/// The numbers of all elements in the order of the cells, and the state of the nodal volumes.
#[derive(Deserialize)]
pub(super) struct SubdomainV4 {
    pub elements: Vec<f64>,
    pub volume_change: Vec<f64>,
    pub mean_stress: Vec<f64>,
}

/// The state of central differences. In a single process v_old and v_new follow it.
#[derive(Serialize, Deserialize)]
pub(super) struct CentralDifferenceV4 {
    step: StepStateV4,
    contact: ContactStepStateV4,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StepStateV4 {
    time: f64,
    next_time: f64,
    last_step: f64,
    steps: u64,
    stable_step: f64,
    steady_steps: u32,
    least_limit: f64,
    first_stable_step: f64,
    velocity_bounds: AabbV4,
    momentum: Vector,
    prescribed: Vec<PrescribedStateV4>,
    #[serde(skip_serializing)]
    _loads: Field,
}

#[derive(Serialize, Deserialize)]
struct AabbV4 {
    low: Vector,
    high: Vector,
}

#[derive(Serialize, Deserialize)]
struct PrescribedStateV4 {
    #[serde(skip_serializing)]
    _mass: f64,
    speeds: [f64; 2],
    reaction: f64,
}

#[derive(Serialize, Deserialize)]
struct ContactStepStateV4 {
    spring_omega_squared: f64,
    spring_count: usize,
    kicks: u64,
    unbooked_work: [f64; 3],
    prescribed_forces: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct MultirateV4 {
    subdomains: Vec<StepStateV4>,
    #[serde(skip_serializing)]
    pub fields: [Field; 7],
    interval: ContactIntervalV4,
}

#[derive(Serialize, Deserialize)]
struct ContactIntervalV4 {
    end: f64,
    duration: f64,
    step_motion: f64,
}

/// The state of an implicit scheme. Old matrices follow it, which are not read.
#[derive(Serialize, Deserialize)]
pub(super) struct ImplicitV4 {
    #[serde(skip_serializing)]
    pub fields: [Field; 8],
    reactions: ReactionHistoryV4,
    cuts: u32,
    force_scale: f64,
}

#[derive(Serialize, Deserialize)]
struct ReactionHistoryV4 {
    present: ReactionsV4,
    mean: ReactionsV4,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum KindV4 {
    NodeToFace,
    EdgeToEdge,
    NodeToObstacle,
    FaceToObstacle,
    Mortar,
}

#[derive(Serialize, Deserialize)]
enum StatusV4 {
    Open,
    Stick,
    Slip,
}

#[derive(Serialize, Deserialize)]
pub(super) struct ConstraintV4 {
    /// Indices into the surface's vertices, faces or edges.
    #[serde(skip_serializing)]
    pub key: (u32, u32),
    contact: u32,
    pub weights: Vec<(u32, f64)>,
    normal: Vector,
    tangent: Vector,
    gap: f64,
    allowed_overlap: f64,
    stiffness_share: f64,
    area_share: f64,
    size: f64,
    compliance: [f64; 2],
    sign: f64,
    force: Vector,
    friction_force: Vector,
    offset: f64,
    initial_area: f64,
    area: f64,
    status: StatusV4,
    closed: bool,
}

#[derive(Deserialize)]
pub(super) struct RankConstraintV4 {
    pub kind: KindV4,
    /// A vertex as its node and its component; an edge as its first face and its nodes; anything else as its index.
    pub between: [[u32; 3]; 2],
    _owner_node: u32,
    pub constraint: ConstraintV4,
}

/// A pair's key, wake-up reading, three flags around its motion bound, and size.
type CandidateV4 = ((u32, u32), f32, bool, u16, bool, bool, f32);
/// Two components, and three bounds of their relative motion.
type MotionBoundV4 = (Option<[u32; 2]>, [f64; 3]);

#[derive(Deserialize)]
pub(super) struct BlockV4 {
    _contact: u32,
    pub kind: KindV4,
    _items: [u32; 2],
    _candidates: Vec<CandidateV4>,
    _motion_bounds: Vec<MotionBoundV4>,
    pub constraints: Vec<ConstraintV4>,
    pub persistent: Vec<Option<ConstraintV4>>,
}

#[derive(Deserialize)]
struct SearchesV4 {
    _positions_and_margins: [(Field, f64); 2],
    _expiry: f64,
    _dihedral_angles: Vec<[f32; 4]>,
    _sharp_sides: Vec<u8>,
    _flags: [Vec<bool>; 3],
}
