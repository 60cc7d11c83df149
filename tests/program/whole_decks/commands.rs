//! `run`, `check` and `import` on a deck, and what they refuse.

use std::process::Command;

use super::*;

#[track_caller]
fn program(folder: &TempDir, words: &str, status: i32) -> [String; 2] {
    let done = Command::new(env!("CARGO_BIN_EXE_impinge"))
        .current_dir(folder)
        .args(words.split(' '))
        .output()
        .unwrap();
    let texts = [done.stdout, done.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(done.status.code(), Some(status), "{texts:?}");
    texts
}

/// A deck with most kinds of table, and with groups that its mesh lacks.
fn varied() -> String {
    let joints = "*NODE\n9,1,1,3\n*ELEMENT,TYPE=SPRINGA,ELSET=S\n2,7,9\n*SPRING,ELSET=S\n\n30\n*EQUATION\n2\n5,3,1,6,3,-1
*AMPLITUDE,NAME=A\n0,0,1,1\n*TRANSFORM,NSET=Y0\n1,0,0,0,1,1\n";
    let first = step("*BOUNDARY\n9,1,3\n*CLOAD\n7,3,1\n8,1,0.1\n*DLOAD\n1,P4,0.2\n*NODE PRINT,NSET=TOP\nU");
    format!(
        "*HEADING\nA \"varied\" deck\n{}",
        standing(&format!(
            "{joints}{first}*STEP\n*DYNAMIC,EXPLICIT\n0.01,1\n*CLOAD,AMPLITUDE=A\n7,3,2\n*END STEP\n"
        ))
    )
}

#[test]
fn the_imported_job_and_a_resumed_run_give_the_history_of_the_deck() {
    let case = folder(&varied());
    let history = |name: &str| fs::read_to_string(case.path().join(name).join("history.csv")).unwrap();
    assert!(program(&case, "check model.inp", 0)[0].contains("A \"varied\" deck"));
    let [_, warnings] = program(&case, "run model.inp -q", 0);
    assert!(warnings.contains("passed over") && warnings.contains("*NODE PRINT (line "), "{warnings}");
    assert!(!warnings.contains("ignored") && !warnings.contains("left out"), "{warnings}");
    fs::write(case.path().join("job.toml"), &program(&case, "import model.inp", 0)[0]).unwrap();
    program(&case, "run job.toml -q", 0);
    assert_eq!(history("job.out"), history("model.out"));
    program(&case, "run model.out/job.toml -q --out again", 0);
    assert_eq!(history("again"), history("model.out"));
    program(&case, "run model.inp -q --out parts --set solve.max_steps=25", 0);
    program(&case, "run model.inp -q --out parts --resume", 0);
    assert_eq!(history("parts").lines().last(), history("model.out").lines().last());
}

#[test]
fn all_that_cannot_be_honoured_is_listed_with_its_line() {
    let refused = [
        "*CREEP",
        "*ELEMENT,TYPE=B31,ELSET=B",
        "*BEAM SECTION,ELSET=B,MATERIAL=SOFT",
        "*INITIAL CONDITIONS,TYPE=STRESS",
        "*STEP,PERTURBATION",
        "*FREQUENCY",
        "*BOUNDARY,TYPE=ACCELERATION",
        "*CLOAD,FOLLOWER",
        "*DLOAD",
        "*RESTART,READ",
    ];
    let data = ["1,2,3", "2,7,8", "1,1", "1,5", "", "5", "7,1,1,1", "7,1,1", "1,HP2,1", ""];
    let rest =
        String::from_iter(refused.iter().zip(data).map(|(keyword, data)| format!("{keyword}\n{data}\n")));
    let deck = standing(&format!("{rest}*END STEP\n"));
    let lines = Vec::from_iter(
        refused.iter().map(|keyword| deck.lines().position(|line| line == *keyword).unwrap() + 1),
    );
    let found = faults(&deck);
    assert_eq!(
        Vec::from_iter(found.iter().map(|fault| fault.split(':').next().unwrap().parse::<usize>().unwrap())),
        lines,
        "{found:#?}"
    );
    assert!(found.iter().all(|fault| fault.contains("cannot be honoured; ")), "{found:#?}");
    let case = folder(&deck);
    for command in ["run", "check", "import"] {
        let [printed, errors] = program(&case, &format!("{command} model.inp"), 2);
        assert!(
            printed.is_empty() && errors.contains(&format!("model.inp:{}: *FREQUENCY", lines[5])),
            "{errors}"
        );
    }
}

#[test]
fn a_slip_is_shown_at_its_line_of_the_deck() {
    for (deck, line, words) in [
        (standing(&step("*CLOAD\nTPO,3,1")), "TPO,3,1", "no node set `TPO`"),
        (standing(&step("*CLOAD\n7,4,1")), "7,4,1", "no degree of freedom 4"),
        (standing(&step("*CLOAD,AMPLITUDE=A\n7,3,1")), "*CLOAD,AMPLITUDE=A", "no amplitude `A`"),
        (standing("*STEP\n*STATIC\n"), "*STEP", "cut short"),
        (standing(&format!("{}*CLOAD\n7,3,1", step(""))), "*CLOAD", "after the last step"),
        (standing(&step("")).replace("100,0", "100,0.7"), "*MATERIAL,NAME=SOFT", "poisson"),
        (format!("{CUBE}{SOFT}{}", step("")), "*ELEMENT,TYPE=C3D8,ELSET=CUBE", "element 1 has no section"),
    ] {
        let (found, number) = (faults(&deck), deck.lines().position(|own| own == line).unwrap() + 1);
        assert!(
            found.len() == 1 && found[0].starts_with(&format!("{number}: ")) && found[0].contains(words),
            "{found:?}"
        );
    }
    assert!(faults(CUBE)[0].contains("a mesh, not a job"));
}

#[test]
fn no_missing_line_or_wild_field_makes_a_panic() {
    let (deck, case) = (varied(), folder(""));
    let lines = Vec::from_iter(deck.lines());
    let mut sound = 0;
    for (index, line) in lines.iter().enumerate() {
        let fields = Vec::from_iter(line.split(','));
        let with =
            |place: usize, field| [&fields[..place], &[field], &fields[place + 1..]].concat().join(",");
        let changed = (0..fields.len())
            .flat_map(|place| ["", "0", "-1", "1e300", "TOP"].map(|field| with(place, field)));
        for changed in changed.chain([String::new()]) {
            let path = case.path().join("model.inp");
            fs::write(&path, [&lines[..index], &[changed.as_str()], &lines[index + 1..]].concat().join("\n"))
                .unwrap();
            sound += usize::from(Job::read(path).and_then(|job| job.build_stages()).is_ok());
        }
    }
    assert!(sound > lines.len(), "{sound}");
}
