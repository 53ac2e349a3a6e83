//! The parts of an xlsx file, which are found by the relations between them.

use super::cells::damaged_workbook;
use super::xml::{BROKEN, tags};
use crate::base::error::{Error, Result};
use crate::base::limits::MAX_RECORD_BYTES;
use crate::read::archive::Member;
use crate::read::packing::fill;

/// The members of a zip file, as the parts of a workbook.
#[derive(Clone, Copy)]
pub struct Package<'a>(pub &'a [Member]);

/// A link from one part to another.
pub struct Relation<'a> {
    pub id: String,
    /// The last word of its type, such as `worksheet`.
    pub kind: String,
    pub target: Option<&'a Member>,
}

/// A whole part, whose XML has been checked.
pub fn read_part(part: &Member) -> Result<Vec<u8>> {
    let mut xml = Vec::new();
    let most = (part.size as usize).min(MAX_RECORD_BYTES);
    if !fill(&mut part.stored.open()?, &mut xml, most + 1)? {
        return Err(Error::limit(
            "a part of the workbook is larger than it says, or than the limit of 64 MiB",
        ));
    }
    let is_broken = tags(&xml).any(|tag| tag.name == BROKEN);
    if is_broken {
        Err(damaged_workbook(format!(
            "the XML of {} is broken",
            part.name
        )))
    } else {
        Ok(xml)
    }
}

impl<'a> Package<'a> {
    pub fn part(self, path: &str) -> Option<&'a Member> {
        let is_at_path = |member: &&Member| {
            member
                .name
                .trim_start_matches('/')
                .eq_ignore_ascii_case(path)
        };
        self.0.iter().find(is_at_path)
    }

    /// The part that lists the sheets. Other Office files have none.
    pub fn workbook(self) -> Option<&'a Member> {
        let related = || {
            let relations = self.relations_of("").ok()?;
            let main = relations
                .iter()
                .find(|relation| relation.kind == "officeDocument")?
                .target?;
            tags(&read_part(main).ok()?)
                .take(8)
                .any(|tag| tag.name == b"workbook")
                .then_some(main)
        };
        self.part("xl/workbook.xml").or_else(related)
    }

    /// The empty path stands for the whole package.
    pub fn relations_of(self, path: &str) -> Result<Vec<Relation<'a>>> {
        let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
        let Some(part) = self.part(&resolved(folder, &format!("_rels/{name}.rels"))) else {
            return Ok(Vec::new());
        };
        let xml = read_part(part)?;
        let relations = tags(&xml).filter_map(|tag| {
            let path = resolved(folder, &tag.attribute("Target")?);
            let decoded = percent_encoding::percent_decode_str(&path).decode_utf8_lossy();
            Some(Relation {
                id: tag.attribute("Id").unwrap_or_default(),
                kind: tag
                    .attribute("Type")
                    .unwrap_or_default()
                    .rsplit('/')
                    .next()?
                    .to_owned(),
                target: self.part(&path).or_else(|| self.part(&decoded)),
            })
        });
        Ok(relations.collect())
    }
}

/// The path of `target` as seen from `folder`, without dots.
fn resolved(folder: &str, target: &str) -> String {
    let folder = if target.starts_with(['/', '\\']) {
        ""
    } else {
        folder
    };
    let mut steps = Vec::new();
    for step in folder.split('/').chain(target.split(['/', '\\'])) {
        match step {
            "" | "." => {}
            ".." => drop(steps.pop()),
            _ => steps.push(step),
        }
    }
    steps.join("/")
}
