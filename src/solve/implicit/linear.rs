//! Solves one Newton step for the displacements and the contact forces together.
//!
//! The true system is not symmetric (slip, follower loads, rotating stress). GMRES solves it, preconditioned
//! by the factors of its symmetric part with the contact forces condensed out. Older factors stay in use for as
//! long as that is cheaper than new ones. Where only contact has changed the matrix, only the factors'
//! [tail](super::tail) is made anew.

use std::sync::Arc;

use super::factor::Factor;
use super::recipe::{self, Recipe};
use super::tangent::Tangent;
use crate::simd::PaddedVec3;

/// About how many solves take as long as a new tail.
const SOLVES_PER_TAIL: usize = 4;

/// The factors of one kind of stage.
#[derive(Default)]
pub(super) struct Solver {
    kept: Option<(Recipe, Factor)>,
    pub factorizations: u64,
}

impl Solver {
    /// Solves until the residual is `target`, or as near as it gets.
    pub(super) fn solve(
        &mut self,
        tangent: &Tangent,
        load: &[PaddedVec3],
        target: f64,
    ) -> Result<Vec<PaddedVec3>, &'static str> {
        if let Some((recipe, factor)) = &mut self.kept {
            let amendable = recipe.is_amendable(tangent);
            let budget = if amendable { SOLVES_PER_TAIL } else { factor.pattern.solves_per_factorization() };
            if let Some(values) = recipe.solve_stale(factor, tangent, load, target, budget) {
                return Ok(values);
            }
            if amendable && recipe.amend(factor, tangent).is_ok() {
                return recipe.solve_afresh(factor, tangent, load, target);
            }
        }
        let old = self.kept.take().map(|(recipe, factor)| (recipe.suits(tangent), factor.pattern));
        let pattern = match old {
            Some((true, pattern)) => pattern,
            old => Arc::new(recipe::pattern(tangent, old.map_or(Vec::new(), |old| old.1.tail.clone()))?),
        };
        let recipe = Recipe::new(tangent, &pattern);
        let factor = recipe.factor(pattern)?;
        self.factorizations += 1;
        let (recipe, factor) = self.kept.insert((recipe, factor));
        recipe.solve_afresh(factor, tangent, load, target)
    }

    pub(super) fn recipe(&self) -> Option<&Recipe> {
        self.kept.as_ref().map(|kept| &kept.0)
    }

    pub(super) fn restore(&mut self, recipe: Option<Recipe>, dimension: usize) -> Result<(), &'static str> {
        self.kept =
            recipe.map(|recipe| recipe.factor_again(dimension).map(|factor| (recipe, factor))).transpose()?;
        Ok(())
    }
}
