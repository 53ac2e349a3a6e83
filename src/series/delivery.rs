//! Rows on their way into the stages, and out of them to the output's sink.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow_schema::{DataType, FieldRef, Schema, SchemaRef};
use arrow_select::concat::concat;

use super::keys::differs_from_previous;
use crate::base::error::Result;
use crate::base::nested_types::{value_type, with_inner_types};
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink};
use crate::table::recast::recast;

/// A type whose rows share nothing. Otherwise each block on disk would carry the values of a whole batch.
fn self_contained(data_type: &DataType) -> DataType {
    match value_type(data_type) {
        DataType::Utf8View => DataType::LargeUtf8,
        DataType::BinaryView => DataType::LargeBinary,
        DataType::ListView(item) | DataType::LargeListView(item) => {
            self_contained(&DataType::LargeList(item.clone()))
        }
        other => with_inner_types(other, &mut self_contained),
    }
}

/// The schema that rows have within the stages.
pub fn working_schema(schema: &Schema) -> SchemaRef {
    let field = |field: &FieldRef| {
        field
            .as_ref()
            .clone()
            .with_data_type(self_contained(field.data_type()))
            .with_nullable(true)
    };
    Arc::new(Schema::new(Vec::from_iter(
        schema.fields().iter().map(field),
    )))
}

fn with_columns(schema: &SchemaRef, columns: Vec<ArrayRef>, rows: usize) -> Result<RecordBatch> {
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    Ok(RecordBatch::try_new_with_options(
        schema.clone(),
        columns,
        &options,
    )?)
}

/// Gives a batch the types of its [`working_schema`].
pub fn for_working(batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
    let pairs = batch.columns().iter().zip(schema.fields());
    let columns = pairs.map(|(array, field)| recast(array, field.data_type()));
    with_columns(schema, columns.collect::<Result<_>>()?, batch.num_rows())
}

/// The values of each dictionary whose order has a meaning, by the position of its column.
pub type Categories = BTreeMap<usize, ArrayRef>;

pub fn categories_of(batch: &RecordBatch) -> Categories {
    let fields = batch.schema_ref().fields().iter().enumerate();
    let ordered = fields.filter(|(_, field)| field.dict_is_ordered() == Some(true));
    let values = |position: usize| {
        Some(
            batch
                .column(position)
                .as_any_dictionary_opt()?
                .values()
                .clone(),
        )
    };
    ordered
        .filter_map(|(position, _)| Some((position, values(position)?)))
        .collect()
}

/// Hands rows to a sink in the output's columns and types.
pub struct Delivery<'a> {
    pub sink: &'a dyn Sink,
    pub schema: &'a SchemaRef,
    /// The column of inputs, for a sink that takes rows of only one in each batch.
    pub source: Option<usize>,
    pub categories: Categories,
}

impl Delivery<'_> {
    fn in_output_types(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let restore = |(position, (array, field)): (usize, (&ArrayRef, &FieldRef))| {
            let Some(categories) = self.categories.get(&position) else {
                return recast(array, field.data_type());
            };
            // A new dictionary has its values in the order in which they come.
            let all = concat(&[&recast(categories, array.data_type())?, array])?;
            Ok(recast(&all, field.data_type())?.slice(categories.len(), array.len()))
        };
        let columns = batch
            .columns()
            .iter()
            .zip(self.schema.fields())
            .enumerate()
            .map(restore);
        with_columns(
            self.schema,
            columns.collect::<Result<_>>()?,
            batch.num_rows(),
        )
    }

    /// The keys of a dictionary may be too short for the values of many rows, and then fewer go in a batch.
    fn push(&self, batch: &RecordBatch, all: &mut Vec<RecordBatch>) -> Result<()> {
        match self.in_output_types(batch) {
            Ok(batch) => all.push(batch),
            Err(error) if batch.num_rows() < 2 => return Err(error),
            Err(_) => {
                let half = batch.num_rows() / 2;
                self.push(&batch.slice(0, half), all)?;
                self.push(&batch.slice(half, batch.num_rows() - half), all)?;
            }
        }
        Ok(())
    }
}

impl Sink for Delivery<'_> {
    fn group_size(&self) -> GroupSize {
        self.sink.group_size()
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        self.encode_and_start_writing(batches, &|| false)
    }

    fn encode_and_start_writing(
        &self,
        batches: Vec<RecordBatch>,
        is_next: &dyn Fn() -> bool,
    ) -> Result<OrderedWrite<'_>> {
        let mut all = Vec::new();
        for batch in batches.into_iter().filter(|batch| batch.num_rows() > 0) {
            let Some(source) = self.source else {
                self.push(&batch, &mut all)?;
                continue;
            };
            let mut bounds =
                Vec::from_iter(differs_from_previous(&batch, None, &[source])?.set_indices());
            bounds.push(batch.num_rows());
            for ends in bounds.windows(2) {
                self.push(&batch.slice(ends[0], ends[1] - ends[0]), &mut all)?;
            }
        }
        self.sink.encode_and_start_writing(all, is_next)
    }
}
