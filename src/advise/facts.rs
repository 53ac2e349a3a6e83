//! What is known of a finished run, in the form that doubts and changes ask about it.

use serde_json::Value;

use crate::base::cell_kinds::CellKinds;
use crate::base::civil::{self, Civil};
use crate::base::code::Code;
use crate::base::limits::USUAL_YEARS;
use crate::base::message::{Message, Remedy, setting};
use crate::base::notice::Notice;
use crate::base::number_unit::NumberUnit;
use crate::base::wording::quoted;
use crate::bind::address::ByInputColumn;
use crate::bind::job::{Column, Job, Selection};
use crate::detect::evidence::ColumnEvidence;
use crate::detect::header::header_words;
use crate::detect::makeup::{Makeup, Sort, Subject};
use crate::detect::number_signs::NumberSigns;
use crate::detect::other_calendar::{calendar_of, is_recent};
use crate::format::catalogue::Layout;
use crate::format::pattern::Pattern;
use crate::parse::kinds::PlainType;
use crate::pipeline::totals::{ColumnTotals, PassTotals};
use crate::plan::column_traits::{makeup_of, number_signs_of};
use crate::plan::decimal_mark::{DecimalMark, FileMarks, decimal_mark, read_numbers};
use crate::plan::model::{Decision, InputColumnPlan, Method};
use crate::settings::declared::ColumnOptions;
use crate::settings::values::{Calendar, ColumnType, DateOrder};
use crate::table::account::Account;
use crate::table::text::TextColumn;
use crate::zone::database::Zone;

/// A finished run, as its advice sees it.
#[derive(Clone, Copy)]
pub struct RunFacts<'a> {
    pub job: &'a Job,
    pub decision: &'a Decision,
    pub totals: &'a PassTotals,
    /// Evidence that has the makeups for `tidy`: that of the first rows, or the probes of a whole pass.
    pub scanned: &'a ByInputColumn<ColumnEvidence>,
}

impl<'a> RunFacts<'a> {
    /// What was left out of one input and why, from its first rows to its last.
    pub fn account_of(self, source: usize) -> Account {
        let mut account = Account::clone(&self.job.sources[source].account);
        account.absorb(self.totals.sources[source].account.clone());
        account
    }

    /// Where the cells looked at are all UTC or empty, another zone that converting met counts too.
    fn makeup_with_late_zone(self, index: usize) -> Makeup {
        let column = &self.job.columns[index];
        let mut makeup = makeup_of(column, self.scanned);
        let late = self.totals.columns[index].counts.first_other_zone.as_ref();
        if let Some(cell) = late.filter(|_| makeup.count(Sort::Utc) == makeup.cells) {
            let subject = Subject {
                nulls: &column.rules.nulls,
                label: column.zone_label,
                is_date_part: false,
            };
            makeup.add(cell.as_bytes(), subject);
        }
        makeup
    }

    pub fn columns(self) -> Vec<ColumnFacts<'a>> {
        let facts = |(index, column): (usize, &'a Column)| ColumnFacts {
            run: self,
            index,
            column,
            is_timestamp: self.decision.plan.columns[index].is_timestamp,
            totals: &self.totals.columns[index],
            makeup: self.makeup_with_late_zone(index),
        };
        self.job.columns.iter().enumerate().map(facts).collect()
    }
}

/// One column of a finished run.
pub struct ColumnFacts<'a> {
    pub run: RunFacts<'a>,
    pub index: usize,
    pub column: &'a Column,
    pub is_timestamp: bool,
    pub totals: &'a ColumnTotals,
    /// From the scanned evidence.
    pub makeup: Makeup,
}

impl<'a> ColumnFacts<'a> {
    pub fn name(&self) -> &'a str {
        &self.column.name
    }

    pub fn options(&self) -> &'a ColumnOptions {
        &self.column.rules.options
    }

    /// A remedy that sets something for this column alone.
    pub fn setting(&self, key: &'static str, value: impl Into<Value>) -> Remedy {
        setting(key).to(value).for_column(self.name())
    }

    pub fn evidence(&self) -> impl Iterator<Item = &'a ColumnEvidence> + use<'a> {
        let evidence = &self.run.totals.evidence;
        self.column.inputs.iter().map(|address| &evidence[*address])
    }

    pub fn plans(&self) -> impl Iterator<Item = &'a InputColumnPlan> + use<'a> {
        let plans = &self.run.decision.plan.inputs;
        self.column.inputs.iter().map(|address| &plans[*address])
    }

    pub fn kinds(&self) -> CellKinds {
        self.evidence().map(|evidence| evidence.kinds).collect()
    }

    pub fn first_cells(&self) -> &'a [String] {
        self.evidence()
            .map(|evidence| &evidence.first_cells[..])
            .find(|cells| !cells.is_empty())
            .unwrap_or_default()
    }

    /// Its first value, in quotes.
    pub fn example(&self) -> String {
        let first_instant = || {
            self.totals
                .first_steps
                .first()
                .map(|instant| civil::instant_text(*instant))
        };
        quoted(
            &self
                .first_cells()
                .first()
                .cloned()
                .or_else(first_instant)
                .unwrap_or_default(),
        )
    }

    /// Every pattern that its values spelt.
    pub fn spelt(&self) -> impl Iterator<Item = &'a Pattern> + use<'a> {
        let explanations = &self.run.decision.explanations;
        self.column
            .inputs
            .iter()
            .filter_map(|address| explanations[*address].patterns.as_ref())
            .flat_map(|cover| &cover.all)
    }

    pub fn is_detected(&self) -> bool {
        self.plans()
            .any(|plan| matches!(plan.method, Some(Method::Catalogue(_))))
    }

    pub fn detected_units(&self) -> &'a [NumberUnit] {
        let units = |plan: &'a InputColumnPlan| {
            if let Some(Method::Number(units)) = &plan.method {
                Some(&units[..])
            } else {
                None
            }
        };
        self.plans()
            .filter_map(units)
            .max_by_key(|units| units.len())
            .unwrap_or_default()
    }

    /// Whether the table that is loaded has fixed it as text.
    pub fn is_text_in_table(&self) -> bool {
        self.column.inherited_type == Some(ColumnType::String.into())
    }

    /// Whether it is left as text only because nothing else fits.
    pub fn stays_text(&self) -> bool {
        let plain_type = self.run.decision.plan.columns[self.index]
            .plain_type
            .as_ref();
        !self.is_timestamp
            && plain_type.is_some_and(TextColumn::holds)
            && self.column.own_options.r#type.is_none()
    }

    pub fn zone(&self) -> &'static Zone {
        self.run
            .decision
            .plan
            .zone_of(self.run.job, self.column.inputs[0])
    }

    pub fn has_wall_clock(&self) -> bool {
        self.is_timestamp
            && self.column.rules.is_instant()
            && self.evidence().any(|evidence| evidence.has_wall_clock)
    }

    /// Whether settings give its rows zones or offsets of their own.
    pub fn has_row_zones(&self) -> bool {
        self.options().offset_column.is_some() || !self.column.rules.zone_columns().is_empty()
    }

    /// The first and last year of its wall clocks.
    pub fn years(&self) -> Option<(i64, i64)> {
        self.years_within(0)
    }

    /// The same, if each wall clock may be off by some milliseconds.
    pub fn years_within(&self, slack: i64) -> Option<(i64, i64)> {
        let year = |instant: i64| Civil::from_millis(instant + self.zone().offset_at(instant)).year;
        let (first, last) = self.totals.range.ends()?;
        Some((year(first - slack), year(last + slack)))
    }

    /// The wall clocks of its first distinct values.
    pub fn first_wall_clocks(&self) -> Vec<i64> {
        self.totals
            .first_steps
            .iter()
            .map(|instant| instant + self.zone().offset_at(*instant))
            .collect()
    }

    /// The calendar that its dates seem to be in, where the settings give none.
    pub fn other_calendar(&self) -> Option<Calendar> {
        let is_open =
            self.options().calendar.is_none() && self.column.selection != Selection::Never;
        let is_usual = |year: i64| USUAL_YEARS.contains(&(year as i32));
        let is_open = is_open && self.years().is_none_or(|(first, _)| !is_usual(first));
        let calendar = (is_open && (self.is_timestamp || self.column.header.is_time_like()))
            .then(|| calendar_of(self.first_cells()))??;
        self.years()
            .is_none_or(|(first, last)| is_recent(first, calendar) && is_recent(last, calendar))
            .then_some(calendar)
    }

    /// Whether some word of its name is one of `words`.
    pub fn is_called(&self, words: &[&str]) -> bool {
        header_words(self.name())
            .iter()
            .any(|word| words.contains(&word.as_str()))
    }

    /// The column that holds its clocks: its time column, or itself.
    pub fn clock_column<'b>(&'b self, all: &'b [ColumnFacts<'a>]) -> &'b ColumnFacts<'a> {
        let lender = self
            .options()
            .time_column
            .as_ref()
            .and_then(|name| self.run.job.find_column(name));
        lender.map_or(self, |index| &all[index])
    }

    /// Whether the settings neither give it a type nor have it lend to another column.
    pub fn is_free_to_lend(&self, all: &[ColumnFacts<'_>]) -> bool {
        let borrows = |other: &ColumnFacts<'_>| {
            let options = other.options();
            let names = [
                &options.time_column,
                &options.meridiem_column,
                &options.period_column,
                &options.offset_column,
            ];
            let mut names = names
                .into_iter()
                .flatten()
                .chain(other.column.rules.zone_columns());
            names.any(|name| self.run.job.find_column(name) == Some(self.index))
        };
        !self.is_timestamp
            && self.column.own_options.r#type.is_none()
            && !all.iter().filter(|other| other.is_timestamp).any(borrows)
    }

    /// The order of a workbook's dates in text, where its date cells look swapped.
    pub fn swapped_order(&self) -> Option<DateOrder> {
        let mut inputs = self.plans().zip(self.evidence());
        let (plan, _) = inputs.find(|(plan, evidence)| {
            !plan.swaps_date_cells && evidence.traits.are_half_swapped()
        })?;
        let Some(Method::Catalogue(chosen)) = &plan.method else {
            return None;
        };
        let mut orders = chosen
            .iter()
            .map(|reading| Layout::with_id(reading.layout).order(reading.index.into()));
        orders.find(|order| *order != DateOrder::Ymd)
    }

    /// What its numbers showed while they were converted to a type of its own.
    /// It is that of each input, which may differ in their decimal marks but not in their units.
    pub fn number_signs(&self) -> Vec<NumberSigns> {
        let units = number_signs_of(self.column, &self.run.totals.evidence).units;
        let of_input = |evidence: &ColumnEvidence| NumberSigns {
            units: units.clone(),
            ..NumberSigns::clone(&evidence.number_signs).with_kinds(evidence.kinds)
        };
        self.evidence().map(of_input).collect()
    }

    /// For floats that are all like `12.500`, what the file makes of their points. Its formatted numbers count too.
    pub fn doubtful_points(&self) -> Option<DecimalMark> {
        let others = !(CellKinds::POINT_OR_THOUSANDS | CellKinds::INTEGER | CellKinds::MARKER);
        let is_grouped = |plan: &InputColumnPlan| match plan.plain {
            Some(PlainType::Asked(asked)) => asked.may_be_formatted,
            _ => false,
        };
        let is_open = self.kinds().has(CellKinds::POINT_OR_THOUSANDS)
            && !self.kinds().has(others)
            && !self.is_timestamp
            && !self.is_text_in_table()
            && !self.plans().any(is_grouped);
        if !is_open
            || self.options().decimal_separator.is_some()
            || self.column.own_options.r#type.is_some()
        {
            return None;
        }
        let formatted = |evidence: &ColumnEvidence| {
            let makeup = evidence
                .makeup
                .as_ref()
                .filter(|makeup| makeup.percent(Sort::Number) == 100)?;
            Some(makeup.numbers.clone())
        };
        let address = *self
            .column
            .inputs
            .iter()
            .find(|address| self.run.job.input_type(**address).is_none())?;
        let file = FileMarks::of(
            self.run.job,
            address.source,
            self.run.scanned.of_source(address.source),
            |evidence| read_numbers(evidence).or_else(|| formatted(evidence)),
        )
        .with_habits(self.run.job, address);
        Some(decimal_mark(
            &self.run.scanned[address],
            &NumberSigns::default().with_kinds(self.kinds()),
            file,
        ))
    }
}

pub fn warning(code: Code, message: impl Into<Message>) -> Option<Notice> {
    Some(code.warning(message))
}

pub fn note(code: Code, message: impl Into<Message>) -> Option<Notice> {
    Some(code.note(message))
}

/// One thing that may be said of a column. It is given the column, and all the others.
pub type Rule = fn(&ColumnFacts<'_>, &[ColumnFacts<'_>]) -> Option<Notice>;
