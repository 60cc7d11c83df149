//! Gmsh as a separate program.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

/// Meshes `script` into `output` and returns Gmsh's log.
pub(super) fn run(
    script: &Path,
    parameters: &BTreeMap<String, f64>,
    output: &Path,
) -> Result<Vec<String>, String> {
    let mut command = Command::new("gmsh");
    command.args(["-3", "-v", "2", "-format", "msh41", "-bin"]);
    for (name, value) in parameters {
        command.args(["-setnumber", name, &format!("{value:e}")]);
    }
    let done = command.arg(script).arg("-o").arg(output).stdin(Stdio::null()).output().map_err(|error| {
        if error.kind() == ErrorKind::NotFound {
            "meshing a .geo needs the `gmsh` program on the PATH; install Gmsh (`apt install gmsh` or \
             `pip install gmsh`), or name a .msh file instead"
                .to_owned()
        } else {
            format!("cannot run `gmsh`: {error}")
        }
    })?;
    let (errors, rest) = (String::from_utf8_lossy(&done.stderr), String::from_utf8_lossy(&done.stdout));
    let mut log: Vec<String> = errors.lines().chain(rest.lines()).map(str::to_owned).collect();
    if !done.status.success() && !log.iter().any(|line| line.starts_with("Error")) {
        log.push(format!("Error: {} ({})", errors.lines().last().unwrap_or("it stopped"), done.status));
    }
    Ok(log)
}
