//! Gmsh's MSH formats 1, 2 and 4, as text or binary.

mod contents;
mod element_type;
mod input;
#[cfg(test)]
mod tests;
mod version2;
mod version4;

use contents::Contents;
use input::{Input, Version};

use super::error::quoted;
use super::scanner::Scanner;
use super::{Mesh, MeshError};

/// The mesh, and notes on what was left out.
pub(super) fn read(scanner: Scanner) -> Result<(Mesh, Vec<String>), MeshError> {
    let mut input = Input::new(scanner);
    let mut contents = Contents::default();
    let mut entities = version4::Entities::default();
    while let Some(section) = input.begin_section()? {
        let input = &mut input;
        match (section.as_str(), input.version) {
            ("MeshFormat", Version::V1) => input.read_format()?,
            ("MeshFormat", _) => {
                return Err(
                    input.error("a second $MeshFormat: merge the meshes in Gmsh and save them as one")
                );
            }
            ("PhysicalNames", _) => read_names(input, &mut contents)?,
            ("NOD" | "NOE", Version::V1) | ("Nodes", Version::V2) => {
                version2::read_nodes(input, &mut contents, false)?
            }
            ("ParametricNodes", Version::V2) => version2::read_nodes(input, &mut contents, true)?,
            ("ELM", Version::V1) | ("Elements", Version::V2) => {
                version2::read_elements(input, &mut contents)?
            }
            ("Nodes" | "Elements" | "Entities", Version::V1) => {
                return Err(input.error(format!("${section} comes before any $MeshFormat section")));
            }
            ("Entities", Version::V40 | Version::V41) => entities.read(input, false)?,
            ("PartitionedEntities", Version::V40 | Version::V41) => entities.read(input, true)?,
            ("Nodes", _) => version4::read_nodes(input, &mut contents)?,
            ("Elements", _) => version4::read_elements(input, &mut contents, &mut entities)?,
            _ => {
                input.skip_section(&section)?;
                continue;
            }
        }
        input.end_section(&section)?;
    }
    entities.fill_groups(&mut contents);
    if matches!(input.version, Version::V1 | Version::V2) || entities.has_ghosts {
        contents.merge_repeated_cells();
    }
    contents.finish().map_err(|message| input.scanner.file_error(message))
}

/// This section is text even in a binary file.
fn read_names(input: &mut Input, contents: &mut Contents) -> Result<(), MeshError> {
    let count = input.text_count("group names")?;
    let mut line = String::new();
    for _ in 0..count {
        let first = input.text_integer()?;
        input.scanner.rest_of_line(&mut line)?;
        let rest = line.trim();
        let (second, name) =
            rest.split_at(rest.find(|c: char| c == '"' || c.is_whitespace()).unwrap_or(rest.len()));
        // Version 2.0 gives no dimension, and some files give -1: the name then holds in all.
        let (dimension, tag, name) = match second.parse::<i64>() {
            Ok(tag) => (usize::try_from(first).ok(), tag, name.trim()),
            Err(_) if second.is_empty() => (None, first, rest),
            Err(_) => return Err(input.error(format!("expected a group's number, found {}", quoted(second)))),
        };
        let name = name.strip_prefix('"').and_then(|name| name.strip_suffix('"')).unwrap_or(name);
        contents.name_group(dimension, tag, name);
    }
    Ok(())
}
