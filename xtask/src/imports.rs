//! Finds circles of imports among a crate's modules.
//!
//! A folder counts as one module to those outside it, and its `mod.rs` as one more file to those
//! inside. So what the files of a folder share goes in a file beside them, not in their parent.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use anyhow::{Result, anyhow, ensure};
use proc_macro2::{Delimiter, TokenStream, TokenTree};

use crate::workspace;

/// A module's path within its crate.
type Module = Vec<String>;
/// For each module, those that it imports, with the first file that does so.
type Graph = BTreeMap<Module, BTreeMap<Module, Module>>;

/// The libraries are left out: their files are the parts of a few types, which know each other.
pub(crate) fn check() -> Result<()> {
    let mut faults = Vec::new();
    for package in workspace::published()?.iter().filter(|it| !it.is_library()) {
        let folder = package.folder().join("src");
        let mut files = BTreeMap::new();
        for (file, code) in workspace::sources(&folder)? {
            files.insert(module_of(file.strip_prefix(&folder)?), code);
        }
        faults.extend(circles(&files)?.iter().map(|it| format!("{}: {it}", package.name)));
    }
    ensure!(faults.is_empty(), "modules import each other:\n  {}", faults.join("\n  "));
    Ok(())
}

fn module_of(file: &Path) -> Module {
    let file = file.with_extension("");
    let names = file.iter().map(|name| name.to_string_lossy().into_owned());
    names.filter(|name| !matches!(name.as_str(), "lib" | "mod")).collect()
}

/// Each circle as the imports that close it.
fn circles(files: &BTreeMap<Module, String>) -> Result<Vec<String>> {
    let graph = graph(files)?;
    let (mut found, mut reported) = (Vec::new(), BTreeSet::new());
    for start in graph.keys() {
        let mut way = vec![start];
        if !reported.contains(start) && leads_back(&graph, &mut way, &mut BTreeSet::new()) {
            let step = |pair: &[&Module]| {
                format!("{} uses {}", shown(&graph[pair[0]][pair[1]]), shown(pair[1]))
            };
            found.push(way.windows(2).map(step).collect::<Vec<_>>().join(", "));
            reported.extend(way);
        }
    }
    Ok(found)
}

/// Extends `way` to its own start, if the graph has such a way.
fn leads_back<'g>(
    graph: &'g Graph,
    way: &mut Vec<&'g Module>,
    seen: &mut BTreeSet<&'g Module>,
) -> bool {
    for next in way.last().and_then(|last| graph.get(*last)).into_iter().flat_map(BTreeMap::keys) {
        way.push(next);
        if next == way[0] || (seen.insert(next) && leads_back(graph, way, seen)) {
            return true;
        }
        way.pop();
    }
    false
}

fn shown(module: &Module) -> String {
    if module.is_empty() { "the crate's root".to_owned() } else { module.join("::") }
}

fn graph(files: &BTreeMap<Module, String>) -> Result<Graph> {
    let mut graph = Graph::new();
    for (file, code) in files {
        let tokens = code.parse().map_err(|error| anyhow!("{}: {error}", shown(file)))?;
        for mut used in paths_in(tokens, file) {
            while !used.is_empty() && !files.contains_key(&used) {
                used.pop();
            }
            // The two as they are seen from the folder that has both.
            let depth = file.iter().zip(&used).take_while(|(ours, theirs)| ours == theirs).count();
            let [from, to] = [file, &used].map(|it| it[..it.len().min(depth + 1)].to_vec());
            if from != to {
                graph.entry(from).or_default().entry(to).or_insert_with(|| file.clone());
            }
        }
    }
    Ok(graph)
}

/// The paths in code, as if each were of this crate. Tokens also show those within macros.
fn paths_in(code: TokenStream, module: &Module) -> Vec<Module> {
    let tokens: Vec<_> = code.into_iter().collect();
    let (mut rest, mut paths) = (tokens.as_slice(), Vec::new());
    while let [first, after @ ..] = rest {
        rest = match (first, after) {
            (
                TokenTree::Ident(word),
                [TokenTree::Ident(name), TokenTree::Group(body), after @ ..],
            ) if word == "mod" => {
                paths.extend(paths_in(body.stream(), &[&module[..], &[name.to_string()]].concat()));
                after
            }
            (TokenTree::Ident(_), _) if after_colons(after).is_some() => {
                read_path(rest, module.clone(), &mut paths)
            }
            (TokenTree::Group(group), _) => {
                paths.extend(paths_in(group.stream(), module));
                after
            }
            _ => after,
        };
    }
    paths
}

/// Reads one path or tree of paths that goes on from `path`, and returns what follows it.
fn read_path<'t>(
    mut tokens: &'t [TokenTree],
    mut path: Module,
    paths: &mut Vec<Module>,
) -> &'t [TokenTree] {
    while let [TokenTree::Ident(name), after @ ..] = tokens {
        match name.to_string().as_str() {
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" => {}
            name => path.push(name.to_owned()),
        }
        match after_colons(after) {
            Some([TokenTree::Group(tree), after @ ..]) if tree.delimiter() == Delimiter::Brace => {
                let branches: Vec<_> = tree.stream().into_iter().collect();
                for branch in branches.split(|it| is_mark(it, ',')).filter(|it| !it.is_empty()) {
                    read_path(branch, path.clone(), paths);
                }
                return after;
            }
            Some(after) => tokens = after,
            None => {
                tokens = after;
                break;
            }
        }
    }
    paths.push(path);
    tokens
}

fn after_colons(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    let (colons, after) = tokens.split_at_checked(2)?;
    colons.iter().all(|it| is_mark(it, ':')).then_some(after)
}

fn is_mark(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(it) if it.as_char() == mark)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn circles_in(files: &[(&str, &str)]) -> Vec<String> {
        let files = files.iter().map(|(file, code)| (module_of(file.as_ref()), code.to_string()));
        circles(&files.collect()).unwrap()
    }

    #[test]
    fn a_circle_is_found_however_its_imports_are_written() {
        for import in [
            "use crate::a::A;",
            "use crate::{c, a::{self, A}};",
            "use super::a::*;",
            "fn f() { format!(\"{}\", crate::a::f::<u8>()) }",
            "mod inner { use super::super::a; }",
        ] {
            let found = circles_in(&[("a.rs", "use crate::b::B;"), ("b.rs", import), ("c.rs", "")]);
            assert_eq!(found, ["a uses b, b uses a"], "{import}");
        }
    }

    #[test]
    fn folders_and_parents_can_be_in_one() {
        let folders = [("a/x.rs", "use crate::b::y;"), ("a/w.rs", ""), ("b/y.rs", "")];
        let found = circles_in(&[&folders[..], &[("b/z.rs", "use crate::a::w;")]].concat());
        assert_eq!(found, ["a::x uses b, b::z uses a"]);
        let found = circles_in(&[("a/mod.rs", "fn f() { x::f() }"), ("a/x.rs", "use super::f;")]);
        assert_eq!(found, ["a uses a::x, a::x uses a"]);
    }

    #[test]
    fn comments_texts_and_a_files_own_tests_import_nothing() {
        let b = "// crate::a::A\nconst A: &str = \"crate::a::A\";\nmod tests { use super::*; }";
        let files = [("lib.rs", "mod a; pub use b::B;"), ("a.rs", "use crate::b;"), ("b.rs", b)];
        assert_eq!(circles_in(&files), [""; 0]);
    }
}
