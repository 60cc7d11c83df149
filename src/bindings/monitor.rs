//! Lets one thread see where a run on another stands, and stop it.

use std::collections::BTreeSet;
use std::mem;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::solve::{Progress, Simulation};

/// Where a run stands.
#[derive(Clone)]
pub struct RunStanding {
    pub progress: Progress,
    /// The share of the run that is done, or of its present stage.
    pub done: f64,
    pub stage: Option<String>,
}

#[derive(Default)]
pub struct RunMonitor {
    pub(super) is_stopping: Arc<AtomicBool>,
    /// The last report has been taken. Until then, a step costs only the reading of this flag.
    is_awaited: AtomicBool,
    news: Mutex<RunNews>,
}

#[derive(Default)]
struct RunNews {
    standing: Option<RunStanding>,
    warnings: Vec<String>,
    /// All warnings so far, each of which is told once.
    known: BTreeSet<String>,
}

impl RunMonitor {
    /// Has the run stop after its present step, or lets it go on again.
    pub fn set_stopping(&self, is_stopping: bool) {
        self.is_stopping.store(is_stopping, Ordering::Relaxed);
    }

    /// Where the run stands if it has reported since the last call, and its new warnings.
    pub fn take_news(&self) -> (Option<RunStanding>, Vec<String>) {
        let mut news = self.news();
        self.is_awaited.store(true, Ordering::Relaxed);
        (news.standing.take(), mem::take(&mut news.warnings))
    }

    pub(super) fn on_step(&self, simulation: &Simulation) {
        if self.is_awaited.load(Ordering::Relaxed) {
            self.report(simulation);
        }
    }

    pub(super) fn report(&self, simulation: &Simulation) {
        self.warn(simulation.warnings());
        let stage = simulation.stage().map(|stage| stage.name.clone());
        self.is_awaited.store(false, Ordering::Relaxed);
        self.news().standing =
            Some(RunStanding { progress: simulation.progress(), done: simulation.share_done(), stage });
    }

    pub(super) fn warn(&self, warnings: &[String]) {
        let news = &mut *self.news();
        news.warnings.extend(warnings.iter().filter(|&warning| news.known.insert(warning.clone())).cloned());
    }

    fn news(&self) -> MutexGuard<'_, RunNews> {
        self.news.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
