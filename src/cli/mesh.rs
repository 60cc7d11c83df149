//! `impinge mesh`: what a mesh file holds.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::json;

use super::failure::Failure;
use super::terminal;
use crate::mesh::Mesh;

/// Reads a mesh, and prints what the reader has to say about it.
pub(super) fn read(path: &Path) -> Result<Mesh, Failure> {
    let mesh = Mesh::read(path)?;
    mesh.warnings.iter().for_each(|warning| terminal::warning(warning));
    Ok(mesh)
}

/// The least and the greatest coordinates.
pub(super) fn bounds(mesh: &Mesh) -> [[f64; 3]; 2] {
    [f64::min, f64::max].map(|extreme| {
        std::array::from_fn(|axis| {
            mesh.points().iter().map(|point| point[axis]).reduce(extreme).unwrap_or(0.0)
        })
    })
}

pub(super) fn list(path: &Path, as_json: bool) -> Result<(), Failure> {
    let mesh = read(path)?;
    let mut counts = BTreeMap::new();
    for &kind in mesh.cell_kinds() {
        *counts.entry(kind).or_insert(0_usize) += 1;
    }
    let counts: Vec<_> = counts.into_iter().map(|(kind, count)| (kind.name(), count)).collect();
    terminal::print(&if as_json { to_json(&mesh, &counts) } else { to_text(path, &mesh, &counts) })
}

fn to_json(mesh: &Mesh, counts: &[(&str, usize)]) -> String {
    let elements: serde_json::Map<_, _> =
        counts.iter().map(|&(kind, count)| (kind.into(), count.into())).collect();
    let groups: Vec<_> = (mesh.groups().iter())
        .map(|group| (group.name(), group.dimension(), group.cells().len()))
        .map(|(name, dimension, count)| json!({ "name": name, "dimension": dimension, "elements": count }))
        .collect();
    let listing = json!({
        "dimension": mesh.dimension(),
        "nodes": mesh.node_count(),
        "bounds": bounds(mesh),
        "elements": elements,
        "groups": groups,
    });
    format!("{listing:#}\n")
}

fn to_text(path: &Path, mesh: &Mesh, counts: &[(&str, usize)]) -> String {
    let [low, high] = bounds(mesh).map(|corner| terminal::point(&corner));
    let heading = format!(
        "{}: {}D, {} nodes, from {low} to {high}\n",
        path.display(),
        mesh.dimension(),
        mesh.node_count()
    );

    let mut elements = vec![["type", "elements"].map(String::from)];
    elements.extend(counts.iter().map(|&(kind, count)| [kind.to_owned(), count.to_string()]));

    let mut groups = vec![["group", "dimension", "elements"].map(String::from)];
    for group in mesh.groups() {
        groups.push([
            group.name().to_owned(),
            group.dimension().to_string(),
            group.cells().len().to_string(),
        ]);
    }
    let groups = match mesh.groups() {
        [] => "There are no groups. In a job, `all` is the whole mesh.\n".to_owned(),
        _ => terminal::table(&groups),
    };
    [heading, terminal::table(&elements), groups].join("\n")
}
