//! Imports run one way, in the order that docs/development.md gives.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

type ModulePath = Vec<String>;

fn read_modules(folder: &Path, path: &[String], all: &mut BTreeMap<ModulePath, String>) {
    for file in folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let module_path = [
            path,
            &[file.file_stem().unwrap().to_str().unwrap().to_owned()],
        ]
        .concat();
        if file.is_dir() {
            read_modules(&file, &module_path, all);
        } else if file.extension().is_some_and(|ending| ending == "rs")
            && !["mod", "lib", "main"].contains(&module_path[path.len()].as_str())
        {
            all.insert(module_path, std::fs::read_to_string(file).unwrap());
        }
    }
}

/// The modules that each names through `crate::` or `super::`, outside its comments and tests.
fn imports() -> BTreeMap<ModulePath, BTreeSet<ModulePath>> {
    let mut modules = BTreeMap::new();
    read_modules(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("src"),
        &[],
        &mut modules,
    );
    let is_in_path = |character: char| character.is_alphanumeric() || "_:".contains(character);
    let of_module = |module: &ModulePath, text: &str| {
        let lines = text.split("\nmod tests {").next().unwrap().lines();
        let code: String = lines
            .filter(|line| !line.trim_start().starts_with("//"))
            .flat_map(|line| [line, " "])
            .collect();
        let mut named = BTreeSet::new();
        for (root, base) in [
            ("crate::", &module[..0]),
            ("super::", &module[..module.len() - 1]),
        ] {
            for rest in code.split(root).skip(1) {
                let (head, tail) =
                    rest.split_at(rest.find(|character| !is_in_path(character)).unwrap());
                let group = tail
                    .strip_prefix('{')
                    .filter(|_| head.is_empty() || head.ends_with(':'));
                for member in group
                    .map_or("", |group| group.split('}').next().unwrap())
                    .split(',')
                {
                    let written = format!("{head}{}", member.trim());
                    let path: ModulePath = base
                        .iter()
                        .cloned()
                        .chain(written.split("::").map(str::to_owned))
                        .collect();
                    named.extend(
                        (1..=path.len())
                            .map(|len| path[..len].to_vec())
                            .find(|start| modules.contains_key(start)),
                    );
                }
            }
        }
        named
    };
    modules
        .iter()
        .map(|(module, text)| (module.clone(), of_module(module, text)))
        .collect()
}

#[test]
fn folders_import_only_from_those_above_them() {
    let layout = include_str!("../../docs/development.md")
        .split("\n## ")
        .find(|part| part.starts_with("Layout"))
        .unwrap();
    let order: Vec<&str> = layout
        .lines()
        .filter_map(|line| line.strip_prefix("| `")?.split('`').next())
        .collect();
    let rank = |module: &ModulePath| {
        order
            .iter()
            .position(|folder| *folder == module[0])
            .unwrap_or_else(|| panic!("{module:?} is not listed"))
    };
    let all = imports();
    assert!(all.values().map(BTreeSet::len).sum::<usize>() > 500);
    let upward = all.iter().flat_map(|(module, named)| {
        named
            .iter()
            .filter(|other| rank(other) > rank(module))
            .map(move |other| (module, other))
    });
    assert_eq!(upward.collect::<Vec<_>>(), []);
}

#[test]
fn no_two_files_import_each_other() {
    let all = imports();
    let pairs = all
        .iter()
        .flat_map(|(module, named)| named.iter().map(move |other| (module, other)));
    assert_eq!(
        pairs
            .filter(|(module, other)| module < other && all[*other].contains(*module))
            .collect::<Vec<_>>(),
        []
    );
}
