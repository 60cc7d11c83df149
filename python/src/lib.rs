//! `impinge._native`: the solver for the Python package, which adds all that is easier to write in Python.
//!
//! Whatever may take long releases the GIL. `_native.pyi` has the types of this module.

mod job;
mod mesh;
mod run;

use pyo3::prelude::*;

/// The `impinge` command ends with a clear error when the system refuses it memory.
#[global_allocator]
static ALLOCATOR: impinge::cli::ReportingAllocator = impinge::cli::ReportingAllocator;

#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::process::ExitCode;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::job::NativeJob;
    #[pymodule_export]
    use crate::mesh::NativeMesh;
    #[pymodule_export]
    use crate::run::{Monitor, Run, record};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command line, and gives its exit status.
    #[pyfunction]
    fn main(py: Python, arguments: Vec<OsString>) -> u8 {
        let code = py.detach(|| impinge::cli::main_with(arguments));
        (0..=u8::MAX).find(|&status| ExitCode::from(status) == code).unwrap_or(1)
    }

    #[pyfunction]
    fn stop_meshing() {
        impinge::bindings::stop_meshing();
    }
}
