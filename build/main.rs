//! Expands the tables under `formats/` into Rust statics and compiled automata.

mod automaton;
mod catalogue;
#[path = "../src/zone/name_key.rs"]
mod name_key;
mod names;
#[allow(dead_code, reason = "the library uses the rest")]
#[path = "../src/format/notation.rs"]
mod notation;
#[allow(dead_code, reason = "the library uses the rest")]
#[path = "../src/format/pattern.rs"]
mod pattern;
mod table;
mod zones;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed=formats");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let big_endian = env::var("CARGO_CFG_TARGET_ENDIAN")? == "big";

    let table = table::Table::read(&fs::read_to_string("formats/catalogue.txt")?)?;
    let (core, extended) = table.rows.split_at(table.core_count);
    fs::write(out.join("core.dfa"), automaton::compile(core, big_endian)?)?;
    fs::write(
        out.join("extended.dfa"),
        automaton::compile(extended, big_endian)?,
    )?;
    fs::write(out.join("catalogue.rs"), catalogue::source(&table)?)?;
    fs::write(
        out.join("names.rs"),
        names::source(&fs::read_to_string("formats/names.txt")?)?,
    )?;
    fs::write(out.join("zones.rs"), zones::source()?)?;
    fs::write(
        out.join("presets.rs"),
        presets_source(Path::new("formats/presets"))?,
    )?;
    Ok(())
}

fn presets_source(folder: &Path) -> Result<String> {
    let mut presets = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = path
            .file_stem()
            .and_then(|stem| stem.to_str())
            .ok_or("a preset's name must be UTF-8")?;
        presets.push((name.to_owned(), fs::read_to_string(&path)?));
    }
    presets.sort();
    Ok(format!("static PRESETS: &[(&str, &str)] = &{presets:?};"))
}
