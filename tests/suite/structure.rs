//! The rules of `docs/architecture.md`, checked on the source.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// Compiled here, outside the crate, the command line can only reach the public interface.
#[allow(dead_code, unused_imports)]
#[path = "../../src/cli/mod.rs"]
mod cli;

/// Each module uses only those before it.
const LAYERS: &str = "error limits tolerance text workers system data policy forecast ambiguity milp formulation solve verify \
    diagnose simulate cost_to_go control scenario experiment auto tune report calls controller cli";
/// Crates that only one module names.
const CONFINED: [(&str, &str); 6] = [
    ("indicatif", "cli"),
    ("signal_hook", "cli"),
    ("clap", "cli"),
    ("plotters", "report"),
    ("highs", "milp"),
    ("highs_sys", "milp"),
];

type ModulePath = Vec<String>;

/// Words and marks, without comments, strings and unit tests.
fn tokens(text: &str) -> Vec<String> {
    let text = text.split("#[cfg(test)]").next().unwrap().split("#[cfg(all(test").next().unwrap();
    let (mut rest, mut tokens) = (text, Vec::new());
    while let Some(first) = rest.chars().next() {
        let word = rest.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(rest.len());
        let length = match first {
            _ if rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
            _ if rest.starts_with("'\"'") => 3,
            '"' => {
                let mut escaped = false;
                let is_end = |letter: char| {
                    !std::mem::replace(&mut escaped, false) && {
                        escaped = letter == '\\';
                        letter == '"'
                    }
                };
                2 + rest[1..].find(is_end).unwrap()
            }
            _ if rest.starts_with("::") => 2,
            _ => word.max(first.len_utf8()),
        };
        if !first.is_whitespace() && first != '"' && !rest.starts_with("//") {
            tokens.push(rest[..length].to_string());
        }
        rest = &rest[length..];
    }
    tokens
}

fn read_modules(folder: &Path, path: &[String], modules: &mut BTreeMap<ModulePath, Vec<String>>) {
    for file in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let stem = file.file_stem().unwrap().to_string_lossy().into_owned();
        let own =
            if ["mod", "lib"].contains(&stem.as_str()) { path.to_vec() } else { [path, &[stem]].concat() };
        if file.is_dir() {
            read_modules(&file, &own, modules);
        } else if file.extension().is_some_and(|extension| extension == "rs") && own != ["main"] {
            modules.insert(own, tokens(&std::fs::read_to_string(file).unwrap()));
        }
    }
}

fn modules() -> BTreeMap<ModulePath, Vec<String>> {
    let mut modules = BTreeMap::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut modules);
    modules
}

/// Adds the paths of the tree at `place`, such as `a::{b, c::d}`, and moves past it.
fn expand(tokens: &[String], place: &mut usize, mut prefix: ModulePath, paths: &mut Vec<ModulePath>) {
    loop {
        *place += 1;
        if tokens[*place - 1] == "{" {
            while tokens[*place] != "}" {
                expand(tokens, place, prefix.clone(), paths);
                *place += if tokens[*place] == "as" { 2 } else { 0 };
                *place += usize::from(tokens[*place] == ",");
            }
            *place += 1;
            return;
        }
        prefix.push(tokens[*place - 1].clone());
        if tokens[*place] != "::" {
            return paths.push(prefix);
        }
        *place += 1;
    }
}

/// The paths that a file uses, and those that it only exports again.
fn paths(tokens: &[String]) -> [Vec<ModulePath>; 2] {
    let (mut place, mut paths) = (0, [Vec::new(), Vec::new()]);
    while place + 1 < tokens.len() {
        if tokens[place + 1] == "::" && tokens[place].starts_with(char::is_lowercase) {
            let is_export =
                place > 1 && tokens[place - 1] == "use" && ["pub", ")"].contains(&tokens[place - 2].as_str());
            expand(tokens, &mut place, Vec::new(), &mut paths[usize::from(is_export)]);
        } else {
            place += 1;
        }
    }
    paths
}

/// The file that defines what `path` names in the file `from`, if that is of this crate.
fn resolve(
    modules: &BTreeMap<ModulePath, Vec<String>>,
    from: &[String],
    path: &[String],
) -> Option<ModulePath> {
    let mut module = from.to_vec();
    for (place, name) in path.iter().enumerate() {
        let child = [&module[..], std::slice::from_ref(name)].concat();
        match name.as_str() {
            "crate" | "drlcp" => module.clear(),
            "super" => drop(module.pop()),
            "self" => {}
            _ if modules.contains_key(&child) => module = child,
            _ if place == 0 => return None,
            _ => {
                let [_, exports] = paths(&modules[&module]);
                let export =
                    exports.into_iter().find(|export| export.len() > 1 && export.last() == Some(name));
                let further = export
                    .and_then(|export| resolve(modules, &module, &[&export, &path[place + 1..]].concat()));
                return further.or(Some(module));
            }
        }
    }
    Some(module)
}

/// Each file with each other file that it uses.
fn imports() -> BTreeSet<[ModulePath; 2]> {
    let (modules, mut imports) = (modules(), BTreeSet::new());
    for (module, tokens) in &modules {
        let [used, _] = paths(tokens);
        let others = used.iter().filter_map(|path| resolve(&modules, module, path));
        imports.extend(
            others.filter(|other| other != module && !other.is_empty()).map(|other| [module.clone(), other]),
        );
    }
    assert!(imports.contains(&[vec!["calls".into()], vec!["tune".into(), "settings".into()]]));
    imports
}

#[track_caller]
fn assert_none<'a>(pairs: impl Iterator<Item = &'a [ModulePath; 2]>) {
    let lines: Vec<String> =
        pairs.map(|[from, to]| format!("{} uses {}", from.join("/"), to.join("/"))).collect();
    assert!(lines.is_empty(), "\n{}", lines.join("\n"));
}

#[test]
fn each_module_uses_only_those_before_it() {
    let rank = |module: &ModulePath| {
        LAYERS.split_whitespace().position(|layer| layer == module[0]).expect("every module has a layer")
    };
    assert_none(imports().iter().filter(|[from, to]| !from.is_empty() && rank(to) > rank(from)));
}

#[test]
fn some_crates_stay_within_one_module() {
    for (module, tokens) in modules() {
        let used = paths(&tokens).concat();
        for (name, home) in CONFINED {
            assert!(
                module.first().is_some_and(|first| first == home) || used.iter().all(|path| path[0] != name),
                "{module:?} uses {name}"
            );
        }
    }
}

#[test]
fn no_two_files_import_each_other() {
    let imports = imports();
    assert_none(
        imports.iter().filter(|[from, to]| from < to && imports.contains(&[to.clone(), from.clone()])),
    );
}

#[test]
fn small_numbers_are_named_tolerances() {
    let is_small = |pair: &[String]| {
        pair[0].strip_suffix('e').is_some_and(|digits| digits.parse::<f64>().is_ok()) && pair[1] == "-"
    };
    let mut modules = modules();
    modules.retain(|module, tokens| {
        module.first().is_none_or(|top| top != "tolerance") && tokens.windows(2).any(is_small)
    });
    assert!(modules.is_empty(), "{:?}", modules.keys().map(|module| module.join("/")).collect::<Vec<_>>());
}
