//! The released example jobs, byte for byte, through the program. Frozen: add to it, never change it.

use std::fs;

use crate::folder::{ExpectedRun, Folder, expected, has_the_summary_keys, project};

/// The arrays of a frame, with their numbers of components.
const POINT_FIELDS: &[(&str, u32)] = &[
    ("displacement", 3),
    ("velocity", 3),
    ("contact_force", 3),
    ("contact_pressure", 1),
    ("contact_status", 1),
    ("wear", 1),
];
const CELL_FIELDS: &[(&str, u32)] = &[("stress", 6), ("von_mises", 1), ("plastic_strain", 1), ("body", 1)];

#[test]
fn the_meshes_are_the_released_ones() {
    for (name, released) in expected().meshes {
        let bytes = fs::read(project("meshes").join(&name)).unwrap();
        let hash =
            bytes.into_iter().filter(|&byte| byte != b'\r').fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
                (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
            });
        assert_eq!(
            format!("{hash:016x}"),
            released,
            "meshes/{name} has changed; give the new mesh a new name"
        );
    }
}

#[test]
fn every_job_runs_without_a_warning_and_writes_what_it_did() {
    let (folder, jobs) = (Folder::new(), expected().jobs);
    assert_eq!(jobs.len(), fs::read_dir(project("tests/released/examples")).unwrap().count());
    for (name, released) in jobs {
        println!("{name}");
        let command =
            format!("run examples/{name}.toml --threads 1 --quiet --set solve.max_steps={}", released.steps);
        let [_, messages] = folder.impinge(&command, 0);
        assert_eq!(messages, "");

        let out = format!("{name}.out");
        let summary = folder.summary(&out);
        has_the_summary_keys(&summary);
        assert_eq!(summary["status"], "finished");
        assert_eq!(summary["warnings"], serde_json::json!([]));
        assert!((1..=released.steps).contains(&summary["steps"].as_u64().unwrap()));

        has_the_history(&folder.text(&format!("{out}/history.csv")), &released);
        for file in ["report.html", "job.toml", "checkpoint.bin", "manifest.txt"] {
            assert!(!folder.text(&format!("{out}/{file}")).is_empty(), "{file}");
        }
        if !folder.text(&format!("examples/{name}.toml")).contains("frames = 0") {
            has_the_frames(&folder, &out);
        }
    }
}

fn has_the_history(text: &str, released: &ExpectedRun) {
    let mut lines = text.lines();
    let columns: Vec<&str> = lines.next().unwrap().split(',').collect();
    assert_eq!(columns[..released.columns.len().min(columns.len())], released.columns);

    let rows: Vec<Vec<f64>> =
        lines.map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
    assert!(rows.len() >= 2);
    for row in &rows {
        assert_eq!(row.len(), columns.len());
        assert!(row[..released.columns.len()].iter().all(|value| value.is_finite()), "{row:?}");
    }
    for contact in &released.loaded {
        let force = columns.iter().position(|&column| column == format!("{contact}.normal_force")).unwrap();
        assert!(rows.iter().any(|row| row[force] > 0.0), "`{contact}` never carries force");
    }
}

fn has_the_frames(folder: &Folder, out: &str) {
    let collection = folder.text(&format!("{out}/result.pvd"));
    let files: Vec<_> =
        collection.split("file=\"").skip(1).map(|rest| rest.split('"').next().unwrap()).collect();
    assert!(files.len() >= 2, "{collection}");
    for file in files {
        let frame = folder.text(&format!("{out}/{file}"));
        for (section, fields) in [("PointData", POINT_FIELDS), ("CellData", CELL_FIELDS)] {
            let arrays = frame.split(&format!("<{section}")).nth(1).unwrap();
            let arrays = arrays.split(&format!("</{section}>")).next().unwrap();
            for &(name, components) in fields {
                let tag = arrays.split(['<', '>']).find(|tag| tag.contains(&format!(" Name=\"{name}\"")));
                let tag = tag.unwrap_or_else(|| panic!("{file} has no `{name}` in its {section}"));
                let count = tag.split("NumberOfComponents=\"").nth(1).and_then(|rest| rest.split('"').next());
                assert_eq!(count.map_or(1, |count| count.parse().unwrap()), components, "{tag}");
            }
        }
    }
}
