//! Changes a block's constraints where they lie. Most of them last from step to step, and are never moved.

use std::ops::Range;

use super::Constraint;
use super::surface::NONE;

/// A block's constraints during a detection. Visit the firsts of their keys in rising order, then [`Self::finish`].
pub(super) struct Edits<'a> {
    pub constraints: &'a mut Vec<Constraint>,
    /// Those that have found no place yet.
    fresh: &'a mut Vec<Constraint>,
    cursor: usize,
    dropped: bool,
}

impl<'a> Edits<'a> {
    /// `fresh` is an empty buffer.
    pub(super) fn new(constraints: &'a mut Vec<Constraint>, fresh: &'a mut Vec<Constraint>) -> Self {
        Self { constraints, fresh, cursor: 0, dropped: false }
    }

    /// Moves `others`, which are in the order of the firsts of their keys, to their places among `constraints`.
    pub(super) fn merge(constraints: &'a mut Vec<Constraint>, others: &'a mut Vec<Constraint>) {
        Self::new(constraints, others).finish();
    }

    /// The places of the last detection's constraints whose key starts with `first`.
    #[inline]
    pub(super) fn forerunners(&mut self, first: u32) -> Range<usize> {
        let count = |from: usize, test: fn(&u32, &u32) -> bool| {
            from + self.constraints[from..].iter().take_while(|old| test(&old.key.0, &first)).count()
        };
        self.cursor = count(self.cursor, u32::lt);
        self.cursor..count(self.cursor, u32::eq)
    }

    #[inline]
    pub(super) fn forerunner(&mut self, key: (u32, u32)) -> Option<usize> {
        self.forerunners(key.0).find(|&place| self.constraints[place].key == key)
    }

    /// Puts the `new` constraints for the `old` ones.
    #[inline]
    pub(super) fn replace(
        &mut self,
        old: impl IntoIterator<Item = usize>,
        new: impl IntoIterator<Item = Constraint>,
    ) {
        let mut new = new.into_iter();
        for place in old {
            match new.next() {
                Some(constraint) => self.constraints[place] = constraint,
                None => {
                    Self::strike(&mut self.constraints[place]);
                    self.dropped = true;
                }
            }
        }
        self.fresh.extend(new);
    }

    /// Marks a constraint for [`Self::purge`] to drop.
    #[inline]
    pub(super) fn strike(constraint: &mut Constraint) {
        constraint.key.1 = NONE;
    }

    pub(super) fn purge(constraints: &mut Vec<Constraint>) {
        constraints.retain(|constraint| constraint.key.1 != NONE);
    }

    pub(super) fn finish(self) {
        if self.dropped {
            Self::purge(self.constraints);
        }
        // Merged from the back, so that each moves once.
        let mut end = self.constraints.len();
        self.constraints.resize_with(end + self.fresh.len(), Constraint::default);
        while let Some(new) = self.fresh.pop() {
            let (before, start) =
                (self.fresh.len(), self.constraints[..end].partition_point(|old| old.key.0 <= new.key.0));
            self.constraints[start..=end + before].rotate_right(before + 1);
            (self.constraints[start + before], end) = (new, start);
        }
    }
}
