//! A team of threads, for tests that need no MPI.

use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};

use super::{Communicator, Transport, WeightedCells};

/// The rank of a cell, from its index, the number of cells and the number of ranks.
pub(crate) type Deal = fn(usize, usize, usize) -> usize;

struct Thread {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Mutex<Vec<Receiver<Vec<u8>>>>,
    deal: Deal,
}

/// Runs `work` on each of `size` ranks. One that panics hangs up on the others.
pub(crate) fn on_ranks<T: Send>(size: usize, deal: Deal, work: impl Fn(Communicator) -> T + Sync) -> Vec<T> {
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
            let (comm, work) = (Communicator::new(Thread { rank, to, from: Mutex::new(from), deal }), &work);
            scope.spawn(move || {
                rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| work(comm))
            })
        };
        let ranks: Vec<_> = to.into_iter().zip(from).enumerate().map(start).collect();
        ranks.into_iter().map(|rank| rank.join().unwrap()).collect()
    })
}

impl Thread {
    fn with_all<T: bytemuck::Pod>(&self, values: &[T]) -> Vec<Vec<T>> {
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

impl Transport for Thread {
    fn place(&self) -> (usize, usize) {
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

    fn reduce(&self, values: &mut [f64], sum: bool) {
        let all = self.with_all(values);
        for (index, value) in values.iter_mut().enumerate() {
            let column = all.iter().map(|other| other[index]);
            *value = if sum { column.sum() } else { column.fold(f64::MIN, f64::max) };
        }
    }

    fn transpose(&self, counts: &[u64]) -> Vec<u64> {
        self.with_all(counts).iter().map(|other| other[self.rank]).collect()
    }

    fn partition(&self, mesh: &WeightedCells) -> Result<Vec<u32>, String> {
        let cells = mesh.costs.len();
        Ok((0..cells).map(|cell| (self.deal)(cell, cells, self.to.len()) as u32).collect())
    }
}
