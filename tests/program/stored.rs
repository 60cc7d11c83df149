//! Checkpoints that released versions wrote, in `tests/stored`, still resume.

use std::fs;
use std::path::Path;

use crate::case::Case;

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() { copy_folder(&from, &to) } else { _ = fs::copy(from, to).unwrap() }
    }
}

#[test]
fn checkpoints_of_every_version_go_on_as_an_unbroken_run_does() {
    let stored: [(&str, &str, u64, &[&str]); 5] = [
        ("plane", "v4_explicit", 200, &[]),
        ("plane", "v4_ranks", 200, &[]),
        ("plane", "v4_multirate", 200, &["solve.multirate=true"]),
        ("plane", "v4_implicit", 25, &["solve.scheme=bathe", "solve.time_step=0.02"]),
        ("solid", "v4_explicit", 200, &[]),
    ];
    for (job, folder, step, options) in stored {
        let case = Case::new();
        copy_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored").join(job), &case.path(""));
        case.run("whole", options, 0);
        case.run(folder, &[options, &["--resume"]].concat(), 0);
        assert_eq!(case.summary(folder)["resumed_from"], step);
        let [resumed, whole] = [folder, "whole"].map(|out| {
            let history = case.text(&format!("{out}/history.csv"));
            let last = history.lines().zip([history.lines().last().unwrap()]);
            let columns = last.flat_map(|(names, row)| names.split(',').zip(row.split(',')));
            let energies = columns
                .filter(|(name, _)| ["internal_energy", "friction_energy", "external_work"].contains(name));
            energies.map(|(_, value)| value.parse().unwrap()).collect::<Vec<f64>>()
        });
        let is_near = |(resumed, expected): (&f64, &f64)| (resumed - expected).abs() < 1e-2 * whole[2];
        assert!(
            whole.len() == 3 && resumed.iter().zip(&whole).all(is_near),
            "{folder}: {resumed:?} {whole:?}"
        );
    }
}
