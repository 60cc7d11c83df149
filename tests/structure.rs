//! The shape of the source: imports run one way, and a name stands for one type.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use proc_macro2::{TokenStream, TokenTree};

/// A module or an item, from the crate's root.
type ItemPath = Vec<String>;

/// What one source file has, less its tests.
#[derive(Default)]
struct Module {
    /// The paths that it mentions which start in the crate.
    paths: Vec<ItemPath>,
    /// The structs, enums and traits that it defines.
    types: Vec<String>,
}

fn is_ident(token: Option<&TokenTree>, word: &str) -> bool {
    matches!(token, Some(TokenTree::Ident(ident)) if ident == word)
}

fn starts_with_colons(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [TokenTree::Punct(a), TokenTree::Punct(b), ..] if a.as_char() == ':' && b.as_char() == ':')
}

/// Adds the paths of the use tree that starts `tokens`, from `path`. Returns the number of its tokens.
fn read_tree(tokens: &[TokenTree], mut path: ItemPath, paths: &mut Vec<ItemPath>) -> usize {
    match tokens.first() {
        Some(TokenTree::Ident(ident)) => {
            match ident.to_string().as_str() {
                "crate" => path.clear(),
                "super" => _ = path.pop(),
                "self" => {}
                name => path.push(name.to_owned()),
            }
            if starts_with_colons(&tokens[1..]) {
                return 3 + read_tree(&tokens[3..], path, paths);
            }
            paths.push(path);
        }
        Some(TokenTree::Group(group)) => {
            let inner = Vec::from_iter(group.stream());
            let branches =
                inner.split(|token| matches!(token, TokenTree::Punct(mark) if mark.as_char() == ','));
            branches
                .filter(|branch| !branch.is_empty())
                .for_each(|branch| _ = read_tree(branch, path.clone(), paths));
        }
        _ => paths.push(path),
    }
    1
}

/// Reads the tokens of the module at `here`, which has these `children`.
fn read_tokens(stream: TokenStream, here: &ItemPath, children: &[String], module: &mut Module) {
    let (tokens, mut at) = (Vec::from_iter(stream), 0);
    while let Some(token) = tokens.get(at) {
        let (before, rest) = (at.checked_sub(1).map(|before| &tokens[before]), &tokens[at + 1..]);
        at += match token {
            // The tests of a file, and the path in a visibility.
            TokenTree::Group(_) if is_ident(before, "tests") || is_ident(before, "pub") => 1,
            TokenTree::Group(group) => {
                read_tokens(group.stream(), here, children, module);
                1
            }
            TokenTree::Ident(word) if starts_with_colons(rest) => {
                let is_inside =
                    word == "crate" || word == "super" || children.iter().any(|child| word == child);
                let mut paths = Vec::new();
                let count = read_tree(&tokens[at..], here.clone(), &mut paths);
                module.paths.extend(paths.into_iter().filter(|_| is_inside));
                count
            }
            TokenTree::Ident(name)
                if ["struct", "enum", "trait"].iter().any(|word| is_ident(before, word)) =>
            {
                module.types.push(name.to_string());
                1
            }
            _ => 1,
        };
    }
}

fn read_folder(folder: &Path, here: &ItemPath, modules: &mut BTreeMap<ItemPath, Module>) {
    let entries: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    let stem = |path: &Path| path.file_stem().unwrap().to_string_lossy().into_owned();
    let children: Vec<String> = entries.iter().map(|path| stem(path)).collect();
    for path in entries.iter().filter(|path| !["tests", "main"].contains(&stem(path).as_str())) {
        let child = [&here[..], &[stem(path)]].concat();
        if path.is_dir() {
            read_folder(path, &child, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let (own, children) = if ["mod", "lib"].contains(&stem(path).as_str()) {
                (here, &children[..])
            } else {
                (&child, &[][..])
            };
            let tokens = fs::read_to_string(path).unwrap().parse().unwrap();
            read_tokens(tokens, own, children, modules.entry(own.clone()).or_default());
        }
    }
}

fn modules() -> BTreeMap<ItemPath, Module> {
    let mut modules = BTreeMap::new();
    read_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &Vec::new(), &mut modules);
    modules
}

/// The file that defines the item at `path`, through any re-exports.
fn home(modules: &BTreeMap<ItemPath, Module>, path: &[String]) -> ItemPath {
    let length = (0..=path.len()).rfind(|&length| modules.contains_key(&path[..length])).unwrap();
    let (module, name) = (&path[..length], path.get(length));
    let is_below =
        |other: &&ItemPath| other.len() > length + 1 && other.starts_with(module) && other.last() == name;
    modules[module].paths.iter().find(is_below).map_or(module.to_vec(), |inner| home(modules, inner))
}

/// The files and folders that are in an import cycle with their siblings. A folder's `mod.rs` has all of its
/// children, so none of them may import what it defines.
fn cycles(modules: &BTreeMap<ItemPath, Module>) -> BTreeSet<(String, String)> {
    let mut edges = BTreeSet::new();
    for (from, module) in modules {
        for to in module.paths.iter().map(|path| home(modules, path)).filter(|to| to != from) {
            let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
            let [from, to] = [from, &to].map(|path| path[..path.len().min(shared + 1)].join("/"));
            edges.extend(
                from.strip_prefix(&to)
                    .filter(|rest| to.is_empty() || rest.starts_with('/'))
                    .map(|_| (to.clone(), from.clone())),
            );
            edges.insert((from, to));
        }
    }
    // An edge is on no cycle if nothing leads to its start, or on from its end.
    loop {
        let (starts, ends): (BTreeSet<_>, BTreeSet<_>) = edges.iter().cloned().unzip();
        let count = edges.len();
        edges.retain(|(from, to)| ends.contains(from) && starts.contains(to));
        if edges.len() == count {
            return edges;
        }
    }
}

#[test]
fn imports_run_one_way_between_folders_and_within_each() {
    let mut modules = modules();
    assert!(modules.len() > 150);
    assert_eq!(cycles(&modules), BTreeSet::new());

    // The check itself sees a cycle between two files, also through a re-export.
    let path = |text: &str| text.split("::").map(str::to_owned).collect::<ItemPath>();
    modules.get_mut(&path("solve::ledger")).unwrap().paths.push(path("Simulation"));
    assert!(cycles(&modules).contains(&("solve/ledger".into(), "solve/simulation".into())));
}

#[test]
fn no_two_types_have_one_name() {
    let mut homes = BTreeMap::<String, Vec<String>>::new();
    for (path, module) in modules() {
        module.types.into_iter().for_each(|name| homes.entry(name).or_default().push(path.join("/")));
    }
    // Both are released: the library exports the first as `ContactStatus`.
    assert_eq!(homes.remove("Status").map(|homes| homes.len()), Some(2));
    homes.retain(|_, homes| homes.len() > 1);
    assert_eq!(homes, BTreeMap::new());
}
