//! The constants and the curves on a material's data lines, which may be given for several temperatures.

use super::cards::{DeckCard, DeckResult};
use crate::model::interpolate;

/// A data line holds no more numbers than this.
const FULL_LINE: usize = 8;

/// Reads data at the one temperature that the model has, if it has only one.
#[derive(Clone, Copy)]
pub(super) struct MaterialData {
    pub temperature: Option<f64>,
}

impl MaterialData {
    /// The `count` constants of a `card`, after which each of its entries has its temperature.
    pub(super) fn constants(self, card: &DeckCard, count: usize) -> DeckResult<Vec<f64>> {
        self.constants_from(card, 0, [count, count])
    }

    /// Likewise from the row `first` on, for a `count` of constants and the `place` of the temperature in an entry.
    pub(super) fn constants_from(
        self,
        card: &DeckCard,
        first: usize,
        [count, place]: [usize; 2],
    ) -> DeckResult<Vec<f64>> {
        let mut sets = Vec::new();
        for rows in card.rows.get(first..).unwrap_or_default().chunks(place / FULL_LINE + 1) {
            let number =
                |index: usize| rows.get(index / FULL_LINE).map_or(Ok(0.0), |row| row.real(index % FULL_LINE));
            sets.push((number(place)?, (0..count).map(number).collect::<DeckResult<Vec<_>>>()?));
        }
        self.blend(card, &sets)
    }

    pub(super) fn constant(self, card: &DeckCard) -> DeckResult<f64> {
        Ok(self.constants(card, 1)?[0])
    }

    /// The `[x, y]` points of a `card` whose lines, from the row `first` on, are y, x and the temperature.
    pub(super) fn curve(self, card: &DeckCard, first: usize) -> DeckResult<Vec<[f64; 2]>> {
        let mut curves: Vec<(f64, Vec<[f64; 2]>)> = Vec::new();
        for row in card.rows.iter().skip(first) {
            let (point, temperature) = ([row.real(1)?, row.real(0)?], row.real(2)?);
            match curves.last_mut().filter(|last| last.0 == temperature) {
                Some((_, points)) if points.iter().all(|before| before[0] < point[0]) => points.push(point),
                Some(_) => return Err(row.fault("the second number must rise from line to line")),
                None => curves.push((temperature, vec![point])),
            }
        }
        let mut knots = Vec::from_iter(curves.iter().flat_map(|(_, points)| points).map(|point| point[0]));
        knots.sort_by(f64::total_cmp);
        knots.dedup();
        let sampled = |points: &[[f64; 2]]| knots.iter().map(|&x| interpolate(points, false, x)).collect();
        let sets = Vec::from_iter(curves.iter().map(|(temperature, points)| (*temperature, sampled(points))));
        Ok(knots.iter().zip(self.blend(card, &sets)?).map(|(&x, y)| [x, y]).collect())
    }

    /// Between the `sets` of numbers, each at its temperature.
    fn blend(self, card: &DeckCard, sets: &[(f64, Vec<f64>)]) -> DeckResult<Vec<f64>> {
        let (_, first) =
            sets.first().ok_or_else(|| card.fault(format!("*{} needs a data line", card.name)))?;
        if sets.iter().all(|(_, numbers)| numbers == first) {
            return Ok(first.clone());
        } else if !sets.is_sorted_by(|lower, higher| lower.0 < higher.0) {
            return Err(card.fault("its data are for several temperatures, which must rise"));
        }
        let remedy = "give the data for one temperature";
        let temperature =
            self.temperature.ok_or_else(|| card.refusal("that changes with the temperature", remedy))?;
        let at = |index: usize| {
            interpolate(
                &Vec::from_iter(sets.iter().map(|(own, numbers)| [*own, numbers[index]])),
                false,
                temperature,
            )
        };
        Ok((0..first.len()).map(at).collect())
    }
}
