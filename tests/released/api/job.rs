//! `Job`, and what is said of a faulty one.

use std::fs;

use impinge::{Diagnostic, Job, JobError, Mesh, Model, Problem, Scheme, Settings, Simulation};

use super::{assert_near, bar_mesh, column, finish};
use crate::folder::Folder;

const FALLING_BAR: &str = r#"
[model]
gravity = [-1]

[material.unit]
young = 1
density = 1

[body.bar]
material = "unit"

[solve]
end_time = 2
"#;

#[test]
fn a_job_is_read_from_a_file_or_from_text() {
    let build: fn(&Job) -> Result<(Model, Settings), JobError> = Job::build;
    let folder = Folder::new();
    let (base, path) = (folder.path("examples"), folder.path("examples/two_bars.toml"));
    let text = fs::read_to_string(&path).unwrap();
    let jobs: [Result<Job, JobError>; 6] = [
        Job::read(path.as_path()),
        Job::read(path.to_str().unwrap()),
        Job::read(path),
        Job::parse(&text, base.as_path()),
        Job::parse(&text, base.to_str().unwrap()),
        Job::parse(&text, base),
    ];
    for job in jobs {
        let (model, settings) = build(&job.unwrap()).unwrap();
        assert_eq!((model.title(), settings.end_time), ("The two rods as 1D bars", 6e-4));
    }
}

#[test]
fn a_job_takes_a_mesh_and_anything_that_prints_as_an_override() {
    let with_mesh: fn(Job, Mesh) -> Job = Job::with_mesh;
    let simulation: fn(&Job) -> Result<Simulation, JobError> = Job::simulation;
    let job = with_mesh(Job::parse(FALLING_BAR, ".").unwrap(), bar_mesh())
        .set("solve.scheme", "newmark")
        .set("solve.steps", 10)
        .set("solve.end_time", 0.5)
        .set("solve.multirate", false)
        .set("title", String::from("Fall"))
        .set("model.gravity", format_args!("[{}]", -4));
    let (model, settings) = job.build().unwrap();
    assert_eq!((model.title(), settings.scheme, settings.steps), ("Fall", Scheme::Newmark, Some(10)));
    assert_near(column(&finish(simulation(&job).unwrap()), "bar.vx"), -2.0, 1e-6);
    assert_eq!(job.set("title", "").build().unwrap().0.title(), "");
}

#[test]
fn a_faulty_job_names_the_line() {
    assert!(Job::parse("[model", ".").is_err());
    assert!(Job::read("no such job.toml").is_err());
    let job = Job::parse(&FALLING_BAR.replace("young = 1", "young = -1"), ".").unwrap();
    let mut error: JobError = job.with_mesh(bar_mesh()).build().unwrap_err();
    let diagnostics: Vec<Diagnostic> = error.diagnostics.clone();
    let Diagnostic { origin, line, problem, .. } = diagnostics[0].clone();
    let (origin, line, problem): (String, Option<(usize, String)>, Problem) = (origin, line, problem);
    assert_eq!(line, Some((6, String::from("young = -1"))));
    assert_eq!(problem.key, ["material", "unit", "young"]);
    assert!(diagnostics[0].to_string().starts_with(&format!("{origin}:6: {problem}")));
    assert_eq!(format!("{error:?}"), error.to_string());
    assert_eq!(diagnostics.into_iter().collect::<JobError>(), error);

    error.diagnostics.truncate(1);
    let own = &mut error.diagnostics[0];
    (own.origin, own.line, own.problem) = (String::from("own.toml"), None, problem.clone());
    assert_eq!(error.to_string(), format!("own.toml: {problem}"));
}
