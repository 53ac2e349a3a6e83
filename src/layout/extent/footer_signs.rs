//! Signs that an undated line at the end of a table is none of its rows. No word is enough by itself.

use crate::layout::arbiter::Leftover;
use crate::layout::cell::{Class, has_digit, is_count_in_words, starts_with_digit};
use crate::layout::profile::Profile;
use crate::layout::row::Row;
use crate::parse::formatted_number::strip_formatting;

type Sign = fn(&LastRows<'_>, &Row<'_>) -> Leftover;

/// A line whose signs weigh 2 is in doubt, and one with more starts a footer.
pub const SIGNS: [Sign; 8] = [
    total_label,
    sums,
    gaps,
    words_among_values,
    note,
    lone_sentence,
    closing_words,
    set_apart,
];

/// Words that start a row of totals.
const TOTALS: &str = "total,totals,grand total,subtotal,sub total,sum,overall,all,average,mean,summe,gesamt,gesamtsumme,gesamtergebnis,\
    insgesamt,totale,totaal,totalt,totaux,totales,summa,suma,razem,yhteensä,итого,всего,celkem,összesen,toplam,ukupno,i alt,σύνολο,\
    รวม,jumlah";
/// These count anywhere in a label, as their scripts have no spaces.
const TOTALS_WITHIN: [&str; 6] = ["合計", "合计", "总计", "總計", "総計", "합계"];
/// Words that may follow one of those without making it a name, as "Energies" does.
const AFTER_TOTALS: &str = "all amount amounts sum total value count of for the in net gross general général générale geral period month year to date \
    rows records entries items sales cost costs paid due";
const NOTE_LABELS: &str = "source sources note notes remark remarks quelle hinweis anmerkung fuente fonte nota notas bron källa источник 注 出典 来源";
/// Fewer numbers than this add up by chance.
const FEWEST_SUMMED: usize = 3;

/// The rows above the line in question.
pub struct LastRows<'a> {
    pub profile: &'a Profile,
    /// The columns' names in lower case.
    pub names: &'a [String],
    /// Up to the last one with a date.
    pub dated: &'a [Row<'a>],
    /// Up to the line in question.
    pub above: &'a [Row<'a>],
    /// Otherwise they are only its last rows, and their sums tell less.
    pub is_whole_table: bool,
}

/// How far a line's first words are those of a total.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Label {
    Other,
    /// `Total Energies`.
    StartsLikeATotal,
    /// `Total`, `Total amount (EUR):`.
    Total,
}

impl LastRows<'_> {
    fn label(&self, row: &Row<'_>) -> Label {
        let label = first_words(row)
            .map_or("", |index| row.cell(index))
            .to_lowercase();
        let label = label.trim_start_matches(['*', '-', '=', ' ']);
        if TOTALS_WITHIN.iter().any(|word| label.contains(word)) {
            return Label::Total;
        }
        let rests = TOTALS
            .split(',')
            .filter_map(|word| label.strip_prefix(word));
        let Some(rest) = rests
            .filter(|rest| !rest.starts_with(char::is_alphanumeric))
            .min_by_key(|rest| rest.len())
        else {
            return Label::Other;
        };
        let is_plain = |word: &str| {
            word.len() <= 1
                || AFTER_TOTALS.split(' ').any(|plain| plain == word)
                || self.names.iter().any(|name| name.contains(word))
        };
        let before_brackets = rest.split(['(', '[', ':']).next().unwrap_or_default();
        if before_brackets
            .split(|letter: char| !letter.is_alphabetic())
            .all(is_plain)
        {
            Label::Total
        } else {
            Label::StartsLikeATotal
        }
    }

    /// For each of a line's numbers that can be checked, whether it sums up the column above it.
    fn sums(&self, row: &Row<'_>) -> Vec<bool> {
        // PERF: many undated rows in a row are rows, and each check reads a whole column.
        const MOST_UNDATED_ABOVE: usize = 3;
        if self.above.len() > self.dated.len() + MOST_UNDATED_ABOVE
            && self.label(row) == Label::Other
        {
            return Vec::new();
        }
        let checked = |index: usize| {
            let usual = || {
                self.dated
                    .iter()
                    .filter(|row| row.width() == self.profile.width())
            };
            let ways = ['.', ','].into_iter().flat_map(|mark| {
                [
                    self.is_sum(usual(), row.cell(index), index, mark),
                    self.is_sum(self.above.iter(), row.cell(index), index, mark),
                ]
            });
            ways.flatten().max()
        };
        (0..row.width())
            .filter(|index| row.is_filled(*index))
            .filter_map(checked)
            .collect()
    }

    fn is_sum<'r>(
        &self,
        rows: impl Iterator<Item = &'r Row<'r>>,
        cell: &str,
        index: usize,
        mark: char,
    ) -> Option<bool> {
        let number = |cell: &str| strip_formatting(cell, mark)?.plain.parse::<f64>().ok();
        let total = number(cell)?;
        let terms: Vec<f64> = rows.filter_map(|row| number(row.cell(index))).collect();
        let sum: f64 = terms.iter().sum();
        if terms.is_empty() {
            return None;
        }
        if !self.is_whole_table {
            // The total of a long table is at least that of its last rows.
            let is_vast =
                sum != 0.0 && total / sum >= 1.0 && terms.iter().all(|term| term * sum >= 0.0);
            return (is_vast && terms.len() >= FEWEST_SUMMED).then_some(true);
        }
        // Each term may have been rounded to as many decimals as the total has.
        let decimals = cell.rsplit_once(mark).map_or(0, |(_, rest)| {
            rest.bytes().take_while(u8::is_ascii_digit).count()
        });
        let last_digit = 10_f64.powi(-(decimals.min(15) as i32));
        let rounding = (last_digit * terms.len() as f64 / 2.0).min(sum.abs() / 1000.0);
        let is_sum = (total - sum).abs() <= rounding.max(sum.abs() * 1e-9);
        let is_mean = (total - sum / terms.len() as f64).abs() <= last_digit / 2.0;
        let is_telling = terms.iter().filter(|term| **term != 0.0).count() >= FEWEST_SUMMED;
        if is_sum && is_telling {
            Some(true)
        } else {
            (!is_sum && !is_mean).then_some(false)
        }
    }

    /// The columns, other than those of timestamps, that every row so far fills.
    fn always_filled(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.profile.width()).filter(|index| {
            self.profile.classes[*index] != Class::Stamp
                && self.dated.iter().all(|row| row.is_filled(*index))
        })
    }
}

/// The place of a line's first cell of text.
fn first_words(row: &Row<'_>) -> Option<usize> {
    row.classes().position(|class| class == Class::Text)
}

fn total_label(last: &LastRows<'_>, row: &Row<'_>) -> Leftover {
    let is_belied = || {
        let sums = last.sums(row);
        !sums.is_empty() && !sums.contains(&true)
    };
    match last.label(row) {
        Label::Total if is_belied() => {
            Leftover::new("it is labelled as a total, but does not add up", 2)
        }
        Label::Total => Leftover::new("it is labelled as a total", 3),
        label => Leftover::new("it starts with a word for a total", 1).when(label != Label::Other),
    }
}

fn sums(last: &LastRows<'_>, row: &Row<'_>) -> Leftover {
    // Small counts add up by chance, in a row that has a code like `A4` and every other cell.
    let is_like_a_row = first_words(row).is_some_and(|index| has_digit(row.cell(index)))
        && last.label(row) == Label::Other
        && gaps(last, row).weight == 0;
    let weight = match last.sums(row).into_iter().filter(|is_sum| *is_sum).count() {
        0 => 0,
        1 if first_words(row).is_some() => 2,
        2 if is_like_a_row => 2,
        _ => 3,
    };
    Leftover::new("it holds the sums of the rows above", weight)
}

fn gaps(last: &LastRows<'_>, row: &Row<'_>) -> Leftover {
    let has_gap =
        row.width() < last.profile.reach || last.always_filled().any(|index| !row.is_filled(index));
    Leftover::new("it lacks cells that every row has", 1).when(has_gap)
}

/// A cell that starts with a digit may be a value that was cut short, which must stay a bad value.
fn words_among_values(last: &LastRows<'_>, row: &Row<'_>) -> Leftover {
    let profile = last.profile;
    let is_misplaced = |index: &usize| {
        let cell = row.cell(*index);
        let is_words = !starts_with_digit(cell) || cell.split(' ').count() > 3;
        is_words
            && profile
                .classes
                .get(*index)
                .is_none_or(|class| class.is_value())
    };
    let is_alone = row.filled() == 1 && (row.width() < profile.reach || profile.reach > 2);
    // A statement ends with `Balance`, which is also the name of one of its columns.
    let names_a_column =
        first_words(row).is_some_and(|index| last.names.contains(&row.cell(index).to_lowercase()));
    let weight = if is_alone || names_a_column || last.label(row) != Label::Other {
        2
    } else {
        1
    };
    Leftover::new("it has words where the table has values", weight)
        .when(first_words(row).filter(is_misplaced).is_some())
}

fn note(last: &LastRows<'_>, row: &Row<'_>) -> Leftover {
    const MARKS: [char; 8] = ['*', '©', '`', '-', '=', '†', '※', '注'];
    let Some(index) =
        first_words(row).filter(|_| last.profile.is_sparse(row) && last.profile.reach > 1)
    else {
        return Leftover::new("", 0);
    };
    let is_marked = |text: &str| {
        text.contains([':', '：', '©']) && !starts_with_digit(text)
            || text.starts_with(MARKS) && text.len() > 2
            || text.ends_with(['.', '。']) && text.split(' ').count() > 3
    };
    let text = row.cell(index);
    let label = text
        .split([':', '：'])
        .next()
        .unwrap_or_default()
        .to_lowercase();
    if label.len() < text.len() && NOTE_LABELS.split(' ').any(|word| word == label.trim()) {
        return Leftover::new("it is labelled as a note", 3);
    }
    let cells_above = || last.dated.iter().map(|above| above.cell(index));
    let is_text_column = last.profile.classes.get(index) == Some(&Class::Text);
    if is_marked(text) && !(is_text_column && cells_above().any(is_marked)) {
        return Leftover::new("it reads like a note", 2);
    }
    let longest = cells_above().map(str::len).max().unwrap_or(0);
    let is_long = text.split(' ').count() > 3 && text.len() > 3 * longest;
    Leftover::new("it is far longer than the cells above it", 2).when(is_long)
}

/// In aligned text the words of a sentence may fall into several cells.
fn lone_sentence(last: &LastRows<'_>, row: &Row<'_>) -> Leftover {
    let text = row.text.trim().trim_matches('"');
    let is_unsplit = row.width() == 1
        || row.filled() > 1 && Vec::from_iter(row.filled_cells()).join(" ") == text;
    let is_sentence = text.split(' ').count() > 3
        || !starts_with_digit(text) && (text.contains(' ') || !text.is_ascii());
    Leftover::new("it is some words with no separator", 2)
        .when(is_unsplit && last.profile.width() > 1 && !row.has_value() && is_sentence)
}

/// `End of report`, or `12 rows exported`, and nothing else on the line.
fn closing_words(last: &LastRows<'_>, row: &Row<'_>) -> Leftover {
    let text = match row.filled() {
        1 => row.filled_cells().next().unwrap_or_default(),
        _ => row.text.trim(),
    };
    let is_end = text.to_lowercase().starts_with("end of ") && text.split(' ').count() == 3;
    Leftover::new("it reads like the close of a report", 2)
        .when(last.profile.width() > 1 && (is_end || is_count_in_words(text)))
}

fn set_apart(last: &LastRows<'_>, row: &Row<'_>) -> Leftover {
    let is_nameless = |index: usize| last.names.get(index).is_none_or(String::is_empty);
    let is_beside_the_table = !is_nameless(1)
        && (0..row.width()).all(|index| !row.is_filled(index) || is_nameless(index));
    let is_sparse_words = last.profile.is_sparse(row)
        && first_words(row).is_some_and(|index| !starts_with_digit(row.cell(index)));
    let weight = match (is_beside_the_table, is_sparse_words) {
        (true, _) => 3,
        (_, true) => 2,
        _ => 1,
    };
    Leftover::new("a blank line parts it from the table", weight)
        .when(last.profile.is_set_apart(row))
}
