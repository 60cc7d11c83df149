//! Builds a mesh and a model in code: an elastic bar strikes a rigid wall.
//!
//! A compression wave runs to the free end and back, so the wall pushes with the force ρ c v A for the
//! time 2 L / c, and the bar leaves as fast as it came.
//!
//! Run it with `cargo run --release --example library`.

use std::error::Error;

use impinge::{
    Body, CellKind, ContactOptions, Initial, Law, Material, Mesh, MeshError, Model, Obstacle, Scheme,
    Settings, Simulation,
};

const LENGTH: f64 = 1.0;
const AREA: f64 = 4e-4;
const YOUNG: f64 = 2e11;
const DENSITY: f64 = 7800.0;
const SPEED: f64 = 10.0;

fn main() -> Result<(), Box<dyn Error>> {
    let wave_speed = (YOUNG / DENSITY).sqrt();
    let contact_time = 2.0 * LENGTH / wave_speed;

    let model = Model::builder(bar(200)?)
        .material("steel", Material::new(Law::Elastic, YOUNG, 0.0, DENSITY))
        .body("bar", Body::new("steel").area(AREA))
        .initial("bar", Initial::new().velocity([-SPEED]))
        .obstacle("wall", Obstacle::plane([0.0], [1.0]))
        .contact("hit", ["bar", "wall"], ContactOptions::default())
        .build()?;
    let mut simulation =
        Simulation::new(model, Settings::new(Scheme::CentralDifference, 1.5 * contact_time))?;

    let column =
        |name: &str| simulation.columns().iter().position(|column| column == name).ok_or("no such column");
    let (time, force, velocity) = (column("time")?, column("hit.normal_force")?, column("bar.vx")?);
    let mut history = Vec::new();
    while !simulation.is_finished() {
        simulation.step()?;
        history.extend(simulation.row().map(<[f64]>::to_vec));
    }

    let midway = &history[history.partition_point(|row| row[time] < 0.5 * contact_time)];
    let release = history.iter().rfind(|row| row[force] > 0.0).ok_or("the bar never touched the wall")?;
    println!("{:14}{:>12}{:>12}", "", "computed", "exact");
    for (name, computed, exact) in [
        ("force", midway[force], DENSITY * wave_speed * SPEED * AREA),
        ("contact time", release[time], contact_time),
        ("rebound speed", history[history.len() - 1][velocity], SPEED),
    ] {
        println!("{name:14}{computed:12.4e}{exact:12.4e}");
    }
    Ok(())
}

/// Equal elements along x from the origin, in a group called `bar`.
fn bar(elements: usize) -> Result<Mesh, MeshError> {
    let mut mesh = Mesh::new();
    let nodes: Vec<_> =
        (0..=elements).map(|i| mesh.add_node([LENGTH * i as f64 / elements as f64, 0.0, 0.0])).collect();
    let cells =
        nodes.windows(2).map(|ends| mesh.add_cell(CellKind::Line2, ends)).collect::<Result<Vec<_>, _>>()?;
    mesh.add_group("bar", &cells)?;
    Ok(mesh)
}
