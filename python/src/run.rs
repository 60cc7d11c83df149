//! A run, and its monitor.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, TryLockError};

use impinge::bindings::{BoundRun, RunLimit, RunMonitor, RunStanding};
use impinge::{Job, JobRunError, RunError};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::job::{NativeJob, input_error};
use crate::mesh::NativeMesh;

/// The share done, the time, the step, the energy error and the stage.
type Standing = (f64, f64, u64, f64, Option<String>);
/// The positions, the displacements, the velocities and the numbers of the nodes.
type NodalArrays<'py> = ([Bound<'py, PyArray2<f64>>; 3], Bound<'py, PyArray1<i64>>);

#[pyclass(frozen, module = "impinge._native")]
#[derive(Default)]
pub(crate) struct Monitor(RunMonitor);

#[pymethods]
impl Monitor {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn set_stopping(&self, is_stopping: bool) {
        self.0.set_stopping(is_stopping);
    }

    fn take_news(&self) -> (Option<Standing>, Vec<String>) {
        let (standing, warnings) = self.0.take_news();
        let fields = |RunStanding { progress, done, stage }| {
            (done, progress.time, progress.step, progress.energy_error, stage)
        };
        (standing.map(fields), warnings)
    }
}

fn with_mesh(job: Job, mesh: Option<&NativeMesh>) -> Job {
    match mesh {
        Some(mesh) => job.with_mesh(mesh.0.clone()),
        None => job,
    }
}

/// Solves a job into a folder. Gives the error of a run that has failed.
#[pyfunction]
pub(crate) fn record(
    py: Python,
    job: &NativeJob,
    mesh: Option<&NativeMesh>,
    folder: PathBuf,
    resume: bool,
    threads: usize,
    monitor: &Monitor,
) -> PyResult<Option<String>> {
    let job = job.0.job.clone();
    match py.detach(|| BoundRun::record(&with_mesh(job, mesh), &folder, resume, threads, &monitor.0)) {
        Ok(summary) => Ok(summary.error),
        Err(JobRunError::Run(error @ RunError::Output { .. })) => Ok(Some(error.to_string())),
        Err(error) => Err(input_error(error)),
    }
}

#[pyclass(frozen, module = "impinge._native")]
pub(crate) struct Run(Mutex<BoundRun>);

impl Run {
    /// To wait for the lock with the GIL held could wait for ever.
    fn lock(&self) -> PyResult<MutexGuard<'_, BoundRun>> {
        self.0.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => {
                PyRuntimeError::new_err("the simulation is advancing; wait for that to end")
            }
            TryLockError::Poisoned(_) => PyRuntimeError::new_err("the simulation has met an internal error"),
        })
    }
}

#[pymethods]
impl Run {
    #[new]
    fn new(
        py: Python,
        job: &NativeJob,
        mesh: Option<&NativeMesh>,
        threads: usize,
        monitor: &Monitor,
    ) -> PyResult<Self> {
        let job = job.0.job.clone();
        let run = py.detach(|| BoundRun::start(&with_mesh(job, mesh), threads, &monitor.0));
        run.map(|run| Self(Mutex::new(run))).map_err(input_error)
    }

    /// Gives the error of a step that has failed.
    fn advance(
        &self,
        py: Python,
        time: Option<f64>,
        steps: Option<u64>,
        monitor: &Monitor,
    ) -> PyResult<Option<String>> {
        py.detach(|| Ok(self.lock()?.advance(RunLimit { time, steps }, &monitor.0).err()))
    }

    /// The time, the step, and whether the run has reached its end.
    fn standing(&self) -> PyResult<(f64, u64, bool)> {
        let run = self.lock()?;
        let progress = run.simulation().progress();
        Ok((progress.time, progress.step, run.simulation().is_finished()))
    }

    fn nodes<'py>(&self, py: Python<'py>) -> PyResult<NodalArrays<'py>> {
        let frame = py.detach(|| self.lock().map(|mut run| run.present_frame()))?;
        let numbers = Vec::from_iter(frame.node_ids().iter().map(|number| number.cast_signed()));
        let array =
            |vectors: Vec<[f64; 3]>| vectors.into_flattened().into_pyarray(py).reshape([numbers.len(), 3]);
        Ok((
            [array(frame.position)?, array(frame.displacement)?, array(frame.velocity)?],
            numbers.into_pyarray(py),
        ))
    }

    /// The names of the columns, and all rows in one array.
    fn history<'py>(&self, py: Python<'py>) -> PyResult<(Vec<String>, Bound<'py, PyArray1<f64>>)> {
        let run = self.lock()?;
        Ok((run.simulation().columns().to_vec(), PyArray1::from_slice(py, run.rows())))
    }

    /// The frames that have been recorded since the last call, each with its time, as the bytes of `.vtu` files.
    fn take_frames<'py>(&self, py: Python<'py>) -> PyResult<Vec<(f64, Bound<'py, PyBytes>)>> {
        let frames = self.lock()?.take_frames();
        Ok(frames.into_iter().map(|(time, file)| (time, PyBytes::new(py, &file))).collect())
    }

    fn present_file<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, &py.detach(|| self.lock().map(|mut run| run.present_file()))?))
    }

    /// As JSON.
    fn summary(&self, py: Python) -> PyResult<String> {
        let summary = py.detach(|| self.lock().map(|mut run| run.summary()))?;
        serde_json::to_string(&summary).map_err(|error| PyRuntimeError::new_err(error.to_string()))
    }
}
