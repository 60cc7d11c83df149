//! Gmsh in this process, through its C API.

use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_char, c_int};
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::{fs, ptr};

unsafe extern "C" {
    /// Gmsh 4.9 put `run` before `error`, and gmsh-sys binds the older form. Null is both a false `run`
    /// and an absent `error`, and a C function ignores a surplus argument, so this suits both.
    #[link_name = "gmshInitialize"]
    fn initialize(
        argc: c_int,
        argv: *mut *mut c_char,
        read_config: c_int,
        null: *mut c_int,
        error: *mut c_int,
    );
}

/// Gmsh keeps one global model, so only one thread may use it at a time.
static GMSH: Mutex<()> = Mutex::new(());

/// Meshes `script` into `output` and returns Gmsh's log.
pub(super) fn run(
    script: &Path,
    parameters: &BTreeMap<String, f64>,
    output: &Path,
) -> Result<Vec<String>, String> {
    // The API has no call that sets a variable, and `DefineConstant` keeps one that is already set.
    let mut text = String::new();
    for (name, value) in parameters {
        text.push_str(&format!("{name} = {value:e};\n"));
    }
    text.push_str(&format!("Include \"{}\";\n", plain(script)?));
    let wrapper = output.with_file_name("parameters.geo");
    fs::write(&wrapper, text).map_err(|error| format!("cannot write {}: {error}", wrapper.display()))?;
    let c_path = |path| CString::new(plain(path)?).map_err(|error| error.to_string());
    let (wrapper, output) = (c_path(&wrapper)?, c_path(output)?);

    let _only_user = GMSH.lock().unwrap_or_else(PoisonError::into_inner);
    let (mut failure, mut ignored) = (0, 0);
    // SAFETY: the lock serializes all calls, which come between initialization and finalization, and
    // every pointer is to a live local or a C string.
    let mut log = unsafe {
        initialize(0, ptr::null_mut(), 0, ptr::null_mut(), &mut ignored);
        gmsh_sys::gmshOptionSetNumber(c"General.Terminal".as_ptr(), 0.0, &mut ignored);
        // An exception thrown inside Gmsh's parser or threads leaves it unusable: log errors instead.
        gmsh_sys::gmshOptionSetNumber(c"General.AbortOnError".as_ptr(), 1.0, &mut ignored);
        gmsh_sys::gmshLoggerStart(&mut ignored);
        gmsh_sys::gmshOpen(wrapper.as_ptr(), &mut failure);
        if failure == 0 {
            gmsh_sys::gmshModelMeshGenerate(3, &mut failure);
        }
        if failure == 0 {
            gmsh_sys::gmshOptionSetNumber(c"Mesh.MshFileVersion".as_ptr(), 4.1, &mut ignored);
            gmsh_sys::gmshOptionSetNumber(c"Mesh.Binary".as_ptr(), 1.0, &mut ignored);
            gmsh_sys::gmshWrite(output.as_ptr(), &mut failure);
        }
        let log = take_log();
        gmsh_sys::gmshLoggerStop(&mut ignored);
        gmsh_sys::gmshClear(&mut ignored);
        gmsh_sys::gmshFinalize(&mut ignored);
        log
    };
    if failure != 0 {
        log.push(format!("Error: the library returned code {failure}"));
    }
    Ok(log)
}

fn plain(path: &Path) -> Result<&str, String> {
    let text = path.to_str().filter(|text| !text.contains('"'));
    text.ok_or_else(|| format!("Gmsh cannot open {}; use a path in UTF-8 without quotes", path.display()))
}

/// # Safety
/// Gmsh must be initialized and used by no other thread.
unsafe fn take_log() -> Vec<String> {
    let (mut lines, mut count, mut failure) = (ptr::null_mut(), 0, 0);
    // SAFETY: on success Gmsh hands over an array of `count` C strings, all to be freed by `gmshFree`.
    unsafe {
        gmsh_sys::gmshLoggerGet(&mut lines, &mut count, &mut failure);
        if failure != 0 {
            return Vec::new();
        }
        let mut log = Vec::with_capacity(count);
        for index in 0..count {
            let line = *lines.add(index);
            log.push(CStr::from_ptr(line).to_string_lossy().into_owned());
            gmsh_sys::gmshFree(line.cast());
        }
        gmsh_sys::gmshFree(lines.cast());
        log
    }
}
