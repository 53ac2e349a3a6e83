//! The manual's commands print what it shows, and its links lead somewhere.
//!
//! Each page's `console` blocks are run in order, in a fresh folder that has `testdata`. A `cat` of a file that is not
//! there makes that file. `INSTA_UPDATE=always` writes what the commands print into the pages.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::harness::Folder;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const FENCE: &str = "```console\n";

fn pages() -> Vec<PathBuf> {
    let in_docs = Path::new(ROOT).join("docs").read_dir().unwrap();
    let mut pages = Vec::from_iter(in_docs.map(|entry| entry.unwrap().path()));
    pages.retain(|path| path.extension().is_some_and(|ending| ending == "md"));
    pages.extend(["README.md", "CHANGELOG.md"].map(|name| Path::new(ROOT).join(name)));
    pages
}

/// What a terminal would show.
fn run(folder: &Folder, line: &str) -> String {
    let built = Path::new(env!("CARGO_BIN_EXE_stampsift")).parent().unwrap();
    let output = Command::new("sh")
        .args(["-c", &format!("exec 2>&1; {line}")])
        .current_dir(folder.path(""))
        .env(
            "PATH",
            format!("{}:{}", built.display(), std::env::var("PATH").unwrap()),
        )
        .env("RAYON_NUM_THREADS", "2")
        .output();
    String::from_utf8(output.unwrap().stdout).unwrap()
}

/// The log's times differ from run to run.
fn without_times(text: &str) -> String {
    let is_in_number = |character: char| character.is_ascii_digit() || character == '.';
    let parts = text.split(" ms\n");
    parts
        .map(|part| part.trim_end_matches(is_in_number))
        .collect()
}

/// The block, with what its commands print now.
fn replayed(folder: &Folder, block: &str) -> String {
    let mut steps: Vec<(&str, String)> = Vec::new();
    for line in block.lines() {
        match line.strip_prefix("$ ") {
            Some(command) => steps.push((command, String::new())),
            None => {
                steps.last_mut().expect("a block starts with a command").1 += &format!("{line}\n")
            }
        }
    }
    let mut text = String::new();
    for (command, shown) in steps {
        let shown_file = command.strip_prefix("cat ").map(|name| folder.path(name));
        if let Some(path) = shown_file.filter(|path| !path.exists()) {
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, &shown).unwrap();
        }
        let printed = run(folder, command);
        let is_as_shown = without_times(&printed) == without_times(&shown);
        text += &format!("$ {command}\n{}", if is_as_shown { shown } else { printed });
    }
    text
}

#[test]
fn every_command_prints_what_the_manual_shows() {
    let rewrites = std::env::var("INSTA_UPDATE").is_ok_and(|value| value == "always");
    let mut blocks_run = 0;
    for path in pages() {
        let folder = Folder::new();
        std::os::unix::fs::symlink(Path::new(ROOT).join("testdata"), folder.path("testdata"))
            .unwrap();
        let page = fs::read_to_string(&path).unwrap();
        let mut parts = page.split(FENCE);
        let mut new_page = parts.next().unwrap().to_owned();
        for part in parts {
            let (block, rest) = part.split_once("```").unwrap();
            let now = replayed(&folder, block);
            assert!(
                rewrites || now == block,
                "{} shows\n{block}\nbut that gives\n{now}",
                path.display()
            );
            new_page += &format!("{FENCE}{now}```{rest}");
            blocks_run += 1;
        }
        if new_page != page {
            fs::write(&path, new_page).unwrap();
        }
    }
    assert!(blocks_run >= 30, "{blocks_run}");
}

/// As code hosts make it of a heading.
fn anchor_of(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase();
    let kept = words
        .chars()
        .filter(|character| character.is_alphanumeric() || " -_".contains(*character));
    String::from_iter(kept).replace(' ', "-")
}

#[test]
fn every_link_leads_to_a_file_and_its_heading() {
    let mut broken = Vec::new();
    for path in pages() {
        let page = fs::read_to_string(&path).unwrap();
        let links = page
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                path.clone()
            } else {
                path.parent().unwrap().join(file)
            };
            let has_heading = |text: String| {
                text.lines()
                    .any(|line| line.starts_with('#') && anchor_of(line) == anchor)
            };
            if !target.exists()
                || !anchor.is_empty() && !fs::read_to_string(&target).is_ok_and(has_heading)
            {
                broken.push(format!("{}: {link}", path.display()));
            }
        }
    }
    assert_eq!(broken, [""; 0]);
}

#[test]
fn the_changelog_starts_with_this_version() {
    let changelog = fs::read_to_string(Path::new(ROOT).join("CHANGELOG.md")).unwrap();
    let newest = changelog.lines().find_map(|line| line.strip_prefix("## "));
    assert_eq!(newest, Some(env!("CARGO_PKG_VERSION")));
}
