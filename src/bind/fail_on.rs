//! The setting `failOn`, which makes errors of notes and warnings.

use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::notice::{Level, Notice};
use crate::base::wording::quoted;
use crate::settings::declared::Settings;

const ANY_WARNING: &str = "warning";

pub fn check_fail_on(settings: &Settings) -> Result<()> {
    let known = || {
        Code::ALL
            .iter()
            .map(|code| code.word())
            .chain([ANY_WARNING])
    };
    let mut given = settings.table.fail_on.iter().flatten();
    match given.find(|word| !known().any(|code| code == *word)) {
        Some(word) => {
            let codes = known().collect::<Vec<_>>().join(", ");
            Err(
                Error::settings(format!("failOn: there is no code {}", quoted(word))).suggesting(
                    word,
                    known(),
                    format!("the codes are {codes}"),
                ),
            )
        }
        None => Ok(()),
    }
}

pub fn fails_on(settings: &Settings, notice: &Notice) -> bool {
    let mut given = settings.table.fail_on.iter().flatten();
    // Whoever fails files on their warnings and skips failed files does not want that to stop the run.
    let is_warning = notice.level == Level::Warning && notice.code != Code::FileFailed;
    given.any(|word| word == notice.code.word() || word == ANY_WARNING && is_warning)
}
