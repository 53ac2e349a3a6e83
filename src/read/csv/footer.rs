//! Totals, notes and small print below a table.

use super::layout::Csv;
use super::row::Class;

/// Words that start a row of totals. One that the sniffer finds by its sums needs none.
const TOTALS: [&str; 27] = [
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "gesamtsumme",
    "insgesamt",
    "totale",
    "totaal",
    "totalt",
    "totaux",
    "summa",
    "suma",
    "razem",
    "yhteensä",
    "итого",
    "всего",
    "celkem",
    "összesen",
    "toplam",
    "ukupno",
    "i alt",
    "σύνολο",
    "รวม",
    "jumlah",
];
/// These count anywhere in a label, as their scripts have no spaces.
const TOTALS_WITHIN: [&str; 6] = ["合計", "合计", "总计", "總計", "総計", "합계"];

/// A record near the end of the file.
pub struct LateRecord {
    pub cells: Vec<String>,
    pub follows_blank: bool,
    pub is_sum: bool,
}

impl Csv {
    /// Whether a record has a timestamp where the table has them. A note may be dated too, but has little else.
    pub fn is_dated_row(&self, record: &LateRecord) -> bool {
        self.stamp_columns.iter().any(|index| {
            record
                .cells
                .get(*index)
                .is_some_and(|cell| Class::of(cell) == Class::Stamp)
        })
    }

    /// How many of the records after the last dated row are still rows. The footer starts with totals or a note; what
    /// follows that belongs to it, unless it looks like a row of the table again.
    pub fn rows_above_footer(&self, undated: &[LateRecord]) -> usize {
        let is_row = |record: &LateRecord| {
            !self.starts_footer(record)
                && record.cells.len() >= self.columns.len()
                && filled(record).count() * 2 > self.columns.len() + 2
        };
        let first_possible = undated.iter().rposition(is_row).map_or(0, |last| last + 1);
        let start = undated[first_possible..]
            .iter()
            .position(|record| self.starts_footer(record));
        start
            .filter(|_| !self.stamp_columns.is_empty())
            .map_or(undated.len(), |start| first_possible + start)
    }

    fn starts_footer(&self, record: &LateRecord) -> bool {
        let label = filled(record)
            .find(|cell| Class::of(cell) == Class::Text)
            .map(|label| label.to_lowercase())
            .unwrap_or_default();
        let starts_with_word = |word: &&str| {
            label
                .strip_prefix(word)
                .is_some_and(|rest| !rest.starts_with(char::is_alphanumeric))
        };
        let is_total = record.is_sum
            || TOTALS.iter().any(starts_with_word)
            || TOTALS_WITHIN.iter().any(|word| label.contains(word));
        let is_prose = label.contains([' ', ':', '：', '©'])
            || !label.is_ascii()
            || label.starts_with(['`', '-', '=', '*']) && label.len() > 2;
        let is_long = label.split(' ').count() > 3;
        let stands_apart = record.follows_blank || record.cells.len() == 1;
        let is_alone = filled(record).count() == 1
            && (stands_apart || is_long && record.cells[0].to_lowercase() == label);
        let is_sparse = record.follows_blank && filled(record).count() * 2 <= self.columns.len();
        let is_nameless = |index: usize| {
            self.columns
                .get(index)
                .is_none_or(|column| column.name == format!("column_{}", index + 1))
        };
        let is_beside_the_table = record.follows_blank
            && !is_nameless(1)
            && record
                .cells
                .iter()
                .enumerate()
                .all(|(index, cell)| cell.is_empty() || index > 1 && is_nameless(index));
        is_total
            || is_beside_the_table
            || self.columns.len() > 1
                && is_prose
                && (is_alone || is_sparse)
                && (is_long || !label.starts_with(|first: char| first.is_ascii_digit()))
    }
}

fn filled(record: &LateRecord) -> impl Iterator<Item = &String> {
    record.cells.iter().filter(|cell| !cell.is_empty())
}
