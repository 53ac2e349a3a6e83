//! Whether the mark in `12.500` or `12,500` starts a fraction or groups thousands.

use crate::base::cell_kinds::CellKinds;
use crate::bind::address::ColumnAddress;
use crate::bind::job::Job;
use crate::detect::evidence::ColumnEvidence;
use crate::detect::number_signs::NumberSigns;

/// Those who write amounts in these use a decimal point.
const UNITS_WITH_POINTS: [&str; 14] = [
    "$", "£", "¥", "￥", "₹", "元", "円", "USD", "GBP", "AUD", "INR", "JPY", "CNY", "US$",
];

/// What the columns of one input show together.
#[derive(Clone, Copy, Debug, Default)]
pub struct FileMarks {
    pub proves_point: bool,
    pub proves_comma: bool,
    /// It has semicolons between its fields or dotted dates, as files with decimal commas do.
    looks_continental: bool,
}

/// A column's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DecimalMark {
    pub mark: u8,
    /// The other mark would give other numbers, and little rules it out.
    pub is_guess: bool,
}

impl FileMarks {
    /// `signs_of` gives what a column's numbers show, if it is a column of numbers.
    pub fn of(
        job: &Job,
        source: usize,
        columns: &[ColumnEvidence],
        signs_of: impl Fn(&ColumnEvidence) -> Option<NumberSigns>,
    ) -> FileMarks {
        let settings = job.sources[source]
            .report
            .as_ref()
            .map(|report| &report.settings.table);
        let has_dotted_dates = |column: &ColumnEvidence| {
            column
                .spellings
                .patterns
                .keys()
                .any(|pattern| pattern.starts_with("dd.mm.yyyy"))
        };
        let mut marks = FileMarks {
            looks_continental: settings
                .is_some_and(|table| table.csv_separator.as_deref() == Some(";"))
                || columns.iter().any(has_dotted_dates),
            ..FileMarks::default()
        };
        // A number that its source typed has no locale.
        for signs in columns
            .iter()
            .filter(|column| !column.kinds.has(CellKinds::TYPED_FRACTION))
            .filter_map(signs_of)
        {
            marks.proves_point |= signs.point.is_proven;
            marks.proves_comma |= signs.comma.is_proven;
        }
        marks
    }

    /// Where earlier files are remembered: a column's habit outranks the file's other columns, and
    /// those the other habits.
    pub fn with_habits(self, job: &Job, address: ColumnAddress) -> FileMarks {
        let Some(history) = &job.sources[address.source].history else {
            return self;
        };
        let marks = match job.habits_at(address).map(|habit| &habit.decimal_marks) {
            Some(remembered) if remembered.len() == 1 => remembered.clone(),
            _ if self.proves_point || self.proves_comma => return self,
            _ => history.habits.decimal_marks(),
        };
        FileMarks {
            proves_point: marks.contains(&'.'),
            proves_comma: marks.contains(&','),
            ..self
        }
    }

    pub fn is_sure(self) -> bool {
        self.proves_point != self.proves_comma
    }

    pub fn uses_commas(self) -> bool {
        self.proves_comma && !self.proves_point
    }
}

/// What the numbers of a column show, unless it is text that was not read as numbers.
pub fn read_numbers(evidence: &ColumnEvidence) -> Option<NumberSigns> {
    let is_numeric =
        !evidence.kinds.has(CellKinds::TEXT) || *evidence.number_signs != NumberSigns::default();
    is_numeric.then(|| NumberSigns::clone(&evidence.number_signs).with_kinds(evidence.kinds))
}

/// The mark that a column's own numbers prove. Those that their source typed have no locale, and prove none.
#[cfg(any(feature = "delta", feature = "server"))]
pub fn proven_mark(evidence: &ColumnEvidence) -> Option<u8> {
    let signs =
        read_numbers(evidence).filter(|_| !evidence.kinds.has(CellKinds::TYPED_FRACTION))?;
    match (signs.point.is_proven, signs.comma.is_proven) {
        (true, false) => Some(b'.'),
        (false, true) => Some(b','),
        _ => None,
    }
}

/// By the strongest evidence: the source's types, the column's numbers, the file's other numbers, and then habits.
pub fn decimal_mark(
    evidence: &ColumnEvidence,
    signs: &NumberSigns,
    file: FileMarks,
) -> DecimalMark {
    let sure = |mark: u8| DecimalMark {
        mark,
        is_guess: false,
    };
    if evidence.kinds.has(CellKinds::TYPED_FRACTION) || signs.point.is_proven {
        return sure(b'.');
    }
    if signs.comma.is_proven || file.uses_commas() {
        return sure(b',');
    }
    if file.proves_point && !file.proves_comma {
        return sure(b'.');
    }
    let unit = signs
        .units
        .first()
        .map(String::as_str)
        .filter(|unit| *unit != "%");
    let is_point_unit = unit.is_some_and(|unit| UNITS_WITH_POINTS.contains(&unit));
    let is_other_currency = unit.is_some() && !is_point_unit;
    // Whoever writes `12.500` with its zeros for a fraction would write `950.000` too, and not `950`.
    let ends_in_zero = |cell: &String| {
        cell.contains(['.', ','])
            && cell
                .trim_end_matches(|last: char| !last.is_ascii_digit())
                .ends_with('0')
    };
    let looks_grouped = signs.has_bare_digits
        && (is_other_currency || evidence.first_cells.iter().any(ends_in_zero));
    let is_continental = file.looks_continental && !is_point_unit;
    let (mark, is_guess) = match (signs.point.has_fraction, signs.comma.has_fraction) {
        (false, false) => (b'.', false),
        (true, true) => (b'.', true),
        // Money seldom has three decimals.
        (true, false) if is_other_currency || is_continental && looks_grouped => {
            (b',', !(is_continental && looks_grouped))
        }
        (true, false) => (b'.', is_continental || looks_grouped && !is_point_unit),
        (false, true) if is_continental && !looks_grouped => (b',', is_other_currency),
        // Beside bare digits, a comma before three is a group wherever commas part the fields.
        (false, true) => (
            b'.',
            is_continental || !(signs.has_bare_digits || is_point_unit),
        ),
    };
    DecimalMark { mark, is_guess }
}
