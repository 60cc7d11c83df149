//! A linear equation between freedoms.

use serde::{Deserialize, Serialize};

use super::link::Link;
use crate::simd::Vec3;

/// The sum of c . u over its terms does not change. The longest coefficient c is a unit vector.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::solve) struct DiscreteEquation {
    pub name: String,
    pub terms: Vec<(u32, Vec3)>,
}

impl DiscreteEquation {
    /// Its link, which has one equation, in its x.
    pub(super) fn link(&self) -> Link {
        let blocks =
            self.terms.iter().map(|&(node, coefficients)| (node, Vec3::x() * coefficients.transpose()));
        Link { weights: Vec::new(), blocks: blocks.collect() }
    }
}
