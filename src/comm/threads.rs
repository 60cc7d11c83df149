//! Ranks as threads of one process, so that tests need no MPI.

use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};

use super::communicator::Communicator;
use super::transport::{Reduction, Transport, WeightedCells};

/// A partition for tests: the rank of a cell, from its index, the number of cells and the number of ranks.
pub(crate) type TestPartition = fn(usize, usize, usize) -> usize;

/// One rank's channels to and from every rank.
struct ThreadTransport {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Mutex<Vec<Receiver<Vec<u8>>>>,
    rank_of_cell: TestPartition,
}

/// Runs `work` on each of `size` ranks. A rank that panics closes its channels, so the others do not wait for it.
pub(crate) fn on_ranks<T: Send>(
    size: usize,
    rank_of_cell: TestPartition,
    work: impl Fn(Communicator) -> T + Sync,
) -> Vec<T> {
    let mut from: Vec<Vec<_>> = (0..size).map(|_| Vec::new()).collect();
    let mut connect = || {
        from.iter_mut()
            .map(|from| {
                let (sender, receiver) = channel();
                from.push(receiver);
                sender
            })
            .collect()
    };
    let to: Vec<Vec<_>> = (0..size).map(|_| connect()).collect();
    std::thread::scope(|scope| {
        let start = |(rank, (to, from))| {
            let (comm, work) = (
                Communicator::new(ThreadTransport { rank, to, from: Mutex::new(from), rank_of_cell }),
                &work,
            );
            scope.spawn(move || {
                rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| work(comm))
            })
        };
        let ranks: Vec<_> = to.into_iter().zip(from).enumerate().map(start).collect();
        ranks.into_iter().map(|rank| rank.join().unwrap()).collect()
    })
}

impl ThreadTransport {
    /// Sends `values` to every rank, and returns those of every rank.
    fn all_gather<T: bytemuck::Pod>(&self, values: &[T]) -> Vec<Vec<T>> {
        self.to.iter().for_each(|to| to.send(bytemuck::cast_slice(values).to_vec()).unwrap());
        let all: Vec<Vec<T>> = self
            .from
            .lock()
            .unwrap()
            .iter()
            .map(|from| bytemuck::pod_collect_to_vec(&from.recv().unwrap()))
            .collect();
        assert!(all.iter().all(|other| other.len() == values.len()), "the ranks are out of step");
        all
    }
}

impl Transport for ThreadTransport {
    fn rank_and_size(&self) -> (usize, usize) {
        (self.rank, self.to.len())
    }

    fn exchange(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, &mut [u8])],
        meanwhile: &mut dyn FnMut(),
    ) {
        sends.iter().for_each(|(rank, bytes)| self.to[*rank].send(bytes.to_vec()).unwrap());
        meanwhile();
        let from = self.from.lock().unwrap();
        receives.iter_mut().for_each(|(rank, bytes)| bytes.copy_from_slice(&from[*rank].recv().unwrap()));
    }

    fn all_reduce(&self, values: &mut [f64], reduction: Reduction) {
        let all = self.all_gather(values);
        for (index, value) in values.iter_mut().enumerate() {
            let column = all.iter().map(|other| other[index]);
            *value = match reduction {
                Reduction::Sum => column.sum(),
                Reduction::Max => column.fold(f64::MIN, f64::max),
            };
        }
    }

    fn exchange_counts(&self, counts: &[u64]) -> Vec<u64> {
        self.all_gather(counts).iter().map(|other| other[self.rank]).collect()
    }

    fn partition(&self, mesh: &WeightedCells) -> Result<Vec<u32>, String> {
        let cells = mesh.costs.len();
        Ok((0..cells).map(|cell| (self.rank_of_cell)(cell, cells, self.to.len()) as u32).collect())
    }
}
