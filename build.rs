//! Embeds each job in `examples/` with the files that it names, for `impinge example`, and hashes the source,
//! which tells whether the cache in a checkpoint was written by the same code.

use std::error::Error;
use std::fmt::Write;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=examples\ncargo::rerun-if-changed=src");
    let (root, mut source) = (PathBuf::from(env::var("CARGO_MANIFEST_DIR")?), DefaultHasher::new());
    hash_folder(&root.join("src"), &mut source)?;
    println!("cargo::rustc-env=IMPINGE_SOURCE_HASH={:016x}", source.finish());
    embed_examples(&root.join("examples"))
}

fn sorted_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

fn hash_folder(folder: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    for path in sorted_entries(folder)? {
        if path.is_dir() { hash_folder(&path, hasher)? } else { hasher.write(&fs::read(path)?) }
    }
    Ok(())
}

fn embed_examples(folder: &Path) -> Result<(), Box<dyn Error>> {
    let mut jobs = sorted_entries(folder)?;
    jobs.retain(|path| path.extension().is_some_and(|extension| extension == "toml"));

    let (mut examples, mut embedded) = (String::new(), Vec::new());
    for path in jobs {
        let mut job = fs::read_to_string(&path)?;
        let mut files = Vec::new();
        for written in named_files(&job) {
            let file = folder.join(&written).canonicalize().map_err(|error| format!("{written}: {error}"))?;
            job = job.replace(&format!("\"{written}\""), &format!("\"{}\"", file_name(&file)));
            let script = file.with_extension("geo");
            for file in [file, script].into_iter().filter(|file| file.exists()) {
                files.push(index_in(&mut embedded, file));
            }
        }
        files.sort_unstable();
        files.dedup();
        let name = path.file_stem().unwrap_or_default().display().to_string();
        writeln!(examples, "Example {{ name: {name:?}, job: {job:?}, files: &{files:?} }},")?;
    }
    let mut files = String::new();
    for file in &embedded {
        writeln!(files, "({:?}, include_bytes!({:?})),", file_name(file), file.display().to_string())?;
    }
    let code = format!(
        "static EXAMPLES: &[Example] = &[\n{examples}];\nstatic FILES: &[(&str, &[u8])] = &[\n{files}];\n"
    );
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("examples.rs"), code)?)
}

/// The paths in `mesh = "..."` and `file = "..."`, outside comments.
fn named_files(job: &str) -> Vec<String> {
    let lines = job.lines().filter(|line| !line.trim_start().starts_with('#'));
    let rests =
        lines.flat_map(|line| ["mesh = \"", "file = \""].into_iter().flat_map(|key| line.split(key).skip(1)));
    rests.filter_map(|rest| Some(rest.split_once('"')?.0.to_owned())).collect()
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

/// Examples that share a mesh share one copy of it.
fn index_in(embedded: &mut Vec<PathBuf>, file: PathBuf) -> usize {
    embedded.iter().position(|known| *known == file).unwrap_or_else(|| {
        embedded.push(file);
        embedded.len() - 1
    })
}
