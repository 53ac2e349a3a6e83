//! From evidence to a plan: how each column is read, and the schema that results.

use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema, SchemaRef, TimeUnit};

use super::job::{Job, Selection};
use super::types::{self, PlainPlan};
use crate::detect::admit::{self, Admitted};
use crate::detect::evidence::ColumnEvidence;
use crate::detect::kinds::Plain;
use crate::detect::ladder::{self, Question};
use crate::detect::spelling::{self, Cover};
use crate::error::{Error, Result, quoted};
use crate::format::{Unit, notation};
use crate::settings::{ColumnType, Shadow};

/// For each input, for each of its columns.
pub type BySlot<T> = Vec<Vec<T>>;

pub fn by_slot<T: Default>(job: &Job) -> BySlot<T> {
    job.slots.iter().map(|slots| slots.iter().map(|_| T::default()).collect()).collect()
}

#[derive(Clone, Debug, PartialEq)]
pub enum Method {
    Enforced,
    /// The layouts that are admitted, each with its reading.
    Catalogue(Vec<(u8, u8)>),
    Number(Unit),
    /// The input's own timestamps, dates or times.
    Typed,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct SlotPlan {
    pub method: Option<Method>,
    /// How untyped text is read, where the column stays in the result as it is.
    pub plain: Option<Plain>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ColumnPlan {
    pub is_timestamp: bool,
    /// The type of the column as it is; `None` where it is replaced or dropped.
    pub plain_type: Option<DataType>,
    pub shadows: Vec<Shadow>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub columns: Vec<ColumnPlan>,
    pub slots: BySlot<SlotPlan>,
}

/// How one slot's timestamps are spelt, and why they are read so.
#[derive(Clone, Debug, Default)]
pub struct Finding {
    pub formats: Vec<String>,
    pub cover: Option<Cover>,
    pub reasons: Vec<String>,
    pub used_spacing: bool,
}

pub struct Decision {
    pub plan: Plan,
    pub schema: SchemaRef,
    pub findings: BySlot<Finding>,
    /// For each column, its timestamps and filled cells, if it is nearly a timestamp column.
    pub near_misses: Vec<Option<(u64, u64)>>,
    pub warnings: Vec<String>,
    /// What stops the run, unless more rows settle it.
    pub error: Option<Error>,
}

pub fn timestamp_type() -> DataType {
    DataType::Timestamp(TimeUnit::Millisecond, Some("UTC".into()))
}

fn is_temporal(data_type: &DataType) -> bool {
    use DataType::{Date32, Date64, Time32, Time64, Timestamp};
    matches!(data_type, Timestamp(..) | Date32 | Date64 | Time32(_) | Time64(_))
}

pub fn decide(job: &Job, evidence: &BySlot<ColumnEvidence>) -> Result<Decision> {
    let mut decision = Decision {
        plan: Plan { columns: vec![ColumnPlan::default(); job.columns.len()], slots: by_slot(job) },
        schema: Arc::new(Schema::empty()),
        findings: by_slot(job),
        near_misses: vec![None; job.columns.len()],
        warnings: Vec::new(),
        error: None,
    };
    let mut questions = Vec::new();
    for index in 0..job.columns.len() {
        decision.choose_methods(job, evidence, index, &mut questions)?;
    }
    let mut positions = Vec::new();
    let questions: Vec<Question<'_>> = questions
        .into_iter()
        .map(|(position, question)| {
            positions.push(position);
            question
        })
        .collect();
    for ((question, position), answer) in questions.iter().zip(positions).zip(ladder::settle(&questions)) {
        if let Some(Method::Catalogue(chosen)) = &mut decision.plan.slots[question.source][position].method {
            chosen.push((question.layout, answer.reading));
        }
        let finding = &mut decision.findings[question.source][position];
        finding.reasons.extend(answer.reasons);
        finding.used_spacing |= answer.used_spacing;
        decision.warnings.extend(answer.warning);
        decision.error = decision.error.take().or(answer.error);
    }
    decision.name_formats(job, evidence);

    let marks = types::marks_by_source(evidence);
    for (index, column) in job.columns.iter().enumerate() {
        if !decision.plan.columns[index].is_timestamp || column.rules.keeps_original() {
            let PlainPlan { data_type, slots, warning } = types::unify(job, evidence, &marks, column)?;
            decision.plan.columns[index].plain_type = data_type;
            column
                .slots
                .iter()
                .zip(slots)
                .for_each(|(&(source, position), plain)| decision.plan.slots[source][position].plain = plain);
            decision.warnings.extend(warning);
        }
    }
    decision.schema = Arc::new(Schema::new(decision.fields(job)?));
    decision.error = decision.error.take().or(decision.check_filter(job).err());
    Ok(decision)
}

impl Decision {
    fn choose_methods<'a>(
        &mut self,
        job: &'a Job,
        evidence: &'a BySlot<ColumnEvidence>,
        index: usize,
        questions: &mut Vec<(usize, Question<'a>)>,
    ) -> Result<()> {
        let column = &job.columns[index];
        let is_named = column.selection == Selection::Named;
        if column.selection == Selection::Never {
            return Ok(());
        }
        let of = |&(source, position): &(usize, usize)| &evidence[source][position];
        let admitted: Vec<Admitted> =
            column.slots.iter().map(|slot| admit::admit(of(slot), column.header, is_named)).collect();
        let count: u64 = admitted.iter().map(|admitted| admitted.count).sum();
        let filled: u64 = column.slots.iter().map(|slot| of(slot).filled).sum();
        let is_flimsy = admitted.iter().any(|admitted| admitted.is_flimsy);
        let is_typed = column.slots.iter().any(|slot| matches!(job.slot_type(*slot), Some(DataType::Timestamp(..))));
        if !(is_named || is_typed || admit::is_enough(count, filled, column.header, is_flimsy)) {
            self.near_misses[index] = admit::is_near_miss(count, filled).then_some((count, filled));
            return Ok(());
        }
        self.plan.columns[index].is_timestamp = true;

        for (&(source, position), admitted) in column.slots.iter().zip(admitted) {
            let (rules, evidence) = (&job.slots[source][position].rules, &evidence[source][position]);
            let file = job.sources[source].name.as_deref();
            let (method, reason) = match job.slot_type((source, position)) {
                Some(data_type) if is_temporal(data_type) => (Method::Typed, "the input's own type".to_owned()),
                Some(data_type) if data_type.is_nested() || *data_type == DataType::Boolean => {
                    let reason =
                        format!("column {} has the type {data_type}, which holds no timestamps", quoted(&column.name));
                    return Err(Error::bad_input(reason).in_column(&column.name).in_file(file));
                }
                _ if rules.format.is_some() => (Method::Enforced, "the settings".to_owned()),
                _ => {
                    let method = admitted.unit.map_or(Method::Catalogue(Vec::new()), Method::Number);
                    (method, format!("{} of {} filled cells fit", admitted.count, evidence.filled))
                }
            };
            for &layout in admitted.layouts.iter().filter(|_| matches!(method, Method::Catalogue(_))) {
                let (name, evidence, context) = (column.name.as_str(), &evidence.layouts[&layout], rules.context);
                let (date_order, header_order) = (rules.options.date_order, column.header.order);
                questions.push((
                    position,
                    Question { source, file, column: index, name, layout, evidence, date_order, header_order, context },
                ));
            }
            self.plan.slots[source][position].method = Some(method);
            self.findings[source][position].reasons.push(reason);
        }
        Ok(())
    }

    fn name_formats(&mut self, job: &Job, evidence: &BySlot<ColumnEvidence>) {
        for &(source, position) in job.columns.iter().flat_map(|column| &column.slots) {
            let (finding, spellings) = (&mut self.findings[source][position], &evidence[source][position].spellings);
            match &self.plan.slots[source][position].method {
                Some(Method::Catalogue(chosen)) => {
                    let cover = spelling::cover(spellings, |layout, reading| chosen.contains(&(layout, reading)));
                    finding.formats = cover.patterns.iter().map(|pattern| notation::write(&pattern.tokens)).collect();
                    finding.cover = Some(cover);
                }
                Some(Method::Enforced) => {
                    finding.formats = job.slots[source][position]
                        .rules
                        .format
                        .iter()
                        .flat_map(|format| format.texts.clone())
                        .collect();
                    finding.cover = Some(spelling::cover(spellings, |_, _| true));
                }
                Some(Method::Number(unit)) => finding.formats = vec![unit.word().to_owned()],
                Some(Method::Typed) | None => {}
            }
        }
    }

    /// A column's formats in all its inputs, without repeats.
    pub fn formats(&self, job: &Job, column: usize) -> Vec<&String> {
        let mut formats = Vec::new();
        for format in
            job.columns[column].slots.iter().flat_map(|&(source, position)| &self.findings[source][position].formats)
        {
            if !formats.contains(&format) {
                formats.push(format);
            }
        }
        formats
    }

    fn fields(&mut self, job: &Job) -> Result<Vec<Field>> {
        let mut fields = Vec::new();
        for (index, column) in job.columns.iter().enumerate() {
            let declared = column.slots.first().and_then(|slot| job.source_column(*slot).field.as_deref());
            let mut metadata = declared.map(|field| field.metadata().clone()).unwrap_or_default();
            if let Some(data_type) = self.plan.columns[index].plain_type.clone() {
                let is_as_declared = column.slots.len() == 1
                    && job.sources.len() == 1
                    && declared.is_some_and(|field| !field.is_nullable());
                fields.push(Field::new(&column.name, data_type, !is_as_declared).with_metadata(metadata.clone()));
            }
            if !self.plan.columns[index].is_timestamp {
                continue;
            }
            let (rules, formats) = (&column.rules, self.formats(job, index));
            let is_in_millis = formats == [Unit::Millis.word()];
            if !formats.is_empty() {
                metadata.insert(
                    "stampsift.format".to_owned(),
                    formats.iter().map(|text| text.as_str()).collect::<Vec<_>>().join(" or "),
                );
                metadata.insert("stampsift.timeZoneName".to_owned(), rules.context.zone.name.clone());
            } else if !metadata.contains_key("stampsift.timeZoneName") {
                metadata.insert("stampsift.timeZoneName".to_owned(), rules.context.zone.name.clone());
            }
            let data_type = match rules.column_type {
                ColumnType::Timestamp => timestamp_type(),
                ColumnType::Date | ColumnType::Day => DataType::Date32,
                ColumnType::Time => DataType::Time32(TimeUnit::Millisecond),
                ColumnType::Text => DataType::Utf8,
            };
            if !rules.keeps_original() {
                fields.push(Field::new(&column.name, data_type, true).with_metadata(metadata));
            }
            let shadows = [
                (Shadow::InputOffset, "InputOffset", DataType::Utf8),
                (Shadow::Millis, "InMillis", DataType::Int64),
                (Shadow::Iso, "ISO", DataType::Utf8),
            ];
            for (shadow, suffix, data_type) in shadows {
                if !rules.has_shadow(shadow) || shadow == Shadow::Millis && is_in_millis {
                    continue;
                }
                let name = format!("{}{suffix}", column.name);
                if job.columns.iter().any(|other| other.name == name) {
                    let error =
                        Error::bad_input(format!("the input has a column {}, which shadows would add", quoted(&name)));
                    self.error = Some(
                        error
                            .in_column(&name)
                            .with_help(format!("remove that column, or the shadow {}", shadow.word())),
                    );
                }
                self.plan.columns[index].shadows.push(shadow);
                fields.push(Field::new(name, data_type, true));
            }
        }
        Ok(fields)
    }

    fn check_filter(&self, job: &Job) -> Result<()> {
        for name in job.filter.iter().flat_map(|filter| filter.columns()) {
            let column = match name {
                Some(name) => job.column_named(name, "where")?,
                None => self
                    .plan
                    .first_timestamp(job)
                    .ok_or_else(|| Error::settings("from and to need a timestamp column, and there is none"))?,
            };
            if !self.plan.columns[column].is_timestamp || job.columns[column].rules.column_type == ColumnType::Time {
                let name = &job.columns[column].name;
                let error = Error::settings(format!("where: column {} is no timestamp column", quoted(name)));
                return Err(error.in_column(name).with_help("name it with --timestamp-column"));
            }
        }
        Ok(())
    }
}

impl Plan {
    pub fn first_timestamp(&self, job: &Job) -> Option<usize> {
        (0..self.columns.len()).find(|index| {
            self.columns[*index].is_timestamp && job.columns[*index].rules.column_type != ColumnType::Time
        })
    }
}
