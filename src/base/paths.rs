//! One spelling for each path.

use std::cmp::Ordering;
use std::path::{Component, Path, PathBuf};

use super::shown::has_scheme;

/// The absolute path without `.`, `..` or doubled slashes. The file system is not asked, so links stay as they are.
pub fn normal_path(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut normal = PathBuf::new();
    for part in absolute.components() {
        match part {
            Component::ParentDir => drop(normal.pop()),
            other => normal.push(other),
        }
    }
    normal
}

/// The same for the name of an input, which may be an address.
pub fn normal_name(name: &str) -> String {
    if has_scheme(name) {
        name.trim_end_matches('/').to_owned()
    } else {
        with_slashes(&normal_path(Path::new(name)))
    }
}

pub fn with_slashes(path: &Path) -> String {
    path.to_string_lossy()
        .replace(std::path::MAIN_SEPARATOR, "/")
}

/// Compares paths with slashes folder by folder, so that `a/b` comes before `a-b`.
pub fn path_order(one: &str, other: &str) -> Ordering {
    one.split('/').cmp(other.split('/'))
}

/// Whether a name is a glob pattern.
pub fn has_wildcards(text: &str) -> bool {
    text.contains(['*', '?', '[', '{'])
}

/// As [`normal_path`], but through any links in the part of it that exists.
pub fn real_path(path: &Path) -> PathBuf {
    if let Ok(real) = path.canonicalize() {
        return real;
    }
    let normal = normal_path(path);
    match normal.parent().zip(normal.file_name()) {
        Some((folder, name)) => real_path(folder).join(name),
        None => normal,
    }
}
