//! Offsets from UTC in text. Values, zone names, offset columns and .NET dates all go through [`signed_offsets`].

pub const MAX_OFFSET_HOURS: i32 = 18;

/// A stretch of some text, in bytes. It is empty for a field that is not there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: usize,
    pub len: usize,
}

impl Span {
    pub fn range(self) -> std::ops::Range<usize> {
        self.start..self.start + self.len
    }

    /// The number that these digits of `text` spell; zero if there are none.
    pub fn number(self, text: &[u8]) -> i64 {
        text[self.range()]
            .iter()
            .fold(0, |number, digit| number * 10 + i64::from(digit - b'0'))
    }
}

/// Where an offset's digits are. `Z` and `UTC` have none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct OffsetText {
    pub is_negative: bool,
    pub hours: Span,
    pub minutes: Span,
    pub seconds: Span,
}

impl OffsetText {
    /// Seconds east of UTC, or the name and value of the field that is out of range.
    pub fn in_seconds(self, text: &[u8]) -> std::result::Result<i64, (&'static str, i64)> {
        let fields = [
            ("offset hour", self.hours, MAX_OFFSET_HOURS.into()),
            ("offset minute", self.minutes, 59),
            ("offset second", self.seconds, 59),
        ];
        let mut size = 0;
        for (name, span, most) in fields {
            match span.number(text) {
                number if number > most => return Err((name, number)),
                number => size = size * 60 + number,
            }
        }
        Ok(if self.is_negative { -size } else { size })
    }
}

/// The number of digits that `text` starts with.
pub fn leading_digits(text: &[u8]) -> usize {
    text.iter().take_while(|byte| byte.is_ascii_digit()).count()
}

/// The ways to read a sign and its digits at `at`, longest first, each with its end.
pub fn signed_offsets(text: &str, at: usize, allows_lone_digit: bool) -> Vec<(usize, OffsetText)> {
    let Some(unsigned) = text[at..].strip_prefix(['+', '-', '−']).map(str::as_bytes) else {
        return Vec::new();
    };
    let start = text.len() - unsigned.len();
    let count = leading_digits(unsigned);
    let has_pair_after_colon =
        |at: usize| unsigned.get(at) == Some(&b':') && leading_digits(&unsigned[at + 1..]) >= 2;
    let has_minutes = matches!(count, 1 | 2) && has_pair_after_colon(count);
    let none = Span::default();
    let digits = |from: usize, len: usize| Span {
        start: start + from,
        len,
    };
    let spellings = [
        (
            has_minutes && has_pair_after_colon(count + 3),
            [digits(0, count), digits(count + 1, 2), digits(count + 4, 2)],
        ),
        (has_minutes, [digits(0, count), digits(count + 1, 2), none]),
        (count >= 4, [digits(0, 2), digits(2, 2), none]),
        (count >= 2, [digits(0, 2), none, none]),
        (count == 1 && allows_lone_digit, [digits(0, 1), none, none]),
    ];
    let is_negative = !text[at..].starts_with('+');
    let mut found = Vec::new();
    for (_, [hours, minutes, seconds]) in spellings.into_iter().filter(|(fits, _)| *fits) {
        let end = hours
            .range()
            .end
            .max(minutes.range().end)
            .max(seconds.range().end);
        found.push((
            end,
            OffsetText {
                is_negative,
                hours,
                minutes,
                seconds,
            },
        ));
    }
    found
}

/// Minutes east of UTC in `Z`, `UTC`, `+5`, `+0530`, `-05:30` or `UTC+3`.
pub fn parse_offset(text: &str) -> Option<i32> {
    let text = text.trim();
    if ["Z", "UTC", "GMT"]
        .iter()
        .any(|word| word.eq_ignore_ascii_case(text))
    {
        return Some(0);
    }
    let signed = text
        .strip_prefix("UTC")
        .or(text.strip_prefix("GMT"))
        .unwrap_or(text);
    let (_, offset) = signed_offsets(signed, 0, true)
        .into_iter()
        .find(|(end, _)| *end == signed.len())?;
    let seconds = offset.in_seconds(signed.as_bytes()).ok()?;
    (seconds % 60 == 0).then_some((seconds / 60) as i32)
}
