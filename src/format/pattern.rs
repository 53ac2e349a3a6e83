//! The one representation that every kind of pattern compiles to. The build script shares this file.

/// A field written in digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Year,
    ShortYear,
    Quarter,
    Month,
    Week,
    WeekdayNumber,
    DayOfYear,
    Day,
    Hour,
    Minute,
    Second,
    Fraction,
}

impl Field {
    pub const COUNT: usize = Field::Fraction as usize + 1;

    /// The number of digits when padded. A fraction's token gives its own.
    pub fn width(self) -> u8 {
        match self {
            Field::Year => 4,
            Field::DayOfYear => 3,
            Field::Quarter | Field::WeekdayNumber => 1,
            _ => 2,
        }
    }
}

/// Which spellings of a name a token takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Length {
    Short,
    Long,
}

/// One step of a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    /// From `min` to `max` digits. `padded` only tells how the field is printed.
    Number {
        field: Field,
        min: u8,
        max: u8,
        padded: bool,
    },
    MonthName(Length),
    WeekdayName(Length),
    Meridiem,
    /// A Japanese era, from which the short year then counts.
    Era,
    /// The `th` of `14th`.
    Ordinal,
    /// `Z`, `UTC`, `GMT` or a signed offset.
    Offset,
    /// An offset in any spelling, an abbreviation or a zone name.
    Zone,
    /// A run of spaces.
    Space,
    Literal(char),
    /// The start of an optional part.
    Open,
    Close,
}

impl Token {
    pub fn fixed(field: Field) -> Token {
        Token::digits(field, field.width(), field.width())
    }

    pub fn digits(field: Field, min: u8, max: u8) -> Token {
        Token::Number {
            field,
            min,
            max,
            padded: true,
        }
    }

    /// A field that may have fewer digits than its width, and is printed so.
    pub fn unpadded(field: Field) -> Token {
        Token::Number {
            field,
            min: 1,
            max: field.width(),
            padded: false,
        }
    }

    /// Milliseconds as a count, in which `11` is 0.011 seconds.
    pub const MILLIS_COUNT: Token = Token::Number {
        field: Field::Fraction,
        min: 1,
        max: 3,
        padded: false,
    };

    pub fn text(character: char) -> Token {
        if is_space(character) {
            Token::Space
        } else {
            Token::Literal(character)
        }
    }

    /// The calendar or clock field that the token gives, in digits or by name.
    pub fn field(self) -> Option<Field> {
        match self {
            Token::Number { field, .. } => Some(field),
            Token::MonthName(_) => Some(Field::Month),
            _ => None,
        }
    }

    pub fn is_zone(self) -> bool {
        matches!(self, Token::Offset | Token::Zone)
    }
}

pub fn is_space(character: char) -> bool {
    matches!(
        character,
        ' ' | '\t' | '\u{a0}' | '\u{2009}' | '\u{202f}' | '\u{3000}'
    )
}

/// A format, whichever dialect it was written in.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pattern {
    /// Java's `kk`: hour 24 starts the day, and does not end it.
    pub starts_day_at_24: bool,
    pub tokens: Vec<Token>,
    /// Where the pattern's own dialect starts the century of two-digit years.
    pub century_start: Option<u16>,
    /// Short and long names are interchangeable, as in strptime.
    pub any_name_length: bool,
}

impl Pattern {
    pub fn new(tokens: Vec<Token>) -> Pattern {
        Pattern {
            tokens,
            ..Pattern::default()
        }
    }

    pub fn fields(&self) -> impl Iterator<Item = Field> + '_ {
        self.tokens.iter().filter_map(|token| token.field())
    }

    pub fn has(&self, field: Field) -> bool {
        self.fields().any(|present| present == field)
    }

    pub fn has_year(&self) -> bool {
        self.has(Field::Year) || self.has(Field::ShortYear)
    }

    pub fn has_zone(&self) -> bool {
        self.tokens.iter().any(|token| token.is_zone()) || self.literal_offset().is_some()
    }

    /// The words of literal text after the hour.
    pub fn closing_words(&self) -> Vec<String> {
        let after_hour = self
            .tokens
            .iter()
            .skip_while(|token| token.field() != Some(Field::Hour));
        let character = |token: &Token| match token {
            Token::Literal(character) if !"()[]".contains(*character) => *character,
            _ => ' ',
        };
        after_hour
            .map(character)
            .collect::<String>()
            .split_whitespace()
            .map(str::to_owned)
            .collect()
    }

    /// Literal text after the hour that states an offset: `Z`, `UTC`, `GMT+1` or `+00:00`.
    pub fn literal_offset(&self) -> Option<String> {
        const SHORTEST_SIGNED: usize = "+0000".len();
        let is_offset = |word: &String| match word.strip_prefix("UTC").or(word.strip_prefix("GMT"))
        {
            Some(rest) => rest.is_empty() || rest.starts_with(['+', '-']),
            None if word.starts_with(['+', '-']) => {
                word.len() >= SHORTEST_SIGNED && word.ends_with(char::is_numeric)
            }
            None => word == "Z",
        };
        self.closing_words().into_iter().find(is_offset)
    }

    /// Whether a value names one day, and not a week, month, quarter or year.
    pub fn has_day(&self) -> bool {
        self.has(Field::Day) || self.has(Field::DayOfYear) || self.has(Field::WeekdayNumber)
    }

    /// The tokens from the first field of the date to its last.
    pub fn date_span(&self) -> std::ops::Range<usize> {
        let is_date = |token: &Token| {
            token
                .field()
                .is_some_and(|field| (field as u8) < Field::Hour as u8)
        };
        let start = self.tokens.iter().position(is_date).unwrap_or(0);
        start
            ..self
                .tokens
                .iter()
                .rposition(is_date)
                .map_or(0, |last| last + 1)
    }

    /// The index just after the bracket that closes the one at `open`.
    pub fn after_group(&self, open: usize) -> usize {
        let mut depth = 0;
        for (index, token) in self.tokens.iter().enumerate().skip(open) {
            depth += i32::from(*token == Token::Open) - i32::from(*token == Token::Close);
            if depth == 0 {
                return index + 1;
            }
        }
        self.tokens.len()
    }

    /// Lets `fields` have one digit where no other digits can touch them.
    pub fn relax_widths(&mut self, fields: &[Field]) {
        for index in 0..self.tokens.len() {
            let field = match self.tokens[index] {
                Token::Number { field, .. } if fields.contains(&field) => field,
                _ => continue,
            };
            let solid = |token: &&Token| !matches!(token, Token::Open | Token::Close);
            let before = self.tokens[..index].iter().rev().find(solid);
            let after = self.tokens[index + 1..].iter().find(solid);
            let touches_digits = [before, after]
                .iter()
                .any(|token| matches!(token, Some(Token::Number { .. })));
            let follows_t = field == Field::Hour && before == Some(&Token::Literal('T'));
            if let (false, Token::Number { min, .. }) =
                (touches_digits || follows_t, &mut self.tokens[index])
            {
                *min = 1;
            }
        }
    }

    /// Refuses patterns whose fields cannot make a time. This is also what tells `mm` the month
    /// from `mm` the minute, and so this notation from Java's.
    pub fn check(&self) -> Result<(), String> {
        let mut depth = 0;
        for token in &self.tokens {
            depth += i32::from(*token == Token::Open) - i32::from(*token == Token::Close);
            if depth < 0 {
                break;
            }
        }
        if depth != 0 {
            return Err("its brackets do not pair up".into());
        }
        let mut fields: Vec<Field> = self.fields().collect();
        // Alternative fractions, as in `[.sss][,sss]`, are one field.
        fields.dedup_by(|a, b| *a == Field::Fraction && *b == Field::Fraction);
        if fields.is_empty() {
            return Err("it has no date or time field".into());
        }
        for (index, field) in fields.iter().enumerate() {
            if fields[..index].contains(field) {
                return Err(format!("it has the {} twice", field.name()));
            }
            let follows = match field {
                Field::Minute => Field::Hour,
                Field::Second => Field::Minute,
                Field::Fraction => Field::Second,
                _ => continue,
            };
            if index == 0 || fields[index - 1] != follows {
                return Err(format!(
                    "its {} does not follow the {}",
                    field.name(),
                    follows.name()
                ));
            }
        }
        let has = |field| fields.contains(&field);
        let calendars = [Field::Month, Field::Quarter, Field::Week, Field::DayOfYear];
        let broken = [
            (
                has(Field::Year) && has(Field::ShortYear),
                "it has the year twice",
            ),
            (
                has(Field::Day) && !has(Field::Month),
                "it has a day but no month",
            ),
            (
                has(Field::WeekdayNumber) && !has(Field::Week),
                "it has a weekday number but no week",
            ),
            (
                calendars.into_iter().filter(|field| has(*field)).count() > 1,
                "it divides the year in two ways",
            ),
            (
                has(Field::Hour) && !self.date_span().is_empty() && !self.has_day(),
                "it has an hour but no day",
            ),
            (
                self.tokens.contains(&Token::Meridiem) && !has(Field::Hour),
                "it has AM but no hour",
            ),
        ];
        broken
            .iter()
            .find(|(is_broken, _)| *is_broken)
            .map_or(Ok(()), |(_, why)| Err((*why).into()))
    }
}

impl Field {
    pub fn name(self) -> &'static str {
        match self {
            Field::Year | Field::ShortYear => "year",
            Field::Quarter => "quarter",
            Field::Month => "month",
            Field::Week => "week",
            Field::WeekdayNumber => "weekday",
            Field::DayOfYear => "day of the year",
            Field::Day => "day",
            Field::Hour => "hour",
            Field::Minute => "minute",
            Field::Second => "second",
            Field::Fraction => "fraction",
        }
    }
}
