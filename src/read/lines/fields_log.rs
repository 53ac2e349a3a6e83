//! Logs that name their fields on a `#Fields` line: IIS and other W3C logs, CloudFront and Zeek.

use std::ops::Range;

use super::table::{LineKind, LineSyntax, LineTable, sample_lines, spaced_fields};
use crate::base::error::Result;
use crate::read::text::format::{Sniffed, TextSample};

struct NamedFields {
    names: Vec<String>,
    has_tabs: bool,
}

fn names_on(line: &str) -> Option<Vec<String>> {
    let (directive, names) = line.split_once([' ', '\t', ':'])?;
    directive
        .eq_ignore_ascii_case("#fields")
        .then(|| names.split_whitespace().map(str::to_owned).collect())
}

pub fn sniff(sample: TextSample<'_>) -> Result<Option<Sniffed>> {
    let directives = sample_lines(sample).take_while(|line| line.text.starts_with('#'));
    let Some(names) = directives
        .filter_map(|line| names_on(line.text))
        .last()
        .filter(|names| names.len() > 1)
    else {
        return Ok(None);
    };
    let first_row = sample_lines(sample).find(|line| !line.text.starts_with('#'));
    let has_tabs = first_row.is_some_and(|line| line.text.contains('\t'));
    if names.iter().any(|name| name.ends_with(','))
        || first_row.is_some_and(|line| !has_tabs && !line.text.contains(' '))
    {
        return Ok(None);
    }
    let table = LineTable::new("fields-log", names.clone(), NamedFields { names, has_tabs });
    Ok(Some(Sniffed::new(
        table,
        sample.lines,
        first_row.map_or(sample.lines.len(), |line| line.start),
    )))
}

impl LineSyntax for NamedFields {
    fn split(&self, line: &str, cells: &mut Vec<Range<usize>>) -> LineKind {
        if line.starts_with('#') {
            let has_changed = names_on(line).is_some_and(|names| names != self.names);
            return if has_changed {
                LineKind::Bad("the log's fields change here; split the file at this line".into())
            } else {
                LineKind::Frame
            };
        }
        if self.has_tabs {
            let mut start = 0;
            cells.extend(
                memchr::memchr_iter(b'\t', line.as_bytes())
                    .chain([line.len()])
                    .map(|end| std::mem::replace(&mut start, end + 1)..end),
            );
        } else {
            cells.extend(spaced_fields(line, false));
        }
        LineKind::Row
    }
}
