//! Tolerances of the node-to-face rules. Most are empirical: a looser one holds a vertex sooner, but may catch it
//! on a face that it should slide past.
//!
//! "Size" is the least of the two sides' face sizes and element depths.

/// How far beside a face a smooth vertex still counts as on it, over the size.
pub(crate) const LATERAL_TOLERANCE: f64 = 0.01;
/// How far a sharp vertex is drawn into its own body, over the size, to decide which face of a flush corner it
/// meets. It is also that vertex's lateral tolerance.
pub(crate) const CORNER_INSET: f64 = 0.02;
/// The width of the band along a face's boundary in which the inset is tested, in reference coordinates. No inset
/// leaves the face from further inside.
pub(crate) const BOUNDARY_BAND: f64 = 0.2;
const _: () = assert!(LATERAL_TOLERANCE <= CORNER_INSET && 2.0 * CORNER_INSET < BOUNDARY_BAND);

/// How far beside a face a vertex may be, per unit of gap. Above a gentle convex edge no face holds the projection,
/// and the nearest one stands in.
pub(crate) const LATERAL_SLOPE: f64 = 0.6;
/// The same slope behind a face that has a concave side, where the wedge without a projection is wider.
pub(crate) const CONCAVE_LATERAL_SLOPE: f64 = 4.0;
// Motion reduces (lateral distance − slope × |gap|) at a rate of at most √(1 + slope²). The safe distances use
// `LATERAL_SLOPE` + slope for that rate, which is an upper bound for every slope from `LATERAL_SLOPE` up.
const _: () = assert!(3.0 * LATERAL_SLOPE * LATERAL_SLOPE >= 1.0 && CONCAVE_LATERAL_SLOPE >= LATERAL_SLOPE);

/// The least gap of a vertex that the rules admit, per distance from the face.
pub(crate) const GAP_PER_DISTANCE: f64 = 0.85;
const _: () = assert!(GAP_PER_DISTANCE * GAP_PER_DISTANCE * (1.0 + LATERAL_SLOPE * LATERAL_SLOPE) <= 1.0);
/// A convex vertex that will keep a gap above this, over the size, at twice its closing speed gets no constraint yet.
/// Should something throw it at the face, continuous detection stops it.
pub(crate) const DISTANT_GAP: f64 = 0.01;

/// A vertex is in the first pass if its size is at most this multiple of the face's: from the component with the
/// lower number or within one component, and from the component with the higher number.
pub(crate) const FIRST_PASS_RATIO_LOWER: f64 = 1.5;
pub(crate) const FIRST_PASS_RATIO_HIGHER: f64 = 1.0 / 1.2;
// The two ranges overlap, so that on uneven meshes one side is always in the first pass.
const _: () = assert!(FIRST_PASS_RATIO_LOWER * FIRST_PASS_RATIO_HIGHER > 1.0);

/// The sine of the steepest slope at which a vertex's own edges may run towards the other face. With a steeper
/// edge, the vertex at its other end touches first.
pub(crate) const MAX_EDGE_SLOPE_SINE: f64 = 0.75;
/// The sine of a slope so far beyond that limit that the pair can be deferred.
pub(crate) const UPRIGHT_EDGE_SINE: f64 = 0.97;
const _: () = assert!(UPRIGHT_EDGE_SINE > MAX_EDGE_SLOPE_SINE);
/// The safe distance of such a pair, over the size.
pub(crate) const UPRIGHT_SAFE_DISTANCE: f64 = 0.1;
/// The cosine between a vertex's normal and the face's must be below this: they must oppose beyond round-off.
pub(crate) const OPPOSING_COSINE: f64 = -1e-6;
/// The same limit on the boundary of a sheet, which can also touch edge on.
pub(crate) const SHEET_OPPOSING_COSINE: f64 = 0.7;

/// A constraint on a new face inherits from an old one if the cosine between their normals is above this.
pub(crate) const INHERITANCE_COSINE: f64 = 0.5;

/// The most faces that the search for a sharp side walks across.
pub(crate) const MAX_WALK_FACES: usize = 4;
/// The share of its distance past a sharp side that a vertex may move unchecked. The side moves too, and turns.
pub(crate) const SHARP_SIDE_SAFETY: f64 = 0.5;

/// A direction that no mesh is likely to be symmetric about, which breaks ties between equally near faces.
pub(crate) const TIE_BREAK_DIRECTION: [f64; 3] = [0.83, 0.47, 0.3];
/// The weight of that direction in a face's distance, over the size: just above round-off.
pub(crate) const TIE_BREAK_WEIGHT: f64 = 1e-10;
/// The head start of the face that already holds the vertex, over the size. It outweighs the tie break.
pub(crate) const SAME_FACE_PREFERENCE: f64 = 1e-9;
const _: () = assert!(SAME_FACE_PREFERENCE > 2.0 * TIE_BREAK_WEIGHT);

/// How far past a side a projection still counts as inside the face, in reference coordinates.
pub(crate) const OVERHANG: f64 = 1e-6;
/// The same past a flat side. Without it, a vertex that slides along a mesh line would change faces at every step.
pub(crate) const FLAT_OVERHANG: f64 = 0.01;
/// A SIMD projection has converged if its last step, in the unit square, was shorter than this.
pub(crate) const TRACKING_TOLERANCE: f64 = 5e-3;
/// The same tolerance for a scalar projection, whose square is twice as wide.
pub(crate) const SCALAR_TRACKING_TOLERANCE: f64 = 2.0 * TRACKING_TOLERANCE;

/// Two faces are level at a vertex if its gaps to them differ by less than this, over the size.
pub(crate) const LEVEL_GAP_TOLERANCE: f64 = 2e-5;
/// The filter's factor on the lateral tolerance past a sharp side. Above 1, it leaves doubtful pairs to the full
/// rules.
pub(crate) const FILTER_LATERAL_FACTOR: f64 = 1.1;
/// The filter's allowances on the direction of a corner's inset: per radian of the face's tilt, and for round-off.
pub(crate) const FILTER_INSET_PER_TILT: f64 = 4.0;
pub(crate) const FILTER_INSET_ROUND_OFF: f64 = 1e-3;
/// The share of its distance past a sharp side that an inset corner may move unchecked. The inset turns with the
/// corner, so its tip can move a little faster than the vertex.
pub(crate) const FILTER_INSET_SAFETY: f64 = 0.8;
const _: () = assert!(FILTER_LATERAL_FACTOR > 1.0 && FILTER_INSET_SAFETY < 1.0);
