//! Every released command, option and variable of the environment. Frozen: add to it, never change it.

use std::fs;

use serde_json::{Value, json};

use crate::folder::{Folder, expected};

const BARS: &str = "examples/two_bars.toml";

#[test]
fn help_and_version() {
    let folder = Folder::new();
    for flag in ["--version", "-V"] {
        assert_eq!(folder.impinge(flag, 0)[0].trim(), concat!("impinge ", env!("CARGO_PKG_VERSION")));
    }
    for command in ["run", "check", "mesh", "new", "example", "schema"] {
        for arguments in ["--help", "-h", "help", &format!("{command} --help"), &format!("help {command}")] {
            assert!(folder.impinge(arguments, 0)[0].contains(command), "{arguments}");
        }
    }
}

#[test]
fn run_takes_overrides_and_resumes() {
    let folder = Folder::new();
    let run = format!("run {BARS} --out bars --threads 2 --set contact.tips.method=penalty");
    let [output, messages] = folder.impinge(&format!("{run} --set solve.max_steps=50"), 0);
    assert!(!(output + &messages).is_empty());
    let summary = folder.summary("bars");
    assert_eq!([&summary["steps"], &summary["threads"]], [50, 2]);
    assert!(folder.text("bars/job.toml").contains("method = \"penalty\""));

    assert_eq!(folder.impinge(&format!("{run} --resume -q"), 0), ["", ""]);
    let summary = folder.summary("bars");
    assert_eq!(summary["resumed_from"], 50);
    assert!((summary["time"].as_f64().unwrap() / 6e-4 - 1.0).abs() < 1e-9);

    // The job as run can itself be run, and an empty value removes a key or a table.
    folder.impinge("run bars/job.toml --quiet --set contact.tips= --set solve.max_steps=1", 0);
    assert!(!folder.text("job.out/history.csv").contains("tips."));
}

#[test]
fn the_exit_status_tells_bad_input_from_a_failed_solve() {
    let folder = Folder::new();
    folder.impinge("run missing.toml", 2);
    folder.impinge(&format!("run {BARS} --no-such-option"), 2);
    folder.impinge(&format!("run {BARS} --set solve.end_time=-1"), 2);
    assert!(!folder.path("two_bars.out").exists());

    // Nothing holds the upper block against a pull.
    folder.impinge("run examples/patch_2d.toml --threads 1 --set load.top.pressure=-1", 1);
    let summary = folder.summary("patch_2d.out");
    assert!(summary["status"] == "failed" && summary["error"].is_string(), "{summary}");
}

#[test]
fn the_environment_narrows_the_instruction_set_and_turns_colours_off() {
    let folder = Folder::new();
    let environment = [("IMPINGE_SIMD", "scalar"), ("NO_COLOR", "1")];
    let [_, messages] = folder.impinge_with(&environment, &format!("run {BARS} --threads 1"), 0);
    assert_eq!(folder.summary("two_bars.out")["simd"], "scalar");
    assert!(!messages.contains('\x1b'));
    folder.impinge_with(&[("IMPINGE_SIMD", "avx2")], &format!("run {BARS} --threads 1"), 0);
    assert_ne!(folder.summary("two_bars.out")["simd"], "avx512");
}

#[test]
fn check_reports_and_writes_nothing() {
    let folder = Folder::new();
    let [output, _] = folder.impinge(&format!("check {BARS}"), 0);
    assert!(["left", "right", "tips"].iter().all(|name| output.contains(name)), "{output}");
    let [_, messages] = folder.impinge(&format!("check {BARS} --set material.steel.yung=1"), 2);
    assert!(messages.contains("yung"), "{messages}");
    assert!(!folder.path("two_bars.out").exists());
}

#[test]
fn mesh_lists_the_groups_as_text_and_as_json() {
    let folder = Folder::new();
    assert!(folder.impinge("mesh meshes/bars.msh", 0)[0].contains("left_tip"));
    let mesh: Value = serde_json::from_str(&folder.impinge("mesh meshes/bars.msh --json", 0)[0]).unwrap();
    assert_eq!([&mesh["dimension"], &mesh["nodes"], &mesh["elements"]["line2"]], [1, 202, 200]);
    assert_eq!(mesh["bounds"], json!([[-1.0, 0.0, 0.0], [1.001, 0.0, 0.0]]));
    let left = mesh["groups"].as_array().unwrap().iter().find(|group| group["name"] == "left").unwrap();
    assert_eq!([&left["dimension"], &left["elements"]], [1, 100]);
}

#[test]
fn new_prints_a_job_that_passes_the_check() {
    let folder = Folder::new();
    let [job, _] = folder.impinge("new meshes/bars.msh", 0);
    fs::write(folder.path("part.toml"), job).unwrap();
    assert!(folder.impinge("check part.toml", 0)[0].contains("left"));
}

#[test]
fn example_lists_every_released_job_and_writes_one() {
    let folder = Folder::new();
    let [list, _] = folder.impinge("example", 0);
    for name in expected().jobs.keys() {
        assert!(list.split_whitespace().any(|word| word == name), "{name}");
    }
    folder.impinge("example two_bars", 0);
    assert!(folder.path("two_bars/bars.geo").exists());
    folder.impinge("check two_bars/two_bars.toml", 0);
}

#[test]
fn the_schema_has_every_released_key() {
    let schema: Value = serde_json::from_str(&Folder::new().impinge("schema", 0)[0]).unwrap();
    let resolve = |node: &Value| match node["$ref"].as_str() {
        Some(reference) => schema.pointer(reference.trim_start_matches('#')).unwrap().clone(),
        None => node.clone(),
    };
    assert!(schema["properties"]["title"].is_object());
    for (name, keys) in expected().keys {
        let mut table = resolve(&schema["properties"][&name]);
        if table["properties"].is_null() {
            table = resolve(&table["additionalProperties"]);
        }
        for key in keys {
            assert!(table["properties"][&key].is_object(), "{name}.{key}");
        }
    }
}
