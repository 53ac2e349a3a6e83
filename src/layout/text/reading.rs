//! One way to read a text.

use std::sync::Arc;

use super::dialect::{Dialect, separator_in_words, separator_setting};
use crate::base::message::{Remedy, setting};
use crate::layout::arbiter::Reading;
use crate::layout::extent::table::Table;
use crate::settings::values::InputKind;
use crate::syntax::boxed::Boxed;
use crate::syntax::dated_log::DatedLog;
use crate::syntax::lines::LineSyntax;

/// How a text's records are split.
#[derive(Clone)]
pub enum Splitting {
    Delimited(Dialect),
    /// A row on each line.
    Lines(InputKind, Arc<dyn LineSyntax>),
    Boxed(Boxed),
    Logfmt,
    Log(DatedLog),
}

/// A kind of text, and the table that it gives.
#[derive(Clone)]
pub struct TextLayout {
    pub splitting: Splitting,
    pub table: Table,
}

impl TextLayout {
    pub fn kind(&self) -> InputKind {
        match &self.splitting {
            Splitting::Delimited(_) => InputKind::Delimited,
            Splitting::Lines(kind, _) => *kind,
            Splitting::Boxed(_) => InputKind::Aligned,
            Splitting::Logfmt => InputKind::Logfmt,
            Splitting::Log(_) => InputKind::Log,
        }
    }
}

impl Reading for TextLayout {
    fn describe(&self) -> String {
        match (&self.splitting, self.kind()) {
            (Splitting::Delimited(_), _) if self.table.columns.len() == 1 => "as one column".into(),
            (Splitting::Delimited(dialect), _) => {
                format!(
                    "as cells parted by {}",
                    separator_in_words(dialect.syntax.separator)
                )
            }
            (Splitting::Boxed(_), _) => "as cells between bars".into(),
            (_, InputKind::Aligned) => "as columns laid out with spaces".into(),
            (_, InputKind::AccessLog) => "as an access log".into(),
            (_, InputKind::FieldsLog) => "as a log with named fields".into(),
            (_, InputKind::Logfmt) => "as key=value pairs".into(),
            _ => "as a log".into(),
        }
    }

    fn settings(&self) -> Vec<Remedy> {
        match &self.splitting {
            Splitting::Delimited(dialect) => vec![separator_setting(dialect.syntax.separator)],
            _ => vec![setting("inputKind").to(self.kind().word())],
        }
    }
}
