//! The collective operations of the ranks.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::transport::{Reduction, Transport, WeightedCells};

/// One rank's handle on all the ranks. The default is that of a single process.
#[derive(Clone, Default)]
pub(crate) struct Communicator(Option<Arc<RankContext>>);

/// What a rank needs when there are several.
struct RankContext {
    transport: Box<dyn Transport>,
    rank: usize,
    size: usize,
    /// The counts of the bytes sent, of the messages sent, and of the collective operations.
    traffic: [AtomicU64; 3],
}

impl Communicator {
    #[cfg(any(test, feature = "mpi"))]
    pub(crate) fn new(transport: impl Transport + 'static) -> Self {
        let (rank, size) = transport.rank_and_size();
        Self((size > 1).then(|| {
            Arc::new(RankContext { transport: Box::new(transport), rank, size, traffic: Default::default() })
        }))
    }

    /// This process's rank, from 0.
    pub(crate) fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |context| context.rank)
    }

    /// The number of ranks.
    pub(crate) fn size(&self) -> usize {
        self.0.as_ref().map_or(1, |context| context.size)
    }

    /// Whether this is the only rank.
    pub(crate) fn is_serial(&self) -> bool {
        self.0.is_none()
    }

    /// Whether this is rank 0, which reads the job and writes the files that there is only one of.
    pub(crate) fn is_root(&self) -> bool {
        self.rank() == 0
    }

    /// The bytes and the messages that this rank has sent, and the collective operations, since the last call.
    pub(crate) fn take_traffic(&self) -> [u64; 3] {
        self.0.as_ref().map_or([0; 3], |context| {
            context.traffic.each_ref().map(|count| count.swap(0, Ordering::Relaxed))
        })
    }

    /// The rank of each cell of a `mesh`. Only one rank need call it.
    pub(crate) fn partition(&self, mesh: &WeightedCells) -> Result<Vec<u32>, String> {
        self.0
            .as_ref()
            .map_or_else(|| Ok(vec![0; mesh.costs.len()]), |context| context.transport.partition(mesh))
    }

    fn all_reduce(&self, values: &mut [f64], reduction: Reduction) {
        if let Some(context) = self.0.as_ref().filter(|_| !values.is_empty()) {
            context.traffic[2].fetch_add(1, Ordering::Relaxed);
            context.transport.all_reduce(values, reduction);
        }
    }

    /// Replaces each value by its sum over the ranks.
    #[inline]
    pub(crate) fn sum(&self, values: &mut [f64]) {
        self.all_reduce(values, Reduction::Sum);
    }

    /// Replaces each value by its maximum over the ranks.
    #[inline]
    pub(crate) fn all_reduce_max(&self, values: &mut [f64]) {
        self.all_reduce(values, Reduction::Max);
    }

    /// The maximum of each value over the ranks.
    #[inline]
    pub(crate) fn max<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.all_reduce_max(&mut values);
        values
    }

    /// For each flag, whether it is set on any rank.
    #[inline]
    pub(crate) fn any<const N: usize>(&self, flags: [bool; N]) -> [bool; N] {
        if self.is_serial() { flags } else { self.max(flags.map(f64::from)).map(|flag| flag > 0.0) }
    }

    /// Sends and receives bytes, and runs `meanwhile` while they travel. Only the ranks that are named take part.
    pub(super) fn exchange(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, &mut [u8])],
        meanwhile: &mut dyn FnMut(),
    ) {
        let Some(context) = &self.0 else { return meanwhile() };
        context.traffic[0].fetch_add(sends.iter().map(|send| send.1.len() as u64).sum(), Ordering::Relaxed);
        context.traffic[1].fetch_add(sends.len() as u64, Ordering::Relaxed);
        context.transport.exchange(sends, receives, meanwhile);
    }

    /// Sends each message to its rank, at most one to each. Returns the messages for this rank, each with its sender,
    /// in the order of the senders.
    pub(crate) fn all_to_all<T: DeserializeOwned>(
        &self,
        messages: impl IntoIterator<Item = (usize, impl Serialize)>,
    ) -> Vec<(usize, T)> {
        let (mut counts, mut own, mut sends) = (vec![0; self.size()], None, Vec::new());
        for (rank, message) in messages {
            // A leading byte tells an empty message from none.
            let bytes = postcard::to_extend(&message, vec![0]).expect("a message can be written to memory");
            if rank == self.rank() {
                own = Some((rank, bytes));
            } else {
                counts[rank] = bytes.len() as u64;
                sends.push((rank, bytes));
            }
        }
        if let Some(context) = &self.0 {
            context.traffic[2].fetch_add(1, Ordering::Relaxed);
            counts = context.transport.exchange_counts(&counts);
        }
        let announced = counts.iter().enumerate().filter(|(_, count)| **count > 0);
        let mut received: Vec<_> = announced.map(|(rank, &count)| (rank, vec![0; count as usize])).collect();
        let sends: Vec<_> = sends.iter().map(|(rank, bytes)| (*rank, &bytes[..])).collect();
        let mut receives: Vec<_> = received.iter_mut().map(|(rank, bytes)| (*rank, &mut bytes[..])).collect();
        self.exchange(&sends, &mut receives, &mut || {});
        received.extend(own);
        received.sort_unstable_by_key(|message| message.0);
        let decode = |(rank, bytes): (usize, Vec<u8>)| {
            (rank, postcard::from_bytes(&bytes[1..]).expect("all ranks run the same program"))
        };
        received.into_iter().map(decode).collect()
    }

    /// Returns every rank's value on rank 0, and nothing on the others.
    pub(crate) fn gather<T: Serialize + DeserializeOwned>(&self, value: T) -> Vec<T> {
        if self.is_serial() {
            vec![value]
        } else {
            self.all_to_all([(0, value)]).into_iter().map(|message| message.1).collect()
        }
    }

    /// Broadcasts the value of the lowest rank that has one; `None` if no rank has.
    pub(crate) fn broadcast_first<T: Serialize + DeserializeOwned>(&self, value: Option<T>) -> Option<T> {
        if self.is_serial() {
            return value;
        }
        let own = -(self.rank() as f64);
        let [lowest] = self.max([if value.is_some() { own } else { f64::MIN }]);
        if lowest == f64::MIN {
            return None;
        }
        let messages =
            (0..self.size()).filter_map(|rank| Some((rank, value.as_ref().filter(|_| lowest == own)?)));
        self.all_to_all(messages).pop().map(|message| message.1)
    }
}
