//! The processes that solve one model together. A single process is a team of one, whose operations do nothing.
//!
//! Every rank must call the same operations in the same order.

#[cfg(feature = "mpi")]
pub(crate) mod cluster;
mod routes;
#[cfg(test)]
pub(crate) mod threads;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) use routes::{GhostRoutes, SharedItems};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// What carries the messages.
pub(crate) trait Transport: Send + Sync {
    /// This process's rank, and the number of ranks.
    #[cfg(any(test, feature = "mpi"))]
    fn place(&self) -> (usize, usize);

    /// Starts to send and to receive, each with its rank, does what there is to do `meanwhile`, and waits for all.
    fn exchange(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, &mut [u8])],
        meanwhile: &mut dyn FnMut(),
    );

    /// Replaces each value by its sum, or else its largest, over the ranks.
    fn reduce(&self, values: &mut [f64], sum: bool);

    /// Gives each rank its own entry of every rank's `counts`.
    fn transpose(&self, counts: &[u64]) -> Vec<u64>;

    /// The rank of each cell of a mesh, for parts of like cost with little boundary between them.
    fn partition(&self, mesh: &WeightedCells) -> Result<Vec<u32>, String>;
}

/// Cells with their costs. Those of cell i are `nodes[starts[i]..starts[i + 1]]`.
pub(crate) struct WeightedCells {
    pub starts: Vec<u32>,
    pub nodes: Vec<u32>,
    pub costs: Vec<u32>,
    /// Cells with this many nodes in common are neighbours.
    #[cfg_attr(not(feature = "mpi"), expect(dead_code, reason = "only METIS reads it"))]
    pub common: usize,
}

#[derive(Clone, Default)]
pub(crate) struct Communicator(Option<Arc<Members>>);

struct Members {
    link: Box<dyn Transport>,
    rank: usize,
    size: usize,
    /// Bytes and messages sent to single ranks, and operations of all.
    traffic: [AtomicU64; 3],
}

impl Communicator {
    #[cfg(any(test, feature = "mpi"))]
    pub(crate) fn new(link: impl Transport + 'static) -> Self {
        let (rank, size) = link.place();
        Self(
            (size > 1)
                .then(|| Arc::new(Members { link: Box::new(link), rank, size, traffic: Default::default() })),
        )
    }

    pub(crate) fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |members| members.rank)
    }

    pub(crate) fn size(&self) -> usize {
        self.0.as_ref().map_or(1, |members| members.size)
    }

    pub(crate) fn is_serial(&self) -> bool {
        self.0.is_none()
    }

    /// Rank 0 reads the job, and writes what there is only one of.
    pub(crate) fn is_root(&self) -> bool {
        self.rank() == 0
    }

    /// The bytes and messages that this rank has sent, and the operations of all ranks, since the last call.
    pub(crate) fn take_traffic(&self) -> [u64; 3] {
        self.0.as_ref().map_or([0; 3], |members| {
            members.traffic.each_ref().map(|count| count.swap(0, Ordering::Relaxed))
        })
    }

    pub(crate) fn partition(&self, mesh: &WeightedCells) -> Result<Vec<u32>, String> {
        self.0.as_ref().map_or_else(|| Ok(vec![0; mesh.costs.len()]), |members| members.link.partition(mesh))
    }

    fn reduce(&self, values: &mut [f64], sum: bool) {
        if let Some(members) = self.0.as_ref().filter(|_| !values.is_empty()) {
            members.traffic[2].fetch_add(1, Ordering::Relaxed);
            members.link.reduce(values, sum);
        }
    }

    #[inline]
    pub(crate) fn sum(&self, values: &mut [f64]) {
        self.reduce(values, true);
    }

    #[inline]
    pub(crate) fn all_reduce_max(&self, values: &mut [f64]) {
        self.reduce(values, false);
    }

    #[inline]
    pub(crate) fn max<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.all_reduce_max(&mut values);
        values
    }

    /// For each flag, whether any rank has it.
    #[inline]
    pub(crate) fn any<const N: usize>(&self, flags: [bool; N]) -> [bool; N] {
        if self.is_serial() { flags } else { self.max(flags.map(f64::from)).map(|flag| flag > 0.0) }
    }

    /// Only the ranks named take part.
    fn exchange(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, &mut [u8])],
        meanwhile: &mut dyn FnMut(),
    ) {
        let Some(members) = &self.0 else { return meanwhile() };
        members.traffic[0].fetch_add(sends.iter().map(|send| send.1.len() as u64).sum(), Ordering::Relaxed);
        members.traffic[1].fetch_add(sends.len() as u64, Ordering::Relaxed);
        members.link.exchange(sends, receives, meanwhile);
    }

    /// Hands each parcel to its rank, one at most for each, and returns those for this one by their senders.
    pub(crate) fn all_to_all<T: DeserializeOwned>(
        &self,
        parcels: impl IntoIterator<Item = (usize, impl Serialize)>,
    ) -> Vec<(usize, T)> {
        let (mut counts, mut own, mut sends) = (vec![0; self.size()], None, Vec::new());
        for (rank, parcel) in parcels {
            // The first byte tells an empty parcel from none.
            let bytes = postcard::to_extend(&parcel, vec![0]).expect("a parcel can be written to memory");
            if rank == self.rank() {
                own = Some((rank, bytes));
            } else {
                counts[rank] = bytes.len() as u64;
                sends.push((rank, bytes));
            }
        }
        if let Some(members) = &self.0 {
            members.traffic[2].fetch_add(1, Ordering::Relaxed);
            counts = members.link.transpose(&counts);
        }
        let announced = counts.iter().enumerate().filter(|(_, count)| **count > 0);
        let mut received: Vec<_> = announced.map(|(rank, &count)| (rank, vec![0; count as usize])).collect();
        let sends: Vec<_> = sends.iter().map(|(rank, bytes)| (*rank, &bytes[..])).collect();
        let mut receives: Vec<_> = received.iter_mut().map(|(rank, bytes)| (*rank, &mut bytes[..])).collect();
        self.exchange(&sends, &mut receives, &mut || {});
        received.extend(own);
        received.sort_unstable_by_key(|parcel| parcel.0);
        let open = |(rank, bytes): (usize, Vec<u8>)| {
            (rank, postcard::from_bytes(&bytes[1..]).expect("all ranks run the same program"))
        };
        received.into_iter().map(open).collect()
    }

    /// Every rank's value, on the first rank; nothing on the others.
    pub(crate) fn gather<T: Serialize + DeserializeOwned>(&self, value: T) -> Vec<T> {
        if self.is_serial() {
            vec![value]
        } else {
            self.all_to_all([(0, value)]).into_iter().map(|parcel| parcel.1).collect()
        }
    }

    /// The value of the lowest rank that has one, on every rank.
    pub(crate) fn first<T: Serialize + DeserializeOwned>(&self, value: Option<T>) -> Option<T> {
        if self.is_serial() {
            return value;
        }
        let own = -(self.rank() as f64);
        let [lowest] = self.max([if value.is_some() { own } else { f64::MIN }]);
        if lowest == f64::MIN {
            return None;
        }
        let parcels =
            (0..self.size()).filter_map(|rank| Some((rank, value.as_ref().filter(|_| lowest == own)?)));
        self.all_to_all(parcels).pop().map(|parcel| parcel.1)
    }
}

/// Hands freed memory back to the system, which the allocator would else keep.
pub(crate) fn release_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        // SAFETY: glibc declares it so, and it may be called at any time.
        unsafe extern "C" {
            safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}
