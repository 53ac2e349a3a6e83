//! The dialect of delimited text, and what the settings fix of it.

use crate::base::error::{Error, Result};
use crate::base::message::{Remedy, setting};
use crate::base::wording::quoted;
use crate::kernel::syntax::CsvSyntax;
use crate::settings::declared::Settings;
use crate::syntax::comments::Comments;

/// How one delimited file is written.
#[derive(Clone, Debug)]
pub struct Dialect {
    pub syntax: CsvSyntax,
    pub comments: Comments,
}

impl Dialect {
    /// Puts it into the words of the settings.
    pub fn record(&self, settings: &mut Settings) {
        let table = &mut settings.table;
        table.csv_separator = Some(char::from(self.syntax.separator).into());
        table.csv_quote = Some(quote_word(self.syntax.quote));
        table.csv_backslash = self.syntax.backslash.then_some(true);
    }
}

pub fn quote_word(quote: Option<u8>) -> String {
    quote.map_or("none".into(), |quote| char::from(quote).into())
}

pub fn separator_in_words(separator: u8) -> String {
    match separator {
        b'\t' => "tabs".into(),
        other => quoted(&char::from(other).to_string()),
    }
}

pub fn separator_setting(separator: u8) -> Remedy {
    match separator {
        b'\t' => setting("csvSeparator").to("tab"),
        other => setting("csvSeparator").to(char::from(other).to_string()),
    }
}

/// What the settings fix.
#[derive(Clone, Copy)]
pub struct GivenDialect {
    pub separator: Option<u8>,
    /// `Some(None)` where they say that there are no quotes.
    pub quote: Option<Option<u8>>,
    pub backslash: Option<bool>,
}

impl GivenDialect {
    pub fn of(settings: &Settings) -> Result<GivenDialect> {
        let character = |setting: &str, text: &str| match text.as_bytes() {
            b"tab" | b"\\t" => Ok(b'\t'),
            [byte] if !matches!(byte, b'\n' | b'\r' | 0) => Ok(*byte),
            _ => Err(Error::settings(format!(
                "{setting} must be one ASCII character, not {}",
                quoted(text)
            ))),
        };
        let table = &settings.table;
        let separator = table.csv_separator.as_deref();
        let separator = separator
            .map(|text| character("csvSeparator", text))
            .transpose()?;
        let quote = match table.csv_quote.as_deref() {
            None => None,
            Some("none" | "") => Some(None),
            Some(text) => Some(Some(character("csvQuote", text)?)),
        };
        if separator.is_some() && separator == quote.unwrap_or(Some(b'"')) {
            return Err(Error::settings(
                "csvSeparator and csvQuote are the same character",
            ));
        }
        Ok(GivenDialect {
            separator,
            quote,
            backslash: table.csv_backslash,
        })
    }
}

/// Excel's `sep=;` line.
pub fn declared_separator(line: &[u8]) -> Option<u8> {
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    let (key, [separator, rest @ ..]) = line.split_at_checked(4)? else {
        return None;
    };
    let is_alone = rest
        .iter()
        .all(|byte| byte.is_ascii_whitespace() || [b'"', *separator].contains(byte));
    let is_usable = separator.is_ascii() && *separator != b'"';
    (key.eq_ignore_ascii_case(b"sep=") && is_alone && is_usable).then_some(*separator)
}
