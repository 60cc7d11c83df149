//! The elements' state in forms that do not depend on the number of lanes.

use serde::{Deserialize, Serialize};

use super::Solids;
use super::patches::PatchState;

#[derive(Serialize, Deserialize)]
pub(crate) struct SavedSolids<E> {
    elements: E,
    patches: PatchState,
}

impl Solids {
    fn state_count(&self) -> usize {
        self.chunks.iter().map(|chunk| chunk.cells.len() * chunk.formulation.state_len()).sum()
    }

    pub(crate) fn saved(&self) -> SavedSolids<impl Serialize + '_> {
        struct Elements<'a>(&'a Solids);
        impl Serialize for Elements<'_> {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                use serde::ser::SerializeSeq;
                let mut sequence = serializer.serialize_seq(Some(self.0.state_count()))?;
                for chunk in &self.0.chunks {
                    let mut values = (0..chunk.cells.len()).flat_map(|element| chunk.element_state(element));
                    values.try_for_each(|value| sequence.serialize_element(&value))?;
                }
                sequence.end()
            }
        }
        SavedSolids { elements: Elements(self), patches: self.patches.state.clone() }
    }

    /// False if the state is that of other elements.
    pub(crate) fn restore(&mut self, saved: SavedSolids<Vec<f64>>) -> bool {
        if saved.elements.len() != self.state_count() || saved.patches.stress.len() != self.patches.len() {
            return false;
        }
        let mut values = saved.elements.into_iter();
        for chunk in &mut self.chunks {
            for element in 0..chunk.cells.len() {
                for (entry, value) in (0..chunk.formulation.state_len()).zip(&mut values) {
                    chunk.set_state(element, entry, value);
                }
            }
        }
        self.patches.state = saved.patches;
        true
    }

    /// A cell's chunk and its place there; `None` for an obstacle's.
    fn find(&self, cell: u32) -> Option<(usize, usize)> {
        let index = self.chunks.partition_point(|chunk| chunk.cells.end <= cell as usize);
        Some((index, cell as usize - self.chunks.get(index)?.cells.start))
    }

    /// The state of some cells, each followed by that of the patches at its nodes.
    pub(crate) fn states_of(&self, cells: &[u32]) -> Vec<f64> {
        let mut values = Vec::new();
        for (chunk, element) in cells.iter().filter_map(|&cell| self.find(cell)) {
            values.extend(self.chunks[chunk].element_state(element));
            values.extend(
                self.chunks[chunk].patches_of(element).flat_map(|patch| self.patches.state_of(patch)),
            );
        }
        values
    }

    /// False if the values are those of other cells.
    pub(crate) fn set_states_of(&mut self, cells: &[u32], values: &[f64]) -> bool {
        let (mut values, mut missing) = (values.iter().copied(), false);
        let mut next = || {
            values.next().unwrap_or_else(|| {
                missing = true;
                0.0
            })
        };
        for &cell in cells {
            let Some((chunk, element)) = self.find(cell) else { continue };
            let chunk = &mut self.chunks[chunk];
            (0..chunk.formulation.state_len()).for_each(|entry| chunk.set_state(element, entry, next()));
            for patch in chunk.patches_of(element) {
                self.patches.state_mut(patch).into_iter().for_each(|value| *value = next());
            }
        }
        !missing && values.next().is_none()
    }
}
