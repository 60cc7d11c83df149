//! `ModelBuilder`, the parts of a model, and what is said of a faulty one.

use impinge::{
    Body, CellKind, ContactOptions, Discretization, Fix, FrictionLaw, Geometry, Initial, InitialOverlap,
    Integration, InvalidModel, Law, Load, Material, Mesh, Method, Model, ModelBuilder, Obstacle, Probe,
    Problem, Scheme, Strain, Value,
};

use super::{assert_near, bar, bar_mesh, column, finish, impact, start};

/// A name as a `String`, where the other calls pass a `&str`.
fn owned(name: &str) -> String {
    name.to_owned()
}

fn unit() -> Material {
    Material::new(Law::Elastic, 1.0, 0.0, 1.0)
}

/// A unit square or cube at the origin as the group `block`, with its first side as `base`.
fn block(kind: CellKind) -> Mesh {
    let mut mesh = Mesh::new();
    let corners =
        [0.0, 1.0].into_iter().flat_map(|z| [[0.0, 0.0, z], [1.0, 0.0, z], [1.0, 1.0, z], [0.0, 1.0, z]]);
    let nodes: Vec<_> = corners.take(kind.node_count()).map(|point| mesh.add_node(point)).collect();
    let side = if kind == CellKind::Hex8 { CellKind::Quad4 } else { CellKind::Line2 };
    for (name, kind) in [("block", kind), ("base", side)] {
        let cell = mesh.add_cell(kind, &nodes[..kind.node_count()]).unwrap();
        mesh.add_group(name, &[cell]).unwrap();
    }
    mesh
}

#[test]
fn a_scaled_bar_stretches_under_each_kind_of_load() {
    let builder: fn(Mesh) -> ModelBuilder = Model::builder;
    let scale: fn(ModelBuilder, f64) -> ModelBuilder = ModelBuilder::scale;
    let strain: fn(ModelBuilder, Strain) -> ModelBuilder = ModelBuilder::strain;
    let area: fn(Body, f64) -> Body = Body::area;
    let new_fix: fn() -> Fix = Fix::new;
    let new_load: fn() -> Load = Load::new;
    let ramp = || Value::Curve(vec![[0.0, 0.0], [1.0, 0.1_f64]]);
    assert_eq!(Value::from(0.1), Value::Number(0.1_f64));
    for load in [
        new_load().group("top").pressure(-0.1),
        new_load().group(owned("top")).pressure(Value::Number(-0.1)),
        Load::default().group("top").traction([0.1]),
        new_load().group("top").traction(vec![ramp()]),
        new_load().group("top").force(std::iter::once(0.4)),
        new_load().group("top").force([Value::Number(0.4)]),
    ] {
        let model = strain(scale(builder(bar_mesh()), 2.0), Strain::Small)
            .material(owned("unit"), unit())
            .body(owned("rod"), area(Body::new(owned("unit")).group("bar"), 4.0))
            .fix(owned("held"), new_fix().group("foot").x(0.0))
            .load(owned("pull"), load)
            .probe(owned("end"), Probe::group("top").body("rod"))
            .probe("same_end", Probe::group(owned("top")).body(owned("rod")))
            .probe("middle", Probe::at([1.0]))
            .probe("same_middle", Probe::at(vec![1.0]));
        let end = finish(start(model, Scheme::Static, 1.0));
        for (name, exact) in [
            ("end.ux", 0.2),
            ("same_end.ux", 0.2),
            ("middle.ux", 0.1),
            ("same_middle.ux", 0.1),
            ("held.reaction_x", -0.4),
        ] {
            assert_near(column(&end, name), exact, 1e-4);
        }
    }
}

#[test]
fn supports_move_a_cube_along_each_axis() {
    let ramp = |end: f64| Value::Curve(vec![[0.0, 0.0], [1.0, end]]);
    for fix in [Fix::new().x(0.1).y(0.2).z(0.3), Fix::default().x(ramp(0.1)).y(ramp(0.2)).z(ramp(0.3))] {
        let model = Model::builder(block(CellKind::Hex8))
            .material("unit", unit())
            .body("block", Body::new("unit"))
            .fix("moved", fix.group(owned("base")));
        let end = finish(start(model, Scheme::Static, 1.0));
        for (name, exact) in [("block.x", 0.6), ("block.y", 0.7), ("block.z", 0.8)] {
            assert_near(column(&end, name), exact, 1e-4);
        }
    }
}

#[test]
fn a_square_starts_as_its_initial_condition_says() {
    let geometry: fn(ModelBuilder, Geometry) -> ModelBuilder = ModelBuilder::geometry;
    let integration: fn(Body, Integration) -> Body = Body::integration;
    let thickness: fn(Body, f64) -> Body = Body::thickness;
    let new: fn() -> Initial = Initial::new;
    for initial in [
        new()
            .group("block")
            .velocity([1.0, 0.0])
            .angular_velocity([2.0])
            .center([0.0, 0.5])
            .displacement([3.0, 0.0]),
        Initial::default()
            .group(owned("block"))
            .velocity(vec![1.0, 0.0])
            .angular_velocity(&[2.0][..])
            .center(vec![0.0, 0.5])
            .displacement(&[3.0, 0.0][..]),
    ] {
        let body = thickness(integration(Body::new("unit").group(owned("block")), Integration::Full), 2.0);
        let model = geometry(Model::builder(block(CellKind::Quad4)), Geometry::PlaneStress)
            .material("unit", unit())
            .body("square", body)
            .initial(owned("thrown"), initial);
        let start = start(model, Scheme::CentralDifference, 1.0);
        // Four corners of mass 1/2 give 2 for the translation and 2 for the spin about their centre.
        for (name, exact) in
            [("square.x", 3.5), ("square.vx", 1.0), ("square.vy", 1.0), ("kinetic_energy", 4.0)]
        {
            assert_near(column(&start, name), exact, 1e-6);
        }
    }
}

#[test]
fn a_damped_bar_falls_at_its_terminal_speed() {
    let damping: fn(Body, f64) -> Body = Body::damping;
    let model =
        Model::builder(bar_mesh()).material("unit", unit()).body("bar", damping(Body::new("unit"), 2.0));
    for model in [model.clone().gravity([-1.0]), model.gravity(vec![-1.0])] {
        assert_near(column(&finish(start(model, Scheme::CentralDifference, 5.0)), "bar.vx"), -0.5, 0.01);
    }
}

/// With nothing in its way, the cube's centre would fall from 0.5 to 0.42.
#[test]
fn each_shape_of_obstacle_stops_a_falling_cube() {
    let inside: fn(Obstacle) -> Obstacle = Obstacle::inside;
    let rising = Value::Curve(vec![[0.0, 0.0], [1.0, 0.001]]);
    for (obstacle, is_meshed) in [
        (Obstacle::plane([0.0, 0.0, -0.01], [0.0, 0.0, 1.0]).displacement([0.0, 0.0, 0.005]), false),
        (
            Obstacle::plane(vec![0.0; 3], &[0.0, 0.0, 1.0][..]).displacement(vec![
                0.0.into(),
                0.0.into(),
                rising,
            ]),
            false,
        ),
        (Obstacle::sphere([0.5, 0.5, -1.0], 1.0_f64), false),
        (inside(Obstacle::sphere(vec![0.5; 3], 0.87)), false),
        (Obstacle::cylinder([0.5, 0.5, -1.0], [1.0, 0.0, 0.0], 1.0_f64), false),
        (inside(Obstacle::cylinder(vec![0.5; 3], &[1.0, 0.0, 0.0][..], 0.71)), false),
        (Obstacle::mesh("sheet"), true),
        (Obstacle::mesh(owned("sheet")), true),
    ] {
        let mut mesh = block(CellKind::Hex8);
        if is_meshed {
            let nodes = [[-1.0, -1.0], [2.0, -1.0], [2.0, 2.0], [-1.0, 2.0]]
                .map(|[x, y]| mesh.add_node([x, y, -0.01]));
            let sheet = mesh.add_cell(CellKind::Quad4, &nodes).unwrap();
            mesh.add_group("sheet", &[sheet]).unwrap();
        }
        let model = Model::builder(mesh)
            .material("unit", unit())
            .body("block", Body::new("unit").integration(Integration::Full))
            .initial("block", Initial::new().velocity([0.0, 0.0, -0.01]))
            .obstacle(owned("floor"), obstacle.clone())
            .contact(owned("hit"), ["block", "floor"], ContactOptions::default());
        assert!(
            column(&finish(start(model, Scheme::CentralDifference, 8.0)), "block.z") > 0.46,
            "{obstacle:?}"
        );
    }
}

#[test]
fn contact_options_keep_their_defaults() {
    let options = ContactOptions::default();
    let choices: (Method, Discretization, FrictionLaw, InitialOverlap) =
        (options.method, options.discretization, options.friction_law, options.initial_overlap);
    assert_eq!(
        choices,
        (Method::Lagrange, Discretization::Auto, FrictionLaw::Coulomb, InitialOverlap::Error)
    );
    let automatic: [Option<f64>; 3] = [options.stiffness, options.mass_ratio, options.tangent_stiffness];
    let ones: [f64; 2] = [options.stiffness_scale, options.exponent];
    let zeros: [f64; 5] = [
        options.damping,
        options.damping_exponent,
        options.stabilization,
        options.friction,
        options.friction_hardening,
    ];
    let others: (u32, bool) = (options.augmentations, options.predictor_corrector);
    assert_eq!((automatic, ones, zeros, others), ([None; 3], [1.0; 2], [0.0; 5], (20, true)));
}

#[test]
fn the_bar_rebounds_with_each_method_and_its_options() {
    let changes: [fn(&mut ContactOptions); 7] = [
        |it| {
            (it.discretization, it.initial_overlap) = (Discretization::NodeToSegment, InitialOverlap::Offset)
        },
        |it| (it.method, it.damping, it.exponent, it.damping_exponent) = (Method::Penalty, 0.1, 1.1, 1.0),
        |it| (it.method, it.augmentations, it.stiffness_scale) = (Method::AugmentedLagrangian, 5, 2.0),
        |it| (it.method, it.stiffness) = (Method::PerturbedLagrangian, Some(100.0)),
        |it| (it.method, it.stabilization) = (Method::StabilizedLagrangian, 10.0),
        |it| (it.method, it.mass_ratio, it.predictor_corrector) = (Method::Bipenalty, Some(100.0), false),
        |it| {
            (it.method, it.friction, it.friction_law) =
                (Method::LocalizedBipenalty, 0.1, FrictionLaw::Elastoplastic);
            (it.tangent_stiffness, it.friction_hardening) = (Some(10.0), 0.1);
        },
    ];
    for change in changes {
        let mut options = ContactOptions::default();
        change(&mut options);
        let end = finish(start(impact(Law::Elastic, options), Scheme::CentralDifference, 4.0));
        assert_near(column(&end, "bar.vx"), 0.01, 0.3);
    }
}

#[test]
fn a_model_has_a_title_and_warnings() {
    let build: fn(ModelBuilder) -> Result<Model, InvalidModel> = ModelBuilder::build;
    let title: fn(&Model) -> &str = Model::title;
    let warnings: fn(&Model) -> &[Problem] = Model::warnings;
    let model = build(bar(Law::Elastic).title("Bar")).unwrap();
    assert_eq!((title(&model), warnings(&model)), ("Bar", &[][..]));

    let idle = bar(Law::Elastic).title(owned("Idle wall")).obstacle("wall", Obstacle::plane([0.0], [1.0]));
    assert_eq!(warnings(&build(idle).unwrap())[0].key, ["obstacle", "wall"]);
}

#[test]
fn a_faulty_model_names_the_key() {
    let model = bar(Law::Elastic).material("bad", Material::new(Law::Elastic, -1.0, 0.0, 1.0));
    let mut invalid: InvalidModel = model.build().unwrap_err();
    let problems: Vec<Problem> = invalid.problems.clone();
    let (key, message): (Vec<String>, String) = (problems[0].key.clone(), problems[0].message.clone());
    assert_eq!(key, ["material", "bad", "young"]);
    assert_eq!(problems[0].to_string(), format!("material.bad.young: {message}"));
    assert_eq!(InvalidModel::from(problems), invalid);

    invalid.problems.truncate(1);
    (invalid.problems[0].key, invalid.problems[0].message) = (vec![owned("own")], owned("words"));
    assert_eq!(invalid.to_string(), "own: words");
}
