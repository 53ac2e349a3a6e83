//! Logs whose lines have a form of their own around the timestamp: glog and klog, and exports of chats.

use std::ops::Range;

use crate::base::offset::leading_digits;

/// WhatsApp starts some lines with a mark of their direction.
const INVISIBLE: [char; 3] = ['\u{200e}', '\u{200f}', '\u{feff}'];
const LONGEST_STAMP: usize = 44;

/// The form of a log's lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineForm {
    /// `I20240313 09:00:01.123456 811 main.cc:12] …`, or the same without the year.
    Glog,
    /// `13/03/2024, 09:00 - Ann: …`
    ChatWithDash,
    /// `[13.03.24, 09:00:01] Ann: …`
    ChatInBrackets,
    /// `Ann, [13.03.24 09:00]`, with the message below it.
    ChatAfterName,
}

impl LineForm {
    pub const ALL: [LineForm; 4] = [
        LineForm::Glog,
        LineForm::ChatWithDash,
        LineForm::ChatInBrackets,
        LineForm::ChatAfterName,
    ];

    /// Only its shape counts, so that a timestamp in an unknown language is a bad value, and no part of a message.
    pub fn timestamp_in(self, line: &str) -> Option<Range<usize>> {
        let text = line.trim_start_matches(INVISIBLE);
        let (rest, closing) = match self {
            LineForm::Glog => return glog_timestamp(line.as_bytes()),
            LineForm::ChatWithDash => (text, " - "),
            LineForm::ChatInBrackets => (text.strip_prefix('[')?, "]"),
            LineForm::ChatAfterName => (
                text.rsplit_once(", [")
                    .filter(|_| text.trim_end().ends_with(']'))?
                    .1,
                "]",
            ),
        };
        let (stamp, _) = rest[..rest.floor_char_boundary(LONGEST_STAMP)].split_once(closing)?;
        let start = line.len() - rest.len();
        has_date_and_clock(stamp).then_some(start..start + stamp.len())
    }
}

fn glog_timestamp(line: &[u8]) -> Option<Range<usize>> {
    let [b'I' | b'W' | b'E' | b'F' | b'D', rest @ ..] = line else {
        return None;
    };
    let date = Some(leading_digits(rest)).filter(|digits| matches!(digits, 4 | 8))?;
    let [
        b' ',
        b'0'..=b'2',
        b'0'..=b'9',
        b':',
        _,
        _,
        b':',
        _,
        b'0'..=b'9',
        b'.',
        fraction @ ..,
    ] = &rest[date..]
    else {
        return None;
    };
    Some(1..1 + date + " 00:00:00.".len() + leading_digits(fraction))
}

/// Three numbers with marks between them, and later two with a colon or a dot.
fn has_date_and_clock(stamp: &str) -> bool {
    let mut rest = stamp.as_bytes();
    for is_last in [false, false, true] {
        let digits = leading_digits(rest);
        rest = match &rest[digits..] {
            _ if !(1..=4).contains(&digits) => return false,
            after if is_last => after,
            [b'.' | b'/' | b'-', after @ ..] => after.trim_ascii_start(),
            _ => return false,
        };
    }
    rest.windows(4)
        .any(|bytes| matches!(bytes, [b'0'..=b'9', b':' | b'.', b'0'..=b'5', b'0'..=b'9']))
}
