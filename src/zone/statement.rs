//! The one parser of statements of a zone: in a column's name, a line above the table, a JSON member or a cell.
//!
//! It has three outcomes: the text is not about a zone, it is understood, or it is seen and not understood.

use super::abbreviation::{self, SEASONAL};
use super::database::Zone;
use super::mention::{Mention, Named, mentions};
use super::names::ZoneName;
use super::tokens::{Kind, Token, tokens};
use crate::base::civil::{DAY, year_start};

const LONGEST: usize = 200;
/// Abbreviations that are far more often something else: a PET scan, the WEST gate.
const MOSTLY_WORDS: [&str; 15] = [
    "pet", "art", "cot", "met", "wit", "wet", "west", "ut", "adt", "sst", "ept", "cpt", "mpt",
    "ppt", "msd",
];
/// Abbreviations that are about as often something else: a CT scan.
const ALSO_WORDS: [&str; 7] = ["cat", "eat", "wat", "ict", "ct", "mt", "pt"];
/// In lower case these are words: `est` for estimated.
const WORDS_IN_LOWER_CASE: [&str; 3] = ["est", "mdt", "ist"];
/// Words that say no more than that there is a time.
const ABOUT_TIME: [&str; 24] = [
    "time",
    "times",
    "timestamp",
    "timestamps",
    "date",
    "datetime",
    "stamp",
    "ts",
    "dt",
    "hour",
    "zone",
    "timezone",
    "tz",
    "start",
    "end",
    "created",
    "updated",
    "local",
    "at",
    "in",
    "zeit",
    "datum",
    "hora",
    "heure",
];
/// Words that add nothing to a zone beside them.
const FILLERS: [&str; 19] = [
    "all", "are", "is", "the", "and", "standard", "fixed", "constant", "always", "year", "round",
    "offset", "iso", "format", "am", "pm", "mi", "mon", "hrs",
];

/// What the words of a statement stand for.
#[derive(Clone, Debug, PartialEq)]
pub enum StatedZone {
    Certain(&'static Zone),
    /// It applies, with a warning, as its words could mean something else.
    Likely(&'static Zone),
    /// `CET`, which people also write for a zone that has summer time.
    StandardTime {
        fixed: &'static Zone,
        seasonal: &'static Zone,
    },
    /// It does not apply.
    Unclear {
        /// The words that were not understood.
        unread: String,
        /// The zones that may be meant.
        zones: Vec<&'static str>,
    },
}

impl StatedZone {
    pub fn unclear(unread: &str) -> StatedZone {
        StatedZone::Unclear {
            unread: unread.to_owned(),
            zones: Vec::new(),
        }
    }

    /// The zone for a single value or row, where no other rows tell whether the clocks change.
    pub fn for_one_row(&self) -> Option<&'static Zone> {
        match self {
            StatedZone::Certain(zone)
            | StatedZone::Likely(zone)
            | StatedZone::StandardTime { seasonal: zone, .. } => Some(zone),
            StatedZone::Unclear { .. } => None,
        }
    }

    fn zones(&self) -> Vec<&'static Zone> {
        match self {
            StatedZone::Certain(zone) | StatedZone::Likely(zone) => vec![zone],
            StatedZone::StandardTime { fixed, seasonal } => vec![seasonal, fixed],
            StatedZone::Unclear { zones, .. } => {
                zones.iter().filter_map(|name| Zone::find(name)).collect()
            }
        }
    }

    fn doubted(&self, unread: &str) -> StatedZone {
        let zones = self
            .zones()
            .into_iter()
            .map(|zone| zone.name.as_str())
            .collect();
        StatedZone::Unclear {
            unread: unread.to_owned(),
            zones,
        }
    }
}

/// What a column's name says of its zone. Its other words are simply the name.
pub fn in_label(label: &str) -> Option<StatedZone> {
    Statement::of(label, false)
        .and_then(|statement| statement.meaning())
        .or_else(|| unknown_name(label))
}

/// Words in brackets that end as the names of zones do.
fn unknown_name(label: &str) -> Option<StatedZone> {
    const ENDINGS: [&str; 4] = [
        " standard time",
        " daylight time",
        " summer time",
        " mean time",
    ];
    let name = label.split(['(', '[']).nth(1)?.split([')', ']']).next()?;
    let lower = name.to_lowercase();
    ENDINGS
        .iter()
        .any(|ending| lower.ends_with(ending))
        .then(|| StatedZone::unclear(name))
}

/// For a text that should be a zone and nothing else. `None` if it mentions none.
pub fn in_whole(text: &str) -> Option<StatedZone> {
    match Zone::find(text).filter(|_| !abbreviation::is_listed(text.trim())) {
        Some(zone) => Some(StatedZone::Certain(zone)),
        None => Statement::of(text, true)?.meaning(),
    }
}

/// The zone in a cell of a zone column. A Windows id has its own meaning there, and an abbreviation is its offset.
pub fn in_cell(cell: &str) -> Option<&'static Zone> {
    Zone::find(cell)
        .or_else(|| abbreviation::fixed_zone(cell))
        .or_else(|| ZoneName::find(cell)?.as_id())
        .or_else(|| in_whole(cell)?.for_one_row())
}

/// Whether an abbreviation is a word too, so that it takes more than its spelling to make it a zone.
pub fn is_also_a_word(text: &str) -> bool {
    MOSTLY_WORDS
        .iter()
        .chain(&ALSO_WORDS)
        .any(|word| word.eq_ignore_ascii_case(text))
}

/// The zone that a timestamp names after its clock.
pub fn in_value(name: &str) -> Option<&'static Zone> {
    Zone::find(name).or_else(|| in_whole(name)?.for_one_row())
}

/// What a name's meanings come to: one zone, a zone and its standard time, or a contradiction.
fn of_name(name: ZoneName, text: &str) -> StatedZone {
    let (fixed, seasonal): (Vec<&Zone>, Vec<&Zone>) =
        name.zones().partition(|zone| zone.fixed_offset.is_some());
    let Some(&first) = seasonal.first().or(fixed.first()) else {
        return StatedZone::unclear(text);
    };
    match fixed.first() {
        _ if !name.zones().all(|other| agree(first, other)) => StatedZone::Unclear {
            unread: text.to_owned(),
            zones: name.zones().map(|zone| zone.name.as_str()).collect(),
        },
        Some(fixed) if *fixed != first => StatedZone::StandardTime {
            fixed,
            seasonal: first,
        },
        _ => StatedZone::Certain(first),
    }
}

/// Whether `zone` has had the offset of a fixed zone in recent decades, or has today's offsets of any other.
fn agree(zone: &Zone, other: &Zone) -> bool {
    let seasons = |year: i64| [15, 196].map(|day| year_start(year) + day * DAY);
    match other.fixed_offset {
        Some(offset) => (1995..2030)
            .flat_map(seasons)
            .any(|instant| zone.offset_at(instant) == offset),
        None => seasons(2025)
            .into_iter()
            .all(|instant| zone.offset_at(instant) == other.offset_at(instant)),
    }
}

/// A text that mentions a zone, while it is read.
struct Statement<'a> {
    text: &'a str,
    tokens: Vec<Token<'a>>,
    mentions: Vec<Mention>,
    expects_zone: bool,
}

impl<'a> Statement<'a> {
    fn of(text: &'a str, expects_zone: bool) -> Option<Statement<'a>> {
        let tokens = (text.len() <= LONGEST).then(|| tokens(text))?;
        let mut mentions = mentions(text, &tokens, expects_zone);
        let is_z = |at: &usize| tokens[*at].text == "Z" && text.contains("(Z)");
        mentions.extend((0..tokens.len()).find(is_z).map(|at| Mention {
            tokens: at..at + 1,
            named: Named::Utc,
        }));
        (!mentions.is_empty()).then_some(Statement {
            text,
            tokens,
            mentions,
            expects_zone,
        })
    }

    fn words_of(&self, mention: &Mention) -> &'a str {
        &self.text[self.tokens[mention.tokens.start].span.start
            ..self.tokens[mention.tokens.end - 1].span.end]
    }

    fn meaning(&self) -> Option<StatedZone> {
        if let Some(zone) = self.as_windows_shows_it() {
            return Some(StatedZone::Certain(zone));
        }
        let mut read: Vec<(&Mention, StatedZone)> = self
            .mentions
            .iter()
            .filter_map(|mention| Some((mention, self.read(mention)?)))
            .collect();
        read.sort_by_key(|(mention, meaning)| rank(mention.named, meaning));
        let (best, meaning) = read.first()?;
        if let Some((garbled, _)) = read
            .iter()
            .find(|(mention, _)| matches!(mention.named, Named::Garbled))
        {
            return Some(StatedZone::unclear(self.words_of(garbled)));
        }
        let Some(zone) = meaning.for_one_row() else {
            return Some(meaning.clone());
        };
        let contradicts =
            |other: &StatedZone| !other.zones().into_iter().any(|other| agree(zone, other));
        if let Some((other, _)) = read.iter().find(|(_, other)| contradicts(other)) {
            return Some(meaning.doubted(self.words_of(other)));
        }
        if matches!(best.named, Named::Utc) {
            return self.bare_utc(best);
        }
        let unread = read
            .iter()
            .find_map(|(mention, _)| self.unread_beside(mention));
        Some(unread.map_or_else(|| meaning.clone(), |token| meaning.doubted(token.text)))
    }

    /// `(UTC+01:00) Amsterdam, Berlin, Bern`: an offset, and then places of which one is known and has it.
    fn as_windows_shows_it(&self) -> Option<&'static Zone> {
        let first = self
            .mentions
            .first()
            .filter(|first| first.tokens.start == 0 && self.text.starts_with('('))?;
        let offset = match first.named {
            Named::Offset(minutes) => Zone::fixed(minutes),
            Named::Utc => Zone::utc(),
            _ => return None,
        };
        let in_database = |place: &str| {
            let ending = format!("/{}", place.replace(' ', "_"));
            Zone::find(Zone::names().find(|name| name.ends_with(&ending))?)
        };
        let places = self
            .text
            .split_once(')')?
            .1
            .split([',', ':'])
            .map(str::trim);
        let mut zones = places.filter_map(|place| match ZoneName::find(place) {
            Some(name) => name.is_place().then(|| name.zones().next())?,
            None => in_database(place),
        });
        zones.find(|zone| agree(zone, offset))
    }

    /// `None` where the words are taken to be about something else.
    fn read(&self, mention: &Mention) -> Option<StatedZone> {
        let words = self.words_of(mention);
        let is_apart = self.expects_zone || self.tokens[mention.tokens.start].bracket > 0;
        Some(match mention.named {
            Named::Database(zone) => StatedZone::Certain(zone),
            Named::Offset(minutes) => StatedZone::Certain(Zone::fixed(minutes)),
            Named::Utc => StatedZone::Certain(Zone::utc()),
            Named::Garbled => {
                (is_apart || !words.contains('/')).then(|| StatedZone::unclear(words))?
            }
            Named::Name(name) if name.is_place() && !self.expects_zone => {
                self.place(mention, name)?
            }
            Named::Name(name) => of_name(name, words),
            Named::Region(zone) => self.abbreviation(mention, StatedZone::Certain(zone))?,
            Named::Abbreviation => match self.both_seasons(words) {
                Some(zone) => StatedZone::Certain(zone),
                None => self.abbreviation(mention, of_abbreviation(words))?,
            },
        })
    }

    /// In a label, `London time` is a zone, `Time (London)` may be one, and `London sales date` is none.
    fn place(&self, mention: &Mention, name: ZoneName) -> Option<StatedZone> {
        let zone = name.zones().next()?;
        let first = &self.tokens[mention.tokens.start];
        let next = self
            .tokens
            .get(mention.tokens.end)
            .filter(|next| next.bracket == first.bracket);
        let has_time = next.is_some_and(|next| next.is_any_of(&["time", "zeit"]));
        let is_alone = first.bracket > 0 && self.unread_beside(mention).is_none();
        let has_offset = self
            .mentions
            .iter()
            .any(|other| matches!(other.named, Named::Offset(_)));
        match (has_time || has_offset, is_alone) {
            (true, true) => Some(StatedZone::Certain(zone)),
            (true, false) => has_time.then_some(StatedZone::Likely(zone)),
            (false, _) => {
                is_alone.then(|| StatedZone::Certain(zone).doubted(self.words_of(mention)))
            }
        }
    }

    /// The zone of a pair such as `CET/CEST`, if `word` is half of one.
    fn both_seasons(&self, word: &str) -> Option<&'static Zone> {
        let has = |name: &str| self.tokens.iter().any(|token| token.is_any_of(&[name]));
        let (.., zone) = SEASONAL.iter().find(|(standard, summer, _)| {
            has(standard)
                && has(summer)
                && [standard, summer]
                    .iter()
                    .any(|half| half.eq_ignore_ascii_case(word))
        })?;
        Zone::find(zone)
    }

    /// How far an abbreviation is believed, by where it stands and by what else it could be.
    fn abbreviation(&self, mention: &Mention, meaning: StatedZone) -> Option<StatedZone> {
        let at = mention.tokens.start;
        let word = &self.tokens[mention.tokens.start];
        let in_capitals = word.text == word.text.to_uppercase();
        let is_short = word.text.len() == 2;
        let is_word = is_also_a_word(word.text)
            || !in_capitals && (is_short || word.is_any_of(&WORDS_IN_LOWER_CASE));
        if self.expects_zone {
            return (!is_word || self.unread_beside(mention).is_none()).then_some(meaning);
        }
        let is_last = at > 0 && at + 1 == self.tokens.len();
        let stands_out = in_capitals && (word.bracket > 0 || self.text != self.text.to_uppercase());
        let is_placed = is_last || word.bracket > 0;
        let mut others = self
            .tokens
            .iter()
            .filter(|other| other.kind == Kind::Word && other.span != word.span);
        let is_only_a_time = others.all(|other| other.is_any_of(&ABOUT_TIME));
        let doubted = || Some(meaning.doubted(word.text));
        match (is_word, stands_out) {
            (false, _) if is_placed || stands_out => Some(meaning),
            (false, _) => meaning
                .for_one_row()
                .filter(|_| !is_short)
                .and_then(|_| doubted()),
            (true, _) if !is_placed || self.unread_beside(mention).is_some() => None,
            (true, true) if is_only_a_time => Some(meaning),
            (true, true) if word.is_any_of(&ALSO_WORDS) => {
                meaning.for_one_row().map(StatedZone::Likely)
            }
            (true, true) => doubted(),
            (true, false) if word.is_any_of(&["et"]) && is_only_a_time => Some(meaning),
            (true, false) if word.is_any_of(&["est", "et", "ept", "ist"]) || is_only_a_time => {
                doubted()
            }
            (true, false) => None,
        }
    }

    /// UTC is the default, so only words that take it back matter.
    fn bare_utc(&self, mention: &Mention) -> Option<StatedZone> {
        let takes_it_back =
            |token: &&Token<'_>| token.is_any_of(&["local", "not", "offset", "plus", "minus"]);
        let stray_offset = self
            .unread_beside(mention)
            .filter(|token| token.kind == Kind::Sign);
        match self.tokens.iter().find(takes_it_back).or(stray_offset) {
            Some(token) if self.expects_zone || token.is_east().is_some() => {
                Some(StatedZone::unclear(token.text))
            }
            Some(_) => None,
            None => Some(StatedZone::Certain(Zone::utc())),
        }
    }

    /// The first token that belongs with a mention and means nothing known: a word in its brackets, a second offset,
    /// or a number after an abbreviation, as in `MT 103` or `PT100`.
    fn unread_beside(&self, mention: &Mention) -> Option<&Token<'a>> {
        let bracket = self.tokens[mention.tokens.start].bracket;
        let is_abbreviation = matches!(mention.named, Named::Abbreviation | Named::Region(_));
        let is_unread = |at: &usize| {
            let token = &self.tokens[*at];
            let is_in_scope = self.expects_zone || bracket > 0 && token.bracket == bracket;
            let is_mentioned = self.mentions.iter().any(|other| other.tokens.contains(at));
            !is_mentioned
                && match token.kind {
                    Kind::Sign => {
                        let has_number = self
                            .tokens
                            .get(at + 1)
                            .is_some_and(|next| next.kind == Kind::Number);
                        has_number && *at == mention.tokens.end
                    }
                    Kind::Number => {
                        let is_clock = ["12", "24"].contains(&token.text);
                        is_abbreviation && is_in_scope && *at == mention.tokens.end && !is_clock
                    }
                    Kind::Word => is_in_scope && !self.is_filler(*at),
                }
        };
        (0..self.tokens.len())
            .find(is_unread)
            .map(|at| &self.tokens[at])
    }

    fn is_filler(&self, at: usize) -> bool {
        const DENIALS: [&str; 4] = ["no", "without", "ohne", "sans"];
        const SUMMER: [&str; 6] = [
            "dst",
            "daylight",
            "saving",
            "savings",
            "summer",
            "sommerzeit",
        ];
        let word = &self.tokens[at];
        let is_pattern = word
            .text
            .chars()
            .all(|letter| "ymdhstjzf".contains(letter.to_ascii_lowercase()));
        if word.is_any_of(&SUMMER) {
            self.tokens[..at]
                .iter()
                .any(|earlier| earlier.is_any_of(&DENIALS))
        } else {
            is_pattern
                || word.is_any_of(&ABOUT_TIME)
                || word.is_any_of(&FILLERS)
                || word.is_any_of(&DENIALS)
        }
    }
}

/// Of several mentions that agree, the one with the lowest rank says most.
fn rank(named: Named, meaning: &StatedZone) -> u8 {
    match (named, meaning) {
        (Named::Database(_), _) => 0,
        (_, StatedZone::Certain(zone)) if zone.fixed_offset.is_none() => 1,
        (Named::Offset(_), _) => 2,
        (Named::Utc, _) => 4,
        _ => 3,
    }
}

fn of_abbreviation(word: &str) -> StatedZone {
    let seasonal = SEASONAL
        .iter()
        .find(|(standard, ..)| standard.eq_ignore_ascii_case(word));
    // Moscow's offset has changed too lately for today's to serve.
    let moscow = Zone::find("Europe/Moscow").filter(|_| word.eq_ignore_ascii_case("MSK"));
    match (
        moscow.or(abbreviation::fixed_zone(word)),
        seasonal.and_then(|row| Zone::find(row.2)),
    ) {
        (Some(fixed), Some(seasonal)) => StatedZone::StandardTime { fixed, seasonal },
        (Some(zone), None) => StatedZone::Certain(zone),
        (None, _) => StatedZone::Unclear {
            unread: word.to_owned(),
            zones: abbreviation::rival_zones(word),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A zone's name, with `~` if it is only likely and `/s` for standard time; `?` and the unread words; or `-`.
    fn shown(meaning: Option<StatedZone>) -> String {
        match meaning {
            None => "-".into(),
            Some(StatedZone::Certain(zone)) => zone.name.clone(),
            Some(StatedZone::Likely(zone)) => format!("~{}", zone.name),
            Some(StatedZone::StandardTime { fixed, .. }) => format!("{}/s", fixed.name),
            Some(StatedZone::Unclear { unread, .. }) => format!("?{unread}"),
        }
    }

    fn check(read: fn(&str) -> Option<StatedZone>, table: &str) {
        let rows = table
            .lines()
            .filter_map(|row| row.trim().split_once(" => "));
        let wrong: Vec<String> = rows
            .filter(|(text, wanted)| shown(read(text)) != *wanted)
            .map(|(text, wanted)| format!("{text}: {} for {wanted}", shown(read(text))))
            .collect();
        assert!(wrong.is_empty() && table.contains(" => "), "{wrong:#?}");
    }

    #[test]
    fn reads_labels() {
        check(in_label, include_str!("../../testdata/zones/labels.txt"));
    }

    #[test]
    fn reads_whole_statements() {
        check(
            in_whole,
            include_str!("../../testdata/zones/statements.txt"),
        );
    }

    #[test]
    fn no_text_makes_it_panic() {
        let pieces = [
            "UTC",
            "(",
            ")",
            "+",
            "−",
            "5",
            "05.30",
            "é",
            "/",
            "Europe",
            "Time",
            " ",
            "CET",
            "Z",
            "h",
            "北京时间",
            ":",
            "London",
            "_",
        ];
        let mut random = fastrand::Rng::with_seed(20);
        let mut understood = 0;
        for _ in 0..20_000 {
            let text: String = (0..random.usize(..8))
                .map(|_| pieces[random.usize(..pieces.len())])
                .collect();
            understood += [in_label(&text), in_whole(&text)]
                .iter()
                .flatten()
                .filter_map(StatedZone::for_one_row)
                .count();
        }
        assert!(understood > 5000, "{understood}");
    }
}
