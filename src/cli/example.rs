//! `impinge example`: the jobs of `examples/`, which the build script embeds with their files.

use std::fs;
use std::path::Path;

use super::failure::Failure;
use super::terminal;
use crate::model::suggestion;

struct Example {
    name: &'static str,
    /// Names its files without a folder.
    job: &'static str,
    /// Indices into `FILES`, which holds names and contents.
    files: &'static [usize],
}

include!(concat!(env!("OUT_DIR"), "/examples.rs"));

impl Example {
    fn title(&self) -> Option<String> {
        Some(self.job.parse::<toml::Table>().ok()?.get("title")?.as_str()?.to_owned())
    }
}

pub(super) fn list() -> Result<(), Failure> {
    let rows: Vec<_> =
        EXAMPLES.iter().map(|example| [example.name.into(), example.title().unwrap_or_default()]).collect();
    terminal::print(&format!("{}\n`impinge example NAME` writes one into NAME/.\n", terminal::table(&rows)))
}

pub(super) fn write(name: &str) -> Result<(), Failure> {
    let Some(example) = EXAMPLES.iter().find(|example| example.name == name) else {
        let hint = suggestion(name, EXAMPLES.iter().map(|example| example.name));
        return Err(Failure::bad_input(format!("there is no example `{name}`; {hint}")));
    };
    let folder = Path::new(name);
    let job = folder.join(format!("{name}.toml"));
    let mut files = vec![(job.clone(), example.job.as_bytes())];
    files.extend(example.files.iter().map(|&index| (folder.join(FILES[index].0), FILES[index].1)));

    if let Some((edited, _)) =
        files.iter().find(|(path, contents)| fs::read(path).is_ok_and(|old| old != *contents))
    {
        let message = format!("{} exists and differs from the example; move it away first", edited.display());
        return Err(Failure::bad_input(message));
    }
    for (path, contents) in &files {
        let written = fs::create_dir_all(folder).and_then(|()| fs::write(path, contents));
        written.map_err(|error| Failure::Failed(format!("cannot write {}: {error}", path.display())))?;
    }
    terminal::print(&format!("Wrote {name}/. Solve it with\n\n  impinge run {}\n", job.display()))
}
