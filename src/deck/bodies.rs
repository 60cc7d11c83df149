//! The bodies of a job: the elements that have one section and one formulation, with their material.

use std::collections::{BTreeMap, HashMap};

use super::cards::{DeckCard, DeckResult};
use super::job_text::JobKeys;
use super::material_data::MaterialData;
use super::materials::{self, DeckMaterial};
use super::orientations::{Orientation, orientation};
use super::sections::{self, Sections};
use super::steps::DeckStep;
use super::translation::{Dialect, Translation};
use crate::element::Geometry;
use crate::mesh::inp::{ElementFamily, MeshItem};
use crate::mesh::{CellKind, quoted};
use crate::simd::Vec3;

/// A shell is normal to an axis if the cosine between the two is above this.
const ALIGNED: f64 = 1.0 - 1e-6;

pub(super) struct DeckBody {
    pub name: String,
    pub cells: Vec<u32>,
    /// Without any scaling of the mass.
    pub density: Option<f64>,
    pub is_shell: bool,
    pub expands: bool,
    /// The index of the `*RIGID BODY` that it is the whole of.
    pub rigid: Option<usize>,
}

#[derive(Default)]
pub(super) struct DeckBodies {
    pub list: Vec<DeckBody>,
    /// The index of the body that each element is in.
    pub owners: Vec<Option<usize>>,
    /// The highest Young's modulus.
    pub stiffest: f64,
}

impl DeckBodies {
    pub(super) fn of(&self, cell: u32) -> Option<&DeckBody> {
        self.owners[cell as usize].map(|index| &self.list[index])
    }
}

/// What all bodies of a deck have in common.
pub(super) struct BodyContext<'a> {
    pub steps: &'a [DeckStep<'a>],
    pub data: MaterialData,
    /// What a fixed mass scaling multiplies each density by.
    pub mass_factor: f64,
}

/// The materials that have been read, and the tables that have been written of them.
#[derive(Default)]
struct WrittenMaterials {
    read: HashMap<usize, DeckMaterial>,
    names: BTreeMap<(usize, JobKeys), String>,
}

pub(super) fn write<'a>(
    into: &mut Translation<'a>,
    context: &BodyContext,
    sections: &Sections<'a>,
) -> DeckBodies {
    let rigid = whole_rigid_bodies(into, sections);
    let sectioned = || (0..).zip(sections).filter_map(|(cell, section)| Some((cell, (*section)?)));
    // An element with no choice of quadrature joins the others of its section.
    let usual: HashMap<_, _> =
        sectioned().filter_map(|(cell, section)| Some((section.index, integration(into, cell)?))).collect();
    let mut alike = BTreeMap::<_, (&DeckCard, Vec<u32>)>::new();
    for (cell, section) in sectioned() {
        let rigid = rigid.get(&cell).map(|card| card.index);
        let own = integration(into, cell).or(usual.get(&section.index).copied());
        let key = (section.index, rigid, own.filter(|_| rigid.is_none()));
        alike.entry(key).or_insert((section, Vec::new())).1.push(cell);
    }
    let (mut bodies, mut written) = (
        DeckBodies { owners: vec![None; sections.len()], ..DeckBodies::default() },
        WrittenMaterials::default(),
    );
    for ((.., integration), (section, cells)) in alike {
        let (mut keys, rigid) = (JobKeys::default(), rigid.get(&cells[0]));
        let material = material(into, context, &mut written, section, &cells, &mut keys);
        let (material, geometry) =
            (into.keep(material).unwrap_or_default(), section_keys(into, section, &cells, &mut keys));
        into.keep(geometry);
        let hint = section.get("ELSET").unwrap_or_default();
        let group = into.group(hint, cells.iter().map(|&cell| MeshItem::Element(cell)), section.line);
        let name = if let Some(card) = rigid {
            let center = into.single_node(card, "REFNODE").ok().map(|node| into.vector(into.place(node)));
            let (name, table) = into.table("body", &format!("{}_rigid", group.plain), card.line);
            table.set("group", &group.qualified).append(keys).set("rigid", true).set_some("center", center);
            name
        } else {
            let (name, table) = into.table_on("body", &group, section.line);
            table.append(keys).set_some("integration", integration);
            name
        };
        cells.iter().for_each(|&cell| bodies.owners[cell as usize] = Some(bodies.list.len()));
        bodies.stiffest = bodies.stiffest.max(material.young);
        let (is_shell, rigid) = (section.name == "SHELL SECTION", rigid.map(|card| card.index));
        bodies.list.push(DeckBody {
            name,
            cells,
            density: material.density,
            is_shell,
            expands: material.expands && rigid.is_none(),
            rigid,
        });
    }
    bodies
}

/// The `*RIGID BODY` of each element, where that holds elements of one section and nothing else.
fn whole_rigid_bodies<'a>(into: &Translation<'a>, sections: &Sections) -> HashMap<u32, &'a DeckCard<'a>> {
    let mut owners = HashMap::new();
    for card in into
        .named(&["RIGID BODY"])
        .filter(|card| !["NSET", "PINNSET", "TIENSET"].iter().any(|set| card.has(set)))
    {
        let Some(Ok((cells, _))) = card.get("ELSET").map(|set| into.deck.elements(card.scope, set)) else {
            continue;
        };
        let section = |cell: &u32| sections[*cell as usize].map(|section| section.index);
        if cells.iter().all(|cell| section(cell).is_some() && section(cell) == section(&cells[0])) {
            owners.extend(cells.into_iter().map(|cell| (cell, card)));
        }
    }
    owners
}

/// The quadrature that the type of a `cell` asks for, where there is a choice.
fn integration(into: &Translation, cell: u32) -> Option<&'static str> {
    let element = into.deck.element_type(cell);
    let is_reduced = sections::affixes(element).1.contains('R') || element.name.starts_with("S4R");
    match element.kind {
        CellKind::Quad4 if is_reduced && element.family == ElementFamily::Shell => Some("auto"),
        CellKind::Quad4 | CellKind::Quad8 | CellKind::Hex8 | CellKind::Hex20 => {
            Some(if is_reduced { "reduced" } else { "full" })
        }
        _ => None,
    }
}

fn section_keys(into: &Translation, section: &DeckCard, cells: &[u32], keys: &mut JobKeys) -> DeckResult {
    cells.iter().try_for_each(|&cell| sections::check_kind(section, into.deck.element_type(cell)))?;
    if section.name == "SOLID SECTION" {
        let size = section.optional(0)?.filter(|&size| size != 0.0);
        match into.geometry {
            Geometry::Bar => keys.set_some("area", size),
            Geometry::PlaneStrain | Geometry::PlaneStress => keys.set_some("thickness", size),
            _ => keys,
        };
        return Ok(());
    } else if section.has("OFFSET") && section.number("OFFSET").ok() != Some(Some(0.0)) {
        return Err(section.refusal("with an OFFSET", "mesh the mid-surface"));
    }
    keys.set("shell", true).set("thickness", section.first_row()?.real(0)?);
    keys.set_some("layers", section.optional(1)?.filter(|_| into.dialect == Dialect::Abaqus));
    Ok(())
}

/// Writes the material of a `section` with these `cells` unless that has been done, and names it in their body's `keys`.
fn material(
    into: &mut Translation,
    context: &BodyContext,
    written: &mut WrittenMaterials,
    section: &DeckCard,
    cells: &[u32],
    keys: &mut JobKeys,
) -> DeckResult<DeckMaterial> {
    if section.has("COMPOSITE") {
        return Ok(DeckMaterial::default());
    }
    let name = section.required("MATERIAL")?;
    let card = into.named(&["MATERIAL"]).rfind(|card| card.is_named(name));
    let card = card.ok_or_else(|| {
        section.fault(format!("there is no material {}; define it, or mend the name", quoted(name)))
    })?;
    let material = written
        .read
        .entry(card.index)
        .or_insert_with(|| materials::read(into, context.steps, context.data, card))
        .clone();
    let mut table = material.keys.clone();
    table.set_some("density", material.density.map(|density| context.mass_factor * density));
    if material.is_orthotropic
        && let Some(given) = orientation(into, section)?
    {
        table.set("axes", material_axes(into, section, cells, given)?.map(<[f64; 3]>::from));
    }
    let count = written.names.keys().filter(|(index, _)| *index == card.index).count();
    let name = written.names.entry((card.index, table.clone())).or_insert_with(|| {
        let own = card.get("NAME").unwrap_or(name);
        let name = if count == 0 { own.to_owned() } else { format!("{own} (axes {})", count + 1) };
        into.job.table(&["material", &name], card.line).append(table);
        name
    });
    keys.set("material", &*name);
    let global = || {
        into.cards
            .iter()
            .flat_map(|card| card.options.iter().chain([card]))
            .rfind(|card| card.name == "DAMPING")
    };
    if let Some(damping) = if into.dialect == Dialect::Abaqus { card.option("DAMPING") } else { global() } {
        keys.set_some("damping", damping.number("ALPHA")?.filter(|&alpha| alpha != 0.0));
        keys.set_some("stiffness_damping", damping.number("BETA")?.filter(|&beta| beta != 0.0));
    }
    Ok(material)
}

/// The axes 1 and 2 of an orthotropic `section`. On a shell of Abaqus they are the two that follow the pivot.
fn material_axes(
    into: &Translation,
    section: &DeckCard,
    cells: &[u32],
    given: Orientation,
) -> DeckResult<[Vec3; 2]> {
    let Some((pivot, is_turned)) =
        given.pivot.filter(|_| section.name == "SHELL SECTION" && into.dialect == Dialect::Abaqus)
    else {
        return Ok([given.axes[0], given.axes[1]]);
    };
    // The deck turns its axes after it has projected them on the shell, and the job can only do so before.
    let is_aligned = |&cell: &u32| into.area_vector(cell).normalize().dot(&given.axes[pivot]) > ALIGNED;
    if is_turned && !cells.iter().all(is_aligned) {
        return Err(section.refusal(
            "with axes that turn about another direction than its normal",
            "give the turned axes by their points",
        ));
    }
    Ok([given.axes[(pivot + 1) % 3], given.axes[(pivot + 2) % 3]])
}
