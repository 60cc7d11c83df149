//! Jobs and curves as people save them, any text at all, and the reference that describes them.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use impinge::{Job, JobError, Mesh};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use serde_json::Value as Json;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const REFERENCE: &str = include_str!("../../docs/job.md");
const CURVE: &str = "0,0\n0.5,1500\n";
const JOB: &str = r#"title = "Café"

[model]
mesh = "my 100% données/bars.msh"

[material.steel]
young = 2e11
density = 7800

[body.all]
material = "steel"

[load.left_end]
force = [{ file = "my 100% données/new.csv", scale = 2 }]

[solve]
end_time = 1e-4
"#;

/// Everything in the model and the settings of these files.
fn outcome(job: &[u8], curve: &[u8]) -> Result<String, JobError> {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().join("my 100% données");
    fs::create_dir(&data).unwrap();
    fs::copy(Path::new(ROOT).join("meshes/bars.msh"), data.join("bars.msh")).unwrap();
    fs::write(data.join("new.csv"), curve).unwrap();
    fs::write(folder.path().join("job.toml"), job).unwrap();
    Ok(format!("{:?}", Job::read(folder.path().join("job.toml"))?.build()?))
}

fn encodings(text: &str) -> [Vec<u8>; 5] {
    let marked = format!("\u{FEFF}{text}");
    [
        text.replace('\n', "\r\n").into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into_bytes(),
        text.chars().map(|c| u8::try_from(c).unwrap()).collect(),
    ]
}

#[test]
fn every_way_of_saving_gives_the_same_model() {
    let clean = outcome(JOB.as_bytes(), CURVE.as_bytes()).unwrap();
    assert!(clean.contains("Curve([[0.0, 0.0], [0.5, 3000.0]])") && clean.contains("Café"));
    let windows =
        [JOB.replace('/', "\\"), JOB.replace('/', "\\\\"), JOB.replace('/', "\\").replace('"', "'")];
    for job in encodings(JOB).into_iter().chain(windows.map(String::into_bytes)) {
        assert_eq!(outcome(&job, CURVE.as_bytes()).unwrap(), clean);
    }
    for curve in encodings("Essai n°1;\n;\ndurée;force\n0;0\n\n0,5;1500\n") {
        assert_eq!(outcome(JOB.as_bytes(), &curve).unwrap(), clean);
    }
}

#[test]
fn a_faulty_curve_is_named_with_its_line_and_the_job_line() {
    let message = outcome(JOB.as_bytes(), b"t,F\n0,0\n0,5,1500\n").unwrap_err().to_string();
    assert!(
        message.contains("job.toml:14: load.left_end.force") && message.contains("new.csv:3: "),
        "{message}"
    );
    let message = outcome(JOB.as_bytes(), b"PK\x03\x04\0\0\x08\x01").unwrap_err().to_string();
    assert!(message.contains("must be a CSV file"), "{message}");
}

#[test]
fn slips_of_syntax_get_their_cause() {
    for (line, cause) in [
        ("poisson = 0,3", "decimal point"),
        ("poisson = .3", "both sides"),
        ("young = 200 GPa", "no unit"),
        ("law = “j2”", "curly"),
        ("law = j2", "needs quotes"),
        ("x = −1", "dash"),
        ("[body.left rod]", "needs quotes"),
    ] {
        let message = Job::parse(&format!("[material.steel]\n{line}\n"), ".").unwrap_err().to_string();
        assert!(message.starts_with("job:2: ") && message.contains(cause), "{message}");
    }
}

fn schema() -> Json {
    let output = Command::new(env!("CARGO_BIN_EXE_impinge")).arg("schema").output().unwrap();
    serde_json::from_slice(&output.stdout).unwrap()
}

/// The keys of a table of the schema, or of the named tables in it.
fn keys(table: &Json) -> Option<&serde_json::Map<String, Json>> {
    table["properties"].as_object().or(table["additionalProperties"]["properties"].as_object())
}

#[test]
fn the_reference_has_the_keys_words_and_defaults_of_the_schema() {
    // The reference gives the keys that a stage shares with `[solve]` only once.
    let solve = keys(&schema()["properties"]["solve"]).unwrap().clone();
    let shared: Vec<String> = solve.keys().filter(|key| *key != "end_time").cloned().collect();
    for (name, table) in keys(&schema()).unwrap() {
        let Some(keys) = keys(table) else {
            assert!(REFERENCE.contains(&format!("| `{name}` |")));
            continue;
        };
        let section =
            REFERENCE.split("\n## ").find(|section| section.starts_with(&format!("`[{name}"))).unwrap();
        let rows: Vec<_> =
            section.lines().filter_map(|line| line.strip_prefix("| `")?.split_once("` | ")).collect();
        let mut documented: BTreeSet<_> = rows.iter().map(|row| row.0).collect();
        if name == "stage" {
            documented.extend(shared.iter().map(String::as_str));
        }
        assert_eq!(documented, keys.keys().map(String::as_str).collect(), "[{name}]");
        for (key, row) in rows {
            for word in keys[key]["oneOf"].as_array().into_iter().flatten() {
                assert!(row.contains(&format!("`{}`", word["const"].as_str().unwrap())), "{key}: {word}");
            }
            let default =
                keys[key]["description"].as_str().unwrap().split_once("Default ").map(|split| split.1);
            if let Some(default) = default.filter(|default| !default.contains(' ')) {
                assert!(row.starts_with(&format!("{} |", default.trim_end_matches('.'))), "{key}: {default}");
            }
        }
    }
}

#[test]
fn the_job_in_the_reference_is_sound() {
    let text = REFERENCE.split("```toml\n").nth(1).unwrap().split("```").next().unwrap();
    let (model, _) = Job::parse(text, Path::new(ROOT).join("docs")).unwrap().build().unwrap();
    assert_eq!(model.warnings(), []);
}

/// Every key of the schema, with names that the job or its mesh has.
fn dotted_keys() -> Vec<String> {
    let mut dotted = Vec::new();
    for (table, schema) in keys(&schema()).unwrap() {
        let names: &[_] =
            if schema["properties"].is_object() { &[""] } else { &[".steel", ".all", ".left_end"] };
        for name in names {
            dotted.push(format!("{table}{name}"));
            dotted.extend(keys(schema).into_iter().flatten().map(|(key, _)| format!("{table}{name}.{key}")));
        }
    }
    dotted
}

#[rustfmt::skip]
const VALUES: &[&str] = &[
    "", "0", "1", "-1", "0.5", "1e308", "1e-320", "nan", "-inf", "9223372036854775807", "true", "1979-05-27", "all",
    "left", "left_end", "steel", "j2", "johnson_cook", "mesh", "sphere", "static", "penalty", "axisymmetric", "''", "[]",
    "[0]", "[1]", "[nan]", "[1, 2, 3, 4]", "[[]]", "[[0, 1]]", "[[[0, 1], [1, 2]]]", "['all', 'all']",
    "['left_end', 'steel']", "{}", "[{}]", "{ file = 1 }", "{ scale = 2 }", "{ a = { b = 1 } }",
];

fn small_job(text: &str) -> Result<Job, JobError> {
    let mesh = Mesh::read(Path::new(ROOT).join("meshes/two_masses.msh")).unwrap();
    Ok(Job::parse(text, ROOT)?.with_mesh(mesh).set("load.left_end.force", "[1]"))
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 1000, ..Default::default()
    })]

    #[test]
    fn any_value_under_any_key_builds_or_is_refused_by_key(
        overrides in prop::collection::vec((select(dotted_keys()), select(VALUES)), 1..5),
    ) {
        let job = overrides.iter().fold(small_job(JOB).unwrap(), |job, (key, value)| job.set(key, value));
        for diagnostic in job.build().err().into_iter().flat_map(|error| error.diagnostics) {
            prop_assert!(!diagnostic.problem.key.is_empty() || diagnostic.origin.starts_with("--set"), "{diagnostic}");
        }
    }

    #[test]
    fn damaged_text_never_panics(
        edits in prop::collection::vec((any::<Index>(), 0..12_usize, r#"[\[\]{}=,."'\\\n#ué0-9 ]{0,3}"#), 1..4),
    ) {
        let mut text: Vec<_> = JOB.chars().collect();
        for (place, length, insertion) in edits {
            let start = place.index(text.len());
            text.splice(start..text.len().min(start + length), insertion.chars());
        }
        if let Err(error) = small_job(&String::from_iter(text)).and_then(|job| job.build()) {
            prop_assert!(!error.to_string().is_empty());
        }
    }
}
