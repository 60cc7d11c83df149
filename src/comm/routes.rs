//! Standing lists of the items that neighbouring ranks have in common, and the exchanges along them.

use std::ops::Add;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use serde::{Deserialize, Serialize};

use super::Communicator;

/// Some ranks, ascending, each with items in an order that both sides know.
type Lists = Vec<(usize, Vec<u32>)>;

/// Sends `get` of the items in `out`, and returns the values for those in `back`.
fn swap<T: Pod>(
    comm: &Communicator,
    [out, back]: [&Lists; 2],
    get: impl Fn(usize) -> T,
    meanwhile: &mut dyn FnMut(),
) -> Vec<Vec<T>> {
    let sent: Vec<Vec<T>> =
        out.iter().map(|(_, items)| items.iter().map(|&item| get(item as usize)).collect()).collect();
    let mut received: Vec<Vec<T>> = back.iter().map(|(_, items)| vec![T::zeroed(); items.len()]).collect();
    let sends: Vec<_> = out.iter().zip(&sent).map(|(list, values)| (list.0, cast_slice(values))).collect();
    let mut receives: Vec<_> =
        back.iter().zip(&mut received).map(|(list, values)| (list.0, cast_slice_mut(values))).collect();
    comm.exchange(&sends, &mut receives, meanwhile);
    received
}

fn paired<'a, T: 'a>(lists: &'a Lists, values: Vec<Vec<T>>) -> impl Iterator<Item = (usize, T)> + 'a {
    lists.iter().flat_map(|list| &list.1).map(|&item| item as usize).zip(values.into_iter().flatten())
}

/// Items that several ranks add to.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct SharedItems {
    /// Ascending.
    pub items: Vec<u32>,
    /// Each neighbour's, as places in `items`.
    lists: Lists,
}

impl SharedItems {
    /// `lists` has each neighbour's items.
    pub(crate) fn new(mut lists: Lists) -> Self {
        lists.retain(|list| !list.1.is_empty());
        lists.sort_unstable_by_key(|list| list.0);
        let mut items: Vec<u32> = lists.iter().flat_map(|list| &list.1).copied().collect();
        items.sort_unstable();
        items.dedup();
        for item in lists.iter_mut().flat_map(|list| &mut list.1) {
            *item = items.partition_point(|other| other < item) as u32;
        }
        Self { items, lists }
    }

    /// Each neighbour and its items.
    pub(crate) fn neighbours(&self) -> impl Iterator<Item = (usize, impl Iterator<Item = u32>)> {
        self.lists
            .iter()
            .map(|(rank, places)| (*rank, places.iter().map(|&place| self.items[place as usize])))
    }

    /// The sums of all ranks' `parts`, one for each item. They are added in the order of the ranks, so all get the
    /// same to the last bit.
    pub(crate) fn sum<T: Pod + Add<Output = T>>(
        &self,
        comm: &Communicator,
        parts: &[T],
        meanwhile: &mut dyn FnMut(),
    ) -> Vec<T> {
        let received = swap(comm, [&self.lists; 2], |place| parts[place], meanwhile);
        let lower: usize =
            self.lists.iter().filter(|list| list.0 < comm.rank()).map(|list| list.1.len()).sum();
        let (mut sums, mut others) = (vec![T::zeroed(); parts.len()], paired(&self.lists, received));
        let mut add = |(place, part): (usize, T)| sums[place] = sums[place] + part;
        others.by_ref().take(lower).for_each(&mut add);
        parts.iter().copied().enumerate().chain(others).for_each(add);
        sums
    }
}

/// Items that one rank owns, and of which others keep copies.
#[derive(Debug, Default)]
pub(crate) struct GhostRoutes {
    owned: Lists,
    copies: Lists,
}

impl GhostRoutes {
    /// `names` is ascending and names each item to all ranks. `copies` has the items that each other rank owns.
    pub(crate) fn new(comm: &Communicator, names: &[u32], copies: Lists) -> Self {
        let named = |items: &[u32]| items.iter().map(|&item| names[item as usize]).collect::<Vec<u32>>();
        let mut owned: Lists = comm.all_to_all(copies.iter().map(|(rank, items)| (*rank, named(items))));
        for name in owned.iter_mut().flat_map(|list| &mut list.1) {
            *name = names.binary_search(name).expect("a rank has the items that it owns") as u32;
        }
        Self { owned, copies }
    }

    /// The items that have a copy or are one, maybe more than once.
    pub(crate) fn items(&self) -> impl Iterator<Item = usize> {
        self.owned.iter().chain(&self.copies).flat_map(|list| &list.1).map(|&item| item as usize)
    }

    /// Each copy, with its owner's value.
    pub(crate) fn spread<T: Pod>(&self, comm: &Communicator, get: impl Fn(usize) -> T) -> Vec<(usize, T)> {
        paired(&self.copies, swap(comm, [&self.owned, &self.copies], get, &mut || {})).collect()
    }

    /// Merges the copies into their owners, in the order of the ranks.
    pub(crate) fn collect<T: Pod>(&self, comm: &Communicator, field: &mut [T], merge: impl Fn(T, T) -> T) {
        let copies = swap(comm, [&self.copies, &self.owned], |item| field[item], &mut || {});
        paired(&self.owned, copies).for_each(|(item, copy)| field[item] = merge(field[item], copy));
    }

    /// The same, and gives all the result.
    pub(crate) fn unite<T: Pod>(&self, comm: &Communicator, field: &mut [T], merge: impl Fn(T, T) -> T) {
        self.collect(comm, field, merge);
        self.copy(comm, field);
    }

    /// Sets the copies to their owners' values.
    pub(crate) fn copy<T: Pod>(&self, comm: &Communicator, field: &mut [T]) {
        self.spread(comm, |item| field[item]).into_iter().for_each(|(item, value)| field[item] = value);
    }
}
