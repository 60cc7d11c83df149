//! The command line: arguments, progress and exit status.

mod arguments;
mod check;
mod example;
mod mesh;
mod progress;
mod ranks;
mod run;
mod starter;
mod terminal;

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use arguments::{Arguments, Command};
use clap::Parser;

use crate::job::{self, JobError};
use crate::mesh::MeshError;

/// Element kernels and the sparse factorization keep large arrays on the stack.
const STACK_BYTES: usize = 16 << 20;

/// Why a command did not finish.
enum Failure {
    /// Nothing was solved. One message for each fault.
    BadInput(Vec<String>),
    /// The solve or the output failed.
    Failed(String),
    Interrupted,
}

impl Failure {
    fn bad_input(message: impl ToString) -> Self {
        Self::BadInput(vec![message.to_string()])
    }
}

impl From<JobError> for Failure {
    fn from(error: JobError) -> Self {
        Self::BadInput(error.diagnostics.iter().map(ToString::to_string).collect())
    }
}

impl From<MeshError> for Failure {
    fn from(error: MeshError) -> Self {
        Self::bad_input(error)
    }
}

/// Runs the program with the arguments of this process.
#[doc(hidden)]
pub fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Run(arguments) => return ranks::launch(&arguments),
        Command::Check(job) => with_threads(None, || check::check(&job)),
        Command::Mesh { file, json } => mesh::list(&file, json),
        Command::New { mesh } => starter::print(&mesh),
        Command::Example { name: Some(name) } => example::write(&name),
        Command::Example { name: None } => example::list(),
        Command::Schema => terminal::print(&format!("{:#}\n", job::json_schema())),
    };
    exit_code(outcome, true)
}

/// Also tells of a failure if this process `speaks`.
fn exit_code(outcome: Result<(), Failure>, speaks: bool) -> ExitCode {
    let tell =
        |messages: &[String]| messages.iter().filter(|_| speaks).for_each(|message| terminal::error(message));
    ExitCode::from(match outcome {
        Ok(()) => 0,
        Err(Failure::Failed(message)) => {
            tell(&[message]);
            1
        }
        Err(Failure::BadInput(messages)) => {
            tell(&messages);
            2
        }
        Err(Failure::Interrupted) => run::INTERRUPTED,
    })
}

/// Runs `work` in a pool of `threads`, or else of one thread for each core.
fn with_threads(
    threads: Option<usize>,
    work: impl FnOnce() -> Result<(), Failure> + Send,
) -> Result<(), Failure> {
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(STACK_BYTES).build();
    pool.map_err(|error| Failure::Failed(format!("cannot start the threads: {error}; lower --threads")))?
        .install(work)
}

/// Runs `work` with each thread on its own core and awake, if the run has all cores. An explicit step's threads
/// pause so briefly and so often that a scheduler may else leave two on one core, and waking one takes longer than
/// the pause.
fn on_own_cores<T>(work: impl FnOnce() -> T) -> T {
    struct Raise<'a>(&'a AtomicBool);
    impl Drop for Raise<'_> {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }
    let cores = core_affinity::get_core_ids().unwrap_or_default();
    if cores.len() != rayon::current_num_threads() {
        return work();
    }
    rayon::broadcast(|thread| core_affinity::set_for_current(cores[thread.index()]));
    let (leader, done) = (rayon::current_thread_index(), AtomicBool::new(false));
    let waiting = AtomicUsize::new(1);
    rayon::in_place_scope(|scope| {
        scope.spawn_broadcast(|_, thread| {
            waiting.fetch_add(1, Ordering::Relaxed);
            while Some(thread.index()) != leader && !done.load(Ordering::Relaxed) {
                if rayon::yield_now() == Some(rayon::Yield::Idle) {
                    std::thread::yield_now();
                }
            }
        });
        let _ends = Raise(&done);
        // A thread that began to wait in the middle of a task would never end that.
        while waiting.load(Ordering::Relaxed) < cores.len() {
            std::thread::yield_now();
        }
        work()
    })
}
