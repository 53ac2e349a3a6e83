//! Warnings for settings that suit none of a run's inputs.

use super::doubtful::OpenedInput;
use crate::base::code::Code;
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::settings::declared::Settings;
use crate::table::input_report::InputReport;

/// `has_members` says whether any input was a folder or an archive.
pub fn unused_settings(
    inputs: &[OpenedInput],
    has_members: bool,
    settings: &Settings,
) -> Vec<Notice> {
    let table = &settings.table;
    let reports = || {
        inputs
            .iter()
            .filter_map(|input| input.reader.source().report)
    };
    let lacks = |is_given: bool, is_used: fn(&InputReport) -> bool| {
        is_given && !reports().any(|report| is_used(&report))
    };
    let unused = [
        (
            "sheet",
            "a workbook",
            lacks(table.sheet.is_some(), |report| {
                report.settings.table.sheet.is_some()
            }),
        ),
        (
            "csvSeparator",
            "delimited text",
            lacks(table.csv_separator.is_some(), |report| {
                report.settings.table.csv_separator.is_some()
            }),
        ),
        (
            "inputKind",
            "text",
            lacks(table.input_kind.is_some(), |report| {
                report.settings.table.input_kind.is_some()
            }),
        ),
        (
            "encoding",
            "text",
            lacks(table.encoding.is_some(), |report| {
                report.settings.table.encoding.is_some()
            }),
        ),
        (
            "records",
            "JSON",
            lacks(table.records.is_some(), |report| {
                report.kind.starts_with("json")
            }),
        ),
        (
            "include",
            "a folder or an archive",
            table.include.is_some() && !has_members,
        ),
        (
            "exclude",
            "a folder or an archive",
            table.exclude.is_some() && !has_members,
        ),
    ];
    unused
        .into_iter()
        .filter(|(.., is_unused)| *is_unused)
        .map(|(key, kind, _)| {
            Code::UnusedSetting.warning(message![
                setting(key),
                format!(" has no effect, as no input is {kind}")
            ])
        })
        .collect()
}
