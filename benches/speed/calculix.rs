//! The static punch in CalculiX.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use crate::Result;
use crate::mesh::Mesh;

/// The penalty is stiff enough to take well under 1% of the approach.
const ANALYSIS: &str = "\
*MATERIAL, NAME=steel
*ELASTIC
2e5, 0.3
*SOLID SECTION, ELSET=lower, MATERIAL=steel
*SOLID SECTION, ELSET=upper, MATERIAL=steel
*SURFACE INTERACTION, NAME=seat
*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR
1e8
*FRICTION
0.2, 1e7
*CONTACT PAIR, INTERACTION=seat, TYPE=SURFACE TO SURFACE
upper_face, lower_face
*STEP
*STATIC
1., 1.
*BOUNDARY
base, 1, 3
top, 1, 2
top, 3, 3, -1e-3
*NODE PRINT, NSET=top, TOTALS=ONLY
RF
*END STEP
";

/// Writes `punch.inp`.
pub fn write_deck(mesh: &Mesh, folder: &Path) -> io::Result<()> {
    let nodes_of = |name| mesh.group(name).corners.iter().copied().collect::<BTreeSet<_>>();
    let mut out = BufWriter::new(File::create(folder.join("punch.inp"))?);
    writeln!(out, "*NODE")?;
    for (number, [x, y, z]) in (1..).zip(&mesh.points) {
        // CalculiX reads 20 characters of a number.
        writeln!(out, "{number}, {x:.12e}, {y:.12e}, {z:.12e}")?;
    }
    let mut numbers = 1..;
    for (body, surface, side, corner) in [("lower", "lower_face", "S2", 4), ("upper", "upper_face", "S1", 0)]
    {
        let (on_surface, mut faces) = (nodes_of(surface), String::new());
        writeln!(out, "*ELEMENT, TYPE=C3D8, ELSET={body}")?;
        for (nodes, number) in mesh.group(body).elements().zip(&mut numbers) {
            let listed: Vec<_> = nodes.iter().map(|node| (node + 1).to_string()).collect();
            writeln!(out, "{number}, {}", listed.join(", "))?;
            if on_surface.contains(&nodes[corner]) {
                faces += &format!("{number}, {side}\n");
            }
        }
        write!(out, "*SURFACE, NAME={surface}, TYPE=ELEMENT\n{faces}")?;
    }
    for name in ["base", "top"] {
        writeln!(out, "*NSET, NSET={name}")?;
        nodes_of(name).iter().try_for_each(|node| writeln!(out, "{}", node + 1))?;
    }
    out.write_all(ANALYSIS.as_bytes())?;
    out.flush()
}

/// The seconds on one thread and the force on the punch, or nothing if CalculiX is not installed.
pub fn solve(folder: &Path) -> Result<Option<(f64, f64)>> {
    let (log, results) = (folder.join("punch.log"), folder.join("punch.dat"));
    fs::write(&results, "")?;
    let mut command = Command::new("ccx");
    command.arg("punch").current_dir(folder).stdout(File::create(&log)?);
    for name in ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBER_OF_CPUS"] {
        command.env(name, "1");
    }
    let start = Instant::now();
    let status = match command.status() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        status => status?,
    };
    let seconds = start.elapsed().as_secs_f64();
    // The file ends with the three components of the total force on the top.
    let last =
        fs::read_to_string(results)?.split_whitespace().last().and_then(|word| word.parse::<f64>().ok());
    match last {
        Some(force) if status.success() => Ok(Some((seconds, -force))),
        _ => Err(format!("CalculiX did not finish; see {}", log.display()).into()),
    }
}
