//! Whole Abaqus and CalculiX decks, against exact answers.

mod commands;
mod contact;
mod joints;
mod materials;
mod steps;

use std::fs;

use impinge::{Frame, Job};
use tempfile::TempDir;

/// A unit cube with its faces as node sets, and its top as a surface.
const CUBE: &str = "*NODE,NSET=ALL8
1,0,0,0\n2,1,0,0\n3,1,1,0\n4,0,1,0\n5,0,0,1\n6,1,0,1\n7,1,1,1\n8,0,1,1
*ELEMENT,TYPE=C3D8,ELSET=CUBE\n1,1,2,3,4,5,6,7,8
*NSET,NSET=BASE\n1,2,3,4\n*NSET,NSET=TOP\n5,6,7,8\n*NSET,NSET=X0\n1,4,5,8\n*NSET,NSET=Y0\n1,2,5,6
*SURFACE,NAME=LID\n1,S2
";
/// With this material, a force on the cube's top moves it by a hundredth of itself.
const SOFT: &str = "*MATERIAL,NAME=SOFT\n*ELASTIC\n100,0\n*DENSITY\n2\n";
const SECTION: &str = "*SOLID SECTION,ELSET=CUBE,MATERIAL=SOFT\n";
const ROLLERS: &str = "*BOUNDARY\nBASE,3\nX0,1\nY0,2\n";
/// What makes a deck one for Abaqus.
const ABAQUS: &str = "*PREPRINT,ECHO=NO\n";

/// The cube on rollers, and then the `rest`.
fn standing(rest: &str) -> String {
    format!("{CUBE}{SOFT}{SECTION}{ROLLERS}{rest}")
}

/// A static step with these `lines`.
fn step(lines: &str) -> String {
    format!("*STEP\n*STATIC\n{lines}\n*END STEP\n")
}

/// A folder with this `deck` as `model.inp`.
fn folder(deck: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("model.inp"), deck).unwrap();
    folder
}

/// The frames of a run.
struct Solved {
    frames: Vec<Frame>,
    columns: Vec<String>,
    last_row: Vec<f64>,
    warnings: String,
}

impl Solved {
    #[track_caller]
    fn of(deck: &str) -> Self {
        let folder = folder(deck);
        let mut simulation = Job::read(folder.path().join("model.inp")).unwrap().simulation().unwrap();
        let mut frames = vec![simulation.frame()];
        while !simulation.is_finished() {
            simulation.step().unwrap();
            frames.extend(simulation.frame_is_due().then(|| simulation.frame()));
        }
        let (columns, last_row) = (simulation.columns().to_vec(), simulation.row().unwrap().to_vec());
        Self { frames, columns, last_row, warnings: simulation.warnings().join("\n") }
    }

    /// The displacement of the last node with this `number`, in the frame nearest to a `time`.
    fn at(&self, time: f64, number: u64) -> [f64; 3] {
        let frame = self
            .frames
            .iter()
            .min_by(|a, b| (a.time - time).abs().total_cmp(&(b.time - time).abs()))
            .unwrap();
        frame.displacement[frame.node_ids().iter().rposition(|&own| own == number).unwrap()]
    }

    fn last(&self, number: u64) -> [f64; 3] {
        self.at(self.frames.last().unwrap().time, number)
    }

    #[track_caller]
    fn column(&self, name: &str) -> f64 {
        let index = self.columns.iter().position(|column| column == name);
        self.last_row[index.unwrap_or_else(|| panic!("no {name} in {:?}", self.columns))]
    }
}

/// All faults of a `deck`, as `LINE: message`.
#[track_caller]
fn faults(deck: &str) -> Vec<String> {
    let folder = folder(deck);
    let error =
        Job::read(folder.path().join("model.inp")).and_then(|job| job.simulation().map(drop)).unwrap_err();
    let line = |line: &Option<(usize, String)>| line.as_ref().map_or(0, |line| line.0);
    error.diagnostics.iter().map(|fault| format!("{}: {}", line(&fault.line), fault.problem)).collect()
}

#[track_caller]
fn assert_near(found: f64, exact: f64, tolerance: f64) {
    assert!((found - exact).abs() <= tolerance, "{found} is not {exact} within {tolerance}");
}

#[track_caller]
fn assert_moved(found: [f64; 3], exact: [f64; 3]) {
    assert!((0..3).all(|axis| (found[axis] - exact[axis]).abs() < 1e-7), "{found:?} is not {exact:?}");
}
