//! The warnings for files that were skipped.

use crate::base::code::Code;
use crate::base::message::message;
use crate::base::notice::Notice;
use crate::base::wording::{counted, printable};
use crate::table::input_report::InputReport;

const MOST_WARNINGS: usize = 50;

pub fn failure_warnings(inputs: &[InputReport]) -> Vec<Notice> {
    let mut failed = inputs
        .iter()
        .filter_map(|input| Some((&input.file, input.error.as_ref()?)));
    let mut warnings = Vec::new();
    for (file, error) in failed.by_ref().take(MOST_WARNINGS) {
        let text = error.as_message();
        let start = if text.as_str().starts_with(&printable(file)) {
            "skipped ".to_owned()
        } else {
            format!("skipped {}: ", printable(file))
        };
        warnings.push(Notice {
            column: error.column().map(str::to_owned),
            ..Code::FileFailed
                .warning(message![start, text])
                .in_file(Some(file))
        });
    }
    let rest = failed.count() as u64;
    let more = counted(rest, "more file");
    let more = format!("skipped {more}, which the report's inputs list");
    if rest > 0 {
        warnings.push(Code::FileFailed.warning(more));
    }
    warnings
}
