//! No module of a crate may depend on itself by way of others.
//!
//! A module depends on each module that its paths name, in `use` or anywhere else. So a child that takes a name from
//! its parent's `mod.rs` is in a circle if the parent uses or re-exports the child. A bare `mod child;` is no
//! dependency, and modules under `#[cfg(test)]` are left out.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// Its names from the crate's root down.
type Path = Vec<String>;
type Graph = BTreeMap<Path, BTreeSet<Path>>;

fn is(token: Option<&TokenTree>, text: &str) -> bool {
    token.is_some_and(|token| !matches!(token, TokenTree::Group(_)) && token.to_string() == text)
}

fn starts_with_colons(tokens: &[TokenTree]) -> bool {
    is(tokens.first(), ":") && is(tokens.get(1), ":")
}

/// Takes a path from the front. Gives each path that its braces spell out, with the name that it goes by.
fn take_paths(tokens: &mut &[TokenTree], mut path: Path) -> Vec<(Path, String)> {
    loop {
        match tokens.first() {
            Some(TokenTree::Ident(name)) if name == "self" && !path.is_empty() => {}
            Some(TokenTree::Ident(name)) => path.push(name.to_string()),
            Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Brace => {
                *tokens = &tokens[1..];
                let inner: Vec<_> = group.stream().into_iter().collect();
                let branches = inner.split(|token| is(Some(token), ",")).filter(|branch| !branch.is_empty());
                return branches.flat_map(|mut branch| take_paths(&mut branch, path.clone())).collect();
            }
            _ => break,
        }
        *tokens = &tokens[1..];
        if !starts_with_colons(tokens) {
            break;
        }
        *tokens = &tokens[2..];
    }
    let alias = tokens.get(1).filter(|_| is(tokens.first(), "as")).map(ToString::to_string);
    let name = alias.or(path.last().cloned()).unwrap_or_default();
    vec![(path, name)]
}

#[derive(Default)]
struct Source {
    paths: Vec<Path>,
    /// What each name that `use` brings in stands for.
    imported: BTreeMap<String, Path>,
    children: Vec<(String, Option<TokenStream>)>,
}

impl Source {
    fn scan(&mut self, stream: TokenStream) {
        let all: Vec<_> = stream.into_iter().collect();
        let (mut tokens, mut for_tests) = (&all[..], false);
        while let [token, rest @ ..] = tokens {
            match (token, rest) {
                (TokenTree::Ident(word), [TokenTree::Ident(name), body, ..]) if word == "mod" => {
                    let inline = if let TokenTree::Group(body) = body { Some(body.stream()) } else { None };
                    self.children.extend((!std::mem::take(&mut for_tests)).then(|| (name.to_string(), inline)));
                    tokens = &rest[2..];
                    continue;
                }
                (TokenTree::Ident(word), _) if word == "use" || starts_with_colons(rest) => {
                    if word == "use" {
                        tokens = rest;
                    }
                    for (path, name) in take_paths(&mut tokens, Path::new()) {
                        self.imported.extend((word == "use").then(|| (name, path.clone())));
                        self.paths.push(path);
                    }
                    for_tests = false;
                    continue;
                }
                (TokenTree::Group(group), _) => match group.stream().to_string().replace(' ', "").as_str() {
                    "cfg(test)" => for_tests = true,
                    visibility if visibility.starts_with("incrate::") => {}
                    _ => {
                        for_tests &= group.delimiter() != Delimiter::Brace;
                        self.scan(group.stream());
                    }
                },
                _ => for_tests &= !is(Some(token), ";"),
            }
            tokens = rest;
        }
    }

    /// The path from the crate's root, unless it leads out of the crate.
    fn resolve(&self, module: &[String], path: &[String]) -> Option<Path> {
        let (first, rest) = path.split_first()?;
        let start = match first.as_str() {
            "crate" => Path::new(),
            "self" => module.to_vec(),
            "super" => {
                let ups = path.iter().take_while(|name| *name == "super").count();
                return Some([&module[..module.len().checked_sub(ups)?], &path[ups..]].concat());
            }
            _ if self.children.iter().any(|(child, _)| child == first) => [module, &path[..1]].concat(),
            _ => self.resolve(module, self.imported.get(first).filter(|long| long.first() != Some(first))?)?,
        };
        Some([&start, rest].concat())
    }
}

/// `read` gives the text of the module with this path.
fn graph(read: impl Fn(&[String]) -> String) -> Graph {
    let (mut sources, mut unread) = (BTreeMap::new(), vec![(Path::new(), None)]);
    while let Some((module, inline)) = unread.pop() {
        let mut source = Source::default();
        source.scan(inline.unwrap_or_else(|| read(&module).parse().unwrap()));
        let child = |(name, inline): (String, _)| ([module.clone(), vec![name]].concat(), inline);
        unread.extend(source.children.iter().cloned().map(child));
        sources.insert(module, source);
    }
    let owner = |mut path: Path| {
        while !sources.contains_key(&path) {
            path.pop();
        }
        path
    };
    let uses = |(module, source): (&Path, &Source)| {
        let named = source.paths.iter().filter_map(|path| source.resolve(module, path)).map(owner);
        (module.clone(), named.filter(|other| other != module).collect())
    };
    sources.iter().map(uses).collect()
}

/// The shortest circle through each module that is in one.
fn circles(graph: &Graph) -> BTreeSet<String> {
    let through = |start| {
        let (mut walks, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
        while let Some(mut walk) = walks.pop_front() {
            let next = &graph[walk[walk.len() - 1]];
            if next.contains(start) {
                let least = (0..walk.len()).min_by_key(|&index| walk[index])?;
                walk.rotate_left(least);
                walk.push(walk[0]);
                let name = |module: &&Path| if module.is_empty() { "crate".into() } else { module.join("::") };
                return Some(walk.iter().map(name).collect::<Vec<_>>().join(" -> "));
            }
            walks.extend(
                next.iter().filter(|&module| seen.insert(module)).map(|module| [&walk[..], &[module]].concat()),
            );
        }
        None
    };
    graph.keys().filter_map(through).collect()
}

#[test]
fn no_crate_has_a_circle() {
    let libraries = ["bus", "control", "formats", "optics"].map(|name| (format!("crates/{name}/src"), "lib"));
    for (folder, root) in libraries.into_iter().chain([("src".into(), "lib"), ("src/agent".into(), "main")]) {
        let graph = graph(|module| {
            let stem = format!("{folder}/{}", if module.is_empty() { root.into() } else { module.join("/") });
            let text = std::fs::read_to_string(format!("{stem}.rs"));
            text.or_else(|_| std::fs::read_to_string(format!("{stem}/mod.rs"))).expect(&stem)
        });
        assert!(graph.values().map(BTreeSet::len).sum::<usize>() > 20, "the imports in {folder} were not understood");
        let circles = Vec::from_iter(circles(&graph));
        assert!(circles.is_empty(), "in {folder}:\n{}", circles.join("\n"));
    }
}

#[test]
fn each_way_of_writing_a_circle_is_found_and_nothing_else() {
    for (a, b, circle) in [
        ("use crate::b::B;", "use super::a::{self, A};", "a -> b -> a"),
        ("use crate::{b::{x, y}};", "fn f() { select! { x = crate::a::f::<u8>() => {} } }", "a -> b -> a"),
        ("mod c { use super::A; } pub use c::C;", "", "a -> a::c -> a"),
        ("mod c { use super::super::b::*; } fn f() { c::f() }", "use crate::a::A;", "a -> a::c -> b -> a"),
        ("pub mod c { use crate::b::B; }", "use crate::a as z; type T = z::c::C;", "a::c -> b -> a::c"),
        ("#[cfg(test)] use x::y; mod c { use super::*; } use self::c::C;", "", "a -> a::c -> a"),
        ("mod c { use super::A; }", "", ""),
        ("mod c { pub(in crate::a) struct C; } use c::C;", "", ""),
        ("use crate::b::B;", "#[cfg(test)] pub(crate) mod tests { use crate::a::A; }", ""),
        ("use crate::b::B;", "/// [`crate::a::A`]\nconst T: &str = \"crate::a::A\"; use other::a::A;", ""),
    ] {
        let found = circles(&graph(|_| format!("mod a {{ {a} }} mod b {{ {b} }}")));
        assert_eq!(String::from_iter(found), circle, "{a} and {b}");
    }
}
