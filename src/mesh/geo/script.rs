//! Checks a script's parameters, runs Gmsh on it, and reads the mesh that Gmsh writes.

use std::collections::BTreeMap;
use std::fs;
use std::path::{self, Path};

#[cfg(feature = "gmsh")]
use super::library as gmsh;
#[cfg(not(feature = "gmsh"))]
use super::program as gmsh;
use crate::mesh::error::quoted;
use crate::mesh::scanner::FileScanner;
use crate::mesh::{Mesh, MeshError, msh};
use crate::text;

/// The most lines of Gmsh's log that are passed on.
const SHOWN_LINES: usize = 5;

/// Meshes a script in the highest dimension that its geometry has. Gmsh's warnings join those of the mesh.
pub(crate) fn mesh(path: &Path, parameters: &BTreeMap<String, f64>) -> Result<Mesh, MeshError> {
    try_mesh(path, parameters).map_err(|message| MeshError::new(&path.display().to_string(), None, message))
}

fn try_mesh(path: &Path, parameters: &BTreeMap<String, f64>) -> Result<Mesh, String> {
    let unreadable = |error| format!("cannot be read: {error}");
    let script = text::decode(&fs::read(path).map_err(unreadable)?)?;
    let script = without_comments(&script);
    for (name, &value) in parameters {
        check_parameter(&script, name, value)?;
    }
    let folder = tempfile::tempdir().map_err(|error| format!("cannot make a temporary folder: {error}"))?;
    let output = folder.path().join("mesh.msh");
    let log = gmsh::run(&path::absolute(path).map_err(unreadable)?, parameters, &output)?;

    // Some builds of Gmsh report success whatever happened, so only the log tells.
    let lines = |level: &'static str| {
        let texts = log.iter().filter_map(move |line| line.strip_prefix(level));
        texts.map(|text| text.trim_start_matches([' ', ':'])).take(SHOWN_LINES)
    };
    let errors: Vec<&str> = lines("Error").chain(lines("Fatal")).collect();
    if !errors.is_empty() {
        return Err(format!("Gmsh failed:\n  {}", errors.join("\n  ")));
    }
    let mut mesh = FileScanner::open(&output)
        .and_then(msh::read)
        .map_err(|error| format!("Gmsh made no usable mesh: {}", error.message()))?;
    mesh.warnings.extend(lines("Warning").map(|warning| format!("Gmsh: {warning}")));
    Ok(mesh)
}

fn without_comments(script: &str) -> String {
    let code = script.lines().map(|line| line.split_once("//").map_or(line, |(code, _)| code));
    code.collect::<Vec<_>>().join("\n")
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// Refuses a parameter that the script never reads, or overwrites. Gmsh would say nothing of either.
fn check_parameter(script: &str, name: &str, value: f64) -> Result<(), String> {
    let shown = quoted(name);
    if words(name).next() != Some(name) || !value.is_finite() {
        return Err(format!("parameter {shown} needs a plain name and a finite value"));
    }
    let mentions = |text: &str, wanted: &str| words(text).any(|word| word == wanted);
    if mentions(script, "Include") {
        return Ok(());
    }
    let Some(first_use) = script.split(';').find(|statement| mentions(statement, name)) else {
        let hint = text::nearest(name, words(script)).map(|word| format!("; did you mean `{word}`?"));
        return Err(format!("the script does not use parameter {shown}{}", hint.unwrap_or_default()));
    };
    match first_use.split_once('=') {
        Some((left, right)) if left.trim() == name && !mentions(right, name) => Err(format!(
            "the script overwrites parameter {shown}; declare it as `DefineConstant[ {name} = ... ];`"
        )),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use std::io::{self, Write};

    use super::*;

    const SQUARE: &str = "DefineConstant[ cells = 2 ]; // not: size
        Point(1) = {0, 0, 0};
        edge[] = Extrude {1, 0, 0} { Point{1}; Layers{cells}; };
        face[] = Extrude {0, 1, 0} { Curve{edge[1]}; Layers{cells}; Recombine; };
        Physical Surface(\"plate\") = {face[1]};\n";

    #[test]
    fn a_parameter_that_would_do_nothing_is_refused() {
        let script = without_comments(SQUARE);
        assert_eq!(check_parameter(&script, "cells", 3.0), Ok(()));
        assert!(check_parameter(&script, "cels", 3.0).unwrap_err().contains("`cells`"));
        assert!(check_parameter(&script, "size", 3.0).unwrap_err().contains("does not use"));
        assert!(check_parameter(&script, "cells", f64::NAN).is_err());
        assert!(check_parameter("n = 2;", "n", 3.0).unwrap_err().contains("DefineConstant"));
        assert_eq!(check_parameter("If (!Exists(n))\n n = 2;\nEndIf", "n", 3.0), Ok(()));
    }

    #[test]
    fn a_script_is_meshed_with_its_parameters_or_gmsh_is_asked_for() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("my plate.geo");
        fs::write(&path, SQUARE).unwrap();
        let plate = match mesh(&path, &[("cells".to_owned(), 3.0)].into()) {
            Err(error) if error.message().contains("install Gmsh") => {
                // Unlike `eprintln!`, this is not captured.
                return writeln!(io::stderr(), "skipped meshing a script: `gmsh` is not installed").unwrap();
            }
            result => result.unwrap(),
        };
        assert_eq!((plate.dimension(), plate.groups[0].cells.len()), (2, 9));
        assert_eq!(Mesh::read(&path).unwrap().groups[0].cells.len(), 4);

        fs::write(&path, format!("{SQUARE}Line(9) = {{1, nowhere}};\n")).unwrap();
        assert!(Mesh::read(&path).unwrap_err().message().contains("nowhere"));
        fs::write(&path, "// Nothing yet.\n").unwrap();
        assert!(Mesh::read(&path).is_err());
    }
}
