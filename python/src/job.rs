//! A job and its keys.

use std::path::PathBuf;

use impinge::bindings::EditedJob;
use pyo3::prelude::*;

pyo3::import_exception!(impinge._errors, InputError);

pub(crate) fn input_error(error: impl ToString) -> PyErr {
    InputError::new_err(error.to_string())
}

/// Values go in and out as TOML.
#[pyclass(module = "impinge._native")]
pub(crate) struct NativeJob(pub EditedJob);

#[pymethods]
impl NativeJob {
    #[new]
    fn new(tables: &str, base: PathBuf) -> PyResult<Self> {
        EditedJob::of_tables(tables, &base).map(Self).map_err(input_error)
    }

    #[staticmethod]
    fn read(py: Python, path: PathBuf) -> PyResult<Self> {
        py.detach(|| EditedJob::read(&path)).map(Self).map_err(input_error)
    }

    fn copy(&self) -> Self {
        Self(self.0.clone())
    }

    #[getter]
    fn base(&self) -> PathBuf {
        self.0.base.clone()
    }

    fn tables(&self) -> String {
        self.0.tables().to_string()
    }

    fn get(&self, key: &str) -> Option<String> {
        self.0.get(key).map(toml::Value::to_string)
    }

    fn set(&mut self, key: &str, value: &str) -> PyResult<()> {
        self.0.set(key, value).map_err(input_error)
    }
}
