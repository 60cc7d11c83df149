//! `Settings`, `Simulation`, what it shows of its state, and `Accuracy`.

use impinge::{
    Accuracy, ContactNode, ContactOptions, ContactStatus, Frame, ImpactUpdate, InvalidModel, Law, MassMatrix,
    Model, Progress, Scheme, Settings, Simulation, SolveError,
};

use super::{assert_near, column, doomed, finish, impact, start};

fn model() -> Model {
    impact(Law::Elastic, ContactOptions::default()).build().unwrap()
}

#[test]
fn settings_keep_their_defaults() {
    let new: fn(Scheme, f64) -> Settings = Settings::new;
    let settings = new(Scheme::Bathe, 2.0);
    let choices: (Scheme, ImpactUpdate, MassMatrix) =
        (settings.scheme, settings.impact_update, settings.mass);
    assert_eq!(choices, (Scheme::Bathe, ImpactUpdate::None, MassMatrix::Auto));
    let numbers: [f64; 4] = [settings.end_time, settings.courant, settings.beta, settings.gamma];
    assert_eq!(numbers, [2.0, 0.9, 0.25, 0.5]);
    let optional: [Option<f64>; 3] = [settings.time_step, settings.mass_scaling, settings.theta];
    let counts: [Option<u64>; 3] = [settings.steps, settings.max_steps, settings.history_every];
    let others: (bool, Option<bool>, u32) = (settings.multirate, settings.bulk_viscosity, settings.frames);
    assert_eq!((optional, counts, others), ([None; 3], [None; 3], (false, None, 50)));
}

#[test]
fn the_bar_rebounds_with_each_scheme_and_its_settings() {
    let changes: [fn(&mut Settings); 7] = [
        |it| (it.courant, it.multirate, it.bulk_viscosity) = (0.8, true, Some(true)),
        |it| (it.mass_scaling, it.end_time) = (Some(0.1), 5.0),
        |it| (it.scheme, it.steps, it.beta, it.gamma) = (Scheme::Newmark, Some(80), 0.3025, 0.6),
        |it| (it.scheme, it.steps, it.mass) = (Scheme::ChaudharyBathe, Some(80), MassMatrix::Lumped),
        |it| {
            (it.scheme, it.time_step, it.impact_update) =
                (Scheme::Bathe, Some(0.05), ImpactUpdate::Conserving)
        },
        |it| (it.scheme, it.time_step, it.theta) = (Scheme::Theta, Some(0.05), Some(0.5)),
        |it| (it.scheme, it.time_step, it.mass) = (Scheme::MoreauJean, Some(0.05), MassMatrix::Consistent),
    ];
    for change in changes {
        let mut settings = Settings::new(Scheme::CentralDifference, 4.0);
        change(&mut settings);
        let end = finish(Simulation::new(model(), settings.clone()).unwrap());
        assert_near(end.progress().time, settings.end_time, 1e-9);
        assert_near(column(&end, "bar.vx"), 0.01, 0.3);
    }
}

#[test]
fn a_simulation_is_stepped_and_watched() {
    let new: fn(Model, Settings) -> Result<Simulation, InvalidModel> = Simulation::new;
    let step: fn(&mut Simulation) -> Result<(), SolveError> = Simulation::step;
    let [is_finished, frame_is_due]: [fn(&Simulation) -> bool; 2] =
        [Simulation::is_finished, Simulation::frame_is_due];
    let [columns, warnings]: [fn(&Simulation) -> &[String]; 2] = [Simulation::columns, Simulation::warnings];
    let row: fn(&Simulation) -> Option<&[f64]> = Simulation::row;
    let progress: fn(&Simulation) -> Progress = Simulation::progress;

    let mut settings = Settings::new(Scheme::Theta, 2.0);
    assert!(new(model(), settings.clone()).is_err(), "an implicit scheme needs a step");
    (settings.steps, settings.max_steps, settings.frames, settings.history_every) =
        (Some(40), Some(20), 4, Some(5));
    let mut simulation = new(model(), settings).unwrap();
    assert_eq!(columns(&simulation)[..3], ["step", "time", "time_step"]);
    let (mut rows, mut frames) = (Vec::new(), Vec::new());
    loop {
        rows.extend(row(&simulation).map(|row| row[0]));
        frames.extend(frame_is_due(&simulation).then(|| progress(&simulation).step));
        if is_finished(&simulation) {
            break;
        }
        step(&mut simulation).unwrap();
    }
    assert_eq!((rows, frames), (vec![0.0, 5.0, 10.0, 15.0, 20.0], vec![0, 10, 20]));
    assert!(warnings(&simulation).is_empty(), "{:?}", warnings(&simulation));

    let now = progress(&simulation);
    let (counts, [time, time_step, energy_error]): ((u64, usize, u32), [f64; 3]) =
        ((now.step, now.active, now.iterations), [now.time, now.time_step, now.energy_error]);
    assert!(matches!(counts, (20, 1, 1..)), "{now:?}");
    assert_near(time, 1.0, 1e-9);
    assert_near(time_step, 0.05, 1e-9);
    assert_eq!(energy_error, column(&simulation, "energy_error"));

    let mut own = Progress::default();
    (own.step, own.active, own.iterations) = counts;
    [own.time, own.time_step, own.energy_error] = [time, time_step, energy_error];
    assert_eq!((own.step, own.time), (now.step, now.time));
}

/// At time 1 the wave has stopped the whole bar, and its stress is -0.01. `theta` gives a force that does not ring.
#[test]
fn a_frame_holds_the_fields() {
    let frame: fn(&Simulation) -> Frame = Simulation::frame;
    fn von_mises(frame: &Frame) -> impl Iterator<Item = f64> + Send + Sync + Unpin + '_ {
        frame.von_mises()
    }
    let mut frame =
        frame(&finish(start(impact(Law::Elastic, ContactOptions::default()), Scheme::Theta, 1.0)));
    assert_near(frame.time, 1.0, 1e-9);
    let [position, displacement, velocity]: [&mut Vec<[f64; 3]>; 3] =
        [&mut frame.position, &mut frame.displacement, &mut frame.velocity];
    assert_eq!([position.len(), displacement.len(), velocity.len()], [11; 3]);
    let top = position.iter().position(|point| point[0] > 0.95).unwrap();
    assert_near(displacement[top][0], -0.01, 0.2);
    let [plastic_strain, temperature]: [&mut Vec<f64>; 2] =
        [&mut frame.plastic_strain, &mut frame.temperature];
    assert_eq!((&plastic_strain[..], temperature.len()), (&[0.0; 10][..], 0));
    assert_near(frame.stress.iter().map(|stress| stress[0]).sum::<f64>() / 10.0, -0.01, 0.2);

    let contact: Vec<ContactNode> = frame.contact.clone();
    let [ContactNode { node, force, pressure, status, wear, .. }] = contact[..] else {
        panic!("{contact:?}")
    };
    let fields: (usize, [f64; 3], f64, ContactStatus, f64) = (node, force, pressure, status, wear);
    assert!(
        frame.position[node][0].abs() < 1e-6 && status != ContactStatus::Open && wear < 1e-9,
        "{fields:?}"
    );
    assert_near(force[0], 0.01, 0.2);
    assert_near(pressure, 0.01, 0.2);
    let mut own = ContactNode::default();
    (own.node, own.force, own.pressure, own.status, own.wear) = fields;
    assert_eq!((own.node, own.force), (node, force));

    let stress: Vec<[f64; 6]> = vec![[-2.0, 0.0, 0.0, 0.0, 0.0, 0.0], [1.0, 1.0, 1.0, 1.0, 1.0, 1.0]];
    (frame.time, frame.contact, frame.stress) = (0.0_f64, vec![own], stress);
    assert_eq!(von_mises(&frame).collect::<Vec<_>>(), [2.0, 3.0]);
}

#[test]
fn a_failed_step_keeps_the_last_state_and_says_why() {
    let mut simulation = doomed();
    for _ in 0..2 {
        let error = simulation.step().unwrap_err();
        assert!(matches!(&error, SolveError::FreeBody { body, time: _ } if body == "bar"), "{error}");
        assert_eq!(simulation.progress().step, 0);
    }

    let (name, time, step) = (|| String::from("the culprit"), 1.0_f64, 1e-9_f64);
    for error in [
        SolveError::Inverted { element: name(), time },
        SolveError::NotANumber { element: name(), time },
        SolveError::Collapsed { element: name(), time, step },
        SolveError::NoConvergence { time, step, reason: name() },
        SolveError::FreeBody { body: name(), time },
    ] {
        assert!(error.to_string().contains("the culprit"), "{error}");
    }
}

#[test]
fn accuracy_measures_the_trapezoidal_rule() {
    let of: fn(&Settings, f64) -> Option<Accuracy> = Accuracy::of;
    let contact_speed_error: fn(&Accuracy, u32) -> f64 = Accuracy::contact_speed_error;
    assert_eq!(of(&Settings::new(Scheme::Static, 1.0), 0.1), None);
    let mut accuracy = of(&Settings::new(Scheme::Newmark, 1.0), 0.1).unwrap();
    assert_near(accuracy.spectral_radius, 1.0, 1e-6);
    assert_near(accuracy.period_elongation, 0.03208, 1e-3);
    assert_near(1.0 - accuracy.amplitude_decay, 1.0, 1e-6);

    [accuracy.spectral_radius, accuracy.period_elongation, accuracy.amplitude_decay] = [0.9_f64, 1.0, 0.75];
    assert_near(contact_speed_error(&accuracy, 0), -0.75, 1e-12);
}
