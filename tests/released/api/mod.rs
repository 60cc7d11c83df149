//! A program that uses every public item of release 0.1.0. Frozen: add to it, never change it.
//!
//! A `let _: fn(..) = ..` holds a signature, and a `let _: Type = value.field` the type of a field. A generic function
//! is called with several types of argument instead.

mod choices;
mod job;
mod material;
mod mesh;
mod model;
mod output;
mod simulation;
mod traits;

use impinge::{
    Body, CellKind, ContactOptions, Initial, Law, Load, Material, Mesh, Model, ModelBuilder, Obstacle,
    Scheme, Settings, Simulation,
};

/// A bar from 0 to 1 in ten elements, with the groups `bar`, `foot` and `top`.
fn bar_mesh() -> Mesh {
    let mut mesh = Mesh::new();
    let nodes: Vec<_> = (0..=10).map(|index| mesh.add_node([f64::from(index) / 10.0, 0.0, 0.0])).collect();
    let cells: Vec<_> = nodes.windows(2).map(|ends| mesh.add_cell(CellKind::Line2, ends).unwrap()).collect();
    mesh.add_group("bar", &cells).unwrap();
    for (name, node) in [("foot", nodes[0]), ("top", nodes[10])] {
        let cell = mesh.add_cell(CellKind::Point1, &[node]).unwrap();
        mesh.add_group(name, &[cell]).unwrap();
    }
    mesh
}

/// The bar with unit modulus, density and area, so that its wave speed is 1.
fn bar(law: Law) -> ModelBuilder {
    Model::builder(bar_mesh())
        .material("unit", Material::new(law, 1.0, 0.0, 1.0))
        .body("bar", Body::new("unit"))
}

/// The bar strikes a wall at 0.01. If elastic, it pushes with the force 0.01 until time 2.
fn impact(law: Law, options: ContactOptions) -> ModelBuilder {
    bar(law)
        .initial("bar", Initial::new().velocity([-0.01]))
        .obstacle("wall", Obstacle::plane([0.0], [1.0]))
        .contact("hit", ["bar", "wall"], options)
}

/// Explicit runs find their own step, and the others take 40.
fn start(model: ModelBuilder, scheme: Scheme, end_time: f64) -> Simulation {
    let mut settings = Settings::new(scheme, end_time);
    settings.steps = (scheme != Scheme::CentralDifference).then_some(40);
    Simulation::new(model.build().unwrap(), settings).unwrap()
}

/// A static solve that fails in its first step: the bar is pulled off the wall, and nothing else holds it.
fn doomed() -> Simulation {
    let model = bar(Law::Elastic)
        .load("top", Load::new().force([0.01]))
        .obstacle("wall", Obstacle::plane([0.0], [1.0]))
        .contact("hit", ["bar", "wall"], ContactOptions::default());
    start(model, Scheme::Static, 1.0)
}

fn finish(mut simulation: Simulation) -> Simulation {
    while !simulation.is_finished() {
        simulation.step().unwrap();
    }
    simulation
}

/// A column of the present history row.
#[track_caller]
fn column(simulation: &Simulation, name: &str) -> f64 {
    simulation.row().unwrap()[simulation.columns().iter().position(|column| column == name).unwrap()]
}

#[track_caller]
fn assert_near(value: f64, wanted: f64, tolerance: f64) {
    assert!(
        (value - wanted).abs() <= tolerance * wanted.abs(),
        "{value} is not within {tolerance} of {wanted}"
    );
}
