//! Plans a column whose type the settings ask for, or that has its type from a table.

use arrow_schema::DataType;

use super::column_traits::number_signs_of;
use super::decimal_mark::{FileMarks, decimal_mark};
use super::layout::arrow_type;
use super::model::Decision;
use crate::base::cell_kinds::CellKinds;
use crate::base::error::{Error, ErrorKind};
use crate::base::message::{message, setting};
use crate::base::wording::quoted;
use crate::bind::address::{ByInputColumn, ColumnAddress};
use crate::bind::job::Job;
use crate::detect::evidence::ColumnEvidence;
use crate::detect::number_signs::NumberSigns;
use crate::parse::kinds::{AskedType, PlainType};
use crate::settings::values::{ColumnType, Precision, TypeSetting};

pub fn as_asked(
    decision: &mut Decision,
    job: &Job,
    evidence: &ByInputColumn<ColumnEvidence>,
    marks: &[FileMarks],
    index: usize,
    mut target: TypeSetting,
) {
    let column = &job.columns[index];
    let by_name = job.settings.table.columns.as_ref();
    let type_under_columns = by_name.and_then(|columns| columns.get(&column.name)?.options.r#type);
    let is_inherited = column.own_options.r#type.is_none();
    let asks_for_formatting =
        [Some(target), type_under_columns].contains(&Some(ColumnType::Number.into()));
    let may_be_formatted = !is_inherited && (job.settings.tidies() || asks_for_formatting);
    let numbers_at = |address: ColumnAddress| InputNumbers {
        evidence: &evidence[address],
        signs: NumberSigns::clone(&evidence[address].number_signs)
            .with_kinds(evidence[address].kinds),
        file: marks[address.source].with_habits(job, address),
        given_mark: job.inputs[address].rules.options.decimal_separator,
        may_be_formatted,
    };
    if target.kind == ColumnType::Number {
        let is_fractional =
            |data_type: &DataType| data_type.is_numeric() && !data_type.is_integer();
        let has_fraction = |address: &ColumnAddress| {
            is_inherited && job.input_type(*address).is_some_and(is_fractional)
                || numbers_at(*address).has_fraction()
        };
        target.kind = if column.inputs.iter().any(has_fraction) {
            ColumnType::Float
        } else {
            ColumnType::Int
        };
    }
    let units = Vec::from_iter(number_signs_of(column, evidence).units);
    if let [one, other] = &units[..]
        && may_be_formatted
        && target.kind != ColumnType::String
    {
        decision.refuse(mixed_units(&column.name, one, other));
    }
    for &address in &column.inputs {
        let plain = if target.kind == ColumnType::String {
            PlainType::Text
        } else {
            let numbers = numbers_at(address);
            PlainType::Asked(AskedType {
                target,
                decimal_mark: numbers.decimal_mark(),
                may_be_formatted: may_be_formatted || is_inherited && numbers.are_surely_grouped(),
                is_inherited,
            })
        };
        decision.plan.inputs[address].plain = Some(plain);
    }
    decision.plan.columns[index].plain_type = Some(arrow_type(target, Precision::Millis));
}

fn mixed_units(column: &str, one: &str, other: &str) -> Error {
    let name = quoted(column);
    let reason =
        format!("column {name} mixes the units {one} and {other}, which numbers would lose");
    let help = message![
        "keep it as text with ",
        setting("type").to("string").for_column(column)
    ];
    Error::new(ErrorKind::BadValue, reason)
        .in_column(column)
        .with_help(help)
}

/// What is known of how one input writes the column's numbers.
struct InputNumbers<'a> {
    evidence: &'a ColumnEvidence,
    signs: NumberSigns,
    file: FileMarks,
    given_mark: Option<char>,
    may_be_formatted: bool,
}

impl InputNumbers<'_> {
    fn decimal_mark(&self) -> u8 {
        if let Some(mark) = self.given_mark
            && !self.evidence.kinds.has(CellKinds::TYPED_FRACTION)
        {
            return mark as u8;
        }
        // Where grouping is not allowed, a point cannot be that.
        let suggests_commas = self.signs.comma.is_proven || self.file.uses_commas();
        if !self.may_be_formatted && self.signs.point.has_fraction && !suggests_commas {
            return b'.';
        }
        decimal_mark(self.evidence, &self.signs, self.file).mark
    }

    fn has_fraction(&self) -> bool {
        let of_mark = if self.decimal_mark() == b'.' {
            self.signs.point
        } else {
            self.signs.comma
        };
        let only_floats_hold = CellKinds::EXPONENT | CellKinds::NOT_FINITE;
        of_mark.has_fraction || self.evidence.kinds.has(only_floats_hold)
    }

    /// A table's column of numbers takes grouped ones where the mark is known, but never a unit that it would lose.
    fn are_surely_grouped(&self) -> bool {
        let of_other_mark = if self.decimal_mark() == b'.' {
            self.signs.comma
        } else {
            self.signs.point
        };
        let has_groups = of_other_mark.has_fraction || self.evidence.kinds.has(CellKinds::PRINTED);
        let is_mark_known = self.given_mark.is_some() || self.file.is_sure();
        has_groups && is_mark_known && self.signs.units.is_empty()
    }
}
