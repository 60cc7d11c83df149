//! `impinge new`: a commented job that fits a mesh and runs as it is.

use std::path::Path;

use super::failure::Failure;
use super::{mesh, terminal};
use crate::mesh::{CadFormat, Group, Mesh, PlaneTheory};

/// About that of the starter's steel.
const WAVE_SPEED: f64 = 5000.0;
/// The starter runs while a wave crosses the mesh this many times.
const CROSSINGS: f64 = 10.0;
/// A 2D mesh is flat if it is no deeper along z than this share of its size.
const FLAT: f64 = 1e-6;
/// The thickness of a shell that has none, over the size of the mesh.
const GUESSED_THICKNESS: f64 = 0.005;

pub(super) fn print(path: &Path) -> Result<(), Failure> {
    let mesh = mesh::read(path)?;
    if mesh.dimension() == 0 {
        return Err(Failure::bad_input(format!(
            "{} has no line, surface or volume elements",
            path.display()
        )));
    }
    let shells: Vec<&Group> = mesh.groups().iter().filter(|group| is_declared_shell(&mesh, group)).collect();
    let warnings =
        mesh.unsolved_warnings(|cell| shells.iter().any(|group| group.cells.binary_search(&cell).is_ok()));
    warnings.iter().for_each(|warning| terminal::warning(warning));
    terminal::print(&job(path, &mesh, &shells))
}

fn is_declared_shell(mesh: &Mesh, group: &Group) -> bool {
    group.dimension() == 2
        && mesh.declared.bodies.iter().any(|body| body.is_shell && body.group == group.name())
}

/// The job for a mesh with these declared `shells`. A surface that is not flat is all shells too.
fn job(path: &Path, mesh: &Mesh, shells: &[&Group]) -> String {
    let [low, high] = mesh::bounds(mesh);
    let size = (0..3).map(|axis| high[axis] - low[axis]).fold(0.0, f64::max);
    let mut heights = (0..mesh.cells.len())
        .flat_map(|cell| mesh.cells.nodes(cell))
        .map(|&node| mesh.points[node as usize][2]);
    let is_flat =
        heights.next().is_none_or(|first| heights.all(|height| (height - first).abs() <= FLAT * size));
    let is_surface = mesh.dimension() == 2 && !(shells.is_empty() && is_flat);
    let dimension = if is_surface { 3 } else { mesh.dimension() };
    let (scale, scale_line) = match CadFormat::of(path).and_then(CadFormat::unit) {
        Some(_) => (1e-3, "scale = 0.001  # STEP and IGES come in mm"),
        None => (1.0, "# scale = 0.001  # for a mesh drawn in mm"),
    };
    let end_time = CROSSINGS * scale * size / WAVE_SPEED;
    let last_axis = ["x", "y", "z"][dimension - 1];
    let upwards = |length: &str| format!("[{}{length}]", "0, ".repeat(dimension - 1));
    let [gravity, velocity, normal] = ["-9.81", "-1", "1"].map(upwards);
    let floor = upwards(&format!("{:?}", scale * low[dimension - 1]));

    let title = quoted(&path.file_stem().unwrap_or_default().display().to_string());
    let file = quoted(&path.display().to_string());
    let [from, to] = [low, high].map(|corner| terminal::point(&corner[..dimension]));
    let geometry = match dimension {
        2 => plane_geometry(mesh),
        _ if is_surface => "geometry = \"3d\"\n".to_owned(),
        _ => String::new(),
    };
    let mut names = body_names(mesh);
    names.extend(shells.iter().filter(|_| !is_surface).map(|group| group.name()));
    let body = |name: &&str| {
        let is_shell = is_surface || shells.iter().any(|group| group.name() == *name);
        let section = if is_shell { shell_section(mesh, name, scale * size) } else { section(mesh, name) };
        format!("[body.{}]\nmaterial = \"steel\"\n{section}\n", key(name))
    };
    let bodies: String = names.iter().map(body).collect();
    let moving = table_name(mesh, names[0], dimension);
    let boundaries = || mesh.groups().iter().filter(|group| group.dimension() < mesh.dimension());
    let [held, pressed] =
        [boundaries().next(), boundaries().rfind(|group| group.dimension() + 1 == dimension)].map(|group| {
            group.map_or("GROUP".to_owned(), |group| table_name(mesh, group.name(), group.dimension()))
        });
    let groups: String = mesh
        .groups()
        .iter()
        .map(|group| format!("#   {} ({}D)\n", key(group.name()), group.dimension()))
        .collect();

    format!(
        r#"# Any consistent units will do; these values are in m, kg and s.
# The mesh runs from {from} to {to}. Its groups:
{groups}#   all (the whole mesh)
title = {title}

[model]
mesh = {file}  # relative to this file
{geometry}{scale_line}
# gravity = {gravity}
# units = "m-kg-s"  # or mm-t-s, mm-kg-ms, in-lbf-s; labels the results and checks the constants

[material.steel]
law = "elastic"  # or j2, neo_hookean and others
young = 210e9
poisson = 0.3
density = 7850
# yield_stress = 250e6  # for j2
# hardening = 1e9

{bodies}[initial.{moving}]
velocity = {velocity}

# A value is a number, a list of [time, value] pairs, {{ smooth = pairs }}, or {{ file = "curve.csv" }}.
# [fix.{held}]
# {last_axis} = 0

# [load.{pressed}]
# pressure = [[0, 0], [{end_time:.0e}, 1e6]]

# [obstacle.ground]
# shape = "plane"  # or sphere, cylinder, mesh
# point = {floor}
# normal = {normal}  # towards the free side

[contact.everything]
between = ["all", "all"]  # every body against every body, itself and every obstacle
# friction = 0.2
# initial_overlap = "offset"  # if parts overlap as meshed

[solve]
end_time = {end_time:.0e}
# scheme = "bathe"  # implicit; or newmark, chaudhary_bathe, theta, moreau_jean, static
# steps = 200  # an implicit scheme needs this or time_step

[output]
frames = 50
"#
    )
}

/// The line that gives the geometry of a 2D mesh. A deck tells it by its elements.
fn plane_geometry(mesh: &Mesh) -> String {
    let name = |theory: &PlaneTheory| match theory {
        PlaneTheory::PlaneStrain => "plane_strain",
        PlaneTheory::PlaneStress => "plane_stress",
        PlaneTheory::Axisymmetric => "axisymmetric",
    };
    let theories: Vec<_> = mesh.declared.theories.iter().map(name).collect();
    let (geometry, remark) = match theories[..] {
        [] => ("plane_strain", "or plane_stress, axisymmetric (about y)".to_owned()),
        // Gmsh calls every 2D element plane stress.
        ["plane_stress"] => {
            ("plane_stress", "as the file's elements are; or plane_strain, axisymmetric".to_owned())
        }
        [only] => (only, "as the file's elements are".to_owned()),
        [first, ..] => {
            let mixed = format!("the file mixes {}, but a job has one geometry", theories.join(" and "));
            terminal::warning(&mixed);
            (first, mixed)
        }
    };
    format!("geometry = \"{geometry}\"  # {remark}\n")
}

/// The lines that make a body a shell, in a mesh of this `size`.
fn shell_section(mesh: &Mesh, body: &str, size: f64) -> String {
    match mesh
        .declared
        .bodies
        .iter()
        .find(|declared| declared.group == body)
        .and_then(|declared| declared.section)
    {
        Some(thickness) => format!(
            "shell = true\n# thickness = {thickness:?}  # by default that in the file, times `scale`\n"
        ),
        None => format!(
            "shell = true\nthickness = {:.0e}  # a guess; give the true one\n",
            GUESSED_THICKNESS * size
        ),
    }
}

/// The line that gives the area or the thickness of a body, if it has either.
fn section(mesh: &Mesh, body: &str) -> String {
    let declared = mesh.declared.bodies.iter().find(|declared| declared.group == body);
    match (mesh.dimension(), declared.and_then(|declared| declared.section)) {
        (1, Some(area)) => format!("area = {area:?}\n"),
        (1, None) => "area = 1\n".to_owned(),
        (2, _) if mesh.declared.theories.first() == Some(&PlaneTheory::Axisymmetric) => String::new(),
        (2, Some(thickness)) => format!("thickness = {thickness:?}\n"),
        (2, None) => "# thickness = 1\n".to_owned(),
        _ => String::new(),
    }
}

/// Groups that hold every element once, or else `all`. A deck's parts and sections come first; of other groups, as many
/// are taken as can be found.
fn body_names(mesh: &Mesh) -> Vec<&str> {
    let dimension = mesh.dimension();
    let solids =
        || mesh.groups().iter().filter(|group| group.dimension() == dimension && group.cells().len() > 0);
    let is_nameable = |name: &str| {
        name != "all" && !name.trim().is_empty() && solids().filter(|group| group.name() == name).count() == 1
    };
    let mut groups: Vec<_> = solids().filter(|group| is_nameable(group.name())).collect();
    let is_declared = |group: &Group| mesh.declared.bodies.iter().any(|body| body.group == group.name());
    if groups.iter().any(|group| is_declared(group)) {
        let mut declared_first = groups.clone();
        declared_first.sort_by_key(|group| !is_declared(group));
        if let Some(names) = partition(mesh, &declared_first) {
            return names;
        }
    }
    let in_file_order = partition(mesh, &groups);
    groups.sort_by_key(|group| group.cells().len());
    let smallest_first = partition(mesh, &groups);
    groups.reverse();
    let partitions = [partition(mesh, &groups), smallest_first, in_file_order];
    partitions.into_iter().flatten().max_by_key(Vec::len).unwrap_or(vec!["all"])
}

/// Takes each group that overlaps none taken before, if that covers the mesh.
fn partition<'a>(mesh: &Mesh, groups: &[&'a Group]) -> Option<Vec<&'a str>> {
    let dimension = mesh.dimension();
    let mut is_free: Vec<_> = mesh.cell_kinds().iter().map(|kind| kind.dimension() == dimension).collect();
    let mut names = Vec::new();
    for group in groups {
        if group.cells().all(|cell| is_free[cell]) {
            group.cells().for_each(|cell| is_free[cell] = false);
            names.push(group.name());
        }
    }
    (!is_free.contains(&true)).then_some(names)
}

/// The key for a group, with its dimension if another group has its name.
fn table_name(mesh: &Mesh, name: &str, dimension: usize) -> String {
    let is_shared = name != "all" && mesh.groups().iter().filter(|group| group.name() == name).count() > 1;
    if is_shared { key(&format!("{name}:{dimension}d")) } else { key(name) }
}

/// A TOML string on one line.
fn quoted(text: &str) -> String {
    // TOML's basic strings have the escapes of JSON.
    serde_json::Value::from(text).to_string()
}

fn key(name: &str) -> String {
    let is_bare = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    if is_bare { name.to_owned() } else { quoted(name) }
}
