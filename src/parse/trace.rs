//! The syntax half of the reference parser: where a value's fields are, by a plain backtracking match.
//!
//! No digit's value is looked at, so values that differ only in their digits have the same trace.
//! The kernels rest on that.

use std::collections::HashSet;

use crate::base::civil::{MONTHS, WEEKDAYS};
use crate::base::offset::{OffsetText, Span, leading_digits, signed_offsets};
use crate::format::catalogue::MAX_VALUE_BYTES;
use crate::format::names::{self, ERAS, Meanings};
use crate::format::pattern::{Field, Length, Pattern, Token, is_space};
use crate::zone::abbreviation;
use crate::zone::database::Zone;
use crate::zone::names::ZoneName;

/// How a value gives its zone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ZoneText {
    #[default]
    None,
    Offset(OffsetText),
    Abbreviation(Span),
    Name(Span),
}

impl ZoneText {
    fn utc() -> ZoneText {
        ZoneText::Offset(OffsetText::default())
    }
}

/// Where the fields of one shape are, and what its words mean.
#[derive(Clone, Copy, Debug, Default)]
pub struct Trace {
    /// The zone's text, with any space before it.
    pub zone_span: Span,
    /// The first year of the Japanese era that the value names.
    pub era_start: Option<i64>,
    /// The fraction is a count of milliseconds.
    pub counts_millis: bool,
    pub starts_day_at_24: bool,
    /// A name that Python and Java do not know, and one that is in a letter case that Java refuses.
    pub has_foreign_name: bool,
    pub has_odd_case: bool,
    pub numbers: [Span; Field::COUNT],
    pub month_name: Option<Meanings>,
    /// Bit 0 is Monday; zero where the value names no weekday.
    pub weekdays: u8,
    pub is_pm: Option<bool>,
    pub zone: ZoneText,
    pub century_start: Option<u16>,
}

impl Trace {
    pub fn span(&self, field: Field) -> Span {
        self.numbers[field as usize]
    }

    pub fn has(&self, field: Field) -> bool {
        self.span(field).len > 0
    }

    /// An offset outranks a name beside it, and one with digits a bare `UTC`.
    fn in_zone(mut self, zone: ZoneText, span: Span) -> Trace {
        let rank = |zone: ZoneText| match zone {
            ZoneText::None => 0,
            ZoneText::Abbreviation(_) => 1,
            ZoneText::Name(_) => 2,
            ZoneText::Offset(offset) => 3 + usize::from(offset.hours.len > 0),
        };
        if rank(zone) > rank(self.zone) {
            self.zone = zone;
            self.zone_span = span;
        }
        self
    }

    /// Notes how a name's spelling differs from the English one that `token` prints.
    fn with_spelt_name(mut self, token: Token, text: &str) -> Trace {
        let cut = |length: Length| {
            move |name: &'static str| {
                if length == Length::Short {
                    &name[..3]
                } else {
                    name
                }
            }
        };
        let english: Vec<&str> = match token {
            Token::MonthName(length) => MONTHS.map(cut(length)).into(),
            Token::WeekdayName(length) => WEEKDAYS.map(cut(length)).into(),
            _ => vec!["AM", "PM"],
        };
        self.has_foreign_name |= !english.iter().any(|name| name.eq_ignore_ascii_case(text));
        self.has_odd_case |= !english.contains(&text);
        self
    }

    pub fn month_by_name(&self) -> Option<u8> {
        self.month_name
            .map(|name| name.short_month.max(name.long_month))
    }

    pub fn has_offset_without_colon(&self, value: &str) -> bool {
        let has_digits = matches!(self.zone, ZoneText::Offset(offset) if offset.hours.len > 0);
        has_digits && !value[self.zone_span.range()].contains(':')
    }

    pub fn is_unpadded(&self) -> bool {
        let fields = [
            Field::Month,
            Field::Day,
            Field::Hour,
            Field::Minute,
            Field::Second,
            Field::DayOfYear,
        ];
        fields
            .into_iter()
            .any(|field| (1..field.width().into()).contains(&self.span(field).len))
    }
}

/// The furthest that a match got, and what it wanted there; `None` is the end of the value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mismatch {
    pub at: usize,
    pub expected: Option<Token>,
}

/// The trace of `value`, and the pattern that it spells: `pattern` with its optional parts decided.
pub fn trace(pattern: &Pattern, value: &str) -> Result<(Trace, Pattern), Mismatch> {
    let text = value.trim_end();
    let start = text.len() - text.trim_start().len();
    if text.len() - start > MAX_VALUE_BYTES {
        return Err(Mismatch {
            at: start,
            expected: pattern.tokens.first().copied(),
        });
    }
    let mut matcher = Matcher {
        pattern,
        text,
        taken: Vec::new(),
        furthest: None,
        steps: 0,
        dead_ends: HashSet::new(),
    };
    let century_start = pattern.century_start;
    let starts_day_at_24 = pattern.starts_day_at_24;
    let trace = matcher.run(
        0,
        start,
        Trace {
            century_start,
            starts_day_at_24,
            ..Trace::default()
        },
    );
    let trace = trace.ok_or(matcher.furthest.unwrap_or_default())?;
    let spelling = Pattern::new(matcher.taken);
    Ok((
        if trace.zone == ZoneText::None {
            with_literal_zone(trace, &spelling, text)
        } else {
            trace
        },
        spelling,
    ))
}

/// A zone that the pattern spells as literal text, as in `%H:%M:%SZ`, is still the value's zone.
fn with_literal_zone(trace: Trace, spelling: &Pattern, text: &str) -> Trace {
    let is_name = |word: &String| {
        *word == word.to_uppercase() && abbreviation::is_listed(word)
            || word.contains('/') && Zone::find(word).is_some()
    };
    let zone = || {
        let word = spelling
            .literal_offset()
            .or_else(|| spelling.closing_words().into_iter().find(is_name))?;
        let span = Span {
            start: text.rfind(&word)?,
            len: word.len(),
        };
        let (_, zone) = zones(text, span.start)
            .into_iter()
            .find(|(end, _)| *end == span.range().end)?;
        Some(trace.in_zone(zone, span))
    };
    zone().unwrap_or(trace)
}

/// One match of a pattern against a value, with the tokens taken so far.
struct Matcher<'a> {
    pattern: &'a Pattern,
    text: &'a str,
    taken: Vec<Token>,
    furthest: Option<Mismatch>,
    steps: usize,
    dead_ends: HashSet<(usize, usize)>,
}

impl Matcher<'_> {
    fn run(&mut self, index: usize, at: usize, trace: Trace) -> Option<Trace> {
        // Remembering dead ends keeps a pattern of many optional parts from taking exponential time.
        const STEPS_BEFORE_REMEMBERING: usize = 500;
        self.steps += 1;
        if self.steps > STEPS_BEFORE_REMEMBERING && !self.dead_ends.insert((index, at)) {
            return None;
        }
        let token = self.pattern.tokens.get(index).copied();
        let found = match token {
            None => (at == self.text.len()).then_some(trace),
            Some(Token::Open) => {
                return self
                    .run(index + 1, at, trace)
                    .or_else(|| self.run(self.pattern.after_group(index), at, trace));
            }
            Some(Token::Close) => return self.run(index + 1, at, trace),
            Some(token) => self.take(token, index, at, trace),
        };
        if found.is_none() && self.furthest.is_none_or(|furthest| at > furthest.at) {
            self.furthest = Some(Mismatch {
                at,
                expected: token,
            });
        }
        found
    }

    /// Goes on from `end`, having read `token`.
    fn then(&mut self, token: Token, index: usize, end: usize, trace: Trace) -> Option<Trace> {
        self.taken.push(token);
        let found = self.run(index + 1, end, trace);
        if found.is_none() {
            self.taken.pop();
        }
        found
    }

    fn take(&mut self, token: Token, index: usize, at: usize, trace: Trace) -> Option<Trace> {
        let rest = &self.text[at..];
        match token {
            // The first year of an era is written 元.
            Token::Number {
                field: Field::ShortYear,
                ..
            } if trace.era_start.is_some() && rest.starts_with('元') => {
                self.then(token, index, at + '元'.len_utf8(), trace)
            }
            Token::Era => {
                let with_len = |&(name, initial, start): &(&str, char, (i64, i64, i64))| {
                    Some((
                        rest.len()
                            - rest
                                .strip_prefix(name)
                                .or(rest.strip_prefix(initial))?
                                .len(),
                        start.0,
                    ))
                };
                let (len, year) = ERAS.iter().find_map(with_len)?;
                self.then(
                    token,
                    index,
                    at + len,
                    Trace {
                        era_start: Some(year),
                        ..trace
                    },
                )
            }
            Token::Number {
                field, min, max, ..
            } if !trace.has(field) => (usize::from(min)..=digits(rest).min(max.into()))
                .rev()
                .find_map(|len| {
                    let mut trace = trace;
                    trace.numbers[field as usize] = Span { start: at, len };
                    trace.counts_millis |= token == Token::MILLIS_COUNT;
                    let is_decimal = field == Field::Fraction && !trace.counts_millis;
                    let token = if is_decimal {
                        Token::digits(field, len as u8, len as u8)
                    } else {
                        token
                    };
                    self.then(token, index, at + len, trace)
                }),
            Token::MonthName(_) | Token::WeekdayName(_) | Token::Meridiem => names::at_start(rest)
                .into_iter()
                .find_map(|(len, meanings)| {
                    let (trace, is_short) = self.with_name(token, meanings, trace)?;
                    let with_stop = (is_short && rest[len..].starts_with('.')).then_some(len + 1);
                    with_stop.into_iter().chain([len]).find_map(|len| {
                        self.then(
                            token,
                            index,
                            at + len,
                            trace.with_spelt_name(token, &rest[..len]),
                        )
                    })
                }),
            Token::Ordinal => {
                let suffix = ["st", "nd", "rd", "th", "er", "º"]
                    .into_iter()
                    .find(|suffix| starts_with(rest, suffix))?;
                self.then(token, index, at + suffix.len(), trace)
            }
            Token::Offset | Token::Zone => {
                let start = at + spaces(rest);
                let plain = offsets(self.text, start, false)
                    .into_iter()
                    .map(|found| (Token::Offset, found));
                let others = if token == Token::Zone {
                    zones(self.text, start)
                } else {
                    Vec::new()
                };
                let mut readings =
                    plain.chain(others.into_iter().map(|found| (Token::Zone, found)));
                readings.find_map(|(token, (end, zone))| {
                    self.then(
                        token,
                        index,
                        end,
                        trace.in_zone(
                            zone,
                            Span {
                                start: at,
                                len: end - at,
                            },
                        ),
                    )
                })
            }
            Token::Space if spaces(rest) > 0 => self.then(token, index, at + spaces(rest), trace),
            Token::Literal(character) if rest.starts_with(character) => {
                self.then(token, index, at + character.len_utf8(), trace)
            }
            _ => None,
        }
    }

    /// The trace with a name in it, if the name suits the token, and whether it is a short one.
    fn with_name(&self, token: Token, name: Meanings, trace: Trace) -> Option<(Trace, bool)> {
        let of_length = |length, short: u8, long: u8| match length {
            _ if self.pattern.any_name_length => short | long,
            Length::Short => short,
            Length::Long => long,
        };
        match token {
            Token::MonthName(length) => (of_length(length, name.short_month, name.long_month) != 0)
                .then_some((
                    Trace {
                        month_name: Some(name),
                        ..trace
                    },
                    name.short_month != 0,
                )),
            Token::WeekdayName(length) => {
                let weekdays = of_length(length, name.short_weekdays, name.long_weekdays);
                (weekdays != 0 && trace.weekdays == 0)
                    .then_some((Trace { weekdays, ..trace }, name.short_weekdays != 0))
            }
            _ => (name.meridiem != 0).then_some((
                Trace {
                    is_pm: Some(name.meridiem == 2),
                    ..trace
                },
                false,
            )),
        }
    }
}

fn digits(text: &str) -> usize {
    leading_digits(text.as_bytes())
}

fn spaces(text: &str) -> usize {
    text.len() - text.trim_start_matches(is_space).len()
}

fn starts_with(text: &str, word: &str) -> bool {
    text.get(..word.len())
        .is_some_and(|start| start.eq_ignore_ascii_case(word))
}

/// The ways to read an offset at `at`, longest first, each with its end.
fn offsets(text: &str, at: usize, allow_lone_digit: bool) -> Vec<(usize, ZoneText)> {
    let rest = &text[at..];
    if let Some(word) = ["UTC", "GMT", "Z", "z"]
        .into_iter()
        .find(|word| rest.starts_with(word))
    {
        return vec![(at + word.len(), ZoneText::utc())];
    }
    signed_offsets(text, at, allow_lone_digit)
        .into_iter()
        .map(|(end, offset)| (end, ZoneText::Offset(offset)))
        .collect()
}

/// The ways to read `UTC+3`, an offset with a remark, an abbreviation or a zone's name at `at`.
fn zones(text: &str, at: usize) -> Vec<(usize, ZoneText)> {
    let rest = &text[at..];
    let mut found = offsets(text, at, true);
    if rest.starts_with("UTC") || rest.starts_with("GMT") {
        let signed = at + 3 + spaces(&rest[3..]);
        if text[signed..].starts_with(['+', '-', '−']) {
            found = offsets(text, signed, true);
        }
    }
    if let Some(&(end, zone)) = found.first() {
        found.extend(remark_end(text, end).map(|end| (end, zone)));
    }

    found.extend(ofx_offset(text, at));

    let closer = [('[', ']'), ('(', ')')]
        .into_iter()
        .find(|(opener, _)| rest.starts_with(*opener))
        .map(|pair| pair.1);
    let start = at + usize::from(closer.is_some());
    found.extend(spelt_out(text, start, closer));
    found.extend(offset_after_abbreviation(text, at));
    let name_len = text[start..]
        .bytes()
        .take_while(|byte| byte.is_ascii_alphanumeric() || b"/_+-".contains(byte))
        .count();
    let name = &text[start..start + name_len];
    let span = Span {
        start,
        len: name_len,
    };
    let looks_abbreviated =
        (3..=5).contains(&name_len) && name.bytes().all(|byte| byte.is_ascii_uppercase());
    let zone = match name {
        _ if ["UTC", "GMT"]
            .iter()
            .any(|word| word.eq_ignore_ascii_case(name)) =>
        {
            ZoneText::utc()
        }
        _ if name.contains('/') && name.starts_with(|first: char| first.is_ascii_uppercase()) => {
            ZoneText::Name(span)
        }
        _ if looks_abbreviated || abbreviation::is_listed(name) && name == name.to_uppercase() => {
            ZoneText::Abbreviation(span)
        }
        _ => return found,
    };
    if closer.is_none_or(|closer| text[start + name_len..].starts_with(closer)) {
        found.push((start + name_len + usize::from(closer.is_some()), zone));
    }
    found
}

/// The longest name at `start` that Windows, Rails or some language has for a zone.
fn spelt_out(text: &str, start: usize, closer: Option<char>) -> Option<(usize, ZoneText)> {
    let rest = &text[start..];
    let first_word = rest.split(|letter: char| !letter.is_alphabetic()).next()?;
    if first_word.is_empty() || !ZoneName::may_start_with(first_word) {
        return None;
    }
    let ends = rest.match_indices([' ', ')', ']']).map(|(end, _)| end);
    let mut ends = ends.chain([rest.len()]).rev();
    let len = ends.find(|len| {
        let name = &rest[..*len];
        let is_whole = name.matches('(').count() == name.matches(')').count()
            && name.ends_with(|last: char| last.is_alphabetic() || last == ')');
        let is_closed = closer.is_none_or(|closer| rest[*len..].starts_with(closer));
        is_whole && is_closed && ZoneName::find(name).is_some_and(|name| !name.is_place())
    })?;
    Some((
        start + len + usize::from(closer.is_some()),
        ZoneText::Name(Span { start, len }),
    ))
}

/// `CEST+0200`. With fewer digits it may be POSIX's `CET-1`, whose sign runs the other way.
fn offset_after_abbreviation(text: &str, at: usize) -> Option<(usize, ZoneText)> {
    let end = at
        + text[at..]
            .bytes()
            .take_while(u8::is_ascii_uppercase)
            .count();
    let name = &text[at..end];
    let signed = abbreviation::is_listed(name).then(|| end + spaces(&text[end..]))?;
    let (end, offset) = signed_offsets(text, signed, false).into_iter().next()?;
    (offset.minutes.len > 0).then_some((end, ZoneText::Offset(offset)))
}

/// What OFX puts in brackets: whole hours, whose plus may be left out, and a name that they outrank.
fn ofx_offset(text: &str, at: usize) -> Option<(usize, ZoneText)> {
    let start = at + usize::from(text[at..].starts_with(['+', '-']));
    let hours = Span {
        start,
        len: Some(digits(&text[start..])).filter(|count| (1..=2).contains(count))?,
    };
    let name = text[hours.range().end..].strip_prefix(':')?;
    let after = Some(name.trim_start_matches(|letter: char| letter.is_ascii_uppercase()))
        .filter(|rest| rest.starts_with(']'))?;
    let offset = OffsetText {
        is_negative: text[at..].starts_with('-'),
        hours,
        ..OffsetText::default()
    };
    Some((text.len() - after.len(), ZoneText::Offset(offset)))
}

/// The end of what some producers put after an offset, and which the offset outranks: `(CET)`,
/// `[Europe/Paris]`, or Go's `CET m=+0.01`.
fn remark_end(text: &str, at: usize) -> Option<usize> {
    let rest = text[at..].trim_start_matches(is_space);
    let after = match rest.chars().next()? {
        '(' => rest.split_once(')')?.1,
        '[' => rest.split_once(']')?.1,
        _ if rest.len() == text.len() - at => return None,
        '+' | '-' if digits(&rest[1..]) >= 2 => &rest[1 + digits(&rest[1..])..],
        first if first.is_ascii_uppercase() => {
            let after = rest.trim_start_matches(|letter: char| {
                letter.is_ascii_alphabetic() || "/_".contains(letter)
            });
            Some(after).filter(|after| rest.len() - after.len() >= 3)?
        }
        _ => return None,
    };
    let monotonic = after
        .strip_prefix(" m=")
        .map(|clock| clock.trim_start_matches(|c: char| c.is_ascii_digit() || "+-.".contains(c)));
    Some(text.len() - monotonic.unwrap_or(after).len())
}
