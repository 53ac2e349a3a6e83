//! What a load did, for people to read.

use super::summary::{rows_left_out, timestamp_columns};
use crate::base::wording::{counted, printable};
use crate::report::load::LoadReport;
use crate::report::model::Report;
use crate::table::input_report::{FileStatus, InputReport};

/// Of each status.
const MOST_LISTED: usize = 10;

pub fn of_load(report: &Report) -> String {
    let Some(load) = &report.load else {
        return String::new();
    };
    let mut text = headline(report, load) + "\n";
    let statuses = [
        (FileStatus::Loaded, "loaded"),
        (FileStatus::Replaced, "replaced"),
        (FileStatus::Duplicate, "duplicate"),
        (FileStatus::Failed, "failed"),
        (FileStatus::Unchanged, "unchanged"),
    ];
    for (status, word) in statuses {
        let inputs = Vec::from_iter(report.inputs.iter().filter(|input| input.status == status));
        let shown = match status {
            FileStatus::Unchanged => 0,
            _ => inputs.len().min(MOST_LISTED),
        };
        for input in &inputs[..shown] {
            text += &format!(
                "  {word:10} {}: {}\n",
                printable(&input.file),
                detail(input)
            );
        }
        match (shown, (inputs.len() - shown) as u64) {
            (_, 0) => {}
            (0, all) => text += &format!("  {word:10} {}\n", counted(all, "file")),
            (_, more) => text += &format!("  {word:10} and {}\n", counted(more, "more file")),
        }
    }
    if !report.columns.is_empty() {
        text += &timestamp_columns(report);
    }
    text
}

fn headline(report: &Report, load: &LoadReport) -> String {
    let table = printable(&load.table);
    let is_read =
        |input: &InputReport| matches!(input.status, FileStatus::Loaded | FileStatus::Replaced);
    let has_changes = load.is_committed
        || load.is_dry_run && (load.rows_replaced > 0 || report.inputs.iter().any(is_read));
    if !has_changes {
        let what = match report.failed_inputs().next() {
            Some(_) => "loaded nothing into",
            None => "found nothing new for",
        };
        return match load.version {
            Some(version) => format!("{what} {table}, which stays at version {version}"),
            None => format!("{what} {table}, so there is no table yet"),
        };
    }
    let verb = if load.is_dry_run {
        "would load"
    } else {
        "loaded"
    };
    let mut text = format!(
        "{verb} {}{}",
        counted(report.rows, "row"),
        rows_left_out(report)
    );
    if load.rows_superseded > 0 {
        text += &format!(" ({} superseded by key)", load.rows_superseded);
    }
    text += &format!(" into {table}");
    if load.rows_replaced > 0 {
        text += &format!(
            ", in place of {}",
            counted(load.rows_replaced, "earlier row")
        );
    }
    if let Some(version) = load.version.filter(|_| load.is_committed) {
        text += &format!(", as version {version}");
    }
    text
}

fn detail(input: &InputReport) -> String {
    match (&input.error, &input.copy_of) {
        (Some(error), _) => printable(error.headline()),
        (_, Some(original)) => format!("a copy of {}", printable(original)),
        _ => counted(input.rows, "row"),
    }
}
