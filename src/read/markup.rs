//! Opens XML, HTML and Excel's XML workbooks.

use encoding_rs::UTF_8;

use super::packing::fill;
use super::reader::{SAMPLE_BYTES, TableReader};
use super::stored::Stored;
use super::text::decoding::Decoding;
use super::text::encoding;
#[cfg(any(feature = "html", feature = "xml"))]
use super::text::utf8::Utf8Text;
use crate::base::error::Result;
use crate::layout::markup::{Markup, markup_of};
use crate::settings::declared::Settings;
use crate::settings::values::InputKind;

pub fn open(
    stored: &Stored,
    start: &[u8],
    settings: &Settings,
) -> Result<Option<Box<dyn TableReader>>> {
    let given = settings.table.input_kind;
    let is_named = matches!(given, Some(InputKind::Xml | InputKind::Html));
    let is_mark_or_space =
        |byte: &&u8| byte.is_ascii_whitespace() || b"\0\xEF\xBB\xBF\xFE\xFF".contains(byte);
    let first = start.iter().find(|byte| !is_mark_or_space(byte));
    if start.is_empty()
        || !is_named && (given.is_some() || first.is_some_and(|first| *first != b'<'))
    {
        return Ok(None);
    }
    let marked = Decoding::of_start(start, settings)?.encoding;
    let mut sample = Vec::new();
    fill(
        &mut encoding::decoded(stored.open_after(start)?, marked),
        &mut sample,
        SAMPLE_BYTES,
    )?;
    let sample = UTF_8.decode_with_bom_removal(&sample).0;
    let markup = match (given, markup_of(&sample)) {
        (Some(InputKind::Html), _) => Markup::Html,
        (Some(_), None | Some(Markup::Html)) => Markup::Xml,
        (_, Some(found)) => found,
        (None, None) => return Ok(None),
    };
    #[cfg(any(feature = "html", feature = "xml"))]
    let text = || {
        let label = crate::layout::markup::declared_encoding(&sample, markup);
        let declared = label
            .and_then(|label| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()));
        Utf8Text::of(stored, start, declared, settings)
    };
    let reader = match markup {
        #[cfg(feature = "xml")]
        Markup::Xml => super::xml::input::open(text()?, settings),
        #[cfg(feature = "xml")]
        Markup::Spreadsheet => {
            let (workbook, account) = super::xml::spreadsheet::read(text()?)?;
            super::workbook::input::open_workbook(Box::new(workbook), settings, account)
        }
        #[cfg(not(feature = "xml"))]
        Markup::Xml | Markup::Spreadsheet => Err(super::reader::not_built_in("XML", "xml")),
        #[cfg(feature = "html")]
        Markup::Html => super::html::input::open(text()?, settings),
        #[cfg(not(feature = "html"))]
        Markup::Html => Err(super::reader::not_built_in("HTML", "html")),
    };
    reader.map(Some)
}
