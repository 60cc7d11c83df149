//! Edits a block's sorted constraints in place. Most constraints last from step to step, and are never moved.

use std::ops::Range;

use super::definition::{Constraint, PairKey};
use crate::contact::surface::NONE;

/// A block's constraints during a detection. Visit them in rising order of `key.first`, then call [`Self::finish`].
pub(crate) struct ConstraintEditor<'a> {
    pub constraints: &'a mut Vec<Constraint>,
    /// New constraints that replace no old one. [`Self::finish`] inserts them.
    pending: &'a mut Vec<Constraint>,
    /// The index at which the next lookup starts.
    cursor: usize,
    has_removed: bool,
}

impl<'a> ConstraintEditor<'a> {
    /// `pending` is an empty buffer.
    pub(crate) fn new(constraints: &'a mut Vec<Constraint>, pending: &'a mut Vec<Constraint>) -> Self {
        Self { constraints, pending, cursor: 0, has_removed: false }
    }

    /// Moves `others` into `constraints`. Both are sorted by `key.first`, and the result is too.
    pub(crate) fn merge(constraints: &'a mut Vec<Constraint>, others: &'a mut Vec<Constraint>) {
        Self::new(constraints, others).finish();
    }

    /// The indices of the last detection's constraints whose key starts with `first`.
    #[inline]
    pub(crate) fn previous_range(&mut self, first: u32) -> Range<usize> {
        let count = |from: usize, test: fn(&u32, &u32) -> bool| {
            from + self.constraints[from..].iter().take_while(|old| test(&old.key.first, &first)).count()
        };
        self.cursor = count(self.cursor, u32::lt);
        self.cursor..count(self.cursor, u32::eq)
    }

    /// The index of the last detection's constraint with this key.
    #[inline]
    pub(crate) fn previous(&mut self, key: PairKey) -> Option<usize> {
        self.previous_range(key.first).find(|&index| self.constraints[index].key == key)
    }

    /// Replaces the constraints at the `old` indices by the `new` ones, which may be more or fewer.
    #[inline]
    pub(crate) fn replace(
        &mut self,
        old: impl IntoIterator<Item = usize>,
        new: impl IntoIterator<Item = Constraint>,
    ) {
        let mut new = new.into_iter();
        for index in old {
            match new.next() {
                Some(constraint) => self.constraints[index] = constraint,
                None => {
                    Self::mark_removed(&mut self.constraints[index]);
                    self.has_removed = true;
                }
            }
        }
        self.pending.extend(new);
    }

    /// Marks a constraint for [`Self::remove_marked`].
    #[inline]
    pub(crate) fn mark_removed(constraint: &mut Constraint) {
        constraint.key.second = NONE;
    }

    pub(crate) fn remove_marked(constraints: &mut Vec<Constraint>) {
        constraints.retain(|constraint| constraint.key.second != NONE);
    }

    /// Drops the removed constraints and inserts the pending ones.
    pub(crate) fn finish(self) {
        if self.has_removed {
            Self::remove_marked(self.constraints);
        }
        // The merge runs from the back, so that each constraint moves once.
        let mut end = self.constraints.len();
        self.constraints.resize_with(end + self.pending.len(), Constraint::default);
        while let Some(new) = self.pending.pop() {
            let (before, start) = (
                self.pending.len(),
                self.constraints[..end].partition_point(|old| old.key.first <= new.key.first),
            );
            self.constraints[start..=end + before].rotate_right(before + 1);
            (self.constraints[start + before], end) = (new, start);
        }
    }
}
