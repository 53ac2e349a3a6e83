//! A table's columns: the types that Delta has, how new rows change them, and rows made to fit them.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchOptions, new_null_array};
use arrow_schema::{DataType, Field, Schema, SchemaRef, TimeUnit};

use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::nested_types::value_type;
use crate::base::wording::quoted;
use crate::bind::names::loose_name;
use crate::convert::plain::cast;
use crate::plan::column_rules::twin_columns;
use crate::plan::plain_types::common_type;
use crate::table::unpacked::unpacked;

const MOST_DECIMAL_DIGITS: u8 = 38;

/// The type in which a table stores values of this one. What Delta has no type for, such as a time of day, is text.
fn delta_type(data_type: &DataType) -> DataType {
    use DataType::*;
    let field = |name: &str, inner: &DataType| Arc::new(Field::new(name, delta_type(inner), true));
    match value_type(data_type) {
        UInt64 => Decimal128(20, 0),
        integer if integer.is_integer() => Int64,
        Float16 | Float32 => Float32,
        same @ (Float64 | Boolean) => same.clone(),
        Timestamp(..) => Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
        Date32 | Date64 => Date32,
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => Binary,
        Decimal32(digits, scale @ 0..)
        | Decimal64(digits, scale @ 0..)
        | Decimal128(digits, scale @ 0..)
        | Decimal256(digits @ ..=MOST_DECIMAL_DIGITS, scale @ 0..) => Decimal128(*digits, *scale),
        List(item)
        | LargeList(item)
        | ListView(item)
        | LargeListView(item)
        | FixedSizeList(item, _) => List(field("element", item.data_type())),
        Struct(members) => {
            let members = members.iter();
            Struct(
                members
                    .map(|member| field(member.name(), member.data_type()))
                    .collect(),
            )
        }
        Map(entries, _)
            if let Struct(pair) = entries.data_type()
                && let [key, value] = &pair[..] =>
        {
            let key = Field::new("key", delta_type(key.data_type()), false);
            let pair = Struct([Arc::new(key), field("value", value.data_type())].into());
            Map(Arc::new(Field::new("key_value", pair, false)), false)
        }
        _ => Utf8,
    }
}

/// What a table's columns allow of new rows.
pub struct Columns<'a> {
    pub schema: &'a Schema,
    /// They have held only nulls.
    pub blank: &'a BTreeSet<String>,
    /// They hold integers that no float does.
    pub exact: &'a BTreeSet<String>,
}

impl Columns<'_> {
    /// Whether a column may still take any type.
    pub fn is_blank(&self, field: &Field) -> bool {
        *field.data_type() == DataType::Utf8 && self.blank.contains(field.name())
    }

    /// The table's columns once it holds rows of the schema `produced` too.
    pub fn evolved(&self, produced: &Schema) -> Result<SchemaRef> {
        let mut fields: Vec<Field> = self
            .schema
            .fields()
            .iter()
            .map(|field| Field::clone(field))
            .collect();
        let positions = positions_by_name(self.schema);
        let mut seen = HashMap::new();
        for new in produced.fields() {
            let name = loose_name(new.name());
            if let Some(twin) = seen.insert(name.clone(), new.name()) {
                return Err(twin_columns(twin, new.name()));
            }
            match positions.get(&name) {
                Some(&position) => {
                    let old = &mut fields[position];
                    let error = || misfit(old, new.data_type()).in_column(new.name());
                    let common = self.common_type(old, new.data_type()).ok_or_else(error)?;
                    old.set_data_type(common);
                }
                None => fields.push(Field::new(new.name(), delta_type(new.data_type()), true)),
            }
        }
        Ok(Arc::new(Schema::new(fields)))
    }

    fn common_type(&self, old: &Field, new: &DataType) -> Option<DataType> {
        use DataType::{Decimal128, Float32, Float64, Int64, Null, Utf8};
        let table_type = old.data_type();
        let stored = delta_type(new);
        match (table_type, &stored) {
            _ if *new == Null => Some(table_type.clone()),
            _ if self.is_blank(old) => Some(stored),
            (DataType::Timestamp(_, None), _) => None,
            _ if delta_type(table_type) == stored => Some(table_type.clone()),
            (Utf8, Int64 | Float32 | Float64 | Decimal128(..) | DataType::Boolean) => Some(Utf8),
            _ if self.exact.contains(old.name()) => None,
            (Int64 | Float32 | Float64, Int64 | Float32 | Float64) => Some(Float64),
            (Decimal128(..), Decimal128(..)) => {
                common_type(table_type, &stored).filter(|common| matches!(common, Decimal128(..)))
            }
            _ => None,
        }
    }
}

fn misfit(old: &Field, new: &DataType) -> Error {
    let reason = format!(
        "column {} has the type {} in the table, and {} here",
        quoted(old.name()),
        old.data_type(),
        delta_type(new)
    );
    Error::bad_input(reason)
        .with_code(Code::TypeChanged)
        .with_help("read it as the earlier files were read, or load into a new table")
}

pub fn positions_by_name(schema: &Schema) -> HashMap<String, usize> {
    let names = schema.fields().iter().map(|field| loose_name(field.name()));
    names.zip(0..).collect()
}

/// Gives batches of one schema the columns of another.
pub struct Fitting {
    pub schema: SchemaRef,
    /// Where a batch has each column, if it does.
    pub positions: Vec<Option<usize>>,
}

impl Fitting {
    pub fn new(from: &Schema, to: SchemaRef) -> Fitting {
        let known = positions_by_name(from);
        let names = to.fields().iter().map(|field| loose_name(field.name()));
        Fitting {
            positions: names.map(|name| known.get(&name).copied()).collect(),
            schema: to,
        }
    }

    /// A value that its new type cannot hold is an error, which names the column.
    pub fn fit(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let rows = batch.num_rows();
        let column = |(position, field): (&Option<usize>, &Arc<Field>)| match position {
            Some(position) => fit_array(batch.column(*position), field).map_err(|error| {
                let headline = format!("column {} does not fit the table", quoted(field.name()));
                error.headed(headline).in_column(field.name())
            }),
            None => Ok(new_null_array(field.data_type(), rows)),
        };
        let columns = self.positions.iter().zip(self.schema.fields()).map(column);
        let options = RecordBatchOptions::new().with_row_count(Some(rows));
        let columns = columns.collect::<Result<_>>()?;
        Ok(RecordBatch::try_new_with_options(
            self.schema.clone(),
            columns,
            &options,
        )?)
    }
}

fn fit_array(array: &ArrayRef, field: &Field) -> Result<ArrayRef> {
    let wanted = field.data_type();
    if array.data_type() == wanted {
        return Ok(array.clone());
    } else if array.logical_null_count() == array.len() {
        return Ok(new_null_array(wanted, array.len()));
    }
    // Arrow would match the members of unlike structs by position, and would read text by rules of its own.
    let stored_type = delta_type(array.data_type());
    let is_text = stored_type == DataType::Utf8;
    if stored_type != delta_type(wanted) && (wanted.is_nested() || is_text) {
        return Err(misfit(field, array.data_type()));
    }
    cast(&unpacked(array)?, wanted)
}
