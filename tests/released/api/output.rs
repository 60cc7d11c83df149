//! `Output`, and the `Summary` that it returns.

use std::error::Error;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{fs, io};

use impinge::{
    BodySummary, ContactOptions, Law, Output, RunError, Scheme, Seconds, Simulation, Status, Summary, Traffic,
};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{assert_near, doomed, finish, impact, start};
use crate::folder::has_the_summary_keys;

/// Forty steps to time 4.
fn simulation() -> Simulation {
    start(impact(Law::Elastic, ContactOptions::default()), Scheme::Bathe, 4.0)
}

#[test]
fn a_run_is_recorded_and_summarized() {
    let setup_seconds: fn(Output, f64) -> Output = Output::setup_seconds;
    let folder = TempDir::new().unwrap();
    let output = Output::new(folder.path()).title("A bar on a wall").job_text("# built in code");
    // The observer may change what it borrows, and need not be `Send`.
    let (mut seen, one) = (0, Rc::new(1));
    let result: Result<Summary, RunError> =
        setup_seconds(output, 7.0).run(&mut simulation(), |_: &Simulation| seen += *one);
    let summary = result.unwrap();
    let text = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(text("report.html").contains("A bar on a wall") && text("job.toml").contains("# built in code"));

    let ending: (Status, &Option<String>, u64, Option<u64>) =
        (summary.status, &summary.error, summary.steps, summary.resumed_from);
    assert_eq!((ending, seen), ((Status::Finished, &None, 40, None), 40));
    let warnings: &Vec<String> = &summary.warnings;
    let [time, largest_energy_error]: [f64; 2] = [summary.time, summary.largest_energy_error];
    assert!(warnings.is_empty() && (0.0..0.5).contains(&largest_energy_error), "{summary:?}");
    assert_near(time, 4.0, 1e-9);
    let [elements, nodes, ranks, threads]: [usize; 4] =
        [summary.elements, summary.nodes, summary.ranks, summary.threads];
    assert!([elements, nodes, ranks] == [10, 11, 1] && threads >= 1, "{summary:?}");
    let [simd, version]: [&'static str; 2] = [summary.simd, summary.version];
    assert!(!simd.is_empty() && version == env!("CARGO_PKG_VERSION"), "{summary:?}");

    let traffic: Traffic = summary.traffic;
    assert_eq!([traffic.bytes, traffic.messages, traffic.collectives], [0.0_f64; 3]);
    let Seconds { total, setup, solve, elements, contact, linear_solver, output, .. } = summary.seconds;
    let parts: [f64; 4] = [elements, contact, linear_solver, output];
    assert!(setup >= 7.0_f64 && total >= setup && total >= solve, "{summary:?}");
    assert!(parts.iter().all(|part| (0.0..=total).contains(part)), "{summary:?}");
    let bodies: &Vec<BodySummary> = &summary.bodies;
    let body: (&String, u64, usize, f64) =
        (&bodies[0].name, bodies[0].steps, bodies[0].elements, bodies[0].added_mass);
    assert_eq!(body, (&String::from("bar"), 40, 10, 0.0));
    assert_near(bodies[0].mass, 1.0, 1e-9);

    for written in [json!(summary), serde_json::from_str::<Value>(&text("summary.json")).unwrap()] {
        has_the_summary_keys(&written);
        assert_eq!(written["bodies"]["bar"]["steps"], 40);
    }
}

#[test]
fn each_field_of_a_summary_is_written_under_its_key() {
    let folder = TempDir::new().unwrap();
    let mut it = Output::new(folder.path().to_owned()).run(&mut simulation(), |_| {}).unwrap();
    (it.status, it.error, it.warnings) = (Status::Failed, Some("why".into()), vec!["doubt".into()]);
    (it.steps, it.resumed_from, it.time, it.largest_energy_error) = (1, Some(2), 3.0, 4.0);
    (it.elements, it.nodes, it.threads, it.ranks, it.simd, it.version) = (5, 6, 7, 8, "wide", "next");
    (it.traffic, it.seconds) = (Traffic::default(), Seconds::default());
    (it.traffic.bytes, it.traffic.messages, it.traffic.collectives) = (1.0, 2.0, 3.0);
    (it.seconds.total, it.seconds.setup, it.seconds.solve, it.seconds.elements) = (1.0, 2.0, 3.0, 4.0);
    (it.seconds.contact, it.seconds.linear_solver, it.seconds.output) = (5.0, 6.0, 7.0);
    let body = &mut it.bodies[0];
    (body.name, body.steps, body.elements, body.mass, body.added_mass) = ("own".into(), 1, 2, 3.0, 4.0);

    /// Later releases may add keys.
    fn holds(written: &Value, released: &Value) -> bool {
        match released.as_object() {
            Some(keys) => keys.iter().all(|(key, value)| holds(&written[key], value)),
            None => written == released,
        }
    }
    let released = json!({
        "status": "failed", "error": "why", "warnings": ["doubt"],
        "steps": 1, "resumed_from": 2, "time": 3.0, "largest_energy_error": 4.0,
        "elements": 5, "nodes": 6, "threads": 7, "ranks": 8, "simd": "wide", "version": "next",
        "traffic": { "bytes": 1.0, "messages": 2.0, "collectives": 3.0 },
        "seconds": {
            "total": 1.0, "setup": 2.0, "solve": 3.0, "elements": 4.0, "contact": 5.0,
            "linear_solver": 6.0, "output": 7.0
        },
        "bodies": { "own": { "steps": 1, "elements": 2, "mass": 3.0, "added_mass": 4.0 } }
    });
    assert!(holds(&json!(it), &released), "{}", json!(it));
    assert_eq!(serde_json::from_value::<Seconds>(released["seconds"].clone()).unwrap(), it.seconds);
}

#[test]
fn an_interrupted_run_resumes_to_the_state_of_an_unbroken_one() {
    let interrupt: fn(Output, Arc<AtomicBool>) -> Output = Output::interrupt;
    let checkpoint_every: fn(Output, f64) -> Output = Output::checkpoint_every;
    let resume: fn(Output, bool) -> Output = Output::resume;
    let (folder, flag) = (TempDir::new().unwrap(), Arc::new(AtomicBool::new(false)));
    let output =
        Output::new(folder.path().to_str().unwrap()).title(String::from("Bar")).job_text(String::from("#"));
    let stop = |now: &Simulation| flag.store(now.progress().step >= 10, Ordering::SeqCst);
    let first =
        interrupt(checkpoint_every(output.clone(), 60.0), flag.clone()).run(&mut simulation(), stop).unwrap();
    assert_eq!((first.status, first.steps), (Status::Interrupted, 10));

    let mut resumed = simulation();
    let second = resume(output, true).run(&mut resumed, |_| {}).unwrap();
    assert_eq!((second.status, second.resumed_from, second.steps), (Status::Finished, Some(10), 40));
    assert_eq!(resumed.frame().position, finish(simulation()).frame().position);
}

#[test]
fn a_failed_solve_is_a_status_and_an_unusable_folder_an_error() {
    let folder = TempDir::new().unwrap();
    let output = Output::new(folder.path().join("failed").display().to_string());
    let summary = output.run(&mut doomed(), |_| {}).unwrap();
    assert!(summary.status == Status::Failed && summary.error.is_some(), "{summary:?}");

    fs::write(folder.path().join("history.csv"), "not ours").unwrap();
    let error = Output::new(folder.path()).run(&mut simulation(), |_| {}).unwrap_err();
    assert!(matches!(&error, RunError::Refused(reason) if reason.contains("history.csv")), "{error}");
    assert_eq!(RunError::Refused(String::from("in use")).to_string(), "in use");

    let error = RunError::Output { path: PathBuf::from("frame.vtu"), source: io::Error::other("disk full") };
    assert!(error.to_string().contains("frame.vtu"), "{error}");
    assert_eq!(error.source().unwrap().to_string(), "disk full");
}
