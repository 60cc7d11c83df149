//! A block of like elements.

use std::ops::Range;
use std::sync::Arc;

use crate::element::formulation::Formulation;

/// Consecutive cells of one body and one kind, sorted by place.
pub(crate) struct ElementBlock {
    /// The index of the body. A body's blocks follow each other.
    pub body: usize,
    pub cells: Range<usize>,
    pub formulation: Arc<Formulation>,
}
