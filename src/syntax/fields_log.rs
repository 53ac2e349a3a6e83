//! Logs that name their fields on a `#Fields` line: IIS and other W3C logs, CloudFront and Zeek.

use std::ops::Range;

use super::fields::{scanned_fields, spaced_fields};
use super::lines::{LineKind, LineSyntax};
use crate::kernel::fields::Span;
use crate::table::account::PartKind;

/// The lines of a log with these fields.
pub struct NamedFields {
    pub names: Vec<String>,
    pub has_tabs: bool,
}

/// The names on a `#Fields` line.
pub fn names_on(line: &str) -> Option<Vec<String>> {
    let (directive, names) = line.split_once([' ', '\t', ':'])?;
    directive
        .eq_ignore_ascii_case("#fields")
        .then(|| names.split_whitespace().map(str::to_owned).collect())
}

impl LineSyntax for NamedFields {
    fn split(&self, line: &str, cells: &mut Vec<Range<usize>>) -> LineKind {
        if line.starts_with('#') {
            return match names_on(line) {
                Some(names) if names != self.names => {
                    LineKind::Fatal("the log's fields change here; split the file at this line")
                }
                _ => LineKind::Aside(PartKind::Frame),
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

    fn split_scanned(
        &self,
        line: &str,
        fields: &[Span],
        cells: &mut Vec<Range<usize>>,
    ) -> LineKind {
        if self.has_tabs || line.starts_with('#') {
            return self.split(line, cells);
        }
        cells.extend(scanned_fields(fields));
        LineKind::Row
    }
}
