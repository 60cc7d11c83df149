//! Tolerances of the contact methods, and of what they report.

/// A row has converged when its speed changes by less than this share of the largest change that contact causes.
pub(crate) const SWEEP_TOLERANCE: f64 = 1e-3;
/// The most Gauss-Seidel sweeps in a round, after the first. Redundant rows may never converge.
pub(crate) const MAX_SWEEPS: usize = 30;
/// From this many batches on, a contact's tolerance doubles with each sweep. A few redundant rows then do not hold
/// up thousands of others.
pub(crate) const LARGE_CONTACT_BATCHES: f64 = 1000.0;
/// The most rounds of sweeps, augmentation and exchange between ranks, unless a job asks for more augmentations.
pub(crate) const MAX_ROUNDS: u32 = 100;
/// A row gets no impulse if the absolute weights of its movable nodes sum to less than this. The impulse would
/// have to be huge to change the gap.
pub(crate) const MIN_MOVABLE_WEIGHT: f64 = 1e-3;
/// Nor does a row whose inverse mass along the normal is below this share of its largest along an axis.
pub(crate) const MIN_NORMAL_INVERSE_MASS: f64 = 1e-6;

/// The stabilized Lagrangian's rho_n in explicit runs, over the stiffness of the nodes' inertia. Each augmentation
/// reduces the error by about this factor.
pub(crate) const MULTIPLIER_STIFFNESS: f64 = 1e3;
/// The most augmentations of the stabilized Lagrangian in an explicit step.
pub(crate) const STABILIZED_AUGMENTATIONS: u32 = 3;

/// The overlap, over the face size, at which a nonlinear penalty's secant reaches the automatic stiffness.
pub(crate) const REFERENCE_OVERLAP: f64 = 0.01;
/// The overlap, over the face size, whose stiffness continues a penalty into an open gap. A nonlinear penalty has
/// no stiffness at zero overlap.
pub(crate) const OPEN_PENALTY_OVERLAP: f64 = 1e-4;

/// In Newton's method, a closed constraint yields by this share of the nodes' own compliance per change of force.
/// That keeps redundant constraints solvable, and vanishes as the forces converge.
pub(crate) const DUAL_REGULARIZATION: f64 = 1e-6;
/// The range of the augmented Lagrangian's rho_n in Newton's method, over the nodes' stiffness. The solution does
/// not depend on rho_n, but the conditioning does.
pub(crate) const MIN_AUGMENTATION_WEIGHT: f64 = 1e-3;
pub(crate) const MAX_AUGMENTATION_WEIGHT: f64 = 1e3;

/// A node with less weight than this in a constraint is too far from it to wear.
pub(crate) const MIN_WEARING_WEIGHT: f64 = 0.1;
/// A node with no more weight than this in a constraint has it by round-off, and is not reported as in contact.
pub(crate) const MIN_REPORTED_WEIGHT: f64 = 1e-12;
