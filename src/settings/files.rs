//! Which entries of the setting `files` apply to an input.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use super::declared::Settings;
use crate::base::error::{Error, Result};
use crate::base::paths::{has_wildcards, normal_name};
use crate::base::sync::lock;

/// The entries of `files`, ready to be matched. An entry is known by its position.
pub struct FileSettings<'a> {
    entries: Vec<(&'a String, &'a Settings)>,
    by_path: HashMap<String, Vec<usize>>,
    globs: GlobSet,
    /// The entry that each of `globs` comes from.
    glob_entries: Vec<usize>,
    /// Each list of entries that has applied to some input, merged. Thousands of inputs may share one.
    merged: Mutex<HashMap<Vec<usize>, Arc<Settings>>>,
}

impl<'a> FileSettings<'a> {
    /// A key that is one of `inputs` is no glob, whatever characters it has.
    pub fn of<'b>(
        settings: &'a Settings,
        inputs: impl Iterator<Item = &'b str>,
    ) -> Result<FileSettings<'a>> {
        let entries: Vec<_> = settings.table.files.iter().flatten().collect();
        let has_globs = entries.iter().any(|(key, _)| has_wildcards(key));
        let inputs: HashSet<String> = inputs.filter(|_| has_globs).map(normal_name).collect();
        let mut by_path: HashMap<String, Vec<usize>> = HashMap::new();
        let mut globs = GlobSetBuilder::new();
        let mut glob_entries = Vec::new();
        for (entry, (key, _)) in entries.iter().enumerate() {
            let path = normal_name(key);
            if has_wildcards(key) && !inputs.contains(&path) {
                // One that is no valid pattern can still be a path.
                if let Ok(glob) = GlobBuilder::new(&pattern_of(key))
                    .literal_separator(true)
                    .build()
                {
                    globs.add(glob);
                    glob_entries.push(entry);
                }
            }
            by_path.entry(path).or_default().push(entry);
        }
        let too_large = |error| Error::settings(format!("files: its patterns fail: {error}"));
        Ok(FileSettings {
            entries,
            by_path,
            globs: globs.build().map_err(too_large)?,
            glob_entries,
            merged: Mutex::default(),
        })
    }

    /// What the entries say of one input. Its own path outranks globs and folders, and a longer key a shorter one.
    pub fn of_input(&self, name: &str) -> Option<Arc<Settings>> {
        if self.entries.is_empty() {
            return None;
        }
        let path = normal_name(name);
        let named = |path: &str| self.by_path.get(path).cloned().unwrap_or_default();
        let folders = path.match_indices('/').map(|(at, _)| &path[..at]);
        let mut wider: Vec<usize> = folders.clone().flat_map(named).collect();
        let matched = folders
            .chain([path.as_str()])
            .flat_map(|path| self.globs.matches(path));
        wider.extend(matched.map(|glob| self.glob_entries[glob]));
        wider.sort_by_key(|entry| (std::cmp::Reverse(self.entries[*entry].0.len()), *entry));
        wider.dedup();
        let applying = [named(&path), wider].concat();
        if applying.is_empty() {
            return None;
        }
        let merge = |applying: &Vec<usize>| {
            let all = applying.iter().map(|entry| self.entries[*entry].1);
            Arc::new(all.fold(Settings::new(), Settings::or))
        };
        let mut merged = lock(&self.merged);
        Some(merged.entry(applying).or_insert_with_key(merge).clone())
    }

    /// The keys that have applied to no input so far.
    pub fn unused_keys(&self) -> Vec<&'a str> {
        let used: HashSet<usize> = lock(&self.merged).keys().flatten().copied().collect();
        let entries = self.entries.iter().enumerate();
        entries
            .filter(|(entry, _)| !used.contains(entry))
            .map(|(_, (key, _))| key.as_str())
            .collect()
    }
}

/// A relative glob may match any end of a path. One that starts with dots counts from the working folder.
fn pattern_of(key: &str) -> String {
    let is_anchored = key.starts_with("./") || key.starts_with("../") || key.starts_with('/');
    if key.contains("://") {
        return normal_name(key);
    } else if !is_anchored {
        let parts = key.split('/').filter(|part| !["", "."].contains(part));
        return parts.fold("**".to_owned(), |pattern, part| pattern + "/" + part);
    }
    let parts: Vec<&str> = key.split('/').collect();
    let (folders, rest) =
        parts.split_at(parts.iter().take_while(|part| !has_wildcards(part)).count());
    let folder = normal_name(&(folders.join("/") + "/"));
    let folder = globset::escape(folder.trim_end_matches('/'));
    format!("{folder}/{}", rest.join("/").trim_end_matches('/'))
}
