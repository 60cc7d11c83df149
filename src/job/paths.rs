//! Paths in a job, including those written on Windows.

use std::path::{Path, PathBuf};

/// The keys whose values are paths.
const PATH_KEYS: [&str; 2] = ["mesh", "file"];

/// Turns the backslashes of quoted paths into slashes. TOML would refuse `"meshes\bar.geo"` at best, and
/// reads `"meshes\rod.msh"` as holding a carriage return.
pub(super) fn with_forward_slashes(text: &str) -> String {
    let mut result = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let mut pieces = line.split('"');
        let mut previous = pieces.next().unwrap_or_default();
        result.push_str(previous);
        for piece in pieces {
            result.push('"');
            if follows_path_key(previous) {
                push_path(&mut result, piece);
            } else {
                result.push_str(piece);
            }
            previous = piece;
        }
    }
    result
}

fn follows_path_key(before: &str) -> bool {
    let key = before.trim_end().strip_suffix('=').map(str::trim_end);
    key.and_then(|key| key.rsplit([' ', '\t', '.', '{', ',']).next())
        .is_some_and(|key| PATH_KEYS.contains(&key))
}

fn push_path(result: &mut String, mut path: &str) {
    while let Some((before, after)) = path.split_once('\\') {
        // Programs that write jobs escape accents in this way.
        let is_unicode =
            after.starts_with('u') && after.get(1..5).is_some_and(|hex| u16::from_str_radix(hex, 16).is_ok());
        result.push_str(before);
        result.push(if is_unicode { '\\' } else { '/' });
        path = after.strip_prefix('\\').unwrap_or(after);
    }
    result.push_str(path);
}

/// The file that `written` means in a job that lies in `base`.
pub(super) fn resolve(base: &Path, written: &str) -> PathBuf {
    let path = base.join(written);
    if path.exists() { path } else { base.join(written.replace('\\', "/")) }
}

/// The path as a job in any folder can name it.
pub(super) fn absolute(path: &Path) -> String {
    // The last part stays, since the extension of a link may be what tells the format.
    let folder = path.parent().map(|folder| Path::new(".").join(folder));
    match (folder.and_then(|folder| folder.canonicalize().ok()), path.file_name()) {
        (Some(folder), Some(name)) => folder.join(name).display().to_string(),
        _ => path.display().to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_paths_lose_their_backslashes() {
        for (written, read) in [
            (r#"mesh = "..\meshes\rod.msh""#, r#"mesh = "../meshes/rod.msh""#),
            (r#"mesh="a\\b\users\caf\u00e9.msh""#, r#"mesh="a/b/users/caf\u00e9.msh""#),
            (
                r#"x = [{file = "a\new.csv"}, { file = "b\t.csv" }]"#,
                r#"x = [{file = "a/new.csv"}, { file = "b/t.csv" }]"#,
            ),
            (r#"title = "a\tb \"mesh = \"c\nd""#, r#"title = "a\tb \"mesh = \"c\nd""#),
        ] {
            assert_eq!(with_forward_slashes(written), read);
        }
    }
}
