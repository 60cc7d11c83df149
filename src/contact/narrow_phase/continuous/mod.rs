//! Continuous collision detection for explicit steps. It stops every crossing that the other kinds of pair let through.
//!
//! Two surfaces that are apart can only come to cross through a vertex and a face, or through two edges. Surfaces in
//! contact are not apart, so each vertex is drawn a little into its body. Once the impulses of a step are known, each
//! near pair of this *inset surface* is followed along its motion. If it would meet, it gets a constraint with the
//! normal and the weights of that moment, and the impulses are found again.
//!
//! The normal is the direction between the closest points, so no rule chooses a face or a side. Where the other kinds
//! hold the true surfaces, the inset ones stay apart, and nothing here acts.

mod advancement;
mod detector;
mod inset_pair;

pub(crate) use detector::ContinuousDetector;
