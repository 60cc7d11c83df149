//! From a job's tables to a model and its settings. Defaults are written back into the tables.

use super::keys::{Reader, TableReader};
use super::quantity::Quantity;
use super::schema::{
    AngularVelocity, BodyTable, FixTable, InitialTable, JobFile, LoadTable, ModelTable, ObstacleTable,
    RotateTable, ShapeName, SupportValue, SupportWord,
};
use super::{instruments, materials, methods, paths};
use crate::element::Geometry;
use crate::mesh::{CadFormat, Mesh, MeshOptions};
use crate::model::resolved::SupportMotion;
use crate::model::{
    Body, BodyRotation, Fix, Initial, Load, Measure, Model, ModelBuilder, NodalForces, Obstacle,
    ObstacleRotation, Spin, Temperature, Units, Value, acts_in,
};
use crate::solve::{Scheme, Stage, applicability, check};

/// The mesh that the job names, or an empty one after a fault. The mesh carries its own warnings to the model.
pub(super) fn read_mesh(reader: &mut Reader, job: &mut JobFile) -> Mesh {
    let Some(written) = &mut job.model.mesh else { return Mesh::default() };
    let path = paths::resolve(reader.base, written);
    *written = paths::absolute(&path);
    let mut keys = reader.table(&["model"]);
    keys.only_if(
        path.extension().is_some_and(|end| end.eq_ignore_ascii_case("geo")),
        "when `mesh` is a .geo file",
    );
    let parameters = keys.optional("parameters", &job.model.parameters).unwrap_or_default();
    if let Some((name, _)) = parameters.iter().find(|(_, number)| !number.is_finite()) {
        keys.error("parameters", format!("`{name}` must be a finite number"));
        keys.error("mesh", "cannot be meshed without its parameters");
        return Mesh::default();
    }
    let (mut options, table) = (MeshOptions { parameters, ..MeshOptions::new() }, &mut job.model);
    let scale = table.scale.filter(|scale| scale.is_finite() && *scale > 0.0).unwrap_or(1.0);
    // A key with a fault is left at its default here, so that the rest of the job can be checked.
    if CadFormat::of(&path).is_some() && cad_options(table).cad_faults(true).next().is_none() {
        options.element_size = table.element_size.map(|size| without_round_off(size / scale));
        options.order = table.order;
    }
    let mut mesh = Mesh::read_filling(&path, &mut options).unwrap_or_else(|error| {
        keys.error("mesh", error.to_string());
        Mesh::default()
    });
    if table.imported == Some(true) {
        mesh.warnings.retain(|warning| !mesh.declared.unread.contains(warning));
    }
    table.element_size =
        table.element_size.or(options.element_size.map(|size| without_round_off(size * scale)));
    table.order = table.order.or(options.order);
    mesh
}

fn cad_options(table: &ModelTable) -> MeshOptions {
    MeshOptions { element_size: table.element_size, order: table.order, ..MeshOptions::new() }
}

/// A size that is scaled and scaled back must be the same number, since its last digit can change the mesh.
fn without_round_off(size: f64) -> f64 {
    format!("{size:.11e}").parse().unwrap_or(size)
}

/// Hands every table that describes the model to a builder, which checks them when it builds. A job
/// without `stages` has one here, from its solve table.
pub(super) fn model(reader: &mut Reader, job: &mut JobFile, mesh: Mesh, stages: &[Stage]) -> ModelBuilder {
    let schemes = |names: &Option<Vec<String>>| -> Vec<Scheme> {
        stages.iter().filter(|stage| acts_in(names, &stage.name)).map(|stage| stage.settings.scheme).collect()
    };
    let (mut keys, table) = (reader.table(&["model"]), &mut job.model);
    let cad = table.mesh.as_ref().and_then(|path| CadFormat::of(path.as_ref()));
    cad_options(table).cad_faults(cad.is_some()).for_each(|(key, fault)| keys.error(key, fault));
    if let (Some(units), Some(_), None) = (table.units, cad.and_then(CadFormat::unit), table.scale) {
        warn_of_unscaled_cad(&mut keys, units);
    }
    table.geometry = table.geometry.or(match mesh.dimension() {
        1 => Some(Geometry::Bar),
        3 => Some(Geometry::Solid),
        _ => None,
    });
    let has_shells = job.body.0.iter().any(|(_, body)| body.shell == Some(true));
    let dimension = if has_shells { 3 } else { mesh.dimension() };
    table.gravity.get_or_insert_with(|| vec![Quantity::Number(0.0); dimension]);
    let gravity = keys.values("gravity", &mut table.gravity).unwrap_or_default();
    let mass_user = match schemes(&None).iter().all(|&scheme| scheme == Scheme::Static) {
        true if job.load.0.iter().any(|(_, load)| load.spin.is_some()) => Some("a spin"),
        true => (!gravity.iter().all(Value::is_zero)).then_some("gravity"),
        false => Some("a dynamic scheme"),
    };
    let mut model = Model::builder(mesh)
        .title(job.title.clone().unwrap_or_default())
        .scale(keys.or("scale", &mut table.scale, 1.0))
        .strain(keys.or("strain", &mut table.strain, Default::default()))
        .gravity_over_time(gravity);
    if let Some(units) = table.units {
        model = model.units(units);
    }
    let geometry = table.geometry;
    if let Some(geometry) = geometry {
        model = model.geometry(geometry);
    }

    for (name, table) in job.group.iter_mut() {
        model = table.add_to(model, name, reader.table(&["group", name]));
    }
    for (name, table) in job.material.iter_mut() {
        model = model.material(
            name,
            materials::material(
                reader.table(&["material", name]),
                table,
                mass_user,
                geometry == Some(Geometry::Bar),
            ),
        );
    }
    for (name, table) in job.body.iter_mut() {
        model = model.body(name, body(reader.table(&["body", name]), table, geometry, &schemes(&None)));
    }
    for (name, table) in job.initial.iter_mut() {
        model = model.initial(name, initial(table));
    }
    for (name, table) in job.fix.iter_mut() {
        model = model.fix(name, fix(reader.table(&["fix", name]), table));
    }
    for (name, table) in job.load.iter_mut() {
        model = model.load(name, load(reader, name, table));
    }
    for (name, table) in job.temperature.iter_mut() {
        let mut keys = reader.table(&["temperature", name]);
        let change = table.change.as_mut().map_or(0.0.into(), |change| keys.value("change", change));
        model = model.temperature(
            name,
            Temperature { group: table.group.clone(), change, stages: table.stages.clone() },
        );
    }
    for (name, table) in job.obstacle.iter_mut() {
        let rotation = table.rotation.as_mut().map(|rotation| {
            let mut keys = reader.table(&["obstacle", name, "rotation"]);
            let angle = rotation.angle.as_mut().map_or(0.0.into(), |angle| keys.value("angle", angle));
            ObstacleRotation { center: rotation.center.clone(), axis: rotation.axis.clone(), angle }
        });
        let mut obstacle = obstacle(reader.table(&["obstacle", name]), name, table);
        obstacle.rotation = rotation;
        model = model.obstacle(name, obstacle);
    }
    for (name, table) in job.contact.iter_mut() {
        let schemes = schemes(&table.stages);
        let options = methods::contact_options(reader.table(&["contact", name]), table, &schemes);
        if job.stage.is_empty() {
            reader.errors.extend(check::check_contact(name, &options, &stages[0].settings));
        }
        let [first, second] = table.between.clone().unwrap_or_default();
        model = model.add_contact(name.to_owned(), [&first, &second], options, table.stages.clone());
    }
    model = connectors(reader, job, model);
    for (name, table) in job.probe.iter_mut() {
        model = model.probe(name, instruments::probe(reader.table(&["probe", name]), name, table));
    }
    for (name, table) in job.section.iter_mut() {
        model = model.section(name, instruments::section(table));
    }
    model
}

fn connectors(reader: &mut Reader, job: &mut JobFile, model: ModelBuilder) -> ModelBuilder {
    let model =
        job.coupling.iter_mut().fold(model, |model, (name, table)| model.coupling(name, table.read()));
    let model = job
        .point
        .iter_mut()
        .fold(model, |model, (name, table)| model.point(name, table.at.clone().unwrap_or_default()));
    let model = job.equation.iter_mut().fold(model, |model, (name, table)| {
        model.equation(name, table.read(reader.table(&["equation", name])))
    });
    let model = job.tie.iter_mut().fold(model, |model, (name, table)| model.tie(name, table.read()));
    let model = job.spring.iter_mut().fold(model, |model, (name, table)| model.spring(name, table.read()));
    let model = job.mass.iter_mut().fold(model, |model, (name, table)| model.mass(name, table.read()));
    job.bolt
        .iter_mut()
        .fold(model, |model, (name, table)| model.bolt(name, table.read(reader.table(&["bolt", name]))))
}

/// Warns unless the `units` have the millimetres that a STEP or IGES file comes in.
fn warn_of_unscaled_cad(keys: &mut TableReader, units: Units) {
    let scale = Units::MillimetreTonneSecond.size(Measure::Length) / units.size(Measure::Length);
    if scale != 1.0 {
        let message = format!(
            "is missing, but the CAD file comes in mm and the job is in {}, so the part is {:.4} times too large; set \
             `scale = {scale:.8}`",
            units.name(),
            1.0 / scale
        );
        keys.warn("scale", message);
    }
}

fn body(
    mut keys: TableReader,
    table: &mut BodyTable,
    geometry: Option<Geometry>,
    schemes: &[Scheme],
) -> Body {
    match geometry {
        Some(Geometry::Bar) => table.area = table.area.or(Some(1.0)),
        Some(Geometry::PlaneStrain | Geometry::PlaneStress) => {
            table.thickness = table.thickness.or(Some(1.0))
        }
        _ if table.shell == Some(true) => table.layers = table.layers.or(Some(crate::model::DEFAULT_LAYERS)),
        _ => {}
    }
    let material = keys.required("material", &table.material);
    let integration = keys.or("integration", &mut table.integration, Default::default());
    keys.unless(
        schemes
            .iter()
            .map(|&scheme| applicability::why_unused_when_static(scheme))
            .reduce(Option::and)
            .flatten(),
    );
    let damping = keys.or("damping", &mut table.damping, 0.0);
    let stiffness_damping = keys.or("stiffness_damping", &mut table.stiffness_damping, 0.0);
    let rotation =
        |RotateTable { center, axis, angle }| BodyRotation { center, axis, angle: angle.unwrap_or_default() };
    Body {
        group: table.group.clone(),
        material,
        integration,
        area: table.area,
        thickness: table.thickness,
        is_shell: table.shell.unwrap_or_default(),
        layers: table.layers,
        damping,
        stiffness_damping,
        adiabatic: table.adiabatic,
        rotation: table.rotate.clone().map(rotation),
        translation: table.translate.clone(),
        is_rigid: table.rigid.unwrap_or_default(),
        center: table.center.clone(),
    }
}

fn initial(table: &InitialTable) -> Initial {
    let InitialTable { group, velocity, angular_velocity, center, displacement, stages } = table.clone();
    let angular_velocity = angular_velocity.map(|spin| match spin {
        AngularVelocity::AboutZ(number) => vec![number],
        AngularVelocity::Vector(entries) => entries,
    });
    Initial { group, velocity, angular_velocity, center, displacement, stages }
}

fn fix(mut keys: TableReader, table: &mut FixTable) -> Fix {
    let velocity = [("vx", &mut table.vx), ("vy", &mut table.vy), ("vz", &mut table.vz)]
        .map(|(key, slot)| slot.as_mut().map(|quantity| keys.value(key, quantity)));
    let [rx, ry, rz, normal] =
        [("rx", &mut table.rx), ("ry", &mut table.ry), ("rz", &mut table.rz), ("normal", &mut table.normal)]
            .map(|(key, slot)| match slot.as_mut()? {
                SupportValue::Displacement(quantity) => Some(SupportMotion::along(keys.value(key, quantity))),
                SupportValue::Word(SupportWord::Hold) => Some(SupportMotion::HELD),
            });
    let (group, stages) = (table.group.clone(), table.stages.clone());
    let (axes, cylinder) = (table.axes.clone(), table.cylinder.clone().map(|own| [own.center, own.axis]));
    let fix =
        Fix { group, velocity, rotation: [rx, ry, rz], normal, axes, cylinder, stages, ..Fix::default() };
    let axes = [("x", &mut table.x), ("y", &mut table.y), ("z", &mut table.z)].into_iter().enumerate();
    axes.fold(fix, |fix, (axis, (key, slot))| match slot {
        Some(SupportValue::Displacement(quantity)) => fix.along(axis, keys.value(key, quantity)),
        Some(SupportValue::Word(SupportWord::Hold)) => fix.hold(axis),
        None => fix,
    })
}

fn load(reader: &mut Reader, name: &str, table: &mut LoadTable) -> Load {
    let spin = table.spin.as_mut().map(|spin| {
        let mut keys = reader.table(&["load", name, "spin"]);
        let speed = spin.speed.as_mut().map_or(0.0.into(), |speed| keys.value("speed", speed));
        Spin { center: spin.center.clone(), axis: spin.axis.clone(), speed }
    });
    let mut keys = reader.table(&["load", name]);
    if table.scale.is_some() && table.nodal_forces.is_none() {
        keys.error("scale", "multiplies only `nodal_forces`; give the other loads their own values");
    }
    Load {
        group: table.group.clone(),
        pressure: table.pressure.as_mut().map(|quantity| keys.value("pressure", quantity)),
        traction: keys.values("traction", &mut table.traction),
        force: keys.values("force", &mut table.force),
        moment: keys.values("moment", &mut table.moment),
        body_force: keys.values("body_force", &mut table.body_force),
        nodal_forces: table.nodal_forces.clone().map(|forces| NodalForces {
            forces: forces.into_iter().collect(),
            scale: keys.value("scale", table.scale.get_or_insert(Quantity::Number(1.0))),
        }),
        spin,
        stages: table.stages.clone(),
    }
}

fn obstacle(mut keys: TableReader, name: &str, table: &mut ObstacleTable) -> Obstacle {
    let shape = keys.or("shape", &mut table.shape, ShapeName::default());
    let displacement = keys.values("displacement", &mut table.displacement);
    keys.only_if(shape == ShapeName::Plane, "by the shape `plane`");
    let (point, normal) = (keys.required("point", &table.point), keys.required("normal", &table.normal));
    keys.only_if(shape == ShapeName::Cylinder, "by the shape `cylinder`");
    let axis = keys.required("axis", &table.axis);
    keys.only_if(shape == ShapeName::Mesh, "by the shape `mesh`");
    let group = keys.optional("group", &table.group);
    let is_round = matches!(shape, ShapeName::Sphere | ShapeName::Cylinder);
    keys.only_if(is_round, "by the shapes `sphere` and `cylinder`");
    let (center, radius) = (keys.required("center", &table.center), keys.required("radius", &table.radius));
    table.inside = table.inside.or(is_round.then_some(false));

    let mut obstacle = match shape {
        ShapeName::Plane => Obstacle::plane(point, normal),
        ShapeName::Sphere => Obstacle::sphere(center, radius),
        ShapeName::Cylinder => Obstacle::cylinder(center, axis, radius),
        ShapeName::Mesh => Obstacle::mesh(group.as_deref().unwrap_or(name)),
    };
    obstacle.inside = table.inside.unwrap_or_default();
    obstacle.displacement = displacement;
    obstacle
}
